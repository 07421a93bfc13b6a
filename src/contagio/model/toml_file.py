"""The model file: TOML, as people type it."""

import json
import re
import tomllib
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from contagio.base.checks import is_number
from contagio.base.errors import InputError, Place, suggestion
from contagio.base.messages import Message, _
from contagio.model.model import TEXTS, Model, model_from
from contagio.model.source import Source
from contagio.model.structure import TABLES

FORMAT = 1
_KEYS = ("format", "infected", "new_infections", "reported", "indexed", *TEXTS, *TABLES)
# TOML wants quotes round a key such as λ, which nobody would guess.
_BARE_KEY = re.compile(r"^([ \t]*)(\w+)(?=[ \t]*=)", re.MULTILINE)
_POSITION = re.compile(r"\(at line (\d+), column (\d+)\)")


def read_toml(source: Source) -> Model:
    entries = toml_entries(source)
    version = entries.pop("format", FORMAT)
    if version != FORMAT:
        raise InputError(
            _(
                "This contagio reads model files of format {known}, not {given:q}. Upgrade it.",
                known=FORMAT,
                given=version,
            ),
            source.place("", "format"),
        )
    for key, value in entries.items():
        if key not in _KEYS:
            raise InputError(
                _("A model file has no entry {name:q}. {hint}", name=key, hint=suggestion(key, _KEYS)),
                source.place("", key),
            )
        for misplaced in ("infected", "new_infections"):
            if isinstance(value, dict) and isinstance(value.get(misplaced), list):
                raise InputError(
                    _("Move {key} to the top of the file, above the first [section].", key=misplaced),
                    source.place(key, misplaced),
                )
    return model_from(entries, source)


def toml_entries(source: Source) -> dict[str, Any]:
    text = source.text.replace("\u00a0", " ")
    text = _BARE_KEY.sub(lambda key: key[0] if key[2].isascii() else f'{key[1]}"{key[2]}"', text)
    try:
        return tomllib.loads(text)
    except (RecursionError, ValueError) as error:
        if not isinstance(error, tomllib.TOMLDecodeError):
            raise InputError(_("A value in the file is too long or too deeply nested."), Place(source.name)) from None
        position = _POSITION.search(str(error))
        place = source.line(int(position[1]) - 1 if position else source.text.rstrip().count("\n"))
        remedy = _remedy(str(error), place.text)
        raise InputError(_("This line cannot be read as TOML. {remedy}", remedy=remedy), place) from None


def _remedy(reason: str, line: str) -> Message:
    if "overwrite" in reason or "twice" in reason:
        return _("The name is given twice: remove one.")
    if re.search("[“”‘’]", line):
        return _('Replace the curly quotes with straight ones (").')
    if re.match(r"\s*\w+\s*\[", line):
        return _('Put a name with indices in quotes, as in "S[risk]" = 100.')
    if re.search(r"=\s*-?\d+,\d", line):
        return _("Write decimals with a point, as in 0.5.")
    if re.search(r"=\s*-?(\.\d|\d+\.(\s|$))", line):
        return _("Write a digit on each side of the decimal point, as in 0.5 or 2.0.")
    return _('Write name = value, with expressions and text in quotes, as in N = "S + I", and close every bracket.')


def toml_text(model: Model, with_strata: bool = True) -> str:
    """The expanded model. `with_strata`, the file still knows which of its names are levels of one thing."""
    entries = model._entries
    if not with_strata:
        entries = {key: value for key, value in entries.items() if key != "indexed"} | {"strata": {}}
    lines = [
        f"format = {FORMAT}",
        *(f"{key} = {_written(entries[key])}" for key in _KEYS if key in entries and key not in TABLES),
    ]
    for table in TABLES:
        if entries[table]:
            lines += ["", f"[{table}]", *(f"{_key(key)} = {_written(value)}" for key, value in entries[table].items())]
    return "\n".join(lines) + "\n"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_]+", key) else _written(key)


def _written(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_written(item)}" for key, item in value.items()) + " }"
    if not isinstance(value, str) and hasattr(value, "__iter__"):
        return "[" + ", ".join(map(_written, value)) + "]"
    if is_number(value):
        return str(value) if isinstance(value, Integral) and abs(value) < 2**63 else repr(float(value))  # type: ignore[operator]
    return json.dumps(str(value), ensure_ascii=False).replace("\x7f", " ")
