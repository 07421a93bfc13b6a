"""Observed values and how they scatter round a model's means."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import betaln, gammaln, xlog1py, xlogy

from contagio.base.arrays import Flags, Floats, Integers

# A mean of zero would make any count impossible, and leave the optimiser no slope.
_SMALLEST_MEAN = 1e-12
# From as good as Poisson to a standard deviation of ten times the mean.
DISPERSION_RANGE = (1e-8, 100.0)
# A dispersion is sought on a grid of so many points, and then to this tolerance in its logarithm. It stays at the
# lowest unless that gains this much log-likelihood.
_DISPERSION_GRID = 13
_DISPERSION_TOLERANCE = 1e-4
_LEAST_GAIN = 1e-7
# Within this share of the mean the deviance cancels to noise, and Pearson's residual, which equals it there, is used.
_CLOSE = 1e-5
# No deviation is taken to be below this share of the largest observation, which only a perfect fit would ask for.
_LEAST_DEVIATION = 1e-14


@dataclass(frozen=True)
class Observations:
    """Cells with no gaps. Those of one stream share a dispersion.

    A count with mean m and dispersion d has the variance m + d m². For the normal family d is the variance itself.
    Cells with the same number in `totals` split a known total between them; a free cell has -1 there.
    `known_variances` has one for each stream of the normal family, or NaN where it is to be estimated.
    """

    values: Floats
    streams: Integers
    totals: Integers
    family: str
    known_variances: Floats | float = np.nan

    @property
    def estimated(self) -> Flags:
        """The streams whose dispersion is an unknown."""
        return np.isnan(self.known_variances) & np.full(self.streams.max() + 1, self.family != "poisson")

    def first_dispersions(self) -> Floats:
        count = self.streams.max() + 1
        if self.family == "normal":
            squares = [np.mean(self.values[self.streams == stream] ** 2) or 1.0 for stream in range(count)]
            return np.where(self.estimated, squares, self.known_variances)
        return np.full(count, 0.02 if self.family == "negbin" else 0.0)

    def variances(self, means: Floats, dispersions: Floats) -> Floats:
        dispersion = dispersions[self.streams]
        if self.family == "normal":
            return dispersion
        means = np.maximum(means, _SMALLEST_MEAN)
        return means * (1 + dispersion * means)

    def residuals(self, means: Floats, dispersions: Floats) -> tuple[Floats, Floats]:
        """Signed roots of the deviance, whose sum of squares is least at the best fit, and their slopes in the mean."""
        spread = np.sqrt(self.variances(means, dispersions))
        if self.family == "normal":
            return (means - self.values) / spread, 1 / spread
        y = self.values
        m = np.maximum(means, _SMALLEST_MEAN)
        d = np.maximum(dispersions[self.streams], 1e-30)
        with np.errstate(all="ignore"):
            half = xlog1py(y, np.maximum((y - m) / m, -1 + 1e-16)) - (y + 1 / d) * np.log1p(d * (y - m) / (1 + d * m))
            roots = np.sign(m - y) * np.sqrt(2 * np.maximum(half, 0))
            close = np.abs(m - y) < _CLOSE * m
            return np.where(close, (m - y) / spread, roots), np.where(close, 1 / spread, (m - y) / (spread**2 * roots))

    def as_least_squares(self, means: Floats, slopes: Floats, dispersions: Floats) -> tuple[Floats, Floats]:
        """Terms whose squares add up to twice minus the log-likelihood, but for a constant, and their slopes."""
        residuals, weights = self.residuals(means, dispersions)
        return residuals, weights[:, None] * slopes

    def log_likelihoods(self, means: Floats, dispersions: Floats) -> Floats:
        return _log_density(self.family, self.values, means, dispersions[..., self.streams])

    def simulated(self, means: Floats, dispersions: Floats, random: np.random.Generator) -> Floats:
        dispersion = dispersions[..., self.streams]
        if self.family == "normal":
            return random.normal(means, np.sqrt(dispersion))
        means = np.clip(means, 0, 1e15)
        if self.family == "negbin":
            means = means * random.gamma(1 / dispersion, dispersion, means.shape)
        return 1.0 * random.poisson(means)

    def best_dispersions(self, means: Floats, dispersions: Floats, leverages: Floats | None) -> Floats:
        """The most likely dispersions. Given leverages, they allow for what the fit absorbed (Cox and Reid, 1987)."""
        if self.family == "poisson":
            return dispersions
        absorbed = np.zeros_like(means) if leverages is None else leverages + self._fixed_by_totals(means, dispersions)
        best = dispersions.copy()
        for stream in np.flatnonzero(self.estimated):
            chosen = self.streams == stream
            y = self.values[chosen]
            m = means[chosen]
            h = absorbed[chosen]
            if self.family == "normal":
                best[stream] = max(np.sum((y - m) ** 2) / max(len(y) - h.sum(), 1), 1e-20 * np.mean(y**2), 1e-300)
            else:
                best[stream] = _count_dispersion(y, np.maximum(m, _SMALLEST_MEAN), np.minimum(h, 1))
        return best

    def _fixed_by_totals(self, means: Floats, dispersions: Floats) -> Floats:
        weights = np.maximum(means, _SMALLEST_MEAN) ** 2 / self.variances(means, dispersions)
        return np.where(self.totals >= 0, weights / np.bincount(self.totals + 1, weights)[self.totals + 1], 0.0)


@dataclass(frozen=True)
class ModelledErrors(Observations):
    """Normal errors whose deviations come from the model, so that no stream has a dispersion of its own.

    The model's `means` are twice as many as the cells: the expected cells, and then each deviation's logarithm.
    """

    family: str = "normal"
    known_variances: Floats | float = 1.0

    @property
    def _least(self) -> float:
        return _LEAST_DEVIATION * (np.abs(self.values).max() or 1.0)

    def _parts(self, means: Floats) -> tuple[Floats, Floats]:
        expected, logarithms = np.split(means, 2, axis=-1)
        return expected, np.exp(logarithms)

    def variances(self, means: Floats, dispersions: Floats) -> Floats:
        # One cell tells as much about the logarithm of its deviation as a measurement with variance 1/2 would.
        return np.append(self._parts(means)[1] ** 2, np.full(len(self.values), 0.5))

    def residuals(self, means: Floats, dispersions: Floats) -> tuple[Floats, Floats]:
        expected, deviations = self._parts(means)
        return (expected - self.values) / deviations, 1 / deviations

    def as_least_squares(self, means: Floats, slopes: Floats, dispersions: Floats) -> tuple[Floats, Floats]:
        """The sum of squares and its gradient are exact, and the curvature is near to Fisher's information.

        After the residuals come terms that are 0 and only add the deviations' curvature. The last term holds the
        deviations' own share of the likelihood, and of the gradient.
        """
        residuals, weights = self.residuals(means, dispersions)
        of_cells, of_deviations = np.split(slopes, 2)
        last = np.sqrt(1 + 2 * np.sum(np.maximum(-np.log(weights * self._least), 0)))
        return np.concatenate([residuals, np.zeros_like(residuals), [last]]), np.vstack(
            [weights[:, None] * of_cells, np.sqrt(2) * of_deviations, (1 - residuals**2) @ of_deviations / last]
        )

    def log_likelihoods(self, means: Floats, dispersions: Floats) -> Floats:
        expected, deviations = self._parts(means)
        return _log_density("normal", self.values, expected, deviations**2)

    def simulated(self, means: Floats, dispersions: Floats, random: np.random.Generator) -> Floats:
        return random.normal(*self._parts(means))


def _count_dispersion(y: Floats, m: Floats, absorbed: Floats) -> float:
    def loss(log_dispersion: float | Floats) -> Floats:
        d = np.exp(log_dispersion)[..., None]
        return -(_log_density("negbin", y, m, d) + 0.5 * absorbed * np.log1p(d * m)).sum(axis=-1)

    low, high = np.log(DISPERSION_RANGE)
    # The loss is flat far below its dip, where a local search would lose its way.
    grid = np.linspace(low, high, _DISPERSION_GRID)
    nearest = int(np.argmin(loss(grid)))
    bounds = (grid[max(nearest - 1, 0)], grid[min(nearest + 1, len(grid) - 1)])
    found = minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": _DISPERSION_TOLERANCE})
    return float(np.exp(found.x if found.fun < loss(low) - _LEAST_GAIN else low))


def _log_density(family: str, y: Floats, means: Floats, dispersion: Floats) -> Floats:
    if family == "normal":
        return -0.5 * ((y - means) ** 2 / dispersion + np.log(2 * np.pi * dispersion))
    m = np.maximum(means, _SMALLEST_MEAN)
    if family == "poisson":
        return xlogy(y, m) - m - gammaln(y + 1)
    size = 1 / dispersion
    return -betaln(size, y + 1) - np.log(size + y) - size * np.log1p(m / size) + xlogy(y, m / (size + m))
