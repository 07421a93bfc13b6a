"""Small tables of each kind. Most hold DIAGNOSES and LATE for 2018 to 2022, in some disguise."""

import re
import shlex
import zipfile

import numpy as np
import pytest
import xlsxwriter
from support import EXAMPLES, codes

import contagio

YEARS = np.arange(2018, 2023)
MEN, WOMEN = np.array([275, 270, 288, 251, 263]), np.array([137, 135, 143, 147, 121])
DIAGNOSES, LATE = MEN + WOMEN, np.array([83, 80, 88, 76, 71])
A, B = np.array([101, 117, 92, 108, 99]), np.array([61, 48, 70, 55, 66])
C = DIAGNOSES - A - B


def down(columns, title="", notes=""):
    rows = [
        ",".join(["Year", *columns]),
        *(",".join(map(str, row)) for row in zip(YEARS, *columns.values(), strict=True)),
    ]
    return "\n".join([title, *rows, notes])


def across(rows, corner="Area", title="New HIV diagnoses"):
    rows = rows.items() if isinstance(rows, dict) else rows
    return "\n".join([title, *(",".join([name, *map(str, values)]) for name, values in [(corner, YEARS), *rows])])


def read(path, **options):
    rows = contagio.check(path, **options).counts
    return {name: [row[name] for row in rows] for name in rows[0] if name != "year"}


def remedy(error, flag):
    return shlex.split(re.search(rf'{flag} (?:\S*"[^"]+"|\S*\w)', str(error))[0])


@pytest.mark.parametrize(
    "rows",
    [
        {"A": A, "B": B, "C": C},
        {"Mexico": DIAGNOSES, "A": A, "B": B, "C": C},
        {"A": A, "Peru": DIAGNOSES, "B": B},
        {"North": A + B, "Alpha": A, "Beta": B, "Gamma": C},
        {"Alpha": A, "Beta": B, "Subtotal North": A + B, "Gamma": C, "Freedonia": DIAGNOSES},
        {"Alpha": A, "Gamma": C, "North": A + B, "Omega": 0 * A, "Beta": B},
        {"Men": MEN, "Women": WOMEN, "15-24": A, "25-49": C, "50+": B},
        {"Men": MEN, "Women": WOMEN, "Pregnant women": B},
        {"Men": MEN, "of which MSM": A, "Women": WOMEN},
        {"0-14": B, "15+": A + C, "15-49": C},
        {"Alpha": A, "Beta": B, "Gamma": C, "Public": MEN, "Private": WOMEN},
        [("Sex", []), ("Men", MEN), ("Women", WOMEN), ("Age", []), ("15-24", A), ("25+", B + C)],
        [("Men", []), ("A", A), ("B", MEN - A), ("Women", []), ("A", B), ("B", WOMEN - B), ("Total", DIAGNOSES)],
    ],
    ids=range(13),
)
def test_nobody_is_counted_twice(write, rows):
    assert read(write(across(rows)))["hiv_diagnoses"] == DIAGNOSES.tolist()


def test_a_row_that_nearly_adds_up_the_others_is_a_question_with_two_answers(write, cli):
    path = write(across({"Valverde": DIAGNOSES + np.array([3, 5, 4, 6, 2]), "A": A, "B": B, "C": C}))
    error = cli("check", path).err
    assert cli("check", path, "--json", *remedy(error, "--where")).json["counts"][0]["hiv_diagnoses"] == 415
    assert cli("check", path, "--json", *remedy(error, "--add")).json["counts"][0]["hiv_diagnoses"] == 415 + 412


def test_a_total_that_is_misspelt_in_one_year_is_still_the_total():
    areas = ["Fredonia", *["Freedonia"] * 4, *"AAAAABBBBBCCCCC"]
    table = {"year": np.tile(YEARS, 4), "area": areas, "hiv": np.concatenate([DIAGNOSES, A, B, C])}
    assert read(table)["hiv_diagnoses"] == DIAGNOSES.tolist()


def test_where_takes_either_value_and_a_total_with_its_part_once(write):
    path = write(across({"Freedonia": DIAGNOSES, "Petén": A, "La Paz": B, "C": C}))
    assert read(path, where={"area": ["PETEN", "la  paz"]})["hiv_diagnoses"] == (A + B).tolist()
    assert read(path, where={"area": ["Freedonia", "La Paz"]})["hiv_diagnoses"] == DIAGNOSES.tolist()
    with pytest.raises(contagio.InputError, match='Did you mean "La Paz"'):
        read(path, where={"area": "La Pas"})


@pytest.mark.parametrize(("cell", "code"), [("<5", "censored_value"), ("", "blank_strata"), (99999, "missing_code")])
def test_a_sum_with_an_unknown_part_is_missing(write, cell, code):
    found = contagio.check(write(across({"A": A, "B": [61, 48, cell, 55, 66], "C": C})))
    assert [row["hiv_diagnoses"] for row in found.counts] == [412, 405, None, 398, 384]
    assert code in codes(found)


