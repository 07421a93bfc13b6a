"""Attained bounds: histories that push each output as far as a search can, each confirmed by an accurate run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import ComputationError
from contagio.engine.adjoint import climb, value_and_slopes
from contagio.engine.outputs import evaluate_outputs
from contagio.engine.parallel import Workers
from contagio.engine.solver import Solver
from contagio.engine.steering import Steering, fastest_rate
from contagio.model.expressions import Node
from contagio.model.operations import divide_last
from contagio.model.schedule import Schedule
from contagio.model.structure import Structure
from contagio.reach.deadline import Deadline
from contagio.reach.inclusion import Uncertainty
from contagio.reach.outer import Cloud
from contagio.reach.result import Witness

# A history is constant on each piece: at least so many in all, and so many before any reported time.
_PIECES = 160
_EARLY_PIECES = 40
# Sample histories give the search its starts. There are fewer where their values would take too much memory.
_SAMPLES = 1500
_FEWEST_SAMPLES = 50
_SAMPLED_NUMBERS = 2e7
# A pilot shows whether runs fail or are stiff, which means that they span more time constants than this.
_PILOT_SAMPLES = 24
_STIFF = 10_000
# A sample switches between the ends of a range up to so many times. This share stay at one value inside it instead.
_MOST_SWITCHES = 4
_CONSTANT_SHARE = 0.1
# Each extreme is climbed from so many samples, which are this far apart in rank so that they differ.
_STARTS = 2
_RANKS_APART = 8
# The most steps of one climb.
_ROUNDS = 80
# The solver's, which is tight because a run outside the proved bounds withdraws them.
_TOLERANCE = 1e-11


class Search:
    """`ranges` is (times, outputs, 2), and `witness` gives the history behind each of its entries."""

    def __init__(self, uncertainty: Uncertainty, outputs: Sequence[Node], times: Floats, seed: int) -> None:
        self._outputs = divide_last(outputs)
        self._times = times
        # An early time has few pieces before it, so its own are shorter.
        counts = np.ceil(np.diff(times) * np.maximum(_PIECES / times[-1], _EARLY_PIECES / times[1:]) - 1e-9).astype(int)
        edges = np.concatenate(
            [
                *(np.linspace(a, b, n, endpoint=False) for a, b, n in zip(times, times[1:], counts, strict=False)),
                times[-1:],
            ]
        )
        self.steering = Steering(uncertainty.structure, uncertainty.varying, uncertainty.unknown, edges)
        self.ranges = np.tile([np.inf, -np.inf], (len(times), len(outputs), 1))
        self._witnesses: dict[tuple[int, int, int], Floats | Witness] = {}
        self._random = np.random.default_rng(seed)

        self._samples = self._extreme_histories(_PILOT_SAMPLES)
        states, self._sampled, self.failures = self._run(self._samples, edges)
        if len(self.failures) == _PILOT_SAMPLES:
            raise self.failures[0]
        self.fastest = fastest_rate(
            self.steering.structure,
            {**uncertainty.varying, **uncertainty.unknown},
            edges[::8],
            states[np.isfinite(states[:, -1, 0])][:8, ::8],
        )
        # Runs that fail or are stiff cost a thousand times more, and many outputs and times cost memory.
        if not self.failures and self.fastest * times[-1] < _STIFF:
            numbers_a_sample = len(edges) * (len(outputs) + len(uncertainty.structure.initial))
            count = int(np.clip(_SAMPLED_NUMBERS / numbers_a_sample, _FEWEST_SAMPLES, _SAMPLES))
            self._samples = self._extreme_histories(count)
            states, self._sampled, self.failures = self._run(self._samples, edges)
        self._sampled = self._sampled[:, np.searchsorted(edges, times)]
        self._record(self._sampled, list(self._samples.T))
        solved = np.isfinite(states).all(axis=(1, 2))
        values = {name: states[solved, :, index] for index, name in enumerate(uncertainty.structure.initial)}
        constants = {
            name: np.outer(row[solved], np.ones(len(edges)))
            for name, row in self.steering.values(self._samples).items()
            if row.ndim == 1
        }
        self.cloud = Cloud(edges, constants | values)

    def _extreme_histories(self, count: int) -> Floats:
        """Histories with a few switches between the ends of their ranges, which is where extremes mostly lie."""
        steering, random = self.steering, self._random
        middles = (steering.edges[1:] + steering.edges[:-1]) / 2 / steering.edges[-1]
        shares = []
        for _name in steering.steered:
            is_used = np.arange(_MOST_SWITCHES)[:, None] < random.integers(0, _MOST_SWITCHES + 1, count)
            switches = np.where(is_used, random.random((_MOST_SWITCHES, count)), 2.0)
            history = (random.integers(0, 2, count) + (middles[:, None, None] > switches).sum(axis=1)) % 2
            shares.append(np.where(random.random(count) < _CONSTANT_SHARE, random.random(count), history))
        shares.append(np.clip(random.uniform(-0.5, 1.5, (len(steering.constant), count)), 0, 1))
        return self._scaled(np.vstack(shares))

    def _scaled(self, shares: Floats) -> Floats:
        low, high = self.steering.low[:, None], self.steering.high[:, None]
        return np.where(shares >= 1, high, np.minimum(low + shares * (high - low), high))

    def random_solutions(self, count: int) -> tuple[list[Witness], Floats]:
        """Solutions whose parameters take a new uniform value in each reported period: (runs, times, outputs)."""
        steering = self.steering
        period = np.searchsorted(self._times, steering.edges[:-1], side="right") - 1
        shares = [self._random.random((len(self._times), count))[period] for _name in steering.steered]
        decisions = self._scaled(np.vstack([*shares, self._random.random((len(steering.constant), count))]))
        found = self._run(decisions, self._times)[1]
        self._record(found, list(decisions.T))
        return [self._as_witness(column) for column in decisions.T], found

    def end_points(self) -> Floats:
        """Every output at the end, for each sample."""
        return self._sampled[:, -1]

    def _run(self, decisions: Floats, times: Floats) -> tuple[Floats, Floats, list[ComputationError]]:
        values = self.steering.values(decisions)
        runs = Solver(self.steering.structure, times, rtol=_TOLERANCE).run_many(values, decisions.shape[1])
        # At an instant, a parameter has the value that it has had just before.
        piece = np.maximum(np.searchsorted(self.steering.edges, times) - 1, 0)
        known = {name: row[piece].T if row.ndim == 2 else row[:, None] for name, row in values.items()}
        return (
            runs.values,
            self._evaluate(self.steering.structure, times, runs.values, known),
            list(runs.failures.values()),
        )

    def _evaluate(
        self, structure: Structure, times: Floats, states: Floats, known: Mapping[str, Floats | float]
    ) -> Floats:
        found = evaluate_outputs(structure, self._outputs, times, states, known)
        return np.where(np.isfinite(found) & np.isfinite(states[..., :1]), found, np.nan)

    def follow(self, witness: Witness) -> Floats:
        """The outputs (times, outputs) under one history, which also counts towards the ranges."""
        schedules = {name: Schedule("steps", *zip(*steps, strict=True)) for name, steps in witness.histories.items()}
        structure = replace(self.steering.structure, parameters=self.steering.structure.parameters | schedules)
        states = (
            Solver(structure, self._times, rtol=_TOLERANCE)
            .run_many({k: np.array([v]) for k, v in witness.values.items()}, 1)
            .values
        )
        before = {name: structure.schedules[name].at(np.nextafter(self._times, 0)) for name in witness.histories}
        found = self._evaluate(structure, self._times, states, {**witness.values, **before})
        self._record(found, [witness])
        return found[0]

    def _record(self, values: Floats, sources: Sequence[Floats | Witness]) -> None:
        for side, sign in enumerate((-1, 1)):
            scores = np.nan_to_num(sign * values, nan=-np.inf, neginf=-np.inf)
            best = scores.argmax(axis=0)
            for row, output in np.argwhere(scores.max(axis=0) > sign * self.ranges[..., side]).tolist():
                self.ranges[row, output, side] = values[best[row, output], row, output]
                self._witnesses[row, output, side] = sources[best[row, output]]

    def warm_up(self) -> None:
        course, goals = self.steering.course(0, self._outputs[:1])
        low = self.steering.low
        climb(course, goals[0], 0, 1.0, low.copy(), low, self.steering.high, 0)

    def improve(self, outputs: int, deadline: Deadline, workers: int | None) -> None:
        """Climb towards each of the first so many outputs' extremes at each time, and the others' at the end."""
        steering = self.steering
        course, goals = steering.course(self.fastest, self._outputs)
        steps = np.searchsorted(course.edges, self._times).tolist()

        def climb_all(task: tuple[int, int], _shared: None) -> list[tuple[Floats, Floats]]:
            output, sign = task
            found: list[tuple[Floats, Floats]] = []
            for row in range(len(self._times) - 1, 0 if output < outputs else len(self._times) - 2, -1):
                if deadline.has_passed():
                    break
                scores = np.nan_to_num(-sign * self._sampled[:, row, output], nan=np.inf)
                # Runs that differ only after this time tie, and would be the same start.
                leaders = np.unique(scores, return_index=True)[1][: _RANKS_APART * _STARTS : _RANKS_APART]
                tries = [
                    *(self._samples[:, leader].copy() for leader in leaders),
                    *(last.copy() for last, _slopes in found[-1:]),
                ]
                heights = [
                    climb(course, goals[output], steps[row], float(sign), start, steering.low, steering.high, _ROUNDS)
                    for start in tries
                ]
                best = tries[int(np.argmax(heights))]
                slopes = np.empty(len(steering.low))
                value_and_slopes(course, goals[output], steps[row], best, slopes)
                found.append((best, slopes))
            return found

        tasks = [(output, sign) for output in range(len(goals)) for sign in (-1, 1)]
        every = []
        for climbed in Workers(workers).each(climb_all, tasks):
            if reached := [decisions for decisions, _slopes in climbed]:
                self._record(self._run(np.transpose(reached), self._times)[1], reached)
                every += climbed
        for decisions, slopes in every:
            if not deadline.has_passed() and (sharp := self._as_witness(decisions, slopes)) != self._as_witness(
                decisions
            ):
                self.follow(sharp)

    def witness(self, row: int, output: int, side: int) -> Witness | None:
        source = self._witnesses.get((row, output, side))
        if source is None:
            return None
        whole = source if isinstance(source, Witness) else self._as_witness(source)
        return replace(
            whole,
            histories={
                name: [s for s in steps if s[0] < self._times[row] or s[0] == 0]
                for name, steps in whole.histories.items()
            },
        )

    def _as_witness(self, decisions: Floats, slopes: Floats | None = None) -> Witness:
        """Given the gradient, each switch between the ends of a range moves to where that gradient changes sign."""
        steering = self.steering
        edges = self.steering.edges
        values = {name: row[..., 0].tolist() for name, row in steering.values(decisions[:, None]).items()}
        middles = (edges[1:] + edges[:-1]) / 2
        histories = {}
        for name, ends in steering.steered.items():
            history = values[name]
            pull = np.zeros(len(middles))
            if slopes is not None:
                # Near a blow-up the slopes can be as large as numbers go.
                pull = steering.values(slopes[:, None].clip(-1e200, 1e200))[name][:, 0] / np.diff(edges)
            steps = [[0.0, history[0]]]
            for index, value in enumerate(history[1:], 1):
                when = edges[index]
                sides = history[index - 1 : index + 2 : 2]
                if slopes is not None and value not in ends and sorted(sides) == list(ends):
                    when = when + (edges[index + 1] - when) * (value - sides[1]) / (sides[0] - sides[1])
                    value = sides[1]
                elif sorted((value, sides[0])) == list(ends) and pull[index - 1] * pull[index] < 0:
                    when = middles[index - 1] + (middles[index] - middles[index - 1]) * pull[index - 1] / (
                        pull[index - 1] - pull[index]
                    )
                if steps[-1][1] != value and when > steps[-1][0]:
                    steps.append([float(when), value])
            histories[name] = steps
        return Witness(histories, {name: values[name] for name in steering.constant})
