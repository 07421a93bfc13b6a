"""The times at which rates jump, bend or peak, so that no solver steps over them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Floats
from contagio.base.errors import ComputationError
from contagio.base.messages import _
from contagio.model.expressions import TIME, ZERO, Node, apply, depending_on, names, symbol, total, walk
from contagio.model.operations import COMPARISONS, derivatives, evaluate
from contagio.model.schedule import Schedule

_GRID = 2**15
_SPLIT = np.linspace(0, 1, 17)
# A share of a time that is enough to get to the near side of a pole.
_JUST_BEFORE = 1e-14
# Powers up to this are taken to make no pulse so narrow that a solver could step over it.
_LOW_POWER = 4
_SIGMOIDS = ("abs", "exp", "tanh", "atan", "cosh")
_SWITCHES = (*COMPARISONS, "min", "max", "floor", "ceil")


class Breakpoints:
    """Those of expressions in time and parameters alone.

    A switch or a pulse that depends on the state too is left to step control, with a stop wherever its parts in time
    turn.
    """

    def __init__(self, roots: Sequence[Node], states: Collection[str], schedules: Mapping[str, Schedule]) -> None:
        self._schedules = schedules
        # A line's slope is a schedule of steps. No user's name has a space, so these cannot clash.
        self._slopes = {name: f"{name} slope" for name, schedule in schedules.items() if schedule.kind == "linear"}
        of_states = depending_on(roots, states)
        timed = depending_on(roots, [TIME.name, *schedules]) - of_states
        mixed = depending_on(roots, [TIME.name, *self._slopes]) & of_states
        self._crossings: list[Node] = []
        self._searched: list[Node] = []
        for node in walk(roots):
            if node in timed:
                self._watch(node, timed)
            elif node in mixed and (sharp := node if node.op in _SWITCHES else _pulsing_part(node)) is not None:
                self._watch_parts_in_time(sharp, timed, mixed)
        self._searched = list(dict.fromkeys(self._searched))
        self._guides = {
            node: [apply("gt", own, ZERO) for own in self._landmarks(node.args[0])] for node in self._searched
        }
        line_of = {slope: name for name, slope in self._slopes.items()}
        sought = (line_of.get(name, name) for name in names(*self._searched) if name != TIME.name)
        self._sought = list(dict.fromkeys(sought))

    def _watch(self, node: Node, timed: set[Node]) -> None:
        if node.op in ("floor", "ceil"):
            self._searched.append(node)
        elif node.op in (*COMPARISONS, "min", "max"):
            self._watch_sign(node.args[0] - node.args[1])
        elif node.op in _SIGMOIDS:
            self._watch_sign(node.args[0])
        if (inner := _pulsing_part(node)) is not None and inner in timed and self._moves(slope := self._slope(inner)):
            self._watch_sign(slope)

    def _watch_parts_in_time(self, sharp: Node, timed: set[Node], mixed: set[Node]) -> None:
        parts = (part for node in walk([sharp]) if node in mixed for part in node.args if part in timed)
        for part in dict.fromkeys(parts):
            for landmark in self._landmarks(part):
                self._watch_sign(landmark)

    def _landmarks(self, node: Node) -> list[Node]:
        """Expressions that change sign where this one turns or has a pole."""
        found = [self._slope(node)]
        for part in walk([node]):
            if part.op == "tan":
                found.append(apply("cos", part.args[0]))
            elif part.op == "div":
                found.append(part.args[1])
            elif part.op == "pow" and not (part.args[1].op == "number" and part.args[1].value >= 0):
                found.append(part.args[0])
        return [landmark for landmark in found if self._moves(landmark)]

    def _slope(self, node: Node) -> Node:
        """The derivative in time, which also enters through each line."""
        lines = [name for name in names(node) if name in self._slopes]
        through_lines = (derivatives([node], name)[0] * symbol(self._slopes[name]) for name in lines)
        return total([derivatives([node], TIME.name)[0], *through_lines])

    def _moves(self, node: Node) -> bool:
        """Whether it changes between the schedules' knots."""
        return any(name == TIME.name or name in self._slopes for name in names(node))

    def _watch_sign(self, node: Node) -> None:
        used = set(names(node))
        slope = derivatives([node], TIME.name)[0]
        smooth = not any(part.op in (*COMPARISONS, "floor", "ceil") for part in walk([node]))
        is_scheduled = not used.isdisjoint([*self._schedules, *self._slopes.values()])
        if is_scheduled or (TIME.name in used and (TIME.name in names(slope) or not smooth)):
            self._searched.append(apply("gt", node, ZERO))
        elif TIME.name in used:
            self._crossings.append(-node / slope)

    def signature(self, values: Mapping[str, Floats], end: float, runs: int) -> Floats:
        """A column for each run. Runs with equal columns have equal breakpoints."""
        if not (self._crossings or self._sought):
            return np.empty((0, runs))
        rows = [np.clip(np.nan_to_num(time), 0, end) for time in evaluate(self._crossings, {**values, TIME.name: 0.0})]
        rows += [row for name in self._sought for row in np.atleast_2d(values[name])]
        return np.array([np.broadcast_to(row, runs) for row in rows]).reshape(len(rows), runs)

    def find(self, values: Mapping[str, Floats], end: float) -> Floats:
        """The sorted breakpoints of one run, strictly between 0 and the end."""
        knots = [time for schedule in self._schedules.values() for time in schedule.times]
        found = np.array([*knots, *evaluate(self._crossings, {**values, TIME.name: 0.0})], dtype=float)
        changing = {n: replace(s, values=tuple(values[n])) for n, s in self._schedules.items() if n in self._sought}
        changing |= {self._slopes[name]: _slope_of(line) for name, line in changing.items() if name in self._slopes}

        def changes_of(node: Node, grid: Floats) -> Floats:
            def level(times: Floats) -> Floats:
                now = {name: schedule.at(times) for name, schedule in changing.items()}
                return np.nan_to_num(evaluate([node], {**values, **now, TIME.name: times})[0])

            return _changes(level, grid)

        for node in self._searched:
            # Inner switches come first and join the grid, which finds abs(t - 10) < w however small w is.
            known = found[(found > 0) & (found < end)]
            grid = np.unique(np.concatenate([np.linspace(0, end, _GRID + 1), known, np.nextafter(known, 0)]))
            # So do the peaks, troughs and poles of what is tested, which finds sin(t) > c however near 1 c is.
            for guide in self._guides[node]:
                marks = changes_of(guide, grid)
                grid = np.unique(np.concatenate([grid, marks, marks * (1 - _JUST_BEFORE)]))
            found = np.concatenate([known, changes_of(node, grid)])
        return np.unique(found[(found > 0) & (found < end)])


