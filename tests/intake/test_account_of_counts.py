"""What a reading warns of and says, with the names, years and cells that it is about."""

import numpy as np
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
    lists,
    long,
    workbook,
)

from contagio.intake.reader import account_of

HUNDREDS = [100] * 5
SEXES = {"Men": MEN, "Women": WOMEN}


def hide(sheet):
    sheet.set_row(2, options={"hidden": True})
    sheet.set_column(2, 2, options={"hidden": True})


WARNINGS = [
    ("not_single_years", down("HIV", ALL, notes="2000-2017,900\nUnknown,7"), ALL, '"2000-2017", "Unknown"'),
    ("total_mismatch", down("HIV", B, notes="Total,302"), B, "(data.csv, row 7, column B) is not the sum"),
    (
        "total_mismatch",
        across({**SEXES, "Total": but(ALL, y2020=433)}, "Sex"),
        but(ALL, y2020=433),
        'In 2020 the total of "New HIV diagnoses"',
    ),
    ("hidden_cells", workbook({"S": across({"Peru": ALL})}, hide), ALL, "data.xlsx", "which were counted: 3, C."),
    ("strata_added", across(SEXES, "Sex"), ALL, 'were added: "Sex" (Men, Women).'),
    ("strata_added", down("HIV 0-24,HIV 25+", MEN, WOMEN), ALL, '"age" ('),
    ("strata_overlap", across({**SEXES, "of which MSM": A}), ALL, 'rows of "Area" count', 'left out: "of which MSM".'),
    (
        "blank_strata",
        across({"Men": MEN, "Women": but(WOMEN, y2020=None)}),
        but(ALL, y2020=None),
        '"New HIV diagnoses" are blank in 2020',
        "missing: data.csv, row 4, column D.",
    ),
    (
        "strata_absent",
        long("Area,HIV", {"A": A, "B": [10, 11, None, 12, 13]}),
        [111, 128, None, 120, 112],
        '"B" are lacking in 2020, so those periods',
    ),
    (
        "strata_absent",
        long("Area,HIV", {"A": A, "B": but(B, y2022=None)}),
        but(A + B, y2022=None)[:4],
        '"B" are lacking in 2022, so those periods',
    ),
    (
        "strata_absent",
        long("Area,HIV", {"A": A, "B": but(B, y2018=None)}),
        but(A + B, y2018=101),
        '"B" are lacking in 2018, so those years do not cover',
    ),
    (
        "strata_absent",
        long("Area,HIV", {"A": A, "B": but(B, y2022=None), "D": [None] * 4 + [66]}),
        A + B,
        '"B", "D" are lacking in 2018–2022, so those years',
    ),
    ("other_people", down("HIV,Deaths women", ALL, DEAD), ALL, '"Deaths women" does not cover'),
    ("unused_columns", down("HIV,Zorp,Tests,Zorp rate", ALL, A, B, C), ALL, 'not used: "Zorp". If'),
    (
        "in_thousands",
        down("HIV (thousands)", [1.5, 2, 3, 4, 5]),
        [1500, 2000, 3000, 4000, 5000],
        '"HIV (thousands)" is in thousands',
    ),
    ("in_thousands", down("HIV", B, title="New diagnoses (in thousands)"), 1000 * B, '"HIV" is in thousands'),
    (
        "deaths_by_diagnosis_year",
        down("HIV,Deceased", ALL, DEAD, corner="Year of diagnosis"),
        ALL,
        '"Deceased" was taken',
        "{'deaths': ''}",
    ),
    ("subgroup_only", down("HIV", ALL, title="HIV diagnoses in pregnant women"), ALL, 'speaks of "pregnant women"'),
    ("looks_like_rates", down("HIV", [4.5, 5.25, 6.5, 7, 8]), [4.5, 5.25, 6.5, 7, 8], '"HIV" holds small numbers'),
    (
        "looks_cumulative",
        down("HIV", np.cumsum(B), notes="Note: figures are cumulative"),
        np.cumsum(B),
        '"HIV" may hold running totals',
    ),
    ("not_cumulative", down("Cumulative HIV", B), B, "rise and fall"),
    (
        "not_cumulative",
        down("New HIV", [5, 9, 8, 12, 15], title="Cumulative cases"),
        [5, 9, 8, 12, 15],
        "rise and fall",
    ),
    (
        "running_totals",
        down("Cumulative HIV", 5000 + np.cumsum(B)),
        B[1:],
        "differences between years",
        "totals of 2018 include earlier years",
    ),
    ("counts_from_shares", down("HIV,Late (%)", ALL, DEAD), ALL, '"Late (%)" is a share', 'that share of "HIV"'),
    (
        "aids_deaths_only",
        down("HIV,AIDS deaths", ALL, DEAD),
        ALL,
        '"AIDS deaths" counts deaths from AIDS only',
        "{'deaths': ''}",
    ),
    (
        "late_share_high",
        down("HIV,Late", HUNDREDS, [31] * 5),
        HUNDREDS,
        '"Late" is 31% of',
        "{'late_cd4_350': 'Late'}, columns={'late_cd4_200': 'Late'}, or columns={'late_diagnoses': 'Late'}",
    ),
    (
        "late_undefined",
        down("HIV,Late,Advanced", ALL, [61] * 5, [50] * 5),
        ALL,
        'defines "Late". As it is larger than "Advanced"',
        "{'late_cd4_200': 'Advanced'} columns={'late_cd4_350': ''}",
    ),
    (
        "late_undefined",
        down("HIV,Late,AIDS at diagnosis", ALL, MEN, LATE),
        ALL,
        "{'late_diagnoses': 'AIDS at diagnosis'}",
    ),
    ("hiv_and_aids_added", down("HIV,AIDS,Total", ALL - LATE, LATE, ALL), ALL, '"HIV" leaves out "AIDS"'),
    (
        "hiv_includes_aids",
        down("HIV,AIDS at diagnosis", ALL, LATE),
        ALL,
        '"HIV" was taken to include "AIDS at diagnosis"',
    ),
    (
        "arrivals_apart",
        down("HIV,Of which previously diagnosed", ALL, DEAD),
        ALL - DEAD,
        '"HIV" includes "Of which previously diagnosed"',
    ),
    ("arrivals_apart", down("Total HIV,HIV previously diagnosed", ALL, DEAD), ALL - DEAD, '"Total HIV" includes'),
    (
        "arrivals_apart",
        down("HIV,HIV previously diagnosed", ALL, DEAD),
        ALL,
        '"HIV" was taken not to include "HIV previously diagnosed"',
    ),
    (
        "partial_year",
        down("HIV", ALL, years=but(YEARS, y2022="2022 (to June)")),
        ALL,
        'says "to June", so 2022 counts as 50% of',
    ),
    ("partial_year", "Year,Quarter,HIV\n2020,1,5\n2020,2,6\n2020,3,9", [20], "quarters of 2020 are in"),
    ("split_years", down("HIV", [5, 6, 7], years=["2018/19", "2019/20", "2020/21"]), [5, 6, 7], "named for its first"),
    *(
        ("provisional_year", down("HIV", ALL, years=but(YEARS, y2022=f"2022{mark}")), ALL, "marks 2022 as")
        for mark in ("*", " (preliminary)", " (provisional)", " (partial)", " (parcial)", " (incomplete)")
    ),
    ("missing_code", down("HIV", but(ALL, y2020=99999)), but(ALL, y2020=None), "row 4, column B"),
]

