"""The reachable set at the end, seen in the plane of two outputs."""

from collections.abc import Sequence

import numpy as np

from contagio.model.expressions import Node
from contagio.reach.inclusion import Uncertainty
from contagio.reach.inner import Search
from contagio.reach.refinement import Refined
from contagio.reach.result import Projection

# Each slant gives the outline two more sides, and is one more output to bound.
_SLANTS = 6
# Enough attained points to show the shape without swelling the result.
_POINTS = 400
# An output that varies by less than this share of its size is constant, and the set has no shape.
_NO_SPREAD = 1e-9


def slanted_outputs(
    uncertainty: Uncertainty, pair: Sequence[Node], until: float, seed: int
) -> dict[tuple[float, float], Node]:
    """Weighted sums of the two outputs, by their weights, spread evenly round the shape that samples show."""
    points = Search(uncertainty, pair, np.array([0.0, until]), seed).end_points()
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < 3 or not (np.ptp(points, axis=0) > _NO_SPREAD * np.abs(points).max(axis=0)).all():
        return {}
    variances, axes = np.linalg.eigh(np.corrcoef(points.T))
    angles = np.pi * np.arange(_SLANTS) / _SLANTS
    weights = (
        np.column_stack([np.cos(angles), np.sin(angles)])
        @ (axes / np.sqrt(np.maximum(variances, 1e-6))).T
        / points.std(axis=0)
    )
    weights *= np.abs(points).max() / (np.abs(weights) @ np.abs(points).max(axis=0))[:, None]
    return {(a, b): pair[0] * a + pair[1] * b for a, b in weights.tolist()}


def projected(
    refined: Refined, names: tuple[str, str], outputs: list[int], slants: Sequence[tuple[float, float]]
) -> Projection:
    ranges = refined.outer[-1]
    points = refined.search.end_points()[:, outputs]
    attained = points[np.isfinite(points).all(axis=1)][:_POINTS].tolist()
    if not np.isfinite(ranges[outputs]).all():
        return Projection(names, None, attained)
    (left, right), (bottom, top) = ranges[outputs]
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    for weights, ends in zip(slants, ranges[len(ranges) - len(slants) :], strict=True):
        for sign, end in zip((-1, 1), ends, strict=True):
            if np.isfinite(end):
                excess = sign * (corners @ weights - end) - 1e-12 * (np.abs(corners) @ np.abs(weights)).max()
                kept = []
                for here, there, over, next_over in zip(
                    corners, np.roll(corners, -1, 0), excess, np.roll(excess, -1), strict=True
                ):
                    kept += [here] * bool(over <= 0)
                    kept += (
                        [here + over / (over - next_over) * (there - here)] if (over <= 0) != (next_over <= 0) else []
                    )
                corners = np.array(kept)
    return Projection(names, corners.tolist(), attained)
