"""Totals that a model never changes."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from contagio.base.arrays import Floats
from contagio.model.expressions import Node, names
from contagio.model.operations import evaluate
from contagio.model.terms import Expansion, Product

# A net change below this share of its parts is only rounding.
_ROUNDING = 1e-11
# A column with no entry above this is taken to be zero.
_LEAST_PIVOT = 1e-8
# A weight this close to a simple fraction is made exactly that, so that totals read cleanly.
_FRACTION_TOLERANCE = 1e-9
_LARGEST_DENOMINATOR = 1000


def conserved_totals(rates: Sequence[Node], states: Sequence[str], values: Mapping[str, float]) -> Floats:
    """Rows of weights, in echelon form. A name without a value may take any, so no total relies on it."""
    expansion = Expansion(rates, [*states, *(name for name in names(*rates) if name not in values)])
    value_of = cache(lambda constants: float(evaluate([expansion.node(constants)], values)[0]))
    sizes_in: dict[Product, dict[int, list[float]]] = {}
    for row, terms in enumerate(expansion.sums):
        for product, coefficient in terms.items():
            constants, moving = expansion.split(product)
            sizes_in.setdefault(moving, {}).setdefault(row, []).append(coefficient * value_of(constants))
    # Many terms move people between the same two compartments, and one of them is enough.
    changes = [change for change in dict.fromkeys(map(_net_change, sizes_in.values())) if change]
    matrix = np.zeros((len(changes), len(states)))
    for line, change in zip(matrix, changes, strict=True):
        for row, size in change:
            line[row] = size
    if not np.isfinite(matrix).all():
        return np.empty((0, len(states)))
    _left, sizes, directions = np.linalg.svd(
        np.vstack([matrix, np.zeros(len(states))]), full_matrices=len(matrix) < len(states)
    )
    return echelon(directions[np.count_nonzero(sizes > _ROUNDING) :])


def _net_change(sizes: Mapping[int, Sequence[float]]) -> tuple[tuple[int, float], ...]:
    """What one product of compartments does to each row, in proportion."""
    net = {row: sum(own) for row, own in sizes.items() if abs(sum(own)) > _ROUNDING * sum(map(abs, own))}
    largest = max(map(abs, net.values()), default=1.0)
    return tuple((row, size / largest) for row, size in net.items())


def echelon(rows: Floats) -> Floats:
    rows = rows.copy()
    done = 0
    for column in range(rows.shape[1]):
        if done < len(rows) and np.abs(rows[done:, column]).max() > _LEAST_PIVOT:
            pivot = done + int(np.abs(rows[done:, column]).argmax())
            rows[[done, pivot]] = rows[[pivot, done]]
            rows[done] /= rows[done, column]
            rows -= np.outer(rows[:, column] - np.eye(len(rows))[done], rows[done])
            done += 1
    fractions = [Fraction(float(weight)).limit_denominator(_LARGEST_DENOMINATOR) for weight in rows.flat]
    simple = np.array([float(fraction) for fraction in fractions]).reshape(rows.shape)
    return np.where(np.abs(simple - rows) < _FRACTION_TOLERANCE, simple, rows)
