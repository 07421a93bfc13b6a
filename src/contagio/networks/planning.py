"""`network_treat`: whom to suppress, or which links to cut, to keep new infections lowest."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, islice
from typing import Any

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.base.checks import one_of, require_whole
from contagio.base.errors import ComputationError, Notice
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.networks.alpha import degrees_in, exact_alpha, rounding_notices
from contagio.networks.labels import Codes
from contagio.networks.network import INFECTIOUS, SUPPRESSED, Adjacency, Network
from contagio.networks.result import NetworkPlan, Spread
from contagio.networks.rule import NEVER, course_from, needed_partners
from contagio.networks.running import static_network
from contagio.networks.spread import NO_END, Interventions, spread
from contagio.networks.trials import credit, try_plans
from contagio.report.result import reproducible

TARGETS = ("anyone", "infectious", "links")
# Work is counted in people and link ends visited, not in seconds, so that the answer is the same on any computer.
# The most for trying every plan, for a search, and for one call of compiled code, which cannot be interrupted.
_EXACT_WORK = 6e9
_SEARCH_WORK = 4e9
_BATCH_WORK = 1e8
# The work of setting up a run, and of making each of its moves.
_RUN_OVERHEAD = 300
_MOVE_OVERHEAD = 10
# Each of these jobs may take one part in so many of a search's work.
_RANDOM_PLANS_ONE_IN = 20
_GREEDY_CHOICE_ONE_IN = 6
_PRUNING_ONE_IN = 4
_SUPERSPREADERS_ONE_IN = 10
# Random plans whose mean is shown for comparison.
_FEWEST_RANDOM_PLANS = 3
_MOST_RANDOM_PLANS = 200
# Plans listed at a time when all are tried, which bounds the memory.
_PLANS_A_BATCH = 50_000
# Choosing one by one is worth its cost only with so many candidates for each move. Failing that, at least a few are
# scored alone, whatever work is left.
_CANDIDATES_A_MOVE = 2
_FEWEST_SCORED_ALONE = 20
# A search ends after so many starts in a row that bring no gain.
_PATIENCE = 150
# Lets a move be drawn even when none shows any promise.
_LEAST_WEIGHT = 1e-9


@reproducible
def network_treat(
    links: Any, states: Any = None, *, alpha: str | Fraction | float, budget: int, target: str = "anyone", seed: int = 0
) -> NetworkPlan:
    """Choose at most `budget` people to suppress at the start ("anyone", or only the "infectious"), or "links" to
    cut."""
    threshold = exact_alpha(alpha)
    budget = require_whole("--budget", budget, 0)
    one_of("--target", target, TARGETS)
    network = static_network(links, states)
    baseline = spread(network, threshold)
    planner = _Planner(
        network, threshold, target, budget, baseline, np.random.default_rng(require_whole("--seed", seed, 0))
    )
    announce(_("Trying plans"))
    by_partners = np.argsort(-planner.partners, kind="stable")[: planner.size].tolist()
    comparison = _simple_choices(planner, by_partners, baseline)
    exact = planner.try_all() or planner.search(by_partners)
    changes = _as_interventions(planner.moves[:, sorted(planner.without_waste())], target)
    confirmed = _confirmed(network, threshold, changes, planner.fewest)
    ids = network._ids
    return NetworkPlan(
        alpha=str(threshold),
        budget=budget,
        target=target,
        treated=tuple(ids[a] for _step, a in changes.suppress),
        cut=tuple((ids[a], ids[b]) for _step, a, b in changes.cut),
        new_infections=confirmed.new_infections,
        exact=exact,
        comparison=comparison,
        _spread=confirmed,
        _baseline=baseline,
        _spreaders=_superspreaders(network, threshold, baseline),
        _network=network,
        warnings=tuple(_notices(network, threshold, exact)),
        _inputs=network._paths,
    )


def _simple_choices(planner: "_Planner", by_partners: list[int], baseline: Spread) -> dict[str, float]:
    """The new infections under the choices that a plan is compared with."""
    count = int(np.clip(planner.affordable / _RANDOM_PLANS_ONE_IN, _FEWEST_RANDOM_PLANS, _MOST_RANDOM_PLANS))
    by_chance = planner.scores([planner.random_plan() for _plan in range(count)])
    return {
        "nothing": baseline.new_infections,
        "most_partners": int(planner.scores([by_partners])[0]),
        "random": float(by_chance.mean()),
    }


def _as_interventions(moves: Codes, target: str) -> Interventions:
    if target == "links":
        return Interventions(cut=[(0, a, b) for a, b in moves.T.tolist()])
    return Interventions(suppress=[(0, person) for person in moves[0].tolist()])


def _confirmed(network: Network, alpha: Fraction, changes: Interventions, expected: int) -> Spread:
    """The plan's ordinary run, which checks the shortcuts by which it was scored."""
    run = spread(network, alpha, changes)
    if run.new_infections != expected:
        raise ComputationError(
            _(
                "The plan did not give the same result when it was run again. This is a fault in contagio: please "
                "report it."
            )
        )
    return run