def test_a_large_stratum_with_no_row_is_not_nobody():
    rows = [(year, area, count) for area, own in (("A", A), ("B", B)) for year, count in zip(YEARS, own, strict=True)]
    rows = [*rows[:7], *rows[8:], (2019, "Tiny", 1)]
    table = dict(zip(("year", "area", "hiv_diagnoses"), zip(*rows, strict=True), strict=True))
    assert read(table)["hiv_diagnoses"] == [162, 166, None, 163, 165]


@pytest.mark.parametrize(
    ("text", "role"),
    [
        (down({"HIV": DIAGNOSES, "Late": LATE}), "late_diagnoses"),
        (down({"HIV": DIAGNOSES, "Late*": LATE}, notes="* CD4 below 350 at diagnosis"), "late_cd4_350"),
        (down({"VIH": DIAGNOSES, "Tardíos": LATE}, notes="Nota: diagnóstico tardío es CD4 < 200"), "late_cd4_200"),
        (down({"HIV": DIAGNOSES, "Advanced HIV disease": LATE}), "late_cd4_200"),
        (down({"HIV": DIAGNOSES, "AIDS": LATE}), "aids_diagnoses"),
        (down({"HIV (not AIDS)": DIAGNOSES - LATE, "AIDS at diagnosis": LATE}), "late_diagnoses"),
        (across({"Asymptomatic": DIAGNOSES - LATE - B, "Symptomatic": B, "AIDS": LATE}, "Stage"), "late_diagnoses"),
        (down({"HIV": DIAGNOSES, "AIDS": LATE}, "Casos acumulados de VIH y sida"), "aids_diagnoses"),
        (down({"HIV": DIAGNOSES, "Cumulative HIV": DIAGNOSES.cumsum(), "AIDS": LATE}), "aids_diagnoses"),
        (down({"Cases": DIAGNOSES}, "HIV diagnoses") + down({"Cases": LATE}, "\nDeaths"), "deaths"),
        (down({"Etapa VIH": DIAGNOSES - LATE - B, "Etapa SIDA": LATE, "Sin etapificar": B}), "late_diagnoses"),
    ],
    ids=range(11),
)
def test_titles_notes_and_neighbours_give_the_meaning(write, text, role):
    assert read(write(text)) == {"hiv_diagnoses": DIAGNOSES.tolist(), role: LATE.tolist()}


def test_running_totals_need_a_word_or_a_flag(write):
    assert read(write(down({"HIV": [20, 45, 110, 190, 310]})))["hiv_diagnoses"] == [20, 45, 110, 190, 310]
    assert read(write(down({"HIV": DIAGNOSES.cumsum()})), cumulative=True)["hiv_diagnoses"] == DIAGNOSES.tolist()
    since_long_before = contagio.check(write(down({"Cumulative HIV cases": 9000 + DIAGNOSES.cumsum()}))).counts
    assert since_long_before[0] == {"year": 2019, "hiv_diagnoses": 405}
    with pytest.raises(contagio.InputError, match="falls in 2019"):
        read(write(down({"HIV": DIAGNOSES})), cumulative=True)


