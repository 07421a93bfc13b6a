"""With --by, the total is the sum of the groups, which the file's own total and population may not be."""

import pytest
from support import codes

import contagio


def table(write, unplaced=None):
    rows = ["year,region,hiv_diagnoses,late_diagnoses,population"]
    for year in range(2014, 2021):
        north, south = 200 + year % 7, 120 + year % 5
        rows += [f"{year},North,{north},40,5000000", f"{year},South,{south},25,5000000"]
        rows += [] if unplaced is None else [f"{year},Total,{north + south + unplaced},65,5000000"]
    return write("\n".join(rows))


@pytest.mark.parametrize("unplaced", [None, 0])
def test_a_population_on_every_row_is_that_of_the_total_alone(write, unplaced):
    result = contagio.estimate(table(write, unplaced), by="region", diagnosed_at_start=3000, forecast=0)
    last = result.total.years[-1]
    assert last.prevalence.value == pytest.approx(last.living_with_hiv.value / 5e6)
    assert [group.years[-1].prevalence for group in result.groups.values()] == [None, None]


def test_diagnoses_that_are_in_no_group_are_said_to_be_left_out(write):
    (message,) = (
        str(notice.message)
        for notice in contagio.check(table(write, 81), by="region").warnings
        if notice.code == "groups_short_of_total"
    )
    assert message.startswith("The groups hold only 80% of the diagnoses in the file's total.")
    assert "groups_short_of_total" not in codes(contagio.check(table(write, 0), by="region"))


def test_a_total_that_one_group_leaves_unknown_names_that_group(write):
    rows = [f"{year},{own}" for year in range(2014, 2021) for own in ("North,200,40", "Island,3,0")]
    result = contagio.estimate(write("\n".join(["year,region,hiv_diagnoses,late_diagnoses", *rows])), by="region")
    (notice,) = (notice for notice in result.total.warnings if notice.code == "undetermined")
    assert 'in "Island", nothing shows how late' in str(notice.message)
    assert 'because in "Island" they do not show' in " ".join(repr(result).split())
