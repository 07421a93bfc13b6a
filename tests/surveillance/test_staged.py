from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import CUBA, codes, holds

import contagio
from contagio.intake.series import Series
from contagio.surveillance.one_series import estimate_series
from contagio.surveillance.result import Background
from contagio.surveillance.structures import priors
from contagio.surveillance.structures.options import Options
from validation.individuals import BANDS, World, simulate
from validation.worlds import draw_country

STEADY = World(1980, 2023, lambda time: 2000 * min(1, (time - 1980) / 8), lambda time: 0.2 * (time > 1985))


def office(world, first, seed=0, extra=()):
    truth = pd.DataFrame(simulate(world, np.random.default_rng(seed))).query("year >= @first - 1")
    return truth[1:][["year", "hiv_diagnoses", "late_diagnoses", "deaths", *BANDS, *extra]], truth


# The simulated people follow the ECDC tool's course, and all test alike.
AS_SIMULATED = {"progression": 1, "reluctant": 0}


def test_the_netherlands_need_no_flag(data):
    folder = data / "surveillance"
    result = contagio.estimate(folder / "netherlands.csv", forecast=1)
    theirs = pd.read_csv(folder / "netherlands_ecdc_estimates.csv").set_index("year")["undiagnosed"]
    ratio = (result.to_frame().set_index("year")["undiagnosed"] / theirs).loc[2003:2018]
    assert ratio.between(0.75, 1.25).all()
    assert "1980–1995" in str(next(n.message for n in result.warnings if n.code == "early_years_incomplete"))
    assert result.forecast[0].hiv_diagnoses.high < 2 * result.forecast[0].hiv_diagnoses.low
    totals = pd.read_csv(folder / "netherlands.csv").query("year >= 2004")[["year", "hiv_diagnoses", "aids_diagnoses"]]
    assert holds(contagio.estimate(totals, forecast=0).years[-1].undiagnosed, result.years[-1].undiagnosed.value)


def test_cuba_allows_for_treatment_having_come_late():
    unsaid, said = contagio.estimate(CUBA, forecast=0), contagio.estimate(CUBA, treatment_from=2001, forecast=0)
    assert holds(unsaid.years[-1].undiagnosed, said.years[-1].undiagnosed.value)
    assert holds(unsaid.parameters["treatment_from"], 2001)
    assert "treatment_from" not in said.parameters


def test_a_traced_epidemic_is_recovered_from_mid_course():
    table, truth = office(replace(STEADY, tracing=0.15), 2005, extra=["traced"])
    result = contagio.estimate(
        table, diagnosed_at_start=int(truth["diagnosed"].iloc[0]), values=AS_SIMULATED, forecast=0
    )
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
    found, denied = (contagio.estimate(table, disrupted=years, values=AS_SIMULATED, forecast=0) for years in ((), None))
    assert "possible_disruption" in codes(found) - codes(denied)
    assert found.years[-2].undiagnosed.value == pytest.approx(truth["undiagnosed"].iloc[-2], rel=0.08)
    assert holds(found.years[-2].infections, 2000)
    assert width(found.years[-5].infections) < width(denied.years[-5].infections)
    assert found.years[-1].diagnosed_share is None
    assert "starts_mid_epidemic" in codes(found)


def width(estimate):
    return estimate.high / estimate.low


@pytest.mark.long
def test_the_natural_history_can_be_overridden():
    table, truth = office(replace(STEADY, progression=1.5), 2008)
    result = contagio.estimate(table, values={"progression": 1.5}, forecast=0)
    assert result.years[-4].undiagnosed.value == pytest.approx(truth["undiagnosed"].iloc[-4], rel=0.1)
    usual = contagio.estimate(table, forecast=0)
    older = contagio.estimate(table.assign(mean_age=50), forecast=0)
    assert width(usual.years[-4].undiagnosed) > 1.15 * width(result.years[-4].undiagnosed)
    assert older.parameters["progression"].value == pytest.approx(1.12 * np.exp(0.012 * 13))
    assert older.years[-1].undiagnosed.value < 0.92 * usual.years[-1].undiagnosed.value
    assert "age_assumed" in codes(usual) - codes(older) - codes(result)


def test_a_last_year_far_below_trend_is_projected():
    table, truth = office(STEADY, 2010)
    table.iloc[-1, 1:] //= 3
    result = contagio.estimate(table, forecast=0)
    assert "incomplete_last_year" in codes(result)
    assert holds(result.years[-1].undiagnosed, truth["undiagnosed"].iloc[-1])


@pytest.mark.long
def test_aids_totals_under_treatment_give_a_range_unless_the_model_is_classic(monkeypatch):
    table, truth = office(STEADY, 2010, extra=["aids_diagnoses"])
    table = table[["year", "hiv_diagnoses", "aids_diagnoses"]]
    result = contagio.estimate(table, forecast=0)
    assert holds(result.years[-1].undiagnosed, truth["undiagnosed"].iloc[-1])
    assert "aids_totals_only" in codes(result)
    with monkeypatch.context() as steady_testing:
        steady_testing.setattr(priors, "UNSEEN_TESTING_DRIFT", 1e-6)
        sure = contagio.estimate(table, forecast=0)
    assert width(result.years[-1].infections) > 1.05 * width(sure.years[-1].infections)
    told = contagio.estimate(table, values={"late_share": 1, **AS_SIMULATED}, forecast=0)
    assert told.years[-1].undiagnosed.value == pytest.approx(truth["undiagnosed"].iloc[-1], rel=0.15)
    classic = contagio.estimate(table, model="classic")
    assert all(row.undiagnosed is None for row in (*classic.years, *classic.forecast))
    assert "cannot say how many" in repr(classic)


