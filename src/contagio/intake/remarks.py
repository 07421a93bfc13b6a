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
_NUMBER_WORDS = {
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
_ORDINALS = {
    word: number
    for number, words in enumerate(("1 i first primer", "2 ii second segundo", "3 iii third tercer"), 1)
    for word in words.split()
}
_NTH_PART = re.compile(
    rf"(?P<to>\b(?:to|through|hasta|al) (?:the |el )?)?\b(?P<nth>{'|'.join(_ORDINALS)}) (?:(?:st|nd|rd|er|do|o) )?"
    r"(?P<unit>quarter|trimestre|cuatrimestre)\b"
)
_SO_FAR = re.compile(r"\b(?:ytd|year to date|so far|a la fecha|hasta la fecha|en curso|en lo que va)\b")
_A_PART = re.compile(r"\b(?:months|meses|quarters?|\w*mestres?|half|weeks?|semanas?|q [1-3])\b")
EVERYBODY = re.compile(r"\b(?:general population|poblacion general|populacao geral)\b")
_LEFT_OUT = re.compile(r"\b(?:no data|exclud\w+|exclu[yi]\w*|missing|sin datos|no inclu\w+|not inclu\w+|faltan?)\b")
_OF_EVERY_YEAR = re.compile(
    r"\b[a-z]+ (?:(?:to|a|al|through) )?[a-z]+ (?:(?:of|de|in|en) )?"
    r"(?:each year|every year|cada ano|\d{4} (?:-|to|a) \d{4})"
)
_THE_COUNTS = re.compile(r"(?:hiv|vih|cases?|casos?)$|diagnos|notifica")
_OTHER_SUBJECT = re.compile(
    r"popula|poblaci|cens[ou]|denomina|test|prueba|screen|tamiz|"
    r"reduc|interrup|suspen|defini|fiscal|financial|treat|trata"
)
# The words with which a note says no more than how far its figures go.
_PLAIN_WORDS = """
    note notes nota notas data datos dados figures cifras counts numbers information informacion year ano period
    periodo only solo preliminary preliminares preliminar provisional provisionales provisorios partial parcial
    parciales incomplete incompleto incompletos reported received recibidos available disponibles runs run covers
    cover include includes incluye incluyen inclui corresponde corresponden updated actualizado actualizados
    extracted cut off corte cierre to through thru until up as at of on by the end for from since in is are were was
    al el la las los de del desde hasta ate en con son mes month months meses week weeks wk semana semanas se
    epidemiologica epidemiological no not first half primer primeros primeras er semestre semestres quarter
    quarters trimestre trimestres excludes excluding excluye missing sin faltan falta partir st nd rd th so
    far date fecha ytd curso lo que va cuatrimestre do
"""
_OF_COVERAGE = {*_NUMBER_WORDS, *_ORDINALS, *_PLAIN_WORDS.split()}


def months_covered(remark: str, year: int) -> float | None:
    """For a remark such as "January to June" or "hasta la semana 26"."""
    text = plain(remark)
    if set(YEAR.findall(text)) - {str(year)}:  # The date on which a whole earlier year was counted.
        return None
    if (months := _of_a_bare_span(_LEAD_IN.sub("", " ".join(text.replace(str(year), "").split())))) is not None:
        return months
    if part := _NTH_PART.search(text):
        number = _ORDINALS[part["nth"]]
        return number * (4 if part["unit"].startswith("cua") else 3) if part["to"] or number == 1 else None
    if _SO_FAR.search(text) and len(named := month_names(text)) == 1:
        return named[0]
    if (months := _of_named_months(text)) is not None:
        return months or None
    if first := _THE_FIRST.search(text):
        return _NUMBER_WORDS.get(first["count"], 0) * (1 if first["unit"].startswith("m") else 3) or None
    if week := re.search(r"\b(?:se|semana|week|wk)(?: epidemiologica)?(?: n)?(?: 0?1 (?:-|a|to))? (\d\d?)\b", text):
        return min(int(week[1]), 52) * 12 / 52
    if re.search(r"\b(?:first half|primer semestre|1 (?:er |o )?semestre|i semestre)\b", text):
        return 6
    if date := re.search(rf"\b(\d\d?) (?:- )?(\d\d?) (?:- )?{year}\b", text):
        day, month = sorted(map(int, date.groups()), reverse=True)
        return month if day >= _SHORTEST_MONTH_DAYS and 1 <= month <= 12 else None
    ends = [month for found in _PART_WORDS.finditer(text) for month in month_names(found[1] or found[2])]
    return ends[-1] if ends else None


def _of_named_months(text: str) -> int | None:
    """For "April to June" or "excludes December". It is 0 for a span that runs into the next year."""
    spanned = _span_of_months(text)
    if _LEFT_OUT.search(text) and (months := month_names(text)):
        lacking = spanned or len(months)
        return 12 - lacking if not _PART_WORDS.search(text) or spanned else 0
    return spanned


def _span_of_months(text: str) -> int | None:
    months = month_names(text)
    return max(months[1] - months[0] + 1, 0) if len(months) == 2 else None


def months_of_every_year(title: str) -> int | None:
    """For "January to June of each year", or "January-June, 2018-2023"."""
    text = plain(title)
    found = _OF_EVERY_YEAR.search(text)
    return (_span_of_months(found[0]) or None) if found and speaks_of_the_counts(title, is_title=True) else None


def speaks_of_the_counts(sentence: str, is_title: bool = False) -> bool:
    """Whether its dates are surely those of the diagnoses."""
    if names_another_subject(sentence):
        return False
    words = _telling_words(sentence)
    clauses = [part for part in sentence.split(",") if YEAR.search(part)] if is_title else []
    return not words or any(map(_THE_COUNTS.match, words)) or any(not _telling_words(part) for part in clauses)


def names_another_subject(sentence: str) -> bool:
    """Such as the population, testing or AIDS alone."""
    words = _telling_words(sentence)
    is_of_aids_alone = bool(words & {"aids", "sida"}) and not words & {"hiv", "vih"}
    return is_of_aids_alone or any(map(_OTHER_SUBJECT.match, words))


def _telling_words(text: str) -> set[str]:
    words = (word for word in EVERYBODY.sub(" ", plain(text)).split() if word.isalpha() and len(word) > 1)
    return {word for word in words if not month_names(word)} - _OF_COVERAGE


def hints_at_a_part(text: str) -> bool:
    """Whether it names months, quarters, weeks or "year to date". January and December bound a whole year too."""
    return bool(_SO_FAR.search(plain(text)) or _A_PART.search(plain(text)) or _named_months(text) - {1, 12})


def _named_months(text: str) -> set[int]:
    return set(month_names(re.sub(r"\bmay\b", "", text)))  # With a small letter, it is the verb.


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
