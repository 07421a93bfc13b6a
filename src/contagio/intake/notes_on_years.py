"""What a table's labels, notes and titles say of single years."""

import re
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Integers
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.intake.account import Account
from contagio.intake.facts import Source
from contagio.intake.labels import plain
from contagio.intake.note_subjects import names_another_subject, speaks_of_the_counts
from contagio.intake.remarks import YEAR, hints_at_a_part, months_covered, months_of_every_year
from contagio.intake.series import spans
from contagio.tables.grid import as_text

_PROVISIONAL = ("prelim", "provis", "partial", "parcial", "incomplet")
_PROJECTED = re.compile(
    r"\b(?:targets?|goals?|metas?|objetivos?|projected|projections?|proye[cç]\w+|projecao|projetad\w+|forecasts?|"
    r"pronostic\w+|previs\w+|expected|esperad\w+|planned|programad\w+)\b"
)
# Beside any other word, as in "target met", it may be a comment on a real count.
_BESIDE_PROJECTED = {"annual", "anual", "national", "nacional", "value", "valor", "figure", "cifra", "cases", "casos"}
# So nearly a whole year is not worth calling partial.
_WHOLE_YEAR_MONTHS = 11.9
# How many characters of a remark a warning quotes, and how many the account does.
QUOTED_IN_WARNING = 80
_QUOTED_IN_ACCOUNT = 120
# A column with more different texts holds figures, such as intervals.
_MOST_COMMENTS_READ = 100
_SENTENCE_BREAK = re.compile(r"(?<=[\w-]{4})\.\s+(?=[A-ZÁÉ\d])|;|\((?=[^\W\d]+ )")
_LEADING_MARK = re.compile(r"\s*([*†‡¹²³]+|\(\w\))")
_CLAUSE_BREAK = re.compile(r",(?! ?\d{4}\b)| (?:and|but|while|y|pero|mientras) (?=\D)")


class _Said(NamedTuple):
    year: int
    text: str
    is_title: bool
    is_for_all_rows: bool


def _remarks(source: Source) -> Iterator[tuple[int, str, bool]]:
    """Each year with what is written beside it and in its footnotes, and whether it is only marked."""
    for calendar in (source.layout.row_calendar, source.layout.column_calendar):
        for when, text in zip(calendar.whens, calendar.axis.labels if calendar.axis else (), strict=False):
            if when.period and (when.remark or when.period.provisional):
                said = " ".join([when.remark.strip("*†‡()[] "), *source.topic.footnotes(text)]).strip()
                yield when.period.year, said, len(plain(when.remark)) < 2


def _comments(source: Source) -> Iterator[tuple[int, str, bool]]:
    """What a column of notes says of each year, and whether it says so in all the year's rows."""
    years = source.layout.row_calendar.year
    for axis in source.layout.remarks:
        for code in (code for code, text in enumerate(axis.labels[:_MOST_COMMENTS_READ]) if text):
            for year in np.unique(years[axis.codes == code]).tolist():
                yield year, axis.labels[code], bool((axis.codes[years == year] == code).all())


def part_years(source: Source, counted: Integers, account: Account) -> Iterator[tuple[int, float, str]]:
    """Each year that the file says is partial, with its months and the words that say so."""
    _refuse_a_part_of_every_year(source)
    last = int(counted[-1])
    own = [(year, remark, _has_one_label(source, year)) for year, remark, _marked in _remarks(source)]
    said = [_Said(year, text, False, is_for_all) for year, text, is_for_all in (*own, *_comments(source)) if text]
    if all(year != last for year, text, _for_all in own if text):
        said += [_Said(last, line, True, True) for line in source.topic.lines if _about(line, last)]
        said += [_Said(last, note, False, _marks_no_single_row(source, last, note)) for note in _notes_on(last, source)]
    first = int(counted[0])
    if first < last and all(one.year != first for one in said):
        # These are only quoted, since a note may well date the start of a register.
        said += [_Said(first, note, False, False) for note in _notes_on(first, source) if str(last) not in note]
    for year, text, is_title, is_for_all in (one for one in said if one.year in counted):
        for sentence in _SENTENCE_BREAK.split(text):
            part = _about(sentence, year) if YEAR.search(sentence) else sentence.strip()
            months = months_covered(part, year)
            is_short = bool(months and months < _WHOLE_YEAR_MONTHS)
            if months and is_short and is_for_all and speaks_of_the_counts(sentence, is_title):
                yield year, months, (part if part in sentence else part.removeprefix("to ")).strip("() ")
            elif is_short or (not months and hints_at_a_part(part) and not names_another_subject(sentence)):
                message = _(
                    "The file says {remark:q}, which was not taken to shorten {year}. If the diagnoses cover only part "
                    "of that year, give the share in a column completeness.",
                    remark=_quoted(sentence),
                    year=year,
                )
                account.say_and_warn("note_not_applied", message)


