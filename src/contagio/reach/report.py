"""The report on guaranteed bounds."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from contagio.base.messages import Text, _, sentences
from contagio.reach.gaps import has_no_width
from contagio.reach.result import Band, Bounds, Observation, Projection
from contagio.report import charts
from contagio.report.document import Block, Chart, Document, Section, Table
from contagio.report.models import (
    MOST_CHARTS,
    MOST_ROWS,
    evenly,
    model_section,
    model_title,
    time_axis,
    time_label,
    titled,
)
from contagio.report.wording import NOTHING, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GUARANTEE = _(
    "Every solution stays inside the proved range, whatever the parameters do within their limits; this allows for "
    "every error of calculation. The ends of the attained range are reached by real histories. Both take the model "
    "itself, and its other values, as true."
)
# Below this a value is shown as zero, because the unit of its last digit could underflow.
_SMALLEST_SHOWN = 1e-290
# From here on a float does not hold every digit of a count, so an exponent is shown.
_LARGEST_COUNT = 1e15
# A width below this share of the value may be only the solver's error, so no gap is given as a share of it.
_NO_WIDTH = 1e-7


def describe(result: Bounds) -> Document:
    glance = end_table(result.outputs)
    funnels = [
        funnel(result, f"funnel_{index}", titled(result.model, name), band, name)
        for index, (name, band) in enumerate(list(result.outputs.items())[:MOST_CHARTS], 1)
    ]
    sections = [
        Section(_("The funnel of all solutions"), [*funnels, glance]),
        Section(_("The total"), list(_total(result))),
        Section(_("Against the data"), list(_data(result))),
        Section(_("The worst cases"), list(_worst_cases(result))),
        Section(
            _("The reachable set"),
            [_projection(result.projection, float(result.time[-1]))] if result.projection else [],
        ),
    ]
    return Document(
        title=model_title(result.model),
        subtitle=_("Guaranteed bounds from time 0 to {end}", end=float(result.time[-1])),
        lead=[what_is_uncertain(result), how_tight(result), GUARANTEE],
        glance=[glance],
        sections=[section for section in sections if section.blocks],
        appendix=[
            Section(_("Proved ranges over time"), [by_time(result, dict(list(result.outputs.items())[:6]))]),
            model_section(result.model),
        ],
    )


def what_is_uncertain(result: Bounds) -> Text:
    def listed(ranges: Mapping[str, tuple[float, float]]) -> list[Text]:
        return [_("{name} from {low} to {high}", name=name, low=low, high=high) for name, (low, high) in ranges.items()]

    if result.varying and result.unknown:
        return _(
            "Free to change over time: {varying}. Unknown but constant: {unknown}.",
            varying=listed(result.varying),
            unknown=listed(result.unknown),
        )
    if result.unknown:
        return _("Unknown but constant: {unknown}.", unknown=listed(result.unknown))
    return (
        _("Free to change over time: {varying}.", varying=listed(result.varying))
        if result.varying
        else _("Nothing is uncertain, so the bounds hold the one solution.")
    )


def how_tight(result: Bounds) -> Text:
    if not np.isfinite(result.gap):
        return _("Some bounds could not be proved, and are left blank.")
    ratio = np.ceil((1 + result.gap) * 1000) / 1000
    claim = _(
        "The proved ranges are at most {ratio:,.3f} times as wide as the attained ones, and the true ranges lie "
        "between the two.",
        ratio=ratio,
    )
    if any(_is_wider_where_narrow(band, ratio) for band in result.outputs.values()):
        return sentences(claim, _("That leaves aside ranges with next to no width."))
    return claim


def _is_wider_where_narrow(band: Band, ratio: float) -> bool:
    """After the start, which is usually known exactly."""
    with np.errstate(invalid="ignore"):
        is_wider = band.outer_high - band.outer_low > ratio * (band.inner_high - band.inner_low)
    return bool((is_wider & has_no_width(np.stack([band.inner_low, band.inner_high], axis=-1)))[1:].any())


def _span(low: float, high: float, outward: bool, digits: int = 5) -> str:
    """A proved range is rounded outward and an attained one inward, so that each stays true as printed."""
    if not np.isfinite([low, high]).any():
        return NOTHING

    def rounded(value: float, up: bool) -> Text:
        if not np.isfinite(value) or abs(value) < _SMALLEST_SHOWN:
            return number(value if not np.isfinite(value) else 0)
        unit = 10.0 ** (np.floor(np.log10(abs(value))) + 1 - digits)
        to_whole = np.ceil if up else np.floor
        shown = to_whole(value / unit) * unit if outward or high - low > 2 * unit else value
        return number(float(shown), "count" if 10**digits <= abs(shown) < _LARGEST_COUNT else f".{digits}g")

    return str(_("{low} to {high}", low=rounded(low, not outward), high=rounded(high, outward)))


def end_table(bands: Mapping[str, Band]) -> Table:
    def gap(band: Band, inner: float, outer: float) -> Text:
        width = band.inner_high[-1] - band.inner_low[-1]
        return number(abs(outer - inner) / width, ".1%") if width > _NO_WIDTH * abs(inner) else NOTHING

    rows = [
        (
            name,
            _span(band.outer_low[-1], band.outer_high[-1], True),
            _span(band.inner_low[-1], band.inner_high[-1], False),
            gap(band, band.inner_low[-1], band.outer_low[-1]),
            gap(band, band.inner_high[-1], band.outer_high[-1]),
        )
        for name, band in list(bands.items())[:MOST_ROWS]
    ]
    return Table(
        (_("At the end"), _("Proved"), _("Attained"), _("Gap below"), _("Gap above")),
        rows,
        _("Gaps are shares of the attained width."),
    )


def by_time(result: Bounds, bands: Mapping[str, Band], origin: int = 0) -> Table:
    rows = [
        (
            number(origin + result.time[row], ".6g"),
            *(_span(band.outer_low[row], band.outer_high[row], True) for band in bands.values()),
        )
        for row in evenly(len(result.time), 41)
    ]
    return Table((_("Year") if origin else time_label(result.model), *bands), rows)


def draw_band(axes: "Axes", time: np.ndarray, band: Band) -> None:
    charts.shade(axes, time, band.inner_low, band.inner_high, label=_("Attained"), alpha=0.3)
    charts.line(axes, time, band.outer_high, charts.RED, _("Proved"), linewidth=1.2)
    charts.line(axes, time, band.outer_low, charts.RED, linewidth=1.2)
    if np.isfinite(band.inner_low).any() and (width := np.nanmax(band.inner_high) - np.nanmin(band.inner_low)) > 0:
        # A loose bound must not flatten the rest.
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, np.nanmin(band.inner_low) - width), min(high, np.nanmax(band.inner_high) + width))


def funnel(
    result: Bounds, name: str, title: Text, band: Band, output: str | None = None, seen: Sequence[Observation] = ()
) -> Chart:
    def draw(axes: "Axes") -> None:
        for index, run in enumerate(result.random_solutions[:20] if output else ()):
            charts.line(
                axes, result.time, run.outputs[output or ""], charts.GREY, None if index else _("Random"), linewidth=0.8
            )
        if output and result.given_solution:
            charts.line(
                axes, result.time, result.given_solution.outputs[output], charts.INK, _("Given history"), linewidth=1.4
            )
        for outside, label in ((False, _("Observed")), (True, _("Outside"))):
            if chosen := [(row.time, row.observed) for row in seen if (row.verdict == "outside") == outside]:
                times, values = np.transpose(chosen)
                charts.points(
                    axes,
                    times,
                    values,
                    label,
                    charts.RED if outside else charts.INK,
                    marker="X" if outside else "o",
                    markersize=7 if outside else 4,
                )
        limits = axes.get_ylim() if seen else None
        draw_band(axes, result.time, band)
        if limits:
            axes.set_ylim(min(limits[0], axes.get_ylim()[0]), max(limits[1], axes.get_ylim()[1]))
        if name == "prevalence":
            charts.percent_axis(axes.yaxis)
        time_axis(axes, result.model, from_zero=False)

    return Chart(name, title, draw)


def _total(result: Bounds) -> Iterator[Block]:
    summed = result.model.infected or result.model.compartments
    low, high = result.minkowski_total["low"], result.minkowski_total["high"]
    if len(summed) > 1:
        yield _(
            "Adding up the compartments' ranges (the Minkowski sum) is safe but wide, because their extremes come "
            "from different histories. Bounding the total directly is tighter."
        )
        yield by_time(result, {str(_("Direct")): result.total, str(_("Minkowski sum")): Band(low, low, high, high)})
        yield funnel(result, "total", " + ".join(summed)[:50], result.total)
    if result.prevalence:
        yield funnel(result, "prevalence", _("Prevalence, in the population given"), result.prevalence)


def _data(result: Bounds) -> Iterator[Block]:
    for index, (column, band) in enumerate(list(result._observed.items())[:MOST_CHARTS], 1):
        yield funnel(
            result,
            f"observed_{index}",
            column[:50],
            band,
            seen=[row for row in result.observations if row.column == column],
        )
    if outside := [row for row in result.observations if row.verdict == "outside"]:
        rows = [
            (
                row.column,
                number(row.time, ".6g"),
                number(row.observed, ".6g"),
                _span(row.outer_low, row.outer_high, True),
            )
            for row in outside
        ]
        yield Table((_("Outside"), time_label(result.model), _("Observed"), _("Proved")), rows[:MOST_ROWS])


def _worst_cases(result: Bounds) -> Iterator[Block]:
    witnesses = {
        name: found
        for name, sides in list(result.witnesses.items())[: len(charts.PALETTE)]
        if (found := sides["high"][-1])
    }

    def chart(index: int, parameter: str) -> Chart:
        def draw(axes: "Axes") -> None:
            low, high = result.varying[parameter]
            for row, witness in enumerate(witnesses.values()):
                times, values = np.transpose(
                    [*witness.histories[parameter], [result.time[-1], witness.histories[parameter][-1][1]]]
                )
                heights = -row + 0.6 * (values - low) / ((high - low) or 1) - 0.3
                axes.fill_between(times, -row - 0.3, heights, step="post", color=charts.BLUE, alpha=0.2, linewidth=0)
                charts.line(axes, times, heights, drawstyle="steps-post", linewidth=1.4)
            axes.set_yticks(-np.arange(len(witnesses)), [name[:9] for name in witnesses])
            axes.grid(False)
            time_axis(axes, result.model, from_zero=False)

        caption = _(
            "For each output, the history that makes it highest at the end. A line is up at {high} and down at {low}.",
            low=result.varying[parameter][0],
            high=result.varying[parameter][1],
        )
        return Chart(f"worst_case_{index}", _("History of {name}", name=parameter[:30]), draw, caption)

    yield from (
        chart(index, parameter)
        for index, parameter in enumerate(list(result.varying)[: MOST_CHARTS * bool(witnesses)], 1)
    )
    if result.unknown and witnesses:
        yield Table(
            (_("Highest at the end"), *result.unknown),
            [(name, *(number(value, ".6g") for value in found.values.values())) for name, found in witnesses.items()],
        )


def _projection(projection: Projection, end: float) -> Chart:
    def draw(axes: "Axes") -> None:
        if projection.attained:
            x, y = np.transpose(projection.attained)
            charts.points(axes, x, y, _("Attained"), charts.BLUE, markersize=2, alpha=0.6)
        if projection.outer:
            x, y = np.transpose([*projection.outer, projection.outer[0]])
            charts.line(axes, x, y, charts.RED, _("Proved"), linewidth=1.2)
        axes.set(xlabel=projection.names[0][:40], ylabel=projection.names[1][:30])

    return Chart(
        "reachable_set",
        _("At time {time}", time=end),
        draw,
        _("The outline holds every reachable point. The set itself need not be convex."),
    )
