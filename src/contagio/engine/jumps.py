"""Runs in which people move one by one: exactly, or in leaps."""

import math
from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.engine.native import call_kernel, compiled, in_place, inlined
from contagio.engine.random_numbers import Stream, begin, binomial, exponential, poisson, uniform

FINISHED, PAUSED, BAD_RATE = range(3)
# The entries of `progress`, which lets a call stop and the next one carry on.
RUN, STOP, TIME, INFECTED, EVENTS, BLOCKED, FLOW = range(7)
_GAUSS_NODES = (0.5 - math.sqrt(0.15), 0.5, 0.5 + math.sqrt(0.15))
_GAUSS_WEIGHTS = (5 / 18, 8 / 18, 5 / 18)
# A rate no further below zero than this is only rounding.
_RATE_ROUNDING = 1e-12
# A changing rate is integrated to this tolerance, in pieces that are short enough not to skip a feature of it, and
# no shorter than this share of the time, so that a jump in it cannot halve them for ever.
_HAZARD_TOLERANCE = 1e-9
FEWEST_PIECES = 100
_SHORTEST_PIECE = 1e-13
# The first piece reaches a little past where a steady rate would put the event, so that it mostly holds it.
_OVERSHOOT = 1.2
# Enough to find the event's time within a piece even by halving alone.
_MOST_ITERATIONS = 60


class Process(NamedTuple):
    """Flow f changes `who[f, i]` by `amounts[f, i]`, for i below `sizes[f]`, with what it takes listed first.

    `timed` rates depend on time itself. `leap` is the length of a leap, or 0 for exact runs.
    """

    kernel: int
    timed: bool
    leap: float
    start: Floats
    inputs: Floats
    windows: Floats
    stops: Floats
    segments: Integers
    outputs: Integers
    who: Integers
    amounts: Floats
    sizes: Integers
    infected: Floats


@inlined
def _total_rate(process: Process, segment: int, time: float, clock: Floats, state: Floats, rates: Floats) -> float:
    """NaN if any rate is negative."""
    clock[0] = min(max(time, process.windows[segment, 0]), process.windows[segment, 1])
    call_kernel(process.kernel, clock, state, process.inputs[segment], rates, 1)
    total = lowest = 0.0
    for flow in range(len(rates)):
        total = total + rates[flow]
        lowest = min(lowest, rates[flow])
    return total if lowest >= -_RATE_ROUNDING else np.nan


@in_place
def _hazard(
    process: Process, segment: int, time: float, length: float, clock: Floats, state: Floats, rates: Floats
) -> float:
    total = 0.0
    for node in range(3):
        total += _GAUSS_WEIGHTS[node] * _total_rate(
            process, segment, time + _GAUSS_NODES[node] * length, clock, state, rates
        )
    return total * length


@in_place
def _next_time(
    process: Process, segment: int, time: float, end: float, wanted: float, clock: Floats, state: Floats, rates: Floats
) -> float:
    """When the integral of a changing total rate reaches `wanted`: infinite if not by the end, NaN for a bad rate."""
    longest = process.stops[-1] / FEWEST_PIECES
    length = _OVERSHOOT * wanted / _total_rate(process, segment, time, clock, state, rates)
    while time < end:
        length = min(length, longest, end - time)
        whole = _hazard(process, segment, time, length, clock, state, rates)
        halves = _hazard(process, segment, time, length / 2, clock, state, rates)
        halves += _hazard(process, segment, time + length / 2, length / 2, clock, state, rates)
        if not halves + whole < np.inf:
            return np.nan
        if abs(whole - halves) > _HAZARD_TOLERANCE * (1 + halves) and length > _SHORTEST_PIECE * end:
            length /= 2
        elif halves < wanted:
            time = time + length if length < end - time else end
            wanted = wanted - halves
            length = 2 * length
        else:
            low = 0.0
            high = length
            guess = length * wanted / halves
            for _iteration in range(_MOST_ITERATIONS):
                excess = _hazard(process, segment, time, guess, clock, state, rates) - wanted
                if not abs(excess) > _HAZARD_TOLERANCE * (1 + wanted):
                    break
                low, high = (low, guess) if excess > 0 else (guess, high)
                guess -= excess / _total_rate(process, segment, time + guess, clock, state, rates)
                guess = guess if low < guess < high else (low + high) / 2
            return time + guess
    return np.inf


@inlined
def _drawn_flow(rates: Floats, draw: float) -> np.uint64:
    """Counting the running totals below the draw has no branch to guess wrong."""
    flow = np.uint64(0)
    reached = 0.0
    for index in range(len(rates) - 1):
        reached += rates[index]
        flow += np.uint64(reached < draw)
    return flow


@inlined
def _move_one(process: Process, flow: np.uint64, state: Floats) -> bool:
    """Whether there was someone to move. The check is made beside the move, so that the next event need not wait."""
    is_short = False
    for index in range(process.sizes[flow]):
        # An unsigned index spares the test for counting from the end.
        who = np.uint64(process.who[flow, index])
        state[who] += process.amounts[flow, index]
        is_short |= state[who] < 0
    for index in range(process.sizes[flow] if is_short else 0):
        state[process.who[flow, index]] -= process.amounts[flow, index]
    return not is_short


@inlined
def _move(process: Process, flow: int, count: float, state: Floats) -> float:
    """Move so many, or as many as there are to move."""
    for index in range(process.sizes[flow]):
        amount = process.amounts[flow, index]
        present = state[process.who[flow, index]]
        if present + count * amount < 0:
            count = np.floor(present / -amount)
    for index in range(process.sizes[flow]):
        state[process.who[flow, index]] += count * process.amounts[flow, index]
    return count


