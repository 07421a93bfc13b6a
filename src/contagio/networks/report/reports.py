"""The reports on a run, a sweep, a plan and the runs by chance."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from contagio.base.messages import Text, _, sentences
from contagio.networks.network import STATES
from contagio.networks.report import figures
from contagio.networks.result import NetworkChance, NetworkPlan, NetworkResult, NetworkRun, NetworkSweep, Prediction
from contagio.networks.running import alpha_ranges
from contagio.report import charts
from contagio.report.document import Chart, Document, Section, Table
from contagio.report.models import evenly
from contagio.report.wording import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLISED = _("This is a stylised model, not a basis for decisions about any person.")
_RULE = _(
    "All change at once, in steps. A susceptible person becomes infectious when at least the share alpha of their "
    "partners is infectious. An infectious person becomes suppressed, for good, when at least half of their partners "
    "is suppressed."
)
_OUTCOMES = {
    "extinct": _("nobody is infectious any more"),
    "stable": _("some people stay infectious"),
    "all_suppressed": _("everyone is suppressed"),
}
# A run's report sweeps every alpha only below so many people and links, since that takes many runs more.
_SWEPT_SIZE = 500_000
# What a reader can take in. The result's tables hold everything.
_ROWS_AT_A_GLANCE = 25
_RANGES_SHOWN = 200
_MOVES_SHOWN = 50
_SUPERSPREADERS_SHOWN = 10
_HISTOGRAM_BARS = 40


def _subtitle(result: NetworkResult) -> str:
    network = result._network
    size = _("{people:count} people and {links:count} links", people=network.people, links=network.links)
    return " · ".join(str(part) for part in (network._name, _("simulated") if network._generated else "", size) if part)


def _the_network(result: NetworkResult, *first: Chart | None) -> Section:
    return Section(_("The network"), [*first, figures.degrees_chart(result._network)])


def _method(*texts: Text) -> list[Section]:
    return [
        Section(
            _("Method and assumptions"),
            [*texts, _("This page holds nobody's id, but the tables that come with it may.")],
        )
    ]


def describe_run(run: NetworkRun) -> Document:
    network = run._network
    counts = Table(
        (_("Step"), *figures.STATE_NAMES),
        [
            (step, *(number(x, "count") for x in run.counts[step]))
            for step in evenly(len(run.counts), _ROWS_AT_A_GLANCE)
        ],
    )
    outcome = _(
        "At alpha {alpha} there {infections:|is|are} {infections:count} new "
        "{infections:|infection|infections} in {steps:count} {steps:|step|steps}, and in the end {outcome}.",
        alpha=run.alpha,
        infections=run.new_infections,
        steps=_last_change(run),
        outcome=_OUTCOMES[run.outcome],
    )
    compared = None
    if run.baseline:
        compared = _(
            "Without the change there would be {baseline:count}, so it averts {averted:count}.",
            baseline=run.baseline.new_infections,
            averted=run.infections_averted,
        )
    swept = not network._dated and not run.baseline and network.people + network.links < _SWEPT_SIZE
    same = _(
        "On this network, alpha {alpha} acts exactly as the critical value {critical}.",
        alpha=run.alpha,
        critical=run.acts_as,
    )
    return Document(
        title=_("Spread on a sexual network"),
        subtitle=_subtitle(run),
        lead=[sentences(outcome, compared), *([_predicted(run.prediction)] if run.prediction else []), _STYLISED],
        glance=[counts],
        sections=[
            Section(
                _("Step by step"),
                [
                    figures.drawing(network, run._spread),
                    figures.counts_chart(run._spread),
                    figures.comparison_chart(run.baseline, run._spread, _("With the change")) if run.baseline else None,
                    counts,
                ],
            ),
            _the_network(run, figures.sweep_chart(list(alpha_ranges(network)), run.alpha) if swept else None),
        ],
        appendix=_method(sentences(_RULE, same if run.acts_as not in (None, run.alpha) else None)),
    )


def _last_change(run: NetworkRun) -> int:
    """`steps` leaves out those in which nothing changed, as between dated links."""
    return int(np.flatnonzero(np.diff(run.counts, axis=0).any(axis=1)).max(initial=-1)) + 1


def _predicted(prediction: Prediction) -> Text:
    if prediction.case:
        return _(
            "Theory for a complete graph, case {case}, predicts {infections:count} new "
            "{infections:|infection|infections} in {steps:count} {steps:|step|steps}.",
            case=prediction.case,
            infections=prediction.new_infections,
            steps=prediction.steps,
        )
    if prediction.all_suppressed:
        return _(
            "Theory for paths and cycles predicts that everyone is suppressed after {steps:count} {steps:|step|steps}.",
            steps=prediction.steps,
        )
    return _("Theory for paths and cycles predicts that not everyone ends up suppressed.")


def describe_sweep(sweep: NetworkSweep) -> Document:
    def table(most: int) -> Table:
        rows = [sweep.ranges[index] for index in evenly(len(sweep.ranges), most)]
        caption = (
            _("{shown} of the {count} ranges. The tables hold them all.", shown=len(rows), count=len(sweep.ranges))
            if len(rows) < len(sweep.ranges)
            else ""
        )
        body = [(row.above, row.up_to, _OUTCOMES[row.outcome], number(row.new_infections, "count")) for row in rows]
        return Table((_("Alpha above"), _("Up to"), _("In the end"), _("New infections")), body, caption, labels=3)

    sizes = [row.new_infections for row in sweep.ranges]
    trend = (
        _("A higher alpha never infects more here.")
        if sweep.monotone
        else _("A higher alpha sometimes infects more, so the result between two values cannot be guessed from them.")
    )
    return Document(
        title=_("Spread for every threshold"),
        subtitle=_subtitle(sweep),
        lead=[
            _(
                "As alpha goes from 0 to 1, new infections range from {most:count} down to {fewest:count}.",
                most=max(sizes),
                fewest=min(sizes),
            ),
            trend,
            _STYLISED,
        ],
        glance=[table(_ROWS_AT_A_GLANCE)],
        sections=[
            _the_network(sweep, figures.sweep_chart(sweep.ranges)),
            Section(_("The ranges"), [table(_RANGES_SHOWN)]),
        ],
        appendix=_method(_RULE),
    )


def describe_plan(plan: NetworkPlan) -> Document:
    comparison = _comparison_table(plan)
    sureness = (
        _("No plan within the budget of {budget:count} does better.", budget=plan.budget)
        if plan.exact
        else _("This plan comes from a search, and a better one may exist.")
    )
    chosen = [(" – ".join(pair),) for pair in plan.cut] or [(person,) for person in plan.treated]
    return Document(
        title=_("Whom to treat"),
        subtitle=_subtitle(plan),
        lead=[_effect(plan), sureness, _STYLISED],
        # Only the terminal shows these tables, so the ids may stand here.
        glance=[comparison, *([Table((_("This plan"),), chosen[:_MOVES_SHOWN])] if chosen else [])],
        sections=[
            Section(
                _("Against other choices"),
                [
                    comparison,
                    figures.comparison_chart(plan._baseline, plan._spread, _("This plan")),
                    figures.counts_chart(plan._spread),
                    None if plan.cut else figures.drawing(plan._network, plan._spread),
                ],
            ),
            *_superspreaders(plan),
            _the_network(plan),
        ],
        appendix=_method(_RULE),
    )


def _comparison_table(plan: NetworkPlan) -> Table:
    ways = {
        "nothing": _("Doing nothing"),
        "random": _("Chosen at random, on average"),
        "most_partners": _("Those with most partners"),
    }
    rows = [
        *(
            (label, number(plan.comparison[name], ",.1f" if name == "random" else "count"))
            for name, label in ways.items()
        ),
        (_("This plan"), number(plan.new_infections, "count")),
    ]
    return Table(("", _("New infections")), rows)


def _effect(plan: NetworkPlan) -> Text:
    values = {
        "count": len(plan.cut or plan.treated),
        "infections": plan.new_infections,
        "baseline": plan.comparison["nothing"],
        "alpha": plan.alpha,
    }
    if plan.target == "links":
        return _(
            "At alpha {alpha}, cutting {count:count} {count:|link|links} leaves {infections:count} new "
            "{infections:|infection|infections} instead of {baseline:count}.",
            **values,
        )
    return _(
        "At alpha {alpha}, suppressing {count:count} {count:|person|people} at the start leaves "
        "{infections:count} new {infections:|infection|infections} instead of {baseline:count}.",
        **values,
    )


def _superspreaders(plan: NetworkPlan) -> list[Section]:
    spreaders = plan._spreaders
    formats = {"infections_caused": ".1f", "caused_directly": ".1f", "averted_if_suppressed": "count"}
    ranking = [
        (rank + 1, *(number(spreaders[name][rank], spec) for name, spec in formats.items()))
        for rank in range(min(_SUPERSPREADERS_SHOWN, len(spreaders["person"])))
    ]
    if not ranking:
        return []
    headings = (
        _("Rank"),
        _("Infections caused, with all that follow"),
        _("Directly"),
        _("Averted if suppressed alone"),
    )
    shared = _(
        "An infection is shared equally among the partners who were infectious just before it. Suppressing someone can "
        "avert more than they cause: their own infection, and others' shares."
    )
    return [Section(_("Superspreaders"), [Table(headings, ranking, shared)])]


def describe_chance(chance: NetworkChance) -> Document:
    method = _(
        "Each link from an infectious person transmits at a constant rate, and each infectious person is suppressed "
        "at a constant rate. With tracing, each infectious partner of someone just suppressed may be found at once, "
        "and so on."
    )
    return Document(
        title=_("Spread by chance on a sexual network"),
        subtitle=_subtitle(chance),
        lead=[*_chance_findings(chance), _STYLISED],
        sections=[Section(_("Over time"), [_bands_chart(chance), _sizes_chart(chance)]), _the_network(chance)],
        appendix=_method(method),
    )


def _chance_findings(chance: NetworkChance) -> Iterator[Text]:
    sizes = chance.new_infections
    yield _(
        "Over {runs:count} {runs:|run|runs} there are {mean:.4g} new infections on average, and 95% of runs have from "
        "{low:count} to {high:count}.",
        runs=chance.runs,
        **sizes,
    )
    if not (rule := chance.threshold_rule):
        return
    values = {"alpha": rule["alpha"], "infections": rule["new_infections"]}
    if sizes["low"] <= rule["new_infections"] <= sizes["high"]:
        yield _("The threshold rule at alpha {alpha} gives {infections:count}, within that range.", **values)
    else:
        yield _(
            "The threshold rule at alpha {alpha} gives {infections:count}, outside that range: at these rates, "
            "the conclusion depends on the rule.",
            **values,
        )


def _bands_chart(chance: NetworkChance) -> Chart:
    def draw(axes: "Axes") -> None:
        for state, name, colour, style in zip(
            STATES, figures.STATE_NAMES, figures.STATE_COLOURS, figures.STATE_STYLES, strict=True
        ):
            charts.shade(axes, chance.time, chance.low[state], chance.high[state], colour)
            charts.line(axes, chance.time, chance.mean[state], colour, name, linestyle=style)
        axes.set(xlabel=str(_("Time")), ylim=(0, None))

    return Chart("counts", _("People in each state"), draw, _("Lines are means, and bands hold 95% of runs."))


def _sizes_chart(chance: NetworkChance) -> Chart:
    def draw(axes: "Axes") -> None:
        sizes = chance._final_sizes
        width = np.ptp(sizes) // _HISTOGRAM_BARS + 1
        axes.hist(sizes, np.arange(sizes.min() - 0.5, sizes.max() + 1 + width, width), color=charts.BLUE)
        if rule := chance.threshold_rule:
            charts.labelled(axes.axvline(rule["new_infections"], color=charts.RED), _("Threshold rule"))
        axes.set_xlabel(str(_("New infections")))

    return Chart("sizes", _("Runs by their new infections"), draw)
