"""The search for every set of values that fits about as well as the best."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from contagio.base.arrays import Floats
from contagio.inference.fitter import Fit, best_of, optima_from, optimise, settle
from contagio.inference.model_fit import Setting
from contagio.inference.scanning import line_through, losses_at
from contagio.inference.uncertain import Z95

# The fall in log-likelihood that a 95% interval allows.
ALLOWED_FALL = Z95**2 / 2
# So many points are screened, at one run each. Fits start from the best, with one more for each unknown, and from
# the valleys: points that are better than their nearest neighbours.
_SCREENED = 256
_BEST_STARTS = 6
_VALLEY_STARTS = 10
_NEIGHBOURS = 5
# A ridge has optima without end.
_MOST_OPTIMA = 40
# Closer than this on every unknown's scale, two optima are one.
_SAME = 1e-2
# The optimiser's, on the objective: close enough to tell whether an optimum is worth settling.
_FIT_TOLERANCE = 1e-7
# Under the best fit's dispersions another optimum looks somewhat worse than it is, so it may fall further at first.
_UNSETTLED_FALL = 4 * ALLOWED_FALL
# The best fit keeps its place against one that is better by only this much.
_TIE = 1e-6
# Lines are drawn through the first few optima, at this many points. A dip must be deeper than the solver's error.
_SCANNED_OPTIMA = 3
_ALONG_A_LINE = 128
_RIPPLE = 1e-4


def good_optima(setting: Setting, seed: int) -> list[Fit]:
    """The best fit, and then the other optima that the data cannot rule out."""
    if not setting.ranges:
        return [setting.fit_at(np.empty(0), setting.problem.observations.first_dispersions())]
    reached = optima_from(setting.problem, list(_starts(setting, np.random.default_rng(seed))))
    best = best_of(reached)
    found = [best]
    waiting = [*(fit.unknowns for fit in reached), *_swapped(setting, best), *_along_each_unknown(setting, best)]
    tried: list[Floats] = [best.unknowns]
    while waiting and len(found) < _MOST_OPTIMA:
        if _is_among(start := waiting.pop(0), tried):
            continue
        tried.append(start)
        fit = optimise(replace(best, unknowns=start), tolerance=_FIT_TOLERANCE)
        if fit is None or fit.objective > best.objective + _UNSETTLED_FALL:
            continue
        if not _is_among(fit.unknowns, [own.unknowns for own in found]):
            found.append(settle(fit, False))
            waiting += _swapped(setting, found[-1])
            if len(found) <= _SCANNED_OPTIMA:
                waiting += _along_each_unknown(setting, found[-1])
    found.sort(key=lambda fit: fit.objective - _TIE * (fit is best))
    return [fit for fit in found if fit.objective < found[0].objective + ALLOWED_FALL]


def _is_among(unknowns: Floats, others: Sequence[Floats]) -> bool:
    return any(np.abs(unknowns - other).max() < _SAME for other in others)


def _starts(setting: Setting, random: np.random.Generator) -> Iterator[Floats]:
    """The model's own values and, of many points spread over the ranges, the best and the lowest of each valley."""
    problem = setting.problem
    scales = setting.scales
    own = setting.structure.constants | setting.structure.start()
    if all(low <= own[name] <= high for name, (low, high) in setting.ranges.items()):
        yield np.array([scale.unknown(own[name]) for name, scale in scales.items()])
    shares = (random.permuted(np.tile(np.arange(_SCREENED), (len(scales), 1)), axis=1) + 0.5) / _SCREENED
    widths = (problem.upper - problem.lower)[:, None]
    points = problem.lower[:, None] + shares * widths
    # Half are even in the value itself, in case the answer is near the top of a wide range.
    points[:, ::2] = [
        scale.unknown(scale.low + row * (scale.high - scale.low))
        for scale, row in zip(scales.values(), shares[:, ::2], strict=True)
    ]
    points = points[:, np.argsort(losses_at(setting, points, problem.observations.first_dispersions()))]
    distances = np.linalg.norm((points / widths)[:, :, None] - (points / widths)[:, None, :], axis=0)
    neighbours = np.argsort(distances, axis=1)[:, : _NEIGHBOURS + 1]
    valleys = np.flatnonzero(neighbours.min(axis=1) == np.arange(_SCREENED))[:_VALLEY_STARTS]
    yield from points.T[np.union1d(np.arange(_BEST_STARTS + len(scales)), valleys)]


def _along_each_unknown(setting: Setting, fit: Fit) -> list[Floats]:
    """The other dips on a line through the fit. Random starts miss some of a phase's or a period's many optima."""
    dips = []
    for index in range(len(fit.unknowns)):
        points, losses = line_through(setting, fit, index, _ALONG_A_LINE)
        is_a_dip = (losses[1:-1] < losses[:-2] - _RIPPLE) & (losses[1:-1] <= losses[2:])
        dips += list(points.T[sorted(np.flatnonzero(is_a_dip) + 1, key=losses.__getitem__)[:_VALLEY_STARTS]])
    return dips


def _swapped(setting: Setting, fit: Fit) -> list[Floats]:
    """Data often fix the rates of stages in a row but not their order, so try each two values the other way round."""
    values = setting.values(fit.unknowns)
    points = []
    for first, second in combinations(values, 2):
        swapped = values | {first: values[second], second: values[first]}
        if all(low <= swapped[name] <= high for name, (low, high) in setting.ranges.items()):
            points.append([scale.unknown(swapped[name]) for name, scale in setting.scales.items()])
    losses = losses_at(setting, np.array([fit.unknowns, *points]).T, fit.dispersions)
    return [np.array(point) for point, loss in zip(points, losses[1:], strict=True) if loss < losses[0] + ALLOWED_FALL]
