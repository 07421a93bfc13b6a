"""Years, quarters, months and dates as people write them."""

import calendar
import datetime
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from contagio.base import limits
from contagio.tables.grid import Cell, as_text
from contagio.tables.words import words

FOOTNOTE = re.compile(r"(?<=\d)\s*(?:[*†‡¹²³⁰-⁹ᵃ-ᵿ]+|[(\[](?:[^\W\d][\w. ]*|\*+|\d)[)\]]|(?i:p|prov\.?|provisional))$")
_TIME_OF_DAY = re.compile(r"[T ]\s*\d{1,2}:\d\d.*$")
_WEEK = re.compile(r"(\d{4})[ /-]*(?:W|SE|S(?=\d\d)|week|semana) ?(\d\d?)", re.IGNORECASE)
_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
)
_MONTHS = {
    spelling: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for spelling in (name, name[:3], name[:4])
} | {"setiembre": 9}
_QUARTER_WORDS = {"q", "t", "quarter", "trimestre", "trim", "qtr"}
_FILLER = {"de", "del", "of", "m", "st", "nd", "rd", "th", "er", "o", "ano", "year"}
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
# Excel's numbers for the days of 1950 to 2100. Other numbers are not taken for dates.
_EXCEL_SERIALS = range(18_264, 73_415)
# A shorter text cannot hold a year, and a longer one is prose.
_SHORTEST_PERIOD = 4
_LONGEST_PERIOD = 60
# A year of two digits is in the 1900s from this one on, and otherwise in the 2000s.
_CENTURY_PIVOT = 70


class Period(NamedTuple):
    """A span that starts in `month` and lasts `months`; a date also has its `day`, and a week its middle day."""

    year: int
    month: int = 1
    months: int = 12
    day: int | None = None
    provisional: bool = False
    week: int | None = None

    @property
    def first_day(self) -> int:
        return datetime.date(self.year, self.month, self.day or 1).toordinal()

    @property
    def last_day(self) -> int:
        month = self.month + self.months - 1
        return datetime.date(self.year, month, self.day or calendar.monthrange(self.year, month)[1]).toordinal()

    def within(self, months: int) -> "Period":
        """The month, quarter or other such part of the year in which this begins."""
        return Period(self.year, (self.month - 1) // months * months + 1, months)


def is_year(cell: Cell) -> bool:
    period = parse_period(cell)
    return period is not None and period.months == 12


def month_number(cell: Cell) -> int | None:
    parts = words(as_text(cell))
    numbers = {
        int(part) if part.isdecimal() and len(part) < 3 else _MONTHS.get(part, 0) for part in parts if part != "m"
    }
    return numbers.pop() if len(numbers) == 1 and numbers <= set(range(1, 13)) else None


def month_names(text: str) -> list[int]:
    """The months that a text names in words."""
    return [_MONTHS[word] for word in words(text) if word in _MONTHS]


def quarter_number(cell: Cell) -> int | None:
    parts = [_ROMAN.get(part, part) for part in words(as_text(cell)) if part not in _QUARTER_WORDS | _FILLER]
    return int(parts[0]) if len(parts) == 1 and parts[0] in _ROMAN.values() else None


def week_of(year: int, week: int) -> Period | None:
    """The middle day of a week, which lies in the week's own year."""
    if not (1 <= week <= 53 and _checked(year)):
        return None
    first = datetime.date.fromisocalendar(year, 1, 4)
    day = min(first + datetime.timedelta(weeks=week - 1), datetime.date(year, 12, 31))
    return Period(year, day.month, 1, day.day, week=week)


def without_time_of_day(cell: Cell) -> Cell:
    if isinstance(cell, datetime.datetime):
        return cell.date()
    return _TIME_OF_DAY.sub("", cell) if isinstance(cell, str) and ":" in cell else cell


def time_of_day(cell: Cell) -> str:
    """As it is written, or "" if the cell has none."""
    if isinstance(cell, datetime.datetime):
        return cell.time().isoformat()
    found = _TIME_OF_DAY.search(cell) if isinstance(cell, str) else None
    return found[0][1:].strip() if found else ""


def day_orders(cells: Sequence[Cell]) -> list[bool]:
    """The values of `day_first` under which the most of these cells are dates. Two mean that the order is open."""
    distinct = {cell for cell in cells if isinstance(cell, str)}
    readings = {order: [parse_period(cell, order) for cell in distinct] for order in (True, False)}
    if readings[True] == readings[False]:
        return [True]
    failures = {order: periods.count(None) for order, periods in readings.items()}
    return [order for order in readings if failures[order] == min(failures.values())]


@lru_cache(maxsize=100_000)
def parse_period(cell: Cell, day_first: bool = True) -> Period | None:
    if isinstance(cell, datetime.date):
        return _checked(cell.year, cell.month, 1, cell.day)
    text = as_text(cell).lstrip("'")
    if not _SHORTEST_PERIOD <= len(text) <= _LONGEST_PERIOD:
        return None
    bare = FOOTNOTE.sub("", text)
    period = _from_text(_TIME_OF_DAY.sub("", bare), day_first)
    return period and period._replace(provisional=bare != text)


def _from_text(text: str, day_first: bool) -> Period | None:
    if year := re.fullmatch(r"([12])[.,\s'’]?([0-9]{3})(?:[.,]0+)?", text):
        return _checked(int(year[1] + year[2]))
    if text.isdecimal():
        if int(text) in _EXCEL_SERIALS:
            return parse_period(_EXCEL_EPOCH + datetime.timedelta(int(text)))
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}" if len(text) in (6, 8) else ""
    if week := _WEEK.fullmatch(text):
        return week_of(int(week[1]), int(week[2]))
    if re.match(r"[<>≤≥]|\d{4}[.,]\d+$", text):
        return None
    return _from_words(text, day_first)


def _from_words(text: str, day_first: bool) -> Period | None:
    """A year with any quarter, month and day, as numbers or with one name among them."""
    parts = [_ROMAN.get(part, part) for part in words(text) if part not in _FILLER]
    digits = [part for part in parts if part.isdecimal()]
    names = [part for part in parts if not part.isdecimal()]
    if not digits or len(names) > 1:
        return None
    year_first = len(digits[0]) == 4
    if not names and len(digits) < 3 and not any(len(part) == 4 for part in digits):
        return None
    full_year = _full_year(digits.pop(0 if year_first else -1))
    rest = [int(part) for part in digits]
    if names and names[0] in _QUARTER_WORDS:
        return _checked(full_year, 3 * rest[0] - 2, 3) if len(rest) == 1 else None
    if names:
        rest.insert(0, _MONTHS.get(names[0], 0))
    elif day_first and not year_first:
        rest.reverse()
    if len(rest) > 2 or max(rest, default=0) > 31:
        return None
    return _checked(full_year, rest[0], 1, *rest[1:]) if rest else _checked(full_year)


def _full_year(digits: str) -> int:
    year = int(digits)
    if len(digits) != 2:
        return year
    return year + (1900 if year >= _CENTURY_PIVOT else 2000)


def _checked(year: int, month: int = 1, months: int = 12, day: int | None = None) -> Period | None:
    if not (limits.FIRST_YEAR <= year <= limits.LAST_YEAR and 1 <= month <= 12):
        return None
    return Period(year, month, months, day) if day is None or 1 <= day <= calendar.monthrange(year, month)[1] else None
