"""Whether rates repeat, and the periodic R0."""

import math

import numpy as np
import pytest
from analysis.small import Small
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.optimize import brentq

from contagio.analysis.periodic import Periodic
from contagio.analysis.periods import period_of
from contagio.analysis.r0 import find_periodic_r0

SEASON = "sin(2*pi*t)"


def periodic_r0(*model, **more):
    reproduction = Small(*model, **more).reproduction
    return find_periodic_r0(reproduction, Periodic(reproduction))


@pytest.mark.parametrize(
    ("rate", "period"),
    [
        ("sin(a*t + 1)", math.pi),
        ("cos(-t/a)", 4 * math.pi),
        ("tan(t*a)", math.pi / 2),
        ("sin(3*t - t)", math.pi),
        ("sin(3*t + t)", math.pi / 2),
        ("mod(t, 7)", 7),
        ("ceil(t) - t", 1),
        ("mod(t, 4) + mod(t, 6)", 12),
        ("mod(t, 1) + mod(t, 400)", 400),
        ("mod(t, 1) + mod(t, 401)", None),
        ("sin(t) + sin(pi*t)", None),
        ("floor(t)", None),
        ("t + sin(t)", None),
        ("sin(t*t)", None),
        ("sin(x*t)", None),
        ("sin(a/t)", None),
        ("a", None),
    ],
)
def test_the_period_of_a_rate(rate, period):
    rates = list(Small(f"x = x*({rate})", a=2).model._structure.derivatives.values())
    assert period_of(rates, {"a": 2}) == pytest.approx(period)


@pytest.mark.parametrize(
    ("contact", "recovery", "expected"),
    [
        (f"3 + 2*{SEASON}", "2 + cos(2*pi*t)", 3 / 2),
        ("7*(mod(t, 1) < 0.123)", "2", 7 * 0.123 / 2),
        (f"abs({SEASON} - 0.5)", "1", 1 / 6 + 3**0.5 / math.pi),
        (f"max({SEASON}, 0.5)", "1", 1 / 3 + 3**0.5 / 2 / math.pi),
        (f"3000 + 2000*{SEASON}", "2000", 3 / 2),
    ],
)
def test_with_one_stage_r0_is_the_ratio_of_the_averages(contact, recovery, expected):
    r0, cycle = periodic_r0(f"S -> I: ({contact})*S*I; I -> S: ({recovery})*I", "I", [0.9, 0.1])
    assert (r0.value, r0.period) == pytest.approx((expected, 1), rel=1e-7)
    assert (r0.basis, r0.state, cycle.moves) == ("periodic", {"S": 1, "I": 0}, False)


def test_with_two_stages_r0_brings_the_infected_back_after_a_period():
    def growth(r0):
        on, off = (np.array([[-2, contact / r0], [2, -3]]) for contact in (20, 1))
        return np.abs(np.linalg.eigvals(expm(3 * off) @ expm(on))).max() - 1

    r0, _cycle = periodic_r0("S -> E: (1 + 19*(mod(t, 4) < 1))*S*I; E -> I: 2*E; I -> S: 3*I", "EI", [1, 0, 0])
    assert (r0.value, r0.period) == pytest.approx((brentq(growth, 0.1, 20), 4), rel=1e-7)


def test_r0_is_taken_about_the_cycle_of_the_uninfected():
    def susceptible(time):
        w = 2 * math.pi
        return 5 + 12 * (3 * math.sin(w * time) - w * math.cos(w * time)) / (9 + w**2)

    r0, cycle = periodic_r0(f"-> S: 15 + 12*{SEASON}; S -> : 3*S; S -> I: (1 + {SEASON})*S*I; I -> : 2*I", "I")
    expected = quad(lambda time: (1 + math.sin(2 * math.pi * time)) * susceptible(time) / 2, 0, 1)[0]
    assert (r0.value, r0.state["S"], cycle.moves) == (pytest.approx(expected), pytest.approx(susceptible(0)), True)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"S -> I: (0.5 + {SEASON})*S*I; I -> S: I", "negative at some times"),
        (f"S -> I: (2 + {SEASON})*S*(I + t - floor(t)); I -> S: I", "when nobody is infected"),
        (f"S -> I: (2 + {SEASON})*S*I; I -> S: ({SEASON} - 0.1)*I", "R0 is infinite"),
        (f"S -> I: (2 + {SEASON})*S*I + 1; I -> S: I", "even when nobody is infected"),
        (f"-> S: (2 + {SEASON})*S; S -> I: S*I/(S + I); I -> : I", "no disease-free cycle with people"),
        (f"S -> : (2 + {SEASON})*S; I -> : I", "No flow brings"),
    ],
)
def test_why_there_is_no_periodic_r0(text, reason):
    r0, cycle = periodic_r0(text, "I")
    assert (r0.value, cycle, r0.period) == (None, None, pytest.approx(1))
    assert reason in str(r0.reason)


@pytest.mark.parametrize(("later", "period"), [(1, 1), (2, None)])
def test_a_schedule_that_changes_breaks_the_period(later, period):
    small = Small(f"S -> I: b*(2 + {SEASON})*S*I; I -> S: I", "I", b={"steps": [[0, 1], [5, later]]})
    assert Periodic(small.reproduction).period() == pytest.approx(period)
