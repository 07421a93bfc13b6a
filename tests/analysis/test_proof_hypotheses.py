"""What the proofs rest on: sound ratios, regular rates, totals, bounded regions and enclosed equilibria."""

import math

import pytest
import sympy
from analysis.small import OPEN, SIS, Small, formula, named, same

from contagio.analysis.proofs.domain import Domain, Regularity, ratios_are_sound
from contagio.analysis.proofs.enclosure import enclose
from contagio.analysis.proofs.field import Field, in_the_limit, is_stable, resting_point
from contagio.analysis.proofs.implied import with_implied
from contagio.analysis.proofs.persistence import persists
from contagio.analysis.proofs.region import ceilings
from contagio.analysis.signs import Simplex

x, y = formula("x"), formula("y")
PLANE = Field({x: -x, y: -y}, frozenset(), ())


@pytest.mark.parametrize(
    ("equations", "is_sound"),
    [
        ("x = -x*y/(x + y); y = -y", True),
        ("x = 1/(1 + y) - x; y = -y", True),
        ("x = y/(x + y) - x; y = -y", True),
        ("x = 1/(x + y); y = -y", False),
        ("x = x/(x - y); y = -y", False),
        ("x = -x*exp(y/x); y = -y", False),
    ],
)
def test_sound_ratios(equations, is_sound):
    small = Small(equations)
    assert ratios_are_sound(small.exact, small.field) is is_sound


@pytest.mark.parametrize(
    ("rate", "bounded", "lipschitz", "linear"),
    [
        ("3 + x", True, True, True),
        ("x*y", True, True, False),
        ("-x*y", True, True, True),
        ("x*y/(x + y)", True, True, True),
        ("x/(x + y)", True, False, True),
        ("x^2*y/(x + y)^2", True, True, True),
        ("x*y/(x + y)^2", True, False, True),
        ("x/(x + y)^2", False, False, False),
        ("x^2/(1 + y)", True, True, False),
        ("x/y", False, False, False),
        ("sqrt(x)", True, False, True),
        ("x^(3/2)", True, True, False),
        ("sqrt(x + y)", True, False, False),
        ("(x + y)^(3/2)", True, True, False),
        ("sqrt(1 + x)", True, True, False),
        ("exp(x)", True, True, False),
        ("exp(1/x)", False, False, False),
        ("log(1 + x)", True, True, False),
        ("log(x)", False, False, False),
        ("tan(x)", False, False, False),
        ("1/(1 - x)", False, False, False),
    ],
)
def test_how_tame_a_rate_is(rate, bounded, lipschitz, linear):
    domain = Domain(PLANE)
    tests = (domain.is_bounded, domain.is_lipschitz, domain.grows_at_most_linearly)
    assert [test(formula(rate)) for test in tests] == [bounded, lipschitz, linear]


def test_a_divisor_that_stays_clear_of_zero_does_no_harm():
    assert [Domain(PLANE, away=[name]).is_lipschitz(x / y) for name in (x, y)] == [False, True]
    filled = Domain(PLANE, filled=[Simplex({x: 1, y: 1}, 1, False)])
    assert (filled.is_lipschitz(1 / (x + 2 * y)), filled.is_lipschitz(1 / (x + x * y + y * x**2))) == (True, False)


@pytest.mark.parametrize(
    ("equations", "positive", "fed", "never_explodes"),
    [
        ("x = 1 - x*y; y = x*y - y", True, {x}, True),
        ("x = 1 - y; y = -y + x", False, set(), True),
        ("x = x^2; y = sqrt(x) - y", True, set(), False),
        ("x = -sqrt(x); y = -y", False, set(), True),
        ("x = -x*(y > 1); y = 2 - y", True, {y}, True),
        ("x = -(y > 1) - x; y = -y", False, set(), True),
        ("x = 2*y - 2*x*y - y^2; y = 2*x*y + y^2 - 2*y", True, set(), True),
        ("x = 1 - y; y = y - 1", False, set(), True),
    ],
)
def test_regularity(equations, positive, fed, never_explodes):
    found = Regularity(Small(equations).field)
    assert (found.keeps_positive, found.fed, found.never_explodes) == (positive, fed, never_explodes)


