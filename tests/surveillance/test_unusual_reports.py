"""The parts of a report that an ordinary estimate does not reach, on constructed results."""

from dataclasses import replace

import pytest
from matplotlib.figure import Figure
from surveillance.constructed import result, row

from contagio import Estimate, GroupedEstimate
from contagio.base.errors import Notice
from contagio.base.messages import _
from contagio.report.document import Bullets, Chart, Table
from contagio.surveillance.report.cascade import cascade_section, first_target
from contagio.surveillance.report.opening import opening, outlook
from contagio.surveillance.report.tracing import achievement, tracing_section
from contagio.surveillance.result import BacktestYear, Cascade, FittedCount, ForecastYear, Growth, OtherModel, Tracing

COUNTED = (FittedCount("hiv_diagnoses", 2010, 90, Estimate(88, 70, 110), True),)
AHEAD = (ForecastYear(2011, Estimate(95, 75, 120), Estimate(1100, 750, 1600), None, None, None),)


def lines(*sections):
    found = []
    for block in (block for section in sections for block in section.blocks if block):
        if isinstance(block, Table):
            found += [" | ".join(map(str, cells)) for cells in (block.headings, *block.rows)]
        elif isinstance(block, Bullets):
            found += map(str, block.items)
        else:
            found.append(f"[{block.name}]" if isinstance(block, Chart) else str(block))
    return found


def titled(document):
    return {str(section.title): lines(section) for section in (*document.sections, *document.appendix)}


def everything(document):
    return " ".join([*map(str, document.lead), *lines(*document.sections, *document.appendix)])


def drawn(chart):
    axes = Figure().subplots()
    chart.draw(axes)
    return axes


def by_group(groups, total=None, failed=None, warnings=()):
    background = result()._background
    return GroupedEstimate(groups=groups, total=total, failed=failed or {}, warnings=warnings, _background=background)


def test_a_failed_fit_shows_only_the_counts_beside_the_model():
    page = result(codes=["not_converged"], fit=COUNTED, forecast=AHEAD)._document()
    assert list(titled(page)) == ["Data against the model", "How the file was understood"]
    assert [chart.name for chart in page.charts()] == ["fit_hiv_diagnoses"]
    assert (page.subtitle, list(page.key_figures), list(page.glance)) == ("Here · 2010–2010 · staged model", [], [])


def test_an_undetermined_fit_still_forecasts_the_diagnoses():
    ahead = (replace(AHEAD[0], undiagnosed=None),)
    page = result(row(undiagnosed=None), codes=["undetermined"], forecast=ahead)._document()
    assert str(page.lead[0]).startswith("These data cannot say how many people have HIV")
    assert "about 95 HIV diagnoses in 2011 (95% interval: 75 to 120)" in str(page.lead[-1])
    assert list(titled(page)) == ["What comes next", "Method and assumptions", "How the file was understood"]
    assert (list(page.key_figures), list(page.brief.sections)) == ([], [])
    assert "Year by year" not in titled(page.summary)


@pytest.mark.parametrize(
    ("found", "words"),
    [
        (
            result(row(diagnosed_share=None)),
            "2010, about 1,000 people had HIV without knowing it (95% interval: 700 to 1,400).",
        ),
        (result(row(undiagnosed=(9,))), "without knowing it at the end of 2010."),
        (result(row(undiagnosed=(3, 2, 4))), "about 3 people"),
        (result(row(undiagnosed=(50, 10, 90))), "At the end of 2010, between 10 and 90 people"),
        (result(model="classic"), "covers chance only"),
        (
            result(codes=["models_disagree"], other_model=OtherModel("classic", Estimate(420), 0)),
            "classic model gives 420 ",
        ),
        (
            result(growth=Growth(2005, Estimate(0, -0.001, 0.002))),
            "since 2005, new infections may have fallen by 1% a year or risen by 1%",
        ),
        (
            result(growth=Growth(2005, Estimate(-0.07, -0.1, -0.01)), codes=["recent_surge"]),
            "fallen by about 7% a year since 2005. But",
        ),
    ],
)
def test_the_opening_of_an_unusual_result(found, words):
    assert words in " ".join(map(str, opening(found)))


@pytest.mark.parametrize(
    ("fitted", "label"), [(True, "Infections in the country in 2010"), (False, "New infections in 2010")]
)
def test_infections_are_called_local_only_where_those_from_abroad_were_fitted(fitted, label):
    page = result(fit=(FittedCount("infected_abroad", 2010, 30, None, fitted),))._document()
    assert str(page.key_figures[2].label) == label
    for document in (page, page.brief):
        assert ("count as new infections" in everything(document)) != fitted


@pytest.mark.parametrize(
    ("diagnoses", "ending"),
    [
        ((2, 0, 4), "fewer than 5 HIV diagnoses in 2011."),
        ((5, 1, 9), "about 5 HIV diagnoses in 2011 (95% interval: 1 to 9)."),
    ],
)
def test_a_forecast_of_very_few(diagnoses, ending):
    assert str(outlook(result(forecast=(replace(AHEAD[0], hiv_diagnoses=Estimate(*diagnoses)),)))).endswith(ending)


