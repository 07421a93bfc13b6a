"""Planes above and below a function of two arguments, proved to hold throughout a polygon."""

from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.engine.native import in_place
from contagio.reach.graph import BEGIN, CURVE_AA, END, SLOPE_A, VALUE, Graph
from contagio.reach.intervals import run
from contagio.reach.polytopes import Simplex, maximise, room_for

# The room in a mesh, which is set aside once so that no step allocates.
MOST_TRIANGLES = 1500
_MOST_CORNERS = 64
# What one interval operation counts for, in the rough multiplications of `Simplex.work`.
_WORK_AN_OPERATION = 20
# Each round splits the triangles whose error is at least this share of the worst, until that is negligible.
_SPLIT_SHARE = 0.45
_NEGLIGIBLE_ERROR = 1e-11
# Errors are relative to the function plus this share of its largest value, or its zeros would take every triangle.
_FLOOR_SHARE = 0.02


class Mesh(NamedTuple):
    """Room for the work. Each of `points` has a, b, the function's range there, and a range that allows for the
    curvature of the triangles round it: a plane that clears the latter at every point clears the function."""

    corners: Floats
    clipped: Floats
    points: Floats
    triangles: Integers
    errors: Floats
    slopes: Floats
    pair: Floats
    results: Floats
    rows: Floats
    limits: Floats
    scales: Floats
    aim: Floats
    best: Floats
    simplex: Simplex


def mesh_for(graph: Graph) -> Mesh:
    most = MOST_TRIANGLES + _MOST_CORNERS
    return Mesh(
        np.zeros((_MOST_CORNERS, 2)),
        np.zeros((_MOST_CORNERS, 2)),
        np.zeros((most, 6)),
        np.zeros((most, 4), dtype=np.int64),
        np.zeros((most, 5)),
        np.zeros((2, 2)),
        np.zeros((2, 2)),
        np.zeros((len(graph.tape.code) + 1, 2)),
        np.zeros((most + 6, 3)),
        np.zeros(most + 6),
        np.ones(most + 6),
        np.zeros(3),
        np.zeros(3),
        room_for(3),
    )


@in_place
def polygon(directions: Floats, limits: Floats, count: int, mesh: Mesh) -> int:
    """The corners of direction·z <= limit, and their number. The first four directions are a, -a, b and -b."""
    corners = mesh.corners
    size = 4
    for corner in range(4):
        corners[corner, 0] = limits[0] if corner in (1, 2) else -limits[1]
        corners[corner, 1] = limits[2] if corner >= 2 else -limits[3]
    if -limits[1] > limits[0] or -limits[3] > limits[2]:
        return 0
    if count <= 4:
        return 2 if limits[2] == -limits[3] else 4
    largest_a, largest_b = max(abs(limits[0]), abs(limits[1])), max(abs(limits[2]), abs(limits[3]))
    for index in range(4, count):
        a, b = directions[index, 0], directions[index, 1]
        # Cutting a little wide keeps the true polygon inside, however the corners round.
        limit = limits[index] + 1e-13 * (abs(a) * largest_a + abs(b) * largest_b)
        kept = 0
        if not limit < np.inf:
            continue
        for corner in range(size):
            following = (corner + 1) % size
            here = a * corners[corner, 0] + b * corners[corner, 1] - limit
            there = a * corners[following, 0] + b * corners[following, 1] - limit
            if here <= 0:
                mesh.clipped[kept, 0], mesh.clipped[kept, 1] = corners[corner, 0], corners[corner, 1]
                kept += 1
            if (here <= 0) != (there <= 0):
                for axis in range(2):
                    mesh.clipped[kept, axis] = corners[corner, axis] + here / (here - there) * (
                        corners[following, axis] - corners[corner, axis]
                    )
                kept += 1
        if kept > _MOST_CORNERS // 2:
            break
        size = kept
        for corner in range(size):
            corners[corner, 0], corners[corner, 1] = mesh.clipped[corner, 0], mesh.clipped[corner, 1]
    return size


