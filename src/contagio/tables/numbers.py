"""Numbers as people spell them. A spelling that could be read two ways is settled by the file, or refused."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import InputError, Notice
from contagio.base.messages import Message, _
from contagio.tables.grid import Cell, as_text
from contagio.tables.layout import Table
from contagio.tables.periods import FOOTNOTE
from contagio.tables.words import is_missing

_CENSORED = re.compile(r"(?:[<>]=?|[≤≥])\s*\d+|[01]\s*(?:-|–|a|to)\s*[3-9]")
_NUMBER = re.compile(r"([-+]?)\s*([0-9.,]*[0-9][0-9.,]*)([eE][-+]?[0-9]{1,3})?\s*(%?)")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_OTHER_MARK = {".": ",", ",": "."}
_USUAL_DECIMAL = {",": ".", ";": ","}
_CLEARLY = 20
_EXAMPLES = 5


class _Spelling(NamedTuple):
    """A cell's value for each decimal mark under which it is a number."""

    readings: dict[str, float]
    percent: bool = False
    marked: bool = False

    @property
    def sure(self) -> float | None:
        values = set(self.readings.values())
        return values.pop() if len(values) == 1 else None


@dataclass(frozen=True)
class Numbers:
    columns: dict[str, Floats]
    notices: list[Notice]


def is_numeric(cell: Cell) -> bool:
    return _spell(cell) is not None


def read_numbers(
    table: Table, columns: Mapping[str, int], shares: Collection[str] = (), decimal: str | None = None
) -> Numbers:
    """These columns as numbers, NaN where missing. Only the columns named in `shares` may hold percentages."""
    if decimal not in (None, ".", ","):
        raise InputError(_('The decimal mark must be "." or ",".'))
    spellings = {name: [_spell(cell) for cell in table.column(index)] for name, index in columns.items()}
    shown = {mark for cells in spellings.values() for s in cells if s and len(s.readings) == 1 for mark in s.readings}
    file_mark = next(iter(shown)) if len(shown) == 1 else None
    noted: dict[str, list[Message]] = {code: [] for code in _NOTICES}
    result = {}
    for name, index in columns.items():
        values = result[name] = np.full(len(table.rows), np.nan)
        sure = [s.sure for s in spellings[name] if s and s.sure]
        span = (min(map(abs, sure)), max(map(abs, sure))) if sure else None
        for row, (cell, spelling) in enumerate(zip(table.column(index), spellings[name], strict=True)):
            code = None
            if spelling is None or (spelling.percent and name not in shares):
                code = _not_a_number(table, row, index, cell)
            elif decimal or spelling.sure is not None:
                values[row] = spelling.readings.get(decimal or "", spelling.sure or 0.0)
            else:
                mark = _settle(spelling, file_mark, _USUAL_DECIMAL.get(table.grid.separator or ""), span)
                if mark is None:
                    raise _ambiguous(table, row, index, min(spelling.readings.values(), key=abs))
                values[row] = spelling.readings[mark]
                code = "thousands_separator" if abs(values[row]) >= 1000 and not file_mark else None
            if code := code or ("footnote_mark" if spelling and spelling.marked else None):
                noted[code].append(_("{text:q} ({place})", text=as_text(cell), place=table.place(row, index).label))
        if name not in shares and not decimal:
            _check_lost_thousands(table, index, values)
    notices = [
        Notice(code, _NOTICES[code]([*cells[:_EXAMPLES], *(["..."] if len(cells) > _EXAMPLES else [])]))
        for code, cells in noted.items()
        if cells
    ]
    return Numbers(result, notices)


