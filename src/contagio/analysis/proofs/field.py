"""A model's exact equations as the proofs take them, with the linear totals that it keeps or tends to."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy
from sympy import QQ
from sympy.polys.matrices import DomainMatrix

from contagio.analysis.algebra import Algebra, Expr, dot
from contagio.analysis.signs import Simplex
from contagio.analysis.terms import ONE, Terms, summed, terms_of


@dataclass(frozen=True)
class Total:
    """A weighted sum of compartments and its value. One that is `approached` only tends to it."""

    weights: Mapping[Expr, Expr]
    value: Expr
    approached: bool = False

    @property
    def sum(self) -> Expr:
        return dot(list(self.weights.values()), list(self.weights))


@dataclass(frozen=True)
class Field:
    """`implied` holds the compartments that the model only implies, such as 1 - x, each with its formula."""

    rates: dict[Expr, Expr]
    infected: frozenset[Expr]
    totals: tuple[Total, ...]
    implied: Mapping[Expr, Expr] = field(default_factory=dict)

    @property
    def states(self) -> list[Expr]:
        return list(self.rates)

    @cached_property
    def terms(self) -> dict[Expr, Terms]:
        return {state: terms_of(rate, self.rates) for state, rate in self.rates.items()}

    @cached_property
    def simplices(self) -> list[Simplex]:
        """The totals with no negative weight."""
        return [
            Simplex(total.weights, total.value, solid=False)
            for total in self.totals
            if min(total.weights.values()) > 0 and total.value.is_positive
        ]

    @cached_property
    def nonlinear(self) -> set[Expr]:
        """The compartments that stand in a term that is not linear."""
        products = (product for terms in self.terms.values() for product in terms if not product.is_Symbol)
        return {state for product in products for state in product.free_symbols} & self.rates.keys()

    @cached_property
    def eliminated(self) -> dict[Expr, Expr]:
        """One compartment for each total, in terms of the rest: an uninfected one that matters least."""

        def importance(state: Expr) -> tuple[bool, bool, bool, int]:
            readers = sum(rate.has(state) for other, rate in self.rates.items() if other != state)
            return state not in self.implied, state in self.infected, state in self.nonlinear, readers

        order = sorted(self.states, key=lambda state: (importance(state), -self.states.index(state)))
        rows = [[*(total.weights.get(state, 0) for state in order), total.value] for total in self.totals]
        reduced, pivots = sympy.Matrix(rows).rref() if rows else (None, ())
        return {
            order[pivot]: order[pivot] + reduced[row, -1] - dot(reduced[row, :-1], order)  # type: ignore[index]
            for row, pivot in enumerate(pivots)
        }

    @cached_property
    def reduced(self) -> dict[Expr, Expr]:
        """The rates of the compartments that are left."""
        return {s: rate.xreplace(self.eliminated) for s, rate in self.rates.items() if s not in self.eliminated}

    def slope(self, state: Expr, along: Expr) -> Expr:
        """An entry of the Jacobian of `reduced`, with the eliminated compartments still named."""
        rate = self.rates[state]
        return rate.diff(along) + sum(rate.diff(s) * formula.diff(along) for s, formula in self.eliminated.items())

    def with_constant_totals(self) -> "Field":
        """The same wherever the totals have their values, with each sum that they fix written as a number."""
        sums = {part for rate in self.rates.values() for part in rate.atoms(sympy.Add) if part.is_polynomial()}
        values = {part: sympy.expand(part.xreplace(self.eliminated)) for part in sums if part.has(*self.eliminated)}
        fixed = {part: value for part, value in values.items() if value.is_positive and not value.has(*self.rates)}
        return replace(self, rates={state: rate.xreplace(fixed) for state, rate in self.rates.items()})

    def without(self, empty: Collection[Expr]) -> "Field":
        """On the face where these are empty. A term with one of them in its numerator is zero there."""
        zeros = dict.fromkeys(empty, sympy.Integer(0))
        rates = {state: on_face(terms, zeros) for state, terms in self.terms.items() if state not in empty}
        totals = [replace(t, weights={s: w for s, w in t.weights.items() if s in rates}) for t in self.totals]
        return Field(rates, self.infected - set(empty), tuple(total for total in totals if total.weights))


def on_face(terms: Terms, zeros: Mapping[Expr, Expr]) -> Expr:
    """The sum with these compartments at zero, taking 0/0 as 0."""
    kept = {
        product: size
        for product, size in terms.items()
        if not any(factor.xreplace(zeros) == 0 for factor in sympy.Mul.make_args(product))
    }
    return summed(kept).xreplace(zeros)


def field_of(algebra: Algebra) -> Field:
    laws = zip(algebra.weights, algebra.totals, algebra.exact_laws, strict=True)
    totals = [Total(_weights(algebra.states, law), value) for law, value, is_exact in laws if is_exact]
    return Field(dict(zip(algebra.states, algebra.rates, strict=True)), frozenset(algebra.infected), tuple(totals))


def _weights(states: Sequence[Expr], row: Sequence[Expr]) -> dict[Expr, Expr]:
    return {state: weight for state, weight in zip(states, row, strict=True) if weight}


def null_rows(rows: Sequence[Sequence[Expr]], width: int) -> Expr:
    """The rows, in echelon form, that are orthogonal to all of these."""
    if not rows:
        return sympy.eye(width)
    found = DomainMatrix.from_Matrix(sympy.Matrix(rows)).convert_to(QQ).nullspace()
    return found.rref()[0].to_Matrix() if found.shape[0] else sympy.zeros(0, width)


def affine_sums(terms: Mapping[Expr, Terms]) -> Expr:
    """Rows of weights for the sums whose rate of change is linear."""
    products = dict.fromkeys(p for own in terms.values() for p in own if p != 1 and not p.is_Symbol)
    return null_rows([[own.get(product, 0) for own in terms.values()] for product in products], len(terms))


def linear_part(terms: Mapping[Expr, Terms]) -> Expr:
    return sympy.Matrix(len(terms), len(terms), [own.get(state, 0) for own in terms.values() for state in terms])


def is_stable(matrix: Expr, zeros: int = 0) -> bool:
    """Whether, but for this many zeros, every eigenvalue has a negative real part. This is Routh's exact test."""
    coefficients = DomainMatrix.from_Matrix(matrix).convert_to(QQ).charpoly() if matrix.rows else [QQ.one]
    kept = len(coefficients) - zeros
    if kept < 1 or any(coefficients[kept:]):
        return False
    upper, lower = coefficients[:kept:2], coefficients[1:kept:2]
    while lower:
        if lower[0] <= 0:
            return False
        following = zip(upper[1:], [*lower[1:], QQ.zero], strict=False)
        upper, lower = lower, [above - upper[0] / lower[0] * below for above, below in following]
    return True


