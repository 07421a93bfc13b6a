"""Who is infected, what is a new infection, and R0 as a number, a formula and a function of each parameter."""

import math

import numpy as np
import pytest
import sympy
from analysis.small import OPEN, Small, formula, same

from contagio.analysis.infection import first_infected
from contagio.analysis.r0 import dynamics_of, find_growth, find_r0, numeric_r0
from contagio.analysis.reproduction import Undefined
from contagio.analysis.reproduction_formula import _spectral_radius
from contagio.analysis.thresholds import Lever

VALUES = {"b": 3, "g": 2, "s": 5, "k": 7, "p": 0.25}
SETTLES = "-> S: 1; S -> : S; "


def r0_of(*model, **more):
    small = Small(*model, **more, **VALUES)
    r0 = find_r0(small.general, small.reproduction, small.budget)[0]
    assert not small.said
    return r0


@pytest.mark.parametrize(
    ("text", "listed", "infected", "new", "doubtful"),
    [
        ("S -> I: b*S*I; I -> R: g*I", "I", "I", "0", ""),
        ("S -> I: b*S*I; I -> R: g*I; R -> I: s*R; R -> : R", "I", "IR", "0", ""),
        ("S -> I: b*S*I; I -> R: g*I; R -> I: s*R*I", "I", "I", "02", ""),
        ("S -> E: b*S*I; E -> I: s*E; I -> : g*I", "E", "EI", "0", ""),
        ("S -> I: b*S*V; I -> : g*I; -> V: k*I; V -> : s*V", "I", "IV", "0", "2"),
        ("S -> I: b*S*V; I -> : g*I; -> V: g*I/2; V -> : s*V", "IV", "IV", "0", ""),
        ("S -> I: b*S*I; I -> : g*I; -> I: p*I", "I", "I", "02", ""),
        ("S -> I: b*S*I; I -> : g*I; -> A: k*I; A -> : A", "IA", "IA", "0", ""),
        ("S -> E: b*S*I; E -> I: s*E; I -> : g*I; -> E: k*I", "EI", "EI", "03", ""),
        ("S -> E: b*S*I; E -> I: s*E; I -> : g*I; -> E: p*I", "EI", "EI", "03", ""),
        ("S -> E: b*S*I; E -> I: s*E; I -> T: g*I; T -> : k*T; -> E: p*T", "EIT", "EIT", "0", "4"),
        ("S -> I: b*S*I; I -> : g*I; I -> : s*I; -> C: p*I; C -> I: k*C", "IC", "IC", "03", "3"),
        ("S -> I: b*S*I; I -> : g*I; -> C: p*I; C -> I: k*C", "IC", "IC", "0", "2"),
        ("-> x: b*y*(1 - x); x -> : g*x; -> y: s*x*(1 - y); y -> : k*y", "xy", "xy", "02", ""),
        ("-> x: k*y; x -> : g*x; -> y: p*x; y -> : s*y", "xy", "xy", "0", "02"),
    ],
)
def test_how_flows_are_read(text, listed, infected, new, doubtful):
    dynamics = Small(text, listed, **VALUES).dynamics
    flows = ["".join(flow.name[1:] for flow in own) for own in (dynamics.infections, dynamics.doubtful)]
    assert ["".join(dynamics.infected), *flows] == [infected, new, doubtful]


@pytest.mark.parametrize(
    ("text", "first", "infected"),
    [
        ("S -> E: b*S*I; E -> I: s*E; I -> R: g*I", ["E"], ["E", "I"]),
        ("S -> I: b*S*V; I -> : g*I; -> V: k*I; V -> : s*V", ["I"], ["I", "V"]),
        ("S -> I: b*S*I; I -> : 0*I", ["I"], []),
        ("A -> B: b*A*C; C -> : C", [], []),
        ("A -> B: b*A; B -> : B", [], []),
    ],
)
def test_the_infected_are_inferred_from_contact(text, first, infected):
    small = Small(text, **VALUES)
    assert (first_infected(small.dynamics.routes), dynamics_of(small.model, 0).infected) == (first, infected)


