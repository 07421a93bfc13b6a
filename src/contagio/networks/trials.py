"""Trying many plans on one network, each at the cost of little more than its own run."""

from typing import Any

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.engine.native import compiled, in_place
from contagio.networks.labels import Codes
from contagio.networks.network import INFECTIOUS, SUPPRESSED, Adjacency
from contagio.networks.rule import NEVER, Course, carry_on, set_out


@in_place
def _slot_of(graph: Adjacency, person: int, partner: int) -> int:
    slot = graph.starts[person]
    while graph.partners[slot] != partner:
        slot += 1
    return slot


@in_place
def _make_move(graph: Adjacency, needs: Codes, course: Course, first: int, second: int) -> None:
    """Suppress the first person or, given a second, cut their link by pointing both its ends at the spare row."""
    states = course.states
    short = course.short
    spare = len(graph.starts) - 1
    if second < 0:
        for slot in range(graph.starts[first], graph.starts[first + 1]):
            short[graph.partners[slot], 0] += states[first] == INFECTIOUS
            short[graph.partners[slot], 1] -= 1
        states[first] = SUPPRESSED
        return
    for person, partner in ((first, second), (second, first)):
        degree = 0
        for slot in range(graph.starts[person], graph.starts[person + 1]):
            degree += graph.partners[slot] != spare
        graph.partners[_slot_of(graph, person, partner)] = spare
        short[person, 0] += needs[degree - 1] - needs[degree] + (states[partner] == INFECTIOUS)
        short[person, 1] += max(degree >> 1, 1) - ((degree + 1) >> 1) + (states[partner] == SUPPRESSED)


@compiled
def try_plans(
    graph: Adjacency,
    needs: Codes,
    start: Course,
    course: Course,
    moves: Codes,
    plans: Integers,
    enough: int,
    shrink: bool,
) -> Integers:
    """The new infections under each plan, a row of indices into `moves` with -1 for none.

    A run is cut short at `enough`, which with `shrink` falls to the best so far. The graph is changed and put back.
    """
    found = np.empty(len(plans), dtype=np.int64)
    lowest = np.ones(2, dtype=np.int64)
    spare = len(graph.starts) - 1
    set_out(graph, needs, start)
    for index in range(len(plans)):
        for person in range(spare + 1):
            course.states[person] = start.states[person]
            course.short[person, 0], course.short[person, 1] = start.short[person, 0], start.short[person, 1]
        for move in plans[index]:
            if move >= 0:
                _make_move(graph, needs, course, moves[0, move], moves[1, move])
        found[index] = carry_on(graph, needs, course, 0, 2 * spare + 1, enough, lowest)
        enough = min(enough, found[index] + 1) if shrink else enough
        for move in plans[index]:
            if move >= 0 and moves[1, move] >= 0:
                graph.partners[_slot_of(graph, moves[0, move], spare)] = moves[1, move]
                graph.partners[_slot_of(graph, moves[1, move], spare)] = moves[0, move]
    return found


@compiled
def credit(graph: Adjacency, infected_at: Codes, suppressed_at: Codes, latest_first: Any) -> Floats:
    """For each person: the infections that they caused, each shared equally among the partners who were infectious just
    before it; the same with all that followed from those; and what each such partner got for infecting them."""
    found = np.zeros((3, len(infected_at)))
    for person in latest_first:
        before = infected_at[person] - 1
        sources = 0
        for sharing in range(2):
            for slot in range(graph.starts[person], graph.starts[person + 1]):
                partner = graph.partners[slot]
                if NEVER < infected_at[partner] <= before and not NEVER < suppressed_at[partner] <= before:
                    if sharing:
                        found[2, person] = (1 + found[1, person]) / sources
                        found[0, partner] += 1 / sources
                        found[1, partner] += found[2, person]
                    else:
                        sources += 1
    return found
