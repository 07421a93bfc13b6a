"""The design, the estimators and the warnings of a sensitivity analysis."""

import numpy as np
import pytest
from scipy.stats import spearmanr
from support import codes, holds, one_equation

from contagio import ComputationError, InputError, sensitivity
from contagio.base.values import Estimate
from contagio.policy.sobol import Influence, _design, _influences, _notices

SIZE = 512
DESIGN = _design({"a": (0, 1), "b": (2, 5)}, SIZE, np.random.default_rng(0))


def influences(outputs, error=0.0):
    return list(_influences(DESIGN[: 2 * SIZE], outputs.reshape(4, SIZE), error, np.random.default_rng(0)))


def run(equation="a + b", **options):
    given = {"unknown": {"a": (0, 1)}, "outputs": {"y": "X"}, "samples": 64, "workers": 1} | options
    return sensitivity(one_equation(equation, a=0, b=0), 2, **given)


def test_the_design_fills_the_ranges_and_swaps_one_column_at_a_time():
    a, b, first, second = DESIGN.reshape(4, SIZE, 2)
    assert (first.tolist(), second.tolist()) == (np.c_[b[:, 0], a[:, 1]].tolist(), np.c_[a[:, 0], b[:, 1]].tolist())
    assert np.quantile(DESIGN, [0, 0.5, 1], axis=0) == pytest.approx(np.array([[0, 2], [0.5, 3.5], [1, 5]]), abs=0.01)


def test_shares_of_a_sum_and_their_sampling_error():
    a, b = influences(1000 + DESIGN @ [6, -1])
    for found, share in ((a, 0.8), (b, 0.2)):
        assert (found.first_order.value, found.total.value) == pytest.approx((share, share), abs=0.01)
        assert holds(found.first_order, share)
    # Half the squared difference of two uniform numbers varies by 1.4 times its squared mean, and the variance of the
    # output adds a little.
    error = 1.96 * 0.2 * (1.4 / SIZE) ** 0.5
    assert (b.total.value - b.total.low, b.total.high - b.total.value) == pytest.approx((error, error), rel=0.25)


def test_partial_rank_correlations_with_fishers_interval():
    outputs = np.exp(DESIGN @ [6, -1]) * (1.5 + np.sin(40 * DESIGN[:, 1]))
    inverse = np.linalg.inv(spearmanr(np.c_[DESIGN, outputs][: 2 * SIZE]).statistic)
    for index, found in enumerate(influences(outputs)):
        centre = np.arctanh(-inverse[index, 2] / (inverse[index, index] * inverse[2, 2]) ** 0.5)
        own = found.partial_rank_correlation
        expected = np.tanh(centre + np.array([0, -1, 1]) * 1.959964 / (2 * SIZE - 4) ** 0.5)
        assert (own.value, own.low, own.high) == pytest.approx(expected, abs=2e-6)


def test_an_unknown_with_no_influence_has_none():
    a, b = influences(DESIGN[:, 0])
    assert (a.partial_rank_correlation.value, a.total.high) == (pytest.approx(1), 1)
    assert (b.first_order, b.total, b.partial_rank_correlation.value) == (Estimate(0, 0, 0), Estimate(0, 0, 0), 0)


@pytest.mark.parametrize(
    ("offset", "error", "varies"), [(0, 0.049, True), (0, 0.051, False), (1e12, 0, True), (2e13, 0, False)]
)
def test_a_change_within_the_solvers_error_is_no_change(offset, error, varies):
    assert [found.total is not None for found in influences(offset + DESIGN[:, 0], error)] == [varies] * 2


@pytest.mark.parametrize(
    ("total", "correlation", "negative", "code", "words"),
    [
        ((0.5, 0.74), -0.11, 0, None, None),
        ((0.5, 0.76), 0.9, 0, "few_samples", "indices of y are rough"),
        ((0.11, 0.2), -0.09, 0, "not_monotone", "y does not simply rise or fall with a, "),
        ((0.09, 0.2), 0, 0, None, None),
        ((0.5, 0.6), 0.9, 7, "negative_state", "In 7 runs"),
        (None, 0, 0, "constant_output", "y does not change"),
    ],
)
def test_warnings_about_the_indices(total, correlation, negative, code, words):
    found = Influence(None, total and Estimate(total[0], *total), Estimate(correlation))
    notices = _notices({"y": {"a": found}}, negative)
    assert [(own.code, words in str(own.message)) for own in notices] == ([(code, True)] if code else [])


def test_each_kind_of_output_has_its_median_and_range():
    result = run(totals={"sum": "X"}, peaks={"top": "a - (t - 1)^2"}, values={"b": 3}, samples=200)
    a = np.array([0.5, 0.025, 0.975])
    for name, expected in {"y": 7 + 2 * a, "sum": 8 + 2 * a, "top": a}.items():
        own = result.outputs[name]
        assert (own.value, own.low, own.high) == pytest.approx(expected, abs=0.01)
    assert (result.runs, result.until, result.unknown) == (3 * 256, 2, {"a": (0, 1)})
    table = result._tables()["indices"]
    assert (table["output"], table["unknown"]) == (["y", "sum", "top"], ["a"] * 3)


def test_runs_that_go_below_zero_are_counted():
    assert "In 96 runs" in " ".join(str(notice.message) for notice in run("-a").warnings)
    assert "negative_state" not in codes(run("-a", values={"X": -0.5}))


def test_the_seed_decides_the_sample():
    assert run(seed=1).outputs == run(seed=1).outputs != run(seed=2).outputs


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"unknown": {}}, InputError, "at least one"),
        ({"outputs": {}}, InputError, "at least one"),
        ({"totals": {"y": "X"}}, InputError, "its own name"),
        ({"unknown": {"a": (1, 1)}}, InputError, "range"),
        ({"samples": 63}, InputError, r"samples.* must be a whole number from 64 to 33.?333.?333\."),
        ({"seed": -1}, InputError, "seed.* must be a whole number, 0 or more"),
        ({"outputs": {"root": "sqrt(a - 0.5)"}}, ComputationError, "^root is not a number"),
        ({"equation": "a * X^2"}, ComputationError, r"no solution\. Narrow them\. X blows up"),
    ],
)
def test_refusals(options, error, words):
    with pytest.raises(error, match=words):
        run(**options)
