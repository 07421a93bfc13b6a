"""A model laid out for solvers: its kernels, and its values as rows of lanes."""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property

import numpy as np

from contagio.base.arrays import Floats
from contagio.engine.breakpoints import Breakpoints
from contagio.engine.kernels import Kernel, Kind, compile_kernel
from contagio.model.expressions import TIME, Node, depending_on, names, substitute, symbol
from contagio.model.operations import Program, derivatives, divide_last, switches
from contagio.model.structure import Structure

# Values by name, with the run as last axis: (runs,) for a constant and (knots, runs) for a schedule.
Lanes = Mapping[str, Floats]


class _Start:
    """The initial values, from the names that they are made of."""

    def __init__(self, formulas: list[Node]) -> None:
        self.names = names(*formulas)
        self.values = Program(formulas)
        self.slopes = cache(lambda name: Program(derivatives(formulas, name)))


class System:
    """The derivatives of the compartments, followed by the integrands whose totals are wanted."""

    def __init__(self, structure: Structure, integrands: Sequence[Node] = ()) -> None:
        self.structure = structure
        self.states = tuple(structure.initial)
        self.roots = [*structure.derivatives.values(), *integrands]
        used = set(names(*self.roots))
        self.constants = [name for name in structure.constants if name in used]
        self.schedules = {name: schedule for name, schedule in structure.schedules.items() if name in used}
        self.defaults: dict[str, Floats] = {name: np.array([value]) for name, value in structure.constants.items()}
        self.defaults |= {name: np.array(schedule.values)[:, None] for name, schedule in structure.schedules.items()}
        self.breakpoints = Breakpoints(self.roots, self.states, self.schedules)

        # Within a segment a line is three constants. No user's name has a space, so these cannot clash.
        lines = [name for name, schedule in self.schedules.items() if schedule.kind == "linear"]
        straight = {n: symbol(n) + symbol(f"{n} slope") * (TIME - symbol(f"{n} origin")) for n in lines}
        self.inputs = (
            *self.constants,
            *self.schedules,
            *(f"{n} {part}" for n in lines for part in ("slope", "origin")),
        )
        self.outputs = tuple(divide_last(substitute(self.roots, straight)))
        self._starts: dict[tuple[str, ...], _Start] = {}

    def kernel(self, kind: Kind) -> Kernel:
        return compile_kernel(kind, self.outputs, self.states, self.inputs)

    def start(self, values: Lanes, runs: int) -> Floats:
        return _stack(self._start(values).values(values), runs)

    def start_tangents(self, values: Lanes, seeds: Lanes, directions: int) -> Floats:
        start = self._start(values)
        tangents = np.zeros((len(self.states), directions))
        for name in (name for name in start.names if name in seeds):
            tangents += _stack(start.slopes(name)(values), 1) * seeds[name]
        return tangents

    def _start(self, values: Lanes) -> _Start:
        given = tuple(name for name in self.states if name in values)
        if given not in self._starts:
            self._starts[given] = _Start(list(self.structure.start_formulas(given).values()))
        return self._starts[given]

    def constant_rows(self, values: Lanes, runs: int) -> Floats:
        return _stack([values[name] for name in self.constants], runs)

    def segment_rows(self, values: Lanes, middles: Floats, runs: int) -> Floats:
        """The inputs that change from one segment to the next: (segments, rows, runs)."""
        table = np.zeros((len(middles), len(self.inputs) - len(self.constants), runs))
        extra = len(self.schedules)
        for row, (name, schedule) in enumerate(self.schedules.items()):
            piece = schedule.piece(middles)
            table[:, row] = values[name][np.maximum(piece, 0)]
            if schedule.kind == "linear":
                knots = np.array(schedule.times)
                inside = (piece >= 0) & (piece < len(knots) - 1)
                table[inside, extra] = (np.diff(values[name], axis=0) / np.diff(knots)[:, None])[piece[inside]]
                table[inside, extra + 1] = knots[piece[inside], None]
                extra += 2
        return table

    @cached_property
    def origin_rows(self) -> list[int]:
        """The rows of segment_rows that hold times, which have no tangent."""
        return [row for row, name in enumerate(self.inputs[len(self.constants) :]) if name.endswith(" origin")]

    @cached_property
    def _switches(self) -> list[Node]:
        return switches(self.roots)

    @cached_property
    def jumps_with_the_state(self) -> bool:
        return not depending_on(self._switches, self.states).isdisjoint(self._switches)

    @cached_property
    def moves_jumps(self) -> frozenset[str]:
        """The names that can shift a jump in the rates, which forward sensitivities do not see."""
        if self.jumps_with_the_state:
            return frozenset([*self.states, *self.structure.parameters])
        return frozenset(names(*self._switches))


def _stack(rows: Sequence[Floats], runs: int) -> Floats:
    stacked = np.empty((len(rows), runs))
    for index, row in enumerate(rows):
        stacked[index] = row
    return stacked
