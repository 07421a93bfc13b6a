"""Any model and any observed series, as a problem for the fitter."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.engine.solver import Solver
from contagio.engine.steering import Range
from contagio.inference.fitter import Fit
from contagio.inference.observations import ModelledErrors, Observations
from contagio.inference.problem import Problem
from contagio.model.expressions import TIME, Node, names
from contagio.model.operations import Program, derivatives, divide_last
from contagio.model.structure import Structure

FAMILIES = ("poisson", "negbin", "normal", "lognormal")
_TOLERANCE = 1e-9
# Keeps the logarithm of a mean finite.
LEAST_MEAN = 1e-300
# A logarithm that moves by this much under a closer tolerance was solver's error.
_CLOSER_TOLERANCE = 1e-11
_LOST_DIGITS = 1e-3


@dataclass(frozen=True)
class Stream:
    """A column's cells that are not missing. A count is `expression` summed from `since` to each of the `times`.

    `deviation` is that of its errors, unless the fit is to find one for the stream. Log-normal errors are normal ones
    of the logarithm. Both formulas may hold the names in `by_row`, which have a number for each of the `times`.
    """

    column: str
    expression: Node
    times: Floats
    values: Floats
    since: Floats | None = None
    deviation: Node | None = None
    is_lognormal: bool = False
    by_row: Mapping[str, Floats] = field(default_factory=dict)


class Scale:
    """An unknown is a parameter's logarithm where its range allows, so that steps are relative to its size."""

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = low, high
        self._kind = {1: "log", 0: "asinh", -1: "linear"}[int(np.sign(low))]
        self._unit = 1e-4 * high if low == 0 else (high - low) / 10
        # The change in the unknown that makes the range ten times as long.
        self.tenfold = np.log(10) if low >= 0 else 45.0

    def unknown(self, value: Any) -> Any:
        if self._kind == "log":
            return np.log(value)
        return np.arcsinh(value / self._unit) if self._kind == "asinh" else value / self._unit

    def value(self, unknown: Any) -> Any:
        if self._kind == "log":
            return np.exp(unknown)
        return self._unit * (np.sinh(unknown) if self._kind == "asinh" else unknown)


@dataclass(frozen=True)
class Setting:
    """All that defines a fit. It can be sent to a cluster, where the problem is built again.

    In a log-normal stream, the problem's cells and means are logarithms.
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

    def point(self, unknowns: Floats) -> dict[str, float]:
        return {name: float(value) for name, value in self.values(unknowns).items()}

    @cached_property
    def problem(self) -> Problem:
        return self._problem_at(_TOLERANCE)

    def _problem_at(self, tolerance: float) -> Problem:
        means = _Means(self)
        solver = Solver(self.structure, means.times, means.integrands, tolerance, deep=bool(self._logarithms.any()))
        ends = [(scale.unknown(scale.low), scale.unknown(scale.high)) for scale in self.scales.values()]
        return Problem(solver, self.values, means, self._observations(), *np.reshape(ends, (-1, 2)).T)

    def _observations(self) -> Observations:
        cells = np.concatenate([_on_error_scale(stream, stream.values) for stream in self.streams])
        owners = np.repeat(np.arange(len(self.streams)), [len(stream.values) for stream in self.streams])
        in_no_total = np.full(len(cells), -1)
        if self.models_deviations:
            return ModelledErrors(cells, owners, in_no_total)
        variances = np.array([stream.deviation.value**2 if stream.deviation else np.nan for stream in self.streams])
        family = self.family if self.family in ("poisson", "negbin") else "normal"
        return Observations(cells, owners, in_no_total, family, variances)

    @property
    def models_deviations(self) -> bool:
        """If one stream's deviation is a formula, every stream must have a deviation."""
        return any(stream.deviation and stream.deviation.op != "number" for stream in self.streams)

    @property
    def estimates_dispersions(self) -> bool:
        return bool(self.problem.observations.estimated.any())

    @cached_property
    def _logarithms(self) -> Flags:
        return np.concatenate([np.full(len(stream.values), stream.is_lognormal) for stream in self.streams])

    def as_observed(self, means: Floats) -> Floats:
        cells = means[: len(self._logarithms)]
        return np.exp(cells, where=self._logarithms, out=cells.copy())

    def log_likelihood(self, fit: Fit) -> float:
        """Of the values as they were observed, so that families can be compared."""
        return float(fit.log_likelihoods.sum() - self.problem.observations.values[self._logarithms].sum())

    def has_lost_digits(self, fit: Fit) -> bool:
        """Whether some logarithm is of a value too small to solve for, which a closer solution then shows."""
        if not self._logarithms.any():
            return False
        closer = replace(fit, problem=self._problem_at(_CLOSER_TOLERANCE))
        ours, theirs = (own.means[: len(self._logarithms)][self._logarithms] for own in (fit, closer))
        return not np.allclose(ours, theirs, rtol=0, atol=_LOST_DIGITS) or bool((ours == np.log(LEAST_MEAN)).any())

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
        return np.reshape(list(self.ranges.values()), (-1, 2)).T != 0

    def at_guessed_end(self, fit: Fit) -> Flags:
        problem = fit.problem
        near = 1e-5 * (problem.upper - problem.lower)
        at_ends = np.array([fit.unknowns < problem.lower + near, fit.unknowns > problem.upper - near])
        return np.asarray((at_ends & self.guessed_ends).any(axis=0))


