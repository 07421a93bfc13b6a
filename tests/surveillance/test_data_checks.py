"""What is said of a series before any fit: when, and with which years, shares and remedies."""

import pytest
from surveillance.constructed import BANDS, NAN, said, series

from contagio.base.errors import InputError
from contagio.surveillance.data_checks import examined
from contagio.surveillance.structures.options import Options


def notices(options=None, **columns):
    """Unless changed, a series of 2001 to 2010 of which there is nothing to say."""
    usual = {"late_diagnoses": 200, "deaths": 10}
    return examined(series(**usual | columns), Options(**{"diagnosed_at_start": 500} | (options or {})))[1]


def but(usual, **years):
    return [years.get(f"y{year}", usual) for year in range(2001, 2011)]


def hiv(**years):
    return {"hiv_diagnoses": but(1000, **years)}


def using(first, last):
    return {"options": {"use": {"hiv_diagnoses": (first, last)}}}


SAGGING = hiv(y2008=940, y2009=880, y2010=830)


def test_an_ordinary_series_raises_no_doubt():
    assert notices() == []


@pytest.mark.parametrize(
    ("code", "changes", "words"),
    [
        ("early_years_incomplete", hiv(y2001=300, y2002=500), ["of 2001–2002 seem", "'hiv_diagnoses': (2001, None)"]),
        ("incomplete_last_year", hiv(y2010=500), ["in 2010 are far below", "'hiv_diagnoses': (None, 2010)"]),
        ("incomplete_last_year", hiv(y2010=820), ["in 2010 are below", "'hiv_diagnoses': (None, 2010)"]),
        ("possible_disruption", hiv(y2004=400, y2005=400), ["in 2004–2005 depart from the earlier trend"]),
        ("recent_fall", SAGGING, ["counts of 2010 lie below"]),
        ("recent_fall", hiv(y2010=700) | {"first": 2011}, ["counts of 2020 lie below"]),
        ("abrupt_change", hiv(y2009=1200, y2010=1200), ["abruptly in 2009,"]),
        ("recent_surge", hiv(y2009=1500, y2010=1500), ["surge in 2009,"]),
        ("step_in_diagnoses", {"hiv_diagnoses": [1000] * 5 + [1500] * 5}, ["leap in 2006.", "(2006, None)"]),
        ("gaps", hiv(y2003=NAN, y2004=NAN, y2007=NAN), ["for 2003–2004, 2007."]),
        ("years_not_used", using(2003, 2009), ["of 2001–2002, 2010 were"]),
        ("years_not_used", using(2004, None) | hiv(y2002=NAN), ["of 2001, 2003 were"]),
        ("fractional_counts", {"deaths": but(10, y2004=10.5)}, ["for 2004 are not whole"]),
        ("small_counts", {"hiv_diagnoses": 19, "late_diagnoses": 4}, ["fewer than 20 diagnoses"]),
        ("aids_exceeds_hiv", using(1985, None) | {"first": 1985, "aids_diagnoses": but(500, y2001=1001)}, ["By 1985 "]),
        # Twice the chance error of 10,000 diagnoses is 200.
        ("aids_exceeds_hiv", {"aids_diagnoses": 1021}, ["By 2010 "]),
        ("aids_below_late", {"aids_diagnoses": but(300, y2004=185)}, ["In 2004 there"]),
        ("late_share_high", {"late_diagnoses": 451}, ["very large share"]),
        ("late_share_low", {"late_diagnoses": [400] * 5 + [99] * 5}, ["Few diagnoses are late"]),
        ("late_share_low", {"late_diagnoses": NAN, "aids_diagnoses": 99}, ["Few diagnoses are late"]),
        ("cd4_often_missing", dict.fromkeys(BANDS, [200] * 5 + [128] * 5), ["Only 64% of recent"]),
        ("cd4_overlaps_late", BANDS | {"late_diagnoses": but(200, y2004=272)}, ["In 2004 the CD4 bands"]),
        ("late_counts_disordered", {"late_cd4_200": but(300, y2004=195)}, ["In 2004 the late"]),
        ("late_counts_disordered", {"late_cd4_350": but(300, y2005=195)}, ["In 2005 the late"]),
        ("late_counts_disordered", {"late_cd4_350": 500, "cd4_measured": but(900, y2006=489)}, ["In 2006 the late"]),
        ("cd4_assumed_for_all", {"late_cd4_350": 500}, ["cd4_measured"]),
        ("all_zero", {"traced": 0, "deaths": 0}, [": Found by contact tracing, Deaths among the diagnosed."]),
        ("all_zero", {"aids_diagnoses": 0, "late_cd4_200": 0}, ["CD4 <200 when diagnosed, AIDS diagnoses."]),
        ("all_zero", {"late_diagnoses": 0}, [": Had AIDS when diagnosed."]),
        ("starts_mid_epidemic", {"options": {"diagnosed_at_start": None}}, ["starts in 2001,", "start of 2001 with"]),
        ("starts_mid_epidemic", {"options": {"diagnosed_at_start": None}, "first": 1991}, ["starts in 1991,"]),
        ("deaths_assumed", {"deaths": but(10, y2009=NAN, y2010=NAN)}, ["for 2009–2010,", "else 2.0 per 100"]),
        ("deaths_assumed", {"deaths": 0, "options": {"values": {"mu_treated": 0.035}}}, ["2001–2010,", "3.5 per"]),
        ("migration_gaps", {"arrivals": but(5, y2002=NAN), "emigrations": 5}, ["of Arrived already diagnosed."]),
        ("migration_gaps", {"emigrations": but(5, y2002=NAN)}, ["of Diagnosed people who left."]),
    ],
)
def test_a_doubt_is_raised_with_its_own_values(code, changes, words):
    message = said(notices(**changes))[code]
    assert [word for word in words if word not in message] == [], message


