"""Proofs that the compartments stay bounded, given that none goes negative."""

from dataclasses import dataclass
from fractions import Fraction

import networkx as nx
import numpy as np
import sympy
from scipy.optimize import linprog

from contagio.analysis.algebra import Algebra, Expr, dot, tidy
from contagio.analysis.proofs.field import Field
from contagio.analysis.signs import never_negative
from contagio.analysis.terms import ONE, terms_of

# The share of each compartment's own loss that must be left over, the largest first, as it gives the fastest fall.
_MARGINS = (0.5, 0.01, 1e-4)
# Weights are rounded to short fractions, for the exact test and for the reader.
_LARGEST_DENOMINATOR = 1000


@dataclass(frozen=True)
class Ceiling:
    """A weighted total that cannot rise above `bound` once at or below it. If `attracts`, it also falls to it."""

    weights: dict[Expr, Expr]
    bound: Expr
    formula: Expr
    attracts: bool


def ceilings(exact: Algebra, general: Algebra, equations: Field) -> list[Ceiling] | None:
    """Bounds that, with the conserved totals, cover every compartment."""
    covered = {state for simplex in equations.simplices for state in simplex.weights}
    links = nx.Graph()
    links.add_nodes_from(exact.dynamics.names)
    for flow in exact.dynamics.flows:
        members = dict.fromkeys([*exact.dynamics.routes.origins(flow), *flow.changes])
        nx.add_path(links, [name for name in members if name in links])
    groups = [[state for state in exact.states if state.name in names] for names in nx.connected_components(links)]
    apart = [_ceiling(exact, general, group) for group in groups if not set(group) <= covered]
    if None not in apart:
        return [ceiling for ceiling in apart if ceiling]
    together = _ceiling(exact, general, exact.states) if len(groups) > 1 else None
    return [together] if together else None


def _ceiling(exact: Algebra, general: Algebra, group: list[Expr]) -> Ceiling | None:
    for weights in (dict.fromkeys(group, ONE), _searched_weights(exact, group)):
        if weights and (found := _bound(exact, weights)):
            formula = _bound(general, weights)
            agrees = formula is not None and np.isclose(general.number(formula[0]), float(found[0]), atol=0)
            return Ceiling(weights, found[0], tidy(formula[0]) if formula and agrees else found[0], found[1])
    return None


def _bound(algebra: Algebra, weights: dict[Expr, Expr]) -> tuple[Expr, bool] | None:
    """A/B from W' <= A - B W, where a square that is lost pays for any linear gain; or W(0) from W' <= 0."""

    def value(expression: Expr) -> Expr:
        return sympy.sympify(expression).xreplace(algebra.values)

    row = [weights.get(state, 0) for state in algebra.states]
    change = dot(row, algebra.rates)
    terms = terms_of(change, algebra.states)
    inflow = terms.pop(ONE, sympy.Integer(0))
    losses = {state: -terms.pop(state, sympy.Integer(0)) / weight for state, weight in weights.items()}
    crowding = {state: -terms.pop(state**2) for state in weights if value(terms.get(state**2, 0)).is_negative}
    others = sympy.Add(*(value(size) * product for product, size in terms.items()))
    if never_negative(-others):
        slowest = min((loss for state, loss in losses.items() if state not in crowding), key=value, default=ONE)
        if value(slowest) > 0 and value(inflow) >= 0:
            gains = {state: weights[state] * (slowest - losses[state]) for state in crowding}
            peaks = [gain**2 / (4 * crowding[state]) for state, gain in gains.items() if value(gain) > 0]
            if (top := inflow + sum(peaks)) != 0:
                return top / slowest, True
    falls = algebra.general or never_negative(-change)
    return (dot(row, algebra.start), False) if falls else None


def _searched_weights(exact: Algebra, group: list[Expr]) -> dict[Expr, Expr] | None:
    """Weights under which nothing but a constant raises the total, by linear programming. `_bound` checks them."""
    terms = [terms_of(exact.rates[exact.states.index(state)], exact.states) for state in group]
    products = list(dict.fromkeys(product for found in terms for product in found if product != 1))
    crowded = {state for state, found in zip(group, terms, strict=True) if exact.number(found.get(state**2, 0)) < 0}
    products = [product for product in products if product not in crowded]
    matrix = np.array([[exact.number(found.get(product, 0)) for found in terms] for product in products]).reshape(
        -1, len(group)
    )
    if not np.isfinite(matrix).all() or not matrix.size:
        return None
    own = np.array([[product == state for state in group] for product in products])
    for margin in _MARGINS:
        limits = matrix + margin * np.abs(matrix) * own
        found = linprog(
            np.ones(len(group)),
            limits / np.abs(limits).max(axis=1, keepdims=True),
            np.zeros(len(products)),
            bounds=(1, None),
        )
        if found.success:
            return {
                state: sympy.Rational(*Fraction(w).limit_denominator(_LARGEST_DENOMINATOR).as_integer_ratio())
                for state, w in zip(group, found.x, strict=True)
            }
    return None
