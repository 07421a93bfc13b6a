"""What a fit reports of its posterior."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import Notice
from contagio.base.messages import _
from contagio.engine.parallel import Workers
from contagio.inference.fitter import Fit
from contagio.inference.model_fit import Setting
from contagio.inference.posterior.density import Density
from contagio.inference.posterior.diagnostics import GOOD_RHAT, GOOD_SIZE, effective_size, rhat
from contagio.inference.posterior.priors import Prior
from contagio.inference.posterior.sampling import sample
from contagio.inference.result import PosteriorParameter

_KEPT = 4_000
# A limit this near to the end of its range, as a share of the interval, was set by that end.
_NEAR_AN_END = 0.06
# Past this, the ensembles are not even drawing from the same distribution.
_USELESS_RHAT = 1.1


@dataclass(frozen=True)
class Posterior:
    """`unknowns` (unknowns, draws) and `dispersions` (draws, streams) are in no order, so any part of them is a sample.

    `at_range_ends` has, for a parameter that only its range limits, the draws nearest to those ends.
    """

    parameters: dict[str, PosteriorParameter]
    priors: Mapping[str, Prior]
    unknowns: Floats
    dispersions: Floats
    most_probable: Floats
    at_range_ends: dict[str, list[Floats]]

    def notices(self) -> Iterator[Notice]:
        if poor := [name for name, own in self.parameters.items() if own.rhat > GOOD_RHAT or own.ess < GOOD_SIZE]:
            message = _(
                "The sampler has not settled for {names}, so the posterior cannot be relied on. Narrow the ranges, add "
                "priors, or estimate fewer parameters.",
                names=poor,
            )
            is_mild = all(own.rhat < _USELESS_RHAT for own in self.parameters.values())
            yield Notice("poor_mixing", message, "caution" if is_mild else None)
        if self.at_range_ends:
            message = _(
                "The posterior of {names} reaches the end of its range, so that end sets the interval, and the data do "
                "not. Widen the range, or give a prior that is not uniform.",
                names=list(self.at_range_ends),
            )
            yield Notice("posterior_at_bound", message)


def posterior_of(
    setting: Setting, priors: Mapping[str, Prior], optima: Sequence[Fit], seed: int, pool: Workers
) -> Posterior:
    density = Density(setting, priors)
    chains = sample(density, optima, seed, pool)
    points = chains.points.reshape(-1, chains.points.shape[-1])
    parameters, at_range_ends = {}, {}
    for index, (name, scale) in enumerate(setting.scales.items()):
        own = chains.points[..., index]
        middle, low, high = np.quantile(own, [0.5, 0.025, 0.975])
        value, first, last = scale.value(np.array([middle, low, high])).tolist()
        parameters[name] = PosteriorParameter(value, first, last, rhat(own), effective_size(own))
        is_near = np.abs(density.box[:, index] - [low, high]) < _NEAR_AN_END * (high - low)
        is_set_by_range = is_near & setting.guessed_ends[:, index]
        if is_set_by_range.any() and priors[name].is_flat:
            nearest = np.array([own.argmin(), own.argmax()])[is_set_by_range]
            at_range_ends[name] = list(points[nearest, : len(priors)])
    kept = np.random.default_rng(seed).choice(len(points), _KEPT, replace=False)
    most_probable = points[chains.densities.argmax(), : len(priors)]
    return Posterior(parameters, priors, *density.parts(points[kept]), most_probable, at_range_ends)
