"""Which lines of a sheet are titles, headings, rows and notes, and how large a sheet may be."""

import pytest
from intake.small_tables import ALL, LATE, MEN, WOMEN, YEARS, A, B, C, across, but, down, lines, lists, workbook

from contagio.base import limits
from contagio.intake.blocks import find_blocks
from contagio.intake.sheet import Kind, sheet_of
from contagio.tables.reading import load

BODY = "Year,HIV,AIDS\n2018,40,4\n2019,50,5"


@pytest.fixture
def sheet(write):
    def of(text):
        [[grid]] = load(write(text), None).files.values()
        return sheet_of(grid)

    return of


@pytest.mark.parametrize(
    ("kind", "cells"),
    [
        (Kind.NUMBER, "7|123456|83 (20%)"),
        (Kind.PERIOD, "2020|2020-03-31 10:15|2020-Q1"),
        (Kind.MARK, "<5|<20|-|#REF!"),
        (Kind.TEXT, "<21|Unknown|Desconocido|Ignorado|S|U|NE|NC|SD|ND|NI|NV|None|%|(%)|#|AB-12345|Notes"),
        (
            Kind.NOTE,
            "* Provisional|(a) Provisional|1/ Provisional|Source: register|Fuente: MINSA|Nota. Provisional|"
            "Updated in May",
        ),
    ],
)
def test_the_kind_of_a_cell(sheet, kind, cells):
    cells = cells.split("|")
    kinds = sheet(lines("Label,Cell", *(f"row,{cell}" for cell in cells))).kinds[1:, 1]
    assert dict(zip(cells, kinds, strict=True)) == dict.fromkeys(cells, kind)


@pytest.mark.parametrize(
    ("above", "headings"),
    [
        (",,Cases", [0, 1]),
        (",,Cases\n", [2]),
        (",,a b c d e f g h i", [0, 1]),
        (",,a b c d e f g h i j", [1]),
        (",,Cases 2018 to 2019", [1]),
        ("Cases", [1]),
        (",Cases,Cases", [0, 1]),
        ("Cases,Lima,Peru", [1]),
        ("Year,Cases,Cases", [0, 1]),
        ("Source: register,Lima,Peru", [1]),
    ],
)
def test_a_line_above_the_headings_is_a_heading_or_a_title(sheet, above, headings):
    found = sheet(lines(above, BODY))
    [block] = find_blocks(found)
    assert [found.grid.numbers[row] - 1 for row in block.headings] == headings


@pytest.mark.parametrize(
    ("between", "notes", "titles"),
    [
        ("Source: register\nSouth", ["Source: register"], ["South"]),
        ("Provisional\n\nSouth", ["Provisional"], ["South"]),
        ("\nCoast\n\nSouth", [], ["Coast", "South"]),
        ("Coast\nSouth", [], ["Coast", "South"]),
    ],
)
def test_lines_between_tables_go_to_the_right_one(sheet, between, notes, titles):
    first, second = find_blocks(sheet(lines("Report", "North", BODY, between, BODY, "The end")))
    assert (first.titles, first.notes) == (["Report", "North"], notes)
    assert (second.inherited, second.titles, second.notes) == (["Report"], titles, ["The end"])


@pytest.mark.parametrize("word", ["continued", "cont.", "continuación", "continúa", "continuação"])
def test_a_continued_table_is_one_table(sheet, word):
    [block] = find_blocks(sheet(lines(BODY, f"Table 1 ({word})", "Year,HIV,AIDS\n2020,60,6")))
    assert len(block.rows) == 3


def test_undated_figures_above_a_table_are_among_its_titles(sheet):
    [block] = find_blocks(sheet(lines("Report,Edition", "Pages,3", "", BODY)))
    assert block.titles == ["Report, Edition", "Pages, 3"]


def test_a_row_of_placeholders_heads_no_table(sheet):
    [block] = find_blocks(sheet(across({"A": A, "B": ["pending"] * 5, "C": C})))
    assert len(block.rows) == 3


@pytest.mark.parametrize(
    "table",
    [
        down("HIV,AIDS", ALL, LATE, corner=""),
        down("HIV,AIDS", ALL, LATE).replace(",", "   "),
        down("HIV,AIDS", ALL, LATE).replace("\n", "\n,N,N\n", 1),
        down("HIV,AIDS", ALL, LATE, title=",HIV and AIDS,HIV and AIDS"),
        down("HIV,AIDS", ALL, LATE, title=",HIV/AIDS,HIV/AIDS"),
        down("HIV,AIDS", ALL, LATE).replace("2020", "* A remark\n2020"),
    ],
    ids=[
        "no heading of years",
        "spaces",
        "units below",
        "under both diseases",
        "under either disease",
        "a note among rows",
    ],
)
def test_plain_counts_in_other_frames(reading, table):
    assert reading(table).counts == lists(hiv_diagnoses=ALL, aids_diagnoses=LATE)


def test_aids_under_hiv_diagnoses_is_aids_at_diagnosis(reading):
    found = reading(down("Total,AIDS", ALL, LATE, title=",HIV diagnoses,HIV diagnoses"))
    assert found.counts == lists(hiv_diagnoses=ALL, late_diagnoses=LATE)


def test_aids_by_a_stage_code_beside_diagnoses(reading):
    assert reading(down("HIV,Stage 3", ALL, LATE)).counts == lists(hiv_diagnoses=ALL, aids_diagnoses=LATE)


def test_words_beside_one_year_across_are_a_remark(reading):
    found = reading(across({"Peru": ALL}, years=but(YEARS, y2022="2022 (provisional data to June)")))
    assert found.counts == lists(hiv_diagnoses=ALL, completeness=[1, 1, 1, 1, 0.5])


def test_a_point_among_large_counts_marks_thousands(reading):
    assert reading(down("HIV", [890, 950, "1.089", 970, 940])).diagnoses == [890, 950, 1089, 970, 940]


def test_a_short_row_among_spaces_is_refused(refusal):
    message = refusal(down("HIV,AIDS", but(ALL, y2020=None), LATE).replace(",", "   "))
    assert "data.csv, row 4: This row has 2 cells under 3 headings" in message


def test_a_label_merged_down_holds_for_its_rows(reading):
    table = across(
        [("Men,A", A), (",B", MEN - A), ("Women,A", B), ("Women,B", WOMEN - B), ("Trans,A", LATE), ("Trans,B", B)],
        "Sex,Area",
    )
    found = reading(workbook({"S": table}, lambda sheet: sheet.merge_range("A3:A4", "Men")), where={"Sex": "Men"})
    assert found.diagnoses == list(MEN)


@pytest.mark.parametrize(
    ("limit", "size", "table", "options", "words"),
    [
        (
            "GROUPS",
            3,
            lines(*(down("HIV", A, title=name) for name in ("North", "South", "East"))),
            {},
            "data.csv: A sheet can hold at most 2 tables",
        ),
        ("GROUPS", 3, across({"A": A, "B": B, "C": C}), {"by": "Area"}, "more than 2 groups"),
        ("SPREADSHEET_CELLS", 12, down("HIV", A), {}, "data.csv: A sheet spans more than 11 cells"),
    ],
    ids=["tables", "groups", "cells"],
)
def test_a_limit_may_be_reached_but_not_passed(reading, refusal, monkeypatch, limit, size, table, options, words):
    monkeypatch.setattr(limits, limit, size)
    assert reading(table, **options).years == list(YEARS)
    monkeypatch.setattr(limits, limit, size - 1)
    assert words in refusal(table, **options)
