"""The detection model by CD4 stage, in which all that the user cannot know is an unknown with a prior."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.inference.problem import Penalty
from contagio.inference.unknowns import Block, Curve
from contagio.model.loading import load_model
from contagio.model.model import Model
from contagio.surveillance.bad_years import EARLY_START
from contagio.surveillance.structures import natural_history, priors
from contagio.surveillance.structures.chains import with_infections_abroad, with_reluctant_testers
from contagio.surveillance.structures.detection import Detection, Roles, adapted, likely_tracing_rate, tracing_years
from contagio.surveillance.structures.evidence import Evidence
from contagio.surveillance.structures.shifts import foreseen, observing, shifts, testing_factor
from contagio.surveillance.structures.terms import Pooled, Term, Terms, fitted, held, normal

# Steps are kept short by the quick stages, which weigh little in a year's totals, so the real error is near 1e-6.
_TOLERANCE = 1e-3
_ROLES = Roles(undiagnosed="X", aids="Z", by_cd4=("Y1", "Y2", "Y3", "Y4"))
_YEARLY = ("incidence", "imported", "lambda", "k1", "k2", "symptoms", "untreated", "recorded")
# People diagnosed in the first year were infected before it, so the model starts earlier.
_YEARS_BEFORE = 20
_YEARS_BEFORE_EARLY_SERIES = 8
_FIRST_INFECTIONS = 1978
# Only to start a fit from: infections as the diagnoses of so many years later, and a share from abroad kept away
# from 0 and 1, where its logit is infinite.
_YEARS_TO_DIAGNOSIS = 3
_STARTING_SHARE_ABROAD = (0.01, 0.95)
# The late share drifts slowly, so one unknown serves for several years. Its prior is for the recent years.
_DRIFT_YEARS = 4
_RECENT_YEARS = 10


@cache
def staged_model() -> Model:
    return load_model(Path(__file__).with_suffix(".toml"))


def staged_entries(evidence: Evidence) -> dict[str, Any]:
    entries = with_reluctant_testers(staged_model()._entries)
    return with_infections_abroad(entries) if evidence.fitted.has("infected_abroad") else entries


def staged(evidence: Evidence, horizon: int, pooled: Pooled | None = None) -> Detection:
    years = _calendar(evidence, horizon)
    entries = staged_entries(evidence)
    structure = adapted(entries, evidence, years, _YEARLY)
    terms = _terms(evidence, years, constants=structure.constants, pooled=pooled)
    rates = _rates(evidence, years, terms=terms, usual=structure.constants, pooled=pooled)
    return Detection(
        name="staged",
        roles=_ROLES,
        evidence=evidence,
        entries=entries,
        structure=structure,
        years=years,
        terms=terms,
        rates=rates,
        pooled=pooled,
        tolerance=_TOLERANCE,
    )


def _terms(evidence: Evidence, years: Integers, *, constants: Mapping[str, float], pooled: Pooled | None) -> Terms:
    """All that is unknown, less what the user has set."""
    chosen = _curves(evidence, years, pooled) | _care(evidence, years, constants)
    chosen |= natural_history.terms(evidence) | shifts(evidence, years, in_full=True)
    return Terms({name: term for name, term in chosen.items() if name not in evidence.options.values}, years, pooled)


def _rates(
    evidence: Evidence, years: Integers, *, terms: Terms, usual: Mapping[str, float], pooled: Pooled | None
) -> Callable[[Mapping[str, Any]], dict[str, Any]]:
    """The function from the unknowns to the model's values. What no unknown moves is worked out once."""
    given = evidence.options.values
    first = int(evidence.years[0])
    programme = tracing_years(evidence, years)
    in_series = 1.0 * (years >= first)[:, None]
    from_nothing = first <= EARLY_START and not evidence.diagnosed_at_start
    tests_exist = in_series if from_nothing else np.ones_like(in_series)
    fixed = {
        "lambda": np.zeros_like(in_series),
        "recorded": np.ones_like(in_series) if evidence.diagnosed_at_start is None else in_series,
        "diagnosed_at_start": np.array([evidence.diagnosed_at_start or 0.0]),
    }

    def rates(unknowns: Mapping[str, Any]) -> dict[str, Any]:
        term = terms.values(unknowns)
        term |= {"k1": foreseen(term["k1"], term, evidence, years)} if "k1" in term else {}

        def positive(name: str) -> Any:
            return np.exp(term[name]) if name in term else given.get(name, 0.0)

        testing = testing_factor(term, evidence, years) * tests_exist
        abroad = _expit(term["abroad"]) if "abroad" in term else 0.0
        untreated = _untreated(term, evidence, years)
        late_share = (
            np.exp(term["late_share"] + term["late_share_drift"])
            if "late_share" in term
            else given.get("late_share", 1.0)
        )
        values = {
            "incidence": positive("incidence") * (1 - abroad),
            "imported": positive("incidence") * abroad,
            "k1": positive("k1") * testing,
            "k2": positive("k2") * testing * programme,
            "symptoms": positive("symptoms") * tests_exist,
            "untreated": untreated,
            # Under treatment, AIDS totals are the late diagnoses and some more.
            "lapsed": (1 - untreated) * (1 / late_share - 1),
            "aids_by_cd4": (1 - untreated) * given.get("aids_by_cd4", 0.0),
        }
        constants = ("mu_aids", "mu_treated", "known_progression", "years_abroad", "abroad_testing")
        values |= {name: np.exp(term[name][0]) for name in constants if name in term}
        values |= {"reluctant": _expit(term["reluctant"][0])} if "reluctant" in term else {}
        course = natural_history.values(term, evidence, usual, pooled)
        return fixed | values | course | observing(term, evidence, years)

    return rates


