"""A trajectory as the rows that users read."""

from dataclasses import replace

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.base.values import Estimate
from contagio.inference.uncertain import Scale, Uncertain, predicted_counts
from contagio.surveillance.measures.trajectory import Trajectory
from contagio.surveillance.result import ForecastYear, Growth, YearEstimate

# The latest infections have hardly reached the diagnoses, so their trend is taken over several years.
_GROWTH_YEARS = 5


def year_rows(path: Trajectory, population: Floats) -> tuple[YearEstimate, ...]:
    columns = _stocks(path, population) | {"infections": _shown(path, path.actual("infections"))}
    columns |= {name: _shown(path, path.expected[name]) for name in ("years_to_diagnosis", "reproduction_number")}
    # R counts how long people stay undiagnosed. Where that has no limits, R's own describe only the approximation.
    columns["reproduction_number"] = [
        _as_far_as_determined(number, known=True, bounded=years is not None and years.high is not None)
        for number, years in zip(columns["reproduction_number"], columns["years_to_diagnosis"], strict=True)
    ]
    return tuple(
        YearEstimate(year=int(year), **{name: cells[row] for name, cells in columns.items()})
        for row, year in enumerate(path.years)
    )


def forecast_rows(path: Trajectory, population: float) -> tuple[ForecastYear, ...]:
    stocks = _stocks(path, np.full(len(path.years), population))
    diagnoses = predicted_counts(path.expected["hiv_diagnoses"], path.dispersions)
    return tuple(
        ForecastYear(
            year=int(year), hiv_diagnoses=diagnoses[row], **{name: cells[row] for name, cells in stocks.items()}
        )
        for row, year in enumerate(path.years)
    )


def growth(path: Trajectory) -> Growth | None:
    span = min(_GROWTH_YEARS, len(path.years) - 1)
    infections = path.expected["infections"]
    ratio = _shown(path[-1:], infections[-1:] / infections[[-1 - span]])[0] if span else None
    if ratio is None:
        return None
    yearly = [None if limit is None else limit ** (1 / span) - 1 for limit in (ratio.value, ratio.low, ratio.high)]
    return Growth(int(path.years[-1 - span]), Estimate(*yearly))


def _shown(path: Trajectory, quantity: Uncertain, scale: Scale = "log") -> list[Estimate | None]:
    return [
        _as_far_as_determined(estimate, known=known, bounded=bounded)
        for estimate, known, bounded in zip(quantity.estimates(scale), path.known, path.bounded, strict=True)
    ]


def _as_far_as_determined(estimate: Estimate | None, *, known: bool, bounded: bool) -> Estimate | None:
    if not (estimate and known):
        return None
    return estimate if bounded else Estimate(estimate.value)


def _stocks(path: Trajectory, population: Floats) -> dict[str, list[Estimate | None]]:
    undiagnosed, diagnosed = path.actual("undiagnosed"), path.actual("diagnosed")
    diagnosed = replace(diagnosed, value=np.maximum(diagnosed.value, 0))
    if (diagnosed.value > population).any():
        raise InputError(
            _(
                "The population is smaller than the number of people diagnosed. Give it in people, not in thousands "
                "or millions."
            )
        )
    hidden = _shown(path, undiagnosed)
    living = [
        _living(estimate, float(known), float(spread))
        for estimate, known, spread in zip(
            hidden, diagnosed.value, (undiagnosed + diagnosed).deviation / undiagnosed.deviation, strict=True
        )
    ]
    return {
        "undiagnosed": hidden,
        "living_with_hiv": living,
        "prevalence": [_prevalence(people, size) for people, size in zip(living, population.tolist(), strict=True)],
        "diagnosed_share": _shown(path, diagnosed / (diagnosed + undiagnosed), "logit"),
    }


def _prevalence(living: Estimate | None, population: float) -> Estimate | None:
    if living is None or not np.isfinite(population):
        return None
    return Estimate(*(None if x is None else min(x / population, 1.0) for x in (living.value, living.low, living.high)))


def _living(undiagnosed: Estimate | None, diagnosed: float, widening: float) -> Estimate | None:
    """The undiagnosed's lopsided interval moved up by the diagnosed, and widened where their number is modelled."""
    if undiagnosed is None or undiagnosed.value is None or not np.isfinite(diagnosed + widening):
        return None
    value = undiagnosed.value + diagnosed
    limits = [
        None if x is None else max(value + (x - undiagnosed.value) * widening, 0)
        for x in (undiagnosed.low, undiagnosed.high)
    ]
    return Estimate(value, *limits)
