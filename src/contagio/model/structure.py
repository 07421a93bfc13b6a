"""From a model's entries, as the user wrote them, to checked expressions."""

import graphlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from contagio.base import limits
from contagio.base.checks import is_number
from contagio.base.errors import InputError, Place, suggestion
from contagio.base.messages import _
from contagio.model.expressions import TIME, Node, depending_on, names, number, substitute, symbol, total, walk
from contagio.model.flows import Flow, parse_flow
from contagio.model.operations import EQUALITIES, evaluate, jumps
from contagio.model.parser import Locator, is_name, normal_name, not_a_name, parse
from contagio.model.schedule import Schedule, read_schedule
from contagio.model.source import Source
from contagio.model.strata.expansion import strata_of
from contagio.model.strata.formulas import written_out
from contagio.model.strata.levels import Strata

TABLES = (
    "strata",
    "initial",
    "parameters",
    "definitions",
    "flows",
    "equations",
    "descriptions",
    "units",
    "uncertainty",
    "undetermined",
)
_NAMING_TABLES = ("initial", "parameters", "definitions")


@dataclass(frozen=True)
class Structure:
    """A model's mathematics. Definitions are expanded, so expressions hold only compartments, parameters and time.

    An initial value may be a formula of parameters and of other initial values, as in S = "N - I".
    """

    initial: dict[str, Node]
    parameters: dict[str, float | Schedule]
    definitions: dict[str, Node]
    flows: tuple[Flow, ...]
    derivatives: dict[str, Node]
    infected: tuple[str, ...]
    new_infections: tuple[str, ...] | None
    reported: tuple[str, ...] = ()
    # Constants as the user wrote them, such as 1/3, for exact algebra.
    written: Mapping[str, Node] = field(default_factory=dict)
    strata: Strata = field(default_factory=Strata)

    @property
    def constants(self) -> dict[str, float]:
        return {name: value for name, value in self.parameters.items() if not isinstance(value, Schedule)}

    @property
    def schedules(self) -> dict[str, Schedule]:
        return {name: value for name, value in self.parameters.items() if isinstance(value, Schedule)}

    def start(self) -> dict[str, float]:
        values = evaluate(list(self.start_formulas().values()), self.constants)
        return {name: float(value) for name, value in zip(self.initial, values, strict=True)}

    def start_formulas(self, given: Collection[str] = ()) -> dict[str, Node]:
        """Each initial value in terms of the parameters and of the `given` initial values."""
        formulas = expand({name: node for name, node in self.initial.items() if name not in given})
        return {name: formulas.get(name, symbol(name)) for name in self.initial}

    def expression(self, text: str) -> Node:
        """An expression over the model's names. A flow's name stands for its rate."""
        meanings = {flow.name: flow.rate for flow in self.flows if flow.name not in self.initial | self.parameters}
        meanings |= self.definitions
        known = dict.fromkeys([*self.initial, *self.parameters, *meanings])
        plain = written_out(text, self.strata, known) if self.strata.levels else text
        return substitute([parse(plain, known)], meanings)[0]


def build_structure(entries: Mapping[str, Any], source: Source) -> Structure:
    return _Builder(entries, source).build()


def expand(formulas: Mapping[str, Node]) -> dict[str, Node]:
    """The formulas with every mention of one another written out."""
    needs = {name: [other for other in names(node) if other in formulas] for name, node in formulas.items()}
    expanded: dict[str, Node] = {}
    for name in graphlib.TopologicalSorter(needs).static_order():
        expanded[name] = substitute([formulas[name]], expanded)[0]
    return {name: expanded[name] for name in formulas}


def normal_table(section: str, table: Any, source: Source) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(
            _("Write {section} as a table: a line [{section}], then one name = value on each line.", section=section),
            source.place("", section),
        )
    entries = {normal_name(str(key)): value for key, value in table.items()}
    if len(entries) < len(table):
        raise InputError(
            _("Two names here differ only in how a letter is encoded. Remove one."), source.place("", section)
        )
    return entries


