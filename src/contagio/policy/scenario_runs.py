"""One scenario run for the model's own values, and for each other set of values that a fit left open."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from contagio.analysis.dynamics import Dynamics
from contagio.analysis.reproduction import Reproduction, Undefined
from contagio.base.arrays import Flags, Floats
from contagio.engine.outputs import evaluate_outputs
from contagio.engine.solver import Solver
from contagio.model.expressions import TIME, ZERO, Node, apply, number, symbol, total
from contagio.model.model import Model
from contagio.policy.scenario_file import Scenario, Scenarios

# Tight, because what a scenario averts can be a tiny difference between large numbers.
TOLERANCE = 1e-12
# A dip below zero by less than this share of a run's largest value could be the solver's error.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Lanes:
    """The model's own values first, then a fit's `draws`, and last its fits at the ends of undetermined ranges."""

    values: dict[str, Floats]
    draws: int
    count: int

    @staticmethod
    def of(model: Model) -> "Lanes":
        own = model._structure.constants | model.initial
        draws = model._entries["uncertainty"]
        extremes = [fit for fits in model._entries["undetermined"].values() for fit in fits]
        size = max(map(len, draws.values()), default=0)
        values = {
            name: np.array(
                [own[name], *draws.get(name, [own[name]] * size), *(fit.get(name, own[name]) for fit in extremes)]
            )
            for name in {*draws, *(name for fit in extremes for name in fit)}
        }
        return Lanes(values, size, 1 + size + len(extremes))


@dataclass(frozen=True)
class ScenarioRuns:
    """Each is by lane, and NaN in one that failed. The sums are by time too, for the interval that ends there.

    `infections_by_level` is by time too, and keyed by stratum and level.
    """

    infected: Floats
    prevalence: Floats
    infections: Floats
    discounted: Floats
    cost: Floats
    reproduction: Floats
    infections_by_level: dict[tuple[str, str], Floats]


def run_scenario(
    model: Model, scenario: Scenario, given: Scenarios, times: Floats, lanes: Lanes, population: str | None
) -> ScenarioRuns:
    changed, renamed = scenario.applied_to(model)
    structure = changed._structure
    values = {renamed.get(name, name): own for name, own in lanes.values.items()}
    dynamics = Dynamics(structure, float(times[-1]))
    incidences = scenario.incidences(model)
    incidence = total(incidences.values())
    by_level = {
        (stratum, level): total(incidences[name] for name in names)
        for stratum, levels in structure.strata.by_level(incidences).items()
        for level, names in levels.items()
    }
    discount = apply("exp", (TIME - given.costs_as_of) * -given.discount)
    cost = structure.expression(given.cost) if given.cost else ZERO
    cost += structure.expression(scenario.cost) * apply("ge", TIME, number(scenario.start)) if scenario.cost else ZERO
    integrands = [*by_level.values(), incidence, incidence * discount, cost * discount]
    runs = Solver(structure, times, integrands, TOLERANCE).run_many(values, lanes.count)
    if 0 in runs.failures:
        raise runs.failures[0]
    states, infections = runs.values[..., : len(structure.initial)], runs.values[..., -3]
    runs.values[1:][_go_negative(states, infections)[1:]] = np.nan

    infected: Node = total(map(symbol, model.infected))
    outputs = [infected, *([structure.expression(population)] if population else [])]
    found = evaluate_outputs(structure, outputs, times, states, {name: own[:, None] for name, own in values.items()})
    with np.errstate(all="ignore"):
        prevalence = found[:, -1, 0] / (found[:, -1, 1] if population else np.nan)
    spent = runs.values[..., -1]
    if scenario.start <= times[-1]:
        spent[:, -1] += (scenario.setup_cost or 0) * np.exp(-given.discount * (scenario.start - given.costs_as_of))
    return ScenarioRuns(
        infected=found[..., 0],
        prevalence=prevalence,
        infections=infections,
        discounted=runs.values[..., -2],
        cost=spent,
        reproduction=_reproduction(dynamics, values, lanes.count),
        infections_by_level={key: runs.values[..., row] for row, key in enumerate(by_level, len(structure.initial))},
    )


def _go_negative(states: Floats, infections: Floats) -> Flags:
    people = np.concatenate([states, infections[..., None]], axis=2)
    falls = people < -_ROUNDING * np.abs(people).max(axis=(1, 2), keepdims=True)
    return np.asarray((falls & ~falls[:1].any(axis=1, keepdims=True)).any(axis=(1, 2)))


def _reproduction(dynamics: Dynamics, values: dict[str, Floats], count: int) -> Floats:
    reproduction = Reproduction(dynamics)
    numbers = np.full(count, np.nan)
    with suppress(Undefined):
        found = reproduction.at()
        for lane in range(count):
            with suppress(Undefined):
                drawn = {name: float(cells[lane]) for name, cells in values.items() if name in dynamics.values}
                numbers[lane] = reproduction.at(dynamics.values | drawn, found).value
    return numbers
