"""`analyze`: the whole qualitative analysis of a model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy

from contagio.analysis import continuation
from contagio.analysis.algebra import Algebra, dot, text, tidy
from contagio.analysis.budget import Budget
from contagio.analysis.cross_checks import checked
from contagio.analysis.dynamics import Dynamics, Values
from contagio.analysis.equilibria import Listing, listed_equilibria
from contagio.analysis.notices import notices
from contagio.analysis.proofs.proving import Proofs, prove
from contagio.analysis.r0 import (
    as_periodic,
    dynamics_of,
    find_growth,
    find_periodic_r0,
    find_r0,
    numeric_r0,
    written_matrix,
)
from contagio.analysis.reproduction import NextGeneration, Reproduction
from contagio.analysis.result import R0, Analysis, Bifurcation, Bound
from contagio.analysis.thresholds import Lever
from contagio.base import limits
from contagio.base.arrays import Floats
from contagio.base.checks import one_of, require_number, require_range
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.model.conservation import conserved_totals
from contagio.model.expressions import names
from contagio.model.loading import ModelLike, load_model
from contagio.model.model import Model, Value, with_infected
from contagio.report.result import reproducible

# The range of --seconds.
_FEWEST_SECONDS = 0.001
_MOST_SECONDS = 86_400
# With more compartments, the Jacobian's formulas are too many to read.
_LARGEST_JACOBIAN = 8
# By default a diagram runs to this multiple of the present value or the threshold, so that both lie well inside it.
_DIAGRAM_REACH = 2
# Enough for a smooth curve of the reproduction number.
_DIAGRAM_POINTS = 61
_FAILED_R0 = R0(None, reason=_("Its calculation failed."))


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

    `bifurcation` names the parameter of the bifurcation diagram and `between` gives its range. Periodic rates get the
    periodic R0. For all else, rates that change over time are held at their values at the time `at`. Each step of
    algebra may take `seconds`.
    """
    model = with_infected(load_model(model).with_values(values or {}), infected)
    dynamics = dynamics_of(model, require_number("--at", at, 0))
    if bifurcation is not None:
        one_of("--bifurcation", bifurcation, dynamics.values)
    if between is not None:
        require_range("--bifurcation", between, strict=True)
    budget = Budget(require_number("--seconds", seconds, _FEWEST_SECONDS, _MOST_SECONDS))
    if len(model.compartments) > limits.ANALYSED_COMPARTMENTS:
        return _r0_alone(model, dynamics)
    return _in_full(model, dynamics, budget, at=at, bifurcation=bifurcation, between=between)


def _in_full(
    model: Model,
    dynamics: Dynamics,
    budget: Budget,
    *,
    at: float,
    bifurcation: str | None,
    between: tuple[float, float] | None,
) -> Analysis:
    exact = Algebra(dynamics, general=False)
    general = Algebra(dynamics, general=True)
    reproduction = Reproduction(dynamics)
    reproductive = budget.guarded(_("the value of R0"), lambda: _reproductive(general, reproduction, budget))
    r0, found, levers = reproductive or _Reproductive(_FAILED_R0, None, {})
    growth = None if r0.period else budget.guarded(_("the rate of growth"), lambda: find_growth(reproduction))
    listing = budget.guarded(_("the equilibria"), lambda: listed_equilibria(exact, general, found, growth, budget))
    listing = listing or Listing()
    proofs = _checked_proofs(exact, general, listing, found, budget)

    announce(_("Finding the thresholds"))
    elasticities = _for_each_parameter(Lever.elasticity, levers, dynamics, budget)
    thresholds = _for_each_parameter(Lever.threshold, levers, dynamics, budget)

    announce(_("Following the equilibria as a parameter changes"))
    varied = bifurcation or ("" if r0.period else _most_telling(dynamics, elasticities, thresholds)) or ""

    def diagram() -> Bifurcation:
        return _diagram(
            dynamics,
            varied,
            between=between,
            threshold=thresholds[varied],
            lever=levers.get(varied) if growth else None,
            known=[one.state for one in listing.points],
        )

    result = Analysis(
        model=model,
        r0=r0,
        equilibria=listing.rows,
        equilibria_complete=listing.complete,
        absent_equilibria=tuple(listing.absent),
        jacobian=budget.attempt(_("the Jacobian"), lambda: _jacobian(general)),
        growth=growth,
        conserved=budget.attempt(_("the conserved totals"), lambda: tuple(_conserved(exact, general))) or (),
        non_negative=proofs.non_negative,
        region=proofs.region,
        no_cycles=proofs.no_cycles,
        global_stability=proofs.global_stability,
        elasticities=elasticities,
        thresholds=thresholds,
        threshold_changes=_relative_changes(dynamics.values, thresholds),
        bifurcation=budget.guarded(_("the bifurcation diagram"), diagram) if varied else None,
        _at=at,
        _changes_with_time=dynamics.changes_with_time,
        _inputs=model._source.inputs,
    )
    found_notices = budget.guarded(_("the warnings"), lambda: list(notices(result, dynamics, levers.get(varied))))
    return replace(result, warnings=(*(found_notices or ()), *budget.notices))


