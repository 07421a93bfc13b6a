"""The answer in three plain sentences, and its key figures."""

from contagio.base.messages import Message, Text, _, sentences
from contagio.base.values import Estimate
from contagio.report.document import KeyFigure
from contagio.report.wording import interval, number
from contagio.surveillance.cautions import contradicts_the_trend, is_wide
from contagio.surveillance.report.masking import (
    SMALL_COUNT_LIMIT,
    few_undiagnosed,
    hidden_figure,
    is_hidden,
    upper_limit,
)
from contagio.surveillance.report.names import MODELS
from contagio.surveillance.report.tables import prevalence_format
from contagio.surveillance.result import EpidemicEstimate

# A smaller yearly change could be worded as 0%.
_LEAST_CHANGE_SHOWN = 0.01


def opening(result: EpidemicEstimate) -> list[Text]:
    if fault := _failure(result):
        return [_("These data give no estimate that can be used as it stands."), fault]
    return [*findings(result), *filter(None, [_how_sure(result)])]


def findings(result: EpidemicEstimate) -> list[Text]:
    return [_how_many(result), _direction(result)]


def has_failed(result: EpidemicEstimate) -> bool:
    return _failure(result) is not None


def _failure(result: EpidemicEstimate) -> Message | None:
    grave = (notice for notice in result.warnings if notice.severity == "critical" and notice.code != "undetermined")
    return next((notice.message for notice in grave), None)


def _has(result: EpidemicEstimate, code: str) -> bool:
    return any(notice.code == code for notice in result.warnings)


def _has_left_its_trend(result: EpidemicEstimate) -> bool:
    return any(_has(result, code) for code in ("abrupt_change", "recent_surge", "backtest_missed"))


def _how_many(result: EpidemicEstimate) -> Message:
    last = result.years[-1]
    if groups := result._background.undetermined_groups:
        return _(
            "These data cannot say how many people in all have HIV without knowing it, because in {groups:q} they do "
            "not show how late people are diagnosed.",
            groups=groups,
        )
    if last.undiagnosed is None:
        return _(
            "These data cannot say how many people have HIV without knowing it, because they do not show how late "
            "people are diagnosed."
        )
    if is_hidden(last.undiagnosed, "about", masked=result._background.masked):
        return few_undiagnosed(last.undiagnosed)
    if last.undiagnosed.high is None:
        text = _(
            "With these data, no interval can be given for how many people had HIV without knowing it at the end of "
            "{year}.",
            year=last.year,
        )
        return sentences(text, result._background.advice)
    if is_wide(result):
        text = _(
            "At the end of {year}, between {low:about} and {high:about} people had HIV without knowing it (95% "
            "interval). These data cannot say more closely.",
            year=last.year,
            low=last.undiagnosed.low,
            high=last.undiagnosed.high,
        )
        return sentences(text, result._background.advice)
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
    if result._background.totals_only and (change.low > 0 or change.high < 0):
        return _unsure_direction(change.low > 0, **values)
    if (change.low > 0 or change.high < 0) and _has_left_its_trend(result):
        return _doubted_direction(change.low > 0, **values)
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
        fall=max(-change.low, _LEAST_CHANGE_SHOWN),
        rise=max(change.high, _LEAST_CHANGE_SHOWN),
    )


def _unsure_direction(rises: bool, **values: float) -> Message:
    if rises:
        return _(
            "New infections seem to have risen by about {change:percent} a year since {since}, but a large rise in "
            "testing would look the same in HIV and AIDS totals.",
            **values,
        )
    return _(
        "New infections seem to have fallen by about {change:percent} a year since {since}, but a large fall in "
        "testing would look the same in HIV and AIDS totals.",
        **values,
    )


def _doubted_direction(rises: bool, **values: float) -> Message:
    if rises:
        seeming = _("New infections seem to have risen by about {change:percent} a year since {since}.", **values)
    else:
        seeming = _("New infections seem to have fallen by about {change:percent} a year since {since}.", **values)
    doubt = _("But diagnoses have lately left their trend, and a change in testing or reporting could be the cause.")
    return sentences(seeming, doubt)