def _notices(network: Network, alpha: Fraction, exact: bool) -> Iterator[Notice]:
    yield from network._notices
    yield from rounding_notices(alpha, degrees_in(network))
    if not exact:
        message = _(
            "There are too many plans to try them all. This is the best that a search found, and a better "
            "one may exist."
        )
        yield Notice("plan_not_exact", message)


def _credit(network: Network, run: Spread) -> Floats:
    infected = np.flatnonzero(run._infected_at > 0)
    return credit(
        network._adjacency, run._infected_at, run._suppressed_at, infected[np.argsort(-run._infected_at[infected])]
    )


def _superspreaders(network: Network, alpha: Fraction, baseline: Spread) -> dict[str, Any]:
    """Everyone who infected anybody, by the infections that followed from them, and what suppressing each alone
    averts."""
    direct, onward, _each = _credit(network, baseline)
    people = np.argsort(-onward, kind="stable")[: np.count_nonzero(onward)]
    planner = _Planner(network, alpha, target="anyone", budget=1, baseline=baseline, random=np.random.default_rng(0))
    tried = people[: int(planner.affordable / _SUPERSPREADERS_ONE_IN)]
    averted = np.full(len(people), np.nan)
    averted[: len(tried)] = baseline.new_infections - planner.scores(
        np.searchsorted(planner.moves[0], tried)[:, None].tolist()
    )
    return {
        "person": people,
        "infections_caused": onward[people],
        "caused_directly": direct[people],
        "averted_if_suppressed": averted,
    }


