"""The limits of a fit's parameters, which hold every optimum that the data cannot rule out."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.engine.parallel import Workers
from contagio.inference.fitter import Fit, settle
from contagio.inference.model_fit import Scale, Setting
from contagio.inference.optima import ALLOWED_FALL
from contagio.inference.profiles import profile_limit
from contagio.inference.uncertain import Z95

_SIDES = (-1, 1)
# Each restart, rival and widening costs further profiles, so a rough likelihood must not ask for them without end.
_MOST_RESTARTS = 4
_MOST_RIVALS = 12
_MOST_WIDENINGS = 3
# As the other ranges grow, a limit that the data set may move by these shares of its margin of error: at the last
# widening, and in all.
_STEADY = 0.1
_MATERIAL = 0.25
# A fit whose log-likelihood is within this of the best is as good.
_ON_THE_RIDGE = 0.01
# A value below this share of its range counts as zero.
_ZERO = 1e-8
# A profile has found a better fit if it gains this much log-likelihood. Less may be the optimiser's own error.
_BETTER = 1e-3
# Within this share of a range from its end, a profile has reached it.
_AT_THE_END = 1e-5
_Shared = tuple[Setting, Floats, Floats, float]


class _End(NamedTuple):
    """`limit` is None if the data set none. The profile ended at `unknowns`, where it may have found a better fit.

    It `is_blocked` if it ended because the model cannot be solved further on.
    """

    limit: float | None
    unknowns: Floats
    is_better: bool = False
    is_blocked: bool = False


# Each optimum that was profiled, with the two ends for each unknown.
_Profiled = list[tuple[Fit, list[tuple[_End, _End]]]]


@dataclass(frozen=True)
class Intervals:
    """`rivals` are optima that lie outside the best one's own limits, in the parameters `disputed`.

    `at_range_ends` has, for a parameter, the fits at those ends of its range that the data allow. `at_zero` has the
    fit in which it is zero, if that is as good as the best: a ridge can end there, though zero is a real limit.
    The parameters in `blocked` lack a limit because the model cannot be solved on the way to it.
    """

    best: Fit
    rivals: Sequence[Fit]
    disputed: Sequence[str]
    limits: dict[str, tuple[float | None, float | None]]
    at_range_ends: dict[str, list[Floats]]
    at_zero: dict[str, list[Floats]]
    blocked: Sequence[str]


def intervals(setting: Setting, optima: Sequence[Fit], pool: Workers) -> Intervals:
    """A profile sometimes walks into a better optimum, and then all starts again from there."""
    best, profiled = _profiled_from_the_best(setting, optima, pool)
    limits = {}
    at_range_ends = {}
    at_zero = {}
    blocked = []
    for index, (name, scale) in enumerate(setting.scales.items()):
        lows, highs = zip(*(pairs[index] for _fit, pairs in profiled), strict=True)
        ends = (*lows, *highs)
        limits[name] = _outermost(scale, lows, min), _outermost(scale, highs, max)
        at_range_ends[name] = _at_range_ends(setting, best, index, ends)
        at_zero[name] = _at_zero(scale, best, index, ends)
        if any(end.is_blocked for end in ends):
            blocked.append(name)
    at_range_ends = _without_corners(setting, best, at_range_ends)
    rivals = [fit for fit, _pairs in profiled[1:]]
    outside = np.any([_outside(fit, profiled[0][1]) for fit, _pairs in profiled], axis=0)
    disputed = [name for name, flag in zip(limits, outside, strict=True) if flag]
    return Intervals(best, rivals, disputed, limits, at_range_ends, at_zero, blocked)


def _profiled_from_the_best(setting: Setting, optima: Sequence[Fit], pool: Workers) -> tuple[Fit, _Profiled]:
    best = optima[0]
    for restarts in range(_MOST_RESTARTS + 1):
        profiled = _profiled(setting, best, optima, pool)
        ends = [end for _fit, pairs in profiled for pair in pairs for end in pair]
        better = [settle(replace(best, unknowns=end.unknowns), False) for end in ends if end.is_better]
        if not better or restarts == _MOST_RESTARTS:
            break
        best = min([best, *better], key=lambda fit: fit.objective)
    return best, profiled


def _outermost(scale: Scale, ends: Sequence[_End], furthest: Callable[[list[float]], float]) -> float | None:
    """The limit on one side that holds every optimum. There is none if any of them lacks one."""
    limits = [end.limit for end in ends if end.limit is not None]
    return float(scale.value(furthest(limits))) if len(limits) == len(ends) else None


def _at_range_ends(setting: Setting, best: Fit, index: int, ends: Sequence[_End]) -> list[Floats]:
    reached = [end.unknowns for end in ends if end.limit is None]
    return [at for at in reached if setting.at_guessed_end(replace(best, unknowns=at))[index]]


def _at_zero(scale: Scale, best: Fit, index: int, ends: Sequence[_End]) -> list[Floats]:
    return [
        end.unknowns
        for end in ends
        if abs(scale.value(end.unknowns[index])) < _ZERO * (scale.high - scale.low)
        and replace(best, unknowns=end.unknowns).objective < best.objective + _ON_THE_RIDGE
    ]


def _without_corners(setting: Setting, best: Fit, found: dict[str, list[Floats]]) -> dict[str, list[Floats]]:
    """A ridge leaves the ranges at one end. A fit that is forced on from there to a second end has left the ridge."""

    def ends(unknowns: Floats) -> set[tuple[int, bool]]:
        upper = unknowns > (best.problem.lower + best.problem.upper) / 2
        return {
            (int(index), bool(upper[index]))
            for index in np.flatnonzero(setting.at_guessed_end(replace(best, unknowns=unknowns)))
        }

    def is_forced(unknowns: Floats) -> bool:
        has_fallen = replace(best, unknowns=unknowns).objective > best.objective + _ON_THE_RIDGE
        return has_fallen and any(ends(other) < ends(unknowns) for fits in found.values() for other in fits)

    return {name: [unknowns for unknowns in fits if not is_forced(unknowns)] for name, fits in found.items()}


def _profiled(setting: Setting, best: Fit, optima: Sequence[Fit], pool: Workers) -> _Profiled:
    """The best fit, and each optimum that no earlier one's limits hold, with the two ends for each unknown."""
    found: _Profiled = []
    for fit in (best, *(own for own in optima if own.objective < best.objective + ALLOWED_FALL)):
        if len(found) <= _MOST_RIVALS and all(any(_outside(fit, pairs)) for _earlier, pairs in found):
            found.append((fit, _ends_of_each(setting, fit, best.objective, pool)))
    return found


