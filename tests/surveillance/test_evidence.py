"""Which counts are fitted, the cells that they become, and the means of those cells."""

import numpy as np
import pytest
from surveillance.constructed import BANDS, NAN, evidence

from contagio.surveillance.bad_years import BadYears
from contagio.surveillance.structures.cells import Cells

EVERYTHING = BANDS | {"late_diagnoses": 200, "traced": 50, "infected_abroad": 80, "aids_diagnoses": 300, "deaths": 40}
UNREPORTED = {"first": 1985, "bad": BadYears(unreported=(1985, 1986))}


def span(found, column):
    years = found.years[np.isfinite(found.fitted[column])].tolist()
    assert not years or years == list(range(years[0], years[-1] + 1))
    return (years[0], years[-1]) if years else None


def use(**spans):
    return {"options": {"use": spans}}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"first": 1990}, {"hiv_diagnoses": (1990, 1999), "deaths": (1990, 1995), "aids_diagnoses": (1990, 1995)}),
        ({"options": {"treatment_from": 2004}}, {"deaths": (2001, 2003), "aids_diagnoses": (2001, 2003)}),
        ({"traced": 0}, {"traced": None, "deaths": None, "aids_diagnoses": None}),
        ({"first": 1985, "bad": BadYears(short=1994)}, dict.fromkeys(("hiv_diagnoses", *EVERYTHING), (1985, 1993))),
        (UNREPORTED, {"hiv_diagnoses": (1987, 1994), "traced": (1987, 1994), "aids_diagnoses": (1985, 1994)}),
        (UNREPORTED | use(traced=(1986, None)), {"traced": (1986, 1994), "late_diagnoses": (1987, 1994)}),
        (UNREPORTED | use(traced=(None, 1990)), {"traced": (1987, 1990)}),
        (UNREPORTED | use(cd4=(1985, None)), {"cd4_500_plus": (1987, 1994)}),
        ({"first": 1985} | use(hiv_diagnoses=(1988, 1992)), {"traced": (1988, 1992), "deaths": (1985, 1994)}),
        (
            use(hiv_diagnoses=(2002, None), cd4=(2004, 2008), cd4_500_plus=(2006, None)),
            {"traced": (2002, 2010), "cd4_350_499": (2004, 2008), "cd4_500_plus": (2006, 2010)},
        ),
        ({"first": 1985, "aids_diagnoses": [185] + [186] * 9}, {"aids_diagnoses": (1986, 1994)}),
    ],
)
def test_the_years_in_which_each_column_is_fitted(changes, expected):
    found = evidence(**EVERYTHING | changes)
    assert {column: span(found, column) for column in expected} == expected


@pytest.mark.parametrize(
    ("late", "aids", "leans"),
    [
        (NAN, 300, True),
        ([200] * 7 + [NAN] * 3, 300, True),
        ([200] * 8 + [NAN] * 2, 300, False),
        ([NAN] * 9 + [200], [300] * 5 + [NAN] * 5, False),
        ([200] * 5 + [NAN] * 5, [300] * 5 + [NAN] * 5, False),
    ],
)
def test_aids_totals_under_treatment_are_fitted_only_without_recent_counts_by_stage(late, aids, leans):
    assert evidence(late_diagnoses=late, aids_diagnoses=aids).leans_on_aids_totals is leans


def test_the_years_that_show_a_stage():
    found = evidence(
        1985,
        7,
        late_diagnoses=[9, *[NAN] * 6],
        late_cd4_350=[NAN, 9, *[NAN] * 5],
        aids_diagnoses=[NAN, NAN, 9, *[NAN] * 4],
        cd4_500_plus=[NAN, NAN, NAN, 1, 9, 0, NAN],
        cd4_below_200=[NAN, NAN, NAN, 0, NAN, 0, 9],
    )
    assert found.staged_years.tolist() == [1985, 1986, 1987, 1988]


def test_typical_diagnoses_are_completed_filled_in_and_averaged_over_five_years():
    counts, shares = [100, NAN, 300, 400, 250, 7], [NAN, 1, 1, 1, 0.5, 1]
    found = evidence(length=6, bad=BadYears(short=2006), hiv_diagnoses=counts, completeness=shares)
    assert found.typical_diagnoses - 0.5 == pytest.approx([160, 220, 300, 380, 440, 480])


def test_the_classic_model_sees_no_cd4_counts_no_migration_and_no_aids_totals_under_treatment():
    found = evidence(1985, late_cd4_200=300, **EVERYTHING).for_classic()
    assert set(found.fitted.columns) == {"hiv_diagnoses", "late_diagnoses", "traced", "aids_diagnoses", "deaths"}
    assert span(evidence(1990, aids_diagnoses=300).for_classic(), "aids_diagnoses") == (1990, 1995)


def test_the_last_years_can_be_held_back():
    found = evidence(hiv_diagnoses=range(1, 11)).until(2003)
    assert found.reported["hiv_diagnoses"].tolist() == found.fitted["hiv_diagnoses"].tolist() == [1, 2, 3]


