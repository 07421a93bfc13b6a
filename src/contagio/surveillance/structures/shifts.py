"""The bad years as unknown factors on testing and on reporting, so that they bend no curve."""

from dataclasses import replace

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.surveillance.structures import priors
from contagio.surveillance.structures.evidence import Evidence
from contagio.surveillance.structures.terms import Term, held, normal

# The years that a factor applies to, and the centre and spread of its logarithm.
_Factor = tuple[Floats, float, float]


def shifts(evidence: Evidence, years: Integers, in_full: bool) -> dict[str, Term]:
    """The classic model has only a factor on testing for each shock. The staged model has them `in_full`."""
    bad = evidence.bad
    shocks = [year for year in bad.shocks if year <= evidence.years[-1]]
    testing: list[_Factor] = [(1.0 * (years == year), 0.0, priors.SHOCK_SPREAD) for year in shocks]
    reporting: list[_Factor] = []
    if in_full:
        reporting += [(1.0 * (years == year), 0.0, priors.SHOCK_REPORTING_SPREAD) for year in shocks]
        # A doubtful last year, if its fall is real, is a turn.
        turns = [year for year in (*bad.turns, bad.doubtful) if year and year <= evidence.years[-1]]
        testing += [(1.0 * (years >= year), 0.0, priors.TURN_SPREAD) for year in turns]
        for year, (factor, spread) in priors.PANDEMIC_TESTING.items() if evidence.options.disrupted == () else ():
            if year not in shocks and year <= evidence.years[-1]:
                testing.append((1.0 * (years == year), np.log(factor), spread))
    if in_full and bad.step and bad.step <= evidence.years[-1]:
        before = 1.0 * (years < bad.step)
        testing.append((before, 0.0, priors.STEP_SPREAD))
        reporting.append((before, 0.0, priors.STEP_SPREAD))
    delay = {"delay": held(0.0, 1.0)} if evidence.reported.has("completeness_error") else {}
    found = {"testing": _term(testing, years), "reporting": _term(reporting, years), **delay}
    if in_full and evidence.leans_on_aids_totals:
        found["testing_drift"] = held(0.0, priors.UNSEEN_TESTING_DRIFT)
    elif in_full and any(year <= evidence.years[-1] for year in bad.turns):
        found["testing_drift"] = held(0.0, priors.DRIFT_AFTER_A_TURN)
    if in_full and years[-1] > evidence.years[-1]:
        found["trend_kept"] = held(priors.TESTING_TREND_KEPT, priors.TESTING_TREND_KEPT_SPREAD)
        found["future_testing"] = held(0.0, priors.FUTURE_TESTING_SPREAD)
    if bad.doubtful and bad.doubtful <= evidence.years[-1]:
        # Anything from none of the shortfall to all of it may be reports still to come.
        found["still_to_come"] = replace(held(bad.shortfall / 2, bad.shortfall / 3), shared=False)
    return found


def _term(factors: list[_Factor], years: Integers) -> Term:
    if not factors:
        return Term(np.zeros(len(years)), shared=False)
    when, centres, spreads = map(np.array, zip(*factors, strict=True))
    return Term(np.zeros(len(years)), normal(spreads, centres), when.T, shared=False)


def testing_factor(terms: dict[str, Floats], evidence: Evidence, years: Integers) -> Floats:
    """The factor on testing in each year, from shocks and from a recent drift that AIDS totals could not show."""
    ramp = np.clip(1 + (years - evidence.years[-1]) / priors.UNSEEN_TESTING_YEARS, 0, 1)
    return np.exp(terms["testing"] + ramp[:, None] * terms.get("testing_drift", 0.0))


def foreseen(curve: Floats, terms: dict[str, Floats], evidence: Evidence, years: Integers) -> Floats:
    """A log rate of testing, of whose trend only a part goes on after the last year: a scale-up may simply end."""
    if "trend_kept" not in terms:
        return curve
    ahead = np.maximum(years - evidence.years[-1], 0)[:, None]
    carried_on = (ahead > 0) * (curve - curve[years == evidence.years[-1]])
    return curve - (1 - terms["trend_kept"]) * carried_on + np.sqrt(ahead) * terms["future_testing"]


def observing(terms: dict[str, Floats], evidence: Evidence, years: Integers) -> dict[str, Floats]:
    """The factors by which reports differ from what happened, for each year."""
    error = np.zeros(len(years))
    error[np.isin(years, evidence.years)] = np.nan_to_num(evidence.reported["completeness_error"])
    still_to_come = (years == evidence.bad.doubtful)[:, None] * terms.get("still_to_come", 0.0)
    return {
        "reporting": np.exp(terms["reporting"] - still_to_come),
        "delay": np.exp(error[:, None] * terms.get("delay", 0.0)),
    }
