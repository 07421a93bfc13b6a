"""From whatever the user brings to yearly series."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from contagio.base.errors import InputError, Notice
from contagio.base.messages import Message, _
from contagio.base.options import option
from contagio.intake import ecdc
from contagio.intake.account import Account, some
from contagio.intake.aids_by_cd4 import with_low_cd4_as_late
from contagio.intake.counts import read_counts
from contagio.intake.records.cases import read_cases
from contagio.intake.records.table import find_records
from contagio.intake.request import Reading, reading
from contagio.intake.series import Found, Series
from contagio.intake.sheet import sheet_of
from contagio.tables.reading import Loaded, TableLike, load

Meanings = tuple[tuple[str, str | None], ...]


@dataclass(frozen=True)
class Surveillance:
    """The series for everyone and for each group, or the reason for having none.

    `meanings` pairs each heading with what it was taken to mean, or with None if it was not used. `chosen` names the
    rows that the user picked.
    """

    name: str
    total: Series | InputError
    groups: dict[str, Series | InputError]
    meanings: Meanings
    read_as: tuple[Message, ...]
    notices: tuple[Notice, ...]
    paths: tuple[Path, ...]
    account: Account
    chosen: tuple[str, ...]

    @property
    def series(self) -> Series:
        if isinstance(self.total, InputError):
            raise self.total
        return self.total


def read_surveillance(source: TableLike, **options: Any) -> Surveillance:
    """The options are those of `contagio.check`."""
    request = reading(**options)
    account = Account()
    loaded = load(source, request.sheet)
    found = with_low_cd4_as_late(_read(loaded, request, account), account)
    return Surveillance(
        loaded.name,
        _trimmed(found.total),
        {name: _trimmed(series) for name, series in found.groups.items()},
        tuple(account.meanings.items()),
        tuple(account.read_as),
        tuple(account.notices),
        loaded.paths,
        account,
        tuple(", ".join(values) for values in request.where.values()),
    )


def account_of(source: TableLike, **options: Any) -> Account:
    """What could be made of a file, though it may not be readable as it is."""
    request = reading(**options)
    account = Account()
    with suppress(InputError):
        _read(load(source, request.sheet), request, account)
    return account


def _read(loaded: Loaded, request: Reading, account: Account) -> Found:
    if ecdc.is_tool_input(loaded):
        return ecdc.read_tool_input(loaded, request, account)
    sheets = [sheet_of(grid) for grids in loaded.files.values() for grid in grids]
    lists = [records for sheet in sheets if (records := find_records(sheet, request))]
    if len(lists) > 1:
        grids = [records.sheet.grid for records in lists]
        raise InputError(
            _(
                "More than one sheet or file has case records: {names}. Put them in one, or choose one, as with "
                "{choice}.",
                names=some([grid.name for grid in grids]),
                choice=option("--sheet", grids[0].tab) if grids[0].separator is None else grids[0].name,
            )
        )
    if not lists:
        return read_counts(sheets, request, len(loaded.files) > 1, account)
    if len(sheets) > 1:
        account.say(_("Only the case records in {file} were read.", file=lists[0].sheet.grid.name))
    return read_cases(lists[0], request, account)


def _trimmed(series: Series | InputError) -> Series | InputError:
    """The series from its first count to its last year with diagnoses."""
    if isinstance(series, InputError):
        return series
    if not np.nansum(series["hiv_diagnoses"]):
        return InputError(_("There are no HIV diagnoses to work from: every year is missing or zero."))
    counted = np.isfinite([series[name] for name in ("hiv_diagnoses", "aids_diagnoses")]).any(axis=0)
    diagnosed = series.years[np.isfinite(series["hiv_diagnoses"])]
    kept = series.between(series.years[counted][0], diagnosed[-1])
    return replace(kept, columns={name: cells for name, cells in kept.columns.items() if np.isfinite(cells).any()})
