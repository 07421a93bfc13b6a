import numpy as np
import pytest
from support import one_equation

import contagio
from contagio.engine.solver import Solver


def test_flows_are_summed_over_each_period():
    structure = one_equation("-k * X", 1000, k=0.1)._structure
    solved = Solver(structure, np.array([1.0, 2, 3]), [structure.expression("k * X")]).run()
    assert solved[:, 1] == pytest.approx([95.16258, 86.10666, 77.91253])


@pytest.mark.parametrize("mu_aids", [0.76, 1e6])
def test_sensitivities_match_differences(mu_aids):
    structure = contagio.load_model("cuba").with_values({"mu_aids": mu_aids})._structure
    solver = Solver(structure, np.array([3.0, 10]), [structure.expression("tracing")], rtol=1e-10)
    point = {"k2": 0.25, "lambda": 0.55, "X": 230.0}
    _values, tangents = solver.run_with_tangents(point, dict(zip(point, np.eye(3), strict=True)))
    for index, (name, value) in enumerate(point.items()):
        up, down = (solver.run(point | {name: value * factor}) for factor in (1.001, 0.999))
        assert tangents[..., index] == pytest.approx((up - down) / (0.002 * value), rel=1e-4, abs=1e-8)


def test_sensitivity_to_a_switching_time_and_to_a_knot():
    switch = Solver(one_equation("3 * (t >= when)", 0, when=1)._structure, np.array([5.0]))
    assert switch.run_with_tangents({}, {"when": np.ones(1)})[1].item() == pytest.approx(-3)
    ramp = Solver(one_equation("k", 0, k={"linear": [[0, 1], [4, 2]]})._structure, np.array([5.0]))
    assert ramp.run_with_tangents({}, {"k": np.eye(2)})[1].ravel() == pytest.approx([2, 3])


@pytest.mark.parametrize(
    "test", ["cos(2*pi*(t - 0.3)) > {c}", "floor(cos(2*pi*(t - 0.3)) / {c})>0", "sin(2*pi*t) < -{c}"]
)
@pytest.mark.parametrize("days", [1, 0.01])
def test_no_brief_yearly_campaign_is_missed_in_a_long_run(test, days):
    rate = test.format(c=repr(float(np.cos(np.pi * days / 365))))
    model = contagio.Model(initial={"X": 0}, flows={"campaign": f"-> X : 365 * ({rate})"})
    assert contagio.simulate(model, 100).states["X"][-1] == pytest.approx(100 * days, rel=1e-6)


def time_open(test, **parameters):
    model = contagio.Model(initial={"X": 0, "I": 100}, parameters=parameters, flows={"open": f"-> X : ({test})"})
    return contagio.simulate(model, 100, every=50).states["X"][-1]


@pytest.mark.parametrize(
    ("test", "expected"),
    [
        ("I * sin(t) > 99", 32 * np.arccos(0.99)),
        ("sin(t) * (1 + X) > 0.9999 * (1 + X)", 32 * np.arccos(0.9999)),
        ("(t - 37)^2 < 1e-6 * I", 0.02),
        ("max(I * sin(t) - 99.99, 0)", 32 * (100 * np.sqrt(1 - 0.9999**2) - 99.99 * np.arccos(0.9999))),
        ("tan(t) > 10000", 32 * np.arctan(1e-4)),
        ("I * tan(t) > 1e6", 32 * np.arctan(1e-4)),
        ("1 / (t - 37.3) > 10000", 1e-4),
        ("1 / (t - 37.3) < -10000", 1e-4),
        ("(t - 37.3)^-1 < -10000", 1e-4),
    ],
)
def test_no_window_is_missed_beside_a_compartment_or_a_pole(test, expected):
    assert time_open(test) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("sin(q) > 0.9999999", 2 * np.arccos(0.9999999) * (8 / 2 + 8 / (2 / 3))),
        ("I * sin(q) > 99.99", 2 * np.arccos(0.9999) * (8 / 2 + 8 / (2 / 3))),
        ("exp(-(q - 77.7)^2 / 1e-6)", np.sqrt(np.pi * 1e-6) / (2 / 3)),
    ],
)
def test_no_window_is_missed_where_time_enters_by_a_line(rate, expected):
    """The line passes eight peaks of the sine at a slope of 2, and eight at 2/3."""
    assert time_open(rate, q={"linear": [[0, 0], [25, 50], [100, 100]]}) == pytest.approx(expected, rel=1e-4)


def test_a_pulse_whose_width_names_a_compartment_is_not_missed():
    assert time_open("exp(-I * ((t - 47.3) / 0.01)^2)") == pytest.approx(0.001 * np.sqrt(np.pi), rel=1e-4)


@pytest.mark.parametrize("people", [1e4, 1e7, 1e9])
def test_a_large_flow_can_switch_on_into_an_empty_compartment(people):
    flows = {"growth": "-> I : 0.1 * I", "vaccination": "S -> V : 0.5 * S * (I > 1000)"}
    states = contagio.simulate(contagio.Model(initial={"S": people, "I": 10, "V": 0}, flows=flows), 50).states
    left = np.exp(-0.5 * (50 - 10 * np.log(100)))
    assert [states["S"][-1], states["V"][-1]] == pytest.approx([people * left, people * (1 - left)], rel=1e-6)


def test_a_rate_that_switches_without_end_is_still_refused():
    with pytest.raises(contagio.ComputationError, match=r"past t = 1\."):
        contagio.simulate(one_equation("ifelse(X > 0, -1, 1)"), 5)


@pytest.mark.parametrize(
    "band",
    [
        "(X > 5.2) * (X < 6.2)",
        "abs(X - 5.7) < 0.5",
        "ifelse(X < 6.2, X > 5.2, 0)",
        "(X - 5.7)^2 < 0.25",
        "(X - 5.2) * (X - 6.2) < 0",
    ],
)
def test_a_rate_that_is_on_between_two_levels_is_not_stepped_over(band):
    model = contagio.Model(initial={"X": 0, "Y": 0}, parameters={"a": 1}, equations={"X": "a", "Y": f"20 * ({band})"})
    speeds = np.linspace(0.5, 7, 12)
    assert contagio.simulate_many(model, [100], {"a": speeds}).values[:, 0, 1] == pytest.approx(20 / speeds, rel=1e-5)


def test_tests_that_switch_without_end_stop_only_the_runs_that_they_hold():
    model = one_equation("ifelse(X > 0, -1, k) * (X < 9)", k=1)
    ends = contagio.simulate_many(model, [5], {"k": [1, -2]}).values[:, 0, 0]
    assert ends == pytest.approx([np.nan, -8], nan_ok=True)
