"""The same people, with those who had AIDS in a column of their own or in the lowest CD4 band."""

import pandas as pd
import pytest
from support import EXAMPLES, codes

import contagio

BANDS = ["cd4_500_plus", "cd4_350_499", "cd4_200_349", "cd4_below_200"]


@pytest.fixture(scope="module")
def apart():
    table = pd.read_csv(EXAMPLES / "simulated_country.csv", comment="#").dropna(subset=BANDS).tail(12)
    table = table[["year", "hiv_diagnoses", "late_diagnoses", *BANDS]].copy()
    scale = (table.hiv_diagnoses - table.late_diagnoses) / table[BANDS].sum(axis=1)
    table[BANDS] = table[BANDS].mul(scale, axis=0) // 1
    return table


def together(table):
    return table.assign(cd4_below_200=table.cd4_below_200 + table.late_diagnoses).drop(columns="late_diagnoses")


def test_bands_that_hold_everyone_give_the_same_answer(apart):
    known, found = (contagio.estimate(table, forecast=0) for table in (apart, together(apart)))
    assert found.years[-1].undiagnosed.value == pytest.approx(known.years[-1].undiagnosed.value, rel=0.12)
    lowest = [row for row in found.fit if row.column == "cd4_below_200"]
    assert sum(row.expected.value for row in lowest) == pytest.approx(sum(row.observed for row in lowest), rel=0.1)


def test_people_in_bands_that_are_not_given_are_not_called_unmeasured(apart):
    found = codes(contagio.check(together(apart).drop(columns=BANDS[:2])))
    assert "aids_in_lowest_band" in found
    assert "cd4_often_missing" not in found


def test_records_with_no_word_on_aids_have_those_people_in_the_bands(write):
    rows = [f"{year}-12-31,{cd4}" for year in range(2015, 2021) for cd4 in (90, 250, 400, 600, "", "")]
    found = contagio.check(write("\n".join(["diagnosis_date,cd4", *rows])))
    assert {"aids_in_lowest_band", "aids_outside_bands"} & codes(found) == {"aids_in_lowest_band"}
