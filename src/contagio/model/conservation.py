"""Totals that a model never changes."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from contagio.base.arrays import Floats
from contagio.model.expressions import Node, names
from contagio.model.operations import evaluate
from contagio.model.terms import Expansion, Product

_ROUNDING = 1e-11


def conserved_totals(rates: Sequence[Node], states: Sequence[str], values: Mapping[str, float]) -> Floats:
    """Rows of weights, in echelon form. A name without a value may take any, so no total relies on it."""
    expansion = Expansion(rates, [*states, *(name for name in names(*rates) if name not in values)])
    columns: dict[Product, Floats] = {}
    for row, terms in enumerate(expansion.sums):
        for product, coefficient in terms.items():
            constants, moving = expansion.split(product)
            size = coefficient * float(evaluate([expansion.node(constants)], values)[0])
            columns.setdefault(moving, np.zeros((2, len(states))))[:, row] += size, abs(size)
    net = [np.where(np.abs(sums) > _ROUNDING * gross, sums, 0.0) for sums, gross in columns.values()]
    matrix = np.array([column / np.abs(column).max() for column in net if column.any()]).reshape(-1, len(states))
    if not np.isfinite(matrix).all():
        return np.empty((0, len(states)))
    _left, sizes, directions = np.linalg.svd(
        np.vstack([matrix, np.zeros(len(states))]), full_matrices=len(matrix) < len(states)
    )
    return echelon(directions[np.count_nonzero(sizes > _ROUNDING) :])


def echelon(rows: Floats) -> Floats:
    rows, done = rows.copy(), 0
    for column in range(rows.shape[1]):
        if done < len(rows) and np.abs(rows[done:, column]).max() > 1e-8:
            pivot = done + int(np.abs(rows[done:, column]).argmax())
            rows[[done, pivot]] = rows[[pivot, done]]
            rows[done] /= rows[done, column]
            rows -= np.outer(rows[:, column] - np.eye(len(rows))[done], rows[done])
            done += 1
    simple = np.array([float(Fraction(float(weight)).limit_denominator(1000)) for weight in rows.flat]).reshape(
        rows.shape
    )
    return np.where(np.abs(simple - rows) < 1e-9, simple, rows)
