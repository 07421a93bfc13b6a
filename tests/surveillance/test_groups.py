import csv
import html

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import codes

import contagio

FORMULA, TAG = "=1+1", "<b>x</b>"


@pytest.fixture(scope="module")
def result():
    random = np.random.default_rng(5)
    table = {"region": [], "year": [], "hiv": [], "late": []}
    for region, size, years in ((FORMULA, 400, 10), (TAG, 25, 10), ("Short", 50, 2)):
        diagnoses = random.poisson(size, years)
        for name, cells in zip(
            table,
            ([region] * years, range(2014, 2014 + years), diagnoses, random.binomial(diagnoses, 0.15)),
            strict=True,
        ):
            table[name] += list(cells)
    table["hiv"][13], table["late"][13] = 3, 0
    return contagio.estimate(table, by="region", forecast=1, diagnosed_at_start=5000)


def test_a_failing_group_does_not_lose_the_others(result):
    assert list(result.groups) == [FORMULA, TAG]
    assert "at least 5 years" in result.to_dict()["failed"]["Short"]
    assert "group_failed" in codes(result.total)
    assert "leave out" in repr(result)


def width(estimate):
    return np.log(estimate.high / estimate.low)


def test_splitting_people_into_groups_makes_their_total_no_surer():
    random = np.random.default_rng(1)
    diagnoses = random.poisson([150, 150, 6], (10, 3))
    table = pd.DataFrame({"year": np.repeat(range(2010, 2020), 3), "area": list("ABC") * 10, "hiv": diagnoses.ravel()})
    table["late_diagnoses"] = random.binomial(table["hiv"], 0.2)
    grouped, pooled = contagio.estimate(table, by="area", forecast=0), contagio.estimate(table, forecast=0)
    total, small = grouped.total.years[-1].undiagnosed, grouped.groups["C"].years[-1].undiagnosed
    assert total.value == pytest.approx(sum(group.years[-1].undiagnosed.value for group in grouped.groups.values()))
    assert total.value == pytest.approx(pooled.years[-1].undiagnosed.value, rel=0.05)
    assert 0.98 < width(total) / width(pooled.years[-1].undiagnosed) < 1.2
    alone = contagio.estimate(table, where={"area": "C"}, forecast=0).years[-1].undiagnosed
    assert width(small) < 0.92 * width(alone)


def test_one_number_at_the_start_serves_only_the_total(result):
    assert result.total.years[-1].diagnosed_share is not None
    assert all(group.years[-1].diagnosed_share is None for group in result.groups.values())


def test_names_stay_text_everywhere(result, tmp_path):
    page = result.save(tmp_path).read_text(encoding="utf-8")
    assert TAG not in page
    assert html.escape(TAG) in page
    assert {row["group"] for row in csv.DictReader((tmp_path / "years.csv").read_text().splitlines())} == {
        "'" + FORMULA,
        TAG,
    }
    cell = openpyxl.load_workbook(tmp_path / "tables.xlsx")["years"]["A2"]
    assert (cell.value, cell.data_type) == (FORMULA, "s")


def test_small_counts_are_not_drawn(result):
    from matplotlib.figure import Figure

    chart = next(chart for chart in result._document().charts() if chart.name == "group_2_diagnoses")
    chart.draw(axes := Figure().add_subplot())
    reported = next(line for line in axes.lines if line.get_marker() == "o")
    assert reported.get_xdata().tolist() == [year for year in range(2014, 2024) if year != 2017]


def test_each_group_can_have_its_own_diagnosed_at_the_start_and_a_sheet_can_be_named(tmp_path):
    table = pd.DataFrame({"year": np.repeat(range(2010, 2016), 2), "area": list("AB") * 6, "hiv": [90, 40] * 6})
    with pd.ExcelWriter(path := tmp_path / "data.xlsx") as book:
        for name, factor in (("Old", 2), ("New", 1)):
            table.assign(hiv=factor * table.hiv, late=[20, 9] * 6, deaths=0).to_excel(
                book, sheet_name=name, index=False
            )
    options = {"sheet": "New", "model": "classic", "forecast": 0, "diagnosed_at_start": {"A": 1000, "B": 3000}}
    groups = contagio.estimate(path, by="area", **options).groups
    first = {name: own.years[0].living_with_hiv.value - own.years[0].undiagnosed.value for name, own in groups.items()}
    assert first == pytest.approx({"A": 1090, "B": 3040}, rel=0.03)
    with pytest.raises(contagio.InputError, match="for each group needs"):
        contagio.estimate(path, **options)
