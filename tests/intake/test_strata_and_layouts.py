"""However a sheet is laid out and divided, each person is counted once."""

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
    line,
    lines,
    lists,
    long,
    workbook,
)

from contagio.intake.overlap import agree, find_overlap

TITLE = "New HIV diagnoses"
SEXES = {"Men": MEN, "Women": WOMEN}
AREAS = {"Alpha": A, "Beta": B, "Gamma": C}
FOUR = [("Men", "A", A), ("Men", "B", MEN - A), ("Women", "A", B), ("Women", "B", WOMEN - B)]
TABLES = lines(down("HIV", MEN, title="Men"), "", down("HIV", WOMEN, title="Women"))
EARLY, LATER = down("HIV", ALL[:3], years=YEARS[:3], title=TITLE), down("HIV", ALL[3:], years=YEARS[3:])

LAYOUTS = {
    "years that run backwards": across({"Peru": ALL[::-1]}, years=YEARS[::-1]),
    "years under an unknown heading": down("HIV", ALL, corner="Vuosi"),
    "years inside headings": across({"Peru": ALL}, years=[f"Cases {year}" for year in YEARS]),
    "a change beside the years": across({"Peru": [*ALL, 3]}, years=[*YEARS, "% change"]),
    "a total with no label": down("HIV", ALL, notes=f",{ALL.sum()}"),
    "a preamble": down("HIV", ALL, title="Version:,2\nPages,3\n"),
    "numbered rows": down("Year,HIV", YEARS, ALL, years=range(1, 6), corner="No."),
    "a saved index": down("Year,Cases", YEARS, ALL, years=[3, 7, 8, 11, 12], corner="", title=TITLE),
    "the year of report beside that of diagnosis": down(
        "Year of diagnosis,HIV", YEARS, ALL, years=YEARS + 1, corner="Year of report"
    ),
    "the date of something else": down("Date,HIV", ["2023-05-31"] * 5, ALL),
    "comments": down("HIV,Notes", ALL, ["ok", "", "ok", "checked", ""]),
    "intervals": down("HIV,95% CI", ALL, ["1 to 2", "2 to 3", "1 to 2", "2 to 4", "1 to 3"]),
    "two pages": lines(EARLY, "", TITLE, LATER),
    "a continued table": lines(EARLY, "", "Table 1 (continued)", LATER),
    "halves side by side": "Year,HIV,Year,HIV\n2018,412,2021,398\n2019,405,2022,384\n2020,431,,",
    "halves with a gap": "Year,HIV,,Year,HIV\n2018,412,,2021,398\n2019,405,,2022,384\n2020,431,,,",
    "a sheet for each year": workbook(
        {f"HIV cases {year}": f"Sex,Cases\nMen,{m}\nWomen,{w}" for year, m, w in zip(YEARS, MEN, WOMEN, strict=True)}
    ),
    "a sheet for each sex": workbook({name: down("HIV", own) for name, own in SEXES.items()}),
    "three sheets of unknown names": workbook({name: down("HIV", own) for name, own in AREAS.items()}),
    "a sheet of totals": workbook({"Total": down("HIV", ALL), "North": down("HIV", A), "South": down("HIV", B)}),
    "a table for each sex": TABLES,
    "a table for a subgroup": lines(
        down("HIV", ALL, title=TITLE), "", down("HIV", B, title=f"{TITLE} in pregnant women")
    ),
    "the same table twice": lines(down("HIV", ALL), "", down("VIH", ALL)),
    "labels written once": across(
        [("Men,A", A), (",B", MEN - A), ("Women,A", B), (",B", WOMEN - B), (",Total", ALL)], "Sex,Area"
    ),
    "an outline": across(
        [("North", A + B), ("Men", A), ("Women", B), ("South", C), ("Men", MEN - A), ("Women", WOMEN - B)]
    ),
    "an outline of years": lines(
        TITLE, "Year,Cases", *(f"{y},{m + w}\nMen,{m}\nWomen,{w}" for y, m, w in zip(YEARS, MEN, WOMEN, strict=True))
    ),
    "years in an outline": lines(
        TITLE, "Year,Cases", *(lines(line(name, own.sum()), *map(line, YEARS, own)) for name, own in SEXES.items())
    ),
    "years as sections": lines(
        TITLE, "Sex,Cases", *(f"{y}\nMen,{m}\nWomen,{w}" for y, m, w in zip(YEARS, MEN, WOMEN, strict=True))
    ),
    "codes beside names": across([("1,Alpha", A), ("2,Beta", B), ("3,Gamma", C)], "Code,Area"),
    "a mean among regions": across({**AREAS, "Mean": ALL // 3}),
    "a region named like a mean": across({"Media Luna": MEN, "Lima": WOMEN}),
    "unknown names under a title of groups": down("Zorp,Blip", MEN, WOMEN, title=f"{TITLE} by clinic"),
    "three unknown names": down("Zorp,Blip,Quux", A, B, C, title=TITLE),
    "an unknown name beside a known": down("Zorp,North", MEN, WOMEN, title=TITLE),
    "two datings": down("By year of report,By year of diagnosis", MEN, ALL, title=",HIV,HIV"),
    "a total with a gap": across({**SEXES, "Total": but(ALL, y2020=None)}),
    "children set apart": across({"Men": MEN, "Women": WOMEN - DEAD, "Children": DEAD}),
    "a small third group": across({"Men": MEN, "Women": WOMEN - DEAD, "Intersex": DEAD}),
    "ages that meet": across({"15-20": A, "20-25": B, "25+": C}),
    "a country with some people unplaced": across({"Peru": ALL, "Alpha": A, "Beta": B}),
    "a union": across({"EU/EEA": ALL, "Spain": A, "France": B}),
    "a national row": across({"Nacional": ALL, "Alpha": A, "Beta": B}),
    "countries": across({"Brazil": C, "Peru": A, "Chile": B}),
    "a country that is also a region": across({"Guatemala": C, "Alpha": A, "Beta": B}),
    "a renamed total": long("Area,HIV", {"Zorp": but(ALL, y2022=None), "Blip": [None] * 4 + [384], **AREAS}),
    "a row that a note includes": across({**AREAS, "Delta": DEAD}, notes="Note: Alpha includes Delta."),
    "a row counted elsewhere": across({**AREAS, "Delta*": DEAD}, notes="* Also counted in Alpha"),
    "a note that denies it": across(AREAS, notes="Note: Alpha does not include Beta."),
    "nested levels": long(
        "Tier,Name,HIV", {"Upper,Zorp": MEN, "Upper,Blip": WOMEN, "Lower,Alpha": A, "Lower,Beta": B, "Lower,Gamma": C}
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_same_diagnoses(reading, name):
    found = reading(LAYOUTS[name])
    assert (found.years, found.counts) == (list(YEARS), lists(hiv_diagnoses=ALL))


@pytest.mark.parametrize(
    "table",
    [
        down("Men,Women,Men,Women", MEN, WOMEN, LATE - DEAD, DEAD, title=",HIV,,AIDS,"),
        down("Men,Women,Total,Men,Women,Total", MEN, WOMEN, ALL, LATE - DEAD, DEAD, LATE, title=",,HIV,,,AIDS,"),
        down("N,Rate,N,Rate", ALL, B, LATE, B, title=",HIV,,AIDS,"),
        workbook(
            {"S": down("Men,Women,Cases", MEN, WOMEN, LATE, title=",,,AIDS")},
            lambda sheet: sheet.merge_range("B1:C1", "HIV"),
        ),
        across([("HIV", []), *SEXES.items(), ("AIDS", []), ("Men", LATE - DEAD), ("Women", DEAD)], "Sex", title=None),
        down("HIV,,Year,AIDS", ALL, [None] * 5, YEARS, LATE),
        lines(down("Cases", ALL, title="HIV"), "", down("Cases", LATE, title="AIDS")),
        long("Disease,ICD-10,Cases", {"HIV,Z21": ALL, "AIDS,B24": LATE}),
    ],
    ids=["spanning", "centred", "units", "merged", "sections", "side by side", "stacked", "disease codes"],
)
def test_a_heading_reaches_its_own_counts(reading, table):
    assert reading(table).counts == lists(hiv_diagnoses=ALL, aids_diagnoses=LATE)


def test_a_heading_does_not_span_another_subject(reading):
    found = reading(down("Men,Women,Deaths,Population", MEN, WOMEN, DEAD, 100 * ALL, title=",HIV,,,"))
    assert found.counts == lists(hiv_diagnoses=ALL, deaths=DEAD, population=100 * ALL)


def test_counts_that_look_like_years_are_counts(reading):
    counts = [1890, 2011, 1930, 2012, 1940]
    assert reading(down("HIV", counts)).diagnoses == reading(across({"Peru": counts})).diagnoses == counts


@pytest.mark.parametrize("step", [2, 5])
def test_headings_may_skip_years(reading, step):
    found = reading(across({"Peru": ALL}, years=range(2000, 2000 + 5 * step, step)))
    assert found.diagnoses[::step] == list(ALL)


@pytest.mark.parametrize(
    ("table", "options", "diagnoses"),
    [
        (across({**SEXES, "Total": ALL + 9}), {"where": {"Area": ["Total", "Men"]}}, ALL + 9),
        (across({"Peru": ALL, **AREAS}), {"where": {"Area": ["Peru", "Beta"]}}, ALL),
        (across({"North": A + B, **AREAS}), {"where": {"Area": ["North", "Beta"]}}, A + B),
        (across({"North": A + B, **AREAS}), {"add": "Area"}, ALL + A + B),
        (across(SEXES), {"where": {"Year": [2019, 2020]}}, ALL[1:3]),
        (down("HIV", ALL, years=but(YEARS, y2022="2022 (new)")), {"where": {"Year": 2022}}, ALL[4:]),
        (long("Clinic,HIV", {1: MEN, 2: WOMEN}), {"where": {"Clinic": 2}}, WOMEN),
        (down("Zorp,HIV", MEN, ALL), {"columns": {"Zorp": "hiv_diagnoses"}}, MEN),
        (down("Zorp,Blip", MEN, ALL, title=",Quux,Quux"), {"columns": {"hiv_diagnoses": "Quux Blip"}}, ALL),
        (down("Zorp,HIV", YEARS, ALL, years=[2023] * 5), {"columns": {"year": "Zorp"}}, ALL),
        (down("HIV,AIDS", MEN, LATE), {"hiv_excludes_aids": True}, MEN + LATE),
        (down("HIV,AIDS,Total", MEN, LATE, MEN + LATE), {"columns": {"hiv_diagnoses": "HIV"}}, MEN),
        (workbook({"Zorp": down("HIV", MEN), "Blip": down("HIV", WOMEN)}), {"add": "table"}, ALL),
        (lines(down("HIV", MEN), "", down("VIH", WOMEN)), {"add": "table"}, ALL),
        (TABLES, {"where": {"table": 1}}, MEN),
        *(
            (TABLES, {"where": {name: "Women"}}, WOMEN)
            for name in ("table", "tabla", "sheet", "hoja", "title", "título")
        ),
    ],
    ids=range(21),
)
def test_the_user_picks_and_names(reading, table, options, diagnoses):
    assert reading(table, **options).diagnoses == list(diagnoses)


@pytest.mark.parametrize(
    ("headings", "names"),
    [
        ("MSM,Heterosexual", "transmission,route,vía,transmisión"),
        ("Migrants,Prisoners", "subgroup,subgrupo"),
        ("Men,Women", "sex,sexo,gender,género,heading"),
        ("0-24,25+", "age,edad,age group,grupo de edad,idade"),
        ("White,Black", "race,ethnicity,etnia,raza"),
        ("North,South", "heading,encabezado,area,region,group,grupo"),
    ],
)
def test_strata_in_headings_answer_to_their_usual_names(reading, headings, names):
    groups = dict(zip(headings.split(","), (list(MEN), list(WOMEN)), strict=True))
    for name in names.split(","):
        assert reading(down(headings, MEN, WOMEN, title=TITLE), by=name).groups == groups, name


def test_groups_are_added_over_the_other_strata(reading):
    found = reading(across([(f"{sex},{area}", own) for sex, area, own in FOUR], "Sex,Area"), by="Area")
    assert found.groups == lists(A=A + B, B=C)
    assert found.warned["strata_added"].endswith('added: "Sex" (Men, Women).')


def test_titled_tables_answer_to_a_name_that_no_column_has(reading):
    assert reading(TABLES, by="sex").groups == lists(**SEXES)


def test_a_faulty_group_leaves_the_others(reading):
    found = reading(across({"Men": MEN, "Women": but(WOMEN, y2020=-3)}), by="Area")
    assert (found.counts, found.groups) == ({}, lists(Men=MEN))
    assert "row 4, column D" in found.warned["group_failed"]


def test_means_are_weighted_by_diagnoses(reading):
    found = reading(
        "Year,Sex,HIV,Mean age,completeness\n2020,Men,300,30,1\n2020,Women,100,50,0.5\n"
        "2021,Men,300,32,1\n2021,Women,100,,1"
    )
    assert found.counts == {"hiv_diagnoses": [400, 400], "mean_age": [35, 32], "completeness": [0.8, 1]}


@pytest.mark.parametrize(
    ("lacked", "deaths", "kept"), [(5, 100, True), (6, 100, False), (20, 10, True), (20, 11, False)]
)
def test_a_count_may_lack_only_a_small_stratum(reading, lacked, deaths, kept):
    """It is left out if it lacks over 5% of the diagnoses and over 10 of its own people."""
    rows = {"HIV,Alpha": [100 - lacked] * 5, "HIV,Beta": [lacked] * 5, "Deaths,Alpha": [deaths] * 5}
    assert ("deaths" in reading(long("Indicator,Area,Value", rows)).counts) is kept


@pytest.mark.parametrize(
    ("total", "slips", "agrees"),
    [
        ([40] * 3, [], True),
        ([30] * 3, [], False),
        ([100] * 8, [12], True),
        ([100] * 8, [13], False),
        ([100] * 7, [1], False),
        ([100] * 8, [1, 1], False),
        ([100] * 7, [0.5], True),
        ([2] * 8, [1], False),
        ([3] * 8, [1], True),
        ([100] * 4, [np.nan], True),
    ],
)
def test_sums_agree_if_chance_would_not_make_them(total, slips, agrees):
    parts = np.array(total, dtype=float)
    parts[: len(slips)] += slips
    assert agree(np.array(total, dtype=float), parts) is agrees


@pytest.mark.parametrize(
    ("rows", "whole", "left_out", "doubt"),
    [
        ({"(blank)": ALL + DEAD, **AREAS}, 0, [], None),
        ({"(blank)": ALL + LATE, **AREAS}, None, [], None),
        ({"Peru": ALL - DEAD, **AREAS}, None, [], 0),
        ({"Zorp State": ALL, "Alpha County": A, "Beta County": B}, None, [], 0),
        ({"Zorp State": ALL, "Alpha State": A, "Beta State": B}, None, [], None),
        ({"Zorp": ALL[::-1] + B, **AREAS}, None, [], None),
        ({"Zorp": ALL, "North": A + B, "Alpha": A, "Beta": B, "Gamma": C}, 0, [1], None),
        ({"Alpha": A, "Gamma": C, "Beta": B, "Delta": DEAD, "North": A + B}, None, [4], None),
        ({"Men": A + B, "Women": A, "Trans": B, "Unknown": MEN}, None, [], None),
        ({"0-14": A + B, "15-24": A, "25-34": B, "35+": MEN}, None, [], None),
        ({"15-29": A, "25-49": MEN, "50+": B}, None, [0], 0),
        ({"Men 15-24": A, "Women 15-24": B, "Men 25+": MEN, "Women 25+": WOMEN}, None, [], None),
        ({"Men": MEN, "Women": WOMEN, "Zorp": B}, None, [], 2),
        ({"Men": MEN, "Women": WOMEN, "0-14": DEAD}, None, [], None),
        ({"Men": MEN, "Women": WOMEN, "15-24": DEAD}, None, [2], None),
        ({"Men": A, "Women": B, "MSM": MEN, "Heterosexual": MEN[::-1]}, None, [], 2),
        ({"MSM": MEN, "Heterosexual": WOMEN, "0-24": A + 9, "25+": C}, None, [2, 3], None),
        ({"MSM": MEN, "Heterosexual": WOMEN, "0-24": B, "25+": C}, None, [], None),
        ({"K": MEN, "L": WOMEN, "P": A + B, "Q": C, "R": ALL - A, "S": A}, None, [2, 3, 4, 5], None),
    ],
    ids=range(19),
)
def test_which_rows_hold_others(rows, whole, left_out, doubt):
    found = find_overlap(list(rows), np.array(list(rows.values()), dtype=float), [])
    assert (found.whole, sorted(found.left_out), found.doubt) == (whole, left_out, doubt)


def test_a_footnote_about_another_row_raises_a_question(refusal):
    assert 'whether "Beta*" includes' in refusal(across({"Alpha": A, "Beta*": B, "Gamma": C}, notes="* See also Alpha"))


@pytest.mark.parametrize("others", [("Scotland", "Northern Ireland"), ("Wales",)])
def test_england_is_not_the_total_of_the_other_nations(reading, others):
    rows = [f"2020,{name},{count}" for name, count in zip(("England", *others), (2000, 250, 60), strict=False)]
    found = reading("\n".join(["Year,Country,HIV diagnoses", *rows]))
    assert found.diagnoses == [sum((2000, 250, 60)[: len(rows)])]


@pytest.mark.parametrize(
    ("south", "capital", "total"),
    [
        ("South", "Capital city (included in South)", 430),
        ("Sur (incluye Capital)", "Capital", 430),
        ("Sur (no incluye Capital)", "Capital", 500),
        ("South (including the islands)", "Capital", 500),
    ],
)
def test_a_label_may_say_that_one_row_holds_another(reading, south, capital, total):
    rows = ["Year,Region,HIV diagnoses", "2020,North,230", f"2020,{south},200", f"2020,{capital},70"]
    assert reading("\n".join(rows)).diagnoses == [total]


def test_cd4_columns_that_are_added_are_not_called_ages(reading):
    found = reading(
        "Year,New diagnoses,CD4 <50,CD4 50-199,CD4 200-349,CD4 350-499,CD4 ≥500,CD4 unknown\n"
        "2020,736,18,158,171,123,165,101\n2021,740,20,160,171,123,165,101"
    )
    assert '"CD4" (CD4 <50, CD4 50-199)' in found.warned["strata_added"]
