"""The charts and the drawing of a network."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from contagio.base.messages import Text, _
from contagio.networks.network import Network
from contagio.networks.result import AlphaRange, Spread
from contagio.report import charts
from contagio.report.document import Chart, Drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STATE_NAMES = (_("Susceptible"), _("Infectious"), _("Suppressed"))
STATE_COLOURS = (charts.BLUE, charts.ORANGE, charts.INK)
STATE_STYLES = (":", "-", "--")
# A larger network is slow to lay out, and its drawing is a tangle.
_DRAWN_PEOPLE = 300
_DRAWN_LINKS = 3000
# Within the 960 by 500 picture of the page's template, with a margin.
_DRAWING_SIZE = (900, 440)
_DRAWING_CENTRE = (480, 250)
# Beyond these, ticks, markers and bars crowd each other.
_TICK_INTERVALS = 7
_MARKED_STEPS = 25
_MOST_BARS = 60


def whole_axis(axis: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(_TICK_INTERVALS, integer=True))


def counts_chart(spread: Spread) -> Chart:
    def draw(axes: "Axes") -> None:
        marker = "o" if len(spread.counts) < _MARKED_STEPS else None
        for counts, name, colour, style in zip(spread.counts.T, STATE_NAMES, STATE_COLOURS, STATE_STYLES, strict=True):
            charts.line(
                axes, np.arange(len(counts)), counts, colour, name, linestyle=style, marker=marker, markersize=3
            )
        _step_axes(axes)

    return Chart("counts", _("People in each state"), draw)


def _step_axes(axes: "Axes") -> None:
    axes.set(xlabel=str(_("Step")), ylim=(0, None))
    if axes.get_xlim()[1] < 1:
        axes.set_xlim(-0.05, 1)
    whole_axis(axes.xaxis)
    whole_axis(axes.yaxis)


def comparison_chart(baseline: Spread, changed: Spread, label: Text) -> Chart:
    def draw(axes: "Axes") -> None:
        size = max(len(baseline.counts), len(changed.counts))
        for run, name, colour, style in (
            (baseline, _("Baseline"), charts.GREY, "--"),
            (changed, label, charts.BLUE, "-"),
        ):
            infections = np.bincount(run._infected_at[run._infected_at > 0], minlength=size)
            charts.line(axes, np.arange(size), np.cumsum(infections), colour, name, linestyle=style)
        _step_axes(axes)

    return Chart("comparison", _("New infections so far"), draw)


def degrees_chart(network: Network) -> Chart:
    def draw(axes: "Axes") -> None:
        counts = network._degree_counts
        degrees = np.flatnonzero(counts)
        if degrees[-1] <= _MOST_BARS:
            axes.bar(degrees, counts[degrees], color=charts.BLUE)
            whole_axis(axes.xaxis)
            whole_axis(axes.yaxis)
        else:
            charts.points(axes, degrees, counts[degrees], colour=charts.BLUE, markersize=3)
            axes.set_xscale("symlog", linthresh=1)
            axes.set_yscale("log")
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter(lambda value, _position: charts.tick_label(value))
                axis.set_minor_formatter(lambda _value, _position: "")
        axes.set_xlabel(str(_("Partners")))

    return Chart("degrees", _("People by number of partners"), draw)


def sweep_chart(ranges: Sequence[AlphaRange], alpha: str | None = None) -> Chart:
    def draw(axes: "Axes") -> None:
        ends = [0.0, *(float(Fraction(row.up_to)) for row in ranges)]
        charts.line(
            axes, ends, [ranges[0].new_infections, *(row.new_infections for row in ranges)], drawstyle="steps-pre"
        )
        if alpha:
            charts.labelled(axes.axvline(float(Fraction(alpha)), color=charts.GREY, linewidth=1), _("present value"))
        axes.set(xlabel="alpha", xlim=(0, 1), ylim=(0, None))
        whole_axis(axes.yaxis)

    return Chart("sweep", _("New infections for every alpha"), draw)


def drawing(network: Network, spread: Spread) -> Drawing | None:
    if network.people > _DRAWN_PEOPLE or network.links > _DRAWN_LINKS:
        return None
    import networkx as nx

    graph = nx.Graph()
    graph.add_nodes_from(range(network.people))
    graph.add_edges_from(network._pairs.T.tolist())
    # Parts with no path between them are held a fixed way apart, or they would drift off and leave the rest tiny.
    steps = dict(nx.all_pairs_shortest_path_length(graph))
    apart = 2 + max(max(row.values()) for row in steps.values()) / 2
    distances = {a: {b: steps[a].get(b, apart) for b in graph} for a in graph}
    places = np.array(list(nx.kamada_kawai_layout(graph, distances).values()))
    places -= places.mean(axis=0)
    places = places @ np.linalg.svd(places)[2].T
    middle = (places.max(axis=0) + places.min(axis=0)) / 2
    scale = (np.ptp(places, axis=0) / _DRAWING_SIZE).max() or 1
    places = (places - middle) / scale + _DRAWING_CENTRE
    order = np.lexsort(places.T)  # By position, so that nothing in the page follows the order of the file.
    people = [
        (*places[person].round(1).tolist(), int(spread._infected_at[person]), int(spread._suppressed_at[person]))
        for person in order
    ]
    lines = sorted(tuple(places[pair].round(1).ravel().tolist()) for pair in network._pairs.T)
    return Drawing(people, lines, len(spread.counts) - 1, _("Step"), STATE_NAMES)
