import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from support import codes, one_equation

import contagio
from contagio import ComputationError, InputError, Model
from contagio.engine import stiff


@pytest.mark.parametrize(
    ("model", "values", "until", "expected"),
    [
        ("cuba", {}, 25, {"X": 8511.19136628, "Y1": 6057.04847055, "Y2": 4101.07577709, "Z": 2593.94770538}),
        ("aids", {"alpha": 8**0.5, "epsilon": 1}, 5, {"S": 0.32314486, "I": 1.10948531}),
        ("aids", {}, 5, {"S": 1.19329432, "I": 0.09125445}),
        ("logistic", {}, 200, {"S": 77.48966637, "I": 1.6168481}),
        ("sis", {}, 30, {"I": 447.207084}),
        ("sis", {"gamma": 0.3, "beta": 2.2e-7}, 30, {"I": 114.244563}),
        ("sis", {"beta": 4.5e-7}, 30, {"I": 625.381123}),
    ],
)
def test_the_papers_trajectories(model, values, until, expected):
    states = contagio.simulate(model, until, values=values).states
    assert {name: states[name][-1] for name in expected} == pytest.approx(expected, rel=1e-7)


def test_lambda_is_an_ordinary_name():
    assert contagio.simulate(one_equation("-lambda * X", **{"lambda": 1}), 1).states["X"][-1] == pytest.approx(
        0.367879, abs=1e-6
    )


@pytest.mark.parametrize(
    "rate",
    [
        {"steps": [[0, 0], [10.4, 5], [10.5, 0]]},
        {"linear": [[10.4, 0], [10.45, 10], [10.5, 0]]},
        "5 * (t >= 10.4) * (t < 10.5)",
        "ifelse(abs(t - 10.45) < 0.00005, 5000, 0)",
        "0.5 / 0.001 / sqrt(pi) * exp(-((t - 10.45) / 0.001)^2)",
        "2 * (mod(t, 1) < 0.01)",
    ],
)
def test_a_short_pulse_is_not_stepped_over(rate):
    run = contagio.simulate(one_equation("-k * X", 1000, k=rate), 25, every=1)
    assert run.states["X"][-1] == pytest.approx(606.5307, abs=1e-3)


def test_going_negative_is_named_and_not_clipped():
    run = contagio.simulate(one_equation("-50", 100), 5, every=5)
    assert run.states["X"][-1] == pytest.approx(-150)
    assert "X goes negative at t = 2," in str(run.warnings[0].message)


def test_a_stiff_model_is_handed_to_the_implicit_solver(monkeypatch):
    calls = []
    rates = stiff._Rates.__call__
    monkeypatch.setattr(stiff._Rates, "__call__", lambda *args: calls.append(1) or rates(*args))
    run = contagio.simulate("cuba", 25, values={"mu_aids": 1e6})
    x, y1, y2, z = (values[-1] for values in run.states.values())
    assert (x, z) == pytest.approx((8511.19136628, (0.1135 * x + 0.135 * (y1 + y2)) / 1e6), rel=1e-6)
    assert 0 < len(calls) < 5000


def test_a_blow_up_is_named_with_its_time():
    with pytest.raises(ComputationError, match=r"X blows up.* t = 1\b"):
        contagio.simulate(one_equation("X^2"), 2)


@pytest.mark.parametrize(
    ("formula", "time"), [("-1 - sqrt(X)", "0.6137"), ("ifelse(X > 0, -1, 1)", "1"), ("log(2 - t)", "2")]
)
def test_a_model_with_no_solution_says_where_it_ends(formula, time):
    with pytest.raises(ComputationError, match=f"past t = {time}\\."):
        contagio.simulate(one_equation(formula), 3)


@pytest.mark.parametrize("name", ["cuba", "logistic"])
def test_nobody_stays_nobody(name):
    run = contagio.simulate(name, 10, values=dict.fromkeys(contagio.load_model(name).compartments, 0))
    assert not np.any(list(run.states.values()))


@pytest.mark.parametrize(
    ("until", "every", "times"), [(0.3, 0.1, [0, 0.1, 0.2, 0.3]), (1, 0.4, [0, 0.4, 0.8, 1]), (1, 5, [0, 1])]
)
def test_times_run_to_the_end_inclusive(until, every, times):
    assert contagio.simulate("sis", until, every=every).time.tolist() == times


@given(st.integers(0, 10_000))
def test_linear_systems_match_the_matrix_exponential(seed):
    names = ["A", "B", "C"]
    pairs = [(a, b) for a in names for b in names if a != b]
    model = Model(
        initial={"A": 100, "B": 0, "C": 5},
        parameters={a + b: 1 for a, b in pairs},
        flows={f"{a}_to_{b}": f"{a} -> {b} : {a}{b} * {a}" for a, b in pairs},
    )
    rates = 10 ** np.random.default_rng(seed).uniform(-2, 5, (3, 3)) * (1 - np.eye(3))
    runs = contagio.simulate_many(model, [2], {a + b: [rates[names.index(b), names.index(a)]] for a, b in pairs})
    assert runs.values[0, 0] == pytest.approx(
        expm(2 * (rates - np.diag(rates.sum(axis=0)))) @ [100, 0, 5], rel=1e-5, abs=1e-8
    )


def test_many_runs_equal_single_runs_whatever_the_workers():
    k1, start = np.random.default_rng(1).uniform([[0.1], [10]], [[0.4], [500]], (2, 5000))
    one, two = (contagio.simulate_many("cuba", [5, 25], {"k1": k1, "X": start}, workers=n).values for n in (1, 2))
    assert one.shape == (5000, 2, 4)
    assert np.array_equal(one, two)
    for run in (0, 2047, 4999):
        states = contagio.simulate("cuba", 25, values={"k1": k1[run], "X": start[run]}).states
        assert one[run, -1] == pytest.approx([values[-1] for values in states.values()], rel=1e-6)


def test_each_run_has_its_own_switching_time():
    when = np.linspace(0.5, 9.5, 19)
    runs = contagio.simulate_many(one_equation("(t >= when) * (t < when + 0.01)", 0, when=1), [10], {"when": when})
    assert runs.values.ravel() == pytest.approx(0.01)


def test_a_failed_run_does_not_spoil_the_others():
    runs = contagio.simulate_many(one_equation("X^2"), [2], {"X": [0.1, 1, 0.25]})
    assert runs.values.ravel() == pytest.approx([0.125, np.nan, 0.5], nan_ok=True)
    assert codes(runs) == {"failed_runs"}


@pytest.mark.parametrize(
    ("times", "parameters"),
    [([2, 1], {"k1": [1]}), ([1], {"k1": [1, 2], "k2": [1, 2, 3]}), ([1], {"k1": [np.nan]}), ([1], {})],
)
def test_bad_requests_are_refused(times, parameters):
    with pytest.raises(InputError):
        contagio.simulate_many("cuba", times, parameters)
