"""`network_chance`: the same networks under transmission by chance, in continuous time."""

import heapq
from fractions import Fraction
from typing import Any

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Floats, Integers
from contagio.base.checks import require_number, require_whole
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.engine.native import compiled
from contagio.engine.parallel import Workers
from contagio.engine.random_numbers import begin, exponential, key_of, uniform
from contagio.engine.timeline import regular_times
from contagio.networks.alpha import exact_alpha
from contagio.networks.network import INFECTIOUS, STATES, SUPPRESSED, SUSCEPTIBLE, Adjacency, Network, States
from contagio.networks.result import NetworkChance
from contagio.networks.running import static_network
from contagio.networks.spread import spread
from contagio.report.result import reproducible

# A task's work, in people and link ends visited. A run costs some overhead, however small its network.
_TASK_WORK = 5e6
_RUN_OVERHEAD = 1000
# With no end given, a few pilot runs set the span of the output, or only one on a large network. The margin allows for
# runs that last longer than they did.
_PILOT_RUNS = 10
_LARGE_NETWORK = 1e5
_PILOT_MARGIN = 1.2
_OUTPUT_INTERVALS = 100
_NOBODY = -1


@reproducible
def network_chance(
    links: Any,
    states: Any = None,
    *,
    transmission: float,
    suppression: float,
    tracing: float = 0.0,
    runs: int = 1000,
    until: float | None = None,
    alpha: str | Fraction | float | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
) -> NetworkChance:
    """Each link transmits at the rate `transmission`, and the infectious are suppressed at the rate `suppression`.

    Each infectious partner of someone just suppressed is then found and suppressed with the chance `tracing`, and so
    on. Without `until`, a run goes on to its end. `alpha` adds the threshold rule's answer.
    """
    rates = np.array(
        [
            require_number("--transmission", transmission, 0),
            require_number("--suppression", suppression, 0),
            require_number("--tracing", tracing, 0, 1),
        ]
    )
    runs = require_whole("--runs", runs, 1, limits.NETWORK_RUNS)
    key = key_of(require_whole("--seed", seed, 0))
    until = None if until is None else require_number("--until", until, 0)
    threshold = None if alpha is None else exact_alpha(alpha)
    pool = Workers(workers, scheduler)
    network = static_network(links, states)
    announce(_("Simulating {runs:count} runs", runs=runs))
    shared = (network._adjacency, network._states, rates, key)
    times = (
        _pilot_times(shared, runs, network.people) if until is None else regular_times(until, until / _OUTPUT_INTERVALS)
    )
    size = max(1, int(_TASK_WORK / (network.people + 2 * network.links + _RUN_OVERHEAD)))
    tasks = [
        (first, min(first + size, runs), times, np.inf if until is None else float(until))
        for first in range(0, runs, size)
    ]
    parts = pool.map(_simulate_task, tasks, shared)
    counts, sizes = (np.concatenate([part[index] for part in parts]) for index in (0, 1))
    low, high = np.quantile(counts, [0.025, 0.975], axis=0)
    return NetworkChance(
        runs=runs,
        time=times,
        mean=_by_state(counts.mean(axis=0)),
        low=_by_state(low),
        high=_by_state(high),
        new_infections={
            "mean": float(sizes.mean()),
            "standard_error": float(sizes.std(ddof=1) / np.sqrt(runs)) if runs > 1 else np.nan,
            **dict(zip(("low", "median", "high"), np.quantile(sizes, [0.025, 0.5, 0.975]).tolist(), strict=True)),
        },
        threshold_rule=_against_the_rule(network, threshold, sizes) if threshold else None,
        _final_sizes=sizes,
        _network=network,
        warnings=network._notices,
        _inputs=network._paths,
    )


def _pilot_times(shared: tuple[Adjacency, States, Floats, np.uint64], runs: int, people: int) -> Floats:
    """Output times to a round figure past the end of the first runs."""
    pilots = min(runs, _PILOT_RUNS if people < _LARGE_NETWORK else 1)
    _counts, _sizes, ends = _simulate(*shared, 0, pilots, np.zeros(1), np.inf)
    return np.linspace(0, float(f"{_PILOT_MARGIN * ends.max():.2g}") or 1.0, _OUTPUT_INTERVALS + 1)


def _by_state(counts: Floats) -> dict[str, Floats]:
    return dict(zip(STATES, counts.T, strict=True))


def _against_the_rule(network: Network, alpha: Fraction, sizes: Integers) -> dict[str, Any]:
    by_rule = spread(network, alpha).new_infections
    return {"alpha": str(alpha), "new_infections": by_rule, "share_of_runs_below": float((sizes < by_rule).mean())}


def _simulate_task(task: tuple[int, int, Floats, float], shared: tuple[Any, ...]) -> tuple[Any, ...]:
    graph, states, rates, key = shared
    return _simulate(graph, states, rates, key, *task)


@compiled
def _simulate(
    graph: Adjacency, start: States, rates: Floats, key: np.uint64, first: int, last: int, times: Floats, until: float
) -> tuple[Any, Integers, Floats]:
    """The counts at each time, the new infections and the last event's time, for each of these runs."""
    counts = np.empty((last - first, len(times), 3), dtype=np.int32)
    sizes = np.zeros(last - first, dtype=np.int64)
    ends = np.zeros(last - first)
    stream = np.empty(4, dtype=np.uint64)
    for run in range(last - first):
        begin(stream, key, first + run)
        states = start.copy()
        now = np.bincount(start, minlength=3)
        row = 0
        # An event is a time, a person, and whoever infects them then: themselves at the start, or nobody for
        # suppression.
        events = [(0.0, person, person) for person in range(len(start)) if start[person] == INFECTIOUS]
        while events and events[0][0] <= until:
            time, person, source = heapq.heappop(events)
            if source != person and not (
                states[person] == INFECTIOUS
                if source == _NOBODY
                else states[person] == SUSCEPTIBLE and states[source] == INFECTIOUS
            ):
                continue
            while row < len(times) and times[row] < time:
                for state in range(3):
                    counts[run, row, state] = now[state]
                row += 1
            if source != person:
                now[states[person]] -= 1
                states[person] += 1
                now[states[person]] += 1
                sizes[run] = sizes[run] + (source != _NOBODY)
                ends[run] = time
            lasts = exponential(stream) / rates[1] if states[person] != SUPPRESSED else 0.0
            if 0 < lasts < np.inf:
                heapq.heappush(events, (time + lasts, person, _NOBODY))
            for slot in range(graph.starts[person], graph.starts[person + 1]):
                partner: Any = np.int64(graph.partners[slot])
                if states[person] == SUPPRESSED:
                    if states[partner] == INFECTIOUS and uniform(stream) < rates[2]:
                        heapq.heappush(events, (time, partner, _NOBODY))
                elif states[partner] == SUSCEPTIBLE:
                    wait = exponential(stream) / rates[0]
                    if wait < lasts:
                        heapq.heappush(events, (time + wait, partner, person))
        for later in range(row, len(times)):
            for state in range(3):
                counts[run, later, state] = now[state]
    return counts, sizes, ends
