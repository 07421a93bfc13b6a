import math
import time
from functools import cache

import numpy as np
import pytest
from analysis.textbook import CASES
from support import codes

import contagio
from contagio import Model
from contagio.analysis.budget import Budget
from contagio.base.messages import _


@cache
def built_in(name, **values):
    return contagio.analyze(name, values=values, seconds=20)


def analysis(initial, equations, infected=None, bifurcation=None, between=None, **parameters):
    model = Model(
        initial=initial, equations=dict(zip(initial, equations, strict=True)), parameters=parameters, infected=infected
    )
    return contagio.analyze(model, bifurcation=bifurcation, between=between, seconds=20)


def states(result):
    return np.array([list(row.state.values()) for row in result.equilibria])


def number(formula, **values):
    return eval(formula, {"sqrt": math.sqrt}, values)


@pytest.mark.parametrize(
    ("k2", "known", "growth", "reproduction"),
    [(0, 0.338458, 0.250616, 1.894913), (0.25, 0.545019, 0.140405, 1.408521), (0.9, 0.934619, -0.067466, 0.716944)],
)
def test_cuba_on_its_ray(k2, known, growth, reproduction):
    result = built_in("cuba", k2=k2)
    shares = result.growth.shares
    found = (
        (shares["Y1"] + shares["Y2"]) / (1 - shares["Z"]),
        result.growth.rate,
        result.r0.value,
        result.thresholds["k2"],
    )
    assert found == pytest.approx((known, growth, reproduction, 0.483911), abs=1e-6)
    assert states(result).tolist() == [[0, 0, 0, 0]]
    assert result.equilibria[0].eigenvalues is None
    assert (result.equilibria[0].stability == "unstable") == (growth > 0)


@pytest.mark.long
def test_aids_has_no_r0_and_no_cycle():
    result = built_in("aids")
    origin, endemic = result.equilibria
    assert result.r0.value is None
    assert "no disease-free equilibrium" in str(result.r0.reason)
    assert (origin.type, endemic.stability) == ("saddle", "stable")
    assert states(result)[1] == pytest.approx([1.25, 0.702826], abs=1e-6)
    assert endemic.eigenvalues[0] == pytest.approx((-0.028113, 1.221955), abs=1e-6)
    assert (result.no_cycles.multiplier, result.no_cycles.divergence) == ("1/(I*S)", "-epsilon/S**2")
    figure_1 = {"alpha": 8**0.5, "epsilon": 1, "beta": 1, "gamma": 1, "delta": 1}
    assert [number(formula, **figure_1) for formula in endemic.formula.values()] == pytest.approx(
        [0.353553, 1], abs=1e-6
    )
    assert np.ravel(built_in("aids", **figure_1).equilibria[1].eigenvalues) == pytest.approx(
        [-1.414214, 0] * 2, abs=1e-6
    )


def test_logistic():
    result = built_in("logistic")
    origin, healthy, endemic = result.equilibria
    assert (result.r0.formula, result.thresholds["p"]) == ("p/delta", pytest.approx(0.2))
    assert (origin.eigenvalues, origin.stability) == (None, "unstable")
    assert set(healthy.eigenvalue_formulas) == {"-r", "p - delta"}
    assert states(result)[2] == pytest.approx([66.666667, 3.333333])
    assert endemic.eigenvalues[0] == pytest.approx((-0.01, 0.0095119), abs=1e-7)
    assert set(endemic.exists_when) == {"p > delta", "delta + r > p"}
    collapse = built_in("logistic", p=0.3)
    assert collapse.absent_equilibria[0].formula == endemic.formula
    assert not collapse.global_stability.proved
    assert result.global_stability.equilibrium == 2


