"""The reports on scenarios, sensitivity and control."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.messages import Text, _, sentences
from contagio.base.values import Estimate
from contagio.report import charts
from contagio.report.document import Block, Bullets, Chart, Document, Section, Table
from contagio.report.models import MOST_CHARTS, model_section, model_title, time_axis, titled
from contagio.report.wording import NOTHING, number, with_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from contagio.policy.comparison import Comparison
    from contagio.policy.optimal_control import Control, Policy
    from contagio.policy.scenario_file import Change
    from contagio.policy.sobol import Influence, Sensitivity


def _people(estimate: Estimate | None) -> Text:
    if estimate is None or estimate.value is None:
        return NOTHING
    spec = "about" if abs(estimate.value) >= 100 else ".3g"
    return (
        number(estimate.value, spec)
        if estimate.low is None and estimate.high is None
        else with_interval(estimate, spec)
    )


def describe_comparison(result: "Comparison") -> Document:
    given = result._scenarios
    outcomes = {str(_("Baseline")): result.baseline, **result.scenarios}

    def plain(estimate: Estimate | None, spec: str) -> Text:
        return number(estimate.value, spec) if estimate and estimate.low is None else with_interval(estimate, spec)

    columns: dict[Text, list[Text]] = {
        str(_("New infections")): [_people(o.infections) for o in outcomes.values()],
        str(_("Averted")): [
            _people(o.infections_averted) if o is not result.baseline else NOTHING for o in outcomes.values()
        ],
        str(_("Infected at the end")): [_people(o.final_infected) for o in outcomes.values()],
        str(_("Prevalence")): [plain(o.final_prevalence, "percent") for o in outcomes.values()],
        str(_("Reproduction number")): [plain(o.reproduction_number, ".2f") for o in outcomes.values()],
        str(_("Extra cost")): [_people(o.extra_cost) for o in outcomes.values()],
        str(_("Cost per infection averted")): [_people(o.cost_per_infection_averted) for o in outcomes.values()],
    }
    columns = {heading: cells for heading, cells in columns.items() if any(cell != NOTHING for cell in cells)}
    table = Table((_("Scenario"), *columns), list(zip(outcomes, *columns.values(), strict=True)))

    def chart(name: str, title: Text, curves: Mapping[str, Floats]) -> Chart:
        def draw(axes: "Axes") -> None:
            for index, (label, curve) in enumerate(
                list(zip(outcomes, curves.values(), strict=False))[: len(charts.PALETTE)]
            ):
                charts.line(
                    axes,
                    given.origin + result.time,
                    curve,
                    charts.PALETTE[index - 1],
                    label,
                    linestyle="-" if index else "--",
                )
            time_axis(axes, result.model)
            if given.origin:
                charts.year_axis(axes)

        return Chart(name, title, draw, wide=True)

    best = max(result.scenarios, key=lambda name: result.scenarios[name].infections_averted.value or 0)
    averted = result.scenarios[best].infections_averted
    costed = {
        name: o.cost_per_infection_averted for name, o in result.scenarios.items() if o.cost_per_infection_averted
    }
    lead = [
        _(
            "{name:q} averts the most infections: {averted} of the baseline's {total}.",
            name=best,
            averted=_people(averted),
            total=_people(result.baseline.infections),
        )
        if (averted.value or 0) > 0
        else _("No scenario averts any infection.")
    ]
    # Negative ratios cannot be ranked: averting more infections brings one closer to zero.
    if saving := [name for name, cost in costed.items() if (cost.value or 0) < 0]:
        lead.append(_("These avert infections and also cost less than the baseline: {names:q}.", names=saving))
    elif costed:
        cheapest = min(costed, key=lambda name: costed[name].value or 0)
        lead.append(
            _("{name:q} costs least for each infection averted: {cost}.", name=cheapest, cost=_people(costed[cheapest]))
        )
    fitted = result.model._entries["uncertainty"]
    lead.append(
        _("Brackets are 95% intervals from the fit.")
        if fitted
        else _("The model's values are taken as exact, so there are no intervals.")
    )
    changes = Bullets(
        [sentences(f"{s.name}:", *(_change(change, given.origin) for change in s.changes)) for s in given.scenarios]
    )
    return Document(
        title=model_title(result.model),
        subtitle=_("Scenarios compared up to time {end}", end=float(given.origin + result.time[-1])),
        lead=lead,
        glance=[table],
        sections=[
            Section(
                _("The scenarios"),
                [
                    changes,
                    table,
                    chart("infected", _("Infected"), result.infected),
                    chart("infections", _("New infections so far"), result.cumulative_infections),
                ],
            )
        ],
        appendix=[model_section(result.model)],
    )


def _change(change: "Change", origin: float) -> Text:
    target = number(change.to, ".6g") if change.times is None else _("{factor} times its value", factor=change.times)
    values = {"name": change.parameter, "target": target, "start": origin + change.start}
    if change.over:
        return _(
            "{name} moves to {target} between {start} and {end}.", end=origin + change.start + change.over, **values
        )
    return _("{name} becomes {target} from {start}.", **values)


def describe_sensitivity(result: "Sensitivity") -> Document:
    lead, tables, sections = [], [], []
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
            "Over the ranges, {output} is {value}.", output=output, value=with_interval(result.outputs[output], ".4g")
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
        lead=lead[:6],
        glance=tables,
        sections=sections,
        appendix=[Section(_("Method and assumptions"), [method]), model_section(result.model)],
    )


def _influence_chart(index: int, ranked: Mapping[str, "Influence"]) -> Chart:
    def draw(axes: "Axes") -> None:
        shown = dict(list(ranked.items())[:12])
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
        axes.set_xticks(range(len(shown)), [name[:14] for name in shown])
        charts.percent_axis(axes.yaxis)

    return Chart(f"indices_{index}", _("Share of the variance"), draw, wide=True)


def describe_control(result: "Control") -> Document:
    rivals = {
        str(label): policy
        for label, policy in ((_("Best constant policy"), result.best_constant), (_("No action"), result.no_action))
        if policy
    }
    everyone: dict[str, Control | Policy] = {str(_("Best policy")): result, **rivals}
    spending = result.spent is not None
    rows = [
        (label, number(policy.objective, ".7g"), *([number(policy.spent, ".6g")] if spending else []))
        for label, policy in everyone.items()
    ]
    table = Table(
        ("", _("Cost"), *([_("Spent")] if spending else [])), rows, _("No action keeps the model's own values.")
    )

    def blocks() -> Iterator[Block]:
        for index, (name, cells) in enumerate(list(result.controls.items())[:MOST_CHARTS], 1):

            def draw_control(axes: "Axes", name: str = name, cells: Floats = cells) -> None:
                charts.line(axes, result.time, cells, label=_("Best policy"), drawstyle="steps-post")
                if result.best_constant and result.best_constant.values:
                    charts.level(axes, result.best_constant.values[name], _("Best constant policy"))
                time_axis(axes, result.model, from_zero=False)

            yield Chart(f"control_{index}", titled(result.model, name), draw_control, wide=True)
        for index, name in enumerate(list(result.states)[:MOST_CHARTS], 1):

            def draw_state(axes: "Axes", name: str = name) -> None:
                for (label, policy), colour, style in zip(
                    everyone.items(), (charts.BLUE, charts.GREY, charts.RED), ("-", "--", ":"), strict=False
                ):
                    charts.line(axes, result.time, policy.states[name], colour, label, linestyle=style)
                time_axis(axes, result.model)

            yield Chart(f"series_{index}", titled(result.model, name), draw_state)

    courses = [
        _("{name} starts at {first:.4g} and ends at {last:.4g}", name=name, first=cells[0], last=cells[-1])
        for name, cells in result.controls.items()
    ]
    checked = _(
        "The search computed {claimed:.7g} for it, and a separate, accurate simulation gives the cost shown.",
        claimed=result.optimiser_objective,
    )
    return Document(
        title=model_title(result.model),
        subtitle=_("The best policy from time 0 to {end}", end=float(result.time[-1])),
        lead=[
            _("The best policy found has the cost {cost:.7g}: {courses}.", cost=result.objective, courses=courses),
            checked,
        ],
        glance=[table],
        sections=[Section(_("Over time"), [table, *blocks()])],
        appendix=[model_section(result.model)],
    )
