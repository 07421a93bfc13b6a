"""Tables of counts by year, quarter or month."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Floats
from contagio.base.errors import InputError, Notice, Place
from contagio.base.messages import _
from contagio.intake.headings import GROUP, TIME_COLUMNS
from contagio.intake.series import CD4_BANDS, COLUMNS, COUNT_COLUMNS, Series, spans
from contagio.intake.times import row_periods
from contagio.tables.delimited import SPACES
from contagio.tables.grid import as_text
from contagio.tables.layout import Table
from contagio.tables.numbers import is_numeric, read_numbers
from contagio.tables.periods import Period, parse_period
from contagio.tables.words import is_summary, is_total, squashed

_ALL_GROUPS = {"all", "todos", "todas", "nacional", "national", "ambos", "ambossexos", "bothsexes"}
_ROUNDING = 0.51


def read_counts(
    table: Table, columns: Mapping[str, int], decimal: str | None
) -> tuple[dict[str, Series | InputError], list[Notice]]:
    """A series for each group, under the name "" when there are no groups."""
    counted = {name: index for name, index in columns.items() if name in COLUMNS}
    table, totals = _data_rows(table, columns, counted)
    if not table.rows:
        raise InputError(_("There are headings but no rows of counts under them."), table.grid.whole)
    numbers = read_numbers(table, counted, ("completeness",), decimal)
    values = numbers.columns
    if _ends_in_unlabelled_total(table, columns, values):
        table, values = table.only(range(len(table.rows) - 1)), {name: cells[:-1] for name, cells in values.items()}
    periods = row_periods(table, columns)
    notices = [*numbers.notices, *_total_mismatch(totals, counted, values)]
    if provisional := [period.year for period in periods if period.provisional]:
        message = _(
            "The file marks {years} as provisional, so those counts may still change.", years=spans(provisional)
        )
        notices.append(Notice("provisional_year", message))

    members = defaultdict(list)
    for row, cell in enumerate(table.column(columns[GROUP]) if GROUP in columns else [""] * len(periods)):
        if cell is None:
            raise InputError(_("This row has no group. Fill in the cell."), table.place(row, columns[GROUP]))
        members[as_text(cell)].append(row)
    groups: dict[str, Series | InputError] = {}
    for name, rows in members.items():
        try:
            part, own = table.only(rows), {column: cells[rows] for column, cells in values.items()}
            _check_table(part, counted, own)
            groups[name] = _yearly(part, [periods[row] for row in rows], own)
        except InputError as error:
            groups[name] = error
    return groups, notices


def _data_rows(table: Table, columns: Mapping[str, int], counted: Mapping[str, int]) -> tuple[Table, Table]:
    """The rows that hold data, and those that hold totals. Notes are dropped."""
    width = max(index for index, heading in enumerate(table.headings) if heading) + 1
    labels = [index for name, index in columns.items() if name in (*TIME_COLUMNS, GROUP)]
    data, totals = [], []
    for row, cells in enumerate(table.rows):
        padded = [*cells, *[None] * (width - len(cells))]
        dated = any(parse_period(padded[index]) or parse_period(padded[index], False) for index in labels)
        everyone = GROUP in columns and squashed(as_text(padded[columns[GROUP]])) in _ALL_GROUPS
        if everyone or any(is_summary(cell) for cell in ([padded[i] for i in labels] if dated else padded)):
            if not dated and any(is_total(cell) for cell in padded):
                totals.append(row)
        elif dated or (any(is_numeric(padded[i]) for i in counted.values()) and not _is_note(padded, labels)):
            spilled = any(is_numeric(cell) for cell in padded[len(table.headings) :])
            if (
                table.grid.separator
                and table.turned is None
                and (spilled or (table.grid.separator == SPACES and len(cells) != width))
            ):
                raise InputError(
                    _(
                        "This row has {found} cells under {wanted} headings. "
                        "Look for a separator inside a number, or a missing cell.",
                        found=len(cells),
                        wanted=width,
                    ),
                    table.place(row),
                )
            data.append(row)
    return table.only(data), table.only(totals)


def _is_note(cells: Sequence[object], labels: Sequence[int]) -> bool:
    """A note that commas split into cells, such as "Source: Ministry of Health, 2001"."""
    first = next(cell for cell in cells if cell is not None)
    starts = ("source", "fuente", "fonte", "note", "nota", "updated", "actualiz", "atualiz", "elabora")
    return isinstance(first, str) and (first[0] in "*#†" or squashed(first).startswith(starts))


def _ends_in_unlabelled_total(table: Table, columns: Mapping[str, int], values: Mapping[str, Floats]) -> bool:
    diagnoses = values["hiv_diagnoses"]
    undated = all(table.column(index)[-1] is None for name, index in columns.items() if name in TIME_COLUMNS)
    return undated and len(diagnoses) > 2 and abs(diagnoses[-1] - np.nansum(diagnoses[:-1])) < _ROUNDING


def _total_mismatch(totals: Table, counted: Mapping[str, int], values: Mapping[str, Floats]) -> list[Notice]:
    if len(totals.rows) != 1 or np.isnan(values["hiv_diagnoses"]).any():
        return []
    stated = as_text(totals.column(counted["hiv_diagnoses"])[0])
    if not stated.isdecimal() or abs(float(stated) - values["hiv_diagnoses"].sum()) <= 1:
        return []
    message = _(
        "The total of diagnoses ({place}) is not the sum of the rows. Check that no row is missing.",
        place=totals.place(0).label,
    )
    return [Notice("total_mismatch", message)]


def read_series_columns(table: Table, decimal: str | None) -> tuple[Series, list[Notice]]:
    """Every column after the first, which holds the years, as counts under its own heading."""
    columns = {heading: index for index, heading in enumerate(table.headings) if index and heading}
    numbers = read_numbers(table, columns, (), decimal)
    return _yearly(table, row_periods(table, {"year": 0}), numbers.columns), numbers.notices


def _check_table(table: Table, counted: Mapping[str, int], values: Mapping[str, Floats]) -> None:
    check_cells(values, lambda name: table.headings[counted[name]], lambda row, name: table.place(row, counted[name]))


def check_cells(
    values: Mapping[str, Floats], heading: Callable[[str], str], place: Callable[[int, str], Place]
) -> None:
    for name, cells in values.items():
        if name == "completeness":
            wrong, fault = (
                (cells <= 0) | (cells > 1),
                _("Completeness must be above 0 and at most 1, as in 0.85 or 85%."),
            )
        elif name == "population":
            wrong, fault = cells <= 0, _("The population must be above 0.")
        elif (cells < 0).any():
            wrong, fault = (
                cells < 0,
                _("A count cannot be negative. Correct it, or leave the cell blank if it is unknown."),
            )
        else:
            wrong, fault = cells > limits.COUNT, _("A count cannot be above {limit:count}.", limit=limits.COUNT)
        for row in np.flatnonzero(wrong):
            raise InputError(fault, place(int(row), name))
    for parts in (("traced",), ("late_diagnoses",), CD4_BANDS):
        present = [name for name in parts if name in values]
        counted = sum((np.nan_to_num(values[name]) for name in present), 0.0)
        for row in np.flatnonzero(counted > values["hiv_diagnoses"] + _ROUNDING):
            raise InputError(
                _(
                    "{parts:q} counts more people than {whole:q}, of which it is a part. Correct one of them.",
                    parts=" + ".join(map(heading, present)),
                    whole=heading("hiv_diagnoses"),
                ),
                place(int(row), present[0]),
            )


def _yearly(table: Table, periods: Sequence[Period], values: Mapping[str, Floats]) -> Series:
    rows_of: dict[int, list[int]] = defaultdict(list)
    covered: dict[tuple[int, int], int] = {}
    for row, period in enumerate(periods):
        rows_of[period.year].append(row)
        for month in range(period.month, period.month + period.months):
            if (earlier := covered.setdefault((period.year, month), row)) != row:
                raise InputError(
                    _(
                        "{period} appears twice: here and at {place}. "
                        "Keep one row, or name the column of groups with --by.",
                        period=str(period.year) if period.months == 12 else f"{period.year}-{month:02d}",
                        place=table.place(earlier).label,
                    ),
                    table.place(row),
                )
    years = np.arange(min(rows_of), max(rows_of) + 1)
    series = Series(years, {name: np.full(len(years), np.nan) for name in values})
    if all(period.months == 12 for period in periods):
        for name, cells in values.items():
            series[name][[period.year - years[0] for period in periods]] = cells
        return series
    return _summed(series, rows_of, np.array([period.months / 12 for period in periods]), values)


def _summed(series: Series, rows_of: Mapping[int, list[int]], lengths: Floats, values: Mapping[str, Floats]) -> Series:
    """Months or quarters added up. A year with some of them missing is an incomplete year, not a low one."""
    completeness = np.full(len(series.years), np.nan)
    partial = []
    for year, rows in rows_of.items():
        at = year - series.years[0]
        rows = [row for row in rows if np.isfinite(values["hiv_diagnoses"][row])]
        if not rows:
            continue
        for name, cells in values.items():
            series[name][at] = cells[rows].sum() if name in COUNT_COLUMNS else cells[rows][-1]
        reported = np.nan_to_num(values["completeness"][rows], nan=1.0) if "completeness" in values else 1.0
        completeness[at] = round(float((lengths[rows] * reported).sum()), 9)
        if lengths[rows].sum() < 0.999:
            partial.append(year)
    message = _(
        "Only some months or quarters of {years} are in the file. They count as that fraction of a year.",
        years=spans(partial),
    )
    notices = (Notice("partial_year", message),) if partial else ()
    return replace(series, columns=series.columns | {"completeness": completeness}, notices=notices)
