"""Observed series over time: which rows are data, and when each was."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.base.errors import InputError, Notice
from contagio.base.messages import _
from contagio.base.time_units import DAY, MONTH, QUARTER, WEEK, YEAR, unit_in_heading
from contagio.tables.clock import Clocked, Start, about_times_of_day, clock_numbers, clock_periods, read_dates
from contagio.tables.grid import Cell, Grid, as_text
from contagio.tables.layout import Table, find_table, likely_headings
from contagio.tables.numbers import is_numeric, read_numbers
from contagio.tables.periods import Period, is_year, month_number, parse_period, quarter_number
from contagio.tables.reading import TableLike, load
from contagio.tables.repeats import check_repeats, replicate_of_each_row
from contagio.tables.words import is_summary, squashed, words
from contagio.tables.year_parts import names_weeks, numbered_parts

_DATE_HEADINGS = ("date", "fecha", "data")
_TIME_HEADINGS = (
    *("time", "t", "tiempo", "tempo", *_DATE_HEADINGS, "year", "ano", "day", "dia", "week", "semana", "month", "mes"),
    *("years", "anos", "days", "dias", "weeks", "semanas", "months", "meses", "quarter", "trimestre"),
)
# Under a heading such as "date" or "month", a larger number is a date without its separators, or Excel's count of days.
_LEAST_PACKED_DATE = 18_264
_PACKED_WEEK = re.compile(r"(?:19|20)\d\d(?:0[1-9]|[1-4]\d|5[0-3])")
_YEAR_WITH_DECIMALS = re.compile(r"(?:19|20)\d\d[.,]\d\d?")
_PACKED_DATE = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d)?")
_BEGINNING = {"start", "starting", "starts", "beginning", "commencing", "from", "inicio", "comienzo", "desde"}
_ENDING = {"end", "ending", "ends", "fin", "hasta", "de", "del", "of"}
_WEEK_OF = ("weekof", "semanadel")
# One or two numbers may look like 201901 by chance.
_FEWEST_PACKED_TIMES = 3
# How many of each a message names.
_ROWS_LISTED = 5
_TABLES_LISTED = 10
_HEADINGS_LISTED = 30


@dataclass(frozen=True)
class Timed:
    """Rows in order of time, with NaN for a missing cell. `labels` are the times as the file writes them."""

    times: Floats
    labels: list[str]
    replicates: Integers
    columns: dict[str, Floats]
    table: Table
    notices: tuple[Notice, ...]
    paths: tuple[Path, ...]


def read_timed(
    source: TableLike,
    time: str | None,
    wanted: Sequence[str],
    start: Start = None,
    sheet: str | None = None,
    decimal: str | None = None,
    unit: str | None = None,
) -> Timed:
    """`unit` is the model's, and `start` the file's time at which the model's is 0."""
    loaded = load(source, sheet)
    whole = named_columns([grid for grids in loaded.files.values() for grid in grids], [time or "", *wanted])
    index = whole.found[time or ""][0]
    measured = {name: whole.found[name][0] for name in wanted}
    table, left_out = _rows_of_data(whole, index, list(measured.values()))
    cells = _whole_times(table, index, list(measured.values()), start)
    replicates = replicate_of_each_row(table)
    _refuse_times_across_years(table, index, cells, replicates)
    times, clock = _clocked(table, index, cells, start=start, decimal=decimal, unit=unit)
    order = np.argsort(times, kind="stable").tolist()
    if times.min() < 0:
        raise InputError(
            _("This row is before the model's time 0. Remove it, or give an earlier --start."),
            table.place(order[0], index),
        )
    repeats = check_repeats(table, times, index, list(measured.values()))
    table = table.only(order)
    numbers = read_numbers(table, measured, wanted, decimal)
    notices = (*numbers.notices, *clock, *repeats, *left_out)
    labels = [as_text(cells[row]) for row in order]
    return Timed(
        times=times[order],
        labels=labels,
        replicates=replicates[order],
        columns=numbers.columns,
        table=table,
        notices=notices,
        paths=loaded.paths,
    )


