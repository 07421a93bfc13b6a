"""The ages of case records, which may have their unit or be groups such as "45-49"."""

import re

import numpy as np

from contagio.base.arrays import Flags, Floats
from contagio.intake.labels import label, plain
from contagio.intake.lexicon import Term
from contagio.intake.records.fields import read_number
from contagio.intake.records.table import Records
from contagio.tables.grid import Cell, as_text
from contagio.tables.numbers import is_numeric
from contagio.tables.words import is_missing

# A higher age is a slip or a code, and 99 is often the code for "not known".
_OLDEST = 110
_UNKNOWN = 99
# Diagnoses thin out with age, so those in an open group such as "60+" are on average about so much older.
_PAST_THE_LOWEST = 7
_WITH_A_UNIT = re.compile(r"(\d+) (?:(?P<years>a|y|yo|yrs?|years?(?: old)?|anos?)|(?P<months>m|months?|mes|meses))")
_MONTHS = 12


def read_ages(records: Records, decimal: str | None) -> tuple[Floats, Flags]:
    """In years, and the records whose age is written but not understood."""
    ages = read_number(records, "age", decimal, strict=False)
    is_written = np.zeros(len(ages), dtype=bool)
    if "age" in records.fields:
        cells, codes = records.distinct(records.fields["age"])
        in_words = np.array([_from_words(cell) for cell in cells])[codes]
        ages = np.where(np.isnan(in_words), ages, in_words)
        is_written = np.array([not (is_missing(c) or label(as_text(c)).has(Term.UNSPECIFIED)) for c in cells])[codes]
    is_real = (ages >= 0) & (ages <= _OLDEST) & (ages != _UNKNOWN)
    return np.where(is_real, ages, np.nan), is_written & np.isnan(ages)


def _from_words(cell: Cell) -> float:
    if not isinstance(cell, str) or is_numeric(cell):
        return np.nan
    if found := _WITH_A_UNIT.fullmatch(plain(cell)):
        return int(found[1]) / (_MONTHS if found["months"] else 1)
    if (group := label(cell).ages) is None:
        return np.nan
    # Ages are in whole years, so the last of a group is one below its end.
    return group.low + _PAST_THE_LOWEST if group.high > _UNKNOWN else (group.low + group.high - 1) / 2
