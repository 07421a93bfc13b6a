"""Bounding a linear function of the state by carrying it back in time through planes that bound each term.

For any curve l(t), d/dt (l·x) = l'·x + l·f. With every term in f replaced by its plane above or below, as the sign of
its weight asks, and l chosen to cancel what then depends on x, the right side is known. Only that backward pass has to
be rigorous. A forward pass, which can be sloppy, finds planes that will be tighter next time.
"""

from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.engine.native import in_place, inlined
from contagio.reach.graph import Graph, add_form, argument, form_value
from contagio.reach.polytopes import Simplex, maximise, over_box

ORDER = 4
# Going back and then forward through one step, for each entry of the graph.
_WORK_A_STEP = 30
# Row j turns a quartic's coefficients into its j-th Bernstein coefficient.
_BERNSTEIN = np.array(
    [[1, 0, 0, 0, 0], [1, 1 / 4, 0, 0, 0], [1, 1 / 2, 1 / 6, 0, 0], [1, 3 / 4, 1 / 2, 1 / 4, 0], [1, 1, 1, 1, 1]]
)
# The most that s exceeds s^m between 0 and 1.
_SAG = (0.0, 0.0, 0.25, 0.39, 0.48, 0.54)


class Origin(NamedTuple):
    """The union of polytopes in which the states begin."""

    rows: Floats
    limits: Floats
    scales: Floats
    counts: Integers


class Tube(NamedTuple):
    """What is proved about each step so far, by step.

    `planes` is (steps, terms, below or above, choices, 3), and `gaps` their greatest distance from the term.
    `arguments` holds the range of a scaled term's a, `boxes` the states' ranges throughout the step, and `sizes` the
    magnitudes that rounding errors are measured against.
    Each direction in use keeps its own mix of the planes in `mixes`, because it will ask much the same next time.
    """

    origin: Origin
    lengths: Floats
    planes: Floats
    choices: Integers
    gaps: Floats
    arguments: Floats
    boxes: Floats
    sizes: Floats
    mixes: Floats
    sides: Integers
    series: Floats
    pulls: Floats
    joined: Flags
    weights: Floats
    values: Floats
    middle: Floats
    costate: Floats
    point: Floats
    trial: Floats
    room: Simplex


@inlined
def through_planes(graph: Graph, terms: int, mixes: Floats, sides: Integers, choose: bool, weights: Floats) -> None:
    """Pass the weights on the terms down to the states and the constant. With `choose`, their signs pick the sides."""
    for term in range(terms - 1, -1, -1):
        weight = weights[graph.states + 1 + term]
        if choose:
            sides[term] = weight >= 0
        if weight != 0:
            side = sides[term]
            add_form(graph, argument(graph, term), weight * mixes[term, side, 0], weights)
            add_form(graph, argument(graph, term) + 1, weight * mixes[term, side, 1], weights)
            weights[graph.states] += weight * mixes[term, side, 2]


@inlined
def _pull(graph: Graph, costate: Floats, mixes: Floats, sides: Integers, choose: bool, weights: Floats) -> None:
    for index in range(graph.states + 1 + graph.moving):
        weights[index] = 0.0
    for state in range(graph.states):
        if costate[state] != 0:
            add_form(graph, state, costate[state], weights)
    through_planes(graph, graph.moving, mixes, sides, choose, weights)


@in_place
def _join_sides(graph: Graph, tube: Tube, step: int, members: Integers) -> None:
    """One parameter in several flows has one value. Put them all at the same end of its range, if that is tighter."""
    lowest = highest = gains = losses = 0.0
    usable = True
    for term in members:
        if term >= 0:
            weight = tube.weights[graph.states + 1 + term]
            low = tube.arguments[step, term, 0]
            high = tube.arguments[step, term, 1]
            lowest, highest = lowest + min(weight * low, weight * high), highest + max(weight * low, weight * high)
            gains, losses = gains + max(weight, 0.0) * (low + high) / 2, losses - min(weight, 0.0) * (low + high) / 2
            usable = usable and low >= 0 and high > 0
    joined = usable and max(-lowest if gains >= losses else highest, 0.0) < min(gains, losses)
    for term in members:
        if term >= 0:
            tube.joined[term] = joined
            tube.sides[step, term] = gains >= losses if joined else tube.sides[step, term]


