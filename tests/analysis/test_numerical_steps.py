"""Rates as numbers, the search for equilibria, their stability, their branches, and the runs that are drawn."""

import math
from itertools import pairwise

import numpy as np
import pytest
from analysis.small import BACKWARD, OPEN, SIS, Small, same

from contagio.analysis.budget import Budget
from contagio.analysis.continuation import bifurcation
from contagio.analysis.equilibria import listed_equilibria
from contagio.analysis.portrait import _time_to_settle, portrait, run_until, typical_run
from contagio.analysis.r0 import find_growth
from contagio.analysis.report.figures import _by_stability
from contagio.analysis.result import Branch
from contagio.analysis.search import long_run, newton, on_a_line, same_state, search
from contagio.analysis.sketch import Sketch, sketch
from contagio.analysis.stability import eigenvalues, stability


def test_rates_and_slopes_with_time_held_and_counters_left_out():
    schedule = {"linear": [[0, 0], [4, 8]]}
    dynamics = Small("S -> I + C: b*S*I; I -> S: g*t*I", "I", at=3, b=schedule, g=5, unused=1).dynamics
    assert (dynamics.names, dynamics.counters, dynamics.values) == (["S", "I"], ["C"], {"b": 6, "g": 5})
    state = np.array([2.0, 7])
    assert [part.tolist() for part in dynamics.linear(state)] == [[21, -21], [[-42, 3], [42, -3]]]
    assert dynamics.change(state, {"b": 1, "g": 1}).tolist() == [7, -7]
    assert (dynamics.infection_matrix(state).tolist(), dynamics.turnover(state)) == ([[12]], 42)


@pytest.mark.parametrize(
    ("rate", "at", "switches"),
    [
        ("min(x, 2)", 2, True),
        ("abs(x - 2)", 2, True),
        ("(x > 2)", 2, True),
        ("floor(x)", 2, True),
        ("ceil(x)", 2, True),
        ("1/(x - 2)", 2, False),
        ("x^0.5", 0, False),
        ("sqrt(x)", 0, False),
    ],
)
def test_where_a_rate_has_no_derivative(rate, at, switches):
    dynamics = Small(f"x = {rate} - x^2*max(a, 1)", a=1).dynamics
    assert [dynamics.differentiable(np.array([x])) for x in (at, at + 1e-6)] == [False, True]
    assert dynamics.switches is switches


@pytest.mark.parametrize(
    ("equations", "state", "label", "kind", "spectrum"),
    [
        ("x = -x; y = -2*y", [0, 0], "stable", "node", [-1, -2]),
        ("x = x; y = 2*y", [0, 0], "unstable", "node", [2, 1]),
        ("x = -x; y = 1e-9*y", [0, 0], "unstable", "saddle", [1e-9, -1]),
        ("x = -x + 2*y; y = -2*x - y", [0, 0], "stable", "focus", [-1 + 2j, -1 - 2j]),
        ("x = x - x*y; y = x*y - y", [1, 1], "undecided", "non-hyperbolic", [1j, -1j]),
        ("x = y - x; y = x - y", [1, 1], "stable", "node", [-2]),
        ("x = sqrt(x); y = -y", [0, 0], "unstable", "no derivative", None),
        ("x = -sqrt(x); y = -y", [0, 0], "undecided", "no derivative", None),
        ("x = sqrt(x) - x*y; y = sqrt(x) - y", [0, 0], "undecided", "no derivative", None),
    ],
)
def test_local_stability(equations, state, label, kind, spectrum):
    found = stability(Small(equations).dynamics, np.array(state, dtype=float))
    assert (found.label, found.kind, found.eigenvalues) == (label, kind, pytest.approx(spectrum))


def test_an_eigenvalue_that_rounding_could_have_made_is_zero():
    assert [eigenvalues(np.diag([small, -1]))[0] for small in (1e-12, 1e-14)] == [1e-12, 0]
    assert [eigenvalues(np.array([[1e-9]]), turnover)[0] for turnover in (1e3, 1e5)] == [1e-9, 0]
    assert eigenvalues(np.array([[-1.0, 1], [0, -1]])).tolist() == [-1, -1]


@pytest.mark.parametrize(("other", "is_same"), [([1e6 + 0.5, 1], True), ([1e6 + 2, 1], False), ([1e6, 1.001], False)])
def test_states_are_compared_compartment_by_compartment(other, is_same):
    assert same_state(np.array([1e6, 1]), np.array(other)) is is_same


