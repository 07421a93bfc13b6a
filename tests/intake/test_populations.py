"""A population is read with its unit, and counted once."""

import pytest
from intake.small_tables import ALL, down, lines


@pytest.mark.parametrize(
    ("note", "written", "people"),
    [
        ("Note: population is in thousands.", 45200, 45_200_000),
        ("Población en millones", 45.2, 45_200_000),
        ("Note: the population grew by thousands.", 45200, 45200),
    ],
)
def test_a_note_may_give_its_unit(reading, note, written, people):
    found = reading(down("HIV diagnoses,Population", ALL, [written] * 5, notes=f"\n{note}"))
    assert (found.counts["population"], found.diagnoses) == ([people] * 5, list(ALL))


@pytest.mark.parametrize(("of_women", "people"), [(0, 9_000_000), (100_000, 18_100_000)])
def test_one_that_every_stratum_repeats_is_taken_once(reading, of_women, people):
    rows = [
        f"{year},{sex},{count},{9_000_000 + year + more}"
        for year in (2020, 2021)
        for sex, count, more in (("Male", 300, 0), ("Female", 120, of_women))
    ]
    found = reading(lines("Year,Sex,HIV diagnoses,Population", *rows))
    assert found.counts["population"] == pytest.approx([people] * 2, rel=1e-3)
    assert ("population_repeated" in found.warned) == (not of_women)
