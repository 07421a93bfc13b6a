"""Allowing for a variance that is estimated from the same few values as the parameters.

For one series and a model that is linear in its unknowns, this gives Student's intervals exactly.
"""

import numpy as np
from scipy.special import stdtrit

from contagio.base.arrays import Floats
from contagio.inference.observations import Observations
from contagio.inference.uncertain import Z95


def _spare_cells(observations: Observations, unknowns: int) -> Floats:
    """The degrees of freedom of each stream, with the unknowns shared among the streams by their length."""
    return np.maximum(np.bincount(observations.streams) * (1 - unknowns / len(observations.values)), 1.0)


def students_root(observations: Observations, unknowns: int) -> float:
    """The root of the deviance at a 95% limit, were the errors normal. Each further variance costs one more cell."""
    estimated = observations.estimated
    if not estimated.any():
        return Z95
    cells = np.bincount(observations.streams)[estimated].sum()
    spare = max(_spare_cells(observations, unknowns)[estimated].sum() - (estimated.sum() - 1), 1.0)
    return float(np.sqrt(cells * np.log1p(stdtrit(spare, 0.975) ** 2 / spare)))


def root_at_the_limit(observations: Observations, unknowns: int) -> float:
    return students_root(observations, unknowns) if observations.family == "normal" else Z95


def drawn_dispersions(
    observations: Observations, unknowns: int, likeliest: Floats, random: np.random.Generator, draws: int
) -> Floats:
    """Variances (draws, streams) that could have left residuals as small as these."""
    if observations.family != "normal" or not observations.estimated.any():
        return np.tile(likeliest, (draws, 1))
    chance = random.chisquare(_spare_cells(observations, unknowns), (draws, len(likeliest)))
    return likeliest * np.where(observations.estimated, np.bincount(observations.streams) / chance, 1.0)
