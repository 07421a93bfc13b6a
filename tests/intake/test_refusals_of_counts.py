"""Each refusal of a table of counts names its place and the values that it is about."""

import pytest
from intake.small_tables import (
    ALL,
    DEAD,
    LATE,
    MEN,
    WOMEN,
    YEARS,
    A,
    B,
    C,
    across,
    but,
    down,
    lacking,
    lines,
    long,
    workbook,
)

PLAIN = down("HIV", ALL)
BY_SEX = long("Sex,HIV", {"Men": MEN, "Women": WOMEN})
TWO_TABLES = lines(down("HIV", MEN, title="Men"), "", down("HIV", WOMEN, title="Women"))
CELL = "data.csv, row 4, column"

FAULTY = {
    "a slip in a year": (
        down("HIV", ALL, years=but(YEARS, y2020="20x0")),
        f'{CELL} A: "20x0" is not a year from 1950 to 2100',
    ),
    "five digits among years": (down("HIV", ALL, years=but(YEARS, y2020=20201)), f'{CELL} A: "20201" is not a year'),
    "a slip in a year across": (
        across({"Peru": ALL}, years=but(YEARS, y2022="202x")),
        'row 2, column F: "202x" is not a year',
    ),
    "a count with no year": ("Year,HIV\n2018,40\n2019,50\n,60", f'{CELL} A: "" is not a year'),
    "a thirteenth month": ("Year,Month,HIV\n2020,1,5\n2020,2,6\n2020,13,7", f'{CELL} B: "13" is not a month'),
    "a fifth quarter": ("Year,Quarter,HIV\n2020,1,5\n2020,2,6\n2020,5,7", f'{CELL} B: "5" is not a month'),
    "a negative count": (down("HIV", but(ALL, y2020=-1)), f"{CELL} B: A count cannot be negative"),
    "a huge count": (down("HIV", but(ALL, y2020=10**9 + 1)), f"{CELL} B: A count cannot be above 1,000,000,000"),
    "no completeness": (down("HIV,completeness", ALL, [1, 1, 0, 1, 1]), f"{CELL} C: Completeness must be above 0"),
    "too complete": (down("HIV,completeness", ALL, [1, 1, 1.1, 1, 1]), f"{CELL} C: Completeness must be above 0"),
    "too old": (down("HIV,Mean age", ALL, [30, 100, 101, 30, 30]), f"{CELL} C: A mean age must be between"),
    "too young": (down("HIV,Mean age", ALL, [30, 0, -1, 30, 30]), f"{CELL} C: A mean age must be between"),
    "no population": (down("HIV,Population", ALL, 0 * ALL), "row 2, column C: The population must be above 0"),
    "a share over all": (down("HIV,Late (%)", ALL, [20, 100, 101, 20, 20]), f"{CELL} C: A share cannot be above"),
    "a spilled row": (down("HIV", but(ALL, y2020="1,431")), "data.csv, row 4: This row has 3 cells under 2 headings"),
    "a year twice": (
        down("HIV", ALL, years=but(YEARS, y2020=2019)),
        f"{CELL} B: 2019 appears twice: here and at data.csv, row 3, column B",
    ),
    "a row twice": ("Year,HIV\n2018,4\n2019,5\n2019,5", f"{CELL} B: 2019 appears twice"),
    "a month twice": ("Month,HIV\n2020-02,4\n2020-03,5\n2020-03,6", f"{CELL} B: 2020-03 appears twice"),
    "two columns of diagnoses": (
        down("HIV cases,New HIV cases", ALL, MEN),
        'row 2, column C: More than one column could be hiv_diagnoses: "HIV cases", "New HIV cases"',
        "{'hiv_diagnoses': 'HIV cases'}",
    ),
    "two columns of the late": (
        down("HIV,Late,Late cases", ALL, LATE, B),
        'could be late_diagnoses: "Late", "Late cases"',
        "{'late_diagnoses': 'Late'}",
    ),
    "two columns of AIDS deaths": (
        down("HIV,AIDS deaths,Muertes por sida", ALL, DEAD, B),
        "could be deaths",
        "{'deaths': 'AIDS deaths'}",
    ),
    "two tables that differ": (
        lines(PLAIN, "", down("VIH", but(ALL, y2020=430))),
        "row 11, column B: Two tables give different counts for 2020",
        f"here and at {CELL} B",
        "where={'table': '1'}",
    ),
    "a part above its whole": (
        down("HIV,Traced", ALL, but(LATE, y2019=405, y2020=432)),
        f'{CELL} C: In 2020, "Traced" counts more people than "HIV"',
    ),
    "more late than diagnosed": (
        down("HIV,late_diagnoses", ALL, but(LATE, y2020=432)),
        f"{CELL} C: In 2020",
        "add hiv_excludes_aids=True",
    ),
    "more measured than diagnosed": (
        down("HIV,cd4_measured", ALL, but(MEN, y2020=432)),
        f'{CELL} C: In 2020, "cd4_measured"',
    ),
    "bands above their whole": (
        down("HIV,CD4 200-349,CD4 350-499", ALL, MEN, but(WOMEN, y2020=144)),
        'In 2020, "CD4 350-499 + CD4 200-349" counts more people than "HIV"',
    ),
    "a total below its parts": (
        across({"Total": B, "Men": MEN, "Women": WOMEN}, "Sex"),
        "row 4, column B: This count is larger than the total that should hold it (data.csv, row 3, column B)",
    ),
    "a running total that falls": (
        down("Cumulative HIV", [100, 200, 190, 300, 400]),
        f'{CELL} B: "Cumulative HIV" is a running total, but it falls in 2020.',
    ),
    "no AIDS beside HIV without it": (
        down("Cases", ALL, title="HIV without AIDS"),
        '"Cases" leaves out people with AIDS',
        "{'hiv_diagnoses': 'Cases'}",
    ),
    "headings alone": ("Year,HIV", "data.csv: There are headings but no rows"),
    "years alone": ("Year,HIV\n2018,\n2019,", "data.csv: There are headings but no rows"),
    "prose": ("Dear colleague\nthe table follows", "data.csv: No headings were found"),
    "no years": ("Region,HIV\nNorth,40\nSouth,50", 'data.csv: No years were found. The headings are: "Region", "HIV"'),
    "only spans": (
        across({"Peru": [40, 50]}, years=["2010-2014", "2015-2019"]),
        "data.csv: No count of diagnoses is for a single year",
    ),
    "only rates": (down("HIV rate", LATE), 'data.csv: The numbers under "HIV rate" are rates'),
    "only shares": (down("HIV (%)", LATE), 'data.csv: The numbers under "HIV (%)" are shares'),
    "only AIDS": (down("AIDS,Deaths", LATE, DEAD), "data.csv: The file has AIDS cases and no HIV diagnoses"),
    "only deaths": (down("Deaths,Tests", DEAD, ALL), 'Its counts are: "Deaths", "Tests". Add the number'),
    "only the living": (down("Living with HIV", ALL), 'Its counts are: "Living with HIV". Add the number'),
    "only tests": (down("HIV tests", ALL), 'Its counts are: "HIV tests". Add the number'),
    "positive tests": (down("HIV positive tests", ALL), "{'hiv_diagnoses': 'HIV positive tests'}"),
    "infections": (down("New HIV infections", ALL), "{'hiv_diagnoses': 'New HIV infections'}"),
    "an unknown word": (
        down("Zorp,HIV zorp,AIDS", B, ALL, LATE),
        'are: "Zorp", "HIV zorp", "AIDS".',
        "{'hiv_diagnoses': 'HIV zorp'}",
    ),
    "nobody": (down("HIV", 0 * ALL), "every year is missing or zero"),
    "all withheld": (
        down("HIV,AIDS", ["<5"] * 5, LATE),
        "every year is missing or zero",
        '"<5" (data.csv, row 2, column B)',
    ),
    "a doubtful total": (
        across({"Valverde": ALL + 4, "A": A, "B": B, "C": C}),
        '"Valverde" includes people from the other rows of "Area"',
        "where={'Area': 'Valverde'}",
        "add='Area'",
    ),
    "a revised table": (
        lines(down("HIV", MEN, title="Original"), "", down("HIV", ALL, title="Revised")),
        'the same years: "Original", "Revised"',
        "where={'table': '1'}",
        "add='table'",
    ),
    "a revised sheet": (
        workbook({"Draft": down("HIV", MEN), "Final": PLAIN}),
        'the same years: "Draft", "Final"',
        "sheet='Draft'",
    ),
    "two sheets with unknown names": (
        workbook({"Zorp": down("HIV", MEN), "Blip": PLAIN}),
        'the same years: "Zorp", "Blip"',
    ),
    "two sheets that differ": (
        workbook({"Sheet1": down("HIV", MEN), "Sheet2": PLAIN}),
        "different counts for 2018",
        "sheet='Sheet1'",
    ),
    "a count merged down": (
        workbook({"S": PLAIN}, lambda sheet: sheet.merge_range("B3:B4", 836)),
        "row 3, column B: One count is merged over the cells B3:B4",
    ),
    "a count merged across": (
        workbook({"S": across({"Peru": ALL})}, lambda sheet: sheet.merge_range("C3:D3", 836)),
        "row 3, column C: One count is merged over the cells C3:D3",
    ),
}

