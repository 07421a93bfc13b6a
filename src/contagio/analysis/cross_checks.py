"""Each claim against plain numerics, before it is printed. A clash withdraws the claim."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from contagio.analysis.budget import Budget
from contagio.analysis.dynamics import Dynamics
from contagio.analysis.equilibria import Listing
from contagio.analysis.proofs.proving import Proofs
from contagio.analysis.reproduction import NextGeneration
from contagio.analysis.result import GlobalStability, NoCycles
from contagio.analysis.search import UNBOUNDED, newton
from contagio.analysis.stability import eigenvalues, stability
from contagio.base.arrays import Floats
from contagio.base.messages import _

# A few short runs from random starts, since they only look for a contradiction.
_RUNS = 3
_MOST_STEPS = 1_000
_RUN_UNTIL = 1e9
_RUN_RTOL = 1e-7
_RUN_ATOL = 1e-13
# What the solver's own error could not explain, as a share of the population.
_SLACK = 1e-4
# With R0 this near 1, or growth below this share of the Jacobian, the sign of the growth is no evidence.
_NEAR_THE_THRESHOLD = 1e-6
_NO_GROWTH = 1e-9
# A concentration below 1 favours uneven starts. One outside the region is approached by ever shorter steps.
_DIRICHLET_CONCENTRATION = 0.7
_SHARES_OF_A_STEP = (1, 0.3, 0.03)
_TRIES_FOR_STARTS = 200
# As shares of the population: a compartment that is all but empty, and a rate too small to have drained it.
_ALL_BUT_EMPTY = 1e-9
_NO_OUTFLOW = 1e-6


def contradicts_the_eigenvalues(dynamics: Dynamics, found: NextGeneration) -> bool:
    """R0 is above 1 exactly when the infected grow from the state at which it was taken."""
    rates, jacobian = dynamics.linear(found.state)
    block = np.ix_(dynamics.is_infected, dynamics.is_infected)
    growth = rates.sum() if found.basis == "ray" else eigenvalues(jacobian[block]).real.max()
    if abs(found.value - 1) < _NEAR_THE_THRESHOLD or not np.isfinite(growth):
        return False
    # A last stage that only fills up adds to the growth of the total, but says nothing about new infections.
    return bool(growth <= 0 if found.value > 1 else growth > _NO_GROWTH * np.abs(jacobian[block]).max())


def checked(proofs: Proofs, dynamics: Dynamics, listing: Listing, budget: Budget) -> Proofs:
    if not proofs.non_negative:
        return proofs
    runs = [_run(dynamics, start) for start in _starts(dynamics, proofs)]
    if any(run.min() < -_SLACK * np.abs(run).max() for run in runs):
        budget.withdraw(_("that no compartment goes negative"))
        return Proofs()
    if any((run @ weights).max() > bound * (1 + _SLACK) for run in runs for weights, bound in _limits(proofs, run)):
        budget.withdraw(_("the invariant region"))
        return Proofs(non_negative=True)
    if _ends_elsewhere(proofs.global_stability, dynamics, listing, runs[1:]):
        budget.withdraw(_("global stability"))
        no_cycles = NoCycles(False) if proofs.no_cycles.method == "global_stability" else proofs.no_cycles
        return replace(proofs, global_stability=GlobalStability(False), no_cycles=no_cycles)
    return proofs


def _limits(proofs: Proofs, run: Floats) -> Iterator[tuple[Floats, float]]:
    """A total that starts above its bound must not rise."""
    for weights, bound in proofs.limits:
        yield np.array(weights), max(bound, float(run[0] @ weights))


def _starts(dynamics: Dynamics, proofs: Proofs) -> Iterator[Floats]:
    """The model's own start, and positive ones with the same totals and within the region."""
    start = dynamics.start()
    random = np.random.default_rng(0)
    yield start
    state = start.copy()
    found = 0
    for _try in range(_TRIES_FOR_STARTS):
        wanted = (start.sum() or 1.0) * random.dirichlet(np.full(len(start), _DIRICHLET_CONCENTRATION))
        step = dynamics.directions @ dynamics.directions.T @ (wanted - state)
        for moved in (state + share * step for share in _SHARES_OF_A_STEP):
            if moved.min() > 0 and all(moved @ weights < bound for weights, bound in proofs.limits):
                yield (state := moved)
                found += 1
                break
        if found == _RUNS:
            return


def _run(dynamics: Dynamics, start: Floats) -> Floats:
    from scipy.integrate import LSODA

    size = np.abs(start).max() or 1.0
    states = [start]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        solver = LSODA(
            lambda _time, state: dynamics.linear(state)[0], 0, start, _RUN_UNTIL, rtol=_RUN_RTOL, atol=_RUN_ATOL * size
        )
        while solver.status == "running" and len(states) < _MOST_STEPS:
            solver.step()
            # Rounding can carry a compartment that is all but empty across zero, and what follows then is no evidence.
            slipped = (
                (solver.y < 0)
                & (np.abs(states[-1]) < _ALL_BUT_EMPTY * size)
                & (dynamics.linear(states[-1])[0] > -_NO_OUTFLOW * size)
            )
            if not np.abs(solver.y).max() < UNBOUNDED * size or slipped.any():
                break
            states.append(solver.y.copy())
    return np.array(states)


def _ends_elsewhere(claim: GlobalStability, dynamics: Dynamics, listing: Listing, runs: list[Floats]) -> bool:
    if claim.equilibrium is not None and listing.rows[claim.equilibrium].stability == "unstable":
        return True
    for run in runs if claim.method else ():
        end = newton(dynamics, np.maximum(run[-1], 0))
        has_settled = end is not None and np.abs(end - run[-1]).max() < _SLACK * np.abs(end).max()
        if end is None or not has_settled or stability(dynamics, end).label != "stable":
            continue
        claimed = end if claim.equilibrium is None else listing.points[claim.equilibrium].state
        if np.abs(end - claimed).max() > _SLACK * np.abs(end).max():
            return True
        if claim.dies_out and end[dynamics.is_infected].max(initial=0) > _SLACK * end.max():
            return True
    return False
