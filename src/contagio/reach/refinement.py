"""Closing the gap between what is attained and what is proved, until it is small enough or the work is spent."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.model.expressions import Node
from contagio.reach.deadline import Deadline
from contagio.reach.gaps import gaps
from contagio.reach.inclusion import Uncertainty
from contagio.reach.inner import Search
from contagio.reach.outer import Fineness, Prover, intersection
from contagio.reach.warming import warm_up

# How far an accurate run may stray from the true solution.
_SOLVER_ERROR = 1e-8
# Tubes are not tried on a model so stiff or so large that even the first would take too long.
_MOST_STEPS = 20_000
_MOST_TERMS = 400
# With more states than this, an affordable number of pieces would leave each nearly as wide as the whole.
_CUT_DIMENSIONS = 5
# The fewest steps, the factor on the steps that stiffness asks for, and the pieces. Each level is some three to six
# times the work of the last.
_CUT_LEVELS = ((200, 1, 5), (280, 1, 27), (600, 1.7, 40), (1000, 2.5, 60), (1600, 4, 100), (2700, 6, 160))
# Below this gap, a third of the second level's pieces may be enough, and are tried first.
_NEARLY_THERE = 0.15
# Below this gap, more steps alone may be enough, and are tried before any cutting.
_CLOSE_WITHOUT_CUTS = 0.1
# A level that had to be made coarser is not worth its work unless it is still this much finer than the last.
_LEAST_REFINEMENT = 1.3
# The first tube's steps must be short beside the fastest rate, or no box can be shown to hold a step.
_STEPS_A_TIME_CONSTANT = 1.8
_FEWEST_STEPS = 70
# Without cuts, the second tube has three times the steps of a short first one, and half as many again as a long one.
_SHORT_TUBE = 130
_FEWEST_IN_A_LONG_TUBE = 400
# The first level cuts the set afresh this many times, and each later one once more.
_FIRST_CUTS = 8
# A large model's range of starting values is cut into four times the pieces at each of this many levels.
_START_LEVELS = 3
# A step costs a fixed part, and a part for each step since the last cut, up to a most. Both are in the latter's unit.
_WORK_A_STEP = 150
_MOST_STEPS_BACK = 400
# The work allowed for each of --seconds. Two ordinary cores do one and a half to three times as much.
_WORK_A_SECOND = 0.9e9
_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Refined:
    """`outer` is (times, outputs, 2), like the search's inner ranges.

    The clock may have `cut_short` the work, and a method that `failed` proved nothing.
    """

    search: Search
    outer: Floats
    judged: int
    cut_short: bool
    failed: bool

    @property
    def gap(self) -> float:
        return _widest_gap(self.search, self.outer, self.judged)


def refine(
    uncertainty: Uncertainty,
    outputs: Sequence[Node],
    judged: int,
    regular: int,
    times: Floats,
    tolerance: float,
    seconds: float,
    seed: int,
    workers: int | None,
) -> Refined:
    """The gap is that of the first `judged` outputs. Those past `regular` are wanted only at the last time."""
    warm_up(workers)
    announce(_("Searching for the extreme histories"))
    search = Search(uncertainty, outputs, times, seed)
    prover = Prover(uncertainty, outputs, regular, times)
    searching, deadline = Deadline(seconds / 2), Deadline(seconds)
    search.improve(regular, searching, workers)
    announce(_("Proving simple bounds"))
    simple = Deadline(max(seconds / 4, 1))
    outer = np.full(search.ranges.shape, np.inf) * (-1, 1)
    failed = False

    def gap() -> float:
        return _widest_gap(search, outer, judged)

    try:
        outer = prover.by_inequalities(search.fastest, simple)
        for fineness in _affordable(prover, _levels(prover, search.fastest * times[-1], gap), seconds * _WORK_A_SECOND):
            if gap() <= tolerance or deadline.has_passed():
                break
            announce(
                _(
                    "Tightening the bounds, with {steps:count} steps and {pieces} pieces",
                    steps=fineness.steps,
                    pieces=fineness.pieces,
                )
            )
            outer = intersection(outer, prover.by_tubes(fineness, search.cloud, deadline, workers))
    except Exception:  # What was proved before the failure still stands.
        _LOG.debug("A method of bounding failed.", exc_info=True)
        failed = True
    return Refined(search, outer, judged, any(limit.was_met for limit in (searching, simple, deadline)), failed)


def _widest_gap(search: Search, outer: Floats, judged: int) -> float:
    return float(gaps(search.ranges[:, :judged], outer[:, :judged]).max())


def _affordable(prover: Prover, levels: Iterator[Fineness], allowed: float) -> Iterator[Fineness]:
    """The levels that the work allowed will pay for, judged by what the last one took."""
    pace = 0.0
    last = Fineness(0)
    for wanted in levels:
        share = (allowed - prover.work) / (pace * _work(wanted)) if pace else 1.0
        fineness = wanted if share >= 1 else _coarser(wanted, share)
        if fineness.steps * fineness.pieces < _LEAST_REFINEMENT * last.steps * last.pieces and share < 1:
            return
        before = prover.work
        yield fineness
        pace = (prover.work - before) / _work(fineness)
        last = fineness
        if share < 1:
            return


def _coarser(fineness: Fineness, share: float) -> Fineness:
    if fineness.pieces > 1:
        return replace(fineness, pieces=int(fineness.pieces * max(share, 0)))
    return replace(fineness, steps=int(fineness.steps * max(share, 0) ** 0.5))


def _work(fineness: Fineness) -> float:
    between_cuts = fineness.steps / (fineness.cuts + 1)
    return fineness.pieces * fineness.steps * (_WORK_A_STEP + min(between_cuts, _MOST_STEPS_BACK))


def _levels(prover: Prover, speed: float, gap: Callable[[], float]) -> Iterator[Fineness]:
    graph = prover.tight.graph
    steps = int(max(_FEWEST_STEPS, _STEPS_A_TIME_CONSTANT * speed))
    if steps > _MOST_STEPS or len(graph.coefficients) > _MOST_TERMS:
        return
    yield Fineness(steps)
    is_worth_cutting = graph.states <= _CUT_DIMENSIONS and len(prover.tight.nonlinear) > 0
    if gap() < _CLOSE_WITHOUT_CUTS or not is_worth_cutting:
        yield Fineness(3 * steps if steps <= _SHORT_TUBE else max(steps * 3 // 2, _FEWEST_IN_A_LONG_TUBE))
    yield from _levels_with_cuts(steps, gap) if is_worth_cutting else _levels_without_cuts(prover, steps)


def _levels_with_cuts(steps: int, gap: Callable[[], float]) -> Iterator[Fineness]:
    for cuts, (least, factor, pieces) in enumerate(_CUT_LEVELS, _FIRST_CUTS):
        if cuts == _FIRST_CUTS + 1 and gap() < _NEARLY_THERE:
            yield Fineness(max(steps, least), pieces // 3, cuts)
        yield Fineness(max(int(factor * steps), least), pieces, cuts)


def _levels_without_cuts(prover: Prover, steps: int) -> Iterator[Fineness]:
    """The starting values are split first, if they are uncertain. Then the steps double."""
    splits = _START_LEVELS if prover.uncertain_start else 0
    for level in range(1, splits + 1):
        yield Fineness(steps, 4**level)
    for level in range(1, len(_CUT_LEVELS) - splits + 1):
        yield Fineness(3 * steps * 2**level)


def first_escape(inner: Floats, outer: Floats, times: Floats) -> float | None:
    """The first time at which a computed solution lies outside the bounds."""
    sizes = np.abs(np.nan_to_num(inner, posinf=0, neginf=0))
    allowed = _SOLVER_ERROR * (sizes.max(axis=2) + 1e-3 * sizes.max(axis=(0, 2)) + 1e-6 * sizes.max())
    outside = (inner[..., 0] < outer[..., 0] - allowed) | (inner[..., 1] > outer[..., 1] + allowed)
    return float(times[np.argwhere(outside)[0, 0]]) if outside.any() else None
