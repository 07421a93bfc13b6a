"""Fitting a detection model, and fitting it again under other assumptions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from contagio.base.errors import ComputationError
from contagio.base.messages import _
from contagio.inference.fitter import Fit, Precision, best_fit, optima_from, optimise, settle
from contagio.inference.uncertain import derive
from contagio.surveillance.structures import priors
from contagio.surveillance.structures.cells import EARLY
from contagio.surveillance.structures.classic import classic
from contagio.surveillance.structures.detection import Detection
from contagio.surveillance.structures.evidence import Evidence
from contagio.surveillance.structures.natural_history import mean_age
from contagio.surveillance.structures.staged import staged
from contagio.surveillance.structures.terms import Pooled

_BUILDERS = {"classic": classic, "staged": staged}
# The classic model can have several optima, so it starts from a few points, within about a factor of 2 of its guess.
_CLASSIC_STARTS = 6
_SPREAD_OF_STARTS = 0.7
# A rival with less of the belief than this moves no interval.
_NEGLIGIBLE = 0.01
# The structural range is shown to three digits.
_VARIANT_TOLERANCE = 1e-5
# Another form of tracing is fitted only for its AIC, which these settle to about 0.1. Differences under 4 mean little.
_FIRST_STEPS_TOLERANCE = 1e-2
_FOR_AN_AIC = Precision(3e-2, 1e-3, 1e-5)
_STAGED_ONLY = ("cd4", "late_by_cd4", "infected_abroad", "aids_totals")


@dataclass(frozen=True)
class Fitted:
    """A `rival` is a less likely fit, with treatment in another era, and `rival_weight` its share of the belief."""

    detection: Detection
    fit: Fit
    rival: "Fitted | None" = None
    rival_weight: float = 0.0

    @property
    def evidence(self) -> Evidence:
        return self.detection.evidence

    @property
    def aic(self) -> float:
        """Akaike's criterion on the counts that both models can fit, with the effective number of unknowns."""
        shared = np.array([name.removeprefix(EARLY) not in _STAGED_ONLY for name in self.detection.cells.streams])
        cells = shared[self.fit.problem.observations.streams]
        return float(2 * (self.fit.leverages[cells].sum() + shared.sum() - self.fit.log_likelihoods[cells].sum()))

    @property
    def horizon(self) -> int:
        return int(self.detection.years[-1] - self.evidence.years[-1])

    def pooled(self) -> Pooled:
        """This fit as the starting point of its groups."""
        terms = self.detection.terms
        found = derive(self.fit, lambda unknowns: terms.values(terms.unknowns.split(unknowns)))
        return Pooled(self.detection.years, found, mean_age(self.evidence))

    def dispersion(self, stream: str) -> float:
        streams = self.detection.cells.streams
        return float(self.fit.dispersions[streams.index(stream)]) if stream in streams else 0.0

    @cached_property
    def last_undiagnosed(self) -> float:
        solved = self.fit.problem.solve(self.detection.values(self.fit.unknowns[:, None]), 1)
        return float(self.detection.states(solved)[self.detection.observed.stop, self.detection.undiagnosed].sum())

    @property
    def pull_of_the_rival(self) -> float:
        """The reported undiagnosed over this fit's own. Refits carry it over, so that they compare with the former."""
        return (self.rival.last_undiagnosed / self.last_undiagnosed) ** self.rival_weight if self.rival else 1.0

    def at_speed(self, speed: float) -> "Fitted":
        """The nearest fit with progression faster by this factor, and the same scatter and smoothness."""
        detection = self._rebuilt(speed=speed)
        if (fit := optimise(replace(self.fit, problem=detection.problem), tolerance=_VARIANT_TOLERANCE)) is None:
            raise ComputationError(_("The model cannot be solved at another speed of progression."))
        return Fitted(detection, fit)

    def _rebuilt(self, **changes: Any) -> Detection:
        evidence = replace(self.evidence, options=replace(self.evidence.options, **changes))
        return _BUILDERS[self.detection.name](evidence, self.horizon, self.detection.pooled)

    def with_tracing_term(self, term: str) -> "Fitted":
        """The fit with another form of tracing, started from this one but for k2, whose meaning changes."""
        detection = self._rebuilt(tracing_term=term)
        parts = self.detection.unknowns.split(self.fit.unknowns)
        del parts["k2"]
        start = detection.unknowns.joined(parts)
        if detection.name == "classic":
            # It has too little freedom to be sure of moving from one optimum to the other.
            return Fitted(detection, best_fit(detection.problem, [start, detection.unknowns.start], like=self.fit))
        rough = optima_from(detection.problem, [start], like=self.fit, tolerance=_FIRST_STEPS_TOLERANCE)[0]
        return Fitted(detection, settle(rough, allow_for_fitting=True, precision=_FOR_AN_AIC))


def fit_model(name: str, evidence: Evidence, horizon: int, pooled: Pooled | None = None) -> Fitted:
    """The model runs on for `horizon` years after the counts."""
    detection = _BUILDERS[name](evidence, horizon, pooled)
    unknowns = detection.unknowns
    starts = [unknowns.start]
    if name == "classic":
        random = np.random.default_rng(evidence.options.seed)
        moved = np.arange(len(unknowns.start)) >= detection.terms.sources
        starts += [
            unknowns.start + moved * random.normal(0, _SPREAD_OF_STARTS, len(moved))
            for _start in range(_CLASSIC_STARTS - 1)
        ]
    first = Fitted(detection, best_fit(detection.problem, starts, allow_for_fitting=name == "staged"))
    if "treatment" not in unknowns.blocks or evidence.years[0] >= priors.ALL_TREATED:
        return first
    later = first._rebuilt(treatment_era="late")
    second = Fitted(later, best_fit(later.problem, [later.unknowns.start], allow_for_fitting=True))
    likelier, other = sorted((first, second), key=lambda fitted: -fitted.fit.marginal_likelihood)
    weight = float(expit(priors.WEIGHT_OF_FIT * (other.fit.marginal_likelihood - likelier.fit.marginal_likelihood)))
    return replace(likelier, rival=other, rival_weight=weight) if weight > _NEGLIGIBLE else likelier
