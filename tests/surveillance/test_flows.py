"""The models' flows and what is derived from them, against closed forms at rates that are chosen and not fitted."""

from types import SimpleNamespace

import numpy as np
import pytest
from surveillance.constructed import BANDS, NAN, evidence, limits

from contagio import Estimate
from contagio.model.operations import evaluate
from contagio.surveillance.fitting import Fitted
from contagio.surveillance.measures import tracing
from contagio.surveillance.measures.fit_summary import fitted_counts
from contagio.surveillance.measures.held_rates import HeldRates
from contagio.surveillance.measures.trajectory import trajectory
from contagio.surveillance.structures.classic import classic
from contagio.surveillance.structures.staged import staged

# With no deaths but from AIDS and tracing in proportion to X, the undiagnosed leave at 0.5 a year.
RATES = {"k1": 0.3, "k2": 0.1, "beta": 0.1, "beta_known": 0.2, "mu": 0, "r": 0.05}


def fitted(transmission=0.5, horizon=0, options=None, **data):
    """The classic model with 2,000 undiagnosed in 2001, a number that is its one source of error, of 10%."""
    options = {"values": RATES | {"lambda": transmission, "r": 0}, "tracing_term": "X", "diagnosed_at_start": 0} | (
        options or {}
    )
    detection = classic(evidence(options=options, **{"late_diagnoses": 200, "traced": 200} | data), horizon)
    fit = SimpleNamespace(
        unknowns=np.log([2000.0]),
        sources=np.array([[0.1]]),
        problem=detection.problem,
        dispersions=np.zeros(len(detection.cells.streams)),
    )
    return Fitted(detection, fit)


def test_the_yearly_totals_of_the_staged_model_follow_the_manuals_equations():
    detection = staged(evidence(infected_abroad=100, options={"tracing_term": "X"}, **BANDS), 0)
    people = dict.fromkeys(detection.structure.initial, 0.0)
    people |= {"X0": 7, "X1": 100, "X4": 10, "X5": 1, "X2_reluctant": 50, "X3_abroad": 20, "X5_abroad": 2}
    people |= {"Y1": 300, "Y4": 23, "Z": 5}
    values = {"k1": 0.2, "k2": 0.1, "symptoms": 0.25, "abroad_testing": 0.5, "incidence": 40, "lambda": 0}
    values |= {"untreated": 1, "recorded": 1, "imported": 0}
    found = evaluate(list(detection.yearly.values()), detection.structure.constants | people | values)
    bands = [100 * 0.3, 50 * (0.04 + 0.1), 20 * (0.1 + 0.1), 10 * 0.55]
    assert dict(zip(detection.yearly, found, strict=True)) == pytest.approx(
        dict(zip(BANDS, bands, strict=True))
        | {"infections": 40, "infectious": 190 + 0.069 * 323, "hiv_diagnoses": sum(bands) + 36, "traced": 18}
        | {"late_diagnoses": 36, "aids_diagnoses": 36 + 10, "infected_abroad": 4 + 24}
        | {"deaths": 0.0053 * 323 + 0.76 * 5}
    )
    assert detection.undiagnosed.sum() == 6 + 5 + 5


def test_everyone_who_leaves_primary_infection_or_arrives_enters_a_band():
    structure = staged(evidence(infected_abroad=100, **BANDS), 0).structure
    values = structure.constants | {"X0": 29, "reluctant": 0.25, "imported": 80, "years_abroad": 0}
    flows = [flow for flow in structure.flows if flow.name.startswith(("onset", "arrival"))]
    rates = evaluate([flow.rate for flow in flows], values)
    assert {next(iter(flow.targets)): rate for flow, rate in zip(flows, rates, strict=True)} == pytest.approx(
        {
            f"X{band}{kind}": people * share
            for band, share in enumerate((0.58, 0.23, 0.16, 0.03), 1)
            for kind, people in (("", 90), ("_reluctant", 30), ("_abroad", 80))
        }
    )


@pytest.mark.parametrize(
    ("changes", "aids"), [({}, 12), ({"lapsed": 0.5}, 17), ({"lapsed": 0.5, "aids_by_cd4": 1}, 47)]
)
def test_counts_as_surveillance_defines_them(changes, aids):
    detection = staged(evidence(**BANDS), 0)
    totals = {"late_diagnoses": 10, "aids_diagnoses": 12, "cd4_below_200": 20, "cd4_200_349": 40}
    year = [0] * len(detection.undiagnosed) + [totals.get(name, 0) for name in detection.yearly]
    found = detection.expected(np.array([year, year])[..., None], {"reporting": 0.9, "delay": 0.8} | changes)
    names = ("aids_diagnoses", "late_cd4_200", "late_cd4_350", "reporting", "delay")
    assert [found[name].item() for name in names] == [aids, 30, 70, 0.9, 0.8]


def held(transmission, **estimated):
    found = fitted(options={"values": RATES | {"lambda": transmission}})
    values = found.detection.values(found.fit.unknowns[:, None]) | estimated
    return HeldRates(found.detection, values, found.detection.problem.solve(values, 1), slice(4, 5))


def test_a_lifetime_at_one_years_rates():
    # Two years undiagnosed; then four in five spend five years diagnosed, at a twentieth of the transmission.
    found = held(0.6)
    assert found.reproduction_number.item() == pytest.approx(0.6 * (2 + 0.8 * 5 * 0.05), rel=1e-4)
    assert held(0.6, r=np.array([0.25])).reproduction_number.item() == pytest.approx(0.6 * 3, rel=1e-4)
    assert found.years_to_diagnosis().item() == pytest.approx(2)
    assert found.years_to_diagnosis(("tracing",)).item() == pytest.approx(2)


