"""The many refits behind a fit's intervals: profiles, the bootstrap, and the prediction band."""

from dataclasses import replace

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import ComputationError
from contagio.engine.parallel import Workers
from contagio.inference.fitter import Fit, optimise, settle
from contagio.inference.model_fit import Setting
from contagio.inference.profiles import profile_limit

_REFITS_A_TASK = 10
_PREDICTIONS = 4000
Point = tuple[Setting, Floats, Floats]


def _restored(point: Point) -> Fit:
    setting, unknowns, dispersions = point
    return Fit(setting.problem, unknowns, dispersions, np.empty(0))


def with_profiles(
    setting: Setting, best: Fit, pool: Workers
) -> tuple[Fit, dict[str, tuple[float | None, float | None]]]:
    """Each parameter's limits. A profile sometimes walks into a better optimum, and then all starts again from
    there."""
    tasks = [(index, side) for index in range(len(setting.ranges)) for side in (-1, 1)]
    for _attempt in range(4):
        found = pool.map(_limit, tasks, (setting, best.unknowns, best.dispersions))
        better = [settle(replace(best, unknowns=unknowns), False) for _end, unknowns in found if unknowns is not None]
        if not better:
            break
        best = min([best, *better], key=lambda fit: fit.objective)
    ends = [end for end, _unknowns in found]
    return best, {name: (ends[2 * index], ends[2 * index + 1]) for index, name in enumerate(setting.ranges)}


def _limit(task: tuple[int, int], point: Point) -> tuple[float | None, Floats | None]:
    (index, side), setting, fit = task, point[0], _restored(point)
    limit, there = profile_limit(fit, index, side, refit_dispersions=setting.family != "poisson")
    if there.objective < fit.objective - 1e-3:
        return None, there.unknowns
    # A limit set by the end of another parameter's range is the user's, not the data's.
    held = setting.at_artificial_bound(there.unknowns) & (np.arange(len(fit.unknowns)) != index)
    return None if limit is None or held.any() else float(list(setting.scales.values())[index].value(limit)), None


def _simulated(fit: Fit, means: Floats, random: np.random.Generator) -> Floats:
    observations = fit.problem.observations
    dispersions = fit.dispersions[observations.streams]
    if observations.family == "normal":
        return random.normal(means, np.sqrt(dispersions))
    means = np.clip(means, 0, 1e15)
    return 1.0 * random.poisson(
        means * random.gamma(1 / dispersions, dispersions, means.shape) if observations.family == "negbin" else means
    )


def bootstrap(setting: Setting, best: Fit, count: int, tangled: bool, seed: int, pool: Workers) -> Floats:
    """The unknowns (unknowns, refits) fitted to data simulated from the fit."""
    tasks = [
        (range(first, min(first + _REFITS_A_TASK, count)), tangled, seed) for first in range(0, count, _REFITS_A_TASK)
    ]
    parts = pool.map(_refits, tasks, (setting, best.unknowns, best.dispersions))
    return np.array([unknowns for part in parts for unknowns in part]).reshape(-1, len(best.unknowns)).T


def _refits(task: tuple[range, bool, int], point: Point) -> list[Floats]:
    (indices, tangled, seed), best, found = task, _restored(point), []
    for index in indices:
        random = np.random.default_rng([seed, index])
        problem = replace(
            best.problem, observations=replace(best.problem.observations, values=_simulated(best, best.means, random))
        )
        tries = [best.unknowns]
        # From the same start every refit would stay at one spot on a ridge, and hide it.
        tries += (
            [np.clip(best.unknowns + random.normal(0, 1, len(best.unknowns)), problem.lower, problem.upper)]
            if tangled
            else []
        )
        try:
            fits = [
                fit
                for start in tries
                if (fit := optimise(replace(best, problem=problem, unknowns=start), tolerance=1e-7))
            ]
            if fits:
                fit = fits[-1] if fits[-1].objective < fits[0].objective + 0.01 else fits[0]
                found.append(
                    (fit if problem.observations.family == "poisson" else settle(fit, False, precision=0.02)).unknowns
                )
        except ComputationError:
            continue
    return found


def prediction_band(setting: Setting, best: Fit, draws: Floats, seed: int) -> tuple[Floats, Floats]:
    """Where 95% of new observations would fall, allowing for the parameters' uncertainty."""
    random = np.random.default_rng([seed, 0, 1])
    if draws.shape[1] >= 20:
        means = setting.expected(draws).T
    else:
        means = (
            best.means
            + random.normal(size=(400, len(best.unknowns))) @ (best.problem.linearise(best.unknowns)[1] @ best.factor).T
        )
    means = means[np.isfinite(means).all(axis=1)]
    repeats = max(1, min(_PREDICTIONS, 10_000_000 // means.shape[1]) // len(means))
    low, high = np.quantile(_simulated(best, np.repeat(means, repeats, axis=0), random), [0.025, 0.975], axis=0)
    return low, high
