"""One way in which a table's counts are labelled, and the labels that a printed table leaves to the reader."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from contagio.base.arrays import Flags, Integers
from contagio.intake.blocks import Block
from contagio.intake.labels import key, label
from contagio.intake.lexicon import Term
from contagio.intake.sheet import combined
from contagio.intake.times import Scope, read_whens, unit_of_labels
from contagio.tables.grid import Cell

# An outline is laid out for the eye, so a table with more rows is not searched for one.
_LONGEST_OUTLINE = 20_000
YES = {"yes", "y", "si", "sim", "true", "1"}
_NO = {"no", "n", "nao", "false", "0"}
_OUTER = -1  # Stands for the column of the outer labels of an outline, which have none of their own.


@dataclass(frozen=True)
class Axis:
    """A column of labels, or a row of headings. `codes` says which label each row, or each column, has."""

    name: str
    labels: list[str]
    codes: Integers
    cells: Sequence[Cell] = ()
    column: int | None = None

    @staticmethod
    def of(name: str, texts: Sequence[str], column: int | None = None) -> "Axis":
        position = {text: code for code, text in enumerate(dict.fromkeys(texts))}
        codes = np.array([position[text] for text in texts], dtype=np.int64)
        return Axis(name, list(position), codes, [text or None for text in position], column)

    def matching(self, values: Sequence[str]) -> Flags:
        """Where the label is one of these. A year matches its label with a remark."""
        wanted = set(map(key, values))

        def is_wanted(text: str) -> bool:
            starts_with_a_year = text[:4].isdecimal() and not text[4:5].isdecimal()
            return key(text) in wanted or (starts_with_a_year and text[:4] in wanted)

        return np.array([is_wanted(text) for text in self.labels], dtype=bool)[self.codes]

    @property
    def texts(self) -> np.ndarray:
        """The label of each row, or each column."""
        return np.array(self.labels, dtype=object)[self.codes]

    @property
    def blank(self) -> Flags:
        return np.array([not text for text in self.labels], dtype=bool)[self.codes]

    @property
    def totals(self) -> Flags:
        return np.array([may_be_total(text) and label(text).is_total for text in self.labels], dtype=bool)[self.codes]


def may_be_total(text: str) -> bool:
    """A quick test, which spares most of a long list of places the full one."""
    lower = text.lower()
    return any(stem in lower for stem in _TOTAL_STEMS)


_TOTAL_STEMS = (
    *("tot", "all", "tod", "amb", "both", "sum", "soma", "gesamt", "wide", "ensemble", "any", "tou", "tutt"),
    *("combined", "whole", "entire"),
)


def filled_down(axes: dict[int, Axis], times: dict[int, str], block: Block) -> dict[int, Axis]:
    """A label that is written only on the first row of its run applies to the rest."""
    filled = dict(axes)
    for column, axis in axes.items():
        others = [other for index, other in axes.items() if index > column or (column in times and index != column)]
        blank = axis.blank
        merged = _under_merged_cell(block, column)
        repeats = (~blank[1:] & (axis.codes[1:] == axis.codes[:-1])).any()
        inherits = blank & merged
        if others and not repeats and (not blank[0] or column in times or axes[max(axes)].totals[0]):
            inherits |= blank & ~np.all([other.blank for other in others], axis=0)
        if inherits.any():
            source = np.maximum.accumulate(np.where(inherits, 0, np.arange(len(blank))))
            codes = axis.codes[source]
            codes[_grand_totals(codes, inherits, others)] = axis.codes[blank][0]
            filled[column] = replace(axis, codes=codes)
    return filled


def _under_merged_cell(block: Block, column: int) -> Flags:
    covered = np.zeros(len(block.sheet.codes), dtype=bool)
    for top, left, bottom, _right in block.sheet.grid.merges:
        if left == column:
            covered[top + 1 : bottom + 1] = True
    return covered[block.rows]


def _grand_totals(codes: Integers, inherits: Flags, others: list[Axis]) -> Flags:
    """A last row "Total" closes the table, not the last run, if that run has its own total or no other run has one."""
    found = np.zeros(len(codes), dtype=bool)
    if others and inherits[-1]:
        totals = np.any([other.totals for other in others], axis=0)
        last_run = codes == codes[-1]
        usual = totals[codes == codes[0]].sum()
        found[-1] = totals[-1] and not last_run.all() and totals[last_run].sum() > usual
    return found


def unfolded(axes: dict[int, Axis], times: dict[int, str], block: Block) -> tuple[dict[int, Axis], dict[int, str]]:
    """An outline, such as Men and Women under each region or year in one column, as two columns."""
    if not axes or len(block.rows) > _LONGEST_OUTLINE:
        return axes, times
    column = max(axes)
    axis = axes[column]
    section = np.searchsorted(list(block.sections), block.rows)
    context = combined(section, *(other.codes for index, other in axes.items() if index != column))
    place = combined(context, axis.codes)
    repeated = np.isin(axis.codes, axis.codes[np.bincount(place)[place] > 1])
    if column in times:
        dated = np.array([when.scope is Scope.PERIOD for when in read_whens(axis.cells)])[axis.codes]
        inner = ~dated & repeated if dated[0] else dated | (axis.totals & repeated)
        if not (inner & repeated).any() or (inner <= (axis.totals | axis.blank)).all():
            return axes, times
    else:
        inner = repeated
    opens = np.flatnonzero(~inner)
    if inner[0] or len(set(axis.codes[inner])) < 2 or np.count_nonzero(np.diff([*opens, len(inner)]) > 1) < 2:
        return axes, times
    texts = axis.texts
    source = np.maximum.accumulate(np.where(inner, 0, np.arange(len(inner))))
    outer = Axis.of(axis.name, list(texts[source]), column)
    within = Axis.of("", list(np.where(inner, texts, "Total")), column)
    if column not in times:
        return {**axes, column: within, _OUTER: outer}, times
    if dated[0]:
        part = unit_of_labels(within.labels)
        return {**axes, column: outer, _OUTER: within}, times | ({_OUTER: part} if part else {})
    return {**axes, column: replace(within, name=axis.name), _OUTER: replace(outer, name="")}, times


def section_axes(block: Block, axes: list[Axis]) -> dict[int, Axis]:
    """The lines that head runs of rows, such as "Men" or "Deaths", as columns of labels: an outer and an inner."""
    if not block.sections:
        return {}
    depth = min(2, max(map(len, block.sections.values())))
    paths = [[""] * depth]
    latest = [""] * depth
    for lines in block.sections.values():
        latest = [*latest[: max(depth - len(lines), 0)], *lines[-depth:]]
        paths.append(latest)
    section = np.searchsorted(list(block.sections), block.rows)
    closing = _grand_totals(section, np.ones(len(section), dtype=bool), axes)
    found = {}
    for level in range(depth):
        by_section = Axis.of("", [*(path[level] or "Total" for path in paths), "Total"], _OUTER - 1 - level)
        codes = by_section.codes[np.where(closing, len(paths), section)]
        found[_OUTER - 1 - level] = Axis.of(
            "", list(np.array(by_section.labels, dtype=object)[codes]), by_section.column
        )
    return found


def with_questions(axes: dict[int, Axis], sections: dict[int, Axis]) -> dict[int, Axis]:
    """A section such as "AIDS at diagnosis" over the rows Yes and No, as a column of answers under that heading."""
    if not sections or max(axes) in sections:
        return axes
    inner = min(sections)
    answers = axes[max(axes)]
    for code, question in enumerate(sections[inner].labels):
        rows = sections[inner].codes == code
        if label(question).has(Term.AIDS, Term.WITH_AIDS, Term.LATE) and says_yes_and_no(answers.texts[rows]):
            return axes | {
                inner: Axis.of("", list(np.where(rows, "Total", sections[inner].texts)), inner),
                max(axes): Axis.of(answers.name, list(np.where(rows, "Total", answers.texts)), answers.column),
                inner - 1: Axis.of(question, list(np.where(rows, answers.texts, "Total")), inner - 1),
            }
    return axes


def says_yes_and_no(texts: Iterable[str]) -> bool:
    answers = set(map(key, texts))
    return bool(answers & YES and answers & _NO)
