"""The report on one series."""

from dataclasses import replace
from typing import Any

from contagio.base.messages import Text, _, sentences
from contagio.reach.report import by_time, draw_band, how_tight, what_is_uncertain
from contagio.reach.result import Bounds
from contagio.report.charts import year_axis
from contagio.report.document import Block, Chart, Document, Section, Table
from contagio.report.wording import number, with_interval
from contagio.surveillance.choice import FASTER, SLOWER
from contagio.surveillance.report import figures
from contagio.surveillance.report.brief import with_briefs
from contagio.surveillance.report.cascade import cascade_section, cascade_table, first_target
from contagio.surveillance.report.masking import PRIVACY, without_small_counts, without_small_starts
from contagio.surveillance.report.method import assumptions, columns_section, method_section
from contagio.surveillance.report.names import MODELS
from contagio.surveillance.report.opening import has_failed, key_figures, opening, outlook
from contagio.surveillance.report.tables import COLUMNS, rows_table
from contagio.surveillance.report.tracing import tracing_section
from contagio.surveillance.result import BOUNDED, EpidemicEstimate

TITLE = _("The undiagnosed HIV epidemic")
_PLOTTED = ("late_diagnoses", "late_cd4_200", "late_cd4_350", "infected_abroad", "traced", "aids_diagnoses", "deaths")


def describe(result: EpidemicEstimate) -> Document:
    if not result._background.masked:
        return with_briefs(_page(result), result)
    shown = without_small_counts(result)
    return replace(with_briefs(_page(shown), shown), command=without_small_starts(result._command))


def _page(result: EpidemicEstimate) -> Document:
    background = result._background
    fit_charts = [figures.count_chart(result, column) for column in _PLOTTED]
    fit = [
        _("The points should mostly lie in the bands, which hold 95% of the counts that the model expects."),
        *([figures.count_chart(result, "hiv_diagnoses"), *fit_charts, figures.cd4_chart(result)]),
    ]
    sections = [
        epidemic_section(result),
        cascade_section(result),
        _certainty(result),
        tracing_section(result) if result.fit else None,
        forecast_section(result),
        guarantee_section(result),
    ]
    glance = [cascade_table(result.cascade)] if result.cascade else []
    if result.forecast:
        glance.append(
            rows_table(result.forecast, ("hiv_diagnoses", "undiagnosed"), _("Forecast"), masked=background.masked)
        )
    if result.bounds:
        glance.append(_guaranteed_table(result.bounds, result.years[-1].year))
    if has_failed(result):  # The counts beside the model are all that helps to find the fault.
        return Document(
            TITLE,
            subtitle(result),
            opening(result),
            sections=[Section(_("Data against the model"), fit)] if result.fit else [],
            appendix=[columns_section(background)],
        )
    return Document(
        title=TITLE,
        subtitle=subtitle(result),
        lead=opening(result),
        key_figures=key_figures(result, background.masked),
        glance=glance,
        sections=[
            section
            for section in (*sections, Section(_("Data against the model"), fit) if result.fit else None)
            if section
        ],
        appendix=[
            method_section(result) if result.fit else Section(_("Method and assumptions"), [assumptions(background)]),
            *years_section(result),
            columns_section(background),
        ],
    )


def subtitle(result: EpidemicEstimate) -> Text:
    parts = (result._background.name, f"{result.years[0].year}–{result.years[-1].year}", MODELS[result.model])
    return " · ".join(str(part) for part in parts if part)


def epidemic_section(result: EpidemicEstimate) -> Section | None:
    if result.years[-1].undiagnosed is None:
        return None
    drawn = [figures.yearly_chart(result, quantity) for quantity in figures.TITLES]
    note = _("Bands are 95% intervals. A dotted line has none, because the data do not give one.")
    return Section(_("The epidemic over time"), [*drawn, note, first_target(result)])


def _certainty(result: EpidemicEstimate) -> Section | None:
    span, other = result.structural_range, result.other_model
    if span is None or not span.variants:
        return None
    intervals = {result.model: result.years[-1].undiagnosed} | ({other.model: other.undiagnosed} if other else {})
    found = {(variant.model, variant.progression): variant.undiagnosed for variant in span.variants}
    rows = [
        (
            str(MODELS[model]).capitalize(),
            number(found.get((model, SLOWER)), "about"),
            with_interval(estimate, "about"),
            number(found.get((model, FASTER)), "about"),
            number(other.aic_difference, "+.0f") if other and model == other.model else _("used here"),
        )
        for model, estimate in intervals.items()
    ]
    text = _(
        "Nobody observes the undiagnosed: their number is inferred from how fast HIV progresses. The staged model's "
        "interval already allows for that."
    )
    classic = _("The classic model has no stages, and usually gives far fewer.") if "classic" in intervals else None
    headings = (_("Undiagnosed"), _("25% slower"), _("As assumed"), _("25% faster"), _("Fit (AIC)"))
    caption = _("A higher AIC is a worse fit. A difference of more than 10 is a clear one.") if other else ""
    blocks: list[Block | None] = [
        sentences(text, classic),
        Table(headings, rows, caption),
        figures.variants_chart(result),
    ]
    return Section(_("How much the assumptions matter"), blocks)


def forecast_section(result: EpidemicEstimate) -> Section | None:
    if not result.forecast:
        return None
    blocks: list[Block | None] = [
        outlook(result),
        rows_table(result.forecast, COLUMNS, _("Year"), masked=result._background.masked),
    ]
    if result.backtest:
        verdicts = {True: _("yes"), False: _("no"), None: _("no interval")}
        rows = [
            (
                str(row.year),
                with_interval(row.hiv_diagnoses, "about"),
                number(row.observed, "count"),
                verdicts[row.inside],
            )
            for row in result.backtest
        ]
        blocks += [
            _(
                "As a test, the same model was fitted without the years from {year} on, and asked to forecast them.",
                year=result.backtest[0].year,
            ),
            Table((_("Year"), _("Diagnoses forecast"), _("Reported"), _("Within the interval")), rows),
        ]
    return Section(_("What comes next"), blocks)


def guarantee_section(result: EpidemicEstimate) -> Section | None:
    found = result.bounds
    year = result.years[-1].year
    if found is None:
        return None
    band = found.outputs["undiagnosed"]

    def draw(axes: Any) -> None:
        draw_band(axes, year + found.time, band)
        year_axis(axes)

    covered = _(
        "These bounds cover every way in which those rates could change within their ranges. They do not cover the "
        "uncertainty of the fit, chance, or errors in the model: they start from the best estimate for {year}, and "
        "hold that year's transmission and other rates fixed.",
        year=year,
    )
    chart = Chart("guaranteed", figures.TITLES["undiagnosed"], draw)
    return Section(
        _("Guaranteed bounds"),
        [
            sentences(what_is_uncertain(found), covered, how_tight(replace(found, gap=found._gap_of(BOUNDED)))),
            chart,
            _guaranteed_table(found, year),
        ],
    )


def _guaranteed_table(found: Bounds, year: int) -> Table:
    bands = {
        str(_("Undiagnosed, guaranteed")): found.outputs["undiagnosed"],
        str(_("Infections a year at its end, guaranteed")): found.outputs["infection_rate"],
    }
    return by_time(found, bands, year)


def years_section(result: EpidemicEstimate) -> list[Section]:
    if result.years[-1].undiagnosed is None:
        return []
    masked = result._background.masked
    table = rows_table(result.years, [name for name in COLUMNS if name != "prevalence"], _("Year"), masked=masked)
    return [Section(_("Year by year"), [table, PRIVACY if masked else None])]
