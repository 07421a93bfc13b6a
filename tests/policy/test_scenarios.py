"""Scenarios on small models whose answers are worked out by hand."""

import datetime
import math
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support import codes, holds

from contagio import InputError, Model, compare, fit, load_model


def inflow(b=10, **more):
    return Model(initial={"I": 0}, parameters={"b": b}, flows={"new": "-> I : b"}, infected=["I"], **more)


def plan(*changes, parameter="b", costs=None, **more):
    listed = [{"parameter": parameter, **change} for change in changes]
    return {"scenario": [{"name": "plan", "changes": listed, **(costs or {})}], **more}


def outcome(*arguments):
    return compare(*arguments).scenarios["plan"]


def said(result):
    return " ".join(repr(result).split())


@pytest.mark.parametrize(
    ("b", "changes", "infections"),
    [
        (10, [{"from": 2, "times": 0.5}, {"from": 5, "times": 0.8}], 20 + 15 + 20),
        (10, [{"from": 2, "times": 0.5}, {"from": 2, "times": 0.8}], 20 + 32),
        (10, [{"from": 2, "times": 0.5}, {"from": 2, "to": 4}, {"from": 8, "to": 1}], 20 + 12 + 2),
        (10, [{"from": 0, "over": 10, "times": 0}, {"from": 5, "times": 2}], 37.5 + 25),
        ({"steps": [[0, 10], [6, 20]]}, [{"from": 2, "times": 0.5}, {"from": 8, "times": 0.1}], 20 + 20 + 20 + 2),
    ],
)
def test_changes_compose_in_order_of_time_however_they_are_listed(b, changes, infections):
    for listed in permutations(changes):
        assert outcome(inflow(b), plan(*listed), 10).infections.value == pytest.approx(infections)


def test_two_values_at_once_are_refused():
    with pytest.raises(InputError, match="two new values"):
        compare(inflow(), plan({"from": 2, "to": 1}, {"from": 2, "to": 3}), 10)


@pytest.mark.parametrize(
    ("unit", "zero", "change", "infections"),
    [
        ("month", 2020, {"from": 2021}, 120),
        ("Meses", 2020, {"from": "2020-07", "over": "1 year"}, 60 + 60),
        ("days", datetime.date(2020, 2, 1), {"from": datetime.date(2020, 2, 21)}, 200),
        ("weeks", "2020-12-18", {"from": 2021}, 20),
        ("per year", 2020, {"from": datetime.date(2022, 4, 1)}, 22.5),
        ("5 years", 2000, {"from": 2010}, 20),
    ],
)
def test_years_and_dates_convert_through_the_time_unit(unit, zero, change, infections):
    found = outcome(inflow(time_unit=unit), plan(change | {"to": 0}, time_zero=zero), 24)
    assert found.infections.value == pytest.approx(infections)


@pytest.mark.parametrize(
    ("unit", "given", "cause"),
    [
        ("generation", plan({"from": 2021, "to": 0}, time_zero=2020), "no known length"),
        (None, plan({"from": 2021, "to": 0}, time_zero=datetime.date(2020, 3, 1)), "time_unit"),
        ("day", plan({"from": "03/04/2020", "to": 0}, time_zero=2020), "year first"),
        ("day", plan({"from": "2020-04-03", "to": 0}), "time_zero"),
        ("day", plan({"from": 30, "to": 0}, time_zero=2020), "before time_zero"),
    ],
)
def test_an_ambiguous_time_is_refused(unit, given, cause):
    with pytest.raises(InputError, match=cause):
        compare(inflow(time_unit=unit), given, 24)


def test_a_bare_discount_or_duration_in_a_model_of_months_is_questioned():
    monthly = inflow(time_unit="month")
    assert "36% a year" in said(compare(monthly, plan({"to": 0}, discount=0.03), 24))
    assert "time_unit_assumed" in codes(compare(monthly, plan({"to": 0, "over": 3}, time_zero=2020), 24))
    assert not codes(compare(monthly, plan({"to": 0, "over": "3 years"}, time_zero=2020, discount="3% a year"), 24))


@pytest.mark.parametrize(
    ("stated", "year", "cost"), [({}, 1985, 1e6 * math.exp(-1.2)), ({"costs_as_of": 2025}, 2025, 1e6)]
)
def test_the_year_of_the_money_is_said(stated, year, cost):
    given = plan({"from": 2025, "times": 0.5}, costs={"setup_cost": 1e6}, time_zero=1985, discount=0.03, **stated)
    result = compare(inflow(), given, 50)
    assert (result.costs_as_of, result.scenarios["plan"].extra_cost.value) == pytest.approx((year, cost))
    assert result.scenarios["plan"].cost_per_infection_averted.value == pytest.approx(6000 / (1 - math.exp(-0.3)))
    assert f"money of {year}" in said(result)


