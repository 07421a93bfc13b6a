"""Global stability by a Volterra function, L = Σ w (x - x* - x* log(x/x*)), with solved weights.

With u = x/x* and rates that are sums of powers, L' = Σ b(m) u^m, which is zero and flat at u = 1. So it equals
Σ b(m) G(u^m), where G(u) = u - 1 - log u, and it is never positive if no b(m) is. That is linear in the weights.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy
from scipy.optimize import linprog

from contagio.analysis.algebra import Expr
from contagio.analysis.proofs.certificate import LYAPUNOV_RATE, Certificate, times, volterra_term
from contagio.analysis.proofs.enclosure import Enclosure
from contagio.analysis.proofs.field import Field, is_stable, linear_part, null_rows
from contagio.analysis.terms import ONE, Terms, is_affine, powers_of
from contagio.base.arrays import Flags, Floats

# The matrices are right to about 1e-15. A singular value above the first of these is surely not zero, which leaves
# the weights right to about 1e-7, and a margin above the second is surely a strict inequality.
_SURE_RANK = 1e-8
_SURE_MARGIN = 1e-6
# The first pass only finds the weights' scale, so any margin above rounding will do.
_FIRST_MARGIN = 1e-12
Exponents = tuple[Expr, ...]


@dataclass(frozen=True)
class _Derivative:
    """A row for each power of u in L'. `exact` has its factors of each w and each w x*, which x*^m `scales`."""

    exponents: Sequence[Exponents]
    exact: Sequence[Sequence[Expr]]
    scales: Floats
    matrix: Floats


def volterra(equations: Field, rest: Enclosure) -> Certificate | None:
    terms = _core(_with_returns_as_inflow(equations))
    powers = {product: powers_of(product) for own in (terms or {}).values() for product in own}
    if not terms or None in powers.values():
        return None
    states = list(terms)
    rates = [{tuple((powers[p] or {}).get(s, 0) for s in states): c for p, c in own.items()} for own in terms.values()]
    levels = np.array([rest.value(state) for state in states])
    derivative = _derivative(rates, levels)
    tight = _forced_to_zero(np.array(derivative.exponents, dtype=float))
    weights = _weights(derivative, tight)
    falling = [exponents for exponents, flag in zip(derivative.exponents, tight, strict=True) if not flag]
    if weights is None or not _only_the_equilibrium_stays(rates, falling):
        return None
    weights /= weights.max()
    function = " + ".join(map(volterra_term, weights, states, levels))
    sizes = -(derivative.matrix @ weights)[~tight]
    parts = [times(size, f"G({_ratio(states, levels, m)})") for size, m in zip(sizes, falling, strict=True)]
    lines = ((LYAPUNOV_RATE, "=", "-" + " - ".join(parts)), ("G(u)", "=", "u - 1 - log(u)"))
    return Certificate("volterra", function, lines)


def _ratio(states: Sequence[Expr], levels: Floats, exponents: Exponents) -> str:
    size = np.prod(levels ** -np.array(exponents, dtype=float))
    return times(size, str(sympy.Mul(*(state**power for state, power in zip(states, exponents, strict=True)))))


def _with_returns_as_inflow(equations: Field) -> dict[Expr, Terms]:
    """Where a total is fixed, a gain from all its other members is a steady inflow less a loss, as g I = g N - g S."""
    found = {state: dict(terms) for state, terms in equations.terms.items()}
    for simplex in equations.simplices:
        for state in simplex.weights.keys() - equations.infected:
            terms = found[state]
            shared = min((terms.get(s, 0) / w for s, w in simplex.weights.items() if s != state), default=0)
            for product, weight in {**simplex.weights, ONE: -simplex.total}.items() if shared > 0 else ():
                terms[product] = terms.get(product, 0) - shared * weight
    return {state: {product: size for product, size in terms.items() if size} for state, terms in found.items()}


def _core(terms: Mapping[Expr, Terms]) -> dict[Expr, Terms] | None:
    """Without the compartments that only follow the rest. None unless those settle when the rest do."""
    core = {state for state, own in terms.items() if not is_affine(own)}
    while new := {symbol for state in core for product in terms[state] for symbol in product.free_symbols} - core:
        core |= new
    settles = is_stable(linear_part({state: own for state, own in terms.items() if state not in core}))
    return {state: own for state, own in terms.items() if state in core} if settles else None


def _derivative(rates: Sequence[Mapping[Exponents, Expr]], levels: Floats) -> _Derivative:
    count = len(levels)
    rows: dict[Exponents, list[Expr]] = {}
    for index, rate in enumerate(rates):
        for exponents, size in rate.items():
            lowered = tuple(power - (position == index) for position, power in enumerate(exponents))
            rows.setdefault(exponents, [0] * 2 * count)[index] += size
            rows.setdefault(lowered, [0] * 2 * count)[count + index] -= size
    rows.pop((0,) * count, None)
    factors = np.array(list(rows.values()), dtype=float)
    scales = np.prod(levels ** np.array(list(rows), dtype=float), axis=1)
    matrix = scales[:, None] * (factors[:, :count] + factors[:, count:] * levels)
    return _Derivative(list(rows), list(rows.values()), scales, matrix)


