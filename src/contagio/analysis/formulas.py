"""Equilibria as formulas in the parameters, with the conditions for them to exist."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy

from contagio.analysis.algebra import Algebra, Expr, text, tidy
from contagio.analysis.exact_equilibria import Solution, solutions
from contagio.analysis.search import same_state
from contagio.analysis.signs import plain_sign
from contagio.base.arrays import Floats


@dataclass(frozen=True)
class Formula:
    """An equilibrium, which exists where every expression in `conditions` is positive."""

    state: dict[Expr, Expr]
    free: tuple[Expr, ...]
    conditions: tuple[Expr, ...] = ()

    def matches(self, algebra: Algebra, state: Floats) -> bool:
        chosen = {s: sympy.Float(value) for s, value in zip(algebra.states, state, strict=True) if s in self.free}
        return same_state(state, np.array([algebra.number(self.state[s].xreplace(chosen)) for s in algebra.states]))


def equilibrium_formulas(algebra: Algebra, empty: Collection[Expr] = ()) -> list[Formula]:
    found = [formula for solution in solutions(algebra, empty) or () for formula in _solved(solution)]
    return list({tuple(formula.state[state] for state in algebra.states): formula for formula in found}.values())


def _solved(solution: Solution) -> Iterator[Formula]:
    """Roots stay symbols until the end, so that the signs of what is built from them can be seen."""
    cases: list[tuple[Formula, dict[Expr, Expr]]] = [
        (Formula({state: state for state in solution.free}, solution.free), {})
    ]
    for state, written in solution.steps:
        extended = []
        for formula, roots in cases:
            coefficients = [sympy.factor(coefficient.xreplace(formula.state)) for coefficient in written]
            if coefficients[0] == 0:
                continue
            if len(coefficients) == 2:
                extended.append(
                    (
                        replace(
                            formula, state=formula.state | {state: sympy.factor(-coefficients[1] / coefficients[0])}
                        ),
                        roots,
                    )
                )
            for root, needs in _quadratic_roots(*coefficients) if len(coefficients) == 3 else ():
                name = sympy.Dummy(positive=True)
                with_root = replace(
                    formula, state=formula.state | {state: name}, conditions=(*formula.conditions, *needs)
                )
                extended.append((with_root, roots | {name: root.xreplace(roots)}))
        cases = extended
    for formula, roots in cases:
        conditions = _needed([*formula.conditions, *(value for value in formula.state.values() if value != 0)])
        if conditions is not None and all(part.xreplace(formula.state) != 0 for part in solution.nonzero):
            state = {name: value.xreplace(roots) for name, value in formula.state.items()}
            if (conditions := _needed([condition.xreplace(roots) for condition in conditions])) is not None:
                yield Formula(state, formula.free, tuple(conditions))


def _quadratic_roots(a: Expr, b: Expr, c: Expr) -> Iterator[tuple[Expr, tuple[Expr, ...]]]:
    """The roots that can be positive, each with what must be positive for that."""
    a, b, c = (-a, -b, -c) if plain_sign(a) == -1 else (a, b, c)
    discriminant = b**2 - 4 * a * c
    if plain_sign(a) == 1 and plain_sign(c) == -1:
        yield sympy.sqrt(-c / a) if b == 0 else (sympy.sqrt(discriminant) - b) / (2 * a), ()
        return
    for side in (1, -1):
        root = (side * sympy.sqrt(discriminant) - b) / (2 * a)
        yield root, (discriminant, -a * b, a * c) if side == -1 and plain_sign(a) == 1 else (discriminant, root)


def _needed(positive: Sequence[Expr]) -> list[Expr] | None:
    """Fewer and shorter expressions with the same joint meaning. None if they can never all be positive."""
    split = []
    for expression in positive:
        sign = 1
        doubtful = []
        for factor in sympy.Mul.make_args(expression):
            base, power = factor.as_base_exp() if factor.is_Pow and factor.exp.is_Integer else (factor, 1)
            if power % 2 and (known := plain_sign(base)):
                sign *= known
            elif power % 2:
                doubtful.append(base)
        split.append((sign, doubtful))
    needed: list[Expr] = []
    for sign, doubtful in sorted(split, key=lambda pair: len(pair[1])):
        sign *= (-1) ** sum(-factor in needed for factor in doubtful)
        doubtful = [factor for factor in doubtful if factor not in needed and -factor not in needed]
        if doubtful:
            needed.append(sign * sympy.Mul(*doubtful))
        elif sign < 0:
            return None
    return needed


def inequality(positive: Expr) -> str | None:
    """ "a > b", for the expression a - b."""
    terms = sympy.Add.make_args(positive)
    gains = [term for term in terms if not term.could_extract_minus_sign()]
    sides = [text(tidy(sympy.Add(*gains))), text(tidy(sympy.Add(*gains) - positive))]
    return None if None in sides else f"{sides[0]} > {sides[1]}"


def eigenvalue_formulas(algebra: Algebra, formula: Formula) -> list[Expr]:
    """Where the Jacobian falls into blocks of one or two compartments, once conserved totals are taken out."""
    kept, rates = without_conserved(algebra)
    matrix = sympy.Matrix(rates).jacobian(kept).xreplace(formula.state).applyfunc(tidy) if kept else sympy.Matrix()
    found = []
    for block in (matrix.extract(rows, rows) for rows in matrix.strongly_connected_components()):
        if block.rows > 2:
            return []
        trace = tidy(block.trace())
        root = sympy.sqrt(trace**2 - 4 * tidy(block[0, 0] * block[-1, -1] - block[0, -1] * block[-1, 0]))
        found += [trace] if block.rows == 1 else [(trace + root) / 2, (trace - root) / 2]
    return found


def without_conserved(algebra: Algebra) -> tuple[list[Expr], list[Expr]]:
    """The compartments left when one for each conserved total is written in terms of the others, and their rates."""
    replaced = eliminated(algebra)
    kept = [(state, rate) for state, rate in zip(algebra.states, algebra.rates, strict=True) if state not in replaced]
    return [state for state, _rate in kept], [rate.xreplace(replaced) for _state, rate in kept]


def eliminated(algebra: Algebra) -> dict[Expr, Expr]:
    """The last uninfected compartment of each conserved total, in terms of the rest."""
    if not algebra.weights:
        return {}
    order = sorted(range(len(algebra.states)), key=lambda index: (algebra.dynamics.is_infected[index], -index))
    rows = sympy.Matrix(
        [[*(law[index] for index in order), total] for law, total in zip(algebra.weights, algebra.totals, strict=True)]
    )
    rows, pivots = rows.rref()
    states = sympy.Matrix([algebra.states[index] for index in order])
    return {
        states[pivot]: states[pivot] + rows[row, -1] - rows[row, :-1].dot(states) for row, pivot in enumerate(pivots)
    }
