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

# A register may have a million rows, so each question about its layout is put to a sample of this size.
_HEADER_SEARCH_ROWS = 100
_HEADERS_TRIED = 20
_FOOTERS_TRIED = 20
_ROWS_EXAMINED = 5_000
_STAGES_EXAMINED = 100
_ANSWERS_EXAMINED = 2_000
_ROW_NUMBERS_EXAMINED = 50
_ONLY_OF_PEOPLE = {"id", "aids_date", "death_date", "cd4_date"}
_COUNTING = (Term.CASES, Term.NUMBER, Term.DIAGNOSIS, Term.TOTAL, Term.HIV, Term.AIDS, Term.HIV_OR_AIDS, Term.DEATH)
# A row that begins with this many of the header's cells is the header again.
_HEADER_CELLS_COMPARED = 3
# A register with more columns than this may well have one that sounds like a count.
_MANY_COLUMNS = 20
# More different dates than twenty years of months are the dates of people.
_MOST_PERIODS = 12 * 20
# A table of counts has about a row for each combination of labels. Below this share, rows repeat as people do.
_DISTINCT_SHARE = 0.9
# Small counts may all be 0 or 1 too, so answers need more rows than this, and more to each year.
_FEW_ROWS = 20
_FEW_ROWS_A_YEAR = 3
# Counts may rise by one a few times by chance. A run that starts above 1 needs more rows than a series has years.
_FEWEST_ROW_NUMBERS = 4
_LONGEST_SERIES = 70
# Only so many of an id's last digits are compared, so that they fit a machine integer.
_ID_DIGITS = 15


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
    for row in np.flatnonzero((top == Kind.TEXT).any(axis=1) & ~is_figure(top).any(axis=1))[:_HEADERS_TRIED]:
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
        texts = [as_text(cell) for cell in sheet.distinct(rows, column)[0][:_STAGES_EXAMINED]]
        named = label(sheet.text(header, column)).words(Term.STAGE) not in ("", "clasificacion")
        return named or any(
            stage in (Stage.AIDS, Stage.EARLIER) for stage in stages_of(texts, coded=False, announced=True)
        )

    kept = [column for column in found.get("stage", ()) if "stage" in request.columns or holds_stages(column)]
    return {name: own for name, own in (found | {"stage": kept}).items() if own}


def _body(sheet: Sheet, header: int, dates: list[int]) -> Integers:
    """Without empty rows, the header again on a later page, and the lines under the table."""
    rows = np.arange(header + 1, len(sheet.codes))
    filled = np.count_nonzero(sheet.codes[header + 1 :], axis=1)
    is_header = (
        sheet.codes[header + 1 :, :_HEADER_CELLS_COMPARED] == sheet.codes[header, :_HEADER_CELLS_COMPARED]
    ).all(axis=1)
    undated = is_figure(sheet.kinds[header + 1 :, dates]).sum(axis=1) == 0
    is_footer = np.zeros(len(rows), dtype=bool)
    for index in np.flatnonzero(undated & (filled > 0))[-_FOOTERS_TRIED:]:
        first = int(np.flatnonzero(sheet.codes[rows[index]])[0])
        worded = sheet.kinds[rows[index], first] == Kind.NOTE or label(sheet.text(rows[index], first)).is_total
        is_footer[index] = worded or (filled[index] == 1 and not (~undated[index:]).any())
    return rows[(filled > 0) & ~is_header & ~is_footer]


