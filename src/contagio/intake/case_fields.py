"""The dates, CD4 counts and yes-or-no answers of case records."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.tables.grid import as_text
from contagio.tables.layout import Table
from contagio.tables.numbers import read_numbers
from contagio.tables.periods import Period, day_orders, month_number, parse_period, quarter_number
from contagio.tables.words import is_missing, squashed

_DATES = ("diagnosis_date", "aids_date", "death_date", "cd4_date")
_YES = {"1", "y", "yes", "true", "s", "si", "sim", "verdadero", "verdadeiro", "x", "prevpos"}
_NO = {"0", "n", "no", "false", "nao", "falso", "neg", "prevneg"}
_HIGHEST_CD4 = 6000


@dataclass(frozen=True)
class Dates:
    """The first and last day that each date could be, and its year. A missing date has NaN and the year 0."""

    first: Floats
    last: Floats
    year: Integers

    @staticmethod
    def of(periods: Sequence[Period | None]) -> "Dates":
        known = {period: (period.first_day, period.last_day, period.year) for period in set(periods) if period}
        first, last, year = np.array([known[p] if p else (np.nan, np.nan, 0) for p in periods]).reshape(-1, 3).T
        return Dates(first, last, year.astype(np.int64))

    @staticmethod
    def of_year(year: int) -> "Dates":
        return Dates.of([Period(year)])

    def __getitem__(self, rows: Any) -> "Dates":
        return Dates(self.first[rows], self.last[rows], self.year[rows])

    @property
    def middle(self) -> Floats:
        return (self.first + self.last) / 2

    def days_after(self, other: "Dates") -> Floats:
        """Between the middles of inexact dates, and 0 where one lies within the other."""
        return np.where((self.first <= other.last) & (other.first <= self.last), 0.0, self.middle - other.middle)

    def without(self, dropped: Flags) -> "Dates":
        first, last = np.where(dropped, np.nan, [self.first, self.last])
        return Dates(first, last, np.where(dropped, 0, self.year))


def read_dates(table: Table, columns: Mapping[str, int]) -> dict[str, Dates]:
    whole = [columns[name] for name in _DATES if name in columns]
    orders = day_orders([cell for index in whole for cell in table.column(index)])
    if len(orders) > 1:
        raise InputError(
            _("The dates could be day/month or month/day. Write them with the year first, as in 2020-03-31."),
            table.grid.whole,
        )
    dates = {}
    for name in _DATES:
        periods = _periods(table, columns.get(name), orders[0])
        for row, period in enumerate(_periods(table, columns.get(f"{name} year"), orders[0])):
            if period and not periods[row]:
                periods[row] = _narrowed(
                    period, table.rows[row], columns.get(f"{name} month"), columns.get(f"{name} quarter")
                )
        dates[name] = Dates.of(periods)
    return dates


def _periods(table: Table, index: int | None, day_first: bool) -> list[Period | None]:
    if index is None:
        return [None] * len(table.rows)
    cells = table.column(index)
    periods = [parse_period(cell, day_first) for cell in cells]
    for row, (cell, period) in enumerate(zip(cells, periods, strict=True)):
        if period is None and not is_missing(cell) and not _is_footer(table, row):
            raise InputError(
                _(
                    "The cell under {heading:q} is not a date. Write it as in 2020-03-31, or leave it blank.",
                    heading=table.headings[index],
                ),
                table.place(row, index),
            )
    return periods


def _is_footer(table: Table, row: int) -> bool:
    return (
        row >= len(table.rows) - 5
        and sum(cell is not None for cell in table.rows[row]) == 1
        and table.rows[row][0] is not None
    )


def _narrowed(year: Period, cells: Sequence[Any], month: int | None, quarter: int | None) -> Period:
    for index, number_of, months in ((month, month_number, 1), (quarter, quarter_number, 3)):
        if index is not None and index < len(cells) and (number := number_of(cells[index])):
            return Period(year.year, months * (number - 1) + 1, months)
    return year


def read_cd4(table: Table, columns: Mapping[str, int], decimal: str | None) -> Floats:
    if "cd4" not in columns:
        return np.full(len(table.rows), np.nan)
    rows = [[_within_band(cell)] for cell in table.column(columns["cd4"])]
    counts = read_numbers(
        replace(table, rows=[[None] * columns["cd4"] + row for row in rows]), {"cd4": columns["cd4"]}, (), decimal
    )
    values = counts.columns["cd4"]
    for row in np.flatnonzero((values < 0) | (values > _HIGHEST_CD4)):
        raise InputError(
            _("A CD4 count must lie between 0 and {limit}. Leave the cell blank if it is unknown.", limit=_HIGHEST_CD4),
            table.place(int(row), columns["cd4"]),
        )
    if np.isfinite(values).sum() >= 20 and np.nanmax(values) <= 100:
        raise InputError(
            _("The CD4 values are all 100 or less. Give cells per microlitre, not percentages or codes."),
            table.grid.whole,
        )
    return values


def _within_band(cell: Any) -> Any:
    """A count for a range such as <200 that lies in one band, and None for one that does not."""
    if not isinstance(cell, str):
        return cell
    if below := re.fullmatch(r"(?:<=?|≤)\s*(\d{1,4})", cell):
        return int(below[1]) - 1.0 if 0 < int(below[1]) <= 200 else None
    if above := re.fullmatch(r"(?:>=?|≥)\s*(\d{1,4})|(\d{1,4})\s*\+", cell):
        return float(above[1] or above[2]) if int(above[1] or above[2]) >= 500 else None
    if span := re.fullmatch(r"(\d{1,4})\s*[-–]\s*(\d{1,4})", cell):
        low, high = int(span[1]), int(span[2])
        return (low + high) / 2 if not any(low < edge < high for edge in (200, 350, 500)) else None
    return cell


def read_flags(table: Table, index: int | None) -> Flags:
    cells = [None] * len(table.rows) if index is None else table.column(index)
    answers = [squashed(as_text(cell)) for cell in cells]
    for row, answer in enumerate(answers):
        if answer not in _YES | _NO and not is_missing(cells[row]) and index is not None:
            raise InputError(
                _("The cell under {heading:q} should be yes, no or blank.", heading=table.headings[index]),
                table.place(row, index),
            )
    return np.array([answer in _YES for answer in answers], dtype=bool)
