"""Case records: their headings, their cells, and what is said of them."""

import datetime

import numpy as np
import pytest
from intake.small_tables import lacking, lines, workbook

from contagio.intake.reader import account_of
from contagio.intake.records.delay import reported_so_far
from contagio.intake.records.fields import Dates
from contagio.intake.records.headings import meaning
from contagio.tables.periods import Period

HEADINGS = {
    "diagnosis_date": "Date of diagnosis; Date first diagnosed with HIV; Fecha de confirmación; Data do diagnóstico; "
    "dt_diag; F. dx; HIV date; DateOfDiagnosis; DateOfHIVDiagnosisISODate",
    "diagnosis_date year": "Year; Año de diagnóstico; HIV year; Jahr; DateOfDiagnosisYear",
    "diagnosis_date quarter": "Quarter; Trimestre; DateOfDiagnosisQuarter",
    "diagnosis_date month": "Month; Mes de diagnóstico",
    "date": "Date; Fecha; Datum; Year-month; Year-quarter",
    "aids_date": "AIDS date; Año de diagnóstico de sida; DateOfAIDSDiagnosis",
    "aids_date year": "DateOfAIDSDiagnosisYear",
    "death_date": "Death date; Year of death; Fecha de fallecimiento; Data do óbito; dt_def; DOD",
    "death_date year": "DateOfDeathYear",
    "report_date": "Date reported; HIV report date; Fecha de notificación; dt_notif",
    "report_date quarter": "DateOfNotificationQuarter",
    "cd4_date": "Fecha del primer CD4; CD4 year; FirstCD4DateISODate; DateOfFirstCD4Count",
    "id": "ID; Folio; Expediente; Case no; Código único del paciente; STATENO; RecordId",
    "cd4": "CD4; CD4 basal; CD4 al ingreso; First CD4 at diagnosis (cells/mm3); Contagem de CD4; FirstCD4Count; "
    "cd4_num",
    "stage": "Stage; WHO clinical stage; Estadio al diagnóstico; Initial HIV stage; Condición",
    "late_diagnoses": "AIDS; Sida al diagnóstico; Concurrent AIDS; AIDS stage at first HIV diagnosis",
    "late": "Late; Diagnóstico tardío; Late HIV diagnosis; Simultáneo",
    "age": "Age; Edad (años); Idade; Age at HIV diagnosis; Alter",
    "traced": "Found through contact tracing; Búsqueda activa; Contato; HIV diagnosed by tracing",
    "previously_diagnosed": "HIVStatus; Previously diagnosed",
    **{name: name for name in ("infected_abroad", "weight", "status", "late_cd4_200", "late_cd4_350")},
    None: "Date of birth; Date of test; CD4 %; Last CD4; Age at death; By year of diagnosis; Sex",
}


@pytest.mark.parametrize("field", HEADINGS)
def test_the_field_of_a_heading(field):
    headings = HEADINGS[field].split("; ")
    assert {text: meaning(text) for text in headings} == dict.fromkeys(headings, field)


def cases(headings, *cells, date="2020-12-31"):
    """A person for each of the cells, all diagnosed on one day."""
    return lines(f"id,diagnosis_date,{headings}", *(f"P{number},{date},{own}" for number, own in enumerate(cells)))


def bands(*counts):
    return dict(zip(("cd4_500_plus", "cd4_350_499", "cd4_200_349", "cd4_below_200"), counts, strict=True))


