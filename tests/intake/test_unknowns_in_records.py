"""What a register writes when it does not know: a word, a round number, a shared id, or no date."""

import pytest
from intake.small_tables import lines


def cases(headings, *cells, ids=None):
    dates = (f"2020-{1 + number % 12:02}-{1 + number % 28:02}" for number in range(len(cells)))
    rows = zip(ids or (f"P{number}" for number in range(len(cells))), dates, cells, strict=True)
    return lines(f"id,diagnosis_date,{headings}", *(",".join(map(str, row)) for row in rows))


@pytest.mark.parametrize("role", ["infected_abroad", "traced", "late_cd4_350"])
@pytest.mark.parametrize("word", ["Unknown", "Desconocido"])
def test_those_with_no_known_answer_are_like_those_with_one(reading, role, word):
    found = reading(cases(role, *["Yes"] * 10, *["No"] * 30, *[word] * 60))
    assert found.counts[role] == [25]
    assert f'"{role}" is not known for 60% of the records in 2020' in found.warned["answers_unknown"]


@pytest.mark.parametrize(
    ("answers", "count", "is_warned"),
    [
        ({"Yes": 10, "No": 86, "Unknown": 4}, 10, False),
        ({"Yes": 10, "": 90}, 10, False),
        ({"Yes": 10, "": 40, "Unknown": 50}, 20, True),
        ({"Yes": 10, "No": 2, "": 88}, 10, True),
        ({"Yes": 10, "Unknown": 90}, 10, True),
    ],
)
def test_a_blank_is_a_no_and_so_is_an_unknown_that_stands_in_for_it(reading, answers, count, is_warned):
    found = reading(cases("traced", *(answer for answer, times in answers.items() for _time in range(times))))
    assert found.counts["traced"] == [count]
    assert ("answers_unknown" in found.warned) == is_warned


def test_a_year_with_hardly_any_known_answer_is_missing(reading):
    found = reading(cases("traced", "Yes", "No", *["Unknown"] * 18) + "\nQ,2019-12-31,Yes\nR,2019-12-31,No")
    assert found.counts["traced"] == [1, None]


@pytest.mark.parametrize("code", [0, 999])
def test_a_heap_of_one_cd4_count_is_a_code(reading, code):
    real = range(5, 800, 10)
    found = reading(cases("cd4", *real, *[code] * 12))
    assert found.counts == reading(cases("cd4", *real, *[""] * 12)).counts
    assert found.warned["coded_as_unknown"] == f'Under "cd4", {code} is so common that it was taken as "not known": 12.'
    assert "coded_as_unknown" not in reading(cases("cd4", *real, code, code)).warned


def test_rounded_cd4_counts_keep_their_zeros(reading):
    assert reading(cases("cd4", *[0, 100, 300, 400, 600] * 10)).counts["cd4_below_200"] == [20]


def test_a_heap_of_age_0_is_a_code_and_a_few_infants_are_not(reading):
    adults = [*range(20, 61)] * 3
    assert reading(cases("age", *adults, *[0] * 40)).counts["mean_age"] == [40]
    assert reading(cases("age", *adults, *[0] * 6)).counts["mean_age"] == [pytest.approx(40 * 123 / 129)]


@pytest.mark.parametrize("shared", ["Anonymous", "S/N", "99999"])
def test_an_id_that_very_many_share_is_nobodys(reading, shared):
    found = reading(cases("age", *[30] * 132, ids=[*range(1, 101), 1, 2, *[shared] * 30]))
    assert found.diagnoses == [130]
    assert found.warned["shared_id"].endswith("were counted as different people: 30.")
    assert shared not in found.said


@pytest.mark.parametrize(("heading", "dead"), [("Vital status", "Dead"), ("Estado vital", "Fallecida")])
def test_the_dead_with_no_date_are_said_to_be_uncounted(reading, heading, dead):
    rows = [*[f"2020-12-31,{dead}"] * 3, *[f",{dead}"] * 7, *[",Alive"] * 9]
    found = reading(cases(f"death_date,{heading}", *rows))
    assert found.counts["deaths"] == [3]
    assert found.warned["undated_deaths"].endswith("still count as alive: 7.")
    assert "undated_deaths" not in reading(cases(f"death_date,{heading}", *rows[:3], *rows[10:])).warned


@pytest.mark.parametrize("mark", ["No cumple definición de caso", "Does not meet case definition", "Seroreverter"])
def test_those_who_are_no_case_in_other_words_are_left_out(reading, mark):
    assert reading(cases("Clasificación final", *["Confirmado"] * 9, *[mark] * 6)).diagnoses == [9]


@pytest.mark.parametrize("others", [[], ["Descartado"]])
def test_an_unknown_status_is_named_under_any_heading_of_statuses(reading, others):
    found = reading(cases("Clasificación final", *["Confirmado"] * 9, *["Zorp"] * 6, *others))
    assert found.diagnoses == [15]
    assert '"Zorp"' in found.warned["status_unclear"]


