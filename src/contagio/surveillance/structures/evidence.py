"""Which of a series' counts are fitted."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.intake.series import CD4_BANDS, FITTED_COLUMNS, LATE_BY_CD4, PARTS_OF_DIAGNOSES, Series
from contagio.surveillance.bad_years import EARLY_START, BadYears
from contagio.surveillance.structures.options import Options

# To start a fit from, diagnoses are averaged over so many years, an odd number.
_SMOOTHING_YEARS = 5
# A count by stage in so many last years says all that AIDS totals under treatment could.
_RECENT_YEARS = 3
# Hardly anywhere do so many of the diagnosed have no AIDS.
_NEARLY_EVERYONE = 0.95


@dataclass(frozen=True)
class Evidence:
    """The series as reported, and in `fitted` the same with every cell that is not fitted left missing."""

    reported: Series
    fitted: Series
    options: Options
    bad: BadYears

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

    @property
    def untreated(self) -> Flags:
        """The years that surely came before treatment."""
        return self.years < self.options.treatment_from

    @property
    def leans_on_aids_totals(self) -> bool:
        return bool(np.isfinite(self.fitted["aids_diagnoses"][~self.untreated]).any())

    @cached_property
    def staged_years(self) -> Integers:
        """The years whose counts say how far infections had gone when they were found."""
        return self.years[shows_stage_at_diagnosis(self.fitted) | np.isfinite(self.fitted["aids_diagnoses"])]

    @cached_property
    def bands_alone(self) -> Flags:
        """The years with a lowest CD4 band, in a file with no count of those who had AIDS when diagnosed."""
        reported = self.reported
        lacks_late = not np.nansum(reported["late_diagnoses"])
        return np.asarray(has_bands(reported) & np.isfinite(reported["cd4_below_200"]) & lacks_late)

    @cached_property
    def lowest_band_holds_aids(self) -> Flags:
        """Bands should leave out people with AIDS. They do not if they hold everyone, or are an office's own few."""
        reported = self.reported
        classed = np.where(np.isfinite(reported["cd4_measured"]), reported["cd4_measured"], reported["hiv_diagnoses"])
        judged = self.bands_alone & np.isfinite(classed)
        in_bands = np.nansum([reported[band][judged] for band in CD4_BANDS])
        hold_everyone = in_bands > _NEARLY_EVERYONE * classed[judged].sum()
        return self.bands_alone & bool(hold_everyone or not all(map(reported.has, CD4_BANDS)))

    @cached_property
    def typical_diagnoses(self) -> Floats:
        """Diagnoses with gaps filled and noise evened out, to start a fit from."""
        counts = self.reported["hiv_diagnoses"] / self.completeness
        known = np.isfinite(counts) & (self.years != self.bad.short)
        filled = np.pad(np.interp(self.years, self.years[known], counts[known]), _SMOOTHING_YEARS // 2, mode="edge")
        return np.convolve(filled, np.ones(_SMOOTHING_YEARS) / _SMOOTHING_YEARS, mode="valid") + 0.5

    def until(self, year: int) -> "Evidence":
        first = self.years[0]
        return replace(self, reported=self.reported.between(first, year), fitted=self.fitted.between(first, year))

    def for_classic(self) -> "Evidence":
        """The classic model has no CD4 counts, no migration and no treatment."""
        columns = {
            name: cells
            for name, cells in self.fitted.columns.items()
            if name not in (*CD4_BANDS, *LATE_BY_CD4, "infected_abroad")
        }
        if "aids_diagnoses" in columns:
            columns["aids_diagnoses"] = np.where(self.untreated, columns["aids_diagnoses"], np.nan)
        return replace(self, fitted=replace(self.fitted, columns=columns))


def has_bands(series: Series) -> Flags:
    bands = np.array([series[band] for band in CD4_BANDS])
    return (np.isfinite(bands).sum(axis=0) > 1) & (np.nansum(bands, axis=0) > 0)


def shows_stage_at_diagnosis(series: Series) -> Flags:
    late = np.isfinite([series[name] for name in ("late_diagnoses", *LATE_BY_CD4)])
    return has_bands(series) | late.any(axis=0)


def lacks_late_diagnoses(series: Series) -> Flags:
    """AIDS totals hold the late diagnoses, but for the few whose AIDS is dated in the next year."""
    late = series["late_diagnoses"]
    return series["aids_diagnoses"] < late - np.sqrt(late)


def select(series: Series, options: Options, bad: BadYears) -> Evidence:
    years = series.years

    def chosen(name: str) -> Flags:
        is_a_diagnosis = name in ("hiv_diagnoses", *PARTS_OF_DIAGNOSES)
        keys = [name, *(["cd4"] if name in CD4_BANDS else []), *(["hiv_diagnoses"] if is_a_diagnosis else [])]
        first, last = next((options.use[key] for key in keys if key in options.use), (None, None))
        unreported = np.isin(years, bad.unreported) & is_a_diagnosis & (name not in options.use or first is None)
        return (years >= (first or 0)) & (years <= (last or years[-1])) & ~unreported & (years != bad.short)

    columns = {name: np.where(chosen(name), series[name], np.nan) for name in FITTED_COLUMNS}
    # Zeros throughout are a column left empty, or a programme that does not exist.
    fitted = Series(years, {name: cells for name, cells in columns.items() if np.nansum(cells) > 0})
    treated = years >= options.treatment_from
    # Under treatment, AIDS totals add nothing to counts by stage, unless the recent years have none.
    staged = shows_stage_at_diagnosis(fitted)
    recent = np.flatnonzero(np.isfinite(columns["aids_diagnoses"]))[-_RECENT_YEARS:]
    needless = treated & (staged[recent].any() or staged[-_RECENT_YEARS:].any())
    unused = {
        "deaths": treated,
        "aids_diagnoses": needless | lacks_late_diagnoses(series),
    }
    columns = {name: np.where(unused.get(name, False), np.nan, cells) for name, cells in fitted.columns.items()}
    return Evidence(series, Series(years, {name: c for name, c in columns.items() if np.nansum(c) > 0}), options, bad)