YES = ["1", "1.0", "Y", "yes", "TRUE", "S", "Sí", "Sim", "Verdadero", "Verdadeiro", "x"]
NO = ["0", "N", "no", "FALSE", "Não", "Falso", "NEG", "PREVNEG", "Unknown", ""]
DELETED = ["Deleted", "Duplicado", "discarded", "Not a case", "Void", "Anulado", "Excluído", "Falso positivo"]
COUNTED = {
    "the edges of the bands": (cases("cd4", 0, 199, 200, 349, 350, 499, 500, 6000), 8, bands(2, 2, 2, 2)),
    "ranges of CD4": (
        cases(
            "cd4", "<200", "≤200", "<20", "200-349", "200-350", "350-499", "350-500", ">500", "<350", ">200", "<1000"
        ),
        11,
        {**bands(1, 2, 2, 3), "cd4_measured": 8},
    ),
    "codes for no CD4": (
        cases("cd4", 9999, 99999, 8888, -1, -9, -99, -999, "Not done", 300),
        9,
        {**bands(0, 0, 1, 0), "cd4_measured": 1},
    ),
    "a thousands mark": (cases("cd4", "1.234", 300), 2, bands(1, 0, 1, 0)),
    "nineteen low counts": (cases("cd4", *[100] * 19), 19, bands(0, 0, 0, 19)),
    "twenty with one over 100": (cases("cd4", *[100] * 19, 101), 20, bands(0, 0, 0, 20)),
    "CD4 after 90 and 91 days": (
        cases("cd4,cd4_date", "600,2021-03-31", "100,2021-04-01"),
        2,
        {**bands(1, 0, 0, 0), "cd4_measured": 1},
    ),
    "AIDS after 90 and 91 days": (
        cases("aids_date", "2021-03-31", "2021-04-01"),
        2,
        {"late_diagnoses": 1, "aids_diagnoses": 0},
    ),
    "death 90 and 91 days before": (cases("death_date", "2020-10-02", "2020-10-01"), 2, {"deaths": 1}),
    "a year that holds the diagnosis": (cases("aids_date", "2020", ""), 2, {"late_diagnoses": 1, "aids_diagnoses": 1}),
    "a date of AIDS, or else a stage": (
        cases("aids_date,stage", "2020-12-31,HIV", ",AIDS", ",AIDS", ",HIV", "2021-12-31,AIDS"),
        5,
        {"late_diagnoses": 3, "aids_diagnoses": 3},
    ),
    "a date of AIDS, or else a yes": (
        cases("aids_date,AIDS at diagnosis", "2020-12-31,", ",yes", ",no"),
        3,
        {"late_diagnoses": 2, "aids_diagnoses": 2},
    ),
    "a date of AIDS beside stages that are not understood": (
        cases("aids_date,stage", "2020-12-31,Zorp", ",AIDS"),
        2,
        {"late_diagnoses": 1, "aids_diagnoses": 1},
    ),
    "the late in no band": (cases("stage,cd4", "AIDS,50", "HIV,150"), 2, {"late_diagnoses": 1, **bands(0, 0, 0, 1)}),
    "CDC's stages": (cases("stage", "1.0", "2.0", "3.0", "3.0", "NA"), 5, {"late_diagnoses": 2}),
    "WHO's stages": (cases("WHO stage", 1, 3), 2, {"late_diagnoses": 0}),
    "WHO's stages in Spanish": (cases("Estadio OMS", 1, 3), 2, {"late_diagnoses": 0}),
    "a classification of something else": (cases("Clasificación", "Urbano", "Rural"), 2, {}),
    "a classification of stages": (cases("Clasificación", "VIH", "Sida"), 2, {"late_diagnoses": 1}),
    "yes and no": (cases("traced", *YES, *NO), 21, {"traced": 11}),
    "other answers": (
        cases("infected_abroad,late_cd4_200,late_cd4_350", "yes,yes,yes", "no,no,yes", "no,yes,yes"),
        3,
        {"infected_abroad": 1, "late_cd4_200": 2, "late_cd4_350": 3},
    ),
    "ages": (cases("age", 0, 110, 40, 99, 111, -1, "adult"), 7, {"mean_age": 50}),
    "arrivals": (
        cases("HIVStatus,age,traced", "PREVPOS,60,yes", "NEG,30,yes", "UNK,40,no"),
        2,
        {"arrivals": 1, "mean_age": 35, "traced": 1},
    ),
    "weights": (cases("weight", 20, 20, ""), 41, {}),
    "body weights": (cases("weight", 21, 21, ""), 3, {}),
    "deleted records": (cases("status", *DELETED, "Confirmed"), 1, {}),
    "another disease ruled out": (cases("TB", "Ruled out", "Confirmed"), 2, {}),
    "a repeated header and a footer": (
        lines(
            cases("sex", "M"),
            "id,diagnosis_date,sex",
            "Q,2020-12-31,F",
            "Total,,2",
            "Source: register,,x",
            "Printed today",
        ),
        2,
        {},
    ),
    "people with no id": ("id,diagnosis_date\n" + ",2020-12-31\n0,2020-12-31\nP,2020-12-31\n" * 2, 5, {}),
    "no ids but CD4 counts": ("Year,CD4\n2020,600\n2020,100", 2, bands(1, 0, 0, 1)),
    "no ids but stages": ("Year,Stage\n2020,AIDS\n2020,HIV", 2, {"late_diagnoses": 1}),
    "no ids but rows that repeat": ("Year,Sex\n" + "2020,M\n2020,F\n" * 2, 4, {}),
    "numbered rows": ("No,Year,Stage\n1,2020,AIDS\n2,2020,HIV\n3,2020,HIV\n4,2020,HIV", 4, {"late_diagnoses": 1}),
    "21 answers as numbers": ("Year,Late\n" + "2020,0\n2020,0\n2020,1\n" * 7, 21, {"late_diagnoses": 7}),
    "a table of counts with ids": ("id,Year,Region,HIV cases\n7,2020,North,40\n9,2020,South,50", 90, {}),
    "months apart from years": (
        "id,Year,Month,aids_date\nP,2020,1,2020-12-15\nQ,2020,12,2020-12-15",
        2,
        {"late_diagnoses": 1, "aids_diagnoses": 2},
    ),
    "quarters apart from years": (
        "id,Year,Quarter,aids_date\nP,2020,1,2020-12-15\nQ,2020,4,2020-12-15",
        2,
        {"late_diagnoses": 1, "aids_diagnoses": 2},
    ),
    "the first CD4 count of a repeated id": (
        "id,diagnosis_date,cd4,age\nP,2020-12-31,100,31\nP,2020-11-30,600,30\nP,2020-10-31,,29",
        1,
        {"mean_age": 29, **bands(1, 0, 0, 0)},
    ),
}


