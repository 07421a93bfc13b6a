"""What is believed about a parameter before the data, cut to its range."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from contagio.base.arrays import Floats
from contagio.base.checks import is_number, one_of
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.engine.steering import Range
from contagio.model.model import Model, entries_of

_DISTRIBUTIONS = {
    "normal": lambda mean, deviation: stats.norm(mean, deviation),
    "lognormal": lambda median, deviation: stats.lognorm(deviation, scale=median),
    "gamma": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
    "beta": lambda a, b: stats.beta(a, b),
}


def _laplace(middle: float, scale: float) -> Any:
    # The same as stats.laplace, whose log density is -inf in the far tails.
    return stats.gennorm(1, middle, scale)


class _LogLaplace:
    def __init__(self, median: float, scale: float) -> None:
        whole = stats.loglaplace(1 / scale, scale=median)
        self.cdf, self.ppf = whole.cdf, whole.ppf
        self._of_logarithm = _laplace(np.log(median), scale)

    def logpdf(self, values: Floats) -> Floats:
        return self._of_logarithm.logpdf(np.log(values)) - np.log(values)


# Only a PEtab problem gives these.
_OTHER_DISTRIBUTIONS: dict[str, Any] = {"laplace": _laplace, "loglaplace": _LogLaplace}
LOG_UNIFORM = "loguniform"
# With less of itself in the range than this, a prior was surely meant for other units.
_LEAST_SHARE = 1e-6


@dataclass(frozen=True)
class Prior:
    """With no `family` it is uniform on the range, and with LOG_UNIFORM its logarithm is."""

    low: float
    high: float
    family: str | None = None
    numbers: tuple[float, ...] = ()

    @cached_property
    def _whole(self) -> Any:
        if self.family is None:
            return stats.uniform(self.low, self.high - self.low)
        if self.family == LOG_UNIFORM:
            return stats.loguniform(self.low, self.high)
        return (_DISTRIBUTIONS | _OTHER_DISTRIBUTIONS)[self.family](*self.numbers)

    @property
    def is_flat(self) -> bool:
        """Whether it says no more than the range does."""
        return not self.numbers

    def within_range(self, name: str) -> "Prior":
        if self.low >= self.high or not self.share_in_range > _LEAST_SHARE:
            raise InputError(_("The prior of {name} lies outside its range. Correct one of them.", name=name))
        return self

    @cached_property
    def share_in_range(self) -> float:
        with np.errstate(all="ignore"):
            return float(self._whole.cdf(self.high) - self._whole.cdf(self.low))

    def log_density(self, values: Floats) -> Floats:
        """For values within the range."""
        if self.family is None:
            return np.full_like(values, -np.log(self.high - self.low))
        return self._whole.logpdf(values) - np.log(self.share_in_range)

    def quantiles(self, shares: Sequence[float]) -> list[float]:
        return self._whole.ppf(self._whole.cdf(self.low) + np.array(shares) * self.share_in_range).tolist()


def read_priors(
    model: Model, given: Mapping[str, Sequence[Any]], ranges: Mapping[str, Range], otherwise: Mapping[str, Prior]
) -> dict[str, Prior]:
    """A prior for each range. One for an indexed name holds for each of its levels that is estimated, separately."""
    priors = {name: otherwise.get(name, Prior(*ends)) for name, ends in ranges.items()}
    for key in sorted(given, key=lambda key: -len(entries_of(model, key))):
        names = [name for _section, name in entries_of(model, key) if name in ranges]
        if not names:
            raise InputError(_("{name} has a prior but is not estimated. Give it a range with --estimate.", name=key))
        priors |= {name: _checked(name, given[key], ranges[name]) for name in names}
    return priors


def _checked(name: str, written: Sequence[Any], ends: Range) -> Prior:
    is_whole = isinstance(written, list | tuple) and len(written) == 3 and all(map(is_number, written[1:]))
    family = one_of("--prior", written[0], _DISTRIBUTIONS) if is_whole else None
    if family is None or written[2] <= 0 or (written[1] <= 0 and family != "normal"):
        message = _("The prior of {name} needs a family and two numbers, all positive but a normal's mean.", name=name)
        raise InputError(message)
    return Prior(*ends, family, (float(written[1]), float(written[2]))).within_range(name)
