"""Global stability of the textbook models, with each printed certificate checked as a reader would check it."""

import math
from functools import cache

import numpy as np
import pytest
from analysis.test_soundness import analysis, said
from support import codes

import contagio
from contagio.model.operations import evaluate

MODELS = {
    "SIRS with deaths": ("SIR", ["10 - 0.1*S - 0.02*S*I + 0.3*R", "0.02*S*I - 0.9*I", "0.5*I - 0.4*R"], "I"),
    "two groups": (
        "SITJ",
        ["1 - S - S*(3*I + J)", "S*(3*I + J) - 2*I", "2 - T - T*(I + 2*J)", "T*(I + 2*J) - 3*J"],
        "I J",
    ),
    "stages with treatment": (
        "SIJT",
        ["1 - 0.1*S - S*(I + 0.2*J)", "S*(I + 0.2*J) + 0.1*J - 2*I", "I + 0.3*T - J", "0.5*J - 0.45*T"],
        "I J T",
    ),
}


@cache
def analysed(name):
    names, equations, infected = MODELS[name]
    return analysis(dict.fromkeys(names, 1), equations, infected)


@pytest.mark.parametrize(("name", "method"), list(zip(MODELS, ["quadratic", "volterra", "volterra"], strict=True)))
def test_the_printed_function_has_the_printed_derivative(name, method):
    result = analysed(name)
    proof, structure = result.global_stability, result.model._structure
    assert (proof.proved, proof.method, result.equilibria[proof.equilibrium].disease_free) == (True, method, False)
    rest = np.array(list(result.equilibria[proof.equilibrium].state.values()))

    def value(formula, state):
        functions = {"log": math.log, "G": lambda u: u - 1 - math.log(u)}
        return eval(formula.replace("^", "**"), functions, dict(zip(structure.initial, state, strict=True)))

    for state in rest * np.random.default_rng(0).lognormal(0, 1, (20, len(rest))):
        step = 1e-6 * np.array(
            evaluate(list(structure.derivatives.values()), dict(zip(structure.initial, state, strict=True)))
        )
        slope = (value(proof.lyapunov, state + step) - value(proof.lyapunov, state - step)) / 2e-6
        assert slope == pytest.approx(value(proof.certificate[0][2], state), rel=1e-4)
        assert slope < 0 < value(proof.lyapunov, state)


@pytest.mark.parametrize("width", [360, 800])
def test_a_long_certificate_is_typeset_and_fits_the_page(browser, tmp_path, width):
    analysed("stages with treatment").save(tmp_path)
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator("mi:visible", has_text="ℒ").count() == 2
    assert page.locator("mtext").count() == 0
    assert page.evaluate("[...document.querySelectorAll('.formulas')].every(e => e.scrollWidth <= e.clientWidth)")


def test_three_groups_of_shares_are_monotone_in_the_unit_box():
    rates = [f"2*({b} + {c})*(1 - {a}) - {k}*{a}" for k, (a, b, c) in enumerate(["xyz", "yzx", "zxy"], 1)]
    result = contagio.analyze(
        contagio.Model(
            initial=dict.fromkeys("xyz", 0.1), equations=dict(zip("xyz", rates, strict=True)), infected=[*"xyz"]
        ),
        seconds=20,
    )
    assert (result.global_stability.method, result.global_stability.equilibrium) == ("monotone", 1)
    assert "That is for starts with" in said(result)
    assert {(bound.total, bound.value) for bound in result.region} == {(name, 1) for name in "xyz"}


def test_a_ratio_to_a_population_that_settles():
    force = "3*S*I/(S + E + I + R)"
    result = analysis(
        dict.fromkeys("SEIR", 1), [f"5 - S/10 - {force}", f"{force} - 1.1*E", "E - 1.1*I", "I - R/10"], "E I"
    )
    assert (result.global_stability.method, result.global_stability.certificate[0][1:]) == ("volterra", ("→", "50"))


def test_a_long_immunity_that_makes_cycles_is_not_proved():
    waning = ["I - 0.003*A", "0.003*A - 0.003*B", "0.003*B - 0.003*C"]
    result = analysis({"S": 0.9, "I": 0.1, "A": 0, "B": 0, "C": 0}, ["0.003*C - 1.1*S*I", "1.1*S*I - I", *waning])
    assert result.equilibria[1].stability == "unstable"
    assert not result.global_stability.proved
    assert not result.no_cycles.proved


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "r0", "equilibria", "proved"),
    [
        ("births_equal_deaths", 4.99789, 2, True),
        ("cancel_false_global", 1.5, 3, False),
        ("logistic_NI", 1.05, 3, False),
        ("relapse_lumped", 2.90323, 2, True),
        ("ross_macdonald", 45**0.5, 2, True),
        ("seir", 3.90625, 2, True),
        ("seir_lumped", 3.78788, 2, True),
        ("sirs", 25 / 6, 2, True),
        ("thirds", 10 / 3, 2, True),
        ("two_sexes", 1.5**0.5, 2, True),
        ("withinhost", 3.13043, 2, True),
    ],
)
def test_the_shared_cases(data, name, r0, equilibria, proved):
    result = contagio.analyze(data.parent / "cases" / "proofs" / f"{name}.toml", seconds=20)
    assert (result.r0.value, len(result.equilibria)) == (pytest.approx(r0, rel=1e-5), equilibria)
    assert (result.equilibria_complete, result.global_stability.proved) == (True, proved)
    assert not codes(result) & {"backward_bifurcation", "step_failed", "claim_withdrawn"}