def test_a_footnote_can_make_the_last_year_a_part_year(write):
    text = down({"HIV": DIAGNOSES}, notes="* Datos hasta junio").replace("2022", "2022*")
    assert read(write(text))["completeness"] == [1, 1, 1, 1, 0.5]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (down({"HIV": DIAGNOSES + B, "of which previously diagnosed abroad": B}), {"arrivals": B}),
        (down({"HIV": DIAGNOSES, "Living": DIAGNOSES - B, "Deceased": B}), {}),
        (down({"HIV": DIAGNOSES, "Change from previous year": [0, 0, 26, -33, -14]}), {}),
        (down({"HIV": DIAGNOSES, "Virally suppressed within 6 months of diagnosis": B}), {}),
        (down({"HIV diagnoses": DIAGNOSES, "Deaths in women": B}), {}),
        (down({"HIV (thousands)": DIAGNOSES / 1000}), {}),
        (down({"HIV": DIAGNOSES}, "Everyone") + down({"HIV": B}, "\nPregnant women"), {}),
        (across({"Cook": MEN, "Chicago*": A, "Lake": WOMEN}) + "\n* Also included in Cook.", {}),
        (across({"Capital": MEN, "Interior": WOMEN, "Salto": B}) + "\nNota: Interior incluye Salto.", {}),
        (across({"Guayas": MEN, "Guayaquil¹": A, "Loja": WOMEN}) + "\n¹ Ya contabilizados en Guayas.", {}),
        (across({"Norte": MEN, "Sur": WOMEN, "Media regional": DIAGNOSES // 2}), {}),
        (down({"HIV": DIAGNOSES, "Fallecidos*": B}, notes="* Diagnosticados en ese año y ya fallecidos"), {}),
        (down({"HIV [note 1]": DIAGNOSES, "Late*": B}, notes="* CD4 <200 (ECDC uses 350)"), {"late_cd4_200": B}),
        (down({"HIV": DIAGNOSES, "Relación H:M": ["2.0:1", "2.1:1", "2.0:1", "1.7:1", "2.2:1"]}), {}),
        (across({"Portugal": A, "Spain": B, "EU/EEA": DIAGNOSES}), {}),
    ],
    ids=range(15),
)
def test_what_is_not_everyones_yearly_count_is_not_taken_for_it(write, text, expected):
    assert read(write(text)) == {name: list(own) for name, own in ({"hiv_diagnoses": DIAGNOSES} | expected).items()}


def test_a_total_of_the_quarters_so_far_is_a_part_year(write):
    text = "HIV diagnoses\nYear,Q1,Q2,Q3,Q4,Total\n2021,10,20,30,40,100\n2022,10,20,30,,60"
    assert read(write(text)) == {"hiv_diagnoses": [100, 60], "completeness": [1, 0.75]}


def test_weeks_add_up_and_a_part_year_is_its_share_of_them():
    weeks = [*range(1, 53), *range(1, 14)]
    found = read({"Year": [2021] * 52 + [2022] * 13, "Week": weeks, "HIV": [10 + week for week in weeks]})
    assert found == {"hiv_diagnoses": [520 + 26 * 53, 130 + 91], "completeness": [1, 0.25]}


def test_sheets_are_added_only_if_they_are_groups(tmp_path, cli):
    def book(**sheets):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx") as workbook:
            for name, counts in sheets.items():
                sheet = workbook.add_worksheet(name)
                sheet.write_column(0, 0, ["Year", *YEARS])
                sheet.write_column(0, 1, ["HIV diagnoses", *counts])
        return tmp_path / "book.xlsx"

    assert read(book(Men=MEN, Women=WOMEN))["hiv_diagnoses"] == DIAGNOSES.tolist()
    assert read(book(Total=DIAGNOSES, Lima=A, Cusco=B))["hiv_diagnoses"] == DIAGNOSES.tolist()
    assert list(contagio.check(book(Lima=A, Cusco=B, Puno=C), by="sheet").groups) == ["Lima", "Cusco", "Puno"]
    path = book(Draft=MEN, Final=WOMEN)
    for flag, expected in (("--sheet", 275), ("--add", 412)):
        followed = cli("check", path, "--json", *remedy(cli("check", path).err, flag))
        assert followed.json["counts"][0]["hiv_diagnoses"] == expected


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        (down({"Reactivos": DIAGNOSES, "Sida": LATE}), "--column"),
        (down({"New HIV diagnoses": DIAGNOSES, "HIV cases": MEN}), "--column"),
        (down({"HIV": DIAGNOSES}, "Table 1") + down({"HIV": MEN}, "\nTable 2"), "--where"),
    ],
)
def test_following_a_refusal_reads_the_file(write, cli, text, flag):
    refusal = cli("check", write(text))
    assert refusal.status == 2
    assert cli("check", write(text), "--json", *remedy(refusal.err, flag)).json["counts"][0]["hiv_diagnoses"] == 412


