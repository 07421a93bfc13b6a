from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import codes, holds

import contagio
from validation.individuals import BANDS, World, simulate

STEADY = World(1980, 2023, lambda time: 2000 * min(1, (time - 1980) / 8), lambda time: 0.2 * (time > 1985))


def office(world, first, seed=0, extra=()):
    truth = pd.DataFrame(simulate(world, np.random.default_rng(seed))).query("year >= @first - 1")
    return truth[1:][["year", "hiv_diagnoses", "late_diagnoses", "deaths", *BANDS, *extra]], truth


def test_the_netherlands_agree_with_the_ecdc_tool(data):
    folder = data / "surveillance"
    result = contagio.estimate(folder / "netherlands.csv", use={"hiv_diagnoses": (1996, None)}, forecast=0)
    theirs = pd.read_csv(folder / "netherlands_ecdc_estimates.csv").set_index("year")["undiagnosed"]
    ratio = (result.to_frame().set_index("year")["undiagnosed"] / theirs).loc[2003:2015]
    assert result.model == "staged"
    assert ratio.between(0.75, 1.25).all()
    assert result.structural_range.low < result.years[-1].undiagnosed.low


def test_a_traced_epidemic_is_recovered_from_mid_course():
    table, truth = office(replace(STEADY, tracing=0.15), 2005, extra=["traced"])
    result = contagio.estimate(table, diagnosed_at_start=int(truth["diagnosed"].iloc[0]), forecast=0)
    last, actual = result.years[-1], truth.iloc[-1]
    assert holds(last.undiagnosed, actual["undiagnosed"])
    assert holds(last.diagnosed_share, actual["diagnosed"] / (actual["diagnosed"] + actual["undiagnosed"]))
    assert result.parameters["k1"].value == pytest.approx(0.2, rel=0.15)
    assert result.parameters["k2"].value == pytest.approx(0.15, rel=0.15)
    assert result.tracing.infections_averted.low > 0


def test_a_dip_in_testing_is_not_a_fall_in_infections():
    table, truth = office(
        replace(STEADY, last_year=2022, testing=lambda time: 0.2 * (time > 1985) * (0.5 if 2020 <= time < 2022 else 1)),
        2006,
    )
    naive, told = (contagio.estimate(table, disrupted=years, forecast=0) for years in ((), (2020, 2021)))
    assert "possible_disruption" in codes(naive) - codes(told)
    assert told.years[-2].undiagnosed.value == pytest.approx(truth["undiagnosed"].iloc[-2], rel=0.08)
    assert holds(told.years[-2].infections, 2000)
    assert told.years[-1].diagnosed_share is None
    assert "starts_mid_epidemic" in codes(told)


def test_the_natural_history_can_be_overridden():
    table, truth = office(replace(STEADY, progression=1.5), 2008)
    result = contagio.estimate(table, values={"progression": 1.5}, forecast=0)
    assert result.years[-4].undiagnosed.value == pytest.approx(truth["undiagnosed"].iloc[-4], rel=0.08)


def test_a_last_year_far_below_trend_is_projected():
    table, truth = office(STEADY, 2010)
    table.iloc[-1, 1:] //= 3
    result = contagio.estimate(table, forecast=0)
    assert "incomplete_last_year" in codes(result)
    assert holds(result.years[-1].undiagnosed, truth["undiagnosed"].iloc[-1])


def test_aids_totals_under_treatment_cannot_give_the_undiagnosed():
    table = office(STEADY, 2010, extra=["aids_diagnoses"])[0][["year", "hiv_diagnoses", "aids_diagnoses"]]
    result = contagio.estimate(table)
    assert all(row.undiagnosed is None for row in (*result.years, *result.forecast))
    assert "undetermined" in codes(result)
    assert result.structural_range is None
    assert holds(result.forecast[0].hiv_diagnoses, table["hiv_diagnoses"].iloc[-3:].mean())
    assert "cannot say how many" in repr(result)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("luxembourg.csv", {"hardly_determined", "deaths_assumed"}),
        ("castilla_y_leon.csv", {"starts_mid_epidemic", "incomplete_last_year"}),
        ("netherlands.csv", {"aids_exceeds_hiv", "fractional_counts"}),
    ],
)
def test_real_series_have_their_oddities_named(data, name, expected):
    result = contagio.estimate(data / "surveillance" / name, forecast=1)
    assert expected <= codes(result)
    assert result.forecast[0].hiv_diagnoses.high is not None
