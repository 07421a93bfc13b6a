"""The scenario file: named changes to a model's parameters, from a date, at once or gradually."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from contagio.analysis.dynamics import Dynamics
from contagio.base import limits
from contagio.base.checks import is_number, require_number
from contagio.base.errors import InputError, Notice, Place, suggestion
from contagio.base.files import PathLike, decode, read_bytes
from contagio.base.messages import _
from contagio.base.time_units import YEAR, name_of, time_unit
from contagio.model.expressions import Node, substitute, total
from contagio.model.model import Model, entries_of, model_from
from contagio.model.parser import unused_name
from contagio.model.source import Source
from contagio.model.toml_file import toml_entries
from contagio.policy.scenario_clock import Clock
from contagio.tables.clock import are_likely_years

FORMAT = 1
# Health economics discounts at 3 to 5% a year, and hardly ever above 10%.
_HIGH_YEARLY_DISCOUNT = 0.11
ScenariosLike = PathLike | Mapping[str, Any]


@dataclass(frozen=True)
class Change:
    """From `start`, and in a straight line `over` so long, the parameter goes `to` a value or is multiplied by
    `times`."""

    parameter: str
    start: float
    over: float
    to: float | None
    times: float | None


@dataclass(frozen=True)
class Scenario:
    """`cost` is an expression for what is spent in a unit of time from the first change, and `setup_cost` is paid
    then."""

    name: str
    changes: tuple[Change, ...] = ()
    cost: str | None = None
    setup_cost: float | None = None

    @property
    def start(self) -> float:
        return min((change.start for change in self.changes), default=0.0)

    def applied_to(self, model: Model) -> tuple[Model, dict[str, str]]:
        """The changed model, and the names under which the changed parameters' own values live on in it.

        Each change acts on what the earlier ones left. At one time, a new value comes before the factors.
        """
        parameters = dict(model._entries["parameters"])
        renamed: dict[str, str] = {}
        taken = {*model.compartments, *model._entries["definitions"]}
        for change in sorted(self.changes, key=lambda change: (change.start, change.to is None)):
            name = change.parameter
            before = unused_name(f"{name}_before", {*taken, *parameters})
            renamed.setdefault(name, before)
            target = repr(change.to) if change.times is None else f"{change.times!r} * {before}"
            share = f"min(max((t - {change.start!r}) / {change.over!r}, 0), 1)"
            parameters[before] = parameters[name]
            parameters[name] = (
                f"{before} + ({target} - {before}) * {share}"
                if change.over
                else f"ifelse(t >= {change.start!r}, {target}, {before})"
            )
        entries = model._entries | {"parameters": parameters, "uncertainty": {}, "undetermined": {}}
        return model_from(entries, Source()), renamed

    def incidence(self, model: Model) -> Node:
        return total(self.incidences(model).values())

    def incidences(self, model: Model) -> dict[str, Node]:
        """The rate of new infections into each compartment.

        They are told from other flows before any change, which may switch one off.
        """
        plain = model._structure.parameters
        of_formulas = replace(self, changes=tuple(change for change in self.changes if change.parameter not in plain))
        dynamics = Dynamics(of_formulas.applied_to(model)[0]._structure, all_infected=True)
        changed = self.applied_to(model)[0]._structure
        meanings = {name: changed.definitions[name] for name in plain if name in changed.definitions}
        rates = substitute(list(map(dynamics.incidence, dynamics.infected)), meanings)
        return dict(zip(dynamics.infected, rates, strict=True))


@dataclass(frozen=True)
class Scenarios:
    """`cost` runs in every scenario and in the baseline. Costs are discounted to the model's time `costs_as_of`.

    `population` is a number of people, or an expression for it.
    """

    scenarios: tuple[Scenario, ...]
    cost: str | None
    discount: float
    costs_as_of: float
    clock: Clock
    population: str | None
    notices: tuple[Notice, ...]
    paths: tuple[Path, ...]


def read_scenarios(given: ScenariosLike, model: Model) -> Scenarios:
    source = Source()
    if not isinstance(given, Mapping):
        path = Path(given)
        source = Source(path.name, decode(read_bytes(path, limits.MODEL_FILE_BYTES), path.name), path.resolve())
    entries = dict(given) if isinstance(given, Mapping) else toml_entries(source)
    place = Place(source.name) if source.name else None
    try:
        if entries.get("format", FORMAT) != FORMAT:
            raise InputError(
                _(
                    "This contagio reads scenario files of format {known}, not {given:q}. Upgrade it.",
                    known=FORMAT,
                    given=entries["format"],
                )
            )
        _only(entries, ("format", "scenario", "cost", "discount", "costs_as_of", "time_zero", "population"))
        clock = Clock.of(entries.get("time_zero", 0), model._entries.get("time_unit"))
        discount = clock.rate("discount", entries.get("discount", 0))
        cost = _expression(entries, "cost", model)
        costs_as_of = clock.time("costs_as_of", entries.get("costs_as_of", clock.zero))
        if is_number(entries.get("population")):
            require_number("population", entries["population"], 1e-300)
        population = _expression(entries, "population", model)
        scenarios = []
        for number, entry in enumerate(_tables(entries.get("scenario"), "[[scenario]]"), 1):
            place = Place(_("{file}, scenario {number}", file=source.name or "...", number=number))
            scenarios.append(_scenario(entry, model, clock))
            if scenarios[-1].name in ("baseline", *(earlier.name for earlier in scenarios[:-1])):
                raise InputError(_("The name {name:q} is taken. Choose another.", name=scenarios[-1].name))
    except InputError as error:
        raise InputError(error.message, place) from None
    notices = tuple(_doubts_about_time(entries, clock, discount, scenarios))
    return Scenarios(
        scenarios=tuple(scenarios),
        cost=cost,
        discount=discount,
        costs_as_of=costs_as_of,
        clock=clock,
        population=population,
        notices=notices,
        paths=source.inputs,
    )


def _doubts_about_time(
    entries: Mapping[str, Any], clock: Clock, discount: float, scenarios: Sequence[Scenario]
) -> Iterator[Notice]:
    unit = time_unit(str(clock.model_unit or ""))
    starts = [change.start for scenario in scenarios for change in scenario.changes]
    if "time_zero" not in entries and are_likely_years(np.array(starts)):
        message = _(
            "Each from was taken as a time of the model. If they are years, say which year time 0 is with time_zero."
        )
        yield Notice("years_as_model_time", message)
    if unit is None or unit == YEAR:
        return
    if is_number(entries.get("discount")) and discount * YEAR.counted_in(unit) > _HIGH_YEARLY_DISCOUNT:
        message = _(
            "The model counts {unit}, so this discount is {yearly:percent} a year. For a yearly rate, write it as in "
            'discount = "3% a year".',
            unit=name_of(unit),
            yearly=discount * YEAR.counted_in(unit),
        )
        yield Notice("time_unit_assumed", message)
    changes = [change for entry in _tables(entries["scenario"], "") for change in _tables(entry["changes"], "")]
    if clock.is_calendar and any(is_number(change.get("over")) and change["over"] for change in changes):
        message = _(
            'An over with no unit was taken in the model\'s {unit}. For years, write it as in over = "3 years".',
            unit=name_of(unit),
        )
        yield Notice("time_unit_assumed", message)


def _only(entry: Mapping[str, Any], keys: Collection[str]) -> None:
    for key in entry:
        if key not in keys:
            raise InputError(_("There is no entry {name:q} here. {hint}", name=key, hint=suggestion(str(key), keys)))


def _tables(entry: Any, example: str) -> Sequence[Mapping[str, Any]]:
    entry = [entry] if isinstance(entry, Mapping) else entry
    if (
        not isinstance(entry, list | tuple)
        or not 0 < len(entry) <= limits.SCENARIOS
        or not all(isinstance(item, Mapping) for item in entry)
    ):
        raise InputError(
            _("Give from 1 to {limit} entries like this: {example}", limit=limits.SCENARIOS, example=example)
        )
    return entry


def _expression(entry: Mapping[str, Any], key: str, model: Model) -> str | None:
    if key not in entry:
        return None
    model._structure.expression(str(entry[key]))
    return str(entry[key])


def _scenario(entry: Mapping[str, Any], model: Model, clock: Clock) -> Scenario:
    _only(entry, ("name", "changes", "cost", "setup_cost"))
    if not str(entry.get("name", "")).strip():
        raise InputError(_('Give the scenario a name, as in name = "More testing".'))
    changes: list[Change] = []
    for change in _tables(entry.get("changes"), 'changes = [{ parameter = "k1", from = 5, times = 2 }]'):
        _only(change, ("parameter", "from", "over", "to", "times"))
        if "parameter" not in change or ("to" in change) == ("times" in change):
            raise InputError(_("Each change needs a parameter, and either to (its new value) or times (a factor)."))
        name = str(change["parameter"])
        addressed = entries_of(model, name)
        if any(section == "initial" for section, _own in addressed):
            raise InputError(_("{name} is a compartment, and a scenario can change only parameters.", name=name))
        to, times = (require_number(key, change[key], -1e300) if key in change else None for key in ("to", "times"))
        start = clock.time("from", change.get("from", clock.zero))
        over = clock.duration("over", change.get("over", 0))
        already_set = {own.parameter for own in changes if own.start == start and own.to is not None}
        for _section, parameter in addressed:
            if to is not None and parameter in already_set:
                raise InputError(_("{name} is given two new values from the same time. Keep one.", name=parameter))
            changes.append(Change(parameter, start, over, to, times))
    setup = require_number("setup_cost", entry["setup_cost"], 0) if "setup_cost" in entry else None
    return Scenario(str(entry["name"]), tuple(changes), _expression(entry, "cost", model), setup)
