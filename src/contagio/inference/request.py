"""`fit`: a model's parameters from observed series."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Floats
from contagio.base.checks import one_of, require_number, require_whole
from contagio.base.errors import InputError, Notice
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.base.values import Estimate
from contagio.engine.parallel import Workers
from contagio.engine.steering import Range
from contagio.inference import resampling
from contagio.inference.cautions import cautions
from contagio.inference.identifiability import tangles
from contagio.inference.intervals import intervals
from contagio.inference.model_fit import Setting, Stream
from contagio.inference.observations import FAMILIES
from contagio.inference.optima import good_optima
from contagio.inference.result import FittedParameter, FittedSeries, ModelFit, Optimum
from contagio.model.loading import ModelLike, load_model
from contagio.model.model import Value, checked_ranges, dropped_by_freeing, freed, with_uncertainty
from contagio.model.structure import Structure
from contagio.report.result import reproducible
from contagio.tables.reading import TableLike
from contagio.tables.timed import Timed, read_timed

_UNEVEN = 1.15


@reproducible
def fit(
    model: ModelLike,
    data: TableLike,
    *,
    estimate: Mapping[str, Range],
    time: str | None = None,
    observe: Mapping[str, str] | None = None,
    count: Mapping[str, str] | None = None,
    family: str = "poisson",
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
    """
    model, pool = load_model(model).with_values(values or {}), Workers(workers, scheduler)
    ranges, observe, count = checked_ranges(model, "--estimate", estimate, strict=True), observe or {}, count or {}
    one_of("--family", family, FAMILIES)
    bootstrap, seed = require_whole("--bootstrap", bootstrap, 0, limits.BOOTSTRAPS), require_whole("--seed", seed, 0)
    if not ranges or not (observe or count) or observe.keys() & count.keys():
        raise InputError(
            _("Give at least one --estimate, and say once what each column holds with --observe or --count.")
        )
    structure = freed(model, list(ranges))
    table = read_timed(data, time, [*observe, *count], start, sheet, decimal, model._entries.get("time_unit"))
    since, notices = _periods_by_replicate(table, period) if count else (None, [])
    streams = [
        _stream(structure, table, column, text, since if column in count else None, family)
        for column, text in {**observe, **count}.items()
    ]
    setting = Setting(structure, ranges, tuple(streams), family)

    announce(_("Fitting the model"))
    found = intervals(setting, good_optima(setting, seed), pool)
    best, tangled = found.best, tangles(setting, found.best)
    loose = {name for tangle in tangled for name in tangle.parameters}
    point = _values(setting, best.unknowns)
    parameters = {
        name: FittedParameter(point[name], None, None, False)
        if name in loose
        else FittedParameter(point[name], *ends, None not in ends and name not in found.disputed)
        for name, ends in found.limits.items()
    }
    undetermined = {
        name: [_values(setting, unknowns) for unknowns in (*fits, *(found.at_zero[name] if name in loose else ()))]
        for name, fits in found.at_range_ends.items()
        if name in loose or None in found.limits[name]
    }
    announce(_("Refitting to simulated data"))
    draws = resampling.bootstrap(setting, [best, *found.rivals], bootstrap, bool(tangled), seed, pool)
    drawn = setting.values(draws) if draws.size else {}
    for name in (name for name, cells in drawn.items() if _have_collapsed(cells, parameters[name])):
        undetermined.setdefault(name, []).extend(point | {name: end} for end in found.limits[name] if end is not None)
    low, high = resampling.prediction_band(setting, best, draws, seed)
    residuals = best.problem.observations.residuals(best.means, best.dispersions)[0]
    owners, likelihood = best.problem.observations.streams, float(best.log_likelihoods.sum())
    result = ModelFit(
        model=with_uncertainty(model.with_values(point), drawn, undetermined),
        family=family,
        parameters=parameters,
        log_likelihood=likelihood,
        aic=2 * (len(ranges) + len(streams) * (family != "poisson") - likelihood),
        dispersion={}
        if family == "poisson"
        else {s.column: float(d) for s, d in zip(streams, best.dispersions, strict=True)},
        bootstrap={name: _percentiles(cells, parameters[name]) for name, cells in drawn.items()} or None,
        undetermined=tuple(tangled),
        other_optima=tuple(Optimum(_values(setting, fit.unknowns), -fit.objective) for fit in found.rivals),
        series={
            s.column: FittedSeries(
                s.times, s.values, *(cells[owners == index] for cells in (best.means, low, high, -residuals))
            )
            for index, s in enumerate(streams)
        },
        _inputs=(*model._source.inputs, *table.paths),
    )
    doubts = cautions(result, setting, found, bootstrap - draws.shape[1])
    return replace(result, warnings=(*dropped_by_freeing(model, ranges), *doubts, *notices, *table.notices))


