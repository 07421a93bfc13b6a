"""A proof, in any dimension, that the infection dies out: a weighted sum of the infected that always falls."""

from dataclasses import dataclass

import numpy as np
import sympy

from contagio.analysis.algebra import Algebra, Expr, dot, exact
from contagio.analysis.region import Ceiling, conserved_simplices
from contagio.analysis.reproduction import NextGeneration
from contagio.analysis.signs import Simplex, plain_sign

# Orbits only approach an attracting bound, but they are within this much of it after a finite time.
_MARGIN = 1 + sympy.Rational(1, 10**9)


@dataclass(frozen=True)
class Lyapunov:
    """`settles` says that the uninfected then tend to the disease-free equilibrium too."""

    function: Expr
    settles: bool


def linear_lyapunov(algebra: Algebra, found: NextGeneration, bounds: list[Ceiling] | None) -> Lyapunov | None:
    flags = algebra.dynamics.is_infected
    infected = [state for state, flag in zip(algebra.states, flags, strict=True) if flag]
    rates = [rate for rate, flag in zip(algebra.rates, flags, strict=True) if flag]
    decay = found.transitions - found.infections
    slowest = np.linalg.eigvals(decay).real.min()
    if slowest <= 0:
        return None
    settled = _settled_uninfected(algebra, infected)
    regions = [[*conserved_simplices(algebra), *(Simplex(c.weights, c.bound * _MARGIN, True) for c in bounds or ())]]
    if settled and _infection_only_removes(algebra, infected):
        regions.append(
            [Simplex({state: sympy.Integer(1)}, limit * _MARGIN, True) for state, limit in settled.items() if limit > 0]
        )
    weights = np.linalg.solve(decay.T, np.diag(found.transitions))
    for digits in (2, 5, 12):
        rounded = [exact(float(f"{weight / weights.max():.{digits}g}")) for weight in weights]
        function = dot(rounded, infected)
        # Falling at least exponentially leaves no doubt about where the function ends.
        excess = dot(rounded, rates) + exact(float(f"{1e-6 * slowest:.1g}")) * function
        if min(rounded) > 0 and any(plain_sign(excess, region) == -1 for region in regions):
            return Lyapunov(function, settled is not None and (bounds is not None or not settled))
    return None


def _settled_uninfected(algebra: Algebra, infected: list[Expr]) -> dict[Expr, Expr] | None:
    """The one state that the uninfected tend to without infection, if their equations are then linear and show it."""
    healthy = [state for state in algebra.states if state not in infected]
    rates = algebra.convert(algebra.dynamics.rates, infected)
    rates = sympy.Matrix(
        [sympy.cancel(rate) for state, rate in zip(algebra.states, rates, strict=True) if state in healthy]
    )
    if not healthy:
        return {}
    matrix = rates.jacobian(healthy)
    if not all(entry.is_Rational for entry in matrix) or any(
        matrix[i, j] < 0 for i in range(matrix.rows) for j in range(matrix.rows) if i != j
    ):
        return None
    laws = [
        dot(law, algebra.states).xreplace(dict.fromkeys(infected, 0)) - total
        for law, total in zip(algebra.weights, algebra.totals, strict=True)
    ]
    # A Metzler matrix is stable exactly when minus its inverse is non-negative; one that conserves people cannot grow.
    closed = bool(laws) and all(sum(matrix[:, column]) <= 0 for column in range(matrix.cols))
    if not closed and (matrix.det() == 0 or max(matrix.inv()) > 0):
        return None
    solutions = list(sympy.linsolve([*rates, *laws], healthy))
    return (
        dict(zip(healthy, solutions[0], strict=True))
        if solutions and all(value.is_Rational for value in solutions[0])
        else None
    )


def _infection_only_removes(algebra: Algebra, infected: list[Expr]) -> bool:
    """Then the uninfected stay below the course that they would take without it, by comparison."""
    without = algebra.convert(algebra.dynamics.rates, infected)
    pairs = zip(algebra.states, algebra.rates, without, strict=True)
    return not algebra.weights and all(
        plain_sign(rate - alone) in (0, -1) for state, rate, alone in pairs if state not in infected
    )
