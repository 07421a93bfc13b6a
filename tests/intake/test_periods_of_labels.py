"""Headings and labels of time, and the years that their rows add up to."""

import datetime

import pytest
from intake.small_tables import ALL, YEARS, B, across, but, down, lines

from contagio.intake.remarks import months_covered
from contagio.intake.times import Scope, first_month, names_a_period, read_whens, time_unit, unit_of_labels

UNITS = {
    "year": "Year; Years; Yr; Año; Años; Anio; Anno; Année; Jahr; Jaar; Diagnosejahr; Meldejahr; yearpos; "
    "Year of diagnosis; Period (year)",
    "quarter": "Quarter; Trimestre; Qtr; Quartal",
    "half": "Semester; Semestre; Half",
    "month": "Month; Mes; Mois; Monat; Mese; Month number",
    "week": "Week; Semana; SE; Semaine; Woche",
    "date": "Date; Fecha; Data; Period; Periodo; Période; Time; Tiempo; Datum; Year and month",
    None: "Year of birth; Año de nacimiento; Ano de nascimento; Year of arrival; Año de llegada; Date updated; "
    "Fecha de actualización; Extract date; 15-24 years; Cases this year; Year rate; Year %; Cumulative year; "
    "Year total; Tests this year; Number this year; Number on date; Age in years; Edad en años; Region",
}
MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


@pytest.mark.parametrize("unit", UNITS)
def test_the_unit_of_a_heading(unit):
    headings = UNITS[unit].split("; ")
    assert {text: time_unit(text) for text in headings} == dict.fromkeys(headings, unit)


def test_a_text_of_over_sixty_characters_is_not_about_time():
    assert [time_unit("Year ".ljust(length, "z")) for length in (60, 61)] == ["year", None]
    assert [names_a_period("2020 ".ljust(length, "z")) for length in (60, 61)] == [True, False]


def test_cells_that_look_like_periods():
    periods = [
        1950.0,
        2100.0,
        "2020",
        "2020*",
        "FY2020",
        "2020 (to June)",
        "2020 prelim",
        "2019/20",
        "2020-Q1",
        "03/31/2020",
    ]
    others = [1949.0, 2101.0, 2020.5, "202003", "2010 Cases", "Jan", None]
    assert list(filter(names_a_period, periods + others)) == periods


@pytest.mark.parametrize(
    ("scope", "labels"),
    [
        (Scope.PERIOD, "2020; Año 2020; 2020a; 2020 1/; 2020, provisional; January to June 2020"),
        (Scope.TOTAL, "Total; All years"),
        (
            Scope.OTHER_YEARS,
            "1985-1999; 1985-99; 1985 to 1999; <2000; Before 2000; 2000 and earlier; 1999 y anteriores; Hasta 1999; "
            "Unknown; Sin fecha; No date; Sin año; 9999",
        ),
        (Scope.UNREADABLE, "20x0; Zorp; 1900"),
    ],
)
def test_what_a_label_among_years_covers(scope, labels):
    labels = labels.split("; ")
    assert {text: read_whens([text])[0].scope for text in labels} == dict.fromkeys(labels, scope)


@pytest.mark.parametrize(
    ("labels", "periods"),
    [
        ("1999/00 2000/01", [(1999, 1, 12), (2000, 1, 12)]),
        ("2010-11 2011-12", [(2010, 1, 12), (2011, 1, 12)]),
        ("2010-11 2010-12 2011-11 2011-12", [(2010, 11, 1), (2010, 12, 1), (2011, 11, 1), (2011, 12, 1)]),
        ("2009-10 2011-12", [(2009, 10, 1), (2011, 12, 1)]),
        ("2019-12-31 2020-12-31", [(2019, 1, 12), (2020, 1, 12)]),
        ("2020-06-30 2020-12-31", [(2020, 1, 6), (2020, 7, 6)]),
        ("2020-03-31 2020-06-30", [(2020, 1, 3), (2020, 4, 3)]),
        ("01/02/2020 01/03/2020", [(2020, 2, 1), (2020, 3, 1)]),
        ("02/01/2020 03/01/2020", [(2020, 2, 1), (2020, 3, 1)]),
        ("2020-05-31", [(2020, 1, 12)]),
        ("2020-05-01 2020-05-08 2020-05-15", [(2020, 5, 1)] * 3),
    ],
)
def test_labels_settle_one_another_as_year_month_and_length(labels, periods):
    assert [when.period[:3] for when in read_whens(labels.split())] == periods


@pytest.mark.parametrize(
    ("unit", "firsts"),
    [
        ("month", {"Marzo": 3, 12.0: 12, "2020-05": 5, 13.0: None}),
        (
            "quarter",
            {
                "Q2": 4,
                "Jul-Sep": 7,
                "2020-05": 4,
                "First": 1,
                "Primer": 1,
                "Second": 4,
                "Segundo": 4,
                "Third": 7,
                "Tercer": 7,
                "Fourth": 10,
                "Cuarto": 10,
                "Quarto": 10,
                5.0: None,
                0.0: None,
            },
        ),
        ("half", {"S1": 1, "S2": 7, "Jul-Dec": 7, 3.0: None}),
        ("week", {"SE 2": 1, 28.0: 7, 53.0: 12, 54.0: None, "1 to 4": None}),
    ],
)
def test_the_first_month_of_a_part(unit, firsts):
    assert {cell: first_month(cell, unit) for cell in firsts} == firsts


