"""Finding the tables in a sheet, each with its titles, headings, sections and notes."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Flags, Integers
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.intake.labels import key, label
from contagio.intake.lexicon import Term
from contagio.intake.remarks import YEAR
from contagio.intake.sheet import Index, Kind, Sheet, is_figure
from contagio.intake.times import read_whens, time_unit
from contagio.tables.delimited import SPACES

# The top of a sheet is enough to show how it is laid out.
_SEARCHED_ROWS = 200
# A lone cell with more words is a title, not a heading over several columns.
_LONGEST_HEADING_WORDS = 9
_CONTINUED = {"continued", "cont", "continuacion", "continua", "continuacao"}
# A row of data may hold a few dates, or counts that look like years or run 1, 2, 3. So many in a row are headings.
_SURELY_HEADINGS = 4
# A table beside another needs this many periods across its top to stand alone.
_FEWEST_PERIODS_ACROSS = 3
# Headings may give only every few years, up to this far apart.
_LONGEST_YEAR_STEP = 5
# One word repeated over this many columns of counts stands in for them, and heads nothing.
_FEWEST_PLACEHOLDERS = 3
# Undated figures that end this near their header are a preamble, such as a version number.
_LONGEST_PREAMBLE = 4


@dataclass(frozen=True)
class Block:
    """One table. `titles` are its own lines, and `inherited` those of the sheet, the nearest last in both.

    `sections` gives the lines that stand among the rows, by the row at which each run of them starts.
    """

    sheet: Sheet
    columns: range
    headings: list[int]
    rows: Integers
    titles: list[str] = field(default_factory=list)
    inherited: list[str] = field(default_factory=list)
    sections: dict[int, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def find_blocks(sheet: Sheet) -> list[Block]:
    blocks: list[Block] = []
    for columns in _side_by_side(sheet):
        for block in _Strip(sheet, columns).blocks():
            blocks.append(_under_the_sheets_title(block, blocks))
            if len(blocks) > limits.GROUPS:
                raise InputError(
                    _("A sheet can hold at most {limit:count} tables.", limit=limits.GROUPS), sheet.grid.whole
                )
    return blocks


def _under_the_sheets_title(block: Block, earlier: list[Block]) -> Block:
    if not earlier:
        return block
    # The last of the first table's lines is its own. Any above that speak for the sheet.
    inherited = earlier[0].titles[:-1] if block.titles else [*earlier[-1].inherited, *earlier[-1].titles]
    return replace(block, inherited=inherited)


def _side_by_side(sheet: Sheet) -> list[range]:
    """The sheet's columns, cut wherever another table with its own years begins."""
    filled = np.flatnonzero(sheet.codes.any(axis=0))
    if not filled.size:
        return []
    first = int(filled[0])
    end = int(filled[-1]) + 1
    after_gaps = [int(later) for earlier, later in pairwise(filled) if later - earlier > 1]
    cuts = {
        start
        for start, stop in pairwise([*after_gaps, end])
        if _stands_alone(sheet, range(start, stop)) and (sheet.kinds[:, :start] == Kind.PERIOD).any()
    }
    cuts = cuts or _repeated_year_headings(sheet, first)
    return [range(start, stop) for start, stop in pairwise([first, *sorted(cuts), end])]


def _stands_alone(sheet: Sheet, columns: range) -> bool:
    kinds = sheet.kinds[:_SEARCHED_ROWS, columns]
    if (kinds != Kind.BLANK).any(axis=0).sum() < 2 or not is_figure(kinds).any():
        return False
    periods, numbers = (kinds == Kind.PERIOD).sum(axis=0), (kinds == Kind.NUMBER).sum(axis=0)
    years_down = any(
        (time_unit(sheet.text(row, columns[index])) or "") in ("year", "date")
        for index in np.flatnonzero(periods > numbers)
        for row in np.flatnonzero(kinds[:, index] == Kind.TEXT)
    )
    labels_first = (
        not is_figure(kinds[:, 0]).any() and ((kinds[:, 0] == Kind.TEXT) & is_figure(kinds).any(axis=1)).any()
    )
    return years_down or bool(labels_first and ((kinds == Kind.PERIOD).sum(axis=1) >= _FEWEST_PERIODS_ACROSS).any())


