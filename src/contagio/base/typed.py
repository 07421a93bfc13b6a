"""Values as users type them, in a flag or a field. Each raises ArgumentTypeError, to be shown after its name."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TypeVar

from contagio.base.errors import InputError
from contagio.base.messages import _

T = TypeVar("T")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,\s_])\d{3})(?:\1\d{3})*")


def malformed(text: str, example: str) -> ArgumentTypeError:
    return ArgumentTypeError(str(_("Write it as in {example}, not {text:q}", example=example, text=text)))


def number(text: str) -> float:
    plain = text.strip().replace("−", "-")
    # A decimal comma is accepted wherever it cannot be a thousands separator.
    if plain.count(",") == 1 and not _GROUPED.fullmatch(plain.lstrip("-")):
        plain = plain.replace(",", ".")
    try:
        top, slash, bottom = plain.partition("/")
        value = float(top) / float(bottom) if slash else float(plain)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(str(_("{text:q} is not a number. Write it as in 0.25 or 12000", text=text)))
    return value


def probability(text: str) -> float:
    """As 0.02, 2% or 2/100."""
    bare = text.strip().removesuffix("%")
    # Nothing here is in the thousands, so a comma is always a decimal one.
    value = number(bare.replace(",", "."))
    if bare != text.strip():
        value = float(f"{value / 100:.15g}")
    elif 1 < value <= 100:
        raise ArgumentTypeError(str(_("{text:q} is above 1. If it is a percentage, write {text}%", text=text.strip())))
    if not 0 <= value <= 1:
        raise ArgumentTypeError(str(_("{text:q} is not a probability. Write it as in 0.02, 2% or 2/100", text=text)))
    return value


def amount(text: str) -> float:
    """A count that need not be whole, in which a mark before three digits still separates thousands."""
    return whole(text) if _GROUPED.fullmatch(text.strip()) else number(text)


def parts(text: str, counts: tuple[int, ...], example: str) -> list[str]:
    """Split at commas, or at semicolons for those who write decimal commas."""
    found = text.split(";" if ";" in text else ",")
    if len(found) not in counts:
        raise malformed(text, example)
    return found


def whole(text: str) -> int:
    """A count, in which a mark before three digits can only separate thousands."""
    if _GROUPED.fullmatch(text.strip()) or re.fullmatch(r"\d{1,30}", text.strip()):
        return int(re.sub(r"\D", "", text))
    with suppress(ArgumentTypeError):
        if (value := number(text)) == int(value):
            return int(value)
    raise ArgumentTypeError(str(_("{text:q} is not a whole number. Write it in figures, as in 4000", text=text)))


def named(convert: Callable[[str], T], example: str) -> Callable[[str], tuple[str, T]]:
    def parse(text: str) -> tuple[str, T]:
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise malformed(text, example)
        return name.strip(), convert(value)

    return parse


def span(text: str) -> tuple[float, float]:
    low, colon, high = text.partition(":")
    if not colon:
        raise malformed(text, "0.1:0.4")
    return number(low), number(high)


def listed(text: str) -> list[str]:
    """Split at commas and spaces, but not between a name's square brackets."""
    return re.findall(r"(?:\[[^\]]*\]|[^\s,])+", text)


def years(text: str) -> tuple[int | None, int | None]:
    """FROM:TO with either end open, or one year."""
    found = re.fullmatch(r"\s*(\d{4})?\s*(?:([:–-])\s*(\d{4})?)?\s*", text)
    if not found or not text.strip():
        raise malformed(text, "1996:2018")
    first = int(found[1]) if found[1] else None
    last = int(found[3]) if found[3] else None
    return first, last if found[2] else first


def year_list(text: str) -> list[int]:
    """Years and closed spans of them, between commas, or the word for none."""
    found: list[int] = []
    if text.lower() in ("none", "ninguno"):
        return found
    for first, last in map(years, text.split(",")):
        if first is None or last is None or last < first:
            raise malformed(text, "2020:2021")
        found += range(first, last + 1)
    return found


def by_name(flag: str, pairs: Iterable[tuple[str, T]] | None) -> dict[str, T]:
    found: dict[str, T] = {}
    for name, value in pairs or ():
        if found.setdefault(name, value) != value:
            raise InputError(_("{flag} gives {name:q} twice. Keep one.", flag=flag, name=name))
    return found