def test_labels_that_name_the_parts_of_a_year():
    units = {
        "Ene,Feb,Total,Unknown": "month", "Jan-Mar,Apr-Jun": "quarter", "Jan-Jun,Jul-Dec": "half", "Q1,Q2": "quarter",
        "1T,2T": "quarter", "I trim,II trim": "quarter", "S1,S2": "half", "First half,Second half": "half",
        "Jan,Total": None, "Jan,Lima": None, "Jan-Feb,Mar-Apr": None, "Q1,Q5": None,
    }  # fmt: skip
    assert {labels: unit_of_labels(labels.split(",")) for labels in units} == units


def test_the_months_that_a_remark_covers():
    months = {
        "January to June": 6, "enero-septiembre": 9, "hasta el 31 de marzo": 3, "até agosto de 2022": 8,
        "hasta la semana 26": 6, "SE 1-13": 3, "week 53": 12, "primer semestre": 6, "al 28/02/2022": 2,
        "as of 09/30/2022": 9, "al 31/01/2022": 1, "al 31/12/2022": 12, "al 27/02/2022": None, "al 31/13/2022": None,
        "as of March 2023": None, "provisional": None, "Q1-Q3": 9, "T2 a T3": 6, "to Q3": 9, "Q1 only": 3, "2022 H1": 6,
        "S2": 6, "weeks 14-39": 6, "first 6 months": 6, "9 meses": 9, "3 quarters": 9, "Jul-Dec": 6,
        "July to December": 6, "from October": 3, "Q3-Q1": None, "Q7": None,
        "to June, as of September": 6, "1 January to 30 September, excluding duplicates": 9, "to June may change": 6,
        "excludes November and December": 10, "July to June": None,
        "CD4 within 3 months of diagnosis": None,
    }  # fmt: skip
    assert {remark: months_covered(remark, 2022) for remark in months} == months


def weeks(count, each):
    return lines(
        *(f"2020,{week},{each}" for week in range(1, 53)), *(f"2021,{week},{each}" for week in range(1, count + 1))
    )


PARTS = {
    "months across": (f"Year,{MONTHS}\n2020{',10' * 12}\n2021,5,6,7", [120, 18], [1, 0.25]),
    "numbered months across": (f"Year,1,2,3,4,5,6,7,8,9,10,11,12\n2020{',10' * 12}\n2021,5,6,7", [120, 18], [1, 0.25]),
    "months down and years across": ("Month,2020,2021\nJan,5,6\nFeb,7,8\nMar,9,11", [21, 25], [0.25, 0.25]),
    "quarters under years": (",2020,,,,2021\nArea,Q1,Q2,Q3,Q4,Q1\nPeru,11,22,33,44,55", [110, 55], [1, 0.25]),
    "a year written once": ("Year,Half,Cases\n2020,1,5\n,2,6\n2021,1,7", [11, 7], [1, 0.5]),
    "quarters in an outline": ("Year,Cases\n2020,30\nQ1,10\nQ2,20\n2021,70\nQ1,30\nQ2,40", [30, 70], [1, 0.5]),
    "a total beyond its quarters": ("Year,Q1,Q2,Total\n2020,10,20,60\n2021,30,40,150", [60, 150], [1, 1]),
    "a total of ten": ("Year,Q1,Q2,Total\n2020,10,20,60\n2021,4,6,10", [60, 10], [1, 0.5]),
    "a total of nine": ("Year,Q1,Q2,Total\n2020,10,20,60\n2021,4,5,9", [60, 9], [1, 1]),
    "an unknown quarter": (
        "Year,Quarter,Cases\n2020,1,5\n2020,2,6\n2020,3,1\n2020,99,2\n2021,1,7\n2021,0,1\n2022,1,3\n2022,Unknown,1",
        [14, 8, 4],
        [0.75, 0.25, 0.25],
    ),
    "months beside their quarter": ("Year,Quarter,Month,Cases\n2020,1,1,5\n2020,1,2,6\n2020,1,3,7", [18], [0.25]),
    "a date beside its year": ("Year,Date,Cases\n2020,2020-03-31,5\n2020,2020-06-30,6", [11], [0.5]),
    "busy weeks": (f"Year,Week,Cases\n{weeks(13, 5)}", [260, 65], [1, 0.25]),
    "a week short of a quarter": (f"Year,Week,Cases\n{weeks(12, 5)}", [260, 60], [1, 12 / 52]),
    "quiet weeks": (f"Year,Week,Cases\n{weeks(12, 4)}", [208, 48], [1, 0.25]),
    "totals that start again": ("Year,Half,Cumulative cases\n2020,1,50\n2020,2,90\n2021,1,40", [90, 40], [1, 0.5]),
    "totals that run on": (
        "Year,Half,Cumulative cases\n2020,1,50\n2020,2,90\n2021,1,150\n2021,2,190\n2022,1,230",
        [90, 100, 40],
        [1, 1, 0.5],
    ),
}