@pytest.mark.parametrize(
    ("sink", "flow", "is_alive", "code"),
    [
        ("AIDS_deaths", "exit", False, "not_in_population"),
        ("Fallecidos", "exit", False, "not_in_population"),
        ("Z", "mortality", False, "not_in_population"),
        ("R", "exit", True, "not_in_population"),
        ("Z", "recovery", True, "not_in_population"),
        ("Z", "f", True, "population_assumed"),
    ],
)
def test_the_immune_are_in_the_population_and_the_dead_and_counters_are_not(sink, flow, is_alive, code):
    flows = {"new": "S -> I + K : b * S * I / (S + I)", "leave" if flow == "exit" else flow: f"I -> {sink} : 0.1 * I"}
    model = Model(initial={"S": 990, "I": 10, sink: 0, "K": 0}, parameters={"b": 0.2}, flows=flows, infected=["I"])
    rates = lambda _t, y: np.array([-1, 1, 0]) * 0.2 * y[0] * y[1] / y[:2].sum() + np.array([0, -0.1, 0.1]) * y[1]  # noqa: E731
    end = solve_ivp(rates, (0, 30), [990, 10, 0], rtol=1e-10, atol=1e-9).y[:, -1]
    result = compare(model, plan({"times": 0.9}), 30)
    assert result.baseline.final_prevalence.value == pytest.approx(end[1] / end[: 2 + is_alive].sum())
    assert code in codes(result)
    told = compare(model, plan({"times": 0.9}, population="S + I"), 30)
    assert told.baseline.final_prevalence.value == pytest.approx(end[1] / end[:2].sum())


@pytest.mark.parametrize("order", ["SIRK", "KRIS"])
def test_a_counter_in_equations_is_not_people(order):
    equations = {"S": "-b*S*I", "I": "b*S*I - I", "R": "I", "K": "b*S*I"}
    start = {name: {"S": 99, "I": 1}.get(name, 0) for name in order}
    model = Model(initial=start, parameters={"b": 0.03}, equations=equations, infected=["I"])
    found = compare(model, plan({"from": 1, "to": 0}), 3)
    assert found.baseline.final_prevalence.value == pytest.approx(found.baseline.final_infected.value / 100)
    assert found.scenarios["plan"].infections.value == pytest.approx(found.cumulative_infections["baseline"][100])


@pytest.mark.parametrize(("parameter", "times", "name"), [("b", -0.3, "new infections"), ("kept", 3, "lost")])
def test_a_negative_flow_is_never_a_result(parameter, times, name):
    flows = {"new": "-> I : b", "lost": "I -> L : (1 - kept) * I / 100", "back": "L -> I : L / 100"}
    model = Model(initial={"I": 0, "L": 50}, parameters={"b": 10, "kept": 0.5}, flows=flows, infected=["I", "L"])
    with pytest.raises(InputError, match=f"{name} is below zero at time 2"):
        compare(model, plan({"from": 2, "times": times}, parameter=parameter), 10)


def test_a_negative_compartment_is_never_a_result():
    model = Model(initial={"S": 150, "I": 0}, parameters={"b": 10}, flows={"new": "S -> I : b"}, infected=["I"])
    with pytest.raises(InputError, match=r"S is below zero at time 7\.5"):
        compare(model, plan({"times": 2}), 10)


def test_a_few_infections_averted_among_very_many_are_counted():
    assert outcome(inflow(1e9), plan({"from": 9, "to": 1e9 - 5}), 10).infections_averted.value == pytest.approx(5, 1e-3)


def test_what_a_fit_leaves_undetermined_stays_so(tmp_path):
    flows = {"new": "-> I : r * I", "leave": "I -> : g * I"}
    model = Model(initial={"I": 1000}, parameters={"r": 0.5, "g": 0.3}, flows=flows, infected=["I"])
    table = {"t": range(1, 9), "ill": np.round(1000 * np.exp(0.2 * np.arange(1, 9)))}
    ranges = dict.fromkeys("rg", (0.01, 5))
    fit(model, table, observe={"ill": "I"}, estimate=ranges, bootstrap=40, workers=1).save(tmp_path)
    result = compare(load_model(tmp_path / "fitted_model.toml"), plan({"from": 8, "times": 0.7}, parameter="r"), 10)
    for loose in (result.baseline.infections, result.scenarios["plan"].reproduction_number):
        assert (loose.low, loose.high) == (None, None)
    assert holds(result.baseline.final_infected, 1000 * math.exp(2))
    assert "not_identifiable" in codes(result)
    assert "cannot say how many infections" in said(result)


