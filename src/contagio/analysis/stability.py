"""What the eigenvalues say about an equilibrium."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eig, matrix_balance

from contagio.analysis.dynamics import Dynamics, Values
from contagio.base.arrays import Floats

_ROUNDING = 1e-13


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
    conditioning = np.maximum(np.abs(np.sum(left.conj() * right, axis=0)), 1e-6)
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
    growing, fading = (found.real > 0).any(), (found.real < 0).any()
    label = "unstable" if growing else "stable" if (found.real < 0).all() else "undecided"
    if (found.real == 0).any():
        return Stability(label, "non-hyperbolic", found)
    return Stability(label, "saddle" if growing and fading else "focus" if found.imag.any() else "node", found)


def _escapes_along_an_axis(dynamics: Dynamics, state: Floats, values: Values | None) -> bool:
    """Whether some empty compartment grows on its own from any small number, leaving the others as they are."""
    size = state.max() or np.abs(dynamics.start(values)).max() or 1.0
    for axis in np.flatnonzero((state == 0) & ~dynamics.laws.any(axis=0)):
        steps = [
            dynamics.linear(state + nudge * size * np.eye(len(state))[axis], values)[0] for nudge in (1e-6, 1e-9, 1e-12)
        ]
        if all(step[axis] > 0 and np.count_nonzero(step) == 1 for step in steps):
            return True
    return False
