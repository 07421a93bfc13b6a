"""Bring the Spanish catalogue in line with the source: python -m tools.messages

New texts are added with an empty translation, and those no longer used are dropped.
"""

import ast
import json
import tomllib
from pathlib import Path

from babel.messages.pofile import read_po

PACKAGE = Path(__file__).parent.parent / "src" / "contagio"
CATALOGUE = PACKAGE / "locale" / "es.po"
_HEADER = 'msgid ""\nmsgstr "Language: es\\nContent-Type: text/plain; charset=UTF-8\\n"\n'


def source_texts() -> list[str]:
    """Every text passed to _(), and the words of the built-in models."""
    calls = [
        node
        for path in sorted(PACKAGE.rglob("*.py"))
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call)
    ]
    texts = [ast.literal_eval(call.args[0]) for call in calls if getattr(call.func, "id", "") == "_"]
    for path in sorted((PACKAGE / "model" / "builtin").glob("*.toml")):
        model = tomllib.loads(path.read_text(encoding="utf-8"))
        texts += [model[key] for key in ("name", "description", "source", "time_unit") if key in model]
        texts += [*model["descriptions"].values(), *model["units"].values()]
    return list(dict.fromkeys(texts))


def translations() -> dict[str, str]:
    with CATALOGUE.open("rb") as file:
        return {entry.id: entry.string for entry in read_po(file) if entry.id}


def write(known: dict[str, str]) -> list[str]:
    """Write the catalogue with each text on one line, and return the texts that have no translation."""
    texts = source_texts()
    entries = [f"msgid {_quoted(text)}\nmsgstr {_quoted(known.get(text, ''))}\n" for text in texts]
    CATALOGUE.write_text("\n".join([_HEADER, *entries]), encoding="utf-8", newline="\n")
    return [text for text in texts if not known.get(text)]


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


if __name__ == "__main__":
    print(f"{len(write(translations()))} texts in {CATALOGUE.name} have no translation.")