def _expit(logit: Any) -> Any:
    """SciPy's takes no complex numbers, which carry the derivatives."""
    return (1 + np.tanh(logit / 2)) / 2


def _calendar(evidence: Evidence, horizon: int) -> Integers:
    first = int(evidence.years[0])
    before = _YEARS_BEFORE_EARLY_SERIES if first <= EARLY_START else _YEARS_BEFORE
    return np.arange(min(first - 2, max(first - before, _FIRST_INFECTIONS)), evidence.years[-1] + horizon + 1)


def _curves(evidence: Evidence, years: Integers, pooled: Pooled | None) -> dict[str, Term]:
    """Infections, testing and tracing change smoothly, as much as the counts ask."""
    curve = Curve(years + 0.5, anchor=evidence.years[-1] + 1.0)
    level = curve.basis[np.isin(years, evidence.years)].mean(axis=0, keepdims=True)
    flat = np.zeros(len(years))

    def near(block: Block, centre: float, spread: float) -> Block:
        return replace(block, penalties=(*block.penalties, Penalty(level, centre, spread)))

    def smooth(name: str, start: Floats) -> Term:
        departure = flat
        if pooled and name in pooled.terms and name != "k1":
            shared = np.interp(years, pooled.years, pooled.terms[name].value)
            departure = flat + np.mean((start - shared)[np.isin(years, evidence.years)])
        own = curve.block(departure, {np.inf: priors.GROUP_ROUGHNESS[name]})
        return Term(flat, curve.block(start, priors.ROUGHNESS[name]), curve.basis, own_block=own)

    found = {
        "incidence": smooth(
            "incidence", np.log(np.interp(years + _YEARS_TO_DIAGNOSIS, evidence.years, evidence.typical_diagnoses))
        )
    }
    testing = smooth("k1", flat + np.log(priors.TESTING))
    assert testing.block and testing.own_block
    found["k1"] = replace(
        testing,
        block=near(testing.block, np.log(priors.TESTING), priors.TESTING_SPREAD),
        own_block=near(testing.own_block, 0.0, priors.GROUP_TESTING_SPREAD),
    )
    if evidence.traces:
        found["k2"] = smooth("k2", flat + np.log(likely_tracing_rate(evidence)))
    if evidence.fitted.has("infected_abroad"):
        known = np.isfinite(evidence.fitted["infected_abroad"])
        share = evidence.fitted["infected_abroad"][known].sum() / evidence.typical_diagnoses[known].sum()
        share = np.clip(share, *_STARTING_SHARE_ABROAD)
        found["abroad"] = smooth("abroad", flat + np.log(share / (1 - share)))
        found["years_abroad"] = held(np.log(priors.YEARS_ABROAD), priors.YEARS_ABROAD_SPREAD)
        found["abroad_testing"] = held(np.log(1 - priors.RELUCTANT), priors.ABROAD_TESTING_SPREAD)
    return found