def _repeated_year_headings(sheet: Sheet, first: int) -> set[int]:
    kinds = sheet.kinds[:_SEARCHED_ROWS]
    dated = np.flatnonzero((kinds == Kind.PERIOD).sum(axis=0) > 1 + (kinds == Kind.NUMBER).sum(axis=0))
    for row in np.flatnonzero((kinds[:, dated] == Kind.TEXT).sum(axis=1) > 1):
        headings = {int(column): key(text) for column in dated if time_unit(text := sheet.text(row, column))}
        if len(headings) > 1 and len(set(headings.values())) == 1 and min(np.diff(list(headings))) > 1:
            return {column - (min(headings) - first) for column in list(headings)[1:]}
    return set()


class _Strip:
    """Some columns of a sheet, with tables one above another. Rows are numbered without the empty ones."""

    def __init__(self, sheet: Sheet, columns: range) -> None:
        self.sheet = sheet
        self.columns = columns
        kinds = sheet.kinds[:, columns.start : columns.stop]
        self.rows = np.flatnonzero(kinds.any(axis=1))
        self.kinds = kinds[self.rows]
        self.filled = (self.kinds != Kind.BLANK).sum(axis=1)
        self.numbers = (self.kinds == Kind.NUMBER).sum(axis=1)
        self.periods = (self.kinds == Kind.PERIOD).sum(axis=1)
        self.first = (self.kinds != Kind.BLANK).argmax(axis=1)

    def blocks(self) -> Iterator[Block]:
        if not self.counts.any():
            return
        headers = self._headers()
        titles = [self._line(row) for row in range(headers[0][0] if headers else 0)]
        last: Block | None = None
        for header, following in zip(headers, [*headers[1:], [len(self.rows)]], strict=True) if headers else ():
            block, end = self._block(header, following[0], titles)
            below = range(end, following[0])
            notes, titles = self._notes_and_titles(below, last=following[0] == len(self.rows))
            block = replace(block, notes=notes)
            if not self._is_dated(block, header, end):  # Figures among the lines above a table, such as its version.
                titles = [*block.titles, *map(self._line, range(header[0], end)), *notes, *titles]
            elif last and self._continues(last, block):
                rows = np.concatenate([last.rows, block.rows])
                sections = last.sections | block.sections
                last = replace(last, rows=rows, sections=sections, notes=[*last.notes, *notes])
            else:
                yield from [last] if last else ()
                last = block
        yield from [last] if last else ()

    @cached_property
    def _is_note(self) -> Flags:
        leading = self.kinds[np.arange(len(self.rows)), self.first]
        notes = (leading == Kind.NOTE) & (self.numbers < 2)
        labelled_pairs = np.flatnonzero((self.filled == 2) & (leading == Kind.TEXT))
        for row in labelled_pairs[labelled_pairs < _SEARCHED_ROWS]:  # As in "Version: | 2".
            notes[row] = self._text(row, self.first[row]).endswith(":")
        return notes

    @cached_property
    def _heads_periods(self) -> Flags:
        """Rows of years or months across the top of a table, which look like rows of counts."""
        found = np.zeros(len(self.rows), dtype=bool)
        after = np.minimum(np.arange(len(self.rows)) + 1, len(self.rows) - 1)
        start = (self.kinds == Kind.PERIOD).argmax(axis=1)
        continues_down = self.kinds[after, start] == Kind.PERIOD
        several = (self.periods >= _SURELY_HEADINGS) | ((self.periods > 1) & ~continues_down)
        for row in np.flatnonzero(several & (self.numbers == 0) & ~self._is_note):
            found[row] = self._runs_across(row)
        # One year, or one for each span of columns, heads a table only above counts.
        above_counts = (self.kinds[after, start] == Kind.NUMBER) | (self.numbers[after] + self.periods[after] == 0)
        before = np.maximum(np.arange(len(self.rows)) - 1, 0)
        opens = ~is_figure(self.kinds[before, start]) | (np.arange(len(self.rows)) == 0)
        lone = (self.periods == 1) & (self.numbers == 0) & (start > 0) & (self.filled > 1) & ~self._is_note
        found |= lone & above_counts & opens & (self.kinds[after, start] != Kind.BLANK) & (self.first < start)
        # Months or weeks may be headed only by their numbers.
        no_numbers_above = (self.numbers[before] == 0) | (np.arange(len(self.rows)) == 0)
        for row in np.flatnonzero((self.numbers >= _SURELY_HEADINGS) & (self.periods == 0) & no_numbers_above):
            numbers = [self._text(row, column).lstrip("0") for column in np.flatnonzero(self.kinds[row] == Kind.NUMBER)]
            dated_below = self.kinds[after[row], self.first[row]] == Kind.PERIOD
            found[row] = dated_below and numbers == [str(number + 1) for number in range(len(numbers))]
        return found

    def _runs_across(self, row: Index) -> bool:
        columns = np.flatnonzero(self.kinds[row] == Kind.PERIOD)
        cells = [self.sheet.cells[code] for code in self.sheet.codes[self.rows[row], self.columns.start + columns]]
        years = [when.period.year for when in read_whens(cells) if when.period]
        steps = np.abs(np.diff(sorted(set(years))))
        if len(cells) < _SURELY_HEADINGS and row and self._under_a_time_heading(row, columns[0]):
            return False
        are_bare_numbers = all(
            isinstance(cell, float) or str(cell).replace(",", "").replace(".", "").isdecimal() for cell in cells
        )
        if not are_bare_numbers:
            return len(set(cells)) > 1
        if not steps.size:
            return False
        in_order = years in (sorted(years), sorted(years, reverse=True)) or len(set(years)) < len(years)
        evenly_spaced = in_order and len(set(steps)) == 1 and steps[0] <= _LONGEST_YEAR_STEP
        return bool(np.median(steps) <= 1 or evenly_spaced)

    def _under_a_time_heading(self, row: Index, column: Index) -> bool:
        return self.kinds[row - 1, column] == Kind.PERIOD and self.numbers[row - 1] > 0

    @cached_property
    def counts(self) -> Flags:
        """The rows that surely hold data."""
        return ((self.numbers > 0) | (self.periods > 1)) & ~self._heads_periods & ~self._is_note

    @cached_property
    def _next_counts(self) -> Integers:
        positions = np.flatnonzero(self.counts)
        return positions[np.minimum(np.searchsorted(positions, np.arange(len(self.rows))), len(positions) - 1)]

    def _headers(self) -> list[list[int]]:
        """The rows of headings above each table."""
        waiting = np.flatnonzero(~self.counts & (self._next_counts > np.arange(len(self.rows))))
        kinds, below = self.kinds[waiting], self.kinds[self._next_counts[waiting]]
        names_figures = ((kinds >= Kind.TEXT) & is_figure(below)).any(axis=1) & (self.filled[waiting] > 1)
        dated_like_data = ((kinds == Kind.PERIOD) & (below == Kind.PERIOD)).any(axis=1)
        candidates = waiting[(names_figures & ~dated_like_data) | self._heads_periods[waiting]]
        lowest: dict[int, int] = {}
        for row in candidates.tolist():
            following = int(self._next_counts[row])
            is_remark = self._is_note[row] and not self._text(row, self.first[row]).startswith("#")
            in_a_table = bool(lowest) and following not in lowest
            if not is_remark and not (in_a_table and self._is_stray_text(row)):
                covers = following not in lowest or self._covered(row) * 2 >= self._covered(lowest[following])
                lowest[following] = row if covers else lowest[following]
        return [self._header_round(row) for row in lowest.values()]

    def _covered(self, row: int) -> int:
        return int(((self.kinds[row] != Kind.BLANK) & (self.kinds[self._next_counts[row]] != Kind.BLANK)).sum())

    def _is_stray_text(self, row: int) -> bool:
        """A row such as "Deaths, pending, pending", whose cells should hold counts."""
        over_counts = np.flatnonzero(is_figure(self.kinds[self._next_counts[row]]))
        return (
            len(over_counts) >= _FEWEST_PLACEHOLDERS and len({self._text(row, column) for column in over_counts}) == 1
        )

    def _header_round(self, main: int) -> list[int]:
        top = bottom = main
        while bottom + 1 < self._next_counts[main] and self._is_lower_heading(bottom + 1):
            bottom += 1
        while top > 0 and not self.counts[top - 1] and self._is_upper_heading(top - 1):
            top -= 1
        return list(range(top, bottom + 1))

    def _first_count(self, row: int) -> int:
        """The column in which the counts below this row begin."""
        below = self.kinds[self._next_counts[row]]
        # A mark before the first figure may be a label, such as <15.
        figures = np.flatnonzero(is_figure(below) | ((below == Kind.MARK) & (np.cumsum(is_figure(below)) > 0)))
        return int(figures[1] if len(figures) > 1 and below[figures[0]] == Kind.PERIOD else figures[0])

    def _is_lower_heading(self, row: int) -> bool:
        return bool(self.first[row] >= self._first_count(row) and (self.kinds[row] == Kind.TEXT).any())

    def _is_upper_heading(self, row: int) -> bool:
        columns = np.flatnonzero(self.kinds[row] != Kind.BLANK)
        if self._heads_periods[row]:
            return True
        if self._is_note[row]:
            return False
        if len(columns) == 1:
            text = self._text(row, columns[0])
            touches = self.rows[row + 1] == self.rows[row] + 1
            short = len(text.split()) <= _LONGEST_HEADING_WORDS and len(YEAR.findall(text)) < 2
            return bool(touches and short and columns[0] > self._first_count(row))
        start = int(self.first[self._next_counts[row]])
        if (
            columns[0] > start
            or len(columns) <= columns[-1] - columns[0]
            or self._text(row + 1, start) in ("", self._text(row, start))
        ):
            return bool(columns[-1] >= self._first_count(row))
        # Cells that run on from the first column may be a title that its own commas have split.
        lower = self.sheet.texts(self.rows[row + 1], self.columns)
        may_be_split = self.sheet.grid.separator in (",", SPACES)
        sure = len(set(lower)) < len(lower) or time_unit(self._text(row, start)) in ("year", "date")
        return bool(self.filled[row] >= self.filled[row + 1] and (sure or not may_be_split))

    def _block(self, header: list[int], stop: int, titles: list[str]) -> tuple[Block, int]:
        """The table under a header, and the row after its last."""
        body = np.arange(header[-1] + 1, stop)
        counted = body[self.counts[body]]
        kinds = self.kinds[counted]
        dated = (kinds == Kind.PERIOD).sum(axis=0) > (kinds == Kind.NUMBER).sum(axis=0)
        holds_counts = is_figure(kinds).any(axis=0) & ~dated
        weak = body[~self.counts[body] & ~self._is_note[body]]
        has_its_year = (self.kinds[weak][:, dated] == Kind.PERIOD).any(axis=1)
        has_marks = (self.kinds[weak][:, holds_counts] == Kind.MARK).any(axis=1) & (self.filled[weak] > 1)
        among_counts = (weak < counted[-1]) & (self.filled[weak] > 1)
        is_data = self.counts.copy()
        is_data[weak] = has_its_year | has_marks | among_counts
        data = body[is_data[body]]
        sections: dict[int, list[str]] = {}
        for row in body[~is_data[body] & (body < data[-1])].tolist():
            if not self._is_note[row]:
                opening = self.rows[row] if is_data[row - 1] or not sections else next(reversed(sections))
                sections.setdefault(int(opening), []).append(self._line(row))
        headings = self.rows[header].tolist()
        return Block(self.sheet, self.columns, headings, self.rows[data], titles, sections=sections), int(data[-1]) + 1

    def _notes_and_titles(self, rows: range, last: bool) -> tuple[list[str], list[str]]:
        """The lines between two tables: notes on the one above, then the title of the one below."""
        marked = [row for row in rows if self._is_note[row]]
        start = rows.stop if last else max(marked, default=rows.start - 1) + 1
        hangs_from_above = start < rows.stop and self.rows[start] == self.rows[start - 1] + 1
        gaps = [row for row in range(start + 1, rows.stop) if self.rows[row] > self.rows[row - 1] + 1]
        start = gaps[0] if hangs_from_above and gaps else start
        return [*map(self._line, range(rows.start, start))], [*map(self._line, range(start, rows.stop))]

    def _is_dated(self, block: Block, header: list[int], end: int) -> bool:
        may_be_preamble = end - header[-1] <= _LONGEST_PREAMBLE and end < np.flatnonzero(self.counts)[-1]
        if self.periods[header[0] : end].any() or not may_be_preamble:
            return True
        return any(YEAR.search(text) for text in (*map(self._line, header), *block.titles[-1:]))

    def _continues(self, last: Block, block: Block) -> bool:
        """Printed reports repeat the title and headings on each page."""
        same = [[self.sheet.texts(row, self.columns) for row in each.headings] for each in (last, block)]
        new = [text for text in block.titles if text not in last.titles]
        return same[0] == same[1] and all(_CONTINUED & set(label(text).words(Term.UNKNOWN).split()) for text in new)

    def _text(self, row: Index, column: Index) -> str:
        return self.sheet.text(self.rows[row], self.columns[column])

    def _line(self, row: int) -> str:
        separator = " " if self.sheet.grid.separator == SPACES else ", "
        return separator.join(dict.fromkeys(self.sheet.texts(self.rows[row], self.columns)))
