import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import codes, holds

from contagio import InputError, Model, compare, fit, load_model, simulate

SIR = """infected = ["I"]
[initial]
S = 762
I = 1
R = 0
[parameters]
beta = 1
gamma = 0.3
[flows]
infection = "S -> I : beta * S * I / 763"
recovery = "I -> R : gamma * I"
"""
RANGES = {"beta": (0.1, 5), "gamma": (0.05, 2)}


def test_a_blank_count_is_skipped_and_keeps_its_period(write):
    model = Model(initial={"X": 1000}, parameters={"k": 0.5}, flows={"found": "X -> : k * X"})
    result = fit(
        model, write("year,n\n1,95.16\n2,\n3,77.91\n"), count={"n": "found"}, estimate={"k": (0.01, 0.3)}, bootstrap=0
    )
    assert result.parameters["k"].value == pytest.approx(0.1, rel=1e-4)
    assert result.series["n"].expected == pytest.approx([95.16, 77.91], abs=0.01)


def test_a_product_is_not_identifiable_but_one_factor_is(write):
    model = Model(initial={"X": 0}, parameters={"a": 1, "b": 1}, flows={"new": "-> X : a * b"})
    given = {"count": {"n": "new"}, "time": "t", "bootstrap": 0}
    both = fit(model, write("t,n\n1,10\n"), estimate={"a": (0.1, 100), "b": (0.1, 100)}, **given)
    assert [(p.identifiable, p.low, p.high) for p in both.parameters.values()] == [(False, None, None)] * 2
    assert set(both.undetermined[0].parameters) == {"a", "b"}
    one = fit(model, write("t,n\n1,10\n"), estimate={"a": (0.1, 100)}, **given).parameters["a"]
    assert (one.low, one.value, one.high) == pytest.approx((5.011, 10, 17.539), abs=1e-3)


def test_the_end_of_a_range_is_never_a_limit(write):
    model = Model(initial={"X": 0}, parameters={"a": 9}, flows={"new": "-> X : a"})
    found = fit(model, write("t,n\n1,10\n"), count={"n": "new"}, time="t", estimate={"a": (1, 12)}, bootstrap=0)
    assert found.parameters["a"].high is None
    assert found.parameters["a"].low == pytest.approx(5.011, abs=1e-3)


def test_influenza_in_a_boarding_school(data, write, cli, tmp_path):
    flags = ["--time", "date", "--observe", "in_bed=I", "--estimate", "beta=0.1:5", "--estimate", "gamma=0.05:2"]
    found = cli(
        "fit", write(SIR, "sir.toml"), data / "outbreaks" / "flu_1978.csv", *flags, "--json", "--out", tmp_path / "out"
    ).json
    beta = found["parameters"]["beta"]
    assert (beta["value"], beta["low"], beta["high"]) == pytest.approx((1.689435, 1.65975, 1.71965), abs=2e-5)
    assert found["parameters"]["gamma"]["value"] == pytest.approx(0.476116, abs=2e-6)
    assert (found["log_likelihood"], found["aic"]) == pytest.approx((-76.28908, 156.57816), abs=1e-4)
    assert "overdispersed" in " ".join(notice["code"] for notice in found["warnings"])

    fitted = load_model(next((tmp_path / "out").glob("*.toml")))
    assert fitted.parameters["beta"] == pytest.approx(beta["value"])
    closed = {"scenario": [{"name": "closed", "changes": [{"parameter": "beta", "from": 3, "times": 0.3}]}]}
    averted = compare(fitted, closed, 14).scenarios["closed"].infections_averted
    assert 0 < averted.low < averted.value < averted.high


@pytest.mark.parametrize("family", ["poisson", "negbin", "normal"])
def test_several_series_and_an_initial_value(family, write):
    model, random = load_model(write(SIR, "sir.toml")), np.random.default_rng(1)
    truth = simulate(model, 30, every=1, values={"beta": 0.8, "I": 4}).states
    table = pd.DataFrame(
        {"day": range(1, 31), "ill": random.poisson(truth["I"][1:]), "new": random.poisson(-np.diff(truth["S"]))}
    )
    result = fit(
        model,
        table,
        time="day",
        observe={"ill": "I"},
        count={"new": "infection"},
        estimate=RANGES | {"I": (0.1, 50)},
        family=family,
        bootstrap=40,
    )
    for name, value in (("beta", 0.8), ("gamma", 0.3), ("I", 4)):
        found = result.parameters[name]
        assert abs(found.value - value) < found.high - found.low
        assert holds(result.bootstrap[name], found.value)
    if family == "poisson":
        direct = sum(stats.poisson.logpmf(s.observed, s.expected).sum() for s in result.series.values())
        assert math.isclose(result.log_likelihood, direct, rel_tol=1e-7)
        assert not codes(result)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("t,n\n1,-3\n2,4\n", "negative|below"), ("t,m\n1,3\n", "'n'|“n”|\"n\""), ("t,n\n1,3\n2,many\n", "many")],
)
def test_bad_data_are_explained(rows, cause, write):
    with pytest.raises(InputError, match=cause):
        fit(write(SIR, "sir.toml"), write(rows), time="t", observe={"n": "I"}, estimate=RANGES)
