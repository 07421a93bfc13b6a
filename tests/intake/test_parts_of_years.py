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


def noted(last="2023", title=None, note=None):
    return lines(title, "Year,HIV diagnoses", "2020,400", "2021,410", "2022,390", f"{last},400", note and f'\n"{note}"')


def placed(text):
    return noted(note=f"Note: {text}"), noted("2023*", note=f"* {text}"), noted(title=f'"HIV diagnoses. {text}"')


@pytest.mark.parametrize(
    "text",
    [
        "Population estimates as of 30 June 2023",
        "Deaths are only available to June 2023",
        "Until June 2023, confirmation was by Western blot",
        "AIDS diagnoses for 2023 are to June only",
        "Los casos de sida de 2023 son hasta junio",
        "HIV testing was reduced from April to June 2023",
    ],
)
def test_a_note_on_something_else_does_not_shorten_a_year(reading, text):
    for table in placed(text)[: 2 if "," in text else 3]:
        found = reading(table)
        assert "completeness" not in found.counts
        assert text[-20:] in found.warned["note_not_applied"]


@pytest.mark.parametrize(
    ("text", "months"),
    [
        ("Data as of 30 June 2023", 6),
        ("Cases diagnosed January 2018 to June 2023", 6),
        ("Datos preliminares hasta septiembre de 2023", 9),
        ("Data for the first three quarters of 2023", 9),
        ("No data for October to December 2023", 9),
        ("Datos hasta el tercer trimestre de 2023", 9),
        ("Datos al III trimestre de 2023", 9),
        ("Data to Q3 2023", 9),
        ("Data through the 2nd quarter of 2023", 6),
        ("2023: primer cuatrimestre", 4),
        ("2023 covers 9 months", 9),
        ("Excludes December 2023", 11),
        ("Data for April to June 2023", 3),
        ("Financial year July to June 2023", None),
    ],
)
def test_a_note_on_the_counts_gives_the_fraction_of_a_year(reading, text, months):
    for table in placed(text):
        assert reading(table).counts.get("completeness", [None])[-1] == (months and pytest.approx(months / 12))


@pytest.mark.parametrize(
    "title",
    [
        "HIV diagnoses and deaths to June 2023",
        '"Peru, 1990 to June 2023"',
        "HIV in Peru (to June 2023)",
        "Casos de VIH en población general a junio 2023",
    ],
)
def test_a_title_may_name_the_place_and_other_counts(reading, title):
    assert reading(noted(title=title)).counts["completeness"][-1] == 0.5


def test_a_column_of_notes_shortens_a_year_if_all_its_rows_agree(reading):
    def table(*notes):
        rows = (f"2023,{region},100,{note}" for region, note in zip("AB", notes, strict=True))
        return lines("Year,Region,HIV diagnoses,Notes", "2022,A,200,", "2022,B,190,", *rows)

    assert reading(table("to June", "to June")).counts["completeness"] == [1, 0.5]
    assert "note_not_applied" in reading(table("to June", "")).warned


@pytest.mark.parametrize("title", ["HIV diagnoses January to June of each year", "Casos de VIH enero-junio 2020-2023"])
def test_a_part_of_every_year_is_refused(reading, refusal, title):
    assert "only part of each year" in refusal(noted(title=title))
    assert reading(noted(title="HIV diagnoses January to December 2020-2023")).diagnoses[-1] == 400


@pytest.mark.parametrize(("last", "share"), [(11, 1), (5, 5 / 12)])
def test_a_small_office_has_rows_only_for_months_with_somebody(reading, last, share):
    months = [(y, m) for y in YEARS for m in range(1, 13) if (y + m) % 3 and (y, m) <= (2022, last)]
    found = reading(lines("Year,Month,HIV diagnoses", *(f"{y},{m},2" for y, m in months)))
    assert found.counts["completeness"] == [1, 1, 1, pytest.approx(share)]
    assert "absent_periods_empty" in found.warned
    busy = reading(lines("Year,Month,HIV diagnoses", *(f"{y},{m},5" for y, m in months)))
    assert busy.counts["completeness"][0] == pytest.approx(8 / 12)


@pytest.mark.parametrize("months", [range(1, 13), (1, 4, 7, 10)])
def test_dates_moved_to_the_first_of_their_period_do_not_stop_early(reading, months):
    dates = [f"{year}-{month:02}-01,North," for year in YEARS for month in months] * 30
    assert "completeness" not in reading(records(dates)).counts
    to_june = [date for date in dates if date < "2022-07"]
    assert reading(records(to_june)).counts["completeness"][-1] == pytest.approx(181 / 365)


def test_a_last_year_with_no_days_is_not_one_day_long(reading):
    assert "completeness" not in reading(records(daily("2021-12-31"), ["2022-01-01,North,"] * 300)).counts


def test_a_year_with_no_records_in_a_busy_register_is_missing(reading):
    found = reading(records([row for row in daily("2023-12-31") if not row.startswith("2022")]))
    assert found.diagnoses == [365, None, 365]


