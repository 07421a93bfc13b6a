"""xlsx, xls and ods files, and zip archives."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from contagio.base import limits
from contagio.base.errors import InputError, Place
from contagio.base.messages import Text, _
from contagio.tables.grid import Cleaner, Grid, Merge, clean
from contagio.tables.markup import Markup, ods_markup, xls_markup, xlsx_markup
from contagio.tables.words import squashed

ZIP_MARK = b"PK\x03\x04"
_EXCEL_97_MARK = b"\xd0\xcf\x11\xe0"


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

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [found for found in workbook.sheets_metadata if found.typ == SheetTypeEnum.WorkSheet]
        names = [found.name for found in sheets]
        if sheet:
            tabs = [sheet] if sheet in names else [tab for tab in names if squashed(tab) == squashed(sheet)][:1]
        else:
            tabs = [found.name for found in sheets if found.visible == SheetVisibleEnum.Visible]
        markup = _markup(content, name, tabs)
        grids = [
            _grid(
                _("{file}, sheet {sheet:q}", file=name, sheet=tab) if len(sheets) > 1 else name,
                workbook.get_sheet_by_name(tab),
                markup[tab],
            )
            for tab in tabs
        ]
    except (KeyboardInterrupt, SystemExit, InputError, MemoryError):
        raise
    except BaseException:  # A panic in the Rust reader is not an Exception.
        raise _damaged(name) from None
    if sheet and not tabs:
        raise InputError(
            _("There is no sheet {sheet:q}. The sheets are: {names:q}.", sheet=sheet, names=names), Place(name)
        )
    return grids


def _markup(content: bytes, name: str, tabs: list[str]) -> dict[str, Markup]:
    if not content.startswith(ZIP_MARK):
        return xls_markup(content, tabs)
    with archive(content, name) as opened:
        if "content.xml" in opened.namelist():
            return ods_markup(opened, tabs)
        if "xl/workbook.xml" not in opened.namelist():  # A binary workbook, xlsb.
            return {tab: Markup() for tab in tabs}
        markup = xlsx_markup(opened, tabs)
    # One stray cell in a far corner would make the reader allocate the whole rectangle.
    if any(found.extent > limits.SPREADSHEET_CELLS for found in markup.values()):
        raise InputError(
            _(
                "A sheet spans more than {limit:count} cells. Delete any stray cells far from the table.",
                limit=limits.SPREADSHEET_CELLS,
            ),
            Place(name),
        )
    return markup


def _grid(name: Text, sheet: Any, markup: Markup) -> Grid:
    texts = Cleaner()
    rows = sheet.to_python(skip_empty_area=False)
    for row in rows:
        for index, cell in enumerate(row):
            if type(cell) is str:
                row[index] = texts[cell]
            elif type(cell) is not float:
                row[index] = clean(cell)
    for (row, column), text in markup.faults.items():
        rows += [[] for _missing in range(row + 1 - len(rows))]
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    merges = [Merge(*first, *last) for first, last in sheet.merged_cell_ranges or ()] or markup.merges
    merges = [merge for merge in merges if merge.top < len(rows) and merge.left < len(rows[merge.top])]
    for top, left, bottom, _right in merges:
        # A label merged down applies to each row. A number may be a count, which must not be repeated.
        if isinstance(label := rows[top][left], str) and not label.isdecimal():
            for row in rows[top + 1 : bottom + 1]:
                row[left : left + 1] = [label]
    return Grid(
        name,
        rows,
        numbers=range(1, len(rows) + 1),
        tab=sheet.name,
        merges=merges,
        hidden_rows=frozenset(markup.hidden_rows),
        hidden_columns=frozenset(markup.hidden_columns),
    )


def _damaged(name: str) -> InputError:
    return InputError(
        _("The file is damaged or has a password. Open it and save a plain copy as xlsx or CSV."), Place(name)
    )
