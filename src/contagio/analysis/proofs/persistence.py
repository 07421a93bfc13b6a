"""What happens on the boundary: every solution either becomes positive throughout, or has no infection and settles.

If the infection also invades the state where those settle, no positive solution has its limit set in the boundary. That
carries a proof from the equations with their totals at their limits to the model itself (Thieme, 1992).
"""

import numpy as np
import sympy

from contagio.analysis.algebra import Expr, exact
from contagio.analysis.proofs.field import Field, on_face, resting_point
from contagio.analysis.signs import never_negative
from contagio.analysis.terms import ONE, powers_of


def persists(equations: Field) -> bool:
    """For Lipschitz rates that keep compartments positive, where the totals have their values."""
    carriers = _carriers(equations)
    zeros = dict.fromkeys(carriers, sympy.Integer(0))
    if not carriers or any(on_face(equations.terms[state], zeros) != 0 for state in carriers):
        return False
    settled = resting_point(equations.without(carriers))
    if settled is None or not _invades(equations, carriers, settled | zeros):
        return False
    sources = {state: _sources(equations, state) for state in equations.states}
    return all(_fills_all(equations, sources, {state}) for state in carriers)


def _carriers(equations: Field) -> list[Expr]:
    """The infected compartments, but for last stages that lead to no further infection."""
    carriers = [state for state in equations.states if state in equations.infected]

    def adds_to(state: Expr, other: Expr) -> bool:
        zeros = dict.fromkeys(set(carriers) - {state}, sympy.Integer(0))
        return bool(on_face(equations.terms[other], zeros) != 0)

    while len(carriers) > 1 and (idle := [s for s in carriers if not any(adds_to(s, o) for o in carriers if o != s)]):
        carriers.remove(idle[0])
    return carriers


def _invades(equations: Field, carriers: list[Expr], point: dict[Expr, Expr]) -> bool:
    """Whether some positive weighted sum of the carriers grows near the disease-free state."""
    rates = sympy.Matrix([equations.rates[state] for state in carriers])
    divisors = [part.base for part in rates.atoms(sympy.Pow) if not part.exp.is_positive]
    jacobian = rates.jacobian(carriers).xreplace(point)
    if any(divisor.xreplace(point) == 0 for divisor in divisors) or not all(entry.is_Rational for entry in jacobian):
        return False
    values, vectors = np.linalg.eig(np.array(jacobian, dtype=float).T)
    weights = sympy.Matrix([[exact(weight) for weight in np.abs(vectors[:, values.real.argmax()])]])
    return bool(min(weights) > 0 and min(weights * jacobian) > 0)


def _sources(equations: Field, state: Expr) -> list[set[Expr]]:
    """The sets of compartments whose presence is enough to fill this one when it is empty."""
    zero = {state: sympy.Integer(0)}
    terms = {product: size for product, size in equations.terms[state].items() if on_face({product: ONE}, zero) != 0}
    if not all(never_negative(size * product) for product, size in terms.items()):
        return []
    tops = (powers_of(sympy.numer(product)) for product in terms)
    return [set(powers) for powers in tops if powers is not None]


def _fills_all(equations: Field, sources: dict[Expr, list[set[Expr]]], present: set[Expr]) -> bool:
    while new := {state for state, sets in sources.items() if any(own <= present for own in sets)} - present:
        present = present | new
    # Somebody is in each total, though not in any compartment that can be named.
    untouched = next((s.weights for s in equations.simplices if present.isdisjoint(s.weights)), None)
    if untouched is None:
        return len(present) == len(sources)
    return all(_fills_all(equations, sources, present | {state}) for state in untouched)
