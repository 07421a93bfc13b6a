"""With log-normal errors, a decay is a straight line, whose exact intervals are Student's."""

import numpy as np
import pytest
from scipy import stats
from support import codes, one_equation

import contagio

DECAY = one_equation("-k * X", 50, k=0.2)
ASKED = {"time": "t", "observe": {"y": "X"}, "estimate": {"k": (0.01, 1), "X": (1, 500)}}


def series(rows, spread=0.08):
    times = np.linspace(1, 6, rows)
    return {"t": times, "y": 50 * np.exp(-0.2 * times + np.random.default_rng(rows).normal(0, spread, rows))}


def exact(data):
    line = stats.linregress(data["t"], np.log(data["y"]))
    return -line.slope + np.array([-1, 1]) * stats.t.ppf(0.975, len(data["t"]) - 2) * line.stderr


@pytest.mark.parametrize("rows", [4, 6, 30])
def test_an_estimated_deviation_gives_students_interval(rows):
    k = contagio.fit(DECAY, series(rows), family="lognormal", bootstrap=0, **ASKED).parameters["k"]
    assert [k.low, k.high] == pytest.approx(exact(series(rows)), rel=2e-3)


def test_a_known_deviation_gives_the_normal_interval():
    data = series(6)
    k = contagio.fit(DECAY, data, family="lognormal", sd={"y": 0.08}, bootstrap=0, **ASKED).parameters["k"]
    assert k.high - k.low == pytest.approx(2 * 1.95996 * 0.08 / np.sqrt(6 * data["t"].var()), rel=2e-3)


def test_the_bootstrap_allows_for_the_estimated_deviation_too():
    k = contagio.fit(DECAY, series(6), family="lognormal", bootstrap=600, **ASKED).bootstrap["k"]
    assert k.high - k.low == pytest.approx(np.ptp(exact(series(6))), rel=0.2)


@pytest.mark.parametrize(("rows", "is_warned"), [(8, True), (40, False)])
def test_a_dispersion_from_few_counts_is_warned_of(rows, is_warned):
    data = series(rows, spread=0.4)
    data["y"] = np.round(4 * data["y"])
    assert ("few_observations" in codes(contagio.fit(DECAY, data, family="negbin", bootstrap=0, **ASKED))) == is_warned
