"""The charts of an estimate."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from contagio.base.messages import Text, _, format_number
from contagio.base.values import Estimate
from contagio.intake.roles import NAMES
from contagio.intake.series import CD4_BANDS
from contagio.report import charts
from contagio.report.document import Chart
from contagio.report.wording import with_interval
from contagio.surveillance.choice import FASTER, SLOWER
from contagio.surveillance.report.masking import is_hidden, is_small
from contagio.surveillance.report.names import MODELS
from contagio.surveillance.report.tables import COLUMNS
from contagio.surveillance.result import TARGET_SHARE, EpidemicEstimate, FittedCount, ForecastYear, YearEstimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_RANKED = 8
TITLES = {
    "undiagnosed": _("People with HIV who do not know it"),
    "infections": _("New infections each year"),
    "diagnosed_share": _("Share of people with HIV who are diagnosed"),
    "years_to_diagnosis": _("Years from infection to diagnosis"),
    "reproduction_number": _("Reproduction number"),
    "prevalence": _("Prevalence"),
}
_CAPTIONS = {
    "years_to_diagnosis": _("The mean for a person infected that year, if that year's testing went on unchanged."),
    "reproduction_number": _(
        "How many others a person infected that year would infect in a lifetime, at that year's rates."
    ),
}


def yearly_chart(
    result: EpidemicEstimate, quantity: str, name: str | None = None, title: Text | None = None
) -> Chart | None:
    past = [_drawn(result, row, quantity) for row in result.years]
    if not any(past):
        return None

    def draw(axes: "Axes") -> None:
        years = [row.year for row in result.years]
        ahead = [_drawn(result, row, quantity) for row in result.forecast]
        charts.band(axes, years, past, label=_("Estimate") if any(ahead) else None)
        if any(ahead):
            future = [years[-1], *(row.year for row in result.forecast)]
            charts.band(axes, future, [past[-1], *ahead], charts.ORANGE, _("Forecast"), linestyle="--")
        if quantity == "diagnosed_share":
            charts.level(axes, TARGET_SHARE, _("Target"))
            axes.set_ylim(top=1)
        if quantity == "reproduction_number":
            charts.level(axes, 1)
            # The first years of an epidemic would otherwise flatten the recent ones, which matter more.
            axes.set_ylim(top=min(axes.get_ylim()[1], max(4, 1.5 * max(e.high or e.value for e in past[-10:] if e))))
        if quantity in ("diagnosed_share", "prevalence"):
            charts.percent_axis(axes.yaxis)
        charts.year_axis(axes)

    return Chart(name or quantity, title or TITLES[quantity], draw, _CAPTIONS.get(quantity, ""))


def _drawn(result: EpidemicEstimate, row: YearEstimate | ForecastYear, quantity: str) -> Any:
    """Of a figure that the tables hide, only the band is drawn."""
    found = getattr(row, quantity, None)
    if found and is_hidden(found, COLUMNS[quantity][1], masked=result._background.masked):
        return Estimate(None, found.low, found.high)
    return found


def ranking_chart(ranked: Sequence[tuple[str, YearEstimate]]) -> Chart | None:
    """The groups with most undiagnosed people, less any so small that they are not shown."""
    shown = [(name, row.undiagnosed) for name, row in ranked if row.undiagnosed and not is_small(row.undiagnosed.value)]

    def draw(axes: "Axes") -> None:
        for rank, (name, found) in enumerate(shown[:_MOST_RANKED]):
            axes.barh(-rank, found.value or 0, 0.34, color=charts.SKY)
            charts.line(axes, np.array([found.low, found.high], dtype=float), [-rank] * 2, charts.INK, linewidth=1)
            axes.text(0, 0.22 - rank, f"{name[:40]}: {with_interval(found, 'about')}", va="bottom", fontsize=10)
        axes.set(yticks=[], xlim=(0, None), ylim=(0.5 - min(len(shown), _MOST_RANKED), 0.8))
        axes.xaxis.set_major_formatter(lambda value, _position: format_number(value, "count"))
        axes.locator_params(axis="x", nbins=5, integer=True)

    caption = _("The largest groups, with their 95% intervals. Where those overlap, the order is not sure.")
    return Chart("groups_undiagnosed", _("Where the undiagnosed are"), draw, caption) if len(shown) > 1 else None


def variants_chart(result: EpidemicEstimate) -> Chart | None:
    span = result.structural_range
    if span is None or not span.variants:
        return None
    intervals = {result.model: result.years[-1].undiagnosed}
    intervals |= {result.other_model.model: result.other_model.undiagnosed} if result.other_model else {}

    def draw(axes: "Axes") -> None:
        for index, (model, estimate) in enumerate(intervals.items()):
            colour, shift = (charts.BLUE, -0.01) if index == 0 else (charts.RED, 0.01)
            own = [variant for variant in span.variants if variant.model == model]
            speeds = [variant.progression + shift for variant in own]
            charts.line(
                axes, speeds, [v.undiagnosed for v in own], colour, MODELS[model], marker="os"[index], linewidth=1
            )
            if estimate and estimate.low and estimate.high:
                charts.line(
                    axes,
                    [1 + shift] * 2,
                    [estimate.low, estimate.high],
                    colour,
                    linewidth=6,
                    alpha=0.3,
                    solid_capstyle="butt",
                )
        axes.set_xticks([SLOWER, 1, FASTER], [str(_("25% slower")), str(_("As assumed")), str(_("25% faster"))])
        axes.set(xlim=(0.65, 1.35), xlabel=str(_("Progression to AIDS")))
        axes.set_ylim(bottom=0)

    title = _("Undiagnosed in {year}, by assumption", year=result.years[-1].year)
    return Chart("assumptions", title, draw, _("The thick bars are the 95% intervals."))


def count_chart(result: EpidemicEstimate, column: str, name: str | None = None) -> Chart | None:
    rows = [row for row in result.fit if row.column == column]
    ahead = result.forecast if column == "hiv_diagnoses" else ()
    if not any(row.expected for row in rows):
        return None

    def draw(axes: "Axes") -> None:
        charts.band(axes, [row.year for row in rows], [row.expected for row in rows], label=_("Model"))
        if ahead:
            forecasts = [row.hiv_diagnoses for row in ahead]
            charts.band(
                axes, [row.year for row in ahead], forecasts, charts.ORANGE, _("Forecast"), linestyle="--", marker="."
            )
        _reported(axes, rows)
        charts.year_axis(axes)

    return Chart(name or f"fit_{column}", NAMES[column], draw)


def _reported(axes: "Axes", rows: list[FittedCount]) -> None:
    for fitted, label in ((True, _("Reported")), (False, _("Not fitted"))):
        if chosen := [(row.year, row.observed) for row in rows if row.fitted == fitted and row.observed is not None]:
            years, counts = np.transpose(chosen)
            charts.points(axes, years, counts, label, hollow=not fitted)


def cd4_chart(result: EpidemicEstimate) -> Chart | None:
    bands = {band: rows for band in CD4_BANDS if (rows := [row for row in result.fit if row.column == band])}
    if not any(row.fitted for rows in bands.values() for row in rows):
        return None

    def shares(counts: list[list[float | None]]) -> np.ndarray:
        table = np.array(counts, dtype=float)
        with np.errstate(all="ignore"):
            return table / np.nansum(table, axis=0)

    def draw(axes: "Axes") -> None:
        seen = shares([[row.observed if row.fitted else None for row in rows] for rows in bands.values()])
        expected = shares(
            [[row.expected.value if row.expected and row.fitted else None for row in rows] for rows in bands.values()]
        )
        for index, (band, rows) in enumerate(bands.items()):
            years = [row.year for row in rows]
            colour = charts.PALETTE[index]
            charts.line(axes, years, expected[index], colour)
            charts.points(axes, years, seen[index], NAMES[band], colour, marker="os^D"[index], markersize=3.5)
        charts.percent_axis(axes.yaxis)
        charts.year_axis(axes)

    return Chart(
        "fit_cd4",
        _("CD4 count at diagnosis"),
        draw,
        _("Shares of those measured: reported as points, and the model as lines."),
    )
