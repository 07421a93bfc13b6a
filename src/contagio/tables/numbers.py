"""Numbers as people spell them. A spelling that could be read two ways is settled by the file, or refused."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.base.errors import InputError, Notice, Place
from contagio.base.messages import Message, _
from contagio.tables.grid import UNSAVED_FORMULA, Cell, as_text
from contagio.tables.layout import Table
from contagio.tables.periods import FOOTNOTE
from contagio.tables.words import is_missing

_CENSORED = re.compile(
    r"(?:[<>]=?|[≤≥]|less than|fewer than|under|menos de|menor (?:de|a|que))\s*\d+\**|[01]\s*(?:-|–|a|to)\s*[3-9]",
    re.IGNORECASE,
)
_FORMULA_ERROR = re.compile(r"#[¡¿]?(?!N/[AD]$)[A-ZÚ/0]{3,10}[!?]?|#{3,}|Err:\d+")
_NUMBER = re.compile(r"([-+]?)\s*([0-9.,]*[0-9][0-9.,]*)([eE][-+]?[0-9]{1,3})?\s*(%?)")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_OTHER_MARK = {".": ",", ",": "."}
_USUAL_DECIMAL = {",": ".", ";": ","}
# A reading that is more than this factor from the column's largest number does not fit the column.
_CLEARLY = 20
# The cells that one message names.
_EXAMPLES = 5
# A longer cell is prose, and is not worth matching.
_LONGEST_NUMBER = 60
# A fraction this many times smaller than the whole numbers on both sides of it may have lost its thousands.
_FAR_BELOW_NEIGHBOURS = 100
_FLOAT_ERROR = 1e-6


class _Spelling(NamedTuple):
    """A cell's value for each decimal mark under which it is a number."""

    readings: dict[str, float]
    percent: bool = False
    marked: bool = False

    @property
    def sure(self) -> float | None:
        values = set(self.readings.values())
        return values.pop() if len(values) == 1 else None


class State(IntEnum):
    """How a cell was read. From AMBIGUOUS on, it cannot be used."""

    NUMBER = 0
    BLANK = 1
    MISSING = 2
    CENSORED = 3
    FOOTNOTED = 4
    GROUPED = 5
    CODE = 6
    AMBIGUOUS = 7
    TEXT = 8
    FORMULA_ERROR = 9
    UNSAVED = 10


@dataclass(frozen=True)
class Marks:
    """What is known of a file's decimal mark: from the user, from its other cells, and from its separator."""

    given: str | None
    shown: str | None
    usual: str | None

    @staticmethod
    def of(cells: Iterable[Cell], separator: str | None, given: str | None) -> "Marks":
        if given not in (None, ".", ","):
            raise InputError(_('The decimal mark must be "." or ",".'))
        spellings = filter(None, map(_spell, cells))
        shown = {mark for spelling in spellings if len(spelling.readings) == 1 for mark in spelling.readings}
        return Marks(given, shown.pop() if len(shown) == 1 else None, _USUAL_DECIMAL.get(separator or ""))


class Interpreted(NamedTuple):
    """An ambiguous cell has its smaller reading as its value, and any other unusable one NaN."""

    values: Floats
    states: Integers
    percent: Flags

    def at(self, positions: Integers) -> "Interpreted":
        return Interpreted(self.values[positions], self.states[positions], self.percent[positions])


class Cited(NamedTuple):
    """A cell, as a message names it."""

    text: str
    heading: str
    place: Place


@dataclass(frozen=True)
class Numbers:
    columns: dict[str, Floats]
    notices: list[Notice]


def is_numeric(cell: Cell) -> bool:
    return _spell(cell) is not None


def is_fault(text: str) -> bool:
    """Whether the text is what a spreadsheet shows in place of a formula's result."""
    return text == UNSAVED_FORMULA or bool(_FORMULA_ERROR.fullmatch(text))


def is_censored(text: str) -> bool:
    return bool(_CENSORED.fullmatch(text))


