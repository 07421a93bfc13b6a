"""A model as an autonomous system of numbers: its rates, their Jacobian, and the totals it conserves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from contagio.analysis.infection import Infections, Routes, with_hidden_infected
from contagio.base.arrays import Flags, Floats
from contagio.engine.kernels import Kernel, compile_kernel, padded
from contagio.model.conservation import conserved_totals
from contagio.model.expressions import TIME, Node, depending_on, names, number, substitute, symbol, total, walk
from contagio.model.flows import Flow
from contagio.model.inferred_flows import flows_of
from contagio.model.operations import divide_last, evaluate, jumps, slopes
from contagio.model.structure import Structure

# Two arguments this close, in ratio, are at the corner or the jump of their function.
_TIE = 1e-12
# A conserved total with a smaller singular value only repeats the others.
_LEAST_SINGULAR_VALUE = 1e-10


Values = Mapping[str, float]


class Dynamics:
    """Whatever changes with time is held at its value at the time `at`. Compartments that only count are left out.

    With `all_infected`, the infected stay in though no rate depends on them, so that infections into them are counted.
    """

    def __init__(self, structure: Structure, at: float = 0.0, all_infected: bool = False) -> None:
        self.structure, self.at = structure, at
        roots = list(structure.derivatives.values())
        used = set(names(*roots, *structure.initial.values()))
        self.changes_with_time = not used.isdisjoint([TIME.name, *structure.schedules])
        held = {name: float(schedule.at(np.array(at))) for name, schedule in structure.schedules.items()}
        self.values = {name: (structure.constants | held)[name] for name in structure.parameters if name in used}
        now = {TIME.name: number(at)}
        rates = dict(zip(structure.initial, divide_last(substitute(roots, now)), strict=True))
        flows = self._changing_flows = flows_of(structure, whole=True)
        flows = tuple(
            replace(flow, rate=rate)
            for flow, rate in zip(flows, divide_last(substitute([f.rate for f in flows], now)), strict=True)
        )

        laws = conserved_totals(list(rates.values()), list(rates), self.values)
        read = {*names(*rates.values()), *(structure.infected if all_infected else ())}
        counters = [
            n for n, conserved in zip(rates, np.abs(laws).sum(axis=0), strict=True) if n not in read and not conserved
        ]
        self.counters = counters if len(counters) < len(rates) else []
        self.names = [name for name in rates if name not in self.counters]
        self.rates = [rates[name] for name in self.names]
        self.counter_rates = [rates[name] for name in self.counters]
        self.laws = laws[:, [name in self.names for name in rates]]
        self.flows = flows
        self.routes = Routes(flows, list(rates), self.values)
        infected = with_hidden_infected(self.routes, structure.infected)
        self.infected = [name for name in self.names if name in infected]
        self.is_infected: Flags = np.array([name in infected for name in self.names])
        self._reading = Infections(self.routes, self.infected)
        if structure.new_infections is None:
            self.infections, self.doubtful = self._reading.readings(are_inferred=not structure.flows)
        else:
            self.infections = [flow for flow in flows if flow.name in structure.new_infections]
            self.doubtful = []
        self.transitions = [
            f for f in flows if f not in self.infections and not f.changes.keys().isdisjoint(self.names)
        ]
        self.new_infections = [_gain(name, self.infections) for name in self.infected]
        formulas = structure.start_formulas()
        self.start_formulas = [formulas[name] for name in self.names]

    def incidence(self, name: str) -> Node:
        """The new infections into a compartment, with time left free."""
        infecting = {flow.name for flow in self.infections}
        return _gain(name, [flow for flow in self._changing_flows if flow.name in infecting])

    def turnover(self, state: Floats, values: Values | None = None) -> float:
        """The largest entry that the Jacobian's diagonal would have if no terms cancelled, which sets its rounding."""
        nodes = [node for node in walk(self.rates) if node.args]
        partials = iter(evaluate([slope for node in nodes for slope in slopes(node)], self.point(state, values)))
        gross = dict(zip(map(symbol, self.names), np.eye(len(self.names)), strict=True))
        for node in nodes:
            parts = [(abs(next(partials)), gross.get(arg)) for arg in node.args]
            if moving := [np.nan_to_num(size, posinf=0) * own for size, own in parts if own is not None]:
                gross[node] = np.sum(moving, axis=0)
        return max((float(gross[rate][i]) for i, rate in enumerate(self.rates) if rate in gross), default=0.0)

    @property
    def pairings(self) -> list[Flow]:
        return self._reading.pairings()

    def susceptible_to(self, flow: Flow) -> list[str]:
        return self._reading.susceptible(flow)

    def start(self, values: Values | None = None) -> Floats:
        return np.array(evaluate(self.start_formulas, values or self.values), dtype=float)

    @cached_property
    def switches(self) -> bool:
        """Whether a rate jumps or has a corner as the compartments change."""
        moving = depending_on(self.rates, self.names)
        return any(
            jumps(node) or node.op in ("min", "max", "abs") or (node.op == "if" and node.args[0] in moving)
            for node in moving
        )

    @cached_property
    def directions(self) -> Floats:
        """Orthonormal columns that span the changes which the conserved totals allow."""
        return allowed_directions(self.laws)

    @cached_property
    def _evaluator(self) -> "_Tangents":
        return _Tangents([*self.rates, *self.new_infections], self.names, list(self.values))

    def linear(self, state: Floats, values: Values | None = None) -> tuple[Floats, Floats]:
        """The rates of change at a state, and their Jacobian."""
        out = self._evaluator(state, values or self.values)[: len(state)]
        return out[:, 0], out[:, 1:]

    @cached_property
    def _rates_kernel(self) -> Kernel:
        return compile_kernel("single", tuple(self.rates), tuple(self.names), tuple(self.values))

    def change(self, state: Floats, values: Values | None = None) -> Floats:
        """The rates of change alone, which in a large model cost a thousandth of their Jacobian."""
        inputs = np.array([(values or self.values)[name] for name in self.values], dtype=float)
        out = np.empty(len(state))
        self._rates_kernel(np.zeros(1), np.ascontiguousarray(state, dtype=float), inputs, out)
        return out

    def infection_matrix(self, state: Floats, values: Values | None = None) -> Floats:
        return self._evaluator(state, values or self.values)[len(state) :, 1:][:, self.is_infected]

    def differentiable(self, state: Floats, values: Values | None = None) -> bool:
        nodes = self._delicate
        found = evaluate([part for node in nodes for part in (node.args[0], node.args[-1])], self.point(state, values))
        for node, first, last in zip(nodes, found[::2], found[1::2], strict=True):
            tie = abs(first - last) <= _TIE * abs(first) if len(node.args) == 2 else first == 0
            if {"div": last == 0, "pow": first == 0 and last < 1, "floor": first % 1 == 0, "ceil": first % 1 == 0}.get(
                node.op, tie
            ):
                return False
        return True

    @cached_property
    def _delicate(self) -> list[Node]:
        moving = depending_on(self.rates, self.names)
        risky = ("div", "pow", "sqrt", "log", "abs", "min", "max")
        return [node for node in walk(self.rates) if node in moving and (jumps(node) or node.op in risky)]

    def point(self, state: Floats, values: Values | None = None) -> dict[str, float]:
        return {
            **(values or self.values),
            **dict.fromkeys(self.counters, 0.0),
            **dict(zip(self.names, state, strict=True)),
        }


