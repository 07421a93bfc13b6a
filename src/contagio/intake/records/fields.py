"""The dates, numbers, stages and yes-or-no answers of case records."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.base.errors import InputError
from contagio.base.messages import Message, _
from contagio.intake.labels import key, label
from contagio.intake.lexicon import Term
from contagio.intake.records.headings import DATES
from contagio.intake.records.table import Records
from contagio.intake.sheet import combined, one_of_each
from contagio.intake.stages import Stage, stages_of
from contagio.tables.grid import Cell, as_text
from contagio.tables.numbers import Marks, State, interpret
from contagio.tables.periods import Period, day_orders, month_number, parse_period, quarter_number, without_time_of_day
from contagio.tables.words import is_missing

_YES = {"1", "y", "yes", "true", "s", "si", "sim", "verdadero", "verdadeiro", "x", "prevpos"}
_NO = {"0", "n", "no", "false", "nao", "falso", "neg", "prevneg"}
# The middles of neighbouring quarters are up to 92 days apart.
_SLACK_DAYS = 3
# With so many records and different dates, they do not all share one day of the month by chance.
_FEWEST_TO_SHOW_ROUNDING = 20
_FEWEST_ROUNDED_DATES = 5
# A column with more different values does not hold stages.
_MOST_STAGES = 60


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

    def is_later_by(self, days: int, other: "Dates") -> Flags:
        """By more than so many days. Between inexact dates, three months or a quarter count as 90."""
        is_exact = (self.first == self.last) & (other.first == other.last)
        return self.days_after(other) > days + np.where(is_exact, 0, _SLACK_DAYS)

    def replaced(self, rows: Flags, other: "Dates") -> "Dates":
        first, last = np.where(rows, [other.first, other.last], [self.first, self.last])
        return Dates(first, last, np.where(rows, other.year, self.year))

    def without(self, dropped: Flags) -> "Dates":
        first, last = np.where(dropped, np.nan, [self.first, self.last])
        return Dates(first, last, np.where(dropped, 0, self.year))


def read_dates(records: Records) -> dict[str, Dates]:
    whole = [records.fields[name] for name in DATES if name in records.fields]
    cells = [cell for column in whole for cell in _days(records, column)[0]]
    orders = day_orders(cells)
    # The order does not matter to a count by year, but it does to the days between two dates.
    if len(orders) > 1 and len(whole) > 1:
        raise InputError(
            _("The dates could be day/month or month/day. Write them with the year first, as in 2020-03-31."),
            records.sheet.grid.whole,
        )
    return {name: _dates(records, name, orders) for name in DATES}


def _days(records: Records, column: int) -> tuple[list[Cell], Integers]:
    """The distinct cells of a column of dates, without their times of day."""
    cells, codes = records.distinct(column)
    position: dict[Cell, int] = {}
    day = [position.setdefault(without_time_of_day(cell), len(position)) for cell in cells]
    return list(position), np.array(day, dtype=np.int64)[codes]


def _dates(records: Records, name: str, orders: list[bool]) -> Dates:
    """From a column of dates, or else from those of its year, quarter and month."""
    columns = [records.fields.get(own) for own in (name, f"{name} year", f"{name} month", f"{name} quarter")]
    none: tuple[list[Cell], Integers] = [None], np.zeros(len(records.rows), dtype=np.int64)
    found = [none if column is None else _days(records, column) for column in columns]
    for column, (cells, codes) in zip(columns[:2], found, strict=False):
        wrong = [not is_missing(cell) and not parse_period(cell, orders[0]) for cell in cells]
        _refuse(records, column, np.array(wrong)[codes], _("is not a date. Write it as in 2020-03-31"))
    kind = combined(*(codes for _cells, codes in found))
    periods = []
    for example in one_of_each(kind).tolist():
        date, year, month, quarter = (cells[codes[example]] for cells, codes in found)
        period = parse_period(date, orders[0]) or _narrowed(parse_period(year, orders[0]), month, quarter)
        periods.append(period and (Period(period.year) if len(orders) > 1 else period._replace(provisional=False)))
    return Dates.of(_as_wide_as_meant(periods) if len(records.rows) >= _FEWEST_TO_SHOW_ROUNDING else periods)[kind]


def _as_wide_as_meant(periods: list[Period | None]) -> list[Period | None]:
    """For privacy, a register may move every date to the first or the middle of its month, quarter or year."""
    dates = {period for period in periods if period and period.day}
    if len(dates) < _FEWEST_ROUNDED_DATES or {period.day for period in dates} not in ({1}, {15}):
        return periods
    months = math.gcd(12, *(period.month - min(dates).month for period in dates))
    months = months if months in (3, 12) else 1
    return [p.within(months) if p and p.day else p for p in periods]


def _refuse(records: Records, column: int | None, wrong: Flags, fault: Message) -> None:
    """The cell's own text stays out of the message, as it is about a person."""
    if column is not None and wrong.any():
        raise InputError(
            _("The cell under {heading:q} {fault}, or leave it blank.", heading=records.headings[column], fault=fault),
            records.place(int(np.argmax(wrong)), column),
        )


