"""A yearly surveillance series."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.base.errors import InputError, Notice

CD4_BANDS = ("cd4_500_plus", "cd4_350_499", "cd4_200_349", "cd4_below_200")
LATE_BY_CD4 = ("late_cd4_200", "late_cd4_350")
PARTS_OF_DIAGNOSES = ("traced", "late_diagnoses", *LATE_BY_CD4, *CD4_BANDS, "infected_abroad")
FITTED_COLUMNS = ("hiv_diagnoses", *PARTS_OF_DIAGNOSES, "aids_diagnoses", "deaths")
# These show how far infections had gone when they were found.
STAGE_COLUMNS = ("aids_diagnoses", "late_diagnoses", *LATE_BY_CD4, *CD4_BANDS)
COUNT_COLUMNS = (*FITTED_COLUMNS, "cd4_measured", "arrivals", "emigrations")
STOCK_COLUMNS = ("on_treatment", "virally_suppressed", "population")
MEAN_COLUMNS = ("mean_age", "completeness")
COLUMNS = (*COUNT_COLUMNS, *STOCK_COLUMNS, *MEAN_COLUMNS)
# Counts agree if they differ by no more than rounding to whole people can explain.
ROUNDING = 0.51


@dataclass(frozen=True)
class Series:
    """Consecutive years. A missing cell is NaN, and a column that the file lacks reads as all missing."""

    years: Integers
    columns: dict[str, Floats]
    notices: tuple[Notice, ...] = ()
    # Case records hold no death of anyone who was diagnosed before them.
    deaths_are_of_its_cases: bool = False

    @property
    def completeness_is_derived(self) -> bool:
        """Whether it comes from reporting delays, with `completeness_error` as the deviation of its logarithm."""
        return "completeness_error" in self.columns

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name] if name in self.columns else np.full(len(self.years), np.nan)

    def has(self, *names: str) -> bool:
        return any(np.isfinite(self[name]).any() for name in names)

    def between(self, first: int, last: int) -> "Series":
        kept = (self.years >= first) & (self.years <= last)
        return replace(self, years=self.years[kept], columns={name: own[kept] for name, own in self.columns.items()})


class Found(NamedTuple):
    """The series for everyone and for each group, or the reason for having none."""

    total: Series | InputError
    groups: dict[str, Series | InputError]


def spans(years: Iterable[int]) -> list[str]:
    """Years for a sentence, with runs shortened to 1990–1995."""
    ordered = sorted({int(year) for year in years})
    runs = [[year for _index, year in run] for _gap, run in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0])]
    return [str(run[0]) if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs]
