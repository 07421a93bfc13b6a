"""Global stability by Volterra terms for some compartments, and a quadratic form for the sums with linear rates.

Each of those compartments grows at a rate per person that is linear. So L' is a quadratic form in the distances from
the equilibrium, and its matrix is made of the model's own exact numbers. This covers SIRS with deaths from disease.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
import sympy
from scipy.linalg import block_diag, matrix_balance

from contagio.analysis.algebra import Expr, dot, exact
from contagio.analysis.proofs.certificate import LYAPUNOV_RATE, Certificate, shown, times, volterra_term, written
from contagio.analysis.proofs.enclosure import Enclosure
from contagio.analysis.proofs.field import Field, affine_sums, linear_part
from contagio.analysis.terms import is_affine, terms_of
from contagio.base.arrays import Floats

# The search has an unknown for each pair of compartments, so it soon grows too slow.
_MOST_COMPARTMENTS = 12
# The shortest weights that pass the exact test are the ones shown.
_WEIGHT_DIGITS = (2, 4, 7)
# The barrier method pulls ever harder on the least eigenvalue, and centres each time by Newton's method.
_PULLS = 10.0 ** np.arange(13)
_NEWTON_STEPS = 40
_CENTRED_DECREMENT = 1e-3


def quadratic(equations: Field, rest: Enclosure) -> Certificate | None:
    states = list(equations.reduced)
    if len(states) > _MOST_COMPARTMENTS:
        return None
    terms = {state: terms_of(rate, states) for state, rate in equations.reduced.items()}
    per_person = {state: {product / state: size for product, size in terms[state].items()} for state in states}
    growing = [state for state in states if not is_affine(terms[state]) and is_affine(per_person[state])]
    sums = affine_sums(terms)
    change = sympy.Matrix([*([int(own == state) for own in states] for state in growing), *sums.tolist()])
    if change.rows != len(states) or change.det() == 0:
        return None
    slopes = [*([per_person[state].get(own, 0) for own in states] for state in growing)]
    matrix = sympy.Matrix([*slopes, *(sums * linear_part(terms)).tolist()]) * change.inv()
    coordinates = [dot(row, states) for row in change.tolist()]
    levels = [rest.value(coordinate) for coordinate in coordinates]
    weights = _weights(matrix, levels[: len(growing)])
    if weights is None:
        return None
    distances = [f"({written(part)} - {shown(level)})" for part, level in zip(coordinates, levels, strict=True)]
    parts = [volterra_term(float(weights[i, i]), state, levels[i]) for i, state in enumerate(growing)]
    squares = _form(weights[len(growing) :, len(growing) :] / 2, distances[len(growing) :])
    falls = _form((weights * matrix + matrix.T * weights) / 2, distances)
    return Certificate("quadratic", " + ".join(filter(None, [*parts, squares])), ((LYAPUNOV_RATE, "=", falls),))


def _form(matrix: Expr, distances: Sequence[str]) -> str:
    terms = [
        times(float(matrix[i, j]) * (1 + (i != j)), distances[i]) + ("^2" if i == j else f"*{distances[j]}")
        for i, j in combinations_with_replacement(range(len(distances)), 2)
        if matrix[i, j]
    ]
    return " + ".join(terms).replace("+ -", "- ")


def _weights(matrix: Expr, levels: Sequence[float]) -> Expr | None:
    """A positive definite W, diagonal in its first rows, with W A + Aᵀ W negative definite. It is checked exactly."""
    size = matrix.rows
    diagonal = len(levels)
    rows = np.append(levels, np.ones(size - diagonal))
    jacobian, (scales, _order) = matrix_balance(rows[:, None] * np.array(matrix, dtype=float), False, separate=True)
    basis = []
    for i, j in combinations_with_replacement(range(size), 2):
        if i == j or i >= diagonal:
            basis.append(np.zeros((size, size)))
            basis[-1][i, j] = basis[-1][j, i] = 1.0
    jacobian /= np.abs(jacobian).max()
    found = _positive_mixture(np.array([block_diag(unit, -unit @ jacobian - jacobian.T @ unit) for unit in basis]))
    if found is None:
        return None
    weights = np.tensordot(found, basis, 1) / np.outer(scales, scales) * rows[:, None]
    for digits in _WEIGHT_DIGITS:
        rounded = sympy.Matrix(weights / weights[0, 0]).applyfunc(lambda w, d=digits: exact(float(f"{float(w):.{d}g}")))
        if rounded.is_symmetric() and _is_definite(rounded) and _is_definite(-rounded * matrix - matrix.T * rounded):
            return rounded
    return None


def _is_definite(matrix: Expr) -> bool:
    return all(matrix[:size, :size].det() > 0 for size in range(1, matrix.rows + 1))


def _positive_mixture(matrices: Floats) -> Floats | None:
    """Factors that make a sum of symmetric matrices positive definite, by a barrier method on its least eigenvalue."""
    size = matrices.shape[1]
    # The last unknown is that eigenvalue, and the last row holds the first block's trace below 1.
    traces = np.trace(matrices[:, : size // 2, : size // 2], axis1=1, axis2=2)
    slopes = np.array([*map(block_diag, matrices, -traces), block_diag(-np.eye(size), 0.0)])
    fixed = block_diag(np.zeros((size, size)), 1.0)
    point = np.append(np.zeros(len(matrices)), -1.0)
    for pull in _PULLS:
        for _step in range(_NEWTON_STEPS):
            ratios = np.linalg.inv(fixed + np.tensordot(point, slopes, 1)) @ slopes
            gradient = np.trace(ratios, axis1=1, axis2=2) + pull * np.eye(len(point))[-1]
            step = np.linalg.lstsq(np.einsum("aij,bji->ab", ratios, ratios), gradient, rcond=None)[0]
            decrement = np.sqrt(abs(step @ gradient))
            point = point + step / (1 + decrement)
            if decrement < _CENTRED_DECREMENT:
                break
        if point[-1] > 0:
            return point[:-1]
    return None
