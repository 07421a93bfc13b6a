"""`analyze`: the whole qualitative analysis of a model."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy

from contagio.analysis import continuation
from contagio.analysis.algebra import Algebra, Expr, dot, named_amount, text, tidy
from contagio.analysis.budget import Budget
from contagio.analysis.dynamics import Dynamics
from contagio.analysis.equilibria import Found, described, find_equilibria
from contagio.analysis.notices import notices
from contagio.analysis.proofs import prove
from contagio.analysis.reproduction import NextGeneration, Reproduction, Undefined
from contagio.analysis.reproduction_formula import symbolic_reproduction
from contagio.analysis.result import R0, AbsentEquilibrium, Analysis, Bifurcation, Bound, Equilibrium, Growth
from contagio.analysis.search import same_state
from contagio.analysis.thresholds import Lever
from contagio.base.arrays import Floats
from contagio.base.checks import one_of, require_number, require_range
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.model.expressions import names
from contagio.model.loading import ModelLike, load_model
from contagio.model.model import Value, require_analysable, with_infected
from contagio.report.result import reproducible

_LARGEST_JACOBIAN = 8


@reproducible
def analyze(
    model: ModelLike,
    *,
    values: Mapping[str, Value] | None = None,
    infected: Sequence[str] | None = None,
    bifurcation: str | None = None,
    between: tuple[float, float] | None = None,
    at: float = 0.0,
    seconds: float = 3.0,
) -> Analysis:
    """Equilibria, R0, thresholds and proofs.

    `bifurcation` names the parameter of the bifurcation diagram and `between` gives its range. Rates that change over
    time are held at their values at the time `at`. Each step of algebra may take `seconds`.
    """
    model = with_infected(load_model(model).with_values(values or {}), infected)
    require_analysable(model)
    dynamics = Dynamics(model._structure, require_number("--at", at, 0))
    if bifurcation is not None:
        one_of("--bifurcation", bifurcation, dynamics.values)
    if between is not None:
        require_range("--bifurcation", between, strict=True)
    budget = Budget(require_number("--seconds", seconds, 0.001, 86_400))
    exact, general = Algebra(dynamics, general=False), Algebra(dynamics, general=True)

    reproduction = Reproduction(dynamics)
    r0, found = find_r0(general, reproduction, budget)
    growth = find_growth(reproduction)
    equilibria, absent, points, complete, disease_free = listed_equilibria(exact, general, found, growth, budget)
    isolated = (
        [one.exactly for one in points if one.exactly] if complete and not any(one.line for one in points) else None
    )
    index = next(
        (i for i, one in enumerate(points) if disease_free is not None and same_state(one.state, disease_free)), None
    )
    proofs = prove(exact, general, isolated, found, index, budget)

    announce(_("Finding the thresholds"))
    levers = dict(_levers(reproduction, found))
    elasticities = {
        name: levers[name].elasticity() if name in levers else None for name in dynamics.structure.parameters
    }
    thresholds = {name: levers[name].threshold() if name in levers else None for name in elasticities}
    announce(_("Following the equilibria as a parameter changes"))
    varied = bifurcation or _most_telling(dynamics, elasticities, thresholds)
    result = Analysis(
        model=model,
        r0=r0,
        equilibria=equilibria,
        equilibria_complete=complete,
        absent_equilibria=tuple(absent),
        jacobian=budget.attempt(_("the Jacobian"), lambda: _jacobian(general)),
        growth=growth,
        conserved=tuple(_conserved(general)),
        non_negative=proofs.non_negative,
        region=proofs.region,
        no_cycles=proofs.no_cycles,
        global_stability=proofs.global_stability,
        elasticities=elasticities,
        thresholds=thresholds,
        threshold_changes={
            name: x / dynamics.values[name] - 1 if x is not None and dynamics.values[name] else None
            for name, x in thresholds.items()
        },
        bifurcation=_diagram(
            dynamics,
            varied,
            between,
            thresholds.get(varied),
            levers.get(varied) if growth else None,
            [one.state for one in points],
        )
        if varied
        else None,
        _at=at,
        _inputs=model._source.inputs,
    )
    return replace(result, warnings=(*notices(result, dynamics, levers.get(varied or "")), *budget.notices))


class Listing(NamedTuple):
    rows: tuple[Equilibrium, ...]
    absent: list[AbsentEquilibrium]
    points: list[Found]
    complete: bool
    disease_free: Floats | None


def listed_equilibria(
    exact: Algebra, general: Algebra, found: NextGeneration | None, growth: Growth | None, budget: Budget
) -> Listing:
    disease_free = None if found is None or found.basis == "population" else found.state * (found.basis != "ray")
    points, complete = find_equilibria(exact, disease_free, budget)
    rows, absent = described(general, points, budget)
    if growth and growth.rate > 0:
        # However few people start on the ray, they leave the origin along it.
        rows = [
            row if one.state.any() else replace(row, stability="unstable")
            for row, one in zip(rows, points, strict=True)
        ]
    return Listing(tuple(rows), absent, points, complete, disease_free)


def find_r0(general: Algebra, reproduction: Reproduction, budget: Budget) -> tuple[R0, NextGeneration | None]:
    dynamics = general.dynamics
    r0 = R0(None, infected=tuple(dynamics.infected), new_infections=tuple(flow.name for flow in dynamics.infections))
    try:
        found = reproduction.at()
        r0 = replace(
            r0, value=found.value, basis=found.basis, F=found.infections.tolist(), V=found.transitions.tolist()
        )
    except Undefined as undefined:
        return replace(r0, reason=undefined.reason), None
    r0 = replace(r0, state=dict(zip(dynamics.names, found.state.tolist(), strict=True)))
    if found.basis in ("equilibrium", "start"):
        parts = reproduction.disease_free_eigenvalues(found.state).real
        r0 = replace(r0, disease_free_stable=False if (parts > 0).any() else bool((parts < 0).all()) or None)
    if symbolic := budget.attempt(_("the formula of R0"), lambda: symbolic_reproduction(general, reproduction, found)):
        r0 = replace(
            r0,
            formula=None if symbolic.value is None else text(symbolic.value),
            state_formula={state.name: text(value) for state, value in symbolic.state.items()} or None,
            F_formula=_written(symbolic.infections),
            V_formula=_written(symbolic.transitions),
        )
    return r0, found


def _written(matrix: Expr) -> list[list[str | None]]:
    return [[text(entry) for entry in row] for row in matrix.tolist()]


def _jacobian(general: Algebra) -> list[list[str | None]] | None:
    if len(general.states) > _LARGEST_JACOBIAN:
        return None
    return _written(sympy.Matrix(general.rates).jacobian(general.states).applyfunc(tidy))


def _conserved(general: Algebra) -> Iterator[Bound]:
    values = general.dynamics.laws @ general.dynamics.start()
    for law, total, value in zip(general.weights, general.totals, values, strict=True):
        yield Bound(text(dot(law, general.states)) or "", float(value), text(total))


def find_growth(reproduction: Reproduction) -> Growth | None:
    dynamics = reproduction.dynamics
    with suppress(Undefined):
        if reproduction.homogeneous:
            ray = reproduction.ray(dynamics.start())
            rates, jacobian = dynamics.linear(ray)
            rate = float(rates.sum()) if abs(rates.sum()) > 1e-12 * np.abs(jacobian).max() else 0.0
            return Growth(rate, dict(zip(dynamics.names, ray.tolist(), strict=True)))
    return None


def _levers(reproduction: Reproduction, found: NextGeneration | None) -> Iterator[tuple[str, Lever]]:
    """A parameter that only repeats the size of a closed population cannot be changed on its own."""
    dynamics = reproduction.dynamics
    if found is not None:
        sizes = [*(dynamics.laws @ dynamics.start()), *(found.state if found.basis == "start" else ())]
        tied = {named_amount(dynamics, size) for size in sizes} - set(names(*dynamics.start_formulas))
        yield from ((name, Lever(reproduction, found, name)) for name in dynamics.values if name not in tied)


def _most_telling(
    dynamics: Dynamics, elasticities: Mapping[str, float | None], thresholds: Mapping[str, float | None]
) -> str | None:
    """A parameter of transmission with a threshold, if there is one."""
    transmitting = set(names(*dynamics.new_infections))
    elsewhere = set(names(*(flow.rate for flow in dynamics.flows if flow not in dynamics.infections)))

    def rank(name: str) -> tuple[bool, ...]:
        return thresholds[name] is not None, name in transmitting, name not in elsewhere, (elasticities[name] or 0) > 0

    return max((name for name, value in dynamics.values.items() if value > 0), key=rank, default=None)


def _diagram(
    dynamics: Dynamics,
    name: str,
    between: tuple[float, float] | None,
    threshold: float | None,
    lever: Lever | None,
    known: list[Floats],
) -> Bifurcation:
    ends = [0.0, 2 * dynamics.values[name], 2 * (threshold or 0)]
    low, high = between or (min(ends), max(ends) if any(ends) else 1.0)
    if lever is None:
        return continuation.bifurcation(dynamics, name, (low, high), known)
    values = np.linspace(low, high, 61).tolist()
    return Bifurcation(name, low, high, values=values, reproduction_numbers=[lever(value) for value in values])
