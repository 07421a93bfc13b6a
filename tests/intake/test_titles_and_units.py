"""What titles and notes say of the numbers, and telling people from rates, shares, codes and running totals."""

import numpy as np
import pytest
from intake.small_tables import ALL, DEAD, LATE, MEN, WOMEN, B, across, but, down, lines, lists, workbook

from contagio.intake.meaning import Unit
from contagio.intake.titles import Topic
from contagio.intake.units import differences, looks_like_running_totals
from contagio.intake.values import codes_among, leading_number, says_dash_is_zero


def titled(*titles):
    return Topic(titles, (), titles)


def noted(*notes):
    return Topic((), notes, notes)


@pytest.mark.parametrize(
    ("titles", "roles"),
    [
        ("Casos de VIH y sida por año", "hiv_diagnoses"),
        ("HIV diagnoses and deaths", "hiv_diagnoses deaths"),
        ("AIDS cases and deaths", "aids_diagnoses aids_deaths"),
        ("Defunciones por VIH", "aids_deaths"),
        ("HIV diagnoses by late presentation and death", "hiv_diagnoses"),
        ("New diagnoses among people living with HIV", "hiv_diagnoses"),
        ("Cases living with HIV", "other"),
        ("Incidence of HIV diagnoses", "hiv_diagnoses"),
        ("HIV incidence", "other"),
        ("Estimated HIV diagnoses", "other"),
        ("HIV diagnoses in the population", "hiv_diagnoses"),
        ("AIDS surveillance\nCases", "aids_diagnoses"),
        ("HIV diagnoses\nDeaths", "deaths"),
        ("HIV\nMinistry of Health", "hiv_diagnoses"),
        ("HIV: CD4 <350", "late_cd4_350"),
        ("Ministry of Health", ""),
    ],
)
def test_what_the_titles_count(titles, roles):
    assert titled(*titles.split("\n")).roles == roles.split()


@pytest.mark.parametrize(
    ("title", "terms", "expected"),
    [
        ("HIV cases and rates", "units", {Unit.PEOPLE, Unit.RATE}),
        ("HIV by sex (%)", "units", {Unit.SHARE}),
        ("HIV by sex (rate)", "units", {Unit.RATE}),
        ("HIV by sex (cumulative)", "units", {Unit.RUNNING_TOTAL}),
        ("HIV", "units", set()),
        ("HIV in men", "subgroup", "men"),
        ("HIV in MSM", "subgroup", "msm"),
        ("VIH en gestantes", "subgroup", "gestantes"),
        ("HIV in men and women", "subgroup", ""),
        ("HIV, annex F", "subgroup", ""),
        ("HIV (Thousands)", "in_thousands", True),
        ("VIH en miles", "in_thousands", True),
        ("Miles de personas viven con VIH", "in_thousands", False),
        ("Cumulative cases since January 1985", "since", 1985),
        ("Acumulados a partir de 2018", "since", 2018),
        ("Cumulative cases 2018", "since", None),
        ("HIV cases do not include AIDS", "excludes_aids", True),
        ("Los casos de VIH no incluyen los de sida", "excludes_aids", True),
        ("AIDS cases are not counted under HIV", "excludes_aids", True),
        ("AIDS is shown separately", "excludes_aids", True),
        ("HIV and AIDS are mutually exclusive", "excludes_aids", True),
        ("HIV cases exclude children. AIDS cases do too", "excludes_aids", False),
    ],
)
def test_what_else_a_title_says(title, terms, expected):
    assert getattr(titled(title), terms) == expected


