"""Reasons to distrust an estimate, found after the fit. Each is given only where it matters for this file."""

from collections.abc import Iterator

import numpy as np

from contagio.base.errors import Notice
from contagio.base.messages import Message, _
from contagio.base.values import Estimate
from contagio.intake.roles import NAMES
from contagio.intake.series import CD4_BANDS, LATE_BY_CD4, spans
from contagio.surveillance.bad_years import EARLY_START
from contagio.surveillance.choice import CLEARLY_WORSE
from contagio.surveillance.fitting import Fitted
from contagio.surveillance.measures.trajectory import Trajectory
from contagio.surveillance.result import EpidemicEstimate
from contagio.surveillance.structures import priors
from contagio.surveillance.structures.cells import EARLY
from contagio.surveillance.structures.evidence import Evidence, has_bands, shows_stage_at_diagnosis

# Past this ratio of its limits, an interval says more than its middle does.
_WIDE_RATIO = 3
# Longer than this with no count by stage, and more infections cannot be told from more testing.
_STALE_YEARS = 2
# The ratio between the two models' answers past which the choice of model matters to a plan.
_DISAGREEMENT = 1.5
# A shorter mean time to diagnosis is more likely a fault of the counts than a success of testing.
_QUICK_YEARS = 1.0
# Scatter counts as the model's fault where it is both large and this many times the variance that chance brings.
_LARGE_DISPERSION = 0.2
_BEYOND_CHANCE = 3
_STREAMS = {"cd4": NAMES["cd4"], "late_by_cd4": NAMES["cd4"], "aids_totals": NAMES["aids_diagnoses"]}


def cautions(result: EpidemicEstimate, fitted: Fitted, path: Trajectory) -> Iterator[Notice]:
    if not fitted.fit.converged:
        yield Notice("not_converged", _("The fit stopped before it settled, so the figures may be off."))
    yield from determination(result, fitted.evidence)
    yield from _about_the_other_model(result)
    yield from _about_the_fit(result, fitted)
    yield from _about_aids_totals(result, fitted.evidence)
    yield from _about_assumed_rates(result, fitted.evidence)
    yield from _about_tracing(fitted.evidence)
    yield from _about_migrants(fitted.evidence)
    yield from result.bounds.warnings if result.bounds else ()
    if fitted.evidence.diagnosed_at_start is not None and np.isnan(path.expected["diagnosed"].value[-1]):
        message = _(
            "More diagnosed people died or left than were ever diagnosed, so the diagnosed share is unknown. "
            "Check the deaths, and the number given with --diagnosed-at-start."
        )
        yield Notice("deaths_exceed_diagnoses", message)


def is_wide(result: EpidemicEstimate) -> bool:
    last = result.years[-1].undiagnosed
    return last is not None and has_wide_limits(last)


def has_wide_limits(estimate: Estimate) -> bool:
    return not estimate.low or not estimate.high or estimate.high > _WIDE_RATIO * estimate.low


def contradicts_the_trend(result: EpidemicEstimate) -> bool:
    """R counts a lifetime of transmission at this year's rates, and so can be above 1 while infections fall."""
    number = result.years[-1].reproduction_number
    growth = result.growth
    if not number or not number.value or not growth:
        return False
    change = growth.yearly_change
    if number.value > 1:
        return (change.value or 0) < 0 or ((number.low or 0) > 1 and (change.low or 0) <= 0)
    return (change.value or 0) > 0 or ((number.high or 1) < 1 and (change.high or 0) >= 0)


def determination(result: EpidemicEstimate, evidence: Evidence) -> Iterator[Notice]:
    last = result.years[-1]
    staged = evidence.staged_years
    if last.undiagnosed is None:
        message = _(
            "The data cannot say how many people are undiagnosed: nothing that this model fits shows how far "
            "infections had gone when they were found. Add late_diagnoses or CD4 counts."
        )
        if result.model == "classic" and evidence.reported.has(*CD4_BANDS, *LATE_BY_CD4):
            message = _(
                "The classic model cannot use CD4 counts, so it cannot say how many are undiagnosed. Change --model."
            )
        yield Notice("undetermined", message)
    elif staged.size and last.year - staged[-1] > _STALE_YEARS:
        message = _(
            "The data hardly determine the undiagnosed in recent years: after {year} nothing that is fitted shows how "
            "far infections had gone when they were found, so more infections and more testing look alike.",
            year=staged[-1],
        )
        yield Notice("hardly_determined", message)
    elif is_wide(result):
        yield Notice(
            "hardly_determined", _("The data hardly determine the number undiagnosed: its interval is very wide.")
        )


def what_to_add(evidence: Evidence) -> Message:
    """The one thing that would narrow the interval most."""
    if not shows_stage_at_diagnosis(evidence.fitted)[-_STALE_YEARS - 1 :].any():
        return _("To narrow that, add how many of each year's diagnoses already had AIDS or a CD4 count below 350.")
    if evidence.bad.short:
        return _("To narrow that, give the complete counts of {year}.", year=evidence.bad.short)
    if not has_bands(evidence.fitted).any():
        return _("To narrow that, add each year's diagnoses by CD4 count.")
    if evidence.years[0] <= EARLY_START:
        return _("To narrow that, pool this series with its neighbours.")
    return _("To narrow that, add earlier years, or pool this series with its neighbours.")


