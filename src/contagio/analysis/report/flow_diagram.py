"""Compartments as boxes and flows as arrows."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from contagio.analysis.result import Analysis
from contagio.base.messages import _
from contagio.model.expressions import names
from contagio.model.flows import Flow
from contagio.model.inferred_flows import flows_of
from contagio.report import charts
from contagio.report.document import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# What stays legible across a page. Names are cut to so many characters.
_MOST_COMPARTMENTS = 30
_COLUMNS = 7
_MOST_LABELLED_ARROWS = 30
_MOST_LABELS_AN_ARROW = 2
_LONGEST_LABEL = 22
_LONGEST_NAME = 14
# Lengths are in units of the distance between boxes.
_X_MARGIN = 0.7
_Y_MARGIN = 0.62
_OUTSIDE_ARROW = 0.42
# An arrow bends round its opposite, and round a box that is this near it and more than this share from its ends.
_BEND = 0.25
_CLEARANCE = 0.15
_END_SHARE = 0.05


def flow_diagram(result: Analysis) -> Chart | None:
    structure = result.model._structure
    if len(structure.initial) > _MOST_COMPARTMENTS:
        return None
    flows = flows_of(structure, whole=True)
    places = _layout(list(structure.initial), flows)
    labels: dict[tuple[str, str], list[str]] = defaultdict(list)
    infecting = set()
    for flow in flows:
        sources = [name for name, change in flow.changes.items() if change < 0] or [""]
        targets = [name for name, change in flow.changes.items() if change > 0] or [""]
        # An inferred flow has no name of its own, so its parameters stand for it.
        label = (
            flow.name
            if structure.flows
            else " ".join(name for name in names(flow.rate) if name in structure.parameters)
        )
        for route in ((source, target) for source in sources for target in targets if source or target):
            labels[route].append(label[:_LONGEST_LABEL])
            infecting |= {route} if flow.name in result.r0.new_infections else set()

    def draw(axes: "Axes") -> None:
        xs, ys = np.transpose(list(places.values()))
        axes.set(xlim=(xs.min() - _X_MARGIN, xs.max() + _X_MARGIN), ylim=(ys.min() - _Y_MARGIN, ys.max() + _Y_MARGIN))
        axes.axis("off")
        boxes = {name: _box(axes, name, place, name in result.r0.infected) for name, place in places.items()}
        for (source, target), texts in labels.items():
            start = places[source] if source else places[target] + (0, _OUTSIDE_ARROW)
            end = places[target] if target else places[source] - (0, _OUTSIDE_ARROW)
            blocked = any(_lies_between(place, start, end) for place in places.values())
            bend = _BEND if source and target and (blocked or (target, source) in labels) else 0.0
            colour = charts.RED if (source, target) in infecting else charts.GREY
            arrow = {
                "arrowstyle": "-|>",
                "color": colour,
                "connectionstyle": f"arc3,rad={-bend}",
                "shrinkA": 3,
                "shrinkB": 3,
                "linewidth": 1.3,
            }
            axes.annotate("", end, start, arrowprops=arrow | {"patchA": boxes.get(source), "patchB": boxes.get(target)})
            if len(labels) <= _MOST_LABELLED_ARROWS:
                text = "\n".join(texts[:_MOST_LABELS_AN_ARROW])
                _label(axes, text, start=start, end=end, bend=bend, outside=_outer_alignment(source, target))

    caption = _("Infected compartments are shaded, and new infections are the orange arrows.")
    return Chart("flows", _("Flow diagram"), draw, caption, wide=True, tall=len({y for _x, y in places.values()}) > 1)


def _outer_alignment(source: str, target: str) -> str | None:
    """The side of its label that touches an arrow to or from outside. None for an arrow between boxes."""
    if not target:
        return "top"
    return None if source else "bottom"


def _lies_between(place: np.ndarray, start: np.ndarray, end: np.ndarray) -> bool:
    along = (place - start) @ (end - start) / ((end - start) @ (end - start))
    return bool(
        _END_SHARE < along < 1 - _END_SHARE and np.linalg.norm(start + along * (end - start) - place) < _CLEARANCE
    )


def _box(axes: "Axes", name: str, place: np.ndarray, infected: bool) -> Any:
    style = {"boxstyle": "round,pad=0.55", "facecolor": "#fbe3d0" if infected else "white", "edgecolor": charts.INK}
    return axes.text(
        place[0], place[1], name[:_LONGEST_NAME], ha="center", va="center", fontsize=11, bbox=style, zorder=3
    ).get_bbox_patch()


def _label(axes: "Axes", text: str, start: np.ndarray, end: np.ndarray, bend: float, outside: str | None) -> None:
    if outside:
        x, y = end if outside == "top" else start
        axes.text(x, y, text, ha="center", va=outside, fontsize=8)
        return
    # The arc bends in the picture's own proportions, not in those of the data.
    a, b = axes.transData.transform([start, end])
    x, y = axes.transData.inverted().transform((a + b) / 2 + bend / 2 * np.array([a[1] - b[1], b[0] - a[0]]))
    axes.text(
        x,
        y,
        text,
        ha="center",
        va="center",
        fontsize=8,
        zorder=4,
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
    )


def _layout(compartments: Sequence[str], flows: Sequence[Flow]) -> dict[str, np.ndarray]:
    """Left to right in the order that people pass through, winding down when that is too long for a row."""
    graph = nx.DiGraph()
    graph.add_nodes_from(compartments)
    for flow in flows:
        for source, target in (
            (s, t) for s, out in flow.changes.items() for t, gain in flow.changes.items() if out < 0 < gain
        ):
            if not nx.has_path(graph, target, source):
                graph.add_edge(source, target)
    columns = {name: column for column, layer in enumerate(nx.topological_generations(graph)) for name in layer}
    if not graph.edges:
        columns = {name: column for column, name in enumerate(compartments)}
    heights = Counter(columns.values())
    filled = Counter[int]()
    places = {}
    for name in compartments:
        column = columns[name]
        lap, step = divmod(column, _COLUMNS)
        row = filled[column] - (heights[column] - 1) / 2 + lap * max(heights.values())
        filled[column] += 1
        places[name] = np.array([_COLUMNS - 1 - step if lap % 2 else step, -row], dtype=float)
    return places