def test_ecdc_files_are_read_as_the_ecdc_tool_reads_them(tmp_path):
    files = {
        "HIV.csv": "YearPos,a,b\n2000,10,5\n2001,,6\n2003,12,7\n2004,-1,30",
        "AIDS.csv": "Year,a\n2000,1\n2001,2\n2002,3\n2003,4\n2004,5",
        "Dead.csv": "",
    }
    with zipfile.ZipFile(tmp_path / "input.zip", "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    assert read(tmp_path / "input.zip") == {"hiv_diagnoses": [15, 6, 0, 19], "aids_diagnoses": [1, 2, 3, 4]}
    assert {"blank_is_zero", "population_absent"} <= codes(contagio.check(tmp_path / "input.zip"))


def test_records_are_weighted_chosen_and_keep_an_earlier_cd4_count():
    records = {
        "DateOfHIVDiagnosis": ["2019-12-20", "2019-12-28", "2019-06-01"],
        "FirstCD4Count": [600, 100, 100],
        "DateOfFirstCD4Count": ["2019-01-01", "2019-12-28", "2019-06-01"],
        "Weight": [1.5, 2, 1],
        "Sex": ["F", "f", "M"],
    }
    counts = read(records, where={"sex": "F"})
    assert (counts["hiv_diagnoses"], counts["cd4_500_plus"], counts["cd4_below_200"]) == ([3.5], [1.5], [2])


def test_repeated_and_discarded_records_are_not_cases():
    records = {
        "Código del paciente": ["a", "a", "b", "c"],
        "Fecha de diagnóstico": ["2019-12-20"] * 4,
        "Clasificación final": ["Confirmado", "Confirmado", "Descartado por laboratorio", "Confirmado"],
    }
    assert read(records)["hiv_diagnoses"] == [2]


def test_the_empty_template_is_not_a_list_of_cases():
    with pytest.raises(contagio.InputError, match="headings but no rows of counts"):
        read(EXAMPLES / "template.csv")


def test_the_report_plots_the_counts_and_hides_a_groups_small_ones(write, cli, tmp_path):
    path = write(across({"A": A, "Tiny": [0, 0, 0, 0, 3]}))
    assert "520 HIV diagnoses, 102 of them" in cli("check", path, "--by", "area", "--out", tmp_path / "out").out
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "&lt;5" in page
    assert (tmp_path / "out" / "diagnoses.png").is_file()


def test_a_section_that_asks_about_aids_divides_the_diagnoses(write):
    rows = [("Sex", []), ("Men", MEN), ("Women", WOMEN), ("AIDS at diagnosis", []), ("Yes", LATE)]
    rows += [("No", DIAGNOSES - LATE), ("Total", DIAGNOSES)]
    assert read(write(across(rows, "Characteristic"))) == {"hiv_diagnoses": [*DIAGNOSES], "late_diagnoses": [*LATE]}


def test_disease_codes_beside_their_names_are_no_strata(write):
    rows = {"Infección por VIH,Z21": DIAGNOSES, "Sida,B20-B24": LATE, "Sífilis,A51": A}
    found = read(write(across(rows, "Enfermedad,CIE-10", "Casos nuevos")))
    assert found == {"hiv_diagnoses": [*DIAGNOSES], "aids_diagnoses": [*LATE]}


def test_counts_by_year_of_diagnosis_are_taken_before_those_by_year_of_report(write):
    lines = ["Ano,Casos de infeção por VIH,,Óbitos", ",Por ano de notificação,Por ano de diagnóstico,Por ano de morte"]
    lines += [f"{year},{a + 1900},{n + 1600},{b}" for year, a, n, b in zip(YEARS, A, DIAGNOSES, B, strict=True)]
    assert read(write("\n".join(lines))) == {"hiv_diagnoses": [*DIAGNOSES + 1600], "deaths": [*B]}


def test_a_list_with_a_year_and_a_week_beside_its_dates_is_of_people():
    days = np.datetime64("2018-01-01") + np.arange(0, 730, 2)
    records = {"SEMANA": [1, 2, 3, 4, 5] * 73, "ANO": [day.item().year for day in days], "COD_EVE": [850] * 365}
    records |= {"UNI_MED": [1] * 365, "Barrio": [f"b{n}x" for n in range(365)]}
    found = read(records | {"Fecha de diagnóstico": days.astype(str), "Estadio clínico": ["VIH"] * 364 + ["SIDA"]})
    assert found == {"hiv_diagnoses": [183, 182], "late_diagnoses": [0, 1]}


def test_strata_with_a_total_in_each_table_are_not_said_to_be_added(write):
    adults, children = {"Men": MEN, "Women": WOMEN, "Total": DIAGNOSES}, {"Men": A, "Women": B, "Total": A + B}
    tables = [across(adults, "Sex", "HIV diagnoses in adults"), across(children, "Sex", "HIV diagnoses in children")]
    said = " ".join(map(str, contagio.check(write("\n\n".join(tables))).read_as))
    assert "were added" in said
    assert "Men" not in said


@pytest.mark.parametrize(
    ("heading", "role", "asked"),
    [("Late", "late_cd4_350", True), ("Late", "late_cd4_200", True), ("Late (CD4 <350)", "late_cd4_350", False)],
)
def test_the_late_given_again_as_a_share_are_not_another_count(tmp_path, heading, role, asked):
    path = tmp_path / "late.csv"
    path.write_text(down({"HIV": DIAGNOSES, heading: 2 * LATE, "% late": np.round(200 * LATE / DIAGNOSES, 1)}))
    found = contagio.check(path, columns={role: heading} if asked else None)
    assert set(found.counts[0]) == {"year", "hiv_diagnoses", role}
    assert not codes(found) & {"late_share_high", "counts_from_shares"}


def test_a_stratum_that_the_file_does_not_name_is_named_in_the_readers_language(tmp_path):
    path = tmp_path / "casos.csv"
    path.write_text(down({"Hombres": MEN, "Mujeres": WOMEN, "Total": DIAGNOSES}, title="Diagnósticos de VIH"), "utf-8")
    said = " ".join(contagio.check(path).to_dict("es")["read_as"])
    assert "«sexo»" in said
    assert "«sex»" not in said
