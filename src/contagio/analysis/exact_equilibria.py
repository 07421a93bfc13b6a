"""Every equilibrium of a model whose rates are ratios of polynomials, as chains of equations and as points."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import sympy
from sympy import QQ
from sympy.polys.rings import PolyRing

from contagio.analysis.algebra import Algebra, Expr, dot
from contagio.analysis.elimination import Eliminator
from contagio.model.expressions import walk

DIGITS = 80
_NEGLIGIBLE = sympy.Float(10) ** -50


@dataclass(frozen=True)
class Solution:
    """Compartments with the coefficients, highest power first, of the equation that gives each from those before it.

    The `free` compartments may take any value, and no expression in `nonzero` may vanish.
    """

    steps: tuple[tuple[Expr, tuple[Expr, ...]], ...]
    free: tuple[Expr, ...]
    nonzero: tuple[Expr, ...]

    def points(self, free: Mapping[Expr, Expr]) -> list[dict[Expr, Expr]]:
        """The non-negative solutions: fractions where they are rational, and otherwise to DIGITS digits."""
        points = [dict(free)]
        for state, coefficients in self.steps:
            points = [
                point | {state: root} for point in points for root in _roots([value_at(c, point) for c in coefficients])
            ]
        return [point for point in points if all(value_at(expression, point) != 0 for expression in self.nonzero)]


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
    """Those with the given compartments empty. None if the rates are not rational there."""
    denominators = [node.args[1] for node in walk(algebra.dynamics.rates) if node.op == "div"]
    found: list[Solution] = []
    for zeros in _singular_faces(algebra, algebra.convert(denominators, empty), frozenset(empty)):
        rates = algebra.convert(algebra.dynamics.rates, zeros)
        if any(rate.has(sympy.zoo, sympy.nan) for rate in rates):
            continue
        if not all(rate.is_rational_function(*algebra.states) for rate in rates):
            return None
        laws = [dot(law, algebra.states) - total for law, total in zip(algebra.weights, algebra.totals, strict=True)]
        nonzero = [sympy.numer(sympy.together(part)) for part in algebra.convert(denominators, zeros) if part != 0]
        try:
            found += _solve(algebra.states, [*sorted(zeros, key=str), *rates, *laws], nonzero)
        except (ValueError, sympy.CoercionFailed):  # A coefficient is not a fraction.
            return None
    return found


def _singular_faces(algebra: Algebra, denominators: Sequence[Expr], empty: frozenset[Expr]) -> list[frozenset[Expr]]:
    """The sets of compartments whose emptiness makes a denominator zero. Each is a case of its own."""
    groups: dict[frozenset[Expr], None] = {}
    for denominator in denominators:
        for factor in sympy.Mul.make_args(denominator):
            held = frozenset(factor.free_symbols & set(algebra.states))
            if held and factor.xreplace(dict.fromkeys(held, sympy.Integer(0))) == 0:
                groups[held] = None
    unions = (empty.union(*chosen) for size in range(len(groups) + 1) for chosen in combinations(groups, size))
    return list(dict.fromkeys(unions))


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
        yield Solution(steps, tuple(state for state in states if state not in dict(steps)), tuple(nonzero))
