"""The detection model by CD4 stage, with infections and testing that change smoothly from year to year."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from contagio.inference.problem import Penalty
from contagio.inference.unknowns import Curve, Unknowns, single
from contagio.model.loading import load_model
from contagio.model.model import Model
from contagio.surveillance.structures.detection import (
    Detection,
    adapted,
    disruption,
    likely_tracing_rate,
    tracing_years,
)
from contagio.surveillance.structures.evidence import EARLY_START, Evidence

_YEARLY = ("incidence", "lambda", "k1", "k2", "symptoms", "untreated", "recorded")
# People diagnosed in the first year were infected before it, so the model starts earlier.
_YEARS_BEFORE = 15
_YEARS_BEFORE_EARLY_SERIES = 8
_FIRST_INFECTIONS = 1978
# Typical changes in the slope of each log curve from knot to knot. The epidemic's take-off has its own, or its
# steepness would blur every later year.
_ROUGHNESS = {"incidence": {EARLY_START: 0.5, np.inf: 0.08}, "k1": {np.inf: 0.04}, "k2": {np.inf: 0.04}}
_USUAL_TESTING = 0.2


@cache
def staged_model() -> Model:
    return load_model(Path(__file__).with_suffix(".toml"))


def staged(evidence: Evidence, horizon: int = 0) -> Detection:
    given, first, last = evidence.options.values, int(evidence.years[0]), int(evidence.years[-1])
    from_nothing = first <= EARLY_START and not evidence.diagnosed_at_start
    start = (
        min(first - 2, max(first - _YEARS_BEFORE_EARLY_SERIES, _FIRST_INFECTIONS))
        if first <= EARLY_START
        else first - _YEARS_BEFORE
    )
    years = np.arange(start, last + horizon + 1)
    structure = adapted(staged_model(), evidence, years, _YEARLY)
    curve = Curve(years + 0.5, anchor=last + 1.0)

    # Infections come some years before the diagnoses that they lead to.
    guess = np.log(np.interp(years + 3, evidence.years, evidence.typical_diagnoses))
    usual_level = Penalty(
        curve.basis[first - start : last - start + 1].mean(axis=0, keepdims=True), np.log(_USUAL_TESTING), 1.5
    )
    screening = curve.block(np.full(len(years), np.log(_USUAL_TESTING)), _ROUGHNESS["k1"])
    blocks = {
        "incidence": curve.block(guess, _ROUGHNESS["incidence"]),
        "k1": replace(screening, penalties=(*screening.penalties, usual_level)),
        "symptoms": single(0.25, 0.0, 20.0, spread=0.3),
    }
    if evidence.traces:
        blocks["k2"] = curve.block(np.full(len(years), np.log(likely_tracing_rate(evidence))), _ROUGHNESS["k2"])
    if evidence.fitted.has("deaths"):
        blocks["mu_aids"] = single(np.log(structure.constants["mu_aids"]), -8.0, 4.0, spread=1.0)
    blocks = {name: block for name, block in blocks.items() if name not in given}

    disrupted, testing = disruption(evidence, years)
    programme = tracing_years(evidence, years)
    in_series = 1.0 * (years >= first)[:, None]
    tests_exist = in_series if from_nothing else np.ones_like(in_series)
    fixed = {
        "lambda": np.zeros_like(in_series),
        "untreated": 1.0 * (years < evidence.options.treatment_from)[:, None],
        "recorded": np.ones_like(in_series) if evidence.diagnosed_at_start is None else in_series,
        "diagnosed_at_start": np.array([evidence.diagnosed_at_start or 0.0]),
    }

    def rates(unknowns: Mapping[str, Any]) -> dict[str, Any]:
        def smooth(name: str) -> Any:
            return np.exp(curve.basis @ unknowns[name]) if name in blocks else given.get(name, 0.0)

        factor = testing(unknowns) * tests_exist
        values = {
            "incidence": smooth("incidence"),
            "k1": smooth("k1") * factor,
            "k2": smooth("k2") * factor * programme,
            "symptoms": (unknowns["symptoms"] if "symptoms" in blocks else given["symptoms"]) * tests_exist,
        }
        return fixed | values | ({"mu_aids": np.exp(unknowns["mu_aids"][0])} if "mu_aids" in blocks else {})

    return Detection("staged", evidence, structure, years, Unknowns(blocks | disrupted), rates)
