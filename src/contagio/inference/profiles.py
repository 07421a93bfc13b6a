"""Profile-likelihood intervals."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from contagio.inference.fitter import FOR_A_PROFILE, Fit, optimise, settle
from contagio.inference.short_series import root_at_the_limit

# Each step is a whole fit, so the search for one limit ends after so many.
_STEPS = 40
# The limit may lie short of a step at which the model cannot be solved. Such a step is slow, so few are tried.
_RETREATS = 3
# Where the data say little the curvature suggests a huge first step. This is the longest, on the unknown's scale.
_LONGEST_FIRST_STEP = 2.0
# Until the limit is passed, each step aims a little beyond it, and the distance grows by at most this factor.
_OVERSHOOT = 1.02
_MOST_GROWTH = 3
# Interpolation can creep up from one side, so one step in so many halves the bracket.
_BISECT_EVERY = 4
# The limit is found when the root of the deviance is this near its target or, if that jumps, the bracket this narrow.
_ROOT_TOLERANCE = 1e-4
_NARROWEST_BRACKET = 1e-7
# A gain of this much log-likelihood shows that the profile did not start from the best optimum.
_CLEARLY_BETTER = 1.0
# The optimiser's, on the objective. It is tight because an error there moves the limit.
_FIT_TOLERANCE = 1e-9
# Where another unknown rests on its range's end, that is moved tenfold. A limit that the data set moves by under 10%.
_AT_THE_END = 1e-3
_WIDENING = np.log(10)
_STEADY = 0.1


class _Probe(NamedTuple):
    """A distance from the optimum, and the root of the deviance there, which is nearly linear in the distance."""

    distance: float
    root: float


def profile_limits(fit: Fit, index: int, refit_dispersions: bool) -> tuple[float | None, float | None]:
    """The 95% limits of one unknown. One is None if it lies beyond its range, or only another's range sets it."""
    low, high = (_limit_from_the_data(fit, index, side, refit_dispersions) for side in (-1, 1))
    return low, high


def _limit_from_the_data(fit: Fit, index: int, side: int, refit_dispersions: bool) -> float | None:
    """For unknowns that are logarithms."""
    limit, there = profile_limit(fit, index, side, refit_dispersions)
    problem = fit.problem
    others = np.arange(len(fit.unknowns)) != index
    at_lower = others & (there.unknowns < problem.lower + _AT_THE_END)
    at_upper = others & (there.unknowns > problem.upper - _AT_THE_END)
    if limit is None or not (at_lower | at_upper).any():
        return limit
    wider = replace(problem, lower=problem.lower - _WIDENING * at_lower, upper=problem.upper + _WIDENING * at_upper)
    again = profile_limit(settle(replace(fit, problem=wider), False), index, side, refit_dispersions)[0]
    return limit if again is not None and abs(again - limit) < _STEADY else None


def profile_limit(
    fit: Fit, index: int, side: int, refit_dispersions: bool, least: float | None = None
) -> tuple[float | None, Fit]:
    """One limit, and the last fit on the way to it. `least` is the objective of a better optimum, if there is one."""
    least = fit.objective if least is None else least
    target = root_at_the_limit(fit.problem.observations, len(fit.unknowns))
    centre = fit.unknowns[index]
    room = abs((fit.problem.upper if side > 0 else fit.problem.lower)[index] - centre)
    free = np.arange(len(fit.unknowns)) != index
    covariances = fit.factor @ fit.factor[index]
    inside = _Probe(0.0, _root_deviance(fit, least))
    outside = None
    nearest = fit
    retreats = 0
    distance = min(target * np.sqrt(covariances[index]), room, _LONGEST_FIRST_STEP)
    for step in range(_STEPS):
        point = _held_at(nearest, index, centre + side * distance, covariances)
        if point is None:
            if (retreats := retreats + 1) > _RETREATS:
                return None, nearest
            distance = (inside.distance + distance) / 2
            continue
        point = settle(point, False, free, FOR_A_PROFILE) if refit_dispersions else point
        if point.objective < least - _CLEARLY_BETTER:
            return None, point
        root = _root_deviance(point, least)
        if abs(root - target) < _ROOT_TOLERANCE:
            return float(centre + side * distance * target / root), point
        if root < target:
            if distance >= room:
                return None, point
            inside = _Probe(distance, root)
            nearest = point
        else:
            outside = _Probe(distance, root)
        if outside is None:
            distance = min(_further_out(inside, target), room)
        elif outside.distance - inside.distance < _NARROWEST_BRACKET * outside.distance:
            break
        else:
            distance = _between(inside, outside, target, bisect=(step + 1) % _BISECT_EVERY == 0)
    return None if outside is None else float(centre + side * outside.distance), nearest


def _root_deviance(fit: Fit, least: float) -> float:
    root: float = np.sqrt(2 * max(fit.objective - least, 0))
    return root


def _further_out(inside: _Probe, target: float) -> float:
    return inside.distance * min(target / max(inside.root, 1e-9) * _OVERSHOOT, _MOST_GROWTH)


def _between(inside: _Probe, outside: _Probe, target: float, bisect: bool) -> float:
    fraction = 0.5 if bisect else (target - inside.root) / (outside.root - inside.root)
    return inside.distance + (outside.distance - inside.distance) * fraction


def _held_at(fit: Fit, index: int, value: float, covariances: np.ndarray) -> Fit | None:
    """The best fit with one unknown held, started where the others would follow it if the model were linear."""
    free = np.arange(len(fit.unknowns)) != index
    shift = value - fit.unknowns[index]
    followed = np.clip(covariances / covariances[index] * shift, -2 * abs(shift) - 1, 2 * abs(shift) + 1)
    found = optimise(
        replace(fit, unknowns=np.where(free, fit.unknowns + followed, value)), free, tolerance=_FIT_TOLERANCE
    )
    # That start can be far off, as for a campaign's date, on which the fit hardly depends until it leaves its period.
    unmoved = optimise(
        replace(fit, unknowns=np.where(free, fit.unknowns, value)), free & False, tolerance=_FIT_TOLERANCE
    )
    if unmoved is None or (found is not None and found.objective <= unmoved.objective):
        return found
    return optimise(unmoved, free, tolerance=_FIT_TOLERANCE)
