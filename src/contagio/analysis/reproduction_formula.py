"""The reproduction number as a formula."""

from dataclasses import dataclass

import numpy as np
import sympy

from contagio.analysis.algebra import Algebra, Expr, simple, tidy
from contagio.analysis.formulas import equilibrium_formulas
from contagio.analysis.reproduction import LEAST_SHARE, NextGeneration, Reproduction, source_of

# A formula is given only if it agrees with the numerical result to these tolerances.
_AGREEMENT_RTOL = 1e-6
_AGREEMENT_ATOL = 1e-12
# The adjugate gives neater formulas than elimination does, but it grows too fast for blocks with more rows.
_LARGEST_ADJUGATE = 4
# A block's rank is judged at random values inside (0, 1), where a factor such as 1 - p is positive.
_SAMPLE_RANGE = (0.2, 0.8)
_RANK_TOLERANCE = 1e-11


@dataclass(frozen=True)
class Symbolic:
    """On a ray there is no `state`, and the compartments' names in the formulas stand for their shares."""

    state: dict[Expr, Expr]
    infections: Expr
    transitions: Expr
    value: Expr | None


def symbolic_reproduction(algebra: Algebra, reproduction: Reproduction, found: NextGeneration) -> Symbolic | None:
    dynamics = algebra.dynamics
    infected = algebra.infected
    infections = sympy.Matrix(algebra.convert(dynamics.new_infections)).jacobian(infected)
    state = {} if found.basis == "ray" else _disease_free(algebra, reproduction, found, infected)
    if state is None:
        return None
    if found.basis == "ray":
        transitions = _per_person(algebra)
    else:
        rates = sympy.Matrix([algebra.rates[algebra.states.index(name)] for name in infected])
        transitions = infections - rates.jacobian(infected)
    infections, transitions = (matrix.xreplace(state).applyfunc(tidy) for matrix in (infections, transitions))
    shares = {
        name: sympy.Float(max(share, LEAST_SHARE)) for name, share in zip(algebra.states, found.state, strict=True)
    }
    if not np.allclose(
        [algebra.number(entry.xreplace(shares)) for entry in transitions - infections],
        (found.transitions - found.infections).ravel(),
        rtol=_AGREEMENT_RTOL,
        atol=_AGREEMENT_ATOL * np.abs(found.transitions).max(),
    ):
        return None
    value = _spectral_radius(infections, transitions)
    agrees = value is not None and np.isclose(
        algebra.number(value.xreplace(shares)), found.value, rtol=_AGREEMENT_RTOL, atol=_AGREEMENT_ATOL
    )
    return Symbolic(state, infections, transitions, value if agrees else None)


def _per_person(algebra: Algebra) -> Expr:
    dynamics = algebra.dynamics
    matrix = sympy.zeros(len(algebra.states))
    others = dynamics.transitions
    for flow, rate in zip(others, algebra.convert([flow.rate for flow in others]), strict=True):
        source = source_of(dynamics, flow)
        for name in flow.changes.keys() & set(dynamics.names):
            matrix[dynamics.names.index(name), source] -= simple(flow.changes[name]) * rate / algebra.states[source]
    return matrix


def _disease_free(
    algebra: Algebra, reproduction: Reproduction, found: NextGeneration, infected: list[Expr]
) -> dict[Expr, Expr] | None:
    if found.basis == "population":
        return (
            dict(zip(algebra.states, map(sympy.Integer, found.state > 0.5), strict=True))
            if np.count_nonzero(found.state) == 1
            else None
        )
    start = dict(zip(algebra.dynamics.names, algebra.convert(algebra.dynamics.start_formulas), strict=True))
    moved = dict(start)
    for name, homes in reproduction.homes.items():
        whole = sum(start[home] for home in homes)
        for home in homes:
            moved[home] += start[name] * (start[home] / whole if whole != 0 else sympy.Rational(1, len(homes)))
        moved[name] = sympy.Integer(0)
    everyone = {state: tidy(moved[state.name]) for state in algebra.states}
    if found.basis == "start":
        return everyone
    formula = next((f for f in equilibrium_formulas(algebra, infected) if f.matches(algebra, found.state)), None)
    if formula is None:
        return None
    # Along a line of disease-free states, the one reached depends on the parameters in a way that has no formula here.
    numbers = dict(zip(algebra.states, found.state, strict=True))
    if not all(np.isclose(algebra.number(everyone[state]), numbers[state]) for state in formula.free):
        return None
    return {state: value.xreplace(everyone) for state, value in formula.state.items()}


def _spectral_radius(infections: Expr, transitions: Expr) -> Expr | None:
    entered = [row for row in range(infections.rows) if any(infections[row, :])]
    matters = {column for column in range(infections.cols) if any(infections[:, column])}
    for _step in range(transitions.rows):
        matters |= {column for row in matters for column in range(transitions.cols) if transitions[row, column] != 0}
    kept = sorted(matters)
    entered = [row for row in entered if row in matters]
    if not entered:
        return sympy.Integer(0)
    stays = _solve(transitions.extract(kept, kept), sympy.eye(transitions.rows).extract(kept, entered))
    matrix = (infections.extract(entered, kept) * stays).applyfunc(tidy)
    radii = [_radius(matrix.extract(rows, rows)) for rows in matrix.strongly_connected_components()]
    if None in radii:
        return None
    radii = list(dict.fromkeys(radius for radius in radii if radius != 0)) or [sympy.Integer(0)]
    return radii[0] if len(radii) == 1 else sympy.Max(*radii, evaluate=False)


def _solve(matrix: Expr, right: Expr) -> Expr:
    """Block by block, so that a chain of stages stays a product and is never multiplied out."""
    found = sympy.zeros(*right.shape)
    columns = list(range(right.cols))
    for rows in matrix.strongly_connected_components():
        block = matrix.extract(rows, rows)
        known = right.extract(rows, columns) - matrix.extract(rows, list(range(matrix.cols))) * found
        if len(rows) == 1:
            solved = known / block[0]
        elif len(rows) <= _LARGEST_ADJUGATE:
            solved = block.adjugate() * known / tidy(block.det())
        else:
            solved = block.LUsolve(known)
        for position, row in enumerate(rows):
            found[row, :] = solved[position, :]
    return found


def _radius(block: Expr) -> Expr | None:
    """For an irreducible block of rank one or two, or one that is a single cycle."""
    random = np.random.default_rng(0)
    anywhere = {symbol: sympy.Float(random.uniform(*_SAMPLE_RANGE)) for symbol in sorted(block.free_symbols, key=str)}
    sample = np.array(block.xreplace(anywhere), dtype=complex)
    if not np.isfinite(sample).all():
        return None
    sample /= np.abs(sample).max(axis=1, keepdims=True) + 1e-300
    rank = np.linalg.matrix_rank(sample / (np.abs(sample).max(axis=0) + 1e-300), tol=_RANK_TOLERANCE)
    entries = [entry for entry in block if entry != 0]
    if rank <= 1:
        return tidy(block.trace())
    if len(entries) == block.rows:
        return sympy.Pow(tidy(sympy.Mul(*entries)), sympy.Rational(1, block.rows), evaluate=False)
    if block.rows == 2:
        return (block.trace() + sympy.sqrt((block[0, 0] - block[1, 1]) ** 2 + 4 * block[0, 1] * block[1, 0])) / 2
    if rank == 2:
        return (block.trace() + sympy.sqrt(2 * (block * block).trace() - block.trace() ** 2)) / 2
    return None
