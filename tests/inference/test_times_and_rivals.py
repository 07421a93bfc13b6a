"""Calendars, repeated rows, and limits that claim no more than the data do."""

import calendar
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import poisson
from support import codes, holds

from contagio import InputError, Model, compare, fit

MONTHS = [(year, month) for year in (2020, 2021) for month in range(1, 13)]


def rate(table, unit=None, b=100, **more):
    model = Model(initial={"I": 0}, parameters={"b": b}, flows={"new": "-> I : b"}, time_unit=unit)
    given = {"count": {"n": "new"}, "estimate": {"b": (0.01, 1e5)}, "bootstrap": 0, "workers": 1} | more
    return fit(model, table, **{key: value for key, value in given.items() if value is not None})


@pytest.mark.parametrize(
    ("times", "unit", "expected"),
    [
        ({"year": range(2010, 2020)}, "month", 25),
        ({"Año": range(2010, 2020)}, "Días", 300 / 365.25),
        ({"date": [f"{year}-12-31" for year in range(2010, 2020)]}, "mo", 25),
        ({"date": [f"{year}-07-01" for year in range(2010, 2020)]}, "yr", 300),
        ({"date": [f"01/{month:02}/{year}" for year, month in MONTHS]}, "months", 300),
        ({"date": [f"{month:02}/01/{year}" for year, month in MONTHS]}, "años", 3600),
        ({"mes": [100 * year + month for year, month in MONTHS]}, "year", 3600),
        ({"year": [y for y, _m in MONTHS], "month": [calendar.month_abbr[m] for _y, m in MONTHS]}, "quarter", 900),
        ({"month": [f"{year}-{month:02}" for year, month in MONTHS]}, "day", 24 * 300 / 731),
        ({"fecha": range(44_197, 44_260, 7)}, "week", 300),
        ({"week": range(1, 9)}, "day", 300 / 7),
        ({"t": range(1, 9)}, "generation", 300),
    ],
)
def test_times_convert_through_the_time_unit(times, unit, expected):
    assert rate(pd.DataFrame(times).assign(n=300), unit).parameters["b"].value == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("times", "unit", "cause"),
    [
        ([f"01/{month:02}/2021" for month in range(1, 13)], "month", "day/month or month/day"),
        ([f"{month:02}/01/2021" for month in range(1, 13)], "month", "day/month or month/day"),
        ([2019, 2020, 2021], "m", "no known length"),
        (["2019", "2020-03", "2020-04"], "month", "not a date like the others"),
    ],
)
def test_ambiguous_times_are_refused(times, unit, cause):
    with pytest.raises(InputError, match=cause):
        rate(pd.DataFrame({"date": times, "n": 300}), unit)


def test_dates_in_a_model_with_no_unit_are_questioned():
    assert "time_unit_assumed" in codes(rate({"date": ["2019-12-31", "2020-12-31"], "n": [5, 6]}))
    assert "time_unit_assumed" not in codes(rate({"date": ["2019-12-30", "2019-12-31"], "n": [5, 6]}))


def test_replicates_all_count():
    times, counts = np.array([1, 1, 2, 2]), np.array([10, 14, 22, 18])
    result = rate({"t": times, "n": counts}, count=None, observe={"n": "I"})
    likelihood = lambda b: poisson.logpmf(counts, b * times).sum()  # noqa: E731
    limits = [brentq(lambda b: likelihood(b) - likelihood(64 / 6) + 1.920729, 64 / 6, end) for end in (1, 50)]
    found = result.parameters["b"]
    assert (found.value, found.low, found.high) == pytest.approx((64 / 6, *limits), rel=1e-4)
    assert result.log_likelihood == pytest.approx(likelihood(64 / 6))
    assert rate({"t": times, "n": counts, "replicate": [1, 2, 1, 2]}).parameters["b"].value == pytest.approx(16)


