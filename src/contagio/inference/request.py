"""`fit`: a model's parameters from observed series."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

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
from contagio.inference.fitter import Fit
from contagio.inference.identifiability import tangles
from contagio.inference.intervals import Intervals, intervals
from contagio.inference.model_fit import FAMILIES, Setting, Stream
from contagio.inference.optima import good_optima
from contagio.inference.result import FittedParameter, FittedSeries, ModelFit, Optimum
from contagio.model.loading import ModelLike, load_model
from contagio.model.model import Model, Value, checked_ranges, dropped_by_freeing, freed, with_uncertainty
from contagio.model.structure import Structure
from contagio.report.result import reproducible
from contagio.tables.reading import TableLike
from contagio.tables.timed import Timed, read_timed

_UNEVEN = 1.15
_DRAWS_IN_THE_MODEL = 1_000
# Warnings on the likelihood's own limits, which say nothing of a posterior.
_ON_THE_LIKELIHOOD = ("not_identifiable", "at_bound")


class _Spread(NamedTuple):
    """What a bootstrap or a posterior adds to the best fit. `point` and `drawn` go into the fitted model."""

    point: Floats
    drawn: dict[str, Floats]
    undetermined: dict[str, list[dict[str, float]]]
    band: tuple[Floats, Floats]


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
    """
    model, pool = load_model(model).with_values(values or {}), Workers(workers, scheduler)
    ranges, observe, count = checked_ranges(model, "--estimate", estimate, strict=True), observe or {}, count or {}
    one_of("--family", family, FAMILIES)
    bootstrap, seed = require_whole("--bootstrap", bootstrap, 0, limits.BOOTSTRAPS), require_whole("--seed", seed, 0)
    if not ranges or not (observe or count) or observe.keys() & count.keys():
        raise InputError(
            _("Give at least one --estimate, and say once what each column holds with --observe or --count.")
        )
    if priors and not posterior:
        raise InputError(_("Priors are used only for a posterior. Add --posterior."))
    if posterior:
        from contagio.inference.posterior.priors import read_priors
        from contagio.inference.posterior.summary import posterior_of

        beliefs = read_priors(model, priors or {}, ranges)
    deviations = _known_deviations(sd or {}, [*observe, *count], family)
    structure = freed(model, list(ranges))
    table = read_timed(data, time, [*observe, *count], start, sheet, decimal, model._entries.get("time_unit"))
    since, notices = _periods_by_replicate(table, period) if count else (None, [])
    streams = [
        replace(
            _stream(structure, table, column, text, since if column in count else None, family),
            deviation=deviations.get(column, np.nan),
        )
        for column, text in {**observe, **count}.items()
    ]
    setting = Setting(structure, ranges, tuple(streams), family)

    announce(_("Fitting the model"))
    optima = good_optima(setting, seed)
    found = intervals(setting, optima, pool)
    result = _by_likelihood(model, setting, found)
    if posterior:
        announce(_("Drawing from the posterior"))
        sampled = posterior_of(setting, beliefs, [found.best, *optima], seed, pool)
        draws = setting.values(sampled.unknowns)
        spread = _Spread(
            sampled.most_probable,
            {name: own[:_DRAWS_IN_THE_MODEL] for name, own in draws.items()},
            {name: [_values(setting, end) for end in ends] for name, ends in sampled.at_range_ends.items()},
            resampling.predictive_band(setting, sampled.unknowns, sampled.dispersions, seed),
        )
        result, lost = replace(result, posterior=sampled.parameters, _priors=beliefs, _draws=draws), 0
    else:
        announce(_("Refitting to simulated data"))
        refits = resampling.bootstrap(
            setting, [found.best, *found.rivals], bootstrap, bool(result.undetermined), seed, pool
        )
        spread, lost = _bootstrapped(result, setting, found, refits, seed), bootstrap - refits.shape[1]
        limits_by_refits = {name: _percentiles(own, result.parameters[name]) for name, own in spread.drawn.items()}
        result = replace(result, bootstrap=limits_by_refits or None)
    result = replace(
        result,
        model=with_uncertainty(model.with_values(_values(setting, spread.point)), spread.drawn, spread.undetermined),
        series=_series(setting, replace(found.best, unknowns=spread.point), spread.band),
        _inputs=(*model._source.inputs, *table.paths),
    )
    doubts = list(cautions(result, setting, found, lost))
    if posterior:
        doubts = [
            *sampled.notices(),
            *(replace(n, lesser="note") if n.code in _ON_THE_LIKELIHOOD else n for n in doubts),
        ]
    return replace(result, warnings=(*dropped_by_freeing(model, ranges), *doubts, *notices, *table.notices))


def _known_deviations(given: Mapping[str, float], columns: Sequence[str], family: str) -> dict[str, float]:
    if given and family not in ("normal", "lognormal"):
        raise InputError(_("A count has the scatter of its family. For --sd, use --family normal or lognormal."))
    return {one_of("--sd", column, columns): require_number("--sd", size, 1e-150) for column, size in given.items()}


def _by_likelihood(model: Model, setting: Setting, found: Intervals) -> ModelFit:
    """The result so far, with no draws or series."""
    best, tangled = found.best, tangles(setting, found.best)
    loose = {name for tangle in tangled for name in tangle.parameters}
    point, likelihood = _values(setting, best.unknowns), setting.log_likelihood(best)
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
        dispersion={} if setting.family == "poisson" else dispersions,
        bootstrap=None,
        undetermined=tuple(tangled),
        other_optima=tuple(
            Optimum(_values(setting, fit.unknowns), setting.log_likelihood(fit)) for fit in found.rivals
        ),
        series={},
    )


def _bootstrapped(result: ModelFit, setting: Setting, found: Intervals, refits: Floats, seed: int) -> _Spread:
    loose = {name for tangle in result.undetermined for name in tangle.parameters}
    undetermined = {
        name: [_values(setting, unknowns) for unknowns in (*fits, *(found.at_zero[name] if name in loose else ()))]
        for name, fits in found.at_range_ends.items()
        if name in loose or None in found.limits[name]
    }
    point, drawn = _values(setting, found.best.unknowns), setting.values(refits) if refits.size else {}
    for name in (name for name, cells in drawn.items() if _have_collapsed(cells, result.parameters[name])):
        undetermined.setdefault(name, []).extend(point | {name: end} for end in found.limits[name] if end is not None)
    return _Spread(
        found.best.unknowns, drawn, undetermined, resampling.prediction_band(setting, found.best, refits, seed)
    )


def _series(setting: Setting, fit: Fit, band: tuple[Floats, Floats]) -> dict[str, FittedSeries]:
    observations = fit.problem.observations
    parts = [*map(setting.as_observed, (fit.means, *band)), -observations.residuals(fit.means, fit.dispersions)[0]]
    return {
        stream.column: FittedSeries(stream.times, stream.values, *(own[observations.streams == index] for own in parts))
        for index, stream in enumerate(setting.streams)
    }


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
    for row in np.flatnonzero(cells <= 0).tolist() if family == "lognormal" else ():
        raise InputError(
            _("Log-normal errors need values above zero. Correct it, or use another family."),
            table.table.place(row, table.table.found[column][0]),
        )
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
