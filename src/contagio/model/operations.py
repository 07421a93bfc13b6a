"""What each operation means: its value and its derivatives."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from contagio.model.expressions import ONE, ZERO, Node, apply, depending_on, fold, number, symbol, total, walk

COMPARISONS = {"lt": np.less, "le": np.less_equal, "gt": np.greater, "ge": np.greater_equal}
EQUALITIES = {"eq": np.equal, "ne": np.not_equal}


def _gamma(x: Any) -> Any:
    from scipy.special import gamma

    return gamma(x)


def _indicator(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: 1.0 * test(a, b)


_VALUES: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    # Nobody to infect among nobody: 0/0 is 0, as a rate such as S*I/N needs at N = 0.
    "div": lambda a, b: np.where((a == 0) & (b == 0), 0.0, np.divide(a, b)),
    "pow": np.power,
    "neg": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "if": lambda test, a, b: np.where(test != 0, a, b),
    "gamma": _gamma,
    **{op: _indicator(test) for op, test in (COMPARISONS | EQUALITIES).items()},
    **{op: getattr(np, op) for op in ("exp", "log", "log10", "sqrt", "abs", "floor", "ceil")},
    **{op: getattr(np, op) for op in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{op}": getattr(np, f"arc{op}") for op in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}


def _gamma_slope(x: Node) -> Node:
    # The C library has no digamma; this central difference is good to ten digits.
    return (apply("gamma", x + 1e-5) - apply("gamma", x - 1e-5)) / 2e-5


def _power_slopes(power: Node, base: Node, exponent: Node) -> tuple[Node, ...]:
    lower = number(exponent.value - 1) if exponent.op == "number" else exponent - 1
    return exponent * base**lower, apply("if", apply("ne", power, ZERO), power * apply("log", base), ZERO)


_SLOPES: dict[str, Callable[..., tuple[Node, ...]]] = {
    "add": lambda y, a, b: (ONE, ONE),
    "sub": lambda y, a, b: (ONE, -ONE),
    "mul": lambda y, a, b: (b, a),
    "div": lambda y, a, b: (apply("ne", b, ZERO) / b, -(y / b)),
    "pow": _power_slopes,
    "neg": lambda y, a: (-ONE,),
    "min": lambda y, a, b: (apply("le", a, b), apply("gt", a, b)),
    "max": lambda y, a, b: (apply("ge", a, b), apply("lt", a, b)),
    "if": lambda y, test, a, b: (ZERO, apply("ne", test, ZERO), apply("eq", test, ZERO)),
    "exp": lambda y, a: (y,),
    "log": lambda y, a: (ONE / a,),
    "log10": lambda y, a: (number(1 / np.log(10)) / a,),
    "sqrt": lambda y, a: (number(0.5) / y,),
    "abs": lambda y, a: (apply("gt", a, ZERO) - apply("lt", a, ZERO),),
    "sin": lambda y, a: (apply("cos", a),),
    "cos": lambda y, a: (-apply("sin", a),),
    "tan": lambda y, a: (ONE + y * y,),
    "sinh": lambda y, a: (apply("cosh", a),),
    "cosh": lambda y, a: (apply("sinh", a),),
    "tanh": lambda y, a: (ONE - y * y,),
    "asin": lambda y, a: (ONE / apply("sqrt", ONE - a * a),),
    "acos": lambda y, a: (-ONE / apply("sqrt", ONE - a * a),),
    "atan": lambda y, a: (ONE / (ONE + a * a),),
    "asinh": lambda y, a: (ONE / apply("sqrt", a * a + 1),),
    "acosh": lambda y, a: (ONE / apply("sqrt", a * a - 1),),
    "atanh": lambda y, a: (ONE / (ONE - a * a),),
    "gamma": lambda y, a: (_gamma_slope(a),),
}


def jumps(node: Node) -> bool:
    """Whether this operation is flat but for jumps."""
    return bool(node.args) and node.op not in _SLOPES


def switches(roots: Iterable[Node]) -> list[Node]:
    """The tests and roundings in these expressions."""
    return [node for node in walk(roots) if jumps(node)]


def slopes(node: Node) -> tuple[Node, ...]:
    """The partial derivative of a node with respect to each of its arguments."""
    return _SLOPES[node.op](node, *node.args) if node.op in _SLOPES else (ZERO,) * len(node.args)


def derivatives(roots: Sequence[Node], name: str) -> list[Node]:
    def visit(node: Node, inner: list[Node]) -> Node:
        if all(slope is ZERO for slope in inner):
            return ONE if node.name == name else ZERO
        if node.op == "if":
            return apply("if", node.args[0], inner[1], inner[2])
        return total(outer * slope for outer, slope in zip(slopes(node), inner, strict=True))

    return fold(roots, visit)


def gradient(roots: Sequence[Node], weights: Sequence[Node], wanted: Sequence[str]) -> list[Node]:
    """The derivatives of a weighted sum of the roots, all in one backward pass."""
    active = depending_on(roots, wanted)
    pull: dict[Node, Node] = {}
    for root, weight in zip(roots, weights, strict=True):
        pull[root] = pull.get(root, ZERO) + weight
    for node in reversed(walk(roots)):
        for arg, slope in zip(node.args, slopes(node), strict=True) if node in active and node in pull else ():
            if arg in active:
                pull[arg] = pull.get(arg, ZERO) + pull[node] * slope
    return [pull.get(symbol(name), ZERO) for name in wanted]


def divide_last(roots: Sequence[Node]) -> list[Node]:
    """Rewrite (a/b)*c as (a*c)/b, so that beta/N*S*I meets 0/0 at N = 0 just as beta*S*I/N does."""

    def split(node: Node) -> tuple[Node, Node]:
        return (node.args[0], node.args[1]) if node.op == "div" and node.args[1].op != "number" else (node, ONE)

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op == "pow" and args[1].op == "number" and args[1].value < 0:
            return ONE / args[0] ** -args[1]
        if node.op == "neg" and args[0].op == "div":
            return -args[0].args[0] / args[0].args[1]
        if node.op == "mul":
            (a, b), (c, d) = split(args[0]), split(args[1])
            return (a * c) / (b * d)
        if node.op == "div":
            a, b = split(args[0])
            return a / (b * args[1])
        return apply(node.op, *args) if args else node

    return fold(roots, visit)


class Program:
    """Expressions laid out as a list of steps, for one that is evaluated many times."""

    def __init__(self, roots: Sequence[Node]) -> None:
        slots = {node: slot for slot, node in enumerate(walk(roots))}
        self._blank = [node.value for node in slots]
        self._symbols = [(slot, node.name) for node, slot in slots.items() if node.op == "symbol"]
        self._steps = [
            (slot, _VALUES[node.op], [slots[arg] for arg in node.args]) for node, slot in slots.items() if node.args
        ]
        self._roots = [slots[root] for root in roots]

    def __call__(self, values: Mapping[str, Any]) -> list[Any]:
        found: list[Any] = self._blank.copy()
        for slot, name in self._symbols:
            found[slot] = values[name]
        with np.errstate(all="ignore"):
            for slot, operation, args in self._steps:
                found[slot] = operation(*map(found.__getitem__, args))
        return [found[slot] for slot in self._roots]


def evaluate(roots: Sequence[Node], values: Mapping[str, Any]) -> list[Any]:
    """The value of each root, for numbers or for arrays that broadcast together."""
    if not any(root.args for root in roots):
        return [values[root.name] if root.op == "symbol" else root.value for root in roots]
    return Program(roots)(values)
