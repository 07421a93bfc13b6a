"""LSODA on the compiled rates, for runs that the explicit method gives up on."""

import math
import threading
import warnings
from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Floats
from contagio.engine.kernels import Kernel, padded
from contagio.engine.system import System
from contagio.engine.timeline import Timeline

# A run is given up after so many steps, with some more for each stop, or after so many in a row that are shorter
# than this share of the time.
_MOST_STEPS = 200_000
_STEPS_A_STOP = 100
_STALLED_STEPS = 2_000
_STALLED_STEP = 1e-11
# Stops closer than this share of the time are one: LSODA cannot step between them.
_SAME_TIME = 1e-13
# A step into NaN is tried again only while it is longer than this share of the time.
_SHORTEST_RETRY = 1e-9
# A jump that stalls the solver is crossed by one plain step of this share of the time. If it stalls again within the
# second share, the rates switch without end.
_HOP = 1e-10
_BETWEEN_HOPS = 1e-6
# After such a jump LSODA may keep to tiny steps for good, so it is started afresh after so many.
_STEPS_A_START = 5_000
# LSODA refuses a tolerance near the rounding of a float.
_LEAST_RTOL = 1e-13
_lock = threading.Lock()  # Older SciPy keeps LSODA's state in globals.


class Breakdown(NamedTuple):
    """The last point that a failed run reached."""

    time: float
    state: Floats


class _Rates:
    """One run (width 1), or a run and its tangents, flattened lane by lane so that the Jacobian is block diagonal."""

    def __init__(self, system: System, width: int) -> None:
        self.rows = len(system.roots)
        self.states = len(system.states)
        self.width = width
        self.kernel: Kernel = system.kernel("single" if width == 1 else "tangents")
        self.clock = np.empty(width)
        self.y = np.empty((self.rows, width))
        self.out = np.empty((self.rows, width))
        self.inputs = np.empty((len(system.inputs), width))
        self.window = (0.0, 0.0)
        self._evaluate = self.kernel.on(self.clock, self.y, self.inputs, self.out)
        self._by_lane, self._out_by_lane = self.y.T, self.out.T

    def __call__(self, time: float, flat: Floats) -> Floats:
        self.clock[0] = min(max(time, self.window[0]), self.window[1])
        self._by_lane.flat[:] = flat
        self._evaluate()
        return self._out_by_lane.flatten()

    def banded_jacobian(self, time: float, flat: Floats) -> Floats:
        width = padded(self.states + 1)
        y = np.eye(self.rows, width, 1)
        inputs = np.zeros((len(self.inputs), width))
        out = np.empty((self.rows, width))
        y[:, 0] = flat[: self.rows]
        inputs[:, 0] = self.inputs[:, 0]
        self.kernel(np.full(width, np.clip(time, *self.window)), y, inputs, out)
        band = np.zeros((2 * self.rows - 1, self.rows))
        row, column = np.indices((self.rows, self.states))
        band[self.rows - 1 + row - column, column] = out[:, 1 : self.states + 1]
        return np.tile(band, self.width)


def integrate(
    system: System,
    line: Timeline,
    rtol: float,
    start: Floats,
    floors: Floats,
    constants: Floats,
    table: Floats,
    out: Floats,
) -> Breakdown | None:
    """Fill `out` as dormand_prince.integrate does, for one run or for one run with its tangents."""
    from scipy.integrate import LSODA

    rates = _Rates(system, start.shape[1])
    y = np.zeros((rates.width, rates.rows))
    y[:, : rates.states] = start.T
    band = {"jac": rates.banded_jacobian, "lband": rates.rows - 1, "uband": rates.rows - 1} if rates.width > 1 else {}
    options = {"rtol": max(rtol, _LEAST_RTOL), "atol": rtol * floors.T.flatten(), **band}
    has_totals = rates.rows > rates.states
    time = 0.0
    hopped = 0.0
    steps = 0
    most = _MOST_STEPS + _STEPS_A_STOP * len(line.stops)
    solver = None
    with _lock, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for s, (stop, segment, output) in enumerate(zip(line.stops, line.segments, line.outputs, strict=True)):
            if stop - time > _SAME_TIME * stop:
                if solver is None or has_totals or line.segments[s - 1] != segment:
                    rates.inputs[:] = np.concatenate([constants, table[segment]])
                    rates.window = tuple(line.windows[segment].tolist())
                    last = stop if has_totals else line.stops[np.searchsorted(line.segments, segment, "right") - 1]
                    solver = LSODA(rates, time, y.flatten(), last, **options)
                    stalled = 0
                while solver.t < stop:
                    before = Breakdown(solver.t, solver.y.copy())
                    solver.step()
                    steps += 1
                    taken = solver.t - before.time
                    is_finite = math.isfinite(solver.y.sum())
                    if not is_finite and taken > _SHORTEST_RETRY * solver.t:
                        # LSODA accepts a step into NaN, so go back and approach that point more slowly.
                        solver = LSODA(rates, before.time, before.state, last, max_step=taken / 4, **options)
                        continue
                    stalled = stalled + 1 if taken <= _STALLED_STEP * solver.t else 0
                    stuck = stalled > _STALLED_STEPS or steps > most
                    if solver.status != "failed" and not stuck and is_finite:
                        if system.jumps_with_the_state and steps % _STEPS_A_START == 0 and solver.t < stop:
                            solver = LSODA(rates, solver.t, solver.y, last, **options)
                        continue
                    if not system.jumps_with_the_state or before.time <= hopped * (1 + _BETWEEN_HOPS) or steps > most:
                        return Breakdown(before.time, before.state[: rates.states])
                    # No step is short enough to switch a large flow on into an empty compartment within tolerance.
                    hopped = min(before.time * (1 + _HOP), last)
                    state = before.state + (hopped - before.time) * rates(before.time, before.state)
                    solver = LSODA(rates, hopped, state, last, **options)
                    stalled = 0
                y = (solver.y if solver.t == stop else solver.dense_output()(stop)).reshape(y.shape).copy()
            elif s and line.segments[s - 1] != segment:
                solver = None
            time = stop
            if output >= 0:
                out[:, output] = y
                y[:, rates.states :] = 0.0
    return None