@in_place
def _add_point(
    graph: Graph, term: int, mesh: Mesh, index: int, a: float, b: float, blur_a: float, blur_b: float
) -> None:
    """The function is bounded on a speck round the point, which covers the cracks that rounding leaves in the mesh."""
    mesh.pair[0, 0] = a - blur_a
    mesh.pair[0, 1] = a + blur_a
    mesh.pair[1, 0] = b - blur_b
    mesh.pair[1, 1] = b + blur_b
    run(
        graph.tape,
        graph.rows[term, BEGIN],
        max(graph.rows[term, VALUE], graph.rows[term, SLOPE_A], graph.rows[term, SLOPE_A + 1]) + 1,
        mesh.pair,
        mesh.results,
    )
    low, high = mesh.results[graph.rows[term, VALUE], 0], mesh.results[graph.rows[term, VALUE], 1]
    point = mesh.points[index]
    point[0] = a
    point[1] = b
    point[2] = low
    point[3] = high
    point[4] = low
    point[5] = high
    for axis in range(2):
        slope = mesh.results[graph.rows[term, SLOPE_A + axis], 0]
        if np.isfinite(slope):
            mesh.slopes[axis, 0], mesh.slopes[axis, 1] = (
                min(mesh.slopes[axis, 0], slope),
                max(mesh.slopes[axis, 1], slope),
            )


@in_place
def _assess(graph: Graph, term: int, mesh: Mesh, index: int, blur_a: float, blur_b: float, floor: float) -> None:
    """How far the function can lie below and above the flat triangle, and which side is best split."""
    points = mesh.points
    corners = mesh.triangles[index]
    errors = mesh.errors[index]
    pair = mesh.pair
    mesh.simplex.work[0] += _WORK_AN_OPERATION * (graph.rows[term, END] - graph.rows[term, BEGIN])
    p, q, r = points[corners[0]], points[corners[1]], points[corners[2]]
    pair[0, 0], pair[0, 1] = min(p[0], q[0], r[0]) - blur_a, max(p[0], q[0], r[0]) + blur_a
    pair[1, 0], pair[1, 1] = min(p[1], q[1], r[1]) - blur_b, max(p[1], q[1], r[1]) + blur_b
    smooth = run(graph.tape, graph.rows[term, BEGIN], graph.rows[term, END], pair, mesh.results)
    aa = mesh.results[graph.rows[term, CURVE_AA]]
    ab = mesh.results[graph.rows[term, CURVE_AA + 1]]
    bb = mesh.results[graph.rows[term, CURVE_AA + 2]]
    smooth = smooth and np.isfinite(aa[0] + aa[1] + ab[0] + ab[1] + bb[0] + bb[1])
    doubt_aa = (aa[1] - aa[0]) / 2 + 1e-14 * abs(aa[0])
    doubt_ab = (ab[1] - ab[0]) / 2 + 1e-14 * abs(ab[0])
    doubt_bb = (bb[1] - bb[0]) / 2 + 1e-14 * abs(bb[0])
    sags = bulges = 0.0
    longest = -1.0
    for side in range(3):
        start, end = points[corners[side]], points[corners[(side + 1) % 3]]
        da, db = end[0] - start[0], end[1] - start[1]
        bend = ((aa[0] + aa[1]) * da * da + 2 * (ab[0] + ab[1]) * da * db + (bb[0] + bb[1]) * db * db) / 2
        length = (da / (blur_a + 1e-300)) ** 2 + (db / (blur_b + 1e-300)) ** 2
        if smooth:
            sags, bulges = max(sags, bend), max(bulges, -bend)
            length = abs(bend) + doubt_aa * da * da + 2 * doubt_ab * abs(da * db) + doubt_bb * db * db
        if length > longest:
            longest, corners[3] = length, side
    # With weights w on the corners, the gap is half the sum of w_i w_j e'He over the sides e, and those weights sum to
    # at most 1/3.
    wide_a, wide_b = pair[0, 1] - pair[0, 0], pair[1, 1] - pair[1, 0]
    doubt = (doubt_aa * wide_a**2 + 2 * doubt_ab * wide_a * wide_b + doubt_bb * wide_b**2) / 8
    below, above = (1.000001 * (sags / 6 + doubt), 1.000001 * (bulges / 6 + doubt)) if smooth else (np.inf, np.inf)
    low, high = mesh.results[graph.rows[term, VALUE], 0], mesh.results[graph.rows[term, VALUE], 1]
    # Where the plain range is the better bound, it stands in for the values at the corners.
    flat = not below + above < high - low
    errors[0], errors[1], errors[2], errors[3] = (np.inf, np.inf, low, high) if flat else (below, above, low, high)
    errors[4] = min(below + above, high - low) / (max(abs(p[2]), abs(q[2]), abs(r[2])) + floor)
    errors[4] = errors[4] if errors[4] < np.inf else 1e300


