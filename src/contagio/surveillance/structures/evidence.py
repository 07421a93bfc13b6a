"""Which counts are fitted, and how they become cells that do not overlap."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.inference.observations import Observations
from contagio.intake.series import CD4_BANDS, FITTED_COLUMNS, PARTS_OF_DIAGNOSES, Series
from contagio.surveillance.structures.options import Options

# A series that begins by this year is taken to start with nobody diagnosed.
EARLY_START = 1990
# Expected counts by column, as (years, lanes).
Expected = Mapping[str, Any]


@dataclass(frozen=True)
class Evidence:
    """The series as reported, and in `fitted` the same with every cell that is not fitted left missing."""

    reported: Series
    fitted: Series
    options: Options

    @property
    def years(self) -> Integers:
        return self.reported.years

    @cached_property
    def completeness(self) -> Floats:
        return np.nan_to_num(self.reported["completeness"], nan=1.0)

    @property
    def diagnosed_at_start(self) -> float | None:
        given = self.options.diagnosed_at_start
        return 0.0 if given is None and self.years[0] <= EARLY_START else given

    @property
    def traces(self) -> bool:
        return bool(np.nansum(self.fitted["traced"]) > 0)

    @cached_property
    def staged_years(self) -> Integers:
        """The years whose counts say how far infections had gone when they were found."""
        measured = np.isfinite([self.fitted[band] for band in CD4_BANDS]).sum(axis=0) > 1
        measured &= np.nansum([self.fitted[band] for band in CD4_BANDS], axis=0) > 0
        return self.years[
            measured | np.isfinite(self.fitted["late_diagnoses"]) | np.isfinite(self.fitted["aids_diagnoses"])
        ]

    @cached_property
    def typical_diagnoses(self) -> Floats:
        """Diagnoses with gaps filled and noise evened out, to start a fit from."""
        counts = self.reported["hiv_diagnoses"] / self.completeness
        known = np.isfinite(counts)
        filled = np.pad(np.interp(self.years, self.years[known], counts[known]), 2, mode="edge")
        return np.convolve(filled, np.ones(5) / 5, mode="valid") + 0.5

    def until(self, year: int) -> "Evidence":
        first = self.years[0]
        return replace(self, reported=self.reported.between(first, year), fitted=self.fitted.between(first, year))

    def without(self, year: int) -> "Evidence":
        """The same, with no count of this year fitted. Its shares, which a shortfall leaves about right, go too."""
        columns = {name: np.where(self.years == year, np.nan, cells) for name, cells in self.fitted.columns.items()}
        return replace(self, fitted=replace(self.fitted, columns=columns))


def select(series: Series, options: Options) -> Evidence:
    def chosen(name: str) -> Flags:
        keys = [
            name,
            *(["cd4"] if name in CD4_BANDS else []),
            *(["hiv_diagnoses"] if name in PARTS_OF_DIAGNOSES else []),
        ]
        first, last = next((options.use[key] for key in keys if key in options.use), (None, None))
        untreated = series.years < options.treatment_from if name in ("aids_diagnoses", "deaths") else True
        return untreated & (series.years >= (first or 0)) & (series.years <= (last or series.years[-1]))

    columns = {name: np.where(chosen(name), series[name], np.nan) for name in FITTED_COLUMNS}
    columns["aids_diagnoses"][columns["aids_diagnoses"] < columns["late_diagnoses"] - 0.5] = np.nan
    # Zeros throughout are a column left empty, or a programme that does not exist.
    return Evidence(series, Series(series.years, {name: c for name, c in columns.items() if np.nansum(c) > 0}), options)


class Cells:
    """The observations of a fit, and the means to expect for them.

    Diagnoses are counts. Late, traced and CD4 counts are shares of a known total, so they say nothing twice.
    """

    def __init__(self, evidence: Evidence, bands: bool) -> None:
        self._completeness = evidence.completeness
        self._means: list[Callable[[Expected], Any]] = []
        self._values: list[Floats] = []
        self._totals: list[Integers] = []
        self._names: list[str] = []
        counts = evidence.fitted
        hiv, late, traced = counts["hiv_diagnoses"], counts["late_diagnoses"], counts["traced"]
        no_total = np.isnan(hiv)
        late_known = np.isfinite(late)[:, None]

        def early(expected: Expected, name: str) -> Any:
            return expected[name] - late_known * expected["late_diagnoses"]

        self._count("hiv_diagnoses", hiv, lambda e: e["hiv_diagnoses"])
        self._count("late_diagnoses", np.where(no_total, late, np.nan), lambda e: e["late_diagnoses"])
        self._shares("late_diagnoses", [late, hiv - late], lambda e: [e["late_diagnoses"], early(e, "hiv_diagnoses")])
        self._count("traced", np.where(no_total, traced, np.nan), lambda e: e["traced"])
        others = hiv - np.nan_to_num(late) - traced
        self._shares("traced", [traced, others], lambda e: [e["traced"], early(e, "hiv_diagnoses") - e["traced"]])
        self._count(
            "aids_diagnoses", counts["aids_diagnoses"] - np.nan_to_num(late), lambda e: early(e, "aids_diagnoses")
        )
        self._count("deaths", counts["deaths"], lambda e: e["deaths"])
        if bands:
            reported = np.isfinite([counts[band] for band in CD4_BANDS]).any(axis=0)
            measured = [np.where(reported, evidence.reported[band], np.nan) for band in CD4_BANDS]
            self._shares("cd4", measured, lambda e: [e[band] for band in CD4_BANDS])

        self.streams = list(dict.fromkeys(self._names))
        streams = np.repeat([self.streams.index(name) for name in self._names], [len(v) for v in self._values])
        self.observations = Observations(np.concatenate(self._values), streams, np.concatenate(self._totals), "negbin")

    def means(self, expected: Expected) -> Any:
        return np.concatenate([mean(expected) for mean in self._means])

    def _add(self, name: str, values: Floats, totals: Integers, mean: Callable[[Expected], Any]) -> None:
        if len(values):
            self._names.append(name)
            self._values.append(np.maximum(values, 0))
            self._totals.append(totals)
            self._means.append(mean)

    def _count(self, name: str, counts: Floats, mean: Callable[[Expected], Any]) -> None:
        known = np.isfinite(counts)
        share = self._completeness[known, None]
        self._add(name, counts[known], np.full(known.sum(), -1), lambda expected: share * mean(expected)[known])

    def _shares(self, name: str, parts: Sequence[Floats], sizes: Callable[[Expected], Sequence[Any]]) -> None:
        counts = np.maximum(np.array(parts), 0)
        total = np.nansum(counts, axis=0)
        known = np.isfinite(counts) & (np.isfinite(counts).sum(axis=0) > 1) & (total > 0)

        def mean(expected: Expected) -> Any:
            weights = np.array(sizes(expected)) * known[..., None] + 1e-100
            return (total[:, None] * weights / weights.sum(axis=0))[known]

        self._add(name, counts[known], np.nonzero(known)[1] + len(self._names) * len(total), mean)