def _refuse_times_across_years(table: Table, index: int, cells: Sequence[Cell], replicates: Integers) -> None:
    spans = [re.fullmatch(r"(\d{4})\s*[-–/]\s*(?:\d\d)?(\d\d)", as_text(cell)) for cell in cells]
    if len(set(cells)) > 1 and all(span and (int(span[1]) + 1) % 100 == int(span[2]) for span in spans):
        raise InputError(
            _("Times such as {text:q} span two years. Write the date on which each ends.", text=as_text(cells[0])),
            table.place(0, index),
        )
    last = {MONTH: 12, WEEK: 52, QUARTER: 4}.get(unit_in_heading(table.headings[index]) or DAY)
    if last and all(as_text(cell).isdecimal() for cell in cells):
        numbers = np.array([int(as_text(cell)) for cell in cells])
        wraps = (numbers[1:] == 1) & (numbers[:-1] >= last) & (np.diff(replicates) == 0)
        if wraps.any() and numbers.max() <= last + 1 and (wraps | (np.diff(numbers) == 1)).all():
            raise InputError(
                _("The numbering starts again here. Add a column of years, or go on counting."),
                table.place(int(wraps.argmax()) + 1, index),
            )


def _is_time(cell: Cell) -> bool:
    return is_numeric(cell) or any(parse_period(cell, order) for order in (True, False))


def _rows_of_data(table: Table, index: int, measured: Sequence[int]) -> tuple[Table, list[Notice]]:
    """Without notes and totals. A row that has a time is data, whatever its other cells say."""
    cells = table.column(index)
    columns = [table.column(column) for column in measured]
    untimed = [row for row, cell in enumerate(cells) if not _is_time(cell)]
    counted = [row for row in untimed if any(is_numeric(column[row]) for column in columns)]
    totals = [row for row in counted if any(map(is_summary, table.rows[row]))]
    dropped = {*untimed} - {*counted} | {*totals}
    if len(dropped) == len(cells):
        raise InputError(_("There are headings but no rows of counts under them."), table.grid.whole)
    message = _(
        "Rows that have no time and look like totals were left out: {places}.",
        places=[table.place(row).label for row in totals[:_ROWS_LISTED]],
    )
    kept = table.only([row for row in range(len(cells)) if row not in dropped])
    return kept, [Notice("totals_left_out", message)] if totals else []


def _filled_down(cells: Sequence[Cell]) -> list[str]:
    """A year that is written only on its first row holds for those under it."""
    texts = [""]
    for cell in cells:
        texts.append(as_text(cell) or texts[-1])
    return texts[1:]


def _whole_times(table: Table, index: int, measured: Sequence[int], start: Start) -> list[Cell]:
    """Each row's time in one cell, though the file has the year in one column and the month or week in another."""
    units = {unit_in_heading(heading): c for c, heading in enumerate(table.headings) if c not in measured}
    own = unit_in_heading(table.headings[index])
    part = own if own != YEAR else next((unit for unit in (MONTH, WEEK, QUARTER) if unit in units), None)
    years = _filled_down(table.column(units[YEAR])) if YEAR in units else [""]
    if part not in (MONTH, WEEK, QUARTER) or not all(map(is_year, years)):
        return table.column(index)
    parts = table.column(units[part] if own == YEAR else index)
    if own == YEAR and len(set(years)) == len(years):
        return table.column(index)
    # Within one year, numbered months or weeks can serve as they are.
    if own != YEAR and len(set(years)) == 1 and all(map(is_numeric, parts)) and (start is None or is_numeric(start)):
        return parts
    if part == WEEK:
        joined = [f"{year}-W{as_text(cell)}" for year, cell in zip(years, parts, strict=True)]
    elif part == QUARTER:
        joined = [f"{year} Q{quarter_number(cell)}" for year, cell in zip(years, parts, strict=True)]
    else:
        days = table.column(units[DAY]) if DAY in units else [None] * len(years)
        joined = [f"{y} {month_number(m)} {as_text(d)}".strip() for y, m, d in zip(years, parts, days, strict=True)]
    return [*joined] if all(map(parse_period, joined)) else table.column(index)


