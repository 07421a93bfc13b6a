"""Proved width over attained width, at the worst output and time, and the time to reach it."""

from collections.abc import Iterator

import numpy as np

import contagio
from benchmarks.measuring import Row, timed
from validation.bounds_problems import PROBLEMS


def rows() -> Iterator[Row]:
    contagio.bounds(**PROBLEMS["sis"])  # Compiles, if nothing has yet.
    for name, problem in PROBLEMS.items():
        seconds, result = timed(lambda problem=problem: contagio.bounds(**problem), 1)
        ratio = max(
            np.max((band.outer_high - band.outer_low)[1:] / (band.inner_high - band.inner_low)[1:])
            for band in result.outputs.values()
        )
        yield f"`bounds` on {name}", f"{seconds:.2g} s, for {ratio:.3f} times the attained width"
