"""The time series, phase portrait and bifurcation diagram of an analysis."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from contagio.analysis.portrait import Run, portrait, typical_run
from contagio.analysis.result import Analysis, Bifurcation, Branch
from contagio.analysis.sketch import Sketch
from contagio.base.arrays import Floats
from contagio.base.messages import Text, _
from contagio.report import charts
from contagio.report.document import Chart
from contagio.report.models import curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BRANCH_STYLES = {True: (charts.BLUE, "-"), False: (charts.RED, "--"), None: (charts.GREY, ":")}
# As shares of the plot: how far along a path its arrow stands, and the shortest path that has room for one.
_ARROW_AFTER = 0.15
_SHORTEST_WITH_ARROW = 0.05
# In multiples of the highest marked point, so that a branch that runs away does not flatten the rest.
_HIGHEST_SHOWN = 8
_LOWEST_SHOWN = -0.3
# What fits along an axis, in characters and in names.
_LONGEST_LABEL = 40
_LONGEST_UPRIGHT_NAME = 30
_MOST_NAMES_SUMMED = 3


STABILITIES: dict[str, Text] = {"stable": _("stable"), "unstable": _("unstable"), "undecided": _("undecided")}
SPECIAL_POINTS: dict[str, Text] = {"transcritical": _("transcritical"), "fold": _("fold"), "hopf": _("Hopf")}


def behaviour(result: Analysis | Sketch, run: Run | None = None) -> Iterator[Chart]:
    run = run or typical_run(result)
    if run is None:
        return
    yield curves("compartments", _("From the initial values"), result.model, run.time, run.states, wide=False)
    if len(result.model.compartments) > 1:
        plane = portrait(result, run)

        def draw(axes: "Axes") -> None:
            for rates, name, colour in zip(plane.rates, plane.names, (charts.ORANGE, charts.GREEN), strict=False):
                if np.nanmin(rates) < 0 < np.nanmax(rates):
                    axes.contour(*plane.grid, rates, [0], colors=colour, linewidths=1.4, linestyles="--")
                    charts.line(axes, [], [], colour, f"{name}′ = 0", linestyle="--", linewidth=1.4)
            for index, path in enumerate(plane.paths):
                charts.line(
                    axes,
                    path[0],
                    path[1],
                    charts.GREY if index else charts.BLUE,
                    linewidth=0.7 if index else 1.8,
                    zorder=1.5 if index else 2,
                )  # type: ignore[misc]
                _arrow(axes, path, plane.limits, charts.GREY if index else charts.BLUE)
            for label, text in STABILITIES.items():
                if found := [
                    [row.state[name] or 0 for name in plane.names]
                    for row in result.equilibria
                    if row.stability == label
                ]:
                    x, y = np.transpose(found)
                    charts.points(
                        axes,
                        x,
                        y,
                        text,
                        hollow=label != "stable",
                        markersize=7,
                        clip_on=False,
                        marker="s" if label == "undecided" else "o",
                    )
            axes.set(
                xlim=plane.limits[0],
                ylim=plane.limits[1],
                xlabel=plane.names[0][:_LONGEST_LABEL],
                ylabel=plane.names[1][:_LONGEST_UPRIGHT_NAME],
            )
            axes.grid(False)

        caption = (
            _("The dashed lines are the nullclines.")
            if plane.rates
            else _("A projection: other compartments change too, so there are no nullclines.")
        )
        held = _("Phase portrait, with the rates of time {time}", time=result._at)
        yield Chart("phase_portrait", held if result._changes_with_time else _("Phase portrait"), draw, caption)


def _arrow(axes: "Axes", path: np.ndarray, limits: np.ndarray, colour: str) -> None:
    travelled = np.nancumsum(np.hypot(*(np.diff(path) / np.diff(limits))))
    at = min(int(np.searchsorted(travelled, min(_ARROW_AFTER, travelled[-1] / 2))), len(travelled) - 1)
    if travelled[-1] > _SHORTEST_WITH_ARROW and np.isfinite(path[:, at + 1]).all():
        axes.annotate(
            "",
            path[:, at + 1],
            path[:, at],
            arrowprops={"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 0.7},
        )


def _vertical_label(diagram: Bifurcation, shown: Sequence[str]) -> Text:
    if diagram.values:
        return _("Reproduction number")
    return " + ".join(shown) if len(shown) <= _MOST_NAMES_SUMMED else _("Infected")


def _by_stability(
    branch: Branch, people: Floats, special: Sequence[float]
) -> Iterator[tuple[bool | None, Floats, Floats]]:
    """The stretches of a branch. Two meet at the bifurcation between their points or, with none there, half way."""
    rows = np.arange(len(people))

    def meeting(before: int) -> float:
        here, there = branch.values[before : before + 2]
        shares = [(value - here) / (there - here) for value in special] if there != here else []
        return before + next((share for share in shares if 0 <= share <= 1), 0.5)

    for stable, run in groupby(rows.tolist(), branch.stable.__getitem__):
        own: list[float] = list(run)
        first, last = int(own[0]), int(own[-1])
        if len(own) > 1:
            own[:0] = [meeting(first - 1)] if first > 0 else []
            own += [meeting(last)] if last < rows[-1] else []
            yield stable, np.interp(own, rows, branch.values), np.interp(own, rows, people)


def bifurcation_chart(result: Analysis, diagram: Bifurcation) -> Chart:
    shown = result.r0.infected or [name for branch in diagram.branches for name in branch.states][-1:]

    def draw(axes: "Axes") -> None:
        if diagram.values:
            charts.line(axes, diagram.values, diagram.reproduction_numbers)
            charts.level(axes, 1)
        unlabelled = {True: STABILITIES["stable"], False: STABILITIES["unstable"], None: STABILITIES["undecided"]}
        for branch in diagram.branches:
            people = np.sum([branch.states[name] for name in shown], axis=0)
            for stable, values, heights in _by_stability(branch, people, [point.value for point in diagram.points]):
                colour, style = _BRANCH_STYLES[stable]
                charts.line(axes, values, heights, colour, unlabelled.pop(stable, None), linestyle=style)
        for (kind, text), marker in zip(SPECIAL_POINTS.items(), "oDs", strict=True):
            if found := [
                (point.value, sum(point.state[name] for name in shown))
                for point in diagram.points
                if point.type == kind
            ]:
                x, y = np.transpose(found)
                charts.points(axes, x, y, text, marker=marker, markersize=7)
        now = result.model.parameters[diagram.parameter]
        if isinstance(now, float):
            charts.labelled(axes.axvline(now, color=charts.GREY, linewidth=1), _("present value"))
        marked = [
            sum(state[name] or 0 for name in shown)
            for state in [*(row.state for row in result.equilibria), *(point.state for point in diagram.points)]
        ]
        if diagram.branches and 0 < _HIGHEST_SHOWN * max(marked, default=0) < axes.get_ylim()[1]:
            axes.set_ylim(_LOWEST_SHOWN * max(marked), _HIGHEST_SHOWN * max(marked))
        label = _vertical_label(diagram, shown)
        axes.set(
            xlim=(diagram.low, diagram.high),
            xlabel=diagram.parameter[:_LONGEST_LABEL],
            ylabel=str(label)[:_LONGEST_LABEL],
        )

    return Chart("bifurcation", _("As {name} changes", name=diagram.parameter[:_LONGEST_LABEL]), draw, wide=True)
