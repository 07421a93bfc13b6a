"""The part of the report on what contact tracing achieves."""

from contagio.base.messages import Text, _, sentences
from contagio.report.document import Section, Table
from contagio.report.wording import interval, number, with_interval
from contagio.surveillance.report.names import PARAMETERS, ROUTES
from contagio.surveillance.result import EpidemicEstimate, Tracing


def achievement(tracing: Tracing) -> Text | None:
    if tracing.infections_averted is None or tracing.late_diagnoses_averted is None:
        return None
    return _(
        "Since {since}, contact tracing has averted about {infections:about} infections (95% interval: {limits}) and "
        "{late:about} late diagnoses.",
        since=tracing.since,
        infections=tracing.infections_averted.value,
        limits=interval(tracing.infections_averted, "about"),
        late=tracing.late_diagnoses_averted.value,
    )


def tracing_section(result: EpidemicEstimate) -> Section:
    title = _("What contact tracing achieves")
    tracing = result.tracing
    if tracing is None:
        reason = next(
            (notice.message for notice in result.warnings if notice.code in ("no_tracing_data", "undetermined")), None
        )
        return Section(title, [reason])
    rows: list[tuple[Text, Text]] = [
        *((f"{PARAMETERS[name]}, {name}", with_interval(result.parameters.get(name))) for name in ("k1", "k2")),
        *(
            (_("Years to diagnosis, if found by: {route}", route=ROUTES[route]), with_interval(years, ".1f"))
            for route, years in tracing.years_to_diagnosis.items()
        ),
        (_("Reproduction number"), with_interval(result.years[-1].reproduction_number, ".2f")),
        (_("Reproduction number without tracing"), with_interval(tracing.reproduction_number_without, ".2f")),
        *(
            (
                _("Cost per diagnosis since {since}: {route}", since=tracing.since, route=ROUTES[route]),
                number(cost, "about"),
            )
            for route, cost in tracing.cost_per_diagnosis.items()
        ),
    ]
    if tracing.cost_per_infection_averted:
        label = _("Cost of tracing per infection averted since {since}", since=tracing.since)
        rows.append((label, with_interval(tracing.cost_per_infection_averted, "about")))
    terms = [
        (term.term, number(term.aic_difference, "+.1f"), number(term.undiagnosed, "about")) for term in tracing.terms
    ]
    caveat = _(
        "The comparison is with the same epidemic without tracing, in which each person transmits as before. It "
        "assumes that diagnosis cuts transmission to {share:percent} of what it was (r): the less it cuts, the less "
        "is averted.",
        share=result._background.assumed.get("r", getattr(result.parameters.get("r"), "value", None)),
    )
    return Section(
        title,
        [
            sentences(achievement(tracing), _control(tracing)),
            caveat,
            Table((str(result.years[-1].year), _("Value (95% interval)")), rows),
            Table(
                (_("Form of the tracing term"), _("AIC, against the form used"), _("Undiagnosed")),
                terms,
                _(
                    "X is the undiagnosed and Y the diagnosed. A lower AIC is a better fit; differences under 4 mean "
                    "little."
                ),
            ),
        ],
    )


def _control(tracing: Tracing) -> Text:
    if tracing.k2_for_control is None:
        return _("No amount of tracing alone would bring the reproduction number below 1.")
    if not tracing.k2_for_control.value:
        return _("The reproduction number would be below 1 even without it.")
    if tracing.k2_for_control.low is None and tracing.k2_for_control.high is None:
        return _("The data cannot say how much tracing would hold the reproduction number below 1 in the long run.")
    return _(
        "To hold the reproduction number below 1 in the long run, k2 must be above {k2}.",
        k2=with_interval(tracing.k2_for_control),
    )
