"""A model with its uncertain parameters, laid out for proofs: a graph, a starting set, and coefficients by time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from contagio.base.arrays import Floats
from contagio.engine.steering import Range
from contagio.model.expressions import TIME, ZERO, Node, fold, names, substitute, symbol
from contagio.model.operations import derivatives, divide_last
from contagio.model.schedule import Schedule
from contagio.model.structure import Structure
from contagio.reach.forms import CONSTANT, Form, Linearizer, Term, combined, dependencies
from contagio.reach.graph import Graph
from contagio.reach.intervals import TapeWriter, around, enclose


@dataclass(frozen=True)
class Uncertainty:
    """`varying` parameters may change in any way within their ranges. The `unknown` are constants or initial values."""

    structure: Structure
    varying: Mapping[str, Range]
    unknown: Mapping[str, Range]


class Inclusion:
    """With `reduced`, unknown constants are states that do not move, and each conserved total replaces one state.

    Without it they are treated as varying, every compartment is a state, and `totals` are extra ones.
    """

    def __init__(
        self, uncertainty: Uncertainty, outputs: Sequence[Node], reduced: bool, totals: Sequence[Sequence[str]] = ()
    ) -> None:
        structure = self._structure = uncertainty.structure
        self._ranges = {**uncertainty.varying, **uncertainty.unknown}
        self._known = {name: value for name, value in structure.constants.items() if name not in self._ranges}
        self._starts = structure.start_formulas(uncertainty.unknown)
        roots = divide_last([*structure.derivatives.values(), *outputs])
        held = [name for name in uncertainty.unknown if reduced and name in {*names(*roots)} - {*structure.initial}]
        self._starts |= {name: symbol(name) for name in held}
        self.names = list(self._starts)
        meanings: dict[str, Form] = {name: {name: Fraction(1)} for name in self.names}
        start = dict(zip(self.names, self._initial(list(self._starts.values())), strict=True))
        sizes = {name: float(np.abs(ends).max()) for name, ends in start.items()}

        def linearize() -> tuple[Linearizer, dict[str, Form], list[Form]]:
            linearizer = Linearizer(roots, meanings, held, self._known, sizes)
            forms = [linearizer.form(root) for root in roots]
            return (
                linearizer,
                {name: {} for name in held} | dict(zip(structure.initial, forms, strict=False)),
                forms[len(structure.initial) :],
            )

        linearizer, rates, shown = linearize()
        if reduced and (replaced := self._conserved(rates)):
            meanings |= replaced
            self.names = [name for name in self.names if name not in replaced]
            linearizer, rates, shown = linearize()
        self.start = np.array([start[name] for name in self.names]).reshape(-1, 2)
        self.compartments = len(structure.initial)
        for index, members in enumerate(totals):
            self._add_total(f"total {index}", members, rates)
        self.graph, self._coefficients, self.nonlinear = _graph(
            self.names, [rates[name] for name in self.names], shown, linearizer
        )
        self.outputs = len(outputs)

    def _initial(self, formulas: Sequence[Node]) -> Floats:
        given = {name: np.array(self._ranges.get(name) or (self._known[name],) * 2) for name in names(*formulas)}
        return enclose(formulas, given, 1)[0]

    def _linear_starts(self) -> dict[str, Form]:
        """The initial values that are exact linear forms in the unknowns."""
        unknown = [name for name in names(*self._starts.values()) if name in self._ranges]
        linearizer = Linearizer(
            list(self._starts.values()), {name: {name: Fraction(1)} for name in unknown}, (), self._known, {}
        )
        forms = {name: linearizer.form(formula) for name, formula in self._starts.items()}
        return {name: form for name, form in forms.items() if all(isinstance(variable, str) for variable in form)}

    def _conserved(self, rates: Mapping[str, Form]) -> dict[str, Form]:
        """A state of each exactly conserved total, in terms of the others, where that total is exactly known."""
        starts = self._linear_starts()
        replaced: dict[str, Form] = {}
        order = sorted(
            self._structure.initial,
            key=lambda name: (
                name not in self._structure.infected,
                name not in names(*self._structure.derivatives.values()),
            ),
        )
        for weights in dependencies(rates[name] for name in order):
            members = {name: weight for name, weight in zip(order, weights, strict=True) if weight}
            whole = combined(*((weight, starts.get(name, {0: Fraction(1)})) for name, weight in members.items()))
            if set(whole) <= {CONSTANT} and members.keys() <= starts.keys() and len(replaced) < len(order) - 1:
                *others, last = members
                replaced[last] = combined((1, whole), *((-members[name], {name: Fraction(1)}) for name in others))
        return replaced

    def _add_total(self, name: str, members: Sequence[str], rates: dict[str, Form]) -> None:
        """Its rate is written with the total itself as far as possible, so that the parts' errors do not add up in
        it."""
        rate = combined(*((1, rates[member]) for member in members))
        shared = max(rate.get(member, Fraction(0)) for member in members)
        shared = min(shared, Fraction(0)) or max(min(rate.get(member, Fraction(0)) for member in members), Fraction(0))
        rates[name] = combined((1, rate), (shared, {name: Fraction(1)}), (-shared, dict.fromkeys(members, Fraction(1))))
        self.names.append(name)
        self.start = np.vstack([self.start, self._initial([sum((self._starts[member] for member in members), ZERO)])])

    def start_planes(self) -> tuple[Floats, Floats]:
        """Rows and limits that tie initial values together, as S = N - I does when I is unknown."""
        rows, limits = [], []
        for name, form in self._linear_starts().items():
            tie = combined((1, {name: Fraction(1)}), (-1, form))
            constant = -tie.pop(CONSTANT, Fraction(0))
            if len(tie) > 1 and tie.keys() <= {*self.names} and all(float(weight) == weight for weight in tie.values()):
                row = np.array([float(tie.get(state, 0)) for state in self.names])
                rows += [row, -row]
                limits += [around(constant)[1], -around(constant)[0]]
        return np.array(rows).reshape(-1, len(self.names)), np.array(limits)

    def coefficients(self, first: Floats, last: Floats) -> Floats:
        """The range of each uncertain coefficient in each span of time. A span holds no knot but at its ends."""
        spans = np.column_stack([first, last])
        given: dict[str, Floats] = {TIME.name: spans}
        meanings: dict[str, Node] = {}
        for name in names(*self._coefficients):
            schedule = self._structure.schedules.get(name)
            if name in self._ranges or name in self._known:
                given[name] = np.array(self._ranges.get(name) or (self._known[name],) * 2)
            elif schedule:
                meanings[name] = _piece(name, schedule, spans.mean(axis=1), given)
        return enclose(substitute(self._coefficients, meanings), given, len(spans))


def _piece(name: str, schedule: Schedule, middles: Floats, given: dict[str, Floats]) -> Node:
    """The schedule as an expression in the knots round each time, whose values are added to `given`."""
    before = np.maximum(schedule.piece(middles), 0)
    after = np.minimum(schedule.piece(middles) + 1, len(schedule.times) - 1) if schedule.kind == "linear" else before
    times, values = np.array(schedule.times), np.array(schedule.values)
    parts = {
        "from": values[before],
        "to": values[after],
        "start": times[before],
        "end": times[after] + (after == before),
    }
    given |= {f"{name} {part}": np.column_stack([cells, cells]) for part, cells in parts.items()}
    first, second, start, end = (symbol(f"{name} {part}") for part in parts)
    return first + (second - first) * ((TIME - start) / (end - start))


def _graph(
    states: Sequence[str], rates: Sequence[Form], outputs: Sequence[Form], linearizer: Linearizer
) -> tuple[Graph, list[Node], Floats]:
    """The graph of the terms in use, its coefficients, and rows that span what its functions depend on."""
    terms = list(linearizer.terms)

    def needed(forms: Sequence[Form]) -> set[int]:
        found = {variable for form in forms for variable in form if isinstance(variable, int)}
        for index in reversed(range(len(terms))):
            if index in found:
                found |= {
                    variable for variable, _weight in (*terms[index].a, *terms[index].b) if isinstance(variable, int)
                }
        return found

    moving = needed(rates)
    order = [*sorted(moving), *sorted(needed(outputs) - moving)]
    column = {variable: index for index, variable in enumerate([*states, CONSTANT, *order])}
    forms = [*rates, *(dict(form) for index in order for form in (terms[index].a, terms[index].b)), *outputs]
    coefficients = list(dict.fromkeys(factor for index in order if (factor := terms[index].coefficient)))
    writer = TapeWriter()
    rows = [_write(writer, terms[index], linearizer) for index in order]
    entries = sum(map(len, forms))
    sharing = [
        [row for row, index in enumerate(order[: len(moving)]) if terms[index].coefficient is factor]
        for factor in coefficients
    ]
    sharing = [members for members in sharing if len(members) > 1]
    widest = max(map(len, sharing), default=0) + 1
    graph = Graph(
        len(states),
        len(moving),
        np.cumsum([0, *map(len, forms)], dtype=np.uint32),
        np.array([column[variable] for form in forms for variable in form], dtype=np.uint32),
        np.array([float(weight) for form in forms for weight in form.values()], dtype=float),
        np.array(
            [coefficients.index(factor) if (factor := terms[index].coefficient) else -1 for index in order],
            dtype=np.int64,
        ),
        np.array([[*members, *[-1] * (widest - len(members))] for members in sharing], dtype=np.int64).reshape(
            -1, widest
        ),
        np.array([_degree(terms[index].function) == 1 for index in order], dtype=bool),
        np.array(rows, dtype=np.int64).reshape(-1, 8),
        writer.tape,
        (4 * entries + 2000) * 2.0**-53,
    )
    arguments = [
        dict(form) for index in sorted(moving) if terms[index].function for form in (terms[index].a, terms[index].b)
    ]
    return (
        graph,
        coefficients,
        np.array(list(dict.fromkeys(_state_rows(arguments, terms, states)))).reshape(-1, len(states)),
    )


def _state_rows(forms: Sequence[Form], terms: Sequence[Term], states: Sequence[str]) -> list[tuple[float, ...]]:
    """Each form that is linear in the states, and for a form of scaled terms the forms that they scale."""
    rows = []
    for form in forms:
        inner = [dict(terms[v].a) for v in form if isinstance(v, int) and terms[v].coefficient]
        own = tuple(float(form.get(state, 0)) for state in states)
        rows += [*([own] if any(own) else []), *_state_rows(inner, terms, states)]
    return rows


def _degree(function: Node | None) -> float:
    """The power by which scaling a and b scales the function, or NaN if its form does not show one."""

    def visit(node: Node, args: list[float]) -> float:
        if not args:
            return 1.0 if node.name in ("a", "b") else 0.0
        if node.op in ("mul", "div"):
            return args[0] + args[1] if node.op == "mul" else args[0] - args[1]
        if node.op == "pow" and node.args[1].op == "number" and node.args[1].value % 1 == 0:
            return args[0] * node.args[1].value
        if node.op in ("add", "sub", "neg", "sqrt"):
            if args[0] != args[-1]:
                return np.nan
            return args[0] / 2 if node.op == "sqrt" else args[0]
        return 0.0 if not any(args) else np.nan

    return fold([function], visit)[0] if function else np.nan


def _write(writer: TapeWriter, term: Term, linearizer: Linearizer) -> list[int]:
    if term.function is None:
        return [0] * 8
    slopes = [derivatives([term.function], name)[0] for name in "ab"]
    roots = [term.function, *slopes, *derivatives(slopes, "a"), *derivatives(slopes[1:], "b")]
    begin = len(writer)
    rows = writer.write(roots, {"a": 0, "b": 1, **linearizer.fractions})
    return [begin, *(rows[root] for root in roots), len(writer)]
