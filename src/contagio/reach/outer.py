"""Proved bounds on the outputs: by the simple method, and by tubes at a chosen fineness."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.engine.parallel import Workers
from contagio.engine.system import System
from contagio.model.expressions import Node, symbol, total
from contagio.model.inferred_flows import flows_of
from contagio.reach import inequalities, stepping
from contagio.reach.deadline import Deadline
from contagio.reach.inclusion import Inclusion, Uncertainty
from contagio.reach.pieces import Piece, Polytope, cells

# The simple method takes the steps that this work pays for, up to the usual number. It takes more if the fastest
# rate asks for them, and never fewer than the fewest, since its boxes widen with the length of a step.
_BOX_WORK = 4e6
_USUAL_BOX_STEPS = 20_000
_BOX_STEPS_A_TIME_CONSTANT = 10
_FEWEST_BOX_STEPS = 500
# Every bound is carried back to the start of its tube, so a tube's work grows as the square of its steps.
_LONGEST_TUBE = 400
# The most triangles on which a term's planes are proved. More give closer planes, for more work at every step.
_TRIANGLES = 64
# This share of steps is added where the solutions move most, as so many sample runs show.
_BUSY_STEPS = 0.5
_GUIDING_RUNS = 200
# The faces of the polytope that hands a piece on to the next tube. Each costs a bound, so they stop growing in number.
_FACES_IN_A_PLANE = 24
_FACES_A_STATE = 40
_MOST_FACES = 240
# The width of the step on each side of a switch, as a share of its time.
_SLIVER = 1e-12
# What Python does for each piece, in the units in which the compiled code counts its own work.
_WORK_A_PIECE = 2.5e7
# The outputs' ranges, the polytope at the end, and whether the piece was followed that far.
_Outcome = tuple[Floats, Polytope | None, bool]


@dataclass(frozen=True)
class Fineness:
    """How many steps, how many pieces the set is cut into, and how many times it is cut afresh."""

    steps: int
    pieces: int = 1
    cuts: int = 0


class Prover:
    """Results are (times, outputs, 2), infinite where nothing was proved. Outputs past `regular` are for the end
    only."""

    def __init__(self, uncertainty: Uncertainty, outputs: Sequence[Node], regular: int, times: Floats) -> None:
        self._uncertainty = uncertainty
        self._outputs = outputs
        self._regular = regular
        self._times = times
        structure = uncertainty.structure
        system = System(structure)
        breaks = system.breakpoints.find(
            {name: lanes[..., 0] for name, lanes in system.defaults.items()}, float(times[-1])
        )
        knots = [knot for schedule in structure.schedules.values() for knot in schedule.times]
        # A switch is found only to its last digit, so it gets a sliver of a step in which it may be either way.
        switches = np.setdiff1d(breaks, knots)
        fixed = np.concatenate([times, breaks, knots, switches * (1 - _SLIVER), switches * (1 + _SLIVER), [0.0]])
        self._fixed = np.unique(fixed[(fixed >= 0) & (fixed <= times[-1])])
        self.tight = Inclusion(uncertainty, outputs, reduced=True)
        self.uncertain_start = bool(uncertainty.unknown) and bool(len(self.tight.nonlinear))
        self._box_edges = self._fixed
        self._boxes = np.empty(0)
        self.work = 0.0

    def _edges(self, steps: int, busy: "Cloud | None" = None) -> Floats:
        """So many even steps, and with a cloud half as many again where it moves most."""
        times = self._fixed[[0, -1]]
        progress = np.array([0.0, steps])
        if busy:
            times = busy.times
            progress = steps * (times / times[-1] + _BUSY_STEPS * busy.distance(self.tight.names, self.tight.nonlinear))
        marks = np.interp(self._fixed, times, progress)
        counts = np.ceil(np.diff(marks) - 1e-9).clip(1).astype(int)
        inside = [np.linspace(a, b, count + 1)[1:-1] for (a, b), count in zip(pairwise(marks), counts, strict=True)]
        return np.union1d(self._fixed, np.interp(np.concatenate(inside), progress, times))

    def by_inequalities(self, fastest: float, deadline: Deadline, most: int = 400_000) -> Floats:
        structure = self._uncertainty.structure
        groups = _connected(list(structure.initial), [list(flow.changes) for flow in flows_of(structure)])
        inclusion = Inclusion(self._uncertainty, self._outputs, reduced=False, totals=groups)
        graph = inclusion.graph
        totals = np.full(graph.states, -1, dtype=np.int64)
        for index, group in enumerate(groups):
            totals[[inclusion.names.index(name) for name in group]] = inclusion.compartments + index
        needs = _needs(inclusion)
        affordable = _BOX_WORK / (graph.states * (graph.states + needs.shape[1] * 4))
        for_speed = _BOX_STEPS_A_TIME_CONSTANT * fastest * self._times[-1]
        steps = max(min(affordable, _USUAL_BOX_STEPS), for_speed, _FEWEST_BOX_STEPS)
        edges = self._edges(int(min(steps, most)))
        coefficients = inclusion.coefficients(edges[:-1], edges[1:])
        boxes = np.tile([-np.inf, np.inf], (len(edges), graph.states, 1))
        boxes[0] = inclusion.start
        for first in range(0, len(edges) - 1, chunk := max(1, int(affordable // 10))):
            if not deadline.has_passed():
                inequalities.follow_box(
                    graph, totals, needs, edges, coefficients, boxes, first, min(first + chunk, len(edges) - 1)
                )
        at = np.searchsorted(edges, self._times)
        found = inequalities.output_ranges(graph, totals, boxes[at], inclusion.coefficients(self._times, self._times))
        whole = total(map(symbol, structure.initial))
        for index, output in enumerate(self._outputs):
            if output is whole and len(groups) == 1 and len(groups[0]) == inclusion.compartments:
                found[:, index] = intersection(found[:, index], boxes[at, -1])
        constant = np.array([self._uncertainty.unknown.get(name, (0, 0)) for name in self.tight.names])
        own = [
            boxes[:, inclusion.names.index(name)] if name in structure.initial else np.tile(ends, (len(edges), 1))
            for name, ends in zip(self.tight.names, constant, strict=True)
        ]
        self._box_edges = edges
        self._boxes = np.stack(own, axis=1)
        return found

    def _priors(self, edges: Floats) -> Floats:
        """The simple method's boxes throughout each of these steps, and last at the end."""
        first = np.searchsorted(self._box_edges, edges, side="right") - 1
        last = np.searchsorted(self._box_edges, np.append(edges[1:], edges[-1]))
        low = np.minimum(
            np.minimum.reduceat(self._boxes[..., 0], first),
            np.minimum(self._boxes[last, :, 0], self._boxes[np.maximum(last - 1, 0), :, 0]),
        )
        high = np.maximum(
            np.maximum.reduceat(self._boxes[..., 1], first),
            np.maximum(self._boxes[last, :, 1], self._boxes[np.maximum(last - 1, 0), :, 1]),
        )
        return np.stack([low, high], axis=-1)

    def by_tubes(self, fineness: Fineness, cloud: "Cloud", deadline: Deadline, workers: int | None) -> Floats:
        inclusion = self.tight
        edges = self._edges(fineness.steps, cloud)
        course = _Course(inclusion, self._times, self._regular, edges, self._priors(edges), deadline)
        found = np.tile([-np.inf, np.inf], (len(self._times), inclusion.outputs, 1))
        polytopes = _starting_set(inclusion)
        for first, last in pairwise(_cutting_steps(course.steps, fineness.cuts)):
            pieces = _cut_into_pieces(inclusion, polytopes, cloud, edges[first], fineness.pieces)
            done = Workers(workers).map(course.follow, [(first, last, parts) for parts in pieces])
            outcomes = [outcome for outcome, _work in done]
            # A lone piece keeps only one core busy.
            self.work += sum(work + _WORK_A_PIECE for _outcome, work in done) * (2 if len(done) == 1 else 1)
            within = [row for step, row in course.reported.items() if first < step <= last or step == first == 0]
            if outcomes:
                ranges = np.array([outcome[0] for outcome in outcomes])[:, within]
                found[within] = np.stack([ranges[..., 0].min(axis=0), ranges[..., 1].max(axis=0)], axis=-1)
            if not outcomes or not all(followed for _ranges, _end, followed in outcomes):
                break
            polytopes = [end for _ranges, end, _followed in outcomes if end]
        return found


