"""An SBML model under several conditions, as one model that holds a copy for each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from contagio.base import limits
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.model.expressions import TIME, Node, number, symbol
from contagio.model.model import Model, model_from
from contagio.model.printing import text_of
from contagio.model.sbml.annotation import read_annotation
from contagio.model.sbml.document import open_document
from contagio.model.sbml.reading import Copy, Importer, faults_in, take_name
from contagio.model.source import Source

# What a condition sets, by id: a number, or the id of a parameter.
Condition = Mapping[str, float | str]
_MERGED = ("initial", "parameters", "definitions", "flows", "equations", "descriptions")


@dataclass(frozen=True)
class Copies:
    """`names` gives the model's name for each shared id, and `meanings` what each id stands for in each condition.

    `compartments` are those of each condition's copy.
    """

    model: Model
    names: Mapping[str, str]
    meanings: Mapping[str, Mapping[str, Node]]
    compartments: Mapping[str, Sequence[str]]

    def formula(self, condition: str, id_: str) -> Node:
        return self.model._structure.expression(text_of(self.meanings[condition][id_]))


class SbmlModel:
    """`parameters` are the ids that can be given a value, and `quantities` those that can be given an initial one."""

    def __init__(self, source: Source) -> None:
        self._source = source
        with faults_in(source):
            self._document = open_document(source)
            self._model = model = self._document.getModel()
            self._kept = read_annotation(model)
            plain = Importer(model, {})
        self.ids = set(plain.name)
        self.parameters = {each.getId() for each in model.getListOfParameters()} - {*plain.assigned, *plain.driven}
        lists = (model.getListOfParameters(), model.getListOfSpecies(), model.getListOfCompartments())
        self.quantities = {each.getId() for own in lists for each in own} - set(plain.assigned)
        self._changed_by_events = {
            each.getVariable() for event in model.getListOfEvents() for each in event.getListOfEventAssignments()
        }

    def under(self, conditions: Mapping[str, Condition], shared: Mapping[str, float]) -> Copies:
        """`shared` has the parameters that are the same in every condition. They need not be in the SBML model."""
        taken = {TIME.name}
        names = {id_: take_name(id_, taken) for id_ in shared}
        values = {names[id_]: number(value) for id_, value in shared.items()}
        entries: dict[str, Any] = {section: {} for section in _MERGED}
        meanings = {}
        compartments = {}
        with faults_in(self._source):
            for label, condition in conditions.items():
                suffix = f"_{label}" if len(conditions) > 1 else ""
                copy = self._copy(condition, names, Copy(suffix, taken, values=values))
                importer = Importer(self._model, {}, copy)
                own = importer.entries()
                for section in _MERGED:
                    entries[section] |= own[section]
                if len(entries["initial"]) > limits.COMPARTMENTS:
                    raise InputError(
                        _("A model can have at most {limit:count} compartments.", limit=limits.COMPARTMENTS)
                    )
                meanings[label] = _meanings(condition, names, importer.meaning)
                compartments[label] = list(own["initial"])
        entries |= {"name": own["name"]} | {key: self._kept[key] for key in ("time_unit",) if key in self._kept}
        return Copies(model_from(entries, replace(self._source, text="")), names, meanings, compartments)

    def _copy(self, condition: Condition, names: Mapping[str, str], copy: Copy) -> Copy:
        # An event changes each copy's own parameter, which only starts at the shared value.
        changed = {id_: symbol(name) for id_, name in names.items() if id_ in self._changed_by_events}
        same = {id_: name for id_, name in names.items() if id_ in self.parameters and id_ not in changed}
        starts = {id_: _given(value, names) for id_, value in condition.items() if id_ in self.quantities}
        nominal = {id_: copy.values[name] for id_, name in same.items()}
        return replace(copy, shared=same, starts=nominal | changed | starts)


def _given(value: float | str, names: Mapping[str, str]) -> Node | str:
    if isinstance(value, str):
        return symbol(names[value]) if value in names else value
    return number(value)


def _meanings(condition: Condition, names: Mapping[str, str], in_the_model: Mapping[str, Node]) -> dict[str, Node]:
    """A condition may also set ids that the model lacks, for the formulas of what is observed."""
    meanings = {id_: symbol(name) for id_, name in names.items()}
    for id_, value in condition.items():
        given = _given(value, names)
        meanings[id_] = in_the_model[given] if isinstance(given, str) else given
    return meanings | dict(in_the_model)
