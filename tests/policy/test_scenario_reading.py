"""A scenario file's times and entries, and who counts as alive."""

import re
from datetime import date

import pytest
from policy.test_scenarios import inflow, plan

from contagio import InputError, Model
from contagio.policy.population import population_of
from contagio.policy.scenario_clock import Clock
from contagio.policy.scenario_file import Change, Scenario, read_scenarios


@pytest.mark.parametrize(
    ("zero", "unit", "when", "time"),
    [
        (5, "month", 7.5, 2.5),
        (999, "month", 1001, 2),
        (1000, "month", 1001, 12),
        (3000, "month", 3001, 12),
        (3001, "month", 3002, 1),
        (2020, None, 2022.5, 2.5),
        (2020, "month", 2020.1, 1.2),
        (2020, "day", "2021-01-01", 366),
        (2020.5, "month", "2021-04", 9),
        ("2020-04", "month", 2021.5, 15),
        (date(2020, 2, 1), "day", 2021, 335),
    ],
)
def test_a_time_of_the_file_in_the_models_time(zero, unit, when, time):
    assert Clock.of(zero, unit).time("from", when) == time


@pytest.mark.parametrize(("zero", "shown"), [(5, 11), (2020, 2020.5), ("2020-04", 2020.75)])
def test_the_models_time_as_the_file_counts_it(zero, shown):
    assert Clock.of(zero, "month").shown(6) == pytest.approx(shown)


@pytest.mark.parametrize(
    ("kind", "given", "value"),
    [
        ("duration", 0, 0),
        ("duration", "2 years", 24),
        ("rate", 1, 1),
        ("rate", "6% a year", 0.005),
        ("rate", " 1,2 % / year", 0.001),
        ("rate", "0.24/year", 0.02),
        ("rate", "100% a month", 1),
    ],
)
def test_durations_and_rates_in_a_model_of_months(kind, given, value):
    assert getattr(Clock.of(0, "month"), kind)("key", given) == pytest.approx(value)


GOOD = plan({"to": 1})
(ONE,) = GOOD["scenario"]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (GOOD | {"format": 2}, "of format 1, not '2'"),
        (GOOD | {"discont": 0}, "no entry 'discont' here. Did you mean 'discount'?"),
        (GOOD | {"time_zero": -1}, "time_zero must be a number, 0 or more"),
        (GOOD | {"time_zero": "soon"}, "Give time_zero as a number, a year"),
        (GOOD | {"discount": 1.01}, "discount must be a number from 0 to 1."),
        (GOOD | {"discount": "101% a year"}, "discount must be a number from 0 to 1."),
        (GOOD | {"discount": "much"}, "Give discount as a number, or with its unit"),
        (GOOD | {"discount": "3% a while"}, "Give discount as a number, or with its unit"),
        (GOOD | {"costs_as_of": -0.5}, "costs_as_of is before time_zero"),
        (GOOD | {"population": 0}, "population must be a number"),
        (GOOD | {"population": "nobody"}, "nobody"),
        (GOOD | {"cost": "price"}, "price"),
        ({}, "from 1 to 100 entries like this: [[scenario]]"),
        ({"scenario": [ONE] * 101}, "from 1 to 100 entries"),
        ({"scenario": ["plan"]}, "from 1 to 100 entries"),
        (plan(), "scenario 1: Give from 1 to 100 entries like this: changes = [{"),
        ({"scenario": [ONE, ONE]}, "scenario 2: The name 'plan' is taken"),
        ({"scenario": ONE | {"name": "baseline"}}, "The name 'baseline' is taken"),
        ({"scenario": ONE | {"name": " "}}, "Give the scenario a name"),
        ({"scenario": {"changes": ONE["changes"]}}, "Give the scenario a name"),
        ({"scenario": ONE | {"setup_cost": -1}}, "setup_cost must be a number, 0 or more"),
        ({"scenario": ONE | {"changes": {"to": 1}}}, "Each change needs a parameter"),
        (plan({}), "either to"),
        (plan({"to": 1}, parameter="I"), "I is a compartment"),
        (plan({"times": "two"}), "times must be a number"),
        (plan({"to": 1}, {"to": 2}), "b is given two new values"),
        (plan({"to": 1, "from": "2020-03"}), "from is a date"),
        (plan({"to": 1, "from": "soon"}), "Give from as a number, a year"),
        (plan({"to": 1, "over": -1}), "over must be a number, 0 or more"),
        (plan({"to": 1, "over": "a while"}), "Give over as a number, or with its unit"),
    ],
)
def test_a_refusal_names_what_is_wrong(given, words):
    with pytest.raises(InputError) as refusal:
        read_scenarios(given, inflow(time_unit="year"))
    assert words in re.sub('["“”]', "'", str(refusal.value))