def sis(per_year, people, order):
    start = {name: people * {"S": 0.95, "I": 0.05, "D": 0}[name] for name in order}
    flows = {"new": "S -> I : b * S * I / (S + I)", "cure": "I -> S : g * I", "death": "I -> D : g * I / 10"}
    unit = {1: "year", 4: "trimestre", 12: "months", 365.25: "d"}[per_year]
    rates = {"b": 1.4 / per_year, "g": 1 / per_year}
    return Model(initial=start, parameters=rates, flows=flows, infected=["I"], time_unit=unit)


@settings(max_examples=8)
@given(st.sampled_from([4, 12, 365.25]), st.floats(-3, 9), st.permutations("SID"), st.floats(0.3, 0.95))
def test_results_do_not_depend_on_units_scale_or_order(per_year, size, order, factor):
    changes = [{"from": 2012, "over": "2 years", "times": factor}, {"from": 2014.5, "times": 0.9}]
    more = {"time_zero": 2010, "discount": "3% a year"}
    plain = outcome(sis(1, 1, "SID"), plan(*changes, costs={"setup_cost": 1}, **more), 8)
    other = outcome(
        sis(per_year, 10**size, order), plan(*changes[::-1], costs={"setup_cost": 10**size}, **more), 8 * per_year
    )
    assert other.infections_averted.value == pytest.approx(plain.infections_averted.value * 10**size)
    for name in ("final_prevalence", "reproduction_number", "cost_per_infection_averted"):
        assert getattr(other, name).value == pytest.approx(getattr(plain, name).value)


def test_a_ridge_that_ends_at_zero_is_undetermined_too(tmp_path):
    flows = {"sex": "S -> I : a * S", "needles": "S -> I : b * S"}
    model = Model(initial={"S": 1e4, "I": 0}, parameters={"a": 0.05, "b": 0.05}, flows=flows, infected=["I"])
    table = {"t": range(1, 6), "n": 1e4 * (1 - np.exp(-0.1 * np.arange(1, 6)))}
    found = fit(model, table, observe={"n": "I"}, estimate=dict.fromkeys("ab", (0, 1)), bootstrap=40, workers=1)
    assert found.undetermined[0].determined == ("a + b",)
    result = compare(found.model, plan({"from": 6, "times": 0.5}, parameter="b"), 10)
    averted = result.scenarios["plan"].infections_averted
    assert (averted.low, averted.high) == (None, None)
    assert holds(result.baseline.final_infected, 1e4 * (1 - math.exp(-1)))


def test_infections_count_though_no_rate_depends_on_the_infected():
    flows = {"local": "S -> I : 0.1 * S", "abroad": "-> I : m"}
    model = Model(initial={"S": 1000, "I": 0}, parameters={"m": 50}, flows=flows, infected=["I"])
    result = compare(model, plan({"from": 0, "times": 0.5}, parameter="m"), 10)
    assert result.baseline.infections.value == pytest.approx(1000 * (1 - math.exp(-1)) + 500)
    assert result.scenarios["plan"].infections_averted.value == pytest.approx(250)


def test_a_scenario_called_baseline_does_not_hide_the_real_one():
    scenarios = plan({"to": 0})
    scenarios["scenario"][0]["name"] = "Baseline"
    assert "(Baseline)" in repr(compare(inflow(), scenarios, 10))


@pytest.mark.parametrize("immune", [0, 800])
def test_a_reproduction_number_that_leaves_aside_the_immune_says_so(write, immune):
    model = Model(
        initial={"S": 990 - immune, "I": 10, "R": immune},
        parameters={"beta": 0.6},
        flows={"infection": "S -> I : beta * S * I / 1000", "recovery": "I -> R : 0.2 * I"},
        infected=["I"],
    )
    scenarios = write('[[scenario]]\nname = "Less"\nchanges = [{ parameter = "beta", times = 0.5 }]', "less.toml")
    result = compare(model, scenarios, 10)
    assert ("all_susceptible" in codes(result)) == bool(immune)
