"""Every count in a file with its period, its meaning, its strata and its cell. All layouts end here."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.intake.labels import key
from contagio.intake.layout import Layout
from contagio.intake.meaning import Unit
from contagio.intake.sheet import combined
from contagio.intake.titles import Topic
from contagio.tables.numbers import Cited

# The code of the total, in every dimension.
EVERYONE = 0
# How surely a role is known, the surest first.
ASKED, EXACT_NAME, OWN_LABEL, TITLE = range(4)
_ARRAYS = ("measure", "period", "value", "state", "row", "column")


class Source(NamedTuple):
    layout: Layout
    topic: Topic


class Measure(NamedTuple):
    """What some facts count, and the labels that say so. A `member` is part of a division that leaves nobody out."""

    source: int
    labels: tuple[str, ...]
    role: str
    unit: Unit = Unit.PEOPLE
    sureness: int = OWN_LABEL
    member: bool = False

    @property
    def text(self) -> str:
        return ": ".join(self.labels)


@dataclass
class Dimension:
    """One way of dividing people. `labels` starts with that of everyone, and `codes` finds a label by any spelling."""

    name: str
    aliases: tuple[str, ...] = ()
    is_sections: bool = False
    labels: list[str] = field(default_factory=lambda: [""])
    codes: dict[str, int] = field(default_factory=dict)

    def code(self, stratum: str, written: str = "") -> int:
        found = self.codes.setdefault(key(stratum), len(self.labels)) if stratum else EVERYONE
        if found == len(self.labels):
            self.labels.append(stratum)
        if written and written != stratum:
            self.codes.setdefault(key(written), found)
        return found

    def is_called(self, name: str) -> bool:
        return key(name) in map(key, (self.name, *self.aliases))


@dataclass(frozen=True)
class Facts:
    """Arrays with an entry for each count. `strata` holds the codes of each of the `dimensions`, by its name."""

    sources: Sequence[Source]
    measures: Sequence[Measure]
    dimensions: dict[str, Dimension]
    strata: dict[str, Integers]
    measure: Integers
    period: Integers
    value: Floats
    state: Integers
    row: Integers
    column: Integers

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, chosen: Flags | Integers) -> "Facts":
        if chosen.dtype == bool and chosen.all():
            return self
        arrays: dict[str, Any] = {name: getattr(self, name)[chosen] for name in _ARRAYS}
        return replace(self, strata={name: codes[chosen] for name, codes in self.strata.items()}, **arrays)

    def each(self, of_measures: Sequence[Any]) -> Any:
        """Something known for each measure, for each fact."""
        return np.array(of_measures)[self.measure]

    @property
    def present(self) -> list[Measure]:
        return [self.measures[index] for index in np.flatnonzero(np.bincount(self.measure)).tolist()]

    @property
    def source(self) -> Integers:
        return self.each([measure.source for measure in self.measures])

    def of(self, *roles: str) -> "Facts":
        return self[self.each([measure.role in roles for measure in self.measures])]

    def without(self, *dimensions: str) -> "Facts":
        return replace(self, strata={name: codes for name, codes in self.strata.items() if name not in dimensions})

    def cell_keys(self) -> Integers:
        """The same number for facts about the same people in the same period."""
        return combined(self.period, *self.strata.values())

    def measure_at(self, position: int | np.integer) -> Measure:
        return self.measures[int(self.measure[position])]

    def cite(self, position: int) -> Cited:
        measure = self.measure_at(position)
        layout = self.sources[measure.source].layout
        row, column = int(self.row[position]), int(self.column[position])
        sheet = layout.block.sheet
        return Cited(sheet.text(row, column), measure.text, sheet.grid.place(row, column))


def packed(year: Any, month: Any, months: Any, day: Any) -> Any:
    """A period as one number, in order of time. Month 0 is an unknown part of the year, and day 0 a whole month."""
    # Months run from 0 to 12, and days from 0 to 31.
    return ((year * 13 + month) * 13 + months) * 32 + day


def unpacked(period: Any) -> tuple[Any, Any, Any]:
    """The year, the first month and the number of months."""
    return period // (32 * 169), period // (32 * 13) % 13, period // 32 % 13


def year_of(period: Any) -> Any:
    return unpacked(period)[0]


def day_of(period: Any) -> Any:
    return period % 32
