"""`compare`: named scenarios against the baseline."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from contagio.analysis.dynamics import Dynamics
from contagio.analysis.reproduction import Reproduction, Undefined
from contagio.base.arrays import Flags, Floats
from contagio.base.errors import InputError, Notice
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.base.values import Columns, Estimate, columns_of
from contagio.engine.timeline import regular_times
from contagio.model.expressions import TIME, names
from contagio.model.loading import ModelLike, load_model
from contagio.model.model import Model, Value, with_infected
from contagio.policy.population import population_of
from contagio.policy.scenario_file import Scenario, Scenarios, ScenariosLike, read_scenarios
from contagio.policy.scenario_runs import TOLERANCE, Lanes, ScenarioRuns, run_scenario
from contagio.policy.signs import check_signs
from contagio.report.document import Document
from contagio.report.result import Result, reproducible

# With fewer draws from a fit, the tails of a 95% interval would mean nothing.
FEWEST_DRAWS = 20
# The data set no limit where a fit at the end of a range comes this near to it, as a share of the interval.
_NEAR_A_LIMIT = 0.2
# A figure that varies by less than this share does not depend on what the fit left open.
_NO_SPREAD = 1e-9
# The solver's errors add up over a run, to more than its tolerance for one step.
_SOLVER_ERROR = 10 * TOLERANCE
_MOST_NAMED = 12


@dataclass(frozen=True)
class LevelOutcome:
    """The new infections of people at one level of a stratum."""

    stratum: str
    level: str
    infections: Estimate
    infections_averted: Estimate


@dataclass(frozen=True)
class Outcome:
    """Limits come only from a fit's uncertainty. The reproduction number is R0 at the rates in force at the end.

    Costs, and the infections that they are divided by, are discounted; the other figures are not.
    """

    infections: Estimate
    infections_averted: Estimate
    final_infected: Estimate
    final_prevalence: Estimate | None
    reproduction_number: Estimate | None
    extra_cost: Estimate | None
    cost_per_infection_averted: Estimate | None
    by_level: tuple[LevelOutcome, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    """`infected` and `cumulative_infections` hold a curve over `time` for "baseline" and for each scenario.

    `costs_as_of` is the year or time to which costs are discounted, or None if they are not.
    """

    model: Model
    time: Floats
    baseline: Outcome
    scenarios: Mapping[str, Outcome]
    infected: Mapping[str, Floats]
    cumulative_infections: Mapping[str, Floats]
    costs_as_of: float | None = None
    _scenarios: Scenarios

    def _describe(self) -> Document:
        from contagio.policy.report.comparison import describe_comparison

        return describe_comparison(self)

    def _tables(self) -> dict[str, Columns]:
        outcomes = {"baseline": self.baseline, **self.scenarios}
        curves: Columns = {
            "scenario": [name for name in outcomes for _time in self.time],
            "time": self.time.tolist() * len(outcomes),
        }
        curves |= {
            part: np.concatenate(list(getattr(self, part).values())).tolist()
            for part in ("infected", "cumulative_infections")
        }
        rows: list[dict[str, Any]] = [{"scenario": name, **vars(outcome)} for name, outcome in outcomes.items()]
        levels = [{"scenario": row["scenario"], **vars(level)} for row in rows for level in row.pop("by_level")]
        return {"scenarios": columns_of(rows), "curves": curves} | (
            {"by_stratum": columns_of(levels)} if levels else {}
        )


@reproducible
def compare(
    model: ModelLike,
    scenarios: ScenariosLike,
    until: float,
    *,
    every: float | None = None,
    values: Mapping[str, Value] | None = None,
    infected: Sequence[str] | None = None,
) -> Comparison:
    """What each scenario averts and costs by the time `until`. `scenarios` is a file, or a mapping with its entries."""
    model = with_infected(load_model(model).with_values(values or {}), infected)
    given = read_scenarios(scenarios, model)
    times = regular_times(until, every)
    if not model.infected:
        raise InputError(
            _('The model does not say which compartments are infected. Add infected = ["I"] to it, or use --infected.')
        )
    announce(_("Running the scenarios"))
    every_scenario = (Scenario("baseline"), *given.scenarios)
    lanes = Lanes.of(model)
    about_signs = check_signs(model, every_scenario, float(until), given.clock)
    population, about_people = _population(model, given)
    stops = np.union1d(times, [scenario.start for scenario in given.scenarios if scenario.start < until])
    runs = {
        scenario.name: run_scenario(model, scenario, given, stops, lanes, population) for scenario in every_scenario
    }

    def outcome(scenario: Scenario) -> Outcome:
        is_costed = bool(scenario.changes) and any(
            c is not None for c in (given.cost, scenario.cost, scenario.setup_cost)
        )
        can_differ = (stops > scenario.start) | (stops == stops[-1])
        return _outcome(
            runs[scenario.name], runs["baseline"], can_differ=can_differ, is_costed=is_costed, draws=lanes.draws
        )

    outcomes = {scenario.name: outcome(scenario) for scenario in given.scenarios}
    shown = np.isin(stops, times)
    return Comparison(
        model=model,
        time=times,
        baseline=outcome(every_scenario[0]),
        scenarios=outcomes,
        infected={name: own.infected[0, shown] for name, own in runs.items()},
        cumulative_infections={name: np.cumsum(own.infections[0])[shown] for name, own in runs.items()},
        costs_as_of=given.clock.shown(given.costs_as_of) if given.discount else None,
        _scenarios=given,
        warnings=(
            *_about_the_fit(model, runs, lanes.draws),
            *_notices(given, outcomes, float(until)),
            *_about_changing_rates(model, outcomes),
            *_about_the_immune(model, until),
            *_about_the_start(model, given),
            *about_signs,
            *given.notices,
            *about_people,
        ),
        _inputs=(*model._source.inputs, *given.paths),
    )


def _population(model: Model, given: Scenarios) -> tuple[str | None, list[Notice]]:
    """An expression for the living, or None in a model of infected people only."""
    living, others, doubtful = population_of(model)
    if given.population or set(living) <= set(model.infected):
        return given.population, []
    notices = []
    remedy = _('If that is wrong, say who counts in the scenario file, as in population = "S + I + R".')
    if others:
        message = _(
            "Left out of the population, as holding the dead or a running count: {names}. {remedy}",
            names=others[:_MOST_NAMED],
            remedy=remedy,
        )
        notices.append(Notice("not_in_population", message))
    if doubtful:
        message = _(
            "Nobody ever leaves {names}. For prevalence, those people were taken to be alive. {remedy}",
            names=doubtful[:_MOST_NAMED],
            remedy=remedy,
        )
        notices.append(Notice("population_assumed", message))
    return " + ".join(living), notices


def _outcome(own: ScenarioRuns, base: ScenarioRuns, *, can_differ: Flags, is_costed: bool, draws: int) -> Outcome:
    def less(first: Floats, second: Floats) -> Floats:
        """Only from the first change on, and zero where the solver's error could explain it."""
        difference = (first - second)[:, can_differ].sum(axis=1)
        is_rounding = np.abs(difference) < _SOLVER_ERROR * np.abs(first[:, can_differ]).sum(axis=1)
        return np.where(is_rounding, 0.0, difference)

    averted = less(base.discounted, own.discounted)
    extra = less(own.cost, base.cost)
    with np.errstate(all="ignore"):
        # A draw that averts nothing has no finite cost for each infection averted.
        ratio = np.where(averted <= 0, np.inf, extra / averted)
    return Outcome(
        infections=_estimate(own.infections.sum(axis=1), draws) or Estimate(None),
        infections_averted=_estimate(less(base.infections, own.infections), draws) or Estimate(None),
        final_infected=_estimate(own.infected[:, -1], draws) or Estimate(None),
        final_prevalence=_estimate(own.prevalence, draws),
        reproduction_number=_estimate(own.reproduction, draws),
        extra_cost=_estimate(extra, draws) if is_costed else None,
        cost_per_infection_averted=_estimate(ratio, draws) if is_costed else None,
        by_level=tuple(
            LevelOutcome(
                *key,
                _estimate(infections.sum(axis=1), draws) or Estimate(None),
                _estimate(less(base.infections_by_level[key], infections), draws) or Estimate(None),
            )
            for key, infections in own.infections_by_level.items()
            if key in base.infections_by_level
        ),
    )


