"""Any file or DataFrame as plain grids of cells, before anything is known about their layout."""

import datetime
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from contagio.base.errors import Place
from contagio.base.messages import Text, _

Cell = str | float | datetime.date | None
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"))


# Stands in the cell of a formula that was never calculated, as a formula's error stands in its own.
UNSAVED_FORMULA = "#FORMULA"
_LARGEST_EXACT_INTEGER = 2**53


class Merge(NamedTuple):
    """Merged cells, with both ends included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True)
class Grid:
    """One sheet. `numbers` holds the row numbers that the user sees; `separator` is None unless it came from text.

    `tab` is the name of the sheet, or else of the file without its extension.
    """

    name: Text
    rows: Sequence[Sequence[Cell]]
    numbers: Sequence[int]
    separator: str | None = None
    tab: str = ""
    merges: Sequence[Merge] = ()
    hidden_rows: frozenset[int] = field(default_factory=frozenset)
    hidden_columns: frozenset[int] = field(default_factory=frozenset)

    @property
    def whole(self) -> Place:
        return Place(self.name)

    def place(self, row: int, column: int | None = None) -> Place:
        if column is None:
            return Place(_("{file}, row {row}", file=self.name, row=self.numbers[row]))
        return Place(
            _("{file}, row {row}, column {column}", file=self.name, row=self.numbers[row], column=letters(column))
        )


def letters(column: int) -> str:
    """A column's name in a spreadsheet."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def clean(value: Any) -> Cell:
    if isinstance(value, str):
        text = value.strip() if value.isascii() else unicodedata.normalize("NFC", value).translate(_INVISIBLE).strip()
        if text.startswith('="') and text.endswith('"'):  # How exports make Excel keep a cell as text.
            text = text[2:-1].strip()
        return text or None
    if value is None or value != value:
        return None
    if isinstance(value, datetime.date):
        return value
    try:
        # A long whole number is an id, whose last digits a float would lose.
        is_an_id = isinstance(value, int) and abs(value) > _LARGEST_EXACT_INTEGER
        return str(value) if isinstance(value, bool) or is_an_id else float(value)
    except (TypeError, ValueError, OverflowError):
        return str(value)


class Cleaner(dict[str, Cell]):
    """Cleans each distinct text once, so that a million rows share their repeated labels."""

    def __missing__(self, text: str) -> Cell:
        self[text] = cell = clean(text)
        return cell


def as_text(cell: Cell) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


def frame_grid(data: Any) -> Grid:
    """A pandas DataFrame, or a mapping from headings to lists, with its headings as the first row."""
    if isinstance(data, Mapping):
        import pandas as pd

        data = pd.DataFrame({heading: pd.Series(cells) for heading, cells in data.items()})
    if any(name is not None for name in data.index.names) and data.columns.intersection(data.index.names).empty:
        data = data.reset_index()
    body = data.astype(object).where(data.notna(), None).to_numpy().tolist()
    texts = Cleaner()
    rows = [[texts[cell] if type(cell) is str else clean(cell) for cell in row] for row in [*_headings(data), *body]]
    return Grid(_("The table"), rows, range(len(rows)))


def _headings(data: Any) -> list[list[Any]]:
    """A row for each level of the columns."""
    return [list(data.columns.get_level_values(level)) for level in range(data.columns.nlevels)]
