"""One step of a tube: a box that holds the states, a polygon for each term's arguments, and planes on that polygon."""

from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Floats
from contagio.engine.native import compiled_with_short_loops, in_place
from contagio.reach.costate import Tube, along_planes, lean_planes, pull_back, push_forward, through_planes
from contagio.reach.curvature import bend, fit_tangents
from contagio.reach.envelopes import MOST_TRIANGLES, Mesh, fit_planes, polygon, sample, sample_corners
from contagio.reach.graph import Graph, add_form, argument, bound_term, form_range, form_size, form_value, highest
from contagio.reach.intervals import HUGE, times

# The sides of the polygon round a term's arguments. Each costs a bound at every step.
DIRECTIONS = 16
GOING, EMPTY, LOST = range(3)
ADVANCE, BOUND_OUTPUTS, BOUND_DIRECTIONS = range(3)
# Those that are left after four along the axes and two for the extreme ratios.
_ROUND = DIRECTIONS - 6
# How far one pass moves the choice of planes towards the point that it reached. A small share keeps it from swinging.
_LEANING = 0.2
# Picard's check is tried so many times, on a box that is widened each time by this share of its growth.
_PICARD_TRIES = 30
_PICARD_SPARE = 0.1
# A plane is aimed this share of the way from the polygon's centre to a point reached, to keep off the very edge.
_TOWARDS_THE_EDGE = 0.93


class Front(NamedTuple):
    """Room for the step in hand. `box` holds the states at its start, and `ranges` every variable throughout it.

    For each term and direction: `directions` in the plane of its arguments, their `limits`, the linear `aims` in the
    states that bound them, those aims' bounds at the start, and the point that `reached` furthest.
    """

    box: Floats
    ranges: Floats
    magnitudes: Floats
    target: Floats
    aim: Floats
    directions: Floats
    limits: Floats
    aims: Floats
    at_start: Floats
    reached: Floats
    targets: Floats
    extent: Floats
    mesh: Mesh


def slots(graph: Graph) -> int:
    """One for each state and its negative, one for each direction of each term, and a last one for all else."""
    return 2 * graph.states + DIRECTIONS * len(graph.coefficients) + 1


@in_place
def support(
    graph: Graph, tube: Tube, front: Front, slot: int, step: int, terms: int, passes: int, rate: float
) -> float:
    """A bound on `front.target`·variables at the start of a step, whose first `terms` have planes.

    `front.aim` gets the last linear form in the states and the constant that was used, and `tube.values` the variables
    where it is attained.
    """
    n = graph.states
    best = np.inf
    for attempt in range(passes):
        size = 0.0
        for index in range(n + 1 + terms):
            tube.weights[index] = front.target[index]
            size += abs(front.target[index]) * front.magnitudes[index]
        through_planes(graph, terms, tube.mixes[slot, step], tube.sides[step], True, tube.weights)
        for i in range(n + 1):
            front.aim[i] = tube.weights[i]
        front.aim[n] += graph.slack * size
        best = min(best, pull_back(graph, tube, slot, step, front.aim)[0] + front.aim[n])
        leaning = rate
        if passes >= 3:
            leaning = 1.0 if attempt == 0 else 1.5 / (attempt + 2)
        push_forward(graph, tube, slot, step, leaning)
        _variables_at_point(graph, tube, slot, step, terms)
        lean_planes(graph, tube, slot, step, terms, tube.values, leaning)
    return best


@in_place
def _variables_at_point(graph: Graph, tube: Tube, slot: int, step: int, terms: int) -> None:
    for i in range(graph.states):
        tube.values[i] = tube.point[i]
    tube.values[graph.states] = 1.0
    along_planes(graph, terms, tube.mixes[slot, step], tube.sides[step], tube.values)


@in_place
def _bound_states(graph: Graph, tube: Tube, front: Front, step: int, prior: Floats, passes: int) -> int:
    n = graph.states
    for slot in range(2 * n):
        state, side = slot // 2, slot % 2
        for i in range(n + 1):
            front.target[i] = (2.0 * side - 1) * (i == state)
            front.magnitudes[i] = 0.0
        found = support(graph, tube, front, slot, step, 0, passes, _LEANING)
        front.box[state, side] = min(found, prior[state, 1]) if side else max(-found, prior[state, 0])
    for state in range(n):
        if not front.box[state, 1] - front.box[state, 0] < HUGE:
            return LOST
        if front.box[state, 0] > front.box[state, 1]:
            return EMPTY
    return GOING


