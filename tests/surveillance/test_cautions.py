"""The reasons to distrust a fit, each on both sides of its threshold."""

from types import SimpleNamespace

import numpy as np
import pytest
from surveillance.constructed import BANDS, NAN, evidence, path, result, row, said

from contagio import Estimate
from contagio.surveillance.bad_years import BadYears
from contagio.surveillance.cautions import cautions, contradicts_the_trend, what_to_add
from contagio.surveillance.result import BacktestYear, Growth, OtherModel

FALLING = Growth(2005, Estimate(-0.05, -0.08, -0.02))
STARTED = {"options": {"diagnosed_at_start": 0}}
TOTALS = {"late_diagnoses": NAN, "aids_diagnoses": 300}
UNTRACED = {"traced": NAN}


def raised(found=None, data=None, stream="deaths", dispersion=0.0, mean=100, converged=True, diagnosed=1600):
    """The cautions on a fit with one stream that may scatter, after another that does not."""
    streams = ["infected_abroad", stream]
    observations = SimpleNamespace(streams=np.array([0, 0, 0, 1]))
    fitted = SimpleNamespace(
        evidence=evidence(**{"late_diagnoses": 200, "traced": 50, "mean_age": 35} | (data or {})),
        detection=SimpleNamespace(cells=SimpleNamespace(streams=streams)),
        dispersion={"infected_abroad": 0.0, stream: dispersion}.get,
        fit=SimpleNamespace(
            converged=converged, means=np.array([1, 1, 1, mean]), problem=SimpleNamespace(observations=observations)
        ),
    )
    return said(cautions(found or result(), fitted, path(length=2, diagnosed=[1600, diagnosed])))


def with_other(model, undiagnosed, aic, own=(1000, 700, 1400)):
    return {"found": result(row(undiagnosed=own), other_model=OtherModel(model, Estimate(undiagnosed), aic))}


def last(**changes):
    return {"found": result(row(**changes))}


def forecasts(*inside):
    return {"found": result(backtest=[BacktestYear(2008 + n, Estimate(9), 9, own) for n, own in enumerate(inside)])}


def varying(**values):
    return {"options": {"forecast": 1, "vary": {"k2": (0, 1)}, "values": values}}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        last(undiagnosed=(1000, 500, 1500)),
        last(years_to_diagnosis=(1.0, 0.5, 2)),
        {"data": {"late_diagnoses": [200] * 8 + [NAN] * 2}},
        with_other("staged", 1490, 0),
        with_other("staged", 680, -10),
        with_other("staged", 1600, 0, own=(1000, 700, 1700)),
        with_other("classic", 300, -9),
        {"dispersion": 0.19},
        {"dispersion": 0.25, "mean": 11},
        {"dispersion": 0.5, "stream": "early hiv_diagnoses"},
        forecasts(True, None),
        {"found": result(parameters={"late_share": Estimate(0.6)})},
        {"data": TOTALS | {"options": {"values": {"aids_by_cd4": 0}}}},
        {"data": TOTALS | {"mean_age": NAN}, "found": result(model="classic")},
        {"data": {"mean_age": NAN, "options": {"values": {"progression": 1}}}},
        {"found": result(growth=FALLING)},
        {"found": result(growth=Growth(2005, Estimate(-0.01, -0.05, 0.03))), "data": STARTED},
        {"found": result(row(reproduction_number=(0.8, 0.7, 0.9)), growth=FALLING), "data": STARTED},
        {"data": varying()},
        {"data": {"arrivals": 0}},
        {"data": {"arrivals": 5, "infected_abroad": 100}},
        {"data": {"arrivals": 5, "infected_abroad": 0}},
        {"diagnosed": NAN},
    ],
)
def test_nothing_is_said_where_it_does_not_matter(changes):
    assert raised(**changes) == {}


