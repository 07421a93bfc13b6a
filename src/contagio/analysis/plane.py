"""Proofs for models that come down to one or two compartments: Dulac's criterion, and Poincaré-Bendixson."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import sympy

from contagio.analysis.algebra import Algebra, Expr, dot, tidy
from contagio.analysis.exact_equilibria import value_at
from contagio.analysis.formulas import eliminated
from contagio.analysis.region import conserved_simplices
from contagio.analysis.signs import plain_sign

_POWERS = (-1, 0, -2, 1)


@dataclass(frozen=True)
class Core:
    """The compartments that drive the model, with their rates. The `followers` are driven and drive nothing."""

    rates: dict[Expr, Expr]
    followers: dict[Expr, Expr]
    replaced: dict[Expr, Expr]


@dataclass(frozen=True)
class Dulac:
    multiplier: Expr
    divergence: Expr


def core(algebra: Algebra) -> Core | None:
    """None if a conserved total holds only for the present values, or only to rounding."""
    if any(sympy.expand(dot(law, algebra.rates)) != 0 for law in algebra.weights):
        return None
    replaced = eliminated(algebra)
    rates = {
        state: rate.xreplace(replaced)
        for state, rate in zip(algebra.states, algebra.rates, strict=True)
        if state not in replaced
    }
    followers = {}
    while len(rates) > 2 and (
        last := [s for s in rates if not any(rate.has(s) for other, rate in rates.items() if other != s)]
    ):
        followers[last[-1]] = rates.pop(last[-1])
    return Core(rates, followers, replaced)


def dulac(algebra: Algebra, plane: Core, non_negative: bool) -> Dulac | None:
    """A multiplier under which the divergence has one sign wherever an orbit can go."""
    (x, f), (y, g) = plane.rates.items()
    if not non_negative:
        # Orbits may leave the quadrant, so the sign must hold in the whole plane.
        real = {x: sympy.Dummy(real=True), y: sympy.Dummy(real=True)}
        divergence = sympy.expand(f.diff(x) + g.diff(y))
        anywhere = divergence.xreplace(real)
        definite = f.is_polynomial(x, y) and g.is_polynomial(x, y) and (anywhere.is_positive or anywhere.is_negative)
        return Dulac(sympy.Integer(1), divergence) if definite else None
    within = conserved_simplices(algebra)
    plain = f.diff(x) + g.diff(y)
    for factors in _multipliers(x, y, plane):
        # The divergence of B (f, g), over B, is the plain one plus the rate of change of log B.
        relative = plain + sum(power * (base.diff(x) * f + base.diff(y) * g) / base for base, power in factors.items())
        restored = _restored(sympy.together(relative), plane)
        if _may_keep_sign(algebra, relative, (x, y), plane) and plain_sign(restored, within):
            multiplier = sympy.Mul(*(base**power for base, power in factors.items()))
            return Dulac(multiplier, tidy(sympy.cancel(multiplier * relative)))
    return None


def _multipliers(x: Expr, y: Expr, plane: Core) -> Iterator[dict[Expr, int]]:
    denominators = [
        part.base
        for rate in plane.rates.values()
        for part in rate.atoms(sympy.Pow)
        if part.exp.is_negative and part.base.is_Add
    ]
    bases = [x + y, *(base for base in denominators if plain_sign(base) == 1), *plane.replaced.values()]
    bases = [base for base in dict.fromkeys(bases) if base.has(x, y) and not base.has(*plane.followers)]
    for extra in [{}, *({base: power} for base in bases for power in (1, -1))]:
        for a, b in sorted(product(_POWERS, repeat=2), key=lambda pair: sum(map(_POWERS.index, pair))):
            yield {x: a, y: b} | extra


def _restored(expression: Expr, plane: Core) -> Expr:
    """With each eliminated compartment back where its formula stands, so that it is seen to be positive."""
    return expression.xreplace({formula: state for state, formula in plane.replaced.items() if formula.is_Add})


def _may_keep_sign(algebra: Algebra, expression: Expr, states: Sequence[Expr], plane: Core) -> bool:
    """A quick look at a few points, to spare the exact test most of its work."""
    size = float(abs(algebra.dynamics.start()).max()) or 1.0
    numeric = expression.xreplace(algebra.values)
    signs = set()
    for shares in ((0.3, 0.2), (1e-4, 0.4), (0.4, 1e-4), (1e-3, 1e-4), (1e-5, 1e-3), (30.0, 0.1), (0.1, 30.0)):
        point = {state: sympy.Float(size * share) for state, share in zip(states, shares, strict=True)}
        if not any(algebra.number(formula.xreplace(point)) <= 0 for formula in plane.replaced.values()):
            signs.add(algebra.number(numeric.xreplace(point)) > 0)
        if len(signs) > 1:
            return False
    return True


def only_attractor(algebra: Algebra, plane: Core, equilibria: Sequence[Mapping[Expr, Expr]]) -> int | None:
    """The equilibrium that every interior orbit tends to, given bounded orbits, no cycles and a complete list.

    Every other one must lie on an invariant edge and push the interior away. A loop of equilibria could then run only
    along the edges, and they form no loop unless all three sides of a triangle are invariant.
    """
    if any(not sympy.diff(rate, state).is_negative for state, rate in plane.followers.items()):
        return None
    rates = dict(zip(algebra.states, algebra.rates, strict=True))
    edges = [
        state
        for state, node in zip(algebra.states, algebra.dynamics.rates, strict=True)
        if algebra.convert([node], [state])[0] == 0
    ]
    if len(edges) > 2:
        return None
    left = [
        index
        for index, point in enumerate(equilibria)
        if not any(point[edge] == 0 and _sign_at(rates[edge].diff(edge), point) == 1 for edge in edges)
    ]
    if len(left) != 1:
        return None
    jacobian = sympy.Matrix(list(plane.rates.values())).jacobian(list(plane.rates))
    point = equilibria[left[0]]
    stable = _sign_at(jacobian.trace(), point) == -1 and (
        jacobian.rows == 1 or _sign_at(jacobian.det(method="berkowitz"), point) == 1
    )
    return left[0] if stable else None


def _sign_at(expression: Expr, point: Mapping[Expr, Expr]) -> int:
    """0 also where the expression has no value."""
    top, bottom = sympy.fraction(sympy.together(expression))
    return int(sympy.sign(value_at(top, point) * value_at(bottom, point)))
