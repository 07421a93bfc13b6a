"""The reachable set as pieces, each with its own tube, which are cut afresh from time to time.

One tube must relax the model over the whole convex hull of the set. Small pieces keep the planes close to it.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from contagio.base.arrays import Floats
from contagio.reach.costate import ORDER, Origin, Tube
from contagio.reach.envelopes import mesh_for
from contagio.reach.graph import Graph
from contagio.reach.polytopes import highest_on, room_for
from contagio.reach.stepping import ADVANCE, BOUND_DIRECTIONS, BOUND_OUTPUTS, DIRECTIONS, Front, carry_out, slots

# A tube's end is wrapped in so many rounds of new faces, with so many passes to tighten the bound on each.
_ROUNDS = 8
_PASSES = 8
# A hull's facets multiply with its dimensions. Beyond these, random normals stand in for it.
_HULL_DIMENSIONS = 5
_MOST_FACETS = 1000
# A face that could cut off less than this, in units of the points' spread, is not worth a bound.
_LEAST_ROOM = 1e-3
# Two normals are always unlike enough if their cosine is this far below 1.
_UNLIKE = 0.02
# A cell whose points span less than this share of the whole is not cut again.
_SMALLEST_CELL = 1e-3
_UNUSED = np.empty((0, 0))


@dataclass(frozen=True)
class Polytope:
    """rows·x <= limits. The first rows are each state and then minus each, and `scales` are one over the widths."""

    rows: Floats
    limits: Floats
    scales: Floats

    @staticmethod
    def of(box: Floats) -> "Polytope":
        widths = np.ptp(box, axis=1) + 1e-9 * np.abs(box).max(axis=1) + 1e-100
        return Polytope(
            np.vstack([np.eye(len(box)), -np.eye(len(box))]),
            np.concatenate([box[:, 1], -box[:, 0]]),
            np.tile(1 / widths, 2),
        )

    def highest(self, aims: Floats) -> Floats:
        return highest_on(self.rows, self.limits, self.scales, np.ascontiguousarray(aims), room_for(aims.shape[1]))

    def with_faces(self, rows: Floats, limits: Floats, scales: Floats) -> "Polytope":
        return Polytope(np.vstack([self.rows, rows]), np.append(self.limits, limits), np.append(self.scales, scales))

    def cut(self, rows: Floats, limits: Floats) -> "Polytope | None":
        """The part that also meets these limits, or None if there is surely none."""
        found = self
        for row, limit in zip(rows, limits, strict=True):
            lowest, highest = found.highest(np.array([-row, row])) * (-1, 1)
            if lowest > limit:
                return None
            if highest > limit:
                found = found.with_faces(row, limit, 1 / (highest - lowest + 1e-9 * abs(highest) + 1e-100))
        return found


class Piece:
    """The solutions that begin in these polytopes, over steps of these lengths."""

    def __init__(self, graph: Graph, parts: Sequence[Polytope], lengths: Floats) -> None:
        n = graph.states
        terms = len(graph.coefficients)
        steps = len(lengths) + 1
        variables = n + 1 + terms
        most = max(len(part.rows) for part in parts)
        origin = Origin(
            np.zeros((len(parts), most, n)),
            np.zeros((len(parts), most)),
            np.zeros((len(parts), most)),
            np.array([len(part.rows) for part in parts], dtype=np.int64),
        )
        for index, part in enumerate(parts):
            count = len(part.rows)
            origin.rows[index, :count] = part.rows
            origin.limits[index, :count] = part.limits
            origin.scales[index, :count] = part.scales
        self.graph = graph
        self.tube = Tube(
            origin=origin,
            lengths=np.append(lengths, 0.0),
            planes=np.zeros((steps, terms, 2, DIRECTIONS + 1, 3)),
            choices=np.zeros((steps, terms), dtype=np.int64),
            gaps=np.zeros((steps, terms)),
            arguments=np.zeros((steps, terms, 2)),
            joined=np.zeros(terms, dtype=bool),
            boxes=np.zeros((steps, n, 2)),
            sizes=np.zeros((steps, n)),
            mixes=np.zeros((slots(graph), steps, terms, 2, 3)),
            sides=np.zeros((steps, terms), dtype=np.int64),
            series=np.zeros((ORDER + 2, n)),
            pulls=np.zeros((terms, ORDER + 1)),
            weights=np.zeros(variables),
            values=np.zeros(variables),
            middle=np.zeros(variables),
            costate=np.zeros(n),
            point=np.zeros(n),
            trial=np.zeros(n),
            room=room_for(n),
        )
        self.front = Front(
            box=np.zeros((n, 2)),
            ranges=np.ones((variables, 2)),
            magnitudes=np.zeros(variables),
            target=np.zeros(variables),
            aim=np.zeros(n + 1),
            directions=np.zeros((terms, DIRECTIONS, 2)),
            limits=np.zeros((terms, DIRECTIONS)),
            aims=np.zeros((terms, DIRECTIONS, n + 1)),
            at_start=np.zeros((terms, DIRECTIONS)),
            reached=np.zeros((terms, DIRECTIONS, 2)),
            targets=np.zeros((DIRECTIONS + 1, 2)),
            extent=np.zeros((3, 2)),
            mesh=mesh_for(graph),
        )

    @property
    def work(self) -> float:
        return float(self.tube.room.work[0] + self.front.mesh.simplex.work[0])

    def advance(self, step: int, coefficients: Floats, prior: Floats, triangles: int) -> int:
        return carry_out(ADVANCE, *self._parts, step, coefficients, prior, _UNUSED, triangles, _UNUSED)

    def bound_outputs(self, step: int, coefficients: Floats, prior: Floats, wanted: int, found: Floats) -> int:
        return carry_out(BOUND_OUTPUTS, *self._parts, step, coefficients, prior, _UNUSED, wanted, found)

    def supports(self, rows: Floats, passes: int) -> tuple[Floats, Floats]:
        """The bound on each row times the states at the tube's end, and the state where it is attained."""
        found = np.empty((len(rows), self.graph.states + 1))
        last = len(self.tube.lengths) - 1
        carry_out(BOUND_DIRECTIONS, *self._parts, last, _UNUSED, _UNUSED, np.ascontiguousarray(rows), passes, found)
        return found[:, -1], found[:, :-1]

    @property
    def _parts(self) -> tuple[Graph, Tube, Front]:
        return self.graph, self.tube, self.front

    def wrapped(self, prior: Floats, faces: int) -> Polytope | None:
        """A polytope of about so many faces round the end of the tube. None if it has no bounds.

        Faces are added where the hull of the points reached so far lies furthest inside it.
        """
        n = self.graph.states
        axes = np.vstack([np.eye(n), -np.eye(n)])
        limits, points = self.supports(axes, _PASSES)
        limits = np.minimum(limits, np.concatenate([prior[:, 1], -prior[:, 0]]))
        if not np.isfinite(limits).all():
            return None
        found = Polytope.of(np.column_stack([-limits[n:], limits[:n]]))
        for attempt in range(_ROUNDS if n > 1 else 0):
            stretch = _whitening(points, found.scales[:n])
            normals = axes if attempt < 2 else _loosest_normals(found, points, stretch, faces // (_ROUNDS - 2))
            if not len(normals):
                break
            limits, reached = self.supports(normals @ stretch, _PASSES)
            kept = np.isfinite(limits) & np.isfinite(reached).all(axis=1)
            found = found.with_faces(normals[kept] @ stretch, limits[kept], np.ones(kept.sum()))
            points = np.vstack([points, reached[kept]])
        return found


def _loosest_normals(outer: Polytope, points: Floats, stretch: Floats, count: int) -> Floats:
    """Normals of the points' hull, in whitened terms, that are unlike each other and have most room behind them."""
    from scipy.spatial import ConvexHull, QhullError  # It is slow to load, and many problems need no cuts.

    centre = points.mean(axis=0)
    n = points.shape[1]
    whitened = (points - centre) @ stretch.T
    normals = np.random.default_rng(len(points)).normal(size=(2 * count, n))
    if n <= _HULL_DIMENSIONS:
        with suppress(QhullError, ValueError):
            normals = ConvexHull(whitened, qhull_options="QJ").equations[:_MOST_FACETS, :-1]
    normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    rows = normals @ stretch
    room = outer.highest(rows) - rows @ centre - (whitened @ normals.T).max(axis=0)
    chosen: list[Floats] = []
    for index in np.argsort(-room):
        if len(chosen) == count or room[index] < _LEAST_ROOM:
            break
        if not chosen or (np.array(chosen) @ normals[index]).max() < 1 - min(_UNLIKE, room[index] ** 2 / 2):
            chosen.append(normals[index])
    return np.array(chosen)


def _whitening(points: Floats, scales: Floats) -> Floats:
    """Rows along which these points have unit spread and no correlation."""
    scaled = np.nan_to_num((points - points.mean(axis=0)) * scales, posinf=0, neginf=0).clip(-1e3, 1e3)
    variances, axes = np.linalg.eigh(scaled.T @ scaled / len(points))
    return (axes / np.sqrt(np.maximum(variances, 1e-12))).T * scales


def cells(points: Floats, rows: Floats, count: int) -> list[tuple[Floats, Floats]]:
    """Rows and limits of cells that fill all space, cut across the given rows so as to share out these points."""
    along = points @ rows.T
    low, high = along.min(axis=0), along.max(axis=0)
    # Near zero a small cell is needed for the same relative error.
    shift = np.where(low >= 0, 0.1 * high, 10 * (high - low) - low) + 1e-100
    measure = np.log(np.maximum(along + shift, 1e-100))
    measure = (measure - measure.min(axis=0)) / (np.ptp(measure, axis=0) + 1e-9)
    found = [(np.arange(len(points)), np.empty((0, points.shape[1])), np.empty(0))]
    while len(found) < count:
        extents = np.array([np.ptp(measure[members], axis=0) for members, _rows, _limits in found])
        index, axis = np.unravel_index(extents.argmax(), extents.shape)
        if extents[index, axis] < _SMALLEST_CELL:
            break
        members, own, limits = found.pop(index)
        limit = (
            np.sqrt(along[members, axis].min() + shift[axis]) * np.sqrt(along[members, axis].max() + shift[axis])
            - shift[axis]
        )
        for sign in (1, -1):
            inside = members[sign * along[members, axis] <= sign * limit]
            found.append(
                (
                    inside if inside.size else members[:1],
                    np.vstack([own, sign * rows[axis]]),
                    np.append(limits, sign * limit),
                )
            )
    return [(own, limits) for _members, own, limits in found]