MISTAKEN = {
    "an unknown role": (
        PLAIN,
        {"columns": {"death": "HIV"}},
        '"death" is not a column that contagio uses. Did you mean "deaths"?',
    ),
    "an absent heading": (
        PLAIN,
        {"columns": {"deaths": "Zorp"}},
        'data.csv: There is no column "Zorp". The headings are: "HIV", "Year".',
    ),
    "doing without diagnoses": (PLAIN, {"columns": {"hiv_diagnoses": ""}}, "HIV diagnoses cannot be left out"),
    "groups where none are": (PLAIN, {"by": "Sex"}, 'data.csv: There is no column "Sex", nor any other'),
    "other groups": (BY_SEX, {"by": "Zone"}, 'data.csv: There is no column of groups called "Zone". There are: "Sex".'),
    "picking from no column": (BY_SEX, {"where": {"Zone": "A"}}, 'called "Zone". There are: "Sex", "Year".'),
    "adding no column": (BY_SEX, {"add": "Zone"}, 'called "Zone"'),
    "an absent value": (
        BY_SEX,
        {"where": {"Sex": "Womn"}},
        'data.csv: No row has "Womn" under "Sex". Did you mean "Women"?',
    ),
    "an absent heading of strata": (
        down("HIV men,HIV women", MEN, WOMEN),
        {"where": {"sex": "womn"}},
        'No row has "womn" under "sex". Did you mean "women"?',
    ),
    "an absent year": (across({"Peru": ALL}), {"where": {"year": 1999}}, 'No row has "1999" under "year"'),
    "values that never meet": (
        long("Sex,HIV", {"Men": MEN, "Women": but(WOMEN, y2018=None)}),
        {"where": {"Sex": "Women", "Year": 2018}},
        "meets every",
    ),
    "an absent table": (
        TWO_TABLES,
        {"where": {"table": "3"}},
        'There is no table "3". The tables are: "1: Men", "2: Women".',
    ),
    "no AIDS to add": (PLAIN, {"hiv_excludes_aids": True}, "needs a count of AIDS cases"),
    "yearly counts as running totals": (
        PLAIN,
        {"cumulative": True},
        'row 3, column B: "HIV" is a running total, but it falls in 2019, 2021–2022.',
    ),
}


@pytest.mark.parametrize("name", FAULTY)
def test_a_faulty_table_is_refused(refusal, name):
    table, *parts = FAULTY[name]
    message = refusal(table)
    assert not lacking(message, *parts), message


@pytest.mark.parametrize("name", MISTAKEN)
def test_a_request_that_does_not_fit_the_table_is_refused(refusal, name):
    table, options, words = MISTAKEN[name]
    assert words in refusal(table, **options)


def test_every_faulty_formula_is_named_at_once(refusal):
    message = refusal(down("HIV,AIDS", but(ALL, y2021="#REF!"), but(LATE, y2019="#DIV/0!")))
    assert message.index("row 3, column C") < message.index("row 5, column B")


def test_only_a_late_column_is_offered_the_remedy_for_aids(refusal):
    assert "excludes" not in refusal(down("HIV,Traced", LATE, ALL))
