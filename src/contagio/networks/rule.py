"""The threshold rule, compiled. Only the partners of those who have just changed are ever looked at again."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Integers
from contagio.engine.native import compiled, in_place, inlined, prefetch
from contagio.networks.labels import Codes
from contagio.networks.network import INFECTIOUS, SUPPRESSED, SUSCEPTIBLE, Adjacency, States

NEVER = -1
_UNREACHABLE = 1 << 30
_CACHED_PEOPLE = 20_000


class Course(NamedTuple):
    """The step at which each person was infected and suppressed, or NEVER, with room for the work.

    `short` is how many more infectious partners would infect a person, and how many more suppressed ones would
    suppress them. It and `states` have a spare last row, for links that have been cut.
    """

    states: States
    short: Codes
    infected_at: Codes
    suppressed_at: Codes
    queues: Codes


def course_from(states: States) -> Course:
    def since(flags: np.ndarray) -> Codes:
        return flags.astype(np.int32) - 1

    people = len(states)
    return Course(
        np.append(states, np.int8(SUPPRESSED)),
        np.empty((people + 1, 2), dtype=np.int32),
        since(states == INFECTIOUS),
        since(states == SUPPRESSED),
        np.empty((4, people + 2), dtype=np.int32),
    )


def needed_partners(alpha: Fraction, most: int, exceeding: bool = False) -> Codes:
    """By degree, the fewest infectious partners that reach alpha, or exceed it. The arithmetic is in whole numbers."""
    degrees = np.arange(most + 1, dtype=np.int64 if alpha.denominator < 2**31 else object)
    needs = ((degrees * alpha.numerator + alpha.denominator - (not exceeding)) // alpha.denominator).astype(np.int32)
    needs[0] = _UNREACHABLE
    return needs


@in_place
def set_out(graph: Adjacency, needs: Codes, course: Course) -> None:
    states = course.states
    short = course.short
    people = len(graph.starts) - 1
    for person in range(people):
        degree = graph.starts[person + 1] - graph.starts[person]
        short[person, 0] = needs[degree]
        short[person, 1] = max((degree + 1) >> 1, 1)
    for person in range(people):
        if states[person] != SUSCEPTIBLE:
            for slot in range(graph.starts[person], graph.starts[person + 1]):
                short[graph.partners[slot], states[person] - 1] -= 1
    short[people, 0] = short[people, 1] = _UNREACHABLE


@inlined
def _look_ahead(graph: Adjacency, short: Codes, queue: Codes, index: int, size: int) -> None:
    """On a large graph the time goes in waiting for memory, so ask early for what those next in a queue will need."""
    if index + 24 < size and len(short) > _CACHED_PEOPLE:
        prefetch(graph.starts, queue[index + 24])
        prefetch(graph.partners, graph.starts[queue[index + 16]])
        first = graph.starts[queue[index + 8]]
        for slot in range(first, first + 6):
            prefetch(short, 2 * graph.partners[min(slot, len(graph.partners) - 1)])


@in_place
def carry_on(
    graph: Adjacency, needs: Codes, course: Course, step: int, last: int, enough: int, lowest: Integers
) -> int:
    """Update from this step until nothing changes, until the last step, or until `enough` have been infected.

    Gives the number infected. `lowest` is lowered to the smallest fraction of partners that infected anyone.
    """
    states = course.states
    short = course.short
    infected = 0
    exposed = course.queues[0]
    treated = course.queues[1]
    falling = course.queues[2]
    rising = course.queues[3]
    exposures = treatments = 0
    for person in range(len(graph.starts) - 1):
        exposed[exposures], treated[treatments] = person, person
        exposures += (states[person] == SUSCEPTIBLE) & (short[person, 0] <= 0)
        treatments += (states[person] == INFECTIOUS) & (short[person, 1] <= 0)
    while step < last and infected < enough:
        step += 1
        falls = rises = 0
        for index in range(treatments):
            falling[falls] = treated[index]
            falls += states[treated[index]] == INFECTIOUS
            states[treated[index]] += states[treated[index]] == INFECTIOUS
        treatments = 0
        for index in range(exposures):
            person, later = exposed[index], exposed[min(index + 16, exposures - 1)]
            prefetch(graph.starts, later)
            prefetch(short, 2 * later)
            prefetch(course.infected_at, later)
            if states[person] == SUSCEPTIBLE and short[person, 0] <= 0:
                states[person] = INFECTIOUS
                course.infected_at[person] = step
                rising[rises] = person
                rises = rises + 1
                treated[treatments] = person
                treatments += short[person, 1] <= 0
                degree = graph.starts[person + 1] - graph.starts[person]
                if (needs[degree] - short[person, 0]) * lowest[1] < lowest[0] * degree:
                    lowest[0] = needs[degree] - short[person, 0]
                    lowest[1] = degree
        if falls + rises == 0:
            break
        infected = infected + rises
        exposures = 0
        # Suppressions go first, so that each count crosses zero at most once in a step.
        for index in range(falls):
            person = falling[index]
            _look_ahead(graph, short, falling, index, falls)
            course.suppressed_at[person] = step
            for slot in range(graph.starts[person], graph.starts[person + 1]):
                partner = graph.partners[slot]
                short[partner, 0] += 1
                short[partner, 1] -= 1
                treated[treatments] = partner
                treatments += short[partner, 1] == 0
        for index in range(rises):
            person = rising[index]
            _look_ahead(graph, short, rising, index, rises)
            for slot in range(graph.starts[person], graph.starts[person + 1]):
                partner = graph.partners[slot]
                short[partner, 0] -= 1
                exposed[exposures] = partner
                exposures += short[partner, 0] == 0
    return infected


@compiled
def run_rule(graph: Adjacency, needs: Codes, course: Course, step: int, last: int) -> Integers:
    lowest = np.ones(2, dtype=np.int64)
    set_out(graph, needs, course)
    carry_on(graph, needs, course, step, last, _UNREACHABLE, lowest)
    return lowest


@compiled
def run_dated(
    people: Codes, first: Integers, last: Integers, needs: Codes, course: Course, forced: Integers, steps: int
) -> None:
    """The rule on contacts that each last from a first to a last step, in order of their first. `forced` holds
    (step, person) for those who are suppressed by decree, in order."""
    states = course.states
    counts = np.zeros((len(states), 3), dtype=np.int32)
    active = np.empty(len(first), dtype=np.int64)
    size = 0
    waiting = 0
    decree = 0
    for step in range(steps + 1):
        while waiting < len(first) and first[waiting] <= step:
            active[size] = waiting
            size = size + 1
            waiting = waiting + 1
        kept = 0
        for index in range(size):
            if last[active[index]] >= step:
                active[kept] = active[index]
                kept = kept + 1
                a, b = people[0, active[index]], people[1, active[index]]
                counts[a, states[b]] += 1
                counts[b, states[a]] += 1
        size = kept
        for index in range(2 * size):
            person = people[index % 2, active[index // 2]]
            degree = counts[person, 0] + counts[person, 1] + counts[person, 2]
            if states[person] == SUSCEPTIBLE and counts[person, INFECTIOUS] >= needs[degree]:
                states[person], course.infected_at[person] = INFECTIOUS, step
            elif states[person] == INFECTIOUS and 0 < degree <= 2 * counts[person, SUPPRESSED]:
                states[person], course.suppressed_at[person] = SUPPRESSED, step
            counts[person, 0] = counts[person, 1] = counts[person, 2] = 0
        while decree < len(forced) and forced[decree, 0] == step:
            person = forced[decree, 1]
            decree = decree + 1
            if states[person] != SUPPRESSED:
                states[person], course.suppressed_at[person] = SUPPRESSED, step