@pytest.mark.parametrize("name", PARTS)
def test_parts_are_added_into_years(reading, name):
    table, diagnoses, completeness = PARTS[name]
    found = reading(f"New HIV diagnoses\n{table}")
    assert (found.years[0], found.diagnoses) == (2020, diagnoses)
    assert found.counts["completeness"] == pytest.approx(completeness)


def test_each_kind_of_count_is_made_up_in_its_own_way(reading):
    found = reading(
        "Year,Half,HIV,AIDS,On ART,Mean age\n2020,1,50,5,700,30\n2020,2,60,6,690,34\n"
        "2021,1,40,4,720,31\n2021,2,45,,730,33"
    )
    assert found.counts == {
        "hiv_diagnoses": [110, 85],
        "aids_diagnoses": [11, None],
        "on_treatment": [690, 730],
        "mean_age": pytest.approx([(50 * 30 + 60 * 34) / 110, (40 * 31 + 45 * 33) / 85]),
        "completeness": [1, 1],
    }


@pytest.mark.parametrize(
    ("table", "last"),
    [
        (down("HIV", ALL, title="HIV diagnoses from 2018 to September 2022"), 0.75),
        (down("HIV", ALL, title="HIV diagnoses 2018 - March 2022"), 0.25),
        (down("HIV", ALL, notes="Note: 2022 runs to June"), 0.5),
        (down("HIV", ALL, notes="Note: data to June 2023"), None),
        (down("HIV", ALL, years=but(YEARS, y2022="2022b"), notes="b/ Hasta marzo"), 0.25),
        (across({"Peru": ALL}, years=but(YEARS, y2022="2022 (Jan-Jun)")), 0.5),
        (down("HIV,completeness", ALL, [1, 1, 1, 1, 0.4], notes="Note: 2022 runs to June"), 0.4),
        (down("HIV,completeness", ALL, [1, None, 1, 1, 1], notes="Note: 2022 runs to June"), 0.5),
        (down("HIV,Completeness (%)", ALL, [100, 100, 100, 100, 80]), 0.8),
        (down("HIV", ALL, notes="2022 (to June),190"), None),
    ],
    ids=range(10),
)
def test_the_share_of_the_last_year(reading, table, last):
    found = reading(table)
    assert (found.diagnoses, found.counts.get("completeness")) == (list(ALL), last and [1, 1, 1, 1, last])


def test_the_series_runs_from_the_first_case_to_the_last_diagnosis(reading):
    found = reading(down("HIV,AIDS,Deaths", [None, None, 30, 40, None], [None, 5, 6, 7, 8], B))
    assert (found.years, found.diagnoses) == ([2019, 2020, 2021], [None, 30, 40])


def labels_of(pattern, parts):
    """All of 2019, and the first half of 2020."""
    return [pattern.format(y=y, n=n) for y, last in ((2019, parts), (2020, parts // 2)) for n in range(1, last + 1)]


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("Quarter", labels_of("{y}-{n}", 4)),
        ("Trimestre", labels_of("{n:02}/{y}", 4)),
        ("Trimestre", labels_of("{y}-{n:02}-01", 12)[::3]),
        ("Trimestre", ["2019-I", "2019-II", "2019-III", "2019-IV", "2020-I", "2020-II"]),
        ("Periodo", labels_of("{y}-{n}", 4)),
        ("Semestre", labels_of("{y}-{n}", 2)),
        ("Periodo", labels_of("{y}-{n}", 2)),
        ("Semana", labels_of("{y}-{n:02}", 52)),
        ("Periodo", labels_of("{y}-{n:02}", 52)),
        ("Periodo", labels_of("{y}-{n}", 12)),
    ],
)
def test_a_year_with_the_number_of_a_half_a_quarter_or_a_week(reading, heading, labels):
    found = reading("\n".join([f"{heading},hiv_diagnoses", *(f"{text},10" for text in labels)]))
    assert found.diagnoses == [len(labels) * 20 / 3, len(labels) * 10 / 3]
    assert found.counts["completeness"] == pytest.approx([1, 0.5], abs=0.01)


def test_numbered_quarters_beside_a_column_of_years(reading):
    rows = [f"{text[:4]},{text},10" for text in labels_of("{y}-{n}", 4)]
    assert reading("\n".join(["Year,Quarter,hiv_diagnoses", *rows])).counts["completeness"] == [1, 0.5]


def test_quarters_that_excel_took_for_months():
    cells = [datetime.date(2020, quarter, 1) for quarter in (1, 2, 3, 4)]
    assert [when.period.month for when in read_whens(cells, "Quarter")] == [1, 4, 7, 10]
    assert [when.period.month for when in read_whens(cells[::3], "Quarter")] == [1, 4]