def in_the_limit(equations: Field) -> Field:
    """With the totals that every solution tends to, such as a population with births and one death rate.

    They are the largest set of sums that obey stable linear equations among themselves.
    """
    states = equations.states
    linear = linear_part(equations.terms)
    sums = affine_sums(equations.terms)
    while sums.rows:
        outside = null_rows(sums.tolist(), len(states))
        closed = null_rows((sums * linear * outside.T).T.tolist(), sums.rows) * sums
        if closed.rows == sums.rows:
            break
        sums = closed
    conserved = [total for total in equations.totals if not total.approached]
    known = sympy.Matrix([[total.weights.get(state, 0) for state in states] for total in conserved])
    if sums.rows <= known.rank():
        return equations
    sums, pivots = sums.rref()
    among = (sums * linear)[:, list(pivots)]
    if not is_stable(among, zeros=known.rank()):
        return equations
    limits = sympy.Matrix([sympy.Dummy() for _pivot in pivots])
    inflow = sums * sympy.Matrix([terms.get(ONE, 0) for terms in equations.terms.values()])
    kept = [dot([total.weights.get(states[p], 0) for p in pivots], limits) - total.value for total in conserved]
    solutions = list(sympy.linsolve([*(among * limits + inflow), *kept], list(limits)))
    if not solutions or not all(value.is_Rational for value in solutions[0]):
        return equations
    found = [Total(_weights(states, row), value) for row, value in zip(sums.tolist(), solutions[0], strict=True)]
    return replace(equations, totals=tuple(replace(total, approached=total not in conserved) for total in found))


def resting_point(equations: Field) -> dict[Expr, Expr] | None:
    """The one state that every solution tends to, if linear equations show that."""
    limit = in_the_limit(equations.with_constant_totals())
    return limit.eliminated if len(limit.eliminated) == len(limit.rates) else None