@pytest.mark.parametrize(
    ("code", "changes"),
    [
        ("possible_disruption", hiv(y2004=600) | {"options": {"disrupted": (2004,)}}),
        ("recent_fall", SAGGING | {"options": {"disrupted": (2010,)}}),
        ("recent_fall", hiv(y2010=500)),
        ("recent_fall", hiv(y2010=820)),
        ("recent_fall", hiv(y2010=700) | {"first": 2011, "completeness": 1}),
        ("years_not_used", using(2001, 2010)),
        ("fractional_counts", {"mean_age": 35.5}),
        ("small_counts", {"hiv_diagnoses": 20, "late_diagnoses": 4}),
        ("aids_exceeds_hiv", using(1985, None) | {"first": 1985, "aids_diagnoses": 1000}),
        ("aids_exceeds_hiv", {"aids_diagnoses": 1019}),
        ("aids_exceeds_hiv", {"first": 1991, "aids_diagnoses": but(500, y2001=2000)}),
        ("aids_exceeds_hiv", using(2002, None) | {"aids_diagnoses": 1500}),
        ("aids_below_late", {"aids_diagnoses": 186}),
        ("late_share_high", {"late_diagnoses": 449}),
        ("late_share_low", {"late_diagnoses": [10] * 5 + [100] * 5}),
        ("late_share_low", BANDS | {"late_diagnoses": 50}),
        ("late_share_low", {"late_diagnoses": 50, "late_cd4_350": 400}),
        ("cd4_often_missing", dict.fromkeys(BANDS, [10] * 5 + [131] * 5)),
        ("cd4_overlaps_late", BANDS | {"late_diagnoses": 271}),
        ("late_counts_disordered", {"late_cd4_200": 196, "late_cd4_350": 500, "cd4_measured": 490}),
        ("cd4_assumed_for_all", {"late_cd4_350": 500, "cd4_measured": 900}),
        ("cd4_assumed_for_all", BANDS | {"late_cd4_350": 450}),
        ("starts_mid_epidemic", {"options": {"diagnosed_at_start": None}, "first": 1990}),
        ("deaths_assumed", {"options": {"diagnosed_at_start": None}, "deaths": NAN}),
        ("deaths_assumed", {"deaths": but(10, y2003=0)}),
    ],
)
def test_just_short_of_its_threshold_or_once_explained_it_is_not(code, changes):
    assert code not in said(notices(**changes))


@pytest.mark.parametrize(
    ("code", "changes", "severity"),
    [
        ("years_not_used", using(2003, None), "note"),
        ("years_not_used", using(None, 2009), "caution"),
        ("cd4_overlaps_late", BANDS | {"late_diagnoses": [300] * 2 + [200] * 8}, "caution"),
        ("cd4_overlaps_late", BANDS | {"late_diagnoses": [300] * 3 + [200] * 7}, "critical"),
        ("late_share_high", {"late_diagnoses": 600}, "caution"),
    ],
)
def test_a_mild_case_is_less_grave(code, changes, severity):
    assert {notice.code: notice.severity for notice in notices(**changes)}[code] == severity


def test_starting_from_a_leap_is_not_offered_if_too_few_years_would_remain():
    assert "instead" not in said(notices(hiv_diagnoses=[1000] * 6 + [1500] * 4))["step_in_diagnoses"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"late_diagnoses": NAN}, "^Diagnoses alone cannot show"),
        ({"length": 4}, r"at least 5 years, and 4 can be used\. Add earlier years\.$"),
        (using(2008, None), r"at least 5 years, and 3 can be used\. Add earlier years\. Or widen use="),
        ({"options": {"use": {"traced": (2001, None)}}}, "names traced, but"),
        ({"options": {"use": {"cd4": (2001, None)}}}, "names cd4, but"),
    ],
)
def test_what_cannot_be_estimated_is_refused_with_the_reason(changes, words):
    with pytest.raises(InputError, match=words):
        notices(**changes)


def test_five_years_are_enough_and_cd4_names_the_bands():
    assert notices(length=5, options={"use": {"cd4": (2003, None)}}, **BANDS) == []
