"""From whatever the user brings to yearly series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from contagio.base import limits
from contagio.base.errors import InputError, Notice, Place
from contagio.base.messages import Message, _
from contagio.intake import ecdc
from contagio.intake.cases import read_cases
from contagio.intake.counts import read_counts
from contagio.intake.headings import CASE_COLUMNS, GROUP, TIME_COLUMNS, checked_mapping, recognise
from contagio.intake.series import CD4_BANDS, COLUMNS, Series
from contagio.tables.grid import Grid
from contagio.tables.layout import Table, find_table, likely_headings
from contagio.tables.reading import TableLike, load

_STAGE_COLUMNS = ("aids_diagnoses", "late_diagnoses", *CD4_BANDS)


@dataclass(frozen=True)
class Surveillance:
    """A series, or the reason for having none, for each group; the only group is "" when there are no groups.

    `meanings` pairs each heading with what it was taken to mean, or with None if it was not used.
    """

    name: str
    groups: dict[str, Series | InputError]
    meanings: tuple[tuple[str, str | None], ...]
    notices: tuple[Notice, ...]
    paths: tuple[Path, ...]


def read_surveillance(
    source: TableLike,
    *,
    by: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Surveillance:
    loaded = load(source, sheet)
    if ecdc.is_tool_input(loaded):
        groups, meanings, notices = ecdc.read_tool_input(loaded, by is not None, decimal)
    else:
        mapping = checked_mapping(columns or {}) | ({} if by is None else {GROUP: by})
        table = _the_table([grid for grids in loaded.files.values() for grid in grids], mapping)
        of_cases = "hiv_diagnoses" not in table.found
        wanted = (*TIME_COLUMNS, *CASE_COLUMNS, "traced") if of_cases else (*TIME_COLUMNS, *COLUMNS, "diagnosis_date")
        used = _one_column_each(table, (*wanted, GROUP))
        groups, notices = (read_cases if of_cases else read_counts)(table, used, decimal)
        meaning_of = {index: name.split()[0] for name, index in used.items()}
        meanings = [(heading, meaning_of.get(index)) for index, heading in enumerate(table.headings) if heading]
        if not of_cases:
            _require_stage_column(table, used)
            notices += _unused(meanings)
    if len(groups) > limits.GROUPS:
        raise InputError(
            _("There are more than {limit:count} groups. Choose another column for --by.", limit=limits.GROUPS)
        )
    trimmed = {name: _trimmed(series) if isinstance(series, Series) else series for name, series in groups.items()}
    return Surveillance(loaded.name, trimmed, tuple(meanings), tuple(notices), loaded.paths)


def likely_meanings(source: TableLike, sheet: str | None) -> list[tuple[str, str | None]]:
    """The headings of a file that cannot be read as it is, and what each seems to mean."""
    every = (likely_headings(grid) for grids in load(source, sheet).files.values() for grid in grids)
    headings = max(every, key=lambda headings: len(recognise(headings, {})), default=[])
    meant = {indices[0]: name.split()[0] for name, indices in recognise(headings, {}).items()}
    return [(heading, meant.get(index)) for index, heading in enumerate(headings) if heading]


def _the_table(grids: Sequence[Grid], mapping: Mapping[str, str]) -> Table:
    def heads_data(headings: Sequence[str]) -> dict[str, list[int]]:
        found = recognise(headings, mapping)
        meanings = {name.split()[0] for name in found}
        if "hiv_diagnoses" in meanings:
            return found if meanings & {*TIME_COLUMNS, "diagnosis_date"} else {}
        dated = "diagnosis_date" in meanings or meanings & {"year", "date"}
        return found if dated and meanings & {"diagnosis_date", "aids_date", "cd4"} else {}

    tables = [table for grid in grids if (table := find_table(grid, heads_data))]
    if len(tables) > 1:
        raise InputError(
            _(
                "More than one table has diagnoses by year: {names}. Name one file, or choose a sheet with --sheet.",
                names=[table.grid.name for table in tables[:10]],
            )
        )
    if not tables:
        grid = max(grids, key=lambda grid: len(recognise(likely_headings(grid), mapping)), default=None)
        raise InputError(_why_no_table(likely_headings(grid) if grid else [], mapping), grid.whole if grid else None)
    _require_mapped(tables[0].headings, tables[0].grid.whole, mapping)
    return tables[0]


def _why_no_table(headings: Sequence[str], mapping: Mapping[str, str]) -> Message:
    if not headings:
        return _(
            "No headings were found. The first row should name the columns, as in: year, hiv_diagnoses, aids_diagnoses."
        )
    _require_mapped(headings, None, mapping)
    missing = "year" if "hiv_diagnoses" in recognise(headings, mapping) else "hiv_diagnoses"
    return _(
        'No column was recognised as {name}. The headings are: {headings:q}. Rename it, or add --column {name}="its '
        'heading".',
        name=missing,
        headings=headings[:20],
    )


def _require_mapped(headings: Sequence[str], place: Place | None, mapping: Mapping[str, str]) -> None:
    found = recognise(headings, mapping)
    for name, heading in mapping.items():
        if heading and name not in found:
            shown = [text for text in headings if text][:30]
            raise InputError(
                _("There is no column {heading:q}. The headings are: {headings:q}.", heading=heading, headings=shown),
                place,
            )


def _one_column_each(table: Table, wanted: Sequence[str]) -> dict[str, int]:
    used = {}
    for name, indices in table.found.items():
        if name.split()[0] in wanted:
            if any(table.column(index) != table.column(indices[0]) for index in indices[1:]):
                raise InputError(
                    _(
                        'More than one column could be {name}: {headings:q}. Rename one, or add --column {name}="its '
                        'heading".',
                        name=name,
                        headings=[table.headings[index] for index in indices],
                    ),
                    table.grid.whole,
                )
            used[name] = indices[0]
    return used


def _require_stage_column(table: Table, used: Mapping[str, int]) -> None:
    if used.keys().isdisjoint(_STAGE_COLUMNS):
        raise InputError(
            _(
                "Diagnoses alone cannot show how many people are undiagnosed. Add a column aids_diagnoses or "
                "late_diagnoses, or the CD4 columns. The headings are: {headings:q}. "
                'If one of them is such a column, add for example --column aids_diagnoses="its heading".',
                headings=[heading for heading in table.headings if heading][:20],
            ),
            table.grid.whole,
        )


def _unused(meanings: Sequence[tuple[str, str | None]]) -> list[Notice]:
    unused = [heading for heading, meaning in meanings if meaning is None]
    message = _(
        "These columns were not used: {headings:q}. If one should be, name it with --column.", headings=unused[:20]
    )
    return [Notice("unused_columns", message)] if unused else []


def _trimmed(series: Series) -> Series | InputError:
    """The series from its first count to its last year with diagnoses."""
    counted = np.isfinite([series[name] for name in ("hiv_diagnoses", "aids_diagnoses")]).any(axis=0)
    diagnosed = series.years[np.isfinite(series["hiv_diagnoses"])]
    if not np.nansum(series["hiv_diagnoses"]):
        return InputError(_("There are no HIV diagnoses to work from: every cell is blank or zero."))
    kept = series.between(series.years[counted][0], diagnosed[-1])
    return replace(kept, columns={name: cells for name, cells in kept.columns.items() if np.isfinite(cells).any()})
