"""Any model and any observed series, as a problem for the fitter."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from contagio.base.arrays import Flags, Floats
from contagio.engine.solver import Solver
from contagio.engine.steering import Range
from contagio.inference.fitter import Fit
from contagio.inference.observations import Observations
from contagio.inference.problem import Problem
from contagio.model.expressions import TIME, Node, names
from contagio.model.operations import derivatives, divide_last, evaluate
from contagio.model.structure import Structure

FAMILIES = ("poisson", "negbin", "normal", "lognormal")
_TOLERANCE = 1e-9
_LEAST_MEAN = 1e-300


@dataclass(frozen=True)
class Stream:
    """A column's cells that are not missing. A count is `expression` summed from `since` to each of the `times`.

    `deviation` is that of its errors, if it is known.
    """

    column: str
    expression: Node
    times: Floats
    values: Floats
    since: Floats | None = None
    deviation: float = np.nan


class Scale:
    """An unknown is a parameter's logarithm where its range allows, so that steps are relative to its size."""

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = low, high
        self._kind = "log" if low > 0 else "asinh" if low == 0 else "linear"
        self._unit = 1e-4 * high if low == 0 else (high - low) / 10
        # The change in the unknown that makes the range ten times as long.
        self.tenfold = np.log(10) if low >= 0 else 45.0

    def unknown(self, value: Any) -> Any:
        return (
            np.log(value)
            if self._kind == "log"
            else np.arcsinh(value / self._unit)
            if self._kind == "asinh"
            else value / self._unit
        )

    def value(self, unknown: Any) -> Any:
        return (
            np.exp(unknown)
            if self._kind == "log"
            else self._unit * (np.sinh(unknown) if self._kind == "asinh" else unknown)
        )


@dataclass(frozen=True)
class Setting:
    """All that defines a fit. It can be sent to a cluster, where the problem is built again.

    Log-normal errors are normal ones of the logarithm, so for them the problem's cells and means are logarithms.
    """

    structure: Structure
    ranges: Mapping[str, Range]
    streams: tuple[Stream, ...]
    family: str

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name in self.__dataclass_fields__}

    @cached_property
    def scales(self) -> dict[str, Scale]:
        return {name: Scale(*ends) for name, ends in self.ranges.items()}

    def values(self, unknowns: Any) -> dict[str, Any]:
        return {name: scale.value(row) for (name, scale), row in zip(self.scales.items(), unknowns, strict=True)}

    @cached_property
    def problem(self) -> Problem:
        times = np.unique(
            np.concatenate([[0.0], *(np.append(s.times, () if s.since is None else s.since) for s in self.streams)])
        )
        counted = [stream for stream in self.streams if stream.since is not None]
        solver = Solver(self.structure, times, [stream.expression for stream in counted], _TOLERANCE)
        states = list(self.structure.initial)
        stocks = {
            stream.column: _Stock(stream.expression, self.structure, self.ranges)
            for stream in self.streams
            if stream.since is None
        }

        def means(solved: Any, values: Mapping[str, Any]) -> Any:
            parts, row = [], len(states)
            for stream in self.streams:
                at = np.searchsorted(times, stream.times)
                if stream.since is None:
                    parts.append(
                        stocks[stream.column](
                            stream.times,
                            {**values, **dict(zip(states, solved[at].swapaxes(0, 1), strict=False))},
                            solved.shape[-1],
                        )
                    )
                else:
                    first = np.searchsorted(times, stream.since)
                    sums = np.cumsum(solved[:, row], axis=0)
                    # A difference of running sums would lose a small late count to rounding.
                    parts.append(np.where((at - first == 1)[:, None], solved[at, row], sums[at] - sums[first]))
                    row += 1
            return self._on_error_scale(np.concatenate(parts))

        cells = self._on_error_scale(np.concatenate([stream.values for stream in self.streams]))
        owners = np.repeat(np.arange(len(self.streams)), [len(stream.values) for stream in self.streams])
        lower, upper = np.array(
            [(scale.unknown(scale.low), scale.unknown(scale.high)) for scale in self.scales.values()]
        ).T
        family = "normal" if self.family == "lognormal" else self.family
        variances = np.array([stream.deviation**2 for stream in self.streams])
        observations = Observations(cells, owners, np.full(len(cells), -1), family, variances)
        return Problem(solver, self.values, means, observations, lower, upper)

    def _on_error_scale(self, cells: Any) -> Any:
        return np.log(np.where(cells.real < _LEAST_MEAN, _LEAST_MEAN, cells)) if self.family == "lognormal" else cells

    def as_observed(self, cells: Floats) -> Floats:
        return np.exp(cells) if self.family == "lognormal" else cells

    def log_likelihood(self, fit: Fit) -> float:
        """Of the values as they were observed, so that families can be compared."""
        stretch = self.problem.observations.values.sum() if self.family == "lognormal" else 0.0
        return float(fit.log_likelihoods.sum() - stretch)

    def expected(self, unknowns: Floats) -> Floats:
        """The cells' means (cells, lanes) for these unknowns (unknowns, lanes)."""
        values = self.values(unknowns)
        with np.errstate(all="ignore"):
            return self.problem.means(self.problem.solve(values, unknowns.shape[1]), values)

    def fit_at(self, unknowns: Floats, dispersions: Floats) -> Fit:
        return Fit(self.problem, unknowns, dispersions, np.empty(0))

    @cached_property
    def guessed_ends(self) -> Flags:
        """(2, unknowns), for the lower ends and the upper. Zero is a real limit, and any other is the user's guess."""
        return np.array(list(self.ranges.values())).T != 0

    def at_guessed_end(self, fit: Fit) -> Flags:
        problem = fit.problem
        near = 1e-5 * (problem.upper - problem.lower)
        at_ends = np.array([fit.unknowns < problem.lower + near, fit.unknowns > problem.upper - near])
        return np.asarray((at_ends & self.guessed_ends).any(axis=0))


class _Stock:
    """An observed expression. Complex lanes carry its derivatives by the chain rule, so it need not be smooth."""

    def __init__(self, expression: Node, structure: Structure, unknown: Mapping[str, Range]) -> None:
        self._root, self._structure = divide_last([expression])[0], structure
        self._slopes = {
            name: derivatives([self._root], name)[0]
            for name in names(self._root)
            if name in structure.initial or name in unknown
        }

    def __call__(self, times: Floats, moving: Mapping[str, Any], lanes: int) -> Any:
        point = self._structure.constants | {
            name: schedule.at(times)[:, None] for name, schedule in self._structure.schedules.items()
        }
        point |= {TIME.name: times[:, None], **{name: moving[name].real for name in self._slopes}}
        value = evaluate([self._root], point)[0] + np.zeros((len(times), lanes))
        for name, slope in self._slopes.items():
            if np.iscomplexobj(moving[name]):
                value = value + 1j * np.nan_to_num(evaluate([slope], point)[0], posinf=0, neginf=0) * moving[name].imag
        return value