@in_place
def _enclose_step(graph: Graph, tube: Tube, front: Front, step: int, coefficients: Floats, prior: Floats) -> bool:
    """Picard's check: a box that the states cannot leave within the step, because its own rates do not reach out."""
    n = graph.states
    ranges = front.ranges
    length = tube.lengths[step]
    swept = tube.boxes[step]
    for i in range(n):
        ranges[i, 0], ranges[i, 1] = front.box[i, 0], front.box[i, 1]
    for attempt in range(_PICARD_TRIES):
        for term in range(graph.moving):
            bound_term(graph, term, coefficients, ranges, front.mesh.pair, front.mesh.results)
        held = attempt > 0
        for i in range(n):
            low, high = form_range(graph, i, ranges)
            low, high = front.box[i, 0] + length * min(low, 0.0), front.box[i, 1] + length * max(high, 0.0)
            margin = 1e-14 * max(abs(low), abs(high)) + 1e-200
            swept[i, 0], swept[i, 1] = max(low - margin, prior[i, 0]), min(high + margin, prior[i, 1])
            held = held and ranges[i, 0] <= swept[i, 0] and swept[i, 1] <= ranges[i, 1]
        for i in range(n):
            spare = 0.0 if held else _PICARD_SPARE * (swept[i, 1] - front.box[i, 1] + front.box[i, 0] - swept[i, 0])
            ranges[i, 0], ranges[i, 1] = max(swept[i, 0] - spare, prior[i, 0]), min(swept[i, 1] + spare, prior[i, 1])
            if not ranges[i, 1] - ranges[i, 0] < HUGE:
                return False
        if held:
            for term in range(graph.moving):
                bound_term(graph, term, coefficients, ranges, front.mesh.pair, front.mesh.results)
            return True
    return False


