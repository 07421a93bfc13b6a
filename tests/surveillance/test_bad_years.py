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
    assert found(factors, **override) == BadYears()


def test_a_steady_fall_is_not_a_part_year_but_is_worth_a_question():
    falling = {2016: 0.85, 2017: 0.72, 2018: 0.62}
    assert found(falling).short is None
    table = {"year": YEARS, "hiv": [round(900 * falling.get(year, 1)) for year in YEARS], "late_diagnoses": [99] * 16}
    assert "recent_fall" in codes(contagio.check(table))
    assert "recent_fall" not in codes(contagio.check(table | {"completeness": [1] * 16}))


def test_more_testing_is_not_fuller_reporting():
    assert found(dict.fromkeys(range(2003, 2010), 0.5), late_too=False) == BadYears(step=2010)
