"""Parameters that change over time."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.base.checks import is_number
from contagio.base.errors import InputError, Place
from contagio.base.messages import _


@dataclass(frozen=True)
class Schedule:
    """Values at given times, held as steps or joined by lines. The first and last values hold beyond the ends."""

    kind: str
    times: tuple[float, ...]
    values: tuple[float, ...]

    def piece(self, times: Floats) -> Integers:
        """The index of the last knot at or before each time, or -1."""
        return np.searchsorted(self.times, times, side="right") - 1

    def at(self, times: Floats) -> Floats:
        if self.kind == "linear":
            return np.interp(times, self.times, self.values)
        return np.asarray(self.values)[np.maximum(self.piece(times), 0)]

    def as_entry(self) -> dict[str, list[list[float]]]:
        return {self.kind: [[time, value] for time, value in zip(self.times, self.values, strict=True)]}


def read_schedule(entry: Mapping[str, Any], place: Place) -> Schedule:
    kind = next(iter(entry), "")
    try:
        pairs = [(time, value) for time, value in entry.get(kind, ())]
    except (TypeError, ValueError):
        pairs = []
    if (
        len(entry) != 1
        or kind not in ("steps", "linear")
        or not pairs
        or not all(is_number(x) for p in pairs for x in p)
    ):
        raise InputError(
            _("Write a changing parameter as {{ steps = [[time, value], ...] }}, or likewise with linear."),
            place,
        )
    times = tuple(float(time) for time, _value in pairs)
    if any(later <= earlier for earlier, later in pairwise(times)):
        raise InputError(_("The times must increase from each pair to the next."), place)
    if kind == "steps" and times[0] > 0:
        raise InputError(
            _("The steps give no value before time {time}. Begin the list with [0, value].", time=times[0]), place
        )
    return Schedule(kind, times, tuple(float(value) for _time, value in pairs))
