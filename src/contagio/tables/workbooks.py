"""xlsx, xls and ods files, and zip archives."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

from contagio.base import limits
from contagio.base.errors import InputError, Place
from contagio.base.messages import _
from contagio.tables.grid import Cell, Grid, clean

ZIP_MARK = b"PK\x03\x04"
_EXCEL_97_MARK = b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>/]*>')


@contextmanager
def archive(content: bytes, name: str) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as opened:
            if sum(member.file_size for member in opened.infolist()) > limits.TABLE_FILE_BYTES:
                raise InputError(
                    _("The file is larger than the limit of {size:count} MB.", size=limits.TABLE_FILE_BYTES / 1e6),
                    Place(name),
                )
            yield opened
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError):
        raise _damaged(name) from None


def is_workbook(content: bytes, name: str) -> bool:
    if content.startswith(ZIP_MARK):
        with archive(content, name) as opened:
            return not {"[Content_Types].xml", "content.xml"}.isdisjoint(opened.namelist())
    return content.startswith(_EXCEL_97_MARK)


def workbook_grids(content: bytes, name: str, sheet: str | None) -> list[Grid]:
    """The sheet asked for, or else every visible one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if content.startswith(ZIP_MARK):
        _check_extent(content, name)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [found for found in workbook.sheets_metadata if found.typ == SheetTypeEnum.WorkSheet]
        titles = [s.name for s in sheets if (s.name == sheet if sheet else s.visible == SheetVisibleEnum.Visible)]
        cells = [_cells(workbook.get_sheet_by_name(title)) for title in titles]
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic in the Rust reader is not an Exception.
        raise _damaged(name) from None
    if sheet and not titles:
        raise InputError(
            _("There is no sheet {sheet:q}. The sheets are: {names:q}.", sheet=sheet, names=[s.name for s in sheets]),
            Place(name),
        )
    return [
        Grid(
            _("{file}, sheet {sheet:q}", file=name, sheet=title) if len(sheets) > 1 else name,
            rows,
            range(1, len(rows) + 1),
        )
        for title, rows in zip(titles, cells, strict=True)
    ]


def _cells(sheet: Any) -> list[list[Cell]]:
    rows = [[clean(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    for (top, left), (bottom, _right) in getattr(sheet, "merged_cell_ranges", None) or ():
        label = rows[top][left] if top < len(rows) and left < len(rows[top]) else None
        # A label or a year merged down applies to each row. A merged count would be counted twice.
        if not isinstance(label, float) or limits.FIRST_YEAR <= label <= limits.LAST_YEAR:
            for row in rows[top + 1 : bottom + 1] if label is not None else ():
                row[left] = label
    return rows


def _check_extent(content: bytes, name: str) -> None:
    """One stray cell in a far corner would make the reader allocate the whole rectangle."""
    with archive(content, name) as opened:
        for member in opened.namelist():
            if member.startswith("xl/worksheets/") and member.endswith(".xml"):
                columns, last_row = set(), 0
                for match in _FILLED_CELL.finditer(opened.read(member)):
                    columns.add(match[1])
                    last_row = max(last_row, int(match[2]))
                width = max(
                    (reduce(lambda n, letter: 26 * n + letter - 64, column, 0) for column in columns), default=0
                )
                if width * last_row > limits.SPREADSHEET_CELLS:
                    raise InputError(
                        _(
                            "A sheet spans more than {limit:count} cells. Delete any stray cells far from the table.",
                            limit=limits.SPREADSHEET_CELLS,
                        ),
                        Place(name),
                    )


def _damaged(name: str) -> InputError:
    return InputError(
        _("The file is damaged or has a password. Open it and save a plain copy as xlsx or CSV."), Place(name)
    )