@pytest.mark.parametrize("name", COUNTED)
def test_people_are_counted(reading, name):
    table, diagnoses, others = COUNTED[name]
    assert reading(table).counts == {role: [count] for role, count in {"hiv_diagnoses": diagnoses, **others}.items()}


@pytest.mark.parametrize(
    "heading",
    [
        "Classification",
        "Clasificación",
        "Classificação",
        "Estado",
        "Estatus",
        "Condición",
        "Situación",
        "Record",
        "Result",
        "Resultado",
        "Registro",
        "Case",
        "Caso",
        "Final status",
        "Estado del registro",
        "Clasificación final del caso de VIH",
    ],
)
def test_headings_under_which_a_case_is_ruled_out(reading, heading):
    found = reading(cases(heading, "Descartado", "Confirmado"))
    assert found.diagnoses == [1]
    assert found.warned["deleted_cases"].startswith(f'Under "{heading}"')
    assert f'deleted: read from "{heading}"' in found.said


@pytest.mark.parametrize(
    ("heading", "mark", "is_questioned"),
    [
        ("Resultado hepatitis B", "Descartado", True),
        ("Clasificación TB", "Descartado", True),
        ("Syphilis status", "Ruled out", True),
        ("Observaciones", "Duplicado", True),
        ("Tuberculosis", "Descartada", False),
    ],
)
def test_what_is_ruled_out_under_another_heading_is_no_hiv_case(reading, heading, mark, is_questioned):
    table = cases(heading, mark, "Confirmado")
    found = reading(table)
    assert found.diagnoses == [2]
    assert (f"'status': '{heading}'" in found.warned.get("status_unclear", "")) is is_questioned
    assert reading(table, columns={"status": heading}).diagnoses == [1]


@pytest.mark.parametrize(
    ("mark", "diagnoses"),
    [
        *(
            (mark, 1)
            for mark in ("Caso descartado", "Registro eliminado", "Case discarded", "record_deleted", "No caso")
        ),
        *((mark, 2) for mark in ("No descartado", "Not deleted", "Non-duplicate", "Borrador")),
    ],
)
def test_a_mark_may_follow_its_noun_but_not_a_negation(reading, mark, diagnoses):
    assert reading(cases("status", mark, "Confirmado")).diagnoses == [diagnoses]