@pytest.mark.parametrize(
    ("table", "is_questioned"),
    [
        (noted("2023 YTD"), True),
        (noted(note="Note: 2023 has some weeks only"), True),
        (noted(note="Note: data for 2023 may change"), False),
        (noted(title="HIV diagnoses January 2020 to December 2023"), False),
        (noted(title="Casos de VIH en población general"), False),
    ],
)
def test_a_hint_of_a_part_year_that_gives_no_fraction_is_quoted(reading, table, is_questioned):
    found = reading(table)
    assert "completeness" not in found.counts
    assert found.warned.keys() - {"not_enough_to_estimate", "few_years"} == (
        {"note_not_applied"} if is_questioned else set()
    )


def test_the_year_to_date_with_its_month(reading):
    found = reading(noted(note="Note: 2023 year to date (November)"))
    assert found.counts["completeness"][-1] == pytest.approx(11 / 12)


def test_a_title_is_quoted_in_its_own_words(reading):
    assert 'says "junio 2023"' in reading(noted(title="Casos de VIH 2020 - junio 2023")).warned["partial_year"]


def test_a_tiny_office_may_have_a_year_with_nobody(reading):
    rows = [f"{year},{month},1" for year in (2018, 2019, 2021, 2022) for month in (2, 7, 11)]
    assert reading(lines("Year,Month,HIV diagnoses", *rows)).diagnoses == [3, 3, 0, 3, 3]


@pytest.mark.parametrize(("last", "is_questioned"), [(6, True), (10, False)])
def test_a_few_records_that_end_early_are_questioned(reading, last, is_questioned):
    dates = [f"{y}-{m:02}-{m + 3:02},North," for y in YEARS for m in range(1, 13) if (y, m) <= (2022, last)]
    found = reading(records(dates))
    assert "completeness" not in found.counts
    assert ("may_stop_early" in found.warned) is is_questioned


def test_a_year_that_only_one_group_lacks_is_said_of_that_group(reading):
    south = [row.replace("North", "South") for row in daily("2023-12-31") if not row.startswith("2022")]
    found = reading(records(daily("2023-12-31"), south), by="region")
    assert found.groups == {"North": [365] * 3, "South": [365, None, 365]}
    assert found.warned["missing_value"].startswith('"South": No record was diagnosed in 2022')


def test_a_year_that_every_group_lacks_is_said_once(reading):
    north = [row for row in daily("2023-12-31") if not row.startswith("2022")]
    found = reading(records(north, [row.replace("North", "South") for row in north]), by="region")
    assert found.warned["missing_value"] == "No record was diagnosed in 2022, so those counts were taken as missing."


@pytest.mark.parametrize("heading", ["Month", "Mes"])
def test_months_written_as_six_digits(reading, heading):
    assert reading(table(heading, [f"{{y}}{month:02}" for month in range(1, 13)])).diagnoses == [120] * 4


@pytest.mark.parametrize("heading", ["Periodo", "Periodo epidemiológico"])
def test_numbered_periods_of_no_stated_length_are_asked_about(reading, refusal, heading):
    content = table(f"Año,{heading}", numbered("{y},#", 13))
    assert f'"{heading}" numbers parts of a year' in refusal(content)
    assert reading(content, add=heading).diagnoses == [130] * 4


@pytest.mark.parametrize(
    "note",
    [
        "Nota: datos de 2023 hasta septiembre. Fuente: Boletín 2024.",
        "Data for 2023 are to September; data for 2022 were revised.",
        "Data for 2023 are to September, and data for 2022 were revised.",
        "2021 data should be read with caution due to COVID-19. 2023 data are to 30 September.",
        "Note: 2023 data cover January to September. 2021 data should be read with caution.",
    ],
)
def test_a_note_that_goes_on_to_other_years_still_shortens_its_own(reading, note):
    assert reading(noted(note=note)).counts["completeness"] == [1, 1, 1, 0.75]


def test_a_note_on_part_of_the_first_year_is_quoted(reading):
    found = reading(noted(note="Los datos de 2020 incluyen solo desde julio."))
    assert "was not taken to shorten 2020" in found.warned["note_not_applied"]


@pytest.mark.parametrize("label", ["2023 (meta)", "2023 (proyección)", "2023 target", "2023 (projected)"])
def test_a_target_is_no_count(reading, label):
    found = reading(noted(label))
    assert found.years == [2020, 2021, 2022]
    assert "gives 2023 as a target or a projection" in found.warned["projected_year"]


def test_a_note_that_may_call_a_year_a_projection_is_quoted(reading):
    found = reading(noted(note="Note: the figure for 2023 is a projection from the first months."))
    assert found.years[-1] == 2023
    assert "The count of 2023 was taken as observed" in found.warned["projected_year"]


@pytest.mark.parametrize(
    ("north", "south", "is_applied"),
    [
        ("North,2023,180", "South,2023,46*", False),
        ("North,2023,180", "South,2023*,46", False),
        ("North,2023,180", "South*,2023,46", False),
        ("North,2023*,90", "South,2023*,46", True),
        ("North,2023,90*", "South,2023,46*", True),
    ],
)
def test_a_footnote_on_one_row_does_not_shorten_the_others(reading, north, south, is_applied):
    rows = ["Region,Year,HIV diagnoses", "North,2022,190", "South,2022,95", north, south, "", "* Data to June 2023"]
    found = reading(lines(*rows))
    assert found.counts.get("completeness") == ([1, 0.5] if is_applied else None)
    assert ("note_not_applied" in found.warned) != is_applied


def test_a_comment_on_a_target_leaves_the_count_in(reading):
    assert reading(noted("2023 (meta cumplida)")).years[-1] == 2023
