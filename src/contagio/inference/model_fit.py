"""Any model and any observed series, as a problem for the fitter."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from contagio.base.arrays import Flags, Floats
from contagio.engine.solver import Solver
from contagio.engine.steering import Range
from contagio.inference.fitter import Fit, best_fit
from contagio.inference.observations import Observations
from contagio.inference.problem import Problem
from contagio.model.expressions import TIME, Node, names
from contagio.model.operations import derivatives, divide_last, evaluate
from contagio.model.structure import Structure

_SCREENED = 256
_STARTS = 6
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Stream:
    """A column's cells that are not missing. A count is `expression` summed from `since` to each of the `times`."""

    column: str
    expression: Node
    times: Floats
    values: Floats
    since: Floats | None = None


class Scale:
    """An unknown is a parameter's logarithm where its range allows, so that steps are relative to its size."""

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = low, high
        self._kind = "log" if low > 0 else "asinh" if low == 0 else "linear"
        self._unit = 1e-4 * high if low == 0 else (high - low) / 10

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
    """All that defines a fit. It can be sent to a cluster, where the problem is built again."""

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
            return np.concatenate(parts)

        cells = np.concatenate([stream.values for stream in self.streams])
        owners = np.repeat(np.arange(len(self.streams)), [len(stream.values) for stream in self.streams])
        lower, upper = np.array(
            [(scale.unknown(scale.low), scale.unknown(scale.high)) for scale in self.scales.values()]
        ).T
        return Problem(
            solver, self.values, means, Observations(cells, owners, np.full(len(cells), -1), self.family), lower, upper
        )

    def expected(self, unknowns: Floats) -> Floats:
        """The cells' means (cells, lanes) for these unknowns (unknowns, lanes)."""
        values = self.values(unknowns)
        with np.errstate(all="ignore"):
            return self.problem.means(self.problem.solve(values, unknowns.shape[1]), values)

    def fit(self, seed: int) -> Fit:
        return best_fit(self.problem, list(self._starts(np.random.default_rng(seed))))

    def _starts(self, random: np.random.Generator) -> Iterator[Floats]:
        """The model's own values, and the best of many points spread over the ranges."""
        problem, own = self.problem, self.structure.constants | self.structure.start()
        if all(low <= own[name] <= high for name, (low, high) in self.ranges.items()):
            yield np.array([scale.unknown(own[name]) for name, scale in self.scales.items()])
        shares = (random.permuted(np.tile(np.arange(_SCREENED), (len(self.ranges), 1)), axis=1) + 0.5) / _SCREENED
        points = problem.lower[:, None] + shares * (problem.upper - problem.lower)[:, None]
        # Half are even in the value itself, in case the answer is near the top of a wide range.
        points[:, ::2] = [
            scale.unknown(scale.low + row * (scale.high - scale.low))
            for scale, row in zip(self.scales.values(), shares[:, ::2], strict=True)
        ]
        dispersions = problem.observations.first_dispersions()
        with np.errstate(all="ignore"):
            losses = np.array(
                [
                    np.sum(problem.observations.residuals(means, dispersions)[0] ** 2)
                    for means in self.expected(points).T
                ]
            )
        yield from points.T[np.argsort(losses)[: _STARTS + len(self.ranges)]]

    def at_artificial_bound(self, unknowns: Floats) -> Flags:
        """Which unknowns rest on an end of their range. Zero is a real limit, and any other end is the user's guess."""
        problem, natural = self.problem, np.array(list(self.ranges.values())) == 0
        near = 1e-5 * (problem.upper - problem.lower)
        return ((unknowns < problem.lower + near) & ~natural[:, 0]) | (
            (unknowns > problem.upper - near) & ~natural[:, 1]
        )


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
