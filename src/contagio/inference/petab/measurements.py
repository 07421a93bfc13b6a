"""PEtab's observables and measurements, as streams."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from contagio.base.errors import InputError, suggestion
from contagio.base.messages import _
from contagio.inference.model_fit import Stream
from contagio.inference.petab.files import Files, Row, by_id, unsupported
from contagio.inference.petab.formulas import read_formula
from contagio.inference.petab.parameters import SCALES, TO_NATURAL
from contagio.model.expressions import TIME, Node, names, number, substitute, symbol
from contagio.model.operations import evaluate
from contagio.model.sbml.conditions import Copies

_FORMULA, _NOISE = "observableFormula", "noiseFormula"
_CONDITION, _BEFORE = "simulationConditionId", "preequilibrationConditionId"
# The columns of a measurement whose cells fill an observable's placeholders.
_FILLERS = ("observableParameters", "noiseParameters")


@dataclass(frozen=True)
class Observable:
    """`placeholders` has, for each of the measurements' two columns of fillers, the names that its parts stand for."""

    row: Row
    formula: Node
    noise: Node
    scale: str
    placeholders: Mapping[str, Sequence[str]]


class Measurement(NamedTuple):
    row: Row
    observable: str
    condition: str
    time: float
    value: float
    fillers: Mapping[str, float | str]


def read_observables(files: Files) -> dict[str, Observable]:
    optional = ("observableTransformation", "noiseDistribution")
    rows = files.rows("observable_files", ("observableId", _FORMULA, _NOISE), optional)
    return {id_: _observable(id_, row) for id_, row in by_id(rows, "observableId").items()}


def _observable(id_: str, row: Row) -> Observable:
    if (distribution := row.choice("noiseDistribution", ("normal", "laplace"))) != "normal":
        raise unsupported(f"noiseDistribution {distribution}", row.place("noiseDistribution"))
    formula, noise = read_formula(row, _FORMULA), read_formula(row, _NOISE)
    placeholders = {}
    for heading in _FILLERS:
        stem = heading.removesuffix("s")
        count = sum(bool(re.fullmatch(rf"{stem}[0-9]+_{id_}", name)) for name in names(formula, noise))
        placeholders[heading] = [f"{stem}{position}_{id_}" for position in range(1, count + 1)]
    return Observable(row, formula, noise, row.choice("observableTransformation", SCALES), placeholders)


def read_measurements(
    files: Files, observables: Mapping[str, Observable], conditions: Collection[str], parameters: Collection[str]
) -> list[Measurement]:
    """A row with no measurement is a gap."""
    rows = files.rows("measurement_files", ("observableId", _CONDITION, "measurement", "time"), (_BEFORE, *_FILLERS))
    found = [_measurement(row, observables, conditions, parameters) for row in rows if row.text("measurement")]
    if not found:
        raise InputError(_("The column {heading:q} has no numbers to fit.", heading="measurement"))
    return found


def _measurement(
    row: Row, observables: Mapping[str, Observable], conditions: Collection[str], parameters: Collection[str]
) -> Measurement:
    if row.text(_BEFORE):
        raise unsupported(_("preequilibration"), row.place(_BEFORE))
    if row.text("time").lower() == "inf":
        raise unsupported(_("a measurement at steady state (time inf)"), row.place("time"))
    id_ = row.id("observableId", observables)
    time = row.number("time")
    value = row.number("measurement")
    if time < 0:
        raise unsupported(_("a time before 0"), row.place("time"))
    if value <= 0 and observables[id_].scale != "lin":
        message = _("On a log scale a measurement must be above zero. Correct it, or change observableTransformation.")
        raise InputError(message, row.place("measurement"))
    fillers: dict[str, float | str] = {}
    for heading, placeholders in observables[id_].placeholders.items():
        parts = row.parts(heading)
        if len(parts) != len(placeholders):
            message = _(
                "{heading} needs a value for each placeholder in the formulas of {name}, with ; between them. "
                "Placeholders: {wanted}. Values: {given}.",
                heading=heading,
                name=id_,
                wanted=len(placeholders),
                given=len(parts),
            )
            raise InputError(message, row.place(heading))
        fillers |= {name: row.value(heading, part, parameters) for name, part in zip(placeholders, parts, strict=True)}
    return Measurement(row, id_, row.id(_CONDITION, conditions), time, value, fillers)


def in_series(measurements: Sequence[Measurement]) -> dict[str, list[Measurement]]:
    """Rows that share their observable, their condition and the parameters that fill their placeholders, by time.

    A series is named for its observable, and for as much of the rest as tells it from the others.
    """
    groups: dict[tuple[str, str, tuple[str | None, ...]], list[Measurement]] = {}
    for each in sorted(measurements, key=lambda each: each.time):
        ids = tuple(value if isinstance(value, str) else None for value in each.fillers.values())
        groups.setdefault((each.observable, each.condition, ids), []).append(each)
    has_conditions = len({each.condition for each in measurements}) > 1
    alike = Counter(key[:2] for key in groups)
    series = {}
    for (observable, condition, ids), members in groups.items():
        marks = [condition] if has_conditions else []
        marks += [id_ or "-" for id_ in ids] if alike[observable, condition] > 1 else []
        series[f"{observable} ({', '.join(marks)})" if marks else observable] = members
    return series


def stream_of(label: str, members: Sequence[Measurement], observable: Observable, copies: Copies) -> Stream:
    first = members[0]
    meanings = {}
    by_row = {}
    for name, filler in first.fillers.items():
        if isinstance(filler, str):
            meanings[name] = symbol(copies.names[filler])
        elif all(each.fillers[name] == filler for each in members):
            meanings[name] = number(filler)
        else:
            # No name of the model's has a space, so this cannot clash.
            meanings[name] = symbol(f"row {name}")
            by_row[f"row {name}"] = np.array([each.fillers[name] for each in members])

    def in_the_model(formula: Node, heading: str) -> Node:
        known = copies.meanings[first.condition]
        for id_ in (id_ for id_ in names(formula) if id_ not in meanings):
            if id_ not in known and id_ != "time":
                message = _("The name {name:q} is not defined. {hint}", name=id_, hint=suggestion(id_, known))
                raise InputError(message, observable.row.place(heading))
            meanings[id_] = copies.formula(first.condition, id_) if id_ in known else TIME
        return substitute([formula], meanings)[0]

    expected = in_the_model(observable.formula, _FORMULA)
    meanings.setdefault(first.observable, expected)
    deviation = in_the_model(observable.noise, _NOISE) * TO_NATURAL.get(observable.scale, 1.0)
    return Stream(
        label,
        expected,
        np.array([each.time for each in members]),
        np.array([each.value for each in members]),
        deviation=deviation if names(deviation) else _fixed(deviation, first),
        is_lognormal=observable.scale != "lin",
        by_row=by_row,
    )


def _fixed(deviation: Node, measurement: Measurement) -> Node:
    size = float(evaluate([deviation], {})[0])
    if not 0 < size < np.inf:
        raise no_deviation(measurement)
    return number(size)


def no_deviation(measurement: Measurement) -> InputError:
    message = _("noiseFormula gives this measurement no standard deviation above zero. Correct it, or remove the row.")
    return InputError(message, measurement.row.place("noiseParameters"))
