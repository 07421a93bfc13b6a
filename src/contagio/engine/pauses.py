"""Where a run in leaps or fixed steps must pause, so that it does not pass over a brief rise in a rate.

The model is solved accurately. A span is split until its rates at the middle account for the people who move in it.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from contagio.base.arrays import Flags, Floats
from contagio.engine.outputs import evaluate_outputs
from contagio.engine.solver import Solver
from contagio.model.expressions import TIME, Node, names
from contagio.model.structure import Structure

# A span may be wrong by this share of those who move in it.
_SHARE_WRONG = 3e-3
_RTOL = 1e-6
# Each round halves the spans that are wrong. There are limits, so that a rate that never smooths out still ends.
_MOST_ROUNDS = 30
_MOST_NUMBERS = 2_000_000
_MOST_SPANS = 50_000


def pauses(structure: Structure, rates: Sequence[Node], times: Floats, longest: float, negligible: float) -> Floats:
    """Besides the output `times` and the rates' jumps, for a run that looks at its rates once in `longest`.

    An error of a `negligible` number of people calls for none.
    """
    solver = Solver(structure, times, rates)
    most = min(_MOST_NUMBERS // len(solver.system.roots), _MOST_SPANS)
    edges = evenly_split(np.union1d(0.0, solver.timeline().stops), max(longest, 2 * times[-1] / most))
    found = np.empty(0)
    for _round in range(_MOST_ROUNDS):
        middles = (edges[:-1] + edges[1:]) / 2
        wrong = _are_wrong(structure, rates, edges, middles, negligible)
        if not wrong.any() or len(edges) > most:
            break
        found = np.union1d(found, [edges[:-1][wrong], middles[wrong], edges[1:][wrong]])
        edges = np.union1d(edges, middles[wrong])
    return found[(found > 0) & (found < times[-1])]


def changes_with_time(structure: Structure, rates: Iterable[Node]) -> bool:
    return any(name == TIME.name or name in structure.schedules for name in names(*rates))


def evenly_split(stops: Floats, longest: float) -> Floats:
    counts = np.ceil(np.diff(stops) / longest - 1e-9).clip(1)
    marks = np.append(0, np.cumsum(counts))
    return np.unique(np.interp(np.arange(marks[-1] + 1), marks, stops))


def _are_wrong(structure: Structure, rates: Sequence[Node], edges: Floats, middles: Floats, negligible: float) -> Flags:
    """None is, if the model cannot be solved."""
    times = np.union1d(edges, middles)
    states = len(structure.initial)
    solved = Solver(structure, times, rates, rtol=_RTOL).run_many({}, 1).values
    moved = np.add.reduceat(solved[0, 1:, states:], np.searchsorted(times, edges[:-1]))
    at_middles = evaluate_outputs(structure, rates, middles, solved[:, np.searchsorted(times, middles), :states])[0]
    error = np.abs(at_middles * np.diff(edges)[:, None] - moved)
    return np.asarray((error > _SHARE_WRONG * np.abs(moved) + negligible).any(axis=1))
