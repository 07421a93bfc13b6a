"""Going downhill within bounds and a budget, on variables and costs that are about 1 in size."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from contagio.base.arrays import Floats

# A value and its slopes.
Goal = Callable[[Floats], tuple[float, Floats]]
# The tolerances are so tight that L-BFGS-B runs until it can gain no more. `_downhill` judges where it ends.
_OPTIONS = {"maxiter": 400, "ftol": 1e-15, "gtol": 1e-10, "maxcor": 20}
# These bound the work of a search that does not converge.
_MOST_RESTARTS = 4
_MOST_PRICES = 25
# A step counts only if it gains more than this, plus this share of the cost for rounding.
_NO_GAIN = 1e-8
_ROUNDING = 1e-13
# Plain steps are tried from very long to very short, since nothing is known of the curvature.
_STEP_LENGTHS = 10.0 ** -np.arange(-2, 20)
# The penalty stiffens whenever a round leaves more than this share of the excess.
_FIRST_STIFFNESS = 10.0
_STIFFENING = 6
_SLOW_PROGRESS = 0.2
# Keeps the penalty's square finite for a policy that cannot be solved.
_HIGHEST_PRESSURE = 1e70
# As shares of the budget: the overspending of a search that has converged, and how far off any result may be.
_CONVERGED_EXCESS = 1e-7
_BUDGET_TOLERANCE = 1e-6


class Descent(NamedTuple):
    point: Floats
    converged: bool


def descend(objective: Goal, overspending: Goal | None, start: Floats, low: Floats, high: Floats) -> Descent | None:
    """The budget is met by an augmented Lagrangian: a price on overspending that rises until none is left."""
    if overspending is None:
        return _downhill(objective, start, low, high)
    price = 0.0
    stiffness = _FIRST_STIFFNESS
    before = np.inf
    point = start

    def merit(at: Floats) -> tuple[float, Floats]:
        value, slopes = objective(at)
        excess, costs = overspending(at)
        pressure = min(max(price + stiffness * excess, 0.0), _HIGHEST_PRESSURE)
        return value + pressure**2 / (2 * stiffness), slopes + pressure * costs

    for _round in range(_MOST_PRICES):
        found = _downhill(merit, point, low, high)
        point = found.point
        excess = overspending(found.point)[0]
        price = max(price + stiffness * excess, 0.0)
        if excess < _CONVERGED_EXCESS and (price == 0 or excess > -_BUDGET_TOLERANCE):
            return found
        if abs(excess) > _SLOW_PROGRESS * before:
            stiffness *= _STIFFENING
        before = abs(excess)
    return Descent(point, False) if excess < _BUDGET_TOLERANCE else None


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
    least_gain = _NO_GAIN + _ROUNDING * abs(value)
    for step in len(point) * _STEP_LENGTHS:
        moved = np.clip(point - step * slopes, low, high)
        if slopes @ (point - moved) < least_gain:
            break
        if goal(moved)[0] < value - least_gain:
            return float(step), moved
    return None
