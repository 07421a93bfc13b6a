"""What contact tracing achieves: the fitted epidemic against the same one without it."""

from contextlib import suppress

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import ComputationError
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.base.values import Estimate
from contagio.inference.uncertain import derive
from contagio.surveillance.fitting import Fitted
from contagio.surveillance.measures.held_rates import ROUTES, HeldRates
from contagio.surveillance.result import Tracing, TracingTerm
from contagio.surveillance.structures.options import TRACING_TERMS


def assess_tracing(fitted: Fitted, bounded: bool) -> Tracing:
    announce(_("Comparing with no contact tracing"))
    detection, evidence = fitted.detection, fitted.evidence
    since = int(evidence.years[evidence.fitted["traced"] > 0][0])
    during = ((detection.years >= since) & (detection.years <= evidence.years[-1]))[:, None]
    last = slice(detection.observed.stop - 1, detection.observed.stop)

    def quantities(unknowns: Floats) -> dict[str, Floats]:
        lanes = unknowns.shape[1]
        values = detection.values(unknowns)
        solved = detection.problem.solve(values, lanes)
        totals = detection.totals(solved)
        # With transmission held in place of infections, an earlier diagnosis averts some.
        actual = values | {"lambda": np.where(during, totals["infections"] / totals["infectious"], values["lambda"])}
        actual |= {"incidence": values["incidence"] * ~during} if "incidence" in values else {}
        untraced = actual | {"k2": values["k2"] * ~during}
        with_it, without = (detection.totals(detection.problem.solve(world, lanes)) for world in (actual, untraced))
        held = HeldRates(detection, values, solved, last)
        return {
            **{
                name: ((without[name] - with_it[name]) * during).sum(axis=0)
                for name in ("infections", "late_diagnoses")
            },
            **{route: held.years_to_diagnosis((route,)) for route in ROUTES},
            "without": HeldRates(detection, values | {"k2": 0 * values["k2"]}, solved, last).reproduction_number,
            "threshold": held.tracing_threshold(),
            "expected_diagnoses": totals["hiv_diagnoses"][detection.observed],
            "expected_traced": totals["traced"][detection.observed],
        }

    found = derive(fitted.fit, quantities)

    def single(name: str) -> Estimate | None:
        estimate = found[name].estimates("log" if found[name].value[0] >= 0 else "plain")[0]
        return estimate and (estimate if bounded and estimate.value else Estimate(estimate.value))

    def people(column: str, expected: str) -> float:
        reported = evidence.fitted[column] / evidence.completeness
        return float(np.where(np.isnan(reported), found[expected].value, reported)[evidence.years >= since].sum())

    averted = single("infections")
    diagnosed, traced = people("hiv_diagnoses", "expected_diagnoses"), people("traced", "expected_traced")
    spent = _spending(dict(evidence.options.costs), int(evidence.years[-1]) - since + 1, diagnosed, traced)
    found_by = {"tracing": traced, "screening": diagnosed - traced}
    return Tracing(
        since=since,
        infections_averted=averted,
        late_diagnoses_averted=single("late_diagnoses"),
        years_to_diagnosis={route: single(route) for route in ROUTES},
        reproduction_number_without=single("without"),
        k2_for_control=single("threshold"),
        cost_per_diagnosis={route: cost / found_by[route] for route, cost in spent.items() if found_by[route] > 0},
        cost_per_infection_averted=_per(spent["tracing"], averted) if "tracing" in spent else None,
        terms=_compare_terms(fitted),
    )


def _spending(costs: dict[str, float], years: int, diagnosed: float, traced: float) -> dict[str, float]:
    """The total for each route that has a unit cost."""
    units = {
        "tracing": {"tracing_year": years, "index_case": diagnosed, "traced_diagnosis": traced},
        "screening": {"screening_year": years, "screened_diagnosis": diagnosed - traced},
    }
    return {
        route: sum(costs.get(name, 0.0) * count for name, count in counts.items())
        for route, counts in units.items()
        if counts.keys() & costs.keys()
    }


def _per(cost: float, averted: Estimate | None) -> Estimate | None:
    if averted is None or not averted.value or averted.value < 0:
        return None
    return Estimate(*(cost / people if people else None for people in (averted.value, averted.high, averted.low)))


def _compare_terms(fitted: Fitted) -> tuple[TracingTerm, ...]:
    options = fitted.evidence.options
    pull = fitted.pull_of_the_rival
    terms = [TracingTerm(options.tracing_term, 0.0, pull * fitted.last_undiagnosed)]
    # A k2 that the user set has a meaning under one term only.
    for term in TRACING_TERMS if "k2" not in options.values else ():
        with suppress(ComputationError):
            if term != options.tracing_term:
                other = fitted.with_tracing_term(term)
                terms.append(TracingTerm(term, other.aic - fitted.aic, pull * other.last_undiagnosed))
    return tuple(terms)
