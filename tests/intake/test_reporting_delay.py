import numpy as np
import pandas as pd
import pytest

from contagio.intake.reader import read_surveillance


@pytest.mark.parametrize("extracted", ["2021-12-31", "2022-03-10", "2021-08-15"])
def test_exponential_delays_give_their_closed_form(extracted):
    random, mean, end = np.random.default_rng(1), 200, np.datetime64(extracted)
    diagnosed = np.datetime64("2012-01-01") + random.integers(3653, size=60_000)
    reported = diagnosed + random.exponential(mean, len(diagnosed)).astype(int)
    seen = reported <= end
    records = {"diagnosis_date": diagnosed[seen].astype(str), "report_date": reported[seen].astype(str)}
    series = read_surveillance(records).series
    waited = (end - np.arange("2021-01-01", "2022-01-01", dtype="datetime64[D]")).astype(int)
    assert series["completeness"][-1] == pytest.approx(np.mean(-np.expm1(-np.maximum(waited, 0) / mean)), rel=0.04)
    assert series["completeness"][0] == 1


@pytest.mark.parametrize("year", [1987, 1988, 1989, 1990])
def test_the_aids_reports_of_england_and_wales_are_foreseen(data, year):
    triangle = pd.read_csv(data / "surveillance" / "england_wales_aids_delay.csv")
    cases = triangle.loc[triangle.index.repeat(triangle["cases"])]
    diagnosed = 4 * cases["year"] + cases["quarter"] - 1
    reported = diagnosed + np.ceil(cases["delay_months_mid"] / 3).astype(int)
    known = reported // 4 <= year

    def quarters(numbers):
        return [f"{number // 4}-Q{number % 4 + 1}" for number in numbers[known]]

    series = read_surveillance({"diagnosis_date": quarters(diagnosed), "report_date": quarters(reported)}).series
    foreseen, eventual = (series["hiv_diagnoses"] / series["completeness"])[-1], (cases["year"] == year).sum()
    chance = np.sqrt((1 - series["completeness"][-1]) / series["hiv_diagnoses"][-1])
    assert abs(np.log(foreseen / eventual)) < 1.96 * np.hypot(series["completeness_error"][-1], chance)
    assert foreseen == pytest.approx(eventual, rel=0.15)


END = np.datetime64("2023-12-31")


def register(mean_delay=180, people=12_000, seed=2):
    """Simulated diagnoses of 2010 to 2023, as reported by its end."""
    random = np.random.default_rng(seed)
    diagnosed = END - random.integers(14 * 365, size=people)
    reported = diagnosed + random.exponential(mean_delay, people).astype(int)
    table = pd.DataFrame({"diagnosis_date": diagnosed.astype(str), "report_date": reported.astype(str), "cd4": 400})
    return table[reported <= END]


def share_of_the_last_year(mean_delay):
    return pytest.approx(1 + mean_delay / 365 * np.expm1(-365 / mean_delay), abs=0.04)


def with_reports(table, rows, date):
    return table.assign(report_date=table["report_date"].mask(rows, date))


def warned(found):
    return {notice.code for notice in found.notices}


RECORDS = register()
REPORTED, DIAGNOSED = RECORDS["report_date"], RECORDS["diagnosis_date"]


@pytest.mark.parametrize(
    ("rows", "date", "since"),
    [
        (REPORTED < "2021-03-01", "2021-03-01", "2021-04"),
        (REPORTED < "2016-06-15", "2016-06-15", "2016-07"),
        (REPORTED < "2021-07-01", None, "2021-07"),
        (DIAGNOSED < "2021", None, "2021-01"),
        (np.arange(len(RECORDS)) % 10 < 7, None, None),
    ],
    ids=["moved lately", "moved long ago", "kept since a report", "kept since a diagnosis", "blank at random"],
)
def test_blank_and_bulk_report_dates_are_no_delays(rows, date, since):
    found = read_surveillance(with_reports(RECORDS, rows, date))
    assert found.series["completeness"][-1] == share_of_the_last_year(180)
    assert found.series["completeness"][-4] > 0.99
    said = [str(line) for line in found.read_as if "report dates before" in str(line)]
    assert [since in line for line in said] == [True] * bool(since)
    assert ("report_dates_blank" in warned(found)) is (since is None)


@pytest.mark.parametrize(
    ("rows", "date"),
    [
        (REPORTED > "", "2023-12-31"),
        (REPORTED < "2022-06-01", "2022-06-01"),
        (REPORTED > "2021", None),
        (np.arange(len(RECORDS)) >= 49, None),
    ],
    ids=["the day of the extract", "moved too lately", "no longer kept", "too few"],
)
def test_report_dates_that_cannot_show_a_delay_are_said_to_be_unused(rows, date):
    found = read_surveillance(with_reports(RECORDS, rows, date))
    assert "report_dates_unused" in warned(found) - warned(read_surveillance(RECORDS))
    assert any("were not corrected for it, and may be too low" in str(notice.message) for notice in found.notices)
    assert not found.series.has("completeness")


def test_each_group_has_its_own_delay_unless_it_is_small():
    parts = {"Fast": register(15), "Slow": register(180), "Small": register(15, people=200)}
    table = pd.concat(own.assign(region=name) for name, own in parts.items())
    apart = read_surveillance(table, by="region")
    whole = read_surveillance(table).series["completeness"][-1]
    for name, share in (("Fast", share_of_the_last_year(15)), ("Slow", share_of_the_last_year(180)), ("Small", whole)):
        picked = read_surveillance(table, where={"region": name})
        assert picked.series["completeness"][-1] == apart.groups[name]["completeness"][-1] == share
        assert ("delay_of_whole_file" in warned(picked)) is (name == "Small")
    assert [str(n.message)[-8:] for n in apart.notices if n.code == "delay_of_whole_file"] == ['"Small".']
    slow = apart.groups["Slow"]["completeness"][-1]
    assert f'In "Slow", about {slow:.0%} of the diagnoses of 2023 have been reported.' in map(str, apart.read_as)


@pytest.mark.parametrize("cut", ["2023-06-30", "2023-09-30", "2023-08-15", "2023-12-31"])
@pytest.mark.parametrize("mean_delay", [5, 90])
def test_diagnoses_may_be_cut_before_reports_are(cut, mean_delay):
    table = register(mean_delay)
    series = read_surveillance(table[table["diagnosis_date"] <= cut]).series
    days = np.arange("2023-01-01", "2024-01-01", dtype="datetime64[D]")
    reported = -np.expm1(-((END - days).astype(int) + 1) / mean_delay) * (days <= np.datetime64(cut))
    assert series["completeness"][-1] == pytest.approx(reported.mean(), abs=0.02)


def test_reports_by_year_leave_room_for_a_part_year():
    years_only = RECORDS.assign(report_date=REPORTED.str[:4])
    whole, half = (read_surveillance(own).series for own in (years_only, years_only[DIAGNOSED < "2023-07"]))
    assert half["completeness"][-1] == pytest.approx(whole["completeness"][-1] / 2, abs=0.01)


def test_a_region_that_stopped_reporting_counts_in_the_share_of_all():
    north, south = register(15, seed=3), register(15, seed=4)
    table = pd.concat([north.assign(region="N"), south[south["report_date"] < "2023"].assign(region="S")])
    found = read_surveillance(table, by="region")
    assert found.series["completeness"][-1] == pytest.approx(0.96 / 2, abs=0.03)
