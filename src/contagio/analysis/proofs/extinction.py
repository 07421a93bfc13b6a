"""A proof, in any dimension, that the infection dies out: a weighted sum of the infected that falls exponentially.

It need fall only where limit sets lie. On one of those, which is bounded and invariant, it can then only be zero.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import sympy

from contagio.analysis.algebra import Expr, dot, exact, tidy
from contagio.analysis.proofs.certificate import LYAPUNOV, LYAPUNOV_RATE, Certificate, written
from contagio.analysis.proofs.field import Field, is_stable, linear_part, resting_point
from contagio.analysis.proofs.region import Ceiling
from contagio.analysis.reproduction import NextGeneration
from contagio.analysis.signs import Simplex, never_negative
from contagio.analysis.terms import ONE, is_affine

# The proof claims only this share of the slowest rate of decay, which leaves room for rounding the weights.
_SHARE_OF_DECAY = 1e-6
# The shortest weights that pass the exact test are the ones shown.
_WEIGHT_DIGITS = (2, 5, 12)


def regions(equations: Field, ceilings: Sequence[Ceiling]) -> Iterator[list[Simplex]]:
    """Sets that hold every limit set."""
    yield [*equations.simplices, *(Simplex(ceiling.weights, ceiling.bound, solid=True) for ceiling in ceilings)]
    if levels := _levels_without_infection(equations):
        yield [Simplex({state: ONE}, level, solid=True) for state, level in levels.items() if level > 0]


def dies_out(equations: Field, found: NextGeneration, within: Sequence[Sequence[Simplex]]) -> Certificate | None:
    infected = [state for state in equations.states if state in equations.infected]
    decay = found.transitions - found.infections
    slowest = np.linalg.eigvals(decay).real.min()
    if slowest <= 0:
        return None
    weights = np.linalg.solve(decay.T, np.diag(found.transitions))
    pace = exact(float(f"{_SHARE_OF_DECAY * slowest:.1g}"))
    for digits in _WEIGHT_DIGITS:
        rounded = [exact(float(f"{weight / weights.max():.{digits}g}")) for weight in weights]
        function, change = dot(rounded, infected), dot(rounded, [equations.rates[state] for state in infected])
        if min(rounded) > 0 and any(never_negative(-change - pace * function, region) for region in within):
            lines = (
                (LYAPUNOV_RATE, "=", written(tidy(sympy.expand(change)))),
                (LYAPUNOV_RATE, "≤", f"-{float(pace):g}*{LYAPUNOV}"),
            )
            return Certificate("lyapunov", written(function), lines)
    return None


def _levels_without_infection(equations: Field) -> dict[Expr, Expr] | None:
    """The uninfected end at or below these, if infection only removes them and they otherwise only help each other."""
    alone = Field(equations.without(equations.infected).rates, frozenset(), ())
    if not all(map(is_affine, alone.terms.values())):
        return None
    matrix = linear_part(alone.terms)
    only_help = all(matrix[i, j] >= 0 for i in range(matrix.rows) for j in range(matrix.rows) if i != j)
    only_removes = all(never_negative(rate - equations.rates[state]) for state, rate in alone.rates.items())
    return resting_point(alone) if only_help and only_removes and is_stable(matrix) else None
