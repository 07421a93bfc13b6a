import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import CUBA

from contagio import InputError
from contagio.intake.reader import read_surveillance

CLEAN = pd.read_csv(CUBA)
SPANISH = CLEAN.set_axis(["Año", "Casos VIH", "Casos SIDA", "Defunciones"], axis=1)
PORTUGUESE = CLEAN.set_axis(["Ano", "Novos casos de HIV", "Casos de aids", "Óbitos"], axis=1)
MONTHS = ("ene", "feb", "mar", "abr", "may", "jun", "jul", "ago", "sep", "oct", "nov", "dic")


def read(source, **options):
    found = read_surveillance(source, **options)
    series = found.series
    return series, {notice.code for notice in (*found.notices, *series.notices)}


def assert_is_cuba(source, **options):
    series, _codes = read(source, **options)
    assert {"year": series.years.tolist(), **{k: v.tolist() for k, v in series.columns.items()}} == CLEAN.to_dict(
        "list"
    )


def cells(*diagnoses, separator=";"):
    return "\n".join(
        separator.join(row)
        for row in [("year", "hiv", "aids"), *((str(2000 + i), d, "1") for i, d in enumerate(diagnoses))]
    )


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "cp850", "mac_roman"])
@pytest.mark.parametrize("separator", [";", ",", "\t"])
def test_a_dressed_up_spanish_file_equals_the_clean_one(write, encoding, separator):
    total = separator.join(["Total", "3331", "1384", "843"])
    body = SPANISH.to_csv(sep=separator, index=False)
    text = f"Vigilancia del VIH, Cuba\n\n{body}{total}\n\nFuente: Ministerio de Salud, 2001\n"
    assert_is_cuba(write(text.replace("\n", "\r\n"), encoding=encoding))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN[::-1].to_csv(index=False),
        CLEAN.set_index("year").T.to_csv(),
        SPANISH.set_index("Año").T.to_csv(sep=";"),
        PORTUGUESE.to_csv(index=False),
        CLEAN.to_csv(),
        CLEAN.astype(float).to_csv(index=False, sep=";", decimal=","),
        CLEAN[["deaths", "aids_diagnoses", "year", "hiv_diagnoses"]].to_csv(index=False, quoting=1),
        "sep=;\n" + CLEAN.to_csv(index=False, sep=";"),
        CLEAN.to_string(index=False),
    ],
    ids=range(9),
)
def test_other_layouts_equal_the_clean_one(write, text):
    assert_is_cuba(write(text))


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_a_workbook_is_searched_for_its_table(tmp_path, suffix):
    with pd.ExcelWriter(tmp_path / f"book.{suffix}") as book:
        pd.DataFrame({"Notas": ["nada"]}).to_excel(book, sheet_name="Léame")
        SPANISH.to_excel(book, sheet_name="Datos", index=False, startrow=3, startcol=2)
    assert_is_cuba(tmp_path / f"book.{suffix}")


def test_an_old_excel_file_and_a_data_frame(tmp_path):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for row, values in enumerate([list(SPANISH), *SPANISH.to_numpy().tolist()]):
        for column, value in enumerate(values):
            sheet.write(row, column, value)
    book.save(tmp_path / "old.xls")
    assert_is_cuba(tmp_path / "old.xls")
    assert_is_cuba(CLEAN.set_index("year"))


def test_two_sheets_of_data_need_a_choice(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        (CLEAN + 1).to_excel(book, sheet_name="old", index=False)
        CLEAN.to_excel(book, sheet_name="new", index=False)
    with pytest.raises(InputError, match="sheet='old'"):
        read(tmp_path / "book.xlsx")
    assert_is_cuba(tmp_path / "book.xlsx", sheet="new")


def test_any_heading_can_be_mapped_and_none_is_guessed():
    table = CLEAN.rename(columns={"hiv_diagnoses": "HIV tests positive"})
    with pytest.raises(InputError, match=r"columns=\{'hiv_diagnoses'"):
        read(table)
    assert_is_cuba(table, columns={"hiv_diagnoses": "HIV tests positive"})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (cells("987", "1.234", "1.301"), [987, 1234, 1301]),
        (cells("987", "1,234", "1,301"), [987, 1234, 1301]),
        (cells("987", '"1,234"', "1301", separator=","), [987, 1234, 1301]),
        (cells("987", "1 234", "1.234,5"), [987, 1234, 1234.5]),
        (cells("2", "1.234", "2.5", separator=","), [2, 1.234, 2.5]),
    ],
    ids=range(5),
)
def test_thousands_are_read_where_the_file_settles_it(write, text, expected):
    assert read(write(text))[0]["hiv_diagnoses"].tolist() == expected


