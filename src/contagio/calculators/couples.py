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

# Terms of the hazard that are summed one by one, after which Stirling's series is accurate.
_DIRECT_TERMS = 40
# Keeps the logarithm of a chance of infection finite.
_LEAST_HAZARD = 1e-300

# The integral for a risk with prevention is split at these multiples of its knee, where the integrand changes fastest.
_KNEE_MULTIPLES = np.geomspace(1e-3, 1e3, 7)
_INTEGRAL_TOLERANCE = 1e-9
_MOST_SUBINTERVALS = 400

# Two observed points show a constant risk if their hazards per contact agree to this share.
_SAME_HAZARD = 1e-9
# Where the mixture through two points is sought. The root for a lies inside that for b, so it is found more finely.
_LOG_A_RANGE = (-120, 60)
_LOG_B_RANGE = (-25.0, 35.0)
_LOG_A_TOLERANCE = 1e-14
_LOG_B_TOLERANCE = 1e-13

# Where a study's likelihood is maximised: the constant hazard per contact, and log a about its first guess.
_LOG_RATE_RANGE = (-40, 4)
_LOG_A_BELOW_GUESS = 3
_LOG_A_ABOVE_GUESS = 25
_FIT_TOLERANCE = 1e-9
# The grid of log b ends so far past the log of the most contacts that the risk there is as good as constant.
_LOWEST_LOG_B = -8
_LOG_B_PAST_CONTACTS = 9
_PROFILE_POINTS = 90
# A smaller gain in log-likelihood over a constant risk is taken for the optimiser's error.
_LEAST_GAIN = 1e-6
# The ends of an interval are sought so far either side in log a, and halving that often exhausts a float's digits.
_LOG_A_REACH = 15
_HALVINGS = 56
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
        points = [x for x in knee * _KNEE_MULTIPLES if x < top]
        return float(
            quad(
                share_above,
                0,
                top,
                points=points,
                epsabs=0,
                epsrel=_INTEGRAL_TOLERANCE,
                limit=_MOST_SUBINTERVALS,
                full_output=1,
            )[0]
        )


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
    for _halving in range(_HALVINGS):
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
    if math.isclose(second / many, first / few, rel_tol=_SAME_HAZARD):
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
        return math.exp(
            brentq(lambda log_a: hazard(math.exp(log_a), b, few) - first, *_LOG_A_RANGE, xtol=_LOG_A_TOLERANCE)
        )

    def excess(log_b: float) -> float:
        return float(hazard(a_for(math.exp(log_b)), math.exp(log_b), many) - second)

    low, high = _LOG_B_RANGE
    if excess(low) >= 0:
        b = math.exp(low)
    elif excess(high) <= 0:
        b = math.exp(high)
    else:
        b = math.exp(brentq(excess, low, high, xtol=_LOG_B_TOLERANCE))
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
            found = minimize_scalar(loss, bounds=(low, high), method="bounded", options={"xatol": _FIT_TOLERANCE})
            return float(found.x), -float(found.fun)

        def given_b(log_b: float) -> tuple[float, float]:
            unit = self._hazards(1.0, np.exp(log_b))
            guess = np.log(self._infected.sum() / (self._couples @ unit))
            return best(
                lambda log_a: -self._log_likelihood(self._hazards(np.exp(log_a), np.exp(log_b))),
                guess - _LOG_A_BELOW_GUESS,
                guess + _LOG_A_ABOVE_GUESS,
            )

        log_rate, constant = best(lambda x: -self._log_likelihood(np.exp(x) * self._acts), *_LOG_RATE_RANGE)
        self._grid = np.linspace(_LOWEST_LOG_B, np.log(self._acts[-1]) + _LOG_B_PAST_CONTACTS, _PROFILE_POINTS)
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
        p_value = 0.5 * math.erfc(math.sqrt(gain)) if gain > _LEAST_GAIN else 1.0
        self.fit = CouplesFit(
            per_act=-math.expm1(-math.exp(log_rate)),
            log_likelihood=constant + gain + constants,
            constant_log_likelihood=constant + constants,
            p_value=p_value,
            acts=self._acts,
            couples=self._couples,
            infected=self._infected,
        )

    def _hazards(self, a: Any, b: Any) -> Floats:
        from scipy.special import betaln

        a, b = np.asarray(a)[..., None], np.asarray(b)[..., None]
        return np.maximum(betaln(a, b) - betaln(a, b + self._acts), _LEAST_HAZARD)

    def _log_likelihood(self, hazards: Floats) -> Any:
        return np.log(-np.expm1(-hazards)) @ self._infected - hazards @ (self._couples - self._infected)

    def interval(self, risk: Callable[[Mixture], float]) -> Estimate:
        """The profile-likelihood interval of a risk, which rises with a."""
        level = self._best - _CHI_SQUARE_95 / 2
        inside = self._profile >= level
        b = np.append(np.exp(self._grid[inside]), self.mixture.b)
        centre = np.append(self._log_a[inside], np.log(self.mixture.a))

        def above_level(log_a: Floats) -> Any:
            return self._log_likelihood(self._hazards(np.exp(log_a), b)) - level

        lowest = _root(above_level, centre - _LOG_A_REACH, centre)
        highest = _root(lambda log_a: -above_level(log_a), centre, centre + _LOG_A_REACH)
        low, high = (
            [risk(Mixture(math.exp(log_a), size)) for log_a, size in zip(ends, b, strict=True)]
            for ends in (lowest, highest)
        )
        return Estimate(risk(self.mixture), min(low), max(high))
