"""The input of the ECDC HIV Modelling Tool: one CSV file for each kind of count, with a column for each population."""

from collections.abc import Sequence
from pathlib import PurePosixPath

import numpy as np

from contagio.base.errors import InputError, Notice, Place
from contagio.base.messages import _
from contagio.intake.counts import check_cells, read_series_columns
from contagio.intake.series import CD4_BANDS, Series
from contagio.tables.layout import find_table
from contagio.tables.reading import Loaded
from contagio.tables.words import squashed

_MEANINGS = {
    "hiv": "hiv_diagnoses",
    "aids": "aids_diagnoses",
    "hivaids": "late_diagnoses",
    "dead": "deaths",
    **{f"hivcd4{number}": band for number, band in enumerate(CD4_BANDS, 1)},
}


def _meaning(file: str) -> str | None:
    return _MEANINGS.get(squashed(PurePosixPath(file.replace("\\", "/")).stem))


def is_tool_input(loaded: Loaded) -> bool:
    meanings = {_meaning(file) for file in loaded.files} - {None}
    return "hiv_diagnoses" in meanings and len(meanings) > 1


def read_tool_input(
    loaded: Loaded, grouped: bool, decimal: str | None
) -> tuple[dict[str, Series | InputError], list[tuple[str, str | None]], list[Notice]]:
    """A series for each population, or for their sum."""
    counts: dict[str, Series] = {}
    notices = []
    for file, grids in loaded.files.items():
        if (name := _meaning(file)) is None:
            continue
        if name in counts:
            raise InputError(_("There are two files like {file:q}. Keep one data set in the zip or folder.", file=file))
        table = find_table(grids[0], _years_and_populations) if grids else None
        if table is None or not table.rows:
            raise InputError(_("The first column should be headed Year, and the others hold counts."), Place(file))
        counts[name], found = read_series_columns(table, decimal)
        notices += found

    populations = list(counts["hiv_diagnoses"].columns)
    for name, series in counts.items():
        if set(series.columns) != set(populations):
            raise InputError(
                _(
                    "The file of {name} does not have the columns {headings:q}, as HIV.csv has.",
                    name=name,
                    headings=populations,
                )
            )
    years = np.arange(min(s.years[0] for s in counts.values()), max(s.years[-1] for s in counts.values()) + 1)
    groups: dict[str, Series | InputError] = {}
    for label, members in ({name: [name] for name in populations} if grouped else {"": populations}).items():
        columns = {name: np.full(len(years), np.nan) for name in counts}
        for name, series in counts.items():
            columns[name][series.years - years[0]] = np.sum([series[member] for member in members], axis=0)
        try:
            check_cells(columns, lambda name: name, lambda row, _name: Place(f"{loaded.name}, {years[row]}"))
            groups[label] = Series(years, columns)
        except InputError as error:
            groups[label] = error
    if len(populations) > 1 and not grouped:
        message = _(
            "The populations {names:q} were added together. Add --by population to estimate each.", names=populations
        )
        notices.append(Notice("populations_summed", message))
    return groups, [(file, _meaning(file)) for file in loaded.files], notices


def _years_and_populations(headings: Sequence[str]) -> dict[str, list[int]]:
    return {"year": [0]} if len(headings) > 1 and squashed(headings[0]).startswith(("year", "ano")) else {}
