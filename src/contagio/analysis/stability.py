"""What the eigenvalues say about an equilibrium."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eig, matrix_balance

from contagio.analysis.dynamics import Dynamics, Values
from contagio.base.arrays import Floats

# The relative error to expect in a Jacobian's entries.
_ROUNDING = 1e-13
# A repeated eigenvalue can have no conditioning at all, and would otherwise be taken for noise however large it is.
_WORST_CONDITIONING = 1e-6
# Shares of the population, ever smaller, that stand for any small number.
_NUDGES = (1e-6, 1e-9, 1e-12)


@dataclass(frozen=True)
class Stability:
    """`kind` is node, focus, saddle, non-hyperbolic or no derivative."""

    label: str
    kind: str
    eigenvalues: NDArray[np.complex128] | None


def eigenvalues(matrix: Floats, turnover: float = 0.0) -> NDArray[np.complex128]:
    """Largest real part first. A part that rounding alone could have made is exactly zero."""
    if not matrix.size:
        return np.empty(0, dtype=complex)
    balanced = matrix_balance(matrix)[0]
    found, left, right = eig(balanced, left=True)
    conditioning = np.maximum(np.abs(np.sum(left.conj() * right, axis=0)), _WORST_CONDITIONING)
    noise = _ROUNDING * max(np.abs(balanced).max(), turnover) / conditioning
    cleaned = found.real * (np.abs(found.real) > noise) + 1j * found.imag * (np.abs(found.imag) > noise)
    return np.sort_complex(cleaned + 0.0)[::-1]


def reduced(jacobian: Floats, directions: Floats) -> Floats:
    matrix = directions.T @ jacobian @ directions
    # Projection leaves rounding where the true entry is zero.
    return matrix * (np.abs(matrix) > _ROUNDING * (np.abs(directions.T) @ np.abs(jacobian) @ np.abs(directions)))


def stability(dynamics: Dynamics, state: Floats, values: Values | None = None) -> Stability:
    if not dynamics.differentiable(state, values):
        return Stability(
            "unstable" if _escapes_along_an_axis(dynamics, state, values) else "undecided", "no derivative", None
        )
    found = eigenvalues(
        reduced(dynamics.linear(state, values)[1], dynamics.directions), dynamics.turnover(state, values)
    )
    return Stability(_label(found), _kind(found), found)


def _label(spectrum: NDArray[np.complex128]) -> str:
    if (spectrum.real > 0).any():
        return "unstable"
    return "stable" if (spectrum.real < 0).all() else "undecided"


def _kind(spectrum: NDArray[np.complex128]) -> str:
    if (spectrum.real == 0).any():
        return "non-hyperbolic"
    if (spectrum.real > 0).any() and (spectrum.real < 0).any():
        return "saddle"
    return "focus" if spectrum.imag.any() else "node"


def _escapes_along_an_axis(dynamics: Dynamics, state: Floats, values: Values | None) -> bool:
    """Whether some empty compartment grows on its own from any small number, leaving the others as they are."""
    size = state.max() or np.abs(dynamics.start(values)).max() or 1.0
    for axis in np.flatnonzero((state == 0) & ~dynamics.laws.any(axis=0)):
        steps = [dynamics.linear(state + nudge * size * np.eye(len(state))[axis], values)[0] for nudge in _NUDGES]
        if all(step[axis] > 0 and np.count_nonzero(step) == 1 for step in steps):
            return True
    return False