@pytest.mark.parametrize(
    "labels", [["men", "women"] * 2, ["observable_Cumulative", "observable_Active"] * 2, [1, 2] * 2]
)
def test_series_one_under_another_are_not_replicates(labels):
    with pytest.raises(InputError, match="more than one series"):
        rate({"group": labels, "t": [1, 1, 2, 2], "n": [10, 14, 22, 18]})


def test_a_row_with_a_time_is_data_whatever_its_note_says(write):
    result = rate(write("note,t,n\nmean of two labs,1,10\ncumulative error mended,2,20\n,3,60\nTotal,,90\n"))
    assert result.parameters["b"].value == pytest.approx(30)
    assert "totals_left_out" in codes(result)


def test_a_fitted_schedule_is_not_dropped_in_silence():
    assert "schedule_dropped" in codes(rate({"t": [1, 2], "n": [0, 12]}, b={"steps": [[0, 0], [1, 10]]}))


def test_the_limits_and_the_draws_hold_both_of_two_optima():
    flows = {"new": "A -> B : k1 * A", "aids": "B -> : k2 * B"}
    model = Model(initial={"A": 5000, "B": 0}, parameters={"k1": 1, "k2": 1}, flows=flows, infected=["B"])
    left = 5000 * (0.5 * np.exp(-0.1 * np.arange(16)) - 0.1 * np.exp(-0.5 * np.arange(16))) / 0.4
    table, given = {"t": range(1, 16), "n": -np.diff(left).round()}, {"count": {"n": "aids"}, "workers": 1}
    result = fit(model, table, estimate={"k1": (0.01, 2), "k2": (0.02, 3)}, bootstrap=40, **given)
    each = [
        fit(model, table, estimate={"k1": a, "k2": b}, bootstrap=0, **given)
        for a, b in permuted((0.01, 0.2), (0.25, 2))
    ]
    assert not any(one.other_optima for one in each)
    found = result.parameters["k1"]
    assert (found.low, found.high) == pytest.approx((each[0].parameters["k1"].low, each[1].parameters["k1"].high), 1e-3)
    assert not found.identifiable
    assert sorted([found.value, result.other_optima[0].values["k1"]]) == pytest.approx([0.1, 0.5], rel=0.01)
    assert "several_optima" in codes(result)
    infections = compare(
        result.model, {"scenario": {"name": "x", "changes": {"parameter": "k1", "times": 1}}}, 2
    ).baseline.infections
    assert all(holds(infections, 5000 * (1 - math.exp(-2 * k))) for k in (0.1, 0.5))


def permuted(first, second):
    return (first, second), (second, first)


@pytest.mark.long
def test_a_limit_stands_though_another_unknown_rests_on_its_bound(data):
    folder = data.parent / "cases" / "models" / "profile"
    ranges = {"R0": (1, 20), "gamma": (0.05, 0.5), "I": (100, 10_000)}
    found = fit(folder / "m.toml", folder / "d.csv", observe={"ill": "I"}, estimate=ranges, bootstrap=0).parameters
    assert (found["I"].low, found["I"].high) == pytest.approx((970.4, 1028.7), abs=0.1)
    assert [(found[name].low, found[name].high) for name in ("R0", "gamma")] == [(None, None)] * 2


def test_a_limit_that_only_another_range_sets_is_none():
    model = Model(initial={"X": 0}, parameters={"a": 1, "k": 1}, equations={"X": "a * k * exp(-k * t)"})
    table = {"t": [1, 2, 3, 4], "n": [10, 21, 29, 40]}
    found = fit(model, table, observe={"n": "X"}, estimate={"a": (1, 1e6), "k": (0.01, 5)}, bootstrap=0).parameters["a"]
    assert found.high is None
    assert 25 < found.low < 60