def _values(setting: Setting, unknowns: Floats) -> dict[str, float]:
    return {name: float(value) for name, value in setting.values(unknowns).items()}


def _periods_by_replicate(table: Timed, period: float | None) -> tuple[Floats, list[Notice]]:
    since, notices = np.empty(len(table.times)), {}
    for replicate in np.unique(table.replicates):
        rows = table.replicates == replicate
        since[rows], own = _periods(table.times[rows], period)
        notices.update({notice.code: notice for notice in own})
    return since, list(notices.values())


def _periods(rows: Floats, period: float | None) -> tuple[Floats, list[Notice]]:
    """When each row's period begins: by default at the row before, and for the first row as long before it as the
    next."""
    times, position = np.unique(rows, return_inverse=True)
    gaps = np.diff(times) if len(times) > 1 else times
    if period is not None:
        since, notices = np.round(times - require_number("--period", period, 1e-12), 10), []
    else:
        since = np.append(0.0 if 0 < times[0] <= _UNEVEN * gaps.max() else round(times[0] - gaps[0], 10), times[:-1])
        message = _(
            "The rows are unevenly spaced, and each count was taken to cover the time since the row before. If a row "
            "is simply missing, give --period."
        )
        notices = [Notice("uneven_periods", message)] if gaps.max() > _UNEVEN * gaps.min() else []
    is_cut_short = since[0] == 0 and times[0] * _UNEVEN < gaps.min()
    if (since[0] > 0 or is_cut_short) and period is None:
        notices.append(
            Notice(
                "first_period",
                _("The first count was taken to cover the time from {start} to {end}.", start=since[0], end=times[0]),
            )
        )
    if since[0] < 0 or times[0] == 0:
        notices.append(
            Notice(
                "count_before_start",
                _("A count whose period begins before time 0 was left out. Move time 0 with --start to use it."),
            )
        )
    return since[position], notices


def _stream(structure: Structure, table: Timed, column: str, text: str, since: Floats | None, family: str) -> Stream:
    cells = table.columns[column]
    for row in np.flatnonzero(cells < 0).tolist() if family != "normal" else ():
        raise InputError(
            _("A count cannot be negative. Correct it, or use --family normal."),
            table.table.place(row, table.table.found[column][0]),
        )
    kept = np.isfinite(cells) & (True if since is None else (since >= 0) & (since < table.times))
    if not kept.any():
        raise InputError(_("The column {heading:q} has no numbers to fit.", heading=column))
    return Stream(
        column, structure.expression(text), table.times[kept], cells[kept], None if since is None else since[kept]
    )


def _percentiles(draws: Floats, profiled: FittedParameter) -> Estimate:
    """A limit that the profile could not find would here be only the end of the range."""
    middle, low, high = np.quantile(draws, [0.5, 0.025, 0.975]).tolist()
    if _have_collapsed(draws, profiled):
        return Estimate(middle)
    return Estimate(middle, None if profiled.low is None else low, None if profiled.high is None else high)


def _have_collapsed(draws: Floats, profiled: FittedParameter) -> bool:
    """Data simulated from a rate of zero are all alike, so refitting them shows none of the real doubt."""
    if profiled.high is None or profiled.value is None or len(draws) < 2:
        return False
    return bool(np.ptp(draws) < 1e-4 * (profiled.high - profiled.value))
