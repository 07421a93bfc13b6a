"""The scenario file: named changes to a model's parameters, from a date, at once or gradually."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from contagio.base import limits
from contagio.base.checks import require_number
from contagio.base.errors import InputError, Place, suggestion
from contagio.base.files import PathLike, decode, read_bytes
from contagio.base.messages import _
from contagio.model.model import Model, entry_of, model_from, unused_name
from contagio.model.source import Source
from contagio.model.toml_file import toml_entries

FORMAT = 1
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
        """The changed model, and the names under which the changed parameters' own values live on in it."""
        parameters, renamed = dict(model._entries["parameters"]), {}  # type: ignore[var-annotated]
        taken = {*model.compartments, *model._entries["definitions"]}
        for change in sorted(self.changes, key=lambda change: change.start):
            name = change.parameter
            before = unused_name(f"{name}_before", {*taken, *parameters})
            renamed.setdefault(name, before)
            target = repr(change.to) if change.times is None else f"{change.times!r} * {renamed[name]}"
            share = f"min(max((t - {change.start!r}) / {change.over!r}, 0), 1)"
            parameters[before] = parameters[name]
            parameters[name] = (
                f"{before} + ({target} - {before}) * {share}"
                if change.over
                else f"ifelse(t >= {change.start!r}, {target}, {before})"
            )
        return model_from(model._entries | {"parameters": parameters, "uncertainty": {}}, Source()), renamed


@dataclass(frozen=True)
class Scenarios:
    """`cost` runs in every scenario and in the baseline. `origin` is the date of the model's time 0."""

    scenarios: tuple[Scenario, ...]
    cost: str | None
    discount: float
    origin: float
    population: float | None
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
        _only(entries, ("format", "scenario", "cost", "discount", "time_zero", "population"))
        origin = require_number("time_zero", entries.get("time_zero", 0), 0)
        discount, cost = require_number("discount", entries.get("discount", 0), 0, 1), _cost(entries, model)
        population = require_number("population", entries["population"], 1e-300) if "population" in entries else None
        scenarios = []
        for number, entry in enumerate(_tables(entries.get("scenario"), "[[scenario]]"), 1):
            place = Place(_("{file}, scenario {number}", file=source.name or "...", number=number))
            scenarios.append(_scenario(entry, model, origin))
            if scenarios[-1].name in ("baseline", *(earlier.name for earlier in scenarios[:-1])):
                raise InputError(_("The name {name:q} is taken. Choose another.", name=scenarios[-1].name))
    except InputError as error:
        raise InputError(error.message, place) from None
    return Scenarios(tuple(scenarios), cost, discount, origin, population, source.inputs)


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


def _cost(entry: Mapping[str, Any], model: Model) -> str | None:
    if "cost" not in entry:
        return None
    model._structure.expression(str(entry["cost"]))
    return str(entry["cost"])


def _scenario(entry: Mapping[str, Any], model: Model, origin: float) -> Scenario:
    _only(entry, ("name", "changes", "cost", "setup_cost"))
    if not str(entry.get("name", "")).strip():
        raise InputError(_('Give the scenario a name, as in name = "More testing".'))
    changes = []
    for change in _tables(entry.get("changes"), 'changes = [{ parameter = "k1", from = 5, times = 2 }]'):
        _only(change, ("parameter", "from", "over", "to", "times"))
        if "parameter" not in change or ("to" in change) == ("times" in change):
            raise InputError(_("Each change needs a parameter, and either to (its new value) or times (a factor)."))
        section, name = entry_of(model, str(change["parameter"]))
        if section == "initial":
            raise InputError(_("{name} is a compartment, and a scenario can change only parameters.", name=name))
        to, times = (require_number(key, change[key], -1e300) if key in change else None for key in ("to", "times"))
        start = require_number("from", change.get("from", origin), origin) - origin
        changes.append(Change(name, start, require_number("over", change.get("over", 0), 0), to, times))
    setup = require_number("setup_cost", entry["setup_cost"], 0) if "setup_cost" in entry else None
    return Scenario(str(entry["name"]), tuple(changes), _cost(entry, model), setup)