@pytest.mark.parametrize(
    ("heading", "diagnoses"),
    [("Duplicate", 2), ("is_deleted", 2), ("¿Caso descartado?", 2), ("TB descartada", 3), ("Duplicate sample", 3)],
)
def test_a_yes_under_a_heading_that_is_a_mark(reading, heading, diagnoses):
    assert reading(cases(heading, "Sí", "No", "")).diagnoses == [diagnoses]


def test_statuses_that_are_not_known_are_counted_and_named_unless_few_have_them(reading):
    table = cases("status", *["A"] * 5, *["D"] * 5, "Moved to Ana's", "Confirmed", "")
    assert reading(table).diagnoses == [13]
    assert 'under "status": "A", "D". ' in reading(table).warned["status_unclear"]
    assert all(
        "status_unclear" in reading(cases("status", text, "New")).warned for text in ("Invalid", "No confirmado")
    )
    assert "status_unclear" not in reading(table, where={"status": "A"}).warned
    assert "status_unclear" not in reading(cases("status", "NEW/UPDATE", "Confirmado", "Deleted", "")).warned


def test_a_year_in_which_nobody_was_asked_is_missing_only_if_no_is_written_out(reading):
    table = "id,Year,traced\nP,2018,\nQ,2020,yes\nR,2020,"
    assert reading(table).counts["traced"] == [0, 0, 1]
    assert reading(table + "no").counts["traced"] == [None, 0, 1]