# The model expects half as many diagnoses as were counted, so a share and a count have different means.
EXPECTED = {"hiv_diagnoses": 500, "late_diagnoses": 50, "traced": 90, "infected_abroad": 125, "deaths": 30}
EXPECTED |= {"aids_diagnoses": 120, "late_cd4_200": 100, "late_cd4_350": 200, "reporting": 1, "delay": 1}
EXPECTED |= dict(zip(BANDS, (160, 140, 100, 50), strict=True))


def cells(data, **expected):
    """For one year, each stream's counts and their means."""
    found = Cells(evidence(**{"first": 1990, "length": 1} | data))
    means = found.means({name: np.full((1, 1), 1.0 * own) for name, own in (EXPECTED | expected).items()})[:, 0]
    streams = {name: found.observations.streams == index for index, name in enumerate(found.streams)}
    return {
        name: (found.observations.values[own].tolist(), means[own].round(6).tolist()) for name, own in streams.items()
    }


@pytest.mark.parametrize(
    ("data", "stream", "counts", "means"),
    [
        ({}, "hiv_diagnoses", [1000], [500]),
        ({"deaths": 40}, "deaths", [40], [30]),
        ({"late_diagnoses": 200}, "late_diagnoses", [200, 800], [100, 900]),
        ({"late_diagnoses": 1100}, "late_diagnoses", [1100, 0], [110, 990]),
        ({"late_diagnoses": 200, "hiv_diagnoses": NAN}, "late_diagnoses", [200], [50]),
        ({"infected_abroad": 80}, "infected_abroad", [80, 920], [250, 750]),
        ({"traced": 60}, "traced", [60, 940], [180, 820]),
        ({"traced": 60, "late_diagnoses": 200}, "traced", [60, 740], [160, 640]),
        ({"traced": 60, "hiv_diagnoses": NAN}, "traced", [60], [90]),
        ({"aids_diagnoses": 300}, "aids_diagnoses", [300], [120]),
        ({"aids_diagnoses": 300, "late_diagnoses": 200}, "aids_diagnoses", [100], [70]),
        ({"aids_diagnoses": 195, "late_diagnoses": 200}, "aids_diagnoses", [0], [70]),
        ({"aids_diagnoses": 300, "late_diagnoses": 200, "bad": BadYears(step=1990)}, "aids_diagnoses", [100], [70]),
        ({"aids_diagnoses": 300, "late_diagnoses": 200, "bad": BadYears(step=1991)}, "aids_diagnoses", [300], [120]),
        ({"aids_diagnoses": 300, "first": 1996}, "aids_totals", [300], [120]),
        (dict.fromkeys(BANDS, 225), "cd4", [225] * 4, [320, 280, 200, 100]),
        ({"cd4_200_349": 20, "cd4_below_200": 40, "late_diagnoses": 200}, "cd4", [20, 40], [40, 20]),
        ({"cd4_200_349": 20, "cd4_below_200": 40}, "cd4", [20, 40], [30, 30]),
        ({"late_cd4_200": 300}, "late_by_cd4", [300, 700], [200, 800]),
        ({"late_cd4_350": 450}, "late_by_cd4", [450, 550], [400, 600]),
        ({"late_cd4_350": 450, "cd4_measured": 800}, "late_by_cd4", [450, 350], [320, 480]),
        ({"late_diagnoses": 100, "late_cd4_350": 450}, "late_by_cd4", [350, 550], [300, 600]),
        (
            {"late_diagnoses": 100, "late_cd4_200": 300, "late_cd4_350": 450},
            "late_by_cd4",
            [200, 150, 550],
            [100, 200, 600],
        ),
    ],
)
def test_parts_are_fitted_as_shares_of_their_total_and_nobody_is_counted_twice(data, stream, counts, means):
    assert cells(data)[stream] == (counts, means)


def test_late_counts_by_cd4_add_nothing_to_the_bands():
    assert set(cells(BANDS | {"late_cd4_350": 450})) == {"hiv_diagnoses", "cd4"}


def test_delay_scales_every_count_reporting_only_the_diagnoses_and_neither_a_share():
    found = cells({"completeness": 0.5, "deaths": 40, "late_diagnoses": 200}, delay=0.8, reporting=0.25)
    means = {name: own[1] for name, own in found.items()}
    assert means == {"hiv_diagnoses": [50], "deaths": [12], "late_diagnoses": [100, 900]}


def test_each_year_of_each_column_splits_a_total_of_its_own():
    observations = Cells(evidence(length=3, late_diagnoses=[100, 200, 300], infected_abroad=[1, 2, 3])).observations
    totals = observations.totals
    assert totals[:3].tolist() == [-1] * 3
    assert [observations.values[totals == total].sum() for total in set(totals[3:])] == [1000] * 6


@pytest.mark.parametrize(
    ("length", "sizes"), [(8, {"hiv_diagnoses": 5, "early hiv_diagnoses": 3}), (7, {"hiv_diagnoses": 7})]
)
def test_the_years_before_1996_scatter_apart_if_five_years_follow(length, sizes):
    found = Cells(evidence(1993, length))
    assert dict(zip(found.streams, np.bincount(found.observations.streams), strict=True)) == sizes
