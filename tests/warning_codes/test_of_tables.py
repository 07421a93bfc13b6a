"""Warnings on reading a table. Each case is a code, an input that earns it, and a like input that does not."""

import openpyxl
import pytest
from support import codes

import contagio

YEARS = list(range(2010, 2018))
HIV = [412, 398, 405, 421, 409, 415, 402, 411]
LATE = [82, 79, 85, 80, 77, 84, 81, 78]
FEW = [31, 28, 33, 30, 27, 32, 29, 30]
SUMMED = [sum(HIV[: index + 1]) for index in range(len(HIV))]
BOTH = [hiv + late for hiv, late in zip(HIV, LATE, strict=True)]


def table(hiv=HIV, late=LATE, year=YEARS, title="", **more):
    """Two underscores in a heading stand for a space."""
    columns = {"year": year, "hiv_diagnoses": hiv, "late_diagnoses": late} | more
    columns = {name.replace("__", " "): cells for name, cells in columns.items() if cells}
    rows = [columns, *zip(*columns.values(), strict=True)]
    return (title and title + "\n") + "\n".join(",".join(map(str, row)) for row in rows)


def strata(name, counts, without=None):
    rows = [
        f"{year},{value},{cell}"
        for value, cells in counts.items()
        for year, cell in zip(YEARS, cells, strict=True)
        if (value, year) != without
    ]
    return "\n".join([f"year,{name},hiv_diagnoses", *rows])


def bands(people):
    upper = dict.fromkeys(("cd4_500_plus", "cd4_350_499", "cd4_200_349"), [100] * 8)
    return upper | {"cd4_below_200": [count - 300 for count in people]}


SEXES = {"Male": HIV, "Female": LATE}
AGES = {"15-24": FEW, "25-34": LATE, "35+": HIV}
CLEAN = table()
TABLES = [
    ("abrupt_change", table([2000] * 5 + [1600] * 3, [400] * 8), table([2000] * 8, [400] * 8)),
    ("aids_below_late", table(aids_diagnoses=FEW), table(aids_diagnoses=LATE)),
    ("aids_deaths_only", table(AIDS__deaths=FEW), table(deaths=FEW)),
    ("aids_exceeds_hiv", table(aids_diagnoses=BOTH), table(aids_diagnoses=LATE)),
    ("aids_in_lowest_band", table(late=None, **bands(HIV)), table(**bands(HIV), hiv=BOTH)),
    ("aids_outside_bands", table(BOTH, None, **bands(HIV)), table(BOTH, None, **bands(HIV), cd4_measured=HIV)),
    ("all_zero", table(traced=[0] * 8), table(traced=FEW)),
    (
        "total_by_name",
        strata("Area", {"Tanzania": HIV, "Zanzibar": FEW}),
        strata("Area", {"Tanzania": BOTH, "Mainland": HIV, "Zanzibar": LATE}),
    ),
    ("population_doubtful", table(population=[11_200] * 8), table(population=[11_200_000] * 8)),
    ("arrivals_apart", table(Previously__diagnosed__abroad=FEW), table(arrivals=FEW)),
    ("cd4_assumed_for_all", table(late_cd4_350=[200] * 8), table(late_cd4_350=[200] * 8, cd4_measured=HIV)),
    ("counts_from_shares", table(late=["20%"] * 8), CLEAN),
    (
        "deaths_by_diagnosis_year",
        table(year=None, Year__of__diagnosis=YEARS, Dead=FEW),
        table(Dead=FEW),
    ),
    ("early_years_incomplete", table([100, *HIV[1:]], [20, *LATE[1:]]), CLEAN),
    ("footnote_mark", table(["412*", *HIV[1:]]), CLEAN),
    ("hiv_and_aids_added", table(None, None, HIV=HIV, AIDS=LATE, Total=BOTH), table(None, None, HIV=HIV, AIDS=LATE)),
    ("hiv_includes_aids", table(None, None, HIV=HIV, AIDS__at__diagnosis=LATE), CLEAN),
    ("in_thousands", table(None, **{"HIV diagnoses (thousands)": FEW}), CLEAN),
    ("late_counts_disordered", table(late_cd4_350=FEW), table(late_cd4_350=[200] * 8)),
    ("late_share_high", table(late=[220] * 8), CLEAN),
    ("late_undefined", table(Late__presenters=[200] * 8), table(late_cd4_350=[200] * 8)),
    ("looks_cumulative", table(SUMMED, None), table(HIV, None)),
    ("looks_like_rates", table([count / 100 for count in HIV], None), table(FEW, None)),
    ("not_cumulative", table(title="Cumulative HIV diagnoses"), table(title="HIV diagnoses")),
    ("not_enough_to_estimate", table(late=None), CLEAN),
    ("not_enough_to_estimate", table(HIV[:4], LATE[:4], YEARS[:4]), table(HIV[:5], LATE[:5], YEARS[:5])),
    ("not_single_years", table(year=["1985-2010", *YEARS[1:]]), CLEAN),
    ("other_people", table(**{"Deaths (women)": FEW}), table(deaths=FEW)),
    ("running_totals", table(None, None, Cumulative__HIV__diagnoses=SUMMED), CLEAN),
    ("small_counts", table([12] * 8, [3] * 8), table(FEW, [6] * 8)),
    ("split_years", table(year=[f"{year}/{year - 1999}" for year in YEARS]), CLEAN),
    ("step_in_diagnoses", table(HIV[:4] + [800] * 4), CLEAN),
    ("strata_absent", strata("sex", SEXES, without=("Female", 2013)), strata("sex", SEXES)),
    ("strata_added", strata("sex", SEXES), strata("sex", SEXES | {"Total": BOTH})),
    ("strata_overlap", strata("age", AGES | {"15-19": [9] * 8}), strata("age", AGES)),
    ("subgroup_only", table(title="HIV diagnoses among pregnant women"), table(title="HIV diagnoses")),
    ("thousands_separator", table([f'"1,{count}"' for count in HIV]), CLEAN),
    ("total_mismatch", f"{CLEAN}\nTotal,{sum(HIV) + 400},{sum(LATE)}", f"{CLEAN}\nTotal,{sum(HIV)},{sum(LATE)}"),
    ("total_mismatch", strata("sex", SEXES | {"Total": [520, *BOTH[1:]]}), strata("sex", SEXES | {"Total": BOTH})),
    ("unused_columns", table(zq=FEW), CLEAN),
]


