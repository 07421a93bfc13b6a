import math

import libsbml
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import EXAMPLES

from contagio import ComputationError, InputError, Model, convert, load_model, simulate
from contagio.analysis.sketch import sketch
from contagio.model.expressions import apply, number, symbol
from contagio.model.operations import evaluate
from contagio.model.parser import parse
from contagio.model.printing import text_of
from validation import sbml as suites

ODD = Model(
    name='<b> & "más" &amp;',
    initial={"S": "N - Iñ", "Iñ": 5},
    parameters={
        "N": 100,
        "λ": "2 * time",
        "time": 0.2,
        "step": {"steps": [[0, 0.1], [3, 0.4]]},
        "line": {"linear": [[1, 0], [5, 0.3]]},
    },
    definitions={
        "wave": "1 + 0.2 * sin(t) * (t > 2) + ifelse(step, 0.1, 0) - log10(2) / factorial(3) + sqrt(min(S, 1))"
    },
    flows={"new cases": "S + Iñ -> 2 Iñ : λ * wave * S * Iñ / N", "step": "Iñ -> 0.5 S : (step + line) * Iñ"},
    infected=["Iñ"],
    descriptions={"λ": "fuerza de infección"},
)


@pytest.mark.parametrize(
    "source", ["cuba", "aids", "logistic", "sis", EXAMPLES / "models" / "care_cascade.toml", ODD], ids=str
)
def test_a_model_goes_out_and_comes_back(source, tmp_path):
    model, path = load_model(source), tmp_path / "model.xml"
    convert(model, path)
    document = libsbml.readSBMLFromFile(str(path))
    document.checkConsistency()
    assert [document.getNumErrors(level) for level in (libsbml.LIBSBML_SEV_ERROR, libsbml.LIBSBML_SEV_FATAL)] == [0, 0]
    own = np.array(list(simulate(model, 20, every=1).states.values()))
    assert np.array(list(suites.by_roadrunner(path, 20, 21).values())) == pytest.approx(own, rel=1e-6)

    convert(path, tmp_path / "back.toml")
    back = load_model(tmp_path / "back.toml")
    assert (back.name, back.compartments, back.infected) == (model.name, model.compartments, model.infected)
    assert back._entries["descriptions"] == model._entries["descriptions"]
    assert back._structure.constants == pytest.approx(model._structure.constants)
    assert np.array(list(simulate(back, 20, every=1).states.values())) == pytest.approx(own, rel=1e-8)
    assert sketch(back).r0.value == pytest.approx(sketch(model).r0.value)


TREES = st.recursive(
    st.sampled_from([symbol("x"), number(2), number(-1.5), number(1e-7)]),
    lambda parts: (
        st.builds(apply, st.sampled_from(["add", "sub", "mul", "div", "pow", "lt", "max"]), parts, parts)
        | st.builds(apply, st.sampled_from(["neg", "exp"]), parts)
    ),
)


@given(TREES)
def test_written_expressions_read_back_the_same(tree):
    np.testing.assert_array_equal(*evaluate([tree, parse(text_of(tree), ["x"])], {"x": 0.7}))


def growing(write, *events, rate="k", extend=lambda model: None):
    """X' = k, with events given as (trigger, variable, value) or with a delay after those."""
    document = libsbml.SBMLDocument(3, 2)
    model, formula = document.createModel(), libsbml.parseL3Formula
    for name, value in {"X": 0, "k": 1, "first": 2, "second": 4}.items():
        parameter = model.createParameter()
        parameter.setId(name), parameter.setValue(value), parameter.setConstant(len(name) > 1)
    rule = model.createRateRule()
    rule.setVariable("X"), rule.setMath(formula(rate))
    for test, variable, value, *delay in events:
        event = model.createEvent()
        trigger, assignment = event.createTrigger(), event.createEventAssignment()
        event.setUseValuesFromTriggerTime(True), trigger.setInitialValue(True), trigger.setPersistent(True)
        trigger.setMath(formula(test)), assignment.setVariable(variable), assignment.setMath(formula(value))
        if delay:
            event.createDelay().setMath(formula(delay[0]))
    extend(model)
    return write(libsbml.writeSBMLToString(document), "model.xml")


