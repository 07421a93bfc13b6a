"""The reproduction number and the rate of growth, as the result gives them."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from contagio.analysis.algebra import Algebra, Expr, text
from contagio.analysis.budget import Budget
from contagio.analysis.cross_checks import contradicts_the_eigenvalues
from contagio.analysis.dynamics import Dynamics
from contagio.analysis.infection import first_infected
from contagio.analysis.periodic import Cycle, Periodic
from contagio.analysis.reproduction import NextGeneration, Reproduction, Undefined
from contagio.analysis.reproduction_formula import symbolic_reproduction
from contagio.analysis.result import R0, Growth
from contagio.base.messages import _
from contagio.model.model import Model

# A rate of growth below this share of the Jacobian's largest entry is rounding.
_ROUNDING = 1e-12


def _undefined(dynamics: Dynamics) -> R0:
    return R0(None, infected=tuple(dynamics.infected), new_infections=tuple(flow.name for flow in dynamics.infections))


def numeric_r0(reproduction: Reproduction, budget: Budget) -> tuple[R0, NextGeneration | None]:
    """Without formulas."""
    dynamics = reproduction.dynamics
    r0 = _undefined(dynamics)
    try:
        found = reproduction.at()
        r0 = replace(
            r0, value=found.value, basis=found.basis, F=found.infections.tolist(), V=found.transitions.tolist()
        )
    except Undefined as undefined:
        return replace(r0, reason=undefined.reason), None
    if contradicts_the_eigenvalues(dynamics, found):
        budget.withdraw(_("the value of R0"))
        reason = _(
            "The next-generation matrix and the eigenvalues disagree. Check the lists infected and new_infections."
        )
        return replace(_undefined(dynamics), reason=reason), None
    r0 = replace(r0, state=dict(zip(dynamics.names, found.state.tolist(), strict=True)))
    if found.basis in ("equilibrium", "start"):
        parts = reproduction.disease_free_eigenvalues(found.state).real
        r0 = replace(r0, disease_free_stable=False if (parts > 0).any() else bool((parts < 0).all()) or None)
    return r0, found


def find_r0(general: Algebra, reproduction: Reproduction, budget: Budget) -> tuple[R0, NextGeneration | None]:
    """With its formulas, if the algebra finishes in time."""
    r0, found = numeric_r0(reproduction, budget)
    if found is None:
        return r0, None
    if symbolic := budget.attempt(_("the formula of R0"), lambda: symbolic_reproduction(general, reproduction, found)):
        r0 = replace(
            r0,
            formula=None if symbolic.value is None else text(symbolic.value),
            state_formula={state.name: text(value) for state, value in symbolic.state.items()} or None,
            F_formula=written_matrix(symbolic.infections),
            V_formula=written_matrix(symbolic.transitions),
        )
    return r0, found


def written_matrix(matrix: Expr) -> list[list[str | None]]:
    return [[text(entry) for entry in row] for row in matrix.tolist()]


def as_periodic(reproduction: Reproduction) -> Periodic | None:
    """If the rates repeat, R0 is that of a whole cycle."""
    if reproduction.dynamics.changes_with_time and (periodic := Periodic(reproduction)).period():
        return periodic
    return None


def find_periodic_r0(reproduction: Reproduction, periodic: Periodic) -> tuple[R0, Cycle | None]:
    dynamics = reproduction.dynamics
    r0 = replace(_undefined(dynamics), period=periodic.period())
    try:
        reproduction.require_infections()
        cycle = periodic.at()
    except Undefined as undefined:
        return replace(r0, reason=undefined.reason), None
    state = dict(zip(dynamics.names, cycle.state.tolist(), strict=True))
    return replace(r0, value=cycle.value, basis="periodic", state=state), cycle


def find_growth(reproduction: Reproduction) -> Growth | None:
    dynamics = reproduction.dynamics
    with suppress(Undefined):
        if reproduction.homogeneous:
            ray = reproduction.ray(dynamics.start())
            rates, jacobian = dynamics.linear(ray)
            rate = float(rates.sum()) if abs(rates.sum()) > _ROUNDING * np.abs(jacobian).max() else 0.0
            return Growth(rate, dict(zip(dynamics.names, ray.tolist(), strict=True)))
    return None


def dynamics_of(model: Model, at: float) -> Dynamics:
    """With the infected read from the structure, if the model lists none and that gives an R0."""
    dynamics = Dynamics(model._structure, at)
    if not model.infected and (first := first_infected(dynamics.routes)):
        guessed = Dynamics(replace(model._structure, infected=tuple(first)), at)
        with suppress(Undefined, np.linalg.LinAlgError):
            if Reproduction(guessed).at().value:
                return guessed
    return dynamics