def test_a_file_is_read_whole_and_named_in_a_refusal(write):
    head = 'format = 1\ntime_zero = 2000\ndiscount = 0.03\ncosts_as_of = 2004\ncost = "2*I"\npopulation = 0.5\n'
    body = '[[scenario]]\nname = "a"\ncost = 7\nsetup_cost = 0\n'
    changes = 'changes = [{ parameter = "b", from = 2005, over = 2, to = -3 }, { parameter = "b", times = 2 }]\n'
    path = write(head + body + changes, "plans.toml")
    given = read_scenarios(path, inflow())
    assert given.scenarios == (Scenario("a", (Change("b", 5, 2, -3, None), Change("b", 0, 0, None, 2)), "7", 0),)
    assert (given.cost, given.discount, given.costs_as_of, given.population) == ("2*I", 0.03, 4, "0.5")
    assert (given.paths, given.notices, given.scenarios[0].start) == ((path.resolve(),), (), 0)
    for text, place in ((head, "plans.toml"), (head + body, "plans.toml, scenario 1")):
        with pytest.raises(InputError, match=f"^{place}: Give from"):
            read_scenarios(write(text, "plans.toml"), inflow())


@pytest.mark.parametrize(
    ("unit", "given", "words"),
    [
        ("month", GOOD | {"discount": 0.01}, "counts months, so this discount is 12% a year"),
        ("month", GOOD | {"discount": 0.009}, None),
        ("year", GOOD | {"discount": 0.5}, None),
        ("week", plan({"to": 1, "over": 3}, time_zero=2020), "in the model's weeks."),
        ("week", plan({"to": 1, "over": 0}, time_zero=2020), None),
        ("week", plan({"to": 1, "over": 3}), None),
        ("year", plan({"to": 1, "from": 2020}), "If they are years"),
        ("year", plan({"to": 1, "from": 2020}, time_zero=0), None),
    ],
)
def test_doubts_about_time(unit, given, words):
    notices = read_scenarios(given, inflow(time_unit=unit)).notices
    assert [words in str(notice.message) for notice in notices] == ([True] if words else [])


@pytest.mark.parametrize(
    ("name", "description", "flows", "verdict"),
    [
        ("Z", "", {"f": "I -> Z : I"}, "doubtful"),
        ("Z", "", {"f": "I -> Z : I", "g": "S -> : S"}, "others"),
        ("Z", "", {"f": "I -> Z : I", "g": "I -> : I"}, "doubtful"),
        ("Z", "", {"f": "I -> Z : I / (1 + Z)"}, "living"),
        ("Z", "", {}, "living"),
        ("Z", "", {"f": "-> Z : I"}, "others"),
        ("Z", "", {"emigration": "I -> Z : I"}, "others"),
        ("Z", "", {"treatment": "I -> Z : I", "g": "S -> : S"}, "living"),
        ("Z", "Dead, of any cause", {"f": "I -> Z : I"}, "others"),
        ("Z", "Immune, until death", {"f": "I -> Z : I"}, "living"),
        ("D", "", {"f": "I -> D : I"}, "others"),
        ("V", "", {"f": "-> V : 1"}, "living"),
        ("R", "", {"f": "I -> S + R : I"}, "others"),
        ("R_high", "", {"f": "I -> R_high : I"}, "living"),
        ("V_high", "", {"f": "I -> V_high : I"}, "living"),
        ("newCases", "", {"f": "I -> newCases : I"}, "others"),
        ("cases", "", {"f": "-> cases : I", "g": "cases -> : cases"}, "others"),
        ("cases", "", {"f": "I -> cases : I", "g": "cases -> : cases"}, "living"),
    ],
)
def test_who_is_alive(name, description, flows, verdict):
    model = Model(
        initial={"S": 9, "I": 1, name: 0},
        flows={"new": "S -> I : S * I"} | flows,
        infected=["I"],
        descriptions={name: description},
    )
    living = ["S", "I"] if verdict == "others" else ["S", "I", name]
    assert population_of(model) == (living, [name] * (verdict == "others"), [name] * (verdict == "doubtful"))
