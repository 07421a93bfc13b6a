"""The sheet that opens a workbook: a Document's findings, and its tables as rounded numbers."""

from typing import Any

from contagio.base.messages import _, printable
from contagio.report.document import Bullets, Document, Quantity, Section, Table

_COLUMNS = 10
_FIRST_WIDTH = 30
_WIDTH = 14
_CHARACTERS_A_LINE = 150
_LINE_HEIGHT = 15
_NUMBER_FORMATS = {"year": "0", "about": "#,##0", "percent": "0.0%", ".1f": "0.0", ".2f": "0.00", ".2%": "0.00%"}


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._sheet = book.add_worksheet(str(_("Summary")))
        self._row = 0
        self._sheet.set_column(0, 0, _FIRST_WIDTH)
        self._sheet.set_column(1, 40, _WIDTH)
        self._sheet.hide_gridlines(2)
        self._sheet.set_landscape()
        self._numbers = {spec: book.add_format({"num_format": code}) for spec, code in _NUMBER_FORMATS.items()}

    def text(self, text: object, **style: Any) -> None:
        """Excel does not fit a merged row to its text, so the height is worked out."""
        shown = printable(text)
        look = self._book.add_format({"text_wrap": True, "valign": "top", **style})
        self._sheet.merge_range(self._row, 0, self._row, _COLUMNS - 1, "", look)
        self._sheet.write_string(self._row, 0, shown, look)
        lines = 1 + len(shown) // _CHARACTERS_A_LINE
        self._sheet.set_row(self._row, lines * _LINE_HEIGHT * style.get("font_size", 11) / 11 + 2)
        self._row += 1

    def section(self, section: Section) -> None:
        self._row += 1
        self.text(section.title, bold=True, font_size=13, font_color="#005a8d")
        for block in filter(None, section.blocks):
            if isinstance(block, Table):
                self._table(block)
            else:
                for item in block.items if isinstance(block, Bullets) else [block]:
                    self.text(item)

    def _table(self, table: Table) -> None:
        heading = {"bold": True, "text_wrap": True, "bottom": 1, "bg_color": "#f1f6fa"}
        for column, text in enumerate(table.headings):
            look = self._book.add_format(heading | {"align": "left" if column < table.labels else "right"})
            self._sheet.write_string(self._row, column, printable(text), look)
        self._sheet.set_row(self._row, 3 * _LINE_HEIGHT)
        looks = [self._book.add_format({"align": side, "text_wrap": True}) for side in ("right", "left")]
        for row in table.rows:
            self._row += 1
            for column, cell in enumerate(row):
                if not isinstance(cell, Quantity):
                    self._sheet.write_string(self._row, column, printable(cell), looks[column < table.labels])
                elif cell.value is not None:
                    self._sheet.write_number(self._row, column, cell.rounded, self._numbers[cell.spec])
        self._row += 1


def add_summary(book: Any, document: Document) -> None:
    writer = _Writer(book)
    writer.text(document.title, bold=True, font_size=16, font_color="#005a8d")
    writer.text(document.subtitle, font_color="#52606d")
    for sentence in document.lead:
        writer.text(sentence)
    for section in (*document.sections, *document.notes_for_the_analyst()):
        writer.section(section)
