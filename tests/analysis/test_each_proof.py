"""Each kind of proof by itself, where it must succeed and where it must decline."""

import numpy as np
import pytest
import sympy
from analysis.small import BACKWARD, OPEN, SIS, Small, formula, same

from contagio.analysis.equilibria import Listing
from contagio.analysis.proofs import extinction, plane, region
from contagio.analysis.proofs.certificate import times, volterra_term, written
from contagio.analysis.proofs.enclosure import enclose
from contagio.analysis.proofs.monotone import monotone
from contagio.analysis.proofs.proving import prove
from contagio.analysis.proofs.quadratic import quadratic
from contagio.analysis.proofs.volterra import volterra
from contagio.analysis.result import Bound
from contagio.analysis.signs import Simplex

# Each is at rest where every compartment is 1.
SEIR = "S = 3 - S - 2*S*I; E = 2*S*I - 2*E; I = 3*E - 3*I"
SIRS = "S = 2 - S - 2*S*I + R; I = 2*S*I - 2*I; R = 3*I/2 - 3*R/2"
HOSTS = "S = I - 3*S*J; I = 3*S*J - I; T = J - 2*T*I; J = 2*T*I - J"


def certified(method, equations, rest):
    field = Small(equations).field
    return field, method(field, enclose(field, dict(zip(field.states, rest, strict=True))))


@pytest.mark.parametrize(
    ("method", "equations", "rest"),
    [
        (volterra, SEIR, [1, 1, 1]),
        (volterra, "S = 10 - 2*S - S*I; I = S*I - 2*I; R = I - R", [2, 3, 3]),
        (volterra, "S = 5 - S - S*I; I = S*I - 3*I + 2*R; R = I - 2*R", [2, 1.5, 0.75]),
        (volterra, "S = 2*I - 4*S*I; I = 4*S*I - 2*I", [0.5, 1.5]),
        (quadratic, SIRS, [1, 1, 1]),
        (quadratic, "S = 10 - 2*S - S*I; I = S*I - 2*I", [2, 3]),
        (quadratic, "x = x*(7 - 2*x - y); y = y*(1 + x - y)", [2, 3]),
    ],
)
def test_a_lyapunov_function_falls_as_its_certificate_says(method, equations, rest):
    field, proof = certified(method, equations, rest)
    assert (proof.method, proof.lines[0][:2]) == (method.__name__, ("ℒ'", "="))
    function = formula(proof.function)
    change = sum(function.diff(state) * rate for state, rate in field.rates.items())
    claimed = formula(proof.lines[0][2]).replace(sympy.Function("G"), lambda u: u - 1 - sympy.log(u))
    values = sympy.lambdify(field.states, [function, change, claimed], "math")
    assert values(*rest) == pytest.approx([0, 0, 0], abs=1e-5)
    for state in rest * np.random.default_rng(0).lognormal(0, 1, (10, len(rest))):
        height, slope, said = values(*(state * sum(rest) / state.sum() if field.totals else state))
        assert slope == pytest.approx(said, rel=1e-3)
        assert slope < 0 < height


@pytest.mark.parametrize("method", [volterra, quadratic])
@pytest.mark.parametrize(
    ("equations", "rest"),
    [
        ("x = x - x*y; y = x*y - y", [1, 1]),
        ("x = x*(3 - x - 2*y); y = y*(3 - 2*x - y)", [1, 1]),
        ("x = x*(x - 1)*(2 - x)", [2]),
        ("S = 2 - S - S*I; I = S*I - I; R = R - I", [1, 1, 1]),
    ],
    ids=["closed orbits", "a saddle", "two sinks", "a follower that runs away"],
)
def test_no_lyapunov_function_where_not_everything_tends_to_the_equilibrium(method, equations, rest):
    assert certified(method, equations, rest)[1] is None


def test_how_a_certificate_writes_its_numbers():
    x = formula("x")
    assert [times(1, "x"), times(2 / 3, "x"), times(2, "1/x")] == ["x", "0.6666667*x", "2/x"]
    assert [volterra_term(1, x, 1), volterra_term(3, x, 2)] == ["(x - 1 - log(x))", "3*(x - 2 - 2*log(x/2))"]
    assert [written(x / 99), written(x / 101), written(formula("unknown(x)"))] == ["x/99", "0.00990099*x", "..."]


def test_hosts_and_vectors_are_monotone():
    proof = monotone(Small(HOSTS, "IJ").field)
    expected = {"J(I, J)": "3*S", "D(I)": "3*I*J", "J(J, I)": "2*T", "D(J)": "2*I*J"}
    assert (proof.method, proof.function) == ("monotone", None)
    assert {left: (relation, formula(right)) for left, relation, right in proof.lines} == {
        left: ("=", formula(right)) for left, right in expected.items()
    }


