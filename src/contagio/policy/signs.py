"""Flows that run backwards and compartments that go below zero, which no scenario may have."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import InputError, Notice
from contagio.base.messages import Text, _
from contagio.engine.bands import edges_of_bands, may_hide_a_band
from contagio.engine.outputs import evaluate_outputs
from contagio.engine.solver import Solver
from contagio.model.inferred_flows import flows_of
from contagio.model.model import Model
from contagio.model.printing import text_of
from contagio.model.structure import Structure
from contagio.policy.scenario_clock import Clock
from contagio.policy.scenario_file import Scenario

# Evenly spaced. A shorter dip below zero can be missed.
_TIMES_EXAMINED = 1_000
_HALVINGS = 20
# What the solver's own error could explain, as a share of the largest value.
_ROUNDING = 1e-7
# A series that stays near zero is judged as if it reached this share of the largest, whose errors it carries.
_LEAST_SIZE = 1e-3
# What fits in a message: names, and the characters of a rate that stands for one.
_MOST_NAMED = 12
_LONGEST_RATE = 100


class _Negative(NamedTuple):
    name: Text
    time: float
    is_flow: bool = False
    moves_people: bool = False


def check_signs(model: Model, scenarios: tuple[Scenario, ...], until: float, clock: Clock) -> list[Notice]:
    """A flow from outside, or one that runs backwards in the model as written, may be a net one. It is warned of."""
    reversed_flows: dict[Text, None] = {}
    in_baseline: list[Text] = []
    for scenario in scenarios:
        for found in _negatives(model, scenario, until):
            in_baseline += [] if scenario.changes else [found.name]
            if found.is_flow and (found.name in in_baseline or not found.moves_people):
                reversed_flows[str(found.name)] = None
                continue
            raise InputError(
                _(
                    "In {scenario:q}, {name} is below zero at time {time:.6g}, so there is no result. A factor of "
                    "0.7 means 30% less, a share cannot pass 1, and a flow must stop when its compartment is empty.",
                    scenario=scenario.name if scenario.changes else _("Baseline"),
                    name=found.name,
                    time=clock.shown(found.time),
                )
            )
    message = _(
        "These flows run backwards at some time: {names}. Unless they are net flows, the results are wrong.",
        names=list(reversed_flows)[:_MOST_NAMED],
    )
    return [Notice("negative_flow", message)] if reversed_flows else []


def _negatives(model: Model, scenario: Scenario, until: float) -> Iterator[_Negative]:
    structure = scenario.applied_to(model)[0]._structure
    # Between each two jumps in the rates too, so that no short campaign is missed.
    middles = Solver(structure, np.array([until])).timeline().middles
    times = np.union1d(np.linspace(0, until, _TIMES_EXAMINED + 1), middles)
    times, states = _looking_into_bands(structure, times)
    flows = flows_of(structure, whole=True)
    found = evaluate_outputs(
        structure, [scenario.incidence(model), *(flow.rate for flow in flows)], times, states[None]
    )
    infections, rates = found[0, :, :1], found[0, :, 1:]
    if (first := _first_below_zero(infections, times)[0]) is not None:
        yield _Negative(_("the rate of new infections"), first)
    for flow, first in zip(flows, _first_below_zero(rates, times), strict=True):
        if first is not None:
            name = flow.name if structure.flows else text_of(flow.rate)[:_LONGEST_RATE]
            yield _Negative(name, first, is_flow=True, moves_people=bool(flow.sources and structure.flows))
    for name, start, first in zip(structure.initial, states[0], _first_below_zero(states, times), strict=True):
        if first is not None and start >= 0:
            yield _Negative(name, first)


def _looking_into_bands(structure: Structure, times: Floats) -> tuple[Floats, Floats]:
    """The times and the run, with more times wherever a rate may be on only between two levels of a compartment."""
    edges = edges_of_bands(list(structure.derivatives.values()), structure.initial)
    states = Solver(structure, times).run()
    for _halving in range(_HALVINGS):
        if not (chosen := may_hide_a_band(structure, edges, times, states[None])).any():
            break
        times = np.union1d(times, ((times[:-1] + times[1:]) / 2)[chosen])
        states = Solver(structure, times).run()
    return times, states


def _first_below_zero(columns: Floats, times: Floats) -> list[float | None]:
    sizes = np.nan_to_num(np.abs(columns)).max(axis=0, initial=0)
    below = columns < -_ROUNDING * sizes.clip(_LEAST_SIZE * sizes.max(initial=0))
    return [float(times[own.argmax()]) if own.any() else None for own in below.T]
