"""The many refits behind a fit's bootstrap, and its prediction band."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import ComputationError
from contagio.engine.parallel import Workers
from contagio.inference.fitter import FOR_A_REFIT, Fit, optimise, settle
from contagio.inference.model_fit import Setting
from contagio.inference.short_series import drawn_dispersions

# Enough to repay sending a task to a worker.
_REFITS_A_TASK = 10
# The optimiser's, on the objective. A refit is one draw of many, and needs less than the fit itself.
_REFIT_TOLERANCE = 1e-7
# A refit from a scattered start is preferred, unless its log-likelihood is worse by this much.
_AS_GOOD = 0.01
# The draws behind a prediction band. A long series gets fewer, to bound the memory.
_PREDICTIONS = 4000
_FEWEST_PREDICTIONS = 100
_PREDICTED_CELLS = 10_000_000
_LINEAR_DRAWS = 400
# The setting, and the unknowns and dispersions of each optimum.
_Shared = tuple[Setting, list[tuple[Floats, Floats]]]


def bootstrap(setting: Setting, optima: Sequence[Fit], count: int, tangled: bool, seed: int, pool: Workers) -> Floats:
    """The unknowns (unknowns, refits) fitted to data simulated from the optima, which share out by their likelihood."""
    weights = np.cumsum([np.exp(optima[0].objective - fit.objective) for fit in optima])
    sources = np.searchsorted(weights / weights[-1], (np.arange(count) + 0.5) / max(count, 1)).tolist()
    refits = list(enumerate(sources))
    tasks = [(refits[first : first + _REFITS_A_TASK], tangled, seed) for first in range(0, count, _REFITS_A_TASK)]
    parts = pool.map(_refits, tasks, (setting, [(fit.unknowns, fit.dispersions) for fit in optima]))
    return (
        np.array([unknowns for part in parts for unknowns in part]).reshape(sum(map(len, parts)), len(setting.ranges)).T
    )


def _refits(task: tuple[list[tuple[int, int]], bool, int], shared: _Shared) -> list[Floats]:
    refits, tangled, seed = task
    setting, points = shared
    found = []
    optima = [setting.fit_at(*point) for point in points]
    for index, source in refits:
        best = optima[source]
        random = np.random.default_rng([seed, index])
        dispersions = drawn_dispersions(best.problem.observations, len(best.unknowns), best.dispersions, random, 1)[0]
        cells = best.problem.observations.simulated(best.means, dispersions, random)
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
                if (fit := optimise(replace(best, problem=problem, unknowns=start), tolerance=_REFIT_TOLERANCE))
            ]
            if fits:
                fit = fits[-1] if fits[-1].objective < fits[0].objective + _AS_GOOD else fits[0]
                found.append(
                    (settle(fit, False, precision=FOR_A_REFIT) if setting.estimates_dispersions else fit).unknowns
                )
        except ComputationError:
            continue
    return found


def means_near(best: Fit, seed: int) -> Floats:
    """Expected cells (draws, cells) as they would vary if the model were linear, for want of refits."""
    scores = np.random.default_rng([seed, 0, 2]).normal(size=(_LINEAR_DRAWS, len(best.unknowns)))
    return best.means + scores @ (best.problem.linearise(best.unknowns)[1] @ best.factor).T


def draws_that_fit(setting: Setting) -> int:
    """How many draws a prediction band uses."""
    return max(_FEWEST_PREDICTIONS, min(_PREDICTIONS, _PREDICTED_CELLS // len(setting.problem.observations.values)))


def prediction_band(setting: Setting, means: Floats, dispersions: Floats, seed: int) -> tuple[Floats, Floats]:
    """Where 95% of new observations would fall, from draws of the means (draws, cells) and of the dispersions."""
    solved = np.flatnonzero(np.isfinite(means).all(axis=1))
    chosen = np.repeat(solved, max(1, draws_that_fit(setting) // len(solved)))
    dispersions = np.broadcast_to(dispersions, (len(means), len(setting.streams)))
    random = np.random.default_rng([seed, 0, 1])
    cells = setting.problem.observations.simulated(means[chosen], dispersions[chosen], random)
    low, high = np.quantile(cells, [0.025, 0.975], axis=0)
    return low, high
