"""How much of a year a remark says was counted."""

import re

from contagio.intake.labels import plain
from contagio.tables.periods import month_names

YEAR = re.compile(r"(?<![\d.,])(?:19[5-9]\d|20\d\d)(?!\d)")
_PART_WORDS = re.compile(
    r"\b(?:jan\w*|ene\w*) (?:(?:to|a|al|through) )?(\w+)|\b(?:hasta|through|thru|until|to|ate|al|a|corte|as of|"
    r"as at|cierre)(?: (?:el|de|del|mes|the|end|of|\d\d?))* (?=([a-z]+))"
)
_PART = r"q|t|h|s|se|quarters?|trimestres?|semestres?|weeks?|wks?|semanas?"
_NUMBERED_SPAN = re.compile(
    rf"(?P<to>(?:up )?to |through |hasta (?:el |la )?)?(?P<unit>{_PART}) (?P<first>\d\d?)"
    rf"(?: (?:(?:-|to|a|al) )?(?:(?:{_PART}) )?(?P<last>\d\d?))?(?: only)?"
)
_SO_MANY = re.compile(
    r"(?:first |primer[oa]s |solo )?(?P<count>\d\d?) (?P<unit>months|meses|quarters|trimestres|weeks|semanas)(?: only)?"
)
_MONTHS_IN_ONE = (
    (("w", "sema"), 12 / 52),
    (("h", "seme"), 6),
    (("se",), 12 / 52),
    (("s",), 6),
    (("q", "t"), 3),
    (("m",), 1),
)
_SHORTEST_MONTH_DAYS = 28


def months_covered(remark: str, year: int) -> float | None:
    """For a remark such as "January to June" or "hasta la semana 26"."""
    text = plain(remark)
    if set(YEAR.findall(text)) - {str(year)}:  # The date on which a whole earlier year was counted.
        return None
    if (months := _of_a_bare_span(text.replace(str(year), "").strip())) is not None:
        return months
    if week := re.search(r"\b(?:se|semana|week|wk)(?: epidemiologica)?(?: n)?(?: 0?1 (?:-|a|to))? (\d\d?)\b", text):
        return min(int(week[1]), 52) * 12 / 52
    if re.search(r"\b(?:first half|primer semestre|1 (?:er |o )?semestre|i semestre)\b", text):
        return 6
    if date := re.search(rf"\b(\d\d?) (?:- )?(\d\d?) (?:- )?{year}\b", text):
        day, month = sorted(map(int, date.groups()), reverse=True)
        return month if day >= _SHORTEST_MONTH_DAYS and 1 <= month <= 12 else None
    ends = [month for found in _PART_WORDS.finditer(text) for month in month_names(found[1] or found[2])]
    return ends[-1] if ends else None


def _of_a_bare_span(text: str) -> float | None:
    """A remark that is nothing but "Q1-Q3", "H1", "weeks 1-39", "9 months", "Jul-Dec" or "from July"."""
    months = month_names(text)
    if len(months) == 2 and re.fullmatch(r"(?:(?:from|de|desde) )?[a-z]+ (?:(?:to|a|al|through|hasta) )?[a-z]+", text):
        return months[1] - months[0] + 1 if months[1] >= months[0] else None
    if len(months) == 1 and re.fullmatch(r"(?:from|since|desde|a partir de) [a-z]+", text):
        return 13 - months[0]
    if not (found := _NUMBERED_SPAN.fullmatch(text) or _SO_MANY.fullmatch(text)):
        return None
    each = next(length for stems, length in _MONTHS_IN_ONE if found["unit"].startswith(stems))
    parts = found.groupdict()
    if "count" in parts:
        return min(int(parts["count"]) * each, 12)
    first, last = int(parts["first"]), int(parts["last"] or parts["first"])
    is_up_to = parts["to"] or (each < 1 and not parts["last"])  # A lone week is where the count stops.
    return min((last if is_up_to else last - first + 1) * each, 12) if first <= last <= 12 / each + 1 else None
