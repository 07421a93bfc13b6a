"""A PEtab problem, as the task of an ordinary fit."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from contagio.base.errors import ComputationError, InputError, suggestion
from contagio.base.messages import _
from contagio.inference.model_fit import LEAST_MEAN, Setting
from contagio.inference.petab.files import Files, Row, by_id
from contagio.inference.petab.measurements import (
    Measurement,
    in_series,
    no_deviation,
    read_measurements,
    read_observables,
    stream_of,
)
from contagio.inference.petab.parameters import Parameter, read_parameters
from contagio.inference.task import Task
from contagio.model.expressions import TIME, ZERO, apply, names, number
from contagio.model.sbml.conditions import Condition, Copies, SbmlModel
from contagio.model.structure import Structure

_LABELS = ("conditionId", "conditionName")
# A row that has no likelihood at any of this many points in the ranges is taken to have none anywhere.
_TRIED = 64


def read_problem(path: Path) -> Task:
    files = Files(path)
    sbml = SbmlModel(files.model())
    parameters = read_parameters(files)
    observables = read_observables(files)
    _check_parameters(parameters, sbml)
    in_formulas = {name for each in observables.values() for name in names(each.formula, each.noise)}
    settable = (sbml.quantities | (in_formulas - sbml.ids - {"time"})) - parameters.keys()
    conditions = {
        id_: _condition(row, settable, parameters.keys() | sbml.parameters)
        for id_, row in by_id(files.rows("condition_files", _LABELS[:1], _LABELS[1:]), _LABELS[0]).items()
    }
    series = in_series(read_measurements(files, observables, conditions, parameters))
    measured = {members[0].condition for members in series.values()}
    copies = sbml.under(
        {id_: condition for id_, condition in conditions.items() if id_ in measured},
        shared={id_: each.start for id_, each in parameters.items()},
    )
    streams = tuple(stream_of(label, own, observables[own[0].observable], copies) for label, own in series.items())
    priors = {copies.names[id_]: each.prior for id_, each in parameters.items() if each.prior}
    ranges = {name: (prior.low, prior.high) for name, prior in priors.items()}
    families = {"lognormal" if stream.is_lognormal else "normal" for stream in streams}
    measurements = [each for members in series.values() for each in members]
    structure = _stopping_when_measured(copies, measurements)
    setting = Setting(structure, ranges, streams, families.pop() if len(families) == 1 else "mixed")
    _check_rows(setting, measurements)
    is_nominal = all(each.nominal is not None for each in parameters.values())
    return Task(
        copies.model,
        setting,
        inputs=tuple(files.inputs),
        priors=priors,
        nominal_log_likelihood=_own_log_likelihood(setting) if is_nominal else None,
    )


def _check_parameters(parameters: Mapping[str, Parameter], sbml: SbmlModel) -> None:
    for id_ in (id_ for id_ in parameters if id_ in sbml.ids - sbml.parameters):
        message = _(
            "In the SBML model {name} is not a plain parameter. For its initial value, give it a column in the "
            "condition table, and a new parameter there.",
            name=id_,
        )
        raise InputError(message, parameters[id_].row.place("parameterId"))


def _condition(row: Row, settable: Collection[str], parameters: Collection[str]) -> Condition:
    """An empty cell leaves the model's own value."""
    headings = [heading for heading in row.columns if heading not in _LABELS]
    for heading in (heading for heading in headings if heading not in settable):
        message = _(
            "A condition cannot set {name:q}: it is not in the model, has a rule there, or is in the parameter table. "
            "{hint}",
            name=heading,
            hint=suggestion(heading, sorted(settable)),
        )
        raise InputError(message, row.place(heading))
    return {heading: row.value(heading, row.text(heading), parameters) for heading in headings if row.text(heading)}


def _stopping_when_measured(copies: Copies, measurements: Sequence[Measurement]) -> Structure:
    """Each copy stands still after its last measurement, so that what would befall it later cannot spoil the fit."""
    ends = {each.condition: each.time for each in sorted(measurements, key=lambda each: each.time)}
    rates = dict(copies.model._structure.derivatives)
    for condition in (condition for condition, end in ends.items() if end < max(ends.values())):
        is_running = apply("lt", TIME, number(ends[condition]))
        rates |= {name: apply("if", is_running, rates[name], ZERO) for name in copies.compartments[condition]}
    return replace(copies.model._structure, derivatives=rates)


def _check_rows(setting: Setting, measurements: Sequence[Measurement]) -> None:
    """Names a row that no values could fit, such as one whose deviation is a share of a mean that starts at zero."""
    problem = setting.problem
    points = np.random.default_rng(0).uniform(problem.lower, problem.upper, (_TRIED, len(problem.lower))).T
    values = setting.values(points)
    solved = problem.solve(values, _TRIED)
    if not (was_solved := np.isfinite(solved).all(axis=(0, 1))).any():
        return
    with np.errstate(all="ignore"):
        means = problem.means(solved, values)[:, was_solved]
    is_usable = np.isfinite(means) & (means != np.log(LEAST_MEAN))
    for index in np.flatnonzero(~is_usable.any(axis=1)).tolist():
        if index >= len(measurements):
            raise no_deviation(measurements[index - len(measurements)])
        message = _(
            "observableFormula has no finite value for this measurement, or on a log scale none above zero. Correct "
            "it, or remove the row."
        )
        raise InputError(message, measurements[index].row.place("measurement"))


def _own_log_likelihood(setting: Setting) -> float | None:
    """At the model's own values, which may lie outside the ranges."""
    fixed = Setting(setting.structure, {}, setting.streams, setting.family)
    try:
        with np.errstate(all="ignore"):
            found = fixed.log_likelihood(fixed.fit_at(np.empty(0), fixed.problem.observations.first_dispersions()))
    except ComputationError:
        return None
    return found if np.isfinite(found) else None