def _are_people(records: Records, date: int) -> bool:
    fields = records.fields
    kinds = records.sheet.kinds[records.rows[:_ROWS_EXAMINED]]
    if "hivdiagnoses" in map(key, records.headings):
        return False
    figures = is_figure(kinds).sum(axis=0)
    numeric = (figures > 0) & (figures >= (kinds == Kind.TEXT).sum(axis=0))
    unknown = _unexplained_numbers(records, numeric)
    has_counts = any(_holds_counts(records, column) for column in unknown)
    own = _ONLY_OF_PEOPLE & {name.split()[0] for name in fields}
    if len(own) > 1:
        return not has_counts or len(records.headings) > _MANY_COLUMNS
    if has_counts:
        return False
    # A table of counts may have ids too, such as those of its regions.
    if own and (own != {"id"} or not unknown or _repeats(records, date, unknown)):
        return True
    unknown = [c for c in unknown if not _numbers_the_rows(records, c)]
    has_cd4_values = "cd4" in fields and numeric[fields["cd4"]]
    if has_cd4_values and not any(label(records.headings[c]).has(Term.CD4) for c in unknown):
        return True
    filled = (kinds != Kind.BLANK).any(axis=0)
    described = any(name in fields and filled[fields[name]] for name in ("stage", "cd4", "late", "late_diagnoses"))
    if not unknown:
        return described or _repeats(records, date, unknown)
    return described and _repeats(records, date, unknown) and not _has_headings_below(records)


def _unexplained_numbers(records: Records, numeric: Flags) -> list[int]:
    """The columns of numbers that are no field of a person. "Late" is one only if it holds yes or no."""
    fields = records.fields
    may_be_counts = [
        fields[name]
        for name in ("late", "late_diagnoses", "late_cd4_200", "late_cd4_350", "traced", "infected_abroad")
        if name in fields
    ]
    return [
        c
        for c in np.flatnonzero(numeric).tolist()
        if c not in fields.values() or (c in may_be_counts and not _is_yes_or_no(records, c))
    ]


def _holds_counts(records: Records, column: int) -> bool:
    heading = label(records.headings[column])
    if not heading.has(*_COUNTING) or _numbers_the_rows(records, column):
        return False
    return not heading.has(Term.UNKNOWN, Term.DIMENSION, Term.CD4) and not _is_yes_or_no(records, column)


def _has_headings_below(records: Records) -> bool:
    return not is_figure(records.sheet.kinds[records.rows[0]]).any()


def _repeats(records: Records, date: int, numbers: list[int]) -> bool:
    """A table of counts has each combination of labels once."""
    rows = records.rows[:_ROWS_EXAMINED]
    if len(records.sheet.distinct(rows, date)[0]) > _MOST_PERIODS:
        return True
    skipped = {*numbers, records.fields.get("id"), records.fields.get("age")}
    labels = [
        records.sheet.codes[rows, c]
        for c in range(len(records.headings))
        if c not in skipped and not _numbers_the_rows(records, c)
    ]
    return bool(combined(*labels).max() + 1 < _DISTINCT_SHARE * len(rows)) if labels else False


def _is_yes_or_no(records: Records, column: int) -> bool:
    texts = {records.sheet.text(row, column) for row in records.rows[:_ANSWERS_EXAMINED]}
    return texts <= {"", "0", "1", "0.0", "1.0"} and len(records.rows) > _FEW_ROWS and _repeats_years(records)


def _repeats_years(records: Records) -> bool:
    date = next(
        records.fields[name]
        for name in ("diagnosis_date", "diagnosis_date year", "report_date")
        if name in records.fields
    )
    return "diagnosis_date" in records.fields or _FEW_ROWS_A_YEAR * len(records.distinct(date)[0]) < len(records.rows)


def _numbers_the_rows(records: Records, column: int) -> bool:
    texts = [records.sheet.text(row, column) for row in records.rows[:_ROW_NUMBERS_EXAMINED]]
    if len(texts) < _FEWEST_ROW_NUMBERS or not all(map(str.isdecimal, texts)):
        return False
    numbers = [int(text[-_ID_DIGITS:]) for text in texts]
    if (np.diff(numbers) != 1).any() or label(records.headings[column]).has(Term.HIV, Term.DIAGNOSIS):
        return False
    return numbers[0] <= 1 or len(records.rows) > _LONGEST_SERIES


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