@pytest.mark.parametrize(
    ("gamma", "beta", "r0", "susceptible"),
    [
        (0.25, 3e-7, 2.177778, 948.683298),
        (0.3, 2.2e-7, 1.3475, 1206.045378),
        (0.25, 4.5e-7, 3.266667, 774.596669),
        (0.3, 1e-7, 0.6125, 1400),
    ],
)
def test_sis(gamma, beta, r0, susceptible):
    result = built_in("sis", gamma=gamma, beta=beta)
    assert result.r0.value == pytest.approx(r0)
    assert states(result)[result.global_stability.equilibrium] == pytest.approx([susceptible, 1400 - susceptible])
    assert (result.region[0].total, result.region[0].formula) == ("I + S", "N*mu/alpha")
    assert result.thresholds["beta"] == pytest.approx((gamma + 0.02) / 1400**2)
    assert result.elasticities["gamma"] == pytest.approx(-gamma / (gamma + 0.02))
    assert result.no_cycles.proved


def test_closed_sir_says_that_everyone_was_susceptible():
    result = analysis(
        {"S": 990, "I": 10, "R": 0},
        ["-beta*S*I/N", "beta*S*I/N - gamma*I", "gamma*I"],
        ["I"],
        beta=0.5,
        gamma=0.2,
        N=1000,
    )
    assert result.r0.formula == "1000*beta/(N*gamma)"
    assert any("S = 1000" in str(notice.message) for notice in result.warnings)
    assert [row.line for row in result.equilibria] == [True]


def test_the_flows_that_count_as_infections_are_shown_and_can_be_chosen():
    model = CASES["vertical transmission"].model("flows")
    assert contagio.analyze(model).r0.new_infections == ("f1", "f2")
    chosen = Model(**model._entries, new_infections=["f1"])
    assert contagio.analyze(chosen).r0.value == pytest.approx(0.002 * 500 / (0.22 - 0.05))


def test_two_groups():
    forces = ["(3*I + J)*S/1000", "(0.5*I + 0.5*J)*T/1000"]
    equations = [f"I - {forces[0]}", f"{forces[0]} - I", f"J - {forces[1]}", f"{forces[1]} - J"]
    result = analysis({"S": 999, "I": 1, "T": 1000, "J": 0}, equations, ["I", "J"])
    assert result.r0.value == pytest.approx(3.18614, abs=1e-5)
    assert [row.stability for row in result.equilibria] == ["unstable", "stable"]


def test_a_conserved_totals_zero_eigenvalue_decides_nothing():
    result = analysis({"S": 990, "I": 10}, ["I - 2*S*I/1000", "2*S*I/1000 - I"], ["I"])
    assert states(result).tolist() == [[1000, 0], [500, 500]]
    assert [row.stability for row in result.equilibria] == ["unstable", "stable"]
    assert result.global_stability.equilibrium == 1


@pytest.mark.parametrize("beta", [1.5, 0.5, 3])
def test_a_backward_bifurcation_is_warned_of_wherever_the_parameter_stands(beta):
    net = "beta*S*I/N - 0.5*I - 2*I/(1 + I/20)"
    result = analysis({"S": 990, "I": 10}, [f"-({net})", net], ["I"], beta=beta, N=1000)
    assert "backward_bifurcation" in codes(result)
    assert {point.type: point.value for point in result.bifurcation.points} == pytest.approx(
        {"fold": 0.852218, "transcritical": 2.5}, abs=1e-6
    )
    if beta == 1.5:
        assert result.r0.value == pytest.approx(0.6)
        assert states(result)[:, 1] == pytest.approx([0, 21.3216, 625.345], abs=1e-3)
        assert [row.stability for row in result.equilibria] == ["stable", "unstable", "stable"]
        assert not result.global_stability.dies_out


@pytest.mark.parametrize(
    "equations",
    [
        ["1 - 4*x + x^2*y", "3*x - x^2*y"],
        ["x*(1 - x/4) - x*y/(1 + x)", "x*y/(1 + x) - 0.3*y"],
        ["x - x*y", "x*y - y"],
        ["y", "(1 - x^2)*y - x"],
        ["y", "-x - (x + 0.1)*(x + 2)*y + 0.5*y"],
        ["1 - x*y^2", "x*y^2 - 1.1*y"],
        ["(x - 2) - (y - 2) - (x - 2)*((x - 2)^2 + (y - 2)^2)", "(x - 2) + (y - 2) - (y - 2)*((x - 2)^2 + (y - 2)^2)"],
    ],
    ids=["Brusselator", "predator", "Lotka", "van der Pol", "Lienard", "Selkov", "circle"],
)
def test_a_model_with_a_cycle_is_never_proved_free_of_them(equations):
    result = analysis({"x": 1.2, "y": 1}, equations)
    assert not result.no_cycles.proved
    assert not result.global_stability.proved