class _Course:
    """The steps along which every piece is followed. `reported` gives the row of each step that begins at an output
    time."""

    def __init__(
        self, inclusion: Inclusion, times: Floats, regular: int, edges: Floats, priors: Floats, deadline: Deadline
    ) -> None:
        self._graph = inclusion.graph
        self._outputs = inclusion.outputs
        self._times = times
        self._regular = regular
        self._edges = edges
        self._priors = priors
        self._deadline = deadline
        self._coefficients = inclusion.coefficients(edges[:-1], edges[1:])
        self._instants = inclusion.coefficients(times, times)
        self.reported = dict(zip(np.searchsorted(edges, times).tolist(), range(len(times)), strict=True))
        self.steps = len(edges) - 1

    def follow(self, task: tuple[int, int, list[Polytope]], _shared: None) -> tuple[_Outcome, float]:
        """What becomes of one piece between two steps, and the work that it took."""
        first, last, parts = task
        piece = Piece(self._graph, parts, np.diff(self._edges[first : last + 1]))
        outcome = self._outcome(piece, first, last)
        return outcome, piece.work

    def _outcome(self, piece: Piece, first: int, last: int) -> _Outcome:
        graph = self._graph
        ranges = np.tile([np.inf, -np.inf], (len(self._times), self._outputs, 1))
        for step in range(first, last + 1):
            prior = self._priors[step]
            status = stepping.LOST if self._deadline.has_passed() else stepping.GOING
            if not status and step in self.reported and (step > first or step == 0):
                row = self.reported[step]
                own = np.tile([-np.inf, np.inf], (self._outputs, 1))
                wanted = self._outputs if step == self.steps else self._regular
                status = piece.bound_outputs(step - first, self._instants[row], prior, wanted, own)
                ranges[row] = own if status != stepping.EMPTY else ranges[row]
            if not status and step < last:
                status = piece.advance(step - first, self._coefficients[step], prior, _TRIANGLES)
            if status == stepping.LOST:
                ranges[(self._times >= self._edges[step]) & (ranges[:, 0, 0] == np.inf)] = -np.inf, np.inf
            if status:
                return ranges, None, status == stepping.EMPTY
        faces = _FACES_IN_A_PLANE if graph.states <= 2 else min(_FACES_A_STATE * graph.states, _MOST_FACES)
        end = piece.wrapped(self._priors[last], faces) if last < self.steps else None
        return ranges, end, end is not None