@pytest.mark.long
@settings(max_examples=5)
@given(
    st.sampled_from([("month", 12), ("semanas", 365.25 / 7), ("day", 365.25)]),
    st.permutations(range(6)),
    st.floats(-3, 6),
)
def test_a_fit_does_not_depend_on_units_scale_or_order(unit, order, size):
    def fitted(name, per_year, rows, people):
        model = Model(initial={"X": 900 * people}, parameters={"k": 1}, flows={"out": "X -> : k * X"}, time_unit=name)
        table = pd.DataFrame({"year": range(2015, 2021), "n": [170, 128, 111, 85, 77, 56]}).iloc[rows]
        ranges = {"k": (0.01 / per_year, 2 / per_year), "X": (100 * people, 1e4 * people)}
        found = fit(model, table, count={"n": f"out / {people!r}"}, estimate=ranges, bootstrap=0, workers=1)
        return [per_year * getattr(found.parameters["k"], part) for part in ("value", "low", "high")]

    assert fitted(*unit, list(order), 10**size) == pytest.approx(fitted("year", 1, list(range(6)), 1.0), rel=1e-3)


@pytest.mark.parametrize(
    ("times", "cause"),
    [({"year": ["2006-07", "2007-08", "2008-09"]}, "span two years"), ({"week": [51, 52, 1, 2]}, "column of years")],
)
def test_times_that_run_into_the_next_year_are_not_misplaced(times, cause):
    with pytest.raises(InputError, match=cause):
        rate(pd.DataFrame(times).assign(n=30), "year")


def test_a_year_that_is_written_only_once_holds_for_the_rows_under_it(write):
    table = write("year,month,n\n2020,11,30\n,12,30\n2021,1,30\n,2,30\n")
    assert rate(table, "year", time="month").parameters["b"].value == pytest.approx(360)


def test_each_replicate_counts_over_its_own_periods():
    table = {"t": [2, 4, 6, 3, 6, 9], "replicate": [1, 1, 1, 2, 2, 2], "n": [20, 30, 25, 35, 40, 36]}
    assert rate(table).parameters["b"].value == pytest.approx(186 / 15)


@pytest.mark.long
def test_what_a_product_determines_keeps_its_limits_in_a_comparison():
    model = Model(initial={"I": 0}, parameters={"k": 1, "q": 1}, flows={"new": "-> I : k * q"}, infected=["I"])
    ranges = {"k": (5.5, 100), "q": (0.5, 2)}
    found = fit(model, {"t": [1, 2, 3], "n": [9, 10, 11]}, count={"n": "new"}, estimate=ranges, workers=1)
    infections = compare(
        found.model, {"scenario": {"name": "x", "changes": {"parameter": "k", "times": 1}}}, 3
    ).baseline.infections
    assert (infections.low, infections.high) == pytest.approx((20, 41), abs=3)


@pytest.mark.parametrize("start", [None, "2021-01-03", "2021-01-04"])
@pytest.mark.parametrize("heading", ["week_starting", "Inicio de semana", "period start"])
def test_dates_that_begin_their_periods(heading, start):
    weeks = pd.DataFrame({heading: pd.date_range("2021-01-04", periods=6, freq="7D").astype(str), "n": 700})
    found = rate(weeks, "day", time=heading, start=start)
    assert found.parameters["b"].value == pytest.approx(100)
    assert found.series["n"].time.tolist() == [7, 14, 21, 28, 35, 42]


def test_a_first_period_that_time_0_cuts_short_is_named():
    assert "first_period" in codes(rate({"t": [1, 8, 15], "n": [700] * 3}))
    assert "first_period" not in codes(rate({"t": [7, 14, 21], "n": [700] * 3}))


def test_years_and_months_run_together_are_dates_under_any_heading():
    table = {"period": [100 * year + month for year, month in MONTHS], "n": [300] * 24}
    assert rate(table, "year", time="period").parameters["b"].value == pytest.approx(3600)


@pytest.mark.parametrize("start", ["2023-03-05", "2023-W09"])
@pytest.mark.parametrize(
    "weeks", [{"week": [f"2023-W{n}" for n in (10, 11, 12)]}, {"year": [2023] * 3, "week": [10, 11, 12]}]
)
def test_a_week_ends_on_its_sunday(weeks, start):
    found = rate(weeks | {"n": [700] * 3}, "day", time="week", start=start)
    assert found.series["n"].time.tolist() == [7, 14, 21]
    assert "2023-03-05" in " ".join(str(notice.message) for notice in found.warnings)


