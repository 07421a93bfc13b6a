"""Going downhill within bounds and a budget, on variables and costs that are about 1 in size."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from contagio.base.arrays import Floats

# A value and its slopes.
Goal = Callable[[Floats], tuple[float, Floats]]
_OPTIONS = {"maxiter": 400, "ftol": 1e-15, "gtol": 1e-10, "maxcor": 20}
_MOST_RESTARTS = 4
_MOST_PRICES = 25
_NO_GAIN = 1e-8


class Descent(NamedTuple):
    point: Floats
    converged: bool


def descend(objective: Goal, overspending: Goal | None, start: Floats, low: Floats, high: Floats) -> Descent | None:
    """The budget is met by an augmented Lagrangian: a price on overspending that rises until none is left."""
    if overspending is None:
        return _downhill(objective, start, low, high)
    price = 0.0
    stiffness = 10.0
    before = np.inf
    point = start

    def merit(at: Floats) -> tuple[float, Floats]:
        value, slopes = objective(at)
        excess, costs = overspending(at)
        pressure = min(max(price + stiffness * excess, 0.0), 1e70)
        return value + pressure**2 / (2 * stiffness), slopes + pressure * costs

    for _round in range(_MOST_PRICES):
        found = _downhill(merit, point, low, high)
        point = found.point
        excess = overspending(found.point)[0]
        price = max(price + stiffness * excess, 0.0)
        if excess < 1e-7 and (price == 0 or excess > -1e-6):
            return found
        stiffness = stiffness * (6 if abs(excess) > 0.2 * before else 1)
        before = abs(excess)
    return Descent(point, False) if excess < 1e-6 else None


def _downhill(goal: Goal, point: Floats, low: Floats, high: Floats) -> Descent:
    """L-BFGS-B also stops when its line search fails, so its end counts only if no plain step from there gains."""
    # Each of many variables has a small slope, which a longer step makes up for.
    step = float(len(point))
    for _restart in range(_MOST_RESTARTS):
        point = _quasi_newton(goal, point, step, low, high)
        gaining = _gaining_step(goal, point, low, high)
        if gaining is None:
            return Descent(point, True)
        step, point = gaining
    return Descent(point, False)


def _quasi_newton(goal: Goal, point: Floats, step: float, low: Floats, high: Floats) -> Floats:
    """In units that make the first move `step` times the slopes."""
    unit = np.sqrt(step)

    def scaled(at: Floats) -> tuple[float, Floats]:
        value, slopes = goal(unit * at)
        return value, unit * slopes

    bounds = np.c_[low, high] / unit
    return unit * minimize(scaled, point / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=_OPTIONS).x


def _gaining_step(goal: Goal, point: Floats, low: Floats, high: Floats) -> tuple[float, Floats] | None:
    """The first of ever shorter steps against the slopes that gains anything, and where it leads."""
    value, slopes = goal(point)
    least_gain = _NO_GAIN + 1e-13 * abs(value)
    for step in len(point) * 10.0 ** -np.arange(-2, 20):
        moved = np.clip(point - step * slopes, low, high)
        if slopes @ (point - moved) < least_gain:
            break
        if goal(moved)[0] < value - least_gain:
            return float(step), moved
    return None