@pytest.mark.parametrize(
    ("events", "end"),
    [
        ([("time >= 2", "k", "3")], 26),
        ([("time >= second", "k", "k + 1"), ("first < time", "k", "3 * k")], 2 + 6 + 24),
        ([("time > first && time < second", "k", "time")], 18),
        ([("time > second && time < first", "k", "0")], 10),
        ([("time >= 0", "k", "0")], 10),
        ([("time > 0", "k", "0")], 0),
        ([("time >= 2", "k", "0", "3")], 5),
        ([("time >= 2 && first == 3", "k", "0")], 10),
    ],
)
def test_events_at_fixed_times(events, end, write):
    assert simulate(growing(write, *events), 10).states["X"][-1] == pytest.approx(end)


def test_the_time_of_an_event_can_be_set_but_not_its_order(write):
    path = growing(write, ("time >= first", "k", "3"), ("time >= second", "k", "0"))
    assert simulate(path, 10, values={"second": 5}).states["X"][-1] == pytest.approx(11)
    with pytest.raises(ComputationError):
        simulate(path, 10, values={"second": 1})


@pytest.mark.parametrize(
    ("events", "more", "name"),
    [
        ([("X > 1", "k", "0")], {}, "an event"),
        ([("time > 1", "X", "0")], {}, "an event"),
        ([("time > 1", "k", "X")], {}, "an event"),
        ([("time > 1 || time < 0.5", "k", "0")], {}, "an event"),
        ([("time > 1", "k", "0"), ("time > 1", "k", "2")], {}, "order matters"),
        ([], {"rate": "delay(X, 1)"}, "delay"),
        ([], {"rate": "rateOf(k)"}, "rateOf"),
        ([], {"rate": "nowhere"}, "nowhere"),
        ([], {"extend": lambda model: model.createAlgebraicRule()}, "algebraic rule"),
        ([], {"extend": lambda model: model.getParameter("k").unsetValue()}, "no value"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(events, more, name, write):
    with pytest.raises(InputError, match=name):
        load_model(growing(write, *events, **more))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<sbml>\n<model>", "line 2"),
        ("<html/>", "SBML"),
        ("", "SBML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><sbml/>', "DOCTYPE"),
        ("<a>" * 5000, "nested"),
        ('<sbml xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1"><comp:x/></sbml>', "package comp"),
    ],
)
def test_bad_files_are_explained(text, cause, write):
    with pytest.raises(InputError, match=cause):
        load_model(write(text, "model.xml"))


def test_a_long_sum_and_another_encoding(write):
    text = growing(write, rate=" + ".join(["k"] * 3000)).read_text().replace("UTF-8", "UTF-16")
    assert math.isclose(simulate(write(text, "wide.xml", "utf-16"), 1).states["X"][-1], 3000)


def test_a_missing_extra_says_how_to_get_it(monkeypatch):
    from contagio.base import errors

    monkeypatch.setattr(errors, "find_spec", lambda _name: None)
    with pytest.raises(InputError, match=r"contagio\[sbml\]"):
        errors.require_extra("sbml", "libsbml")


def test_convert_never_writes_over_its_source(cli, write):
    path = write((EXAMPLES / "models" / "sir.toml").read_text(), "sir.toml")
    assert [
        cli("convert", path, target).status for target in (path, path.with_suffix(".txt"), path.with_suffix(".xml"))
    ] == [2, 2, 0]


@pytest.mark.parametrize(("check", "every"), [(suites.semantic, 3), (suites.stochastic, 12), (suites.biomodels, 3)])
def test_a_sample_of_the_outside_suites(check, every, data):
    verdicts = [suites.verdict(check, path) for path in sorted((data / "sbml" / check.__name__).iterdir())[::every]]
    assert {verdict.partition(":")[0] for verdict in verdicts} <= {"passed", "refused"}
    assert verdicts.count("passed") >= 0.9 * len(verdicts)
