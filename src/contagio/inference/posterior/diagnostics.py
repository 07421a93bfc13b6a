"""R-hat and effective size, after Vehtari and others (2021), for draws shaped (ensembles, steps, walkers).

Walkers of one ensemble are not independent, so it is whole ensembles that are compared.
"""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from contagio.base.arrays import Floats

# A warning is given above this R-hat, or below this effective number of draws.
GOOD_RHAT = 1.01
GOOD_SIZE = 400


def rhat(draws: Floats) -> float:
    """The larger of that for the centre and that for the spread."""
    found = []
    for own in (draws, np.abs(draws - np.median(draws))):
        halves = _halved(_normal_scores(own)).reshape(2 * len(own), -1)
        found.append(np.sqrt(1 + halves.mean(axis=1).var(ddof=1) / max(halves.var(axis=1).mean(), 1e-12)))
    return float(max(found))


def effective_size(draws: Floats) -> float:
    """The least of that for the bulk and those for the two limits."""
    low, high = np.quantile(draws, [0.025, 0.975])
    return min(map(_size_for_the_mean, (_normal_scores(draws), 1.0 * (draws <= low), 1.0 * (draws >= high))))


def _normal_scores(draws: Floats) -> Floats:
    return ndtri((rankdata(draws).reshape(draws.shape) - 3 / 8) / (draws.size + 1 / 4))


def _halved(draws: Floats) -> Floats:
    steps = draws.shape[1] // 2
    return np.concatenate([draws[:, :steps], draws[:, -steps:]])


def _size_for_the_mean(draws: Floats) -> float:
    """From the autocorrelation of each ensemble's mean, cut off by Geyer's rule."""
    means = _halved(draws).mean(axis=2)
    steps = means.shape[1]
    spectrum = np.abs(np.fft.rfft(means - means.mean(axis=1, keepdims=True), 2 * steps)) ** 2
    covariances = np.fft.irfft(spectrum)[:, :steps].mean(axis=0) / steps + means.mean(axis=1).var(ddof=1)
    pairs = covariances[: steps // 2 * 2].reshape(-1, 2).sum(axis=1)
    variance = (2 * np.minimum.accumulate(pairs).clip(0).sum() - covariances[0]) / means.size
    return float(min(draws.var() / variance, draws.size)) if variance > 0 else 1.0