def _on_error_scale(stream: Stream, cells: Any) -> Any:
    return np.log(np.where(cells.real < LEAST_MEAN, LEAST_MEAN, cells)) if stream.is_lognormal else cells


class _Means:
    """From the solver's results (times, rows, lanes) to the expected cells, and any deviations that are modelled."""

    def __init__(self, setting: Setting) -> None:
        self._streams = setting.streams
        self._states = list(setting.structure.initial)
        counted = [stream for stream in self._streams if stream.since is not None]
        moments = [own for stream in self._streams for own in (stream.times, stream.since) if own is not None]
        self.times = np.unique(np.concatenate([np.zeros(1), *moments]))
        self.integrands = [stream.expression for stream in counted]
        self._rows = {stream.column: row for row, stream in enumerate(counted, len(self._states))}
        self._stocks = {
            stream.column: _Formula(stream.expression, stream, setting)
            for stream in self._streams
            if stream.since is None
        }
        self._deviations = {
            stream.column: _Formula(stream.deviation, stream, setting)
            for stream in self._streams
            if stream.deviation and setting.models_deviations
        }

    def __call__(self, solved: Any, values: Mapping[str, Any]) -> Any:
        cells = []
        deviations = []
        lanes = solved.shape[-1]
        for stream in self._streams:
            at = np.searchsorted(self.times, stream.times)
            moving = {**values, **dict(zip(self._states, solved[at].swapaxes(0, 1), strict=False))}
            if stream.since is None:
                expected = self._stocks[stream.column](moving, lanes)
            else:
                expected = _summed(solved[:, self._rows[stream.column]], np.searchsorted(self.times, stream.since), at)
            cells.append(_on_error_scale(stream, expected))
            if self._deviations:
                deviation = self._deviations[stream.column](moving, lanes)
                deviations.append(np.log(np.where(deviation.real > 0, deviation, np.nan)))
        return np.concatenate([*cells, *deviations])


def _summed(by_interval: Any, first: Integers, last: Integers) -> Any:
    sums = np.cumsum(by_interval, axis=0)
    # A difference of running sums would lose a small late count to rounding.
    return np.where((last - first == 1)[:, None], by_interval[last], sums[last] - sums[first])


class _Formula:
    """An expression at a stream's times. Complex lanes carry its slopes by the chain rule, so it need not be smooth."""

    def __init__(self, expression: Node, stream: Stream, setting: Setting) -> None:
        structure = setting.structure
        root = divide_last([expression])[0]
        timed = {name: schedule.at(stream.times) for name, schedule in structure.schedules.items()}
        timed |= {TIME.name: stream.times, **stream.by_row}
        self._fixed = structure.constants | {name: cells[:, None] for name, cells in timed.items()}
        self._count = len(stream.times)
        self._moving = [name for name in names(root) if name in structure.initial or name in setting.ranges]
        self._value = Program([root])
        self._value_and_slopes = Program([root, *(derivatives([root], name)[0] for name in self._moving)])

    def __call__(self, moving: Mapping[str, Any], lanes: int) -> Any:
        if not any(np.iscomplexobj(moving[name]) for name in self._moving):
            return self._value(self._fixed | {name: moving[name] for name in self._moving})[0] + np.zeros(
                (self._count, lanes)
            )
        # Complex lanes differ only in their imaginary parts.
        value, *slopes = self._value_and_slopes(
            self._fixed | {name: moving[name].real[..., :1] for name in self._moving}
        )
        change = np.zeros((self._count, lanes))
        for name, slope in zip(self._moving, slopes, strict=True):
            change += np.where(np.isfinite(slope), slope, 0.0) * moving[name].imag
        return value + 1j * change
