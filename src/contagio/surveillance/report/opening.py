"""The answer in three plain sentences, and its key figures."""

from contagio.base.messages import Message, Text, _, sentences
from contagio.base.values import Estimate
from contagio.report.document import KeyFigure
from contagio.report.wording import NOTHING, interval, number
from contagio.surveillance.choice import CLEARLY_WORSE
from contagio.surveillance.report.masking import is_small
from contagio.surveillance.report.names import MODELS
from contagio.surveillance.result import EpidemicEstimate


def opening(result: EpidemicEstimate) -> list[Text]:
    return [sentence for sentence in (_how_many(result), _direction(result), _how_sure(result)) if sentence]


def _has(result: EpidemicEstimate, code: str) -> bool:
    return any(notice.code == code for notice in result.warnings)


def _how_many(result: EpidemicEstimate) -> Message:
    last = result.years[-1]
    if last.undiagnosed is None:
        return _(
            "These data cannot say how many people have HIV without knowing it, because they do not show how late "
            "people are diagnosed."
        )
    if last.undiagnosed.high is None:
        return _(
            "These data hardly determine how many people had HIV without knowing it at the end of {year}: the model "
            "gives {people:about}, but cannot put limits on that number.",
            year=last.year,
            people=last.undiagnosed.value,
        )
    values = {"year": last.year, "people": last.undiagnosed.value, "limits": interval(last.undiagnosed, "about")}
    if last.diagnosed_share is None:
        return _(
            "At the end of {year}, about {people:about} people had HIV without knowing it (95% interval: {limits}).",
            **values,
        )
    return _(
        "At the end of {year}, about {people:about} people had HIV without knowing it (95% interval: {limits}), "
        "and {share:percent} of all people with HIV had been diagnosed.",
        share=last.diagnosed_share.value,
        **values,
    )


def _direction(result: EpidemicEstimate) -> Message:
    change = result.growth.yearly_change if result.growth else Estimate(None)
    if result.growth is None or change.value is None or change.low is None or change.high is None:
        return _("The data cannot say whether new infections are rising or falling.")
    values = {"since": result.growth.since, "change": abs(change.value)}
    if change.low > 0:
        return _(
            "The epidemic is growing: new infections have risen by about {change:percent} a year since {since}.",
            **values,
        )
    if change.high < 0:
        return _(
            "The epidemic is shrinking: new infections have fallen by about {change:percent} a year since {since}.",
            **values,
        )
    return _(
        "The data do not show whether the epidemic is growing: since {since}, new infections may have fallen by "
        "{fall:percent} a year or risen by {rise:percent}.",
        since=result.growth.since,
        fall=max(-change.low, 0.01),
        rise=max(change.high, 0.01),
    )


def _how_sure(result: EpidemicEstimate) -> Message | None:
    span, other = result.structural_range, result.other_model
    if span is None:
        return outlook(result)
    values = {"low": span.low, "high": span.high}
    doubt = None
    if _has(result, "aids_exceeds_hiv"):
        doubt = _(
            "The early counts contradict each other, so correct that before you use these figures (see the warnings)."
        )
    elif _has(result, "incomplete_last_year"):
        doubt = _(
            "The counts of {year} look incomplete, so that year is projected from the earlier ones.",
            year=result.years[-1].year,
        )
    if _has(result, "models_disagree") and other:
        values |= {"other": other.undiagnosed.value or 0}
        if other.aic_difference > CLEARLY_WORSE:
            fit = _("fits worse")
        else:
            fit = _("fits better") if other.aic_difference < -CLEARLY_WORSE else _("fits about as well")
        opener = (
            _("The data hardly determine the number, and the models disagree")
            if _has(result, "hardly_determined")
            else _("The models disagree")
        )
        text = _(
            "{opener}: the {model}, which {fit}, gives {other:about} undiagnosed, and all the assumptions tried give "
            "from {low:about} to {high:about}.",
            opener=opener,
            model=MODELS[other.model],
            fit=fit,
            **values,
        )
    elif _has(result, "hardly_determined"):
        text = _(
            "The data hardly determine the number, and other assumptions about HIV give from {low:about} to "
            "{high:about} undiagnosed.",
            **values,
        )
    else:
        text = _(
            "The interval covers chance only: other assumptions about HIV give from {low:about} to {high:about} "
            "undiagnosed.",
            **values,
        )
    return sentences(text, doubt)


def outlook(result: EpidemicEstimate) -> Message | None:
    if not result.forecast:
        return None
    last = result.forecast[-1]
    return _(
        "If recent trends go on, there will be about {diagnoses:about} HIV diagnoses in {year} (95% interval: "
        "{limits}).",
        diagnoses=last.hiv_diagnoses.value,
        year=last.year,
        limits=interval(last.hiv_diagnoses, "about"),
    )


def key_figures(result: EpidemicEstimate, masked: bool = False) -> list[KeyFigure]:
    last = result.years[-1]
    if last.undiagnosed is None:
        return []
    figures = [
        (_("Undiagnosed, end of {year}", year=last.year), last.undiagnosed, "about"),
        (_("Share diagnosed"), last.diagnosed_share, "percent"),
        (_("New infections in {year}", year=last.year), last.infections, "about"),
        (_("Years from infection to diagnosis"), last.years_to_diagnosis, ".1f"),
        (_("Reproduction number"), last.reproduction_number, ".2f"),
        *([(_("Prevalence"), last.prevalence, "percent")] if last.prevalence else []),
    ]
    if result.tracing:
        averted = _("Infections averted by tracing since {year}", year=result.tracing.since)
        figures.append((averted, result.tracing.infections_averted, "about"))
    return [
        KeyFigure(label, NOTHING, _("cannot be known"))
        if estimate is None
        else KeyFigure(label, "<5")
        if masked and spec == "about" and is_small(estimate.value)
        else KeyFigure(label, number(estimate.value, spec), interval(estimate, spec))
        for label, estimate, spec in figures
    ]
