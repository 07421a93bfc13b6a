"""A zip of the ECDC HIV Modelling Tool's files."""

import io
import zipfile

import pytest
from intake.small_tables import A, B, C, down, lacking

HIV = "Year,MSM,IDU\n2018,30,5\n2019,40,6\n2020,50,7"
AIDS = "Year,MSM,IDU\n2018,3,1\n2019,4,1\n2020,5,1"


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in {"HIV": HIV, "AIDS": AIDS, **files}.items():
            archive.writestr(f"{name}.csv", text)
    return content.getvalue()


def test_each_file_has_its_role(reading):
    roles = {
        "HIVAIDS": "late_diagnoses",
        "Dead": "deaths",
        "HIV_CD4_1": "cd4_500_plus",
        "HIV_CD4_2": "cd4_350_499",
        "HIV_CD4_3": "cd4_200_349",
        "HIV_CD4_4": "cd4_below_200",
    }
    found = reading(zipped(**{name: f"Year,MSM,IDU\n2020,{count},0" for count, name in enumerate(roles, 1)}), "set.zip")
    expected = {role: [None, None, count] for count, role in enumerate(roles.values(), 1)}
    assert found.counts == {"hiv_diagnoses": [35, 46, 57], "aids_diagnoses": [4, 5, 6], **expected}
    assert not lacking(found.said, 'AIDS diagnoses: read from "AIDS.csv"', "file of deaths does not reach 2018–2019")
    assert "years_outside_file" not in found.warned


@pytest.mark.parametrize(
    ("aids", "counts", "code", "words"),
    [
        (AIDS, [4, 5, 6], "populations_summed", '"MSM", "IDU" were added'),
        ("Year,MSM,IDU\n2018,3,\n2020,5,1", [3, 0, 6], "blank_is_zero", "AIDS.csv lacks some counts for 2018–2019."),
        (AIDS.replace("4,1", "-1,1"), [4, None, 6], "missing_value", "AIDS.csv has negative counts for 2019."),
        (
            "Year,MSM\n2018,3\n2019,0\n2020,5",
            [3, 0, 5],
            "population_absent",
            'of aids_diagnoses has no column for "IDU"',
        ),
        (
            "Year,MSM,IDU\n2018,3,1\n2019,4,1",
            [4, 5, None],
            "years_outside_file",
            "of aids_diagnoses does not reach 2020.",
        ),
    ],
    ids=range(5),
)
def test_gaps_are_read_as_the_tool_reads_them(reading, aids, counts, code, words):
    found = reading(zipped(AIDS=aids), "set.zip")
    assert found.counts["aids_diagnoses"] == counts
    assert words in found.warned[code]


def test_populations_are_picked_or_kept_apart(reading):
    apart = reading(zipped(), "set.zip", by="population")
    assert apart.groups == {"MSM": [30, 40, 50], "IDU": [5, 6, 7]}
    picked = reading(zipped(), "set.zip", where={"población": "idu"}, columns={"aids_diagnoses": ""})
    assert picked.counts == {"hiv_diagnoses": [5, 6, 7]}
    assert "populations_summed" not in apart.warned | picked.warned


def test_an_empty_file_is_left_out(reading):
    assert "Dead.csv is empty" in reading(zipped(Dead="Year,MSM,IDU"), "set.zip").said


@pytest.mark.parametrize(
    ("files", "options", "words"),
    [
        ({"old/HIV": HIV}, {}, 'two files like "old/HIV.csv"'),
        ({"HIV": "Year,MSM"}, {}, "no HIV diagnoses"),
        ({"AIDS": "2018,3\n2019,4"}, {}, "AIDS.csv: The first column should be headed Year"),
        ({"AIDS": "Year,MSM\n2018,3\n2019-03,4"}, {}, 'row 3, column A: "2019-03" is not a year from 1950 to 2100'),
        ({"AIDS": "Year,MSM\n2018,3\n2018,4"}, {}, "row 3: 2018 appears twice: here and at AIDS.csv, row 2"),
        (
            {"HIVAIDS": "Year,MSM\n2018,35\n2019,47"},
            {},
            'set.zip: In 2019, "late_diagnoses" counts more people than "hiv_diagnoses"',
        ),
        ({"HIV_CD4_1": HIV, "HIV_CD4_4": AIDS}, {}, 'In 2018, "cd4_500_plus + cd4_below_200" counts more'),
        ({}, {"cumulative": True}, "fixed meanings"),
        ({}, {"hiv_excludes_aids": True}, "fixed meanings"),
        ({}, {"columns": {"deaths": "MSM"}}, "fixed meanings"),
        ({}, {"where": {"sex": "M"}}, 'called "sex". There are: "population".'),
        ({}, {"where": {"population": "MSN"}}, 'No row has "MSN" under "population". Did you mean "MSM"?'),
    ],
    ids=range(12),
)
def test_a_faulty_set_is_refused(refusal, files, options, words):
    assert words in refusal(zipped(**files), "set.zip", **options)


def test_a_zero_is_a_count_and_not_unknown(reading):
    zero, one = (reading(zipped(AIDS=AIDS.replace("2019,4,1", f"2019,{own}")), "set.zip") for own in ("5,0", "4,1"))
    assert (zero.counts["aids_diagnoses"], zero.warned) == ([4, 5, 6], one.warned)


@pytest.mark.parametrize("name", ["All", "Zorp"])
def test_a_total_is_not_added_to_its_populations(reading, name):
    files = {
        "HIV": f"Year,MSM,{name},IDU\n2018,30,35,5\n2019,40,46,6\n2020,50,57,7",
        "AIDS": f"Year,MSM,{name},IDU\n2018,3,4,1\n2019,4,5,1\n2020,5,6,1",
    }
    found = reading(zipped(**files), "set.zip")
    assert found.counts == {"hiv_diagnoses": [35, 46, 57], "aids_diagnoses": [4, 5, 6]}
    assert f'"{name}" holds everyone' in found.said
    assert "populations_summed" not in found.warned
    assert list(reading(zipped(**files), "set.zip", by="population").groups) == ["MSM", "IDU"]


@pytest.mark.parametrize("name", ["All", "Total", "Todos"])
def test_a_named_total_may_hold_more_than_the_other_populations(reading, name):
    files = zipped(HIV=f"Year,MSM,IDU,{name}\n2018,30,5,60\n2019,40,6,71\n2020,50,7,93")
    found = reading(files, "set.zip")
    assert found.counts == {"hiv_diagnoses": [60, 71, 93], "aids_diagnoses": [4, 5, 6]}
    assert "population_absent" not in found.warned
    assert reading(files, "set.zip", by="population").groups == {"MSM": [30, 40, 50], "IDU": [5, 6, 7]}


@pytest.mark.parametrize(
    ("picked", "expected"),
    [(["Zorp", "A"], "ABC"), (["Blip", "A"], "AB"), (["Blip", "A", "B"], "AB"), (["Blip", "C"], "ABC"), (["A"], "A")],
)
def test_populations_that_are_picked_hold_nobody_twice(reading, picked, expected):
    parts = {"A": A, "B": B, "C": C}
    table = down("Zorp,Blip,A,B,C", A + B + C, A + B, A, B, C)
    found = reading(zipped(HIV=table, AIDS=table), "set.zip", where={"population": picked})
    assert found.diagnoses == sum(parts[name] for name in expected).tolist()
