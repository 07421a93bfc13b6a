import pickle

import numpy as np
import pytest

import contagio
from contagio import InputError, Model

SIS = """name = "SIS with a campaign"
infected = ["I"]

[initial]
S = "N - I"
I = 10

[parameters]
N = 1000
beta = 0.5
gamma = 0.2
testing = { steps = [[0, 0.0], [10.4, 5.0], [10.5, 0.0]] }

[flows]
infection = "S -> I : beta * S * I / N"
recovery = "I -> S : (gamma + testing) * I"
"""


def end(model, **options):
    return [values[-1] for values in contagio.simulate(model, 12, **options).states.values()]


def test_a_file_and_python_flows_and_equations_are_the_same_model(write):
    net = "beta*S*I/(S + I) - (gamma + 5*(t >= 10.4)*(t < 10.5))*I"
    equations = Model(
        initial={"S": 990, "I": 10}, parameters={"beta": 0.5, "gamma": 0.2}, equations={"S": f"-({net})", "I": net}
    )
    assert end(write(SIS, "m.toml")) == pytest.approx(end(equations), rel=1e-8)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_opens(write, encoding):
    model = contagio.load_model(write(SIS.replace("campaign", "campaña").replace("\n", "\r\n"), "m.toml", encoding))
    assert model.name == "SIS with a campaña"


def test_greek_names_need_no_quotes(write):
    model = write('[initial]\nX = 1\n[parameters]\nλ = 1\n[equations]\nX = "-λ * X"', "m.toml")
    assert contagio.simulate(model, 1).states["X"][-1] == pytest.approx(np.exp(-1))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("beta * S", "betta * S", r'line 15: .*Did you mean "beta"'),
        ("I -> S", "I -> Z", "line 16: .*not a compartment"),
        ("gamma + testing", "gamma + (t == 10.5)", "line 16: .*>="),
        ("beta = 0.5", "beta = 0,5", "line 10: .*point"),
        ("beta = 0.5", "beta = nan", "line 10: .*finite"),
        ("beta = 0.5", 'beta = "2 * beta"', "line 10: .*circle"),
        ("gamma = 0.2", "beta = 0.2", "line 11: .*twice"),
        ("gamma = 0.2", "gamma = 0.2\nI = 1", "line 12: .*already"),
        ("[10.5, 0.0]", "[10.3, 0.0]", "line 12: .*increase"),
        ("[flows]", "[flow]", 'line 14: .*"flows"'),
        ('["I"]', '["i"]', 'line 2: .*"I"'),
        ("name =", "format = 2\nname =", "line 1: .*Upgrade"),
        ("S -> I :", "S I", "line 15: .*from -> to"),
    ],
)
def test_a_fault_is_shown_at_its_line_with_the_remedy(write, old, new, expected):
    with pytest.raises(InputError, match=expected):
        contagio.load_model(write(SIS.replace(old, new), "m.toml"))


def test_a_misspelt_override_names_the_nearest():
    with pytest.raises(InputError, match='Did you mean "lambda"'):
        contagio.simulate("cuba", 1, values={"lamda": 1})


def test_initial_values_follow_the_parameters_they_are_made_from(write):
    assert contagio.load_model(write(SIS, "m.toml")).with_values({"N": 50, "I": 1}).initial == {"S": 49, "I": 1}


def test_definitions_that_double_cost_nothing():
    definitions = {"d0": "X", **{f"d{n}": f"(d{n - 1} + d{n - 1}) / 2" for n in range(1, 200)}}
    model = Model(initial={"X": 1}, definitions=definitions, equations={"X": "-d199"})
    assert end(model) == pytest.approx([np.exp(-12)])


def test_a_model_survives_pickling():
    assert end(pickle.loads(pickle.dumps(contagio.load_model("sis")))) == end("sis")