def test_refits_to_counts_that_are_all_zero_give_no_limits():
    found = rate({"t": [1, 2, 3, 4], "n": [0] * 4}, estimate={"b": (0, 100)}, bootstrap=40)
    assert found.parameters["b"].high == pytest.approx(1.920729 / 4, rel=1e-3)
    assert found.bootstrap["b"].high is None
    assert found.model._entries["undetermined"]["b"][-1]["b"] == pytest.approx(found.parameters["b"].high)


@pytest.mark.parametrize("heading", ["yearweek", "year_week", "año_semana", "YYYYWW", "period"])
@pytest.mark.parametrize("weeks", [(202050, 202051, 202052, 202053, 202101, 202102), tuple(range(202110, 202116))])
def test_packed_weeks_under_any_heading(tmp_path, heading, weeks):
    _fits_a_weekly_decay(tmp_path, heading, weeks)


def test_packed_weeks_that_could_be_months_follow_their_heading(tmp_path):
    _fits_a_weekly_decay(tmp_path, "yearweek", range(202101, 202107))


def _fits_a_weekly_decay(tmp_path, heading, weeks):
    model, data = tmp_path / "m.toml", tmp_path / "d.csv"
    model.write_text('time_unit = "week"\n[initial]\nX = 1000\n[parameters]\nk = 0.5\n[flows]\nout = "X -> : k * X"\n')
    rows = (f"{week},{round(1000 * math.exp(-0.1 * time))}" for time, week in enumerate(weeks, 1))
    data.write_text("\n".join([f"{heading},n", *rows]), encoding="utf-8")
    found = fit(model, data, time=heading, observe={"n": "X"}, estimate={"k": (0, 1)})
    assert found.parameters["k"].value == pytest.approx(0.1, rel=0.01)


def weekly(*spans):
    weeks = [(year, week) for year, first, last in spans for week in range(first, last + 1)]
    return pd.DataFrame(weeks, columns=["year", "week"]).assign(n=70)


@pytest.mark.parametrize(
    ("spans", "origin", "is_epidemiological"),
    [
        ([(2014, 51, 53), (2015, 1, 2)], "2014-12-13", True),
        ([(2015, 51, 52), (2016, 1, 2)], "2015-12-19", True),
        ([(2015, 51, 53), (2016, 1, 2)], "2015-12-13", False),
        ([(2014, 51, 52), (2015, 1, 2)], "2014-12-14", False),
        ([(2020, 51, 53), (2021, 1, 2)], "2020-12-13", False),
    ],
)
def test_weeks_follow_the_calendar_that_fits_them(spans, origin, is_epidemiological):
    result = rate(weekly(*spans), "day")
    said = " ".join(str(notice.message) for notice in result.warnings)
    assert result.parameters["b"].value == pytest.approx(10, rel=1e-6)
    assert f"end of {origin}" in said
    assert ("epidemiological" in said) is is_epidemiological


def test_a_start_is_in_the_same_calendar_of_weeks():
    result = rate(weekly((2014, 51, 53), (2015, 1, 2)), "day", start="2014-W50")
    assert result.parameters["b"].value == pytest.approx(10, rel=1e-6)


def test_a_week_that_no_calendar_has_is_refused():
    with pytest.raises(InputError, match="week 53 in 2017"):
        rate(weekly((2017, 51, 53), (2018, 1, 2)), "day")


@pytest.mark.parametrize("heading", ["Week starting", "week ending", "Inicio de semana", "Week of"])
def test_the_edge_of_a_week_is_a_heading_of_times(heading):
    table = {heading: ["2021-01-04", "2021-01-11", "2021-01-18"], "n": [70] * 3}
    assert rate(table, "day").parameters["b"].value == pytest.approx(10, rel=1e-6)


