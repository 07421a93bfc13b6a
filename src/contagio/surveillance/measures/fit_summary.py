"""A fit's parameters, its fixed values, and its counts beside the reported ones."""

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.values import Estimate
from contagio.inference.profiles import profile_limits
from contagio.inference.uncertain import Uncertain, derive, predicted_counts
from contagio.intake.series import CD4_BANDS, FITTED_COLUMNS, LATE_BY_CD4, PARTS_OF_DIAGNOSES
from contagio.surveillance.fitting import Fitted
from contagio.surveillance.measures.living import assumed_mortality
from contagio.surveillance.measures.trajectory import Trajectory
from contagio.surveillance.result import FittedCount
from contagio.surveillance.structures.cells import EARLY
from contagio.surveillance.structures.options import ENTRY_SHARES, STAYS
from contagio.surveillance.structures.priors import ALL_TREATED, TREATMENT_ORIGIN
from contagio.surveillance.structures.terms import HELD

_NOT_ASSUMPTIONS = ("diagnosed_at_start", "known_progression", "reluctant_testing", "abroad_testing")
_STAGED_PARAMETERS = ("k1", "k2", "symptoms", "reluctant", "progression", "mu_aids", "years_abroad")


def parameters(fitted: Fitted) -> dict[str, Estimate | None]:
    found = _staged(fitted) if fitted.detection.name == "staged" else _profiled(fitted)
    found.setdefault("k2", None)
    return found if fitted.evidence.staged_years.size else dict.fromkeys(found)


def _staged(fitted: Fitted) -> dict[str, Estimate | None]:
    """For the curves, their value in the last year."""
    detection = fitted.detection
    last = fitted.detection.observed.stop - 1

    def last_year(unknowns: Floats) -> dict[str, Floats]:
        values = detection.values(unknowns)
        terms = detection.terms.values(detection.unknowns.split(unknowns))
        totals = detection.totals(detection.problem.solve(values, unknowns.shape[1]))
        found = {"lambda": totals["infections"][last] / totals["infectious"][last]}
        found |= {
            name: values[name][last] if values[name].ndim == 2 else values[name]
            for name in _STAGED_PARAMETERS
            if name in terms
        }
        found |= {"progression": np.exp(terms["progression"])} if "progression" in terms else {}
        found |= {"late_share": np.exp(terms["late_share"])} if "late_share" in terms else {}
        if "treatment" in terms and fitted.evidence.years[0] < ALL_TREATED:
            found["treatment_from"] = np.exp(terms["treatment"])
        return found

    found = {
        name: quantity.estimates("logit" if name == "reluctant" else "log")[0]
        for name, quantity in derive(fitted.fit, last_year).items()
    }
    if delay := found.get("treatment_from"):
        found["treatment_from"] = Estimate(*(x and TREATMENT_ORIGIN + x for x in (delay.value, delay.low, delay.high)))
        if fitted.rival:  # The limits hold both cases.
            other = _staged(fitted.rival)["treatment_from"]
            ends = [x for e in (found["treatment_from"], other) if e for x in (e.low, e.high) if x]
            found["treatment_from"] = Estimate(TREATMENT_ORIGIN + (delay.value or 0), min(ends), max(ends))
    if share := found.get("late_share"):
        found["late_share"] = Estimate(*(x and min(x, 1.0) for x in (share.value, share.low, share.high)))
    return found


def _profiled(fitted: Fitted) -> dict[str, Estimate | None]:
    found: dict[str, Estimate | None] = {}
    for name, rows in fitted.detection.unknowns.slices.items():
        if name not in (HELD, "testing"):
            logs = (fitted.fit.unknowns[rows.start], *profile_limits(fitted.fit, rows.start, refit_dispersions=True))
            found[name] = Estimate(*(None if x is None else float(np.exp(x)) for x in logs))
    return found


def assumed_values(fitted: Fitted) -> dict[str, float]:
    detection = fitted.detection
    given = fitted.evidence.options.values
    names = {*detection.structure.parameters, *detection.structure.initial, "late_share"}
    values = detection.structure.constants | {"mu_treated": assumed_mortality(fitted.evidence)}
    values |= {name: value for name, value in given.items() if name in names and name not in values}
    unused = () if fitted.evidence.fitted.has("infected_abroad") else ("years_abroad",)
    estimated = set(detection.terms.terms) - {"mu_treated", *STAYS, *ENTRY_SHARES}
    return {name: value for name, value in values.items() if name not in (*_NOT_ASSUMPTIONS, *unused, *estimated)}


def fitted_counts(fitted: Fitted, path: Trajectory) -> tuple[FittedCount, ...]:
    evidence = fitted.evidence
    rows = []
    for column in FITTED_COLUMNS:
        if not evidence.reported.has(column):
            continue
        used = np.isfinite(evidence.fitted[column]) & (column in path.expected)
        expected: list[Estimate | None] = [None] * len(used)
        if used.any():
            expected = [*predicted_counts(_expected(fitted, path, column), _dispersions(fitted, column))]
        modelled = evidence.untreated | used if column in ("aids_diagnoses", "deaths") else np.ones_like(used)
        rows += [
            FittedCount(
                column, int(year), None if np.isnan(seen) else float(seen), estimate if shown else None, bool(is_used)
            )
            for year, seen, estimate, shown, is_used in zip(
                evidence.years, evidence.reported[column], expected, modelled, used, strict=True
            )
        ]
    return tuple(rows)


def _stream(column: str) -> str:
    """The CD4 bands share one dispersion, as do the late counts by CD4."""
    if column in CD4_BANDS:
        return "cd4"
    return "late_by_cd4" if column in LATE_BY_CD4 else column


def _dispersions(fitted: Fitted, column: str) -> Floats:
    stream = _stream(column)
    treated = "aids_totals" if column == "aids_diagnoses" else stream
    streams = np.where(fitted.evidence.untreated, stream, treated)
    return np.array(
        [
            fitted.dispersion(EARLY * bool(early) + name)
            for name, early in zip(streams, fitted.detection.cells.early, strict=True)
        ]
    )


def _expected(fitted: Fitted, path: Trajectory, column: str) -> Uncertain:
    """A part of the diagnoses is expected as a share of the total that was reported, as it is fitted."""
    evidence = fitted.evidence
    own = path.expected[column]
    if column in CD4_BANDS:
        bands = {band: path.expected[band] for band in CD4_BANDS if evidence.reported.has(band)}
        if evidence.lowest_band_holds_aids.any():
            bands["cd4_below_200"] += path.expected["late_diagnoses"].scaled(1.0 * evidence.lowest_band_holds_aids)
        first, *rest = bands.values()
        return (bands[column] / sum(rest, first)).scaled(np.nansum([evidence.reported[band] for band in bands], axis=0))
    if column in PARTS_OF_DIAGNOSES:
        diagnoses = path.expected["hiv_diagnoses"]
        reported = evidence.fitted["hiv_diagnoses"]
        if column in LATE_BY_CD4:
            reported = np.where(
                np.isfinite(evidence.reported["cd4_measured"]), evidence.reported["cd4_measured"], reported
            )
        return (own / diagnoses).scaled(np.where(np.isnan(reported), diagnoses.value * evidence.completeness, reported))
    own = own * path.expected["reporting"] if column == "hiv_diagnoses" else own
    return (own * path.expected["delay"]).scaled(evidence.completeness)
