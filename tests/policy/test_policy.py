import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from support import EXAMPLES, codes, one_equation

from contagio import InputError, Model, compare, control, sensitivity

STEADY = Model(initial={"S": 1000, "I": 0}, parameters={"k": 10}, flows={"new": "S -> I : k"}, infected=["I"])


def scenario(change, **more):
    return {"scenario": [{"name": "plan", "changes": [{"parameter": "k", **change}], **more}]}


@pytest.mark.parametrize(("change", "averted"), [({"from": 4, "to": 5}, 30), ({"from": 2, "over": 4, "times": 0}, 60)])
def test_infections_averted_and_their_cost(change, averted):
    outcome = compare(STEADY, scenario(change, cost=3, setup_cost=100), 10).scenarios["plan"]
    assert outcome.infections_averted.value == pytest.approx(averted)
    assert outcome.final_prevalence.value == pytest.approx((100 - averted) / 1000)
    assert outcome.cost_per_infection_averted.value == pytest.approx((100 + 3 * (10 - change["from"])) / averted)


def test_dates_and_discounting():
    given = scenario({"from": 2004, "to": 5}, setup_cost=100) | {"time_zero": 2000, "discount": 0.05}
    expected = 100 * math.exp(-0.2) / quad(lambda t: 5 * math.exp(-0.05 * t), 4, 10)[0]
    assert compare(STEADY, given, 10).scenarios["plan"].cost_per_infection_averted.value == pytest.approx(expected)
    assert "change_after_end" in codes(compare(STEADY, scenario({"from": 2004, "to": 5}), 10))


def test_a_saving_is_called_one():
    result = compare(STEADY, scenario({"to": 5}) | {"cost": "I"}, 10)
    assert "also cost less than the baseline" in " ".join(repr(result).split())


def test_a_scenario_that_harms_has_no_cost_per_infection_averted():
    result = compare(STEADY, scenario({"to": 20}, cost=1), 10)
    assert result.scenarios["plan"].cost_per_infection_averted is None
    assert "more_infections" in codes(result)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"to": 1, "times": 2}, "either"), ({"too": 1}, "too"), ({"parameter": "S", "to": 1}, "compartment")],
)
def test_bad_scenarios_are_explained(change, cause):
    with pytest.raises(InputError, match=cause):
        compare(STEADY, scenario(change), 10)


@pytest.mark.parametrize("path", sorted((EXAMPLES / "scenarios").glob("*.toml")), ids=lambda path: path.stem)
def test_the_papers_questions_run(path, cli):
    _hash, _program, command, model, _file, *flags = path.read_text().splitlines()[0].split()
    found = cli(command, model, path, *flags, "--json").json["scenarios"]
    assert max(outcome["infections_averted"]["value"] for outcome in found.values()) > 0
    if model == "sis":
        assert [outcome["reproduction_number"]["value"] > 1 for outcome in found.values()] == [True, False, False]


def test_sobol_indices_of_the_ishigami_function():
    model = one_equation("sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)", 0, a=0, b=0, c=0)
    result = sensitivity(model, 1, unknown=dict.fromkeys("abc", (-math.pi, math.pi)), outputs={"y": "X"}, samples=8192)
    found = result.indices["y"].values()
    assert [each.first_order.value for each in found] == pytest.approx([0.3139, 0.4424, 0], abs=0.01)
    assert [each.total.value for each in found] == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.01)
    assert "not_monotone" in codes(result)


def test_rank_correlations_totals_and_peaks():
    kinds = {"outputs": {"end": "X", "fixed": "1"}, "totals": {"sum": "X"}, "peaks": {"top": "X"}}
    result = sensitivity(one_equation("-k * X", k=1), 1, unknown={"k": (0.5, 1.5), "X": (1, 2)}, samples=512, **kinds)
    end = result.indices["end"]
    assert end["k"].partial_rank_correlation.high < -0.9 < 0.9 < end["X"].partial_rank_correlation.low
    assert result.indices["top"]["X"].total.value == pytest.approx(1, abs=0.02)
    assert result.indices["fixed"]["k"].total is None


def test_the_quadratic_regulator():
    result = control(one_equation("-u", u=0), 1, controls={"u": (0, 2)}, minimize="X^2 + u^2")
    assert result.objective == pytest.approx(math.tanh(1), abs=1e-5)
    assert result.controls["u"] == pytest.approx(np.sinh(1 - result.time) / math.cosh(1), abs=0.005)
    assert (result.no_action.objective, result.best_constant.objective) == pytest.approx((1, 13 / 16))

    def rates(time, state):
        u = result.controls["u"][np.searchsorted(result.time, time, side="right") - 1]
        return [-u, state[0] ** 2 + u**2]

    assert solve_ivp(rates, (0, 1), [1, 0], max_step=0.001).y[1, -1] == pytest.approx(result.objective, rel=1e-4)


def test_a_budget_is_spent_early():
    result = control(
        one_equation("-u", u=0), 1, controls={"u": (0, 1)}, minimize="X", spend="u", budget=0.3, every=0.05
    )
    assert (result.objective, result.spent) == pytest.approx((0.745, 0.3), abs=1e-5)


def test_a_final_cost_alone_finds_the_largest_caseload(cli):
    start = [f"--set={value}" for value in ("mu_aids=0.2", "X=2000", "Y1=2500", "Y2=1200", "Z=1500")]
    found = cli("control", "cuba", *start, "--until", 20, "--control", "k2=0.1:0.4", "--final", "-Y2", "--json").json
    assert -found["objective"] == pytest.approx(54585.29, rel=2e-6)