def _starting_set(inclusion: Inclusion) -> list[Polytope]:
    if not np.isfinite(inclusion.start).all():
        return []
    start = Polytope.of(inclusion.start).cut(*inclusion.start_planes())
    return [start] if start else []


def _cutting_steps(steps: int, cuts: int) -> list[int]:
    """The steps at which the set is cut afresh, and the last."""
    tubes = max(cuts + 1, -(-steps // _LONGEST_TUBE))
    return [int(step) for step in np.unique(np.linspace(0, steps, tubes + 1).round())]


def _cut_into_pieces(
    inclusion: Inclusion, polytopes: Sequence[Polytope], cloud: "Cloud", when: float, count: int
) -> list[list[Polytope]]:
    """The parts of these polytopes in each of up to so many cells, leaving out the cells that hold none."""
    split = (
        cells(cloud.at(when, inclusion.names), inclusion.nonlinear, count)
        if len(inclusion.nonlinear)
        else [(inclusion.nonlinear, np.empty(0))]
    )
    pieces = [[part for whole in polytopes if (part := whole.cut(*cell))] for cell in split]
    return [parts for parts in pieces if parts]


@dataclass(frozen=True)
class Cloud:
    """Sample solutions by name, as (runs, times). They only guide where the set is cut."""

    times: Floats
    values: dict[str, Floats]

    def distance(self, wanted: Sequence[str], rows: Floats) -> Floats:
        """The share of their whole movement that these sums of the states have made by each time."""
        sums = np.stack([self.values[name][:_GUIDING_RUNS] for name in wanted], axis=-1) @ rows.T
        moves = np.abs(np.diff(sums, axis=1)) / (np.abs(sums).max(axis=(0, 1), initial=0) + 1e-100)
        made = np.append(0.0, np.cumsum(moves.sum(axis=(0, 2))))
        return made / (made[-1] or 1.0)

    def at(self, when: float, wanted: Sequence[str]) -> Floats:
        index = min(int(np.searchsorted(self.times, when, side="right")) - 1, len(self.times) - 2)
        share = (when - self.times[index]) / (self.times[index + 1] - self.times[index])
        return np.column_stack(
            [(1 - share) * self.values[name][:, index] + share * self.values[name][:, index + 1] for name in wanted]
        )


def intersection(a: Floats, b: Floats) -> Floats:
    return np.stack([np.maximum(a[..., 0], b[..., 0]), np.minimum(a[..., 1], b[..., 1])], axis=-1)


def _connected(compartments: list[str], links: list[list[str]]) -> list[list[str]]:
    """The groups of two or more compartments that people move between."""
    group = {name: {name} for name in compartments}
    for link in links:
        merged = set().union(*(group[name] for name in link))
        group |= dict.fromkeys(merged, merged)
    distinct = {id(members): members for members in group.values() if len(members) > 1}
    return [[name for name in compartments if name in members] for members in distinct.values()]


def _needs(inclusion: Inclusion) -> Integers:
    """For each state, the terms that its rate needs, in order and padded with -1."""
    graph = inclusion.graph
    n = graph.states

    def used(form: int) -> set[int]:
        return {
            int(column) - n - 1 for column in graph.columns[graph.starts[form] : graph.starts[form + 1]] if column > n
        }

    below: list[set[int]] = []
    for term in range(graph.moving):
        below.append({term}.union(*(below[inner] for inner in used(n + 2 * term) | used(n + 2 * term + 1))))
    lists = [sorted(set().union(*(below[term] for term in used(state)))) for state in range(n)]
    width = max(1, *map(len, lists))
    return np.array([[*terms, *[-1] * (width - len(terms))] for terms in lists], dtype=np.int64)