_NOTICES = {
    "missing_value": lambda cells: _("These cells were read as missing, not as zero: {cells}.", cells=cells),
    "censored_value": lambda cells: _(
        "These cells give only a range and were read as missing, not as zero: {cells}. "
        "Leaving out only the small counts pushes estimates up, so use exact counts if you can.",
        cells=cells,
    ),
    "footnote_mark": lambda cells: _("These numbers carry a footnote mark, which was ignored: {cells}.", cells=cells),
    "thousands_separator": lambda cells: _(
        "The mark in these cells was read as separating thousands: {cells}.", cells=cells
    ),
}


def _spell(cell: Cell) -> _Spelling | None:
    if isinstance(cell, float):
        return _Spelling({".": cell, ",": cell}) if math.isfinite(cell) else None
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = FOOTNOTE.sub("", cell)
    match = _NUMBER.fullmatch(_SPACED_THOUSANDS.sub("", text.lstrip("'").replace("−", "-")))
    if not match:
        return None
    sign, digits, exponent, percent = match.groups("")
    readings = {}
    for mark, grouping in _OTHER_MARK.items():
        whole, _mark, fraction = digits.partition(mark)
        grouped = not exponent and re.fullmatch(rf"[1-9]\d{{0,2}}(\{grouping}\d{{3}})+", whole)
        if (grouped or grouping not in whole) and (fraction.isdigit() or not fraction):
            readings[mark] = float(f"{sign}0{whole.replace(grouping, '')}.{fraction}{exponent}") / (
                100 if percent else 1
            )
    finite = readings and all(map(math.isfinite, readings.values()))
    return _Spelling(readings, bool(percent), text != cell) if finite else None


def _settle(
    spelling: _Spelling, file_mark: str | None, usual_mark: str | None, span: tuple[float, float] | None
) -> str | None:
    """The decimal mark for a cell such as 1.234, from the file's other cells, its separator and the column's sizes."""
    small, large = sorted(spelling.readings, key=lambda mark: abs(spelling.readings[mark]))
    if span is None:
        return file_mark or (large if usual_mark == large else None)
    size = abs(spelling.readings[small])
    fits = {small: size >= span[1] / _CLEARLY or size >= span[0] >= _CLEARLY, large: 1000 * size <= span[1] * _CLEARLY}
    if file_mark:
        return file_mark if fits[file_mark] or not fits[_OTHER_MARK[file_mark]] else None
    if fits[large] and not fits[small]:
        return large
    return usual_mark if usual_mark and fits[usual_mark] and (usual_mark == large or not fits[large]) else None


def _check_lost_thousands(table: Table, index: int, values: Floats) -> None:
    """A spreadsheet set to another language stores a typed 1.234 as a fraction, and 1.230 as 1.23."""
    present = np.flatnonzero(np.isfinite(values))
    whole = present[values[present] % 1 == 0]
    for row in np.setdiff1d(present, whole).tolist() if whole.size else ():
        after = np.searchsorted(whole, row)
        neighbours = values[whole[max(0, after - 1) : after + 1]]
        if 1 <= values[row] < neighbours.min() / 100 and abs(1000 * values[row] - round(1000 * values[row])) < 1e-6:
            raise _ambiguous(table, row, index, values[row])


def _not_a_number(table: Table, row: int, index: int, cell: Cell) -> str | None:
    if isinstance(cell, str) and _CENSORED.fullmatch(cell):
        return "censored_value"
    if is_missing(cell):
        return None if cell is None else "missing_value"
    raise InputError(
        _(
            "{text:q} under {heading:q} is not a count. Write a number, or leave the cell blank if it is unknown.",
            text=as_text(cell),
            heading=table.headings[index],
        ),
        table.place(row, index),
    )


def _ambiguous(table: Table, row: int, index: int, small: float) -> InputError:
    return InputError(
        _(
            "{text:q} under {heading:q} could be {large:.0f} or about {small:.0f}. "
            "Write it without a thousands separator, or give the decimal mark with --decimal.",
            text=as_text(table.rows[row][index]),
            heading=table.headings[index],
            large=1000 * small,
            small=small,
        ),
        table.place(row, index),
    )