def test_newtons_method_keeps_to_totals_faces_and_the_values_given():
    dynamics = Small(SIS, "I", b=4, g=1).dynamics
    assert newton(dynamics, np.array([0.3, 5])) == pytest.approx([0.25, 1.75])
    assert newton(dynamics, np.array([0.3, 5]), {"b": 2, "g": 1}, damped=True) == pytest.approx([0.5, 1.5])
    assert newton(dynamics, np.array([0.3, 0]), free=np.array([True, False])) == pytest.approx([2, 0])


@pytest.mark.parametrize("rate", ["1 + x^2", "-1 - x", "1/(x - 1 + 1e-15)"])
def test_newtons_method_finds_nothing_where_nothing_is(rate):
    assert newton(Small(f"x = {rate}").dynamics, np.ones(1)) is None


@pytest.mark.parametrize(
    ("rates", "end"),
    [(lambda x: np.array([1, 1e-5]) * (3 - x), [3, 3]), (lambda x: -x, [0, 0]), (lambda x: x, None)],
)
def test_where_a_long_run_is_heading(rates, end):
    assert long_run(rates, np.ones(2), np.diag([1, 1e-5])) == (end and pytest.approx(end, rel=1e-4, abs=0))


@pytest.mark.parametrize(
    ("equations", "roots"),
    [
        ("x = x*(3 - x - 2*y); y = y*(2 - x - y)", [[0, 0], [0, 2], [1, 1], [3, 0]]),
        ("x = -(x - 0.001)*(x - 1)*(x - 1.001)*(x - 900)", [[0.001], [1], [1.001], [900]]),
    ],
)
def test_the_search_finds_each_equilibrium_once(equations, roots):
    found = sorted(state.tolist() for state in search(Small(equations).dynamics, starts=90))
    assert found == [pytest.approx(root) for root in roots]


@pytest.mark.parametrize(("rate", "is_a_line"), [("0", True), ("-(S - 2)^3", False), ("2 - S", False)])
def test_a_line_of_equilibria_is_told_from_a_flat_one(rate, is_a_line):
    assert on_a_line(Small(f"S = {rate} - S*I; I = S*I - I").dynamics, np.array([2.0, 0])) is is_a_line


def test_each_listed_equilibrium_is_described():
    listing = Small(OPEN, "I", b=4).listing
    free, endemic = listing.rows
    assert (listing.complete, list(listing.absent)) == (True, [])
    assert (free.state, free.stability, free.type, free.disease_free) == ({"S": 4, "I": 0}, "unstable", "saddle", True)
    assert (free.eigenvalues, free.jacobian, free.exists_when) == (((9, 0), (-1, 0)), [[-1, -12], [0, 9]], ())
    assert (endemic.disease_free, endemic.line, endemic.exists_when) == (False, False, ("b > 1",))
    assert same(endemic.formula["S"], "4/b")
    assert same("+".join(free.eigenvalue_formulas), "3*b - 4")


def test_an_equilibrium_that_other_values_would_bring():
    (absent,) = Small(OPEN, "I", b=0.5).listing.absent
    assert (absent.exists_when, same(absent.formula["I"], "4*(b - 1)/(3*b)")) == (("b > 1",), True)


@pytest.mark.parametrize("seconds", [0, 600])
def test_one_point_stands_for_a_line_with_or_without_algebra(seconds):
    small = Small("S -> I: S*I; I -> R: I", "I")
    listing = listed_equilibria(small.exact, small.general, small.found, None, Budget(seconds))
    assert [(row.state, row.line) for row in listing.rows] == [({"S": 3, "I": 0, "R": 0}, True)]
    assert listing.complete is bool(seconds)


@pytest.mark.parametrize(
    ("equations", "start", "span", "points"),
    [
        (BACKWARD, [0.5, 0.5], (-0.5, 2), [("fold", 0, 0.5, 0.5), ("transcritical", 1, 1, 0)]),
        ("x = 1 - (b + 1)*x + x^2*y; y = b*x - x^2*y", None, (1, 3.5), [("hopf", 2, 1, 2)]),
        ("x = 1 - (x - 2)^2 - (b - 3)^2", None, (1, 5), [("fold", 2, 2), ("fold", 4, 2)]),
    ],
)
def test_branches_and_their_special_points(equations, start, span, points):
    dynamics = Small(equations, start=start, b=1.5).dynamics
    found = bifurcation(dynamics, "b", span, [])
    assert (found.parameter, found.low, found.high) == ("b", *span)
    assert [(p.type, p.value, *p.state.values()) for p in found.points] == [pytest.approx(p, abs=1e-6) for p in points]
    assert len(found.branches) == 1 + (equations == BACKWARD)
    for branch in found.branches:
        states = np.transpose(list(branch.states.values()))
        for value, state in zip(branch.values, states, strict=True):
            assert dynamics.change(state, {"b": value}) == pytest.approx(0 * state, abs=1e-8)
        assert set(branch.stable) >= {True, False}
        assert len(states) < 500
        assert max(abs(b - a) for a, b in pairwise(branch.values)) < 0.1 * (span[1] - span[0])


