"""Choosing between the two structures, and showing how far the assumptions move the answer."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from contagio.base.errors import ComputationError
from contagio.base.messages import Message, _
from contagio.base.progress import announce
from contagio.intake.series import CD4_BANDS
from contagio.surveillance.fitting import Fitted, fit_model
from contagio.surveillance.result import StructuralRange, Variant
from contagio.surveillance.structures.evidence import Evidence

CLEARLY_WORSE = 10
PROGRESSIONS = (0.75, 1.25)


def fit_both(evidence: Evidence) -> dict[str, Fitted]:
    """Each structure that can be fitted. One that was asked for by name must be."""
    fits, failure = {}, None
    for name in ("classic", "staged"):
        announce(_("Fitting the classic model") if name == "classic" else _("Fitting the staged model"))
        try:
            fits[name] = fit_model(name, evidence)
        except ComputationError as error:
            failure = error
    if failure and (not fits or evidence.options.model not in ("auto", *fits)):
        raise failure
    return fits


def choose(evidence: Evidence, fits: Mapping[str, Fitted]) -> tuple[str, Message]:
    if evidence.options.model != "auto":
        return evidence.options.model, _("It was asked for by name.")
    if len(fits) == 1:
        return next(iter(fits)), _("The other model could not be fitted.")
    if evidence.fitted.has("late_diagnoses", *CD4_BANDS):
        return "staged", _("It was chosen because the file has late diagnoses or CD4 counts.")
    if fits["classic"].aic > fits["staged"].aic + CLEARLY_WORSE:
        return "staged", _(
            "It was chosen because the classic model fits clearly worse: by more than {margin} in AIC.",
            margin=CLEARLY_WORSE,
        )
    return "classic", _(
        "It was chosen because the file has no late diagnoses or CD4 counts, and the staged model does not fit better "
        "by more than {margin} in AIC.",
        margin=CLEARLY_WORSE,
    )


def structural_range(fits: Mapping[str, Fitted]) -> StructuralRange:
    announce(_("Trying faster and slower progression"))
    variants = tuple(
        variant for fitted in fits.values() for variant in _variants(fitted) if np.isfinite(variant.undiagnosed)
    )
    answers = [variant.undiagnosed for variant in variants]
    return StructuralRange(min(answers), max(answers), variants)


def _variants(fitted: Fitted) -> Iterator[Variant]:
    values = fitted.evidence.options.values
    for factor in sorted((1.0, *PROGRESSIONS)):
        with suppress(ComputationError):
            changed = {**values, "progression": factor * values.get("progression", 1.0)}
            refit = fitted if factor == 1 else fitted.with_options(values=changed)
            yield Variant(fitted.detection.name, factor, refit.last_undiagnosed)
