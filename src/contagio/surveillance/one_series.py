"""The whole estimate for one series."""

from dataclasses import dataclass, replace

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.intake.series import Series
from contagio.reach.result import Bounds
from contagio.surveillance import choice
from contagio.surveillance.cautions import cautions
from contagio.surveillance.data_checks import examined
from contagio.surveillance.fitting import Fitted
from contagio.surveillance.measures import fit_summary, forecast, rows
from contagio.surveillance.measures.tracing import assess_tracing
from contagio.surveillance.measures.trajectory import Trajectory, trajectory
from contagio.surveillance.result import Background, EpidemicEstimate, OtherModel


@dataclass(frozen=True)
class Estimated:
    """A result, with what is needed to add it to those of other groups."""

    result: EpidemicEstimate
    past: Trajectory
    future: Trajectory | None
    population: Floats


def estimate_series(series: Series, background: Background) -> Estimated:
    options = background.options
    evidence, notices = examined(series, options)
    if options.costs and not evidence.traces:
        raise InputError(_("Costs need a column traced, with the number of people found by contact tracing each year."))
    fits = choice.fit_both(evidence)
    name, reason = choice.choose(evidence, fits)
    fitted = fits[name]
    announce(_("Working out the intervals"))
    past = trajectory(fitted)
    future = forecast.future(fitted, options.forecast) if options.forecast else None
    known, bounded = bool(past.known[-1]), bool(past.bounded[-1])
    population = _population(series, options.population)
    result = EpidemicEstimate(
        model=name,
        years=rows.year_rows(past, population),
        forecast=rows.forecast_rows(future, population[-1]) if future else (),
        growth=rows.growth(past),
        parameters=fit_summary.parameters(fitted, bounded),
        other_model=next((_other(other, fitted) for other in fits.values() if other is not fitted), None),
        structural_range=choice.structural_range(fits) if known else None,
        tracing=assess_tracing(fitted, bounded) if evidence.traces and known else None,
        backtest=forecast.backtest(fitted) if future else (),
        fit=fit_summary.fitted_counts(fitted, past),
        bounds=_bounds(fitted) if options.vary and known else None,
        _background=replace(background, choice=reason, assumed=fit_summary.assumed_values(fitted)),
    )
    return Estimated(replace(result, warnings=(*cautions(result, fitted, past), *notices)), past, future, population)


def _bounds(fitted: Fitted) -> Bounds:
    from contagio.surveillance.measures.guarantee import guaranteed_future  # Most estimates need none of its machinery.

    announce(_("Bounding the years of the forecast"))
    return guaranteed_future(fitted)


def _other(other: Fitted, chosen: Fitted) -> OtherModel | None:
    undiagnosed = rows.year_rows(trajectory(other)[-1:], np.full(1, np.nan))[0].undiagnosed
    return OtherModel(other.detection.name, undiagnosed, other.aic - chosen.aic) if undiagnosed else None


def _population(series: Series, given: float | None) -> Floats:
    """By year: the number given, or else the file's, joined by lines across its gaps."""
    known = np.isfinite(series["population"])
    if given or not known.any():
        return np.full(len(series.years), given or np.nan)
    return np.interp(series.years, series.years[known], series["population"][known])