@pytest.mark.parametrize("bands", [BANDS[3:], BANDS[2:]])
def test_late_by_cd4_gives_what_the_bands_give(bands):
    table, truth = office(replace(STEADY, cd4_measured=1), 2010)
    name = "late_cd4_200" if len(bands) == 1 else "late_cd4_350"
    table = table[["year", "hiv_diagnoses"]].assign(**{name: table[["late_diagnoses", *bands]].sum(axis=1)})
    found = contagio.estimate(table, values=AS_SIMULATED, forecast=0).years[-1].undiagnosed
    assert found.value == pytest.approx(truth["undiagnosed"].iloc[-1], rel=0.12)


@pytest.mark.parametrize(("years", "severity"), [([2015], "caution"), (range(2010, 2024), "critical")])
def test_bands_that_hold_people_with_aids_are_grave_only_if_they_always_do(years, severity):
    table = office(replace(STEADY, cd4_measured=1), 2010)[0].copy()
    table.loc[table["year"].isin(years), "cd4_below_200"] += table["late_diagnoses"]
    assert {n.code: n.severity for n in contagio.check(table).warnings}["cd4_overlaps_late"] == severity


def test_infections_abroad_are_not_local_ones():
    country = draw_country("migration", 1)
    result = contagio.estimate(country.table, forecast=0)
    assert holds(result.years[-3].infections, country.actual("infections", -2))
    assert holds(result.years[-1].undiagnosed, country.actual("undiagnosed"))
    ignored = contagio.estimate(country.table, columns={"infected_abroad": ""}, forecast=0)
    assert ignored.years[-3].infections.value > 1.2 * result.years[-3].infections.value


def test_the_cascade_is_each_step_over_the_one_before():
    table, truth = office(STEADY, 2016)
    alive = truth["diagnosed"].iloc[-1]
    table = table.assign(on_treatment=round(0.8 * alive), virally_suppressed=round(0.8 * 0.96 * alive))
    result = contagio.estimate(table, diagnosed_at_start=int(truth["diagnosed"].iloc[0]), forecast=0)
    assert result.cascade.diagnosed == result.years[-1].diagnosed_share
    assert (result.cascade.treated.value, result.cascade.suppressed.value) == pytest.approx((0.8, 0.96), abs=1e-4)
    rows = next(s for s in result._document().sections if str(s.title) == "The care cascade").blocks[0].rows
    assert [str(row[2]) for row in rows] == ["not met", "not met", "met"]


def test_the_error_of_a_reporting_delay_widens_the_last_year():
    table = office(STEADY, 2012)[0]
    share = np.r_[np.ones(len(table) - 1), 0.5]
    columns = {name: table[name].to_numpy() * share for name in table if name != "year"} | {"completeness": share}
    background = Background("", (), (), Options())
    widths = [
        width(
            estimate_series(Series(table["year"].to_numpy(), columns | error), background).result.years[-1].infections
        )
        for error in ({}, {"completeness_error": 0.3 * (share < 1)})
    ]
    assert widths[1] > 1.1 * widths[0]


@pytest.mark.parametrize(
    ("name", "options", "expected", "between"),
    [
        ("surveillance/luxembourg.csv", {}, {"aids_totals_only", "deaths_assumed"}, (50, 500)),
        ("surveillance/castilla_y_leon.csv", {}, {"starts_mid_epidemic", "incomplete_last_year"}, (100, 700)),
        ("exports/new_york.csv", {}, {"starts_mid_epidemic"}, (4000, 15_000)),
        ("exports/cdc_atlas.csv", {"where": {"Geography": "Georgia"}}, {"possible_disruption"}, (5000, 25_000)),
    ],
)
def test_real_series_get_limits_and_have_their_oddities_named(data, name, options, expected, between):
    result = contagio.estimate(data / name, forecast=0, **options)
    assert expected <= codes(result)
    assert between[0] < result.years[-1].undiagnosed.low < result.years[-1].undiagnosed.high < between[1]
    assert not {"models_disagree", "imported_infections"} & codes(result)


@pytest.mark.parametrize("factor", [0.58, 1.7])
def test_a_late_and_lasting_change_in_testing_is_not_one_in_infections(factor):
    world = replace(STEADY, last_year=2018, testing=lambda time: 0.2 * (time > 1985) * (factor if time >= 2017 else 1))
    table, truth = office(world, 2004)
    result = contagio.estimate(table[["year", "hiv_diagnoses", "late_diagnoses"]], forecast=0)
    assert holds(result.years[-1].infections, 2000)
    assert holds(result.years[-1].undiagnosed, truth["undiagnosed"].iloc[-1])
    assert "The epidemic is" not in repr(result)
    assert codes(result) & {"abrupt_change", "step_in_diagnoses"}
