"""Using every compiled method of proof once, on the smallest of problems, so that no deadline pays for compiling."""

import gc
from collections.abc import Callable
from functools import cache

import numpy as np

from contagio.engine.native import awaits_caching
from contagio.engine.parallel import Workers
from contagio.engine.second_process import compiling_elsewhere
from contagio.model.expressions import symbol
from contagio.model.model import Model
from contagio.reach import stepping
from contagio.reach.deadline import Deadline
from contagio.reach.inclusion import Uncertainty
from contagio.reach.outer import Prover
from contagio.reach.pieces import Piece, Polytope

_TIMES = np.array([0.0, 0.1])


def warm_up(warm_the_search: Callable[[], None], workers: int | None) -> None:
    """A tube's steps take longer to compile than all the rest, so a second core does them meanwhile."""
    if Workers(workers).threads > 1 and awaits_caching(stepping.bound_outputs):
        with compiling_elsewhere(__name__) as wait:
            warm_the_search()
            _all_but_the_steps()
            wait()
    else:
        warm_the_search()
        _all_but_the_steps()
    _steps()


@cache
def _smallest() -> Prover:
    structure = Model(initial={"X": 1}, parameters={"k": 1}, equations={"X": "-k * X^2"})._structure
    return Prover(Uncertainty(structure, {"k": (1, 2)}, {}), [symbol("X")], 1, _TIMES)


def _piece() -> Piece:
    inclusion = _smallest().tight
    return Piece(inclusion.graph, [Polytope.of(inclusion.start)], np.diff(_TIMES))


@cache
def _all_but_the_steps() -> None:
    _smallest().by_inequalities(0, Deadline(np.inf), 4)
    Polytope.of(_smallest().tight.start).highest(np.ones((1, 1)))
    _piece().supports(np.empty((0, 1)), 1)


@cache
def _steps() -> None:
    piece = _piece()
    coefficients = np.array([[1.0, 2.0]])
    prior = np.array([[0.0, 2.0]])
    stepping.advance(piece.graph, piece.tube, piece.front, 0, coefficients, prior, 1)
    stepping.bound_outputs(piece.graph, piece.tube, piece.front, 0, coefficients, prior, 1, np.zeros((1, 2)))


if __name__ == "__main__":
    gc.disable()  # Compiling makes millions of objects, and this process ends soon.
    _steps()