def _columns_of_times(headings: Sequence[str]) -> list[int]:
    """The likeliest first. After the plain headings come those such as "week starting"."""
    plain = [squashed(heading) for heading in headings]
    edges = ["".join(word for word in words(heading) if word not in _BEGINNING | _ENDING) for heading in headings]
    return [own.index(word) for own in (plain, edges) for word in _TIME_HEADINGS if word in own]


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
        return found | ({"": _columns_of_times(headings)[:1]} if "" in names else {})

    def complete(headings: Sequence[str]) -> Mapping[str, Sequence[int]]:
        return found if all((found := matches(headings)).values()) else {}

    tables = [table for grid in grids if (table := find_table(grid, complete))]
    if len(tables) > 1:
        raise InputError(
            _(
                "More than one table has these columns: {names}. Choose a sheet with --sheet.",
                names=[t.grid.name for t in tables[:_TABLES_LISTED]],
            )
        )
    if not tables:
        headings = max(
            (likely_headings(grid) for grid in grids), key=lambda row: sum(map(bool, matches(row).values())), default=[]
        )
        missing = next((name for name, found in matches(headings).items() if not found), names[0])
        if not missing:
            raise InputError(
                _(
                    "Name the column of times with --time. The headings are: {headings:q}.",
                    headings=headings[:_HEADINGS_LISTED],
                )
            )
        raise InputError(
            _(
                "There is no column {heading:q}. The headings are: {headings:q}.",
                heading=missing,
                headings=headings[:_HEADINGS_LISTED],
            )
        )
    for name, found in tables[0].found.items():
        if len(found) > 1:
            raise InputError(
                _("More than one column is headed {heading:q}. Rename one.", heading=name), tables[0].grid.whole
            )
    return tables[0]


def _clocked(
    table: Table, index: int, cells: list[Cell], start: Start, decimal: str | None, unit: str | None
) -> Clocked:
    heading = table.headings[index]
    parts = numbered_parts(cells, heading)
    if parts.keys() >= set(cells):
        return clock_periods([parts[cell] for cell in cells], start, unit)
    for row, cell in enumerate(cells):
        if not _is_time(cell):
            raise InputError(
                _("{text:q} is neither a number nor a date. Give each row its time.", text=as_text(cell)),
                table.place(row, index),
            )
    if unit_in_heading(heading) in (WEEK, MONTH) and all(_YEAR_WITH_DECIMALS.fullmatch(as_text(c)) for c in cells):
        message = _(
            "{text:q} could be a year with a fraction, or with a month or week. Write it as in 2020-03 or 2020-W03.",
            text=as_text(cells[0]),
        )
        raise InputError(message, table.place(0, index))
    if all(map(is_numeric, cells)):
        numbers = read_numbers(table, {"time": index}, (), decimal).columns["time"]
        is_a_date = unit_in_heading(heading) in (WEEK, MONTH) or not set(words(heading)).isdisjoint(_DATE_HEADINGS)
        if _are_packed_weeks(cells, heading):
            cells = [f"{number // 100:.0f}-W{number % 100:.0f}" for number in numbers.tolist()]
        elif (is_a_date and numbers.min() >= _LEAST_PACKED_DATE) or _are_packed_dates(cells):
            cells = [*numbers.tolist()]
        else:
            return clock_numbers(numbers, heading, start, unit)
    periods, notices = read_dates(cells, by_spacing=True)
    kinds = [period and (period.months, period.day is None) for period in periods]
    for row, kind in enumerate(kinds):
        if kind is None or kind != next(filter(None, kinds)):
            raise InputError(
                _("{text:q} is not a date like the others. Write it as in 2020-03-31.", text=as_text(cells[row])),
                table.place(row, index),
            )
    if kinds[0] == (12, True):  # Whole years.
        return clock_numbers(np.array([period.year for period in periods if period], dtype=float), "", start, unit)
    known = [*filter(None, periods)]
    notices += about_times_of_day(cells, known, unit)
    times, clock = clock_periods(known, start, unit, _are_beginnings(known, heading))
    return Clocked(times, [*notices, *clock])


def _are_beginnings(periods: Sequence[Period], heading: str) -> bool:
    """Excel saves a month as its first day."""
    stand_for_months = unit_in_heading(heading) in (MONTH, QUARTER, YEAR) and all(own.day == 1 for own in periods)
    return stand_for_months or squashed(heading) in _WEEK_OF or not _BEGINNING.isdisjoint(words(heading))


def _are_packed_weeks(cells: Sequence[Cell], heading: str) -> bool:
    """Such as 202053. Those that could be months need a heading that says weeks."""
    texts = {as_text(cell) for cell in cells}
    if not all(map(_PACKED_WEEK.fullmatch, texts)):
        return False
    if unit_in_heading(heading) == WEEK or names_weeks(heading):
        return True
    beyond_the_months = any(int(text[4:]) > 12 for text in texts)
    return unit_in_heading(heading) is None and len(texts) >= _FEWEST_PACKED_TIMES and beyond_the_months


def _are_packed_dates(cells: Sequence[Cell]) -> bool:
    """Such as 201901 and 20190131, which no model has as its own times."""
    return all(_PACKED_DATE.fullmatch(as_text(cell)) for cell in cells) and len(set(cells)) >= _FEWEST_PACKED_TIMES
