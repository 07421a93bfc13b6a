"""The counts as cells that do not overlap, and the means to expect for them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.inference.observations import Observations
from contagio.intake.series import CD4_BANDS, LATE_BY_CD4
from contagio.surveillance.structures.evidence import Evidence, has_bands

# Expected counts by column, as (years, lanes), with `reporting`: a factor on the diagnoses that are reported.
Expected = Mapping[str, Any]
Mean = Callable[[Expected], Any]
# The epidemic's first years have a scatter of their own, which must not widen the later ones.
_EARLY_YEARS_END = 1996
_FEWEST_FOR_OWN_SCATTER = 5
EARLY = "early "


class Cells:
    """Diagnoses are counts. Their parts are shares of a known total, so they say nothing twice.

    Cells of one stream share a dispersion.
    """

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._means: list[Mean] = []
        self._values: list[Floats] = []
        self._totals: list[Integers] = []
        self._names: list[str] = []
        counts = evidence.fitted
        hiv, late = counts["hiv_diagnoses"], counts["late_diagnoses"]
        early = evidence.years < _EARLY_YEARS_END
        self.early = early & (np.isfinite(hiv[~early]).sum() >= _FEWEST_FOR_OWN_SCATTER)

        self._count("hiv_diagnoses", hiv, lambda e: e["hiv_diagnoses"] * e["reporting"])
        self._part("late_diagnoses", hiv, late)
        self._part("infected_abroad", hiv, counts["infected_abroad"])
        self._traced(hiv, late, counts["traced"])
        self._aids(late, counts["aids_diagnoses"])
        self._count("deaths", counts["deaths"], lambda e: e["deaths"])
        self._cd4(hiv, late)

        self.streams = list(dict.fromkeys(self._names))
        streams = np.repeat([self.streams.index(name) for name in self._names], [len(v) for v in self._values])
        self.observations = Observations(np.concatenate(self._values), streams, np.concatenate(self._totals), "negbin")

    def means(self, expected: Expected) -> Any:
        return np.concatenate([mean(expected) for mean in self._means])

    def _part(self, name: str, hiv: Floats, part: Floats) -> None:
        self._count(name, np.where(np.isnan(hiv), part, np.nan), lambda e: e[name])
        self._shares(name, [part, hiv - part], lambda e: [e[name], e["hiv_diagnoses"] - e[name]])

    def _traced(self, hiv: Floats, late: Floats, traced: Floats) -> None:
        late_known = np.isfinite(late)[:, None]
        self._count("traced", np.where(np.isnan(hiv), traced, np.nan), lambda e: e["traced"])
        self._shares(
            "traced",
            [traced, hiv - np.nan_to_num(late) - traced],
            lambda e: [e["traced"], e["hiv_diagnoses"] - late_known * e["late_diagnoses"] - e["traced"]],
        )

    def _aids(self, late: Floats, aids: Floats) -> None:
        # Where diagnoses may be under-reported, so may the late ones, and AIDS totals are taken whole.
        apart = np.isfinite(late) & (self._evidence.years >= (self._evidence.bad.step or 0))

        def mean(e: Expected) -> Any:
            return e["aids_diagnoses"] - apart[:, None] * e["late_diagnoses"]

        others = aids - np.where(apart, late, 0)
        untreated = self._evidence.untreated
        self._count("aids_diagnoses", np.where(untreated, others, np.nan), mean)
        self._count("aids_totals", np.where(untreated, np.nan, aids), lambda e: e["aids_diagnoses"])

    def _cd4(self, hiv: Floats, late: Floats) -> None:
        fitted, reported = self._evidence.fitted, self._evidence.reported
        banded = has_bands(fitted)
        with_aids = self._evidence.lowest_band_holds_aids[:, None]
        self._shares(
            "cd4",
            [np.where(banded, reported[band], np.nan) for band in CD4_BANDS],
            lambda e: [*(e[band] for band in CD4_BANDS[:-1]), e["cd4_below_200"] + with_aids * e["late_diagnoses"]],
        )

        # Each count holds the one before it: AIDS, then CD4 below 200, then below 350, then all who were classed.
        classed = np.where(np.isfinite(reported["cd4_measured"]), reported["cd4_measured"], hiv)
        nested = np.array(
            [np.nan_to_num(late), *(np.where(banded, np.nan, fitted[name]) for name in LATE_BY_CD4), classed]
        )
        given = np.isfinite(nested[1:3])[..., None]
        late_known = np.isfinite(late)[:, None]

        def sizes(e: Expected) -> list[Any]:
            levels = [late_known * e["late_diagnoses"]]
            for known, name in zip(given, LATE_BY_CD4, strict=True):
                levels.append(known * e[name] + ~known * levels[-1])
            return [upper - lower for lower, upper in zip(levels, [*levels[1:], e["hiv_diagnoses"]], strict=True)]

        parts = np.where(np.isfinite(nested[1:]), np.diff(np.fmax.accumulate(nested), axis=0), np.nan)
        self._shares("late_by_cd4", list(parts), sizes)

    def _add(self, name: str, values: Floats, totals: Integers, mean: Mean) -> None:
        if len(values):
            self._names.append(name)
            self._values.append(np.maximum(values, 0))
            self._totals.append(totals)
            self._means.append(mean)

    def _eras(self, name: str) -> list[tuple[str, Flags]]:
        return [(name, ~self.early), (EARLY + name, self.early)]

    def _count(self, name: str, counts: Floats, mean: Mean) -> None:
        for stream, era in self._eras(name):
            known = np.isfinite(counts) & era

            def reported(expected: Expected, known: Flags = known) -> Any:
                return self._evidence.completeness[known, None] * (mean(expected) * expected["delay"])[known]

            self._add(stream, counts[known], np.full(known.sum(), -1), reported)

    def _shares(self, name: str, parts: Sequence[Floats], sizes: Callable[[Expected], Sequence[Any]]) -> None:
        counts = np.maximum(np.array(parts), 0)
        total = np.nansum(counts, axis=0)
        for stream, era in self._eras(name):
            known = np.isfinite(counts) & (np.isfinite(counts).sum(axis=0) > 1) & (total > 0) & era

            def mean(expected: Expected, known: Flags = known) -> Any:
                weights = np.array(sizes(expected)) * known[..., None] + 1e-100
                return (total[:, None] * weights / weights.sum(axis=0))[known]

            self._add(stream, counts[known], np.nonzero(known)[1] + len(self._names) * len(total), mean)