def _r0_alone(model: Model, dynamics: Dynamics) -> Analysis:
    """For a model too large for algebra, or for a search of its equilibria."""
    announce(_("Working out {step}", step=_("the value of R0")))
    budget = Budget(0)
    reproduction = Reproduction(dynamics)
    found = budget.guarded(_("the value of R0"), lambda: numeric_r0(reproduction, budget))
    result = Analysis(
        model=model,
        r0=found[0] if found else _FAILED_R0,
        _at=dynamics.at,
        _changes_with_time=dynamics.changes_with_time,
        _is_r0_alone=True,
        _inputs=model._source.inputs,
    )
    return replace(result, warnings=(*notices(result, dynamics, None), *budget.notices))


class _Reproductive(NamedTuple):
    r0: R0
    found: NextGeneration | None
    levers: dict[str, Lever]


def _reproductive(general: Algebra, reproduction: Reproduction, budget: Budget) -> _Reproductive:
    dynamics = general.dynamics

    def levers(number: Callable[[Values], float], state: Floats) -> dict[str, Lever]:
        return {name: Lever(dynamics, number, state, name) for name in dynamics.values}

    if periodic := as_periodic(reproduction):
        r0, cycle = find_periodic_r0(reproduction, periodic)
        # Each trial value would need a new cycle of the uninfected, which takes too long.
        return _Reproductive(r0, None, levers(periodic.value, cycle.state) if cycle and not cycle.moves else {})
    r0, found = find_r0(general, reproduction, budget)
    if found is None:
        return _Reproductive(r0, None, {})
    return _Reproductive(r0, found, levers(lambda values: reproduction.at(values, found).value, found.state))


def _checked_proofs(
    exact: Algebra, general: Algebra, listing: Listing, found: NextGeneration | None, budget: Budget
) -> Proofs:
    def work() -> Proofs:
        return checked(prove(exact, general, listing, found, budget), exact.dynamics, listing, budget)

    return budget.guarded(_("the proofs"), work) or Proofs()


def _for_each_parameter(
    measure: Callable[[Lever], float | None], levers: Mapping[str, Lever], dynamics: Dynamics, budget: Budget
) -> dict[str, float | None]:
    measured = budget.guarded(_("the thresholds"), lambda: {name: measure(lever) for name, lever in levers.items()})
    return dict.fromkeys(dynamics.structure.parameters) | (measured or {})


def _relative_changes(values: Values, thresholds: Mapping[str, float | None]) -> dict[str, float | None]:
    return {
        name: threshold / values[name] - 1 if threshold is not None and values[name] else None
        for name, threshold in thresholds.items()
    }


def _jacobian(general: Algebra) -> list[list[str | None]] | None:
    if len(general.states) > _LARGEST_JACOBIAN:
        return None
    return written_matrix(sympy.Matrix(general.rates).jacobian(general.states).applyfunc(tidy))


def _conserved(exact: Algebra, general: Algebra) -> Iterator[Bound]:
    dynamics = exact.dynamics
    structure = exact.dynamics.structure
    always = dynamics.laws
    if dynamics.changes_with_time:
        rates = [structure.derivatives[name] for name in dynamics.names]
        always = conserved_totals(rates, dynamics.names, structure.constants)
    for law, weights, total, is_exact in zip(
        dynamics.laws, general.weights, general.totals, exact.exact_laws, strict=True
    ):
        if is_exact and np.linalg.matrix_rank(np.vstack([always, law])) == len(always):
            yield Bound(text(dot(weights, general.states)) or "", float(law @ dynamics.start()), text(total))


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
    *,
    between: tuple[float, float] | None,
    threshold: float | None,
    lever: Lever | None,
    known: list[Floats],
) -> Bifurcation:
    ends = [0.0, _DIAGRAM_REACH * dynamics.values[name], _DIAGRAM_REACH * (threshold or 0)]
    low, high = between or (min(ends), max(ends) if any(ends) else 1.0)
    if lever is None:
        return continuation.bifurcation(dynamics, name, (low, high), known)
    values = np.linspace(low, high, _DIAGRAM_POINTS).tolist()
    return Bifurcation(name, low, high, values=values, reproduction_numbers=[lever(value) for value in values])