@pytest.mark.parametrize(
    ("roots", "zeros", "expected"),
    [
        ([-1, -2, -3, -4, -5], 0, True),
        ([-5, -6, 1], 0, False),
        ([-1, 0], 0, False),
        ([-1, 0], 1, True),
        ([-1, -2], 1, False),
        ([0, 0], 2, True),
        ([-3, "sqrt(-1)", "-sqrt(-1)"], 0, False),
        ([-3, -4, "1/100 + sqrt(-1)", "1/100 - sqrt(-1)"], 0, False),
        ([-3, -4, "-1/100 + sqrt(-1)", "-1/100 - sqrt(-1)"], 0, True),
    ],
)
def test_rouths_test(roots, zeros, expected):
    poly = sympy.Poly(sympy.expand(sympy.prod(x - formula(str(root)) for root in roots)), x)
    assert is_stable(sympy.Matrix.companion(poly), zeros) is expected


@pytest.mark.parametrize(
    ("equations", "totals"),
    [
        ("x = 6 - 2*x - x*y; y = x*y - 2*y", [("x + y", 3, True)]),
        ("x = 6 - 2*x - x*y; y = x*y - 3*y", []),
        ("x = 6 + 2*x - x*y; y = x*y + 2*y", []),
        ("x = y - x*y; y = x*y - y", [("x + y", 2, False)]),
        ("x = y - x*y; y = x*y - y; z = 5 - z", [("x + y", 2, False), ("z", 5, True)]),
    ],
)
def test_totals_that_are_kept_or_approached(equations, totals):
    found = in_the_limit(Small(equations).field).totals
    assert [(str(total.sum), total.value, total.approached) for total in found] == totals


def test_where_linear_equations_come_to_rest():
    assert resting_point(Small("x = 6 - 2*x; y = x - 3*y").field) == {x: 3, y: 1}
    assert resting_point(Small("x = 6 - 2*x; y = x*y - y^2").field) is None


def test_a_total_takes_out_an_uninfected_compartment():
    field = Small("I = S*I - I; R = I - R; S = R - S*I", "I").field
    assert named(field.eliminated) == {"R": formula("3 - S - I")}
    assert field.slope(formula("S"), formula("I")) == formula("-S - 1")


@pytest.mark.parametrize(
    ("equations", "bounds"),
    [
        ("x = a - c*x - x*y; y = x*y - 5*y", [("x + y", 3, "a/c", True)]),
        ("x = a - c*x; y = 1 - y", [("x", 3, "a/c", True), ("y", 1, "1", True)]),
        ("x = c*x - a*x^2", [("x", 3 / 8, "(c + 1)^2/(4*a)", True)]),
        ("x = -c*x*y; y = c*x*y - y", [("x + y", 2, "2", False)]),
        ("x = y - x*y; y = x*y - y", []),
        ("x = a + x", None),
        ("x = a - x; y = x*y", None),
    ],
)
def test_bounded_regions(equations, bounds):
    small = Small(equations, a=6, c=2)
    found = ceilings(small.exact, small.general, small.field)
    assert (found is None) == (bounds is None)
    for ceiling, (total, value, written, attracts) in zip(found or (), bounds or (), strict=True):
        assert same(sum(weight * state for state, weight in ceiling.weights.items()), total)
        assert (float(ceiling.bound), ceiling.attracts, same(ceiling.formula, written)) == (value, attracts, True)


def test_weights_are_found_where_the_plain_total_can_grow():
    small = Small("x = 1 - x - x*v; y = x*v - y; v = 10*y - v", "yv")
    (ceiling,) = ceilings(small.exact, small.general, small.field)
    w = named(ceiling.weights)
    assert w["x"] >= w["y"] > 10 * w["v"] > 0
    assert (ceiling.bound, ceiling.attracts) == (w["x"] / (1 - 10 * w["v"] / w["y"]), True)


