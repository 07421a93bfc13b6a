"""An SBML model as the entries of a model file. Every species becomes an amount, under its id."""

import graphlib
import math
from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from contagio.base.errors import InputError, Place
from contagio.base.messages import _
from contagio.model.expressions import ONE, TIME, ZERO, Node, names, substitute, symbol
from contagio.model.model import Model, model_from
from contagio.model.operations import evaluate
from contagio.model.parser import unused_name
from contagio.model.printing import text_of
from contagio.model.sbml import events
from contagio.model.sbml.annotation import read_annotation
from contagio.model.sbml.document import open_document, undefined, unsupported
from contagio.model.sbml.mathml import Reader, constant
from contagio.model.source import Source
from contagio.model.structure import expand


def read_sbml(source: Source) -> Model:
    with faults_in(source):
        document = open_document(source)
        entries = Importer(document.getModel(), read_annotation(document.getModel())).entries()
    return model_from(entries, replace(source, text=""))


@contextmanager
def faults_in(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.message, error.place or Place(source.name)) from None
    except RecursionError:
        raise InputError(_("A value in the file is too long or too deeply nested."), Place(source.name)) from None
    except graphlib.CycleError as error:
        circle = _(
            "These are defined in a circle: {names}. Give one of them a value.", names=" -> ".join(error.args[1][:20])
        )
        raise InputError(circle, Place(source.name)) from None


@dataclass(frozen=True)
class Copy:
    """One of several copies of a model that stand side by side.

    Its names end in `suffix` and are added to `taken`, but for the ids in `shared`, whose names all copies have.
    `values` are those of all shared names. `starts` replaces the initial values of some ids, each by another id or by a
    formula of numbers and shared names.
    """

    suffix: str = ""
    taken: set[str] = field(default_factory=lambda: {TIME.name})
    shared: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, Node] = field(default_factory=dict)
    starts: Mapping[str, Node | str] = field(default_factory=dict)


