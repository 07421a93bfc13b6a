"""The adaptive Dormand-Prince 5(4) method, on blocks of lanes.

Each lane has its own time and step, so a run's result does not depend on its neighbours. With `coupled`, the
lanes are one run and its tangents, and they step together. Every lane lands exactly on every stop.
"""

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.engine.native import call_kernel, compiled, fused, in_place

# A run's status, which is otherwise 0.
GAVE_UP = 1
# After every so many steps a run is given up if it has stalled, or is stiff with this many steps still to go.
_CHECK_EVERY = 400
_STIFF_STEPS_LEFT = 50_000
_MOST_STEPS = 5_000_000
# A step of this share of the time hardly changes it.
_STALLED_STEP = 1e-15
# A run is stiff if its step times its largest eigenvalue is above this: stability then sets the step, not accuracy.
_STIFF = 0.5
# The next step aims a little short of the tolerance, and changes by bounded factors, so that few are rejected.
_SAFETY = 0.9
_MOST_GROWTH = 5.0
_LEAST_GROWTH = 0.2
_NODES = (0.0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1.0, 1.0)


@compiled
def integrate(
    kernel: int,
    coupled: bool,
    width: int,
    rtol: float,
    start: Floats,
    floors: Floats,
    constants: Floats,
    table: Floats,
    windows: Floats,
    stops: Floats,
    segments: Integers,
    outputs: Integers,
    out: Floats,
    status: Integers,
    negative_by: Floats,
) -> None:
    """Solve every run. The last axis of `start`, `floors`, `constants` and `table` is the run.

    The interval that ends at `stops[s]` lies in segment `segments[s]`, whose inputs are in `table` and whose
    `windows` keep the rates' time off the jumps at its ends. `outputs[s]` is a row of `out`, or -1. Rows past
    those of `start` are integrals, restarted at each output. `negative_by` is when a state was first seen below 0.
    """
    states, runs = start.shape
    rows, fixed = floors.shape[0], constants.shape[0]
    y = np.empty((rows, width))
    trial = np.empty((rows, width))
    floor = np.empty((rows, width))
    k = np.empty((7, rows, width))
    inputs = np.empty((fixed + table.shape[1], width))
    t = np.empty(width)
    h = np.empty(width)
    step = np.empty(width)
    clock = np.empty(width)
    error = np.empty(width)
    lowest = np.empty(width)

    for first in range(0, runs, width):
        used = min(width, runs - first)
        for lane in range(width):
            run = first + min(lane, used - 1)
            for row in range(rows):
                y[row, lane] = start[row, run] if row < states else 0.0
                floor[row, lane] = floors[row, run]
            for row in range(fixed):
                inputs[row, lane] = constants[row, run]
            t[lane] = 0.0
            h[lane] = 0.01 * stops[-1]
        segment = -1
        attempts = 0

        for s in range(len(stops)):
            end = stops[s]
            earliest, latest = windows[segments[s], 0], windows[segments[s], 1]
            if segments[s] != segment:
                segment = segments[s]
                for lane in range(width):
                    clock[lane] = earliest
                    for row in range(table.shape[1]):
                        inputs[fixed + row, lane] = table[segment, row, first + min(lane, used - 1)]
                call_kernel(kernel, clock, y, inputs, k[0], width)

            while _plan_steps(t, h, end, step):
                for stage in range(1, 7):
                    _combine(stage, y, k, step, trial)
                    node = _NODES[stage]
                    for lane in range(width):
                        clock[lane] = min(max(t[lane] + node * step[lane], earliest), latest)
                    call_kernel(kernel, clock, trial, inputs, k[stage], width)
                if coupled:
                    _coupled_error(y, trial, k, step, floor, rtol, error, lowest)
                else:
                    _lane_errors(y, trial, k, step, floor, rtol, error)
                attempts += 1
                if attempts % _CHECK_EVERY == 0:
                    for lane in range(width):
                        pilot = 0 if coupled else lane
                        if step[lane] > 0 and _hopeless(
                            y, k, trial, pilot, states, step[lane], t[lane], stops[-1], attempts
                        ):
                            status[first + min(lane, used - 1)] = GAVE_UP
                            h[lane] = np.nan
                    for lane in range(width):
                        if np.isnan(h[lane]):
                            t[lane] = np.inf
                if _accept(y, trial, k, states, floor, t, h, step, error, end, lowest) and not coupled:
                    for lane in range(used):
                        if lowest[lane] < 0:
                            negative_by[first + lane] = min(negative_by[first + lane], t[lane])

            if outputs[s] >= 0:
                for lane in range(used):
                    for row in range(rows):
                        out[first + lane, outputs[s], row] = y[row, lane]
                for row in range(states, rows):
                    for lane in range(width):
                        y[row, lane] = 0.0


@in_place
def _plan_steps(t: Floats, h: Floats, end: float, step: Floats) -> bool:
    """Equal steps that reach the stop, zero for a lane that is there. False when all are."""
    moving = 0
    for lane in range(len(t)):
        left = end - t[lane]
        step[lane] = left / max(np.ceil(left / h[lane]), 1.0) if left > 0 else 0.0
        moving += left > 0
    return moving > 0


