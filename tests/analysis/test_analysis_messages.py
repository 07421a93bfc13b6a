"""What a whole analysis puts together, warns of and refuses."""

from functools import cache

import pytest
from analysis.small import BACKWARD, OPEN, SECONDS, SIS, Small, same
from support import codes

from contagio import InputError, analyze
from contagio.analysis.continuation import bifurcation
from contagio.analysis.notices import notices
from contagio.analysis.r0 import dynamics_of, numeric_r0
from contagio.analysis.reproduction import Reproduction
from contagio.analysis.result import R0, Analysis, Bound
from contagio.base import limits


def said(small, lever=None, **parts):
    dynamics = dynamics_of(small.model, small.dynamics.at)
    parts = {"r0": numeric_r0(Reproduction(dynamics), small.budget)[0], "equilibria_complete": True} | parts
    result = Analysis(model=small.model, _at=dynamics.at, **parts)
    return {notice.code: str(notice.message) for notice in notices(result, dynamics, lever)}


@pytest.mark.parametrize(
    ("text", "infected", "code", "words"),
    [
        (OPEN.replace("b", "t"), "I", "time_frozen", "Everything here holds them at their values at time 2.5 "),
        (OPEN, "", "infected_inferred", "taken to be I. "),
        ("S -> I: S*I", "I", "r0_undefined", "R0 is not defined. Some infected people never stop"),
        ("S -> I: S*I; I -> R: I", "I", "all_susceptible", "susceptible: S = 3."),
        (OPEN + "; C = I", "I", "counters_left_out", "No rate depends on C, "),
        (OPEN + " + R; R = I - 2*R", "I", "infected_extended", "R can bring about infection"),
        (
            "-> S: 1; S -> : S; S -> I: 3*S*V; I -> : I; -> V: 4*b*I; V -> : V",
            "IV",
            "new_infections_ambiguous",
            "infections: 4 * b * I. Read the other way, they give R0 = 4.89898, ",
        ),
    ],
)
def test_each_warning_comes_alone_with_its_values(text, infected, code, words):
    found = said(Small(text, infected, at=2.5, b=2))
    assert list(found) == [code]
    assert words in found[code]


def test_warnings_about_the_list_of_equilibria_and_periodic_rates():
    small = Small(OPEN, "I", at=2.5, b=2)
    assert said(small) == {}
    assert list(said(small, r0=R0(2, disease_free_stable=False))) == ["disease_free_unstable"]
    assert list(said(small, equilibria_complete=False)) == ["equilibria_incomplete"]
    assert list(said(small, equilibria=Small("S -> I: S*I; I -> : I", "I").listing.rows)) == ["line_of_equilibria"]
    assert "The equilibria hold them at their values at time 2.5 " in said(small, r0=R0(2, period=1))["time_frozen"]


def test_the_forming_of_pairs_is_questioned():
    flows = "S -> P: r*S*S/(S + I); P -> S: P; S -> Q: r*S*I/(S + I); I -> : r*S*I/(S + I); Q -> I: Q; I -> S: I"
    assert "new infections: r * S * I / (S + I). " in said(Small(flows, "IQ", r=2))["pairs_as_infections"]
    assert "pairs_as_infections" not in said(Small(flows, "IQ", new=["f2"], r=2))
    assert "pairs_as_infections" not in said(Small(flows.replace("P: r", "P: k"), "IQ", r=2, k=2))


@pytest.mark.parametrize(("b", "warns"), [(0.5, True), (1.5, False), (-0.5, False)])
def test_a_stable_endemic_state_below_the_threshold(b, warns):
    small = Small(BACKWARD, "I", [0.5, 0.5], b=b)
    assert ("backward_bifurcation" in said(small, r0=R0(b), equilibria=small.listing.rows)) is warns


@pytest.mark.parametrize(("equations", "warns"), [(BACKWARD, True), (SIS, False)], ids=["backward", "forward"])
def test_a_stable_endemic_branch_that_reaches_below_the_threshold(equations, warns):
    small = Small(equations, "I", [0.5, 0.5], b=1.5, g=1)
    diagram = bifurcation(small.dynamics, "b", (0.5, 2), [])
    assert ("backward_bifurcation" in said(small, lambda b: b, bifurcation=diagram)) is warns