def _narrowed(year: Period | None, month: Cell, quarter: Cell) -> Period | None:
    for cell, number_of, months in ((month, month_number, 1), (quarter, quarter_number, 3)):
        if year and cell is not None and (number := number_of(cell)):
            return Period(year.year, months * (number - 1) + 1, months)
    return year


def read_number(records: Records, name: str, decimal: str | None, strict: bool = True) -> Floats:
    if name not in records.fields:
        return np.full(len(records.rows), np.nan)
    cells, codes = records.distinct(records.fields[name])
    values, states, _percent = interpret(cells, Marks.of(cells, records.sheet.grid.separator, decimal))
    if strict:
        require_numbers(records, name, (states >= State.AMBIGUOUS)[codes])
    return values[codes]


def require_numbers(records: Records, name: str, unusable: Flags) -> None:
    _refuse(records, records.fields[name], unusable, _("is not a number. Write one"))


def _as_code(cell: Cell) -> str:
    """A column of codes with a blank in it is often saved as 1.0, 2.0 and so on."""
    return re.sub(r"^(\d)[.,]0+$", r"\1", as_text(cell))


def as_flag(cell: Cell) -> float:
    answer = key(_as_code(cell))
    if answer in _YES:
        return 1.0
    return 0.0 if answer in _NO else np.nan


def says_yes(records: Records, column: int) -> Flags:
    cells, codes = records.distinct(column)
    return np.array([as_flag(cell) == 1 for cell in cells])[codes]


def read_flags(records: Records, name: str) -> Floats:
    """1 for yes, 0 for no, and NaN where it is not known."""
    if name not in records.fields:
        return np.full(len(records.rows), np.nan)
    cells, codes = records.distinct(records.fields[name])
    values = np.array([as_flag(cell) for cell in cells])
    known = np.array([is_missing(cell) or label(as_text(cell)).has(Term.UNSPECIFIED) for cell in cells])
    _refuse(records, records.fields[name], (np.isnan(values) & ~known)[codes], _("is neither yes nor no. Write one"))
    return values[codes]


def said_to_be_unknown(records: Records, name: str) -> Flags:
    """The answers that are neither yes nor no, nor blank."""
    cells, codes = records.distinct(records.fields[name])
    return np.array([bool(as_text(cell)) and np.isnan(as_flag(cell)) for cell in cells])[codes]


def read_stages(records: Records) -> tuple[Floats, list[str]]:
    """1 for AIDS, 0 for an earlier stage and NaN for an unknown one, and the labels that were taken as AIDS."""
    if "stage" not in records.fields:
        return np.full(len(records.rows), np.nan), []
    column = records.fields["stage"]
    cells, codes = records.distinct(column)
    texts = [_as_code(cell) for cell in cells]
    who = bool({"who", "oms"} & set(label(records.headings[column]).words(Term.FILLER).split()))
    stages = (
        stages_of(texts, coded=True, announced=True, who=who) if len(texts) <= _MOST_STAGES else [None] * len(texts)
    )
    stages = [
        Stage.UNKNOWN if stage is None and is_missing(cell) else stage
        for stage, cell in zip(stages, cells, strict=True)
    ]
    unclear = np.array([stage is None for stage in stages])
    _refuse(records, column, unclear[codes], _("is not a known stage. Write AIDS or HIV"))
    values = np.array([{Stage.AIDS: 1.0, Stage.EARLIER: 0.0}.get(stage or Stage.UNKNOWN, np.nan) for stage in stages])
    return values[codes], [text for text, stage in zip(texts, stages, strict=True) if stage is Stage.AIDS]
