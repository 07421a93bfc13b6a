"""The columns of a table, as the streams of a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.checks import one_of, require_number
from contagio.base.errors import InputError, Notice
from contagio.base.messages import _
from contagio.inference.model_fit import Stream
from contagio.model.expressions import Node, number
from contagio.model.structure import Structure
from contagio.tables.timed import Timed

# Months differ in length by up to 11%, and still count as evenly spaced.
_UNEVEN = 1.15


def known_deviations(given: Mapping[str, float], columns: Sequence[str], family: str) -> dict[str, Node]:
    if given and family not in ("normal", "lognormal"):
        raise InputError(_("A count has the scatter of its family. For --sd, use --family normal or lognormal."))
    return {
        one_of("--sd", column, columns): number(require_number("--sd", size, 1e-150)) for column, size in given.items()
    }


def streams_of(
    table: Timed,
    structure: Structure,
    *,
    observe: Mapping[str, str],
    count: Mapping[str, str],
    period: float | None,
    family: str,
    deviations: Mapping[str, Node],
) -> tuple[tuple[Stream, ...], list[Notice]]:
    since, notices = _periods_by_replicate(table, period) if count else (None, [])
    streams = [
        _stream(structure, table, column, text, since if column in count else None, family)
        for column, text in {**observe, **count}.items()
    ]
    return tuple(replace(stream, deviation=deviations.get(stream.column)) for stream in streams), notices


def _periods_by_replicate(table: Timed, period: float | None) -> tuple[Floats, list[Notice]]:
    since = np.empty(len(table.times))
    notices = {}
    for replicate in np.unique(table.replicates):
        rows = table.replicates == replicate
        since[rows], own = _periods(table.times[rows], period)
        notices.update({notice.code: notice for notice in own})
    return since, list(notices.values())


def _periods(rows: Floats, period: float | None) -> tuple[Floats, list[Notice]]:
    """When each row's period begins: by default at the row before, and for the first row as long before it as the
    next."""
    times, position = np.unique(rows, return_inverse=True)
    gaps = np.diff(times) if len(times) > 1 else times
    if period is not None:
        since = np.round(times - require_number("--period", period, 1e-12), 10)
        notices = []
    else:
        since = np.append(0.0 if 0 < times[0] <= _UNEVEN * gaps.max() else round(times[0] - gaps[0], 10), times[:-1])
        message = _(
            "The rows are unevenly spaced, and each count was taken to cover the time since the row before. If a row "
            "is simply missing, give --period."
        )
        notices = [Notice("uneven_periods", message)] if gaps.max() > _UNEVEN * gaps.min() else []
    is_cut_short = since[0] == 0 and times[0] * _UNEVEN < gaps.min()
    if (since[0] > 0 or is_cut_short) and period is None:
        notices.append(
            Notice(
                "first_period",
                _("The first count was taken to cover the time from {start} to {end}.", start=since[0], end=times[0]),
            )
        )
    if since[0] < 0 or times[0] == 0:
        notices.append(
            Notice(
                "count_before_start",
                _("A count whose period begins before time 0 was left out. Move time 0 with --start to use it."),
            )
        )
    return since[position], notices


def _stream(structure: Structure, table: Timed, column: str, text: str, since: Floats | None, family: str) -> Stream:
    cells = table.columns[column]
    for row in np.flatnonzero(cells <= 0).tolist() if family == "lognormal" else ():
        raise InputError(
            _("Log-normal errors need values above zero. Correct it, or use another family."),
            table.table.place(row, table.table.found[column][0]),
        )
    for row in np.flatnonzero(cells < 0).tolist() if family != "normal" else ():
        raise InputError(
            _("A count cannot be negative. Correct it, or use --family normal."),
            table.table.place(row, table.table.found[column][0]),
        )
    kept = np.isfinite(cells) & (True if since is None else (since >= 0) & (since < table.times))
    if not kept.any():
        raise InputError(_("The column {heading:q} has no numbers to fit.", heading=column))
    return Stream(
        column,
        structure.expression(text),
        table.times[kept],
        cells[kept],
        since=None if since is None else since[kept],
        is_lognormal=family == "lognormal",
    )
