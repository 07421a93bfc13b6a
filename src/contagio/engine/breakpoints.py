"""The times at which rates jump, bend or peak, so that no solver steps over them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Floats
from contagio.base.errors import ComputationError
from contagio.base.messages import _
from contagio.model.expressions import TIME, ZERO, Node, apply, depending_on, names, walk
from contagio.model.operations import COMPARISONS, derivatives, evaluate
from contagio.model.schedule import Schedule

_GRID = 2**15
_SPLIT = np.linspace(0, 1, 17)
# Powers up to this are taken to make no pulse so narrow that a solver could step over it.
_LOW_POWER = 4
_SIGMOIDS = ("abs", "exp", "tanh", "atan", "cosh")


class Breakpoints:
    """Those of expressions in time and parameters alone. A switch that depends on the state is left to step control."""

    def __init__(self, roots: Sequence[Node], states: Collection[str], schedules: Mapping[str, Schedule]) -> None:
        self._schedules = schedules
        timed = depending_on(roots, [TIME.name, *schedules]) - depending_on(roots, states)
        self._crossings: list[Node] = []
        self._searched: list[Node] = []
        for node in walk(roots):
            if node in timed:
                self._watch(node, timed)
        slopes = {node: derivatives([node.args[0]], TIME.name)[0] for node in self._searched}
        self._is_rising = {node: apply("gt", own, ZERO) for node, own in slopes.items() if TIME.name in names(own)}
        self._sought = [name for name in names(*self._searched) if name != TIME.name]

    def _watch(self, node: Node, timed: set[Node]) -> None:
        if node.op in ("floor", "ceil"):
            self._searched.append(node)
        elif node.op in (*COMPARISONS, "min", "max"):
            self._watch_sign(node.args[0] - node.args[1])
        elif node.op in _SIGMOIDS:
            self._watch_sign(node.args[0])
        # A narrow smooth pulse peaks where an exponent, a denominator or the base of a high power turns.
        high_power = node.op == "pow" and not (node.args[1].op == "number" and abs(node.args[1].value) <= _LOW_POWER)
        if node.op in ("exp", "div") or high_power:
            inner = node.args[1] if node.op == "div" else node.args[0]
            if inner in timed:
                self._watch_sign(derivatives([inner], TIME.name)[0])

    def _watch_sign(self, node: Node) -> None:
        used = set(names(node))
        slope = derivatives([node], TIME.name)[0]
        smooth = not any(part.op in (*COMPARISONS, "floor", "ceil") for part in walk([node]))
        if used & self._schedules.keys() or (TIME.name in used and (TIME.name in names(slope) or not smooth)):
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

        def changes_of(node: Node, grid: Floats) -> Floats:
            def level(times: Floats) -> Floats:
                now = {name: schedule.at(times) for name, schedule in changing.items()}
                return np.nan_to_num(evaluate([node], {**values, **now, TIME.name: times})[0])

            return _changes(level, grid)

        for node in self._searched:
            # Inner switches come first and join the grid, which finds abs(t - 10) < w however small w is.
            known = found[(found > 0) & (found < end)]
            grid = np.unique(np.concatenate([np.linspace(0, end, _GRID + 1), known, np.nextafter(known, 0)]))
            # So do the peaks and troughs of what is tested, which finds sin(t) > c however near 1 c is.
            if node in self._is_rising:
                grid = np.union1d(grid, changes_of(self._is_rising[node], grid))
            found = np.concatenate([known, changes_of(node, grid)])
        return np.unique(found[(found > 0) & (found < end)])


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
