"""`check`: how a file is read, with no fit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from contagio.base.errors import InputError, Notice
from contagio.base.messages import Text, _
from contagio.base.values import Columns
from contagio.intake.account import Account
from contagio.intake.reader import read_surveillance
from contagio.intake.series import COLUMNS, Series
from contagio.report.document import Document
from contagio.report.result import Result, reproducible
from contagio.surveillance.data_checks import data_checks, why_not_enough
from contagio.tables.reading import TableLike

Row = dict[str, float | None]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DataCheck(Result):
    """A file as it was understood. `counts` has a row for each year, and `groups` such rows for each group."""

    counts: Sequence[Row]
    read_as: Sequence[Text]
    groups: Mapping[str, Sequence[Row]] | None = None
    _name: str
    _account: Account
    _series: Series | None

    def _fields(self) -> dict[str, Any]:
        return {name: value for name, value in super()._fields().items() if value is not None}

    def _describe(self) -> Document:
        from contagio.surveillance.report.check import describe

        return describe(self)

    def _tables(self) -> dict[str, Columns]:
        grouped = [{"group": name, **row} for name, rows in (self.groups or {}).items() for row in rows]
        return {name: _columns(rows) for name, rows in (("counts", self.counts), ("groups", grouped)) if rows}


@reproducible
def check(
    data: TableLike,
    *,
    where: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    by: str | None = None,
    add: str | Iterable[str] = (),
    cumulative: bool = False,
    hiv_excludes_aids: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
) -> DataCheck:
    """Read a table of diagnoses, or case records, as `estimate` would, and say how it was understood.

    Each argument is the flag of the same name of `contagio check`. `where` maps a column to a value or to a list of
    them, and `columns` maps a role to its heading.
    """
    found = read_surveillance(
        data,
        where=where,
        columns=columns,
        by=by,
        add=add,
        cumulative=cumulative,
        hiv_excludes_aids=hiv_excludes_aids,
        sheet=sheet,
        decimal=decimal,
    )
    readable = {name: series for name, series in found.groups.items() if isinstance(series, Series)}
    notices = list(found.notices)
    counts = []
    if isinstance(found.total, InputError) and readable:
        notices.append(Notice("no_total", _("There is no total. {reason}", reason=found.total.located)))
    else:
        counts = _rows(found.series)
        notices += [notice for notice in data_checks(found.series) if notice.code not in {n.code for n in notices}]
        if reason := why_not_enough(found.series):
            notices.append(Notice("not_enough_to_estimate", reason))
    for name, series in found.groups.items():
        if isinstance(series, InputError):
            notices.append(
                Notice("group_failed", _("{group:q} has no counts. {reason}", group=name, reason=series.located))
            )
        else:
            own = [notice for notice in series.notices if notice.code not in {n.code for n in found.notices}]
            notices += [Notice(n.code, _("{group:q}: {text}", group=name, text=n.message)) for n in own]
    return DataCheck(
        counts=counts,
        read_as=found.read_as,
        groups={name: _rows(series) for name, series in readable.items()} if by is not None else None,
        warnings=tuple(notices),
        _name=found.name,
        _account=found.account,
        _series=found.total if isinstance(found.total, Series) else None,
        _inputs=found.paths,
    )


def _rows(series: Series) -> list[Row]:
    def number(value: float) -> float | None:
        if np.isnan(value):
            return None
        return int(value) if value.is_integer() else round(value, 9)

    return [
        {
            "year": int(year),
            **{name: number(float(values[index])) for name, values in series.columns.items() if name in COLUMNS},
        }
        for index, year in enumerate(series.years)
    ]


def _columns(rows: Sequence[Mapping[str, Any]]) -> Columns:
    return {name: [row.get(name) for row in rows] for name in dict.fromkeys(name for row in rows for name in row)}
