"""The period of each row and each column of a table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from contagio.base.arrays import Integers
from contagio.intake.axes import Axis
from contagio.intake.blocks import Block
from contagio.intake.labels import label
from contagio.intake.lexicon import Term
from contagio.intake.remarks import YEAR, months_covered
from contagio.intake.times import (
    MONTHS_IN,
    Scope,
    When,
    day_of_week,
    first_month,
    names_a_period,
    read_whens,
    time_unit,
    unit_of_labels,
)
from contagio.tables.periods import parse_period
from contagio.tables.year_parts import numbered_parts

# In place of a year: none is given this way round, or the label is a total, other years, blank or unreadable.
NO_YEAR = 0
TOTAL = -1
OTHER_YEARS = -2
BLANK = -3
UNREADABLE = -4
_NOT_YEARS = {Scope.TOTAL: TOTAL, Scope.OTHER_YEARS: OTHER_YEARS, Scope.BLANK: BLANK, Scope.UNREADABLE: UNREADABLE}
# Words beside a year are a remark if at most this many headings have any. Otherwise they say what is counted.
_MOST_REMARKS = 2


@dataclass(frozen=True)
class Calendar:
    """By row or by column: the year, the first month and length of the part of it, and the day of a week or date.

    `axis` holds the labels that gave the years, and `part_axis` those that gave the parts.
    """

    year: Integers
    month: Integers
    months: Integers
    day: Integers
    axis: Axis | None = None
    part_axis: Axis | None = None
    whens: list[When] = field(default_factory=list)

    @staticmethod
    def empty(size: int) -> "Calendar":
        return Calendar(np.full(size, NO_YEAR), np.full(size, 1), np.full(size, 12), np.full(size, 0))

    @staticmethod
    def of(axis: Axis, whens: list[When]) -> "Calendar":
        whole = {when.period for when in whens if not when.remark}
        # The first half of a year, set beside all of it for comparison.
        whens = [
            When(Scope.OTHER_YEARS) if w.period in whole and w.period and months_covered(w.remark, w.period.year) else w
            for w in whens
        ]
        periods = [(*p[:3], p.day or 0) if (p := w.period) else (_NOT_YEARS[w.scope], 1, 12, 0) for w in whens]
        year, month, months, day = np.array(periods, dtype=np.int64).reshape(-1, 4)[axis.codes].T
        return Calendar(year, month, months, day, axis=axis, whens=whens)

    def narrowed(self, axis: Axis, unit: str) -> "Calendar":
        """With the part of the year that each label names. A total or a blank is the whole year, and 0 unreadable."""
        whole = np.array([not text or label(text).is_total or time_unit(text) == "year" for text in axis.labels])
        parts = numbered_parts(axis.cells, axis.name)
        firsts = np.array([parts[c].month if c in parts else first_month(c, unit) or 0 for c in axis.cells])
        own = ~whole[axis.codes] & (self.months == 12)
        month = np.where(own, firsts[axis.codes], self.month)
        months = np.where(own, MONTHS_IN[unit], self.months)
        days = np.array([(parts[c].day if c in parts else day_of_week(c)) if unit == "week" else 0 for c in axis.cells])
        return replace(self, month=month, months=months, day=np.where(own, days[axis.codes], self.day), part_axis=axis)


def calendar_down(block: Block, axes: dict[int, Axis], times: dict[int, str]) -> tuple[Calendar, list[Axis]]:
    """The rows' periods, and the columns of labels that are left."""
    calendar = Calendar.empty(len(block.rows))
    labels = [axes[column] for column in axes if column not in times]
    for column in sorted(times, key=lambda column: times[column] not in ("year", "date")):
        axis = axes[column]
        unit = times[column]
        if unit in ("year", "date") or (calendar.axis is None and _has_its_own_years(axis, unit)):
            calendar = Calendar.of(axis, read_whens(axis.cells, axis.name))
        else:
            calendar = calendar.narrowed(axis, unit)
    return calendar, labels


def _has_its_own_years(axis: Axis, unit: str) -> bool:
    """Only under "Month" is 202003 sure to be March."""
    as_digits = unit == "month" and any(re.fullmatch(r"\d{6}", text) and parse_period(text) for text in axis.labels)
    return as_digits or any(map(names_a_period, axis.cells))


def calendar_across(levels: list[Axis], size: int, down: Calendar) -> tuple[Calendar, list[Axis]]:
    """The columns' periods, and the rows of headings without them."""
    calendar = Calendar.empty(size)
    levels = list(levels)
    dated = [
        sum(_dated(text) is not None for text in np.array(axis.labels, dtype=object)[axis.codes]) for axis in levels
    ]
    if down.axis is None and max(dated, default=0):
        level = int(np.argmax(dated))
        calendar, levels[level] = _years_in(levels[level])
    for level, axis in enumerate(levels):
        unit = unit_of_labels(axis.labels) or _unit_of_numbers(axis, down)
        if unit and down.part_axis is None and calendar.part_axis is None:
            calendar = calendar.narrowed(axis, unit)
            levels[level] = Axis.of("", [""] * size)
    return calendar, levels


def _dated(text: str) -> str | None:
    """The part of a heading that names its period: all of "2020*", or the year of "Cases 2020"."""
    if names_a_period(text):
        return text
    years = YEAR.findall(text)
    return years[0] if len(years) == 1 and read_whens([text])[0].scope is not Scope.OTHER_YEARS else None


def _years_in(axis: Axis) -> tuple[Calendar, Axis]:
    periods = [_dated(text) or text for text in axis.labels]
    whens = read_whens([text or None for text in periods])
    rest = [text.replace(period, " ").strip(" _-:,") for text, period in zip(axis.labels, periods, strict=True)]
    for index, when in enumerate(whens):
        if rest[index] and when.period:
            remark = read_whens([axis.labels[index]])[0]
            is_remark = remark.remark and not label(rest[index]).has(Term.CASES, Term.NUMBER, Term.RATE, Term.SHARE)
            if is_remark and sum(map(bool, rest)) <= _MOST_REMARKS:
                whens[index] = remark
                rest[index] = ""
        elif when.scope in (Scope.UNREADABLE, Scope.BLANK) and not axis.labels[index][:3].isdecimal():
            whens[index] = When(Scope.OTHER_YEARS)  # Such as "% change", beside the years.
    return Calendar.of(axis, whens), Axis.of("", [rest[code] for code in axis.codes])


def _unit_of_numbers(axis: Axis, down: Calendar) -> str | None:
    numbers = [int(text) for text in axis.labels if text.isdecimal()]
    if not down.axis or max(numbers, default=0) != len(numbers):
        return None
    return {12: "month", 52: "week", 53: "week"}.get(len(numbers))


def year_in(lines: Sequence[str]) -> int | None:
    """The one year that the nearest line with any names, for a table that has none of its own."""
    for line in reversed(lines):
        if years := set(YEAR.findall(line)):
            return int(years.pop()) if len(years) == 1 else None
    return None
