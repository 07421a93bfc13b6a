"""What a reader of an analysis must be told."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from contagio.analysis.dynamics import Dynamics
from contagio.analysis.reproduction import Reproduction, Undefined
from contagio.analysis.result import R0, Analysis
from contagio.analysis.thresholds import Lever
from contagio.base import limits
from contagio.base.errors import Notice
from contagio.base.messages import _
from contagio.model.printing import text_of

# Fewer infected than this share of the largest compartment could be rounding.
_LEAST_PREVALENCE = 1e-10
# A forward branch ends at R0 = 1 only to within the continuation's error, which must not pass for a backward one.
_CLEARLY_BELOW_ONE = 1 - 1e-4
# Two readings whose R0 differ by less, in ratio, are not worth a warning.
_SAME_R0 = 1e-9
_MOST_TERMS_NAMED = 12


def notices(result: Analysis, dynamics: Dynamics, lever: Lever | None) -> Iterator[Notice]:
    yield from _about_time(result, dynamics)
    yield from _about_r0(result.r0)
    yield from _about_infection(result, dynamics)
    yield from _about_persistence(result, dynamics, lever)
    yield from _about_equilibria(result, dynamics)


def _about_time(result: Analysis, dynamics: Dynamics) -> Iterator[Notice]:
    if result.r0.period:
        message = _(
            "Some rates are periodic. R0 allows for that. The equilibria hold them at their values at time {time} "
            "(choose another with --at), so they need not describe the changing model, and nothing is claimed as "
            "proved.",
            time=result._at,
        )
        yield Notice("time_frozen", message)
    elif dynamics.changes_with_time:
        message = _(
            "Some rates change over time. Everything here holds them at their values at time {time} (choose another "
            "with --at), so it need not describe the changing model, and nothing is claimed as proved.",
            time=result._at,
        )
        yield Notice("time_frozen", message)


def _about_r0(r0: R0) -> Iterator[Notice]:
    if r0.reason:
        yield Notice("r0_undefined", _("R0 is not defined. {reason}", reason=r0.reason))
    if r0.basis == "start" and r0.state and any(r0.state.values()):
        formulas = r0.state_formula or {}
        used = [f"{name} = {formulas.get(name) or format(value, '.6g')}" for name, value in r0.state.items() if value]
        yield Notice(
            "all_susceptible", _("R0 was taken with the whole starting population susceptible: {state}.", state=used)
        )
    if r0.disease_free_stable is False:
        message = _(
            "The disease-free equilibrium is unstable even without infection, so R0 does not decide whether an "
            "epidemic takes off."
        )
        yield Notice("disease_free_unstable", message)


def _about_persistence(result: Analysis, dynamics: Dynamics, lever: Lever | None) -> Iterator[Notice]:
    if _persists_below_one(result, dynamics, lever):
        message = _(
            "Backward bifurcation: for some values of the parameters, the infection persists where R0 is below 1. "
            "Bringing R0 below 1 may not be enough to end an epidemic that is already under way."
        )
        yield Notice("backward_bifurcation", message)


def _about_equilibria(result: Analysis, dynamics: Dynamics) -> Iterator[Notice]:
    if result._is_r0_alone:
        message = _(
            "With more than {limit} compartments, only R0 is worked out: no equilibria, thresholds or proofs.",
            limit=limits.ANALYSED_COMPARTMENTS,
        )
        yield Notice("r0_alone", message)
    elif not result.equilibria_complete:
        yield Notice(
            "equilibria_incomplete", _("The equilibria come from a numerical search, so the list may be incomplete.")
        )
    if any(row.line for row in result.equilibria):
        yield Notice(
            "line_of_equilibria",
            _(
                "There is a whole line or surface of equilibria. One point stands for it, and stability can change "
                "along it."
            ),
        )
    if dynamics.counters:
        yield Notice(
            "counters_left_out",
            _("No rate depends on {names}, which only keeps count and was left out.", names=dynamics.counters),
        )


def _about_infection(result: Analysis, dynamics: Dynamics) -> Iterator[Notice]:
    if dynamics.infected and not result.model.infected:
        message = _(
            "The model does not list its infected compartments. From its flows they were taken to be {names}. If that "
            "is wrong, list them under infected.",
            names=dynamics.infected,
        )
        yield Notice("infected_inferred", message)
    elif added := [name for name in dynamics.infected if name not in result.model.infected]:
        message = _("{names} can bring about infection with no other help, and was counted as infected.", names=added)
        yield Notice("infected_extended", message)
    if result.r0.value and dynamics.structure.new_infections is None and (pairings := dynamics.pairings):
        message = _(
            "These terms seem to form pairs, but were counted as new infections: {terms}. R0 then has the right "
            "threshold, but is not the number whom one person infects. For that, write flows and list under "
            "new_infections those that transmit within pairs.",
            terms=[text_of(flow.rate) for flow in pairings[:_MOST_TERMS_NAMED]],
        )
        yield Notice("pairs_as_infections", message)
        return
    other = _other_reading(dynamics) if dynamics.doubtful and result.r0.value and not result.r0.period else None
    if other and abs(other / (result.r0.value or 1) - 1) > _SAME_R0:
        message = _(
            "The model does not show whether these terms are new infections: {terms}. Read the other way, they give "
            "R0 = {other:.6g}, with the same threshold. To settle it, write flows and list new_infections.",
            terms=[text_of(flow.rate) for flow in dynamics.doubtful[:_MOST_TERMS_NAMED]],
            other=other,
        )
        yield Notice("new_infections_ambiguous", message)


def _other_reading(dynamics: Dynamics) -> float | None:
    flipped = {flow.name for flow in dynamics.infections} ^ {flow.name for flow in dynamics.doubtful}
    with suppress(Undefined):
        return (
            Reproduction(Dynamics(replace(dynamics.structure, new_infections=tuple(flipped)), dynamics.at)).at().value
        )
    return None


def _persists_below_one(result: Analysis, dynamics: Dynamics, lever: Lever | None) -> bool:
    if result.r0.value is None or result.growth or dynamics.changes_with_time:
        return False
    if result.r0.value < 1 and any(
        row.stability == "stable" and row.disease_free is False for row in result.equilibria
    ):
        return True
    for branch in result.bifurcation.branches if result.bifurcation and lever else ():
        infected = np.sum([branch.states[name] for name in dynamics.infected], axis=0)
        is_endemic = infected > _LEAST_PREVALENCE * np.max(list(branch.states.values()), axis=0)
        values = [
            value
            for value, endemic, stable in zip(branch.values, is_endemic, branch.stable, strict=True)
            if endemic and stable
        ]
        if values and lever and any(lever(end) < _CLEARLY_BELOW_ONE for end in (min(values), max(values))):
            return True
    return False