@pytest.mark.parametrize(
    "equations",
    [
        HOSTS.replace("3*S*J", "3*S*J^2"),
        HOSTS.replace("3*S*J", "3*S*T"),
        HOSTS.replace("3*S*J", "3*S*I"),
        "S = I - J; I = J - I; T = J - 2*I; J = 2*I - J",
        "S = R - S*I; I = S*I - I; R = I - R",
        SEIR,
    ],
    ids=["not sublinear", "not cooperative", "reducible", "only linear", "not a box", "no totals"],
)
def test_what_is_not_monotone(equations):
    assert monotone(Small(equations, "IJ" if "J" in equations else "I").field) is None


@pytest.mark.parametrize(("ceiling", "is_proved"), [("1", True), ("2", False)])
def test_extinction_needs_few_enough_susceptible(ceiling, is_proved):
    small = Small("S = 1 - S - S*I; E = S*I - 2*E; I = E - I", "EI")
    within = [Simplex({formula("S"): 1}, formula(ceiling), solid=True)]
    proof = extinction.dies_out(small.field, small.found, [within])
    assert (proof is not None) is is_proved
    if proof:
        function = formula(proof.function)
        change = sum(function.diff(state) * rate for state, rate in small.field.rates.items())
        assert same(proof.lines[0][2], change)
        # A millionth of the slowest decay, which is (3 - sqrt(5))/2.
        assert (proof.lines[0][:2], proof.lines[1]) == (("ℒ'", "="), ("ℒ'", "≤", "-4e-07*ℒ"))


@pytest.mark.parametrize(
    ("equations", "levels"),
    [
        ("S = 6 - 2*S - S*I; V = S - 3*V; I = S*I - I", [{"S": 3, "V": 1}]),
        ("S = 6 - 2*S - S*I + I; I = S*I - 2*I", []),
        ("S = 6 - 2*S - V - S*I; V = S - V; I = S*I - I", []),
        ("S = 6 - S^2 - S*I; I = S*I - I", []),
        ("S = 6 + S - S*I; I = S*I - I", []),
    ],
)
def test_the_uninfected_end_below_their_levels_without_infection(equations, levels):
    found = list(extinction.regions(Small(equations, "I").field, []))[1:]
    assert [{str(*own.weights): own.total for own in within if own.solid} for within in found] == levels


@pytest.mark.parametrize(
    "equations",
    [OPEN, "x = x*(3 - x - 2*y); y = y*(3 - 2*x - y)", "S = R - b*S*I; I = b*S*I - I; R = I - R"],
)
def test_a_dulac_multiplier_gives_the_stated_divergence_of_one_sign(equations):
    small = Small(equations, b=4)
    core = plane.core(small.field)
    found = plane.dulac(small.exact, core)
    multiplier, stated = (part.xreplace(small.field.eliminated) for part in (found.multiplier, found.divergence))
    assert same(stated, sum((multiplier * rate).diff(state) for state, rate in core.rates.items()))
    points = np.random.default_rng(0).uniform(0.01, 1.4, (20, 2))
    assert (sympy.lambdify(list(core.rates), stated)(*points.T) < 0).all()


@pytest.mark.parametrize("equations", ["x = x - x*y; y = x*y - y", "x = 1 - 4*x + x^2*y; y = 3*x - x^2*y"])
def test_no_dulac_multiplier_where_there_are_cycles(equations):
    small = Small(equations)
    assert plane.dulac(small.exact, plane.core(small.field)) is None


@pytest.mark.parametrize(
    ("rate", "divergence"),
    [
        ("-x - y - y^3", "-1 - 3*y^2"),
        ("y - x", "1"),
        ("-x - y - y^2", None),
        ("-x", None),
        ("-y - 1/x", None),
        ("-y - log(x)", None),
        ("-y - x^0.5", None),
    ],
)
def test_bendixson_needs_polynomials_and_one_sign_in_the_whole_plane(rate, divergence):
    small = Small(f"x = y; y = {rate}")
    found = plane.bendixson(small.exact, plane.core(small.field))
    assert found == (divergence and plane.Dulac(1, formula(divergence)))


