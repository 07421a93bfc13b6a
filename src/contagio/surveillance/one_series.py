"""The whole estimate for one series."""

from dataclasses import dataclass, replace

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.engine.parallel import meanwhile
from contagio.intake.series import Series
from contagio.reach.result import Bounds
from contagio.surveillance import choice
from contagio.surveillance.cautions import cautions, what_to_add
from contagio.surveillance.data_checks import examined
from contagio.surveillance.fitting import Fitted
from contagio.surveillance.measures import fit_summary, rows
from contagio.surveillance.measures.backtest import backtest
from contagio.surveillance.measures.cascade import cascade
from contagio.surveillance.measures.tracing import assess_tracing
from contagio.surveillance.measures.trajectory import Trajectory, trajectory
from contagio.surveillance.result import Background, EpidemicEstimate, OtherModel
from contagio.surveillance.structures.terms import Pooled


@dataclass(frozen=True)
class Estimated:
    """A result, with what is needed to add it to those of other groups."""

    result: EpidemicEstimate
    past: Trajectory
    future: Trajectory | None
    population: Floats


def estimate_series(
    series: Series, background: Background, pooled: Pooled | None = None, threads: int = 1
) -> Estimated:
    options = background.options
    evidence, notices = examined(series, options)
    if options.costs and not evidence.traces:
        raise InputError(_("Costs need a column traced, with the number of people found by contact tracing each year."))
    fitted = choice.fit_chosen(evidence, pooled)
    with meanwhile(lambda: backtest(fitted) if options.forecast else (), threads) as await_backtest:
        announce(_("Working out the intervals"))
        path = trajectory(fitted)
        past = path[: len(series.years)]
        future = path[len(series.years) :] if options.forecast else None
        known, bounded = bool(past.known[-1]), bool(past.bounded[-1])
        other = choice.fit_other(fitted, evidence)
        structural_range = choice.structural_range(fitted, other) if known else None
        tracing = assess_tracing(fitted, bounded) if evidence.traces and known else None
        tested = await_backtest()
    population = populations(series, options.population)
    care, doubts = cascade(past, series)
    result = EpidemicEstimate(
        model=fitted.detection.name,
        years=rows.year_rows(past, population),
        forecast=rows.forecast_rows(future, population[-1]) if future else (),
        growth=rows.growth(past),
        cascade=care,
        parameters=fit_summary.parameters(fitted),
        other_model=_other(other, fitted) if other else None,
        structural_range=structural_range,
        tracing=tracing,
        backtest=tested,
        fit=fit_summary.fitted_counts(fitted, past),
        bounds=_bounds(fitted) if options.vary and known else None,
        _background=replace(
            background,
            assumed=fit_summary.assumed_values(fitted),
            advice=what_to_add(evidence),
            totals_only=evidence.leans_on_aids_totals,
            held=[name for name, term in fitted.detection.terms.terms.items() if term.held and term.block is None],
            is_mixed=fitted.rival is not None,
        ),
    )
    warnings = (*cautions(result, fitted, past), *notices, *doubts)
    return Estimated(replace(result, warnings=warnings), past, future, population)


def _bounds(fitted: Fitted) -> Bounds:
    from contagio.surveillance.measures.guarantee import guaranteed_future  # Most estimates need none of its machinery.

    announce(_("Bounding the years of the forecast"))
    return guaranteed_future(fitted)


def _other(other: Fitted, chosen: Fitted) -> OtherModel | None:
    undiagnosed = rows.year_rows(trajectory(other)[-1:], np.full(1, np.nan))[0].undiagnosed
    return OtherModel(other.detection.name, undiagnosed, other.aic - chosen.aic) if undiagnosed else None


def populations(series: Series, given: float | None) -> Floats:
    """By year: the number given, or else the file's, joined by lines across its gaps."""
    known = np.isfinite(series["population"])
    if given or not known.any():
        return np.full(len(series.years), given or np.nan)
    return np.interp(series.years, series.years[known], series["population"][known])
