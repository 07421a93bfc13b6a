"""Draws by emcee, from independent ensembles that are each tempered from a broad start into the posterior."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import emcee
import numpy as np
from scipy.special import logsumexp

from contagio.base.arrays import Floats
from contagio.base.errors import ComputationError
from contagio.base.messages import _
from contagio.engine.parallel import Workers
from contagio.inference.fitter import Fit
from contagio.inference.posterior.density import Density
from contagio.inference.posterior.diagnostics import GOOD_RHAT, effective_size, rhat

# Independent of one another, so that R-hat can compare them.
_ENSEMBLES = 4
# Half of an ensemble is solved at once, and the solver takes 64 runs side by side.
_FEWEST_WALKERS = 128
_WALKERS_AN_UNKNOWN = 8
_MOST_STAGES = 100
_STEPS_A_STAGE = 8
# Each stage of tempering keeps this share of the walkers' effective number.
_KEPT_SHARE = 0.6
# A run doubles in length until the ensembles agree and there are so many effective draws.
_FIRST_STEPS = 200
_MOST_DOUBLINGS = 4
_WANTED_SIZE = 2_000
# The start is this many times as wide as the likelihood's curvature suggests.
_WIDENING = 2.0


@dataclass(frozen=True)
class Chains:
    """`points` is (ensembles, steps, walkers, dimensions), and `densities` has the first three of those axes."""

    points: Floats
    densities: Floats

    def has_mixed(self) -> bool:
        every = np.moveaxis(self.points, -1, 0)
        return all(rhat(own) < GOOD_RHAT and effective_size(own) > _WANTED_SIZE for own in every)


class _Start:
    """Half is even over the ranges, and half lies round the optima, which might be too narrow to be found by chance."""

    def __init__(self, density: Density, optima: Sequence[Fit]) -> None:
        self._density = density
        self._widths = np.ptp(density.box, axis=0)
        self._centres = np.array([density.point(fit.unknowns, fit.dispersions) for fit in optima])
        self._factors = [self._factor(fit) for fit in optima]

    def _factor(self, fit: Fit) -> Floats:
        count = len(fit.unknowns)
        factor = np.eye(len(self._widths))
        directions, sizes, _right = np.linalg.svd(fit.factor / self._widths[:count, None])
        # What the data leave open is as wide as its range, and no wider.
        factor[:count, :count] = self._widths[:count, None] * directions * np.minimum(_WIDENING * sizes, 0.3)
        return factor

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        points = self._density.box[0] + self._widths * random.random((count, len(self._widths)))
        for row in range(0, count, 2):
            own = random.integers(len(self._centres))
            points[row] = self._centres[own] + self._factors[own] @ random.standard_normal(len(self._widths))
        return points

    def __call__(self, points: Floats) -> Floats:
        parts = [np.where(self._density.holds(points), -np.log(self._widths).sum(), -np.inf)]
        for centre, factor in zip(self._centres, self._factors, strict=True):
            scores = np.linalg.solve(factor, (points - centre).T)
            volume = np.linalg.slogdet(factor)[1] + len(centre) / 2 * np.log(2 * np.pi)
            parts.append(-0.5 * (scores**2).sum(axis=0) - volume - np.log(len(self._centres)))
        return logsumexp(parts, axis=0)


def sample(density: Density, optima: Sequence[Fit], seed: int, pool: Workers) -> Chains:
    """Runs twice as long each time, until the ensembles agree. What went before is then the warm-up."""
    start = _Start(density, optima)
    walkers = pool.map(_tempered, [(seed, index) for index in range(_ENSEMBLES)], (density, start))
    for doubling in range(_MOST_DOUBLINGS + 1):
        tasks = [(own, doubling, (seed, index, doubling + 1)) for index, own in enumerate(walkers)]
        chains = Chains(*map(np.array, zip(*pool.map(_continued, tasks, density), strict=True)))
        walkers = list(chains.points[:, -1])
        if doubling and chains.has_mixed():
            break
    return chains


def _continued(task: tuple[Floats, int, tuple[int, ...]], density: Density) -> tuple[Floats, Floats]:
    walkers, doubling, seed = task
    return _moved(density, walkers, _FIRST_STEPS, np.random.default_rng(seed), thinning=2**doubling)


def _moved(
    density: Callable[[Floats], Floats], walkers: Floats, steps: int, random: np.random.Generator, thinning: int = 1
) -> tuple[Floats, Floats]:
    usual = 2.38 / np.sqrt(2 * walkers.shape[1])
    # A whole difference between two walkers carries a third from one mode to another. Short ones follow a bent ridge.
    moves = [(emcee.moves.DEMove(0.1, usual), 0.5), (emcee.moves.DEMove(gamma0=1.0), 0.2)]
    moves += [(emcee.moves.DEMove(0.3, usual / 5), 0.3)]
    sampler = emcee.EnsembleSampler(*walkers.shape, density, moves=moves, vectorize=True)
    state = emcee.State(walkers, random_state=np.random.RandomState(random.integers(2**32)).get_state())
    sampler.run_mcmc(state, steps, thin_by=thinning, skip_initial_state_check=True)
    return sampler.get_chain(), sampler.get_log_prob()


def _tempered(seed: tuple[int, int], shared: tuple[Density, _Start]) -> Floats:
    """Walkers that are shared out among the modes by their weight, and of which none is stranded far from them."""
    density, start = shared
    random = np.random.default_rng(seed)
    count = max(_FEWEST_WALKERS, _WALKERS_AN_UNKNOWN * density.box.shape[1])
    walkers = start.draw(8 * count, random)
    heat = 0.0
    for stage in range(1, _MOST_STAGES + 1):
        gains = density(walkers) - start(walkers)
        if np.isfinite(gains).sum() <= density.box.shape[1]:
            raise ComputationError(_("The model cannot be solved for most values in the ranges. Narrow them."))
        step = 1 - heat if stage == _MOST_STAGES else _longest_step(gains, 1 - heat)
        is_last = step == 1 - heat
        heat = heat + step
        # Evenly spaced marks, so that resampling adds little chance of its own.
        shares = np.cumsum(_weights(gains, step))
        walkers = walkers[np.searchsorted(shares / shares[-1], (np.arange(count) + random.random()) / count)]
        if is_last:
            break
        walkers = _moved(_between(start, density, heat), walkers, _STEPS_A_STAGE, random)[0][-1]
    return walkers


def _between(start: _Start, density: Density, heat: float) -> Callable[[Floats], Floats]:
    return lambda points: (1 - heat) * start(points) + heat * density(points)


def _weights(gains: Floats, step: float) -> Floats:
    return np.exp(step * (gains - gains.max()))


def _longest_step(gains: Floats, step: float) -> float:
    gains = gains[np.isfinite(gains)]
    while (weights := _weights(gains, step)).sum() ** 2 < _KEPT_SHARE * len(gains) * (weights @ weights):
        step *= 0.8
    return step
