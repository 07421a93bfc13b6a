"""A model as SBML Level 3 Version 2."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import libsbml

from contagio.model.expressions import TIME, Node, apply, depending_on, names, number, total
from contagio.model.flows import parse_flow
from contagio.model.model import Model
from contagio.model.parser import parse, unused_name
from contagio.model.sbml.annotation import annotation
from contagio.model.sbml.mathml import tree_of
from contagio.model.schedule import Schedule


def sbml_text(model: Model) -> str:
    document = libsbml.SBMLDocument(3, 2)
    _Exporter(model, document.createModel()).write()
    return str(libsbml.writeSBMLToString(document))


class _Exporter:
    def __init__(self, model: Model, target: Any) -> None:
        self.entries = model._entries
        self.structure = model._structure
        self.target = target
        self.title = model.name
        own = [name for section in ("initial", "parameters", "definitions") for name in self.entries[section]]
        self.taken: set[str] = set()
        # Names that are valid ids come first, so that they keep their spelling.
        self.ids = {name: self.new_id(name) for name in sorted(own, key=lambda name: not name.isascii())}
        self.flow_ids = {name: self.new_id(name) for name in self.entries["flows"]}
        self.place = self.new_id("population")

    def new_id(self, name: str) -> str:
        spelled = "".join(
            unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
            if "α" <= letter.lower() <= "ω"
            else letter
            for letter in unicodedata.normalize("NFKD", name)
            if not unicodedata.combining(letter)
        )
        id_ = unused_name(re.sub(r"[^A-Za-z0-9_]|^(?=\d|$)", "_", spelled), self.taken)
        self.taken.add(id_)
        return id_

    def written(self, section: str, name: str) -> Node:
        entry = self.entries[section][name]
        return parse(entry, self.ids) if isinstance(entry, str) else number(entry)

    def write(self) -> None:
        target, structure = self.target, self.structure
        _set(target, Id=self.new_id("model"), Name=_plain(self.title))
        renamed = {id_: name for table in (self.ids, self.flow_ids) for name, id_ in table.items() if id_ != name}
        target.setAnnotation(annotation(self.entries, renamed))
        _set(target.createCompartment(), Id=self.place, Size=1, SpatialDimensions=3, Constant=True)
        for name, amount in structure.start().items():
            _set(self.species(name, boundary=False), InitialAmount=amount)
            if names(formula := self.written("initial", name)):
                _set(target.createInitialAssignment(), Symbol=self.ids[name], Math=tree_of(formula, self.ids))
        moving = depending_on(structure.definitions.values(), [TIME.name, *structure.initial, *structure.schedules])
        for section in ("parameters", "definitions"):
            for name in self.entries[section]:
                value = structure.parameters.get(name)
                if isinstance(value, Schedule):
                    self.schedule(name, value)
                elif value is not None:
                    self.parameter(name, Value=value, Constant=True)
                elif section == "parameters" and structure.definitions[name] not in moving:
                    self.parameter(name, Constant=True)
                    _set(
                        target.createInitialAssignment(),
                        Symbol=self.ids[name],
                        Math=tree_of(self.written(section, name), self.ids),
                    )
                else:
                    self.rule(name, self.written(section, name))
        for name in self.entries["equations"]:
            _set(
                target.createRateRule(),
                Variable=self.ids[name],
                Math=tree_of(self.written("equations", name), self.ids),
            )
        for name, text in self.entries["flows"].items():
            self.reaction(name, str(text))

    def label(self, name: str) -> str:
        return _plain(self.entries["descriptions"].get(name, name))

    def species(self, name: str, boundary: bool) -> Any:
        kind = {"HasOnlySubstanceUnits": True, "BoundaryCondition": boundary, "Constant": False}
        return _set(
            self.target.createSpecies(), Id=self.ids[name], Name=self.label(name), Compartment=self.place, **kind
        )

    def parameter(self, name: str, **attributes: Any) -> None:
        _set(self.target.createParameter(), Id=self.ids[name], Name=self.label(name), **attributes)

    def rule(self, name: str, formula: Node) -> None:
        if name in self.structure.reported:
            self.species(name, boundary=True)
        else:
            self.parameter(name, Constant=False)
        _set(self.target.createAssignmentRule(), Variable=self.ids[name], Math=tree_of(formula, self.ids))

    def schedule(self, name: str, schedule: Schedule) -> None:
        knots = list(zip(schedule.times, schedule.values, strict=True))
        if schedule.kind == "linear":
            rises = (
                (apply("min", apply("max", TIME, number(start)), number(end)) - start)
                * ((last - first) / (end - start))
                for (start, first), (end, last) in pairwise(knots)
            )
            self.rule(name, total([number(knots[0][1]), *rises]))
            return
        self.parameter(name, Value=[value for time, value in knots if time <= 0][-1], Constant=False)
        for time, value in (knot for knot in knots if knot[0] > 0):
            event = _set(self.target.createEvent(), Id=self.new_id(f"{name}_step"), UseValuesFromTriggerTime=True)
            _set(
                event.createTrigger(),
                InitialValue=True,
                Persistent=True,
                Math=tree_of(apply("ge", TIME, number(time)), {}, as_test=True),
            )
            _set(event.createEventAssignment(), Variable=self.ids[name], Math=tree_of(number(value), {}))

    def reaction(self, name: str, text: str) -> None:
        flow = parse_flow(name, text, self.structure.initial, self.ids, lambda _column: None)  # type: ignore[arg-type,return-value]
        reaction = _set(self.target.createReaction(), Id=self.flow_ids[name], Name=self.label(name), Reversible=False)
        for create, side in ((reaction.createReactant, flow.sources), (reaction.createProduct, flow.targets)):
            for member, amount in side.items():
                _set(create(), Species=self.ids[member], Stoichiometry=amount, Constant=True)
        for member in self.species_in(names(flow.rate)):
            if member not in flow.sources and member not in flow.targets:
                _set(reaction.createModifier(), Species=self.ids[member])
        _set(reaction.createKineticLaw(), Math=tree_of(flow.rate, self.ids))

    def species_in(self, used: Iterable[str]) -> list[str]:
        return [name for name in used if name in self.structure.initial or name in self.structure.reported]


def _set(element: Any, **attributes: Any) -> Any:
    for attribute, value in attributes.items():
        if getattr(element, f"set{attribute}")(value) != libsbml.LIBSBML_OPERATION_SUCCESS:
            raise ValueError(f"libSBML refused {attribute} on {element.getElementName()}")
    return element


def _plain(text: object) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in str(text))
