"""Cells as arrays. Each distinct cell is examined once, however many rows repeat it."""

import datetime
import re
from dataclasses import dataclass
from enum import IntEnum
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from contagio.base import limits
from contagio.base.arrays import Flags, Integers
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.intake.times import names_a_period
from contagio.intake.values import leading_number
from contagio.tables.grid import Cell, Grid, as_text
from contagio.tables.numbers import is_censored, is_fault, is_numeric
from contagio.tables.words import is_missing, squashed

_NOTE = re.compile(
    r"[*†‡§¹²³⁴-⁹]+\s*\S|[(\[](?:\w|\*+)[)\]]\s*\S|[a-z\d]/\s*[^\W\d]|#\s.*\s|"
    r"(?:sources?|fuentes?|fontes?|quelle|(?:foot)?not[ae]s?|updated|actualiz\w+|atualiz\w+|elabora\w+)"
    r"(?:\(s\))?\s*(?:[:.]|\s\S+\s)",
    re.IGNORECASE,
)
# What a million case records hold a million of: numbers, times of day and ids.
_COMMON = re.compile(
    r"(?P<NUMBER>\d{5,})|(?P<PERIOD>(?:\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{4})[ T]\d\d?:\d\d.*)|"
    r"(?P<TEXT>(?=.*[A-DF-Za-df-z/-])(?=.*\d{5}|.{20})\w[\w/-]*\d[\w/-]*)"
)
_ALSO_LABELS = {"unknown", "desconocido", "ignorado", "s", "u", "ne", "nc", "sd", "nd", "ni", "nv", "none"}
# Up to this, a cell such as <5 is a count withheld for privacy. Above it, it is a label, such as an age.
_LARGEST_WITHHELD = 20
# Larger keys are numbered afresh before they are combined, as is any combination that could overflow.
_FEW_KEYS = 10_000
Index = int | np.integer
_LARGEST_COMBINATION = 2**60
# Keys are sorted only if a table of all their possible values would be much longer than the keys themselves.
_SLOTS_PER_KEY = 4
_SPARE_SLOTS = 1000
# The gaps between years in a row of headings.
_USUAL_YEAR_STEPS = {0, 1, 2, 5, 10}


class Kind(IntEnum):
    """A PERIOD is a year or a date, though it may turn out to be a count such as 2010. A MARK stands for a number."""

    BLANK = 0
    NUMBER = 1
    PERIOD = 2
    MARK = 3
    TEXT = 4
    NOTE = 5


@dataclass(frozen=True)
class Sheet:
    """`codes` holds, for each row and column, the position of its cell in `cells`. Position 0 is the blank cell."""

    grid: Grid
    cells: list[Cell]
    codes: NDArray[np.int32]
    kinds: NDArray[np.int8]

    def text(self, row: Index, column: Index) -> str:
        return as_text(self.cells[self.codes[row, column]])

    def texts(self, row: Index, columns: range) -> list[str]:
        return [self.text(row, column) for column in columns if self.codes[row, column]]

    def distinct(self, rows: Integers, column: int) -> tuple[list[Cell], Integers]:
        """The different cells of a column, and which of them each row has."""
        found, position = numbered(self.codes[rows, column])
        return [self.cells[code] for code in found.tolist()], position


class _Vocabulary(dict[Cell, int]):
    def __missing__(self, cell: Cell) -> int:
        self[cell] = code = len(self)
        return code


def sheet_of(grid: Grid) -> Sheet:
    lengths = np.fromiter(map(len, grid.rows), dtype=np.int64, count=len(grid.rows))
    width = int(lengths.max(initial=1))
    if width * len(lengths) > limits.SPREADSHEET_CELLS:
        raise InputError(
            _(
                "A sheet spans more than {limit:count} cells. Delete any stray cells far from the table.",
                limit=limits.SPREADSHEET_CELLS,
            ),
            grid.whole,
        )
    vocabulary = _Vocabulary({None: 0})
    codes = np.zeros((len(lengths), width), dtype=np.int32)
    every = map(vocabulary.__getitem__, chain.from_iterable(grid.rows))
    codes[np.arange(width) < lengths[:, None]] = np.fromiter(every, dtype=np.int32, count=int(lengths.sum()))
    kinds = np.array([_kind(cell) for cell in vocabulary], dtype=np.int8)
    sheet = Sheet(grid, list(vocabulary), codes, kinds[codes])
    if codes.size:
        _mark_counts_that_look_like_years(sheet)
    return sheet


