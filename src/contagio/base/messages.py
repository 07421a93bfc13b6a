"""The translation layer: every text for users is a Message, put into a language only when it is shown."""

import json
import locale
import math
import os
import re
import string
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from contagio.base.options import MARKUP, Option, marked_up

LANGUAGES = ("en", "es")
CATALOGUES = Path(__file__).parent.parent / "locale"
_WINDOWS_SPANISH = 0x0A
# A longer quotation is cut short, so that it does not bury the message.
_LONGEST_QUOTE = 80
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_ENTRY = re.compile(r'^msgid (".*")\nmsgstr (".*")$', re.MULTILINE)

_language: ContextVar[str | None] = ContextVar("language", default=None)


@dataclass(frozen=True)
class Message:
    """An English template and the values that fill it. `str()` gives it in the current language.

    Besides Python's format specs there are `count` (whole people), `about` (three significant digits),
    `percent` and `exact_percent` (of a fraction) and `q` (quoted text). Sequences are joined with commas.
    A spec such as `|infection|infections` gives the word that suits the number. A flag stands for its `Option`.
    """

    template: str
    values: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return _FORMATTER.vformat(translate(self.template), (), self.values)

    @property
    def options(self) -> list[Option]:
        """Those that it concerns, in its own words or in its parts."""
        found = [marked_up(match) for match in MARKUP.finditer(self.template)]
        for value in self.values.values():
            found += value.options if isinstance(value, Message) else [value] * isinstance(value, Option)
        return list(dict.fromkeys(found))


Text = Message | str


def _(template: str, /, **values: Any) -> Message:
    return Message(template, values)


def sentences(*parts: Text | Option | None) -> Message:
    """The given parts in a row, skipping any that is None."""
    values = {f"part{index}": part for index, part in enumerate(parts) if part is not None}
    return Message(" ".join(f"{{{key}}}" for key in values), values)


def printable(text: object) -> str:
    """The text without control characters, with which a file's content could drive the terminal."""
    return _CONTROL.sub(" ", str(text))


def translate(text: str) -> str:
    return _catalogue(current_language()).get(text, text)


def current_language() -> str:
    return _language.get() or _system_language()


@contextmanager
def language(code: str | None) -> Iterator[None]:
    """Show messages in this language within the block; None keeps the current one."""
    if code is not None and code not in LANGUAGES:
        raise ValueError(f"lang must be one of {LANGUAGES}, not {code!r}")
    token = _language.set(code or _language.get())
    try:
        yield
    finally:
        _language.reset(token)


def decimal_mark() -> str:
    return "," if current_language() == "es" else "."


def _percent_sign() -> str:
    return "\u00a0%" if current_language() == "es" else "%"


def _percent_digits(percent: float) -> str:
    """Rounding must not turn "nearly all" into "all", nor "a few" into "none"."""
    if 0 < abs(percent) < 1:
        return ".2g"
    return ".1f" if 99 < percent < 100 else ".0f"


def format_number(value: float | None, spec: str = "") -> str:
    if value is None or not math.isfinite(value):
        return "—"
    if spec == "percent":
        percent = 100 * value
        return format_number(percent, _percent_digits(percent)) + _percent_sign()
    if spec == "exact_percent":
        # Four digits, and as many more as it takes to tell a share near 1 from 1.
        figures = min(15, max(4, 2 - math.floor(math.log10(1 - value)))) if value < 1 else 4
        return format_number(100 * value, f".{figures}g") + _percent_sign()
    if spec.endswith("%"):
        return format_number(100 * value, spec[:-1] + "f") + _percent_sign()
    if spec == "about":
        value = about(value)
    text = format(round(value), ",") if spec in ("count", "about") else format(value, spec or ".6g")
    text = text.lstrip("+-") if not text.strip("+-0.") else text  # What rounds to zero has no sign.
    return text.replace(",", "\u00a0").replace(".", ",") if current_language() == "es" else text


def about(value: float) -> float:
    """A whole number with at most three significant digits. It is rounded once: 12.51 is 13, not 12.5 and then 12."""
    return float(f"{value:.3g}" if abs(value) >= 100 else f"{value:.0f}")


class _Formatter(string.Formatter):
    def parse(self, format_string: str) -> Iterator[tuple[str, str | None, str | None, str | None]]:  # type: ignore[override]
        for text, name, spec, conversion in super().parse(format_string):
            yield MARKUP.sub(lambda match: str(marked_up(match)), text), name, spec, conversion

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec.startswith("|"):
            one, several = format_spec[1:].split("|")
            count = len(value) if isinstance(value, list | tuple) else value
            return one if count == 1 else several
        if isinstance(value, list | tuple):
            return ", ".join(self.format_field(item, format_spec) for item in value)
        if format_spec == "q":
            text = str(value) if len(str(value)) <= _LONGEST_QUOTE else str(value)[: _LONGEST_QUOTE - 3] + "..."
            return f"«{text}»" if current_language() == "es" else f'"{text}"'
        if isinstance(value, Integral) and not format_spec:
            return str(value)
        if value is None or isinstance(value, Real):
            return format_number(None if value is None else float(value), format_spec)
        return str(value)


_FORMATTER = _Formatter()


def _system_language() -> str:
    for variable in ("LC_ALL", "LC_MESSAGES", "LANG"):
        if name := os.environ.get(variable):
            return "es" if name.lower().startswith("es") else "en"
    if sys.platform == "win32":
        import ctypes

        return "es" if ctypes.windll.kernel32.GetUserDefaultUILanguage() & 0xFF == _WINDOWS_SPANISH else "en"
    return "es" if (locale.getlocale()[0] or "").lower().startswith("es") else "en"


@cache
def _catalogue(code: str) -> dict[str, str]:
    if code == "en":
        return {}
    # Babel's reader takes as long as all the rest of --help, and tools/messages.py keeps each text on one line.
    entries = _ENTRY.findall((CATALOGUES / f"{code}.po").read_text(encoding="utf-8"))
    return {
        source: text
        for source, text in json.loads(f"[{','.join(f'[{a},{b}]' for a, b in entries)}]")
        if source and text
    }
