"""The many refits behind a fit's bootstrap, and its prediction band."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import ComputationError
from contagio.engine.parallel import Workers
from contagio.inference.fitter import Fit, optimise, settle
from contagio.inference.model_fit import Setting
from contagio.inference.observations import Observations

_REFITS_A_TASK = 10
_PREDICTIONS = 4000
# The setting, and the unknowns and dispersions of each optimum.
_Shared = tuple[Setting, list[tuple[Floats, Floats]]]


def _simulated(observations: Observations, means: Floats, by_stream: Floats, random: np.random.Generator) -> Floats:
    dispersions = by_stream[..., observations.streams]
    if observations.family == "normal":
        return random.normal(means, np.sqrt(dispersions))
    means = np.clip(means, 0, 1e15)
    return 1.0 * random.poisson(
        means * random.gamma(1 / dispersions, dispersions, means.shape) if observations.family == "negbin" else means
    )


def bootstrap(setting: Setting, optima: Sequence[Fit], count: int, tangled: bool, seed: int, pool: Workers) -> Floats:
    """The unknowns (unknowns, refits) fitted to data simulated from the optima, which share out by their likelihood."""
    weights = np.cumsum([np.exp(optima[0].objective - fit.objective) for fit in optima])
    sources = np.searchsorted(weights / weights[-1], (np.arange(count) + 0.5) / max(count, 1)).tolist()
    refits = list(enumerate(sources))
    tasks = [(refits[first : first + _REFITS_A_TASK], tangled, seed) for first in range(0, count, _REFITS_A_TASK)]
    parts = pool.map(_refits, tasks, (setting, [(fit.unknowns, fit.dispersions) for fit in optima]))
    return np.array([unknowns for part in parts for unknowns in part]).reshape(-1, len(setting.ranges)).T


def _refits(task: tuple[list[tuple[int, int]], bool, int], shared: _Shared) -> list[Floats]:
    (refits, tangled, seed), (setting, points), found = task, shared, []
    optima = [setting.fit_at(*point) for point in points]
    for index, source in refits:
        best = optima[source]
        random = np.random.default_rng([seed, index])
        cells = _simulated(best.problem.observations, best.means, best.dispersions, random)
        problem = replace(best.problem, observations=replace(best.problem.observations, values=cells))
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
    cells = _simulated(best.problem.observations, np.repeat(means, repeats, axis=0), best.dispersions, random)
    low, high = np.quantile(cells, [0.025, 0.975], axis=0)
    return low, high


def predictive_band(setting: Setting, unknowns: Floats, dispersions: Floats, seed: int) -> tuple[Floats, Floats]:
    """The same from a posterior's draws, each with its own dispersions."""
    observations = setting.problem.observations
    count = max(100, 10_000_000 // len(observations.values))
    means = setting.expected(unknowns[:, :count]).T
    cells = _simulated(observations, means, dispersions[:count], np.random.default_rng([seed, 0, 1]))
    low, high = np.quantile(cells, [0.025, 0.975], axis=0)
    return low, high
