"""Reasons to distrust an estimate, found after the fit."""

from collections.abc import Iterator

import numpy as np

from contagio.base.errors import Notice
from contagio.base.messages import _
from contagio.intake.series import spans
from contagio.surveillance.choice import CLEARLY_WORSE
from contagio.surveillance.fitting import Fitted
from contagio.surveillance.measures.trajectory import Trajectory
from contagio.surveillance.result import EpidemicEstimate

_WIDE_RATIO = 5
_STALE_YEARS = 2
_DISAGREEMENT = 1.5
_QUICK_YEARS = 1.0
_LARGE_DISPERSION = 0.2


def cautions(result: EpidemicEstimate, fitted: Fitted, path: Trajectory) -> Iterator[Notice]:
    evidence, last = fitted.evidence, result.years[-1]
    if not fitted.fit.converged:
        yield Notice("not_converged", _("The fit stopped before it settled, so the figures may be off."))
    yield from determination(result, int(evidence.staged_years[-1]) if evidence.staged_years.size else None)
    if (
        result.other_model
        and last.undiagnosed
        and last.undiagnosed.value
        and (other := result.other_model.undiagnosed.value)
    ):
        if max(other / last.undiagnosed.value, last.undiagnosed.value / other) > _DISAGREEMENT:
            message = _(
                "The two models disagree on the undiagnosed. Their assumptions move the answer more than chance does."
            )
            yield Notice("models_disagree", message)
        if result.other_model.aic_difference < -CLEARLY_WORSE:
            yield Notice(
                "other_model_fits_better", _("The other model fits these data clearly better than the one used here.")
            )
    if (time := last.years_to_diagnosis) and time.value and time.value < _QUICK_YEARS:
        message = _(
            "The fit implies only {months:.0f} months from infection to diagnosis, where studies usually find two "
            "years or more. The number undiagnosed is probably too low.",
            months=12 * time.value,
        )
        yield Notice("quick_diagnosis", message)
    reproduction = last.reproduction_number and last.reproduction_number.value
    if reproduction and reproduction > 1 and result.growth and (result.growth.yearly_change.low or 0) < 0:
        message = _(
            "The reproduction number is above 1 although infections are not clearly rising. It counts a lifetime of "
            "transmission after diagnosis, at the assumed rate r. If treatment prevents more than that, lower r with "
            "--set."
        )
        yield Notice("reproduction_rests_on_r", message)
    if scattered := [name for name in fitted.detection.cells.streams if _misfits(fitted, name)]:
        message = _(
            "The model follows these counts poorly: {columns}. Look for a change in how they were reported.",
            columns=scattered,
        )
        yield Notice("poor_fit", message)
    if misses := [row.year for row in result.backtest if row.inside is False]:
        message = _(
            "Tested on the file's last years, the forecast missed the diagnoses of {years}.", years=spans(misses)
        )
        yield Notice("backtest_missed", message)
    if not evidence.traces:
        message = _(
            "This file cannot separate screening from contact tracing, because it has no count of people found by "
            "tracing (a column traced)."
        )
        yield Notice("no_tracing_data", message)
    if "k2" in evidence.options.vary and not evidence.traces and "k2" not in evidence.options.values:
        message = _(
            "The fitted k1 already includes whatever tracing there was, so the k2 that varies is tracing on top of "
            "that."
        )
        yield Notice("tracing_on_top", message)
    yield from result.bounds.warnings if result.bounds else ()
    if evidence.diagnosed_at_start is not None and np.isnan(path.expected["diagnosed"].value[-1]):
        message = _(
            "More diagnosed people died or left than were ever diagnosed, so the diagnosed share is unknown. "
            "Check the deaths, and the number given with --diagnosed-at-start."
        )
        yield Notice("deaths_exceed_diagnoses", message)
    yield Notice(
        "imported_infections",
        _(
            "Infections acquired abroad count as local ones, which overstates local transmission where many people "
            "migrate."
        ),
    )


def determination(result: EpidemicEstimate, last_staged: int | None) -> Iterator[Notice]:
    last = result.years[-1]
    if last.undiagnosed is None:
        message = _(
            "The data cannot say how many people are undiagnosed: nothing in them shows how far infections had gone "
            "when they were found. AIDS totals show that only for the years before treatment (see --treatment-from). "
            "Add late_diagnoses or CD4 counts."
        )
        yield Notice("undetermined", message)
    elif last_staged is not None and last.year - last_staged > _STALE_YEARS:
        message = _(
            "The data hardly determine the undiagnosed in recent years: after {year} nothing in them shows how far "
            "infections had gone when they were found, so more infections and more testing look alike. Add "
            "late_diagnoses or CD4 counts, or give --treatment-from if treatment came later.",
            year=last_staged,
        )
        yield Notice("hardly_determined", message)
    elif (
        not last.undiagnosed.low
        or not last.undiagnosed.high
        or last.undiagnosed.high > _WIDE_RATIO * last.undiagnosed.low
    ):
        yield Notice(
            "hardly_determined", _("The data hardly determine the number undiagnosed: its interval is very wide.")
        )


def _misfits(fitted: Fitted, stream: str) -> bool:
    """Scatter that is both large and well beyond what small counts bring."""
    chosen = fitted.fit.problem.observations.streams == fitted.detection.cells.streams.index(stream)
    dispersion = fitted.dispersion(stream)
    return bool(dispersion > _LARGE_DISPERSION and dispersion * np.median(fitted.fit.means[chosen]) > 3)
