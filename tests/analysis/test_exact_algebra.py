"""Exact numbers, printed formulas, signs and elimination."""

import math

import pytest
import sympy
from analysis.small import OPEN, SIS, Small, formula, named, same

from contagio.analysis.algebra import exact, simple, text, tidy
from contagio.analysis.exact_equilibria import _solve, solutions
from contagio.analysis.formulas import _needed, _quadratic_roots, eigenvalue_formulas, equilibrium_formulas, inequality
from contagio.analysis.signs import Simplex, never_negative, plain_sign
from contagio.analysis.terms import powers_of, terms_of, vanishing_faces

STATES = x, y, z = [formula(name) for name in "xyz"]


@pytest.mark.parametrize(
    ("read", "value", "expected"),
    [
        (exact, 0.1, "1/10"),
        (exact, 1 / 3, "1/3"),
        (exact, 0.333333333333, "333333333333/10^12"),
        (exact, 1e-9, "1/10^9"),
        (exact, math.inf, "nan"),
        (simple, 300.333333333333, "901/3"),
        (simple, 0.33333333, "33333333/10^8"),
    ],
)
def test_numbers_are_exact_as_written(read, value, expected):
    assert read(value) == formula(expected)


@pytest.mark.parametrize(
    ("given", "written"),
    [
        ("1/20", "1/20"),
        ("1/25", "0.04"),
        ("1/23", "1/23"),
        ("y - x", "y - x"),
        ("-z*(y - x)", "z*(x - y)"),
        ("-z*(x + y)", "-z*(x + y)"),
        ("exp(1)*x", "exp(1)*x"),
        ("Abs(x - y) + ceiling(z)", "abs(x - y) + ceil(z)"),
        ("Min(x, y)", "min(x, y)"),
        ("Max(x, y)", "max(x, y)"),
        ("unknown(x)", None),
        ("sqrt(-1)*x", None),
        ("1/0", None),
    ],
)
def test_formulas_are_written_in_the_models_language(given, written):
    assert text(formula(given)) == written


def test_a_formula_is_factored_only_if_that_is_shorter():
    assert tidy(x**2 + 2 * x * y + y**2) == (x + y) ** 2
    assert tidy(x**5 - 1) == x**5 - 1


@pytest.mark.parametrize(
    ("rate", "value", "general", "is_unrestricted"),
    [
        ("a*x^2 - x/c", "2*x^2 - x/3", "a*x^2 - x/c", True),
        ("n*x", "-x", "-x", False),
        ("ifelse(a > c, x, -x)", "-x", "-x", False),
        ("ifelse(a < c, x, -x)", "x", "x", False),
        ("log10(x) + abs(x - a)", "log(x, 10) + Abs(x - 2)", "log(x, 10) + Abs(x - a)", True),
        ("x^a", "x^2", "x^a", True),
    ],
)
def test_rates_in_numbers_and_in_symbols(rate, value, general, is_unrestricted):
    small = Small(f"x = {rate}", a=2, c=3, n=-1)
    assert (small.exact.rates, small.general.rates) == ([formula(value)], [formula(general, "ac")])
    assert small.general.is_unrestricted is is_unrestricted


@pytest.mark.parametrize(
    ("call", "value", "is_unrestricted"),
    [("exp(-a)", math.exp(-2), True), ("sqrt(a)", 2**0.5, True), ("log(a)", math.log(2), False)],
)
def test_a_function_of_parameters_is_a_parameter(call, value, is_unrestricted):
    general = Small(f"x = {call}*x", a=2).general
    factor = general.rates[0] / x
    assert (factor.name, general.number(factor)) == (call, pytest.approx(value))
    assert general.is_unrestricted is is_unrestricted


@pytest.mark.parametrize(("at", "value"), [(0, 5), (1, 5), (2, 6)])
def test_a_choice_that_depends_on_a_compartment_keeps_both_sides(at, value):
    assert Small("x = ifelse(x > 1, 3*x, 5)").exact.rates[0].subs(x, at) == value


@pytest.mark.parametrize(
    ("expression", "sign"),
    [
        ("x + 2*y", 1),
        ("-x/(1 + y)", -1),
        ("x - y", None),
        ("(x + 1)^2 - x^2 - 2*x - 1", 0),
        ("1/((x + 1)^2 - x^2 - 2*x - 1)", None),
        ("(-x - y)^2", 1),
        ("(-x - y)^3", -1),
        ("1 - exp(-x)", 1),
        ("1 - 2*exp(-x)", None),
        ("1 - exp(x - y)", None),
        ("-sqrt(x)", -1),
        ("x*log(x)", None),
        ("nan", None),
    ],
)
def test_signs_where_everything_is_positive(expression, sign):
    assert plain_sign(formula(expression)) == sign
    assert never_negative(formula(expression)) is (sign in (0, 1))


@pytest.mark.parametrize(
    ("expression", "on_the_edge", "inside"),
    [
        ("3/2 - x", 1, 1),
        ("7/5 - x", None, None),
        ("y - 3/4", -1, -1),
        ("x + 2*y - 3/2", 0, -1),
        ("x + 2*y - 1", 1, None),
        ("9/4 - x^2", 1, 1),
    ],
)
def test_signs_within_a_total(expression, on_the_edge, inside):
    regions = [[Simplex({x: 1, y: 2}, formula("3/2"), solid)] for solid in (False, True)]
    assert [plain_sign(formula(expression), region) for region in regions] == [on_the_edge, inside]


