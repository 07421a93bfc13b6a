"""A scenario's runs, costs, intervals and warnings."""

import math

import numpy as np
import pytest
from policy.test_scenarios import inflow, plan
from support import codes

from contagio import InputError, Model, compare
from contagio.base.values import Estimate
from contagio.policy.comparison import _estimate
from contagio.policy.scenario_file import read_scenarios
from contagio.policy.signs import _first_below_zero, check_signs

DRAWS = np.arange(1.0, 101)


def said(notices):
    return {notice.code: str(notice.message) for notice in notices}


def ends(estimate):
    return estimate.value, estimate.low, estimate.high


@pytest.mark.parametrize(
    ("value", "draws", "extremes", "expected"),
    [
        (50, DRAWS, [], Estimate(50, 3, 98)),
        (10, DRAWS[:20], [], Estimate(10, 1, 20)),
        (10, [*DRAWS[:19], np.nan], [], Estimate(10)),
        (np.inf, DRAWS, [], None),
        (50, DRAWS, [23, 78, np.nan], Estimate(50, 3, 98)),
        (50, DRAWS, [21], Estimate(50, None, 98)),
        (50, DRAWS, [80], Estimate(50, 3, None)),
        (50, [*DRAWS[:90], *[np.inf] * 10], [13], Estimate(50, 3, None)),
        (50, [*DRAWS[:90], *[np.inf] * 10], [12], Estimate(50)),
        (50, [50] * 20, [50 + 1e-8], Estimate(50, 50, 50)),
        (50, [50] * 20, [50 + 1e-6], Estimate(50, 50, None)),
    ],
)
def test_a_limit_is_open_where_an_equally_good_fit_comes_near_it(value, draws, extremes, expected):
    assert _estimate(np.array([value, *draws, *extremes], dtype=float), len(draws)) == expected


def test_every_figure_has_the_interval_of_the_draws():
    model = Model(
        initial={"I": 1},
        parameters={"b": 0.5, "m": 0},
        flows={"new": "-> I : b * I", "end": "I -> : I / 4"},
        infected=["I"],
        uncertainty={"b": (DRAWS / 100 + 0.005).tolist(), "m": [2] * 100},
    )
    result = compare(model, plan({"from": 1, "times": 0}, population="8 + m", cost="b", costs={"setup_cost": 3}), 2)
    b = np.array([0.5, 0.035, 0.985])
    own, base = (b * np.expm1((b - 0.25) * until) / (b - 0.25) for until in (1, 2))
    expected = {
        "infections": own,
        "infections_averted": base - own,
        "final_infected": np.exp(b - 0.5),
        "final_prevalence": np.exp(b - 0.5) / [8, 10, 10],
        "extra_cost": (3 - b)[[0, 2, 1]],
        "cost_per_infection_averted": ((3 - b) / (base - own))[[0, 2, 1]],
    }
    for name, values in expected.items():
        assert ends(getattr(result.scenarios["plan"], name)) == pytest.approx(values), name
    assert ends(result.baseline.reproduction_number) == pytest.approx(4 * b)
    assert (result.baseline.extra_cost, result.costs_as_of, result.warnings) == (None, None, ())


def test_draws_that_go_below_zero_are_counted_and_left_out():
    entries = {"uncertainty": {"b": DRAWS[:42].tolist()}, "undetermined": {"b": [{"b": 20}]}}
    model = Model(initial={"S": 39.5, "I": 0}, parameters={"b": 9}, flows={"f": "S -> I : b"}, **entries)
    result = compare(model, plan({"times": 0.5}), 1, infected=["I"])
    assert ends(result.baseline.infections) == pytest.approx((9, 1, 39))
    assert said(result.warnings)["failed_runs"].endswith("intervals: 3.")
    assert "could not determine b: " in said(result.warnings)["not_identifiable"]


def test_costs_run_from_the_first_change_and_are_discounted_to_the_stated_time():
    given = plan({"from": 2.5, "to": 4}, costs={"cost": "2 * b", "setup_cost": 7}, cost=9, discount=0.1, costs_as_of=1)
    result = compare(inflow(1), given, 4, every=2, values={"b": 10})
    worth = (math.exp(-0.15) - math.exp(-0.3)) / 0.1
    cost = 8 * worth + 7 * math.exp(-0.15)
    found = result.scenarios["plan"]
    assert (found.extra_cost.value, found.cost_per_infection_averted.value) == pytest.approx((cost, cost / 6 / worth))
    curves = result._tables()["curves"]
    assert (curves.pop("scenario"), curves.pop("time")) == (["baseline"] * 3 + ["plan"] * 3, [0, 2, 4] * 2)
    assert curves == dict.fromkeys(["infected", "cumulative_infections"], pytest.approx([0, 20, 40, 0, 20, 31]))
    assert (list(result._tables()), found.final_prevalence) == (["scenarios", "curves"], None)


@pytest.mark.parametrize(
    ("start", "code", "cost"), [(3.5, "more_infections", 7), (4, "change_after_end", 7), (5, "change_after_end", 0)]
)
def test_a_change_that_harms_or_comes_too_late_is_named(start, code, cost):
    result = compare(inflow(), plan({"from": start, "to": 11}, costs={"setup_cost": 7}), 4)
    assert (list(said(result.warnings)), result.scenarios["plan"].extra_cost.value) == ([code], cost)
    assert "plan" in said(result.warnings)[code]


