"""The highest value that an expression takes along a run, wherever it lies between the first times looked at.

Intervals are split until nothing changes much within one, and then more finely round each top that may be highest.
"""

from collections.abc import Sequence

import numpy as np

from contagio.base.arrays import Flags, Floats
from contagio.engine.bands import edges_of_bands, may_hide_a_band
from contagio.engine.outputs import evaluate_outputs
from contagio.engine.solver import Solver
from contagio.engine.system import Lanes
from contagio.engine.timeline import Timeline
from contagio.model.expressions import Node
from contagio.model.structure import Structure

# Runs in a batch share their times. A batch is small if its runs jump at different times, and large otherwise.
_RUNS_APART = 16
_RUNS_TOGETHER = 256
# Splitting starts from so many intervals, and has limits so that a run that never smooths out still ends.
_FIRST_INTERVALS = 48
_MOST_ROUNDS = 14
_MOST_TIMES = 10_000
# Uneven, so that no cycle keeps in step with the times.
_SPLITS = np.array([0.23, 0.52, 0.74])
# An interval hides nothing if every compartment changes in it by less than this share of its range.
_SMALL_CHANGE = 0.1


def peaks_of(structure: Structure, expressions: Sequence[Node], until: float, lanes: Lanes, rtol: float) -> Floats:
    """(runs, expressions), with NaN for a run that failed."""
    runs = len(next(iter(lanes.values())))
    whole = Solver(structure, np.array([until]), expressions)
    regular = until * np.linspace(0, 1, _FIRST_INTERVALS + 1) ** 1.5

    def part(first: int, size: int) -> tuple[Lanes, list[Timeline]]:
        own = {name: row[first : first + size] for name, row in lanes.items()}
        return own, whole.timelines(own, min(size, runs - first))

    # Runs whose jumps differ are solved one by one anyway, and gain nothing from one another's times.
    edges = edges_of_bands(expressions, structure.initial)
    size = _RUNS_TOGETHER if len(part(0, _RUNS_APART)[1]) == 1 and not edges else _RUNS_APART
    found = []
    for first in range(0, runs, size):
        own, lines = part(first, size)
        times = np.unique(np.concatenate([regular, *(np.append(line.stops, line.middles) for line in lines)]))
        found.append(_peaks(structure, expressions, edges, times, own, rtol))
    return np.vstack(found)


def _peaks(
    structure: Structure, expressions: Sequence[Node], edges: Sequence[Node], times: Floats, lanes: Lanes, rtol: float
) -> Floats:
    runs = len(next(iter(lanes.values())))
    known = {name: row[:, None] for name, row in lanes.items()}
    # What comes after the last interval that was split need not be solved again.
    settled: Floats = np.empty((runs, 0, len(structure.initial)))
    for _round in range(_MOST_ROUNDS):
        solver = Solver(structure, times[: len(times) - settled.shape[1]], rtol=rtol)
        states = np.concatenate([solver.run_many(lanes, runs).values, settled], axis=1)
        values = evaluate_outputs(structure, expressions, times, states, known)
        found, unresolved = _tops(times, values, flatness=10 * rtol**0.5)
        unresolved |= may_hide_a_band(structure, edges, times, states, known)
        chosen = np.flatnonzero(unresolved | _change_much(states, rtol) | _change_much(values, rtol))
        if not chosen.size or len(times) > _MOST_TIMES:
            break
        settled = states[:, chosen[-1] + 1 :]
        times = np.union1d(times, times[chosen, None] + np.diff(times)[chosen, None] * _SPLITS)
    return found


def _change_much(courses: Floats, rtol: float) -> Flags:
    highest, lowest = courses.max(axis=1, keepdims=True), courses.min(axis=1, keepdims=True)
    solver_error = 1e3 * rtol * np.maximum(highest, -lowest) + 1e-12
    return np.asarray(
        (np.abs(np.diff(courses, axis=1)) > _SMALL_CHANGE * (highest - lowest) + solver_error).any(axis=(0, 2))
    )


def _tops(times: Floats, values: Floats, flatness: float) -> tuple[Floats, Flags]:
    """The highest values, by a parabola through each top that is flat enough, and the intervals round the others."""
    seen = values.max(axis=1)
    spread = np.ptp(values, axis=1)
    padded = np.pad(values, ((0, 0), (1, 1), (0, 0)), mode="reflect")
    run, at, output = np.nonzero((values > padded[:, :-2]) & (values >= padded[:, 2:]))
    widths = np.pad(np.diff(times), 1, mode="edge")
    top = values[run, at, output]
    before = widths[at]
    after = widths[at + 1]
    rise, fall = (top - padded[run, at, output]) / before, (top - padded[run, at + 2, output]) / after
    # A concave top lies under each neighbouring chord, carried on.
    headroom = np.maximum(rise * after, fall * before)
    is_flat = headroom <= flatness * spread[run, output]
    is_inside = (at > 0) & (at < len(times) - 1)
    slope, bend = (rise * after - fall * before) / (before + after), (rise + fall) / (before + after)
    found = seen.copy()
    np.maximum.at(found, (run, output), top + (is_flat & is_inside) * slope**2 / (4 * bend + 1e-300))
    contested = at[~is_flat & (top + headroom >= seen[run, output])]
    unresolved = np.zeros(len(times) + 1, dtype=bool)
    unresolved[contested] = unresolved[contested + 1] = True
    return found, unresolved[1:-1]
