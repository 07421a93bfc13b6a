"""Quantities derived from a fit, with their uncertainty carried to first order."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import betainc, expit, logit

from contagio.base.arrays import Flags, Floats
from contagio.base.values import Estimate
from contagio.inference.fitter import Fit

Z95 = 1.959963984540054
Scale = Literal["log", "logit", "plain"]
# Limits further than a factor of 30 from the value describe the approximation, not the data.
_WIDEST = np.log(30)
# Slopes are taken over this share of a standard deviation.
_STEP = 1e-2
# No limit of a count lies further out than this many times its mean.
_FURTHEST_COUNT = 1e4
# The nodes of the quadrature over an uncertain mean. Half of them weigh next to nothing, and are dropped.
_QUADRATURE_NODES = 61
_LEAST_WEIGHT = 1e-10


@dataclass(frozen=True)
class Uncertain:
    """Values, each with its response to every independent source of error: `loadings` is (values, sources)."""

    value: Floats
    loadings: Floats

    def __getitem__(self, rows: Any) -> "Uncertain":
        return Uncertain(self.value[rows], self.loadings[rows])

    def __add__(self, other: "Uncertain") -> "Uncertain":
        return Uncertain(self.value + other.value, self.loadings + other.loadings)

    def __mul__(self, other: "Uncertain") -> "Uncertain":
        return Uncertain(
            self.value * other.value, self.loadings * other.value[:, None] + other.loadings * self.value[:, None]
        )

    def __truediv__(self, other: "Uncertain") -> "Uncertain":
        with np.errstate(all="ignore"):
            ratio = self.value / other.value
            return Uncertain(ratio, (self.loadings - ratio[:, None] * other.loadings) / other.value[:, None])

    def scaled(self, factors: Floats) -> "Uncertain":
        return Uncertain(self.value * factors, self.loadings * factors[:, None])

    def with_sources(self, loadings: Floats) -> "Uncertain":
        return Uncertain(self.value, np.hstack([self.loadings, loadings]))

    @property
    def deviation(self) -> Floats:
        return np.sqrt(np.sum(self.loadings**2, axis=1))

    def estimates(self, scale: Scale = "log") -> list[Estimate | None]:
        """95% intervals that are symmetric on the given scale. An unknown value is None."""
        value = self.value
        reach = Z95 * self.deviation
        with np.errstate(all="ignore"):
            if scale == "plain":
                low, high = value - reach, value + reach
            else:
                there, back, slope = (np.log, np.exp, value) if scale == "log" else (logit, expit, value * (1 - value))
                reach = np.where(reach == 0, 0.0, reach / slope)
                reach = np.where((reach >= 0) & (reach <= _WIDEST), reach, np.nan)
                low, high = back(there(value) - reach), back(there(value) + reach)
        return [_estimate(*row) for row in zip(value, low, high, strict=True)]


def _estimate(value: float, low: float, high: float) -> Estimate | None:
    if not np.isfinite(value):
        return None
    if not np.isfinite(low + high):
        return Estimate(float(value))
    return Estimate(float(value), float(min(low, value)), float(max(high, value)))


def summed(parts: Sequence[Uncertain], shared: int) -> Uncertain:
    """The first `shared` sources of error are the same in all parts, and the rest are each part's own."""
    common = np.sum([part.loadings[:, :shared] for part in parts], axis=0)
    loadings = np.hstack([common, *(part.loadings[:, shared:] for part in parts)])
    return Uncertain(np.sum([part.value for part in parts], axis=0), loadings)


def mixture(first: Uncertain, second: Uncertain, weight: float) -> Uncertain:
    """Positive values under two fits, the second with this weight, with the mixture's log mean and log variance."""
    with np.errstate(all="ignore"):
        apart = np.nan_to_num(np.log(second.value / first.value), nan=0.0, posinf=0.0, neginf=0.0)
        own = [np.nan_to_num(part.loadings / part.value[:, None], nan=0.0) for part in (first, second)]
    value = first.value * np.exp(weight * apart)
    between = np.sqrt(weight * (1 - weight)) * apart[:, None]
    return Uncertain(
        value, value[:, None] * np.hstack([np.sqrt(1 - weight) * own[0], np.sqrt(weight) * own[1], between])
    )


def derive(fit: Fit, quantities: Callable[[Floats], Mapping[str, Floats]]) -> dict[str, Uncertain]:
    """Apply a function from unknowns (unknowns, lanes) to named arrays (values, lanes), at the fit and round it."""
    factor = fit.sources
    steps = _STEP / np.maximum(np.abs(factor).max(axis=0), 1.0)
    lanes = fit.unknowns[:, None] + np.hstack([np.zeros((len(factor), 1)), factor * steps, -factor * steps])
    count = len(steps)
    with np.errstate(all="ignore"):
        found = {name: np.atleast_2d(values) for name, values in quantities(lanes).items()}
        return {
            name: Uncertain(rows[:, 0], (rows[:, 1 : count + 1] - rows[:, count + 1 :]) / (2 * steps))
            for name, rows in found.items()
        }


def predicted_counts(means: Uncertain, dispersions: Floats) -> list[Estimate]:
    """95% prediction intervals for negative binomial counts whose means are themselves log-normal."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(_QUADRATURE_NODES)
    nodes, weights = nodes[weights > _LEAST_WEIGHT], weights[weights > _LEAST_WEIGHT]
    value = np.maximum(means.value, 1e-12)
    spread = means.deviation / value
    # Quadrature cannot resolve a mean far less certain than the count, so widen the count at the mean's expense.
    moved = np.minimum(spread**2 / 16, 0.01)
    size = 1 / (np.maximum(dispersions, 1e-9) + moved)[:, None]
    possible = value[:, None] * np.exp(np.minimum(np.sqrt(spread**2 - moved), _WIDEST)[:, None] * nodes)

    def is_reached(counts: Floats, rows: Flags, share: float) -> Flags:
        chances = betainc(size[rows], counts[:, None] + 1, size[rows] / (size[rows] + possible[rows]))
        return chances @ weights >= share * weights.sum()

    def quantile(share: float) -> Floats:
        below, above = np.full(len(value), -1.0), np.ceil(_FURTHEST_COUNT * (value + 10))
        while (rows := above - below > 1).any():
            # Halving the ratio of the ends, not their difference, skips most of the empty upper range.
            middle = np.ceil(np.sqrt((below[rows] + 2) * (above[rows] + 2)) - 2).clip(below[rows] + 1, above[rows] - 1)
            reached = is_reached(middle, rows, share)
            below[rows], above[rows] = np.where(reached, below[rows], middle), np.where(reached, middle, above[rows])
        return above

    return [
        Estimate(float(mean), float(min(low, mean)), float(max(high, mean)))
        if Z95 * s <= _WIDEST
        else Estimate(float(mean))
        for mean, s, low, high in zip(means.value, spread, quantile(0.025), quantile(0.975), strict=True)
    ]
