"""Layouts that few offices use. Each holds the same people as a plain table."""

import pytest
from intake.small_tables import ALL, DEAD, LATE, MEN, WOMEN, YEARS, across, down, line, lines, lists

NOT_LATE = ALL - LATE
HIV = {"hiv_diagnoses": ALL}
WITH_LATE = HIV | {"late_diagnoses": LATE}


def rows(*columns):
    return [line(*cells) for cells in zip(*columns, strict=True)]


def beside(left, right):
    return lines(*(f"{a},,{b}" for a, b in zip(left.split("\n"), right.split("\n"), strict=True)))


def by_band(*bands):
    shares = [ALL // 4, ALL // 4, ALL // 4, ALL - 3 * (ALL // 4)]
    body = [line(y, band, own[i]) for i, y in enumerate(YEARS) for band, own in zip(bands, shares, strict=True)]
    return lines("Year,CD4,HIV diagnoses", *body)


def answers_under(question):
    table = {"Sex": [""] * 5, "Men": MEN, "Women": WOMEN, question: [""] * 5, "Yes": LATE, "No": NOT_LATE}
    return across(table, corner="Characteristic")


TABLES = {
    "years under no heading, after a code": (
        lines("Code,Zorp,HIV diagnoses", *rows(["B20"] * 5, YEARS, ALL)),
        HIV,
    ),
    "two tables across, side by side": (
        beside(
            across({"HIV diagnoses": ALL}, corner="Indicator", title=None),
            across({"Deaths": DEAD}, corner="Indicator", title=None),
        ),
        HIV | {"deaths": DEAD},
    ),
    "headings on three rows": (
        lines("Year,HIV diagnoses,,", ",Men,Women,Total", ",n,n,n", *rows(YEARS, MEN, WOMEN, ALL)),
        HIV,
    ),
    "a count by diagnosis and by report": (
        lines(
            "Year,HIV,HIV,Deaths",
            ",By year of report,By year of diagnosis,By year of report",
            *rows(YEARS, ALL + 9, ALL, DEAD),
        ),
        HIV | {"deaths": DEAD},
    ),
    "deaths after the columns of HIV": (
        lines(",HIV,,", "Year,Men,Women,Deaths", *rows(YEARS, MEN, WOMEN, DEAD)),
        HIV | {"deaths": DEAD},
    ),
    "AIDS that adds up to the diagnoses": (down("HIV diagnoses,HIV (not AIDS),AIDS", ALL, NOT_LATE, LATE), WITH_LATE),
    "two diseases under one heading": (
        lines(",HIV/AIDS,HIV/AIDS", "Year,HIV,AIDS", *rows(YEARS, ALL, LATE)),
        HIV | {"aids_diagnoses": LATE},
    ),
    "a code for each disease": (
        lines(
            "Year,Disease,Zorp,Cases",
            *rows(YEARS, ["HIV"] * 5, ["Z21"] * 5, ALL),
            *rows(YEARS, ["AIDS"] * 5, ["B24"] * 5, LATE),
        ),
        HIV | {"aids_diagnoses": LATE},
    ),
    "bands of CD4 in one column": (
        by_band("<200", "200-349", "350-499", "500+"),
        HIV
        | dict.fromkeys(["cd4_below_200", "cd4_200_349", "cd4_350_499"], ALL // 4)
        | {"cd4_500_plus": ALL - 3 * (ALL // 4)},
    ),
    **{f"yes and no under {text}": (answers_under(text), WITH_LATE) for text in ("AIDS at diagnosis", "With AIDS")},
    "a total in words beside a country": (across({"Peru": ALL, "Lima": MEN, "Cusco": WOMEN, "Total": ALL}), HIV),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_read_as_the_plain_one(reading, name):
    table, expected = TABLES[name]
    assert reading(table).counts == lists(**expected)


def test_the_title_may_give_the_only_year(reading):
    found = reading(lines("New HIV diagnoses in 2021", "Sex,Cases", "Men,251", "Women,147"))
    assert (found.years, found.diagnoses) == ([2021], [398])


def test_a_remark_beside_one_year_across_is_no_other_count(reading):
    found = reading(across({"Peru": ALL}, years=[*YEARS[:-1], "2022 January to June"]))
    assert found.counts == lists(hiv_diagnoses=ALL) | {"completeness": [1, 1, 1, 1, 0.5]}


def test_a_column_is_named_by_its_headings_together(reading):
    table = lines(",Zorp,Zorp", "Year,Blip,Quux", *rows(YEARS, ALL, DEAD))
    assert reading(table, columns={"hiv_diagnoses": "Zorp Blip"}).counts == lists(**HIV)


@pytest.mark.parametrize("heading", ["Deceased", "Dead", "Died", "Fallecidos", "Fallecidas", "Muertos", "Mortos"])
def test_the_dead_by_year_of_diagnosis_are_questioned(reading, heading):
    found = reading(down(f"HIV diagnoses,{heading}", ALL, DEAD, corner="Year of diagnosis"))
    assert f'"{heading}" was taken as the deaths in each year' in lines(*found.warned.values())


@pytest.mark.parametrize(
    ("heading", "is_a_count"), [*((h, False) for h in ("Index", "Row", "Fila", "Item", "Orden")), ("Zorp", True)]
)
def test_a_column_that_numbers_the_rows_is_no_count(reading, heading, is_a_count):
    found = reading(lines(f"{heading},Year,HIV diagnoses", *rows([3, 5, 8, 9, 12], YEARS, ALL)))
    assert found.counts == lists(**HIV)
    assert ("unused_columns" in found.warned) is is_a_count