def _estimate(lanes: Floats, count: int) -> Estimate | None:
    value = float(lanes[0])
    draws, extremes = (own[~np.isnan(own)] for own in np.split(lanes[1:], [count]))
    if not np.isfinite(value):
        return None
    if len(draws) < FEWEST_DRAWS:
        return Estimate(value)
    low, high = np.quantile(draws, [0.025, 0.975], method="inverted_cdf").tolist()
    if np.ptp(np.append(extremes, [low, high]).clip(-1e300, 1e300)) > _NO_SPREAD * abs(value):
        margin = _NEAR_A_LIMIT * (high - low if np.isfinite(high) else value - low)
        low = -np.inf if (extremes <= low + margin).any() else low
        high = np.inf if (extremes >= high - margin).any() else high
    return Estimate(value, *(end if np.isfinite(end) else None for end in (low, high)))


def _about_the_fit(model: Model, runs: Mapping[str, ScenarioRuns], draws: int) -> Iterator[Notice]:
    if undetermined := list(model._entries["undetermined"]):
        message = _(
            "The fit could not determine {names}: other values fit just as well. Figures that depend on them have no "
            "limits, and the values shown for those are only one of many.",
            names=undetermined,
        )
        yield Notice("not_identifiable", message)
    if lost := max(int(np.isnan(own.cost[: draws + 1, -1]).sum()) for own in runs.values()):
        message = _(
            "Draws from the fit that could not be solved or went below zero, and are not in the intervals: {count}.",
            count=lost,
        )
        yield Notice("failed_runs", message)