@pytest.mark.parametrize(
    ("equations", "points", "attractor"),
    [
        ("S = 2 - S - S*I; I = S*I - I", ["2 0", "1 1"], 1),
        ("S = 2 - S - S*I; I = S*I - 3*I", ["2 0"], 0),
        ("S = 2 - S - S*I; I = S*I - 2*I", ["2 0"], None),
        ("S = 2 - S - S*I; I = S*I - I; R = I - R", ["2 0 0", "1 1 1"], 1),
        ("S = 2 - S - S*I; I = S*I - I; R = I*R - R^2", ["2 0 0", "1 1 1"], None),
        ("x = x*(3 - x - 2*y); y = y*(3 - 2*x - y)", ["0 0", "3 0", "0 3", "1 1"], None),
        ("x = x*(3 - 2*x - y); y = y*(3 - x - 2*y)", ["0 0", "3/2 0", "0 3/2", "1 1"], 3),
        ("x = x - x*y; y = x*y - y", ["0 0", "1 1"], None),
        ("x = 2*x*(1 - x) - x*y/(x + y); y = x*y/(x + y) - y/2", ["0 0", "1 0", "3/4 3/4"], 2),
        ("x = x*(1 - x) - 4*x*y/(x + y); y = 4*x*y/(x + y) - 7*y/2", ["0 0", "1 0", "1/2 1/14"], 2),
        ("x = x*(1 - x) - 4*x*y/(x + y); y = x*y/(x + y) - 2*y", ["0 0", "1 0"], None),
    ],
)
def test_the_only_attractor_in_a_plane(equations, points, attractor):
    field = Small(equations).field
    listed = [dict(zip(field.states, map(formula, point.split()), strict=True)) for point in points]
    assert plane.only_attractor(plane.core(field), dict(enumerate(listed))) == attractor


@pytest.mark.parametrize(
    ("equations", "infected", "b", "stability", "cycles"),
    [
        (OPEN, "I", 4, (True, 1, "poincare_bendixson", False), ("dulac", True)),
        (OPEN, "I", 0.5, (True, 0, "poincare_bendixson", True), ("dulac", True)),
        (SIS, "I", 2, (True, 1, "poincare_bendixson", False), ("one_dimension", True)),
        (BACKWARD, "I", 0.1, (False, None, None, False), ("one_dimension", True)),
        (SEIR.replace("2*S*I", "b*S*I"), "EI", 0.5, (True, 0, "lyapunov", True), ("global_stability", False)),
        (SEIR, "EI", 2, (True, 1, "volterra", False), ("global_stability", False)),
        (SIRS, "I", 2, (True, 1, "quadratic", False), ("global_stability", False)),
        ("S = -b*S*I; I = b*S*I - 2*I; R = 2*I", "I", 0.5, (False, None, "lyapunov", True), ("dulac", True)),
        ("S = 2 - S - S*min(I, 1); I = S*min(I, 1) - 0.8*I", "I", 1, (False, None, None, False), (None, False)),
    ],
)
def test_the_proof_that_each_model_gets(equations, infected, b, stability, cycles):
    small = Small(equations, infected, [0.5, 0.5] if equations == BACKWARD else None, b=b, g=1)
    settles, no_cycles = small.proofs.global_stability, small.proofs.no_cycles
    assert (settles.proved, settles.equilibrium, settles.method, settles.dies_out) == stability
    assert (no_cycles.method, no_cycles.for_all_parameters) == cycles
    assert (no_cycles.proved, small.proofs.non_negative, small.said) == (cycles[0] is not None, True, {})


@pytest.mark.parametrize(
    ("equations", "start"),
    [("x = -x*(2 + sin(t))", 1), ("x = 1/(2 - x)", 1), ("x = -1 - x", 1), ("x = -x", -1), ("x = -x; c = -x", 1)],
    ids=["changes with time", "a pole", "drains when empty", "starts negative", "counts downwards"],
)
def test_when_staying_positive_is_not_claimed(equations, start):
    small = Small(equations, start=[start] * equations.count("="))
    small.listing = Listing()
    assert (small.proofs.reach, small.said) == ((False, False, False, False), {})


def test_a_region_is_stated_with_its_value_and_formula():
    proofs = Small("S = a - 2*S - 4*S*I/(S + I); I = 4*S*I/(S + I) - 2*I", "I", a=10).proofs
    assert (proofs.region, proofs.limits) == ((Bound("I + S", 5, "a/2", attracts=True),), (([1, 1], 5),))


def test_an_implied_compartment_bounds_the_region():
    small = Small("x = 3*y*(1 - x) - x; y = 2*x*(1 - y) - y", "xy", [0.1, 0.1])
    assert {(bound.total, bound.value, bound.attracts) for bound in small.proofs.region} == {
        (n, 1, False) for n in "xy"
    }
    assert small.listing.points[small.proofs.global_stability.equilibrium].state == pytest.approx([5 / 8, 5 / 9])


def test_poincare_bendixson_needs_a_complete_list_no_cycles_and_bounded_orbits(monkeypatch):
    small = Small(OPEN, "I", b=4)

    def method(listing=small.listing):
        return prove(small.exact, small.general, listing, small.found, small.budget).global_stability.method

    assert (method(), method(small.listing._replace(complete=False))) == ("poincare_bendixson", "volterra")
    for module, step in ((plane, "dulac"), (region, "ceilings")):
        with monkeypatch.context() as patch:
            patch.setattr(module, step, lambda *_: None)
            assert method() == "volterra"
    assert small.said == {}
