"""Values by level from a labelled table beside the model. They are matched by label, and used as they stand."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from contagio.base.errors import InputError, Place, faults_at
from contagio.base.messages import _
from contagio.model.source import Source
from contagio.model.strata.levels import Strata, in_order, not_a_level, suffix_of
from contagio.tables.grid import Cell, Grid, as_text
from contagio.tables.numbers import Marks, State, interpret, is_numeric
from contagio.tables.reading import load
from contagio.tables.words import squashed


class _Label(NamedTuple):
    text: str
    place: Place
    line: int  # The row or column that it names.


def path_beside(entry: Mapping[str, Any], source: Source) -> Path:
    """A model from someone else must not be able to read the rest of the computer."""
    if not entry.keys() <= {"file", "sheet"} or not all(isinstance(text, str) for text in entry.values()):
        raise InputError(_('Name a table as in {{ file = "mixing.xlsx", sheet = "Sheet1" }}. The sheet is optional.'))
    path = source.path and (source.path.parent / entry["file"].replace("\\", "/").replace("\0", "")).resolve()
    if not source.path or not path or not path.is_relative_to(source.path.parent) or path.is_dir():
        raise InputError(_("A table must be a file in the model file's folder. Put it there, or type its values in."))
    return path


def read_values(path: Path, sheet: str | None, over: Sequence[str], strata: Strata) -> list[Any]:
    """Nested lists in the order of the strata `over`, of which there may be one or two."""
    if len(over) not in (1, 2):
        raise InputError(_("A table gives values for one or two indices. Name a level in place of each other one."))
    grid = _only_grid(path, sheet)
    filled = [[(column, cell) for column, cell in enumerate(row) if cell is not None] for row in grid.rows]
    # Titles and notes fill one cell of their row.
    rows = [row for row, cells in enumerate(filled) if len(cells) > 1]
    if len(over) == 1:
        return _read_list(grid, rows, filled, over[0], strata)
    if len(rows) < 2:
        raise _unlabelled(grid)
    heading, body = rows[0], rows[1:]
    first = min(filled[row][0][0] for row in body)
    width = max(filled[row][-1][0] for row in body)
    # R leaves the corner out, so that its headings begin one column early.
    shift = int(filled[heading][-1][0] == width - 1 and filled[heading][0][0] == first and grid.separator is not None)
    shift = shift if _position(as_text(filled[heading][0][1]), over[1], strata) is not None else 0
    across = [
        _Label(as_text(cell), grid.place(heading, column), column + shift)
        for column, cell in filled[heading]
        if column + shift > first
    ]
    down = [_Label(as_text(_cell(grid, row, first)), grid.place(row, first), row) for row in body]
    if all(is_numeric(label.text) and _position(label.text, over[1], strata) is None for label in across):
        raise _unlabelled(grid)
    if width > across[-1].line:
        raise InputError(_("This column has values but no label."), grid.place(heading, width))
    is_turned = not _fit(down, over[0], strata) and _fit(down, over[1], strata) and _fit(across, over[0], strata)
    if is_turned:
        columns, lines = _matched(across, over[0], strata, grid), _matched(down, over[1], strata, grid)
        return _numbers(grid, [[(row, column) for row in lines] for column in columns])
    lines, columns = _matched(down, over[0], strata, grid), _matched(across, over[1], strata, grid)
    return _numbers(grid, [[(row, column) for column in columns] for row in lines])


def _read_list(
    grid: Grid, rows: list[int], filled: Sequence[Sequence[tuple[int, Cell]]], stratum: str, strata: Strata
) -> list[Any]:
    if not rows or any(len(filled[row]) != 2 for row in rows):
        raise InputError(_("For one index, give two columns: the levels, and their values."), grid.whole)
    (_column, label), (column, value) = filled[rows[0]]
    has_heading = not is_numeric(value) and _position(as_text(label), stratum, strata) is None
    labels = [_Label(as_text(filled[row][0][1]), grid.place(row, filled[row][0][0]), row) for row in rows[has_heading:]]
    return _numbers(grid, [[(row, column) for row in _matched(labels, stratum, strata, grid)]])[0]


def _only_grid(path: Path, sheet: str | None) -> Grid:
    grids = [grid for own in load(path, sheet).files.values() for grid in own if any(map(any, grid.rows))]
    if len(grids) > 1:
        raise InputError(_('Say which sheet to read, as in sheet = "{name}".', name=grids[0].tab), Place(path.name))
    return grids[0] if grids else Grid(path.name, [], [])


def _unlabelled(grid: Grid) -> InputError:
    return InputError(_("Label the table with the levels, in its first row and in its first column."), grid.whole)


def _cell(grid: Grid, row: int, column: int) -> Cell:
    return grid.rows[row][column] if column < len(grid.rows[row]) else None


def _position(label: str, stratum: str, strata: Strata) -> int | None:
    """Case, accents and spacing do not matter, unless they are all that tells two levels apart."""
    if (exact := strata.position_of(stratum, label)) is not None:
        return exact
    alike = [at for at, level in enumerate(strata.levels[stratum]) if _folded(level) == _folded(label)]
    return alike[0] if len(alike) == 1 else None


def _folded(label: str) -> str:
    return squashed(suffix_of(label))


def _fit(labels: Sequence[_Label], stratum: str, strata: Strata) -> bool:
    return all(_position(label.text, stratum, strata) is not None for label in labels)


def _matched(labels: Sequence[_Label], stratum: str, strata: Strata, grid: Grid) -> list[int]:
    """The row or column of each level."""
    levels = strata.levels[stratum]
    lines = {}
    for label in labels:
        position = _position(label.text, stratum, strata)
        if position is None:
            raise InputError(not_a_level(label.text, stratum, levels), label.place)
        if position in lines:
            raise InputError(_("The level {name:q} is given twice. Keep one.", name=label.text), label.place)
        lines[position] = label.line
    with faults_at(grid.whole):
        return in_order(levels, lines)


def _numbers(grid: Grid, places: Sequence[Sequence[tuple[int, int]]]) -> list[list[float]]:
    flat = [place for row in places for place in row]
    cells = [_cell(grid, *place) for place in flat]
    marks = Marks.of(cells, grid.separator, None)
    # These are rates, so the sizes of other cells cannot settle whether 1.250 has a decimal point.
    mark = marks.shown or ("." if grid.separator == "," else None)
    values, states, _percent = interpret(cells, replace(marks, given=mark))
    for place, cell, state in zip(flat, cells, states, strict=True):
        if state != State.NUMBER:
            message = _(
                "{text:q} is not a plain number. Write every value, 0 too, with no thousands separator.",
                text=as_text(cell),
            )
            raise InputError(message, grid.place(*place))
    return values.reshape(len(places), -1).tolist()