@in_place
def sample_corners(graph: Graph, term: int, mesh: Mesh, corners: int) -> tuple[float, float, float]:
    """Start the points with the polygon's corners. Gives the specks' size, and a value small beside the function's."""
    blur_a = blur_b = floor = 0.0
    for corner in range(corners):
        blur_a = max(blur_a, 1e-14 * abs(mesh.corners[corner, 0]))
        blur_b = max(blur_b, 1e-14 * abs(mesh.corners[corner, 1]))
    for axis in range(2):
        mesh.slopes[axis, 0], mesh.slopes[axis, 1] = np.inf, -np.inf
    for corner in range(corners):
        _add_point(graph, term, mesh, corner, mesh.corners[corner, 0], mesh.corners[corner, 1], blur_a, blur_b)
        floor = max(floor, _FLOOR_SHARE * abs(mesh.points[corner, 2]), 1e-300)
    return blur_a, blur_b, floor


@in_place
def sample(graph: Graph, term: int, mesh: Mesh, corners: int, budget: int) -> int:
    """Cover the polygon with up to `budget` triangles, smallest where the function needs it. Gives the points'
    count."""
    blur_a, blur_b, floor = sample_corners(graph, term, mesh, corners)
    count = corners
    triangles = max(corners - 2, 1)
    for index in range(triangles):
        # A strip, not a fan, so that no triangle need be longer than the polygon is wide.
        near, far = (index + 1) // 2, corners - 1 - index // 2
        mesh.triangles[index, 0], mesh.triangles[index, 1] = near, far
        following = far - 1 if index % 2 else near + 1
        mesh.triangles[index, 2] = far if corners <= 2 else following
        _assess(graph, term, mesh, index, blur_a, blur_b, floor)
    while triangles < budget:
        worst = 0.0
        before = triangles
        for index in range(before):
            worst = max(worst, mesh.errors[index, 4])
        if worst < _NEGLIGIBLE_ERROR:
            break
        for index in range(before):
            if triangles < budget and mesh.errors[index, 4] >= _SPLIT_SHARE * worst:
                side = mesh.triangles[index, 3]
                start = mesh.triangles[index, side]
                end = mesh.triangles[index, (side + 1) % 3]
                other = mesh.triangles[index, (side + 2) % 3]
                a = (mesh.points[start, 0] + mesh.points[end, 0]) / 2
                b = (mesh.points[start, 1] + mesh.points[end, 1]) / 2
                _add_point(graph, term, mesh, count, a, b, blur_a, blur_b)
                for child, kept in ((index, start), (triangles, end)):
                    mesh.triangles[child, 0], mesh.triangles[child, 1] = kept, count
                    mesh.triangles[child, 2] = count if other in (start, end) else other
                    _assess(graph, term, mesh, child, blur_a, blur_b, floor)
                count, triangles = count + 1, triangles + 1
    for index in range(triangles):
        errors = mesh.errors[index]
        for corner in range(3):
            point = mesh.points[mesh.triangles[index, corner]]
            point[4] = min(point[4], point[2] - errors[0] if errors[0] < np.inf else errors[2])
            point[5] = max(point[5], point[3] + errors[1] if errors[1] < np.inf else errors[3])
    return count


