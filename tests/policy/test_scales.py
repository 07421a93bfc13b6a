"""Sensitivity and control, whatever the sizes of the numbers and of the ranges."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import codes, one_equation

from contagio import Model, bounds, control, sensitivity, simulate_many
from contagio.engine.peaks import peaks_of
from contagio.policy.descent import descend

CHAIN = Model(
    initial={"A": 1000, "B": 0}, parameters={"k": 50, "g": 25}, flows={"a": "A -> B : k*A", "b": "B -> : g*B"}
)


def peaks(model, text, until, **lanes):
    structure = model._structure
    return peaks_of(structure, [structure.expression(text)], until, {n: np.array(v) for n, v in lanes.items()}, 1e-8)[
        :, 0
    ]


@pytest.mark.parametrize("until", [0.1, 50, 1e4])
def test_a_peak_between_the_times_looked_at(until):
    k = np.linspace(40, 60, 9)
    assert peaks(CHAIN, "B", until, k=k) == pytest.approx(1000 * (25 / k) ** (25 / (k - 25)), rel=2e-5)


def test_the_highest_of_many_peaks_and_one_at_a_jump():
    turn = math.atan(40) / 40
    waves = one_equation("a * exp(-t) * (40 * cos(40 * t) - sin(40 * t))", 0, a=1)
    assert peaks(waves, "X", 100, a=[1.0]) == pytest.approx(math.exp(-turn) * math.sin(40 * turn), rel=2e-5)
    campaign = one_equation("a", 0, a=1, u={"steps": [[0, 0], [10.4, 5], [10.5, 0]]})
    assert peaks(campaign, "u * X", 100, a=[1.0, 2.0]) == pytest.approx([52.5, 105], rel=1e-4)


def test_a_brief_pulse_whose_time_differs_between_runs():
    pulse = "exp(-((t - c) / 0.05)^2) + 2 * (t > c + 9) * (t < c + 9.01) * (c > 50)"
    assert peaks(one_equation("0", c=30), pulse, 100, c=[21.3, 47.1, 77.7]) == pytest.approx([1, 1, 2], rel=1e-4)


def test_the_influence_on_a_brief_peak():
    found = sensitivity(CHAIN, 50, unknown={"k": (49, 51), "g": (24.5, 25.5)}, peaks={"B": "B"}, samples=256)
    assert found.outputs["B"].value == pytest.approx(500, abs=0.3)
    assert found.indices["B"]["k"].partial_rank_correlation.low > 0.9


def test_a_small_change_in_a_large_output_has_influences_and_rounding_has_none():
    model = Model(
        initial={"S": 1e9, "I": 0}, parameters={"a": 1, "b": 1}, flows={"new": "S -> I : (2*a + b) * S / 1e9"}
    )
    result = sensitivity(model, 1, unknown={"a": (0, 1), "b": (0, 1)}, outputs={"S": "S", "N": "S + I"}, samples=512)
    assert [found.total.value for found in result.indices["S"].values()] == pytest.approx([0.8, 0.2], abs=0.01)
    assert result.indices["N"]["a"].total is None
    assert "(999999997." in repr(result)
    settled = sensitivity(one_equation("5 - X"), 60, unknown={"X": (1, 9)}, outputs={"X": "X"}, samples=64)
    assert "constant_output" in codes(settled)


@pytest.mark.parametrize(
    ("b", "code"), [({"steps": [[0, 0], [5, 10]]}, "schedule_dropped"), ("2*z", "formula_dropped")]
)
def test_a_schedule_or_formula_is_not_dropped_in_silence(b, code):
    model, ranges = one_equation("z * b", 0, b=b, z=1), {"b": (9, 11)}
    assert code in codes(sensitivity(model, 10, unknown=ranges, outputs={"X": "X"}, samples=64))
    assert code in codes(bounds(model, 10, unknown=ranges, random=0))
    assert code in codes(simulate_many(model, [10], {"b": [9, 11]}))
    assert code in codes(control(model, 10, controls=ranges, minimize="X", every=5))
    assert code not in codes(sensitivity(model, 10, unknown={"z": (1, 2)}, outputs={"X": "X"}, samples=64))


@pytest.mark.parametrize(("highest", "people", "offset"), [(2, 1e-6, 0), (1e5, 1, 0), (50, 1e8, 0), (2, 1, 1e5)])
def test_the_regulator_in_any_range_and_at_any_size(highest, people, offset):
    model = one_equation(f"-{people} * u", people, u=0)
    result = control(model, 1, controls={"u": (0, highest)}, minimize=f"{offset} + X^2 + ({people} * u)^2", every=0.02)
    assert (result.objective - offset) / people**2 == pytest.approx(math.tanh(1), rel=1e-4)
    assert (result.best_constant.objective - offset) / people**2 == pytest.approx(13 / 16, rel=1e-6)
    assert not codes(result)


@pytest.mark.parametrize("budget", [1e-6, 1e-2])
def test_a_small_budget_in_a_wide_range_is_all_spent(budget):
    given = {"controls": {"u": (0, 100), "v": (0, 100)}, "minimize": "X", "spend": "u + v", "every": 0.1}
    result = control(one_equation("-2*u - v", u=0, v=0), 1, budget=budget, **given)
    assert result.best_constant.values == pytest.approx({"u": budget, "v": 0}, rel=1e-3, abs=1e-4 * budget)
    assert 1 - result.objective == pytest.approx(2 * 0.95 * budget, rel=1e-3)


@pytest.mark.long
def test_the_core_group_gets_the_budget(data):
    given = {"controls": {"u1": (0, 1), "u2": (0, 1)}, "minimize": "I1+I2", "spend": "u1*N1+u2*N2", "budget": 10_000}
    result = control(data.parent / "cases/models/best_constant/m.toml", 365, every=365 / 20, **given)

    def rates(_time, y):
        pool = (5 * y[0] + 0.5 * y[1]) / 59_000
        return [
            0.2 * (2000 - y[0]) * pool - (0.04 + 5 / 365) * y[0],
            0.02 * (98_000 - y[1]) * pool - 0.04 * y[1],
            sum(y[:2]),
        ]

    assert result.best_constant.objective == pytest.approx(
        solve_ivp(rates, (0, 365), [400, 2400, 0], rtol=1e-9).y[2, -1]
    )
    assert result.objective < result.best_constant.objective


def test_a_failed_line_search_is_not_the_end():
    def cliff(point):
        return (float(point[0] - 1e-4) ** 2 * 1e6, 2e6 * (point - 1e-4)) if point[0] < 2e-4 else (1e150, 0 * point)

    found = descend(cliff, None, np.zeros(1), np.zeros(1), np.ones(1))
    assert found.converged
    assert found.point == pytest.approx([1e-4], rel=1e-3)


def test_a_cost_that_jumps_with_the_control_is_beyond_the_search():
    given = {"controls": {"u": (0, 1)}, "minimize": "X", "budget": 0.5, "every": 0.25}
    assert "control_not_smooth" in codes(control(one_equation("-u", u=0), 1, spend="u + (u > 0)", **given))
    assert "control_not_smooth" not in codes(control(one_equation("-u", u=0), 1, spend="u * (1 + (t > 0.5))", **given))
    assert "control_not_smooth" in codes(control(one_equation("-u", u=0), 1, spend="u + (X > 0.9)", **given))


def test_a_control_leaves_zero_though_its_slope_there_is_infinite():
    model = Model(initial={"A": 0}, parameters={"u": 0}, flows={"gain": "-> A : 3 * sqrt(u)"})
    found = control(model, 5, every=1, controls={"u": (0, 1e5)}, minimize="-A", spend="u", budget=2e5)
    # By Cauchy and Schwarz, each year gets a share in step with the square of the time left at its middle.
    assert found.objective == pytest.approx(
        -3 * (2e5 * sum(left**2 for left in (4.5, 3.5, 2.5, 1.5, 0.5))) ** 0.5, 1e-5
    )


@pytest.mark.parametrize("budget", [1, 2, 7])
def test_increasing_returns_call_for_all_or_nothing(budget):
    found = control(
        one_equation("0", u=0), 10, every=1, controls={"u": (0, 1)}, minimize="1 - u^2", spend="u", budget=budget
    )
    # Since u^2 <= u, no policy gains more than it spends, and full effort gains just that.
    assert found.objective == pytest.approx(10 - budget, 1e-5)


@pytest.mark.parametrize("highest", [1e6, 1e14])
def test_a_range_many_powers_of_ten_wider_than_the_budget(highest):
    given = {"controls": {"u": (0, highest)}, "minimize": "-exp(-t) * sqrt(u)", "spend": "u", "budget": 1e-4}
    found = control(one_equation("u", u=0), 1, every=0.05, **given)
    # By Cauchy and Schwarz, spending follows exp(-2t).
    assert found.objective == pytest.approx(-math.sqrt(1e-4 * (1 - math.exp(-2)) / 2), 3e-4)


@pytest.mark.parametrize(
    ("campaign", "given"),
    [
        ("k", {"k": {"steps": [[0, 0], [3.02, 50], [3.04, 0]]}}),
        ("exp(-((t - 3.05) / 0.005)^2) / (0.005 * sqrt(pi))", {}),
    ],
)
def test_the_search_resolves_a_brief_campaign(campaign, given):
    """The campaign adds up to 1, within the piece from 3 to 3.1."""
    model = one_equation(f"-a * X * {campaign}", 100, a=1, **given)
    found = control(model, 20, controls={"a": (0, 3)}, minimize="0.5 * a^2", final="X", every=0.1)
    assert found.objective == pytest.approx(100 * np.exp(-3) + 0.45, rel=1e-3)
    assert found.best_constant.objective == pytest.approx(44.1365, rel=1e-4)
    assert not codes(found)


@pytest.mark.parametrize("band", ["(X > s) * (X < s + 0.1)", "(abs(X - s) < 0.01)"])
def test_a_peak_between_two_levels(band):
    levels = np.linspace(1.3, 90, 20)
    assert peaks(one_equation("1", 0, s=1), f"s * {band}", 100, s=levels) == pytest.approx(levels)


def test_no_run_stalls_after_a_rate_has_switched_once():
    model = one_equation("ifelse(X > K, r2, r) * X", 10, r=0.5, r2=0.1, K=100)
    found = sensitivity(model, 10, unknown={"K": (50, 150)}, outputs={"y": "X"}, workers=1)
    assert found.outputs["y"].value == pytest.approx(100 * np.exp(1 - 0.2 * np.log(10)), rel=1e-3)


@pytest.mark.parametrize("spend", ["1e6 * u", "1e6 * u^2"])
def test_a_budget_of_nothing_buys_only_what_is_free(spend):
    given = {"controls": {"u": (0, 2), "v": (0, 2)}, "minimize": "X + (v - t)^2", "spend": spend, "every": 0.25}
    result = control(one_equation("-u * X", u=0, v=0), 1, budget=0, **given)
    assert (result.spent, result.best_constant.spent, *result.controls["u"]) == (0,) * 7
    assert result.controls["v"][:4] == pytest.approx([0.125, 0.375, 0.625, 0.875], abs=1e-4)


def test_a_budget_of_nothing_lets_savings_pay_for_spending():
    given = {"controls": {"u": (-1, 1)}, "minimize": "X", "spend": "u", "every": 0.5}
    assert control(one_equation("-u", u=0), 1, budget=0, **given).controls["u"][:2] == pytest.approx([1, -1], abs=1e-4)
