"""The course of untreated HIV as an unknown: its speed, where people start, and how long each band lasts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from contagio.surveillance.structures import priors
from contagio.surveillance.structures.evidence import Evidence
from contagio.surveillance.structures.options import ENTRY_SHARES, STAYS
from contagio.surveillance.structures.terms import Pooled, Term, fitted, held

_YEARS_OF_AGES = 10
# The effect of age on progression is a straight line, which is not trusted outside these ages.
_AGES_COVERED = (20, 60)


def mean_age(evidence: Evidence) -> float | None:
    """At diagnosis, over the years in which most of today's undiagnosed were infected."""
    ages = evidence.reported["mean_age"]
    weights = evidence.typical_diagnoses
    recent = np.flatnonzero(np.isfinite(ages))[-_YEARS_OF_AGES:]
    return float(np.average(ages[recent], weights=weights[recent])) if recent.size else None


def _faster_by_age(age: float | None) -> float:
    usual = priors.USUAL_AGE_AT_DIAGNOSIS
    return priors.FASTER_PER_YEAR_OF_AGE * (float(np.clip(age or usual, *_AGES_COVERED)) - usual)


def usual_progression(evidence: Evidence) -> float:
    return evidence.options.values.get("progression", priors.PROGRESSION * np.exp(_faster_by_age(mean_age(evidence))))


def terms(evidence: Evidence) -> dict[str, Term]:
    """Counts of diagnoses cannot tell a slow disease from quick testing, so they may not move the speed."""
    given = evidence.options.values
    found = {}
    if "progression" not in given:
        spread = priors.PROGRESSION_SPREAD if mean_age(evidence) is None else priors.PROGRESSION_SPREAD_GIVEN_AGE
        found["progression"] = held(np.log(usual_progression(evidence)), spread)
        found |= {name: fitted(0.0, priors.STAY_SPREAD) for name in STAYS if name not in given}
    if ENTRY_SHARES[0] not in given:
        found |= {name: fitted(0.0, priors.ENTRY_SPREAD) for name in ENTRY_SHARES}
    return found


def values(
    term: Mapping[str, Any], evidence: Evidence, usual: Mapping[str, float], pooled: Pooled | None
) -> dict[str, Any]:
    found = {name: usual[name] * np.exp(term[name][0]) for name in (*STAYS, *ENTRY_SHARES) if name in term}
    if "progression" in term:
        age = mean_age(evidence)
        older = _faster_by_age(age) - _faster_by_age(pooled.mean_age) if pooled and age else 0.0
        # The speed alone sets the mean time to AIDS, however the bands divide it.
        reshaped = _years_to_aids({**usual, **found}) / _years_to_aids(usual)
        found["progression"] = np.exp(term["progression"][0] + older) * reshaped
    found["progression"] = found.get("progression", np.array([usual["progression"]])) * evidence.options.speed
    return found


def _years_to_aids(course: Mapping[str, Any]) -> Any:
    reaching, years = 0.0, 0.0
    for entry, stay in zip(ENTRY_SHARES, STAYS, strict=True):
        reaching = reaching + course[entry]
        years = years + reaching * course[stay]
    return years / reaching