def _care(evidence: Evidence, years: Integers, constants: Mapping[str, float]) -> dict[str, Term]:
    """How people come to be tested, and what becomes of them afterwards."""
    found = {
        "symptoms": fitted(np.log(priors.SYMPTOMS), priors.SYMPTOMS_SPREAD),
        "reluctant": fitted(np.log(priors.RELUCTANT / (1 - priors.RELUCTANT)), priors.RELUCTANT_SPREAD),
        "mu_treated": held(np.log(max(constants["mu_treated"], 1e-6)), priors.MORTALITY_SPREAD),
    }
    if evidence.fitted.has("deaths"):
        found["mu_aids"] = fitted(np.log(constants["mu_aids"]), priors.AIDS_MORTALITY_SPREAD)
    if evidence.fitted.has("aids_diagnoses", "deaths"):
        found["known_progression"] = fitted(0.0, priors.KNOWN_PROGRESSION_SPREAD)
    if evidence.leans_on_aids_totals:
        found |= _late_share(evidence, years)
        if not evidence.options.knows_treatment:
            delay, spread = priors.TREATMENT_DELAYS[evidence.options.treatment_era]
            found["treatment"] = fitted(np.log(delay), spread)
    return found


def _late_share(evidence: Evidence, years: Integers) -> dict[str, Term]:
    """A level, which only years with both kinds of count can teach, and a random walk back from the last year."""
    overlap = np.isfinite(evidence.fitted["late_diagnoses"] + evidence.fitted["aids_diagnoses"]) & ~evidence.untreated
    usual = priors.LATE_SHARE_BY_CD4 if evidence.options.values.get("aids_by_cd4") else priors.LATE_SHARE
    level = fitted(np.log(usual), priors.LATE_SHARE_SPREAD, priors.GROUP_LATE_SHARE_SPREAD)
    counted = evidence.years[np.isfinite(evidence.fitted["aids_diagnoses"]) & ~evidence.untreated]
    knots = np.arange(counted[-1], counted[0] - _DRIFT_YEARS, -_DRIFT_YEARS)
    # Each unknown is the change over some years. The walk is at its prior's level midway through the recent ones.
    ramps = np.clip((knots[None, :] - years[:, None]) / _DRIFT_YEARS, 0, 1)
    ramps -= ramps[np.isin(years, counted[-_RECENT_YEARS:])].mean(axis=0)
    drift = Term(np.zeros(len(years)), normal(np.full(len(knots), priors.LATE_SHARE_DRIFT * _DRIFT_YEARS**0.5)), ramps)
    if "late_share" in evidence.options.values:
        return {}
    return {
        "late_share": level if overlap.any() else replace(level, block=None, held=priors.LATE_SHARE_SPREAD),
        "late_share_drift": drift,
    }


def _untreated(term: Mapping[str, Any], evidence: Evidence, years: Integers) -> Any:
    if "treatment" not in term:
        return 1.0 * (years < evidence.options.treatment_from)[:, None]
    midpoint = priors.TREATMENT_ORIGIN + np.exp(term["treatment"])
    return _expit((midpoint - years[:, None] - 0.5) / priors.TREATMENT_RAMP_YEARS)
