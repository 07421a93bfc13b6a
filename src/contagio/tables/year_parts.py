"""Labels such as 2020-2, which are months unless their heading or their neighbours show other parts of a year."""

import datetime
import re
from collections.abc import Sequence

from contagio.tables.grid import Cell, as_text
from contagio.tables.periods import Period, week_of
from contagio.tables.words import squashed

_YEAR_FIRST = re.compile(r"((?:19|20)\d\d) ?[-–/_. ] ?(\d\d?|I{1,3}|IV)\*?")
_YEAR_LAST = re.compile(r"(\d\d?|I{1,3}|IV) ?[-–/_ ] ?((?:19|20)\d\d)\*?")
_ROMAN = {"I": 1, "II": 2, "III": 3, "IV": 4}
# Each kind of part goes by the most of them in a year.
HALVES, THIRDS, QUARTERS, SIXTHS, MONTHS, WEEKS = 2, 3, 4, 6, 12, 53
_LONGER_THAN_MONTHS = (HALVES, THIRDS, QUARTERS, SIXTHS)
_HEADINGS = {
    WEEKS: re.compile(r"week|semana|semaine|woche|wk|ww|^se$"),
    HALVES: re.compile(r"semest|half"),
    THIRDS: re.compile(r"cuatrim|quadrim"),
    QUARTERS: re.compile(r"quart|trim|qtr"),
    SIXTHS: re.compile(r"bimest"),
    MONTHS: re.compile(r"month|^mes|mes$|mois|monat"),
}


def names_weeks(heading: str) -> bool:
    return bool(_HEADINGS[WEEKS].search(squashed(heading)))


def numbered_parts(cells: Sequence[Cell], heading: str) -> dict[Cell, Period]:
    """The period of each such cell, or nothing if they are months."""
    named = next((parts for parts, words in _HEADINGS.items() if words.search(squashed(heading))), None)
    written = {cell: pair for cell in cells if (pair := _year_and_number(cell, named))}
    numbers = {cell: (int(year), _ROMAN.get(part) or int(part)) for cell, (year, part) in written.items()}
    is_padded = any(part.startswith("0") for _year, part in written.values())
    parts = named or _shown_by(set(numbers.values()), is_padded)
    seen = {number for _year, number in numbers.values()}
    # Quarters may go by their first or last months, which never include February.
    could_be_months = is_padded and 2 not in seen and parts != WEEKS
    if parts == MONTHS or could_be_months or not seen <= set(range(1, parts + 1)):
        return {}
    return {cell: period for cell, (year, number) in numbers.items() if (period := _period(year, number, parts))}


def _year_and_number(cell: Cell, named: int | None) -> tuple[str, str] | None:
    if isinstance(cell, datetime.date):  # Excel turns 2020-2 into the first of February.
        return (str(cell.year), f"{cell.month:02}") if named in _LONGER_THAN_MONTHS and cell.day == 1 else None
    text = as_text(cell)
    # 2020.1 may be a year with a fraction, and as a week it may have been 2020.10.
    if (found := _YEAR_FIRST.fullmatch(text)) and ("." not in text or named in _LONGER_THAN_MONTHS):
        return found[1], found[2]
    return (found[2], found[1]) if (found := _YEAR_LAST.fullmatch(text)) else None


def _shown_by(numbers: set[tuple[int, int]], is_padded: bool) -> int:
    """Over twelve in a year are weeks. They are halves or quarters if the next year follows the second or fourth."""
    years = [year for year, _number in numbers]
    if any(years.count(year) > MONTHS for year in set(years)):
        return WEEKS
    last = max((number for _year, number in numbers), default=0)
    goes_on = any({(year, last - 1), (year, last), (year + 1, 1)} <= numbers for year in set(years))
    return last if last in (HALVES, QUARTERS) and goes_on and not is_padded else MONTHS


def _period(year: int, number: int, parts: int) -> Period | None:
    if parts == WEEKS:
        return week_of(year, number)
    months = MONTHS // parts
    return Period(year, months * (number - 1) + 1, months)
