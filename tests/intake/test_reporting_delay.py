import numpy as np
import pandas as pd
import pytest

from contagio.intake.reader import read_surveillance


@pytest.mark.parametrize("extracted", ["2021-12-31", "2022-03-10", "2021-08-15"])
def test_exponential_delays_give_their_closed_form(extracted):
    random, mean, end = np.random.default_rng(1), 200, np.datetime64(extracted)
    diagnosed = np.datetime64("2012-01-01") + random.integers(3653, size=60_000)
    reported = diagnosed + random.exponential(mean, len(diagnosed)).astype(int)
    seen = reported <= end
    records = {"diagnosis_date": diagnosed[seen].astype(str), "report_date": reported[seen].astype(str)}
    series = read_surveillance(records).series
    waited = (end - np.arange("2021-01-01", "2022-01-01", dtype="datetime64[D]")).astype(int)
    assert series["completeness"][-1] == pytest.approx(np.mean(-np.expm1(-np.maximum(waited, 0) / mean)), rel=0.04)
    assert series["completeness"][0] == 1


@pytest.mark.parametrize("year", [1987, 1988, 1989, 1990])
def test_the_aids_reports_of_england_and_wales_are_foreseen(data, year):
    triangle = pd.read_csv(data / "surveillance" / "england_wales_aids_delay.csv")
    cases = triangle.loc[triangle.index.repeat(triangle["cases"])]
    diagnosed = 4 * cases["year"] + cases["quarter"] - 1
    reported = diagnosed + np.ceil(cases["delay_months_mid"] / 3).astype(int)
    known = reported // 4 <= year

    def quarters(numbers):
        return [f"{number // 4}-Q{number % 4 + 1}" for number in numbers[known]]

    series = read_surveillance({"diagnosis_date": quarters(diagnosed), "report_date": quarters(reported)}).series
    foreseen, eventual = (series["hiv_diagnoses"] / series["completeness"])[-1], (cases["year"] == year).sum()
    chance = np.sqrt((1 - series["completeness"][-1]) / series["hiv_diagnoses"][-1])
    assert abs(np.log(foreseen / eventual)) < 1.96 * np.hypot(series["completeness_error"][-1], chance)
    assert foreseen == pytest.approx(eventual, rel=0.15)