@pytest.mark.parametrize("as_cell", [str, pd.Timestamp])
def test_times_of_day_are_refused_where_they_would_matter(as_cell):
    def table(*times):
        return {"date": [as_cell(f"2021-01-{time}") for time in times], "n": [5] * len(times)}

    for times, unit in ((("01 12:00", "02 00:00", "02 12:00"), "day"), (("01 08:00", "02 20:00"), "hour")):
        with pytest.raises(InputError, match="Times of day"):
            rate(table(*times), unit)
    for times, is_said in ((("01 08:00", "02 20:00"), True), (("01 08:00", "02 08:00"), False)):
        result = rate(table(*times), "day")
        assert result.parameters["b"].value == pytest.approx(5, rel=1e-6)
        assert any("times of day" in str(notice.message) for notice in result.warnings) is is_said


def test_a_narrow_interval_is_shown_with_the_digits_that_it_needs():
    table = {"t": [1, 2], "n": [1e11, 1e11]}
    summary = repr(rate(table, b=1e11, estimate={"b": (1e10, 1e12)}, family="poisson"))
    # The limits are 1.96 / sqrt(2e11) of the value away.
    assert "b = 1e+11 (9.999956e+10 to 1.000004e+11)" in " ".join(summary.split())


@pytest.mark.parametrize(
    ("heading", "labels", "unit", "expected"),
    [
        ("week", [f"2020-{week:02}" for week in range(1, 13)], "day", 10),
        ("Semana", [f"{week:02}/2020" for week in range(10, 20)], "day", 10),
        ("quarter", ["2020-1", "2020-2", "2020-3", "2020-4"], "year", 280),
        ("quarter", [2020.1, 2020.2, 2020.3, 2020.4, 2021.1], "year", 280),
        ("quarter", ["2020-03", "2020-06", "2020-09"], "year", 280),
        ("time", ["2020-1", "2020-2", "2021-1"], "year", 140),
        ("month", ["2020-1", "2020-2", "2020-3", "2020-4"], "year", 840),
    ],
)
def test_a_year_with_a_number_is_read_by_its_heading(heading, labels, unit, expected):
    assert rate(pd.DataFrame({heading: labels, "n": 70}), unit).parameters["b"].value == pytest.approx(expected)


def test_first_days_under_month_stand_for_their_months():
    table = {"month": ["2021-01-01", "2021-02-01", "2021-03-01"], "n": [310, 280, 310]}
    assert rate(table, "day", start="2020-12").parameters["b"].value == pytest.approx(10, rel=1e-6)


def test_a_month_written_as_a_decimal_is_refused():
    with pytest.raises(InputError, match="a year with a fraction"):
        rate({"month": [2020.09, 2020.1, 2020.11], "n": [5, 5, 5]}, "day")


def test_a_profile_is_no_narrower_for_freeing_the_date_of_a_campaign():
    flows = {"cure": "I -> R : (0.05 + k * (t > T) * (t < T + 0.25)) * I"}
    model = Model(initial={"I": 1000, "R": 0}, parameters={"k": 1, "T": 7.5}, flows=flows)
    table = {"t": range(1, 21), "n": [37, 53, 34, 42, 44, 36, 35, 245, 25, 18, 26, 18, 16, 13, 14, 18, 19, 16, 12, 17]}
    result = fit(model, table, count={"n": "cure"}, estimate={"k": (0.2, 4), "T": (1, 19)}, bootstrap=0)
    fixed = fit(model, table, count={"n": "cure"}, estimate={"k": (0.2, 4), "I": (500, 2000)}, bootstrap=0)
    assert "fit_not_smooth" in codes(result) - codes(fixed)
    found = result.parameters["k"]

    def likelihood(k, start):
        times = np.arange(21)
        left = 1000 * np.exp(-0.05 * times - k * np.clip(times - start, 0, 0.25))
        return poisson.logpmf(table["n"], -np.diff(left)).sum()

    rates = np.linspace(1, 2, 201)
    profile = np.array([max(likelihood(k, start) for start in np.linspace(6.9, 7.9, 41)) for k in rates])
    inside = rates[profile > profile.max() - 1.92]
    assert (found.low, found.high) == pytest.approx((inside[0], inside[-1]), rel=0.03)