def _forced_to_zero(exponents: Floats) -> Flags:
    """Σ b(m) m = 0 for any weights. So where some direction has d·m ≥ 0 throughout, b(m) = 0 wherever d·m > 0."""
    rows, count = exponents.shape
    found = linprog(
        np.append(np.zeros(count), -np.ones(rows)),
        np.hstack([-exponents, np.eye(rows)]),
        np.zeros(rows),
        bounds=[(None, None)] * count + [(0, 1)] * rows,
    )
    # At the optimum each of these is 0 or 1.
    return np.asarray(found.x[count:] > 0.5)


def _weights(derivative: _Derivative, tight: Flags) -> Floats | None:
    """Positive weights that make the `tight` coefficients exactly zero and the others negative."""
    weights: Floats | None = 1 / np.abs(derivative.matrix).max(axis=0)
    # The second pass is in units of the first one's answer, so that its margins are relative ones.
    for least_margin in (_FIRST_MARGIN, _SURE_MARGIN):
        assert weights is not None
        matrix = derivative.matrix * weights
        heights = np.abs(matrix).max(axis=1) + 1e-300
        matrix = matrix / heights[:, None]
        _left, sizes, directions = np.linalg.svd(np.vstack([matrix[tight], np.zeros(len(weights))]))
        rank = np.count_nonzero(sizes > _SURE_RANK)
        found = _most_strictly(matrix[~tight], directions[rank:].T, least_margin)
        if found is None:
            return None
        weights = weights * found
    return weights if rank + _relations(derivative, tight, heights) == tight.sum() else None


def _most_strictly(inequalities: Floats, allowed: Floats, least_margin: float) -> Floats | None:
    # A row with nothing positive in it holds for any positive weights.
    doubtful = inequalities[(inequalities > 0).any(axis=1) | ~inequalities.any(axis=1)]
    rows = np.vstack([doubtful @ allowed, -allowed])
    limits = np.block([[rows, np.ones((len(rows), 1))], [allowed, np.zeros((len(allowed), 1))]])
    goal = np.append(np.zeros(allowed.shape[1]), -1)
    found = linprog(goal, limits, np.append(np.zeros(len(rows)), np.ones(len(allowed))), bounds=(None, None))
    return allowed @ found.x[:-1] if found.success and (rows @ found.x[:-1]).max() < -least_margin else None


def _relations(derivative: _Derivative, tight: Flags, heights: Floats) -> int:
    """How many independent relations are known to hold exactly among the tight rows.

    Rounding can show that a rank is at least some number, never that it is at most that. These relations do.
    """
    inside, outside = (
        [exponents for exponents, flag in zip(derivative.exponents, tight, strict=True) if flag == wanted]
        for wanted in (True, False)
    )
    if not inside:
        return 0
    by_flatness = null_rows(outside, len(inside[0])) * sympy.Matrix(inside).T
    exact = sympy.Matrix([row for row, flag in zip(derivative.exact, tight, strict=True) if flag])
    by_form = np.array(null_rows(exact.T.tolist(), len(inside)), dtype=float).reshape(-1, len(inside))
    relations = np.vstack(
        [np.array(by_flatness, dtype=float).reshape(-1, len(inside)), by_form / derivative.scales[tight]]
    )
    relations = (relations * heights[tight])[relations.any(axis=1)]
    if not relations.size:
        return 0
    relations /= np.abs(relations).max(axis=1, keepdims=True)
    return int(np.count_nonzero(np.linalg.svd(relations, compute_uv=False) > _SURE_RANK))


def _only_the_equilibrium_stays(rates: Sequence[Mapping[Exponents, Expr]], fixed: list[Exponents]) -> bool:
    """LaSalle's condition. Where L' = 0, u^m = 1 for each `fixed` m.

    A compartment that is thereby at rest has a rate of zero. If one more power is all that can vary in that rate, it is
    fixed too.
    """
    free = null_rows(fixed, len(rates))
    while free.rows:
        more = []
        for rate in (rate for index, rate in enumerate(rates) if not any(free[:, index])):
            varying = [(tuple(free * sympy.Matrix(m)), size > 0, m) for m, size in rate.items()]
            varying = [term for term in varying if any(term[0])]
            if len({term[:2] for term in varying}) == 1:
                more.append(varying[0][2])
        if not more:
            return False
        fixed = [*fixed, *more]
        free = null_rows(fixed, len(rates))
    return True