@in_place
def _joint_penalty(tube: Tube, step: int, members: Integers) -> float:
    """What the other end of the parameter's range could gain, wherever the flows' summed weight turns the wrong way."""
    penalty = 0.0
    sign = 2.0 * tube.sides[step, members[0]] - 1
    for row in range(ORDER + 1):
        against = 0.0
        for term in members:
            if term >= 0:
                weight = 0.0
                for order in range(ORDER + 1):
                    weight -= sign * _BERNSTEIN[row, order] * tube.pulls[term, order]
                against += weight * tube.arguments[step, term, int(weight > 0)]
        penalty += max(against, 0.0)
    return (
        penalty * tube.gaps[step, members[0]] / tube.arguments[step, members[0], 1] * tube.lengths[step] / (ORDER + 1)
    )


@inlined
def _step_back(graph: Graph, tube: Tube, slot: int, step: int, first: bool) -> tuple[float, float]:
    """Carry `tube.costate` from a step's end to its start. Gives what the step adds to the bound, and how far the
    bound at a time inside the step can exceed the greater of those at its ends."""
    n = graph.states
    length = tube.lengths[step]
    series = tube.series
    weights = tube.weights
    box = tube.boxes[step]
    mixes = tube.mixes[slot, step]
    sides = tube.sides[step]
    if first:
        _pull(graph, tube.costate, mixes, sides, True, weights)
    for i in range(n):
        tube.trial[i] = tube.costate[i] + 0.5 * (
            length * weights[i] if first else series[1, i] * length / tube.lengths[step + 1]
        )
        series[0, i] = tube.costate[i]
    _pull(graph, tube.trial, mixes, sides, True, weights)
    for group in range(len(graph.sharing)):
        _join_sides(graph, tube, step, graph.sharing[group])

    added = inside = rounding = 0.0
    for order in range(ORDER + 1):
        _pull(graph, series[order], mixes, sides, False, weights)
        share = length / (order + 1)
        lowest = highest = share * weights[n]
        for i in range(n):
            rounding += abs(series[order, i]) * tube.sizes[step, i]
            next_term = series[order + 1, i] = share * weights[i]
            lowest += next_term * box[i, int(next_term < 0)]
            highest += next_term * box[i, int(next_term > 0)]
        for term in range(graph.moving):
            tube.pulls[term, order] = weights[n + 1 + term]
        # The last order is the polynomial's residual, which stays in the bound instead of joining the costate.
        added += share * weights[n] if order < ORDER else highest
        inside += _SAG[order + 1] * max(-lowest, 0.0) if order < ORDER else abs(lowest) + 2 * abs(highest)

    wrong = 0.0
    for group in range(len(graph.sharing)):
        wrong += _joint_penalty(tube, step, graph.sharing[group]) if tube.joined[graph.sharing[group, 0]] else 0.0
    for term in range(graph.moving):
        pulls = tube.pulls[term]
        sign = 2.0 * sides[term] - 1
        if not tube.joined[term] and sign * pulls[0] < abs(pulls[1]) + abs(pulls[2]) + abs(pulls[3]) + abs(pulls[4]):
            for row in range(ORDER + 1):
                coefficient = 0.0
                for order in range(ORDER + 1):
                    coefficient += _BERNSTEIN[row, order] * pulls[order]
                wrong += max(-sign * coefficient, 0.0) * tube.gaps[step, term] * length / (ORDER + 1)
    for i in range(n):
        tube.costate[i] = series[0, i] + series[1, i] + series[2, i] + series[3, i] + series[4, i]
    return added + wrong + graph.slack * rounding, inside + wrong + 2 * graph.slack * rounding


