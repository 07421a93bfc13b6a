"""A Document as a Word file. Its sections make the first page, and its appendix and warnings follow."""

import io
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor

from contagio.base.messages import Text, _, current_language, printable
from contagio.base.version import VERSION
from contagio.report.document import Block, Bullets, Chart, Document, KeyFigure, Section, Table

_BLUE = RGBColor(0x00, 0x5A, 0x8D)
_GREY = RGBColor(0x52, 0x60, 0x6D)
# A page that prints whole on both A4 and Letter.
_WIDTH = Cm(21)
_HEIGHT = Cm(27.9)
_MARGIN = Cm(1.8)
_TEXT_WIDTH = _WIDTH - 2 * _MARGIN
_CELL_MARGINS = Cm(0.4)
_CHARACTERS_ACROSS = 105


def word_file(document: Document, pictures: Mapping[str, bytes]) -> bytes:
    """`pictures` holds each chart's PNG by name."""
    file = _styled(document.title)
    file.add_heading(_text(document.title), 0)
    file.add_paragraph(_text(document.subtitle), "Caption")
    for sentence in document.lead:
        paragraph = file.add_paragraph()
        paragraph.add_run(_text(sentence)).font.size, paragraph.paragraph_format.space_after = Pt(11.5), Pt(9)
    if document.key_figures:
        _add_key_figures(file, document.key_figures)
    for section in document.sections:
        _add_section(file, section, pictures)
    for index, section in enumerate([*document.appendix, *document.notes_for_the_analyst()]):
        _add_section(file, section, pictures, on_a_new_page=index == 0 and bool(document.sections))
    content = io.BytesIO()
    file.save(content)
    return content.getvalue()


def _text(text: object) -> str:
    """XML cannot hold every character that a user's file can."""
    return printable(text).encode("utf-8", "replace").decode().replace("\ufffe", "").replace("\uffff", "")


def _styled(title: Text) -> Any:
    file = docx.Document()
    properties = file.core_properties
    properties.title = _text(title)
    properties.author = "contagio"
    properties.comments = ""
    page = file.sections[0]
    page.page_width, page.page_height = _WIDTH, _HEIGHT
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = _MARGIN
    page.footer_distance = Cm(0.8)
    page.footer.paragraphs[0].text = str(_("Made with contagio {version}.", version=VERSION))
    for name, size, colour in (
        ("Title", 20, _BLUE),
        ("Heading 1", 12.5, _BLUE),
        ("Caption", 9, _GREY),
        ("Footer", 8, _GREY),
    ):
        file.styles[name].font.size = Pt(size)
        file.styles[name].font.color.rgb = colour
    normal = file.styles["Normal"]
    normal.font.name = "Calibri"
    normal.font.size = Pt(10)
    normal.paragraph_format.space_after = Pt(4)
    normal.paragraph_format.line_spacing = 1.0
    file.styles["Title"].paragraph_format.space_after = Pt(4)
    file.styles["Heading 1"].paragraph_format.space_before = Pt(9)
    file.styles["Heading 1"].paragraph_format.space_after = Pt(3)
    file.styles["Caption"].font.bold = False
    # Word checks spelling in the language that the file names.
    for language in file.styles.element.iter(qn("w:lang")):
        language.set(qn("w:val"), {"es": "es-419", "en": "en-GB"}[current_language()])
    return file


def _add_key_figures(file: Any, figures: Sequence[KeyFigure]) -> None:
    table = file.add_table(2, len(figures))
    for (above, below), figure in zip((column.cells for column in table.columns), figures, strict=True):
        above.paragraphs[0].add_run(_text(figure.label)).font.size = Pt(9)
        value = below.paragraphs[0].add_run(_text(figure.value))
        value.font.size = Pt(15)
        value.font.bold = True
        value.font.color.rgb = _BLUE
        below.add_paragraph(_text(figure.note), "Caption")
        for cell in (above, below):
            shading = OxmlElement("w:shd", {qn("w:val"): "clear", qn("w:fill"): "F1F6FA"})
            cell._tc.get_or_add_tcPr().append(shading)
            for paragraph in cell.paragraphs:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
                paragraph.paragraph_format.space_after = Pt(1)


def _add_section(file: Any, section: Section, pictures: Mapping[str, bytes], on_a_new_page: bool = False) -> None:
    file.add_heading(_text(section.title), 1).paragraph_format.page_break_before = on_a_new_page
    blocks = [block for block in section.blocks if block is not None]
    for are_charts, run in groupby(blocks, lambda block: isinstance(block, Chart)):
        if are_charts:
            _add_charts(file, [block for block in run if isinstance(block, Chart)], pictures)
        else:
            for block in run:
                _add_block(file, block)


def _add_charts(file: Any, charts: Sequence[Chart], pictures: Mapping[str, bytes]) -> None:
    """Side by side, in a table with no lines."""
    for cell, chart in zip(file.add_table(1, len(charts)).rows[0].cells, charts, strict=True):
        width = int(_TEXT_WIDTH / len(charts) - _CELL_MARGINS)
        picture = cell.paragraphs[0].add_run().add_picture(io.BytesIO(pictures[chart.name]), width=width)
        picture._inline.docPr.set("descr", _text(chart.title))


def _add_block(file: Any, block: Block) -> None:
    if isinstance(block, Table):
        _add_table(file, block)
    elif isinstance(block, Bullets):
        for item in block.items:
            file.add_paragraph(_text(item), "List Bullet")
    else:
        file.add_paragraph(_text(block)).paragraph_format.space_before = Pt(5)


def _lengths(rows: Sequence[Sequence[str]]) -> list[int]:
    """The room that each column needs: for its longest line, and for the longest word of its heading."""
    return [
        max(8, *map(len, heading.split()), *(len(line) for cell in cells for line in cell.split("\n"))) + 4
        for heading, *cells in zip(*rows, strict=True)
    ]


def _add_table(file: Any, source: Table) -> None:
    table = file.add_table(0, len(source.headings), "Light List Accent 1")
    rows = [[_text(cell) for cell in row] for row in (source.headings, *source.rows)]
    if sum(_lengths(rows)) > _CHARACTERS_ACROSS:  # Or else the intervals would break in the middle.
        rows[1:] = [
            [*row[: source.labels], *(c.replace(" (", "\n(") for c in row[source.labels :])] for row in rows[1:]
        ]
    longest = _lengths(rows)
    table.autofit = False
    for column, length in zip(table.columns, longest, strict=True):
        column.width = int(_TEXT_WIDTH * length / sum(longest))
    for index, row in enumerate(rows):
        added = table.add_row()
        added._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit" if index else "w:tblHeader"))
        for column, (cell, text) in enumerate(zip(added.cells, row, strict=True)):
            paragraph = cell.paragraphs[0]
            font = paragraph.add_run(text).font
            font.size = Pt(8.5)
            font.bold = index == 0
            paragraph.paragraph_format.space_after = Pt(1)
            paragraph.paragraph_format.keep_with_next = index < 2
            paragraph.alignment = WD_ALIGN_PARAGRAPH.LEFT if column < source.labels else WD_ALIGN_PARAGRAPH.RIGHT
    if source.caption:
        file.add_paragraph(_text(source.caption), "Caption").paragraph_format.space_before = Pt(2)
