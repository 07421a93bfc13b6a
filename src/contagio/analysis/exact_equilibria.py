"""Every equilibrium of a model whose rates are ratios of polynomials, as chains of equations and as points."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy
from sympy import QQ
from sympy.polys.rings import PolyRing

from contagio.analysis.algebra import Algebra, Expr, dot
from contagio.analysis.elimination import Eliminator
from contagio.analysis.terms import Face, vanishing_faces
from contagio.model.expressions import Node, depending_on, walk

# Roots carry far more digits than the test for zero asks for, since each substitution loses some.
DIGITS = 80
_NEGLIGIBLE = sympy.Float(10) ** -50


@dataclass(frozen=True)
class Solution:
    """Compartments with the coefficients, highest power first, of the equation that gives each from those before it.

    The `free` compartments may take any value. No expression in `nonzero` may vanish, and all `equations` must.
    """

    steps: tuple[tuple[Expr, tuple[Expr, ...]], ...]
    free: tuple[Expr, ...]
    nonzero: tuple[Expr, ...]
    equations: tuple[Expr, ...]

    def points(self, free: Mapping[Expr, Expr]) -> list[dict[Expr, Expr]]:
        """The non-negative solutions: fractions where they are rational, and otherwise to DIGITS digits."""
        points = [dict(free)]
        for state, coefficients in self.steps:
            points = [
                point | {state: root} for point in points for root in _roots([value_at(c, point) for c in coefficients])
            ]
        return [
            point
            for point in points
            if all(value_at(expression, point) != 0 for expression in self.nonzero)
            and all(value_at(expression, point) == 0 for expression in self.equations)
        ]


def value_at(polynomial: Expr, point: Mapping[Expr, Expr]) -> Expr:
    """Exactly zero where the terms cancel to within the precision carried."""
    terms = [term.xreplace(point) for term in sympy.Add.make_args(sympy.expand(polynomial))]
    value = sympy.Add(*terms)
    return sympy.Integer(0) if value.is_Float and abs(value) <= _NEGLIGIBLE * sum(map(abs, terms)) else value


def _roots(coefficients: Sequence[Expr]) -> list[Expr]:
    if coefficients[0] == 0:
        return []
    if len(coefficients) == 2:
        roots = [-coefficients[1] / coefficients[0]]
    else:
        poly = sympy.Poly([sympy.Rational(c) for c in coefficients], sympy.Dummy(), domain=QQ).sqf_part()
        spans = [span for span, _multiplicity in poly.intervals(inf=0)]
        spans = [
            poly.refine_root(low, high, eps=high / 10**DIGITS, fast=True) if low != high else (low, high)
            for low, high in spans
        ]
        roots = [low if low == high else sympy.Float(low, DIGITS) for low, high in spans]
    return [root for root in roots if root >= 0]


def solutions(algebra: Algebra, empty: Collection[Expr] = ()) -> list[Solution] | None:
    """Those with the given compartments empty. None where some could be missed."""
    faces = _singular_faces(algebra, frozenset(empty))
    if faces is None or not all(algebra.exact_laws):
        return None
    laws = [dot(law, algebra.states) - total for law, total in zip(algebra.weights, algebra.totals, strict=True)]
    denominators = [node.args[1] for node in divisions(algebra)]
    found: list[Solution] = []
    for zeros in faces:
        rates = algebra.convert(algebra.dynamics.rates, zeros)
        if any(rate.has(sympy.zoo, sympy.nan) for rate in rates):
            continue
        if not all(rate.is_rational_function(*algebra.states) for rate in rates):
            return None
        divisors = [part for part in algebra.convert(denominators, zeros) if part != 0 and part.is_finite is not False]
        nonzero = [sympy.numer(sympy.together(part)) for part in divisors]
        try:
            found += _solve(algebra.states, [*sorted(zeros, key=str), *rates, *laws], nonzero)
        except (ValueError, sympy.CoercionFailed):  # A coefficient is not a fraction.
            return None
    return found


def divisions(algebra: Algebra) -> list[Node]:
    """The divisions by something that depends on the compartments."""
    rates = algebra.dynamics.rates
    moving = depending_on(rates, algebra.dynamics.names)
    return [node for node in walk(rates) if node.op == "div" and node.args[1] in moving]


def _singular_faces(algebra: Algebra, empty: Face) -> list[Face] | None:
    """The sets of compartments whose emptiness makes a rate 0/0. Each is a case of its own.

    None if a denominator can vanish in some other way.
    """
    parts = [part for node in divisions(algebra) for part in node.args]
    faces = [empty]
    for face in faces:
        converted = algebra.convert(parts, face)
        for top, bottom in dict.fromkeys(zip(converted[::2], converted[1::2], strict=True)):
            # Over a zero, a rate has a value only where its numerator is zero as well.
            deciding = top if bottom == 0 else bottom
            smaller = [] if deciding.has(sympy.zoo, sympy.nan) else vanishing_faces(deciding, algebra.states)
            if smaller is None:
                return None
            for other in (face | more for more in smaller):
                if other not in faces and not _empties_a_total(algebra, other):
                    faces.append(other)
    return faces


def _empties_a_total(algebra: Algebra, face: Face) -> bool:
    return any(
        total.is_positive and all(state in face for state, weight in zip(algebra.states, law, strict=True) if weight)
        for law, total in zip(algebra.weights, algebra.totals, strict=True)
    )


def _solve(states: Sequence[Expr], equations: Sequence[Expr], nonzero: Sequence[Expr]) -> Iterator[Solution]:
    parameters = sorted(
        {symbol for part in (*equations, *nonzero) for symbol in part.free_symbols} - set(states), key=str
    )
    ring = PolyRing([*states, *parameters], QQ)
    nonzero = [part for part in nonzero if part.is_polynomial(*ring.symbols)]
    tops = [ring.from_expr(sympy.numer(sympy.together(equation))) for equation in equations]
    for chain in Eliminator(ring, len(states)).solve(tops, [ring.from_expr(part) for part in nonzero]):
        steps = tuple(
            (
                states[index],
                tuple(poly.coeff_wrt(index, power).as_expr() for power in range(poly.degree(index), -1, -1)),
            )
            for index, poly in reversed(chain)
        )
        free = tuple(state for state in states if state not in dict(steps))
        yield Solution(steps, free, tuple(nonzero), tuple(top.as_expr() for top in tops))