def _how_sure(result: EpidemicEstimate) -> Message | None:
    if result.years[-1].undiagnosed is None:
        return outlook(result)
    parts = [_("The interval allows for chance, and for what is not known about HIV and about testing.")]
    if result.model == "classic":
        parts = [_("The interval covers chance only, and takes the classic model as true.")]
    if (other := result.other_model) and _has(result, "models_disagree"):
        parts.append(
            _(
                "The {model} gives {people:about} undiagnosed.",
                model=MODELS[other.model],
                people=other.undiagnosed.value,
            )
        )
    if _has(result, "incomplete_last_year"):
        year = result.years[-1].year
        parts.append(_("The counts of {year} may be incomplete, so that year leans on the earlier ones.", year=year))
    if not sets_migrants_apart(result):
        parts.append(
            _(
                "People infected abroad and first diagnosed here count as new infections. If they are many, local "
                "transmission is lower, its trend may differ, and fewer are undiagnosed here: add a column "
                "infected_abroad."
            )
        )
    return sentences(*parts)


def sets_migrants_apart(result: EpidemicEstimate) -> bool:
    return any(row.column == "infected_abroad" and row.fitted for row in result.fit)


def outlook(result: EpidemicEstimate) -> Message | None:
    if not result.forecast:
        return None
    last = result.forecast[-1]
    if (last.hiv_diagnoses.value or 0) < SMALL_COUNT_LIMIT:
        return _few_diagnoses(last.year, upper_limit(last.hiv_diagnoses))
    expected = _(
        "If recent trends go on, there will be about {diagnoses:about} HIV diagnoses in {year} (95% interval: "
        "{limits}).",
        diagnoses=last.hiv_diagnoses.value,
        year=last.year,
        limits=interval(last.hiv_diagnoses, "about"),
    )
    if _has_left_its_trend(result):
        return sentences(expected, _("But this series has lately left its trend, so it may well fall outside that."))
    return expected


def _few_diagnoses(year: int, high: float | None) -> Message:
    if high is None:
        return _("If recent trends go on, there will probably be fewer than 5 HIV diagnoses in {year}.", year=year)
    return _(
        "If recent trends go on, there will probably be fewer than 5 HIV diagnoses in {year}, though there may be up "
        "to {high:about}.",
        year=year,
        high=high,
    )


def key_figures(result: EpidemicEstimate, masked: bool = False) -> list[KeyFigure]:
    """Only what has limits is shown."""
    last = result.years[-1]
    if last.undiagnosed is None or has_failed(result):
        return []
    infections = (
        _("Infections in the country in {year}", year=last.year)
        if sets_migrants_apart(result)
        else _("New infections in {year}", year=last.year)
    )
    figures = [
        (_("Undiagnosed, end of {year}", year=last.year), last.undiagnosed, "about"),
        (_("Share diagnosed"), last.diagnosed_share, "percent"),
        (infections, last.infections, "about"),
        (_("Years from infection to diagnosis"), last.years_to_diagnosis, ".1f"),
        (_("Reproduction number"), last.reproduction_number if _shows_reproduction(result) else None, ".2f"),
        (_("Prevalence"), last.prevalence, prevalence_format(last.prevalence)),
    ]
    if result.tracing:
        averted = _("Infections averted by tracing since {year}", year=result.tracing.since)
        figures.append((averted, result.tracing.infections_averted, "about"))
    return [
        _key_figure(label, estimate, spec, masked=masked, as_range=is_wide(result))
        for label, estimate, spec in figures
        if estimate and estimate.high is not None
    ]


def _shows_reproduction(result: EpidemicEstimate) -> bool:
    return not contradicts_the_trend(result) and not _has(result, "starts_mid_epidemic")


def _key_figure(label: Text, estimate: Estimate, spec: str, masked: bool, as_range: bool) -> KeyFigure:
    if is_hidden(estimate, spec, masked=masked):
        return KeyFigure(label, hidden_figure(estimate))
    if as_range:
        return KeyFigure(label, interval(estimate, spec), _("most likely {value}", value=number(estimate.value, spec)))
    return KeyFigure(label, number(estimate.value, spec), interval(estimate, spec))
