"""`fit`: a model's parameters from observed series."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from contagio.base import limits
from contagio.base.checks import one_of, require_whole
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.engine.parallel import Workers
from contagio.engine.steering import Range
from contagio.inference.identifiability import tangles
from contagio.inference.intervals import Intervals, intervals
from contagio.inference.model_fit import FAMILIES, Setting
from contagio.inference.optima import good_optima
from contagio.inference.result import FittedParameter, ModelFit, Optimum
from contagio.inference.series import known_deviations, streams_of
from contagio.inference.spread import with_bootstrap, with_posterior
from contagio.inference.steps import stepwise, with_other_steps
from contagio.inference.task import Task
from contagio.model.loading import ModelLike, load_model
from contagio.model.model import Model, Value, checked_ranges, dropped_by_freeing, freed
from contagio.report.result import reproducible
from contagio.tables.reading import TableLike
from contagio.tables.timed import read_timed

_PETAB_SUFFIXES = (".yaml", ".yml")


@reproducible
def fit(
    model: ModelLike,
    data: TableLike | None = None,
    *,
    estimate: Mapping[str, Range] | None = None,
    time: str | None = None,
    observe: Mapping[str, str] | None = None,
    count: Mapping[str, str] | None = None,
    family: str = "poisson",
    sd: Mapping[str, float] | None = None,
    posterior: bool = False,
    priors: Mapping[str, Sequence[Any]] | None = None,
    values: Mapping[str, Value] | None = None,
    bootstrap: int = 200,
    period: float | None = None,
    start: float | str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
) -> ModelFit:
    """Estimate parameters and initial values, each within its range, by maximum likelihood.

    `observe` maps a column to the expression that it measures, and `count` to the flow that it sums over each period.
    `sd` gives a column's known standard deviation. With `posterior`, draws from the posterior take the bootstrap's
    place, and `priors` maps a name to a family and its two numbers, as in `("normal", 0.5, 0.1)`.
    The YAML file of a PEtab problem can be the `model`, and then gives the data, the unknowns and the errors too.
    """
    pool = Workers(workers, scheduler)
    seed = require_whole("--seed", seed, 0)
    bootstrap = require_whole("--bootstrap", bootstrap, 0, limits.BOOTSTRAPS)
    series = {"estimate": estimate, "observe": observe, "count": count, "sd": sd, "period": period}
    reading = {"time": time, "start": start, "sheet": sheet, "decimal": decimal}
    if not isinstance(model, Model) and Path(model).suffix.lower() in _PETAB_SUFFIXES:
        is_set = {"family": None if family == "poisson" else family, "set": values}
        task = _from_petab(Path(model), data, series | reading | is_set)
    else:
        task = _from_table(load_model(model).with_values(values or {}), data, family, reading, **series)  # type: ignore[arg-type]
    setting = task.setting
    beliefs = None
    if posterior or any(not prior.is_flat for prior in task.priors.values()):
        from contagio.inference.posterior.priors import read_priors

        beliefs = read_priors(task.model, priors or {}, setting.ranges, task.priors)
    elif priors:
        raise InputError(_("Priors are used only for a posterior. Add --posterior."))

    announce(_("Fitting the model"))
    optima = with_other_steps(setting, good_optima(setting, seed))
    found = intervals(setting, optima, pool)
    result = _by_likelihood(task.model, setting, found)
    if beliefs:
        result = with_posterior(result, setting, found, optima=optima, priors=beliefs, seed=seed, pool=pool)
    else:
        result = with_bootstrap(result, setting, found, bootstrap if setting.ranges else 0, seed, pool)
    return replace(
        result,
        nominal_log_likelihood=task.nominal_log_likelihood,
        warnings=(*result.warnings, *task.notices),
        _inputs=task.inputs,
    )


def _from_petab(path: Path, data: TableLike | None, options: Mapping[str, Any]) -> Task:
    given = [f"--{name}" for name, value in options.items() if value not in (None, {})]
    if data is not None or given:
        message = _(
            "A PEtab problem has its own data, unknowns and errors. Change its tables, and leave out {names}.",
            names=given or ["DATA"],
        )
        raise InputError(message)
    from contagio.inference.petab.problem import read_problem

    return read_problem(path)


def _from_table(
    model: Model,
    data: TableLike | None,
    family: str,
    reading: Mapping[str, Any],
    *,
    estimate: Mapping[str, Range] | None,
    observe: Mapping[str, str] | None,
    count: Mapping[str, str] | None,
    sd: Mapping[str, float] | None,
    period: float | None,
) -> Task:
    if data is None:
        raise InputError(_("Give a table of data after the model, or a PEtab problem's YAML file alone."))
    ranges = checked_ranges(model, "--estimate", estimate or {}, strict=True)
    observe = observe or {}
    count = count or {}
    one_of("--family", family, FAMILIES)
    if not ranges or not (observe or count) or observe.keys() & count.keys():
        raise InputError(
            _("Give at least one --estimate, and say once what each column holds with --observe or --count.")
        )
    deviations = known_deviations(sd or {}, [*observe, *count], family)
    structure = freed(model, list(ranges))
    table = read_timed(data, wanted=[*observe, *count], unit=model._entries.get("time_unit"), **reading)
    streams, on_periods = streams_of(
        table, structure, observe=observe, count=count, period=period, family=family, deviations=deviations
    )
    return Task(
        model,
        Setting(structure, ranges, streams, family),
        inputs=(*model._source.inputs, *table.paths),
        notices=(*dropped_by_freeing(model, ranges), *on_periods, *table.notices),
    )


def _by_likelihood(model: Model, setting: Setting, found: Intervals) -> ModelFit:
    """The result so far, with no draws or series."""
    best = found.best
    in_steps = set(stepwise(setting, best))
    tangled = [tangle for tangle in tangles(setting, best) if in_steps.isdisjoint(tangle.parameters)]
    loose = {name for tangle in tangled for name in tangle.parameters}
    point = setting.point(best.unknowns)
    likelihood = setting.log_likelihood(best)
    dispersions = {stream.column: float(own) for stream, own in zip(setting.streams, best.dispersions, strict=True)}
    return ModelFit(
        model=model,
        family=setting.family,
        parameters={
            name: FittedParameter(point[name], None, None, False)
            if name in loose
            else FittedParameter(point[name], *ends, None not in ends and name not in found.disputed)
            for name, ends in found.limits.items()
        },
        log_likelihood=likelihood,
        aic=2 * (len(point) + int(best.problem.observations.estimated.sum()) - likelihood),
        dispersion={} if setting.family == "poisson" or setting.models_deviations else dispersions,
        bootstrap=None,
        undetermined=tuple(tangled),
        other_optima=tuple(Optimum(setting.point(fit.unknowns), setting.log_likelihood(fit)) for fit in found.rivals),
        series={},
    )
