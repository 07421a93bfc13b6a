"""The record of a reading: what was taken, added and left out, and what the user should be warned of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from contagio.base.errors import Notice
from contagio.base.messages import Message, _

T = TypeVar("T")
# How many items a sentence lists. Headings get more room, and most when the user has to pick one of them.
MOST_LISTED = 12
HEADINGS_LISTED = 20
CHOICES_LISTED = 30


@dataclass
class Account:
    """`meanings` gives the role of each heading or label, or None if it was not used.

    `strata` has the labels in each column that divides people, and `undefined_late` is a "late" that nothing defines.
    """

    read_as: list[Message] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    meanings: dict[str, str | None] = field(default_factory=dict)
    added: dict[str, list[str]] = field(default_factory=dict)
    with_totals: dict[str, None] = field(default_factory=dict)
    strata: dict[str, list[str]] = field(default_factory=dict)
    undefined_late: str | None = None

    def note_added(self, dimension: str, strata: list[str]) -> None:
        self.added.setdefault(dimension, strata)

    def note_totals(self, dimension: str) -> None:
        self.with_totals[dimension] = None

    def say(self, sentence: Message) -> None:
        if sentence not in self.read_as:
            self.read_as.append(sentence)

    def warn(self, code: str, message: Message) -> None:
        self.extend([Notice(code, message)])

    def say_and_warn(self, code: str, message: Message) -> None:
        self.say(message)
        self.warn(code, message)

    def extend(self, notices: Iterable[Notice]) -> None:
        self.notices += [notice for notice in notices if notice not in self.notices]

    def add_of_a_group(self, name: str, own: "Account") -> None:
        """What holds for one group, and has not been said of everyone."""

        def named(sentence: Message) -> Message:
            return _("{group:q}: {text}", group=name, text=sentence)

        self.read_as += [named(sentence) for sentence in own.read_as if sentence not in self.read_as]
        self.extend([Notice(one.code, named(one.message)) for one in own.notices if one not in self.notices])

    def take(self, heading: str, role: str | None) -> None:
        if heading and self.meanings.get(heading) is None:
            self.meanings[heading] = role


def some(items: Sequence[T], most: int = MOST_LISTED) -> list[T | str]:
    """As many as a sentence can hold."""
    return [*items[:most], *(["..."] if len(items) > most else [])]