def test_infections_by_level():
    model = Model(
        strata={"risk": ["high", "low"]},
        initial={"I[risk]": 0},
        parameters={"b[risk]": [10, 3]},
        flows={"new[risk]": "-> I[risk] : b[risk]"},
        infected=["I"],
    )
    result = compare(model, plan({"from": 1, "to": 6}, parameter="b_high"), 2)
    levels = result.scenarios["plan"].by_level
    found = [(own.stratum, own.level, own.infections.value, own.infections_averted.value) for own in levels]
    assert found == [pytest.approx(("risk", "high", 16, 4)), pytest.approx(("risk", "low", 6, 0))]
    assert result._tables()["by_stratum"]["scenario"] == ["baseline", "baseline", "plan", "plan"]
    assert result.scenarios["plan"].extra_cost is None


def test_those_left_out_of_the_population_or_in_doubt_are_named():
    flows = {"new": "S -> I : b", "f": "I -> Z : I", "g": "I -> dead : I"}
    model = Model(initial={"S": 9, "I": 0, "Z": 0, "dead": 0}, parameters={"b": 1}, flows=flows)
    found = said(compare(model, plan({"to": 0}), 1, infected=["I"]).warnings)
    assert "running count: dead. If that is wrong" in found["not_in_population"]
    assert "leaves Z. For prevalence, those people were taken to be alive. If that" in found["population_assumed"]
    with pytest.raises(InputError, match="which compartments are infected"):
        compare(model, plan({"to": 0}), 1)


def signs(flow, change, start=50):
    model = Model(
        initial={"I": 9, "X": start}, parameters={"b": 1}, flows={"new": "-> I : 1", "f": flow}, infected=["I"]
    )
    given = read_scenarios(plan(*change, time_zero=2000), model)
    (scenario,) = given.scenarios
    return said(check_signs(model, (type(scenario)("baseline"), scenario), 10, given.clock))


@pytest.mark.parametrize(("flow", "warns"), [("-> X : b", True), ("X -> : b - 2", True), ("X -> : b^2", False)])
def test_what_may_be_a_net_flow_is_only_warned_of(flow, warns):
    found = signs(flow, [{"to": -1}])
    assert ["at some time: f. " in words for words in found.values()] == [True] * warns


@pytest.mark.parametrize(
    ("flow", "changes", "words"),
    [
        ("X -> : b", [{"from": 2003, "to": -1}], "plan., f is below zero at time 2003,"),
        ("X -> : b", [{"from": 2003.001, "to": -1}, {"from": 2003.002, "to": 1}], "f is below zero at time 2003,"),
        ("X -> : 10 * b", [{"to": 0}], r"Baseline., X is below zero at time 2005\.01,"),
    ],
)
def test_a_refusal_says_where_what_and_when(flow, changes, words):
    with pytest.raises(InputError, match=words):
        signs(flow, changes)


def test_a_compartment_that_starts_below_zero_may_stay_there():
    assert signs("X -> : b", [{"to": 2}], start=-0.5) == {}


def test_a_dip_counts_only_beyond_the_solvers_error():
    columns = np.array([[1000, 1000, 0, 0], [-2e-4, -5e-5, -5e-8, -5e-8], [-1, 0, -2e-7, 0]])
    assert _first_below_zero(columns, np.array([0, 5, 7])) == [5, None, 7, None]


@pytest.mark.parametrize(("season", "is_said"), [("1", False), ("1 + cos(t) / 2", True)])
def test_a_reproduction_number_at_held_rates_is_said_to_be_one(season, is_said):
    flows = {"infection": f"S -> I : b * ({season}) * S * I / 100", "recovery": "I -> S : I"}
    model = Model(initial={"S": 99, "I": 1}, parameters={"b": 2}, flows=flows, infected=["I"])
    scenarios = {"scenario": [{"name": "Less", "changes": [{"parameter": "b", "times": 0.5, "from": 1}]}]}
    assert ("time_frozen" in codes(compare(model, scenarios, 3))) is is_said


@pytest.mark.parametrize(
    ("start", "begins", "is_said"), [("10 * b", 0, True), ("10 * b", 0.001, False), (50, 0, False)]
)
def test_a_change_that_moves_the_initial_values_is_said_to(start, begins, is_said):
    model = Model(initial={"I": start}, parameters={"b": 5}, flows={"new": "-> I : b"}, infected=["I"])
    assert ("scenario_moves_start" in codes(compare(model, plan({"from": begins, "times": 0.5}), 3))) is is_said


def test_a_flow_that_runs_backwards_between_two_levels_is_refused():
    flows = {"new": "-> I : 10", "cure": "I -> : 1 - k * (I > 50.01) * (I < 50.011)"}
    model = Model(initial={"I": 0}, parameters={"k": 0}, flows=flows, infected=["I"])
    with pytest.raises(InputError, match=r"cure is below zero at time 5\.556"):
        compare(model, plan({"from": 1, "to": 5}, parameter="k"), 10)
