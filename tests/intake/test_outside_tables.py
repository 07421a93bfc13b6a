"""The made-up tables and the public exports in ../shared, each with the outcome that its README gives."""

import re
import shlex

import pytest
from support import codes

import contagio

R = {"hiv_diagnoses": 4536, "late_diagnoses": 867}
N = {"hiv_diagnoses": 28237, "late_diagnoses": 4653, "deaths": 5809}


@pytest.fixture
def tables(data):
    return data.parent / "cases" / "tables"


def sums(rows):
    return {name: sum(row[name] or 0 for row in rows) for name in rows[0] if name != "year"}


def column(rows, name):
    return [row[name] for row in rows]


@pytest.mark.parametrize(
    ("name", "expected", "warnings"),
    [
        ("reference.csv", R, set()),
        ("running_totals.csv", R, {"running_totals"}),
        ("rate_and_cases.csv", R, set()),
        ("men_women_total.csv", R, set()),
        ("doble.xlsx", {"hiv_diagnoses": 28237, "late_diagnoses": 4653}, {"hiv_includes_aids"}),
        ("late_percent.csv", R | {"late_diagnoses": 868}, {"counts_from_shares"}),
        ("country_among_regions.csv", R, set()),
        ("late_is_cd4_350.csv", R | {"late_diagnoses": 1997}, {"late_share_high"}),
        ("tardio350.xlsx", N | {"late_diagnoses": 11548}, {"late_share_high"}),
        ("hiv_aids_total.csv", R, {"hiv_and_aids_added"}),
        ("hiv_excludes_aids.csv", R | {"hiv_diagnoses": 4536 - 867}, {"hiv_includes_aids"}),
        ("def_sida.xlsx", N | {"deaths": 2946}, {"aids_deaths_only", "hiv_includes_aids"}),
        ("aids_deaths.csv", R | {"deaths": 534}, {"aids_deaths_only"}),
        ("totals_among_strata.csv", R, set()),
        ("five_equal_areas.csv", R, {"strata_added"}),
        ("depto_sexo.xlsx", dict(zip(N, (43573, 7102, 8734), strict=True)), {"strata_added", "hiv_includes_aids"}),
        ("indicator_and_value.csv", R, set()),
        ("cases_with_stage.csv", R, {"case_records"}),
        ("nacional.xlsx", N, {"hiv_includes_aids"}),
        ("ancho_desc.xlsx", N, {"hiv_includes_aids"}),
        ("suppressed.csv", R | {"late_diagnoses": 722}, {"missing_value"}),
        ("year_with_note.csv", R, set()),
    ],
)
def test_tables_that_are_read(tables, name, expected, warnings):
    found = contagio.check(tables / name)
    assert sums(found.counts) == expected
    assert codes(found) - {"possible_disruption", "recent_fall"} == warnings


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("rates.csv", "rates, not people"),
        ("formula_errors.xlsx", "row 6, column C.*row 12, column B.*row 13, column B"),
        ("uncached_formulas.xlsx", "row 12, column B.*row 13, column B.*save it"),
        ("merged_count.xlsx", "B4:B5"),
    ],
)
def test_tables_that_are_refused(tables, name, cause):
    with pytest.raises(contagio.InputError, match=cause):
        contagio.check(tables / name)


def test_the_flags_that_warnings_offer(tables, cli):
    warning = cli("check", tables / "late_is_cd4_350.csv", "--json").json["warnings"][0]
    assert warning["severity"] == "critical"
    remedy = shlex.split(re.search(r'--column late_cd4_350="[^"]+"', warning["message"])[0])
    followed = cli("check", tables / "late_is_cd4_350.csv", "--json", *remedy).json
    assert sums(followed["counts"]) == {"hiv_diagnoses": 4536, "late_cd4_350": 1997}
    assert [warning["code"] for warning in followed["warnings"]] == ["cd4_assumed_for_all"]
    assert sums(cli("check", tables / "hiv_excludes_aids.csv", "--json", "--hiv-excludes-aids").json["counts"]) == R
    assert sums(contagio.check(tables / "avanzada.xlsx").counts)["late_cd4_200"] == 7849


def test_groups_leave_out_their_total_and_add_the_other_strata(tables):
    found = contagio.check(tables / "country_among_regions.csv", by="area")
    assert (list(found.groups), sums(found.counts)) == (["East", "West"], R)
    found = contagio.check(tables / "depto_sexo.xlsx", by="Departamento")
    assert sum(rows[0]["hiv_diagnoses"] for rows in found.groups.values()) == 94


def test_case_records(tables):
    hidden = contagio.check(tables / "hidden_rows.xlsx")
    assert column(hidden.counts, "hiv_diagnoses") == [20, 20]
    assert "hidden_cells" in codes(hidden)
    platform = contagio.check(tables / "ecdc_platform_names.csv")
    assert [(row["year"], row["hiv_diagnoses"], row["cd4_200_349"]) for row in platform.counts] == [(2019, 1, 1)]
    assert "deleted_cases" in codes(platform)
    weekly = contagio.check(tables / "tessy_week.csv").counts
    assert (column(weekly, "hiv_diagnoses"), column(weekly, "arrivals")) == ([1, 2], [0, 1])


def test_public_exports(data, cli):
    exports = data / "exports"
    city = contagio.check(exports / "new_york.csv").counts
    assert [list(row.values()) for row in city[::4]] == [[2011, 3379, 640, 2366, 2040], [2015, 2490, 443, 1307, 1678]]
    georgia = cli("check", exports / "cdc_atlas.csv", "--where", "geography= GEORGIA", "--json").json["counts"]
    assert [(row["hiv_diagnoses"], row["aids_diagnoses"]) for row in georgia[::12]] == [(3149, 2031), (1977, 1059)]
    michigan = contagio.check(exports / "michigan.csv").counts
    assert michigan[-1] == {"year": 2021, "hiv_diagnoses": 634}
    by_state = contagio.check(exports / "cdc_atlas.csv", by="Geography").groups
    assert column(by_state["Michigan"], "hiv_diagnoses") == column(michigan, "hiv_diagnoses")[:-1]
    with pytest.raises(contagio.InputError, match="how late people are diagnosed"):
        contagio.estimate(exports / "michigan.csv")
    with pytest.raises(contagio.InputError, match="AIDS cases and no HIV diagnoses"):
        contagio.check(exports / "brazil_tabnet.csv")
