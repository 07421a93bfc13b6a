"""Fitting the two structures, and showing how far the assumptions move the answer."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from contagio.base.errors import ComputationError
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.surveillance.fitting import Fitted, fit_model
from contagio.surveillance.result import StructuralRange, Variant
from contagio.surveillance.structures.evidence import Evidence
from contagio.surveillance.structures.terms import Pooled

# A difference in AIC past which one model clearly fits better. The report's text quotes it.
CLEARLY_WORSE = 10
# Progression 25% slower and faster, for the structural range. The report's labels quote that share.
PROGRESSIONS = SLOWER, FASTER = 0.75, 1.25


def fit_chosen(evidence: Evidence, pooled: Pooled | None = None) -> Fitted:
    name = "classic" if evidence.options.model == "classic" else "staged"
    announce(_("Fitting the classic model") if name == "classic" else _("Fitting the staged model"))
    return fit_model(name, evidence, evidence.options.forecast, pooled)


def fit_other(chosen: Fitted, evidence: Evidence) -> Fitted | None:
    """The other structure, if it can be fitted and has counts that show it how late people are diagnosed."""
    name = "staged" if chosen.detection.name == "classic" else "classic"
    if (evidence.for_classic() if name == "classic" else evidence).staged_years.size:
        with suppress(ComputationError):
            return fit_model(name, evidence, 0)
    return None


def structural_range(chosen: Fitted, other: Fitted | None) -> StructuralRange:
    announce(_("Trying faster and slower progression"))
    fits = sorted(filter(None, (chosen, other)), key=lambda fitted: fitted.detection.name)
    variants = tuple(variant for fitted in fits for variant in _variants(fitted) if np.isfinite(variant.undiagnosed))
    answers = [variant.undiagnosed for variant in variants]
    return StructuralRange(min(answers), max(answers), variants)


def _variants(fitted: Fitted) -> Iterator[Variant]:
    for factor in sorted((1.0, *PROGRESSIONS)):
        with suppress(ComputationError):
            refit = fitted if factor == 1 else fitted.at_speed(factor)
            yield Variant(fitted.detection.name, factor, refit.last_undiagnosed * fitted.pull_of_the_rival)
