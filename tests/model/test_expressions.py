import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from contagio import InputError
from contagio.engine.kernels import compile_kernel
from contagio.model.operations import derivatives, evaluate
from contagio.model.parser import parse


def value(text, **names):
    return float(evaluate([parse(text, names)], names)[0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("E*I*I", 18),
        ("N + S + beta + gamma + lambda + λ", 21),
        ("-E^2", -4),
        ("E**-1", 0.5),
        ("E^I^2", 512),
        ("I - E - 1", 0),
        ("12 / I / E", 2),
        ("(E < I) + (E >= I) + (1 < E < I)", 2),
        ("min(E, I, 1) + max(E, I) + ifelse(E > I, 10, 20)", 24),
        ("exp(log(I)) + sqrt(4) + mod(7, I)", 6),
        ("E × I − 1 + I²", 14),
        ("0 / (E - 2)", 0),
    ],
)
def test_expressions_mean_what_a_paper_would(text, expected):
    names = {"E": 2.0, "I": 3.0, "N": 1.0, "S": 2.0, "beta": 3.0, "gamma": 4.0, "lambda": 5.0, "λ": 6.0}
    assert value(text, **names) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text", ["open('ran', 'w')", "__import__('os').mkdir('ran')", "x.real", "[x for x in x]", "x if x else 1"]
)
def test_python_code_is_a_syntax_error_and_nothing_runs(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="Syntax error"):
        parse(text, ["x"])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("2 x", r"Write \*"),
        ("0,5 * x", "point"),
        ("(x", "close every"),
        ("(" * 500 + "x", "nested"),
        ("x+" * 200_000, "at most"),
    ],
    ids=range(5),
)
def test_errors_give_the_remedy(text, remedy):
    with pytest.raises(InputError, match=remedy):
        parse(text, ["x"])


def test_a_long_sum_needs_no_deep_recursion():
    assert value("+".join(["x"] * 20_000), x=1.0) == 20_000


formulas = st.recursive(
    st.sampled_from(["x", "y", "2.0", "0.5"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*"), inner).map(lambda parts: "({} {} {})".format(*parts)),
        st.tuples(inner, inner).map(lambda parts: "({} / (1 + {}**2))".format(*parts)),
        st.tuples(st.sampled_from(["sin", "tanh", "atan", "cos"]), inner).map(lambda parts: "{}({})".format(*parts)),
        inner.map("sqrt(1 + {}**2)".format),
    ),
    max_leaves=8,
)


@given(formulas, st.floats(-2, 2), st.floats(-2, 2))
def test_values_and_slopes_agree_with_python_in_numpy_and_in_machine_code(text, x, y):
    def python(x):
        return eval(text, vars(math).copy(), {"x": x, "y": y})

    node = parse(text, ["x", "y"])
    expected = [python(x), (python(x + 1e-6) - python(x - 1e-6)) / 2e-6]
    assert evaluate([node, *derivatives([node], "x")], {"x": x, "y": y}) == pytest.approx(expected, rel=1e-5, abs=1e-6)
    states, out = np.zeros((2, 8)), np.empty((1, 8))
    states[:, 0], states[0, 1] = (x, y), 1
    compile_kernel("tangents", (node,), ("x", "y"), ())(np.zeros(8), states, np.empty((0, 8)), out)
    assert out[0, :2] == pytest.approx(expected, rel=1e-5, abs=1e-6)
