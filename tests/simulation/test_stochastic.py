"""Runs by chance, against closed forms and the master equation. Means get four standard errors."""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from support import codes, one_equation

from contagio import ComputationError, InputError, Model, simulate, simulate_stochastic

RUNS = 20_000


def agrees(result, name, mean, variance, kurtosis=8):
    assert result.mean[name][-1] == pytest.approx(mean, abs=4 * math.sqrt(variance / result.runs))
    assert result.sd[name][-1] ** 2 == pytest.approx(variance, rel=4 * math.sqrt(kurtosis / result.runs))


def share_agrees(found, chance):
    assert found == pytest.approx(chance, abs=4 * math.sqrt(chance * (1 - chance) / RUNS))


def small_sis():
    flows = {"infection": "S -> I : 1.5 * S * I / 12", "recovery": "I -> S : I"}
    return Model(initial={"S": 10, "I": 2}, flows=flows, infected=["I"])


@pytest.mark.parametrize("rate", ["t", "4 * (t >= 1.5)", "pi / 2 * sin(pi * t / 2)"])
def test_rates_do_not_freeze_between_events(rate):
    result = simulate_stochastic(Model(initial={"X": 0}, flows={"birth": f"-> X : {rate}"}), 2, every=2, runs=RUNS)
    agrees(result, "X", 2, 2)
    share_agrees(result.extinct_share, math.exp(-2))


def test_birth_and_death():
    model = Model(initial={"X": 3}, flows={"birth": "-> X : 1.2 * X", "death": "X -> : X"}, infected=["X"])
    result, growth = simulate_stochastic(model, 2, runs=RUNS, every=1), math.exp(0.4)
    agrees(result, "X", 3 * growth, 3 * 2.2 / 0.2 * growth * (growth - 1))
    share_agrees(result.extinct_share, ((growth - 1) / (1.2 * growth - 1)) ** 3)
    share_agrees(result.extinct_by[1], (math.expm1(0.2) / (1.2 * math.exp(0.2) - 1)) ** 3)


@pytest.mark.parametrize("how", [{}, {"step": 0.1}])
def test_immigration_and_death(how):
    model = Model(initial={"X": 0}, flows={"arrival": "-> X : 3", "death": "X -> : 0.5 * X"})
    result, mean = simulate_stochastic(model, 3, runs=RUNS, every=3, **how), 6 * -math.expm1(-1.5)
    agrees(result, "X", mean, mean)
    share_agrees(result.extinct_share, math.exp(-mean))


def test_a_small_sis_follows_its_master_equation():
    infected = np.arange(13)
    rates = np.diag((1.5 * infected * (12 - infected) / 12)[:-1], 1) + np.diag(infected[1:], -1)
    chances = expm(3 * (rates - np.diag(rates.sum(axis=1))))[2]
    result, mean = simulate_stochastic(small_sis(), 3, runs=RUNS), chances @ infected
    agrees(result, "I", mean, chances @ (infected - mean) ** 2)
    share_agrees(result.extinct_share, chances[0])


def test_the_time_of_extinction():
    result = simulate_stochastic(Model(initial={"X": 3}, flows={"death": "X -> : X"}), 40, runs=RUNS)
    assert result.extinction_time["mean"] == pytest.approx(1 + 1 / 2 + 1 / 3, abs=0.035)


def test_leaps_never_go_negative():
    model = Model(initial={"I": 100, "A": 0, "B": 0}, flows={"a": "I -> A : 2 * I", "b": "I -> B : 2 * I"})
    result = simulate_stochastic(model, 1, every=1, step=1, runs=RUNS, outputs={"least": "min(I, 0)"})
    assert result.mean["least"][-1] == 0
    assert result.mean["I"][-1] == pytest.approx(1.832, abs=0.04)
    assert [result.mean[name][-1] for name in "AB"] == pytest.approx([49.08, 49.08], abs=0.15)


def test_a_large_population_leaps_and_says_so():
    flows = {"infection": "S -> I : 0.5 * S * I / 1e8", "recovery": "I -> : 0.2 * I"}
    model = Model(initial={"S": 1e8, "I": 1e5}, flows=flows)
    result = simulate_stochastic(model, 60, every=10, runs=20)
    assert "leaping" in codes(result)
    assert result.mean["I"] == pytest.approx(simulate(model, 60, every=10).states["I"], rel=0.01)


def test_flows_inferred_from_equations_are_named():
    result = simulate_stochastic(one_equation("(b - d) * X", 10, b=1.2, d=1), 1, every=1, runs=RUNS)
    assert "flows_inferred" in codes(result)
    agrees(result, "X", 10 * math.exp(0.2), 110 * math.exp(0.2) * math.expm1(0.2))


def test_a_run_depends_only_on_the_seed_and_its_index():
    few, many = (simulate_stochastic(small_sis(), 3, runs=n, seed=5, workers=w) for n, w in ((4, 1), (900, 2)))
    assert (few.paths["I"] == many.paths["I"][:4]).all()
    assert (few.paths["I"] != simulate_stochastic(small_sis(), 3, runs=4, seed=6).paths["I"]).any()


def test_what_cannot_be_left_to_chance_is_refused():
    with pytest.raises(ComputationError, match="back is negative"):
        simulate_stochastic(Model(initial={"X": 5}, flows={"back": "-> X : 1 - t"}), 3, runs=10)
    with pytest.raises(InputError, match="whole people"):
        simulate_stochastic(one_equation("-X", 0.5), 1)


def test_with_no_extinction_the_error_is_by_the_rule_of_three():
    result = simulate_stochastic(Model(initial={"X": 5}, flows={"birth": "-> X : 1"}), 1, runs=200)
    assert "in 0.0% of runs, give or take 1.5%" in " ".join(repr(result).split())


@pytest.mark.parametrize(("method", "people"), [("leap", 1e6), ("exact", 200)])
@pytest.mark.parametrize("width", [0.05, 1e-4])
def test_a_brief_smooth_campaign_is_not_passed_over(method, people, width):
    flows = {"campaign": f"S -> V : 0.2 / {width} * exp(-((t - 12.43) / {width})^2) * S"}
    model = Model(initial={"S": people, "V": 0}, flows=flows)
    reached = simulate_stochastic(model, 40, runs=200, method=method).mean["V"][-1] / people
    share = -math.expm1(-0.2 * math.sqrt(math.pi))
    assert reached == pytest.approx(share, abs=0.001 + 4 * math.sqrt(share * (1 - share) / people / 200))


@pytest.mark.parametrize("cap", [50_000, 200_000])
def test_leaps_follow_a_flow_up_to_its_cap_and_say_that_it_is_rough(cap):
    model = Model(initial={"S": 5e6, "V": 0}, flows={"vaccination": f"S -> V : 0.5 * S * (V < {cap})"})
    result = simulate_stochastic(model, 10, runs=100, method="leap")
    assert result.mean["V"][-1] == pytest.approx(cap, rel=0.01)
    assert [notice.code for notice in result.warnings] == ["leaps_pass_switch"]
    assert not simulate_stochastic(model, 1e-5, runs=2, method="exact").warnings