def _ends_of_each(setting: Setting, fit: Fit, least: float, pool: Workers) -> list[tuple[_End, _End]]:
    tasks = [(index, side) for index in range(len(setting.ranges)) for side in _SIDES]
    pairs = []
    with closing(pool.each(_end, tasks, (setting, fit.unknowns, fit.dispersions, least))) as ends:
        for name in setting.ranges:
            announce(_("Finding the limits of {name}", name=name))
            pairs.append((next(ends), next(ends)))
    return pairs


def _outside(fit: Fit, pairs: Sequence[tuple[_End, _End]]) -> list[bool]:
    return [
        (low.limit is not None and value < low.limit) or (high.limit is not None and value > high.limit)
        for value, (low, high) in zip(fit.unknowns.tolist(), pairs, strict=True)
    ]


def _end(task: tuple[int, int], shared: _Shared) -> _End:
    index, side = task
    setting, unknowns, dispersions, least = shared
    fit = setting.fit_at(unknowns, dispersions)
    limit, there = profile_limit(fit, index, side, setting.estimates_dispersions, least)
    if there.objective < least - _BETTER:
        return _End(None, there.unknowns, is_better=True)
    if limit is None:
        ends = fit.problem.lower[index], fit.problem.upper[index]
        gap = abs(there.unknowns[index] - ends[side > 0]) / (ends[1] - ends[0])
        return _End(None, there.unknowns, is_blocked=gap > _AT_THE_END)
    if _leans_on_a_range(setting, there, index):
        limit = _in_wider_ranges(setting, fit, there, index, side, least)
    return _End(limit, there.unknowns)


def _leans_on_a_range(setting: Setting, fit: Fit, index: int) -> bool:
    return bool(np.delete(setting.at_guessed_end(fit), index).any())


def _in_wider_ranges(setting: Setting, fit: Fit, at_limit: Fit, index: int, side: int, least: float) -> float | None:
    """A limit at which another unknown rests on its range's end. It is None if it moves on as that range grows."""
    growth = setting.guessed_ends * np.array([scale.tenfold for scale in setting.scales.values()])
    growth[:, index] = 0.0
    problem = fit.problem
    limit = float(at_limit.unknowns[index])
    held = setting.at_guessed_end(at_limit) & (np.arange(len(fit.unknowns)) != index)
    margin = min(Z95 * at_limit.deviations(held)[index], abs(limit - fit.unknowns[index]))
    before = limit
    for widening in range(1, _MOST_WIDENINGS + 1):
        wider = replace(problem, lower=problem.lower - widening * growth[0], upper=problem.upper + widening * growth[1])
        centre = settle(replace(fit, problem=wider), False)
        found, there = profile_limit(centre, index, side, setting.estimates_dispersions, min(least, centre.objective))
        if found is None or side * (found - limit) > _MATERIAL * margin:
            return None
        if abs(found - before) <= _STEADY * margin or not _leans_on_a_range(setting, there, index):
            return limit
        before = found
    return None
