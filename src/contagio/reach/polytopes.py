"""The highest value of a linear function on a polytope, with a proof that does not rely on the search being right."""

from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.engine.native import compiled, in_place

# A pivot smaller than this, with the rows scaled alike, may be only rounding.
_LEAST_PIVOT = 1e-9


class Simplex(NamedTuple):
    """Room for the search. `work` counts what has been done with it, in rough multiplications."""

    basis: Integers
    inverse: Floats
    prices: Floats
    shares: Floats
    work: Floats


def room_for(size: int) -> Simplex:
    return Simplex(np.zeros(size, dtype=np.int64), np.zeros((size, size)), np.zeros(size), np.zeros(size), np.zeros(1))


@compiled
def highest_on(rows: Floats, limits: Floats, scales: Floats, aims: Floats, room: Simplex) -> Floats:
    found, point = np.empty(len(aims)), np.empty(rows.shape[1])
    for index in range(len(aims)):
        found[index] = maximise(rows, limits, scales, len(rows), aims[index], point, room)
    return found


@in_place
def over_box(limits: Floats, aim: Floats) -> float:
    """An upper bound on aim·x from the polytope's box alone."""
    n = len(aim)
    bound = 0.0
    for i in range(n):
        most = abs(aim[i]) * limits[i if aim[i] >= 0 else n + i]
        bound += most + 1e-14 * n * abs(most)
    return bound


@in_place
def maximise(
    rows: Floats, limits: Floats, scales: Floats, count: int, aim: Floats, point: Floats, room: Simplex
) -> float:
    """An upper bound on aim·x where rows·x <= limits, by the dual simplex method. `point` is left near the best x.

    The first rows are each coordinate and then minus each. `scales` make the rows' excesses comparable.
    Any non-negative prices on the rows prove a bound, so stopping early or rounding badly only loosens it.
    """
    n = rows.shape[1]
    basis = room.basis
    inverse = room.inverse
    prices = room.prices
    shares = room.shares
    plain = over_box(limits, aim)
    reach = 0.0
    for i in range(n):
        basis[i] = i if aim[i] >= 0 else n + i
        prices[i] = abs(aim[i])
        for j in range(n):
            inverse[i, j] = 0.0
        inverse[i, i] = 1.0 if aim[i] >= 0 else -1.0
        reach += prices[i] * (abs(limits[i]) + abs(limits[n + i]))
    entering, price = -1, 0.0
    for _pivot in range(12 * n + 8):
        for i in range(n):
            point[i] = 0.0
            for j in range(n):
                point[i] += inverse[i, j] * limits[basis[j]]
        worst, entering = 1e-7, -1
        room.work[0] += n * (count + 4 * n)
        for row in range(count):
            excess = -limits[row]
            for i in range(n):
                excess += rows[row, i] * point[i]
            if excess * scales[row] > worst:
                worst = excess * scales[row]
                entering = row
        if entering < 0:
            break
        leaving = -1
        price = np.inf
        for j in range(n):
            shares[j] = 0.0
            for i in range(n):
                shares[j] += rows[entering, i] * inverse[i, j]
            if shares[j] * scales[entering] > _LEAST_PIVOT * scales[basis[j]] and prices[j] / shares[j] < price:
                leaving = j
                price = prices[j] / shares[j]
        price = price if leaving >= 0 else 10 * reach * scales[entering] / worst
        for j in range(n):
            prices[j] = max(prices[j] - price * shares[j], 0.0)
        if leaving < 0:  # The polytope is empty, and these prices drive the bound far down.
            break
        for i in range(n):
            inverse[i, leaving] /= shares[leaving]
            for j in range(n):
                if j != leaving:
                    inverse[i, j] -= inverse[i, leaving] * shares[j]
        basis[leaving] = entering
        prices[leaving] = price
        entering = -1

    price = price if entering >= 0 else 0.0
    bound = price * limits[entering]
    size = abs(price * limits[entering])
    for i in range(n):
        left, gross = aim[i] - price * rows[entering, i], abs(aim[i]) + abs(price * rows[entering, i])
        for j in range(n):
            left, gross = left - prices[j] * rows[basis[j], i], gross + abs(prices[j] * rows[basis[j], i])
        bound += prices[i] * limits[basis[i]] + (left * limits[i] if left > 0 else -left * limits[n + i])
        size += abs(prices[i] * limits[basis[i]]) + gross * max(abs(limits[i]), abs(limits[n + i]))
    bound += 1e-15 * (n + 4) * size
    return bound if bound < plain else plain
