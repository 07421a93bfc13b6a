"""The reports of the screening and risk calculators."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from contagio.base.messages import Text, _, sentences
from contagio.calculators.couples import Mixture
from contagio.calculators.screening import WHO_TARGET, Screening
from contagio.calculators.transmission import Risk
from contagio.report import charts
from contagio.report.document import Chart, Document, KeyFigure, Section, Table
from contagio.report.wording import interval, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The usual level, to go with the 95% intervals.
_SIGNIFICANCE = 0.05
# More observed points than this would hide the curves.
_MOST_POINTS = 60


def describe_screening(result: Screening) -> Document:
    table = _results_table(result)
    tests = _tests_table(result)
    meaning = result.undefined.get("ppv") or _(
        "Of those who test positive, {true:exact_percent} are infected and {false:exact_percent} are not.",
        true=result.ppv,
        false=1 - (result.ppv or 0),
    )
    return Document(
        title=_("What a positive test means"),
        subtitle=_(
            "{people:count} people, at a prevalence of {prevalence:exact_percent}",
            people=result.people,
            prevalence=result.prevalence,
        ),
        lead=[meaning] if result.ppv is None else [meaning, _against_target(result)],
        key_figures=_key_figures(result),
        glance=[table, *([tests] if len(result.tests) > 1 else [])],
        sections=[Section(_("The results"), [table, tests, _predictive_value_chart(result)])],
    )


def _results_table(result: Screening) -> Table:
    counts = [
        (_("Positive"), result.true_positives, result.false_positives),
        (_("Negative"), result.false_negatives, result.true_negatives),
    ]
    counts.append((_("Total"), counts[0][1] + counts[1][1], counts[0][2] + counts[1][2]))
    return Table(
        (_("Result"), _("Infected"), _("Not infected"), _("Total")),
        [(label, *(number(x, "count") for x in (a, b, a + b))) for label, a, b in counts],
    )


def _tests_table(result: Screening) -> Table:
    rows = [
        (
            index,
            number(test.sensitivity, "exact_percent"),
            number(test.specificity, "exact_percent"),
            number(used, "count"),
        )
        for index, (test, used) in enumerate(zip(result.tests, result.tests_used, strict=True), 1)
    ]
    return Table((_("Test"), _("Sensitivity"), _("Specificity"), _("Tests used")), rows)


def _key_figures(result: Screening) -> list[KeyFigure]:
    shown = [
        ("ppv", _("Positive predictive value"), "exact_percent"),
        ("npv", _("Negative predictive value"), "exact_percent"),
        ("likelihood_ratio_positive", _("Positive likelihood ratio"), ".4g"),
        ("likelihood_ratio_negative", _("Negative likelihood ratio"), ".3g"),
        *([("prevalence", _("Prevalence"), "exact_percent")] if "prevalence" in result.intervals else []),
        *([("cost_per_true_diagnosis", _("Cost per true diagnosis"), ".6g")] if result.cost is not None else []),
    ]
    return [
        KeyFigure(
            label,
            number(getattr(result, name), spec),
            interval(result.intervals[name], spec) if name in result.intervals and name not in result.undefined else "",
        )
        for name, label, spec in shown
    ]


def _predictive_value_chart(result: Screening) -> Chart:
    def draw(axes: "Axes") -> None:
        for count in range(1, min(len(result.tests), len(charts.PALETTE)) + 1):
            charts.line(axes, *result._curve(count), charts.PALETTE[count - 1], _("After test {count}", count=count))  # type: ignore[misc]
        charts.level(axes, float(WHO_TARGET), _("WHO's target"))
        if result.prevalence and result.ppv is not None:
            charts.points(axes, [result.prevalence], [result.ppv], markersize=7)
        axes.set(xscale="log", xlabel=str(_("Prevalence")), ylim=(0, 1.03))
        charts.percent_axis(axes.xaxis)
        charts.percent_axis(axes.yaxis)

    return Chart("predictive_value", _("Positive predictive value"), draw, wide=True)


def _against_target(result: Screening) -> Text:
    lowest = result.lowest_prevalence_for_target
    where = (
        _("This strategy meets WHO's target of 99% only from a prevalence of {lowest:exact_percent} up.", lowest=lowest)
        if lowest
        else None
    )
    if result.tests_needed_for_target is None:
        return sentences(where, _("Here, adding more tests like the last would not reach 99%."))
    # With several tests, a warning says this already.
    needs_a_caveat = len(result.tests) == 1 and result.tests_needed_for_target > 1
    return sentences(
        where,
        _("Tests in series needed to reach 99% here: {count}.", count=result.tests_needed_for_target),
        _("That takes their errors to be independent.") if needs_a_caveat else None,
    )


def describe_risk(result: Risk) -> Document:
    def draw(axes: "Axes") -> None:
        curves = result._curves()
        charts.line(axes, curves["acts"], curves["constant"], charts.ORANGE, _("Constant risk"), linestyle="--")
        if result.mixture:
            charts.line(axes, curves["acts"], curves["mixture"], label=_("Risk differs between couples"))
        if 0 < len(result._observed) <= _MOST_POINTS:
            charts.points(
                axes, [point[0] for point in result._observed], [point[1] for point in result._observed], _("Observed")
            )
        axes.set(xscale="log", xlabel=str(_("Contacts")), ylim=(0, None))
        axes.xaxis.set_major_formatter(lambda value, _position: charts.tick_label(value))
        charts.percent_axis(axes.yaxis)

    chart = Chart("risk", _("Chance of infection"), draw, _("With one infected partner and no prevention."), wide=True)
    return Document(
        title=_("The risk of transmission"),
        subtitle=_("Source: {source}", source=result.source) if result.source else "",
        lead=list(_findings(result)),
        sections=[Section(_("As contacts add up"), [chart])] if result.per_act is not None else [],
    )


def _findings(result: Risk) -> Iterator[Text]:
    if result.probability is not None:
        yield sentences(*_after_all_contacts(result))
    if result.per_act is not None:
        yield sentences(*_of_one_contact(result))
    if result.mixture:
        yield sentences(*_between_couples(result, result.mixture))
    if result.yearly_rate is not None:
        yield _("As a transmission rate for a compartmental model, that is {rate:.5g} a year.", rate=result.yearly_rate)
    if found := result.mother_to_child:
        yield _(
            "Of {births:.10g} children born to mothers with HIV, {low:.4g} to {high:.4g} would be infected without "
            "prophylaxis, and {least:.4g} to {most:.4g} with it for {share:percent} of mothers.",
            births=found["births"],
            **found["without_prophylaxis"],
            least=found["with_prophylaxis"]["low"],
            most=found["with_prophylaxis"]["high"],
            share=found["prophylaxis"],
        )


def _after_all_contacts(result: Risk) -> Iterator[Text]:
    yield _(
        "After {acts:.10g} {acts:|contact|contacts}, the chance of infection is {chance:exact_percent}.",
        acts=result.acts,
        chance=result.probability,
    )
    if result.interval:
        yield _("Its 95% interval is {limits}.", limits=interval(result.interval, "exact_percent"))
    if result.poisson is not None:
        yield _("The Poisson limit gives {chance:exact_percent}.", chance=result.poisson)


def _of_one_contact(result: Risk) -> Iterator[Text]:
    yield _(
        "The risk of one contact with an infected partner is {chance:exact_percent} on average.", chance=result.per_act
    )
    if result.prevention_factor < 1:
        yield _("Prevention leaves {share:exact_percent} of it.", share=result.prevention_factor)
    if result.partner_prevalence < 1:
        yield _("A partner is infected with the chance {chance:exact_percent}.", chance=result.partner_prevalence)


def _between_couples(result: Risk, mixture: Mixture) -> Iterator[Text]:
    yield _(
        "Risk differs between couples as a Beta distribution with a = {a:.5g} and b = {b:.5g}.",
        a=mixture.a,
        b=mixture.b,
    )
    constant = {"risk": result._constant, "chance": result.constant_probability}
    if result.constant_probability is not None and result.study:
        yield _(
            "The constant risk that fits best, {risk:exact_percent}, would give {chance:exact_percent}.", **constant
        )
    elif result.constant_probability is not None:
        yield _(
            "The constant risk through the earlier point, {risk:exact_percent}, would give {chance:exact_percent}.",
            **constant,
        )
    if not result.study:
        return
    if result.study.p_value < _SIGNIFICANCE:
        yield _("The data reject a constant risk (p = {p:.2g}).", p=result.study.p_value)
    else:
        yield _("The data do not rule out a constant risk (p = {p:.2g}).", p=result.study.p_value)
