"""CSV, TSV and their relatives."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import PurePosixPath

from contagio.base import limits
from contagio.base.errors import InputError, Place
from contagio.base.messages import _
from contagio.tables.grid import Cell, Cleaner, Grid

SPACES = " "
# Commas, bars and spaces also turn up inside numbers and titles, so they need stronger evidence.
_WEIGHTS = {"\t": 1.0, ";": 1.0, "|": 0.7, ",": 0.7, SPACES: 0.3}
_DECLARED = re.compile(r'"?sep=(.)"?[ \t,;]*\n', re.IGNORECASE)
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
# The separator is guessed from the start of the file, so that a large one is parsed in full only once.
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 200_000
# A web page or XML shows its opening tag within this many characters.
_OPENING_CHARACTERS = 200


def text_grid(text: str, name: str) -> Grid:
    if re.match(r"\s*<(\?xml|!doctype|html|table|meta)", text[:_OPENING_CHARACTERS], re.IGNORECASE):
        raise InputError(_("This file is a web page or XML. Open it in Excel and save it as xlsx or CSV."), Place(name))
    declared = _DECLARED.match(text)
    separator = (
        declared[1] if declared else max(_WEIGHTS, key=lambda candidate: _score(text[:_SAMPLE_CHARACTERS], candidate))
    )
    rows: list[list[Cell]] = []
    numbers = []
    line = 1
    cleaned = Cleaner().__getitem__
    try:
        for cells, last_line in _records("\n" + text[declared.end() :] if declared else text, separator):
            if len(cells) > limits.TABLE_COLUMNS and any(cells[limits.TABLE_COLUMNS :]):
                raise InputError(
                    _("A table can have at most {limit:count} columns.", limit=limits.TABLE_COLUMNS), Place(name)
                )
            if last_line > line and any(
                _swallowed_rows(cell, separator, len(rows[-1]) if rows else 2) for cell in cells
            ):
                raise csv.Error
            rows.append(list(map(cleaned, cells[: limits.TABLE_COLUMNS])))
            numbers.append(line)
            line = last_line + 1
    except csv.Error:
        raise InputError(
            _("A quotation mark opens here and is not closed, or a cell is far too long. Correct that row."),
            Place(_("{file}, row {row}", file=name, row=line)),
        ) from None
    return Grid(name, rows, numbers, separator, PurePosixPath(name).stem)


def without_comments(text: str) -> str:
    """With lines that begin with #, % or a Markdown fence left blank. An id such as #12 is no comment."""
    return re.sub(r"(?m)^(?:%|```|#(?![0-9])).*", "", text)


def _records(text: str, separator: str) -> Iterator[tuple[list[str], int]]:
    lines = (line[0] for line in _LINE.finditer(text))  # A StringIO would hold four bytes for each character.
    if separator == SPACES:
        lines = (line.strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for cells in reader:
        yield cells, reader.line_num


def _swallowed_rows(cell: str, separator: str, width: int) -> bool:
    later = cell.split("\n")[1:]
    return any(line[:1].isdigit() and line.count(separator) >= max(1, width - 1) for line in later)


def _score(sample: str, separator: str) -> tuple[float, int]:
    try:
        widths = Counter(
            len(cells) for cells, _line in islice(_records(sample, separator), _SAMPLE_ROWS) if len(cells) > 1
        )
    except csv.Error:
        widths = Counter()
    width, agreeing = widths.most_common(1)[0] if widths else (int(separator == ","), 0)
    return _WEIGHTS[separator] * (agreeing + widths.total()), width
