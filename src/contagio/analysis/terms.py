"""SymPy expressions as sums of terms in the compartments, and the faces on which a polynomial vanishes."""

from collections.abc import Collection, Iterable
from functools import reduce

import sympy

from contagio.analysis.algebra import Expr
from contagio.analysis.signs import plain_sign

ONE = sympy.Integer(1)
# Each product of compartments, divisors and functions, with its coefficient.
Terms = dict[Expr, Expr]
# The compartments that are empty.
Face = frozenset[Expr]


def terms_of(expression: Expr, states: Collection[Expr]) -> Terms:
    """Multiplied out, but for each divisor and function, which stays whole."""
    if expression.free_symbols.isdisjoint(states):
        return {ONE: expression} if expression != 0 else {}
    if expression.is_Add:
        return _collected(pair for part in expression.args for pair in terms_of(part, states).items())
    if expression.is_Mul:
        return reduce(_times, (terms_of(part, states) for part in expression.args))
    if not (expression.is_Pow and expression.exp.is_Integer and expression.base.is_Add):
        return {expression: ONE}
    if expression.exp > 0:
        return reduce(_times, [terms_of(expression.base, states)] * int(expression.exp))
    top, bottom = sympy.fraction(sympy.together(expression.base))
    size, divisor = sympy.expand(top).as_content_primitive()
    divisor = sympy.factor_terms(divisor)
    parts = [part**expression.exp for part in sympy.Mul.make_args(divisor)]
    whole = [terms_of(part, states) if part.free_symbols.isdisjoint(states) else {part: ONE} for part in parts]
    return reduce(_times, [{ONE: size**expression.exp}, *whole, terms_of(bottom**-expression.exp, states)])


def summed(terms: Terms) -> Expr:
    return sympy.Add(*(coefficient * product for product, coefficient in terms.items()))


def is_affine(terms: Terms) -> bool:
    return all(product == 1 or product.is_Symbol for product in terms)


def powers_of(product: Expr) -> dict[Expr, Expr] | None:
    """The power of each compartment, if the product holds nothing else."""
    powers = dict(factor.as_base_exp() for factor in sympy.Mul.make_args(product) if factor != 1)
    return powers if all(base.is_Symbol and power.is_Rational for base, power in powers.items()) else None


def _times(left: Terms, right: Terms) -> Terms:
    return _collected((a * b, first * second) for a, first in left.items() for b, second in right.items())


def _collected(pairs: Iterable[tuple[Expr, Expr]]) -> Terms:
    found: Terms = {}
    for product, coefficient in pairs:
        found[product] = found.get(product, 0) + coefficient
    expanded = ((product, size if size.is_Rational else sympy.expand(size)) for product, size in found.items())
    return {product: size for product, size in expanded if size != 0}


def vanishing_faces(expression: Expr, states: Collection[Expr]) -> list[Face] | None:
    """The least sets of compartments whose emptiness makes the numerator zero. None if it may vanish elsewhere too."""
    faces: list[Face] = []
    for factor in sympy.Mul.make_args(sympy.numer(sympy.together(expression))):
        base = factor.base if factor.is_Pow and factor.exp.is_positive else factor
        if base.free_symbols.isdisjoint(states) or base.is_positive:
            continue
        monomials = [powers_of(product) for product in terms_of(base, states)]
        if None in monomials or not plain_sign(base):
            return None
        found: set[Face] = {frozenset()}
        for monomial in filter(lambda powers: powers is not None, monomials):
            held = set(monomial or ())
            found = {face if face & held else face | {state} for face in found for state in held}
        faces += [face for face in found if not any(other < face for other in found)]
    return faces