def _gain(name: str, flows: Sequence[Flow]) -> Node:
    return total(flow.rate * max(flow.changes[name], 0) for flow in flows if name in flow.changes)


def allowed_directions(laws: Floats) -> Floats:
    if not laws.any():
        return np.eye(laws.shape[1])
    _left, sizes, rows = np.linalg.svd(laws)
    return rows[np.count_nonzero(sizes > _LEAST_SINGULAR_VALUE) :].T


class _Tangents:
    """Compiled expressions: a row for each, with its value and then its slope in each compartment."""

    def __init__(self, outputs: Sequence[Node], states: Sequence[str], inputs: Sequence[str]) -> None:
        self._kernel = compile_kernel("tangents", tuple(outputs), tuple(states), tuple(inputs))
        width = padded(len(states) + 1)
        self._time = np.zeros(width)
        self._states = np.eye(len(states), width, 1)
        self._inputs = np.zeros((len(inputs), width))
        self._out = np.empty((len(outputs), width))
        self._names = inputs

    def __call__(self, state: Floats, values: Values) -> Floats:
        self._states[:, 0] = state
        self._inputs[:, 0] = [values[name] for name in self._names]
        self._kernel(self._time, self._states, self._inputs, self._out)
        return self._out[:, : len(state) + 1].copy()