@in_place
def _aim_directions(graph: Graph, front: Front, term: int) -> int:
    """The axes, directions spread evenly round the last polygon's shape, and its two extreme ratios."""
    directions, reached = front.directions[term], front.reached[term]
    for index in range(4):
        directions[index, index // 2] = 1.0 - 2 * (index % 2)
        directions[index, 1 - index // 2] = 0.0
    if graph.starts[argument(graph, term) + 1] == graph.starts[argument(graph, term) + 2]:
        return 4
    mean_a = mean_b = aa = ab = bb = 0.0
    for index in range(DIRECTIONS):
        mean_a, mean_b = mean_a + reached[index, 0] / DIRECTIONS, mean_b + reached[index, 1] / DIRECTIONS
    least, most = np.inf, -np.inf
    for index in range(DIRECTIONS):
        a, b = reached[index, 0] - mean_a, reached[index, 1] - mean_b
        aa, ab, bb = aa + a * a, ab + a * b, bb + b * b
        angle = np.arctan2(reached[index, 1] / (abs(mean_b) + 1e-100), reached[index, 0] / (abs(mean_a) + 1e-100))
        least, most = min(least, angle), max(most, angle)
    wide_a, wide_b = np.sqrt(aa) + 1e-9 * abs(mean_a) + 1e-100, np.sqrt(bb) + 1e-9 * abs(mean_b) + 1e-100
    correlation = min(max(ab / wide_a / wide_b, -1 + 1e-9), 1 - 1e-9)
    for index in range(_ROUND):
        angle = 2 * np.pi * index / _ROUND + np.pi / 2
        along = np.cos(angle) * np.sqrt(1 - correlation**2)
        across = np.sin(angle)
        directions[4 + index, 0], directions[4 + index, 1] = (along - correlation * across) / wide_a, across / wide_b
    for index, angle, sign in ((DIRECTIONS - 2, least, -1.0), (DIRECTIONS - 1, most, 1.0)):
        directions[index, 0] = -sign * np.sin(angle) / (abs(mean_a) + 1e-100)
        directions[index, 1] = sign * np.cos(angle) / (abs(mean_b) + 1e-100)
    return DIRECTIONS


@in_place
def _note_point(graph: Graph, tube: Tube, front: Front, term: int, index: int, share: float) -> None:
    for axis in range(2):
        value = form_value(graph, argument(graph, term) + axis, tube.values)
        if np.isfinite(value):
            front.reached[term, index, axis] += share * (value - front.reached[term, index, axis])


@in_place
def _limits_from_start(
    graph: Graph, tube: Tube, front: Front, step: int, term: int, count: int, length: float, passes: int
) -> None:
    """Each direction's bound at the start, plus the most that the box's rates can add within `length`."""
    n = graph.states
    form = argument(graph, term)
    variables = n + 1 + graph.moving
    for index in range(count):
        slot = 2 * n + DIRECTIONS * term + index
        a = front.directions[term, index, 0]
        b = front.directions[term, index, 1]
        for variable in range(len(front.target)):
            front.target[variable] = 0.0
        add_form(graph, form, a, front.target)
        add_form(graph, form + 1, b, front.target)
        rounding = graph.slack * (
            abs(a) * form_size(graph, form, front.magnitudes) + abs(b) * form_size(graph, form + 1, front.magnitudes)
        )
        front.at_start[term, index] = support(graph, tube, front, slot, step, term, passes, _LEANING) + rounding
        _note_point(graph, tube, front, term, index, 1.0)
        front.aim[n] += rounding
        for i in range(n + 1):
            front.aims[term, index, i] = front.aim[i]
        drift = 0.0
        if length > 0:
            for variable in range(variables):
                front.target[variable] = 0.0
            for i in range(n):
                add_form(graph, i, front.aim[i], front.target)
                drift += graph.slack * abs(front.aim[i]) * _rate_size(graph, front, i)
            drift += max(highest(front.target, front.ranges, variables, graph.slack), 0.0)
        front.limits[term, index] = front.at_start[term, index] + length * drift * (1 + 1e-12)
    for axis in range(2):
        low, high = form_range(graph, form + axis, front.ranges)
        front.limits[term, 2 * axis] = min(front.limits[term, 2 * axis], high)
        front.limits[term, 2 * axis + 1] = min(front.limits[term, 2 * axis + 1], -low)


@in_place
def _rate_size(graph: Graph, front: Front, state: int) -> float:
    size = 0.0
    for entry in range(graph.starts[state], graph.starts[state + 1]):
        size += abs(graph.weights[entry]) * max(
            -front.ranges[graph.columns[entry], 0], front.ranges[graph.columns[entry], 1]
        )
    return size


@in_place
def _limits_from_both_ends(graph: Graph, tube: Tube, front: Front, step: int, term: int, count: int) -> None:
    """With rough planes for the step in place, a bound is the greater of those at its ends, but for a little bend."""
    n = graph.states
    for index in range(count):
        slot = 2 * n + DIRECTIONS * term + index
        aim = front.aims[term, index]
        at_end, inside = pull_back(graph, tube, slot, step + 1, aim)
        push_forward(graph, tube, slot, step + 1, _LEANING)
        _variables_at_point(graph, tube, slot, step, term)
        _note_point(graph, tube, front, term, index, 0.5)
        limit = max(at_end + aim[n], front.at_start[term, index]) + inside
        front.limits[term, index] = min(front.limits[term, index], limit + 1e-15 * (abs(limit) + abs(at_end)))


@in_place
def _relax_function(graph: Graph, tube: Tube, front: Front, step: int, term: int, count: int, triangles: int) -> int:
    mesh = front.mesh
    variable = graph.states + 1 + term
    if not front.limits[term, 0] + front.limits[term, 1] + front.limits[term, 2] + front.limits[term, 3] < np.inf:
        return LOST
    corners = polygon(front.directions[term], front.limits[term], count, mesh)
    if corners == 0:
        return EMPTY
    wanted = 1 if triangles == 0 else DIRECTIONS + 1
    for axis in range(2):
        centre = 0.0
        for corner in range(corners):
            centre += mesh.corners[corner, axis] / corners
        front.targets[0, axis] = centre
        for index in range(1, wanted):
            spread = mesh.corners[0, axis] + (mesh.corners[1, axis] - mesh.corners[0, axis]) * (index - 0.9) / (
                DIRECTIONS - 0.8
            )
            front.targets[index, axis] = (
                centre + _TOWARDS_THE_EDGE * (front.reached[term, index - 1, axis] - centre) if count > 4 else spread
            )
    planes = tube.planes[step, term]
    extent = front.extent
    curved = bend(graph, term, mesh, corners)
    if curved == 0:
        gap = fit_planes(mesh, sample(graph, term, mesh, corners, triangles), front.targets, wanted, -1, planes, extent)
    else:
        side = int(curved < 0)
        sample_corners(graph, term, mesh, corners)
        gap = fit_planes(mesh, corners, front.targets, wanted, side, planes, extent)
        # A plane on the corners is no further from the function than from a tangent.
        gap += fit_tangents(graph, term, mesh, corners, front.targets, wanted, -1.0 * curved, planes[side])
        tangent = planes[side, 0]
        for corner in range(corners):
            height = tangent[0] * mesh.corners[corner, 0] + tangent[1] * mesh.corners[corner, 1] + tangent[2]
            extent[2, 0], extent[2, 1] = min(extent[2, 0], height), max(extent[2, 1], height)
    tube.gaps[step, term] = gap
    if not gap < np.inf:
        return LOST
    front.ranges[variable, 0] = max(front.ranges[variable, 0], extent[2, 0])
    front.ranges[variable, 1] = min(front.ranges[variable, 1], extent[2, 1])
    tube.choices[step, term] = wanted
    return GOING if front.ranges[variable, 0] <= front.ranges[variable, 1] else EMPTY


@in_place
def _relax_scaled(graph: Graph, tube: Tube, front: Front, step: int, term: int, coefficients: Floats) -> int:
    """The highest or lowest coefficient, as the argument's sign asks, or the chord between them if it has both."""
    least, most = coefficients[graph.coefficients[term], 0], coefficients[graph.coefficients[term], 1]
    low, high = form_range(graph, argument(graph, term), front.ranges)
    reach = max(-low, high)
    tube.arguments[step, term, 0], tube.arguments[step, term, 1] = low, high
    if not (most - least) * reach < np.inf:
        return LOST
    if low >= 0:
        share = 1.0
    elif high <= 0:
        share = 0.0
    else:
        share = high / (high - low)
    for side in range(2):
        slope = least + (most - least) * (share if side else 1 - share)
        below, above = (least - slope, most - slope)
        offset = times(below, above, low, high)[side]
        plane = tube.planes[step, term, side, 0]
        plane[0] = slope
        plane[1] = 0.0
        plane[2] = offset + (2.0 * side - 1) * 1e-15 * (abs(least) + abs(most)) * reach
    tube.gaps[step, term] = (2 if low < 0 < high else 1.000001) * (most - least + 1e-14 * abs(most)) * reach
    tube.choices[step, term] = 1
    front.ranges[graph.states + 1 + term, 0], front.ranges[graph.states + 1 + term, 1] = times(least, most, low, high)
    return GOING


@in_place
def _adopt_planes(graph: Graph, tube: Tube, front: Front, step: int, term: int, fresh: bool) -> None:
    """Start every direction's mix from the new planes: that which is tightest where its last mix pointed."""
    form = argument(graph, term)
    planes = tube.planes[step, term]
    size_a, size_b = form_size(graph, form, front.magnitudes), form_size(graph, form + 1, front.magnitudes)
    magnitude = 0.0
    for side in range(2):
        for choice in range(tube.choices[step, term]):
            plane = planes[side, choice]
            magnitude = max(magnitude, abs(plane[0]) * size_a + abs(plane[1]) * size_b + abs(plane[2]))
        for slot in range(len(tube.mixes)):
            nearest = 0
            least = np.inf
            for choice in range(0 if fresh else tube.choices[step, term]):
                before = tube.mixes[slot, step - 1, term, side]
                distance = (
                    abs(planes[side, choice, 0] - before[0]) * size_a
                    + abs(planes[side, choice, 1] - before[1]) * size_b
                )
                if distance < least:
                    nearest, least = choice, distance
            for part in range(3):
                tube.mixes[slot, step, term, side, part] = planes[side, nearest, part]
    front.magnitudes[graph.states + 1 + term] = magnitude


@in_place
def _measure(graph: Graph, tube: Tube, front: Front, step: int) -> None:
    for i in range(graph.states):
        tube.sizes[step, i] = front.magnitudes[i] + tube.lengths[step] * form_size(graph, i, front.magnitudes)


@in_place
def _state_magnitudes(graph: Graph, front: Front) -> None:
    for i in range(graph.states + 1):
        front.magnitudes[i] = max(-front.ranges[i, 0], front.ranges[i, 1])


@in_place
def advance(
    graph: Graph, tube: Tube, front: Front, step: int, coefficients: Floats, prior: Floats, triangles: int
) -> int:
    """Add a step to the tube. `prior` is any box already known to hold the states throughout it."""
    status = _bound_states(graph, tube, front, step, prior, 1)
    if status != GOING:
        return status
    if not _enclose_step(graph, tube, front, step, coefficients, prior):
        return LOST
    _state_magnitudes(graph, front)
    for stage in range(2):
        for term in range(graph.moving):
            if graph.coefficients[term] >= 0:
                status = _relax_scaled(graph, tube, front, step, term, coefficients)
            elif stage == 0:
                for _shaping in range(3 if step == 0 else 1):
                    count = _aim_directions(graph, front, term)
                    _limits_from_start(graph, tube, front, step, term, count, tube.lengths[step], 1)
                status = _relax_function(graph, tube, front, step, term, count, 0)
                status = _relax_function(graph, tube, front, step, term, count, triangles) if status == LOST else status
            else:
                count = (
                    4
                    if graph.starts[argument(graph, term) + 1] == graph.starts[argument(graph, term) + 2]
                    else DIRECTIONS
                )
                _limits_from_both_ends(graph, tube, front, step, term, count)
                status = _relax_function(graph, tube, front, step, term, count, triangles)
            if status:
                return status
            _adopt_planes(graph, tube, front, step, term, step == 0)
            if stage:
                _measure(graph, tube, front, step)
        _measure(graph, tube, front, step)
    return GOING


@in_place
def bound_outputs(
    graph: Graph, tube: Tube, front: Front, step: int, coefficients: Floats, prior: Floats, wanted: int, found: Floats
) -> int:
    """The ranges of the first `wanted` outputs at the instant when this step would begin."""
    n = graph.states
    terms = len(graph.coefficients)
    status = _bound_states(graph, tube, front, step, prior, 1)
    if status != GOING:
        return status
    for i in range(n):
        front.ranges[i, 0], front.ranges[i, 1] = front.box[i, 0], front.box[i, 1]
    _state_magnitudes(graph, front)
    usable = terms
    for term in range(terms):
        bound_term(graph, term, coefficients, front.ranges, front.mesh.pair, front.mesh.results)
        if term >= usable:
            continue
        if graph.coefficients[term] >= 0:
            status = _relax_scaled(graph, tube, front, step, term, coefficients)
        else:
            for passes in (1, 1, 6, 12) if term >= graph.moving else (1, 1, 1, 1):
                count = _aim_directions(graph, front, term)
                _limits_from_start(graph, tube, front, step, term, count, 0.0, passes)
                if term < graph.moving:
                    break
            status = _relax_function(
                graph, tube, front, step, term, count, MOST_TRIANGLES if term >= graph.moving else 100
            )
        if status == EMPTY:
            return EMPTY
        if status == LOST:
            usable = term
        else:
            _adopt_planes(graph, tube, front, step, term, True)
    for output in range(wanted):
        form = argument(graph, terms) + output
        found[output, 0], found[output, 1] = form_range(graph, form, front.ranges)
        last = 0
        for entry in range(graph.starts[form], graph.starts[form + 1]):
            last = max(last, graph.columns[entry] - n)
        for side in range(2 if last <= usable else 0):
            for variable in range(len(front.target)):
                front.target[variable] = 0.0
            add_form(graph, form, 2.0 * side - 1, front.target)
            bound = support(graph, tube, front, len(tube.mixes) - 1, step, last, 24, 0.0)
            found[output, side] = min(found[output, 1], bound) if side else max(found[output, 0], -bound)
    return GOING


@in_place
def bound_directions(
    graph: Graph, tube: Tube, front: Front, step: int, rows: Floats, passes: int, found: Floats
) -> None:
    """For each row, the state where its product with the states is greatest at this step, then a bound on that."""
    n = graph.states
    for row in range(len(rows)):
        for i in range(n + 1):
            front.target[i] = rows[row, i] if i < n else 0.0
            front.magnitudes[i] = 0.0
        found[row, n] = support(graph, tube, front, len(tube.mixes) - 1, step, 0, passes, 0.5)
        for i in range(n):
            found[row, i] = tube.point[i]


@compiled_with_short_loops
def carry_out(
    task: int,
    graph: Graph,
    tube: Tube,
    front: Front,
    step: int,
    coefficients: Floats,
    prior: Floats,
    rows: Floats,
    count: int,
    found: Floats,
) -> int:
    """The one way in from Python. The three tasks share most of their code, which each way in would compile again."""
    if task == ADVANCE:
        return advance(graph, tube, front, step, coefficients, prior, count)
    if task == BOUND_OUTPUTS:
        return bound_outputs(graph, tube, front, step, coefficients, prior, count, found)
    bound_directions(graph, tube, front, step, rows, count, found)
    return GOING
