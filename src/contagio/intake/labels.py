"""A heading, a row label or a title as a row of terms."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

from contagio.intake.lexicon import ABOVE, BELOW, PHRASES, Term

FOOTNOTE_MARK = re.compile(r"[*†‡§¹²³⁴-⁹ᵃ-ᵿ]+|[(\[](?:[a-eg-gi-l]|\d)[)\]]|(?<=\s)[a-e\d]/|\[(?i:not[ae]s?) [\d, ]+\]")
# Only this many characters of a label are read, which bounds the work on a cell of prose.
_LONGEST = 400
_WHO_IS_COUNTED = {
    *(Term.SEX, Term.RANGE, Term.AGE_GROUP, Term.ROUTE, Term.RACE, Term.SUBGROUP),
    *(Term.PLACE, Term.UNSPECIFIED, Term.UNKNOWN),
}
# A range with one of these numbers is of CD4 counts, not of ages.
_CD4_EDGES = {199, 200, 201, 349, 350, 351, 499, 500, 501}
# Beside the word CD4, a range that reaches this is of cells too, unless it ends in a word such as "años".
_LOWEST_CD4_LIMIT = 50
# A label as short as "(a)" is not a footnote mark on something else.
_LONGEST_BARE_MARK = 3


class Token(NamedTuple):
    term: Term
    text: str


class Span(NamedTuple):
    """Ages or CD4 counts, from `low` up to but not including `high`."""

    low: float
    high: float


@dataclass(frozen=True)
class Label:
    text: str
    tokens: tuple[Token, ...]

    @cached_property
    def terms(self) -> frozenset[Term]:
        return frozenset(token.term for token in self.tokens)

    def has(self, *terms: Term) -> bool:
        return not self.terms.isdisjoint(terms)

    def words(self, *terms: Term) -> str:
        return " ".join(token.text for token in self.tokens if token.term in terms)

    @cached_property
    def cd4(self) -> Span | None:
        return next((_span(token.text) for token in self.tokens if _is_cd4_range(token, self)), None)

    @cached_property
    def ages(self) -> Span | None:
        ranges = [token for token in self.tokens if token.term is Term.RANGE and not _is_cd4_range(token, self)]
        return _span(ranges[0].text) if len(ranges) == 1 else None

    @cached_property
    def stratum(self) -> str:
        """The words that say who is counted, without those that say what."""
        return " ".join(t.text for t in self.tokens if t.term in _WHO_IS_COUNTED and not _is_cd4_range(t, self))

    @property
    def is_total(self) -> bool:
        """Total, All ages or Total country, but not Total North."""
        places = self.words(Term.PLACE)
        return self.has(Term.TOTAL) and (not self.stratum or (self.stratum == places and places in _WHOLE_PLACES))


_WHOLE_PLACES = {"pais", "country", "state", "estado", "city", "ciudad", "region", "provincia", "departamento", "area"}


def plain(text: str) -> str:
    """Lower-case words, numbers and signs, with single spaces between them and no accents or footnote marks."""
    text = FOOTNOTE_MARK.sub(" ", text[:_LONGEST]) if len(text) > _LONGEST_BARE_MARK else text.strip("*")
    text = text.replace("≤", "<=").replace("≥", ">=").replace("&", " and ")
    text = re.sub(r"(?<=[a-zñ])(?=[A-Z])|(?<=HIV|VIH)(?=[A-Z][a-z])|(?<=AIDS|SIDA)(?=[A-Z][a-z])|[º°ª]", " ", text)
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).lower()
    text = re.sub(r"(?<=\d)\s*[-–—−]\s*(?=[<\d])", "~", text)
    return " ".join(re.findall(r"cd ?4|[^\W\d_]+|\d+|[%<>=+#~]", text)).replace("~", "-").replace("cd 4", "cd4")


@lru_cache(maxsize=50_000)
def key(text: str) -> str:
    """What two spellings of one label share, whatever their case, accents and spacing."""
    return plain(text).replace(" ", "") or text.strip()


@lru_cache(maxsize=50_000)
def label(text: str) -> Label:
    found = _phrases().finditer(plain(text))
    return Label(text, tuple(Token(_TERMS[match.lastindex or 0], match[0].strip()) for match in found))


_TERMS = (Term.UNKNOWN, *(term for term, _phrase in PHRASES), Term.UNKNOWN)


@cache
def _phrases() -> re.Pattern[str]:
    def alternatives(phrases: str) -> str:
        joined = re.sub(r"\n\s*~", "", phrases.strip())  # A line that starts with ~ continues a phrase.
        return "|".join(re.split(r",\s+", joined))

    groups = "|".join(f"({alternatives(phrases)})" for _term, phrases in PHRASES)
    return re.compile(rf"(?<!\S)(?:{groups}|(\S+))(?:(?<= )|(?!\S))")


def _is_cd4_range(token: Token, whole: Label) -> bool:
    if token.term is not Term.RANGE:
        return False
    numbers = set(map(int, re.findall(r"\d+", token.text)))
    if numbers & _CD4_EDGES:
        return True
    return whole.has(Term.CD4) and max(numbers) >= _LOWEST_CD4_LIMIT and " a" not in token.text[-5:]


def _span(text: str) -> Span:
    numbers = [int(number) for number in re.findall(r"\d+", text)]
    if len(numbers) > 1:
        return Span(numbers[0], numbers[1] + ("<" not in text))
    if re.match(BELOW, text):
        return Span(0, numbers[0] + ("=" in text))
    if not re.match(ABOVE, text) and text.endswith(("less", "menos", "fewer")):
        return Span(0, numbers[0] + 1)
    return Span(numbers[0], math.inf)
