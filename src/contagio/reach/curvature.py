"""Functions that are proved convex or concave, for which no mesh is needed.

Their tangents bound them exactly on one side, and the polygon's corners on the other.
"""

import numpy as np

from contagio.base.arrays import Floats
from contagio.engine.native import in_place
from contagio.reach.envelopes import Mesh
from contagio.reach.graph import BEGIN, CURVE_AA, END, SLOPE_A, VALUE, Graph
from contagio.reach.intervals import run, times

# Curvature is bounded on so many slices of the domain, since intervals over the whole of it can hide its sign.
_CELLS = 12


@in_place
def domain(graph: Graph, term: int, mesh: Mesh, corners: int) -> tuple[bool, float, float, float, float]:
    """Whether the function is taken on a cone, and ranges of a and b: a box round the polygon, or the cone's section
    at b = 1. A function of degree one bends only across its rays, so its section says all."""
    cone = graph.homogeneous[term]
    for corner in range(corners):
        cone = cone and mesh.corners[corner, 1] > 0
    a_low = b_low = np.inf
    a_high = b_high = -np.inf
    for corner in range(corners):
        a, b = (
            (mesh.corners[corner, 0] / mesh.corners[corner, 1], 1.0)
            if cone
            else (mesh.corners[corner, 0], mesh.corners[corner, 1])
        )
        a_low = min(a_low, a - 1e-13 * abs(a))
        a_high = max(a_high, a + 1e-13 * abs(a))
        b_low = min(b_low, b)
        b_high = max(b_high, b)
    return cone, a_low, a_high, b_low, b_high


@in_place
def bend(graph: Graph, term: int, mesh: Mesh, corners: int) -> int:
    """1 if the function is convex throughout its domain, -1 if it is concave, and 0 if that is not proved."""
    cone, a_low, a_high, b_low, b_high = domain(graph, term, mesh, corners)
    pair = mesh.pair
    results = mesh.results
    rows = graph.rows[term]
    convex = concave = True
    for cell in range(_CELLS):
        pair[0, 0] = a_low + (a_high - a_low) * cell / _CELLS
        pair[0, 1] = a_low + (a_high - a_low) * (cell + 1) / _CELLS
        pair[0, 1] = a_high if cell == _CELLS - 1 else pair[0, 1]
        pair[1, 0], pair[1, 1] = b_low, b_high
        smooth = run(graph.tape, rows[BEGIN], rows[END], pair, results)
        aa, ab, bb = results[rows[CURVE_AA]], results[rows[CURVE_AA + 1]], results[rows[CURVE_AA + 2]]
        definite = cone or times(aa[0], aa[1], bb[0], bb[1])[0] >= times(ab[0], ab[1], ab[0], ab[1])[1]
        convex = convex and aa[0] >= 0 and (cone or bb[0] >= 0)
        concave = concave and aa[1] <= 0 and (cone or bb[1] <= 0)
        if not (
            smooth
            and definite
            and (convex or concave)
            and np.isfinite(results[rows[VALUE], 0] + results[rows[VALUE], 1] + aa[0] + aa[1])
        ):
            return 0
    return 1 if convex else -1


@in_place
def fit_tangents(
    graph: Graph, term: int, mesh: Mesh, corners: int, targets: Floats, wanted: int, sign: float, planes: Floats
) -> float:
    """Fill `planes` with tangents, above the function if `sign` is 1. Returns the furthest that any is from it."""
    cone, a_low, a_high, b_low, b_high = domain(graph, term, mesh, corners)
    pair = mesh.pair
    results = mesh.results
    rows = graph.rows[term]
    furthest = 0.0
    for target in range(wanted):
        a = targets[target, 0]
        b = min(max(targets[target, 1], b_low), b_high)
        if cone:
            share = 0.5 if target == 0 else (target - 1) / (wanted - 2)
            a = a_low * (a_high / a_low) ** share if a_low > 0 else a_low + share * (a_high - a_low)
        a = min(max(a, a_low), a_high)
        pair[0, 0] = a
        pair[0, 1] = a
        pair[1, 0] = b
        pair[1, 1] = b
        run(graph.tape, rows[BEGIN], rows[END], pair, results)
        along_a, along_b, value = results[rows[SLOPE_A]], results[rows[SLOPE_A + 1]], results[rows[VALUE]]
        offset = (value[1] if sign > 0 else value[0]) - along_a[0] * a - along_b[0] * b
        pad = 0.0
        for corner in range(corners):
            reach_a, reach_b = abs(mesh.corners[corner, 0]) + abs(a), abs(mesh.corners[corner, 1]) + abs(b)
            doubt = (along_a[1] - along_a[0]) * reach_a + (along_b[1] - along_b[0]) * reach_b
            pad = max(pad, 2 * doubt + 1e-13 * (abs(along_a[0]) * reach_a + abs(along_b[0]) * reach_b + abs(value[0])))
        planes[target, 0] = along_a[0]
        planes[target, 1] = along_b[0]
        planes[target, 2] = offset + sign * pad
        for corner in range(corners):
            point = mesh.points[corner]
            gap = (
                sign
                * (
                    along_a[0] * point[0]
                    + along_b[0] * point[1]
                    + planes[target, 2]
                    - (point[2] if sign > 0 else point[3])
                )
                + pad
            )
            furthest = max(furthest, gap) if gap < np.inf else np.inf
    return furthest
