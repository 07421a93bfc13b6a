"""The report on scenarios."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import TYPE_CHECKING

from contagio.base.arrays import Floats
from contagio.base.messages import Text, _, format_number, sentences
from contagio.base.values import Estimate
from contagio.policy.comparison import FEWEST_DRAWS, Comparison, Outcome
from contagio.policy.scenario_clock import Clock
from contagio.policy.scenario_file import Change
from contagio.report import charts
from contagio.report.document import Bullets, Chart, Document, Section, Table
from contagio.report.models import model_section, model_title, time_axis
from contagio.report.wording import NOTHING, number, with_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From this many people up, a figure is given as a round number.
_MANY_PEOPLE = 100
# In whole per cent, scenarios with shares in this range would look alike.
_SMALL_SHARES = (0.01, 0.1)
# A chart of no more years than this has too few of them to mark.
_FEW_YEARS = 2


def _figure(result: Comparison, estimate: Estimate | None, spec: str = "people") -> Text:
    if estimate is None or estimate.value is None:
        return NOTHING
    if _is_undetermined(result, estimate):
        return _("not determined")
    if spec == "people":
        spec = "about" if abs(estimate.value) >= _MANY_PEOPLE else ".3g"
    if spec == "percent" and _SMALL_SHARES[0] <= estimate.value < _SMALL_SHARES[1]:
        spec = ".2%"
    return with_interval(estimate, spec) if estimate.low != estimate.high else number(estimate.value, spec)


def _has_draws(result: Comparison) -> bool:
    return any(len(draws) >= FEWEST_DRAWS for draws in result.model._entries["uncertainty"].values())


def _is_undetermined(result: Comparison, estimate: Estimate) -> bool:
    return _has_draws(result) and estimate.low is None and estimate.high is None


def _verdict(result: Comparison) -> Iterator[Text]:
    best = max(result.scenarios, key=lambda name: result.scenarios[name].infections_averted.value or 0)
    averted = result.scenarios[best].infections_averted
    if any(_is_undetermined(result, outcome.infections_averted) for outcome in result.scenarios.values()):
        yield _("The data that this model was fitted to cannot say how many infections each scenario averts.")
        return
    yield (
        _(
            "{name:q} averts the most infections: {averted} of the baseline's {total}, counted from {start} to {end}.",
            name=best,
            averted=_figure(result, averted),
            total=_figure(result, result.baseline.infections),
            start=_when(result._scenarios.clock, result.time[0]),
            end=_when(result._scenarios.clock, result.time[-1]),
        )
        if (averted.value or 0) > 0
        else _("No scenario averts any infection.")
    )
    ratios = {name: outcome.cost_per_infection_averted for name, outcome in result.scenarios.items()}
    costed = {name: ratio for name, ratio in ratios.items() if ratio and not _is_undetermined(result, ratio)}
    # Negative ratios cannot be ranked: averting more infections brings one closer to zero.
    if saving := [name for name, cost in costed.items() if (cost.value or 0) < 0]:
        yield _("These avert infections and also cost less than the baseline: {names:q}.", names=saving)
    elif costed:
        name = min(costed, key=lambda name: costed[name].value or 0)
        yield _(
            "{name:q} costs least for each infection averted: {cost}.", name=name, cost=_figure(result, costed[name])
        )


def _basis(result: Comparison) -> Iterator[Text]:
    given = result._scenarios
    if result.costs_as_of is not None and any(outcome.extra_cost for outcome in result.scenarios.values()):
        when = _when(given.clock, given.costs_as_of)
        yield _(
            "Costs are discounted to the money of {when}. For another, add costs_as_of to the scenario file. In the "
            "cost per infection averted, infections are discounted too.",
            when=when if given.clock.is_calendar else _("time {time}", time=when),
        )
    if _has_draws(result):
        yield _("Brackets are 95% intervals from the fit.")
    else:
        yield _("The model's values are taken as exact, so there are no intervals.")


def _outcomes(result: Comparison) -> dict[str, Outcome]:
    label = str(_("Baseline"))
    while label in result.scenarios:  # A scenario may have that very name.
        label = f"({label})"
    return {label: result.baseline, **result.scenarios}


def _outcomes_table(result: Comparison) -> Table:
    outcomes = _outcomes(result)
    columns: dict[Text, list[Text]] = {
        str(_("New infections")): [_figure(result, o.infections) for o in outcomes.values()],
        str(_("Averted")): [
            _figure(result, o.infections_averted) if o is not result.baseline else NOTHING for o in outcomes.values()
        ],
        str(_("Infected at the end")): [_figure(result, o.final_infected) for o in outcomes.values()],
        str(_("Prevalence")): [_figure(result, o.final_prevalence, "percent") for o in outcomes.values()],
        str(_("Reproduction number")): [_figure(result, o.reproduction_number, ".2f") for o in outcomes.values()],
        str(_("Extra cost")): [_figure(result, o.extra_cost) for o in outcomes.values()],
        str(_("Cost per infection averted")): [
            _figure(result, o.cost_per_infection_averted) for o in outcomes.values()
        ],
    }
    columns = {heading: cells for heading, cells in columns.items() if any(cell != NOTHING for cell in cells)}
    return Table((_("Scenario"), *columns), list(zip(outcomes, *columns.values(), strict=True)))


def _curves_chart(result: Comparison, name: str, title: Text, curves: Mapping[str, Floats]) -> Chart:
    clock = result._scenarios.clock
    shown = list(zip(_outcomes(result), curves.values(), strict=False))[: len(charts.PALETTE)]

    def draw(axes: "Axes") -> None:
        for index, (label, curve) in enumerate(shown):
            colour = charts.PALETTE[index - 1]
            charts.line(axes, clock.shown(result.time), curve, colour, label, linestyle="-" if index else "--")
        time_axis(axes, result.model)
        if clock.is_calendar:
            axes.set_xlabel("")
            axes.ticklabel_format(axis="x", useOffset=False)
        if clock.is_calendar and result.time[-1] * clock.step > _FEW_YEARS:
            charts.year_axis(axes)

    return Chart(name, title, draw, wide=True)


def describe_comparison(result: Comparison) -> Document:
    given = result._scenarios
    clock = given.clock
    table = _outcomes_table(result)
    changes = Bullets(
        [sentences(f"{s.name}:", *(_change(change, clock) for change in s.changes)) for s in given.scenarios]
    )
    return Document(
        title=model_title(result.model),
        subtitle=_("Scenarios compared up to time {end}", end=_when(clock, result.time[-1])),
        lead=[*_verdict(result), *_basis(result)],
        glance=[table],
        sections=[
            Section(
                _("The scenarios"),
                [
                    changes,
                    table,
                    _curves_chart(result, "infected", _("Infected"), result.infected),
                    _curves_chart(result, "infections", _("New infections so far"), result.cumulative_infections),
                ],
            ),
            *_by_stratum(result),
        ],
        appendix=[model_section(result.model)],
    )


def _by_stratum(result: Comparison) -> Iterator[Section]:
    averted = [
        {(own.stratum, own.level): _figure(result, own.infections_averted) for own in outcome.by_level}
        for outcome in result.scenarios.values()
    ]
    headings = [_("New infections, baseline"), *(_("Averted by {name:q}", name=name) for name in result.scenarios)]
    for stratum, levels in groupby(result.baseline.by_level, lambda own: own.stratum):
        rows = [
            (own.level, _figure(result, own.infections), *(by.get((stratum, own.level), NOTHING) for by in averted))
            for own in levels
        ]
        yield Section(_("By {stratum}", stratum=stratum), [Table((stratum, *headings), rows)])


def _when(clock: Clock, time: float) -> str:
    return format_number(float(clock.shown(time)), ".6g")


def _change(change: Change, clock: Clock) -> Text:
    target = number(change.to, ".6g") if change.times is None else _("{factor} times its value", factor=change.times)
    values = {"name": change.parameter, "target": target, "start": _when(clock, change.start)}
    if change.over:
        return _(
            "{name} moves to {target} between {start} and {end}.",
            end=_when(clock, change.start + change.over),
            **values,
        )
    return _("{name} becomes {target} from {start}.", **values)
