"""The simple, general bound: a box whose every face moves at least as fast as any solution on it (Müller's theorem)."""

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.engine.native import compiled, in_place
from contagio.reach.graph import Graph, argument, bound_term, form_range
from contagio.reach.intervals import HUGE, ROUNDING

# A face that has not settled after so many guesses goes to infinity.
_TRIES = 40
# A guess overshoots by these shares of its move: the first only a little, since what it adds stays in the bound.
_FIRST_OVERSHOOT = 0.02
_LATER_OVERSHOOT = 0.3


@compiled
def follow_box(
    graph: Graph,
    totals: Integers,
    needs: Integers,
    edges: Floats,
    coefficients: Floats,
    boxes: Floats,
    first: int,
    last: int,
) -> None:
    """Fill `boxes[first + 1 : last + 1]`, the ranges of the states at those edges, from `boxes[first]`.

    Between edges each face moves in a straight line. A face that cannot be bounded goes to infinity.
    `totals[i]` is the state that is the total of state i's group, or -1, and `needs[i]` lists the terms of its rate.
    """
    n = graph.states
    swept = np.empty((n, 2))
    ranges = np.ones((n + 1 + len(graph.coefficients), 2))
    pair, results = np.empty((2, 2)), np.empty((len(graph.tape.code) + 1, 2))
    for step in range(first, last):
        now = boxes[step]
        then = boxes[step + 1]
        length = edges[step + 1] - edges[step]
        for i in range(n):
            then[i, 0], then[i, 1] = now[i, 0], now[i, 1]
        for attempt in range(10 * _TRIES):
            settled = True
            for i in range(n):
                swept[i, 0], swept[i, 1] = min(now[i, 0], then[i, 0]), max(now[i, 1], then[i, 1])
            for i in range(n):
                for side in range(2):
                    if np.isinf(then[i, side]):
                        continue
                    _face(graph, totals, swept, i, now[i, side], then[i, side], ranges)
                    for term in needs[i]:
                        if term >= 0:
                            bound_term(graph, term, coefficients[step], ranges, pair, results)
                    outward = 2.0 * side - 1
                    move = length * form_range(graph, i, ranges)[side]
                    needed = (
                        now[i, side]
                        + move
                        + (outward * 2 * ROUNDING * (abs(now[i, side]) + abs(move)) if move != 0 else 0.0)
                    )
                    if attempt == 0 or not outward * (then[i, side] - needed) >= 0:
                        # Overshooting a little ends the search, which would otherwise creep up on its limit.
                        overshoot = _FIRST_OVERSHOOT if attempt == 0 else _LATER_OVERSHOOT
                        guess = needed + outward * abs(needed - then[i, side]) * overshoot
                        guess = max(guess, 0.0) if side == 0 and needed >= 0 else guess
                        then[i, side] = guess if attempt < _TRIES and abs(guess) < HUGE else outward * np.inf
                        settled = False
            if settled:
                break
        for i in range(0 if settled else n):
            then[i, 0], then[i, 1] = -np.inf, np.inf


@in_place
def _face(
    graph: Graph, totals: Integers, swept: Floats, state: int, before: float, after: float, ranges: Floats
) -> None:
    for i in range(graph.states):
        ranges[i, 0], ranges[i, 1] = swept[i, 0], swept[i, 1]
    ranges[state, 0], ranges[state, 1] = min(before, after), max(before, after)
    within_totals(totals, ranges, state, graph.slack)


@in_place
def within_totals(totals: Integers, ranges: Floats, kept: int, slack: float) -> None:
    """Narrow each state, except the kept one, to what its total leaves for it."""
    for state in range(len(totals)):
        total = totals[state]
        if total < 0 or state == kept:
            continue
        # The others are summed afresh. Taking one part out of a running sum loses the rest if that part is huge.
        least, most = ranges[total, 0] - slack * abs(ranges[total, 0]), ranges[total, 1] + slack * abs(ranges[total, 1])
        for other in range(total):
            if totals[other] == total and other != state:
                least -= ranges[other, 1] + slack * abs(ranges[other, 1])
                most -= ranges[other, 0] - slack * abs(ranges[other, 0])
        least = least if least > ranges[state, 0] else ranges[state, 0]
        most = most if most < ranges[state, 1] else ranges[state, 1]
        # A face can lie wholly outside the total. No solution is there, so any part of it will do.
        if least <= most:
            ranges[state, 0], ranges[state, 1] = least, most


@compiled
def output_ranges(graph: Graph, totals: Integers, boxes: Floats, coefficients: Floats) -> Floats:
    """The outputs' ranges (boxes, outputs, 2). Each box is narrowed in place to what its totals allow."""
    n = graph.states
    terms = len(graph.coefficients)
    first = argument(graph, terms)
    found = np.empty((len(boxes), len(graph.starts) - 1 - first, 2))
    ranges = np.ones((n + 1 + terms, 2))
    pair = np.empty((2, 2))
    results = np.empty((len(graph.tape.code) + 1, 2))
    for index in range(len(boxes)):
        within_totals(totals, boxes[index], -1, graph.slack)
        for i in range(n):
            ranges[i, 0], ranges[i, 1] = boxes[index, i, 0], boxes[index, i, 1]
        for term in range(terms):
            bound_term(graph, term, coefficients[index], ranges, pair, results)
        for output in range(found.shape[1]):
            found[index, output, 0], found[index, output, 1] = form_range(graph, first + output, ranges)
    return found
