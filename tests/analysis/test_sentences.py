"""Each verdict that an analysis can give reaches the reader in the right words."""

import pytest
from analysis.small import BACKWARD, OPEN, Small
from report.transcript import transcript

from contagio import analyze
from contagio.analysis.result import R0, Analysis, Equilibrium, GlobalStability, NoCycles

MODEL = Small(OPEN, "I", b=4).model


def point(stability, disease_free):
    return Equilibrium({"S": 1, "I": 1}, stability, None, "node", False, disease_free, None, None, None, None)


def lead(**parts):
    return [" ".join(str(line).split()) for line in Analysis(model=MODEL, **parts)._describe().lead]


def r0(value, **more):
    return R0(value, infected=("I",), F=[[value]], V=[[1.0]], **more)


@pytest.mark.parametrize(
    ("parts", "sentence"),
    [
        ({"r0": R0(None, reason="Why not.")}, "R0 is not defined. Why not."),
        ({"r0": r0(1 + 1e-10)}, "R0 = 1: the model is exactly at its threshold."),
        ({"r0": r0(1.00001)}, "R0 = 1.00001, above 1: a few infections will multiply."),
        ({"r0": r0(0.99999)}, "R0 = 0.99999, below 1: a few infections will fade."),
        (
            {"r0": r0(0.5, disease_free_stable=False)},
            "R0 = 0.5, but the disease-free state is unstable, so that decides nothing.",
        ),
        (
            {"r0": r0(0.5), "equilibria": (point("stable", False),)},
            "R0 = 0.5, below 1: a few infections will fade, but an established epidemic can persist.",
        ),
        (
            {"r0": r0(0.5), "equilibria": (point("stable", True), point("unstable", False))},
            "R0 = 0.5, below 1: a few infections will fade.",
        ),
        (
            {"r0": r0(0.5, period=2), "equilibria": (point("stable", False),), "_changes_with_time": True},
            "R0 = 0.5 over a period of 2, below 1: a few infections will fade.",
        ),
        (
            {"r0": r0(2), "_changes_with_time": True, "_at": 3},
            "If the rates kept their values of time 3, R0 would be 2. They change, so that does not say whether "
            "infections will grow.",
        ),
    ],
)
def test_what_r0_says(parts, sentence):
    assert lead(**parts)[0] == sentence
    assert lead(**parts, _is_r0_alone=True) == [sentence]


@pytest.mark.parametrize(
    ("parts", "sentence"),
    [
        ({"equilibria_complete": True}, "Non-negative equilibria: 3, and there are no others. Stable ones: 2."),
        ({"equilibria_complete": False}, "Non-negative equilibria found: 3, and there may be others. Stable ones: 2."),
        ({"_changes_with_time": True}, "Non-negative equilibria with the rates held: 3. Stable ones: 2."),
    ],
)
def test_how_many_equilibria_there_are(parts, sentence):
    rows = (point("stable", True), point("unstable", False), point("stable", False))
    assert lead(r0=r0(0.5), equilibria=rows, **parts)[1] == sentence


@pytest.mark.parametrize(
    ("no_cycles", "dies_out", "sentence"),
    [
        (False, False, "The absence of periodic orbits is not proved. Global stability is not proved."),
        (True, False, "Proved: there is no periodic orbit. Global stability is not proved."),
        (False, True, "The absence of periodic orbits is not proved. Proved: the infection dies out from any start."),
    ],
)
def test_what_is_proved_short_of_global_stability(no_cycles, dies_out, sentence):
    proofs = {"no_cycles": NoCycles(no_cycles), "global_stability": GlobalStability(False, dies_out=dies_out)}
    assert lead(r0=r0(0.5), **proofs)[2] == sentence


@pytest.mark.parametrize(("length", "is_shown"), [(599, True), (601, False)])
def test_a_formula_too_long_for_the_page_is_left_to_the_json(length, is_shown):
    formula = "b+" * (length // 2) + "b"
    document = Analysis(model=MODEL, r0=r0(2, formula=formula))._describe()
    blocks = document.sections[2].blocks
    assert list(blocks[0].lines[0]) == ["R_0", *(["=", formula] if is_shown else []), "=", "2"]
    assert ("too long for this page" in str(blocks[1])) is not is_shown
    assert list(document.points) == [f"R0 = {formula}"] * is_shown


def test_the_report_of_a_backward_bifurcation_names_both_points():
    model = Small(BACKWARD, "I", start=[0.5, 0.5], b=0.5).model
    written = transcript(analyze(model, bifurcation="b", between=(-0.5, 2), seconds=60))
    assert "R0 = 0.5, below 1: a few infections will fade, but an established epidemic can persist." in written
    assert "transcritical, b = 1" in written
    assert "fold, b = " in written