class _Planner:
    """A plan is a list of indices into `moves`. The best one ever scored is kept, beginning with doing nothing."""

    def __init__(
        self, network: Network, alpha: Fraction, target: str, budget: int, baseline: Spread, random: np.random.Generator
    ) -> None:
        states = network._states
        degrees = np.diff(network._adjacency.starts)
        _direct, onward, each = _credit(network, baseline)
        if target == "links":
            self.moves = np.ascontiguousarray(network._pairs[:, (states[network._pairs] != SUPPRESSED).any(axis=0)])
            self.partners = degrees[self.moves].prod(axis=0)
            when = baseline._infected_at[self.moves]
            self._promise = np.where(
                when.min(axis=0) > NEVER, each[np.where(when[0] > when[1], *self.moves)] * (when[0] != when[1]), 0
            )
        else:
            people = np.flatnonzero(
                (degrees > 0) & (states == INFECTIOUS if target == "infectious" else states != SUPPRESSED)
            )
            self.moves = np.array([people, np.full(len(people), -1)], dtype=np.int32)
            self.partners = degrees[people]
            self._promise = onward[people] + (baseline._infected_at[people] > 0)
        self._graph = (
            Adjacency(network._adjacency.starts, network._adjacency.partners.copy())
            if target == "links"
            else network._adjacency
        )
        self._needs = needed_partners(alpha, len(network._degree_counts) - 1)
        self._random = random
        self._start, self._course = course_from(states), course_from(states)
        self._count = self.moves.shape[1]
        self.size = min(budget, self._count)
        self._cost = network.people + 2 * network.links + _RUN_OVERHEAD + _MOVE_OVERHEAD * self.size
        self.affordable = _SEARCH_WORK / self._cost
        self.best: list[int] = []
        self.fewest = baseline.new_infections

    def scores(self, plans: Sequence[Sequence[int]] | Integers, enough: int | None = None) -> Integers:
        """With `enough`, only the lowest scores, and only those below it, are exact."""
        table = (
            np.asarray(plans, dtype=np.int64).reshape(len(plans), -1)
            if len(plans)
            else np.empty((0, 0), dtype=np.int64)
        )
        batch = max(1, int(_BATCH_WORK / self._cost))
        found = [np.empty(0, dtype=np.int64)]
        for first in range(0, len(table), batch):
            limit = NO_END if enough is None else min(enough, min(part.min(initial=NO_END) for part in found) + 1)
            found.append(
                try_plans(
                    self._graph,
                    self._needs,
                    self._start,
                    self._course,
                    self.moves,
                    table[first : first + batch],
                    int(limit),
                    enough is not None,
                )
            )
        scores = np.concatenate(found)
        self.affordable -= len(table)
        if scores.min(initial=NO_END) < min(self.fewest, enough or NO_END):
            self.fewest = int(scores.min())
            self.best = [move for move in table[scores.argmin()].tolist() if move >= 0]
        return scores

    def random_plan(self) -> list[int]:
        return self._random.choice(self._count, self.size, replace=False).tolist()

    def try_all(self) -> bool:
        """Every plan of every size, since more treatment can infect more. False if there are too many."""
        plans = 0
        for size in range(1, self.size + 1):
            plans += math.comb(self._count, size)
            if plans * self._cost > _EXACT_WORK:
                return False
        for size in range(1, self.size + 1):
            every = combinations(range(self._count), size)
            while self.fewest and (batch := list(islice(every, _PLANS_A_BATCH))):
                self.scores(batch, self.fewest)
        return True

    def search(self, start: list[int]) -> bool:
        """Greedy choice, then swaps from many shaken starts. True only if no infection is left, which nothing can
        beat."""
        ranked = np.lexsort((-self.partners, -self._promise))
        self.scores([ranked[: self.size].tolist()])
        shortlist = ranked[: int(max(self.affordable / (_GREEDY_CHOICE_ONE_IN * self.size), 0))]
        if len(shortlist) < _CANDIDATES_A_MOVE * self.size:
            self._in_batches(ranked)
            return self.fewest == 0
        plan: list[int] = []
        for _move in range(self.size):
            plan = self._best_addition(plan, shortlist, NO_END)[0]
        idle = 0
        for plan in self._starts(plan, start):  # noqa: B020
            before = self.fewest
            self._swap(plan, shortlist)
            idle = 0 if self.fewest < before else idle + 1
            if self.affordable <= 0 or not self.fewest or idle > _PATIENCE:
                break
        return self.fewest == 0

    def _in_batches(self, ranked: Integers) -> None:
        """For a network too large to choose one by one: score the promising alone, and take the best together."""
        tried = ranked[: int(max(self.affordable, _FEWEST_SCORED_ALONE))]
        order = tried[np.argsort(self.scores(tried[:, None]), kind="stable")]
        self.scores([[*order.tolist(), *ranked[len(order) : self.size].tolist()][: self.size]])

    def _starts(self, *first: list[int]) -> Iterator[list[int]]:
        yield from first
        weights = self._promise + self._promise.mean() + _LEAST_WEIGHT
        while True:
            kept = self._random.permutation(self.best)[: self._random.integers(0, max(len(self.best) - 1, 1))].tolist()
            # Moves that work only together, such as cutting all of one person's links, lie close to each other.
            move = self.moves[:, self._random.choice(self._count, p=weights / weights.sum())]
            centre = self._random.choice(move[move >= 0])
            near = (
                self._graph.partners[self._graph.starts[centre] : self._graph.starts[centre + 1]]
                if self.moves[1, 0] < 0
                else [centre]
            )
            close = self._random.permutation(np.flatnonzero(np.isin(self.moves, near).any(axis=0)))
            close = close[: self._random.integers(0, 2 * self.size)].tolist()
            yield list(dict.fromkeys([*close, *kept, *self.random_plan()]))[: self.size]

    def _best_addition(self, plan: list[int], shortlist: Integers, enough: int) -> tuple[list[int], int]:
        additions = self._random.permutation(np.append(np.setdiff1d(shortlist, plan), -1))
        scores = self.scores(
            np.column_stack([np.tile(np.array(plan, dtype=np.int64), (len(additions), 1)), additions]), enough
        )
        return [*plan, *[move for move in [int(additions[scores.argmin()])] if move >= 0]], int(scores.min())

    def _swap(self, plan: list[int], shortlist: Integers) -> None:
        score = int(self.scores([plan])[0])
        unchanged = 0
        while unchanged < self.size and self.affordable > 0 and score:
            swapped, found = self._best_addition(plan[len(plan) == self.size :], shortlist, score + 1)
            unchanged = 0 if found < score else unchanged + 1
            plan, score = (swapped, found) if found <= score else ([*plan[1:], *plan[:1]], score)

    def without_waste(self) -> list[int]:
        """The best plan, less any move that it does as well without."""
        if len(self.best) * self._cost >= _SEARCH_WORK / _PRUNING_ONE_IN:
            return self.best
        for move in list(self.best):
            fewer = [other for other in self.best if other != move]
            if self.scores([fewer])[0] == self.fewest:
                self.best = fewer
        return self.best