def _about_the_other_model(result: EpidemicEstimate) -> Iterator[Notice]:
    own = result.years[-1].undiagnosed
    other = result.other_model
    if not (other and own and own.value and other.undiagnosed.value):
        return
    value = other.undiagnosed.value
    is_outside = not (own.low or 0) <= value <= (own.high or np.inf)
    # The classic model has no stages, and so always gives fewer. That is news only where it fits better.
    is_credible = other.aic_difference < (-CLEARLY_WORSE if other.model == "classic" else np.inf)
    if is_outside and is_credible and max(value / own.value, own.value / value) > _DISAGREEMENT:
        message = _(
            "The two models disagree on the undiagnosed. Their assumptions move the answer more than chance does."
        )
        yield Notice("models_disagree", message)
    if other.aic_difference < -CLEARLY_WORSE:
        message = _("The other model fits these data clearly better than the one used here.")
        yield Notice("other_model_fits_better", message)


def _about_the_fit(result: EpidemicEstimate, fitted: Fitted) -> Iterator[Notice]:
    time = result.years[-1].years_to_diagnosis
    if time and time.value and time.value < _QUICK_YEARS:
        message = _(
            "The fit implies only {months:.2g} months from infection to diagnosis, where studies usually find two "
            "years or more. The number undiagnosed is probably too low.",
            months=12 * time.value,
        )
        yield Notice("quick_diagnosis", message)
    scattered = [
        name for name in fitted.detection.cells.streams if not name.startswith(EARLY) and _misfits(fitted, name)
    ]
    if scattered:
        message = _(
            "The model follows these counts poorly: {columns}. Look for a change in how they were reported.",
            columns=[_STREAMS.get(name) or NAMES[name] for name in scattered],
        )
        yield Notice("fit_failed" if "hiv_diagnoses" in scattered else "poor_fit", message)
    if misses := [row.year for row in result.backtest if row.inside is False]:
        message = _(
            "Tested on the file's last years, the forecast missed the diagnoses of {years}. It may miss again.",
            years=spans(misses),
        )
        yield Notice("backtest_missed", message)


def _about_aids_totals(result: EpidemicEstimate, evidence: Evidence) -> Iterator[Notice]:
    options = evidence.options
    if (share := result.parameters.get("late_share")) and share.low:
        message = _(
            "AIDS totals are fitted with no late diagnoses beside them in the last years. The interval allows for "
            "{low:percent} to {high:percent} of AIDS cases being in people not diagnosed before. If you know that "
            "share, give it with --set late_share=0.5.",
            low=share.low,
            high=min(share.high or 1, 1),
        )
        yield Notice("aids_totals_only", message)
    if result.model == "staged" and evidence.leans_on_aids_totals and "aids_by_cd4" not in options.values:
        message = _(
            "AIDS is taken to mean an AIDS-defining illness. If a CD4 count below 200 also counts as AIDS, as in the "
            "United States, the estimate may be twice too high: add --set aids_by_cd4=1."
        )
        yield Notice("aids_definition", message)


def _about_assumed_rates(result: EpidemicEstimate, evidence: Evidence) -> Iterator[Notice]:
    options = evidence.options
    change = result.growth.yearly_change if result.growth else Estimate(None)
    has_a_trend = (change.low or 0) > 0 or (change.high or 0) < 0
    if has_a_trend and contradicts_the_trend(result) and evidence.diagnosed_at_start is not None:
        message = _(
            "The reproduction number points the other way from the trend in infections. It counts a lifetime of "
            "transmission after diagnosis, at the assumed rate r, which --set changes. Trust the trend."
        )
        yield Notice("reproduction_rests_on_r", message)
    if result.model == "staged" and not evidence.reported.has("mean_age") and "progression" not in options.values:
        message = _(
            "The file gives no ages, so people are taken to be about {age:.0f} when diagnosed. HIV advances faster in "
            "older people. If the mean is under 30 or over 45, add a column mean_age.",
            age=priors.USUAL_AGE_AT_DIAGNOSIS,
        )
        yield Notice("age_assumed", message)


def _about_tracing(evidence: Evidence) -> Iterator[Notice]:
    options = evidence.options
    if not evidence.traces:
        message = _(
            "This file cannot separate screening from contact tracing, because it has no count of people found by "
            "tracing (a column traced)."
        )
        yield Notice("no_tracing_data", message)
    if "k2" in options.vary and not evidence.traces and "k2" not in options.values:
        message = _(
            "The fitted k1 already includes whatever tracing there was, so the k2 that varies is tracing on top of "
            "that."
        )
        yield Notice("tracing_on_top", message)


def _about_migrants(evidence: Evidence) -> Iterator[Notice]:
    has_migrants = np.nansum(evidence.reported["arrivals"]) > 0 or evidence.reported.has("infected_abroad")
    if (
        has_migrants
        and not evidence.fitted.has("infected_abroad")
        and np.nansum(evidence.reported["infected_abroad"] == 0) == 0
    ):
        message = _(
            "Infections acquired abroad count as local ones here, which overstates local transmission. The staged "
            "model sets them apart if the file has a column infected_abroad."
        )
        yield Notice("imported_infections", message)


def _misfits(fitted: Fitted, stream: str) -> bool:
    """Scatter that is both large and well beyond what small counts bring."""
    chosen = fitted.fit.problem.observations.streams == fitted.detection.cells.streams.index(stream)
    dispersion = fitted.dispersion(stream)
    return bool(dispersion > _LARGE_DISPERSION and dispersion * np.median(fitted.fit.means[chosen]) > _BEYOND_CHANCE)
