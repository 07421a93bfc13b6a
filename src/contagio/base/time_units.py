"""Units of time and durations, in their usual spellings."""

import re
import unicodedata
from typing import NamedTuple

from contagio.base.errors import InputError
from contagio.base.messages import Message, _

DAYS_A_YEAR = 365.25


class TimeUnit(NamedTuple):
    """A length of time. `months` is its length on the calendar, or 0 for a unit that is made of days."""

    days: float
    months: float = 0

    @staticmethod
    def of_months(months: float) -> "TimeUnit":
        return TimeUnit(months * DAYS_A_YEAR / 12, months)

    def times(self, factor: float) -> "TimeUnit":
        return TimeUnit(self.days * factor, self.months * factor)

    def counted_in(self, other: "TimeUnit") -> float:
        return self.months / other.months if self.months and other.months else self.days / other.days


DAY, WEEK = TimeUnit(1), TimeUnit(7)
MONTH, QUARTER, YEAR = (TimeUnit.of_months(months) for months in (1, 3, 12))
_SPELLINGS = {
    TimeUnit(1 / 86_400): "s sec secs second seconds segundo segundos",
    TimeUnit(1 / 1_440): "min mins minute minutes minuto minutos",
    TimeUnit(1 / 24): "h hr hrs hour hours hourly hora horas",
    DAY: "d day days daily dia dias diario diaria jour jours tage",
    WEEK: "w wk wks week weeks weekly epiweek semana semanas semanal semaine semaines woche wochen",
    TimeUnit(14): "fortnight fortnights fortnightly",
    MONTH: "mo mos mon mth mths month months monthly mes meses mensual mensal mois monat monate",
    QUARTER: "qtr quarter quarters quarterly trimestre trimestres trimestral",
    TimeUnit.of_months(6): "semester semesters semestre semestres semestral",
    YEAR: "a y yr yrs year years yearly annual annually annum ano anos anio anios anual annee annees ans jahr jahre",
    TimeUnit.of_months(120): "decade decades decada decadas",
}
_UNITS = {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings.split()}
_FILLERS = {"per", "por", "al", "in", "en", "one", "un", "una", "calendar", "time", "tiempo", "each", "cada"}
_ORIGIN = re.compile(r"\b(?:since|from|after|post|desde|tras|depuis)\b.*|\(e?s\)|\^?-1$|^1/", re.DOTALL)
_FACTOR = re.compile(r"\s*(\d+(?:\.\d+)?)[\s-]*")


def _words(text: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+|[%,]", text)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKD", text[:200]).encode("ascii", "ignore").decode().lower().strip()


def time_unit(text: str) -> TimeUnit | None:
    """The length that a text such as "months", "per year" or "5 years" names."""
    text = _ORIGIN.sub("", _plain(text))
    factor = _FACTOR.match(text)
    named = [word for word in _words(text[factor.end() :] if factor else text) if word not in _FILLERS]
    named = named[1:] if named[:1] == ["a"] and named[1:] else named
    if len(named) != 1 or named[0] not in _UNITS or (factor and not float(factor[1])):
        return None
    return _UNITS[named[0]].times(float(factor[1]) if factor else 1)


def unit_in_heading(heading: str) -> TimeUnit | None:
    """The one unit that a heading such as "Week" or "time_days" names. A lone letter counts only in brackets."""
    text = _ORIGIN.sub("", _plain(heading))
    named = {_UNITS[word] for word in _words(text) if word in _UNITS and (len(word) > 1 or f"({word})" in text)}
    return named.pop() if len(named) == 1 else None


def unit_of_model(written: object) -> TimeUnit | None:
    """For a model that must meet a calendar. None if it gives no unit."""
    if not written:
        return None
    if unit := time_unit(str(written)):
        return unit
    raise InputError(
        _(
            "The model's time_unit is {text:q}, which is no known length of time, so years and dates cannot be put "
            'on its clock. Write time_unit = "day", "week", "month" or "year".',
            text=str(written),
        )
    )


def name_of(unit: TimeUnit) -> Message:
    names = {DAY: _("days"), WEEK: _("weeks"), MONTH: _("months"), QUARTER: _("quarters"), YEAR: _("years")}
    return names.get(unit) or _("steps of {days:.6g} days", days=unit.days)
