"""Drawing, in one style, without pyplot or any window."""

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from contagio.base.messages import Text, format_number
from contagio.base.values import Estimate
from contagio.report.document import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
YELLOW = "#b8a900"
INK, GREY = "#1f2933", "#7b8794"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW, INK)
_STYLE = {
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Segoe UI", "Arial"],
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.titley": 1.0,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": "#e4e7eb",
    "ytick.left": False,
    "lines.linewidth": 2.0,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "contagio",
}
_lock = threading.RLock()  # Matplotlib's settings are global.
# Sizes in inches. Two narrow charts fill the width of a page.
_NARROW = 4.9
_WIDE = 9.6
_SHORT = 3.3
_TALL = 4.8
_EDGE = 0.1
_TITLE = 0.42
_LEGEND_ROW = 0.2
_LEFT = 0.72
_BOTTOM = 0.35
_LABEL = 0.19
_DOTS_AN_INCH = 160
# With no date or program in it, a file is the same each time. Light compression is much quicker.
_SAVING: dict[str, Any] = {
    "svg": {"metadata": {"Date": None, "Creator": None, "Format": None, "Type": None}},
    "png": {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 1}},
}
_LONGEST_LABEL = 48
# Nearer the limits of floating point, scaling an axis could overflow or underflow.
_LARGEST_DRAWN = 1e300
_SMALLEST_LABELLED = 1e-300


@contextmanager
def _styled() -> Iterator[None]:
    import matplotlib

    with _lock, matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def render(chart: Chart, formats: Sequence[str]) -> dict[str, bytes]:
    """The chart as the content of a file in each format."""
    from matplotlib.figure import Figure

    with _styled():
        figure = Figure((_WIDE if chart.wide else _NARROW, _TALL if chart.tall else _SHORT))
        width, height = figure.get_size_inches()
        axes = figure.add_subplot()
        _place(figure, axes, top=_TITLE + _LEGEND_ROW * _draw(chart, axes, width))
        figure.text(_EDGE / width, 1 - 0.08 / height, str(chart.title), va="top", fontsize=10.5, fontweight="bold")
        return {kind: _saved(figure, kind) for kind in formats}


def _place(figure: "Figure", axes: "Axes", top: float) -> None:
    """Fixed margins and labels spare Matplotlib measuring every text again, which is half the time of a drawing."""
    width, height = figure.get_size_inches()
    left = right = bottom = _EDGE
    if axes.axison:
        left = _LEFT + _LABEL * bool(axes.get_ylabel())
        bottom = _BOTTOM + _LABEL * bool(axes.get_xlabel())
        right = 2 * _EDGE
    figure.subplots_adjust(left / width, bottom / height, 1 - right / width, 1 - top / height)
    box = axes.get_position(original=True)
    axes.xaxis.set_label_coords(box.x0 + box.width / 2, (bottom - _BOTTOM + _EDGE / 2) / height, figure.transFigure)
    axes.yaxis.set_label_coords((_LABEL + _EDGE / 2) / width, box.y0 + box.height / 2, figure.transFigure)


def _saved(figure: "Figure", kind: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=_DOTS_AN_INCH, **_SAVING[kind])
    return content.getvalue()


def side_by_side(charts: Sequence[Chart]) -> "Figure":
    from matplotlib.figure import Figure

    with _styled():
        columns = min(2, len(charts)) or 1
        rows = -(-len(charts) // columns) or 1
        figure = Figure((5.2 * columns, 3.6 * rows), layout="constrained")
        for index, chart in enumerate(charts, 1):
            axes = figure.add_subplot(rows, columns, index)
            axes.set_title(str(chart.title), loc="left", fontweight="bold", pad=8 + 14 * _draw(chart, axes, 5.2))
        return figure


def _draw(chart: Chart, axes: "Axes", width: float) -> int:
    """Draw the chart with its legend above it, and return the number of the legend's rows."""
    from matplotlib.ticker import ScalarFormatter

    chart.draw(axes)
    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(axis.get_major_formatter(), ScalarFormatter):
            axis.set_major_formatter(lambda value, _position: tick_label(value))
    handles = [artist for artist in axes.get_children() if hasattr(artist, "legend_text")]
    if not handles:
        return 0
    labels = [artist.legend_text for artist in handles]  # type: ignore[attr-defined]
    room = (width - 0.9) / 0.068
    columns = (
        len(labels)
        if sum(len(label) + 6 for label in labels) <= room
        else max(1, int(room // (max(map(len, labels)) + 6)))
    )
    legend = axes.legend(
        handles,
        ["x"] * len(labels),
        ncols=columns,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        borderaxespad=0.1,
        borderpad=0,
        handlelength=1.5,
        columnspacing=1.2,
    )
    # Set afterwards, because Matplotlib hides a label that begins with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return -(-len(labels) // columns)


def tick_label(value: float) -> str:
    whole = 1000 <= abs(value) < 1e7 and abs(value - round(value)) < 1e-6
    return (
        format_number(0.0 if abs(value) < _SMALLEST_LABELLED else value, "count" if whole else ".6g")
        .replace("e+0", "e")
        .replace("e-0", "e-")
    )


def labelled(artist: Any, label: Text | None) -> None:
    if label is not None:
        artist.legend_text = text if len(text := str(label)) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 3] + "..."


def line(axes: "Axes", x: ArrayLike, y: ArrayLike, colour: str = BLUE, label: Text | None = None, **style: Any) -> None:
    labelled(axes.plot(x, _drawable(y), color=colour, **style)[0], label)


def points(
    axes: "Axes",
    x: ArrayLike,
    y: ArrayLike,
    label: Text | None = None,
    colour: str = INK,
    hollow: bool = False,
    **style: Any,
) -> None:
    style = {"marker": "o", "markersize": 4, "markerfacecolor": "white" if hollow else colour, "zorder": 3, **style}
    line(axes, x, y, colour, label, linestyle="none", **style)


def shade(
    axes: "Axes",
    x: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    colour: str = BLUE,
    label: Text | None = None,
    alpha: float = 0.18,
) -> None:
    labelled(axes.fill_between(x, _drawable(low), _drawable(high), color=colour, alpha=alpha, linewidth=0), label)


def band(
    axes: "Axes",
    x: ArrayLike,
    estimates: Sequence[Estimate | None],
    colour: str = BLUE,
    label: Text | None = None,
    **style: Any,
) -> None:
    """Values as a line in their intervals. Where there is no interval, the line is dotted."""
    value, low, high = np.array([(e.value, e.low, e.high) if e else (None,) * 3 for e in estimates], dtype=float).T
    shade(axes, x, low, high, colour)
    if np.isnan(low + high)[np.isfinite(value)].any():
        line(axes, x, value, colour, linestyle=":", linewidth=1.2)
    line(axes, x, np.where(np.isnan(low + high), np.nan, value), colour, label, **style)


def level(axes: "Axes", value: float, label: Text | None = None) -> None:
    labelled(axes.axhline(value, color=GREY, linewidth=1, linestyle="--"), label)


def year_axis(axes: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.margins(x=0.02)
    axes.set_ylim(bottom=0)


def percent_axis(axis: Any) -> None:
    axis.set_major_formatter(lambda value, _position: format_number(round(value, 10), "exact_percent"))


def _drawable(values: ArrayLike) -> Any:
    numbers = np.asarray(values, dtype=float)
    return np.where(np.abs(numbers) < _LARGEST_DRAWN, numbers, np.nan)