@pytest.mark.parametrize(("code", "odd", "clean"), TABLES, ids=[case[0] for case in TABLES])
def test_yearly_counts(write, code, odd, clean):
    assert code in codes(contagio.check(write(odd))) - codes(contagio.check(write(clean)))


def test_a_clean_table_has_no_warning(write):
    assert codes(contagio.check(write(CLEAN))) == set()


DATES = [f"{year}-{month:02}-20" for year in range(2015, 2020) for month in range(1, 13)]


def records(**columns):
    """Each column given is for the first records, and its last cell for all the rest."""
    filled = {name: cells + cells[-1:] * (len(DATES) - len(cells)) for name, cells in columns.items()}
    return {"diagnosis_date": DATES, "cd4": [400] * len(DATES)} | filled


RECORDS = [
    ("counted_by_report", {"report_date": DATES, "cd4": [400] * 60}, records(report_date=DATES)),
    ("death_before_diagnosis", records(death_date=["2010-01-20", ""]), records(death_date=["2016-01-20", ""])),
    ("deleted_cases", records(status=["DELETE", "NEW/UPDATE"]), records(status=["NEW/UPDATE"])),
    ("previously_diagnosed", records(HIVStatus=["PREVPOS", "NEG"]), records()),
    ("stage_unknown", records(stage=["", "AIDS", "Asymptomatic"]), records(stage=["AIDS", "Asymptomatic"])),
]


@pytest.mark.parametrize(("code", "odd", "clean"), RECORDS, ids=[case[0] for case in RECORDS])
def test_case_records(code, odd, clean):
    assert code in codes(contagio.check(odd)) - codes(contagio.check(clean))


@pytest.mark.parametrize(("months", "warned"), [(4, True), (0, False)])
def test_reports_that_come_late(months, warned):
    pairs = [pair for wait in range(months + 1) for pair in zip(DATES, DATES[wait:], strict=False)] * 5
    diagnosed, reported = zip(*pairs, strict=True)
    found = contagio.check({"diagnosis_date": diagnosed, "report_date": reported})
    assert ("reporting_delay" in codes(found)) == warned


@pytest.mark.parametrize("hidden", [True, False])
def test_a_hidden_row(tmp_path, hidden):
    book = openpyxl.Workbook()
    for row in [("year", "hiv_diagnoses"), *zip(YEARS, HIV, strict=True)]:
        book.active.append(row)
    book.active.row_dimensions[3].hidden = hidden
    book.save(tmp_path / "data.xlsx")
    assert ("hidden_cells" in codes(contagio.check(tmp_path / "data.xlsx"))) == hidden


def test_the_files_of_the_ecdc_tool(write):
    folder = write(table(None, None, a=HIV, b=HIV), "HIV.csv").parent
    write(table(None, None, YEARS[:6], a=LATE[:6], b=FEW[:6]), "AIDS.csv")
    assert {"populations_summed", "years_outside_file"} <= codes(contagio.check(folder))
    write(table(None, None, a=LATE, b=FEW), "AIDS.csv")
    assert not {"populations_summed", "years_outside_file"} & codes(contagio.check(folder, by="population"))


def test_groups_that_cannot_be_added(write):
    odd, clean = (strata("area", {"North": HIV, "South": south}) for south in (["<5"] * 8, LATE))
    found = codes(contagio.check(write(odd), by="area")) - codes(contagio.check(write(clean), by="area"))
    assert {"no_total", "group_failed"} <= found