def test_terms_are_multiplied_out_but_for_divisors():
    assert terms_of(formula("(x + 2)^2 - 4*x"), STATES) == {x**2: 1, 1: 4}
    assert terms_of(formula("x/(2*x + 4*y)"), STATES) == {x / (x + 2 * y): formula("1/2")}
    assert terms_of(formula("1/(1 + x/y)"), STATES) == {y / (x + y): 1}
    assert (powers_of(x**2 / y), powers_of(x / (1 + y)), powers_of(x**y)) == ({x: 2, y: -1}, None, None)


@pytest.mark.parametrize(
    ("expression", "faces"),
    [("x + y", ["xy"]), ("x*y^2", ["x", "y"]), ("x*y + z", ["xz", "yz"]), ("1 + x", []), ("x - y", None)],
)
def test_where_a_sum_vanishes(expression, faces):
    found = vanishing_faces(formula(expression), STATES)
    assert (found and sorted("".join(sorted(map(str, face))) for face in found)) == faces


@pytest.mark.parametrize(
    ("equations", "nonzero", "points"),
    [
        ("x*(3 - x - 2*y); y*(2 - x - y)", "1", [(0, 0), (0, 2), (1, 1), (3, 0)]),
        ("x*(3 - x - 2*y); y*(2 - x - y)", "x", [(1, 1), (3, 0)]),
        ("x^2 + y^2 - 25; x*y - 12", "1", [(3, 4), (4, 3)]),
        ("x^2 + y^2 - 25; x*y - 12", "x - 3", [(4, 3)]),
        ("x^2 - 2; y^2 - x", "1", [(2**0.5, 2**0.25)]),
        ("x + y; x - y^2", "1", [(0, 0)]),
        ("x + y + 1; x - y", "1", []),
        ("x*y - x + y^2 - 1 + x^2 - 4; y^2 - 3*y + 2", "1", [((5**0.5 - 1) / 2, 2), (2, 1)]),
    ],
)
def test_elimination_finds_every_non_negative_solution(equations, nonzero, points):
    chains = _solve([x, y], [formula(part) for part in equations.split(";")], [formula(nonzero)])
    found = sorted({(float(point[x]), float(point[y])) for chain in chains for point in chain.points({})})
    assert found == [pytest.approx(point) for point in points]


@pytest.mark.parametrize("equations", ["x = exp(-x) - x", "x = 1/(x - 2) - x", "x = 1 - sqrt(x)"])
def test_no_list_is_given_where_a_solution_could_be_missed(equations):
    assert solutions(Small(equations).exact) is None


def test_an_empty_population_is_a_case_of_its_own():
    small = Small("x = x*(1 - x) - x*y/(x + y); y = x*y/(x + y) - y/2")
    found = {(point[x], point[y]) for chain in solutions(small.exact) for point in chain.points({})}
    assert found == {(0, 0), (1, 0), (formula("1/2"), formula("1/2"))}


@pytest.mark.parametrize(
    ("coefficients", "roots"),
    [
        ((1, 0, -4), [(2, True)]),
        ((2, 2, -12), [(2, True)]),
        ((-2, -2, 12), [(2, True)]),
        ((2, -10, 12), [(3, True), (2, True)]),
        ((2, 10, 12), [(-2, False), (-3, False)]),
    ],
)
def test_roots_of_a_quadratic_and_whether_they_are_positive(coefficients, roots):
    found = _quadratic_roots(*map(sympy.Integer, coefficients))
    assert [(root, all(need > 0 for need in needs)) for root, needs in found] == roots


@pytest.mark.parametrize(
    ("given", "needed"),
    [
        (["z*(x - y)/(1 + z)"], [x - y]),
        (["-z*(x - y)"], [y - x]),
        (["(x - y)^2", "z"], []),
        (["(x - y)*(x - z)", "x - y"], [x - y, x - z]),
        (["(x - y)*(x - z)", "y - x"], [y - x, z - x]),
        (["x - y", "y - x"], None),
        (["-x"], None),
    ],
)
def test_conditions_are_shortened(given, needed):
    assert _needed([formula(part) for part in given]) == needed


def test_a_condition_is_written_with_its_gains_on_the_left():
    assert inequality(x * y - z - 1) == "x*y > z + 1"


def test_formulas_of_equilibria_and_of_their_eigenvalues():
    general = Small(SIS, "I", b=3, g=1).general
    free, endemic = sorted(equilibrium_formulas(general), key=lambda found: len(found.conditions))
    assert (named(free.state), free.conditions) == ({"S": 2, "I": 0}, ())
    assert same(named(endemic.state)["S"], "g/b")
    assert [inequality(condition) for condition in endemic.conditions] == ["2*b > g"]
    assert [[general.number(v) for v in eigenvalue_formulas(general, one)] for one in (free, endemic)] == [[5], [-5]]


def test_eigenvalues_of_a_block_of_two():
    general = Small(OPEN, "I", b=4).general
    (endemic,) = [found for found in equilibrium_formulas(general) if found.conditions]
    found = [complex(value.xreplace(general.values)) for value in eigenvalue_formulas(general, endemic)]
    assert found == pytest.approx([-2 + 5**0.5 * 1j, -2 - 5**0.5 * 1j])
