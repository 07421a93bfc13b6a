"""Compartments that a model only implies, such as the susceptible share 1 - x, given equations of their own."""

from collections.abc import Iterator
from dataclasses import replace

import sympy

from contagio.analysis.algebra import Algebra, Expr, dot, text
from contagio.analysis.proofs.field import Field, Total
from contagio.analysis.terms import ONE, Terms, is_affine, summed, terms_of
from contagio.model.expressions import Node, walk


def with_implied(algebra: Algebra, plain: Field) -> Field | None:
    """None if no rate has a factor such as N - I - R that is positive at the start."""
    start = dict(zip(algebra.states, algebra.start, strict=True))
    symbols: dict[Expr, Expr] = {}
    renamed: dict[Node, Expr] = {}
    for node, terms in _candidates(algebra, plain):
        losses = [size for product, size in terms.items() if product != 1]
        if is_affine(terms) and losses and max(losses) < 0 < terms.get(ONE, 0) and summed(terms).xreplace(start) >= 0:
            scale = -max(losses)
            formula = sympy.expand(summed(terms) / scale)
            symbol = symbols.setdefault(formula, sympy.Symbol(f"({text(formula)})", nonnegative=True))
            renamed |= {node: scale * symbol} if node else {}
    if not symbols:
        return None
    rates = dict(zip(algebra.states, algebra.convert(algebra.dynamics.rates, renamed=renamed), strict=True))
    totals = list(plain.totals)
    for formula, symbol in symbols.items():
        weights = {state: -formula.diff(state) for state in algebra.states if formula.has(state)}
        rates[symbol] = -dot(list(weights.values()), [rates[state] for state in weights])
        totals.append(Total(weights | {symbol: ONE}, formula.xreplace(dict.fromkeys(weights, sympy.Integer(0)))))
    return replace(plain, rates=rates, totals=tuple(totals), implied={s: formula for formula, s in symbols.items()})


def _candidates(algebra: Algebra, plain: Field) -> Iterator[tuple[Node | None, Terms]]:
    products = (node for node in walk(algebra.dynamics.rates) if node.op in ("mul", "div", "pow"))
    brackets = list(dict.fromkeys(arg for node in products for arg in node.args if arg.op in ("add", "sub")))
    yield from zip(brackets, (terms_of(part, algebra.states) for part in algebra.convert(brackets)), strict=True)
    # The bracket may have been multiplied out, as in b*y - b*x*y.
    for state in algebra.infected:
        for other in algebra.infected:
            terms = plain.terms[state]
            if other != state and other in terms and other * state in terms:
                yield None, {product / other: size for product, size in terms.items() if product.has(other)}
