"""The Model: written once, and the source of everything else."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from contagio.base import limits
from contagio.base.checks import require_range
from contagio.base.errors import InputError, Notice, suggestion
from contagio.base.messages import _
from contagio.model.expressions import names as symbol_names
from contagio.model.parser import normal_name
from contagio.model.schedule import Schedule
from contagio.model.source import Source
from contagio.model.strata.expansion import expanded, is_stratified
from contagio.model.strata.formulas import written_out
from contagio.model.structure import TABLES, Structure, build_structure, normal_table

Value = float | str | Mapping[str, Sequence[Sequence[float]]]
TEXTS = ("name", "description", "source", "time_unit")


class Model:
    """A compartmental model. The arguments are the entries of a model file, with the same meaning."""

    _entries: dict[str, Any]
    _source: Source
    _structure: Structure

    def __init__(
        self,
        *,
        initial: Mapping[str, float | str | Sequence[Any]],
        parameters: Mapping[str, Value | Sequence[Any]] | None = None,
        definitions: Mapping[str, str] | None = None,
        flows: Mapping[str, str] | None = None,
        equations: Mapping[str, str] | None = None,
        infected: Sequence[str] | None = None,
        new_infections: Sequence[str] | None = None,
        reported: Sequence[str] | None = None,
        uncertainty: Mapping[str, Sequence[float]] | None = None,
        undetermined: Mapping[str, Sequence[Mapping[str, float]]] | None = None,
        name: str | None = None,
        description: str | None = None,
        source: str | None = None,
        time_unit: str | None = None,
        descriptions: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        strata: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        given = {key: value for key, value in locals().items() if key != "self" and value is not None}
        self._read(given, Source())

    def _read(self, entries: Mapping[str, Any], source: Source) -> None:
        self._entries = {**entries, **{key: normal_table(key, entries.get(key, {}), source) for key in TABLES}}
        self._source = source
        if is_stratified(self._entries):
            self._entries, self._source = expanded(self._entries, source)
        self._structure = build_structure(self._entries, self._source)

    @property
    def name(self) -> str:
        return str(self._entries.get("name") or self._source.name or "model")

    @property
    def compartments(self) -> tuple[str, ...]:
        return tuple(self._structure.initial)

    @property
    def infected(self) -> tuple[str, ...]:
        return self._structure.infected

    @property
    def initial(self) -> dict[str, float]:
        return self._structure.start()

    @property
    def parameters(self) -> dict[str, Value]:
        values = self._structure.parameters
        return {name: value.as_entry() if isinstance(value, Schedule) else value for name, value in values.items()}

    def with_values(self, values: Mapping[str, Value]) -> "Model":
        """A copy with other values for some parameters or initial values. An indexed name stands for all its levels."""
        changed = {
            section: dict(self._entries[section])
            for section in ("initial", "parameters", "uncertainty", "undetermined")
        }
        addressed = [(entries_of(self, name), self._in_plain_names(value)) for name, value in values.items()]
        # A value for some levels overrides one for all, in whichever order they come.
        addressed.sort(key=lambda pair: -len(pair[0]))
        for section, name, value in ((*entry, value) for entries, value in addressed for entry in entries):
            changed[section][name] = value
            changed["uncertainty"].pop(name, None)
            changed["undetermined"] = {
                loose: [{key: own for key, own in fit.items() if key != name} for fit in fits]
                for loose, fits in changed["undetermined"].items()
                if loose != name
            }
        return model_from(self._entries | changed, self._source.without_lines()) if values else self

    def _in_plain_names(self, value: Value) -> Value:
        structure = self._structure
        if not isinstance(value, str) or not structure.strata.levels:
            return value
        return written_out(value, structure.strata, {*structure.initial, *structure.parameters, *structure.definitions})

    def __reduce__(self) -> tuple[Any, ...]:
        return model_from, (self._entries, self._source)

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {', '.join(self.compartments)}>"


def model_from(entries: Mapping[str, Any], source: Source) -> Model:
    model = Model.__new__(Model)
    model._read(entries, source)
    return model


def with_infected(model: Model, infected: Sequence[str] | None) -> Model:
    """The model with these compartments as its infected ones, if any are given."""
    if infected is None:
        return model
    return model_from(model._entries | {"infected": infected}, model._source.without_lines())


def with_uncertainty(
    model: Model, draws: Mapping[str, Any], undetermined: Mapping[str, Sequence[Mapping[str, float]]]
) -> Model:
    """`undetermined` gives, for each name that has no limit, the best fits at the ends of its range."""

    def rounded(value: float) -> float:
        return float(f"{value:.8g}")

    tables = {
        "uncertainty": {name: list(map(rounded, values)) for name, values in draws.items()},
        "undetermined": {
            name: [{key: rounded(value) for key, value in fit.items()} for fit in fits]
            for name, fits in undetermined.items()
        },
    }
    return model_from(model._entries | tables, model._source.without_lines())


def require_analysable(model: Model) -> None:
    if len(model.compartments) > limits.ANALYSED_COMPARTMENTS:
        raise InputError(
            _("The analysis takes at most {limit:count} compartments.", limit=limits.ANALYSED_COMPARTMENTS)
        )


def require_steerable(structure: Structure, varying: Collection[str]) -> None:
    for name in varying:
        if name in structure.initial:
            raise InputError(
                _("{name} is a compartment, and only a parameter can be given a course over time.", name=name)
            )
        if name in symbol_names(*structure.initial.values()):
            raise InputError(
                _(
                    "An initial value is made from {name}, so it cannot vary over time. Give that initial value a "
                    "number.",
                    name=name,
                )
            )


def entries_of(model: Model, name: str) -> list[tuple[str, str]]:
    """The section and the spelling of each value that a name stands for. An indexed name stands for several."""
    name = normal_name(name)
    strata = model._structure.strata
    for section in ("initial", "parameters"):
        if found := strata.addressed(name, model._entries[section]):
            return [(section, own) for own in found]
    known = [*model._entries["parameters"], *model._entries["initial"]]
    hint = suggestion(name, [*strata.families_among(known), *known])
    raise InputError(_("The model has no parameter or compartment {name:q}. {hint}", name=name, hint=hint))


def entry_of(model: Model, name: str) -> tuple[str, str]:
    first, *others = entries_of(model, name)
    if others:
        message = _(
            "{name} has a value at each level. Name one, such as {example}. To move them all together, multiply them "
            "by a new parameter in the model.",
            name=name,
            example=first[1],
        )
        raise InputError(message)
    return first


def checked_ranges(
    model: Model, flag: str, ranges: Mapping[str, Any], strict: bool = False
) -> dict[str, tuple[float, float]]:
    return {entry_of(model, name)[1]: require_range(f"{flag} {name}", ends, strict) for name, ends in ranges.items()}


def freed(model: Model, names: Sequence[str]) -> Structure:
    """The structure in which each of these names can take any constant value, though the model gives it otherwise."""
    tied = [name for name in names if name in model._entries["parameters"] and name not in model._structure.constants]
    return model.with_values(dict.fromkeys(tied, 1.0))._structure


def dropped_by_freeing(model: Model, names: Collection[str]) -> list[Notice]:
    """A warning for each of these names that the model gives a schedule or a formula."""
    structure = model._structure
    notices = []
    for name in names:
        is_tied = (
            symbol_names(structure.initial[name]) if name in structure.initial else name not in structure.constants
        )
        if name in structure.schedules:
            message = _(
                "The model's schedule for {name} was dropped, so this is not the model as written. To keep it, "
                "multiply {name} by a new parameter with the value 1, and give that one the range.",
                name=name,
            )
            notices.append(Notice("schedule_dropped", message))
        elif is_tied:
            message = _(
                "The model's formula for {name} was dropped, so this is not the model as written. To keep it, give "
                "the range to a parameter in that formula.",
                name=name,
            )
            notices.append(Notice("formula_dropped", message))
    return notices
