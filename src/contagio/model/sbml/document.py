"""Opening an SBML document, and refusing by name whatever contagio cannot simulate."""

import re
from typing import Any
from xml.parsers import expat

import libsbml

from contagio.base import limits
from contagio.base.errors import InputError, Place
from contagio.base.messages import Text, _
from contagio.model.source import Source

_HARMLESS_PACKAGES = ("core", "layout", "render", "groups")
_FAULTS_IN_NOTES = (*range(10401, 10405), *range(10801, 10806))


def unsupported(feature: Text) -> InputError:
    return InputError(
        _(
            "This SBML model uses {feature}, which contagio does not support. Simulate it with a tool such as COPASI.",
            feature=feature,
        )
    )


def undefined(name: str) -> InputError:
    return InputError(_("The SBML model uses {name:q}, but does not define it.", name=name))


def open_document(source: Source) -> Any:
    text = '<?xml version="1.0" encoding="UTF-8"?>' + re.sub(r"\A\s*<\?xml.*?\?>", "", source.text, flags=re.DOTALL)
    _check_xml(text, source)
    document = libsbml.readSBMLFromString(text)
    for index in range(document.getNumErrors()):
        error = document.getError(index)
        if (
            (error.isError() or error.isFatal())
            and error.getPackage() == "core"
            and error.getErrorId() not in _FAULTS_IN_NOTES
        ):
            raise InputError(
                _("This is not valid SBML: {reason}", reason=error.getShortMessage()),
                Place(source.line(max(error.getLine() - 1, 0)).label),
            )
    model = document.getModel()
    if model is None:
        raise InputError(_("The file holds no SBML model."))
    if document.getLevel() < 2:
        raise unsupported("Level 1")
    if any(rule.isAlgebraic() for rule in model.getListOfRules()):
        raise unsupported(_("an algebraic rule"))
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise unsupported(_("a fast reaction ({name})", name=reaction.getId()))
    return document


def _check_xml(text: str, source: Source) -> None:
    """libSBML would expand entities, and overflow its stack on deep nesting."""
    depth = 0

    def start(name: str, _attributes: Any) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.XML_NESTING:
            raise InputError(_("A value in the file is too long or too deeply nested."))
        package = re.match(r"http://www\.sbml\.org/sbml/level3/version\d/(\w+)", name)
        if package and package[1] not in _HARMLESS_PACKAGES:
            raise unsupported(_("the package {name}", name=package[1]))

    def end(_name: str) -> None:
        nonlocal depth
        depth -= 1

    def doctype(*_parts: Any) -> None:
        raise unsupported("DOCTYPE")

    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(
            _("This is not valid SBML: {reason}", reason=expat.ErrorString(error.code)), source.line(error.lineno - 1)
        ) from None
