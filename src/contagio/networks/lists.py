"""Lists of links or of people. The shared reader works out the layout, and a plain file's body is then read in bulk."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from contagio.base import limits
from contagio.base.errors import InputError, Place
from contagio.base.files import decode, read_bytes
from contagio.base.messages import _
from contagio.engine.native import compiled
from contagio.networks.labels import Bytes, Codes, Labels
from contagio.tables.delimited import SPACES, text_grid, without_comments
from contagio.tables.grid import Grid, as_text
from contagio.tables.reading import TableLike, load

# A larger file is split by compiled code, since the shared reader makes an object of every cell.
_BULK_BYTES = 1_000_000
# The beginning of a file, from which its layout is worked out.
_HEAD_BYTES = 50_000
_HEAD_ROWS = 200
# Headings are looked for in so many rows of the head, since titles and notes may stand above them.
HEADING_ROWS = 20
# UTF-16 shows itself by a zero byte this early.
_ENCODING_BYTES = 100
# Rows split at a time, which bounds the memory for the cells' positions.
_CHUNK_ROWS = 500_000
# With fewer rows, a cell more than the headings in each could be chance.
_FEWEST_NAMED_ROWS = 3
_TABLES_LISTED = 10
# Compiled code compares bytes as numbers.
_HASH = ord("#")
_PERCENT = ord("%")
_QUOTE = ord('"')
_SPACE = ord(" ")
_NEWLINE = ord("\n")
_ZERO = ord("0")
_NINE = ord("9")
# The column at which a comment's row starts: so far below zero that none of its cells is ever wanted.
_IN_A_COMMENT = -(1 << 40)


class Listing:
    """`head` holds the first rows that have two or more cells, as text."""

    def __init__(self, source: TableLike, sheet: str | None) -> None:
        self._body: bytes | None = None
        self._source = source, sheet
        path = Path(source) if isinstance(source, str | os.PathLike) else None
        grid = self._begin_in_bulk(path) if path and path.is_file() and path.stat().st_size > _BULK_BYTES else None
        self.paths: tuple[Path, ...] = (path.resolve(),) if path else ()
        if grid is None:
            loaded = load(source, sheet, comments=True)
            grids = [grid for grids in loaded.files.values() for grid in grids if any(map(any, grid.rows))]
            if len(grids) > 1:
                raise InputError(
                    _(
                        "There is more than one table: {names}. Name one file, or choose a sheet with --sheet.",
                        names=[g.name for g in grids[:_TABLES_LISTED]],
                    )
                )
            grid = grids[0] if grids else Grid(loaded.name, [], [])
            self.paths = loaded.paths
        self.grid = grid
        self._rows = [
            index for index, row in enumerate(grid.rows[:_HEAD_ROWS]) if sum(cell is not None for cell in row) > 1
        ]
        self.head = [[as_text(cell) for cell in grid.rows[index]] for index in self._rows]
        if not self.head:
            raise InputError(
                _("No row has two columns. Each row should hold two people, or a person and a state."), grid.whole
            )

    @property
    def is_whole(self) -> bool:
        """Whether the head holds the whole table."""
        return self._body is None and len(self.grid.rows) <= _HEAD_ROWS

    @property
    def numbers_its_rows(self) -> bool:
        """As pandas and R do, in a first column with no heading."""
        numbers = [row[0] for row in self.head[1:]]
        return (
            not self.head[0][0]
            and bool(numbers)
            and all(map(str.isdecimal, numbers))
            and len(set(numbers)) == len(numbers)
        )

    def head_the_row_names(self) -> None:
        """R writes its row numbers with no heading over them, so that the headings are one cell short."""
        headings, *rows = ([cell for cell in row if cell] for row in self.head)
        names = [row[0] for row in rows]
        if len(rows) < _FEWEST_NAMED_ROWS or {len(row) for row in rows} != {len(headings) + 1} or not self.head[0][0]:
            return
        if any(map(str.isdecimal, headings)) or not all(map(str.isdecimal, names)) or len(set(names)) < len(names):
            return
        if list(map(int, names)) != list(range(1, len(rows) + 1)):
            raise InputError(
                _(
                    "The headings are one fewer than the rows' cells, so the first column could be row names or "
                    "people. Give every column a heading."
                ),
                self.place(0),
            )
        self.head[0] = ["", *headings]

    def all_rows(self) -> list[list[str]]:
        grid = self.grid if self._body is None else next(iter(load(*self._source, comments=True).files.values()))[0]
        return [[as_text(cell) for cell in row] for row in grid.rows]

    def _begin_in_bulk(self, path: Path) -> Grid | None:
        content = read_bytes(path, limits.NETWORK_FILE_BYTES)
        if content.startswith((b"PK", b"\xd0\xcf")):
            return None
        if not content.isascii() or b"\0" in content[:_ENCODING_BYTES] or b"\n" not in content[:_HEAD_BYTES]:
            content = decode(content, path.name).encode()
        head = content[: content.rfind(b"\n", 0, _HEAD_BYTES) + 1].decode().replace("\r\n", "\n")
        grid = text_grid(without_comments(head), path.name)
        # Quotes round a whole cell are simple to drop. Any other use of them needs the full reader.
        quoted = b'"' in content and re.search(rb'(?m)^[^#%\n][^\n]*?\w"\w|""\w', content[_HEAD_BYTES:])
        if quoted or any(grid.separator in cell for row in grid.rows[1:] for cell in row if isinstance(cell, str)):  # type: ignore[operator]
            return None
        self._body = content
        return grid

    def place(self, head_row: int, column: int | None = None) -> Place:
        return self.grid.place(self._rows[head_row], column)

    def read(self, first: int, wanted: Sequence[tuple[int, Labels]]) -> tuple[list[Codes], Callable[[int], Place]]:
        """The codes of these columns from a row of the head on, and a way to find where any row is."""
        top = self._rows[first] if first < len(self._rows) else self._rows[-1] + 1
        if self._body is None:
            rows = self.grid.rows[top:]
            columns = [
                labels.codes(as_text(row[index]) if index < len(row) else "" for row in rows)
                for index, labels in wanted
            ]
            return columns, lambda row: self.grid.place(top + row)
        line = self.grid.numbers[top]
        position = 0
        for _line in range(line - 1):
            position = self._body.index(b"\n", position) + 1
        buffer = np.frombuffer(self._body, dtype=np.uint8)
        total = self._body.count(b"\n", position) + 1
        columns = [np.empty(total, dtype=np.int32) for _column in wanted]
        indices = np.array([index for index, _labels in wanted])
        for done in range(0, total, _CHUNK_ROWS):
            spans = np.zeros((len(wanted), 2, min(_CHUNK_ROWS, total - done)), dtype=np.int64)
            position = _find_cells(buffer, position, ord(self.grid.separator or SPACES), indices, spans)
            if position < 0:
                raise InputError(
                    _("A cell in quotes holds the separator or a line break. Remove it from that cell."),
                    self._line(line + done - position - 1),
                )
            for column, (starts, ends), (_index, labels) in zip(columns, spans, wanted, strict=True):
                column[done : done + len(starts)] = labels.codes_in(buffer, starts, ends)
        self._body = None
        return columns, lambda row: self._line(line + row)

    def _line(self, number: int) -> Place:
        return Place(_("{file}, row {row}", file=self.grid.name, row=number))


@compiled
def _find_cells(buffer: Bytes, position: int, separator: int, wanted: Any, spans: Any) -> int:
    """Fill in where each wanted cell of the next rows starts and ends. Gives the next position, or minus one minus a
    row that it cannot split."""
    size = len(buffer)
    for row in range(spans.shape[2]):
        numbered = position + 1 < size and buffer[position] == _HASH and _ZERO <= buffer[position + 1] <= _NINE
        column = _IN_A_COMMENT if position < size and buffer[position] in (_HASH, _PERCENT) and not numbered else 0
        while position < size:
            while position < size and buffer[position] == _SPACE:
                position += 1
            start = position
            while position < size and buffer[position] != separator and buffer[position] != _NEWLINE:
                position += 1
            end = position
            while end > start and buffer[end - 1] <= _SPACE:
                end -= 1
            if column >= 0 and end > start and buffer[start] == _QUOTE:
                if end - start < 2 or buffer[end - 1] != _QUOTE:
                    return -1 - row
                start, end = start + 1, end - 1
            for index in range(len(wanted)):
                if wanted[index] == column:
                    spans[index, 0, row], spans[index, 1, row] = start, end
            column, position = column + 1, position + 1
            if position > size or buffer[position - 1] == _NEWLINE:
                break
    return position
