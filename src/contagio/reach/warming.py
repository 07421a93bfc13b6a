"""Using every compiled method once, on the smallest of problems, so that no deadline pays for compiling."""

import gc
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
from contagio.reach.inner import Search
from contagio.reach.outer import Prover
from contagio.reach.pieces import Piece, Polytope

_TIMES = np.array([0.0, 0.1])


def warm_up(workers: int | None) -> None:
    """A tube takes twice as long to compile as all the rest, which a second core can do meanwhile."""
    if Workers(workers).threads > 1 and awaits_caching(stepping.carry_out):
        with compiling_elsewhere(__name__) as wait:
            _use_a_tube()
            wait()
    _use_a_tube()
    _use_the_rest()


@cache
def _decay() -> Uncertainty:
    structure = Model(initial={"X": 1}, parameters={"k": 1}, equations={"X": "-k * X^2"})._structure
    return Uncertainty(structure, {"k": (1, 2)}, {})


@cache
def _prover() -> Prover:
    return Prover(_decay(), [symbol("X")], 1, _TIMES)


@cache
def _use_a_tube() -> None:
    inclusion = _prover().tight
    Piece(inclusion.graph, [Polytope.of(inclusion.start)], np.diff(_TIMES)).supports(np.empty((0, 1)), 1)


@cache
def _use_the_rest() -> None:
    Search(_decay(), [symbol("X")], _TIMES, 0).warm_up()
    _prover().by_inequalities(0, Deadline(np.inf), 4)
    Polytope.of(_prover().tight.start).highest(np.ones((1, 1)))


if __name__ == "__main__":
    gc.disable()  # Compiling makes millions of objects, and this process ends soon.
    _use_the_rest()