def _mark_counts_that_look_like_years(sheet: Sheet) -> None:
    """In a column of counts, 2011 is one of them, unless it stands in a row of headings."""
    kinds = sheet.kinds
    periods, numbers = kinds == Kind.PERIOD, kinds == Kind.NUMBER
    periods &= numbers.sum(axis=0) > periods.sum(axis=0)
    rows = np.flatnonzero(periods.any(axis=1))
    among_counts = numbers[rows].any(axis=1) | (periods[rows] & numbers[np.maximum(rows - 1, 0)]).any(axis=1)
    first_number = numbers.argmax(axis=0)
    labels_counts = np.zeros(len(sheet.cells), dtype=bool)
    labels_counts[sheet.codes[(kinds == Kind.TEXT) & numbers.any(axis=1)[:, None]]] = True
    for row, is_among_counts in zip(rows.tolist(), among_counts, strict=True):
        columns = np.flatnonzero(periods[row])
        digits = [re.sub(r"[.,\s]", "", sheet.text(row, column)) for column in columns]
        if not all(len(text) == 4 and text.isdecimal() for text in digits):
            continue
        steps = np.abs(np.diff([int(text) for text in digits]))
        in_step = steps.size and (np.median(steps) <= 1 or (steps.size > 1 and set(steps) <= _USUAL_YEAR_STEPS))
        if in_step and not numbers[row].any():
            continue
        labels = sheet.codes[row, kinds[row] == Kind.TEXT]
        is_labelled_like_counts = labels.size and labels_counts[labels].all()
        dated = (kinds[row, : columns[0]] == Kind.PERIOD).any()
        if dated or is_labelled_like_counts or (is_among_counts and (row > first_number[columns]).all()):
            kinds[row, columns] = Kind.NUMBER


def _kind(cell: Cell) -> Kind:
    if cell is None:
        return Kind.BLANK
    if isinstance(cell, str) and (common := _COMMON.fullmatch(cell)):
        return Kind[common.lastgroup or ""]
    if isinstance(cell, datetime.date) or names_a_period(cell):
        return Kind.PERIOD
    if isinstance(cell, float) or (cell != "000" and (cell.isdecimal() or is_numeric(leading_number(cell)))):
        return Kind.NUMBER
    if is_fault(cell) or _stands_for_a_number(cell):
        return Kind.MARK
    return Kind.NOTE if _NOTE.match(cell) else Kind.TEXT


def _stands_for_a_number(text: str) -> bool:
    if is_censored(text):
        return max(map(int, re.findall(r"\d+", text))) <= _LARGEST_WITHHELD
    return is_missing(text) and text.strip("()") not in ("%", "#") and squashed(text) not in _ALSO_LABELS


def is_figure(kinds: NDArray[np.int8]) -> Flags:
    return (kinds == Kind.NUMBER) | (kinds == Kind.PERIOD)


def numbered(keys: NDArray[np.integer]) -> tuple[Integers, Integers]:
    """The distinct keys in order, and each key's place among them."""
    if keys.size and (least := int(keys.min())):
        found, position = numbered(keys.astype(np.int64) - least)
        return found + least, position
    if not keys.size or keys.max() > _SLOTS_PER_KEY * keys.size + _SPARE_SLOTS:
        found, position = np.unique(keys, return_inverse=True)
        return found.astype(np.int64), position
    present = np.zeros(int(keys.max()) + 1, dtype=bool)  # No sorting, so the cost stays in step with the rows.
    present[keys] = True
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]


def combined(first: NDArray[np.integer], *others: NDArray[np.integer]) -> Integers:
    """A number from 0 for each distinct combination of these keys."""
    together = numbered(first)[1] if others else first.astype(np.int64)
    for keys in others:
        if keys.max(initial=0) > _FEW_KEYS:
            keys = numbered(keys)[1]
        size = int(keys.max(initial=0)) + 1
        if int(together.max(initial=0)) * size > _LARGEST_COMBINATION:
            together = numbered(together)[1]
        together = together * size + keys
    return numbered(together)[1]


def one_of_each(keys: Integers) -> Integers:
    """For keys that run from 0 without a gap, the first position of each."""
    first = np.zeros(int(keys.max(initial=-1)) + 1, dtype=np.int64)
    first[keys[::-1]] = np.arange(len(keys))[::-1]
    return first


def grouped(keys: NDArray[np.integer]) -> list[Integers]:
    """The positions of each distinct key."""
    if not keys.size or keys.min() == keys.max():
        return [np.arange(len(keys))] if keys.size else []
    # numpy sorts 16-bit keys by radix, in linear time.
    order = np.argsort(keys.astype(np.uint16) if keys.max() < 2**16 else keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
