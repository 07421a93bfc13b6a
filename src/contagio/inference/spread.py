"""How far a fit's values could be off: by a bootstrap, or by the posterior."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.base.values import Estimate
from contagio.engine.parallel import Workers
from contagio.inference import resampling
from contagio.inference.cautions import cautions
from contagio.inference.fitter import Fit
from contagio.inference.intervals import Intervals
from contagio.inference.model_fit import Setting
from contagio.inference.result import FittedParameter, FittedSeries, ModelFit
from contagio.inference.short_series import drawn_dispersions
from contagio.model.model import with_uncertainty

if TYPE_CHECKING:
    from contagio.inference.posterior.priors import Prior

# Each is written into the fitted model's file, and is a run for whoever uses it.
_DRAWS_IN_THE_MODEL = 1_000
# Fewer refits than this say less about the prediction band than the fit's own slopes do.
_FEWEST_REFITS = 20
# Draws have collapsed if they span less than this share of the profile's upper margin.
_COLLAPSED = 1e-4
# Warnings on the likelihood's own limits, which say nothing of a posterior.
_ON_THE_LIKELIHOOD = ("not_identifiable", "at_bound")


class _Spread(NamedTuple):
    """`point`, `drawn` and `undetermined` go into the fitted model."""

    point: Fit
    drawn: dict[str, Floats]
    undetermined: dict[str, list[dict[str, float]]]
    band: tuple[Floats, Floats]


def with_bootstrap(
    result: ModelFit, setting: Setting, found: Intervals, count: int, seed: int, pool: Workers
) -> ModelFit:
    if count:
        announce(_("Refitting to simulated data"))
    best = found.best
    refits = resampling.bootstrap(setting, [best, *found.rivals], count, bool(result.undetermined), seed, pool)
    drawn = setting.values(refits) if refits.size else {}
    if refits.shape[1] >= _FEWEST_REFITS:
        means = setting.expected(refits[:, : resampling.draws_that_fit(setting)]).T
    else:
        means = resampling.means_near(best, seed)
    random = np.random.default_rng([seed, 0, 3])
    dispersions = drawn_dispersions(best.problem.observations, len(best.unknowns), best.dispersions, random, len(means))
    band = resampling.prediction_band(setting, means, dispersions, seed)
    limits = {name: _percentiles(own, result.parameters[name]) for name, own in drawn.items()}
    spread = _Spread(best, drawn, _undetermined(result, setting, found, drawn), band)
    result = _with_spread(replace(result, bootstrap=limits or None), setting, spread)
    return replace(result, warnings=tuple(cautions(result, setting, found, lost=count - refits.shape[1])))


def with_posterior(
    result: ModelFit,
    setting: Setting,
    found: Intervals,
    *,
    optima: Sequence[Fit],
    priors: Mapping[str, "Prior"],
    seed: int,
    pool: Workers,
) -> ModelFit:
    from contagio.inference.posterior.summary import posterior_of

    announce(_("Drawing from the posterior"))
    sampled = posterior_of(setting, priors, [found.best, *optima], seed, pool)
    draws = setting.values(sampled.unknowns)
    used = resampling.draws_that_fit(setting)
    means = setting.expected(sampled.unknowns[:, :used]).T
    spread = _Spread(
        point=replace(found.best, unknowns=sampled.most_probable),
        drawn={name: own[:_DRAWS_IN_THE_MODEL] for name, own in draws.items()},
        undetermined={name: list(map(setting.point, ends)) for name, ends in sampled.at_range_ends.items()},
        band=resampling.prediction_band(setting, means, sampled.dispersions[:used], seed),
    )
    result = _with_spread(replace(result, posterior=sampled.parameters, _priors=priors, _draws=draws), setting, spread)
    doubts = [
        replace(notice, lesser="note") if notice.code in _ON_THE_LIKELIHOOD else notice
        for notice in cautions(result, setting, found, lost=0)
    ]
    return replace(result, warnings=(*sampled.notices(), *doubts))


def _with_spread(result: ModelFit, setting: Setting, spread: _Spread) -> ModelFit:
    fitted = result.model.with_values(setting.point(spread.point.unknowns))
    return replace(
        result,
        model=with_uncertainty(fitted, spread.drawn, spread.undetermined),
        series=_series(setting, spread.point, spread.band),
    )


def _undetermined(
    result: ModelFit, setting: Setting, found: Intervals, drawn: Mapping[str, Floats]
) -> dict[str, list[dict[str, float]]]:
    loose = {name for tangle in result.undetermined for name in tangle.parameters}
    undetermined = {
        name: [setting.point(unknowns) for unknowns in (*fits, *(found.at_zero[name] if name in loose else ()))]
        for name, fits in found.at_range_ends.items()
        if name in loose or None in found.limits[name]
    }
    point = setting.point(found.best.unknowns)
    for name in (name for name, cells in drawn.items() if _have_collapsed(cells, result.parameters[name])):
        undetermined.setdefault(name, []).extend(point | {name: end} for end in found.limits[name] if end is not None)
    return undetermined


def _series(setting: Setting, fit: Fit, band: tuple[Floats, Floats]) -> dict[str, FittedSeries]:
    observations = fit.problem.observations
    parts = [*map(setting.as_observed, (fit.means, *band)), -observations.residuals(fit.means, fit.dispersions)[0]]
    return {
        stream.column: FittedSeries(stream.times, stream.values, *(own[observations.streams == index] for own in parts))
        for index, stream in enumerate(setting.streams)
    }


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
    return bool(np.ptp(draws) < _COLLAPSED * (profiled.high - profiled.value))