@in_place
def fit_planes(
    mesh: Mesh, count: int, targets: Floats, wanted: int, skipped: int, planes: Floats, extent: Floats
) -> float:
    """Fill `planes` (below or above, target, 3) with those tightest at the targets, as slopes in a and b and an offset.

    The side `skipped` is left as it is. `extent` gets the ranges of a, b and the function at the points. Returns the
    furthest that any plane is from a point.
    """
    points = mesh.points
    for axis in range(3):
        extent[axis, 0], extent[axis, 1] = np.inf, -np.inf
        for index in range(count):
            extent[axis, 0] = min(extent[axis, 0], points[index, axis if axis < 2 else 4])
            extent[axis, 1] = max(extent[axis, 1], points[index, axis if axis < 2 else 5])
    extent[2, 0], extent[2, 1] = extent[2, 0] - 1e-15 * abs(extent[2, 0]), extent[2, 1] + 1e-15 * abs(extent[2, 1])
    height = extent[2, 1] - extent[2, 0] + 1e-300
    if not height < np.inf:
        return np.inf
    a0, b0 = (extent[0, 0] + extent[0, 1]) / 2, (extent[1, 0] + extent[1, 1]) / 2
    wide_a, wide_b = (extent[0, 1] - a0) or 1.0, (extent[1, 1] - b0) or 1.0
    furthest = 0.0
    for side in range(2):
        if side == skipped:
            continue
        sign = 2.0 * side - 1
        _pose(mesh, count, side, extent, a0, b0, wide_a, wide_b, height)
        for target in range(wanted):
            mesh.aim[0] = (a0 - targets[target, 0]) / wide_a
            mesh.aim[1] = (b0 - targets[target, 1]) / wide_b
            mesh.aim[2] = -1.0
            maximise(mesh.rows, mesh.limits, mesh.scales, count + 6, mesh.aim, mesh.best, mesh.simplex)
            slope_a, slope_b = sign * mesh.best[0] * height / wide_a, sign * mesh.best[1] * height / wide_b
            slope_a, slope_b = (slope_a, slope_b) if np.isfinite(slope_a + slope_b) else (0.0, 0.0)
            lowest = np.inf
            highest = -np.inf
            size = 0.0
            for index in range(count):
                along_a, along_b = slope_a * points[index, 0], slope_b * points[index, 1]
                lowest = min(lowest, points[index, 4] - along_a - along_b)
                highest = max(highest, points[index, 5] - along_a - along_b)
                size = max(size, abs(along_a) + abs(along_b) + abs(points[index, 4]) + abs(points[index, 5]))
            plane = planes[side, target]
            plane[0] = slope_a
            plane[1] = slope_b
            plane[2] = (highest if side else lowest) + sign * 1e-13 * size
            furthest = max(furthest, highest - lowest + 1e-12 * size)
    return furthest


@in_place
def _pose(
    mesh: Mesh, count: int, side: int, extent: Floats, a0: float, b0: float, wide_a: float, wide_b: float, height: float
) -> None:
    """The linear programme for a plane over the points, with all scaled to unit size and, for one below, turned over.

    Slopes are kept near the function's own, or a thin polygon would allow absurd ones across it.
    """
    sign = 2.0 * side - 1
    rows = mesh.rows
    limits = mesh.limits
    for row in range(6):
        outward = 1.0 if row < 3 else -1.0
        for axis in range(3):
            rows[row, axis] = outward if axis == row % 3 else 0.0
    for axis in range(2):
        scale = sign * (wide_b if axis else wide_a) / height
        one, other = (
            (mesh.slopes[axis, 0] * scale, mesh.slopes[axis, 1] * scale)
            if mesh.slopes[axis, 0] <= mesh.slopes[axis, 1]
            else (0.0, 0.0)
        )
        spare = 0.25 * abs(one - other) + 1e-3
        flat = extent[axis, 0] == extent[axis, 1] and mesh.slopes[axis, 0] == 0 == mesh.slopes[axis, 1]
        limits[axis], limits[3 + axis] = (
            (0.0, 0.0) if flat else (min(max(one, other) + spare, 1e6), min(spare - min(one, other), 1e6))
        )
    limits[2] = limits[5] = 2 + max(abs(limits[0]), abs(limits[3])) + max(abs(limits[1]), abs(limits[4]))
    for index in range(count):
        row = rows[6 + index]
        row[0] = (a0 - mesh.points[index, 0]) / wide_a
        row[1] = (b0 - mesh.points[index, 1]) / wide_b
        row[2] = -1.0
        limits[6 + index] = -sign * (mesh.points[index, 4 + side] - extent[2, 0]) / height