class Importer:
    """Sorts every quantity into constants, rules, and states with a start and a rate of change."""

    def __init__(self, model: Any, kept: Mapping[str, Any], copy: Copy | None = None) -> None:
        self.model = model
        self.reader = Reader(model)
        self.kept = kept
        self.copy = copy or Copy()
        self.species = {each.getId(): each for each in model.getListOfSpecies()}
        self.reactions = list(model.getListOfReactions())
        references = [
            part
            for reaction in self.reactions
            for part, _sign in _participants(reaction)
            if part.isSetId() and model.getLevel() > 2
        ]
        self.others = [*model.getListOfCompartments(), *model.getListOfParameters(), *references]
        ids = [each.getId() for each in (*model.getListOfSpecies(), *self.others, *self.reactions)]
        self.name = {
            id_: self.copy.shared.get(id_) or self.fresh(self.kept.get("names", {}).get(id_, id_)) for id_ in ids
        }
        rules = [rule for rule in model.getListOfRules() if rule.isSetMath()]
        self.assigned = {rule.getVariable(): rule.getMath() for rule in rules if rule.isAssignment()}
        self.driven = {rule.getVariable(): rule.getMath() for rule in rules if rule.isRate()}
        self.started = {
            each.getSymbol(): each.getMath() for each in model.getListOfInitialAssignments() if each.isSetMath()
        } | dict(self.copy.starts)
        if len(self.name) < len(ids) or len(self.assigned | self.driven) < len(rules):
            raise InputError(_("The SBML model has two things with one id, or two rules for one thing."))
        for id_ in (
            *self.assigned,
            *self.driven,
            *self.started,
            *(each.getCompartment() for each in self.species.values()),
        ):
            self.symbol(id_)
        self.meaning = {id_: self.symbol(id_) / self.size(id_) for id_ in ids}

        self.constants: dict[str, Node] = dict(self.copy.values)
        self.rules: dict[str, Node] = {}
        self.starts: dict[str, Node] = {}
        self.rates: dict[str, Node] = {}
        self.missing: list[str] = []

    def fresh(self, wanted: str) -> str:
        return take_name(wanted + self.copy.suffix, self.copy.taken)

    def symbol(self, id_: str) -> Node:
        if id_ not in self.name:
            raise undefined(id_)
        return symbol(self.name[id_])

    def size(self, id_: str) -> Node:
        """What an amount is divided by, where an id stands for a concentration."""
        species = self.species.get(id_)
        if species is None or species.getHasOnlySubstanceUnits():
            return ONE
        compartment = self.model.getCompartment(species.getCompartment())
        point = (
            compartment is not None and compartment.getSpatialDimensionsAsDouble() == 0 and not compartment.isSetSize()
        )
        return ONE if point else self.symbol(species.getCompartment())

    def read(self, tree: Any) -> Node:
        return self.reader.read(tree, self.meaning)

    def start(self, id_: str) -> Node:
        start = self.started[id_]
        if isinstance(start, str):
            return self.meaning[start]
        return start if isinstance(start, Node) else self.read(start)

    def entries(self) -> dict[str, Any]:
        for each in self.others:
            self.add_quantity(each)
        for id_, each in self.species.items():
            self.add_species(id_, each)
        laws = {self.name[reaction.getId()]: self.law(reaction) for reaction in self.reactions}
        flows = self.add_reactions(laws)
        self.freeze_starts(changed := self.changed_by_events())
        parameters = {name: _entry(node) for name, node in self.constants.items()} | self.event_courses(changed)
        used = set(
            names(
                *self.constants.values(),
                *self.rules.values(),
                *self.starts.values(),
                *self.rates.values(),
                *laws.values(),
            )
        )
        for name in self.missing:
            if name in used or name in self.starts or name in changed.values():
                raise InputError(_("The SBML model gives {name:q} no value. Give it one there.", name=name))
        # The compartment that an exported model needs is no part of the model.
        unused = {self.name[each.getId()] for each in self.model.getListOfCompartments() if self.kept} - used
        if not self.starts:
            self.starts[self.fresh("nothing")] = ZERO
        reported = [self.name[id_] for id_ in self.species if self.name[id_] in self.rules]
        described = {
            self.name[each.getId()]: each.getName()
            for each in (*self.species.values(), *self.others)
            if each.getName() not in ("", each.getId())
        }
        return {
            **({} if self.kept else {"name": self.model.getName() or self.model.getId(), "descriptions": described}),
            **{key: value for key, value in self.kept.items() if key != "names"},
            **({"reported": reported} if reported else {}),
            "initial": {name: _entry(node) for name, node in self.starts.items()},
            "parameters": {name: entry for name, entry in parameters.items() if name not in unused},
            "definitions": {name: text_of(node) for name, node in self.rules.items()},
            "flows": flows,
            "equations": {} if flows else {name: text_of(self.rates.get(name, ZERO)) for name in self.starts},
        }

    def add_quantity(self, each: Any) -> None:
        id_ = each.getId()
        name = self.name[each.getId()]
        if id_ in self.assigned:
            self.rules[name] = self.read(self.assigned[id_])
            return
        if id_ in self.started:
            start = self.start(id_)
        elif (value := _given_value(each)) is not None:
            start = constant(value)
        else:
            start = None
            self.missing.append(name)
        if id_ in self.driven:
            self.starts[name], self.rates[name] = start or ZERO, self.read(self.driven[id_])
        elif start is not None:
            finite = names(start) or math.isfinite(evaluate([start], {})[0])
            (self.constants if finite else self.rules)[name] = start

    def add_species(self, id_: str, each: Any) -> None:
        name = self.name[id_]
        size = self.size(id_)
        place = each.getCompartment()
        if id_ in self.assigned:
            self.rules[name] = self.read(self.assigned[id_]) * size
            return
        if id_ in self.started:
            start = self.start(id_) * size
        elif each.isSetInitialConcentration():
            start = constant(each.getInitialConcentration()) * self.symbol(place)
        else:
            start = constant(each.getInitialAmount())
            self.missing += [] if each.isSetInitialAmount() else [name]
        if id_ in self.driven and size is not ONE and (place in self.driven or place in self.assigned):
            hidden = self.fresh(f"{name}_concentration")
            rate = self.read(self.driven[id_])
            self.starts[hidden] = start / size
            self.rates[hidden] = rate
            self.rules[name] = symbol(hidden) * size
            return
        self.starts[name] = start
        if id_ in self.driven:
            self.rates[name] = self.read(self.driven[id_]) * size

    def law(self, reaction: Any) -> Node:
        law = reaction.getKineticLaw()
        if law is None or not law.isSetMath():
            raise unsupported(_("a reaction with no kinetic law ({name})", name=reaction.getId()))
        local = {}
        for each in law.getListOfLocalParameters() if self.model.getLevel() > 2 else law.getListOfParameters():
            name = self.fresh(f"{reaction.getId()}_{each.getId()}")
            local[each.getId()] = symbol(name)
            if each.isSetValue():
                self.constants[name] = constant(each.getValue())
            else:
                self.missing.append(name)
        return self.reader.read(law.getMath(), ChainMap(local, self.meaning))

    def add_reactions(self, laws: Mapping[str, Node]) -> dict[str, str]:
        """The flows, where the whole model is reactions that move fixed amounts. Otherwise it becomes equations."""
        moves = {self.name[reaction.getId()]: list(self.moves(reaction)) for reaction in self.reactions}
        flows = {}
        if not self.rates and all(amount.op == "number" for parts in moves.values() for _name, amount in parts):
            flows = {
                name: f"{route} : {text_of(laws[name])}" for name, parts in moves.items() if (route := _route(parts))
            }
        mentioned = set(names(*self.rules.values(), *self.constants.values(), *self.starts.values(), *laws.values()))
        self.rules |= {name: law for name, law in laws.items() if name not in flows or name in mentioned}
        for reaction, parts in ({} if flows else moves).items():
            for name, amount in parts:
                rate = self.rates.get(name, ZERO)
                lost = amount.op == "number" and amount.value < 0
                self.rates[name] = rate - -amount * symbol(reaction) if lost else rate + amount * symbol(reaction)
        return flows

    def moves(self, reaction: Any) -> Iterator[tuple[str, Node]]:
        for part, sign in _participants(reaction):
            name = self.symbol(part.getSpecies()).name
            species = self.species.get(part.getSpecies())
            if species is None or species.getBoundaryCondition():
                continue
            if species.getConstant() or species.getId() in self.assigned or species.getId() in self.driven:
                raise InputError(
                    _("In the SBML model a reaction changes {name:q}, which is constant or has a rule.", name=name)
                )
            if part.isSetStoichiometryMath():
                amount = self.read(part.getStoichiometryMath().getMath())
            elif any(part.getId() in table for table in (self.assigned, self.driven, self.started)):
                amount = self.symbol(part.getId())
            elif (value := _given_value(part)) is None:
                raise InputError(
                    _(
                        "The SBML model gives {name:q} no value. Give it one there.",
                        name=f"{reaction.getId()}: stoichiometry",
                    )
                )
            else:
                amount = constant(value)
                if part.isSetId() and self.model.getLevel() > 2:  # As a parameter, it would seem that it could be set.
                    self.rules[self.name[part.getId()]] = self.constants.pop(self.name[part.getId()], amount)
            factor = species.getConversionFactor() or self.model.getConversionFactor()
            yield name, (amount if sign > 0 else -amount) * (self.symbol(factor) if factor else ONE)

    def changed_by_events(self) -> dict[str, str]:
        wanted = {
            each.getVariable() for event in self.model.getListOfEvents() for each in event.getListOfEventAssignments()
        }
        parameters = (each.getId() for each in self.model.getListOfParameters())
        return {
            id_: self.name[id_]
            for id_ in parameters
            if id_ in wanted and self.name[id_] in (*self.constants, *self.missing)
        }

    def freeze_starts(self, changed: Mapping[str, str]) -> None:
        """An initial assignment holds at time 0 only, so whatever moves in it gives way to its value then."""
        at_start = {TIME.name: ZERO} | self.rules | {name: self.constants.get(name, ZERO) for name in changed.values()}
        at_start = expand(at_start)
        self.starts = dict(zip(self.starts, substitute(list(self.starts.values()), at_start), strict=True))
        self.constants = dict(zip(self.constants, substitute(list(self.constants.values()), at_start), strict=True))
        lifted: dict[str, Node] = {}
        while wanted := [name for name in names(*self.constants.values()) if name in self.starts]:
            for name in (name for name in wanted if name not in lifted):
                lifted[name] = symbol(self.fresh(f"{name}_initial"))
                self.constants[lifted[name].name], self.starts[name] = self.starts[name], lifted[name]
            self.constants = dict(zip(self.constants, substitute(list(self.constants.values()), lifted), strict=True))

    def event_courses(self, changed: Mapping[str, str]) -> dict[str, Any]:
        if not self.model.getNumEvents():
            return {}
        fixed = expand({name: node for name, node in self.constants.items() if name not in changed.values()})
        rules = expand(self.rules)
        found = (
            events.read_event(event, lambda tree: substitute([self.read(tree)], rules)[0], changed, fixed)
            for event in self.model.getListOfEvents()
        )
        known = dict.fromkeys(self.missing, math.nan)
        courses = events.courses(
            [event for event in found if event],
            {name: self.constants.get(name, ZERO) for name in changed.values()},
            lambda node: float(evaluate(substitute([node], fixed), known)[0]),
        )
        return {name: text_of(course) if isinstance(course, Node) else course for name, course in courses.items()}


