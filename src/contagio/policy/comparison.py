"""`compare`: named scenarios against the baseline."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from contagio.analysis.dynamics import Dynamics
from contagio.analysis.reproduction import Reproduction, Undefined
from contagio.base.arrays import Floats
from contagio.base.errors import InputError, Notice
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.base.values import Columns, Estimate, columns_of
from contagio.engine.solver import Solver
from contagio.engine.timeline import regular_times
from contagio.model.expressions import TIME, ZERO, apply, number, total
from contagio.model.loading import ModelLike, load_model
from contagio.model.model import Model, Value, with_infected
from contagio.policy.scenario_file import Scenario, Scenarios, ScenariosLike, read_scenarios
from contagio.report.document import Document
from contagio.report.result import Result, reproducible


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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    """`infected` and `cumulative_infections` hold a curve over `time` for "baseline" and for each scenario."""

    model: Model
    time: Floats
    baseline: Outcome
    scenarios: Mapping[str, Outcome]
    infected: Mapping[str, Floats]
    cumulative_infections: Mapping[str, Floats]
    _scenarios: Scenarios

    def _describe(self) -> Document:
        from contagio.policy.report import describe_comparison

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
        return {
            "scenarios": columns_of([{"scenario": name, **vars(outcome)} for name, outcome in outcomes.items()]),
            "curves": curves,
        }


@dataclass(frozen=True)
class _Runs:
    """By lane: the model's own values first, and then each of a fit's draws."""

    infected: Floats
    people: Floats
    infections: Floats
    discounted: Floats
    cost: Floats
    reproduction: Floats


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
    given, times = read_scenarios(scenarios, model), regular_times(until, every)
    if not model.infected:
        raise InputError(
            _('The model does not say which compartments are infected. Add infected = ["I"] to it, or use --infected.')
        )
    announce(_("Running the scenarios"))
    runs = {scenario.name: _run(model, scenario, given, times) for scenario in (Scenario("baseline"), *given.scenarios)}
    base = runs["baseline"]

    def outcome(own: _Runs, costed: bool) -> Outcome:
        people = given.population or (own.people if len(model.infected) < len(model.compartments) else np.nan)
        averted, extra = _cleaned(base.discounted - own.discounted, base.discounted), own.cost - base.cost
        with np.errstate(all="ignore"):
            # A draw that averts nothing has no finite cost for each infection averted.
            ratio = _estimate(np.where(averted > 0, extra / averted, np.inf))
            prevalence = _estimate(own.infected[:, -1] / people)
        return Outcome(
            _estimate(own.infections[:, -1]) or Estimate(None),
            _estimate(_cleaned(base.infections[:, -1] - own.infections[:, -1], base.infections[:, -1]))
            or Estimate(None),
            _estimate(own.infected[:, -1]) or Estimate(None),
            prevalence,
            _estimate(own.reproduction),
            _estimate(extra) if costed else None,
            ratio if costed else None,
        )

    outcomes = {
        s.name: outcome(runs[s.name], any(cost is not None for cost in (given.cost, s.cost, s.setup_cost)))
        for s in given.scenarios
    }
    return Comparison(
        model=model,
        time=times,
        baseline=outcome(base, False),
        scenarios=outcomes,
        infected={name: own.infected[0] for name, own in runs.items()},
        cumulative_infections={name: own.infections[0] for name, own in runs.items()},
        _scenarios=given,
        warnings=tuple(_notices(given, outcomes, float(until), runs)),
        _inputs=(*model._source.inputs, *given.paths),
    )


def _cleaned(difference: Floats, size: Floats) -> Floats:
    return np.where(np.abs(difference) < 1e-8 * np.abs(size), 0.0, difference)


def _estimate(lanes: Floats) -> Estimate | None:
    if not np.isfinite(lanes[0]):
        return None
    draws = lanes[1:][~np.isnan(lanes[1:])]
    ends = np.quantile(draws, [0.025, 0.975], method="inverted_cdf").tolist() if len(draws) >= 20 else []
    return Estimate(float(lanes[0]), *(end if np.isfinite(end) else None for end in ends))


def _run(model: Model, scenario: Scenario, given: Scenarios, times: Floats) -> _Runs:
    changed, renamed = scenario.applied_to(model)
    structure, own = changed._structure, model._structure.constants | model.initial
    lanes = {
        renamed.get(name, name): np.array([own[name], *draws]) for name, draws in model._entries["uncertainty"].items()
    }
    count = max(map(len, lanes.values()), default=1)
    dynamics = Dynamics(structure, float(times[-1]))
    incidence = total(map(dynamics.incidence, dynamics.infected))
    discount = apply("exp", TIME * -given.discount)
    cost = structure.expression(given.cost) if given.cost else ZERO
    cost += structure.expression(scenario.cost) * apply("ge", TIME, number(scenario.start)) if scenario.cost else ZERO
    runs = Solver(structure, times, [incidence, incidence * discount, cost * discount], rtol=1e-10).run_many(
        lanes, count
    )
    if 0 in runs.failures:
        raise runs.failures[0]
    states, sums = runs.values[..., :-3], np.cumsum(runs.values[..., -3:], axis=1)
    setup = (scenario.setup_cost or 0) * np.exp(-given.discount * scenario.start) * (scenario.start <= times[-1])

    reproduction, numbers = Reproduction(dynamics), np.full(count, np.nan)
    with suppress(Undefined):
        found = reproduction.at()
        for lane in range(count):
            with suppress(Undefined):
                drawn = {name: float(cells[lane]) for name, cells in lanes.items() if name in dynamics.values}
                numbers[lane] = reproduction.at(dynamics.values | drawn, found).value
    infected = states[..., [name in model.infected for name in model.compartments]].sum(axis=-1)
    people = states[:, -1, [name in dynamics.names or name in model.infected for name in model.compartments]].sum(
        axis=-1
    )
    return _Runs(infected, people, sums[..., 0], sums[:, -1, 1], sums[:, -1, 2] + setup, numbers)


def _notices(
    given: Scenarios, outcomes: Mapping[str, Outcome], until: float, runs: Mapping[str, _Runs]
) -> Iterator[Notice]:
    if late := [
        scenario.name for scenario in given.scenarios if any(change.start >= until for change in scenario.changes)
    ]:
        yield Notice(
            "change_after_end",
            _(
                "A change in {names:q} begins only after the end. If its from is a year, say which year time 0 is "
                "with time_zero.",
                names=late,
            ),
        )
    if worse := [name for name, outcome in outcomes.items() if (outcome.infections_averted.value or 0) < 0]:
        yield Notice(
            "more_infections", _("{names:q} leads to more infections than the baseline by the end.", names=worse)
        )
    if lost := max(int(np.isnan(own.cost).sum()) for own in runs.values()):
        yield Notice(
            "failed_runs",
            _("Draws from the fit that could not be solved, and are not in the intervals: {count}.", count=lost),
        )
