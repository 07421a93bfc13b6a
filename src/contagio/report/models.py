"""What every report on a model shows: its flows, its values, and curves over time."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.messages import Text, _, translate
from contagio.model.model import Model
from contagio.report import charts
from contagio.report.document import Block, Chart, Section, Table
from contagio.report.wording import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# These keep the report of a large model quick to draw and short enough to read.
MOST_CHARTS = 12
MOST_ROWS = 200


def own_words(model: Model, text: Any) -> str:
    """A model's own text. That of the built-in models is in the catalogue; a user's stays as it was written."""
    return translate(str(text)) if model._source.path is None else str(text)


def model_title(model: Model) -> str:
    return own_words(model, model.name)


def titled(model: Model, name: str) -> str:
    description = model._entries["descriptions"].get(name)
    return f"{name}: {own_words(model, description)}"[:55] if description else name[:55]


def time_label(model: Model) -> Text:
    unit = model._entries.get("time_unit")
    return _("Time ({unit})", unit=own_words(model, unit)) if unit else _("Time")


def time_axis(axes: "Axes", model: Model, from_zero: bool = True) -> None:
    axes.set_xlabel(str(time_label(model)))
    axes.margins(x=0)
    if from_zero and axes.dataLim.y0 >= 0:
        axes.set_ylim(bottom=0)


def curves(
    name: str, title: Text, model: Model, time: Floats, series: Mapping[str, Floats], wide: bool = True
) -> Chart:
    def draw(axes: "Axes") -> None:
        for index, (label, values) in enumerate(list(series.items())[: 2 * len(charts.PALETTE)]):
            lap, colour = divmod(index, len(charts.PALETTE))
            charts.line(
                axes, time, values, charts.PALETTE[colour], titled(model, label), linestyle="--" if lap else "-"
            )
        time_axis(axes, model)

    shown = 2 * len(charts.PALETTE)
    caption = (
        _("The first {shown} of {count}. The tables hold them all.", shown=shown, count=len(series))
        if len(series) > shown
        else ""
    )
    return Chart(name, title, draw, caption, wide=wide, tall=len(series) > 6)


def band_charts(
    model: Model, time: Floats, bands: Mapping[str, Sequence[Floats]], paths: Mapping[str, Floats] | None = None
) -> list[Chart]:
    """A chart for each name, from its middle, low and high curves, with any sample paths (runs, times) behind."""

    def chart(index: int, name: str) -> Chart:
        def draw(axes: "Axes") -> None:
            middle, low, high = bands[name]
            charts.shade(axes, time, low, high)
            for path in paths[name] if paths else ():
                charts.line(axes, time, path, charts.GREY, linewidth=0.6, alpha=0.7)
            charts.line(axes, time, middle)
            time_axis(axes, model)

        return Chart(f"series_{index}", titled(model, name), draw)

    return [chart(index, name) for index, name in enumerate(list(bands)[:MOST_CHARTS], 1)]


def evenly(count: int, most: int = 11) -> list[int]:
    """Rows to show from a long table, with its first and last."""
    return sorted({*range(0, count, max(1, int(np.ceil((count - 1) / (most - 1))))), count - 1})


def model_section(model: Model) -> Section:
    entries = model._entries
    blocks: list[Block | None] = [own_words(model, entries[key]) for key in ("description",) if key in entries]
    if "source" in entries:
        blocks.append(_("Source: {source}", source=own_words(model, entries["source"])))
    for section, heading in (
        ("flows", _("Flow")),
        ("equations", _("Rate of change of")),
        ("definitions", _("Definition")),
    ):
        if rows := [(name, str(text)) for name, text in entries[section].items()]:
            blocks.append(Table((heading, _("Formula")), rows[:MOST_ROWS], labels=2))
    notes = {key: heading for key, heading in (("descriptions", _("Meaning")), ("units", _("Unit"))) if entries[key]}
    for section, heading in (("initial", _("Compartment at time 0")), ("parameters", _("Parameter"))):
        values = [
            (name, *(own_words(model, entries[key].get(name, "")) for key in notes), _value(value))
            for name, value in list(entries[section].items())[:MOST_ROWS]
        ]
        if values:
            blocks.append(Table((heading, *notes.values(), _("Value")), values, labels=4))
    return Section(_("The model"), blocks)


def _value(value: Any) -> Text:
    if isinstance(value, Mapping):
        kind, pairs = next(iter(value.items()))
        return f"{kind}: " + "; ".join(
            f"t = {number(time, '.6g')}: {number(level, '.6g')}" for time, level in pairs[:20]
        )
    return value if isinstance(value, str) else number(value, ".8g")
