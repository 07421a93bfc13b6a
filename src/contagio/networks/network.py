"""People, their links and their states, as compact arrays."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from contagio.base.arrays import Floats, Integers
from contagio.base.errors import Notice
from contagio.base.time_units import TimeUnit
from contagio.engine.native import compiled
from contagio.networks.labels import Codes, Labels

SUSCEPTIBLE, INFECTIOUS, SUPPRESSED = range(3)
STATES = ("susceptible", "infectious", "suppressed")
States = NDArray[np.int8]


class Adjacency(NamedTuple):
    """Person i's partners are `partners[starts[i] : starts[i + 1]]`."""

    starts: Integers
    partners: Codes


@dataclass(frozen=True)
class Dated:
    """Contacts as (2, contacts) people, each lasting from `begins` to `ends`.

    `end_counts` is None if they have no ends of their own. Times `on_calendar` count days, whatever their `unit`.
    """

    people: Codes
    begins: Floats
    ends: Floats
    end_counts: bool | None = None
    unit: TimeUnit | None = None
    on_calendar: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """What `load_network` gives, to pass to the network functions in place of the links."""

    _ids: Labels
    _adjacency: Adjacency
    _states: States
    _dated: Dated | None = None
    _name: str = ""
    _generated: bool = False
    _notices: tuple[Notice, ...] = ()
    _paths: tuple[Path, ...] = ()

    @property
    def people(self) -> int:
        return len(self._states)

    @property
    def links(self) -> int:
        return len(self._adjacency.partners) // 2

    @cached_property
    def _degree_counts(self) -> Integers:
        return np.bincount(np.diff(self._adjacency.starts))

    @cached_property
    def _pairs(self) -> Codes:
        """Each link once, as (2, links)."""
        owners = np.repeat(np.arange(self.people, dtype=np.int32), np.diff(self._adjacency.starts))
        once = owners < self._adjacency.partners
        return np.array([owners[once], self._adjacency.partners[once]])

    def __repr__(self) -> str:
        return f"<Network: {self.people} people, {self.links} links>"


def adjacency(people: int, first: Codes, second: Codes) -> tuple[Adjacency, int, int]:
    """The links between these pairs, with the numbers of repeats and of loops that were dropped. A code below 0 is
    nobody."""
    starts, partners, repeats, loops = _adjacency(people, np.ascontiguousarray(first), np.ascontiguousarray(second))
    return Adjacency(starts, partners), repeats, loops


@compiled
def _adjacency(people: int, first: Codes, second: Codes) -> tuple[Any, Any, int, int]:
    starts = np.zeros(people + 2, dtype=np.int64)
    loops = 0
    for link in range(len(first)):
        if min(first[link], second[link]) >= 0:
            loops += first[link] == second[link]
            starts[first[link] + 2] += first[link] != second[link]
            starts[second[link] + 2] += first[link] != second[link]
    for person in range(people):
        starts[person + 2] += starts[person + 1]
    partners = np.empty(starts[-1], dtype=np.int32)
    for link in range(len(first)):
        a, b = first[link], second[link]
        if min(a, b) >= 0 and a != b:
            partners[starts[a + 1]], partners[starts[b + 1]] = b, a
            starts[a + 1] += 1
            starts[b + 1] += 1
    last_met = np.full(people, -1, dtype=np.int32)
    kept = 0
    begin = 0
    for person in range(people):
        for slot in range(begin, starts[person + 1]):
            if last_met[partners[slot]] != person:
                last_met[partners[slot]] = person
                partners[kept] = partners[slot]
                kept += 1
        begin = starts[person + 1]
        starts[person + 1] = kept
    return starts[:-1], partners[:kept], (len(partners) - kept) // 2, loops
