"""Tables by month, quarter and other parts of a year."""

import numpy as np
import pytest
from intake.small_tables import lines

YEARS = (2019, 2020, 2021, 2022)


def table(heading, labels, cells=lambda year, index: 10, headings="HIV diagnoses"):
    rows = (f"{text.format(y=y)},{cells(y, index)}" for y in YEARS for index, text in enumerate(labels))
    return lines(f"{heading},{headings}", *rows)


def numbered(pattern, count):
    return [pattern.replace("#", f"{n:02}" if count > 12 else str(n)) for n in range(1, count + 1)]


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("Quarter ending", ["Mar {y}", "Jun {y}", "Sep {y}", "Dec {y}"]),
        ("Period", ["{y}-01", "{y}-04", "{y}-07", "{y}-10"]),
        ("Period", ["Jun {y}", "Dec {y}"]),
        ("Year ending", ["Dec {y}"]),
        ("Cuatrimestre", numbered("{y}-#", 3)),
        ("Bimestre", numbered("{y}-#", 6)),
        ("Año,Cuatrimestre", numbered("{y},#", 3)),
        ("Año,Bimestre", numbered("{y},#", 6)),
    ],
)
def test_parts_that_fill_their_years(reading, heading, labels):
    found = reading(table(heading, labels))
    assert found.diagnoses == [10 * len(labels)] * 4
    assert set(found.counts.get("completeness", [1])) == {1}


@pytest.mark.parametrize(
    ("heading", "labels", "share"),
    [
        ("Month", ["Mar {y}", "Jun {y}", "Sep {y}", "Dec {y}"], "33%"),
        ("Periodo", numbered("{y}-#", 6), "50%"),
        ("Periodo epidemiológico", numbered("{y}-#", 13), "33%"),
    ],
)
def test_parts_that_fill_no_year_are_refused(refusal, heading, labels, share):
    assert f"No year has rows for more than {share} of it" in refusal(table(heading, labels))


def test_means_over_quarters_are_weighted(reading):
    def cells(year, quarter):
        return "250,46,0.5" if quarter == 3 else "50,30,1"

    found = reading(table("Quarter", numbered("{y} Q#", 4), cells, "HIV diagnoses,Mean age,completeness"))
    assert found.counts["mean_age"] == [40] * 4
    assert found.counts["completeness"] == pytest.approx([400 / 650] * 4)


@pytest.mark.parametrize("sent", [1, 2, 3])
def test_quarters_that_a_large_region_has_not_sent_are_missing(reading, sent):
    rows = [f"{year} Q{q},North,300" for year in YEARS for q in range(1, 5)]
    rows += [f"{year} Q{q},South,200" for year in YEARS for q in range(1, 5) if year < 2022 or q <= sent]
    found = reading(lines("Quarter,Region,HIV diagnoses", *rows))
    assert (found.diagnoses[-1], found.counts["completeness"][-1]) == (500 * sent, sent / 4)
    assert 'Rows for "South" are lacking in 2022, so those periods' in found.warned["strata_absent"]
    assert f"in 2022 is {sent / 4:.0%}." in found.warned["partial_year"]


@pytest.mark.parametrize(("usual", "share"), [(10, 0.75), (9, 1)])
def test_zeros_at_the_end_of_a_busy_year_are_months_to_come(reading, usual, share):
    def cells(year, month):
        return "0,0" if (year, month) >= (2022, 9) else f"{usual},2"

    found = reading(table("Month", numbered("{y}-#", 12), cells, "HIV diagnoses,AIDS cases"))
    assert [own[-1] for own in found.counts.values()] == [9 * usual, 18, share]
    assert ("still to come" in found.said) is (share < 1)


@pytest.mark.parametrize(
    ("diagnosed", "late", "not_late"),
    [("2020-05", "2020-08", "2020-09"), ("2020-Q3", "2020-Q4", "2021-Q1"), ("2020", "2020", "2021")],
)
def test_aids_is_late_by_whole_periods_where_dates_have_no_day(reading, diagnosed, late, not_late):
    found = reading(lines("id,diagnosis_date,aids_date", f"P,{diagnosed},{late}", f"Q,{diagnosed},{not_late}"))
    assert found.counts["late_diagnoses"] == [1]
    assert "Some dates have no day" in found.said


def test_zeros_at_the_end_of_one_busy_count_make_it_missing(reading):
    def cells(year, quarter):
        return "150,0" if (year, quarter) >= (2022, 2) else "150,22"

    found = reading(table("Quarter", numbered("{y} Q#", 4), cells, "HIV diagnoses,Deaths"))
    assert found.counts == {"hiv_diagnoses": [600] * 4, "deaths": [88, 88, 88, None], "completeness": [1] * 4}
    assert "the count for 2022 covers other months than the diagnoses" in found.said


@pytest.mark.parametrize(
    ("remark", "share"), [("(Q1-Q3)", 0.75), ("H1", 0.5), ("(9 months)", 0.75), ("(Jul-Dec)", 0.5)]
)
def test_a_remark_that_is_only_a_span(reading, remark, share):
    found = reading(lines("Year,HIV diagnoses", "2020,400", "2021,410", f"2022 {remark},300"))
    assert found.counts["completeness"] == [1, 1, share]


def daily(last, region="North", deaths_until=None):
    """A diagnosis on each day from 2021, and a death on each tenth."""
    days = np.arange(np.datetime64("2021-01-01"), np.datetime64(last) + 1)
    deaths = np.arange(np.datetime64("2022-01-01"), np.datetime64(deaths_until or last) + 1, 10)
    return [f"{day},{region},{deaths[i] if i < len(deaths) else ''}" for i, day in enumerate(days)]


def records(*rows):
    return lines("diagnosis_date,region,death_date", *(row for own in rows for row in own))


@pytest.mark.parametrize("slips", [["2022-12-06"], ["2023-03-01"], ["2022-10-01", "2022-12-06", "2025-01-01"], []])
def test_a_mistyped_date_does_not_lengthen_the_last_year(reading, slips):
    found = reading(records(daily("2022-06-30"), [f"{day},North," for day in slips]))
    assert (found.diagnoses, found.counts["completeness"]) == ([365, 181], [1, pytest.approx(181 / 365)])
    assert ("stray_dates" in found.warned) is bool(slips)
    assert "undated_cases" not in found.warned


@pytest.mark.parametrize(("until", "deaths"), [("2022-06-30", 19), ("2022-12-31", None)])
def test_deaths_that_run_past_the_diagnoses_are_no_count_for_that_part_year(reading, until, deaths):
    assert reading(records(daily("2022-06-30", deaths_until=until))).counts["deaths"] == [0, deaths]


def test_a_region_whose_records_stop_early_has_its_own_part_year(reading):
    table = records(daily("2022-12-31"), daily("2022-06-30", "South"))
    assert reading(table, where={"region": "South"}).counts["completeness"][-1] == pytest.approx(181 / 365)
    assert "completeness" not in reading(table, where={"region": "North"}).counts
    apart = reading(table, by="region")
    assert apart.counts["completeness"][-1] == pytest.approx((365 + 181) / 730)
    assert 'In "South", about 50% of the diagnoses of 2022' in apart.warned["partial_year"]
    assert "North" not in apart.warned["partial_year"]