@pytest.mark.parametrize(
    ("role", "note", "defined"),
    [
        ("late", "Late diagnosis is a CD4 count below 350", "late_cd4_350"),
        ("late", "Tardío: CD4 de 349 o menos", "late_cd4_350"),
        ("late", "Late means CD4 below 200 (ECDC uses 350)", "late_cd4_200"),
        ("late", "Late is CD4 <350 and advanced is CD4 <200", "late_cd4_350"),
        ("late", "Advanced is CD4 <200 and late is CD4 <350", "late_cd4_350"),
        ("late", "CD4 <350 is considered late", "late_cd4_350"),
        ("late", "Late: AIDS", "late_diagnoses"),
        ("late", "Late here means AIDS", "late_diagnoses"),
        ("late", "Late is what we define as AIDS", "late_diagnoses"),
        ("late", "Late cases are those who had AIDS", "late_diagnoses"),
        ("late", "Late cases are those in stage 3", "late_diagnoses"),
        ("late", "Late cases are those where AIDS followed within 3 months", "late_diagnoses"),
        ("late", "Late reports may raise AIDS", "late"),
        ("late", "Late diagnosis comes before advanced disease, which is CD4 below 200", "late"),
        ("late", "Late reports came from 350 clinics", "late"),
        ("late", "Late is CD4 <350. Late is CD4 <200", "late"),
        ("late", "* CD4 below 200", "late_cd4_200"),
        ("deaths", "* Due to HIV", "aids_deaths"),
        ("deaths", "Muertes por sida", "aids_deaths"),
        ("deaths", "Deaths are late due to a strike", "deaths"),
        ("deaths", "Deaths from AIDS or any cause", "deaths"),
        ("deaths", "Deaths of AIDS patients regardless of cause", "deaths"),
        ("deaths", "Cases of AIDS are provisional", "deaths"),
    ],
)
def test_a_note_defines_a_marked_heading(role, note, defined):
    assert noted(note).defined(role, "Heading*") == defined


def test_each_mark_finds_its_own_footnote():
    topic = noted("** Two", "* One", "(a) Letter", "² Raised", "b/ Bare")
    found = [topic.footnotes(text) for text in ("Late*", "Late**", "Late (a)", "Late²", "2020b", "Late")]
    assert found == [["One"], ["Two"], ["Letter"], ["Raised"], ["Bare"], []]