def test_branches_cover_the_range_and_exchange_stability():
    known = [np.array([2.0, 0]), np.array([0.5, 1.5])]
    free, endemic = bifurcation(Small(SIS, "I", b=2, g=1).dynamics, "b", (0.1, 3), known).branches
    assert [end(own.values) for own in (free, endemic) for end in (min, max)] == pytest.approx([0.1, 3, 0.5, 3], 1e-4)
    assert (free.stable, set(endemic.stable)) == ([value < 0.5 for value in free.values], {True})
    assert endemic.states["S"] == pytest.approx(1 / np.array(endemic.values))


@pytest.mark.parametrize(
    ("equations", "parameters", "until"),
    [
        ("x = 1 - x/4; y = -y", {}, 8 * 4),
        ("x = 3 - x/100 - 2*y; y = 2*x - y/100 - 3", {}, 120 / math.hypot(2, 0.01)),
        ("x = 1 - x; y = 1e-7*(1 - y)", {}, 1e5),
        ("x = 1 + 4*x^2", {}, 100 / 8),
        ("x = x/2", {}, 3.5 * 2),
        ("x = b - x", {"b": {"steps": [[0, 1], [40, 2]]}}, 1.5 * 40),
    ],
)
def test_how_long_a_model_takes_to_settle(equations, parameters, until):
    small = Small(equations, **parameters)
    result = Sketch(small.model, None, small.listing.rows, find_growth(small.reproduction))
    assert _time_to_settle(result, small.dynamics) == pytest.approx(until)


def test_a_run_is_cut_to_where_something_happens():
    run = typical_run(sketch(Small("x = 3 - x; y = (1 - y)/100").model))
    # It comes within half a hundredth of its range at time log(200).
    assert 1 < run.time[-1] / math.log(200) < 2
    assert run.states["x"] == pytest.approx(3 - 2 * np.exp(-run.time), rel=1e-5)


def test_a_run_that_blows_up_is_shortened():
    run = typical_run(sketch(Small("x = 1 + x^2", start=[0]).model))
    assert run.time[-1] == 1
    assert run.states["x"] == pytest.approx(np.tan(run.time), rel=1e-5)


def test_a_portrait_takes_the_third_compartment_from_the_total():
    model = Small("R = I - R; S = R - 4*S*I; I = 4*S*I - I", "I", [0, 0.9, 0.1]).model
    run = run_until(model, 5)
    found = portrait(sketch(model), run)
    assert (found.names, found.paths[0].tolist()) == (["R", "I"], [run.states[name].tolist() for name in "RI"])
    assert found.limits == pytest.approx(np.array([[0, 1.15 * max(0.375, run.states[name].max())] for name in "RI"]))
    r, i = found.grid
    assert np.array([r[0, [0, -1]], i[[0, -1], 0]]) == pytest.approx(found.limits, abs=1e-5)
    expected = np.where(r + i <= 1, [i - r, 4 * (1 - r - i) * i - i], np.nan)
    np.testing.assert_allclose(found.rates, expected, atol=1e-12)
    assert len(found.paths) > 8
    for path in found.paths:
        assert path[:, 0].sum() <= 1
        assert path[:, -1] == pytest.approx([0.375, 0.375], abs=0.01)


def test_a_plane_that_a_third_compartment_drives_has_no_nullclines():
    model = Small("S = 3 - S - 2*S*I; E = 2*S*I - 2*E; I = 3*E - 3*I", "EI").model
    found = portrait(sketch(model), run_until(model, 1))
    assert (found.names, found.rates, len(found.paths)) == (["S", "I"], [], 1 + 12)
    assert found.limits == pytest.approx(1.15 * np.array([[0, 3], [0, 1]]))


@pytest.mark.parametrize(("special", "meeting"), [([0.2, 9], 0.2), ([], 0.25)])
def test_a_branch_changes_its_style_at_the_bifurcation(special, meeting):
    branch = Branch([0, 0.1, 0.4, 0.5], {}, [True, True, False, False])
    stable, unstable = _by_stability(branch, np.zeros(4), special)
    assert (stable[0], list(stable[1])) == (True, pytest.approx([0, 0.1, meeting]))
    assert (unstable[0], list(unstable[1])) == (False, pytest.approx([meeting, 0.4, 0.5]))