def test_the_backtest_gives_a_verdict_for_each_year():
    tested = [BacktestYear(2008 + n, Estimate(90, 70, 110), 60 + n, own) for n, own in enumerate((True, False, None))]
    shown = titled(result(forecast=AHEAD, backtest=tested)._document())["What comes next"]
    assert "without the years from 2008 on" in shown[-5]
    assert shown[-3:] == [
        f"{2008 + n} | 90 (70–110) | {60 + n} | {own}" for n, own in enumerate(("yes", "no", "no interval"))
    ]


def test_the_cascade_is_drawn_only_when_it_is_whole():
    whole = Cascade(2009, Estimate(0.9, 0.87, 0.93), Estimate(0.94, 0.92, 0.95), Estimate(0.97, 0.97, 0.97))
    section = cascade_section(result(cascade=whole))
    assert lines(section) == [
        "2009 | Value (95% interval) | Target of 95%",
        "Of people with HIV, diagnosed | 90% (87%–93%) | not met",
        "Of the diagnosed, on treatment | 94% (92%–95%) | may be met",
        "Of those on treatment, with a suppressed viral load | 97% | met",
        "[cascade]",
    ]
    axes = drawn(section.blocks[-1])
    assert str(section.blocks[-1].title) == "The care cascade in 2009"
    assert [bar.get_height() for bar in axes.patches] == [0.9, 0.94, 0.97]
    assert [list(line.get_ydata()) for line in axes.lines] == [[0.87, 0.93], [0.92, 0.95], [0.97, 0.97], [0.95, 0.95]]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["Diagnosed", "On treatment", "Suppressed load"]
    assert lines(cascade_section(result(cascade=replace(whole, suppressed=None))))[-1].endswith("| — | cannot be known")


def test_the_first_target_at_its_threshold_and_where_it_cannot_be_judged():
    assert "know it, has been met" in str(first_target(result(row(diagnosed_share=(0.96, 0.95, 0.97)))))
    assert "may or may not" in str(first_target(result(row(diagnosed_share=(0.94, 0.93, 0.95)))))
    assert "(95% interval: 0 to 880)" in str(first_target(result(row(undiagnosed=(1000, 400, 1400)))))
    for unknown in ({"diagnosed_share": (0.9,)}, {"diagnosed_share": None}, {"living_with_hiv": None}):
        assert first_target(result(row(**unknown))) is None


def test_the_costs_of_tracing_and_a_transmission_after_diagnosis_that_was_estimated():
    found = Tracing(2005, None, None, {}, None, None, {"tracing": 470, "screening": 80}, Estimate(32, 26, 39), ())
    shown = lines(tracing_section(result(tracing=found, parameters={"r": Estimate(0.25)})))
    assert "cuts transmission to 25% of" in shown[1]
    assert shown[-4:-1] == [
        "Cost per diagnosis since 2005: Contact tracing | 470",
        "Cost per diagnosis since 2005: Screening | 80",
        "Cost of tracing per infection averted since 2005 | 32 (26–39)",
    ]
    assert achievement(replace(found, infections_averted=Estimate(9))) is None
    assert lines(tracing_section(result(codes=["undetermined"]))) == ["Stopped."]


def test_what_the_analyst_chose_is_stated():
    options = {"model": "classic", "treatment_from": 2003, "disrupted": (2005, 2006), "population": 250_000}
    page = result(model="classic", options=options | {"values": {"r": 0.1}})._document()
    assert "From 2003, treatment changes" in everything(page)
    assert "freely in 2005–2006, which" in everything(page)
    methods, *given = titled(page.brief)["Methods"]
    assert "fitted by maximum likelihood" in methods
    assert given == ["Population: 250,000", "Transmission once diagnosed, relative to before: 0.1"]
    assert "covers chance only" in titled(page.brief)["How sure we are"][0]


@pytest.mark.parametrize(("code", "pointed_to"), [("age_assumed", False), ("gaps", True)])
def test_the_brief_points_to_warnings_that_are_more_than_notes(code, pointed_to):
    assert ("The warnings at the end" in everything(result(codes=[code])._document().brief)) == pointed_to


def sized(people, **more):
    return result(row(undiagnosed=(people, 0.8 * people, 1.2 * people)), **more)


def test_groups_that_failed_are_named_first_and_not_compared():
    groups = {"Small": sized(50), "Bad": sized(70, codes=["fit_failed"]), "Large": sized(500)}
    page = by_group(groups, sized(620, forecast=AHEAD), failed={"Lost": "No counts."})._document()
    assert (
        str(page.lead[0]) == str(page.brief.lead[0]) == 'These totals leave out "Lost", which could not be estimated.'
    )
    compared, ahead = page.glance
    assert [cells[:2] for cells in compared.rows] == [
        ("Large (2010)", "500 (400–600)"),
        ("Small (2010)", "50 (40–60)"),
        ("Total (2010)", "620 (496–744)"),
    ]
    assert ahead.rows == [("2011", "95 (75–120)", "1,100 (750–1,600)")]
    assert (
        titled(page)["Bad · staged model"][0] == "These data give no estimate that can be used as it stands. Stopped."
    )


