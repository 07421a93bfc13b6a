"""A false claim is withdrawn and a true one is kept, and a step that fails costs only itself."""

from dataclasses import replace

import numpy as np
import pytest
from analysis.small import OPEN, SECONDS, Small

from contagio import InputError
from contagio.analysis import equilibria
from contagio.analysis.budget import Budget
from contagio.analysis.cross_checks import _starts, checked, contradicts_the_eigenvalues
from contagio.analysis.equilibria import Listing
from contagio.analysis.proofs.proving import Proofs
from contagio.analysis.r0 import numeric_r0
from contagio.analysis.reproduction import NextGeneration
from contagio.analysis.result import GlobalStability, NoCycles

WITHDRAWN = "A numerical check contradicted these claims, so they are withdrawn: {}."


def withdrawn(claim):
    return {"claim_withdrawn": WITHDRAWN.format(claim)} if claim else {}


def claimed(r0):
    return NextGeneration(np.array([4.0, 0]), "equilibrium", np.array([[r0]]), np.eye(1))


@pytest.mark.parametrize(
    ("true", "said", "clashes"),
    [
        (2, 3, False),
        (0.5, 0.7, False),
        (2, 0.5, True),
        (0.5, 1.5, True),
        (1, 2, True),
        (1, 0.5, False),
        (0.5, 1 + 1e-7, False),
        (0.5, 1 + 1e-5, True),
        (1.001, 0.999, True),
    ],
)
def test_r0_must_be_on_the_side_of_one_that_the_eigenvalues_show(true, said, clashes):
    assert contradicts_the_eigenvalues(Small(OPEN, "I", b=true).dynamics, claimed(said)) is clashes


def test_a_false_r0_is_not_given(monkeypatch):
    small = Small(OPEN, "I", b=2)
    monkeypatch.setattr(small.reproduction, "at", lambda: claimed(0.5))
    r0, found = numeric_r0(small.reproduction, small.budget)
    assert (r0.value, r0.F, r0.infected, found, small.said) == (None, None, ("I",), None, withdrawn("the value of R0"))
    assert "eigenvalues disagree" in str(r0.reason)


@pytest.mark.parametrize(
    ("equation", "bound", "left", "claim"),
    [
        ("x = 500 - x", 500, None, None),
        ("x = 500 - x", 499.99, None, None),
        ("x = 500 - x", 499, Proofs(non_negative=True), "the invariant region"),
        ("x = 50 - x", 60, None, None),
        ("x = -1 - x", 500, Proofs(), "that no compartment goes negative"),
        ("x = -x", 500, None, None),
    ],
)
def test_runs_must_stay_positive_and_in_the_region(equation, bound, left, claim):
    small = Small(equation, start=[100])
    proofs = Proofs(non_negative=True, region=(), limits=(([1.0], bound),))
    assert (checked(proofs, small.dynamics, Listing(), small.budget), small.said) == (left or proofs, withdrawn(claim))


@pytest.mark.parametrize(
    ("b", "equilibrium", "dies_out", "is_true", "cycles"),
    [
        (4, 1, False, True, "global_stability"),
        (4, 0, False, False, "global_stability"),
        (4, None, True, False, "dulac"),
        (0.5, 0, True, True, "dulac"),
    ],
)
def test_runs_must_end_where_the_proof_says(b, equilibrium, dies_out, is_true, cycles):
    small = Small(OPEN, "I", b=b)
    claim = GlobalStability(equilibrium is not None, equilibrium, "lyapunov", dies_out=dies_out)
    proofs = Proofs(non_negative=True, region=(), no_cycles=NoCycles(True, method=cycles), global_stability=claim)
    left = replace(proofs, global_stability=GlobalStability(False))
    left = left if cycles == "dulac" else replace(left, no_cycles=NoCycles(False))
    assert checked(proofs, small.dynamics, small.listing, small.budget) == (proofs if is_true else left)
    assert small.said == withdrawn(not is_true and "global stability")


@pytest.mark.parametrize(("index", "claim"), [(0, "global stability"), (2, None)])
def test_a_sink_that_the_runs_do_not_reach_is_not_global(index, claim):
    small = Small("x = x*(x - 100)*(101 - x)", start=[200])
    proofs = Proofs(non_negative=True, global_stability=GlobalStability(True, index, "volterra"))
    checked(proofs, small.dynamics, small.listing, small.budget)
    assert small.said == withdrawn(claim)


def test_the_checking_runs_start_in_the_region_with_the_models_totals():
    dynamics = Small("S = R - S*I; I = S*I - I; R = I - R", start=[9, 1, 0]).dynamics
    own, *others = _starts(dynamics, Proofs(limits=(([0, 1.0, 0], 2),)))
    assert (own.tolist(), len({tuple(start) for start in others})) == ([9, 1, 0], 3)
    for start in others:
        assert (start.sum(), start.min() > 0, start[1] < 2) == (pytest.approx(10), True, True)


def test_an_equilibrium_that_the_algebra_missed_is_added(monkeypatch):
    monkeypatch.setattr(equilibria, "_by_algebra", lambda *_: ([equilibria.Found(np.array([4.0, 0]), False)], True))
    small = Small(OPEN, "I", b=4)
    assert [list(row.state.values()) for row in small.listing.rows] == [[4, 0], pytest.approx([1, 1])]
    assert (small.listing.complete, small.said) == (False, withdrawn("that there are no other equilibria"))


def raising(error):
    def work():
        raise error

    return work


def test_steps_that_fail_are_named_once_and_bad_input_is_not_hidden():
    budget = Budget(SECONDS)
    steps = [("one", KeyError()), ("two", RecursionError()), ("two", MemoryError())]
    assert [budget.attempt(step, raising(error)) for step, error in steps] == [None] * 3
    assert budget.attempt("three", lambda: 3) == 3
    said = {notice.code: str(notice.message) for notice in budget.notices}
    assert said.pop("step_failed").endswith("left out: one.")
    assert "in 600 seconds each, so they have numbers only, or are not proved: two. " in said.pop("algebra_timed_out")
    assert not said
    with pytest.raises(InputError):
        budget.attempt("four", raising(InputError("bad")))


def test_a_step_without_end_is_stopped_and_with_no_time_none_is_tried():
    def endless():
        while True:
            pass

    short, none = Budget(0.01), Budget(0)
    assert (short.attempt("it", endless), none.attempt("it", endless)) == (None, None)
    assert [[notice.code for notice in own.notices] for own in (short, none)] == [["algebra_timed_out"], []]
