"""Each kind of false claim, on a small model whose answer is worked out by hand."""

import math
from itertools import permutations

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import codes

import contagio
from contagio import Model
from contagio.analysis import analyze as steps
from contagio.analysis import equilibria
from contagio.analysis.proofs.proving import Proofs
from contagio.analysis.result import GlobalStability
from contagio.analysis.sketch import sketch
from validation.claims import judge


def model(start, equations, infected="I", **parameters):
    return Model(
        initial=start,
        equations=dict(zip(start, equations, strict=True)),
        parameters=parameters,
        infected=infected.split(),
    )


def analysis(*args, **parameters):
    result = contagio.analyze(model(*args, **parameters), seconds=20)
    assert not codes(result) & {"step_failed", "claim_withdrawn"}
    return result


def said(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize("loss", ["(I/S)*S", "I*(1 + 1/S)*S", "I*sqrt(S)"])
def test_nothing_is_proved_where_a_compartment_can_empty(loss):
    result = analysis({"S": 0.1, "I": 1}, [f"2*S - S^2 - S*I - {loss}", "S*I - I"])
    assert (result.non_negative, result.global_stability.proved, result.no_cycles.proved) == (False, False, False)


def test_a_counter_that_falls_is_not_called_non_negative():
    assert not analysis({"S": 9, "I": 1, "C": 0}, ["I - S*I", "S*I - I", "I - 20"]).non_negative


@pytest.mark.parametrize("order", list(permutations("SIR"))[::2])
@pytest.mark.parametrize("exits", [("k1*I", "k2*R"), ("(g + m)*I", "(d + m)*R"), ("0.6*I", "0.3*R")])
def test_relapse_has_one_r0_however_it_is_written(order, exits):
    rates = {"S": "10 - b*S*I - m*S", "I": f"b*S*I + d*R - {exits[0]}", "R": f"g*I - {exits[1]}"}
    start = {name: {"S": 90, "I": 10, "R": 0}[name] for name in order}
    values = {"b": 0.004, "m": 0.1, "g": 0.5, "d": 0.2, "k1": 0.6, "k2": 0.3}
    r0 = sketch(model(start, [rates[name] for name in order], **values)).r0
    assert (r0.value, set(r0.infected)) == (pytest.approx(0.4 / (0.6 - 0.5 * 0.2 / 0.3)), {"I", "R"})


@pytest.mark.parametrize("order", ["TIV", "VIT"])
def test_virus_that_is_used_up_in_infecting(order):
    rates = {"T": "10 - 0.01*T - k*T*V", "I": "k*T*V - I", "V": "50*I - 3*V - k*T*V"}
    r0 = sketch(model(dict.fromkeys(order, 1), [rates[name] for name in order], "I V", k=0.001)).r0
    assert r0.value == pytest.approx(50 / (3 + 1))


@pytest.mark.parametrize(
    "incidence",
    [
        "b*(1 - V - I)*I + s*b*V*I",
        "b*(1 - I - (1 - s)*V)*I",
        "b*I - b*V*I - b*I^2 + s*b*V*I",
        "3*(1 - V - I)*I + 0.6*V*I",
    ],
)
def test_the_negative_pieces_of_an_incidence_are_no_exits(incidence):
    rates = ["1 - V - I - V - s*b*V*I", f"{incidence} - I"]
    assert sketch(model({"V": 0, "I": 0.1}, rates, b=3, s=0.2)).r0.value == pytest.approx(3 * (0.5 + 0.2 * 0.5))


@pytest.mark.parametrize(
    ("term", "r0"), [("+ r*I*(1 - (S + I)/200)", (2 + 0.25) / 1), ("- (r - m)*I*(S + I)/100", 2 / 1.4)]
)
def test_crowding_stays_with_the_births_or_the_deaths(term, r0):
    result = analysis({"S": 90, "I": 1}, ["10 - m*S - 0.02*S*I", f"0.02*S*I - I {term}"], r=0.5, m=0.1)
    assert result.r0.value == pytest.approx(r0)


@pytest.mark.parametrize("net", ["b*S*I - g*I - u*I", "0.8*S*I - 0.1*I - 0.7*I"])
def test_rounding_does_not_decide_stability_at_the_threshold(net):
    result = analysis({"S": 0.9, "I": 0.1}, [f"-({net})", net], b=0.8, g=0.1, u=0.7)
    assert [row.stability for row in result.equilibria] == ["undecided"]


def test_a_doubtful_term_is_named_with_the_other_r0_and_the_infected_are_inferred():
    result = analysis({"S": 90, "E": 0, "I": 1}, ["10 - 0.1*S - 0.01*S*I", "0.01*S*I - E", "4*E - I"], "")
    assert (result.r0.value, result.r0.infected) == (pytest.approx(4), ("E", "I"))
    assert {"infected_inferred", "new_infections_ambiguous"} <= codes(result)
    assert "they give R0 = 2," in said(result)


def test_a_parameter_is_not_a_number_that_equals_it():
    result = analysis({"S": 0.9, "I": 0.1}, ["n*I - b*S*I", "b*S*I - n*I"], b=3, n=1)
    assert (result.r0.formula, result.conserved[0].formula, result.thresholds["n"]) == ("b/n", "1", pytest.approx(3))


@pytest.mark.parametrize(
    ("share", "rest", "complete"), [("1/7", "6/7", True), (1 / 7, 6 / 7, True), (0.2, 0.8 - 1e-13, False)]
)
def test_fractions_stay_exact(share, rest, complete):
    rates = ["I + J - 2*S*(I + J)", "p*2*S*(I + J) - I", "q*2*S*(I + J) - J"]
    result = analysis({"S": 0.9, "I": 0.1, "J": 0}, rates, "I J", p=share, q=rest)
    assert [row.state["S"] for row in result.equilibria] == pytest.approx([1, 0.5])
    assert result.equilibria_complete == bool(result.conserved) == complete


def test_a_point_where_a_ratio_has_no_value_is_listed():
    result = analysis({"N": 10, "I": 1}, ["(N - I)*(1 - (N - I)/50) - I", "1.5*(1 - I/N)*I - I"])
    assert [row.state["N"] for row in result.equilibria] == pytest.approx([0, 50, 37.5])


def test_no_list_is_complete_where_a_denominator_vanishes_inside():
    assert not analysis({"S": 3, "I": 1}, ["(2 - S)*I/(S - I)", "(2 - I)*S/(S - I)"]).equilibria_complete


SEASONAL = "b*(1 + 0.9*cos(2*pi*t))*S*I/(S + I)"


@pytest.mark.parametrize(
    ("incidence", "mean", "period"),
    [(SEASONAL, 1, 1), ("b*(mod(t, 7) < 2)*S*I/(S + I)", 2 / 7, 7), ("b*(2 + sin(pi*t)*sin(pi*t/3))*S*I/1000", 2, 6)],
)
def test_the_periodic_r0_of_one_stage_is_that_of_the_mean(incidence, mean, period):
    result = analysis({"S": 990, "I": 10}, [f"g*I - {incidence}", f"{incidence} - g*I"], b=0.2, g=0.3)
    assert (result.r0.value, result.r0.period, result.thresholds["b"]) == pytest.approx(
        (mean / 1.5, period, 0.3 / mean)
    )
    assert ("will multiply" if mean == 2 else "will fade") in said(result)


def test_the_periodic_r0_with_a_latent_stage_and_seasonal_births():
    rates = ["1 + 0.8*sin(t) - S - b*(1 + cos(t))*S*I", "b*(1 + cos(t))*S*I - 2*E", "2*E - 3*I"]
    r0 = analysis({"S": 1, "E": 0, "I": 0.1}, rates, "E I", b=4).r0.value

    def linear(t, y):
        susceptible = 1 + 0.4 * (math.sin(t) - math.cos(t))
        return (np.array([[-2, 4 / r0 * (1 + math.cos(t)) * susceptible], [2, -3]]) @ y.reshape(2, 2)).ravel()

    monodromy = solve_ivp(linear, (0, 2 * math.pi), np.eye(2).ravel(), rtol=1e-10, atol=1e-12).y[:, -1].reshape(2, 2)
    assert np.abs(np.linalg.eigvals(monodromy)).max() == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("change", ["exp(-t)", "(1 + sin(t))*(t < 1e6)", "(2 + sin(t) + sin(pi*t))"])
def test_other_changing_rates_get_no_claim_about_growth(change):
    result = analysis({"S": 9, "I": 1}, [f"{change}*(I - S*I)", "S*I - I"])
    assert (result.r0.period, result.conserved) == (None, ())
    assert "does not say whether infections will grow" in said(result)
    assert "will multiply" not in said(result)


SIS = model({"S": 9, "I": 1}, ["I - S*I", "S*I - I"])


def test_a_false_proof_is_withdrawn(monkeypatch):
    monkeypatch.setattr(
        steps, "prove", lambda *_: Proofs(True, (), global_stability=GlobalStability(True, 0, "lyapunov"))
    )
    result = contagio.analyze(SIS)
    assert (result.global_stability.proved, "claim_withdrawn" in codes(result)) == (False, True)


def test_a_short_list_is_withdrawn(monkeypatch):
    monkeypatch.setattr(equilibria, "_by_algebra", lambda *_: ([], True))
    result = contagio.analyze(SIS)
    assert (len(result.equilibria), result.equilibria_complete, "claim_withdrawn" in codes(result)) == (2, False, True)


def test_an_r0_against_the_eigenvalues_is_withdrawn():
    flows = {"a": "S -> I : 0.01*S*I", "b": "I -> S : I", "c": "-> J : 2*J", "d": "J -> : J"}
    result = contagio.analyze(
        Model(initial={"S": 9, "I": 1, "J": 1}, flows=flows, infected=["I", "J"], new_infections=["a"])
    )
    assert (result.r0.value, "claim_withdrawn" in codes(result)) == (None, True)


def test_a_failure_costs_only_its_step(monkeypatch):
    monkeypatch.setattr(steps.continuation, "bifurcation", lambda *_: 1 / 0)
    result = contagio.analyze(model({"S": 9, "I": 1}, ["I - b*S*I", "b*S*I - I"], b=1))
    assert (result.bifurcation, result.r0.value, result.global_stability.proved) == (None, 10, True)
    assert "step_failed" in codes(result)


@pytest.mark.parametrize("seed", [2, 3, 9, 10, 14, 16])
def test_independent_numerics_refute_nothing(seed):
    verdict = judge(seed, with_bounds=False)
    assert (verdict.refuted, verdict.crashed) == ([], [])
    assert "R0" in verdict.claims


@pytest.mark.parametrize("k", [5, 50])
def test_a_branch_that_runs_into_the_disease_free_one_is_no_backward_bifurcation(k):
    force = "b*S*I/(1 + k*M^2)"
    equations = [f"2 - {force} - 0.02*S + 0.2*I", f"{force} - 0.22*I", "0.02*I - 0.02*M"]
    result = analysis({"S": 90, "I": 5, "M": 0}, equations, b=0.01, k=k)
    assert "backward_bifurcation" not in codes(result)
    endemic = next(branch for branch in result.bifurcation.branches if max(branch.states["I"]) > 0)
    assert min(endemic.values) >= 0.0022 * (1 - 1e-6)


def test_the_forming_of_pairs_is_not_passed_off_as_infection():
    equations = [
        "20 + 0.52*(2*A + B) - (0.02 + rho)*X",
        "0.52*B + 1.04*C - (0.02 + rho)*Y",
        "rho*X^2/(2*(X + Y)) - 0.54*A",
        "rho*X*Y/(X + Y) - (0.54 + h)*B",
        "rho*Y^2/(2*(X + Y)) + h*B - 0.54*C",
    ]
    result = analysis({"X": 400, "Y": 10, "A": 300, "B": 0, "C": 0}, equations, "Y B C", rho=2, h=0.6)
    assert "pairs_as_infections" in codes(result)


def test_a_pole_is_no_equilibrium():
    equations = ["20 - 0.02*N - 0.5*A", "b*(N - Y - A)*Y/(N - A) - 0.12*Y", "0.1*Y - 0.52*A"]
    result = analysis({"N": 1000, "Y": 10, "A": 0}, equations, "Y A", b=0.3)
    assert sorted(row.state["Y"] for row in result.equilibria) == pytest.approx([0, 150])
    assert "backward_bifurcation" not in codes(result)


@pytest.mark.parametrize("as_flows", [False, True])
def test_children_born_infected_are_new_infections(as_flows):
    values, start = {"b": 0.3, "mu": 0.02, "v": 0.1, "f": 0.07, "m": 0.07}, {"S": 990, "I": 10, "C": 0}
    written = model(
        start, ["20 - b*S*I/(S + I) - mu*S", "b*S*I/(S + I) + m*C - (mu + v)*I", "f*I - m*C - C/20"], "I C", **values
    )
    if as_flows:
        flows = ["-> S : 20", "S -> I : b*S*I/(S + I)", "S -> : mu*S", "C -> I : m*C", "I -> : (mu + v)*I"]
        flows = dict(zip("abcdefg", [*flows, "-> C : f*I", "C -> : C/20"], strict=True))
        written = Model(initial=start, parameters=values, flows=flows, infected=["I", "C"])
    result = contagio.analyze(written)
    generations = np.array([[0.3, 0], [0.07, 0]]) @ np.linalg.inv([[0.12, -0.07], [0, 0.12]])
    assert result.r0.value == pytest.approx(np.linalg.eigvals(generations).max())
    assert "new_infections_ambiguous" in codes(result)


@pytest.mark.parametrize("onset", [{"onset": "E -> I : 5*E"}, {"early": "E -> F : 5*E", "onset": "F -> I : F"}])
def test_a_latent_stage_that_is_not_listed_is_infected_too(onset):
    flows = {"new": "S -> E : 3*S*I", "loss": "I -> : 2*I", **onset}
    initial = {"S": 1, "E": 0, "I": 0} | ({"F": 0} if "early" in onset else {})
    found = contagio.analyze(contagio.Model(initial=initial, flows=flows, infected=["I"]))
    assert found.r0.value == pytest.approx(1.5)


def test_a_rate_that_only_rounds_to_zero_is_no_equilibrium():
    assert not contagio.analyze(contagio.Model(initial={"x": 1}, equations={"x": "exp(-x)"})).equilibria
