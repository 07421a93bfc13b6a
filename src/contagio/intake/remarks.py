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
_THE_FIRST = re.compile(r"\b(?:first|primer[oa]s) (?P<count>\w+) (?P<unit>months|meses|quarters|trimestres)\b")
NUMBER_WORDS = {
    word: number
    for words in (
        "2 3 4 5 6 7 8 9 10 11",
        "two three four five six seven eight nine ten eleven",
        "dos tres cuatro cinco seis siete ocho nueve diez once",
    )
    for number, word in enumerate(words.split(), 2)
}
_LEAD_IN = re.compile(
    r"^(?:(?:notes?|notas?|data|datos|figures|cifras|covers?|includes?|incluye|are|is|for|de) )+| (?:de|of)$"
)
ORDINALS = {
    word: number
    for number, words in enumerate(("1 i first primer", "2 ii second segundo", "3 iii third tercer"), 1)
    for word in words.split()
}
_NTH_PART = re.compile(
    rf"(?P<to>\b(?:to|through|hasta|al) (?:the |el )?)?\b(?P<nth>{'|'.join(ORDINALS)}) (?:(?:st|nd|rd|er|do|o) )?"
    r"(?P<unit>quarter|trimestre|cuatrimestre)\b"
)
_SO_FAR = re.compile(r"\b(?:ytd|year to date|so far|a la fecha|hasta la fecha|en curso|en lo que va)\b")
_A_PART = re.compile(r"\b(?:months|meses|quarters?|\w*mestres?|half|weeks?|semanas?|q [1-3])\b")
_LEFT_OUT = re.compile(r"\b(?:no data|exclud\w+|exclu[yi]\w*|missing|sin datos|no inclu\w+|not inclu\w+|faltan?)\b")
_WORDS_TO_A_MONTH = 3
_BETWEEN_MONTHS = {"to", "through", "thru", "until", "and", "a", "al", "hasta", "ate", "y", "el", "de", "-"}
_MAY_THE_VERB = re.compile(r"\bmay(?= [a-z])")
_OF_EVERY_YEAR = re.compile(
    r"\b[a-z]+ (?:(?:to|a|al|through) )?[a-z]+ (?:(?:of|de|in|en) )?"
    r"(?:each year|every year|cada ano|\d{4} (?:-|to|a) \d{4})"
)


def months_covered(remark: str, year: int) -> float | None:
    """For a remark such as "January to June" or "hasta la semana 26"."""
    text = plain(_MAY_THE_VERB.sub("", remark))
    if set(YEAR.findall(text)) - {str(year)}:  # The date on which a whole earlier year was counted.
        return None
    if (months := _of_a_bare_span(_LEAD_IN.sub("", " ".join(text.replace(str(year), "").split())))) is not None:
        return months
    if part := _NTH_PART.search(text):
        number = ORDINALS[part["nth"]]
        return number * (4 if part["unit"].startswith("cua") else 3) if part["to"] or number == 1 else None
    if _SO_FAR.search(text) and len(named := month_names(text)) == 1:
        return named[0]
    if (months := _of_named_months(text)) is not None:
        return months or None
    if first := _THE_FIRST.search(text):
        return NUMBER_WORDS.get(first["count"], 0) * (1 if first["unit"].startswith("m") else 3) or None
    if week := re.search(r"\b(?:se|semana|week|wk)(?: epidemiologica)?(?: n)?(?: 0?1 (?:-|a|to))? (\d\d?)\b", text):
        return min(int(week[1]), 52) * 12 / 52
    if re.search(r"\b(?:first half|primer semestre|1 (?:er |o )?semestre|i semestre)\b", text):
        return 6
    if date := re.search(rf"\b(\d\d?) (?:- )?(\d\d?) (?:- )?{year}\b", text):
        day, month = sorted(map(int, date.groups()), reverse=True)
        return month if day >= _SHORTEST_MONTH_DAYS and 1 <= month <= 12 else None
    ends = [month for found in _PART_WORDS.finditer(text) for month in month_names(found[1] or found[2])]
    return ends[0] if ends else None  # A later month is that of the extract.


def _of_named_months(text: str) -> int | None:
    """For "April to June" or "excludes December". It is 0 for a span that runs into the next year."""
    if left_out := _LEFT_OUT.search(text):
        rest = text[left_out.end() :]
        if month_names(" ".join(rest.split()[:_WORDS_TO_A_MONTH])):
            return 12 - (_span_of_months(rest) or len(month_names(rest)))
    return _span_of_months(text)


def _span_of_months(text: str) -> int | None:
    """From the first month named to the second, if only a day and words such as "to" stand between them."""
    words = text.split()
    at = [index for index, word in enumerate(words) if month_names(word)]
    if len(at) < 2 or not all(word.isdecimal() or word in _BETWEEN_MONTHS for word in words[at[0] + 1 : at[1]]):
        return None
    first, last = month_names(text)[:2]
    return max(last - first + 1, 0)


def months_of_every_year(title: str) -> int | None:
    """For "January to June of each year", or "January-June, 2018-2023"."""
    found = _OF_EVERY_YEAR.search(plain(title))
    return (_span_of_months(found[0]) or None) if found else None


def hints_at_a_part(text: str) -> bool:
    """Whether it names months, quarters, weeks or "year to date". January and December bound a whole year too."""
    text = plain(_MAY_THE_VERB.sub("", text))
    return bool(_SO_FAR.search(text) or _A_PART.search(text) or set(month_names(text)) - {1, 12})


def _of_a_bare_span(text: str) -> float | None:
    """A remark that is nothing but "Q1-Q3", "H1", "weeks 1-39", "9 months" or "from July"."""
    months = month_names(text)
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
