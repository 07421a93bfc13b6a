"""The period that each row of a table of counts covers."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from contagio.base import limits
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.tables.grid import as_text
from contagio.tables.layout import Table
from contagio.tables.periods import Period, day_orders, month_number, parse_period, quarter_number


def row_periods(table: Table, columns: Mapping[str, int]) -> list[Period]:
    index = next(columns[name] for name in ("date", "diagnosis_date", "year", "month", "quarter") if name in columns)
    part = next((name for name in ("month", "quarter") if name in columns and columns[name] != index), None)
    cells = table.column(index)
    if part:  # The year is often written only beside its first month.
        for row in range(1, len(cells)):
            cells[row] = cells[row - 1] if cells[row] is None else cells[row]
    readings = [[parse_period(cell, order) for cell in cells] for order in day_orders(cells)]
    # 01/02/2020, 01/03/2020, ... are months: the right order is the one that tells the rows apart.
    periods = max(readings, key=lambda reading: len({period[:2] for period in reading if period}))
    for row, period in enumerate(periods):
        if period is None:
            raise InputError(
                _(
                    "{text:q} is not a year from {first} to {last}, nor a quarter, month or date in one. "
                    "Write one period in each row, as in 2020, 2020-Q1 or 2020-03.",
                    text=as_text(cells[row]),
                    first=limits.FIRST_YEAR,
                    last=limits.LAST_YEAR,
                ),
                table.place(row, index),
            )
    found = [period for period in periods if period]
    if part:
        return [_within_year(table, row, columns[part], part, period) for row, period in enumerate(found)]
    return _spans_of_dates(found)


def _within_year(table: Table, row: int, index: int, part: str, period: Period) -> Period:
    cell = table.rows[row][index] if index < len(table.rows[row]) else None
    months = 1 if part == "month" else 3
    number = month_number(cell) if part == "month" else quarter_number(cell)
    if (whole := parse_period(cell)) and whole.year == period.year:
        number = (whole.month - 1) // months + 1
    if number is None:
        raise InputError(
            _("{text:q} is not a month (1 to 12, or its name) or a quarter (1 to 4).", text=as_text(cell)),
            table.place(row, index),
        )
    return period._replace(month=months * (number - 1) + 1, months=months, day=None)


def _spans_of_dates(periods: Sequence[Period]) -> list[Period]:
    """A date stands for its year, quarter or month, as the spacing of the dates shows."""
    starts = sorted({12 * period.year + period.month for period in periods if period.day})
    gap = min((later - earlier for earlier, later in pairwise(starts)), default=12)
    months = next(length for length in (12, 6, 3, 1) if gap % length == 0)
    return [
        p._replace(month=(p.month - 1) // months * months + 1, months=months, day=None) if p.day else p for p in periods
    ]
