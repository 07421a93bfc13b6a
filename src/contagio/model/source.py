"""Finding an entry's line in a model file, so that errors can show it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from contagio.base.errors import Place
from contagio.base.messages import _
from contagio.model.parser import normal_name

_HEADING = re.compile(r"""\s*\[\s*["']?([^\W\d]\w*)["']?\s*(?:\.\s*["']?(\w+)["']?\s*)?\]""")
_KEY = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^\s=."']+))\s*[=.]""")


@dataclass(frozen=True)
class Source:
    """The text that a model was read from. A model built in Python has none.

    `origins` leads from the section and name of an expanded entry to those that the user wrote, and `tables` are the
    files that the model names.
    """

    name: str = ""
    text: str = ""
    path: Path | None = None
    origins: Mapping[tuple[str, str], tuple[str, str]] = field(default_factory=dict)
    tables: tuple[Path, ...] = ()

    @property
    def inputs(self) -> tuple[Path, ...]:
        return (self.path, *self.tables) if self.path else ()

    def without_lines(self) -> "Source":
        """For a model with values that are not in the file, whose errors must not point at its lines."""
        return Source(self.name, path=self.path, tables=self.tables)

    @cached_property
    def _lines(self) -> list[str]:
        return self.text.split("\n")

    @cached_property
    def _entries(self) -> dict[tuple[str, str], int]:
        entries: dict[tuple[str, str], int] = {}
        section = ""
        for index, line in enumerate(self._lines):
            if heading := _HEADING.match(line):
                section = heading[1]
                entries.setdefault((section, heading[2]) if heading[2] else ("", section), index)
            elif key := _KEY.match(line):
                entries.setdefault((section, normal_name(key[1] or key[2] or key[3] or "")), index)
        return entries

    def line(self, index: int, column: int | None = None) -> Place:
        index = min(index, len(self._lines) - 1)
        return Place(_("{file}, line {line}", file=self.name, line=index + 1), self._lines[index], column, index + 1)

    def place(self, section: str, key: str, text: str = "", column: int | None = None) -> Place:
        """The entry `key` of `section` ("" for the top level), pointing at `column` of its `text` if given."""
        if (section, key) in self.origins:
            section, key = self.origins[section, key]
            column = None
        index = self._entries.get((section, key), self._entries.get(("", section)))
        if index is None:
            where = f"{section}.{key}" if section else key
            return Place(f"{self.name}, {where}" if self.name else where, text, column)
        if column is None:
            return self.line(index)
        start = self._lines[index].find(text, self._lines[index].find("="))
        if start < 0:
            return Place(self.line(index).label, text, column, index + 1)
        return self.line(index, start + column)
