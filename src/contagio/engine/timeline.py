"""Output times and breakpoints, merged into the stops of a solve."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from contagio.base import limits
from contagio.base.arrays import Floats, Integers
from contagio.base.checks import is_number
from contagio.base.errors import InputError
from contagio.base.messages import _

_DEFAULT_INTERVALS = 200


@dataclass(frozen=True)
class Timeline:
    stops: Floats
    segments: Integers
    outputs: Integers
    windows: Floats

    @cached_property
    def middles(self) -> Floats:
        return self.windows.mean(axis=1)


def timeline(times: Floats, breakpoints: Floats) -> Timeline:
    edges = np.concatenate([[0.0], breakpoints, times[-1:]])
    margin = np.minimum(1e-14 * edges[1:], np.diff(edges) / 2)
    stops = np.union1d(times, breakpoints)
    outputs = np.full(len(stops), -1, dtype=np.int64)
    outputs[np.searchsorted(stops, times)] = np.arange(len(times))
    segments = np.searchsorted(breakpoints, stops, side="left").astype(np.int64)
    return Timeline(stops, segments, outputs, np.column_stack([edges[:-1] + margin, edges[1:] - margin]))


def _check_end(until: float) -> None:
    if not is_number(until) or until <= 0:
        raise InputError(_("The end time must be a number above 0."))


def round_step(until: float, count: int) -> float:
    """A step of 1, 2 or 5 times a power of ten that gives at least so many intervals."""
    _check_end(until)
    power = 10.0 ** math.floor(math.log10(until / count))
    return max(factor * power for factor in (0.5, 1, 2, 5) if factor * power <= until / count * (1 + 1e-12))


def regular_times(until: float, every: float | None) -> Floats:
    """Times from 0 to `until` inclusive, however the division rounds."""
    _check_end(until)
    if every is None:
        every = 10.0 ** math.floor(math.log10(until / _DEFAULT_INTERVALS * 2))
    if not is_number(every) or every <= 0:
        raise InputError(_("The time between outputs must be a number above 0."))
    if until / every > limits.OUTPUT_TIMES:
        raise InputError(
            _("That is more than {limit:count} output times. Ask for fewer with --every.", limit=limits.OUTPUT_TIMES)
        )
    steps = np.arange(max(1, math.ceil(until / every * (1 - 1e-12)))) * float(every)
    # 3 * 0.1 is 0.30000000000000004, and users look their times up by value.
    return np.append(np.round(steps, min(300, 13 - math.floor(math.log10(until)))), float(until))


def checked_times(times: ArrayLike) -> Floats:
    try:
        values = np.atleast_1d(np.asarray(times, dtype=float))
    except (TypeError, ValueError):
        values = np.empty(0)
    if (
        values.ndim != 1
        or not values.size
        or not np.isfinite(values).all()
        or values[0] < 0
        or (np.diff(values) <= 0).any()
    ):
        raise InputError(_("The times must be a list of increasing numbers, none below 0."))
    return values
