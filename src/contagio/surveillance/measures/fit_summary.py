"""A fit's parameters, its fixed values, and its counts beside the reported ones."""

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.values import Estimate
from contagio.inference.profiles import profile_limits
from contagio.inference.uncertain import Uncertain, derive, predicted_counts
from contagio.intake.series import CD4_BANDS, FITTED_COLUMNS
from contagio.surveillance.fitting import Fitted
from contagio.surveillance.measures.living import assumed_mortality
from contagio.surveillance.measures.trajectory import Trajectory
from contagio.surveillance.result import FittedCount

_NOT_ASSUMPTIONS = ("diagnosed_at_start", "progression")


def parameters(fitted: Fitted, bounded: bool) -> dict[str, Estimate | None]:
    """Profile intervals for single unknowns, and for the curves their value in the last year."""
    detection, fit = fitted.detection, fitted.fit
    found: dict[str, Estimate | None] = {}
    if detection.name == "staged":

        def last_year(unknowns: Floats) -> dict[str, Floats]:
            values = detection.values(unknowns)
            totals = detection.totals(detection.problem.solve(values, unknowns.shape[1]))
            curves = {name: values[name][-1] for name in ("k1", "k2") if name in detection.unknowns.blocks}
            return {"lambda": totals["infections"][-1] / totals["infectious"][-1], **curves}

        for name, quantity in derive(fit, last_year).items():
            estimate = quantity.estimates()[0]
            found[name] = estimate and (estimate if bounded else Estimate(estimate.value))
    for name, rows in detection.unknowns.slices.items():
        if name != "disruption" and rows.stop - rows.start == 1:
            points = (
                fit.unknowns[rows.start],
                *profile_limits(fit, rows.start, refit_dispersions=detection.name == "classic"),
            )
            found[name] = Estimate(
                *(None if x is None else float(x if name == "symptoms" else np.exp(x)) for x in points)
            )
    found.setdefault("k2", None)
    return found if fitted.evidence.staged_years.size else dict.fromkeys(found)


def assumed_values(fitted: Fitted) -> dict[str, float]:
    detection, given = fitted.detection, fitted.evidence.options.values
    names = {*detection.structure.parameters, *detection.structure.initial}
    values = detection.structure.constants | {"mu_treated": assumed_mortality(fitted.evidence)}
    values = {name: value for name, value in values.items() if name not in _NOT_ASSUMPTIONS}
    values |= {name: value for name, value in given.items() if name in names and name not in values}
    return {name: value for name, value in values.items() if name not in detection.unknowns.blocks}


def fitted_counts(fitted: Fitted, path: Trajectory) -> tuple[FittedCount, ...]:
    evidence = fitted.evidence
    rows = []
    for column in FITTED_COLUMNS:
        if not evidence.reported.has(column):
            continue
        used = np.isfinite(evidence.fitted[column]) & (column in path.expected)
        expected: list[Estimate | None] = [None] * len(used)
        if used.any():
            dispersions = np.full(len(used), fitted.dispersion("cd4" if column in CD4_BANDS else column))
            expected = [*predicted_counts(_expected(fitted, path, column), dispersions)]
        modelled = (
            evidence.years < evidence.options.treatment_from
            if column in ("aids_diagnoses", "deaths")
            else np.ones_like(used)
        )
        rows += [
            FittedCount(
                column, int(year), None if np.isnan(seen) else float(seen), estimate if shown else None, bool(is_used)
            )
            for year, seen, estimate, shown, is_used in zip(
                evidence.years, evidence.reported[column], expected, modelled, used, strict=True
            )
        ]
    return tuple(rows)


def _expected(fitted: Fitted, path: Trajectory, column: str) -> Uncertain:
    """A part of the diagnoses is expected as a share of the total that was reported, as it is fitted."""
    evidence, own = fitted.evidence, path.expected[column]
    if column in CD4_BANDS:
        given = [band for band in CD4_BANDS if evidence.reported.has(band)]
        whole = sum((path.expected[band] for band in given[1:]), path.expected[given[0]])
        return (own / whole).scaled(np.nansum([evidence.reported[band] for band in given], axis=0))
    if column in ("traced", "late_diagnoses"):
        diagnoses, reported = path.expected["hiv_diagnoses"], evidence.fitted["hiv_diagnoses"]
        return (own / diagnoses).scaled(np.where(np.isnan(reported), diagnoses.value * evidence.completeness, reported))
    return own.scaled(evidence.completeness)
