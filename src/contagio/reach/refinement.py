"""Closing the gap between what is attained and what is proved, until it is small enough or time is up."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import ComputationError
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.model.expressions import Node
from contagio.reach.inclusion import Uncertainty
from contagio.reach.inner import Search
from contagio.reach.outer import Fineness, Prover, intersection

# How far an accurate run may stray from the true solution.
_SOLVER_ERROR = 1e-8
# Widths below this share of a value are as good as none, and no ratio is taken of them.
_NO_WIDTH = 1e-5
_MOST_STEPS = 20_000
_MOST_TERMS = 400
_CUT_DIMENSIONS = 5
# Steps and pieces, each level some three to six times the work of the last.
_CUT_LEVELS = ((300, 5), (420, 27), (900, 40), (1500, 60), (2400, 100), (4000, 160))


@dataclass(frozen=True)
class Refined:
    """`outer` is (times, outputs, 2), like the search's inner ranges."""

    search: Search
    outer: Floats
    gap: float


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
    announce(_("Searching for the extreme histories"))
    search = Search(uncertainty, outputs, times, seed)
    prover = Prover(uncertainty, outputs, regular, times)
    # The first use on a computer compiles the methods, which should not be taken out of the time allowed.
    search.warm_up()
    Prover.warm_up()
    started = time.monotonic()
    deadline = started + seconds
    search.improve(regular, started + seconds / 3, workers)
    announce(_("Proving simple bounds"))
    outer = prover.by_inequalities(search.fastest, time.monotonic() + max(seconds / 4, 1))

    def gap() -> float:
        return float(gaps(search.ranges[:, :judged], outer[:, :judged]).max())

    pace = 0.0
    for fineness in _levels(prover, search.fastest * times[-1], gap):
        left = deadline - time.monotonic()
        if gap() <= tolerance or left <= 0:
            break
        if pace * _work(fineness) > left:
            # What is left may still pay for a coarser version of this level.
            shrink = (0.8 * left / (pace * _work(fineness))) ** 0.5
            if shrink < 0.6:
                break
            fineness = replace(fineness, steps=int(fineness.steps * shrink))
        announce(
            _(
                "Tightening the bounds, with {steps:count} steps and {pieces} pieces",
                steps=fineness.steps,
                pieces=fineness.pieces,
            )
        )
        began = time.monotonic()
        outer = intersection(outer, prover.by_tubes(fineness, search.cloud, deadline, workers))
        pace = (time.monotonic() - began) / _work(fineness) if fineness.pieces > 1 else 0.0
    check(search.ranges, outer, times)
    return Refined(search, outer, gap())


def _work(fineness: Fineness) -> float:
    return fineness.pieces * fineness.steps * (40 + min(fineness.steps / (fineness.cuts + 1), 400))


def _levels(prover: Prover, speed: float, gap: Callable[[], float]) -> Iterator[Fineness]:
    graph = prover.tight.graph
    steps = int(max(100, 3 * speed))
    if steps > _MOST_STEPS or len(graph.coefficients) > _MOST_TERMS:
        return
    yield Fineness(steps)
    if gap() < 0.1 or graph.states > _CUT_DIMENSIONS or not len(prover.tight.nonlinear):
        yield Fineness(3 * steps if steps <= 130 else max(steps * 3 // 2, 400))
    for level, (least, pieces) in enumerate(_CUT_LEVELS, 1):
        if graph.states <= _CUT_DIMENSIONS and len(prover.tight.nonlinear):
            yield Fineness(max(steps, least), pieces, 7 + level)
        elif prover.uncertain_start and level < 4:
            yield Fineness(steps, 4**level)
        else:
            yield Fineness(steps * 3 * 2 ** (level - 3 * prover.uncertain_start))


def gaps(inner: Floats, outer: Floats) -> Floats:
    """Outer width over inner width, minus 1."""
    with np.errstate(invalid="ignore"):
        attained = np.nan_to_num(inner[..., 1] - inner[..., 0], nan=0, neginf=0)
        least = _NO_WIDTH * np.abs(np.nan_to_num(inner, posinf=0, neginf=0)).max(axis=(0, 2)) * np.ones_like(attained)
        least = np.where(attained > 1e-3 * _NO_WIDTH * np.abs(inner).max(axis=2), attained, least) + 1e-100
        return np.nan_to_num(np.maximum(outer[..., 1] - outer[..., 0] - attained, 0) / least, nan=np.inf, posinf=np.inf)


def check(inner: Floats, outer: Floats, times: Floats) -> None:
    sizes = np.abs(np.nan_to_num(inner, posinf=0, neginf=0))
    allowed = _SOLVER_ERROR * (sizes.max(axis=2) + 1e-3 * sizes.max(axis=(0, 2)) + 1e-6 * sizes.max())
    outside = (inner[..., 0] < outer[..., 0] - allowed) | (inner[..., 1] > outer[..., 1] + allowed)
    if outside.any():
        raise ComputationError(
            _(
                "A computed solution lies outside the proved bounds at t = {time}, so neither can be trusted. Either "
                "the model is too sensitive to be solved accurately, or this is a fault in contagio: please report it.",
                time=float(times[np.argwhere(outside)[0, 0]]),
            )
        )
