"""The years, quarters and months that a table's labels stand for."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from contagio.base import limits
from contagio.intake.labels import label, plain
from contagio.intake.lexicon import Term
from contagio.intake.remarks import YEAR, months_covered
from contagio.tables.grid import Cell, as_text
from contagio.tables.periods import Period, day_orders, month_names, month_number, parse_period, quarter_number, week_of
from contagio.tables.words import is_summary, words
from contagio.tables.year_parts import numbered_parts

_ANNOTATED = re.compile(
    r"(?:(?:a[nñ]o|year|[cf]y|yr|x)[ _]?)?((?:19|20)\d\d)"
    r"(?:\s*([*†‡(\[].*)|(?:\s+[-–:]?\s*|,\s*)([^\W\d].*)|\s*([a-z]/?)|\s+(\d/))?",
    re.IGNORECASE | re.DOTALL,
)
_TWO_YEARS = re.compile(r"(?:fy ?)?((?:19|20)\d\d)\s*[-–/]\s*((?:19|20)?\d\d)\**", re.IGNORECASE)
_OPEN_SPAN = re.compile(
    r"[<>]|\b(?:before|prior|pre|earlier|until|through|up to|since|antes|anteriores|previos?|hasta|ate|desde|avant|"
    r"vor|bis|y mas)\b"
)
_UNITS = {
    "year": "year years yr ano anos anio anno annee jahr jaar diagnosejahr meldejahr yearpos",
    "quarter": "quarter trimestre qtr quartal",
    "half": "semester semestre half",
    "third": "cuatrimestre quadrimestre",
    "sixth": "bimestre",
    "month": "month mes mois monat mese",
    "week": "week semana se semaine woche",
    "date": "date fecha data period periodo periode time tiempo datum",
}
_UNIT_OF = {word: unit for unit, spellings in _UNITS.items() for word in spellings.split()}
_OTHER_EVENTS = {"birth", "nacimiento", "nascimento", "arrival", "llegada", "updated", "actualizacion", "extract"}
MONTHS_IN = {"half": 6, "third": 4, "quarter": 3, "sixth": 2, "month": 1, "week": 1}
# A longer text is a title or a note, not a period or the heading of one.
_LONGEST_LABEL = 60
_YEAR_OF_53_WEEKS = 2020
# Fewer months may be evenly spaced by chance.
_FEWEST_SPACED = 4


class Scope(Enum):
    """What a label in a row or column of periods covers."""

    PERIOD = auto()
    TOTAL = auto()
    OTHER_YEARS = auto()
    BLANK = auto()
    UNREADABLE = auto()


class When(NamedTuple):
    """`remark` is what the file writes beside a year. A `split` year, such as 2010/11, is named for its first."""

    scope: Scope
    period: Period | None = None
    remark: str = ""
    split: bool = False


def time_unit(heading: str) -> str | None:
    """Whether a heading is that of years, dates, months or the like."""
    found = label(heading)
    units = [_UNIT_OF[word] for word in plain(heading).split() if word in _UNIT_OF]
    if not units or len(heading) > _LONGEST_LABEL or _OTHER_EVENTS & set(words(heading)):
        return None
    if found.has(Term.RANGE, Term.CASES, Term.RATE, Term.SHARE, Term.MEAN_AGE, Term.CUMULATIVE, Term.TOTAL):
        return None
    if found.has(Term.OTHER_COUNT) or (found.has(Term.NUMBER) and set(units) <= {"year", "date"}):
        return None
    if "age" in words(heading) or "edad" in words(heading):
        return None
    return "date" if "year" in units and len(set(units) - {"date"}) > 1 else min(units, key=list(_UNITS).index)


def names_a_period(cell: Cell) -> bool:
    """Whether a cell looks like a year or a date, with no heading to say so."""
    if isinstance(cell, float):
        return cell.is_integer() and limits.FIRST_YEAR <= cell <= limits.LAST_YEAR
    text = as_text(cell)
    if len(text) > _LONGEST_LABEL or (text.isdecimal() and len(text) != 4) or not re.search(r"\d\d", text):
        return False
    if annotated := _ANNOTATED.fullmatch(text):
        # "2010 Cases" is a heading.
        return not annotated[3] or not label(annotated[3]).terms - {Term.UNKNOWN, Term.FILLER, Term.RANGE, Term.AND}
    return bool(_TWO_YEARS.fullmatch(text) or parse_period(cell) or parse_period(cell, False))


def read_whens(cells: Sequence[Cell], heading: str = "") -> list[When]:
    """The distinct cells of one row or column, whose spellings settle one another."""
    if parts := numbered_parts(cells, heading):
        return [When(Scope.PERIOD, parts[cell]) if cell in parts else _when(cell, True) for cell in cells]
    split = _split_years(cells)
    readings = [[_when(cell, order) for cell in cells] for order in day_orders(cells)]
    # 01/02/2020, 01/03/2020, ... are months: the right order is the one that tells the rows apart.
    whens = max(readings, key=lambda reading: len({when.period[:2] for when in reading if when.period}))
    whens = [
        When(Scope.PERIOD, Period(split[c]), split=True) if c in split else w for c, w in zip(cells, whens, strict=True)
    ]
    if 2 * sum(bool(when.period and when.period.months == 12) for when in whens) > len(whens):
        # Among years, 20201 is a slip or a footnote, not a spreadsheet's number for a day in 1955.
        whens = [
            When(Scope.UNREADABLE) if re.fullmatch(r"\d{5}", as_text(c)) else w
            for c, w in zip(cells, whens, strict=True)
        ]
    return _spans_of_dates(whens if time_unit(heading) == "month" else _spans_of_months(whens))


def _when(cell: Cell, day_first: bool) -> When:
    text = as_text(cell)
    if not text:
        return When(Scope.BLANK)
    if is_summary(cell) or (isinstance(cell, str) and not text[-1].isdigit() and label(text).has(Term.TOTAL)):
        return When(Scope.TOTAL)
    period = parse_period(cell, day_first)
    annotated = _ANNOTATED.fullmatch(text)
    if period and (period.months < 12 or not annotated) and not (annotated and annotated[5]):
        return When(Scope.PERIOD, period)
    if annotated and not re.search(r"\b(?:before|earlier|anteriores|antes|previos)\b", plain(text)):
        remark = next(filter(None, annotated.groups()[1:]), "")
        if set(YEAR.findall(annotated[3] or "")) <= {annotated[1]} and parse_period(annotated[1]):
            return When(Scope.PERIOD, Period(int(annotated[1])), remark)
    if (years := YEAR.findall(text)) and (len(years) > 1 or _TWO_YEARS.search(text) or _OPEN_SPAN.search(plain(text))):
        return When(Scope.OTHER_YEARS)
    if len(years) == 1 and months_covered(text, int(years[0])):
        return When(Scope.PERIOD, Period(int(years[0])), text)
    unknown = label(text).has(Term.UNSPECIFIED) or plain(text) in ("sin fecha", "no date", "sin ano", "9999")
    return When(Scope.OTHER_YEARS if unknown else Scope.UNREADABLE)


def _split_years(cells: Sequence[Cell]) -> dict[Cell, int]:
    """Labels such as 2010/11, where several in a row show that they are not months or longer spans."""
    pairs = {cell: found for cell in cells if (found := _TWO_YEARS.fullmatch(as_text(cell)))}
    firsts = {cell: int(found[1]) for cell, found in pairs.items() if (int(found[1]) + 1) % 100 == int(found[2]) % 100}
    in_a_row = any(later - earlier == 1 for earlier, later in pairwise(sorted(firsts.values())))
    return firsts if in_a_row and 2 * len(firsts) > len(pairs) and len(set(firsts.values())) > 1 else {}


def _spans_of_months(whens: list[When]) -> list[When]:
    """March, June and September stand for their quarters, and so on for halves and years."""
    named = {when.period for when in whens if when.period and when.period.months == 1 and not when.period.day}
    gaps = set(np.diff(sorted({12 * period.year + period.month for period in named})).tolist())
    if (
        len(named) < _FEWEST_SPACED
        or (months := min(gaps, default=1)) not in (3, 6, 12)
        or any(g % months for g in gaps)
    ):
        return whens
    return [when._replace(period=p.within(months)) if (p := when.period) and p in named else when for when in whens]


def _spans_of_dates(whens: list[When]) -> list[When]:
    """A date stands for its year, quarter or month, as the spacing of the dates shows."""
    starts = sorted({12 * when.period.year + when.period.month for when in whens if when.period and when.period.day})
    gap = min((later - earlier for earlier, later in pairwise(starts)), default=12)
    if len({when.period for when in whens if when.period and when.period.day}) > 2 * len(starts):
        return whens  # Days or weeks.
    months = next(length for length in (12, 6, 3, 1) if gap % length == 0)
    return [when._replace(period=p.within(months)) if (p := when.period) and p.day else when for when in whens]


def first_month(cell: Cell, unit: str) -> int | None:
    """The month in which a numbered or named part of a year starts."""
    months = MONTHS_IN[unit]
    text = as_text(cell)
    if whole := (parse_period(cell) if len(text) > 4 else None):
        return whole.within(months).month
    if unit == "month":
        return month_number(cell)
    numbers = [int(word) for word in words(text) if word.isdecimal()]
    if unit == "week":
        return week.month if (week := _week(cell)) else None
    if named := month_names(text):  # As in "Jan-Mar".
        return (named[0] - 1) // months * months + 1
    ordinals = [n for n, stems in enumerate(_ORDINALS, 1) if any(word.startswith(stems) for word in words(text))]
    number = quarter_number(cell) or next(iter(numbers or ordinals), 0)
    return months * (number - 1) + 1 if 1 <= number <= 12 // months else None


def _week(cell: Cell) -> Period | None:
    """A numbered week, placed in a year that has 53."""
    numbers = [int(word) for word in words(as_text(cell)) if word.isdecimal()]
    return week_of(_YEAR_OF_53_WEEKS, numbers[0]) if len(numbers) == 1 else None


def day_of_week(cell: Cell) -> int:
    period = (parse_period(cell) if len(as_text(cell)) > 4 else None) or _week(cell)
    return period.day or 0 if period else 0


_ORDINALS = (("first", "prim"), ("second", "segund"), ("third", "terc"), ("fourth", "cuart", "quarto"))


def unit_of_labels(texts: Sequence[str]) -> str | None:
    """Whether labels with no heading of their own, such as Jan or Q1, name the parts of a year."""
    named = [plain(text) for text in texts if text and not label(text).has(Term.TOTAL, Term.UNSPECIFIED)]
    if len(set(named)) < 2:
        return None
    if all(len(text.split()) == 1 and month_names(text) for text in named):
        return "month"
    lengths = {months[-1] - months[0] + 1 if len(months := month_names(text)) == 2 else 0 for text in named}
    if lengths in ({3}, {6}):
        return "quarter" if lengths == {3} else "half"
    patterns = {
        "quarter": r"[qt] [1-4]|[1-4] [qt]|.*\b(?:quarter|trim|trimestre)\b.*",
        "half": r"[sh] [12]|.*\b(?:half|semester|semestre)\b.*",
    }
    return next((unit for unit, pattern in patterns.items() if all(re.fullmatch(pattern, t) for t in named)), None)


def is_unknown_part(text: str) -> bool:
    return label(text).has(Term.UNSPECIFIED) or text in ("0", "99")