@pytest.mark.parametrize(("transmission", "needed"), [(0.6, 0.5 / 0.85 - 0.3), (0.3, 0), (4.1, NAN)])
def test_the_tracing_that_holds_r_at_one(transmission, needed):
    # R = transmission (1 + d / 4) / (d + 0.1), where d = k1 + k2.
    assert held(transmission).tracing_threshold().item() == pytest.approx(needed, rel=1e-4, nan_ok=True)


def test_a_growing_epidemic_year_by_year():
    found = trajectory(fitted(0.6, horizon=2))
    ends = 2000 * np.exp(0.1 * np.arange(1, 13))
    lived = ends * (1 - np.exp(-0.1)) / 0.1
    expected = {"undiagnosed": ends, "infections": 0.6 * lived, "hiv_diagnoses": 0.5 * lived, "traced": 0.1 * lived}
    assert found.years.tolist() == list(range(2001, 2013))
    for name, values in expected.items():
        assert found.expected[name].value == pytest.approx(values, rel=1e-4)
        assert found.expected[name].deviation == pytest.approx(0.1 * values, rel=1e-3)
    assert found.expected["reproduction_number"].value == pytest.approx(1.2, rel=1e-4)
    assert found.expected["years_to_diagnosis"].value == pytest.approx(2)


def test_two_rival_fits_are_mixed_on_the_log_scale():
    level = fitted(0.5)
    mixed = trajectory(Fitted(level.detection, level.fit, rival=fitted(0.6), rival_weight=0.25))
    assert mixed.expected["undiagnosed"].value[-1] == pytest.approx(2000 * np.exp(0.25), rel=1e-4)


@pytest.mark.parametrize(("staged_years", "known", "bounded"), [(5, True, 12), (4, True, 9), (0, False, 0)])
def test_the_classic_model_has_intervals_for_five_years_after_the_last_count_by_stage(staged_years, known, bounded):
    found = trajectory(fitted(horizon=2, late_diagnoses=[200] * staged_years + [NAN] * (10 - staged_years)))
    assert found.known.tolist() == [known] * 12
    assert found.bounded.tolist() == [True] * bounded + [False] * (12 - bounded)


def test_each_count_is_set_beside_what_the_model_expects_of_it():
    found = fitted(hiv_diagnoses=[NAN] + [800] * 9, late_diagnoses=150, deaths=9, completeness=[0.8] + [1] * 8 + [0.5])
    rows = {
        (row.column, row.year): (row.observed, row.expected and round(row.expected.value, 1), row.fitted)
        for row in fitted_counts(found, trajectory(found))
    }
    assert [rows["hiv_diagnoses", year] for year in (2001, 2002, 2010)] == [
        (None, 800, False),
        (800, 1000, True),
        (800, 500, True),
    ]
    assert [rows["late_diagnoses", year] for year in (2001, 2002, 2010)] == [(150, 160, True)] * 3
    assert rows["deaths", 2005] == (9, None, False)


COSTS = {"tracing_year": 1000, "index_case": 2, "traced_diagnosis": 30, "screening_year": 500, "screened_diagnosis": 7}
# Without tracing, the 2,000 undiagnosed would have grown by 0.1 a year for the last five years.
EXTRA_YEARS = 2000 * ((np.exp(0.5) - 1) / 0.1 - 5)


def assessed(costs, bounded=True):
    found = fitted(traced=[NAN] * 5 + [200, 200, NAN, 300, 50], completeness=[1] * 9 + [0.5], options={"costs": costs})
    return tracing.assess_tracing(found, bounded)


def test_what_tracing_averts_since_its_first_count():
    found = assessed({})
    averted = 0.5 * EXTRA_YEARS * np.exp([0, -0.196, 0.196])
    assert (found.since, limits(found.infections_averted)) == (2006, pytest.approx(averted, rel=1e-3))
    assert found.late_diagnoses_averted.value == pytest.approx(0.1 * EXTRA_YEARS, rel=1e-3)
    assert found.reproduction_number_without.value == pytest.approx(0.5 / 0.4)
    assert found.k2_for_control.value == pytest.approx(0.1)
    times = {route: years.value for route, years in found.years_to_diagnosis.items()}
    assert times == pytest.approx({"screening": 2, "tracing": 2, "late": 2})
    assert [(own.term, own.aic_difference, round(own.undiagnosed)) for own in found.terms] == [("X", 0, 2000)]
    assert (found.cost_per_diagnosis, found.cost_per_infection_averted) == ({}, None)
    assert assessed({}, bounded=False).infections_averted == Estimate(found.infections_averted.value)


def test_what_each_route_costs():
    # In five years 6,000 were diagnosed and 1,000 traced, with the last year completed and one count modelled.
    found = assessed(COSTS)
    spent = 5 * 1000 + 2 * 6000 + 30 * 1000
    assert found.cost_per_diagnosis == pytest.approx({"tracing": spent / 1000, "screening": 5 * 500 / 5000 + 7})
    each = spent / (0.5 * EXTRA_YEARS) * np.exp([0, -0.196, 0.196])
    assert limits(found.cost_per_infection_averted) == pytest.approx(each, rel=1e-3)
    screening = assessed({"screened_diagnosis": 7})
    assert (screening.cost_per_diagnosis, screening.cost_per_infection_averted) == (
        pytest.approx({"screening": 7}),
        None,
    )


@pytest.mark.parametrize("structure", [classic, staged])
def test_nobody_is_traced_before_the_programme_began(structure):
    detection = structure(evidence(late_diagnoses=200, traced=np.repeat([0, 200], [4, 6])), 0)
    solved = detection.problem.solve(detection.values(detection.unknowns.start[:, None]), 1)
    traced = detection.totals(solved)["traced"][detection.observed, 0]
    assert (traced > 0).tolist() == [False] * 4 + [True] * 6
