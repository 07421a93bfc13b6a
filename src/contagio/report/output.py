"""Every form that a Document takes beside the summary: figure, page, notebook view and folder of files."""

import html
from collections.abc import Mapping
from itertools import islice
from typing import TYPE_CHECKING

from contagio.base.values import Columns
from contagio.report.charts import render, side_by_side
from contagio.report.document import Document
from contagio.report.latex import latex_file
from contagio.report.page import page
from contagio.report.spreadsheets import csv_file, workbook

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OVERVIEW_CHARTS = 4


def overview(document: Document) -> "Figure":
    return side_by_side(list(islice(document.charts(), _OVERVIEW_CHARTS)))


def report_page(document: Document) -> str:
    return page(document, {chart.name: render(chart, ["svg"])["svg"] for chart in document.charts()})


def notebook_view(document: Document) -> str:
    # A frame keeps the report's style out of the notebook's.
    content = html.escape(report_page(document))
    return f'<iframe srcdoc="{content}" style="width: 100%; height: 44em; border: 0"></iframe>'


def brief_file(document: Document, drawn: Mapping[str, Mapping[str, bytes]] | None = None) -> bytes:
    """The Word file. `drawn` has any charts that were rendered already."""
    from contagio.report.word import word_file  # Only an estimate needs python-docx.

    brief = document.brief or document
    files = {chart.name: (drawn or {}).get(chart.name) or render(chart, ["png"]) for chart in brief.charts()}
    return word_file(brief, {name: own["png"] for name, own in files.items()})


def report_files(document: Document, tables: Mapping[str, Columns], json_text: str) -> dict[str, bytes]:
    drawn = {chart.name: render(chart, ["svg", "png"]) for chart in document.charts()}
    drawings = {name: files["svg"] for name, files in drawn.items()}
    return {
        "report.html": page(document, drawings).encode("utf-8", "replace"),
        "result.json": json_text.encode(),
        "tables.xlsx": workbook(tables, document.summary),
        **({"report.docx": brief_file(document, drawn)} if document.brief else {}),
        **document.files,
        **({"report.tex": latex_file(document)} if document.latex else {}),
        **{f"{name}.csv": csv_file(columns) for name, columns in tables.items()},
        **{f"{name}.{kind}": content for name, files in drawn.items() for kind, content in files.items()},
    }