def test_a_hopf_point():
    result = analysis(
        {"x": 1, "y": 1}, ["a - (b + 1)*x + x^2*y", "b*x - x^2*y"], bifurcation="b", between=(0.5, 5), a=1.5, b=2
    )
    assert [(point.type, point.value) for point in result.bifurcation.points] == [("hopf", pytest.approx(1 + 1.5**2))]


def test_a_lyapunov_function_settles_four_dimensions():
    result = contagio.analyze(CASES["staged progression"].model("equations", b=0.1, c=0.05), seconds=20)
    assert (result.global_stability.method, result.global_stability.equilibrium) == ("lyapunov", 0)
    assert result.no_cycles.proved


@pytest.mark.long
def test_a_search_says_that_it_may_be_incomplete():
    result = contagio.analyze(CASES["saturating incidence"].model("flows"))
    assert len(result.equilibria) == 2
    assert "equilibria_incomplete" in codes(result)


@pytest.mark.parametrize(
    ("equations", "infected", "reason"),
    [
        (["10 - 0.1*S - 0.01*S*I", "1 + 0.01*S*I - I"], ["I"], "nobody is infected"),
        (["-0.01*S*I", "0.01*S*I"], ["I"], "infinite"),
        (["10 - 0.1*S - S*sqrt(I)", "S*sqrt(I) - I"], ["I"], "no derivative"),
        (["-0.01*S", "0.01*S - I"], None, "or use infected="),
    ],
)
def test_an_undefined_r0_says_why(equations, infected, reason):
    r0 = analysis({"S": 100, "I": 1}, equations, infected).r0
    assert r0.value is None
    assert reason in str(r0.reason)


def test_nothing_is_proved_of_a_seasonal_model():
    result = analysis({"S": 990, "I": 10}, ["10 - 0.01*S - (2 + sin(t))*S*I/1000", "(2 + sin(t))*S*I/1000 - I"], ["I"])
    assert "time_frozen" in codes(result)
    assert not result.no_cycles.proved


def test_a_counter_does_not_hide_the_endemic_state():
    result = analysis({"S": 990, "I": 10, "C": 0}, ["I - 2*S*I/1000", "2*S*I/1000 - I", "2*S*I/1000"], ["I"])
    assert result.equilibria[1].state == {"S": 500, "I": 500, "C": None}


def test_endless_algebra_is_stopped_and_numbers_remain():
    def endless():
        while True:
            try:  # noqa: SIM105
                time.sleep(0.001)
            except Exception:
                pass

    budget = Budget(0.02)
    assert budget.attempt(_("the equilibria"), endless) is None
    assert next(budget.notices).code == "algebra_timed_out"
    hurried = contagio.analyze(CASES["two sexes"].model("flows"), seconds=0.001)
    assert hurried.r0.value == pytest.approx((0.9 * 0.4 / 0.2 / 0.35) ** 0.5)
    assert [row.stability for row in hurried.equilibria] == ["unstable", "stable"]
    assert "algebra_timed_out" in codes(hurried)


def test_the_report_typesets_and_writes_latex(cli, write, tmp_path):
    model = write(
        'name = "<i>$x$ 100%"\ninfected = ["I"]\n[initial]\nS = 9\nI = 1\n[parameters]\nβ_1 = 2\n[flows]\n"<u>" = "S '
        '-> I : β_1*S*I/(S + I)"\nb = "I -> S : I"',
        "m.toml",
    )
    assert cli("analyze", model, "--out", tmp_path / "out", "--json").json["r0"]["formula"] == "β_1"
    page, latex = ((tmp_path / "out" / name).read_text(encoding="utf-8") for name in ("report.html", "report.tex"))
    assert "<msub><mi>β</mi><mn>1</mn></msub>" in page
    assert "<i>" not in page
    assert "<u>" not in page
    assert r"\frac{\beta_{1} \, S \, I}{S + I}" in latex
    assert r"\$x\$ 100\%" in latex
