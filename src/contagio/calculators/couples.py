"""Risk over many contacts when it differs between couples, as a Beta(a, b) distribution."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.base.values import Estimate

_LOG_RANGE = (-25.0, 35.0)
_DIRECT_TERMS = 40
_CHI_SQUARE_95 = 3.841459


@dataclass(frozen=True)
class Mixture:
    a: float
    b: float

    def risk(self, acts: float, factor: float = 1.0) -> float:
        """After so many contacts, with every couple's own risk multiplied by a factor."""
        if factor == 1 or not acts * factor:
            return -math.expm1(-hazard(self.a, self.b, acts * factor))
        from scipy.integrate import quad
        from scipy.special import betaincc

        # A couple is infected if its risk exceeds a threshold of its own, whose quantile is u.
        def share_above(u: float) -> float:
            return float(betaincc(self.a, self.b, min(-math.expm1(math.log1p(-u) / acts) / factor, 1.0)))

        top = -math.expm1(acts * math.log1p(-factor))
        knee = min(acts * factor * self.a / (self.a + self.b), top)
        points = [x for x in knee * np.geomspace(1e-3, 1e3, 7) if x < top]
        return float(quad(share_above, 0, top, points=points, epsabs=0, epsrel=1e-9, limit=400, full_output=1)[0])


def hazard(a: Any, b: Any, acts: Any) -> Any:
    """Minus the log of B(a, b + n) / B(a, b), without the cancellation that log-gammas suffer."""
    shift = np.arange(_DIRECT_TERMS).reshape(-1, *[1] * np.ndim(a * b * acts))
    near = np.log1p(a * acts / ((b + shift) * (a + b + acts + shift))).sum(axis=0)
    x, y = b + _DIRECT_TERMS, b + acts + _DIRECT_TERMS
    # Stirling's series for log Gamma(z + a) - log Gamma(z), at y less at x.
    far = a * np.log1p(acts / (x + a)) + (y - 0.5) * np.log1p(a / y) - (x - 0.5) * np.log1p(a / x)
    tail = [(1 / (z + a) - 1 / z) / 12 - (1 / (z + a) ** 3 - 1 / z**3) / 360 for z in (y, x)]
    return near + far + tail[0] - tail[1]


def _root(rising: Callable[[Any], Any], low: Any, high: Any) -> Any:
    for _halving in range(56):
        middle = (low + high) / 2
        below = rising(middle) < 0
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2


def through(points: Sequence[tuple[float, float]]) -> Mixture | float:
    """The mixture with these two shares infected after these contacts, or the constant risk if that is what they
    show."""
    (few, early), (many, late) = sorted(points)
    if few == many or not 0 < early < late < 1:
        raise InputError(
            _(
                "The two observed points need different numbers of contacts, and the share infected must rise "
                "between them, from above 0 to below 1."
            )
        )
    first, second = -math.log1p(-early), -math.log1p(-late)
    if math.isclose(second / many, first / few, rel_tol=1e-9):
        return -math.expm1(-first / few)
    if second / many > first / few:
        raise InputError(
            _(
                "The share infected rises faster than a constant risk would make it, which differences between "
                "couples cannot explain. Use --per-act."
            )
        )
    from scipy.optimize import brentq

    def a_for(b: float) -> float:
        return math.exp(brentq(lambda log_a: hazard(math.exp(log_a), b, few) - first, -120, 60, xtol=1e-14))

    def excess(log_b: float) -> float:
        return float(hazard(a_for(math.exp(log_b)), math.exp(log_b), many) - second)

    low, high = _LOG_RANGE
    b = math.exp(low if excess(low) >= 0 else high if excess(high) <= 0 else brentq(excess, low, high, xtol=1e-13))
    return Mixture(a_for(b), b)


@dataclass(frozen=True)
class CouplesFit:
    """`p_value` is that of the likelihood-ratio test against a constant risk, which lies on the mixtures' edge."""

    per_act: float
    log_likelihood: float
    constant_log_likelihood: float
    p_value: float
    acts: Floats
    couples: Floats
    infected: Floats


class Study:
    """Couples by their number of contacts. The likelihood is profiled over a grid of b."""

    def __init__(self, acts: Floats, couples: Floats, infected: Floats) -> None:
        from scipy.optimize import minimize_scalar

        self._acts, which = np.unique(acts, return_inverse=True)
        self._couples, self._infected = (np.bincount(which, cells).astype(float) for cells in (couples, infected))
        if len(self._acts) < 2 or not 0 < self._infected.sum() < self._couples.sum():
            raise InputError(
                _("The table needs at least two different numbers of contacts, and couples with and without infection.")
            )

        def best(loss: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
            found = minimize_scalar(loss, bounds=(low, high), method="bounded", options={"xatol": 1e-9})
            return float(found.x), -float(found.fun)

        def given_b(log_b: float) -> tuple[float, float]:
            unit = self._hazards(1.0, np.exp(log_b))
            guess = np.log(self._infected.sum() / (self._couples @ unit))
            return best(
                lambda log_a: -self._log_likelihood(self._hazards(np.exp(log_a), np.exp(log_b))), guess - 3, guess + 25
            )

        log_rate, constant = best(lambda x: -self._log_likelihood(np.exp(x) * self._acts), -40, 4)
        self._grid = np.linspace(-8, np.log(self._acts[-1]) + 9, 90)
        self._log_a, self._profile = np.array([given_b(log_b) for log_b in self._grid]).T
        top = int(self._profile.argmax())
        log_b, self._best = best(
            lambda x: -given_b(x)[1], self._grid[max(top - 1, 0)], self._grid[min(top + 1, len(self._grid) - 1)]
        )
        self.mixture = Mixture(float(np.exp(given_b(log_b)[0])), float(np.exp(log_b)))
        gain = max(self._best - constant, 0.0)
        constants = sum(
            math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
            for n, k in zip(self._couples, self._infected, strict=True)
        )
        p_value = 0.5 * math.erfc(math.sqrt(gain)) if gain > 1e-6 else 1.0
        self.fit = CouplesFit(
            -math.expm1(-math.exp(log_rate)),
            constant + gain + constants,
            constant + constants,
            p_value,
            self._acts,
            self._couples,
            self._infected,
        )

    def _hazards(self, a: Any, b: Any) -> Floats:
        from scipy.special import betaln

        a, b = np.asarray(a)[..., None], np.asarray(b)[..., None]
        return np.maximum(betaln(a, b) - betaln(a, b + self._acts), 1e-300)

    def _log_likelihood(self, hazards: Floats) -> Any:
        return np.log(-np.expm1(-hazards)) @ self._infected - hazards @ (self._couples - self._infected)

    def interval(self, risk: Callable[[Mixture], float]) -> Estimate:
        """The profile-likelihood interval of a risk, which rises with a."""
        level = self._best - _CHI_SQUARE_95 / 2
        inside = self._profile >= level
        b = np.append(np.exp(self._grid[inside]), self.mixture.b)
        centre = np.append(self._log_a[inside], np.log(self.mixture.a))
        lowest = _root(lambda log_a: self._log_likelihood(self._hazards(np.exp(log_a), b)) - level, centre - 15, centre)
        highest = _root(
            lambda log_a: level - self._log_likelihood(self._hazards(np.exp(log_a), b)), centre, centre + 15
        )
        low, high = (
            [risk(Mixture(math.exp(log_a), size)) for log_a, size in zip(ends, b, strict=True)]
            for ends in (lowest, highest)
        )
        return Estimate(risk(self.mixture), min(low), max(high))
