"""Observed series over time, with numeric or calendar times put on a model's clock."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import InputError, Notice
from contagio.base.messages import Message, _
from contagio.tables.grid import Grid, as_text
from contagio.tables.layout import Table, find_table, likely_headings
from contagio.tables.numbers import is_numeric, read_numbers
from contagio.tables.periods import Period, day_orders, parse_period
from contagio.tables.reading import TableLike, load
from contagio.tables.words import is_summary, squashed

_TIME_HEADINGS = (
    "time",
    "t",
    "tiempo",
    "tempo",
    "year",
    "ano",
    "date",
    "fecha",
    "data",
    "day",
    "dia",
    "week",
    "semana",
    "month",
    "mes",
)
_DAYS = {
    "day": 1,
    "dia": 1,
    "week": 7,
    "semana": 7,
    "month": 365.25 / 12,
    "mes": 365.25 / 12,
    "year": 365.25,
    "ano": 365.25,
}


@dataclass(frozen=True)
class Timed:
    """Rows in order of time, with NaN for a missing cell. `labels` are the times as the file writes them."""

    times: Floats
    labels: list[str]
    columns: dict[str, Floats]
    table: Table
    notices: tuple[Notice, ...]
    paths: tuple[Path, ...]


def read_timed(
    source: TableLike,
    time: str | None,
    wanted: Sequence[str],
    start: float | str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    unit: str | None = None,
) -> Timed:
    """`start` is the file's time at which the model's is 0. For a calendar it is by default one period
    before the first row.

    Dates are counted in the model's `unit`, or else in days, and months and years in their own.
    """
    loaded = load(source, sheet)
    table = named_columns([grid for grids in loaded.files.values() for grid in grids], [time or "", *wanted])
    index = table.found[time or ""][0]
    cells, columns = table.column(index), [table.column(table.found[name][0]) for name in wanted]

    def is_data(row: int) -> bool:
        counted = _is_time(cells[row]) or any(is_numeric(column[row]) for column in columns)
        return counted and not is_summary(cells[row]) and not is_summary(table.rows[row][0])

    table = table.only([row for row in range(len(cells)) if is_data(row)])
    if not table.rows:
        raise InputError(_("There are headings but no rows of counts under them."), table.grid.whole)
    times, clock = _times(table, index, start, decimal, unit)
    order = np.argsort(times, kind="stable")
    for earlier, later in pairwise(order.tolist()):
        if times[earlier] == times[later]:
            raise InputError(
                _("This time is also at {place}. Keep one row for each time.", place=table.place(earlier).label),
                table.place(later, index),
            )
    if times.min() < 0:
        raise InputError(
            _("This row is before the model's time 0. Remove it, or give an earlier --start."),
            table.place(int(order[0]), index),
        )
    table = table.only(order.tolist())
    numbers = read_numbers(table, {name: table.found[name][0] for name in wanted}, wanted, decimal)
    notices = (*numbers.notices, *([Notice("calendar_time", clock)] if clock else []))
    return Timed(
        times[order], [as_text(cell) for cell in table.column(index)], numbers.columns, table, notices, loaded.paths
    )


def _is_time(cell: object) -> bool:
    return is_numeric(cell) or any(parse_period(cell, order) for order in (True, False))  # type: ignore[arg-type]


def named_columns(grids: Sequence[Grid], names: Sequence[str]) -> Table:
    """The one table with these headings, however they are cased or accented. The name "" asks for a column of times."""

    def matches(headings: Sequence[str]) -> dict[str, list[int]]:
        plain = [squashed(heading) for heading in headings]
        found = {
            name: [i for i, h in enumerate(headings) if h == name.strip()]
            or [i for i, h in enumerate(plain) if h == squashed(name)]
            for name in names
            if name
        }
        return found | (
            {"": [plain.index(word) for word in _TIME_HEADINGS if word in plain][:1]} if "" in names else {}
        )

    def complete(headings: Sequence[str]) -> Mapping[str, Sequence[int]]:
        return found if all((found := matches(headings)).values()) else {}

    tables = [table for grid in grids if (table := find_table(grid, complete))]
    if len(tables) > 1:
        raise InputError(
            _(
                "More than one table has these columns: {names}. Choose a sheet with --sheet.",
                names=[t.grid.name for t in tables[:10]],
            )
        )
    if not tables:
        headings = max(
            (likely_headings(grid) for grid in grids), key=lambda row: sum(map(bool, matches(row).values())), default=[]
        )
        missing = next((name for name, found in matches(headings).items() if not found), names[0])
        if not missing:
            raise InputError(
                _("Name the column of times with --time. The headings are: {headings:q}.", headings=headings[:30])
            )
        raise InputError(
            _(
                "There is no column {heading:q}. The headings are: {headings:q}.",
                heading=missing,
                headings=headings[:30],
            )
        )
    for name, found in tables[0].found.items():
        if len(found) > 1:
            raise InputError(
                _("More than one column is headed {heading:q}. Rename one.", heading=name), tables[0].grid.whole
            )
    return tables[0]


def _times(
    table: Table, index: int, start: float | str | None, decimal: str | None, unit: str | None
) -> tuple[Floats, Message | None]:
    cells = table.column(index)
    for row, cell in enumerate(cells):
        if not _is_time(cell):
            raise InputError(
                _("{text:q} is neither a number nor a date. Give each row its time.", text=as_text(cell)),
                table.place(row, index),
            )
    if all(map(is_numeric, cells)):
        times = read_numbers(table, {"time": index}, (), decimal).columns["time"]
        are_years = times.min() >= 1900 and times.max() <= 2100
        if start is None and not are_years:
            return times, None
        try:
            origin = (
                float(start)
                if start is not None
                else times.min() - (np.diff(np.unique(times)).min() if np.ptp(times) else 1)
            )
        except ValueError:
            raise InputError(_("The times are numbers, so --start must be one too.")) from None
        return np.round(times - origin, 10), _(
            "The model's time 0 is {start:.10g} in the file. Choose another with --start.", start=float(origin)
        )

    readings = [[parse_period(cell, order) for cell in cells] for order in day_orders(cells)]
    if any(None in reading for reading in readings):
        row = readings[0].index(None)
        raise InputError(
            _("{text:q} is not a date like the others. Write it as in 2020-03-31.", text=as_text(cells[row])),
            table.place(row, index),
        )
    spacings = [set(np.diff(np.sort(_on_calendar(reading)[0]))) for reading in readings]  # type: ignore[arg-type]
    regular = [
        reading for reading, steps in zip(readings, spacings, strict=True) if len(steps) <= 1 or len(readings) == 1
    ]
    if len(regular) != 1:
        raise InputError(
            _("The dates could be day/month or month/day. Write them with the year first, as in 2020-03-31."),
            table.grid.whole,
        )
    origin_period = (
        None if start is None else parse_period(start if isinstance(start, datetime.date) else as_text(start))
    )
    if start is not None and origin_period is None:
        raise InputError(_("The times are dates, so --start must be one too, as in 2020-03-31."))
    counts, own = _on_calendar([*regular[0], *([origin_period] if origin_period else [])])  # type: ignore[list-item]
    times = counts[: len(cells)]
    origin = counts[-1] if origin_period else times.min() - (np.diff(np.unique(times)).min() if np.ptp(times) else 1)
    word = next((word for word in _DAYS if squashed(unit or own).startswith(word)), own)
    message = _(
        "The first row, {first}, is at the model's time {time:.6g}, counted in this unit: {unit}. Move time 0 with "
        "--start, and set the unit with time_unit in the model.",
        first=as_text(cells[int(times.argmin())]),
        time=float(times.min() - origin) * _DAYS[own] / _DAYS[word],
        unit=word,
    )
    return (times - origin) * (_DAYS[own] / _DAYS[word]), message


def _on_calendar(periods: Sequence[Period]) -> tuple[Floats, str]:
    """The end of each period as a count of days, or of months where no day matters."""
    if any(period.day for period in periods):
        return np.array([period.last_day for period in periods], dtype=float), "day"
    return np.array([12 * period.year + period.month + period.months for period in periods], dtype=float), "month"
