"""MathML to expressions, and back."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import libsbml

from contagio.base import limits
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.model.expressions import ONE, TIME, ZERO, Node, apply, fold, number, substitute, symbol
from contagio.model.sbml.document import undefined, unsupported

NOT_A_NUMBER = apply("log", number(-1))
_TESTS = {"lt": "lt", "leq": "le", "gt": "gt", "geq": "ge", "eq": "eq", "neq": "ne"}
_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_SAME = {"exp": "exp", "ln": "log", "abs": "abs", "floor": "floor", "ceiling": "ceil"}
_SAME |= {name: name for name in _CIRCULAR} | {f"arc{name}": f"a{name}" for name in _CIRCULAR}
_SIGNS = {
    libsbml.AST_PLUS: "plus",
    libsbml.AST_MINUS: "minus",
    libsbml.AST_TIMES: "times",
    libsbml.AST_DIVIDE: "divide",
    libsbml.AST_POWER: "power",
}
_CONSTANTS = {
    libsbml.AST_NAME_TIME: TIME,
    libsbml.AST_NAME_AVOGADRO: number(6.02214179e23),
    libsbml.AST_CONSTANT_PI: number(math.pi),
    libsbml.AST_CONSTANT_E: number(math.e),
    libsbml.AST_CONSTANT_TRUE: ONE,
    libsbml.AST_CONSTANT_FALSE: ZERO,
}
_REFUSED = {libsbml.AST_FUNCTION_DELAY: "delay", libsbml.AST_FUNCTION_RATE_OF: "rateOf"}


def constant(value: float) -> Node:
    if math.isfinite(value):
        return number(value)
    if math.isnan(value):
        return NOT_A_NUMBER
    return number(math.copysign(1, value)) / ZERO


def _is_test(node: Node) -> bool:
    while node.op == "mul" and _is_test(node.args[1]):
        node = node.args[0]
    return node.op in _TESTS.values() or node in (ZERO, ONE)


def _truth(node: Node) -> Node:
    return node if _is_test(node) else apply("ne", node, ZERO)


def _chained(op: str, empty: Node | None = None) -> Callable[..., Node]:
    return lambda *args: reduce(lambda a, b: apply(op, a, b), args) if args or empty is None else empty


def _piecewise(*args: Node) -> Node:
    node = args[-1] if len(args) % 2 else NOT_A_NUMBER
    for value, test in reversed(list(zip(args[::2], args[1::2], strict=False))):
        node = test if (value, node) == (ONE, ZERO) and _is_test(test) else apply("if", test, value, node)
    return node


def _quotient(a: Node, b: Node) -> Node:
    return apply("if", apply("lt", a / b, ZERO), apply("ceil", a / b), apply("floor", a / b))


_all = _chained("mul", ONE)
_READ: dict[str, Callable[..., Node]] = {
    "plus": lambda *args: reduce(lambda a, b: a - b.args[0] if b.op == "neg" else a + b, args, ZERO),
    "minus": lambda a, b=None: -a if b is None else a - b,
    "times": _all,
    "divide": lambda a, b: apply("div", a, b),
    "power": lambda a, b: apply("pow", a, b),
    "root": lambda degree, x: apply("sqrt", x) if degree is number(2) else x ** (ONE / degree),
    "log": lambda base, x: apply("log10", x) if base is number(10) else apply("log", x) / apply("log", base),
    "factorial": lambda x: apply("gamma", x + ONE),
    "min": _chained("min"),
    "max": _chained("max"),
    "quotient": _quotient,
    "rem": lambda a, b: a - b * _quotient(a, b),
    "piecewise": _piecewise,
    "and": lambda *args: _all(*map(_truth, args)),
    "or": lambda *args: apply("gt", sum(map(_truth, args), ZERO), ZERO),
    "xor": lambda *args: _chained("ne", ZERO)(*map(_truth, args)),
    "not": lambda x: apply("eq", x, ZERO),
    "implies": lambda a, b: apply("le", _truth(a), _truth(b)),
    **{name: lambda *args, op=op: _all(*(apply(op, *pair) for pair in pairwise(args))) for name, op in _TESTS.items()},
    **{name: lambda x, *, op=op: apply(op, x) for name, op in _SAME.items()},
    **{name: lambda x, *, op=op: ONE / apply(op, x) for name, op in _RECIPROCALS.items()},
    **{f"arc{name}": lambda x, *, op=op: apply(f"a{op}", ONE / x) for name, op in _RECIPROCALS.items()},
}


class Reader:
    """Reads the mathematics of one model, writing out every call to one of its function definitions."""

    def __init__(self, model: Any) -> None:
        self._definitions = {definition.getId(): definition for definition in model.getListOfFunctionDefinitions()}
        self._bodies: dict[str, Node] = {}

    def read(self, tree: Any, meanings: Mapping[str, Node]) -> Node:
        kind = tree.getType()
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if tree.isNumber():
            return constant(tree.getValue())
        if kind == libsbml.AST_NAME:
            if tree.getName() not in meanings:
                raise undefined(tree.getName())
            return meanings[tree.getName()]
        name = _SIGNS.get(kind) or _REFUSED.get(kind) or tree.getName()
        args = [self.read(child, meanings) for child in _arguments(tree)]
        if kind == libsbml.AST_FUNCTION:
            return self._called(name, args)
        if name not in _READ:
            raise unsupported(_("the function {name}", name=name))
        try:
            return _READ[name](*args)
        except TypeError:
            raise _miscounted(name) from None

    def _called(self, name: str, args: Sequence[Node]) -> Node:
        definition = self._definitions.get(name)
        if definition is None or definition.getBody() is None:
            raise undefined(name)
        # Such an annotation says that the body only stands in for a derivative or a random draw.
        if "sbml.org/annotations/" in definition.getAnnotationString():
            raise unsupported(_("the function {name}", name=name))
        if definition.getNumArguments() != len(args):
            raise _miscounted(name)
        if name not in self._bodies:
            slots = {definition.getArgument(index).getName(): symbol(f"#{index}") for index in range(len(args))}
            self._bodies[name] = self.read(definition.getBody(), slots)
            _check_size(self._bodies[name])
        return substitute([self._bodies[name]], {f"#{index}": arg for index, arg in enumerate(args)})[0]


def _miscounted(name: str) -> InputError:
    return InputError(_("The SBML model gives {name:q} the wrong number of arguments.", name=name))


def _arguments(tree: Any) -> list[Any]:
    """libSBML nests a long sum or product pair by pair, which is too deep to follow by recursion."""
    found: list[Any] = []
    while True:
        children = [tree.getChild(index) for index in range(tree.getNumChildren())]
        if not (children and tree.getType() == children[0].getType() in (libsbml.AST_PLUS, libsbml.AST_TIMES)):
            return children + found[::-1]
        tree = children[0]
        found = found + children[:0:-1]


def _check_size(root: Node) -> None:
    if fold([root], lambda _node, sizes: 1 + sum(sizes))[0] > limits.EXPRESSION_CHARACTERS:  # type: ignore[var-annotated]
        raise InputError(_("A value in the file is too long or too deeply nested."))


_WRITTEN = {op: name for name, op in (_SAME | _TESTS).items()}
_WRITTEN |= {
    "mul": "times",
    "div": "divide",
    "pow": "power",
    "neg": "minus",
    "sqrt": "root",
    "log10": "log",
    "min": "min",
    "max": "max",
}
_TIME = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol>'


def tree_of(root: Node, ids: Mapping[str, str], as_test: bool = False) -> Any:
    """A comparison is a number here and a truth value in SBML, so it is wrapped wherever a number is needed."""
    _check_size(root)

    def applied(name: str, *parts: str) -> str:
        return f"<apply><{name}/>{''.join(parts)}</apply>"

    def choice(test: str, yes: str, no: str) -> str:
        return f"<piecewise><piece>{yes}{test}</piece><otherwise>{no}</otherwise></piecewise>"

    def as_number(node: Node, text: str) -> str:
        if node.op in ("add", "sub"):
            return applied("plus", text)
        return choice(text, "<cn>1</cn>", "<cn>0</cn>") if node.op in _TESTS.values() else text

    def visit(node: Node, texts: list[str]) -> str:
        args = [as_number(arg, text) for arg, text in zip(node.args, texts, strict=True)]
        if node is TIME:
            return _TIME
        if not args:
            return f"<ci>{ids[node.name]}</ci>" if node.name else f"<cn>{node.value!r}</cn>"
        if node.op in ("add", "sub"):  # The terms of one flat sum.
            first = texts[0] if node.args[0].op in ("add", "sub") else args[0]
            return first + (args[1] if node.op == "add" else applied("minus", args[1]))
        if node.op == "if":
            return choice(
                texts[0] if node.args[0].op in _TESTS.values() else applied("neq", args[0], "<cn>0</cn>"), *args[1:]
            )
        if node.op == "gamma":
            return applied("factorial", applied("minus", args[0], "<cn>1</cn>"))
        return applied(_WRITTEN[node.op], *args)

    text = fold([root], visit)[0]
    return libsbml.readMathMLFromString(
        f'<math xmlns="http://www.w3.org/1998/Math/MathML">{text if as_test else as_number(root, text)}</math>'
    )
