"""Errors and warnings, each with the place in the user's file where there is one."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec

from contagio.base.messages import Message, Text, _
from contagio.base.severity import SEVERITIES, severity_of

_EXCERPT_WIDTH = 100
# A longer list of choices would bury the message.
_MOST_CHOICES = 20
# Only so much of a name is compared with the known ones, since matching a long text is slow.
_COMPARED_LENGTH = 100


@dataclass(frozen=True)
class Place:
    """Where a fault is: a label such as "model.toml, line 3", the text there, and an offset into that text."""

    label: Text
    text: str = ""
    column: int | None = None
    line: int | None = None

    def excerpt(self) -> str:
        start = max(0, (self.column or 0) - _EXCERPT_WIDTH // 2) if len(self.text) > _EXCERPT_WIDTH else 0
        shown = "".join(c if c.isprintable() else " " for c in self.text[start : start + _EXCERPT_WIDTH])
        pointer = "" if self.column is None else "\n    " + " " * (self.column - start) + "^"
        return f"\n    {shown}{pointer}" if self.text else ""


class ContagioError(Exception):
    """The base of every error that contagio raises on purpose."""

    def __init__(self, message: Message, place: Place | None = None) -> None:
        super().__init__(message, place)
        self.message = message
        self.place = place

    @property
    def located(self) -> Message:
        """The message on one line, after its place."""
        return (
            Message("{place}: {message}", {"place": self.place.label, "message": self.message})
            if self.place
            else self.message
        )

    def __str__(self) -> str:
        return str(self.located) + (self.place.excerpt() if self.place else "")


class InputError(ContagioError, ValueError):
    """A file or an argument cannot be used as it is."""


class ComputationError(ContagioError, RuntimeError):
    """The input was understood, but no result could be computed from it."""


@contextmanager
def faults_at(place: Place) -> Iterator[None]:
    """Gives this place to an InputError that has none."""
    try:
        yield
    except InputError as error:
        raise InputError(error.message, error.place or place) from None


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result. Programs rely on `code`; `message` is for people."""

    code: str
    message: Message
    lesser: str | None = None  # The severity in a case that is milder than the code's usual one.

    @property
    def severity(self) -> str:
        return self.lesser or severity_of(self.code)


def gravest_first(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    return tuple(sorted(notices, key=lambda notice: SEVERITIES.index(notice.severity)))


def fault(error: Exception) -> Message:
    """For an error that nobody foresaw."""
    return _(
        "This is a fault in contagio ({fault}). Set CONTAGIO_DEBUG=1 to see where.",
        fault=f"{type(error).__name__}: {error}",
    )


def require_extra(extra: str, *modules: str) -> None:
    if not all(map(find_spec, modules)):
        command = f'pip install "contagio[{extra}]"'
        raise InputError(_("This needs an extra part of contagio. Install it with: {command}", command=command))


def suggestion(name: str, known: Iterable[str]) -> Message:
    """The nearest known name, or else a list of them."""
    names = list(known)
    by_lower = {candidate.lower(): candidate for candidate in names}
    if nearest := difflib.get_close_matches(name[:_COMPARED_LENGTH].lower(), by_lower, n=1):
        return _("Did you mean {name:q}?", name=by_lower[nearest[0]])
    return _("Choose from: {names}.", names=[*names[:_MOST_CHOICES], "..."] if len(names) > _MOST_CHOICES else names)
