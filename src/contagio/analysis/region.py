"""Proofs that no compartment goes negative, and that the total stays bounded."""

from dataclasses import dataclass
from fractions import Fraction

import networkx as nx
import numpy as np
import sympy
from scipy.optimize import linprog

from contagio.analysis.algebra import Algebra, Expr, dot, tidy
from contagio.analysis.signs import Simplex, plain_sign
from contagio.model.expressions import walk


@dataclass(frozen=True)
class Ceiling:
    """A weighted total that cannot rise above `bound` once at or below it. If `attracts`, it also falls to it."""

    weights: dict[Expr, Expr]
    bound: Expr
    formula: Expr
    attracts: bool


def conserved_simplices(algebra: Algebra) -> list[Simplex]:
    """The conserved totals with no negative weight that hold exactly."""
    return [
        Simplex(
            {state: weight for state, weight in zip(algebra.states, law, strict=True) if weight}, total, solid=False
        )
        for law, total in zip(algebra.weights, algebra.totals, strict=True)
        if min(law) >= 0 and total.is_positive and sympy.expand(dot(law, algebra.rates)) == 0
    ]


def is_regular(algebra: Algebra) -> bool:
    """Whether no rate jumps, and no denominator changes sign, so that solutions are unique inside the orthant."""
    denominators = [node.args[1] for node in walk(algebra.dynamics.rates) if node.op == "div"]
    return not algebra.dynamics.switches and all(plain_sign(part) for part in algebra.convert(denominators))


def stays_non_negative(algebra: Algebra) -> bool:
    """No compartment may fall while it is empty."""
    within = conserved_simplices(algebra)
    for state, rate in zip(algebra.states, algebra.dynamics.rates, strict=True):
        face = [
            Simplex({s: w for s, w in simplex.weights.items() if s != state}, simplex.total, False)
            for simplex in within
        ]
        if plain_sign(algebra.convert([rate], [state])[0], [simplex for simplex in face if simplex.weights]) not in (
            0,
            1,
        ):
            return False
    return bool((algebra.dynamics.start() >= 0).all())


def ceilings(exact: Algebra, general: Algebra) -> list[Ceiling] | None:
    """Bounds that, with the conserved totals, cover every compartment."""
    covered = {state for simplex in conserved_simplices(exact) for state in simplex.weights}
    links = nx.Graph()
    links.add_nodes_from(exact.dynamics.names)
    for flow in exact.dynamics.flows:
        nx.add_path(links, [name for name in flow.changes if name in links])
    groups = [[state for state in exact.states if state.name in names] for names in nx.connected_components(links)]
    apart = [_ceiling(exact, general, group) for group in groups if not set(group) <= covered]
    if None not in apart:
        return apart  # type: ignore[return-value]
    together = _ceiling(exact, general, exact.states) if len(groups) > 1 else None
    return [together] if together else None


def _terms(algebra: Algebra, rate: Expr) -> dict[Expr, Expr]:
    """The coefficient of each product of compartments."""
    found: dict[Expr, Expr] = {}
    for term in sympy.Add.make_args(sympy.expand(rate, deep=True, denom=False, power_exp=False)):
        coefficient, product = term.as_independent(*algebra.states, as_Add=False)
        found[product] = found.get(product, 0) + coefficient
    return {product: coefficient for product, coefficient in found.items() if coefficient != 0}


def _ceiling(exact: Algebra, general: Algebra, group: list[Expr]) -> Ceiling | None:
    for weights in (dict.fromkeys(group, sympy.Integer(1)), _searched_weights(exact, group)):
        if weights and (found := _bound(exact, weights)):
            formula = _bound(general, weights)
            agrees = formula is not None and np.isclose(general.number(formula[0]), float(found[0]))
            return Ceiling(weights, found[0], tidy(formula[0]) if formula and agrees else found[0], found[1])
    return None


def _bound(algebra: Algebra, weights: dict[Expr, Expr]) -> tuple[Expr, bool] | None:
    """A/B from W' <= A - B W, where a square that is lost pays for any linear gain; or W(0) from W' <= 0."""
    row = [weights.get(state, 0) for state in algebra.states]
    change = dot(row, algebra.rates)
    terms = _terms(algebra, change)
    inflow = terms.pop(sympy.Integer(1), sympy.Integer(0))
    losses = {state: -terms.pop(state, sympy.Integer(0)) / weight for state, weight in weights.items()}
    crowding = {state: -terms.pop(state**2) for state in weights if algebra.number(terms.get(state**2, 0)) < 0}
    if all(algebra.number(coefficient) <= 0 and plain_sign(product) == 1 for product, coefficient in terms.items()):
        plain = [loss for state, loss in losses.items() if state not in crowding]
        slowest = min(plain, key=algebra.number, default=sympy.Integer(1))
        if algebra.number(slowest) > 0 and algebra.number(inflow) >= 0:
            gains = {state: weights[state] * (slowest - losses[state]) for state in crowding}
            peaks = [gain**2 / (4 * crowding[state]) for state, gain in gains.items() if algebra.number(gain) > 0]
            if (top := inflow + sum(peaks)) != 0:
                return top / slowest, True
    falls = algebra.general or plain_sign(change) in (0, -1)
    return (algebra.amount(dot(row, algebra.convert(algebra.dynamics.start_formulas))), False) if falls else None


def _searched_weights(exact: Algebra, group: list[Expr]) -> dict[Expr, Expr] | None:
    """Weights under which nothing but a constant raises the total, by linear programming. `_bound` checks them."""
    terms = [_terms(exact, exact.rates[exact.states.index(state)]) for state in group]
    products = list(dict.fromkeys(product for found in terms for product in found if product != 1))
    crowded = {state for state, found in zip(group, terms, strict=True) if exact.number(found.get(state**2, 0)) < 0}
    products = [product for product in products if product not in crowded]
    matrix = np.array([[exact.number(found.get(product, 0)) for found in terms] for product in products]).reshape(
        -1, len(group)
    )
    if not np.isfinite(matrix).all() or not matrix.size:
        return None
    own = np.array([[product == state for state in group] for product in products])
    for margin in (0.5, 0.01, 1e-4):
        limits = matrix + margin * np.abs(matrix) * own
        found = linprog(
            np.ones(len(group)),
            limits / np.abs(limits).max(axis=1, keepdims=True),
            np.zeros(len(products)),
            bounds=(1, None),
        )
        if found.success:
            return {
                state: sympy.Rational(*Fraction(w).limit_denominator(1000).as_integer_ratio())
                for state, w in zip(group, found.x, strict=True)
            }
    return None