def take_name(wanted: str, taken: set[str]) -> str:
    name = unused_name("t_" if wanted == TIME.name else wanted, taken)
    taken.add(name)
    return name


def _participants(reaction: Any) -> Iterator[tuple[Any, int]]:
    yield from ((part, -1) for part in reaction.getListOfReactants())
    yield from ((part, 1) for part in reaction.getListOfProducts())


def _given_value(each: Any) -> float | None:
    kind = each.getElementName()
    if kind == "speciesReference":
        return (
            each.getStoichiometry() / each.getDenominator()
            if each.isSetStoichiometry() or each.getLevel() < 3
            else None
        )
    if kind == "compartment":
        return each.getSize() if each.isSetSize() else None
    return each.getValue() if each.isSetValue() else None


def _route(parts: list[tuple[str, Node]]) -> str | None:
    sides: list[dict[str, float]] = [{}, {}]
    for name, amount in parts:
        side = sides[amount.value > 0]
        side[name] = side.get(name, 0.0) + abs(amount.value)
    sides = [{name: count for name, count in side.items() if count} for side in sides]
    texts = (
        " + ".join(
            name if count == 1 else f"{np.format_float_positional(count, trim='-')} {name}"
            for name, count in side.items()
        )
        for side in sides
    )
    return None if sides[0] == sides[1] else " -> ".join(texts).strip()


def _entry(node: Node) -> float | str:
    return node.value if node.op == "number" else text_of(node)
