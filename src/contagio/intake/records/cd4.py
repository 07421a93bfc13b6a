"""The CD4 counts of case records, which may be numbers or categories such as "<350"."""

import re
from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Flags, Floats
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.intake.labels import Span, label
from contagio.intake.lexicon import Term
from contagio.intake.records.fields import require_numbers
from contagio.intake.records.table import Records
from contagio.tables.grid import Cell, as_text
from contagio.tables.numbers import Marks, State, interpret, is_numeric

# The levels that part the model's bands.
EDGES = (200, 350, 500)
# Cells per microlitre. A higher count is a slip, unless it is one of the codes for "not known".
_HIGHEST = 6000
_CODES = (9999, 99_999, 8888, -1, -9, -99, -999)
# So many values with none above 100 are percentages or codes.
_FEWEST_TO_JUDGE = 20
# A range stands for the middle of at most this much of it, so that an open one has a middle too.
_WIDEST_RANGE = 100
# A level is given up if the categories that span it hold more than a handful, and than this share of the people.
_A_HANDFUL = 4
_FEW = 0.02


class Counts(NamedTuple):
    """Each of the `values` is on the right side of the `edges`. Those that are `too_wide` to say are NaN."""

    values: Floats
    edges: tuple[int, ...]
    too_wide: Flags


def read_cd4(records: Records, decimal: str | None) -> Counts:
    if "cd4" not in records.fields:
        return Counts(np.full(len(records.rows), np.nan), EDGES, np.zeros(len(records.rows), dtype=bool))
    cells, codes = records.distinct(records.fields["cd4"])
    ranges = [_range_of(cell) for cell in cells]
    counts = [_middle(own) if own else _as_count(cell) for cell, own in zip(cells, ranges, strict=True)]
    values, states, _percent = interpret(counts, Marks.of(counts, records.sheet.grid.separator, decimal))
    require_numbers(records, "cd4", (states > State.AMBIGUOUS)[codes])
    values = np.where(states == State.AMBIGUOUS, 1000 * values, values)[codes]  # 1.234 has a thousands mark.
    values[np.isin(values, _CODES)] = np.nan
    _require_counts(records, values, is_category=np.array([bool(own) for own in ranges])[codes])

    spanning = np.array([[_spans(own, edge) for edge in EDGES] for own in ranges])[codes]
    is_kept = spanning.sum(axis=0) <= max(_A_HANDFUL, _FEW * np.isfinite(values).sum())
    # No role counts those below 500.
    too_wide = spanning[:, is_kept].any(axis=1) if is_kept[:-1].any() else np.isfinite(values)
    edges = tuple(edge for edge, kept in zip(EDGES, is_kept, strict=True) if kept)
    return Counts(np.where(too_wide, np.nan, values), edges, np.asarray(too_wide))


def _range_of(cell: Cell) -> Span | None:
    if not isinstance(cell, str) or is_numeric(cell) or label(cell).has(Term.UNSPECIFIED):
        return None
    if span := label(f"CD4 {cell}").cd4:
        return span
    if (bound := re.fullmatch(r"([<>≤≥])=?\s*(\d+)", cell)) and int(bound[2]) > EDGES[0]:
        return Span(0, int(bound[2])) if bound[1] in "<≤" else Span(int(bound[2]), np.inf)
    return None


def _spans(own: Span | None, edge: int) -> bool:
    """Offices put an edge on either side, so one cell beyond it does not count."""
    return own is not None and own.low < edge - 1 and own.high > edge + 1


def _middle(own: Span) -> float:
    return (own.low + min(own.high, own.low + _WIDEST_RANGE)) / 2


def _as_count(cell: Cell) -> Cell:
    if label(as_text(cell)).has(Term.UNSPECIFIED):
        return None
    return re.sub(r"^[<≤]=?", "", cell) if isinstance(cell, str) else cell


def _require_counts(records: Records, values: Floats, is_category: Flags) -> None:
    for row in np.flatnonzero((values < 0) | (values > _HIGHEST)):
        raise InputError(
            _("A CD4 count must lie between 0 and {limit}. Leave the cell blank if it is unknown.", limit=_HIGHEST),
            records.place(int(row), records.fields["cd4"]),
        )
    if np.isfinite(values).sum() >= _FEWEST_TO_JUDGE and np.nanmax(values) <= 100 and not is_category.any():
        raise InputError(
            _("The CD4 values are all 100 or less. Give cells per microlitre, not percentages or codes."),
            records.sheet.grid.whole,
        )
