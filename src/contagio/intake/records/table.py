"""Finding a list of cases in a sheet, and telling it from a table of counts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from contagio.base.arrays import Flags, Integers
from contagio.base.errors import InputError, Place
from contagio.base.messages import _
from contagio.base.options import option
from contagio.intake.labels import key, label
from contagio.intake.lexicon import Term
from contagio.intake.records.headings import FIELDS, recognise
from contagio.intake.request import Reading
from contagio.intake.series import COLUMNS
from contagio.intake.sheet import Kind, Sheet, combined, is_figure
from contagio.intake.stages import Stage, stages_of
from contagio.tables.grid import Cell, as_text

_HEADER_SEARCH_ROWS = 100
_ROWS_EXAMINED = 5_000
_ONLY_OF_PEOPLE = {"id", "aids_date", "death_date", "cd4_date"}
_COUNTING = (Term.CASES, Term.NUMBER, Term.DIAGNOSIS, Term.TOTAL, Term.HIV, Term.AIDS, Term.HIV_OR_AIDS, Term.DEATH)


@dataclass(frozen=True)
class Records:
    """The rows under a header. `fields` gives the column of each that was recognised."""

    sheet: Sheet
    headings: list[str]
    fields: Mapping[str, int]
    rows: Integers

    def distinct(self, column: int) -> tuple[list[Cell], Integers]:
        return self.sheet.distinct(self.rows, column)

    def place(self, record: int, column: int | None = None) -> Place:
        return self.sheet.grid.place(int(self.rows[record]), column)

    def only(self, chosen: Flags) -> "Records":
        return replace(self, rows=self.rows[chosen])


def find_records(sheet: Sheet, request: Reading) -> Records | None:
    if any(name and role in COLUMNS and role not in FIELDS for role, name in request.columns.items()):
        return None
    top = sheet.kinds[:_HEADER_SEARCH_ROWS]
    for row in np.flatnonzero((top == Kind.TEXT).any(axis=1) & ~is_figure(top).any(axis=1))[:20]:
        headings = [sheet.text(row, column) for column in range(sheet.codes.shape[1])]
        found = recognise(headings, request.columns)
        found = _without_false_stages(sheet, int(row), found, request)
        dates = [found[name][0] for name in ("diagnosis_date", "diagnosis_date year") if name in found]
        if not dates and "report_date" in found:
            dates = found["report_date"]
        if dates and (sheet.kinds[row + 1 : row + _HEADER_SEARCH_ROWS, dates] != Kind.BLANK).any():
            records = Records(sheet, headings, {name: own[0] for name, own in found.items()}, _body(sheet, row, dates))
            if records.rows.size and _are_people(records, dates[0]):
                return _checked(records, found)
    return None


def _without_false_stages(
    sheet: Sheet, header: int, found: dict[str, list[int]], request: Reading
) -> dict[str, list[int]]:
    """A column headed "Condition" or "Classification" may hold anything."""
    rows = np.arange(header + 1, min(header + _ROWS_EXAMINED, len(sheet.codes)))

    def holds_stages(column: int) -> bool:
        texts = [as_text(cell) for cell in sheet.distinct(rows, column)[0][:100]]
        named = label(sheet.text(header, column)).words(Term.STAGE) not in ("", "clasificacion")
        return named or any(stage in (Stage.AIDS, Stage.EARLIER) for stage in stages_of(texts, False, True))

    kept = [column for column in found.get("stage", ()) if "stage" in request.columns or holds_stages(column)]
    return {name: own for name, own in (found | {"stage": kept}).items() if own}


def _body(sheet: Sheet, header: int, dates: list[int]) -> Integers:
    """Without empty rows, the header again on a later page, and the lines under the table."""
    rows = np.arange(header + 1, len(sheet.codes))
    filled = np.count_nonzero(sheet.codes[header + 1 :], axis=1)
    is_header = (sheet.codes[header + 1 :, :3] == sheet.codes[header, :3]).all(axis=1)
    undated = is_figure(sheet.kinds[header + 1 :, dates]).sum(axis=1) == 0
    is_footer = np.zeros(len(rows), dtype=bool)
    for index in np.flatnonzero(undated & (filled > 0))[-20:]:
        first = int(np.flatnonzero(sheet.codes[rows[index]])[0])
        worded = sheet.kinds[rows[index], first] == Kind.NOTE or label(sheet.text(rows[index], first)).is_total
        is_footer[index] = worded or (filled[index] == 1 and not (~undated[index:]).any())
    return rows[(filled > 0) & ~is_header & ~is_footer]


def _are_people(records: Records, date: int) -> bool:
    sheet, fields = records.sheet, records.fields
    kinds = sheet.kinds[records.rows[:_ROWS_EXAMINED]]
    if "hivdiagnoses" in map(key, records.headings):
        return False
    figures = is_figure(kinds).sum(axis=0)
    numeric = (figures > 0) & (figures >= (kinds == Kind.TEXT).sum(axis=0))
    may_be_counts = [
        fields[name]
        for name in ("late", "late_diagnoses", "late_cd4_200", "late_cd4_350", "traced", "infected_abroad")
        if name in fields
    ]
    unknown = [
        c
        for c in np.flatnonzero(numeric).tolist()
        if c not in fields.values() or (c in may_be_counts and not _is_yes_or_no(records, c))
    ]
    named = [c for c in unknown if label(records.headings[c]).has(*_COUNTING) and not _numbers_the_rows(records, c)]
    counts = [
        c
        for c in named
        if not label(records.headings[c]).has(Term.UNKNOWN, Term.DIMENSION, Term.CD4) and not _is_yes_or_no(records, c)
    ]
    own = _ONLY_OF_PEOPLE & {name.split()[0] for name in fields}
    if len(own) > 1 or (own and not counts and (own != {"id"} or not unknown or _repeats(records, date, unknown))):
        return not counts or len(records.headings) > 20
    if counts:
        return False
    unknown = [c for c in unknown if not _numbers_the_rows(records, c)]
    if (
        "cd4" in fields
        and numeric[fields["cd4"]]
        and not any(label(records.headings[c]).has(Term.CD4) for c in unknown)
    ):
        return True
    filled = (kinds != Kind.BLANK).any(axis=0)
    described = any(name in fields and filled[fields[name]] for name in ("stage", "cd4", "late", "late_diagnoses"))
    if not unknown:
        return described or _repeats(records, date, unknown)
    return described and _repeats(records, date, unknown) and not _has_headings_below(records)


def _has_headings_below(records: Records) -> bool:
    return not is_figure(records.sheet.kinds[records.rows[0]]).any()


def _repeats(records: Records, date: int, numbers: list[int]) -> bool:
    """A table of counts has each combination of labels once."""
    rows = records.rows[:_ROWS_EXAMINED]
    if len(records.sheet.distinct(rows, date)[0]) > 2 * 12 * 10:
        return True
    skipped = {*numbers, records.fields.get("id"), records.fields.get("age")}
    labels = [
        records.sheet.codes[rows, c]
        for c in range(len(records.headings))
        if c not in skipped and not _numbers_the_rows(records, c)
    ]
    return bool(combined(*labels).max() + 1 < 0.9 * len(rows)) if labels else False


def _is_yes_or_no(records: Records, column: int) -> bool:
    texts = {records.sheet.text(row, column) for row in records.rows[:2_000]}
    return texts <= {"", "0", "1", "0.0", "1.0"} and len(records.rows) > 20 and _repeats_years(records)


def _repeats_years(records: Records) -> bool:
    date = next(
        records.fields[name]
        for name in ("diagnosis_date", "diagnosis_date year", "report_date")
        if name in records.fields
    )
    return "diagnosis_date" in records.fields or 3 * len(records.distinct(date)[0]) < len(records.rows)


def _numbers_the_rows(records: Records, column: int) -> bool:
    texts = [records.sheet.text(row, column) for row in records.rows[:50]]
    return (
        len(texts) > 3
        and all(map(str.isdecimal, texts))
        and bool((np.diff([int(text[-15:]) for text in texts]) == 1).all())
        and not label(records.headings[column]).has(Term.HIV, Term.DIAGNOSIS)
        and (int(texts[0][-15:]) < 2 or len(records.rows) > 70)
    )


def _checked(records: Records, found: Mapping[str, list[int]]) -> Records:
    for name, (first, *others) in found.items():
        codes = records.sheet.codes[records.rows] if others else None
        if codes is not None and any((codes[:, other] != codes[:, first]).any() for other in others):
            role = name.split()[-1]
            raise InputError(
                _(
                    "More than one column could be {name}: {headings:q}. Rename one, or choose one, as with {choice}.",
                    name=role,
                    headings=[records.headings[column] for column in (first, *others)],
                    choice=option("--column", role, records.headings[first]),
                ),
                records.sheet.grid.whole,
            )
    return records
