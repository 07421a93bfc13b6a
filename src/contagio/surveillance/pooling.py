"""The fit to all groups together, which lends them its natural history and the shape of its curves."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from contagio.base.errors import ContagioError
from contagio.intake.series import COLUMNS, MEAN_COLUMNS, Series
from contagio.surveillance import choice
from contagio.surveillance.data_checks import examined
from contagio.surveillance.measures.trajectory import Trajectory, trajectory
from contagio.surveillance.structures.evidence import Evidence
from contagio.surveillance.structures.options import Options
from contagio.surveillance.structures.terms import Pooled


@dataclass(frozen=True)
class Everyone:
    evidence: Evidence
    pooled: Pooled
    path: Trajectory


def fit_everyone(groups: Sequence[Series], options: Options) -> Everyone | None:
    """Where the groups have too few years in common, the largest stands in for them all."""
    largest = max(groups, key=lambda series: np.nansum(series["hiv_diagnoses"]))
    for series in (added(groups), largest):
        with suppress(ContagioError):
            evidence = examined(series, options)[0]
            fitted = choice.fit_chosen(evidence)
            return Everyone(evidence, fitted.pooled(), trajectory(fitted))
    return None


def added(groups: Sequence[Series]) -> Series:
    """A count is missing in a year for which any group lacks it."""
    years = np.arange(min(series.years[0] for series in groups), max(series.years[-1] for series in groups) + 1)

    def by_group(name: str) -> np.ndarray:
        table = np.full((len(groups), len(years)), np.nan)
        for row, series in zip(table, groups, strict=True):
            row[series.years - years[0]] = series[name]
        return table

    columns = {name: by_group(name).sum(axis=0) for name in COLUMNS if name not in MEAN_COLUMNS}
    diagnoses = by_group("hiv_diagnoses") + 1e-9
    ages, shares = by_group("mean_age"), by_group("completeness")
    with np.errstate(all="ignore"):
        columns["mean_age"] = np.nansum(ages * diagnoses, axis=0) / np.nansum(diagnoses * np.isfinite(ages), axis=0)
        overall = diagnoses.sum(axis=0) / (diagnoses / np.nan_to_num(shares, nan=1.0)).sum(axis=0)
    columns["completeness"] = np.where(np.isfinite(shares).any(axis=0), overall, np.nan)
    columns["completeness_error"] = np.fmax.reduce(by_group("completeness_error"))
    columns = {name: cells for name, cells in columns.items() if np.isfinite(cells).any()}
    summed = Series(years, columns, deaths_are_of_its_cases=groups[0].deaths_are_of_its_cases)
    counted = years[np.isfinite(summed["hiv_diagnoses"])]
    return summed.between(counted[0], counted[-1]) if counted.size else summed


def no_surer_than(total: Trajectory, everyone: Trajectory) -> Trajectory:
    """Splitting people into groups adds no knowledge of their total, so it keeps at least the pooled fit's spread."""
    rows = np.clip(total.years - everyone.years[0], 0, len(everyone.years) - 1)
    expected = {}
    for name, quantity in total.expected.items():
        pooled = everyone.expected[name][rows]
        with np.errstate(all="ignore"):
            lacking = (pooled.deviation / pooled.value * quantity.value) ** 2 - quantity.deviation**2
        extra = np.sqrt(np.maximum(np.nan_to_num(lacking, posinf=0), 0)) * (name != "diagnosed")
        expected[name] = quantity.with_sources(extra[:, None])
    return replace(total, expected=expected)