SILENCES = [
    ("total_mismatch", down("HIV", B, notes="Total,301")),
    ("total_mismatch", down("HIV", B, notes="2000-2017,900\nTotal,1200")),
    ("total_mismatch", down("HIV", B, notes="Average,60")),
    ("total_mismatch", across({**SEXES, "Total": but(ALL, y2020=432)})),
    ("total_mismatch", across({**SEXES, "Total": but(ALL, y2020=440, y2021=410)})),
    ("strata_added", across({**SEXES, "Total": ALL})),
    ("strata_overlap", across({**SEXES, "of which MSM": A, "Total": ALL})),
    ("strata_absent", long("Area,HIV", {"A": A, "B": [9, 11, None, 12, 13]})),
    ("strata_absent", long("Area,HIV", {"A": A, "B": but(B, y2020=None), "Total": A + B})),
    ("censored_value", across({"Men": MEN, "Women": but(WOMEN, y2020="<5"), "Total": ALL})),
    ("in_thousands", down("HIV,Population (thousands)", ALL, MEN)),
    ("deaths_by_diagnosis_year", down("HIV,Deceased", ALL, DEAD)),
    ("deaths_by_diagnosis_year", down("HIV,Deaths", ALL, DEAD, corner="Year of diagnosis")),
    ("subgroup_only", down("HIV,HIV pregnant women", ALL, B, title="HIV diagnoses in pregnant women")),
    ("looks_like_rates", down("HIV", [4.5, 5.5, 6, 7, 8])),
    ("looks_like_rates", down("HIV", [4.5, 5.5, 6.1234, 7, 8])),
    ("looks_like_rates", down("HIV", [298.5, 299.5, 300, 301.5, 302.5])),
    ("looks_cumulative", down("HIV", B, notes="Note: figures are cumulative")),
    ("late_share_high", down("HIV,Late", HUNDREDS, [30] * 5)),
    ("late_undefined", down("HIV,Late,Advanced", ALL, [60] * 5, [50] * 5)),
    ("aids_deaths_only", down("HIV,AIDS deaths,Deaths", ALL, DEAD, B)),
    ("hiv_includes_aids", down("HIV,Of which AIDS", ALL, LATE)),
    ("hiv_includes_aids", down("hiv_diagnoses,AIDS at diagnosis", ALL, LATE)),
    ("hiv_includes_aids", down("Total,AIDS at diagnosis", ALL, LATE)),
    ("arrivals_apart", down("HIV,arrivals", ALL, DEAD)),
    ("partial_year", down("HIV", ALL, years=but(YEARS, y2022="2022 (to December)"))),
    ("provisional_year", down("HIV", ALL, years=but(YEARS, y2020="2020 (new system)"))),
]