def _about_the_start(model: Model, given: Scenarios) -> Iterator[Notice]:
    usual = model._structure.start()
    for scenario in (scenario for scenario in given.scenarios if scenario.start == 0):
        start = scenario.applied_to(model)[0]._structure.start()
        if moved := [name for name, people in usual.items() if not np.isclose(start[name], people, atol=0)]:
            message = _(
                "{name:q} starts at time 0, so it also changes the initial values of {compartments}, which are "
                "formulas of its parameters. To start from the baseline's, begin it a moment later.",
                name=scenario.name,
                compartments=moved[:_MOST_NAMED],
            )
            yield Notice("scenario_moves_start", message)


def _about_changing_rates(model: Model, outcomes: Mapping[str, Outcome]) -> Iterator[Notice]:
    is_timed = TIME.name in names(*model._structure.derivatives.values())
    if is_timed and any(outcome.reproduction_number for outcome in outcomes.values()):
        message = _(
            "The rates depend on time, and the reproduction numbers hold them at their values at the end. They do not "
            "say whether infections will grow. For rates that repeat, analyze gives the periodic R0."
        )
        yield Notice("time_frozen", message)


def _about_the_immune(model: Model, until: float) -> Iterator[Notice]:
    dynamics = Dynamics(model._structure, until)
    with suppress(Undefined):
        found = Reproduction(dynamics).at()
        emptied = (dynamics.start() > 0) & (found.state == 0) & ~dynamics.is_infected
        if found.basis == "start" and emptied.any():
            message = _(
                "The reproduction numbers take those who start in {names} to be susceptible. With them as they are, an "
                "infection may die out though its number is above 1.",
                names=[name for name, is_emptied in zip(dynamics.names, emptied, strict=True) if is_emptied],
            )
            yield Notice("all_susceptible", message)


def _notices(given: Scenarios, outcomes: Mapping[str, Outcome], until: float) -> Iterator[Notice]:
    if late := [
        scenario.name for scenario in given.scenarios if any(change.start >= until for change in scenario.changes)
    ]:
        yield Notice(
            "change_after_end",
            _(
                "A change in {names:q} does not begin before the end. If its from is a year, say which year time 0 is "
                "with time_zero.",
                names=late,
            ),
        )
    if worse := [name for name, outcome in outcomes.items() if (outcome.infections_averted.value or 0) < 0]:
        yield Notice(
            "more_infections", _("{names:q} leads to more infections than the baseline by the end.", names=worse)
        )
