import numpy as np
import pytest
from support import codes

import contagio
from contagio.intake.series import Series
from contagio.surveillance.bad_years import BadYears, find_bad_years
from contagio.surveillance.structures.options import Options

YEARS = np.arange(2003, 2019)


def found(factors, late_too=True, seed=0, **options):
    random = np.random.default_rng(seed)
    factor = np.array([factors.get(year, 1.0) for year in YEARS])
    late = random.poisson(200 * (factor if late_too else np.ones(len(YEARS))))
    columns = {"hiv_diagnoses": random.poisson(800 * factor * 1.02 ** (YEARS - 2010)) + late, "late_diagnoses": late}
    return find_bad_years(Series(YEARS, {name: 1.0 * own for name, own in columns.items()}), Options(**options))


def test_ordinary_series_have_none():
    assert sum(found({}, seed=seed) != BadYears() for seed in range(100)) <= 3


@pytest.mark.parametrize(
    ("factors", "expected", "override"),
    [
        ({2018: 0.6}, BadYears(short=2018), {"use": {"hiv_diagnoses": (None, 2018)}}),
        ({2011: 0.6, 2012: 0.7}, BadYears(shocks=(2011, 2012)), {"disrupted": None}),
        ({2003: 0.3, 2004: 0.6}, BadYears(unreported=(2003, 2004)), {"use": {"hiv_diagnoses": (2003, None)}}),
        (
            dict.fromkeys(range(2003, 2010), 0.5),
            BadYears(step=2010, step_in_reporting=True),
            {"use": {"hiv_diagnoses": (2003, None)}},
        ),
    ],
)
def test_each_kind_is_found_and_has_an_override(factors, expected, override):
    assert found(factors) == expected
    # A last year that the user calls whole has still fallen abruptly.
    assert found(factors, **override) == BadYears(turns=(expected.short,) if expected.short else ())


def test_a_steady_fall_is_not_a_part_year_but_is_worth_a_question():
    falling = {2016: 0.85, 2017: 0.72, 2018: 0.62}
    assert found(falling).short is None
    table = {"year": YEARS, "hiv": [round(900 * falling.get(year, 1)) for year in YEARS], "late_diagnoses": [99] * 16}
    assert "recent_fall" in codes(contagio.check(table))
    assert "recent_fall" not in codes(contagio.check(table | {"completeness": [1] * 16}))


def test_more_testing_is_not_fuller_reporting():
    assert found(dict.fromkeys(range(2003, 2010), 0.5), late_too=False) == BadYears(step=2010)


def steady(last=1.0, late=200):
    factors = np.append(np.ones(len(YEARS) - 1), last)
    return {"year": YEARS, "hiv_diagnoses": np.round(2000 * factors), "late_diagnoses": np.round(late * factors)}


def test_a_modest_shortfall_gets_an_interval_that_holds_both_readings():
    assert found({2018: 0.82}) == BadYears(doubtful=2018)
    table = steady(last=0.84, late=400)
    unsure = contagio.estimate(table, forecast=0)
    assert "incomplete_last_year" in codes(unsure)
    as_real, as_partial = (
        contagio.estimate(table | {"completeness": [1] * 15 + [share]}, forecast=0).years[-1].infections.value
        for share in (1, 0.84)
    )
    infections = unsure.years[-1].infections
    assert infections.low < as_real < infections.value < as_partial < infections.high


def test_an_estimate_that_rests_on_very_few_late_diagnoses_says_so():
    assert "late_share_low" in codes(contagio.check(steady(late=120)))
    assert "late_share_low" not in codes(contagio.check(steady(late=300)))


def test_a_backlog_in_the_first_year_is_a_shock():
    assert found({2003: 4}) == BadYears(shocks=(2003,))


def test_the_wider_definition_of_aids_is_named_and_lowers_the_estimate():
    table = {"year": YEARS, "hiv_diagnoses": [1000] * 16, "aids_diagnoses": [550] * 16}
    plain, wider = (contagio.estimate(table, forecast=0, values=values) for values in ({}, {"aids_by_cd4": 1}))
    assert "aids_definition" in codes(plain) - codes(wider)
    assert wider.years[-1].undiagnosed.value < 0.7 * plain.years[-1].undiagnosed.value
    assert "infected abroad and first diagnosed here count as new infections" in " ".join(str(plain).split())


def checked(diagnoses, **more):
    return contagio.check({"year": range(2025 - len(diagnoses), 2025), "hiv_diagnoses": diagnoses, **more})


def test_a_recent_surge_is_named_and_steady_growth_is_not():
    late = {"late_diagnoses": [90] * 10}
    assert "recent_surge" in codes(checked([500] * 7 + [980, 1170, 1010], **late))
    assert "recent_surge" not in codes(checked([round(300 * 1.2**n) for n in range(10)], **late))


def test_a_dip_that_lasts_through_2021_is_a_shock_in_both_years():
    years, counts = np.arange(2012, 2022), np.array([3000.0] * 8 + [2300, 2400])
    assert find_bad_years(Series(years, {"hiv_diagnoses": counts}), Options()).shocks == (2020, 2021)


def test_a_shock_does_not_hide_that_few_are_late():
    found = checked([3000] * 5 + [2000, 2200] + [3000] * 3, late_diagnoses=[270] * 5 + [400, 400] + [270] * 3)
    assert {notice.code: notice.severity for notice in found.warnings}["late_share_low"] == "caution"


@pytest.mark.parametrize(("each", "warned"), [(120, True), (200, False)])
def test_many_missing_cd4_counts_are_named(each, warned):
    bands = {band: [each] * 6 for band in ("cd4_500_plus", "cd4_350_499", "cd4_200_349", "cd4_below_200")}
    assert ("cd4_often_missing" in codes(checked([1000] * 6, **bands))) == warned


@pytest.mark.parametrize(("abroad", "warned"), [([500] * 7 + [850, 1090, 1080], True), ([500] * 10, False)])
def test_a_wave_of_migration_is_named_though_local_cases_hide_it(abroad, warned):
    found = checked([2500] * 10, late_diagnoses=[400] * 10, infected_abroad=abroad)
    assert ("recent_surge" in codes(found)) == warned
