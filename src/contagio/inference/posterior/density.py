"""The posterior's density, for many points at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from contagio.base.arrays import Flags, Floats
from contagio.inference.model_fit import Setting
from contagio.inference.observations import DISPERSION_RANGE
from contagio.inference.posterior.priors import Prior

_COMPLEX_STEP = 1e-20
# An estimated variance is sought between these multiples of the data's mean square.
_VARIANCE_RANGE = (1e-20, 1e6)


@dataclass(frozen=True)
class Density:
    """A point is a row: the fit's unknowns, and then the logarithm of each dispersion that is estimated.

    A variance has a prior that is flat in its logarithm. The root of a negative binomial's dispersion has an
    exponential prior with mean 1, which favours counts near to Poisson's.
    """

    setting: Setting
    priors: Mapping[str, Prior]

    @cached_property
    def _estimated(self) -> Flags:
        return self.setting.problem.observations.estimated

    @cached_property
    def box(self) -> Floats:
        """The lower ends, and the upper."""
        problem = self.setting.problem
        if problem.observations.family == "normal":
            ends = np.outer(_VARIANCE_RANGE, problem.observations.first_dispersions()[self._estimated])
        else:
            ends = np.outer(DISPERSION_RANGE, np.ones(self._estimated.sum()))
        return np.hstack([[problem.lower, problem.upper], np.log(ends)])

    def point(self, unknowns: Floats, dispersions: Floats) -> Floats:
        return np.clip(np.append(unknowns, np.log(dispersions[self._estimated])), *self.box)

    def parts(self, points: Floats) -> tuple[Floats, Floats]:
        """The unknowns (unknowns, points), and every stream's dispersion (points, streams)."""
        count = len(self.priors)
        dispersions = np.tile(self.setting.problem.observations.first_dispersions(), (len(points), 1))
        dispersions[:, self._estimated] = np.exp(points[:, count:])
        return points[:, :count].T, dispersions

    def holds(self, points: Floats) -> Flags:
        return np.asarray(((points > self.box[0]) & (points < self.box[1])).all(axis=1))

    def __call__(self, points: Floats) -> Floats:
        """Its logarithm, up to a constant. It is -inf outside the ranges, and where the model cannot be solved."""
        found = np.full(len(points), -np.inf)
        inside = self.holds(points)
        if inside.any():
            unknowns, dispersions = self.parts(points[inside])
            observations = self.setting.problem.observations
            with np.errstate(all="ignore"):
                likelihood = observations.log_likelihoods(self.setting.expected(unknowns).T, dispersions).sum(axis=1)
                found[inside] = likelihood + self._log_prior(unknowns, dispersions)
        return np.where(np.isfinite(found), found, -np.inf)

    def _log_prior(self, unknowns: Floats, dispersions: Floats) -> Floats:
        total = np.zeros(unknowns.shape[1])
        for name, values in self.setting.values(unknowns + 1j * _COMPLEX_STEP).items():
            # A prior is of the value, and the unknown stretches it.
            total += self.priors[name].log_density(values.real) + np.log(values.imag / _COMPLEX_STEP)
        if self.setting.family == "negbin":
            total += (np.log(dispersions) / 2 - np.sqrt(dispersions)).sum(axis=1)
        return total