@pytest.mark.parametrize("where", ["total", "file"])
def test_a_critical_warning_on_the_total_or_the_file_leaves_no_figure(where):
    total = sized(550, codes=["fit_failed"] if where == "total" else [])
    warnings = (Notice("looks_like_rates", _("Stopped.")),) if where == "file" else ()
    page = by_group({"A": sized(50), "B": sized(500)}, total, warnings=warnings)._document()
    for document in (page, page.brief, page.summary):
        assert everything(document) == "These data give no estimate that can be used as it stands. Stopped."


def test_groups_with_no_total_are_still_compared():
    wide = result(row(undiagnosed=(50, 20, 61)))
    page = by_group(
        {"A": wide, "B": result(row(undiagnosed=(50, 20, 60))), "C": result(row(undiagnosed=(9,)))}
    )._document()
    assert (page.subtitle, list(page.lead), list(page.key_figures)) == ("Here", [], [])
    for document in (page.brief, page.summary):
        shown = titled(document)["The groups compared"]
        assert [line[:8] for line in shown[1:4]] == ["A (2010)", "B (2010)", "C (2010)"]
        assert shown[4].endswith("use only their intervals: A (2010), C (2010).")


def test_the_total_of_one_small_group_is_hidden_as_the_group_is():
    page = by_group({"Only": sized(3)}, sized(3))._document()
    assert str(page.lead[0]).startswith("Fewer than 5 people")
    assert str(page.key_figures[0].value) == "<5"
    assert titled(page)["Only · staged model"][0].startswith("Fewer than 5 people")


def test_a_warning_is_said_once_for_the_total_or_else_for_its_groups():
    groups = {name: sized(50, codes=["gaps", "starts_mid_epidemic"]) for name in "AB"}
    page = by_group(groups, sized(100, codes=["starts_mid_epidemic"]))._document()
    assert [notice.code for notice in page.warnings] == ["starts_mid_epidemic"]
    assert titled(page)["A · staged model"].count("Stopped.") == 1
    assert titled(page.brief)["Warnings by group"] == ["All groups: Stopped."]
    assert [str(point) for point in page.points] == ["All groups: Stopped."]
    assert "Reproduction number" not in [str(figure.label) for figure in page.key_figures]


@pytest.mark.parametrize(("model", "shares"), [("staged", True), ("classic", False)])
def test_only_staged_groups_are_said_to_share_a_course(model, shares):
    page = by_group({name: sized(50, model=model) for name in "AB"})._document()
    assert ("share one course of HIV" in everything(page)) == shares


def test_many_groups_keep_the_report_short():
    groups = {f"G{n}": sized(10 * n) for n in range(1, 32)}
    page = by_group(groups, failed={f"F{n}": "" for n in range(1, 22)})._document()
    charts = {chart.name: chart for chart in page.charts()}
    assert set(charts) == {"groups_undiagnosed", *(f"group_{n}_undiagnosed" for n in range(1, 31))}
    assert '"F20", which' in str(page.lead[0])
    axes = drawn(charts["groups_undiagnosed"])
    assert [bar.get_width() for bar in axes.patches] == list(range(310, 230, -10))
    assert (axes.texts[0].get_text(), list(axes.lines[0].get_xdata())) == ("G31: 310 (248–372)", [248, 372])


def test_no_ranking_is_drawn_of_one_group_and_a_hidden_one():
    assert "[groups_undiagnosed]" not in everything(by_group({"A": sized(3), "B": sized(50)})._document())
    assert "[groups_undiagnosed]" in everything(by_group({"A": sized(5), "B": sized(50)})._document())


def test_the_tables_of_groups_are_stacked_with_blanks_for_what_a_group_lacks():
    groups = {"A": result(row(2009), row(), forecast=AHEAD), "B": result(row(prevalence=(0.1, 0.05, 0.2)))}
    tables = by_group(groups, sized(70))._tables()
    assert set(tables) == {"years", "forecast", "total_years"}
    assert (tables["years"]["group"], tables["years"]["year"]) == (["A", "A", "B"], [2009, 2010, 2010])
    assert tables["years"]["prevalence_low"] == [None, None, 0.05]
    assert (tables["forecast"]["group"], list(tables["total_years"]["undiagnosed"])) == (["A"], [70])


def test_a_group_whose_fit_failed_has_no_chart_or_figure_of_its_own():
    page = by_group({"Sound": result(), "Failed": result(codes=["not_converged"])})._document()
    assert not [chart.name for chart in page.charts() if chart.name.startswith("group_2")]
    assert "group_1_undiagnosed" in [chart.name for chart in page.charts()]
