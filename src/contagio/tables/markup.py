"""What a workbook knows beside its values: formula errors, formulas never calculated, hidden and merged cells.

calamine reads values quickly, but gives a formula's error as an empty cell and says nothing of what is hidden.
"""

import io
import re
import zipfile
from dataclasses import dataclass, field
from functools import reduce
from xml.etree import ElementTree

from contagio.base import limits
from contagio.tables.grid import UNSAVED_FORMULA, Merge

_COLUMN_LETTERS = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})\d+"[^>/]*>')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="[A-Z]{1,3}(\d+)"[^>/]*>')
_FORMULA_OR_ERROR = re.compile(
    rb'<(?:\w+:)?c ([^>]*?(?:t="e"[^>/]*>|[^/]>(?=\s*<(?:\w+:)?f[ >/])))(.*?)</(?:\w+:)?c>', re.DOTALL
)
_ADDRESS = re.compile(rb'r="([A-Z]{1,3})(\d+)"')
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)<")
_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col) ([^>]*hidden="(?:1|true)"[^>]*)>')
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
# A sheet's XML is searched in pieces, to spare memory. They overlap, so that no cell's tag is cut in two.
_CHUNK = 8_000_000
_CHUNK_OVERLAP = 200


@dataclass
class Markup:
    """`faults` holds the text to show in each faulty cell, by row and column. `extent` is rows times columns."""

    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merges: list[Merge] = field(default_factory=list)
    extent: int = 0


def xlsx_markup(archive: zipfile.ZipFile, tabs: list[str]) -> dict[str, Markup]:
    book = archive.read("xl/workbook.xml")
    targets = {
        link.get("Id"): link.attrib["Target"]
        for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    }
    markup = {}
    for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
        if sheet.get("name") in tabs:
            target = targets[next(value for key, value in sheet.items() if key.endswith("}id"))]
            xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
            markup[sheet.attrib["name"]] = _sheet_markup(xml, b'fullCalcOnLoad="1"' in book)
    return markup


def _sheet_markup(xml: bytes, awaits_calculation: bool) -> Markup:
    markup = Markup(extent=_extent(xml))
    if b"hidden=" in xml:
        for tag, attributes in _HIDDEN.findall(xml):
            numbers = {name: int(number) for name, number in re.findall(rb'\b(r|min|max)="(\d+)"', attributes)}
            if tag == b"col":
                markup.hidden_columns.update(range(numbers[b"min"] - 1, min(numbers[b"max"], limits.TABLE_COLUMNS)))
            elif b"r" in numbers:
                markup.hidden_rows.add(numbers[b"r"] - 1)
    if any(sign in xml for sign in (b't="e"', b"<f>", b"<f ", b":f>")):
        markup.faults = _formula_faults(xml, awaits_calculation)
    return markup


def _formula_faults(xml: bytes, awaits_calculation: bool) -> dict[tuple[int, int], str]:
    faults, results = {}, {}
    for attributes, content in _FORMULA_OR_ERROR.findall(xml):
        if address := _ADDRESS.search(attributes):
            cell = (int(address[2]) - 1, _column_number(address[1]) - 1)
            value = _VALUE.search(content)
            if b't="e"' in attributes:
                faults[cell] = value[1].decode() if value else "#VALUE!"
            elif value:
                results[cell] = value[1]
            elif b't="str"' not in attributes:  # A formula may well give an empty text.
                faults[cell] = UNSAVED_FORMULA
    # Some libraries save 0 for every formula, and leave the spreadsheet to work them out.
    if awaits_calculation and set(results.values()) == {b"0"}:
        faults |= dict.fromkeys(results, UNSAVED_FORMULA)
    return faults


def _extent(xml: bytes) -> int:
    columns: set[bytes] = set()
    last_chunk = b""
    for start in range(0, len(xml), _CHUNK):
        chunk = xml[start : start + _CHUNK + _CHUNK_OVERLAP]
        if found := _COLUMN_LETTERS.findall(chunk):
            columns.update(found)
            last_chunk = chunk
    rows = max(map(int, _FILLED_CELL.findall(last_chunk)), default=0)
    return rows * max(map(_column_number, columns), default=0)


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters, 0)


def xls_markup(content: bytes, tabs: list[str]) -> dict[str, Markup]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, logfile=io.StringIO(), ignore_workbook_corruption=True
    )
    markup = {}
    for tab in tabs:
        sheet = book.sheet_by_name(tab)
        markup[tab] = Markup(
            faults={
                (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#VALUE!")
                for row in range(sheet.nrows)
                for column, kind in enumerate(sheet.row_types(row))
                if kind == xlrd.XL_CELL_ERROR
            },
            hidden_rows={row for row, info in sheet.rowinfo_map.items() if info.hidden},
            hidden_columns={column for column, info in sheet.colinfo_map.items() if info.hidden},
        )
    return markup


def ods_markup(archive: zipfile.ZipFile, tabs: list[str]) -> dict[str, Markup]:
    markup = {}
    current = Markup()
    row = 0
    column = 0
    with archive.open("content.xml") as content:
        for _event, element in ElementTree.iterparse(content):
            hidden = element.get(f"{_ODS_TABLE}visibility", "visible") != "visible"
            if element.tag == f"{_ODS_TABLE}table-column":
                count = _ods_number(element, "columns-repeated")
                current.hidden_columns.update(range(column, column + count)[: limits.TABLE_COLUMNS] if hidden else ())
                column += count
            elif element.tag == f"{_ODS_TABLE}table-row":
                count = _ods_number(element, "rows-repeated")
                if hidden and any(map(len, element)):
                    current.hidden_rows.update(range(row, row + count))
                _note_ods_cells(element, row, current)
                row += count
                element.clear()
            elif element.tag == f"{_ODS_TABLE}table":
                markup[element.get(f"{_ODS_TABLE}name")] = current
                current = Markup()
                row = 0
                column = 0
    return {tab: markup.get(tab, Markup()) for tab in tabs}


def _note_ods_cells(cells: ElementTree.Element, row: int, markup: Markup) -> None:
    column = 0
    for cell in cells:
        rows, columns = _ods_number(cell, "rows-spanned"), _ods_number(cell, "columns-spanned")
        if rows * columns > 1:
            markup.merges.append(Merge(row, column, row + rows - 1, column + columns - 1))
        if cell.get(f"{_ODS_TABLE}formula"):
            shown = "".join(cell.itertext())
            if shown.startswith(("#", "Err:")):
                markup.faults[row, column] = shown if shown.startswith("#") else "#VALUE!"
            elif not len(cell) and not any(key.endswith("value") for key in cell.attrib):
                markup.faults[row, column] = UNSAVED_FORMULA
        column += _ods_number(cell, "columns-repeated")


def _ods_number(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_ODS_TABLE}number-{what}", 1))
