"""An equilibrium that Newton's method found, proved to exist in a tiny box by Krawczyk's test."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add, mul
from typing import Any

import numpy as np
import sympy
from mpmath.ctx_iv import MPIntervalContext

from contagio.analysis.algebra import Expr
from contagio.analysis.proofs.field import Field

Interval = Any
# The digits that intervals carry, so that rounding widens them by far less than the box.
_DIGITS = 50
_INTERVALS = MPIntervalContext()
_INTERVALS.dps = _DIGITS
# The box's relative radius is far below a float's rounding, and far above that of the intervals. Newton's steps take
# the guess from the one accuracy to the other.
_RADIUS = 1e-20
_NEWTON_STEPS = 4
_FUNCTIONS = {sympy.exp: _INTERVALS.exp, sympy.log: _INTERVALS.ln, sympy.sin: _INTERVALS.sin, sympy.cos: _INTERVALS.cos}


@dataclass(frozen=True)
class Enclosure:
    box: Mapping[Expr, Interval]

    def value(self, expression: Expr) -> float:
        return float(_over(expression, self.box).mid)


def _over(expression: Expr, box: Mapping[Expr, Interval]) -> Interval:
    if expression.is_Symbol:
        return box[expression]
    if expression.is_Rational:
        return _INTERVALS.mpf(expression.p) / expression.q
    args = [_over(arg, box) for arg in expression.args]
    if expression.is_Add or expression.is_Mul:
        return reduce(add if expression.is_Add else mul, args)
    if expression.is_Pow and (expression.exp.is_Integer or args[0].a > 0):
        return args[0] ** (int(expression.exp) if expression.exp.is_Integer else args[1])
    return _FUNCTIONS[expression.func](*args) if expression.func in _FUNCTIONS else _INTERVALS.mpf(["-inf", "inf"])


def enclose(equations: Field, guess: Mapping[Expr, float]) -> Enclosure | None:
    """An equilibrium near the guess with every compartment above zero and the totals at their values."""
    states, rates = list(equations.reduced), list(equations.reduced.values())
    slopes = [[rate.diff(state) for state in states] for rate in rates]
    centre = {state: _INTERVALS.mpf(guess[state]) for state in states}
    jacobian = np.array([[float(_over(slope, centre).mid) for slope in row] for row in slopes]).reshape(-1, len(states))
    if not states or not np.isfinite(jacobian).all() or np.linalg.slogdet(jacobian)[0] == 0:
        return None
    inverse = _INTERVALS.matrix(np.linalg.inv(jacobian).tolist())

    def newton_step(point: Mapping[Expr, Interval]) -> Interval:
        return inverse * _INTERVALS.matrix([_over(rate, point) for rate in rates])

    for _iteration in range(_NEWTON_STEPS):
        step = newton_step(centre)
        centre = {state: (centre[state] - step[index]).mid for index, state in enumerate(states)}
    offsets = [centre[state] * _INTERVALS.mpf([-_RADIUS, _RADIUS]) for state in states]
    box = {state: centre[state] + offset for state, offset in zip(states, offsets, strict=True)}
    over_the_box = _INTERVALS.matrix([[_over(slope, box) for slope in row] for row in slopes])
    image = (_INTERVALS.eye(len(states)) - inverse * over_the_box) * _INTERVALS.matrix(offsets) - newton_step(centre)
    box |= {state: _over(formula, box) for state, formula in equations.eliminated.items()}
    contracts = all(offset.a < image[index].a and image[index].b < offset.b for index, offset in enumerate(offsets))
    return Enclosure(box) if contracts and all(interval.a > 0 for interval in box.values()) else None