@in_place
def pull_back(graph: Graph, tube: Tube, slot: int, steps: int, aim: Floats) -> tuple[float, float]:
    """An upper bound on aim·x after so many steps, and the excess for times inside the last of them."""
    n = graph.states
    origin = tube.origin
    total = inside = 0.0
    tube.room.work[0] += _WORK_A_STEP * steps * (n + graph.starts[argument(graph, graph.moving)])
    for i in range(n):
        tube.costate[i] = aim[i]
    for step in range(steps - 1, -1, -1):
        added, excess = _step_back(graph, tube, slot, step, step == steps - 1)
        inside = excess if step == steps - 1 else inside
        total += added + 4e-16 * (abs(total) + abs(added))
    best = -np.inf
    for part in range(len(origin.counts)):
        if over_box(origin.limits[part], tube.costate) <= best:
            continue
        found = maximise(
            origin.rows[part],
            origin.limits[part],
            origin.scales[part],
            origin.counts[part],
            tube.costate,
            tube.trial,
            tube.room,
        )
        if not found <= best:
            best = found if found > best else np.inf
            for i in range(n):
                tube.point[i] = tube.trial[i]
    bound = total + best + 4e-16 * (abs(total) + abs(best))
    return (bound, inside) if bound > -np.inf and inside >= 0 else (np.inf, np.inf)


@inlined
def along_planes(graph: Graph, terms: int, mixes: Floats, sides: Integers, values: Floats) -> None:
    """Fill in the terms' values from the states and the constant."""
    for term in range(terms):
        side = sides[term]
        form = argument(graph, term)
        linear = mixes[term, side, 0] * form_value(graph, form, values) + mixes[term, side, 1] * form_value(
            graph, form + 1, values
        )
        values[graph.states + 1 + term] = linear + mixes[term, side, 2] * values[graph.states]


@inlined
def lean_planes(graph: Graph, tube: Tube, slot: int, step: int, terms: int, values: Floats, rate: float) -> None:
    """Move each mix part of the way to the plane that is tightest at these values. A mix of valid planes is valid."""
    for term in range(terms):
        if tube.choices[step, term] > 1:
            side = tube.sides[step, term]
            a = form_value(graph, argument(graph, term), values)
            b = form_value(graph, argument(graph, term) + 1, values)
            planes = tube.planes[step, term, side]
            tightest = 0
            least = np.inf
            for choice in range(tube.choices[step, term]):
                height = (2.0 * side - 1) * (planes[choice, 0] * a + planes[choice, 1] * b + planes[choice, 2])
                if height < least:
                    tightest, least = choice, height
            mix = tube.mixes[slot, step, term, side]
            for part in range(3):
                mix[part] += rate * (planes[tightest, part] - mix[part])


@in_place
def push_forward(graph: Graph, tube: Tube, slot: int, steps: int, rate: float) -> None:
    """Follow the path that attains the last bound from `tube.point`, which ends up at the path's end."""
    n = graph.states
    values = tube.values
    middle = tube.middle
    count = n + 1 + graph.moving
    for step in range(steps):
        for i in range(n):
            values[i] = tube.point[i]
        for index in range(count):
            middle[index] = 0.0
        for order in range(ORDER):
            values[n] = 1.0 if order == 0 else 0.0
            along_planes(graph, graph.moving, tube.mixes[slot, step], tube.sides[step], values)
            for index in range(count):
                middle[index] += values[index] / (1 << order)
            for i in range(n):
                tube.trial[i] = form_value(graph, i, values) * tube.lengths[step] / (order + 1)
            for i in range(n):
                values[i] = tube.trial[i]
                tube.point[i] += values[i]
        lean_planes(graph, tube, slot, step, graph.moving, middle, rate)