@pytest.mark.parametrize(
    ("heading", "case", "other"),
    [
        ("HIV test result", "Positive", "Negative"),
        ("Resultado de la prueba confirmatoria", "Reactivo", "No reactivo"),
        ("Tipo de caso", "Nuevo", "Traslado"),
    ],
)
def test_results_and_kinds_that_may_be_no_new_case_are_named(reading, heading, case, other):
    assert f'"{other}"' in reading(cases(heading, *[case] * 9, *[other] * 6)).warned["status_unclear"]
    assert "status_unclear" not in reading(cases(heading, *[case] * 9)).warned


def test_a_stage_3_that_holds_every_low_cd4_count_is_late_by_cd4(reading):
    rows = [*["3,90"] * 50, *["2,250"] * 70, *["2,400"] * 40, *["1,600"] * 30, *["1,"] * 10]
    found = reading(cases("stage,cd4", *rows))
    assert found.counts == {"hiv_diagnoses": [200], "late_cd4_200": [50], "late_cd4_350": [120], "cd4_measured": [190]}
    assert "aids_includes_low_cd4" in found.warned
    assert reading(cases("stage,cd4", *rows, *["2,150"] * 20)).counts["late_diagnoses"] == [50]


def test_a_stage_3_with_no_cd4_counts_is_warned_of(reading):
    assert "stage_3_as_aids" in reading(cases("stage", 1, 2, 3)).warned
    assert "stage_3_as_aids" not in reading(cases("stage", "HIV", "AIDS")).warned


@pytest.mark.parametrize(
    ("labels", "late"),
    [
        (("<350", "350-499", ">=500"), {"late_cd4_350": [10]}),
        (("<200", "200-350", ">350"), {"late_cd4_200": [10], "late_cd4_350": [30]}),
        (("<200", "200-349", "350+"), {"late_cd4_200": [10], "late_cd4_350": [30]}),
        (("<200", "200-499", ">=500"), {"late_cd4_200": [10]}),
    ],
)
def test_cd4_categories_wider_than_the_bands_give_the_late_counts_that_they_can(reading, labels, late):
    rows = [text for text, people in zip((*labels, ""), (10, 20, 30, 4), strict=True) for _person in range(people)]
    assert reading(cases("cd4", *rows)).counts == {"hiv_diagnoses": [64], **late, "cd4_measured": [60]}


def test_those_with_aids_are_late_by_cd4_whatever_their_category(reading):
    found = reading(cases("cd4,stage", *["<350,HIV"] * 10, *[">=350,HIV"] * 20, ">=350,AIDS", ",AIDS", ",HIV"))
    assert [found.counts[role] for role in ("late_diagnoses", "late_cd4_350", "cd4_measured")] == [[2], [12], [32]]


def test_cd4_categories_that_settle_nothing_are_said_to_be_unused(reading):
    found = reading(cases("cd4", *["<500"] * 10, *[">=500"] * 10))
    assert found.counts == {"hiv_diagnoses": [20]}
    assert found.warned["wide_cd4_range"].endswith("were not used: 20.")
    assert reading(cases("cd4", "<350", *range(20, 800, 10))).warned["wide_cd4_range"].endswith("fewer than 5.")


@pytest.mark.parametrize("order", [1, -1])
def test_the_first_cd4_count_is_the_one_with_the_earliest_date(reading, order):
    rows = ["A,2020-01-05,150,2020-01-10", "A,2020-01-05,380,2020-03-10", "A,2020-01-05,,"][::order]
    assert reading(lines("id,diagnosis_date,cd4,cd4_date", *rows)).counts["cd4_below_200"] == [1]


def test_a_stage_with_a_clinical_letter_is_no_stage_3(reading):
    assert "stage_3_as_aids" not in reading(cases("stage", "A1", "B2", "C3")).warned


def test_a_yes_under_dead_is_a_death_with_no_date(reading):
    assert "undated_deaths" in reading(cases("death_date,Dead", "2020-12-31,Yes", ",Yes", ",No")).warned


@pytest.mark.parametrize(("heading", "is_questioned"), [("Sida", True), ("AIDS at diagnosis", False)])
def test_a_yes_under_aids_alone_may_be_from_later(reading, heading, is_questioned):
    assert ("late_undefined" in reading(cases(heading, "Yes", "No")).warned) == is_questioned


@pytest.mark.parametrize(
    ("written", "age"),
    [
        ("54 años", 54),
        ("54y", 54),
        ("6 meses", 0.5),
        ("45-49", 47),
        ("45 a 49 años", 47),
        ("60+", 67),
        ("65 y más", 72),
        ("<15", 7),
    ],
)
def test_an_age_may_have_its_unit_or_be_a_group(reading, written, age):
    assert reading(cases("age", written, 30)).counts["mean_age"] == [pytest.approx((age + 30) / 2)]


def test_ages_that_cannot_be_read_are_counted(reading):
    found = reading(cases("age", *["adult"] * 6, "Unknown", "", 30))
    assert found.warned["unread_ages"].endswith("mean age: 6.")
