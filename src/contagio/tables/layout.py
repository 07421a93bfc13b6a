"""Finding the table in a sheet: its headings, its rows, and which way round it lies."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from contagio.base.errors import Place
from contagio.tables.grid import Cell, Grid, as_text
from contagio.tables.periods import is_year

# Given a row's headings, the column of each meaning found; empty unless they could head the wanted table.
Recogniser = Callable[[Sequence[str]], Mapping[str, Sequence[int]]]
# Room for titles and notes above a table, without trying every row of a long file as a header.
_HEADER_SEARCH_ROWS = 100
# Fewer years in a row may be counts that happen to look like years.
_FEWEST_YEARS_ACROSS = 3
# A row that begins with this many of the header's cells is the header again.
_HEADER_CELLS_COMPARED = 3


@dataclass(frozen=True)
class Table:
    """The rows under a header. `positions` says where each row lies in the grid: in which column, if `turned`."""

    grid: Grid
    headings: list[str]
    found: Mapping[str, Sequence[int]]
    rows: list[Sequence[Cell]]
    positions: list[int]
    turned: int | None = None

    def column(self, index: int) -> list[Cell]:
        return [row[index] if index < len(row) else None for row in self.rows]

    def place(self, row: int, column: int | None = None) -> Place:
        if self.turned is None:
            return self.grid.place(self.positions[row], column)
        return self.grid.place(self.turned + (column or 0), self.positions[row])

    def only(self, rows: Sequence[int]) -> "Table":
        chosen = [self.rows[row] for row in rows]
        return Table(self.grid, self.headings, self.found, chosen, [self.positions[row] for row in rows], self.turned)


def find_table(grid: Grid, recognise: Recogniser) -> Table | None:
    if table := _under_header(grid, grid.rows, recognise, None):
        return table
    for top, row in enumerate(grid.rows[:_HEADER_SEARCH_ROWS]):
        years = [index for index, cell in enumerate(row) if is_year(cell)]
        if len(years) >= _FEWEST_YEARS_ACROSS and years[0] > 0:
            labelled = [
                [*[None] * (years[0] - 1), "year", *row[years[0] :]],
                *grid.rows[top + 1 : top + _HEADER_SEARCH_ROWS],
            ]
            return _under_header(grid, list(zip_longest(*labelled)), recognise, top)
    return None


def likely_headings(grid: Grid) -> list[str]:
    """The row that looks most like a header, to show when none was recognised."""
    rows = [
        [cell for cell in row if isinstance(cell, str) and not cell[0].isdigit()]
        for row in grid.rows[:_HEADER_SEARCH_ROWS]
    ]
    return max(rows, key=len, default=[])


def _under_header(
    grid: Grid, rows: Sequence[Sequence[Cell]], recognise: Recogniser, turned: int | None
) -> Table | None:
    for index, row in enumerate(rows[:_HEADER_SEARCH_ROWS]):
        options = [([as_text(cell) for cell in row], index)]
        below = rows[index + 1] if index + 1 < len(rows) else ()
        if sum(cell is not None for cell in row) > 1 and _is_second_header(below):
            options.append((_stacked(row, below), index + 1))
            options.append(([as_text(b if b is not None else a) for a, b in zip_longest(row, below)], index + 1))
        headings, last = max(options, key=lambda option: len(recognise(option[0])))
        if found := recognise(headings):
            # Printed reports repeat the header on each page.
            repeated = list(rows[last][:_HEADER_CELLS_COMPARED])
            body = [
                position
                for position, cells in enumerate(rows)
                if position > last
                and cells.count(None) < len(cells)
                and list(cells[:_HEADER_CELLS_COMPARED]) != repeated
            ]
            return Table(grid, headings, found, [rows[position] for position in body], body, turned)
    return None


def _is_second_header(row: Sequence[Cell]) -> bool:
    filled = [cell for cell in row if cell is not None]
    return len(filled) > 1 and all(
        isinstance(cell, str) and not is_year(cell) and not cell.isdigit() for cell in filled
    )


def _stacked(upper: Sequence[Cell], lower: Sequence[Cell]) -> list[str]:
    """Two header rows as one. A heading above covers the blank cells to its right, as a merged cell does."""
    headings = []
    above = ""
    for first, second in zip_longest(upper, lower):
        above = as_text(first) or (above if second is not None else "")
        headings.append(above if as_text(second) == above else f"{above} {as_text(second)}".strip())
    return headings