class _Builder:
    def __init__(self, entries: Mapping[str, Any], source: Source) -> None:
        self.entries = entries
        self.source = source
        self.section_of: dict[str, str] = {}
        self.written: dict[str, Node] = {}

    def place(self, name: str) -> Place:
        return self.source.place(self.section_of[name], name)

    def locator(self, section: str, key: str, text: str) -> Locator:
        return lambda column: self.source.place(section, key, text, column)

    def build(self) -> Structure:
        self.check_outline()
        parameters, formulas = self.parameters()
        formulas |= {name: self.expression("definitions", name) for name in self.entries["definitions"]}
        definitions = self.expand(formulas)
        self.check_equalities({(self.section_of[name], name): node for name, node in definitions.items()}, parameters)
        flows = tuple(self.flow(name, definitions) for name in self.entries["flows"])
        self.check_equalities({("flows", flow.name): flow.rate for flow in flows}, parameters)
        structure = Structure(
            initial=self.initial(parameters, definitions),
            parameters=parameters,
            definitions=definitions,
            flows=flows,
            derivatives=self.net_flows(flows) if flows else self.equations(definitions, parameters),
            infected=self.listed("infected", self.entries["initial"]) or (),
            new_infections=self.listed("new_infections", self.entries["flows"]),
            reported=self.listed("reported", self.entries["definitions"]) or (),
            written=self.written,
            strata=strata_of(self.entries, self.source),
        )
        self.check_draws([*structure.constants, *structure.initial])
        self.check_undetermined({*structure.constants, *structure.initial})
        for name, value in structure.start().items():
            if not is_number(value):
                raise InputError(_("The initial value of {name} is not a finite number.", name=name), self.place(name))
        return structure

    def check_draws(self, known: Collection[str]) -> None:
        draws = self.entries["uncertainty"]
        for name, values in draws.items():
            is_list = isinstance(values, list | tuple) and all(map(is_number, values))
            if name not in known or not is_list or len(values) != len(next(iter(draws.values()))):
                raise InputError(
                    _("Under [uncertainty], give constants and initial values equally long lists of numbers."),
                    self.source.place("uncertainty", name),
                )

    def check_undetermined(self, known: set[str]) -> None:
        for name, fits in self.entries["undetermined"].items():
            are_tables = isinstance(fits, list | tuple) and all(isinstance(fit, Mapping) for fit in fits)
            if not are_tables or not all(known >= {name, *fit} and all(map(is_number, fit.values())) for fit in fits):
                raise InputError(
                    _("Under [undetermined], give each name the values that fit, as in a = [{{ a = 1, b = 2 }}]."),
                    self.source.place("undetermined", name),
                )

    def check_outline(self) -> None:
        whole = Place(self.source.name) if self.source.name else None
        if not self.entries["initial"]:
            raise InputError(_("The model has no compartments. List them under [initial], as in S = 990."), whole)
        if len(self.entries["initial"]) > limits.COMPARTMENTS:
            raise InputError(
                _("A model can have at most {limit:count} compartments.", limit=limits.COMPARTMENTS), whole
            )
        if bool(self.entries["flows"]) == bool(self.entries["equations"]):
            raise InputError(_("Give either [flows] or [equations]: one of them, and not both."), whole)
        for section in _NAMING_TABLES:
            for name in self.entries[section]:
                place = self.source.place(section, name)
                if name == "t":
                    raise InputError(_("The name t always means time. Choose another name."), place)
                if not is_name(name):
                    raise InputError(not_a_name(name), place)
                if name in self.section_of:
                    raise InputError(
                        _(
                            "{name:q} is already in [{section}]. Rename one of them.",
                            name=name,
                            section=self.section_of[name],
                        ),
                        place,
                    )
                self.section_of[name] = section

    def expression(self, section: str, key: str) -> Node:
        value = self.entries[section][key]
        if is_number(value):
            return number(value)
        if not isinstance(value, str):
            raise InputError(_("Give a finite number, or an expression in quotes."), self.source.place(section, key))
        return parse(value, self.section_of, self.locator(section, key, value))

    def parameters(self) -> tuple[dict[str, float | Schedule], dict[str, Node]]:
        """The parameters with values of their own, and those that are formulas of other names."""
        values: dict[str, float | Schedule] = {}
        formulas = {}
        for name, entry in self.entries["parameters"].items():
            if isinstance(entry, Mapping):
                values[name] = read_schedule(entry, self.place(name))
            elif names(node := self.expression("parameters", name)):
                formulas[name] = node
            else:
                values[name] = float(evaluate([node], {})[0])
                self.written[name] = node
                if not is_number(values[name]):
                    raise InputError(_("Give a finite number, or an expression in quotes."), self.place(name))
        return values, formulas

    def expand(self, formulas: Mapping[str, Node]) -> dict[str, Node]:
        try:
            return expand(formulas)
        except graphlib.CycleError as error:
            cycle = error.args[1]
            raise InputError(
                _("These are defined in a circle: {names}. Give one of them a value.", names=" -> ".join(cycle[:20])),
                self.place(cycle[0]),
            ) from None

    def initial(self, parameters: Mapping[str, float | Schedule], definitions: Mapping[str, Node]) -> dict[str, Node]:
        at_start = {TIME.name: number(0)} | {
            name: number(value.at(np.zeros(1))[0]) for name, value in parameters.items() if isinstance(value, Schedule)
        }
        written = substitute([self.expression("initial", name) for name in self.entries["initial"]], definitions)
        initial = dict(zip(self.entries["initial"], substitute(written, at_start), strict=True))
        self.expand(initial)  # Refuses a circle.
        return initial

    def flow(self, name: str, definitions: Mapping[str, Node]) -> Flow:
        text = str(self.entries["flows"][name])
        flow = parse_flow(name, text, self.entries["initial"], self.section_of, self.locator("flows", name, text))
        return replace(flow, rate=substitute([flow.rate], definitions)[0])

    def net_flows(self, flows: tuple[Flow, ...]) -> dict[str, Node]:
        gains: dict[str, list[Node]] = {name: [] for name in self.entries["initial"]}
        losses: dict[str, list[Node]] = {name: [] for name in self.entries["initial"]}
        for flow in flows:
            for name, change in flow.changes.items():
                (gains if change > 0 else losses)[name].append(flow.rate * abs(change))
        return {name: total(gains[name]) - total(losses[name]) for name in gains}

    def equations(self, definitions: Mapping[str, Node], parameters: Mapping[str, float | Schedule]) -> dict[str, Node]:
        compartments = self.entries["initial"]
        for name in self.entries["equations"]:
            if name not in compartments:
                raise InputError(
                    _(
                        "{name:q} is not a compartment in [initial]. {hint}",
                        name=name,
                        hint=suggestion(name, compartments),
                    ),
                    self.source.place("equations", name),
                )
        for name in compartments:
            if name not in self.entries["equations"]:
                raise InputError(
                    _(
                        '{name} has no equation. Add one under [equations], or {name} = "0" to keep it constant.',
                        name=name,
                    ),
                    self.place(name),
                )
        nodes = substitute([self.expression("equations", name) for name in compartments], definitions)
        rates = dict(zip(compartments, nodes, strict=True))
        self.check_equalities({("equations", name): rate for name, rate in rates.items()}, parameters)
        return rates

    def check_equalities(
        self, roots: Mapping[tuple[str, str], Node], parameters: Mapping[str, float | Schedule]
    ) -> None:
        """Refuse a test for one instant of time, which no solver would ever see. Roots are by section and name."""
        moving = {TIME} | {symbol(n) for n, v in parameters.items() if isinstance(v, Schedule) and v.kind == "linear"}
        faulty: set[Node] = set()
        for node in walk(roots.values()):
            moves = not moving.isdisjoint(node.args)
            if (moves and node.op in EQUALITIES) or not faulty.isdisjoint(node.args):
                faulty.add(node)
            elif moves and not jumps(node):
                moving.add(node)
        timed = depending_on(roots.values(), [TIME.name]) if faulty else set()
        for entry in (entry for entry, root in roots.items() if root in faulty and root in timed):
            raise InputError(
                _(
                    "A test of equality on time may hold for only an instant, which no solver would see. "
                    "Use >= or a window, as in (t >= 10.5) * (t < 11)."
                ),
                self.source.place(*entry),
            )

    def listed(self, key: str, choices: Collection[str]) -> tuple[str, ...] | None:
        items = self.entries.get(key)
        if items is None:
            return None
        place = self.source.place("", key)
        items = [items] if isinstance(items, str) else items
        if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
            raise InputError(_('Write {key} as a list of names in quotes, as in ["E", "I"].', key=key), place)
        items = tuple(dict.fromkeys(normal_name(item) for item in items))
        for item in items:
            if item not in choices:
                hint = suggestion(item, choices) if choices else _("Write the model as [flows] to list them.")
                raise InputError(_("The name {name:q} is not defined. {hint}", name=item, hint=hint), place)
        return items