@in_place
def _leap(
    process: Process,
    segment: int,
    time: float,
    length: float,
    clock: Floats,
    state: Floats,
    rates: Floats,
    work: Floats,
    stream: Stream,
) -> bool:
    """Those present leave by a multinomial draw at the rates of mid-leap, and then those who came meanwhile do."""
    n, flows = len(state), len(rates)
    middle = work[0, :n]
    leaving = work[1, :n]
    pool = work[2, :n]
    arrived = work[3, :n]
    left = work[4, :n]
    for i in range(n):
        middle[i], pool[i] = state[i], state[i]
    for stage in range(2):
        if not _total_rate(process, segment, time + stage * length / 2, clock, middle, rates) < np.inf:
            return False
        for i in range(n):
            leaving[i] = arrived[i] = 0.0
        for flow in range(flows):
            for index in range(process.sizes[flow]):
                i = process.who[flow, index]
                change = process.amounts[flow, index] * max(rates[flow], 0.0)
                arrived[i] += max(change, 0.0)
                leaving[i] += (
                    -change / middle[i] if change < 0 and middle[i] > 0 and (stage == 0 or index == 0) else 0.0
                )
        for i in range(n if stage == 0 else 0):
            half = leaving[i] * length / 2
            middle[i] = state[i] * math.exp(-half) + arrived[i] * length / 2 * (
                -math.expm1(-half) / half if half > 0 else 1.0
            )
    for newcomers in range(2):
        for i in range(n):
            exposure = leaving[i] * length
            gone = -math.expm1(-exposure)
            # `left` is the share of the pool's chance of leaving that the flows still to be drawn account for.
            left[i] = 1.0
            if exposure > 0:
                work[5, i] = 1 - gone / exposure if newcomers else gone
            else:
                work[5, i] = 0.0
            pool[i] = arrived[i] if newcomers else state[i]
            arrived[i] = 0.0
        for flow in range(flows):
            i, amount = process.who[flow, 0], process.amounts[flow, 0]
            if not rates[flow] > 0 or (amount > 0 and newcomers) or (amount < 0 and not leaving[i] > 0):
                continue
            if amount > 0:
                count = poisson(stream, rates[flow] * length)
            else:
                chance = work[5, i] * -amount * rates[flow] / middle[i] / leaving[i]
                count = binomial(stream, np.floor(pool[i]), min(chance / left[i] / -amount, 1.0))
                left[i], pool[i] = max(left[i] - chance, 1e-300), max(pool[i] + count * amount, 0.0)
            count = _move(process, flow, count, state)
            for index in range(process.sizes[flow]):
                arrived[process.who[flow, index]] += max(count * process.amounts[flow, index], 0.0)
    return True


@compiled
def advance_runs(
    process: Process,
    key: np.uint64,
    first: int,
    stream: Stream,
    state: Floats,
    progress: Floats,
    out: Floats,
    ended: Floats,
    allowance: int,
) -> int:
    """Fill `out` (runs, times, compartments) and, for each run, when its infected last fell to none."""
    n, flows = len(state), len(process.sizes)
    clock = np.empty(1)
    rates = np.empty(flows)
    work = np.empty((6, n))
    gains = np.zeros(flows)
    for flow in range(flows):
        for index in range(process.sizes[flow]):
            gains[flow] += process.amounts[flow, index] * process.infected[process.who[flow, index]]
    run = int(progress[RUN])
    stop = int(progress[STOP])
    time = progress[TIME]
    infected = progress[INFECTED]
    events = 0
    status = FINISHED
    while run < len(out) and status == FINISHED:
        if stop < 0:
            begin(stream, key, first + run)
            stop = 0
            time = 0.0
            infected = 0.0
            ended[run] = 0.0
            for i in range(n):
                state[i] = process.start[i]
                infected = infected + process.start[i] * process.infected[i]
        segment, end = process.segments[stop], process.stops[stop]
        while time < end:
            if events >= allowance:
                status = PAUSED
                break
            if process.leap > 0:
                length = (end - time) / np.ceil((end - time) / process.leap - 1e-9)
                if not _leap(process, segment, time, length, clock, state, rates, work, stream):
                    status = BAD_RATE
                    break
                time = time + length if length < end - time else end
                before = infected
                infected = 0.0
                events = events + 30
                for i in range(n):
                    infected += state[i] * process.infected[i]
                ended[run] = time if before > 0 else ended[run]
                continue
            wait = exponential(stream)
            when = _next_time(process, segment, time, end, wait, clock, state, rates) if process.timed else time
            if when >= end:
                time = end
                break
            total = np.nan if np.isnan(when) else _total_rate(process, segment, when, clock, state, rates)
            if not total < np.inf:
                status = BAD_RATE
                break
            time = when if process.timed else time + wait / abs(total)
            if not time < end:
                time = end
                break
            drawn = _drawn_flow(rates, uniform(stream) * total)
            if _move_one(process, drawn, state):
                ended[run] = time if infected > 0 else ended[run]
                infected += gains[drawn]
            else:
                progress[BLOCKED] = drawn + 1
            events += 20 if process.timed else 1
        if status == FINISHED:
            for i in range(n if process.outputs[stop] >= 0 else 0):
                out[run, process.outputs[stop], i] = state[i]
            stop += 1
            if stop == len(process.stops):
                ended[run] = ended[run] if infected <= 0 else np.nan
                run = run + 1
                stop = -1
    for flow in range(flows):
        progress[FLOW] = flow if not 0 <= rates[flow] < np.inf else progress[FLOW]
    progress[RUN] = run
    progress[STOP] = stop
    progress[TIME] = time
    progress[INFECTED] = infected
    progress[EVENTS] += events
    return status