@pytest.mark.parametrize(
    ("changes", "code", "words"),
    [
        ({"converged": False}, "not_converged", "stopped before it settled"),
        (last(undiagnosed=None), "undetermined", "Add late_diagnoses or CD4"),
        (last(undiagnosed=None) | {"data": BANDS}, "undetermined", "Add late_diagnoses or CD4"),
        ({"found": result(row(undiagnosed=None), model="classic")}, "undetermined", "Add late_diagnoses or CD4"),
        ({"found": result(row(undiagnosed=None), model="classic"), "data": BANDS}, "undetermined", "Change model="),
        (last(undiagnosed=(1000, 500, 1501)), "hardly_determined", "very wide"),
        (last(undiagnosed=(1000,)), "hardly_determined", "very wide"),
        ({"data": {"late_diagnoses": [200] * 7 + [NAN] * 3}}, "hardly_determined", "after 2007 nothing"),
        (last(years_to_diagnosis=(0.92, 0.5, 2)), "quick_diagnosis", "only 11 months"),
        (with_other("staged", 1510, 50), "models_disagree", "two models disagree"),
        (with_other("staged", 660, 0), "models_disagree", "two models disagree"),
        (with_other("classic", 900, -11), "other_model_fits_better", "clearly better"),
        ({"dispersion": 0.21}, "poor_fit", "poorly: Deaths among the diagnosed."),
        ({"dispersion": 0.25, "mean": 13, "stream": "aids_totals"}, "poor_fit", "poorly: AIDS diagnoses."),
        ({"dispersion": 0.3, "stream": "cd4"}, "poor_fit", "CD4"),
        ({"dispersion": 0.3, "stream": "late_by_cd4"}, "poor_fit", "CD4"),
        ({"dispersion": 0.3, "stream": "hiv_diagnoses"}, "fit_failed", "poorly: HIV diagnoses."),
        (forecasts(True, False, False), "backtest_missed", "diagnoses of 2009–2010."),
        ({"found": result(parameters={"late_share": Estimate(0.6, 0.3, 0.8)})}, "aids_totals_only", "30% to 80% of"),
        ({"found": result(parameters={"late_share": Estimate(0.6, 0.3, 1.2)})}, "aids_totals_only", "30% to 100% of"),
        ({"data": TOTALS}, "aids_definition", "'aids_by_cd4': 1"),
        ({"found": result(growth=FALLING), "data": STARTED}, "reproduction_rests_on_r", "Trust the trend"),
        ({"data": {"mean_age": NAN}}, "age_assumed", "about 37 when"),
        ({"data": UNTRACED}, "no_tracing_data", "a column traced"),
        ({"data": UNTRACED | varying(k2=0.1)}, "no_tracing_data", "a column traced"),
        ({"data": {"arrivals": [1] + [0] * 9}}, "imported_infections", "count as local"),
        (
            {"data": {"infected_abroad": 9, "options": {"use": {"infected_abroad": (2020, None)}}}},
            "imported_infections",
            "count as local",
        ),
        ({"diagnosed": NAN, "data": STARTED}, "deaths_exceed_diagnoses", "died or left"),
    ],
)
def test_each_caution_comes_alone_and_with_its_values(changes, code, words):
    found = raised(**changes)
    assert list(found) == [code]
    assert words in found[code]


def test_cautions_that_come_in_pairs():
    assert list(raised(**with_other("classic", 300, -11))) == ["models_disagree", "other_model_fits_better"]
    assert list(raised(data=UNTRACED | varying())) == ["no_tracing_data", "tracing_on_top"]


@pytest.mark.parametrize(
    ("number", "change", "contradicts"),
    [
        ((1.1, 0.9, 1.3), (-0.01, -0.05, 0.03), True),
        ((1.1, 0.9, 1.3), (0.01, -0.03, 0.05), False),
        ((1.2, 1.1, 1.3), (0.01, -0.03, 0.05), True),
        ((1.2, 1.1, 1.3), (0.03, 0.01, 0.05), False),
        ((0.9, 0.7, 1.1), (0.01, -0.03, 0.05), True),
        ((0.9, 0.7, 1.1), (-0.01, -0.05, 0.03), False),
        ((0.8, 0.7, 0.9), (-0.01, -0.05, 0.03), True),
        ((0.8, 0.7, 0.9), (-0.03, -0.05, -0.01), False),
        (None, (0.03, 0.01, 0.05), False),
    ],
)
def test_r_contradicts_a_trend_that_points_the_other_way_or_is_less_sure(number, change, contradicts):
    found = result(row(reproduction_number=number), growth=Growth(2005, Estimate(*change)))
    assert contradicts_the_trend(found) is contradicts


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        ({"late_diagnoses": [200] * 7 + [NAN] * 3}, "add how many of each year's diagnoses already had AIDS"),
        ({"late_diagnoses": [200] * 8 + [NAN] * 2}, "add each year's diagnoses by CD4 count"),
        (BANDS | {"bad": BadYears(short=2010)}, "give the complete counts of 2010"),
        (BANDS | {"first": 1990}, "that, pool this series"),
        (BANDS | {"first": 1991}, "add earlier years, or pool"),
    ],
)
def test_the_one_thing_to_add(data, advice):
    assert advice in str(what_to_add(evidence(**data)))
