"""PEtab's formulas, parsed by its own library's grammar and turned into nodes. None of the text is ever run."""

import math
import re
from functools import reduce
from typing import Any

from petab.v1.math import sympify_petab

from contagio.base import limits
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.inference.petab.files import Row, unsupported
from contagio.model.expressions import ONE, ZERO, Node, apply, number, symbol, total

_LITERAL = re.compile(r"(?<![\w.])(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.])")
_STAND_IN = "__number"
_TESTS = {
    "StrictLessThan": "lt",
    "LessThan": "le",
    "StrictGreaterThan": "gt",
    "GreaterThan": "ge",
    "Equality": "eq",
    "Unequality": "ne",
}
_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_RECIPROCALS = dict(zip(("csc", "sec", "cot", "csch", "sech", "coth"), _CIRCULAR, strict=True))
_SAME = {"exp": "exp", "Abs": "abs", **_TESTS} | {prefix + op: prefix + op for op in _CIRCULAR for prefix in ("", "a")}


def _is_true(test: Node) -> Node:
    return test if test.op in _TESTS.values() else apply("ne", test, ZERO)


_OPERATIONS: dict[str, Any] = {
    "Add": lambda *terms: total(terms),
    "Mul": lambda *factors: reduce(Node.__mul__, factors),
    "Pow": lambda base, exponent: base**exponent,
    "log": lambda x, base=None: apply("log", x) / apply("log", base) if base else apply("log", x),
    "sign": lambda x: apply("gt", x, ZERO) - apply("lt", x, ZERO),
    "Min": lambda *args: reduce(lambda a, b: apply("min", a, b), args),
    "Max": lambda *args: reduce(lambda a, b: apply("max", a, b), args),
    "And": lambda *tests: reduce(Node.__mul__, map(_is_true, tests)),
    "Or": lambda *tests: _is_true(total(map(_is_true, tests))),
    "Not": lambda test: apply("eq", test, ZERO),
    "ITE": lambda test, a, b: apply("if", test, a, b),
    "BooleanTrue": lambda: ONE,
    "BooleanFalse": lambda: ZERO,
}


def read_formula(row: Row, heading: str) -> Node:
    """Its symbols are still PEtab's ids."""
    text = row.text(heading)
    place = row.place(heading)
    if len(text) > limits.PETAB_FORMULA_CHARACTERS:
        limit = limits.PETAB_FORMULA_CHARACTERS
        raise unsupported(_("a formula of more than {limit:count} characters", limit=limit), place)
    literals: dict[str, Node] = {}

    def stand_in(match: re.Match[str]) -> str:
        # With names in their place, the library cannot set out to compute 9^9^9^9.
        name = f"{_STAND_IN}{len(literals)}"
        literals[name] = number(row.number(heading, match[0]))
        return name

    named = _LITERAL.sub(stand_in, text).replace("**", "^")
    try:
        return _node(sympify_petab(named, evaluate=False), literals)
    except (ValueError, TypeError, AssertionError, AttributeError, KeyError, RecursionError):
        message = _(
            "{heading} cannot be read: {text:q}. Check its brackets and functions, write decimals with a point, and "
            "use comparisons only inside piecewise().",
            heading=heading,
            text=text,
        )
        raise InputError(message, place) from None


def _node(tree: Any, literals: dict[str, Node]) -> Node:
    kind = type(tree).__name__
    if tree.is_Symbol:
        return literals.get(tree.name) or symbol(tree.name)
    if tree.is_Number or tree.is_NumberSymbol:
        return number(float(tree))
    if kind == "Piecewise":
        chosen = number(math.nan)
        for value, test in ((_node(part, literals) for part in pair) for pair in reversed(tree.args)):
            chosen = value if test is ONE else apply("if", test, value, chosen)
        return chosen
    args = [_node(arg, literals) for arg in tree.args]
    if kind in _RECIPROCALS:
        return ONE / apply(_RECIPROCALS[kind], *args)
    if kind.removeprefix("a") in _RECIPROCALS:
        return apply(f"a{_RECIPROCALS[kind[1:]]}", ONE / args[0])
    return apply(_SAME[kind], *args) if kind in _SAME else _OPERATIONS[kind](*args)