@pytest.mark.parametrize(
    ("rate", "root"),
    [
        ("2 - x^2", 2**0.5),
        ("exp(x) - 3", math.log(3)),
        ("log(x) - 1/2", math.exp(0.5)),
        ("sin(x) - 1/2", math.pi / 6),
        ("cos(x) - 1/2", math.pi / 3),
        ("sqrt(x) - 3", 9),
    ],
)
def test_an_equilibrium_is_enclosed_from_a_close_guess(rate, root):
    rest = enclose(Field({x: formula(rate), y: 2 * x - y}, frozenset(), ()), {x: root * (1 + 1e-9), y: 2 * root})
    assert (rest.value(x), rest.value(x * y)) == pytest.approx((root, 2 * root**2), rel=1e-14)
    assert 0 < rest.box[x].delta < 1e-18


@pytest.mark.parametrize(
    ("rate", "guess"), [("1 + x^2", 1.1), ("(x - 1)^2", 1), ("(x - 1)^2", 1.001), ("1 + x", -1), ("tan(x) - 1", 0.785)]
)
def test_nothing_is_enclosed_without_a_simple_positive_root(rate, guess):
    assert enclose(Field({x: formula(rate)}, frozenset(), ()), {x: guess}) is None


def test_an_enclosure_keeps_the_totals_and_every_compartment_positive():
    s, i = formula("S"), formula("I")
    assert enclose(Small(SIS, "I", b=2, g=1).field, {s: 0.5, i: 1.5}).value(s) == pytest.approx(0.5)
    assert enclose(Small("S = I - 3; I = 3 - I", "I").field, {s: -1, i: 3}) is None


@pytest.mark.parametrize(
    ("equations", "start", "implied"),
    [
        ("x = 3*x*(4 - 2*x) - x", [1], ["2 - x"]),
        ("x = 3*x*(4 - 2*x) - x", [2], ["2 - x"]),
        ("x = 3*x*(4 - 2*x) - x", [3], None),
        ("x = 3*x*(4 + 2*x) - x", [1], None),
        ("x = 3*x*(4 - x^2) - x", [1], None),
        ("x = 6*y - 2*x*y - x; y = x - y", [1, 1], ["3 - x"]),
    ],
)
def test_a_bracket_that_starts_positive_is_a_compartment(equations, start, implied):
    small = Small(equations, "xy"[: len(start)], start)
    wider = with_implied(small.exact, small.field)
    assert (wider and [str(own) for own in wider.implied.values()]) == implied
    for symbol, own in wider.implied.items() if wider else ():
        assert sympy.expand((wider.rates[symbol] + small.field.rates[x]).xreplace(wider.implied)) == 0
        assert (wider.totals[0].sum, wider.totals[0].value) == (x + symbol, own + x)


@pytest.mark.parametrize(
    ("equations", "infected", "b", "expected"),
    [
        (OPEN, "I", 1.001, True),
        (OPEN, "I", 1, False),
        (OPEN, "", 4, False),
        ("S = 1 - S - b*S*I; E = b*S*I - 2*E; I = E - I; A = I - A", "EIA", 2.1, True),
        ("S = 1 - S - b*S*I; E = b*S*I - 2*E; I = E - I; A = I - A", "EIA", 1.9, False),
        ("S = 1 - S - b*S*I; I = 1 + b*S*I - I", "I", 3, False),
        ("S = S*(1 - S) - b*S*I; I = b*S*I - I", "I", 3, False),
        ("S = 1 - S - b*S*I; I = b*S*I - I; Z = -Z", "I", 3, False),
        ("S = R - b*S*I; I = b*S*I - I; R = I - R", "I", 1, True),
    ],
)
def test_persistence(equations, infected, b, expected):
    assert persists(Small(equations, infected, b=b).field) is expected
