"""`fit`: a model's parameters from observed series."""

from collections.abc import Iterator, Mapping, Sequence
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
from contagio.inference.fitter import Fit
from contagio.inference.identifiability import tangles
from contagio.inference.model_fit import Setting, Stream
from contagio.inference.observations import FAMILIES
from contagio.inference.result import FittedParameter, FittedSeries, ModelFit
from contagio.model.loading import ModelLike, load_model
from contagio.model.model import Value, checked_ranges, freed, with_uncertainty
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
    since, notices = _periods(table.times, period) if count else (None, [])
    streams = [
        _stream(structure, table, column, text, since if column in count else None, family)
        for column, text in {**observe, **count}.items()
    ]
    setting = Setting(structure, ranges, tuple(streams), family)

    announce(_("Fitting the model"))
    best, found = resampling.with_profiles(setting, setting.fit(seed), pool)
    tangled = tangles(setting, best)
    loose = {name for tangle in tangled for name in tangle.parameters}
    point = {name: float(value) for name, value in setting.values(best.unknowns).items()}
    parameters = {
        name: FittedParameter(point[name], None, None, False)
        if name in loose
        else FittedParameter(point[name], *ends, None not in ends)
        for name, ends in found.items()
    }
    announce(_("Refitting to simulated data"))
    draws = resampling.bootstrap(setting, best, bootstrap, bool(tangled), seed, pool)
    drawn = setting.values(draws) if draws.size else {}
    low, high = resampling.prediction_band(setting, best, draws, seed)
    residuals = best.problem.observations.residuals(best.means, best.dispersions)[0]
    owners, likelihood = best.problem.observations.streams, float(best.log_likelihoods.sum())
    result = ModelFit(
        model=with_uncertainty(model.with_values(point), drawn),
        family=family,
        parameters=parameters,
        log_likelihood=likelihood,
        aic=2 * (len(ranges) + len(streams) * (family != "poisson") - likelihood),
        dispersion={}
        if family == "poisson"
        else {s.column: float(d) for s, d in zip(streams, best.dispersions, strict=True)},
        bootstrap={name: _percentiles(cells, parameters[name]) for name, cells in drawn.items()} or None,
        undetermined=tuple(tangled),
        series={
            s.column: FittedSeries(
                s.times, s.values, *(cells[owners == index] for cells in (best.means, low, high, -residuals))
            )
            for index, s in enumerate(streams)
        },
        _inputs=(*model._source.inputs, *table.paths),
    )
    return replace(
        result, warnings=(*_cautions(result, setting, best, bootstrap - draws.shape[1]), *notices, *table.notices)
    )


def _periods(times: Floats, period: float | None) -> tuple[Floats, list[Notice]]:
    """When each row's period begins: by default at the row before, and for the first row as long before it as the
    next."""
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
    if since[0] > 0 and period is None:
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
    return since, notices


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
    return Estimate(middle, None if profiled.low is None else low, None if profiled.high is None else high)


def _cautions(result: ModelFit, setting: Setting, best: Fit, lost: int) -> Iterator[Notice]:
    if not best.converged:
        yield Notice("not_converged", _("The fit stopped before it settled, so the figures may be off."))
    for tangle in result.undetermined:
        fixed = _("They determine only {formulas}.", formulas=tangle.determined) if tangle.determined else ""
        yield Notice(
            "not_identifiable",
            _(
                "The data cannot determine {names}: other values fit just as well. {fixed}",
                names=tangle.parameters,
                fixed=fixed,
            ),
        )
    tangled = {name for tangle in result.undetermined for name in tangle.parameters}
    if unbounded := [
        name for name, found in result.parameters.items() if not found.identifiable and name not in tangled
    ]:
        yield Notice(
            "not_identifiable",
            _("Within the ranges given, the data do not limit {names} on both sides.", names=unbounded),
        )
    if pinned := [
        name
        for name, flag in zip(setting.ranges, setting.at_artificial_bound(best.unknowns), strict=True)
        if flag and name not in tangled
    ]:
        yield Notice("at_bound", _("The best fit is at the end of the range of {names}. Widen it.", names=pinned))
    if lost:
        yield Notice("failed_runs", _("Refits that failed, and are not in the bootstrap: {count}.", count=lost))
    yield from _misfits(result.series, setting.family, len(setting.ranges))


def _misfits(series: Mapping[str, FittedSeries], family: str, unknowns: int) -> Iterator[Notice]:
    from scipy.special import chdtrc

    every: Sequence[FittedSeries] = list(series.values())
    if family != "normal" and (
        fractional := [column for column, one in series.items() if (one.observed % 1).any() and one.observed.max() < 20]
    ):
        yield Notice(
            "not_counts",
            _(
                "{columns:q} does not hold counts, so the intervals mean little. Use --family normal.",
                columns=fractional,
            ),
        )
    spare = sum(len(one.time) for one in every) - unknowns
    deviance = sum(float(one.residuals @ one.residuals) for one in every)
    if family == "poisson" and spare > 0 and chdtrc(spare, deviance) < 0.005:
        message = _(
            "The data scatter {ratio:.2g} times as much as Poisson counts would, so the intervals are too narrow. "
            "Try --family negbin, or a better model.",
            ratio=deviance / spare,
        )
        yield Notice("overdispersed", message)
    for column, one in series.items():
        r = one.residuals
        if len(r) >= 10 and r @ r > 0.05 * len(r) and r[1:] @ r[:-1] / (r @ r) > 3 / np.sqrt(len(r)):
            yield Notice(
                "patterned_residuals",
                _(
                    "The model misses {column:q} in long runs, so its structure is probably wrong and the intervals "
                    "too narrow.",
                    column=column,
                ),
            )
