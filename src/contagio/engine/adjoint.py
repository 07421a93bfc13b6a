"""The gradient of a final value with respect to a whole history, by Runge-Kutta steps and their exact adjoint."""

from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.engine.native import call_kernel, compiled, in_place

# The classical Runge-Kutta method.
_NODES = (0.0, 0.5, 0.5, 1.0)
_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
# A climb's strides, as shares of each range. One grows while its slope keeps its sign, and shrinks when that changes.
_FIRST_STRIDE = 0.25
_LONGEST_STRIDE = 0.5
_STRIDE_GROWTH = 1.2
_STRIDE_SHRINKAGE = 0.5
# It ends when no stride is longer than this, or after so many rounds in a row that gain less than this share.
_SHORTEST_STRIDE = 1e-4
_MOST_IDLE_ROUNDS = 12
_LEAST_GAIN = 1e-9


class Course(NamedTuple):
    """Fixed steps, and the inputs of each. `choices[step, i]` is the decision that sets input `rows[i]` then.

    Each kernel but `rates` takes weights after the states, and gives its values, then their weighted gradient by the
    states and by the chosen inputs.
    """

    rates: int
    pull: int
    start: int
    edges: Floats
    inputs: Floats
    rows: Integers
    choices: Integers
    states: int


@in_place
def _load(course: Course, step: int, decisions: Floats, inputs: Floats) -> None:
    for row in range(len(inputs)):
        inputs[row] = course.inputs[step, row]
    for index in range(len(course.rows)):
        inputs[course.rows[index]] = decisions[course.choices[step, index]]


@in_place
def _collect(course: Course, step: int, out: Floats, first: int, slopes: Floats) -> None:
    for index in range(len(course.rows)):
        if np.isfinite(out[first + index]):
            slopes[course.choices[step, index]] += out[first + index]


@compiled
def value_and_slopes(course: Course, goal: int, steps: int, decisions: Floats, slopes: Floats) -> float:
    """The `goal` kernel's value after so many steps. Its gradient by the decisions goes into `slopes`."""
    n = course.states
    stages = np.empty((steps, 4, n))
    rate = np.zeros(n)
    out = np.empty(2 * n + len(course.rows) + 1)
    inputs = np.empty(course.inputs.shape[1])
    clock = np.zeros(1)
    given = np.zeros(2 * n + 1)
    state = np.empty(n)
    pull = np.empty(n)
    carried = np.empty(n)
    slopes[:] = 0.0
    _load(course, 0, decisions, inputs)
    call_kernel(course.start, clock, given, inputs, out, 1)
    for i in range(n):
        state[i] = out[i]
    for step in range(steps):
        _load(course, step, decisions, inputs)
        length = course.edges[step + 1] - course.edges[step]
        for stage in range(4):
            for i in range(n):
                stages[step, stage, i] = (
                    state[i] if stage == 0 else stages[step, 0, i] + _NODES[stage] * length * rate[i]
                )
            clock[0] = course.edges[step] + min(max(_NODES[stage], 1e-9), 1 - 1e-9) * length
            call_kernel(course.rates, clock, stages[step, stage], inputs, rate, 1)
            for i in range(n):
                state[i] += _WEIGHTS[stage] * length * rate[i]

    for i in range(n):
        given[i] = state[i]
    given[n] = 1.0
    clock[0] = course.edges[steps]
    call_kernel(goal, clock, given, inputs, out, 1)
    value = out[0]
    for i in range(n):
        pull[i] = out[1 + i]
    _collect(course, max(steps - 1, 0), out, 1 + n, slopes)
    for step in range(steps - 1, -1, -1):
        _load(course, step, decisions, inputs)
        length = course.edges[step + 1] - course.edges[step]
        for i in range(n):
            carried[i] = pull[i]
            rate[i] = 0.0
        for stage in range(3, -1, -1):
            for i in range(n):
                given[i] = stages[step, stage, i]
                given[n + i] = length * (_WEIGHTS[stage] * carried[i] + _NODES[min(stage + 1, 3)] * rate[i])
            clock[0] = course.edges[step] + min(max(_NODES[stage], 1e-9), 1 - 1e-9) * length
            call_kernel(course.pull, clock, given, inputs, out, 1)
            for i in range(n):
                rate[i] = out[n + i] if np.isfinite(out[n + i]) else 0.0
                pull[i] += rate[i]
            _collect(course, step, out, 2 * n, slopes)
    for i in range(n):
        given[n + i] = pull[i]
    call_kernel(course.start, clock, given, inputs, out, 1)
    _collect(course, 0, out, 2 * n, slopes)
    return value


@compiled
def climb(
    course: Course, goal: int, steps: int, sign: float, decisions: Floats, low: Floats, high: Floats, rounds: int
) -> float:
    """Raise `sign` times the goal from these decisions, in place, by resilient propagation.

    Only the gradient's signs are used, so decisions of very different weight all reach their bounds together.
    """
    point = decisions.copy()
    slopes = np.empty(len(decisions))
    before = np.zeros(len(decisions))
    strides = np.full(len(decisions), _FIRST_STRIDE)
    best = -np.inf
    idle = 0
    for _round in range(rounds):
        value = sign * value_and_slopes(course, goal, steps, point, slopes)
        idle = 0 if value > best + _LEAST_GAIN * abs(value) else idle + 1
        if value > best:
            best = value
            for index in range(len(point)):
                decisions[index] = point[index]
        moved = False
        for index in range(len(point)):
            direction = np.sign(sign * slopes[index])
            if direction * before[index] < 0:
                strides[index] *= _STRIDE_SHRINKAGE
            elif direction * before[index] > 0 and low[index] < point[index] < high[index]:
                strides[index] = min(_STRIDE_GROWTH * strides[index], _LONGEST_STRIDE)
            before[index] = direction
            target = min(
                max(point[index] + direction * strides[index] * (high[index] - low[index]), low[index]), high[index]
            )
            moved = moved or (target != point[index] and strides[index] > _SHORTEST_STRIDE)
            point[index] = target
        if not moved or idle > _MOST_IDLE_ROUNDS or np.isnan(value):
            break
    return best
