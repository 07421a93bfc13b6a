"""What a model file says and SBML has no place for, kept as JSON in an annotation."""

import json
from collections.abc import Mapping
from typing import Any
from xml.sax.saxutils import escape

from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.model.model import TEXTS

_NAMESPACE = "urn:contagio:model:1"
KEPT = {
    "infected": list,
    "new_infections": list,
    "descriptions": dict,
    "units": dict,
    "uncertainty": dict,
    "undetermined": dict,
} | dict.fromkeys(TEXTS, str)


def annotation(entries: Mapping[str, Any], names: Mapping[str, str]) -> str:
    """`names` maps an SBML id to the model's own name, where they differ."""
    kept = {key: str(entries[key]) if kind is str else entries[key] for key, kind in KEPT.items() if entries.get(key)}
    text = json.dumps(kept | {"names": names}, default=str)
    text = escape(text.replace("&", r"\u0026"))  # libSBML takes an escaped entity for the entity itself.
    return f'<annotation><contagio:model xmlns:contagio="{_NAMESPACE}">{text}</contagio:model></annotation>'


def read_annotation(model: Any) -> dict[str, Any]:
    root = model.getAnnotation()
    for child in (root.getChild(index) for index in range(root.getNumChildren() if root else 0)):
        if child.getURI() == _NAMESPACE:
            try:
                found = json.loads("".join(child.getChild(i).getCharacters() for i in range(child.getNumChildren())))
                if all(isinstance(name, str) for name in found["names"].values()):
                    return {"names": found["names"]} | {key: found[key] for key in KEPT if key in found}
            except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
                pass
            raise InputError(_("The annotation that contagio wrote in this file is damaged. Remove it."))
    return {}
