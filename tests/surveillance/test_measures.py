"""From a trajectory and the reports to the rows that users read, against closed forms."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit, logit
from scipy.stats import nbinom, poisson
from surveillance.constructed import NAN, Z95, evidence, limits, log_normal, path, said, series

from contagio import Estimate
from contagio.base.errors import ComputationError, InputError
from contagio.surveillance.bad_years import BadYears
from contagio.surveillance.measures import backtest
from contagio.surveillance.measures.cascade import cascade
from contagio.surveillance.measures.living import diagnosed_living
from contagio.surveillance.measures.rows import forecast_rows, growth, year_rows
from contagio.surveillance.one_series import populations


def only_row(population=NAN, **quantities):
    return year_rows(path(**quantities), np.array([population]))[0]


def test_people_stray_by_chance_and_rates_do_not():
    found = only_row(100_000, undiagnosed=(400, 15, 0), infections=(144, 0, 5), years_to_diagnosis=(3, 0.3, 0.4))
    assert limits(found.undiagnosed) == pytest.approx(log_normal(400, 25))
    assert limits(found.infections) == pytest.approx(log_normal(144, 13))
    assert limits(found.years_to_diagnosis) == pytest.approx(log_normal(3, 0.5))
    assert limits(found.reproduction_number) == pytest.approx((1.2, 1.2, 1.2))
    living = 1600 + np.array(log_normal(400, 25))
    assert limits(found.living_with_hiv) == pytest.approx(living)
    assert limits(found.prevalence) == pytest.approx(living / 100_000)
    assert limits(found.diagnosed_share) == pytest.approx(expit(logit(0.8) + np.array([0, -1, 1]) * Z95 * 25 / 400))


def test_doubt_about_the_diagnosed_widens_the_number_living():
    widened = 2000 + (np.array(log_normal(400, 20)) - 400) * 29 / 20
    assert limits(only_row(diagnosed=(1600, 21, 0)).living_with_hiv) == pytest.approx(widened)
    assert only_row(diagnosed=(10, 900, 0)).living_with_hiv.low == 0


def test_what_is_not_determined_has_no_limits_or_no_value():
    loose = only_row(10_000, bounded=False)
    assert (loose.undiagnosed, loose.living_with_hiv, loose.prevalence) == (
        Estimate(400),
        Estimate(2000),
        Estimate(0.2),
    )
    assert set(vars(only_row(10_000, known=False)).values()) == {2001, None}
    uncounted = only_row(10_000, diagnosed=NAN)
    assert (uncounted.living_with_hiv, uncounted.prevalence, uncounted.diagnosed_share) == (None, None, None)
    assert only_row().prevalence is None
    assert only_row(diagnosed=-0.3).living_with_hiv.value == 400


def test_the_population_must_hold_the_diagnosed():
    assert limits(only_row(1600).prevalence) == (1, 1, 1)
    with pytest.raises(InputError, match="not in thousands"):
        only_row(1599)


@pytest.mark.parametrize(("given", "expected"), [(None, [10, 10, 20, 30]), (7, [7] * 4)])
def test_the_population_is_the_one_given_or_the_files_joined_by_lines(given, expected):
    assert populations(series(length=4, population=[NAN, 10, NAN, 30]), given).tolist() == expected


def test_forecast_diagnoses_are_negative_binomial():
    rows = forecast_rows(path(2011, 2, dispersion=0.05, hiv_diagnoses=[90, 40]), 10_000)
    assert [(row.year, limits(row.hiv_diagnoses), row.prevalence.value) for row in rows] == [
        (year, (mean, *nbinom.interval(0.95, 20, 20 / (20 + mean))), 0.2) for year, mean in ((2011, 90), (2012, 40))
    ]


@pytest.mark.parametrize(("length", "span"), [(8, 5), (6, 5), (3, 2), (2, 1)])
def test_growth_is_the_mean_yearly_change_over_up_to_five_years(length, span):
    infections = 100 * 1.1 ** np.arange(length)
    found = growth(path(length=length, infections=(infections, 0.2 * infections * (infections == infections[-1]), 0)))
    assert found.since == 2000 + length - span
    assert limits(found.yearly_change) == pytest.approx(1.1 * np.exp(np.array([0, -1, 1]) * Z95 * 0.2 / span) - 1)


def test_growth_needs_two_years_that_are_known():
    assert growth(path()) is growth(path(length=6, known=False)) is None
    assert growth(path(length=6, bounded=False)).yearly_change == Estimate(0)


def living(mortality=None, years=3, options=None, data=None, **factors):
    """1,000 are alive at the start and 200 are diagnosed a year. The model would have 300, and 70 deaths."""
    options = {"diagnosed_at_start": 1000} | (options or {})
    found = evidence(options=options, **{"length": 3, "hiv_diagnoses": 200, "deaths": 50} | (data or {}))
    expected = {"hiv_diagnoses": 300, "deaths": 70, "delay": 1, "reporting": 1} | factors
    return diagnosed_living(found, {name: np.full((years, 1), own) for name, own in expected.items()}, mortality)[:, 0]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, [1150, 1300, 1450]),
        ({"data": {"arrivals": [30, NAN, 0], "emigrations": [NAN, 10, 0]}}, [1180, 1320, 1470]),
        ({"data": {"hiv_diagnoses": [200, NAN, 200]}}, [1150, 1400, 1550]),
        ({"data": {"completeness": [1, 1, 0.5]}}, [1150, 1300, 1600]),
        ({"data": {"completeness": [1, 1, 0.5], "arrivals": 20, "emigrations": 5}}, [1165, 1330, 1660]),
        # By delays, the last deaths follow the rate of 100 in 1,100 + 1,250 years of life.
        ({"data": {"completeness": [1, 1, 0.5], "completeness_error": 0}}, [1150, 1300, 1700 - 1500 * 100 / 2350]),
        ({"data": {"arrivals": [0, 40, 10], "bad": BadYears(short=2003)}}, [1150, 1340, 1680 - 1510 * 100 / 2370]),
        ({"delay": 0.8, "reporting": 0.5}, [1200, 1400, 1600]),
        ({"reporting": 0.5, "data": {"bad": BadYears(step_in_reporting=True)}}, [1350, 1700, 2050]),
        ({"data": {"first": 1993, "deaths": NAN}}, [1130, 1260, 1390]),
        ({"data": {"deaths": 0}}, [1178, 1352.44, 1523.3912]),
        ({"data": {"deaths": NAN}, "mortality": 0.1}, [1090, 1171, 1243.9]),
        ({"data": {"deaths": NAN}, "options": {"values": {"mu_treated": 0.1}}}, [1090, 1171, 1243.9]),
        # A death rate from before treatment is not carried into it.
        ({"data": {"first": 1994, "deaths": [50, 50, NAN]}}, [1150, 1300, 1500 - 0.02 * 1400]),
        ({"data": {"bad": BadYears(short=2003)}}, [1150, 1300, 1600 - 1450 * 100 / (1100 + 1250)]),
        (
            {"data": {"length": 4, "deaths": [200, 50, 50, 50]}, "years": 5},
            [1000, 1150, 1300, 1450, 1750 - 1600 * 150 / (1100 + 1250 + 1400)],
        ),
        ({"data": {"deaths": [50, 1350.4, 0]}}, [1150, -0.4, 199.6]),
        ({"data": {"deaths": [50, 1351, 0]}}, [1150, NAN, NAN]),
        ({"options": {"diagnosed_at_start": None}}, [NAN] * 3),
        ({"options": {"diagnosed_at_start": None}, "data": {"first": 1990}}, [150, 300, 450]),
    ],
)
def test_the_diagnosed_who_are_alive_are_counted_from_the_reports(changes, expected):
    assert living(**changes) == pytest.approx(expected, nan_ok=True)


def care(treated, suppressed, deviation=0):
    counts = series(length=4, on_treatment=[5, treated, NAN, 5], virally_suppressed=[5, suppressed, 5, 5])
    found, notices = cascade(path(length=3, diagnosed=([900, 1600, 2500], deviation, 0)), counts)
    return found, said(notices)


def test_the_cascade_is_that_of_the_last_estimated_year_with_a_count_in_care():
    found, notices = care(1200, 900, deviation=160)
    assert (found.year, found.diagnosed.value, found._treated, found._suppressed, notices) == (2002, 0.8, 1200, 900, {})
    assert limits(found.treated) == pytest.approx(log_normal(0.75, 0.075))
    assert limits(found.suppressed) == (0.75, 0.75, 0.75)
    assert cascade(path(), series()) == (None, [])


@pytest.mark.parametrize(
    ("counts", "shares", "code"),
    [
        ((1600, 1600), [1, 1], None),
        ((1700, 850, 160), [1, 0.5], None),
        ((800, NAN), [0.5, None], None),
        ((0, 0), [0, None], None),
        ((1602, 801), [None, 0.5], "treated_exceed_diagnosed"),
        ((800, 801), [0.5, None], "suppressed_exceed_treated"),
    ],
)
def test_no_step_of_the_cascade_passes_the_one_before(counts, shares, code):
    found, notices = care(*counts)
    assert [share and share.value for share in (found.treated, found.suppressed)] == shares
    assert {name: message[:12] for name, message in notices.items()} == ({code: "In 2002 more"} if code else {})


@pytest.fixture
def tested(monkeypatch):
    """The backtest of a model that expects 100 diagnoses a year, with the fits that it asked for."""
    asked = []

    def run(deviation=0, **data):
        def fit(name, earlier, ahead):
            asked.append((name, earlier.years[-1], ahead))
            return path(length=len(earlier.years) + ahead, hiv_diagnoses=(100, deviation, 0))

        monkeypatch.setattr(backtest, "fit_model", fit)
        return backtest.backtest(SimpleNamespace(evidence=evidence(**data), detection=SimpleNamespace(name="staged")))

    monkeypatch.setattr(backtest, "trajectory", lambda found: found)
    run.asked = asked
    return run


def test_the_last_three_counts_are_held_back_and_judged(tested):
    low, high = poisson.interval(0.95, 100)
    for counts, inside in (([low, high, 50], True), ([low - 1, high + 1, 100], False)):
        rows = tested(length=8, hiv_diagnoses=[100] * 5 + counts, completeness=[1] * 7 + [0.5])
        assert [(row.year, row.hiv_diagnoses.value, row.observed, row.inside) for row in rows] == [
            (year, mean, seen, inside)
            for year, mean, seen in zip((2006, 2007, 2008), (100, 100, 50), counts, strict=True)
        ]
    assert tested.asked == [("staged", 2005, 3)] * 2


def test_the_backtest_passes_over_gaps_and_shocks_and_needs_eight_years(tested):
    assert tested(length=7) == ()
    rows = tested(deviation=500, hiv_diagnoses=[100] * 7 + [NAN, 100, NAN], bad=BadYears(shocks=(2007,)))
    assert [(row.year, row.inside) for row in rows] == [(2006, None), (2009, None)]
    assert tested.asked == [("staged", 2005, 4)]


def test_a_backtest_that_cannot_be_fitted_is_left_out(tested, monkeypatch):
    def fail(_fitted):
        raise ComputationError("No solution.")

    monkeypatch.setattr(backtest, "trajectory", fail)
    assert tested() == ()


@pytest.mark.parametrize(("completeness", "year"), [([1, 0.25], 2001), ([1, 0.96], 2002), (0.8, 2002)])
def test_the_cascade_is_not_that_of_a_part_year(completeness, year):
    assert cascade(path(length=2), series(length=2, on_treatment=1200, completeness=completeness))[0].year == year


def test_a_count_in_care_for_only_a_part_year_is_said_to_be_unused():
    counts = series(length=3, on_treatment=[NAN, NAN, 5], completeness=[1, 1, 0.5])
    found, notices = cascade(path(length=3), counts)
    assert found is None
    assert said(notices)["care_of_part_year"].startswith("People on treatment are counted only in 2003, which is not")
