"""Solving a model at given times: one run, many runs, or one run with its sensitivities."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from contagio.base.arrays import Floats, Integers
from contagio.base.errors import ComputationError
from contagio.base.messages import _
from contagio.engine import dormand_prince, stiff
from contagio.engine.bands import edges_of_bands
from contagio.engine.kernels import VECTOR, Kind, padded
from contagio.engine.system import Lanes, System
from contagio.engine.timeline import Timeline, timeline
from contagio.model.expressions import Node, apply
from contagio.model.structure import Structure

_BLOCK = 64
_NUMBERS_PER_CALL = 1_000_000
_DIFFERENCE_STEP = 1e-4
# A run that breaks down after growing by this factor is said to blow up.
_BLOW_UP = 1e6
# How far a deep solver follows a compartment, as a share of the usual floor.
_DEPTH = 1e-56


@dataclass(frozen=True)
class Runs:
    """`values` is (runs, times, rows), NaN for a run in `failures`. `negative_by` is inf where no state fell below
    0."""

    values: Floats
    failures: dict[int, ComputationError]
    negative_by: Floats


class Solver:
    """Results have a row for each compartment, then for each integrand its integral since the previous time.

    Any call may override parameters and initial values by name; a schedule takes a value for each of its knots.
    A `deep` solver keeps the digits of compartments that have all but emptied, which their logarithms need.
    """

    def __init__(
        self,
        structure: Structure,
        times: Floats,
        integrands: Sequence[Node] = (),
        rtol: float = 1e-9,
        deep: bool = False,
    ) -> None:
        self.system = System(structure, integrands)
        self.times = times
        self.rtol = rtol
        self._deep = deep
        self._latest: tuple[bytes, Timeline] | None = None
        self._arguments = (structure, times, integrands, rtol, deep)

    def __reduce__(self) -> tuple[Any, ...]:
        return Solver, self._arguments  # Machine code cannot be sent to a cluster.

    def run(self, values: Mapping[str, ArrayLike] | None = None) -> Floats:
        runs = self.run_many(_one_lane(values or {}), 1)
        if runs.failures:
            raise runs.failures[0]
        return runs.values[0]

    def run_many(self, values: Lanes, runs: int, out: Floats | None = None) -> Runs:
        values = {**self.system.defaults, **values}
        out = np.empty((runs, len(self.times), len(self.system.roots))) if out is None else out
        if self._watchful is None:
            return self._run_many(values, runs, out)
        watched = self._watchful._run_many(values, runs)
        out[:] = watched.values[..., : out.shape[-1]]
        result = Runs(out, {}, watched.negative_by)
        # A test that switches without end stalls the watchful solver, though it may change no rate.
        for run in watched.failures:
            alone = self._run_many(_pick(values, np.array([run])), 1, out[run : run + 1])
            result.negative_by[run] = alone.negative_by[0]
            if alone.failures:
                result.failures[run] = alone.failures[0]
        return result

    @cached_property
    def _watchful(self) -> "Solver | None":
        """One that also integrates each test, and so shortens its steps at each, though no rate may change there."""
        structure, times, integrands, rtol, deep = self._arguments
        tests = edges_of_bands(self.system.roots, self.system.states)
        watches = [apply("abs", test) + 1 for test in tests]
        return Solver(structure, times, [*integrands, *watches], rtol, deep) if tests else None

    def _run_many(self, values: Lanes, runs: int, out: Floats | None = None) -> Runs:
        out = np.empty((runs, len(self.times), len(self.system.roots))) if out is None else out
        result = Runs(out, {}, np.full(runs, np.inf))
        for chosen, line in self._groups(values, runs):
            size = max(_BLOCK, _NUMBERS_PER_CALL // (len(line.stops) * len(self.system.roots)) // _BLOCK * _BLOCK)
            for first in range(0, len(chosen), size):
                self._solve(values, chosen[first : first + size], line, result)
        return result

    def run_with_tangents(self, values: Mapping[str, ArrayLike], seeds: Lanes) -> tuple[Floats, Floats]:
        """The run, and its derivatives (times, rows, directions) given those of the values in `seeds`."""
        system = self.system
        lanes = {**system.defaults, **_one_lane(values)}
        lanes |= {name: system.start(lanes, 1)[system.states.index(name)] for name in seeds if name not in lanes}
        directions = next(iter(seeds.values())).shape[-1]
        if not system.moves_jumps.isdisjoint(seeds):
            return self._differences(lanes, seeds, directions)

        width = padded(directions + 1)
        duals = {}
        for name in (*system.constants, *system.schedules):
            dual = duals[name] = np.zeros((*lanes[name].shape[:-1], width))
            dual[..., :1] = lanes[name]
            dual[..., 1 : directions + 1] = seeds.get(name, 0.0)
        start = np.zeros((len(system.states), width))
        start[:, :1] = system.start(lanes, 1)
        start[:, 1 : directions + 1] = system.start_tangents(lanes, seeds, directions)
        line = next(self._groups(lanes, 1))[1]
        table = system.segment_rows(duals, line.middles, width)
        table[:, system.origin_rows, 1:] = 0.0
        inputs = (system.constant_rows(duals, width), table)

        floors = self._floors(start[:, :1], strict=self._deep).repeat(width, axis=1)
        out = np.empty((width, len(self.times), len(system.roots)))
        status = self._explicit(True, width, line, start, floors, inputs, out, np.empty(width))
        if status.any():
            floors = self._floors(start[:, :1], strict=False).repeat(width, axis=1)
            if breakdown := stiff.integrate(system, line, self.rtol, start, floors, *inputs, out):
                raise self._explain(breakdown, start[:, 0])
        return out[0], out[1 : directions + 1].transpose(1, 2, 0)

    def timeline(self, pauses: ArrayLike = ()) -> Timeline:
        """With the model's own values, and with stops at these times too."""
        values = {name: lanes[..., 0] for name, lanes in self.system.defaults.items()}
        return timeline(self.times, np.union1d(self.system.breakpoints.find(values, float(self.times[-1])), pauses))

    def timelines(self, values: Lanes, runs: int) -> list[Timeline]:
        """One for each set of these runs whose rates jump or peak at the same times."""
        return [line for _chosen, line in self._groups({**self.system.defaults, **values}, runs)]

    def _groups(self, values: Lanes, runs: int) -> Iterator[tuple[Integers, Timeline]]:
        """The runs that share their breakpoints, with their timeline."""
        end = float(self.times[-1])
        signature = self.system.breakpoints.signature(values, end, runs)
        groups = [np.arange(runs)]
        if runs > 1 and (signature != signature[:, :1]).any():
            labels = np.unique(signature, axis=1, return_inverse=True)[1].ravel()
            groups = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
        for chosen in groups:
            key = signature[:, chosen[0]].tobytes()
            latest = self._latest
            if latest is None or latest[0] != key:
                one = {name: lanes[..., 0] for name, lanes in _pick(values, chosen[:1]).items()}
                latest = self._latest = key, timeline(self.times, self.system.breakpoints.find(one, end))
            yield chosen, latest[1]

    def _solve(self, values: Lanes, chosen: Integers, line: Timeline, result: Runs) -> None:
        system = self.system
        runs = len(chosen)
        values = _pick(values, chosen)
        start = system.start(values, runs)
        constants = system.constant_rows(values, runs)
        table = system.segment_rows(values, line.middles, runs)
        adjacent = chosen[-1] - chosen[0] == runs - 1
        out = result.values[chosen[0] : chosen[-1] + 1] if adjacent else np.empty((runs, *result.values.shape[1:]))
        negative_by = np.full(runs, np.inf)
        width = 1 if runs < VECTOR // 2 else min(_BLOCK, padded(runs))
        floors = self._floors(start, strict=True)
        status = self._explicit(False, width, line, start, floors, (constants, table), out, negative_by)

        for run in np.flatnonzero(status):
            lane = slice(run, run + 1)
            floors = self._floors(start[:, lane], strict=False)
            inputs = (constants[:, lane], table[..., lane])
            if breakdown := stiff.integrate(system, line, self.rtol, start[:, lane], floors, *inputs, out[lane]):
                result.failures[int(chosen[run])] = self._explain(breakdown, start[:, run])
                out[run] = np.nan
            below = (out[run, :, : len(start)] < -floors[: len(start), 0]).any(axis=1)
            negative_by[run] = self.times[below][0] if below.any() else np.inf
        if not adjacent:
            result.values[chosen] = out
        result.negative_by[chosen] = negative_by

    def _explicit(
        self,
        coupled: bool,
        width: int,
        line: Timeline,
        start: Floats,
        floors: Floats,
        inputs: tuple[Floats, Floats],
        out: Floats,
        negative_by: Floats,
    ) -> Integers:
        uncoupled: Kind = "single" if width == 1 else "lanes"
        kernel = self.system.kernel("tangents" if coupled else uncoupled)
        status = np.zeros(len(out), dtype=np.int64)
        plan: tuple[Any, ...] = (
            *inputs,
            line.windows,
            line.stops,
            line.segments,
            line.outputs,
            out,
            status,
            negative_by,
        )
        dormand_prince.integrate(kernel.address, coupled, width, self.rtol, start, floors, *plan)
        return status

    def _floors(self, start: Floats, strict: bool) -> Floats:
        """The size under which a row's error is held to an absolute tolerance instead of a relative one."""
        size = np.abs(start)
        smallest = np.where(size > 0, size, 1.0).min(axis=0, initial=1.0)
        floors = (1e-4 * smallest[None, :]).repeat(len(self.system.roots), axis=0)
        if strict and self._deep:
            floors[: len(start)] *= _DEPTH
        elif strict:
            # An infection can sink to 1e-20 and return, and the date of its return depends on that depth.
            floors[: len(start)] = np.where(size > 0, np.maximum(1e-24 * size, 1e-290), floors[: len(start)])
        return floors

    def _differences(self, lanes: Lanes, seeds: Lanes, directions: int) -> tuple[Floats, Floats]:
        reach = np.vstack(
            [np.abs(seed) / np.where(lanes[name] == 0, 1, np.abs(lanes[name])) for name, seed in seeds.items()]
        )
        step = _DIFFERENCE_STEP / np.where(reach.any(axis=0), reach.max(axis=0), 1.0)
        moved = {
            name: lanes[name] + np.concatenate([0 * seed[..., :1], seed * step, -seed * step], axis=-1)
            for name, seed in seeds.items()
        }
        runs = self.run_many({**lanes, **moved}, 2 * directions + 1)
        if runs.failures:
            raise next(iter(runs.failures.values()))
        rises = runs.values[1 : directions + 1] - runs.values[directions + 1 :]
        return runs.values[0], rises.transpose(1, 2, 0) / (2 * step)

    def _explain(self, breakdown: stiff.Breakdown, start: Floats) -> ComputationError:
        size = np.abs(breakdown.state)
        if size.max() > _BLOW_UP * max(1.0, np.abs(start).max()):
            return ComputationError(
                _(
                    "{name} blows up: it grows without limit near t = {time:.4g}. Check its rates, or stop earlier.",
                    name=self.system.states[int(size.argmax())],
                    time=breakdown.time,
                )
            )
        return ComputationError(
            _(
                "The model cannot be solved past t = {time:.4g}. Look there for a division by zero, a logarithm or "
                "root of a negative number, or a condition that switches on and off without end.",
                time=breakdown.time,
            )
        )


def _one_lane(values: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    return {name: np.asarray(value, dtype=float)[..., None] for name, value in values.items()}


def _pick(values: Lanes, chosen: Integers) -> dict[str, Floats]:
    return {name: lanes if lanes.shape[-1] == 1 else lanes[..., chosen] for name, lanes in values.items()}
