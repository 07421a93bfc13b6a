"""Tables as CSV and xlsx, in which users' text stays text."""

import csv
import io
import math
from collections.abc import Mapping
from typing import Any

from contagio.base.messages import _
from contagio.base.values import Columns
from contagio.report.document import Document
from contagio.report.summary_sheet import add_summary

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# Excel's own limit, and a size past which a sheet is too slow to write and to open.
_EXCEL_COLUMNS = 16_384
_WORKBOOK_CELLS = 1_000_000


def csv_file(columns: Columns) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows(zip(*(map(_csv_cell, cells) for cells in columns.values()), strict=True))
    content = text.getvalue()
    # Excel reads accents only after a byte-order mark, which other programs would rather not meet.
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "replace")


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return "'" + value if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def workbook(tables: Mapping[str, Columns], summary: Document | None = None) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    as_text = {"strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, {"in_memory": True, **as_text}) as book:
        if summary:
            add_summary(book, summary)
        bold = book.add_format({"bold": True, "bottom": 1})
        for name, columns in tables.items():
            sheet = book.add_worksheet(name[:31])
            if len(columns) > _EXCEL_COLUMNS or sum(map(len, columns.values())) > _WORKBOOK_CELLS:
                sheet.write_string(
                    0, 0, str(_("This table is too large for a workbook. It is in {file}.", file=f"{name}.csv"))
                )
                continue
            sheet.freeze_panes(1, 0)
            for index, (heading, cells) in enumerate(columns.items()):
                sheet.set_column(index, index, max(11, min(len(heading) + 2, 40)))
                sheet.write_string(0, index, heading, bold)
                for row, value in enumerate(cells, 1):
                    if isinstance(value, str):
                        sheet.write_string(row, index, value)
                    elif value is not None and math.isfinite(value):
                        sheet.write(row, index, value)
    return content.getvalue()
