"""A model whose parameters follow a history that is to be chosen: the ground shared by inner bounds and control."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from contagio.base.arrays import Floats
from contagio.engine.adjoint import Course
from contagio.engine.kernels import Kernel, compile_kernel
from contagio.engine.outputs import evaluate_outputs
from contagio.engine.pauses import changes_with_time, evenly_split, pauses
from contagio.engine.solver import Solver
from contagio.model.expressions import ZERO, Node, names, substitute, symbol
from contagio.model.operations import derivatives, divide_last, gradient
from contagio.model.schedule import Schedule
from contagio.model.structure import Structure

Range = tuple[float, float]
_MOST_STEPS = 20_000
# A step lasts this share of the fastest rate's time scale.
_STEP_SHARE = 0.4
# As a share of the largest compartment at the start, an error that calls for no shorter step.
_NEGLIGIBLE = 1e-6


class Steering:
    """The decisions are each steered parameter's value between consecutive `edges`, and then the `constant` unknowns.

    Integrands become extra states, named "integral 0" and so on.
    """

    def __init__(
        self,
        structure: Structure,
        steered: Mapping[str, Range],
        constant: Mapping[str, Range],
        edges: Floats,
        integrands: Sequence[Node] = (),
    ) -> None:
        self.steered = steered
        self.constant = constant
        self.edges = edges
        self.pieces = len(edges) - 1
        knots = tuple(edges[:-1].tolist())
        schedules = {name: Schedule("steps", knots, (sum(ends) / 2,) * self.pieces) for name, ends in steered.items()}
        middles = {name: sum(ends) / 2 for name, ends in constant.items() if name not in structure.initial}
        integrals = {f"integral {index}": node for index, node in enumerate(integrands)}
        self.structure = replace(structure, parameters=structure.parameters | middles | schedules)
        self._extended = replace(
            self.structure,
            initial=structure.initial | dict.fromkeys(integrals, ZERO),
            derivatives=structure.derivatives | integrals,
        )
        ranges = [*(ends for ends in steered.values() for _piece in knots), *constant.values()]
        self.low, self.high = np.array(ranges, dtype=float).reshape(-1, 2).T.copy()
        self._kernels: list[Kernel] = []
        self._is_timed = changes_with_time(structure, self._extended.derivatives.values())

    def values(self, decisions: Floats) -> dict[str, Floats]:
        """The solver's values for decisions given as (decisions, runs)."""
        histories = decisions[: len(self.steered) * self.pieces].reshape(
            len(self.steered), self.pieces, decisions.shape[1]
        )
        return dict(zip(self.steered, histories, strict=True)) | dict(
            zip(self.constant, decisions[len(self.steered) * self.pieces :], strict=True)
        )

    def course(self, fastest: float, goals: Sequence[Node]) -> tuple[Course, list[int]]:
        """Steps short enough for a rate as fast as this, and the address of a kernel for each goal."""
        solver = Solver(self._extended, self.edges[1:], list(goals))
        system = solver.system
        steps_a_unit = min(np.nan_to_num(fastest) / _STEP_SHARE, _MOST_STEPS / self.edges[-1])
        longest = 1 / max(steps_a_unit, 1 / self.edges[-1])
        line = solver.timeline(self._pauses(longest))
        edges = evenly_split(np.append(0.0, line.stops), longest)
        middles = (edges[1:] + edges[:-1]) / 2

        states = system.states
        given = [name for name in self.constant if name in states]
        starts = divide_last(list(self._extended.start_formulas(given).values()))
        # An unknown initial value is an input, under a name that no compartment has.
        aliases = {name: f"{name} at the start" for name in given}
        starts = substitute(starts, {name: symbol(alias) for name, alias in aliases.items()})
        chosen = [*self.steered, *(aliases.get(name, name) for name in self.constant)]
        extra = [name for name in dict.fromkeys([*chosen, *names(*starts)]) if name not in system.inputs]
        inputs = (*system.inputs, *extra)
        table = np.hstack(
            [
                np.tile(system.constant_rows(system.defaults, 1).T, (len(middles), 1)),
                system.segment_rows(system.defaults, middles, 1)[..., 0],
                np.tile([self.structure.constants.get(name, 0.0) for name in extra], (len(middles), 1)),
            ]
        )
        piece = np.searchsorted(self.edges, middles) - 1
        choices = [index * self.pieces + piece for index in range(len(self.steered))]
        choices += [np.full(len(piece), len(self.steered) * self.pieces + index) for index in range(len(self.constant))]

        def with_gradient(roots: Sequence[Node]) -> int:
            weights = [f"weight {index}" for index in range(len(roots))]
            slopes = gradient(roots, [symbol(name) for name in weights], [*states, *chosen])
            return self._address([*roots, *slopes], (*states, *weights), inputs)

        rates = system.outputs[: len(states)]
        course = Course(
            self._address(rates, states, inputs),
            with_gradient(rates),
            with_gradient(starts),
            edges,
            table,
            np.array([inputs.index(name) for name in chosen], dtype=np.int64),
            np.array(choices, dtype=np.int64).reshape(len(chosen), len(piece)).T.copy(),
            len(states),
        )
        return course, [with_gradient([goal]) for goal in system.outputs[len(states) :]]

    def _pauses(self, longest: float) -> Floats:
        """Round any brief campaign, as the run with each decision in the middle of its range shows."""
        if not self._is_timed:
            return np.empty(0)
        negligible = _NEGLIGIBLE * (max(map(abs, self.structure.start().values())) or 1.0)
        return pauses(self.structure, list(self._extended.derivatives.values()), self.edges[1:], longest, negligible)

    def _address(self, outputs: Sequence[Node], states: tuple[str, ...], inputs: tuple[str, ...]) -> int:
        self._kernels.append(compile_kernel("single", tuple(outputs), states, inputs))
        return self._kernels[-1].address


def fastest_rate(structure: Structure, ranges: Mapping[str, Range], times: Floats, states: Floats) -> float:
    """A bound on the eigenvalues met along these runs (runs, times, compartments), at either end of the ranges."""
    rates = divide_last(list(structure.derivatives.values()))
    size = len(structure.initial)
    entries = [slope for name in structure.initial for slope in derivatives(rates, name)]
    fastest = 0.0
    for end in (0, 1) if ranges else (0,):
        jacobians = evaluate_outputs(
            structure, entries, times, states, {name: ends[end] for name, ends in ranges.items()}
        )
        jacobians = np.nan_to_num(jacobians, posinf=0, neginf=0).reshape(-1, size, size)
        fastest = max(fastest, np.abs(np.linalg.eigvals(np.abs(jacobians))).max(initial=0))
    return float(fastest)
