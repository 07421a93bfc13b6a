"""The number in each cell of counts, or the reason why it has none."""

import re
from collections.abc import Sequence

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.tables.grid import Cell
from contagio.tables.numbers import Interpreted, Marks, State, interpret

_PAIR = re.compile(r"([\d.,\s']*\d\s*%?)\s*[(\[]\s*(\d[\d.,]*\s*%?)\s*[)\]]")
# What offices write for "not known". A negative one is never a count.
_NINES = (999, 9999, 99_999, 999_999, 9_999_999, 99_999_999, 9998, 99_998, 8888, 88_888, 888_888)
_NEGATIVE_CODES = (-9, -99, -999, -9999, -99_999)
# A run of nines is a count only if the same series comes within this factor of it.
_NEAR = 2.5


def leading_number(cell: Cell, count_last: bool = False) -> Cell:
    """The count in a cell that also gives its share, as in 83 (20.1%)."""
    pair = _PAIR.fullmatch(cell) if isinstance(cell, str) else None
    if not pair or (len(pair[2]) == 1 and "%" not in pair[1] and pair[2] != "0"):  # 83 (1) has a footnote.
        return cell
    return pair[2] if count_last or "%" in pair[1] else pair[1].strip()


def gives_counts_with_shares(cells: Sequence[Cell], names_a_number: bool) -> bool:
    """Whether the cells are such as 83 (20.1%). With no sign of per cent, the heading must name a number."""
    pairs = [cell for cell in cells if leading_number(cell) is not cell]
    return bool(pairs) and (names_a_number or all("%" in str(cell) for cell in pairs))


def read_values(cells: Sequence[Cell], marks: Marks, dash_is_zero: bool, count_last: bool) -> Interpreted:
    found = interpret([leading_number(cell, count_last) for cell in cells], marks)
    if dash_is_zero:
        dashes = np.array([cell in ("-", "–", "—") for cell in cells], dtype=bool)
        found.values[dashes] = 0
        found.states[dashes] = State.NUMBER
    return found


def says_dash_is_zero(notes: Sequence[str]) -> bool:
    stated = re.compile(
        r"(?:^|[\s(\"'«“])[-–—](?:[\s)\"'»”=:]|$)[^.;]{0,50}\b(?:[cz]ero|no cases|sin casos|ningún caso)\b", re.I
    )
    return any(stated.search(note) for note in notes)


def may_be_codes(values: Floats) -> bool:
    return bool(np.isin(values, (*_NINES, *_NEGATIVE_CODES)).any())


def codes_among(values: Floats, series: Integers, measure: Integers, notes: Sequence[str]) -> Integers:
    """Where a value such as 99999 stands for "not known": a note says so, or its series never comes near it."""
    suspect = np.isin(values, _NINES)
    ordinary = ~suspect & np.isfinite(values)
    declared = [
        code
        for code in _NINES
        if any(re.search(rf"(?<![\d.,]){code}\W*(?:=|:|means|indica|denotes|significa)", note) for note in notes)
    ]

    def largest(within: Integers) -> Floats:
        found = np.full(int(within.max()) + 1, np.nan)
        np.fmax.at(found, within[ordinary], values[ordinary])
        return found[within]

    own = largest(series)
    reach = np.where(np.isnan(own), np.nan_to_num(largest(measure)), own)
    return np.flatnonzero((suspect & (values > _NEAR * reach)) | np.isin(values, (*_NEGATIVE_CODES, *declared)))
