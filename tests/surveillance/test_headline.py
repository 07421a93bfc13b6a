"""Each sentence and key figure, on small results that are built by hand."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from contagio import EpidemicEstimate, Estimate
from contagio.base.errors import Notice
from contagio.base.messages import _
from contagio.surveillance.report.cascade import cascade_table, verdict
from contagio.surveillance.report.estimate import epidemic_section
from contagio.surveillance.report.opening import key_figures, opening, outlook
from contagio.surveillance.report.tracing import tracing_section
from contagio.surveillance.result import Background, Cascade, Growth, Tracing, YearEstimate
from contagio.surveillance.structures.options import Options


def result(hidden=(1000, 700, 1400), change=(0.05, 0.02, 0.08), share=(0.9, 0.87, 0.93), r=(1.3, 1.1, 1.5), codes=()):
    year = YearEstimate(
        year=2020,
        infections=Estimate(333, 250, 440),
        undiagnosed=Estimate(*hidden),
        living_with_hiv=Estimate(10_000, 9700, 10_400),
        prevalence=None,
        diagnosed_share=Estimate(*share),
        years_to_diagnosis=Estimate(3.1, 2.4, 4.0),
        reproduction_number=Estimate(*r),
    )
    return EpidemicEstimate(
        model="staged",
        years=(year,),
        forecast=(),
        growth=Growth(2015, Estimate(*change)),
        structural_range=None,
        warnings=tuple(Notice(code, _("Stopped.")) for code in codes),
        _background=Background("", (), (), Options(), advice="Add CD4 counts."),
    )


def lead(**changes):
    return " ".join(map(str, opening(result(**changes))))


def tiles(**changes):
    return {str(figure.label): str(figure.value) for figure in key_figures(result(**changes))}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ((0.05, 0.02, 0.08), "is growing: new infections have risen by about 5% a year since 2015"),
        ((-0.05, -0.08, -0.02), "is shrinking: new infections have fallen by about 5% a year since 2015"),
        ((0.01, -0.03, 0.06), "may have fallen by 3% a year or risen by 6%"),
    ],
)
def test_the_direction(change, expected):
    assert expected in lead(change=change)


def test_each_figure_is_in_its_own_place():
    assert "about 1,000 people had HIV without knowing it (95% interval: 700 to 1,400), and 90% of all" in lead()
    assert tiles() == {
        "Undiagnosed, end of 2020": "1,000",
        "Share diagnosed": "90%",
        "New infections in 2020": "333",
        "Years from infection to diagnosis": "3.1",
        "Reproduction number": "1.30",
    }


def test_a_wide_interval_leads_with_its_range_and_what_to_add():
    text = lead(hidden=(1000, 400, 2500))
    assert "between 400 and 2,500" in text
    assert "Add CD4 counts." in text
    assert "1,000" not in text
    assert tiles(hidden=(1000, 400, 2500))["Undiagnosed, end of 2020"] == "400 to 2,500"


@pytest.mark.parametrize("code", ["not_converged", "fit_failed", "aids_exceeds_hiv", "late_share_high"])
def test_a_failed_fit_shows_no_figures(code):
    assert lead(codes=[code]) == "These data give no estimate that can be used as it stands. Stopped."
    assert tiles(codes=[code]) == {}


@pytest.mark.parametrize(
    ("change", "r"), [((-0.05, -0.08, -0.02), (1.3, 0.9, 1.8)), ((0.05, 0.02, 0.08), (0.8, 0.6, 1.1))]
)
def test_a_reproduction_number_against_the_trend_is_not_headlined(change, r):
    assert "Reproduction number" not in tiles(change=change, r=r)


@pytest.mark.parametrize(
    ("share", "expected"),
    [
        ((0.97, 0.96, 0.98), "know it, has been met"),
        ((0.94, 0.92, 0.96), "may or may not have been met"),
        ((0.9, 0.87, 0.93), "has not been met. It would take about 500 more"),
    ],
)
def test_the_verdict_on_the_first_target(share, expected):
    assert expected in str(epidemic_section(result(share=share)).blocks[-1])


@pytest.mark.parametrize(("change", "expected"), [((0.05, 0.02, 0.08), "rise"), ((-0.05, -0.08, -0.02), "fall")])
def test_a_series_that_left_its_trend_has_only_a_seeming_direction(change, expected):
    said = lead(change=change, codes=["abrupt_change"])
    assert f"seem to have {expected}" in said
    assert "The epidemic is" not in said


@pytest.mark.parametrize(("change", "expected"), [((0.05, 0.02, 0.08), "rise"), ((-0.05, -0.08, -0.02), "fall")])
def test_totals_alone_never_state_a_direction_as_a_fact(change, expected):
    found = result(change=change)
    said = " ".join(map(str, opening(replace(found, _background=replace(found._background, totals_only=True)))))
    assert f"seem to have {expected}" in said
    assert f"a large {expected} in testing would look the same" in said
    assert "The epidemic is" not in said


@pytest.mark.parametrize("code", ["recent_surge", "backtest_missed"])
def test_a_forecast_in_doubt_says_so(code):
    ahead = (SimpleNamespace(year=2023, hiv_diagnoses=Estimate(500, 400, 650)),)
    sure, doubted = (str(outlook(replace(result(codes=own), forecast=ahead))) for own in ([], [code]))
    assert sure.endswith("about 500 HIV diagnoses in 2023 (95% interval: 400 to 650).")
    assert doubted.startswith(sure)
    assert "may well fall outside" in doubted


def test_the_tiles_of_prevalence_and_tracing_and_what_tracing_achieves():
    averted, late = Estimate(410, 300, 520), Estimate(62, 40, 80)
    found = replace(result(), tracing=Tracing(2005, averted, late, {}, None, Estimate(0.4, 0.3, 0.5), {}, None, ()))
    found = replace(found, years=(replace(found.years[0], prevalence=Estimate(0.004, 0.003, 0.005)),))
    shown = {str(figure.label): str(figure.value) for figure in key_figures(found)}
    assert (shown["Prevalence"], shown["Infections averted by tracing since 2005"]) == ("0.40%", "410")
    said = str(tracing_section(found).blocks[0])
    assert "averted about 410 infections (95% interval: 300 to 520) and 62 late diagnoses" in said
    assert "k2 must be above 0.4" in said
    cases = ((None, "No amount of tracing"), (Estimate(0), "below 1 even without it"), (Estimate(0.4), "cannot say"))
    for needed, expected in cases:
        assert expected in str(
            tracing_section(replace(found, tracing=replace(found.tracing, k2_for_control=needed))).blocks[0]
        )


@pytest.mark.parametrize(
    ("share", "expected"),
    [
        ((0.97, 0.95, 0.98), "met"),
        ((0.94, 0.92, 0.96), "may be met"),
        ((0.9, 0.87, 0.94), "not met"),
        ((0.9,), "cannot be known"),
    ],
)
def test_the_verdict_on_a_step_of_the_cascade(share, expected):
    assert str(verdict(Estimate(*share))) == expected


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"hidden": (1000,)}, "no interval can be given for how many"),
        ({"change": (None,)}, "cannot say whether new infections are rising or falling"),
        ({"codes": ["incomplete_last_year"]}, "The counts of 2020 may be incomplete"),
        ({}, "People infected abroad and first diagnosed here count as new infections"),
    ],
)
def test_what_the_opening_admits(changes, expected):
    assert expected in lead(**changes)


@pytest.mark.parametrize(("share", "shown"), [(0.9496, "94.9%"), (0.95, "95%"), (0.94, "94%")])
def test_a_count_just_short_of_the_target_is_not_rounded_up_to_it(share, shown):
    counted = Cascade(2020, None, None, Estimate(share, share, share), 100, 100 * share)
    assert str(cascade_table(counted).rows[2][1]) == shown