@cache
def sis(**options):
    return analyze(Small(SIS, "I", g=3, b=0.5, idle=1).model, seconds=SECONDS, **options)


def test_every_step_of_a_whole_analysis_gives_its_part():
    result = sis()
    assert (codes(result), result.conserved) == ({"all_susceptible"}, (Bound("I + S", 2, "2"),))
    assert result.elasticities == pytest.approx({"g": -1, "b": 1, "idle": None})
    assert result.thresholds == pytest.approx({"g": 1, "b": 1.5, "idle": None})
    assert result.threshold_changes == pytest.approx({"g": -2 / 3, "b": 2, "idle": None})
    assert all(map(same, [*result.jacobian[0], *result.jacobian[1]], ["-b*I", "g - b*S", "b*I", "b*S - g"]))
    diagram = result.bifurcation
    assert (diagram.parameter, diagram.low, diagram.high) == ("b", 0, pytest.approx(3))
    assert (result.non_negative, result.region, result.global_stability.dies_out) == (True, (), True)


def test_the_tables_of_an_analysis():
    tables, branches = sis()._tables(), sis().bifurcation.branches
    assert tables["equilibria"] == {"S": [2], "I": [0], "local stability": ["stable"], "local type": ["node"]}
    assert list(tables["thresholds"]) == ["parameter", "elasticity", "threshold", "relative_change"]
    assert [column[1] for column in tables["thresholds"].values()] == pytest.approx(["b", 1, 1.5, 2])
    assert list(tables["bifurcation"]) == ["branch number", "b", "S", "I", "is stable"]
    last = [2, branches[1].values[-1], branches[1].states["S"][-1], branches[1].states["I"][-1], True]
    assert [column[-1] for column in tables["bifurcation"].values()] == last


def test_a_model_with_no_scale_has_a_curve_of_its_reproduction_number():
    model = Small("-> X: b*X; X -> : g*X", b=1, g=2).model
    result = analyze(model, values={"b": 3}, infected=["X"], bifurcation="g", between=(1, 4), seconds=SECONDS)
    diagram = result.bifurcation
    assert (diagram.values[0], diagram.values[-1], diagram.branches, result.growth.rate) == (1, 4, (), 1)
    assert diagram.reproduction_numbers == pytest.approx([3 / g for g in diagram.values])


def test_a_periodic_model_has_thresholds_but_no_diagram_and_no_passing_total():
    model = Small("S -> I: b*(1 + sin(t))*S*I; I -> S: I; I -> : (1 - cos(t))*I", "I", b=3).model
    result = analyze(model, seconds=SECONDS)
    assert (result.r0.value, result.thresholds["b"], result.elasticities["b"]) == pytest.approx((3, 1, 1))
    assert (result.bifurcation, result.growth, result.conserved, result.non_negative) == (None, None, (), False)


@pytest.mark.parametrize("limit", [1, 2])
def test_a_model_with_too_many_compartments_gets_r0_alone(monkeypatch, limit):
    monkeypatch.setattr(limits, "ANALYSED_COMPARTMENTS", limit)
    result = analyze(Small(OPEN.replace("b", "t"), "I").model, at=4, seconds=SECONDS)
    words = " ".join(str(notice.message) for notice in result.warnings)
    assert (result.r0.value, len(result.equilibria), "at time 4 " in words) == (4, 2 * (limit - 1), True)
    assert ("With more than 1 compartments" in words) is (limit == 1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"at": -1}, "at"),
        ({"seconds": 0.0009}, r"seconds.*0\.001"),
        ({"seconds": 86_401}, "seconds.*86.?400"),
        ({"bifurcation": "bb"}, "bifurcation.*bb|bb.*bifurcation"),
        ({"between": (1, 1)}, "bifurcation"),
    ],
)
def test_a_bad_option_is_named(options, words):
    with pytest.raises(InputError, match=rf"\b(?:{words})\b"):
        analyze(Small(OPEN, "I", b=2).model, **options)