def test_an_unsettled_separator_is_an_error_that_names_the_cell(write):
    path = write(cells("1.234", "1.301", separator="\t"))
    with pytest.raises(InputError, match=r"row 2, column B.*1234"):
        read(path)
    assert read(path, decimal=",")[0]["hiv_diagnoses"].tolist() == [1234, 1301]


@given(st.lists(st.integers(300, 5000), min_size=3, max_size=8), st.sampled_from(".,"), st.sampled_from(";\t"))
def test_grouped_digits_are_never_misread(tmp_path, counts, mark, separator):
    (tmp_path / "a.csv").write_text(cells(*(f"{count:,}".replace(",", mark) for count in counts), separator=separator))
    try:
        assert read(tmp_path / "a.csv")[0]["hiv_diagnoses"].tolist() == counts
    except InputError as error:
        assert "--decimal" in str(error)


@pytest.mark.parametrize("year", ["2000*", "2000 (p)"])
def test_a_provisional_year(write, year):
    series, codes = read(write(CLEAN.to_csv(index=False).replace("2000", year)))
    assert series.years[-1] == 2000
    assert "provisional_year" in codes


@pytest.mark.parametrize(
    ("cell", "code"),
    [("<5", "censored_value"), ("-", "missing_value"), ("...", "missing_value"), ("s/d", "missing_value")],
)
def test_a_mark_is_never_a_silent_zero(write, cell, code):
    series, codes = read(write(cells("9", cell, "8")))
    assert np.isnan(series["hiv_diagnoses"][1])
    assert code in codes


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("year,hiv,aids\n2000,5,1\n2001,6,1\n2000,7,1", "row 4.*2000 appears twice.*row 2"),
        ("year,hiv,aids\n2000,5,1\n2001,-6,1", "row 3.*negative"),
        ("year,hiv,aids,traced\n2000,5,1,2\n2001,6,1,7", "row 3.*more people"),
        ("year,hiv,aids\n2000,5,1\n2001,1,234,1", "row 3.*4 cells"),
        ("year,hiv,aids\n2000,5,1\n2001,many,1", "row 3, column B"),
        ("year,hiv,aids,completeness\n2000,5,1,85", "row 2.*85%"),
        ("", "No headings"),
        (b"PK\x03\x04 broken", "damaged"),
        (bytes(range(256)), "not a text file"),
    ],
    ids=range(9),
)
def test_faults_name_their_row(write, text, expected):
    with pytest.raises(InputError, match=expected):
        read(write(text))


@pytest.mark.parametrize(
    "label",
    [
        lambda y, m: f"{y}-{m:02d}",
        lambda y, m: f"01/{m:02d}/{y}",
        lambda y, m: (
            f"{['ene', 'feb', 'mar', 'abr', 'may', 'jun', 'jul', 'ago', 'sep', 'oct', 'nov', 'dic'][m - 1]}-{y}"
        ),
    ],
)
def test_months_add_up_and_a_part_year_is_not_a_low_one(write, label):
    rows = [f"{label(year, month)},{month},1" for year in (2020, 2021) for month in range(1, 13 if year == 2020 else 4)]
    series, codes = read(write("\n".join(["fecha,vih,sida", *rows])))
    assert series["hiv_diagnoses"].tolist() == [78, 6]
    assert series["completeness"].tolist() == [1, 0.25]
    assert "partial_year" in codes


def test_quarters_in_their_own_column():
    table = {"year": [2020] * 4, "quarter": ["Q1", "Q2", "Q3", "Q4"], "hiv": [1, 2, 3, 4], "aids": [0, 1, 0, 1]}
    assert read(table)[0]["hiv_diagnoses"].tolist() == [10]


def test_the_ecdc_tools_files_as_zip_or_folder(data, tmp_path):
    folder = data / "surveillance"
    zipfile.ZipFile(io.BytesIO((folder / "netherlands_ecdc_input.zip").read_bytes())).extractall(tmp_path)
    clean = read(folder / "netherlands.csv")[0]
    for source in (folder / "netherlands_ecdc_input.zip", next(tmp_path.rglob("HIV.csv")).parent):
        series = read(source)[0]
        assert series.columns.keys() == clean.columns.keys()
        for name in clean.columns:
            np.testing.assert_allclose(series[name], clean[name])
    groups = read_surveillance(folder / "two_groups_ecdc_input.zip", by="population").groups
    assert sum(group["hiv_diagnoses"] for group in groups.values()) == pytest.approx(
        read(folder / "two_groups_ecdc_input.zip")[0]["hiv_diagnoses"]
    )
