"""A page's fields, as typed values."""

import json
from argparse import ArgumentTypeError
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from contagio.app.labels import label_of
from contagio.app.uploads import Uploads
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.base.options import option

T = TypeVar("T")


class Form:
    def __init__(self, body: bytes, uploads: Uploads) -> None:
        self._fields = {str(name): str(value) for name, value in json.loads(body).items()}
        self._uploads = uploads

    def __getitem__(self, name: str) -> str:
        return self._fields.get(name, "") if name == "text" else self._fields.get(name, "").strip()

    def file(self, name: str) -> Path:
        return self._uploads.path(self[name])

    def under(self, prefix: str) -> dict[str, str]:
        return {name.removeprefix(prefix): value for name, value in self._fields.items() if name.startswith(prefix)}

    def value(self, field: str, convert: Callable[[str], T], shown_as: str | None = None) -> T:
        try:
            return convert(self[field])
        except ArgumentTypeError as error:
            raise InputError(_("{name:q}: {text}.", name=label_of(shown_as or field), text=str(error))) from None

    def given(self, convert: Callable[[str], T], *fields: str) -> dict[str, T]:
        """Those that are filled in, by the names of their arguments."""
        return {field.replace("-", "_"): self.value(field, convert) for field in fields if self[field]}

    def named(self, option_name: str, convert: Callable[[str], T]) -> dict[str, T]:
        """The fields "option:name" that are filled in, by name."""
        prefix = f"{option_name}:"
        return {name: self.value(prefix + name, convert) for name, text in self.under(prefix).items() if text.strip()}

    def pairs(self, option_name: str, first: str, second: str, convert: Callable[[str], T]) -> list[tuple[T, T]]:
        """Fields that go together and may be numbered, as each test's sensitivity and specificity do."""
        found = []
        for suffix in self.under(first):
            fields = [name + suffix for name in (first, second) if self[name + suffix]]
            if len(fields) == 1:
                raise InputError(_("{flag} needs both of its numbers.", flag=option(option_name)))
            if fields:
                found.append((self.value(fields[0], convert, option_name), self.value(fields[1], convert, option_name)))
        return found
