"""The part of a fit's report on its posterior."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.messages import Text, _
from contagio.inference.posterior.priors import Prior
from contagio.inference.result import PosteriorParameter
from contagio.report import charts
from contagio.report.document import Chart, Section, Table
from contagio.report.models import MOST_CHARTS
from contagio.report.wording import interval, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def posterior_headline(found: Mapping[str, PosteriorParameter]) -> Text:
    values = [f"{name} = {number(own.value)} ({interval(own, '.4g')})" for name, own in found.items()]
    return _("Posterior medians, with 95% credible intervals: {values}.", values="; ".join(values[:12]))


def posterior_table(found: Mapping[str, PosteriorParameter], priors: Mapping[str, Prior]) -> Table:
    rows = [
        (
            name,
            _written(priors[name]),
            number(own.value, ".5g"),
            interval(own, ".4g"),
            number(own.rhat, ".3f"),
            number(own.ess, "about"),
        )
        for name, own in found.items()
    ]
    headings = (_("Parameter"), _("Prior"), _("Median"), _("Posterior, 95%"), "R-hat", _("Effective size"))
    return Table(headings, rows, labels=2)


def _written(prior: Prior) -> Text:
    if prior.is_flat:
        return _("uniform in the logarithm") if prior.family else _("uniform")
    numbers = "; ".join(str(number(own, ".6g")) for own in prior.numbers)
    return f"{prior.family}({numbers})"


def posterior_section(table: Table, priors: Mapping[str, Prior], draws: Mapping[str, Floats]) -> Section:
    drawn = [_chart(index, name, priors[name], draws[name]) for index, name in enumerate(list(priors)[:MOST_CHARTS], 1)]
    saved = _(
        "The file fitted_model.toml holds the most probable values, and draws that compare uses for its intervals."
    )
    return Section(_("Prior and posterior"), [table, *drawn, saved])


def _chart(index: int, name: str, prior: Prior, draws: Floats) -> Chart:
    def draw(axes: "Axes") -> None:
        low, high = np.quantile(draws, [0.001, 0.999])
        # As much of the prior as leaves the posterior wide enough to be seen.
        room = 2 * (high - low)
        first, last = prior.quantiles([0.005, 0.995])
        values = np.linspace(np.clip(first, low - room, low), np.clip(last, high, high + room), 200)
        counts, edges = np.histogram(draws, 40, (low, high))
        heights = np.repeat(counts / len(draws) / np.diff(edges), 2)
        charts.shade(axes, np.repeat(edges, 2)[1:-1], 0 * heights, heights, label=_("Posterior"))
        charts.line(axes, np.repeat(edges, 2)[1:-1], heights, linewidth=1)
        charts.line(axes, values, np.exp(prior.log_density(values)), charts.ORANGE, _("Prior"), linestyle="--")
        axes.set(yticks=[], ylim=(0, None))

    return Chart(f"posterior_{index}", name[:50], draw)
