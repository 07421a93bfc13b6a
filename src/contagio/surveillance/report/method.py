"""The parts of the report that say what was assumed, and how the file was read."""

from collections.abc import Iterator

from contagio.base.messages import Text, _
from contagio.intake.series import spans
from contagio.report.document import Bullets, Section, Table
from contagio.report.wording import number, with_interval
from contagio.surveillance.report.names import PARAMETERS
from contagio.surveillance.result import Background, EpidemicEstimate

DESCRIPTIONS = {
    "classic": _(
        "The classic model has one undiagnosed stage and constant rates of transmission, screening and contact "
        "tracing. It was published for the first years of the Cuban epidemic."
    ),
    "staged": _(
        "The staged model follows untreated HIV through the CD4 bands to AIDS. How fast it does so is uncertain, over "
        "the range of published studies. Infections and testing change smoothly from year to year, as much as the data "
        "ask."
    ),
}
_SPECS = {"X": "about", "Y1": "about", "treatment_from": ".0f", "late_share": "percent", "reluctant": "percent"}


def assumptions(background: Background) -> Bullets:
    options = background.options
    items: list[Text] = [
        _(
            "How late people are diagnosed shows how long they had been infected, and so how many are still to be "
            "found."
        ),
        _(
            "The diagnosed who are alive are counted from the reports: diagnoses and arrivals, less deaths and "
            "emigrations."
        ),
        _("Unless the file counts those infected abroad, all infections are taken to happen in the country."),
    ]
    if options.model == "classic":
        items += [
            _("Intervals cover chance in the counts. They take the model and its fixed values as true."),
            _(
                "From {year}, treatment changes the course of HIV, so AIDS totals and deaths from then on are not "
                "fitted.",
                year=options.treatment_from,
            ),
        ]
    else:
        items += [
            _("Intervals cover chance, the course of untreated HIV, and differences in how readily people test."),
            _("People who are never diagnosed, even with AIDS, are not seen."),
        ]
    if options.disrupted:
        items.append(
            _(
                "Testing was allowed to differ freely in {years}, which were marked as disrupted.",
                years=spans(options.disrupted),
            )
        )
    return Bullets(items)


def method_section(result: EpidemicEstimate) -> Section:
    background = result._background
    meanings = PARAMETERS | (
        {} if result.parameters.get("k2") else {"k1": _("Yearly rate of diagnosis by screening and tracing together")}
    )
    estimated = [
        (meanings[name], with_interval(value, _SPECS.get(name, ".3g")), name)
        for name, value in result.parameters.items()
        if value
    ]
    fixed = [(PARAMETERS[name], number(value), name) for name, value in background.assumed.items()]
    in_last_year = (
        _("Rates that change over time are given for {year}.", year=result.years[-1].year)
        if result.model == "staged"
        else ""
    )
    return Section(
        _("Method and assumptions"),
        [
            DESCRIPTIONS[result.model],
            assumptions(background),
            Table((_("Estimated"), _("Value (95% interval)"), _("Short name")), estimated, in_last_year)
            if estimated
            else None,
            *_about_the_parameters(result),
            Table(
                (_("Assumed"), _("Value"), _("Short name")),
                fixed,
                _("Usual values. Fix any of them with --set NAME=VALUE."),
            ),
        ],
    )


def _about_the_parameters(result: EpidemicEstimate) -> Iterator[Text]:
    if held := [name for name in result._background.held if result.parameters.get(name)]:
        yield _("These counts cannot show {names}. There, the table gives what was assumed beforehand.", names=held)
    if result._background.is_mixed:
        yield _(
            "The estimate mixes two fits, with treatment arriving early and late. This table is of the likelier one."
        )


def columns_section(background: Background) -> Section:
    return Section(_("How the file was understood"), [Bullets(background.read_as)])
