"""Tables whose counts could be taken for shares, for all diagnoses, or for a whole year's."""

import pytest
from intake.small_tables import ALL, DEAD, LATE, YEARS, down


@pytest.mark.parametrize(
    ("heading", "cell"), [("Late n (%)", "{} (20.1)"), ("Late (%)", "{} (20.1%)"), ("Late % (n)", "20.1 ({})")]
)
def test_a_small_count_beside_its_share_is_a_count(reading, heading, cell):
    assert reading(down(f"HIV,{heading}", ALL, map(cell.format, LATE))).counts["late_diagnoses"] == list(LATE)


@pytest.mark.parametrize("heading", ["Deaths", "Dead"])
def test_deaths_beside_the_living_are_not_that_years_deaths(reading, heading):
    assert "deaths" not in reading(down(f"HIV,Alive,{heading}", ALL, ALL - DEAD, DEAD)).counts


@pytest.mark.parametrize("heading", ["HIV (not AIDS)", "VIH sin sida"])
def test_a_lone_count_without_aids_is_not_all_diagnoses(refusal, heading):
    assert "leaves out people with AIDS" in refusal(down(heading, ALL))


@pytest.mark.parametrize(("year", "note"), [("2022a", "a/ Hasta marzo"), ("2022 (a)", "(a) To March")])
def test_the_footnote_a_is_not_the_spanish_for_to(reading, year, note):
    assert reading(down("HIV", ALL, years=[*YEARS[:-1], year], notes=note)).counts["completeness"][-1] == 0.25


def test_a_heading_of_stages_written_once_covers_both(reading):
    found = reading(down("HIV,AIDS", ALL - LATE, LATE, title=",Stage at diagnosis,"))
    assert (found.diagnoses, found.counts["late_diagnoses"]) == (list(ALL), list(LATE))


@pytest.mark.parametrize(
    ("heading", "note", "is_used"),
    [
        ("Deaths by year of diagnosis", "", False),
        ("Deaths*", "* Deaths are shown by year of HIV diagnosis, not by year of death.", False),
        ("Fallecidos", "Nota: los fallecidos se presentan según el año de diagnóstico.", False),
        ("Deaths*", "* Deaths are shown by year of death, not by year of diagnosis.", True),
        ("Deaths", "Note: cases and deaths by year of diagnosis and of death.", True),
        ("Deaths", "Note: cases are by year of diagnosis.", True),
    ],
)
def test_deaths_that_are_dated_by_the_diagnosis_are_no_years_deaths(reading, heading, note, is_used):
    found = reading(f'Year,HIV diagnoses,{heading}\n2019,400,90\n2020,410,60\n2021,390,20\n\n"{note}"')
    assert ("deaths" in found.counts) == is_used