HUNDREDS = [200] * 5
TABLES = {
    "cases beside AIDS": (down("Cases,AIDS", ALL, LATE), {"aids_diagnoses": LATE}),
    "cases where a note speaks of HIV": (down("Cases", ALL, notes="Source: HIV register"), {}),
    "diagnoses under no title": (down("Diagnoses", ALL), {}),
    "cases under a title of two things": (
        down("Cases,Deaths", ALL, DEAD, title="HIV diagnoses and deaths"),
        {"deaths": DEAD},
    ),
    "HIV under a title of deaths": (lines(down("HIV", ALL), "", down("VIH", DEAD, title="Deaths")), {"deaths": DEAD}),
    "HIV under a title of the living": (
        lines(down("HIV", ALL), "", down("VIH", 9 * ALL, title="People living with HIV")),
        {},
    ),
    "a definition on another sheet": (
        workbook({"Data": down("HIV,Late", ALL, LATE), "Notes": "Late,CD4 below 350"}),
        {"late_cd4_350": LATE},
    ),
    "deaths of each year's cases": (
        down("HIV,Died*", ALL, DEAD, notes="* Cases diagnosed that year who have died"),
        {},
    ),
    "cases by vital status": (down("HIV,Died", ALL, DEAD, title="HIV cases by vital status"), {}),
    "a total of the living and the dead": (down("Vivos,Fallecidos,Total", ALL - DEAD, DEAD, ALL), {}),
    "a note that parts HIV from AIDS": (
        down("HIV,AIDS", ALL - LATE, LATE, notes="Note: HIV excludes AIDS"),
        {"late_diagnoses": LATE},
    ),
    "a total beside both its parts": (down("HIV,HIV (not AIDS),AIDS", ALL, ALL - LATE, LATE), {"late_diagnoses": LATE}),
    "a total with one slip": (down("HIV,AIDS,Total", but(ALL - LATE, y2020=300), LATE, ALL), {"late_diagnoses": LATE}),
    "a total that is not their sum": (
        down("HIV,AIDS,Total", ALL, LATE, but(ALL + LATE, y2020=600, y2021=600)),
        {"aids_diagnoses": LATE},
    ),
    "the lowest band alone": (down("HIV,CD4 <200", ALL, LATE), {"late_cd4_200": LATE}),
    "the lowest band beside another": (
        down("HIV,CD4 <200,CD4 200-349", ALL, LATE, B),
        {"cd4_below_200": LATE, "cd4_200_349": B},
    ),
    "narrow bands": (
        down("HIV,CD4 <50,CD4 50-199,CD4 200-349,CD4 350-499,CD4 500+", ALL, DEAD, B, LATE, B, DEAD),
        {"cd4_below_200": DEAD + B, "cd4_200_349": LATE, "cd4_350_499": B, "cd4_500_plus": DEAD},
    ),
    "bands down a column": (
        across({"<200": LATE, "200-349": B, "350-499": DEAD, "500+": WOMEN, "Unknown": MEN - LATE - B - DEAD}, "CD4"),
        {"cd4_below_200": LATE, "cd4_200_349": B, "cd4_350_499": DEAD, "cd4_500_plus": WOMEN},
    ),
    "stages down a column": (
        across({"A": MEN, "B": WOMEN - LATE - DEAD, "C": LATE, "Unknown": DEAD}, "Stage"),
        {"late_diagnoses": LATE},
    ),
    "stages that a title announces": (
        down("HIV,AIDS", ALL - LATE, LATE, title="HIV diagnoses by stage"),
        {"late_diagnoses": LATE},
    ),
    "stages in the headings": (down("Stage HIV,Stage AIDS", ALL - LATE, LATE), {"late_diagnoses": LATE}),
    "stages under a heading": (down("HIV,AIDS", ALL - LATE, LATE, title=",Stage,Stage"), {"late_diagnoses": LATE}),
    "answers down a column": (
        across({"Yes": LATE, "No": ALL - LATE, "Total": ALL}, "AIDS at diagnosis"),
        {"late_diagnoses": LATE},
    ),
    "answers in a section": (
        across(
            [("Sex", []), ("Men", MEN), ("Women", WOMEN), ("AIDS at diagnosis", []), ("Yes", LATE), ("No", ALL - LATE)],
            "Characteristic",
        ),
        {"late_diagnoses": LATE},
    ),
    "indicators down a column": (
        across({"HIV": ALL, "Deaths": DEAD, "Zorp": B}, "Indicator", title=None),
        {"deaths": DEAD},
    ),
    "names from a report": (down("HIV,Diagnosed people who left", ALL, DEAD), {"emigrations": DEAD}),
    "a country in a heading": (down("HIV Peru,AIDS Peru", ALL, LATE), {"aids_diagnoses": LATE}),
    "an adjusted column": (down("HIV,HIV adjusted", ALL, ALL + B), {}),
    "counts beside running totals": (down("Cumulative HIV,HIV", 9000 + 2 * np.cumsum(ALL), ALL), {}),
    "running totals by the title": (down("HIV", np.cumsum(ALL), title="Cumulative cases"), {}),
    "running totals by a footnote": (
        down("HIV*", np.cumsum(ALL), notes="* These figures are cumulative in each and every year"),
        {},
    ),
    "a stock under a cumulative title": (
        down("HIV,On ART", np.cumsum(ALL), MEN, title="Cumulative cases"),
        {"on_treatment": MEN},
    ),
    "rates by the title": (down("HIV,AIDS", ALL, B + 0.5, title="Cases and rates"), {}),
    "cases under a title of rates": (down("HIV cases,AIDS", ALL, B, title="Rates"), {}),
    "rates by a short footnote": (down("HIV,AIDS*", ALL, B, notes="* Rate among all who live in town"), {}),
    "a rate in passing": (
        down("HIV,AIDS*", ALL, B, notes="* Used for the rate in the next chapter"),
        {"aids_diagnoses": B},
    ),
    "counts with their shares": (
        down("HIV,Late", ALL, [f"{count} (20.1%)" for count in LATE]),
        {"late_diagnoses": LATE},
    ),
    "shares with their counts": (
        down("HIV,Late % (n)", ALL, [f"20.1 ({count})" for count in MEN]),
        {"late_diagnoses": MEN},
    ),
    "an undefined share beside a defined count": (down("HIV,Late (%),CD4 <350", ALL, B, MEN), {"late_cd4_350": MEN}),
    "a share of running totals": (down("Cumulative HIV,Late (%)", np.cumsum(ALL), DEAD), {}),
    "a dash that a note calls zero": (
        down("HIV,Deaths", ALL, but(DEAD, y2019="-", y2020="–", y2021="—"), notes="Note: - means zero"),
        {"deaths": [21, 0, 0, 0, 30]},
    ),
    "a dash alone": (down("HIV,Deaths", ALL, but(DEAD, y2020="-")), {"deaths": but(DEAD, y2020=None)}),
    "a code that a note declares": (
        down("HIV,Deaths", ALL, but(ALL, y2020=999), notes="Note: 999 = unknown"),
        {"deaths": but(ALL, y2020=None)},
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_labels_are_read_with_their_surroundings(reading, name):
    table, others = TABLES[name]
    assert reading(table).counts == lists(hiv_diagnoses=ALL, **others)


@pytest.mark.parametrize(
    ("table", "role"),
    [
        (down("HIV,Late (%)", HUNDREDS, [25] * 5), "late_diagnoses"),
        (down("HIV,Late", HUNDREDS, ["25%"] * 5), "late_diagnoses"),
        (down("HIV,Late", HUNDREDS, [0.25] * 5), "late_diagnoses"),
        (down("HIV/AIDS,Traced (%)", HUNDREDS, [25.1] * 5), "traced"),
        (down("HIV,Late", HUNDREDS, [25] * 5, title="HIV diagnoses and percentage late"), "late_diagnoses"),
        (down("HIV,Traced", HUNDREDS, [24.9] * 5, title="Cases and percentages"), "traced"),
        (down("HIV,cd4_measured,CD4 <350 (%)", HUNDREDS, [100] * 5, [50] * 5), "late_cd4_350"),
        (down("HIV,CD4 200-349 (%),With CD4 (%)", HUNDREDS, [50] * 5, [50] * 5), "cd4_200_349"),
        (down("HIV,cd4_measured,Traced (%)", HUNDREDS, [100] * 5, [25] * 5), "traced"),
    ],
    ids=range(9),
)
def test_a_share_of_the_right_whole_is_fifty_people(reading, table, role):
    assert reading(table).counts[role] == [50] * 5


@pytest.mark.parametrize(
    ("first", "since", "kept"), [(180, None, True), (181, None, False), (900, 2018, True), (90, 2017, False)]
)
def test_a_first_running_total_may_be_one_year(first, since, kept):
    """The largest of the next three years is 100, which allows 1.5 times that and three deviations of 10."""
    counts = differences(np.cumsum([first, 80, 90, 100, 400.0]), np.arange(2018, 2023), since)
    np.testing.assert_equal(counts, [first if kept else np.nan, 80, 90, 100, 400])


STEPS = [100, 110, 95, 105, 92, 108, 99]


@pytest.mark.parametrize(
    ("values", "suspect"),
    [
        (np.cumsum(STEPS), True),
        (np.cumsum(STEPS[:6]), False),
        (np.cumsum(STEPS) + 5000, True),
        (np.cumsum([*STEPS, 0]), False),
        (np.cumsum([0, *STEPS]), False),
        (np.cumsum([100] * 7), False),
        (np.cumsum([100, 101] * 4), True),
        (np.cumsum([100, 101] * 4) + 5000, False),
        (np.cumsum([5000, 50, 70, 90, 110, 130, 150]), False),
        ([100, 130, 135, 180, 184, 230, 236], False),
    ],
    ids=range(10),
)
def test_only_a_long_and_steady_rise_looks_like_running_totals(values, suspect):
    assert looks_like_running_totals(np.array(values, dtype=float)) is suspect


def test_codes_for_not_known():
    def is_a_code(value, beside):
        same = np.zeros(2, dtype=int)
        return codes_among(np.array([beside, value], dtype=float), same, same, []).tolist() == [1]

    codes = [
        999,
        9999,
        99_999,
        999_999,
        9_999_999,
        99_999_999,
        9998,
        99_998,
        8888,
        88_888,
        888_888,
        -9,
        -99,
        -999,
        -9999,
        -99_999,
    ]
    assert [value for value in (*codes, 99, 1000, -1) if is_a_code(value, 399)] == codes
    assert not is_a_code(999, 400)


def test_the_count_in_a_cell_with_brackets():
    cells = {"83 (20.1%)": "83", "20% (83)": "83", "20% (3)": "3", "0 (0)": "0", "83 [20]": "83", "83 (1)": "83 (1)"}
    assert {cell: leading_number(cell) for cell in cells} == cells


def test_notes_that_call_a_dash_zero():
    notes = ["- = Zero", "(–) sin casos", '"—" means no cases', "Nota: - cero"]
    assert [
        note for note in (*notes, "2010-2020: zero deaths", "- not known. Zero is 0") if says_dash_is_zero([note])
    ] == notes


@pytest.mark.parametrize(("title", "role"), [("AIDS cases and deaths", "aids_deaths"), ("HIV and deaths", "deaths")])
def test_a_title_can_say_which_deaths_a_bare_heading_holds(title, role):
    assert titled(title).narrowed("deaths", ()) == role
