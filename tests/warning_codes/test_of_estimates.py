"""Warnings that need a fit. An estimate is slow, so each case earns as many as it can."""

import pytest
from support import CUBA, codes

import contagio
from contagio.inference import fitter
from contagio.reach import refinement

STEADY = {"year": range(2010, 2018), "hiv_diagnoses": [400] * 8, "late_diagnoses": [80] * 8}
SURGING = {"hiv_diagnoses": [400] * 6 + [800, 900]}
FALLING = {name: [round(10 * STEADY[name][0] * 0.92**n) for n in range(8)] for name in STEADY if name != "year"}


def estimate(columns, **options):
    return contagio.estimate(STEADY | columns, **{"forecast": 0, "diagnosed_at_start": 2000, "workers": 1} | options)


def test_a_clean_series_has_only_notes():
    care = {"deaths": [20] * 8, "on_treatment": [3000] * 8, "virally_suppressed": [2500] * 8}
    assert codes(estimate(care)) == {"age_assumed", "no_tracing_data"}


@pytest.mark.parametrize(
    ("expected", "columns", "options"),
    [
        (
            {"deaths_assumed", "imported_infections", "migration_gaps", "years_not_used"},
            {"arrivals": [None] + [30] * 7},
            {"use": {"hiv_diagnoses": (2011, None)}},
        ),
        (
            {"poor_fit", "suppressed_exceed_treated", "treated_exceed_diagnosed"},
            {
                "late_diagnoses": [10, 200, 15, 180, 8, 220, 12, 190],
                "on_treatment": [30_000] * 8,
                "virally_suppressed": [35_000] * 8,
            },
            {},
        ),
        (
            {"deaths_exceed_diagnoses", "hardly_determined"},
            {"deaths": [900] * 8, "late_diagnoses": [80] * 4 + [None] * 4},
            {},
        ),
        ({"fit_failed"}, {"hiv_diagnoses": [400, 2000, 300, 2500, 350, 1800, 250, 2200]}, {"disrupted": None}),
        ({"reproduction_rests_on_r"}, FALLING, {"values": {"r": 0.5}, "diagnosed_at_start": 20_000}),
        ({"undetermined"}, {}, {"use": {"late_diagnoses": (2018, None)}}),
        pytest.param(
            {"backtest_missed", "other_model_fits_better", "tracing_on_top"},
            SURGING,
            {"model": "classic", "forecast": 1, "vary": {"k2": (0.1, 0.11)}},
            marks=pytest.mark.xdist_group("bounds"),
        ),
    ],
    ids=lambda value: "+".join(sorted(value)) if isinstance(value, set) else "",
)
def test_one_series(expected, columns, options):
    assert expected <= codes(estimate(columns, **options))


def test_a_fit_that_is_stopped_early(monkeypatch):
    monkeypatch.setattr(fitter, "_EVALUATIONS", 1)
    assert "not_converged" in codes(estimate({}))


def test_groups_that_end_in_different_years():
    table = {
        "year": [*range(2010, 2016), *range(2010, 2015)],
        "area": ["A"] * 6 + ["B"] * 5,
        "hiv_diagnoses": [400] * 6 + [300] * 5,
        "late_diagnoses": [80] * 11,
    }
    assert "groups_end_apart" in codes(estimate(table, by="area").total)


@pytest.mark.xdist_group("bounds")
def test_loose_bounds_are_shown_with_a_remedy_that_estimate_has(monkeypatch):
    monkeypatch.setattr(refinement, "_levels", lambda *args: iter(()))
    result = estimate({}, forecast=5, vary={"k1": (0.1, 0.5)})
    said = {notice.code: str(notice.message) for notice in result.warnings}
    assert "a shorter forecast" in said["tolerance_not_met"]
    assert not any("seconds" in text for text in said.values())
    assert "Undiagnosed, guaranteed" in repr(result)


@pytest.mark.xdist_group("bounds")
def test_bounds_start_from_the_estimate_where_two_fits_make_it_up(monkeypatch):
    monkeypatch.setattr(refinement, "_levels", lambda *args: iter(()))
    result = contagio.estimate(CUBA, forecast=1, vary={"k2": (0, 0.001)})
    assert result._background.is_mixed
    assert result.bounds.outputs["undiagnosed"].inner_low[0] == pytest.approx(result.years[-1].undiagnosed.value)
    before, last = (row.infections.value for row in result.years[-2:])
    at_the_end = last * (last / before) ** 0.5
    assert result.bounds.outputs["infection_rate"].inner_low[0] == pytest.approx(at_the_end, rel=0.04)
