"""Establishing the sign of an expression exactly. Failing to is never evidence of the opposite."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy
from sympy import QQ
from sympy.polys.rings import PolyRing

from contagio.analysis.algebra import Expr, Step


@dataclass(frozen=True)
class Simplex:
    """The states whose weighted sum equals `total`, or with `solid` is at most that."""

    weights: Mapping[Expr, Expr]
    total: Expr
    solid: bool


def plain_sign(expression: Expr, within: Sequence[Simplex] = ()) -> int | None:
    """1 or -1 if the expression has that sign wherever every symbol is positive, 0 if it is zero, and else None.

    An expression with a comparison in it may also be zero where it is given a sign.
    """
    if expression.has(sympy.nan, sympy.zoo):
        return None
    parts = _with_symbols_for_functions(expression)
    if parts is None:
        return None
    sign = 1
    for factor in sympy.Mul.make_args(sympy.together(parts)):
        base, power = factor.as_base_exp()
        found = _polynomial_sign(base, within)
        if found == 0:
            return 0 if power > 0 else None
        if found is None:
            return None
        sign *= found ** abs(int(power))
    return sign


def never_negative(expression: Expr, within: Sequence[Simplex] = ()) -> bool:
    return plain_sign(expression, within) in (0, 1)


def _with_symbols_for_functions(expression: Expr) -> Expr | None:
    """Each function that is surely positive becomes a positive symbol. None if another kind is left."""
    replacements = {}
    for part in expression.atoms(sympy.Function, sympy.Pow, sympy.Min, sympy.Max, sympy.NumberSymbol):
        if part.is_Pow and part.exp.is_Integer:
            continue
        inside = part.xreplace({symbol: sympy.Dummy(positive=True) for symbol in part.free_symbols})
        some = sympy.Dummy(positive=True)
        if isinstance(part, Step) or (isinstance(part, sympy.exp) and plain_sign(part.args[0]) == -1):
            replacements[part] = 1 / (1 + some)
        else:
            replacements[part] = some if inside.is_positive else sympy.nan
    replaced = expression.xreplace(replacements)
    return None if replaced.has(sympy.nan) or not replaced.is_rational_function() else replaced


def _polynomial_sign(expression: Expr, within: Sequence[Simplex]) -> int | None:
    if expression.is_number:
        return int(sympy.sign(expression)) if expression.is_real else None
    slacks = [sympy.Dummy() for _simplex in within]
    symbols = expression.free_symbols.union(*({*simplex.weights, *simplex.total.free_symbols} for simplex in within))
    ring = PolyRing([*sorted(symbols, key=str), *slacks], QQ)
    poly = ring.from_expr(expression)
    for simplex, slack in [(None, None), *zip(within, slacks, strict=True)]:
        if simplex and poly:
            poly = _homogeneous(poly, simplex, slack)
        signs = {coefficient > 0 for coefficient in poly.values()}
        if not signs:
            return 0
        if len(signs) == 1:
            return 1 if True in signs else -1
    return None


def _homogeneous(poly: Any, simplex: Simplex, slack: Expr) -> Any:
    """A polynomial with the same sign on the simplex whose terms all have one degree in its states (after Pólya).

    Constants can then cancel against states, as in N - S = I + R.
    """
    ring = poly.ring
    indices = [ring.symbols.index(state) for state in simplex.weights]
    top, bottom = sympy.fraction(sympy.together(simplex.total))
    whole = ring.from_expr(
        bottom * (sum(weight * state for state, weight in simplex.weights.items()) + slack * int(simplex.solid))
    )
    by_degree: dict[int, Any] = {}
    for powers, coefficient in poly.items():
        degree = sum(powers[index] for index in indices)
        by_degree[degree] = by_degree.get(degree, ring.zero) + ring({powers: coefficient})
    highest = max(by_degree)
    total = ring.from_expr(top)
    return sum((part * whole ** (highest - degree) * total**degree for degree, part in by_degree.items()), ring.zero)