def interpret(cells: Sequence[Cell], marks: Marks) -> Interpreted:
    """Cells that count the same kind of thing, so that the sizes of some can settle the spelling of others."""
    spellings = [_spell(cell) for cell in cells]
    sizes = [abs(sure) for spelling in spellings if spelling and (sure := spelling.sure)]
    span = (min(sizes), max(sizes)) if sizes else None

    def read(cell: Cell, spelling: _Spelling | None) -> tuple[float, State]:
        if spelling is None:
            return np.nan, _why_no_number(cell)
        plain = State.FOOTNOTED if spelling.marked else State.NUMBER
        if marks.given or spelling.sure is not None:
            return spelling.readings.get(marks.given or "", spelling.sure or 0.0), plain
        mark = _settle(spelling, marks.shown, marks.usual, span)
        if mark is None:
            return min(spelling.readings.values(), key=abs), State.AMBIGUOUS
        value = spelling.readings[mark]
        return value, State.GROUPED if abs(value) >= 1000 and not marks.shown else plain

    values, states = np.array(list(map(read, cells, spellings))).reshape(-1, 2).T
    percent = np.array([bool(spelling and spelling.percent) for spelling in spellings], dtype=bool)
    return Interpreted(values.copy(), states.astype(np.int64), percent)


def read_numbers(
    table: Table, columns: Mapping[str, int], shares: Collection[str] = (), decimal: str | None = None
) -> Numbers:
    """These columns as numbers, NaN where missing. Only the columns named in `shares` may hold percentages."""
    cells = {name: table.column(index) for name, index in columns.items()}
    marks = Marks.of({cell for column in cells.values() for cell in column}, table.grid.separator, decimal)
    result = {}
    states = [np.zeros(0, dtype=np.int64)]
    for name, column in cells.items():
        position = {cell: index for index, cell in enumerate(dict.fromkeys(column))}
        codes = np.array([position[cell] for cell in column], dtype=np.int64)
        result[name], state, percent = interpret(list(position), marks).at(codes)
        if name not in shares:
            state[percent] = State.TEXT
            if not decimal:
                state[lost_thousands(result[name]) & (state < State.AMBIGUOUS)] = State.AMBIGUOUS
        states.append(state)

    def cite(position: int) -> Cited:
        column, row = divmod(position, len(table.rows))
        name, index = list(columns.items())[column]
        return Cited(as_text(cells[name][row]), table.headings[index], table.place(row, index))

    return Numbers(result, verified(np.concatenate(states), np.concatenate([[], *result.values()]), cite))


def verified(states: Integers, values: Floats, cite: Callable[[int], Cited]) -> list[Notice]:
    """Raise for a cell that cannot be used, or else return the warnings on those that need one."""

    def listed(chosen: Flags) -> list[Message | str]:
        positions = np.flatnonzero(chosen)
        cells = (cite(int(position)) for position in positions[:_EXAMPLES])
        shown = [_("{text:q} ({place})", text=cell.text, place=cell.place.label) for cell in cells]
        return [*shown, *(["..."] if len(positions) > _EXAMPLES else [])]

    if (states == State.FORMULA_ERROR).any():
        errors = (states == State.FORMULA_ERROR) | (states == State.MISSING)
        message = _(
            "A formula gives an error, and these cells hold no count: {cells}. Correct each formula, or leave its "
            "cell blank if the count is unknown.",
            cells=listed(errors),
        )
        raise InputError(message)
    if (unsaved := np.flatnonzero(states == State.UNSAVED)).size:
        message = _(
            "These cells hold formulas with no saved value: {cells}. Open the workbook in Excel or LibreOffice, and "
            "save it.",
            cells=[cite(int(position)).place.label for position in unsaved[:_EXAMPLES]],
        )
        raise InputError(message)
    for position in np.flatnonzero(states >= State.AMBIGUOUS):
        cell = cite(int(position))
        raise InputError(_unusable(cell, values[position], states[position] == State.AMBIGUOUS), cell.place)
    return [
        Notice(code, message(listed(states == state)))
        for state, (code, message) in _NOTICES.items()
        if (states == state).any()
    ]


