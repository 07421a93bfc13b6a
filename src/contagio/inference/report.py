"""The report on a fit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from contagio.base.messages import _
from contagio.inference.result import FittedSeries, ModelFit
from contagio.model.toml_file import toml_text
from contagio.report import charts
from contagio.report.document import Chart, Document, Section, Table
from contagio.report.models import MOST_CHARTS, model_section, model_title, time_axis
from contagio.report.wording import NOTHING, interval, number, telling_apart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FAMILIES = {
    "poisson": _("Poisson"),
    "negbin": _("negative binomial"),
    "normal": _("normal"),
    "lognormal": _("log-normal"),
    "mixed": _("normal and log-normal"),
}


def describe(result: ModelFit) -> Document:
    document = _by_likelihood(result)
    if result.posterior is None:
        return document
    from contagio.inference.posterior.report import posterior_headline, posterior_section, posterior_table

    table = posterior_table(result.posterior, result._priors)
    estimates, against_data = document.sections
    return replace(
        document,
        lead=[posterior_headline(result.posterior)],
        glance=[table],
        sections=[
            posterior_section(table, result._priors, result._draws),
            against_data,
            Section(_("By the likelihood alone, with no priors"), [*document.lead, estimates.blocks[0]]),
        ],
    )


def _by_likelihood(result: ModelFit) -> Document:
    rows = [
        (
            name,
            number(found.value, telling_apart(found, 6)),
            interval(found, telling_apart(found, 5)),
            interval(result.bootstrap[name], telling_apart(found, 5)) if result.bootstrap else NOTHING,
        )
        for name, found in result.parameters.items()
    ]
    table = Table((_("Parameter"), _("Estimate"), _("Profile likelihood, 95%"), _("Bootstrap, 95%")), rows)
    known = [
        f"{name} = {number(found.value, telling_apart(found, 4))} ({interval(found, telling_apart(found, 4))})"
        for name, found in result.parameters.items()
        if found.identifiable
    ]
    unknown = [name for name, found in result.parameters.items() if not found.identifiable]
    lead = [
        _("The best fit, with 95% intervals: {values}.", values="; ".join(known[:12])) if known else None,
        _("The data do not determine {names}, so do not rely on any single value.", names=unknown) if unknown else None,
        _(
            "With {family} errors, the log-likelihood is {likelihood:.7g} and the AIC is {aic:.6g}.",
            family=_FAMILIES[result.family],
            likelihood=result.log_likelihood,
            aic=result.aic,
        ),
        _("At the problem's nominal values it is {likelihood:.7g}.", likelihood=result.nominal_log_likelihood)
        if result.parameters and result.nominal_log_likelihood is not None
        else None,
    ]
    drawn = [
        chart
        for index, (column, series) in enumerate(list(result.series.items())[: MOST_CHARTS // 2], 1)
        for chart in _charts(result, index, column, series)
    ]
    return Document(
        title=model_title(result.model),
        subtitle=_("Fit to data"),
        lead=[sentence for sentence in lead if sentence],
        glance=[table] if rows else [],
        sections=[
            Section(
                _("Estimates"),
                [table, _("The file fitted_model.toml holds the fitted model, and every other command takes it.")],
            ),
            Section(_("Data against the model"), drawn),
        ],
        appendix=[model_section(result.model)],
        files={"fitted_model.toml": toml_text(result.model).encode()},
    )


def _charts(result: ModelFit, index: int, column: str, series: FittedSeries) -> Iterator[Chart]:
    def draw_fit(axes: "Axes") -> None:
        charts.shade(axes, series.time, series.low, series.high, label=_("95% prediction"))
        charts.line(axes, series.time, series.expected, label=_("Model"))
        charts.points(axes, series.time, series.observed, _("Observed"))
        time_axis(axes, result.model)
        axes.margins(x=0.03)

    def draw_residuals(axes: "Axes") -> None:
        axes.axhspan(-2, 2, color=charts.GREY, alpha=0.1, linewidth=0)
        charts.level(axes, 0)
        charts.points(axes, series.time, series.residuals)
        time_axis(axes, result.model, from_zero=False)
        axes.margins(x=0.03)

    yield Chart(f"fit_{index}", column[:50], draw_fit)
    yield Chart(
        f"residuals_{index}",
        _("Residuals"),
        draw_residuals,
        _("In a good fit they show no pattern, and most lie in the grey band."),
    )
