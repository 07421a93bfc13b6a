"""The report on runs by chance."""

from typing import TYPE_CHECKING

from contagio.base.messages import Text, _, sentences
from contagio.report import charts
from contagio.report.document import Chart, Document, Section, Table
from contagio.report.models import MOST_ROWS, band_charts, model_section, model_title, time_axis
from contagio.report.strata import strata_sections
from contagio.report.wording import number
from contagio.simulation.stochastic import StochasticSimulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NORMAL_95 = 1.96
# If no run died out, or all did, the 95% limit is this many runs away: the "rule of three".
_RULE_OF_THREE = 3


def describe(result: StochasticSimulation) -> Document:
    def draw(axes: "Axes") -> None:
        charts.line(axes, result.time, result.extinct_by)
        charts.percent_axis(axes.yaxis)
        time_axis(axes, result.model)

    parts = (result.mean, result.sd, result.low, result.high)
    rows = [(name, *(number(part[name][-1], ".6g") for part in parts)) for name in list(result.mean)[:MOST_ROWS]]
    table = Table(
        (_("At the end"), _("Mean"), _("Standard deviation"), number(0.025, ".1%"), number(0.975, ".1%")), rows
    )
    bands = band_charts(
        result.model,
        result.time,
        {name: (mean, result.low[name], result.high[name]) for name, mean in result.mean.items()},
        result.paths,
    )
    method = _("exact") if result.method == "exact" else _("in leaps")
    return Document(
        title=model_title(result.model),
        subtitle=_(
            "{runs:count} runs by chance to time {end}, {method}",
            runs=result.runs,
            end=float(result.time[-1]),
            method=method,
        ),
        lead=[_extinction(result)],
        glance=[table],
        sections=[
            Section(
                _("Over time"),
                [_("Thick lines are means, thin ones are single runs, and bands hold 95% of runs."), *bands, table],
            ),
            *strata_sections(result.model, result.time, result.mean),
            *(
                [Section(_("Extinction"), [Chart("extinction", _("Runs that have died out"), draw)])]
                if result.extinct_share
                else []
            ),
        ],
        appendix=[model_section(result.model)],
    )


def _extinction(result: StochasticSimulation) -> Text:
    share = result.extinct_share
    error = _NORMAL_95 * (share * (1 - share) / result.runs) ** 0.5 or min(_RULE_OF_THREE / result.runs, 1)
    found = _(
        "Nobody is infected at the end in {share:.1%} of runs, give or take {error:.1%}.", share=share, error=error
    )
    if not result.model.infected:
        found = _(
            "Every compartment is empty at the end in {share:.1%} of runs, give or take {error:.1%}.",
            share=share,
            error=error,
        )
    when = result.extinction_time and _(
        "In half of those, that happens by time {median:.4g}.", median=result.extinction_time["median"]
    )
    return sentences(found, when or None)
