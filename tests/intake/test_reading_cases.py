import numpy as np
import pandas as pd
import pytest

from contagio import InputError
from contagio.intake.reader import read_surveillance

CASES = """id;Fecha de diagnóstico;Fecha de sida;Fecha de defunción;CD4;Fecha CD4;Rastreo
A-1;15/03/2010;;;650;20/03/2010;sí
A-2;20/06/2010;01/08/2010;05/01/2011;40;20/06/2010;no
A-3;31/12/2010;30/06/2011;;199;;
A-4;02/02/2011;;;350;02/12/2011;no
A-1;19/05/2011;;30/12/2011;300;19/05/2011;no
A-5;25/12/2011;;;<200;;no
A-6;;;;500;;no
"""


def test_the_rules_for_duplicates_and_windows(write):
    found = read_surveillance(write(CASES))
    assert {name: cells.tolist() for name, cells in found.series.columns.items()} == {
        "hiv_diagnoses": [3, 2],
        "traced": [1, 0],
        "late_diagnoses": [1, 0],
        "aids_diagnoses": [1, 1],
        "deaths": [0, 2],
        "cd4_500_plus": [1, 0],
        "cd4_350_499": [0, 0],
        "cd4_200_349": [0, 0],
        "cd4_below_200": [1, 1],
    }
    assert {notice.code for notice in found.notices} == {
        "case_records",
        "undated_cases",
        "duplicate_cases",
        "untimely_cd4",
    }
    assert not any("A-" in str(notice.message) for notice in found.notices)


def test_ids_cannot_become_the_names_of_groups(write):
    with pytest.raises(InputError, match="too many different values"):
        read_surveillance(write(CASES), by="id")


def test_dates_that_could_be_either_way_round_are_refused():
    table = {"diagnosis_date": ["01/02/2010", "03/04/2011"], "cd4": [100, 200]}
    assert read_surveillance(table).series["hiv_diagnoses"].tolist() == [1, 1]
    with pytest.raises(InputError, match="day/month or month/day"):
        read_surveillance(table | {"cd4_date": ["01/05/2010", "03/04/2011"]})


@pytest.mark.parametrize("spelled", ["600", "600.0", "612,75", "1.200", ">=500", "500+"])
def test_a_cd4_count_keeps_its_band_however_it_is_spelled(write, spelled):
    series = read_surveillance(write(f"diagnosis_date;cd4;traced\n2019-12-31;{spelled};1.0\n2019-12-30;350;0.0")).series
    assert [series[name][0] for name in ("cd4_500_plus", "cd4_350_499", "traced")] == [1, 1, 1]


def test_tessy_records_agree_with_pandas(data):
    path = data / "surveillance" / "tessy_dummy_cases.zip"
    records = pd.read_csv(path, low_memory=False)
    groups = read_surveillance(path, by="transmission").groups
    expected = pd.crosstab(records["dateofdiagnosisyear"], records["transmission"])
    assert {name: series["hiv_diagnoses"].tolist() for name, series in groups.items()} == expected.to_dict("list")
    delay = pd.to_datetime(records["dateofaidsdiagnosisisodate"]) - pd.to_datetime(records["dateofdiagnosisisodate"])
    assert sum(np.sum(series["late_diagnoses"]) for series in groups.values()) == (delay.dt.days <= 90).sum()