SENTENCES = [
    (
        down("VIH,Sida,Pruebas", ALL, LATE, A),
        'HIV diagnoses: read from "VIH".\nAIDS diagnoses: read from "Sida".\nThese were left out: "Pruebas".',
    ),
    (down("HIV,Late", ALL, LATE), 'Nothing defines "Late". It was taken to mean AIDS at diagnosis.'),
    (down("hiv_diagnoses,HIV cases", ALL, MEN), '"HIV cases" was left out in favour of "hiv_diagnoses".'),
    (down("HIV,On ART,En TAR", ALL, A, B), '"On ART" was left out, as it has two values'),
    (down("HIV,Alive,Dead", ALL, ALL - DEAD, DEAD), '"Dead" counts each year\'s cases who have since died'),
    (down("HIV,Population (thousands)", ALL, MEN), '"Population (thousands)" is in thousands'),
    (
        down("HIV,AIDS at diagnosis,Total", ALL - LATE, LATE, ALL),
        '"HIV" leaves out "AIDS at diagnosis", so diagnoses are their sum.',
    ),
    (across({"Asymptomatic": MEN, "AIDS": LATE}, "Stage"), "Diagnoses are the sum over all stages."),
    (across({**SEXES, "Total": ALL}, "Sex"), 'The totals over "Sex" were taken'),
    (across({"Peru": ALL, "A": A, "B": B, "C": C}), '"Peru" holds the other rows of "Area"'),
    (across({"Lima": ALL}), 'All the counts are for "Area" = "Lima".'),
    (down("Author,HIV", ["Ana", "Bo", "Cy", "Di", "Ed"], ALL), 'These were left out: "Author".'),
    (
        long("Breakdown,Group,HIV", {"By sex,Men": MEN, "By sex,Women": WOMEN, "By age,0-24": A, "By age,25+": C}),
        '"Breakdown" divides the same people in several ways. Only "By sex" was taken.',
    ),
    (
        down("HIV", ALL, years=but(YEARS, y2020="2020*"), notes="* New reporting system"),
        'The file says of 2020: "New reporting system".',
    ),
    ("Year,Half,HIV\n2020,1,5\n2020,2,6", "Each year was made up from its weeks, months or quarters."),
    (
        "Year,Half,Cumulative HIV\n2020,1,50\n2020,2,90\n2021,1,40\n2021,2,85",
        '"Cumulative HIV" runs from the start of each year',
    ),
]


@pytest.mark.parametrize("case", WARNINGS, ids=lambda case: case[0])
def test_a_warning_names_what_it_is_about(reading, case):
    code, table, diagnoses, *parts = case
    found = reading(table)
    assert found.diagnoses == list(diagnoses)
    assert not lacking(found.warned[code], *parts), found.warned[code]


@pytest.mark.parametrize("case", SILENCES, ids=lambda case: case[0])
def test_a_table_just_short_of_a_warning_gets_none(reading, case):
    code, table = case
    assert code not in reading(table).warned


@pytest.mark.parametrize(("table", "sentence"), SENTENCES, ids=range(len(SENTENCES)))
def test_the_account_says_what_was_done(reading, table, sentence):
    assert sentence in reading(table).said


def test_the_rows_that_were_picked_are_named(reading):
    found = reading(across({"A": A, "B": B, "C": C}), where={"Area": ["A", "B"]})
    assert 'Only the rows with "A", "B" under "Area" were taken.' in found.said
    assert found.counts == lists(hiv_diagnoses=A + B)


@pytest.mark.parametrize(("areas", "ending"), [(12, "Area 11)."), (13, "Area 11, ...).")])
def test_a_sentence_lists_twelve_strata(reading, areas, ending):
    found = reading(across({f"Area {number}": B for number in range(areas)}), add="Area")
    assert found.warned["strata_added"].endswith(ending)


def test_five_blank_cells_are_listed(reading):
    found = reading(across({"A": A, "B": [61, None, None, None, 66], "C": [250, None, None, None, 219]}))
    assert found.warned["blank_strata"].count("data.csv, row") == 5
    assert ", ...." in found.warned["blank_strata"]


def test_a_refused_file_still_has_meanings_and_strata_to_choose_from(write):
    table = lines(
        "Year,Semester,Sex,HIV,HIV rate,Zorp",
        "2020,1,Men,-5,2,3",
        "2020,1,Women,6,2,3",
        "2020,2,Men,5,2,3",
        "2020,2,Women,6,2,3",
    )
    account = account_of(write(table))
    assert account.meanings == {
        "Year": "year",
        "Semester": "date",
        "Sex": "group",
        "HIV": "hiv_diagnoses",
        "HIV rate": None,
        "Zorp": None,
    }
    assert account.strata == {"Sex": ["Men", "Women"]}


def test_a_column_that_names_only_a_group_is_said_to_be_left_out(reading):
    found = reading("year,HIV diagnoses,Fatalities (men)\n2018,100,6\n2019,110,7\n2020,90,5")
    assert found.diagnoses == [100, 110, 90]
    assert 'left out: "Fatalities (men)"' in found.said