SEXES = cases("Sex", *["Male"] * 5, *["Female"] * 4, "MALE", *["Male"] * 5)
CELL = "data.csv, row 3, column C: "
REFUSED = {
    "no date": (cases("aids_date", "", "soon"), {}, f'{CELL}The cell under "aids_date" is not a date'),
    "no year": ("id,sex,Year\nP,M,2020\nQ,F,soon", {}, f'{CELL}The cell under "Year" is not a date'),
    "no number": (cases("cd4", 300, "high"), {}, f'{CELL}The cell under "cd4" is not a number'),
    "no answer": (cases("traced", "yes", "maybe"), {}, f'{CELL}The cell under "traced" is neither yes nor no'),
    "no stage": (cases("stage", "AIDS", "Zorp"), {}, f'{CELL}The cell under "stage" is not a known stage'),
    "a high CD4": (cases("cd4", 300, 6001), {}, f"{CELL}A CD4 count must lie between 0 and 6000"),
    "a negative CD4": (cases("cd4", 300, -2), {}, f"{CELL}A CD4 count must lie"),
    "percentages": (cases("cd4", *[100] * 20), {}, "data.csv: The CD4 values are all 100 or less"),
    "a negative weight": (cases("weight", 0, -1), {}, f"{CELL}A count cannot be negative"),
    "days or months": (
        cases("aids_date", "03/04/2020", date="01/02/2020"),
        {},
        "data.csv: The dates could be day/month",
    ),
    "no dates": (cases("cd4", 300, 400, date="NA"), {}, "data.csv: No row has a date of diagnosis"),
    "two columns": (
        cases("death_date,CD4 basal,Initial CD4", ",300,310"),
        {},
        'data.csv: More than one column could be cd4: "CD4 basal", "Initial CD4"',
        "{'cd4': 'CD4 basal'}",
    ),
    "two sheets": (workbook({"One": SEXES, "Two": SEXES}), {}, "has case records: data.xlsx", "Two", "sheet='One'"),
    "an absent column": (
        SEXES,
        {"by": "Zone"},
        'data.csv: There is no column "Zone". The headings are: "id", "diagnosis_date", "Sex".',
    ),
    "an absent field": (SEXES, {"columns": {"cd4": "Zorp"}}, 'There is no column "Zorp"'),
    "an absent value": (SEXES, {"where": {"Sex": "Femal"}}, 'No row has "Femal" under "Sex". Did you mean "Male"?'),
    "values that never meet": (cases("Sex,Area", "M,A", "F,B"), {"where": {"Sex": "M", "Area": "B"}}, "meets every"),
    "picking by id": (SEXES, {"where": {"id": "P1"}}, "cannot pick people by their id"),
    "groups of under five": (cases("Sex", *"MMMMMFFFF"), {"by": "Sex"}, "too many different values"),
    "running totals": (SEXES, {"cumulative": True}, "a row for each person"),
    "HIV without AIDS": (SEXES, {"hiv_excludes_aids": True}, "a row for each person"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_records_are_refused(refusal, name):
    table, options, *parts = REFUSED[name]
    message = refusal(table, **options)
    assert not lacking(message, *parts), message


@pytest.mark.parametrize(
    ("code", "table", "words"),
    [
        ("case_records", SEXES, "AIDS up to 90 days after"),
        ("deleted_cases", cases("status", *["Deleted"] * 5, "New"), "deleted were left out: 5."),
        ("deleted_cases", cases("status", *["Deleted"] * 4, "New"), "deleted were left out: fewer than 5."),
        ("undated_cases", SEXES + "\nQ,,Male" * 6, "no date of diagnosis were left out: 6."),
        ("duplicate_cases", SEXES + "\nP1,2020-12-31,Male" * 7, "earliest diagnosis: 7."),
        (
            "untimely_cd4",
            cases("cd4,cd4_date", *["300,2021-06-30"] * 5, ",2021-06-30"),
            "90 days after diagnosis were not used: 5.",
        ),
        ("death_before_diagnosis", cases("death_date", *["2010-01-15"] * 5, ""), "were ignored: 5."),
        ("undated_aids", cases("aids_date,stage", "2020-12-31,AIDS", *[",AIDS"] * 5), "as late diagnoses: 5."),
        ("stage_unknown", cases("stage", "AIDS", "HIV", *["Unknown"] * 5), "not as late: 5."),
        ("late_share_high", cases("Tardío", "sí", "no"), '"Tardío" is 50% of'),
        ("previously_diagnosed", cases("HIVStatus", "PREVPOS", "NEG"), "{'previously_diagnosed': ''}"),
        ("counted_by_report", "id,report_date\nP,2020-12-31\nQ,2020-12-30", "by the year of their report"),
        (
            "hidden_cells",
            workbook({"S": SEXES}, lambda sheet: sheet.set_row(2, options={"hidden": True})),
            "others: fewer than 5.",
        ),
    ],
    ids=range(13),
)
def test_a_warning_counts_its_people(reading, code, table, words):
    assert words in reading(table).warned[code]


@pytest.mark.parametrize(
    ("table", "options", "sentence"),
    [
        (SEXES, {}, 'Date of HIV diagnosis: read from "diagnosis_date".\nThese were left out: "Sex".'),
        (SEXES, {"where": {"sex": "Male"}}, 'Only the rows with "Male" under "Sex" were taken.'),
        (cases("Estadio", "A", "C"), {}, '"Estadio" was taken as the stage at diagnosis, with these as AIDS: "C".'),
        (cases("Estadio", "A", "B"), {}, 'with these as AIDS: "AIDS".'),
        (cases("Weight", 70, 80), {}, '"Weight" seems to be body weight'),
        (cases("Weight", 1, 2), {}, 'the number of people under "Weight"'),
        (workbook({"Cases": SEXES, "Notes": "See the manual"}), {}, "Only the case records in data.xlsx"),
    ],
    ids=range(7),
)
def test_the_account_of_records(reading, table, options, sentence):
    assert sentence in reading(table, **options).said


def test_groups_go_by_their_commonest_spelling(reading):
    found = reading(SEXES, by="Sex")
    assert (found.diagnoses, found.groups) == ([15], {"Female": [4], "Male": [11]})
    assert reading(SEXES, by="Sex", where={"Sex": "male"}).groups == {"Male": [11]}


@pytest.mark.parametrize(
    ("people", "day", "share"), [(10, 183, 0.5), (9, 183, None), (200, 347, 347 / 366), (200, 348, None)]
)
def test_records_that_stop_early_by_more_than_chance(reading, people, day, share):
    """Ten people all fall in the first half of a year less than once in a thousand times."""
    last = datetime.date(2019, 12, 31) + datetime.timedelta(day)
    found = reading(cases("sex", *"M" * (people - 1), date=last) + "\nQ,2020-01-15,F\nR,2019-06-15,F")
    assert found.counts.get("completeness") == (share and pytest.approx([1, share]))
    assert (f"of 2020 stop early, so they count as {day / 366:.0%}" in found.warned.get("partial_year", "")) is bool(
        share
    )


def delayed(at_once, a_year_later, unreported=0):
    """Diagnoses of 2019 and 2020, as reported by the end of 2020."""
    return [(2019, 2019)] * at_once + [(2019, 2020)] * a_year_later + [(2020, 2020)] * 10 + [(2020, None)] * unreported


def reported(pairs):
    dates = (Dates.of([year and Period(year) for year in years]) for years in zip(*pairs, strict=True))
    return reported_so_far(*dates, np.ones(len(pairs)), np.array([2019, 2020]))


def test_the_share_reported_and_its_error():
    found = reported(delayed(30, 10))
    assert found.share == pytest.approx([1, 0.75])
    assert found.error == pytest.approx([0, np.hypot(np.sqrt(1 / 30 - 1 / 40), 0.25 * np.log(0.75))])


def test_delays_need_fifty_reports_however_many_records_lack_one():
    enough = [reported(delayed(*numbers)) is not None for numbers in ((30, 10), (29, 10), (30, 10, 51), (29, 10, 51))]
    assert enough == [True, False, True, False]


def test_a_delay_becomes_completeness_with_a_warning(reading):
    def table(pairs):
        return lines(
            "id,Year,Year of report", *(f"P{number},{year},{report}" for number, (year, report) in enumerate(pairs))
        )

    found = reading(table(delayed(30, 10)))
    assert found.counts == {"hiv_diagnoses": [40, 10], "completeness": [1, 0.75]}
    assert "about 75% of the diagnoses of 2020" in found.warned["reporting_delay"]
    assert "completeness" not in reading(table(delayed(40, 0))).counts


@pytest.mark.parametrize(("months", "share"), [(3, 7 / 8), (1, 23 / 24)])
def test_half_reported_a_period_late_leaves_half_a_period_missing(months, share):
    periods = [Period(year, month, months) for year in (2019, 2020) for month in range(1, 13, months)]
    diagnosed, reports = (periods + periods[:-1]) * 5, (periods + periods[1:]) * 5
    found = reported_so_far(Dates.of(diagnosed), Dates.of(reports), np.ones(len(reports)), np.array([2019, 2020]))
    assert found.share == pytest.approx([1, share])


@pytest.mark.parametrize(("days", "last", "elapsed"), [(11, 15, 0.5), (11, 27, 0.9), (11, 28, 1), (10, 15, 1)])
def test_an_extract_in_mid_month_holds_part_of_that_month(days, last, elapsed):
    """Reports come at once, up to a day in June. Dates on ten days of the month or fewer stand for whole months."""
    dates = Dates.of([Period(2020, month, 1, last - back) for month in range(1, 7) for back in range(days)])
    found = reported_so_far(dates, dates, np.ones(6 * days), np.array([2020]))
    assert found.share == pytest.approx([(5 + elapsed) / 12])


@pytest.mark.parametrize(("delay", "share"), [(6, 0.5), (7, 1)])
def test_reporting_is_complete_after_six_years(delay, share):
    pairs = [(year, year + late) for year in range(2008, 2021) for late in (0, delay) if year + late <= 2020]
    assert reported(pairs * 5).share == pytest.approx([share, share])


def test_only_the_last_three_years_that_could_show_a_delay_count():
    prompt = [(year, year) for year in range(2016, 2021)] * 10
    assert reported(prompt + [(2016, 2017)] * 10).share[1] == 1
    assert reported(prompt + [(2017, 2018)] * 10).share[1] == pytest.approx(30 / 40)


@pytest.mark.parametrize(("people", "strata"), [(40, {"Sex": ["F", "M"]}), (39, {})])
def test_groups_are_offered_if_they_average_twenty_people(write, people, strata):
    account = account_of(write(cases("Sex", "F", *"M" * (people - 1))))
    assert account.strata == strata
    assert account.meanings == {"id": "id", "diagnosis_date": "diagnosis_date", "Sex": None}


def test_the_user_names_and_drops_fields(reading):
    table = "id,Zorp,Year,Blip,CD4,status,death_date\nP,2020,1999,600,100,Deleted,\nQ,2020,1999,400,100,New,"
    found = reading(table, columns={"year": "Zorp", "cd4": "blip", "status": ""})
    assert (found.years, found.counts) == ([2020], {"hiv_diagnoses": [2], **bands([1], [1], [0], [0])})