@pytest.mark.parametrize(
    ("text", "infected", "basis", "state", "expected"),
    [
        ("S -> I: b*S*I; I -> R: g*I", "I", "start", [3, 0, 0], "3*b/g"),
        ("-> S: k; S -> : s*S; S -> I: b*S*I; I -> : g*I", "I", "equilibrium", [1.4, 0], "b*k/(s*g)"),
        (SETTLES + "S -> E: b*S*I; E -> I: s*E; E -> : E; I -> : g*I", "EI", "equilibrium", [1, 0, 0], "b*s/(s+1)/g"),
        ("S -> I: b*S*J; I -> S: g*I; T -> J: s*T*I; J -> T: k*J", "IJ", "start", [2, 0, 2, 0], "sqrt(4*b*s/(g*k))"),
        ("S -> I: b*S*I; I -> R: g*I; R -> I: p*R*I", "I", "start", [3, 0, 0], "3*b/g"),
        ("S -> I: b*S*I; I -> R: g*I; R -> I: s*R; R -> : k*R", "I", "start", [3, 0, 0], "3*b*(s + k)/(g*k)"),
        ("-> S: k*S; S -> I: b*S*I/(S + I); I -> : g*I", "I", "population", [1, 0], "b/g"),
        ("-> X: b*X; X -> Y: g*X; X -> : s*X; Y -> : k*Y", "XY", "ray", [0.6, 0.4], "b/(g + s)"),
    ],
)
def test_r0_and_the_state_at_which_it_is_taken(text, infected, basis, state, expected):
    r0 = r0_of(text, infected)
    assert (r0.basis, list(r0.state.values())) == (basis, pytest.approx(state))
    assert same(r0.formula, expected)
    at_values = {formula(name): value for name, value in VALUES.items()}
    assert r0.value == pytest.approx(float(formula(expected).subs(at_values)))
    for numbers, formulas in ((r0.F, r0.F_formula), (r0.V, r0.V_formula)):
        assert np.ravel(numbers) == pytest.approx([float(formula(own).subs(at_values)) for own in np.ravel(formulas)])


def test_the_infected_go_back_to_the_susceptible_in_proportion():
    r0 = r0_of("S -> I: b*S*I; T -> I: s*T*I; I -> : g*I", "I", [3, 8, 1])
    assert (r0.state, r0.state_formula) == ({"S": 9, "I": 0, "T": 3}, {"S": "9", "I": "0", "T": "3"})


@pytest.mark.parametrize(
    ("text", "infected", "new", "reason"),
    [
        ("S -> I: b*S*I; I -> : I", "", None, "does not say which compartments are infected"),
        ("I -> : I", "I", None, "No flow brings new infections"),
        (SETTLES + "S -> I: S*(I + 1); I -> : I", "I", None, "even when nobody is infected"),
        ("S -> I: S*sqrt(I); I -> : I", "I", None, "no derivative"),
        ("S -> I: -S*I; I -> : I", "I", None, "is negative"),
        ("S -> I: S*I", "I", None, "never stop being infectious"),
        ("S -> I: S*I; I -> : I; -> I: 2*I", "I", ["f0"], "R0 is infinite"),
        ("S -> I: S*I; I -> : I; S -> : S", "I", None, "no disease-free equilibrium with people"),
        ("S -> I: S*I; I -> : I; -> I: W; W -> : W", "I", None, "not counted as infected"),
        ("-> X: X; X -> : 3*X; -> X: X/2", "X", ["f0"], "The flow f2 comes from outside"),
    ],
)
def test_why_there_is_no_r0(text, infected, new, reason):
    small = Small(text, infected, [1, 1, 0] if "W" in text else None, new=new, **VALUES)
    r0, found = numeric_r0(small.reproduction, small.budget)
    assert (r0.value, found) == (None, None)
    assert reason in str(r0.reason)


@pytest.mark.parametrize(("births", "is_stable"), [("2 - S", True), ("S - 2", False), ("0", None)])
def test_whether_the_uninfected_alone_are_stable(births, is_stable):
    r0 = r0_of(f"S = {births} - b*S*I; I = b*S*I - g*I", "I")
    assert (r0.value, r0.disease_free_stable) == (3, is_stable)


def test_a_corner_at_zero_does_no_harm():
    assert Small("S -> I: 3*S*I; I -> : 2*I; I -> : max(I, 0)^2", "I").found.value == 3


