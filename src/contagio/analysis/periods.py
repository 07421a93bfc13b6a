"""Whether a model's rates repeat, read from where time stands in them."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from contagio.model.expressions import TIME, Node, depending_on, fold
from contagio.model.operations import evaluate

# How far its argument must move for a function to repeat, or to move on by whole steps.
_CYCLES = {"sin": 2 * math.pi, "cos": 2 * math.pi, "tan": math.pi, "floor": 1.0, "ceil": 1.0}
# A common period of more cycles than this is too long to integrate over, and counts as none.
_MOST_CYCLES = 400
# Relative errors within which two slopes cancel, and the ratio of two periods is a fraction.
_CANCELLED = 1e-12
_COMMENSURATE = 1e-9


def period_of(roots: Sequence[Node], values: Mapping[str, float]) -> float | None:
    """A time after which every expression repeats. Any name without a value is taken not to change with time."""
    timed = depending_on(roots, [TIME.name])
    periods: list[float] = []

    def constant(node: Node) -> float:
        try:
            return math.nan if node in timed else float(evaluate([node], values)[0])
        except KeyError:
            return math.nan

    def drift(node: Node, args: list[float]) -> float:
        """The slope of a node that is a straight line plus something periodic, and NaN for any other."""
        if node is TIME or not any(args):
            return float(node is TIME)
        if node.op in ("add", "sub"):
            total = args[0] + (args[1] if node.op == "add" else -args[1])
            return 0.0 if abs(total) < _CANCELLED * abs(args[0]) else total
        if node.op == "neg":
            return -args[0]
        if node.op == "mul":
            return args[0] * constant(node.args[1]) if args[0] else args[1] * constant(node.args[0])
        if node.op == "div" and not args[1]:
            return args[0] / (constant(node.args[1]) or math.nan)
        if node.op in _CYCLES and math.isfinite(args[0]):
            periods.append(_CYCLES[node.op] / abs(args[0]))
            return args[0] if node.op in ("floor", "ceil") else 0.0
        return math.nan

    return None if any(fold(roots, drift)) or not periods else _common(periods)


def _common(periods: Sequence[float]) -> float | None:
    common = max(periods)
    for period in periods:
        ratio = Fraction(common / period).limit_denominator(_MOST_CYCLES)
        if abs(ratio - common / period) > _COMMENSURATE * ratio:
            return None
        common *= ratio.denominator
    return common if common <= _MOST_CYCLES * min(periods) else None