_NOTICES: dict[State, tuple[str, Callable[[list[Message | str]], Message]]] = {
    State.MISSING: (
        "missing_value",
        lambda cells: _("These cells were read as missing, not as zero: {cells}.", cells=cells),
    ),
    State.CENSORED: (
        "censored_value",
        lambda cells: _(
            "These cells give only a range and were read as missing, not as zero: {cells}. "
            "Leaving out only the small counts pushes estimates up, so use exact counts if you can.",
            cells=cells,
        ),
    ),
    State.FOOTNOTED: (
        "footnote_mark",
        lambda cells: _("These numbers carry a footnote mark, which was ignored: {cells}.", cells=cells),
    ),
    State.GROUPED: (
        "thousands_separator",
        lambda cells: _("The mark in these cells was read as separating thousands: {cells}.", cells=cells),
    ),
    State.CODE: (
        "missing_code",
        lambda cells: _(
            "These cells hold a code, not a number of people, and were read as missing: {cells}.", cells=cells
        ),
    ),
}


def _spell(cell: Cell) -> _Spelling | None:
    if isinstance(cell, float):
        return _Spelling({".": cell, ",": cell}) if math.isfinite(cell) else None
    if not isinstance(cell, str) or len(cell) > _LONGEST_NUMBER:
        return None
    text = FOOTNOTE.sub("", cell)
    match = _NUMBER.fullmatch(_SPACED_THOUSANDS.sub("", text.lstrip("'").replace("−", "-")))
    if not match:
        return None
    sign, digits, exponent, percent = match.groups("")
    readings = {}
    for mark, grouping in _OTHER_MARK.items():
        whole, _mark, fraction = digits.partition(mark)
        grouped = not exponent and re.fullmatch(rf"[1-9]\d{{0,2}}(\{grouping}\d{{3}})+", whole)
        if (grouped or grouping not in whole) and (fraction.isdigit() or not fraction):
            number = float(f"{sign}0{whole.replace(grouping, '')}.{fraction}{exponent}")
            readings[mark] = number / 100 if percent else number
    finite = readings and all(map(math.isfinite, readings.values()))
    return _Spelling(readings, bool(percent), text != cell) if finite else None


def _settle(
    spelling: _Spelling, file_mark: str | None, usual_mark: str | None, span: tuple[float, float] | None
) -> str | None:
    """The decimal mark for a cell such as 1.234, from the file's other cells, its separator and the column's sizes."""
    small, large = sorted(spelling.readings, key=lambda mark: abs(spelling.readings[mark]))
    if span is None:
        return file_mark or (large if usual_mark == large else None)
    size = abs(spelling.readings[small])
    least, most = span
    fits = {small: size >= most / _CLEARLY or size >= least >= _CLEARLY, large: 1000 * size <= most * _CLEARLY}
    if file_mark:
        return file_mark if fits[file_mark] or not fits[_OTHER_MARK[file_mark]] else None
    if fits[large] and not fits[small]:
        return large
    return usual_mark if usual_mark and fits[usual_mark] and (usual_mark == large or not fits[large]) else None


def lost_thousands(values: Floats) -> Flags:
    """A spreadsheet set to another language stores a typed 1.234 as a fraction, and 1.230 as 1.23."""
    whole = np.flatnonzero(values % 1 == 0)
    if not whole.size:
        return np.zeros(len(values), dtype=bool)
    after = np.searchsorted(whole, np.arange(len(values)))
    neighbour = np.minimum(values[whole[np.maximum(after - 1, 0)]], values[whole[np.minimum(after, len(whole) - 1)]])
    three_decimals = np.abs(1000 * values - np.round(1000 * values)) < _FLOAT_ERROR
    return (values >= 1) & (values < neighbour / _FAR_BELOW_NEIGHBOURS) & (values % 1 > 0) & three_decimals


def _why_no_number(cell: Cell) -> State:
    if cell is None:
        return State.BLANK
    if isinstance(cell, str) and is_fault(cell):
        return State.UNSAVED if cell == UNSAVED_FORMULA else State.FORMULA_ERROR
    if isinstance(cell, str) and is_censored(cell):
        return State.CENSORED
    return State.MISSING if is_missing(cell) else State.TEXT


def _unusable(cell: Cited, small: float, ambiguous: bool) -> Message:
    if ambiguous:
        return _(
            "{text:q} under {heading:q} could be {large:.0f} or about {small:.0f}. "
            "Write it without a thousands separator, or give the decimal mark with --decimal.",
            text=cell.text,
            heading=cell.heading,
            large=1000 * small,
            small=small,
        )
    return _(
        "{text:q} under {heading:q} is not a count. Write a number, or leave the cell blank if it is unknown.",
        text=cell.text,
        heading=cell.heading,
    )