def _has_one_label(source: Source, year: int) -> bool:
    """Whether the year has its remark in all its rows, and not only in one region's."""
    calendar = source.layout.row_calendar
    if calendar.axis is None:
        return True
    return len({calendar.whens[code].remark for code in np.unique(calendar.axis.codes[calendar.year == year])}) < 2


def _marks_no_single_row(source: Source, year: int, note: str) -> bool:
    """Whether a footnote's mark, if it has one, is in all of the year's rows or in none."""
    whole = next((line for line in source.topic.notes if note in line), note)
    if not (mark := _LEADING_MARK.match(whole)):
        return True
    block, calendar = source.layout.block, source.layout.row_calendar
    rows = block.rows if calendar.axis is None else block.rows[calendar.year == year]
    codes = block.sheet.codes[rows, block.columns.start : block.columns.stop]
    marked = [code for code in np.unique(codes).tolist() if as_text(block.sheet.cells[code]).endswith(mark[1])]
    return len(np.unique(np.isin(codes, marked).any(axis=1))) < 2


def _notes_on(year: int, source: Source) -> Iterator[str]:
    """A whole note, or where it goes on to other years, the sentences or clauses that are about this one."""
    for note in source.topic.notes:
        if set(YEAR.findall(note)) == {str(year)}:
            yield note
            continue
        for sentence in _SENTENCE_BREAK.split(note):
            parts = [sentence] if _about(sentence, year) else _CLAUSE_BREAK.split(sentence)
            yield from (part for part in parts if _about(part, year))


def _refuse_a_part_of_every_year(source: Source) -> None:
    for line in source.topic.lines:
        if (months := months_of_every_year(line)) and months < _WHOLE_YEAR_MONTHS and speaks_of_the_counts(line, True):
            raise InputError(
                _(
                    "The title says {remark:q}, so the counts seem to cover only part of each year. Give whole years.",
                    remark=line[:_QUOTED_IN_ACCOUNT],
                )
            )


def _about(line: str, year: int) -> str:
    """The part of a line that speaks of this year alone, as in "1990 to June 2024"."""
    found = list(YEAR.finditer(line))
    if not found or int(found[-1][0]) != year:
        return ""
    earlier = [match for match in found if int(match[0]) != year]
    part = line[earlier[-1].end() :] if earlier else line
    return f"to {part.strip(' -–')}" if earlier and part.lstrip()[:1] in "-–" else part.strip()


def projected_years(source: Source, counted: Integers, account: Account) -> set[int]:
    """Those labelled as a target or a projection. One that a longer note may call so is only warned of."""
    own = [(year, remark, True) for year, remark, _marked in _remarks(source)]
    noted = [(int(counted[-1]), note, False) for note in _notes_on(int(counted[-1]), source)]
    found = set()
    for year, text, is_its_own in (*own, *_comments(source), *noted):
        if year in counted and _PROJECTED.search(plain(text)):
            if is_its_own and set(_PROJECTED.sub("", plain(text)).split()) <= _BESIDE_PROJECTED:
                found.add(year)
            else:
                message = _(
                    "The file says {remark:q}. The count of {year} was taken as observed; if it is not, delete it.",
                    remark=_quoted(text),
                    year=year,
                )
                account.say_and_warn("projected_year", message)
    if found:
        message = _("The file gives {years} as a target or a projection, so that was left out.", years=spans(found))
        account.say_and_warn("projected_year", message)
    return found


def _quoted(remark: str) -> str:
    return textwrap.shorten(remark.strip("() "), QUOTED_IN_WARNING, placeholder="...")


def warn_of_remarks(source: Source, counted: Integers, account: Account) -> None:
    remarks = [(year, text, marked) for year, text, marked in _remarks(source) if year in counted]
    provisional = {
        year
        for year, text, marked in remarks
        if any(stem in text.lower() for stem in _PROVISIONAL) or (marked and len(text) < 2)
    }
    if provisional:
        message = _(
            "The file marks {years} as provisional, so those counts may still change.", years=spans(provisional)
        )
        account.say_and_warn("provisional_year", message)
    for year, text, _marked in dict.fromkeys(remarks):
        if year not in provisional:
            account.say(_("The file says of {year}: {remark:q}.", year=year, remark=text[:_QUOTED_IN_ACCOUNT]))
    if any(
        when.split
        for calendar in (source.layout.row_calendar, source.layout.column_calendar)
        for when in calendar.whens
    ):
        message = _("Years such as 2010/11 run into the next calendar year. Each was named for its first.")
        account.say_and_warn("split_years", message)
