"""The report on sensitivity."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from contagio.base.messages import Text, _, sentences
from contagio.base.values import Estimate
from contagio.report import charts
from contagio.report.document import Chart, Document, Section, Table
from contagio.report.models import MOST_CHARTS, model_section, model_title
from contagio.report.wording import with_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from contagio.policy.sobol import Influence, Sensitivity

# What fits: outputs in the lead, unknowns in a chart, and characters under a bar.
_MOST_IN_THE_LEAD = 6
_MOST_BARS = 12
_LONGEST_NAME = 14
# Significant digits: so many past those that an interval's limits share, within these bounds.
_EXTRA_DIGITS = 3
_FEWEST_DIGITS = 4
_MOST_DIGITS = 14
# An interval narrower than this share of its value is rounding.
_NO_WIDTH = 1e-12


def describe_sensitivity(result: "Sensitivity") -> Document:
    lead = []
    tables = []
    sections = []
    for index, (output, by_name) in enumerate(result.indices.items(), 1):
        ranked = dict(sorted(by_name.items(), key=lambda pair: -(getattr(pair[1].total, "value", 0))))
        rows = [
            (name, *(with_interval(part, ".2f") for part in vars(found).values())) for name, found in ranked.items()
        ]
        tables.append(
            Table(
                (output, _("Alone"), _("With interactions"), _("Partial rank correlation")),
                rows,
                _("95% intervals are in brackets."),
            )
        )
        name, first = next(iter(ranked.items()))
        spread = _(
            "Over the ranges, {output} has the median {value}, with 95% of runs in the brackets.",
            output=output,
            value=_spread(result.outputs[output]),
        )
        lead.append(
            sentences(
                spread,
                None
                if not first.total
                else _(
                    "It depends most on {name}, which is involved in {share:percent} of its variance.",
                    name=name,
                    share=first.total.value,
                ),
            )
        )
        sections.append(
            Section(
                output, [_influence_chart(index, ranked) if first.total and index <= MOST_CHARTS else None, tables[-1]]
            )
        )
    ranges = [
        _("{name} from {low} to {high}", name=name, low=low, high=high) for name, (low, high) in result.unknown.items()
    ]
    method = _(
        "The unknowns are independent, and uniform in their ranges: {ranges}. Other ranges would give other indices.",
        ranges=ranges,
    )
    return Document(
        title=model_title(result.model),
        subtitle=_("Sensitivity at time {end}, from {runs:count} runs", end=result.until, runs=result.runs),
        lead=lead[:_MOST_IN_THE_LEAD],
        glance=tables,
        sections=sections,
        appendix=[Section(_("Method and assumptions"), [method]), model_section(result.model)],
    )


def _spread(found: Estimate) -> Text:
    """With digits enough to tell its limits apart."""
    size = abs(found.value or 0)
    width = (found.high or 0) - (found.low or 0)
    digits = _FEWEST_DIGITS
    if width > _NO_WIDTH * size > 0:
        digits = int(np.clip(np.log10(size / width) + _EXTRA_DIGITS, _FEWEST_DIGITS, _MOST_DIGITS))
    return with_interval(found, f".{digits}g")


def _influence_chart(index: int, ranked: Mapping[str, "Influence"]) -> Chart:
    def draw(axes: "Axes") -> None:
        shown = dict(list(ranked.items())[:_MOST_BARS])
        for part, label, colour, shift in (
            ("first_order", _("Alone"), charts.SKY, -0.2),
            ("total", _("With interactions"), charts.BLUE, 0.2),
        ):
            value, low, high = np.array([list(vars(getattr(found, part)).values()) for found in shown.values()]).T
            bars = axes.bar(
                np.arange(len(shown)) + shift,
                value,
                0.38,
                yerr=[value - low, high - value],
                color=colour,
                ecolor=charts.INK,
            )
            charts.labelled(bars[0], label)
        axes.set_xticks(range(len(shown)), [name[:_LONGEST_NAME] for name in shown])
        charts.percent_axis(axes.yaxis)

    return Chart(f"indices_{index}", _("Share of the variance"), draw, wide=True)