def _pulsing_part(node: Node) -> Node | None:
    """A narrow smooth pulse peaks where an exponent, a denominator or the base of a high power turns."""
    high_power = node.op == "pow" and not (node.args[1].op == "number" and abs(node.args[1].value) <= _LOW_POWER)
    if node.op == "exp" or high_power:
        return node.args[0]
    return node.args[1] if node.op == "div" else None


def _slope_of(line: Schedule) -> Schedule:
    slopes = np.diff(line.values) / np.diff(line.times)
    return Schedule("steps", (-np.inf, *line.times), (0.0, *slopes, 0.0))


def _changes(level: Callable[[Floats], Floats], grid: Floats) -> Floats:
    """Where a piecewise-constant function changes, to the last digit, by splitting every cell that holds a change."""
    points = grid[None, :]
    for _round in range(13):
        values = level(points)
        changed = values[:, 1:] != values[:, :-1]
        left, right = points[:, :-1][changed], points[:, 1:][changed]
        if len(left) > limits.OUTPUT_TIMES:
            raise ComputationError(
                _("The rates switch more than {limit:count} times. Use a shorter run.", limit=limits.OUTPUT_TIMES)
            )
        points = left[:, None] + (right - left)[:, None] * _SPLIT
        points[:, -1] = right
    return right
