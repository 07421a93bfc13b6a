"""Proved width over attained width, at the worst output and time, and the time to reach it."""

from collections.abc import Iterator

import numpy as np

import contagio
from benchmarks.measuring import Row, at_most, timed
from validation.bounds_problems import PROBLEMS

_SECONDS = {"cuba": 10, "care_cascade": 60}


def rows() -> Iterator[Row]:
    contagio.bounds(**PROBLEMS["sis"])  # Compiles, if nothing has yet.
    for name, problem in PROBLEMS.items():
        seconds, result = timed(lambda problem=problem: contagio.bounds(**problem), 1)
        ratio = max(
            np.max((band.outer_high - band.outer_low)[1:] / (band.inner_high - band.inner_low)[1:])
            for band in result.outputs.values()
        )
        tight, quick = (
            at_most("", ratio, 1 + problem.get("tolerance", 0.05), "times as wide"),
            at_most("", seconds, _SECONDS.get(name, 30)),
        )
        yield (
            f"`bounds` on {name}",
            f"{tight[1]} in {quick[1]}",
            f"{tight[2].split()[0]} in {quick[2].split()[0]} s",
            min(tight[3], quick[3]),
        )