@pytest.mark.parametrize(("rate", "growth"), [("3*X", 1), ("X", -1), ("3*X + 1", None), ("X^2", None)])
def test_the_rate_of_growth_of_a_model_with_no_scale(rate, growth):
    found = find_growth(Small(f"-> X: {rate}; X -> Y: 2*X; Y -> : 3*Y", "XY").reproduction)
    assert (found is None) == (growth is None)
    if found:
        assert (found.rate, found.shares["Y"]) == pytest.approx((growth, 2 / (5 + growth)), abs=1e-10)


@pytest.mark.parametrize(
    "rows",
    [
        "a b; 2*a 2*b",
        "0 a; b 0",
        "a b; c 1",
        "a 0; c b",
        "0 a 0; 0 0 b; c 0 0",
        "a b a+b; c 1 c+1; 1 a 1+a",
        "0 a; 0 0",
    ],
)
@pytest.mark.parametrize("moves", [0, 1])
def test_the_formula_of_a_spectral_radius(rows, moves):
    infections = sympy.Matrix([[formula(entry, "abc") for entry in row.split()] for row in rows.split(";")])
    size = infections.rows
    transitions = 2 * sympy.eye(size) + (sympy.eye(size) * size - sympy.ones(size)) * moves
    point = dict(zip(formula("(a, b, c)", "abc"), (3, 5, 7), strict=True))
    expected = np.abs(np.linalg.eigvals(np.array((infections * transitions.inv()).subs(point), dtype=float))).max()
    found = _spectral_radius(infections, transitions)
    if moves and rows.startswith("0 a 0"):
        assert found is None
    else:
        assert float(found.subs(point)) == pytest.approx(expected)


def lever(number, value, rate="b*S*I"):
    dynamics = Small(f"S -> I: {rate}; I -> S: I", "I", b=value).dynamics
    return Lever(dynamics, lambda values: number(values["b"]), np.array([2.0, 0]), "b")


def up_to_five(number):
    def limited(b):
        if b > 5:
            raise Undefined("too large")
        return number(b)

    return limited


@pytest.mark.parametrize(
    ("number", "value", "elasticity", "threshold"),
    [
        (lambda b: b / 7, 2, 1, 7),
        (lambda b: 9 / b**2 if b else math.inf, 6, -2, 3),
        (lambda b: b / 1e7, 1, 1, 1e7),
        (lambda b: b / 1e9, 1, 1, None),
        (lambda b: b, 1, 1, 1),
        (lambda b: 2.0, 1, 0, None),
        (lambda b: 1 + b, 1, 0.5, 0),
        (lambda b: 3 / (1 + b), 0, 0, 2),
        (lambda b: (b - 2) * (7 - b) + 1, 3, 1.8, 2),
        (lambda b: (b - 2) * (7 - b) + 1, 4, 4 / 7, 7),
        (lambda b: max(b, 2.0), 2, None, None),
        (lambda b: 0.5 + (b > 3), 2, 0, None),
        (lambda b: 0.0, 2, None, None),
        (up_to_five(lambda b: b / 4.99), 1, 1, 4.99),
        (up_to_five(lambda b: b / 5.01), 5, 1, None),
    ],
)
def test_elasticities_and_thresholds(number, value, elasticity, threshold):
    own = lever(number, value)
    assert (own.elasticity(), own.threshold()) == pytest.approx((elasticity, threshold))


@pytest.mark.parametrize(("at", "threshold"), [(0.9, 0.9), (1.1, None)])
def test_a_share_has_no_threshold_above_one(at, threshold):
    assert lever(lambda b: b / at, 0.2, "(1 - b)*S*I").threshold() == pytest.approx(threshold)


def test_r0_at_other_values_follows_the_disease_free_state():
    small = Small(OPEN.replace("4 - S", "a - S"), "I", a=4, b=2)
    moved = small.reproduction.at({"a": 6, "b": 5}, small.found)
    assert (moved.value, *moved.state) == pytest.approx((7.5, 6, 0))


def test_in_equations_a_bracket_stays_whole_as_one_new_infection():
    r0 = r0_of("I = b*I*(k - I - V) - g*I; V = s - V", "I")
    assert (len(r0.new_infections), r0.F, r0.V) == (1, [[pytest.approx(3 * (7 - 5))]], [[pytest.approx(2)]])
