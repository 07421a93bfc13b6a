"""Interval arithmetic, rounded outward, on expressions laid out as a tape of instructions."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.engine.native import compiled, in_place
from contagio.model.expressions import Node, walk

_OPERATIONS = (
    *("number", "symbol", "add", "sub", "mul", "div", "neg", "pow", "min", "max", "abs", "if"),
    *("lt", "le", "gt", "ge", "eq", "ne", "floor", "ceil", "sin", "cos", "tan", "cosh", "acos"),
    *("exp", "log", "log10", "sqrt", "sinh", "tanh", "asin", "atan", "asinh", "acosh", "atanh", "gamma"),
)
NUMBER, SYMBOL, ADD, SUB, MUL, DIV, NEG, POW, MIN, MAX, ABS, IF = range(12)
LT, LE, GT, GE, EQ, NE, FLOOR, CEIL, SIN, COS, TAN, COSH, ACOS = range(12, 25)
EXP, LOG, LOG10, SQRT, SINH, TANH, ASIN, ATAN, ASINH, ACOSH, ATANH, GAMMA = range(25, 37)
ROUNDING = 2.0**-51
# The system's exp, log and the rest are taken to be right to this, some fifty times their documented error.
_LIBRARY = 2.0**-45
# A bound beyond this is given up, because the product of two such could overflow.
HUGE = 1e150
Interval = tuple[float, float]


class Tape(NamedTuple):
    """Each row of `code` is an operation and the rows of its arguments. Its result goes to the same row."""

    code: Integers
    numbers: Floats


class TapeWriter:
    def __init__(self) -> None:
        self._code: list[list[int]] = []
        self._numbers: list[Interval] = []

    def __len__(self) -> int:
        return len(self._code)

    def write(self, roots: Sequence[Node], inputs: Mapping[str, int | Interval]) -> dict[Node, int]:
        """Append these expressions, and return each node's row. A name is an input's index or a fixed interval."""
        rows: dict[Node, int] = {}
        for node in walk(roots):
            rows[node] = len(self._code)
            given = inputs[node.name] if node.op == "symbol" else (node.value, node.value)
            if isinstance(given, int):
                operation = SYMBOL
                arguments = [given]
            else:
                operation = _OPERATIONS.index(node.op) if node.args else NUMBER
                arguments = [rows[arg] for arg in node.args]
            self._code.append([operation, *arguments, 0, 0, 0][:4])
            self._numbers.append((0.0, 0.0) if isinstance(given, int) else given)
        return rows

    @property
    def tape(self) -> Tape:
        return Tape(
            np.array(self._code, dtype=np.int64).reshape(-1, 4), np.array(self._numbers, dtype=float).reshape(-1, 2)
        )


def around(value: Fraction) -> Interval:
    nearest = float(value)
    return (
        (nearest, nearest)
        if nearest == value
        else (math.nextafter(nearest, -math.inf), math.nextafter(nearest, math.inf))
    )


def enclose(roots: Sequence[Node], inputs: Mapping[str, Floats], count: int) -> Floats:
    """The range of each expression for `count` sets of ranges of its names: (count, expressions, 2)."""
    writer = TapeWriter()
    rows = writer.write(roots, {name: index for index, name in enumerate(inputs)})
    given = np.empty((count, len(inputs), 2))
    for index, ranges in enumerate(inputs.values()):
        given[:, index] = ranges
    return _run_many(writer.tape, given, np.array([rows[root] for root in roots], dtype=np.int64))


@compiled
def _run_many(tape: Tape, inputs: Floats, rows: Integers) -> Floats:
    results, found = np.empty((len(tape.code), 2)), np.empty((len(inputs), len(rows), 2))
    for index in range(len(inputs)):
        run(tape, 0, len(tape.code), inputs[index], results)
        for column in range(len(rows)):
            found[index, column, 0], found[index, column, 1] = results[rows[column], 0], results[rows[column], 1]
    return found


@in_place
def outward(low: float, high: float, error: float) -> Interval:
    """Zero stays zero, which is what proves that an empty compartment cannot fall."""
    low, high = low - abs(low) * error, high + abs(high) * error
    return (low if low < np.inf else -np.inf), (high if high > -np.inf else np.inf)


@in_place
def _product(a: float, b: float) -> float:
    return 0.0 if a == 0 or b == 0 else a * b


@in_place
def times(a: float, b: float, c: float, d: float) -> Interval:
    p = _product(a, c)
    q = _product(a, d)
    r = _product(b, c)
    s = _product(b, d)
    return outward(min(p, q, r, s), max(p, q, r, s), ROUNDING)


@in_place
def _reciprocal(c: float, d: float) -> Interval:
    if c > 0 or d < 0:
        return outward(1 / d, 1 / c, ROUNDING)
    # 0/0 is 0, and anything else over 0 ends the solution.
    return (0.0, np.inf) if c == 0 else (-np.inf, np.inf)


@in_place
def _power(a: float, b: float, c: float, d: float) -> Interval:
    if c == d and c == np.floor(c):
        size = abs(c)
        low, high = (a, b) if size % 2 == 1 else (max(a, -b, 0.0), max(-a, b))
        low, high = outward(low**size, high**size, _LIBRARY)
        return (low, high) if c >= 0 else _reciprocal(low, high)
    if a < 0 and c != d:
        return -np.inf, np.inf
    a, b = max(a, 0.0), max(b, 0.0)
    p = a**c
    q = a**d
    r = b**c
    s = b**d
    return outward(min(p, q, r, s), max(p, q, r, s), _LIBRARY)


@in_place
def _meets(a: float, b: float, first: float, period: float) -> bool:
    """Whether the interval may hold `first` plus some whole number of periods."""
    slack = 1e-9 + 1e-14 * max(abs(a), abs(b))
    return not np.ceil((a - first) / period - slack) > (b - first) / period + slack


@in_place
def _rising(operation: int, x: float) -> float:
    """The functions that never fall, each held to its domain, which a solution cannot leave."""
    if operation == EXP:
        return math.exp(x)
    if operation == LOG:
        return np.log(max(x, 0.0))
    if operation == LOG10:
        return np.log10(max(x, 0.0))
    if operation == SQRT:
        return math.sqrt(max(x, 0.0))
    if operation == SINH:
        return math.sinh(x)
    if operation == TANH:
        return math.tanh(x)
    if operation == ASIN:
        return math.asin(min(max(x, -1.0), 1.0))
    if operation == ATAN:
        return math.atan(x)
    if operation == ASINH:
        return math.asinh(x)
    if operation == ACOSH:
        return math.acosh(max(x, 1.0))
    return math.atanh(min(max(x, -1.0), 1.0))


@in_place
def _function(operation: int, a: float, b: float) -> Interval:
    if operation in (SIN, COS):
        peak = np.pi / 2 if operation == SIN else 0.0
        p, q = (math.sin(a), math.sin(b)) if operation == SIN else (math.cos(a), math.cos(b))
        low = -1.0 if _meets(a, b, peak + np.pi, 2 * np.pi) else max(min(p, q) - _LIBRARY, -1.0)
        return low, 1.0 if _meets(a, b, peak, 2 * np.pi) else min(max(p, q) + _LIBRARY, 1.0)
    if operation == GAMMA or (operation == TAN and _meets(a, b, np.pi / 2, np.pi)):
        return -np.inf, np.inf
    if operation == TAN:
        return outward(math.tan(a), math.tan(b), _LIBRARY)
    if operation == COSH:
        return outward(math.cosh(max(a, -b, 0.0)), math.cosh(max(-a, b)), _LIBRARY)
    if operation == ACOS:
        return outward(math.acos(min(max(b, -1.0), 1.0)), math.acos(min(max(a, -1.0), 1.0)), _LIBRARY)
    return outward(_rising(operation, a), _rising(operation, b), _LIBRARY)


@in_place
def _comparison(operation: int, a: float, b: float, c: float, d: float) -> Interval:
    if operation in (GT, GE):
        a, b, c, d = c, d, a, b
    if operation in (LT, GT):
        always, never = b < c, a >= d
    elif operation in (LE, GE):
        always, never = b <= c, a > d
    elif operation == EQ:
        always = a == b == c == d
        never = b < c or a > d
    else:
        always = b < c or a > d
        never = a == b == c == d
    return 1.0 if always else 0.0, 0.0 if never else 1.0


@in_place
def run(tape: Tape, first: int, last: int, inputs: Floats, results: Floats) -> bool:
    """Carry out these rows. True if every operation is smooth throughout the ranges that it was given."""
    smooth = True
    for row in range(first, last):
        operation, left, right = tape.code[row, 0], tape.code[row, 1], tape.code[row, 2]
        if operation <= SYMBOL:
            source, index = (tape.numbers, row) if operation == NUMBER else (inputs, left)
            results[row, 0], results[row, 1] = source[index, 0], source[index, 1]
            continue
        a = results[left, 0]
        b = results[left, 1]
        c = results[right, 0]
        d = results[right, 1]
        if operation == MUL:
            low, high = times(a, b, c, d)
            low = max(low, 0.0) if left == right else low
        elif operation == ADD:
            low, high = outward(a + c, b + d, ROUNDING)
        elif operation == SUB:
            low, high = outward(a - d, b - c, ROUNDING)
        elif operation == DIV:
            c, d = _reciprocal(c, d)
            low, high = times(a, b, c, d)
        elif operation == NEG:
            low, high = -b, -a
        elif operation == POW:
            low, high = _power(a, b, c, d)
        elif operation <= MAX:
            low, high = (min(a, c), min(b, d)) if operation == MIN else (max(a, c), max(b, d))
            smooth &= b < c or d < a
        elif operation == ABS:
            low, high = max(a, -b, 0.0), max(-a, b)
            smooth &= low > 0
        elif operation == IF:
            other = tape.code[row, 3]
            low, high = (results[other, 0], results[other, 1]) if a == b == 0 else (c, d)
            if a <= 0 <= b and a != b:
                low = min(c, results[other, 0])
                high = max(d, results[other, 1])
                smooth = False
        elif operation <= CEIL:
            if operation <= NE:
                low, high = _comparison(operation, a, b, c, d)
            else:
                low, high = (np.floor(a), np.floor(b)) if operation == FLOOR else (np.ceil(a), np.ceil(b))
            smooth &= low == high
        else:
            low, high = _function(operation, a, b)
        results[row, 0], results[row, 1] = low, high
    return smooth