@fused
def _combine(stage: int, y: Floats, k: Floats, step: Floats, trial: Floats) -> None:
    rows, width = y.shape
    for i in range(rows):
        if stage == 1:
            for j in range(width):
                trial[i, j] = y[i, j] + step[j] * (1 / 5 * k[0, i, j])
        elif stage == 2:
            for j in range(width):
                trial[i, j] = y[i, j] + step[j] * (3 / 40 * k[0, i, j] + 9 / 40 * k[1, i, j])
        elif stage == 3:
            for j in range(width):
                trial[i, j] = y[i, j] + step[j] * (44 / 45 * k[0, i, j] - 56 / 15 * k[1, i, j] + 32 / 9 * k[2, i, j])
        elif stage == 4:
            for j in range(width):
                early = 19372 / 6561 * k[0, i, j] - 25360 / 2187 * k[1, i, j]
                trial[i, j] = y[i, j] + step[j] * (early + 64448 / 6561 * k[2, i, j] - 212 / 729 * k[3, i, j])
        elif stage == 5:
            for j in range(width):
                early = 9017 / 3168 * k[0, i, j] - 355 / 33 * k[1, i, j] + 46732 / 5247 * k[2, i, j]
                trial[i, j] = y[i, j] + step[j] * (early + 49 / 176 * k[3, i, j] - 5103 / 18656 * k[4, i, j])
        else:
            for j in range(width):
                early = 35 / 384 * k[0, i, j] + 500 / 1113 * k[2, i, j] + 125 / 192 * k[3, i, j]
                trial[i, j] = y[i, j] + step[j] * (early - 2187 / 6784 * k[4, i, j] + 11 / 84 * k[5, i, j])


@fused
def _defect(k: Floats, i: int, j: int) -> float:
    early = 71 / 57600 * k[0, i, j] - 71 / 16695 * k[2, i, j] + 71 / 1920 * k[3, i, j]
    return abs(early - 17253 / 339200 * k[4, i, j] + 22 / 525 * k[5, i, j] - 1 / 40 * k[6, i, j])


@in_place
def _lane_errors(y: Floats, trial: Floats, k: Floats, step: Floats, floor: Floats, rtol: float, error: Floats) -> None:
    rows, width = y.shape
    error[:] = 0.0
    for i in range(rows):
        for j in range(width):
            size = 0.5 * (abs(y[i, j]) + abs(trial[i, j]))
            # size - size is NaN after an overflow, which rejects the step.
            error[j] += _defect(k, i, j) / (floor[i, j] + size) + (size - size)
    weight = 1 / (rtol * np.sqrt(rows))
    for j in range(width):
        error[j] *= step[j] * weight


@in_place
def _coupled_error(
    y: Floats, trial: Floats, k: Floats, step: Floats, floor: Floats, rtol: float, error: Floats, size: Floats
) -> None:
    """The values are held to the tolerance row by row, and each tangent as a whole."""
    rows, width = y.shape
    error[:] = 0.0
    for j in range(width):
        size[j] = floor[0, j]
    worst = 0.0
    for i in range(rows):
        worst += _defect(k, i, 0) / (floor[i, 0] + 0.5 * (abs(y[i, 0]) + abs(trial[i, 0])))
        for j in range(width):
            error[j] += _defect(k, i, j)
            size[j] += abs(trial[i, j])
    worst = worst / np.sqrt(rows) + (size[0] - size[0])
    for j in range(1, width):
        ratio = error[j] / size[j]
        if ratio > worst or np.isnan(ratio):
            worst = ratio
    error[:] = worst * step[0] / rtol


@in_place
def _accept(
    y: Floats,
    trial: Floats,
    k: Floats,
    states: int,
    floor: Floats,
    t: Floats,
    h: Floats,
    step: Floats,
    error: Floats,
    end: float,
    lowest: Floats,
) -> bool:
    """Take the steps that met the tolerance and size the next ones. True if some lane has a state below zero."""
    rows, width = y.shape
    for j in range(width):
        good = error[j] <= 1.0
        root = np.sqrt(np.sqrt(np.float32(error[j]) + np.float32(1e-20)))
        growth = _SAFETY * (np.sqrt(np.sqrt(root)) / root)  # error^(-3/16), in operations that vectorise
        proposal = step[j] * (min(growth, _MOST_GROWTH) if growth > _LEAST_GROWTH else _LEAST_GROWTH)
        # A step cut short by a stop says nothing against the size before it.
        proposal = max(proposal, h[j]) if good & (growth > 1.0) else proposal
        h[j] = max(proposal, 1e-290) if step[j] > 0 else h[j]
        arrived = end if step[j] >= end - t[j] else t[j] + step[j]
        taken = good & (step[j] > 0) & (t[j] < end)
        t[j] = arrived if taken else t[j]
        error[j] = 1.0 if taken else 0.0
        lowest[j] = 0.0
    for i in range(rows):
        for j in range(width):
            y[i, j] = trial[i, j] if error[j] > 0 else y[i, j]
        for j in range(width):
            k[0, i, j] = k[6, i, j] if error[j] > 0 else k[0, i, j]
    for i in range(states):
        for j in range(width):
            lowest[j] = min(lowest[j], y[i, j] + floor[i, j])
    below = 0
    for j in range(width):
        below += lowest[j] < 0
    return below > 0


@in_place
def _hopeless(
    y: Floats, k: Floats, trial: Floats, j: int, states: int, h: float, t: float, end: float, attempts: int
) -> bool:
    """Whether a lane has stalled, or is stiff enough that an implicit method will be quicker."""
    if attempts >= _MOST_STEPS or h <= _STALLED_STEP * t or h < 1e-100:
        return True
    # The last two stages share a time, so their difference estimates the largest eigenvalue.
    rise = run = 0.0
    for i in range(states):
        sixth = 9017 / 3168 * k[0, i, j] - 355 / 33 * k[1, i, j] + 46732 / 5247 * k[2, i, j]
        sixth += 49 / 176 * k[3, i, j] - 5103 / 18656 * k[4, i, j]
        rise += abs(k[6, i, j] - k[5, i, j])
        run += abs(trial[i, j] - (y[i, j] + h * sixth))
    return h * rise > _STIFF * run and end - t > _STIFF_STEPS_LEFT * h
