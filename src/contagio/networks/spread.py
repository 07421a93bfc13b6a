"""One run of the rule from start to end, with any interventions on the way."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Integers
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.networks.contact_times import windows_of
from contagio.networks.network import SUPPRESSED, Adjacency, Dated, Network, adjacency
from contagio.networks.result import Spread
from contagio.networks.rule import NEVER, Course, course_from, needed_partners, run_dated, run_rule

NO_END = 2**31 - 1


@dataclass(frozen=True)
class Interventions:
    """(step, person) for each person suppressed, and (step, person, person) for each link cut. Both hold from that
    step."""

    suppress: Sequence[tuple[int, int]] = ()
    cut: Sequence[tuple[int, int, int]] = ()


def spread(
    network: Network, alpha: Fraction, changes: Interventions | None = None, window: float | str | None = None
) -> Spread:
    changes = changes or Interventions()
    course = course_from(network._states)
    needs = needed_partners(alpha, len(network._degree_counts) - 1)
    if network._dated:
        people, first, last, steps = _by_step(network._dated, network.people, window, changes)
        forced = np.array(sorted(changes.suppress), dtype=np.int64).reshape(-1, 2)
        run_dated(people, first, last, needs, course, forced, steps)
        return summarised(network, course, steps)
    graph = network._adjacency
    done = 0
    for step in sorted({change[0] for change in (*changes.suppress, *changes.cut)}):
        run_rule(graph, needs, course, done, step)
        chosen = [person for when, person in changes.suppress if when == step and course.states[person] != SUPPRESSED]
        course.states[chosen] = SUPPRESSED
        course.suppressed_at[chosen] = step
        done = step
        if any(cut[0] == step for cut in changes.cut):
            graph = _without(network, [cut[1:] for cut in changes.cut if cut[0] <= step])
    run_rule(graph, needs, course, done, NO_END)
    return summarised(network, course, 0)


def _keys(pairs: np.ndarray, people: int) -> Integers:
    return pairs.min(axis=0).astype(np.int64) * people + pairs.max(axis=0)


def _without(network: Network, cut: Sequence[tuple[int, int]]) -> Adjacency:
    kept = ~np.isin(_keys(network._pairs, network.people), _keys(np.transpose(cut), network.people))
    return adjacency(network.people, network._pairs[0, kept], network._pairs[1, kept])[0]


def _by_step(
    dated: Dated, people: int, window: float | str | None, changes: Interventions
) -> tuple[np.ndarray, Integers, Integers, int]:
    """Each pair's spells as ranges of steps that do not overlap, in order of their first. Step 1 is the first
    window."""
    assert window
    begins, ends = windows_of(dated, window)
    steps = max(begins.max(initial=0), ends[np.isfinite(ends)].max(initial=0))
    if steps > limits.OUTPUT_TIMES:
        raise InputError(
            _("That is more than {limit:count} windows. Use a longer --window.", limit=limits.OUTPUT_TIMES)
        )
    first = begins.astype(np.int64)
    last = np.minimum(ends, steps).astype(np.int64)
    keys = _keys(dated.people, people)
    for step, *pair in changes.cut:
        chosen = keys == _keys(np.array(pair)[:, None], people)
        last[chosen] = np.minimum(last[chosen], step)
    order = np.lexsort((first, keys))
    rank = np.unique(keys[order], return_inverse=True)[1] * (int(steps) + 2)
    # A spell begins only after the same pair's earlier ones have ended, so that a partner is never counted twice.
    covered = np.maximum.accumulate(last[order] + rank)
    first[order[1:]] = np.maximum(first[order[1:]], covered[:-1] - rank[1:] + 1)
    kept = np.flatnonzero(first <= last)
    kept = kept[np.argsort(first[kept], kind="stable")]
    return np.ascontiguousarray(dated.people[:, kept]), first[kept], last[kept], int(steps)


def summarised(network: Network, course: Course, at_least: int) -> Spread:
    infected_at, suppressed_at = course.infected_at, course.suppressed_at
    size = max(int(infected_at.max()), int(suppressed_at.max()), at_least, 0) + 2

    def by_step(steps: np.ndarray) -> Integers:
        return np.cumsum(np.bincount(steps - NEVER, minlength=size)[1:])

    infected, suppressed = by_step(infected_at), by_step(suppressed_at)
    infectious = infected - suppressed + by_step(suppressed_at[infected_at == NEVER])
    counts = np.column_stack([network.people - infectious - suppressed, infectious, suppressed])
    return Spread(
        steps=int(np.diff(counts, axis=0).any(axis=1).sum()),
        new_infections=int(infected[-1] - infected[0]),
        outcome=_outcome(susceptible=counts[-1, 0], infectious=infectious[-1]),
        counts=counts,
        _infected_at=infected_at,
        _suppressed_at=suppressed_at,
    )


def _outcome(susceptible: int, infectious: int) -> str:
    if infectious:
        return "stable"
    return "extinct" if susceptible else "all_suppressed"
