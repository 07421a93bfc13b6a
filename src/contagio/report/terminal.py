"""A Document's short form, as plain text."""

import io
import shutil
import textwrap

from rich import box
from rich.console import Console
from rich.table import Table as RichTable

from contagio.base.messages import Text, _, printable
from contagio.report.document import Document, Table

_WIDEST = 110


def summary_text(document: Document) -> str:
    width = max(40, min(shutil.get_terminal_size((100, 24)).columns, _WIDEST))

    def wrapped(text: Text, indent: str = "") -> str:
        return textwrap.fill(
            printable(text),
            width - 1,
            initial_indent=indent,
            subsequent_indent=" " * len(indent),
            break_on_hyphens=False,
        )

    parts = [f"{wrapped(document.title)}\n{wrapped(document.subtitle)}", "\n".join(map(wrapped, document.lead))]
    if document.key_figures:
        rows = [(figure.label, figure.value, figure.note) for figure in document.key_figures]
        parts.append(_laid_out(Table((), rows, labels=3), width))
    parts += [_laid_out(table, width) for table in document.glance]
    warned = [notice.message for notice in document.warnings]
    parts.append("\n".join(wrapped(point, "- ") for point in document.points if point not in warned))
    if document.warnings:
        parts.append("\n".join([str(_("Warnings")), *(wrapped(line, "- ") for line in document.warning_lines())]))
    return "\n\n".join(part for part in parts if part)


def _laid_out(table: Table, width: int) -> str:
    grid = RichTable(box=box.SIMPLE_HEAD if table.headings else None, show_header=bool(table.headings), show_edge=False)
    for index, heading in enumerate(table.headings):
        grid.add_column(printable(heading), justify="left" if index < table.labels else "right", overflow="fold")
    for row in table.rows:
        grid.add_row(*map(printable, row))
    text = io.StringIO()
    Console(
        file=text, width=width, markup=False, emoji=False, highlight=False, color_system=None, force_jupyter=False
    ).print(grid)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())
