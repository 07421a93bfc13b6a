"""The published detection model, with constant rates."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.inference.unknowns import single
from contagio.model.loading import load_model
from contagio.surveillance.structures.detection import (
    Detection,
    Roles,
    adapted,
    likely_tracing_rate,
    tracing_years,
)
from contagio.surveillance.structures.evidence import Evidence
from contagio.surveillance.structures.shifts import observing, shifts
from contagio.surveillance.structures.terms import Pooled, Term, Terms

_YEARLY = ("lambda", "k1", "k2")
# Yearly rates far beyond any plausible ones, which only keep the search from running away.
_RATE_RANGE = (np.log(1e-4), np.log(50.0))
# Only to start a fit from: the yearly rates of transmission and of screening.
_STARTING_TRANSMISSION = 0.5
_STARTING_SCREENING = 0.3
# Likewise the undiagnosed and the diagnosed at the start, as so many years of diagnoses.
_YEARS_OF_UNDIAGNOSED = 2.5
_YEARS_OF_DIAGNOSED = 6


def classic(evidence: Evidence, horizon: int, pooled: Pooled | None = None) -> Detection:
    """Every unknown is the logarithm of a rate or of a starting number of people. Groups share nothing."""
    evidence = evidence.for_classic()
    given = evidence.options.values
    years = np.arange(evidence.years[0], evidence.years[-1] + horizon + 1)
    entries = load_model("cuba")._entries
    structure = adapted(entries, evidence, years, _YEARLY)
    faster = {
        name: structure.constants[name] * given.get("progression", 1.0) * evidence.options.speed
        for name in ("beta", "beta_known")
    }
    structure = replace(structure, parameters=structure.parameters | faster)

    first = evidence.typical_diagnoses[0]
    blocks = {
        "lambda": single(np.log(_STARTING_TRANSMISSION), *_RATE_RANGE),
        "k1": single(np.log(_STARTING_SCREENING), *_RATE_RANGE),
    }
    if evidence.traces:
        likely = np.log(likely_tracing_rate(evidence))
        blocks["k2"] = single(likely, likely - 10, likely + 10)
    for name in ("mu_aids",) * evidence.fitted.has("deaths") + evidence.options.free:
        blocks[name] = single(np.log(max(structure.constants[name], 1e-3)), *_RATE_RANGE)
    blocks["X"] = single(np.log(_YEARS_OF_UNDIAGNOSED * first), np.log(1e-3 * first), np.log(1e3 * first))
    if evidence.diagnosed_at_start is None:
        blocks["Y1"] = single(
            np.log(_YEARS_OF_DIAGNOSED * first), np.log(1e-3 * first), np.log(1e3 * first), spread=1.0
        )
    blocks = {name: block for name, block in blocks.items() if name not in given or name in evidence.options.free}
    if not blocks:
        raise InputError(_("Every unknown of the model has been set. Leave at least one to estimate."))

    fixed = {"k2": 0.0, "Y1": evidence.diagnosed_at_start or 0.0, "Y2": 0.0, "Z": 0.0}
    fixed |= {name: given[name] for name in (*_YEARLY, "X") if name in given}
    own = {name: Term(np.zeros(1), block, np.eye(1)) for name, block in blocks.items()}
    terms = Terms(own | shifts(evidence, years, in_full=False), years, None)
    programme = tracing_years(evidence, years)

    def rates(unknowns: Mapping[str, Any]) -> dict[str, Any]:
        values = {name: np.array([value]) for name, value in fixed.items()}
        values |= {name: np.exp(unknowns[name][0]) for name in blocks}
        term = terms.values(unknowns)
        factor = np.exp(term["testing"])
        return (
            values
            | observing(term, evidence, years)
            | {
                "lambda": values["lambda"] * np.ones((len(years), 1)),
                "k1": values["k1"] * factor,
                "k2": values["k2"] * factor * programme,
            }
        )

    return Detection("classic", Roles(undiagnosed="X", aids="Z"), evidence, entries, structure, years, terms, rates)
