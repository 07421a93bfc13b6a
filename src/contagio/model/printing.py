"""Expressions written back as text, in the language that the parser reads."""

from contagio.base import limits
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.model.expressions import ONE, Node, fold

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_INFIX = {"add": (" + ", _SUM), "sub": (" - ", _SUM), "mul": (" * ", _PRODUCT), "div": (" / ", _PRODUCT)}
_TESTS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}


def text_of(root: Node) -> str:
    return fold([root], _written)[0][0]


def _written(node: Node, args: list[tuple[str, int]]) -> tuple[str, int]:
    def bound(index: int, binding: int) -> str:
        text, own = args[index]
        return text if own >= binding else f"({text})"

    if sum(len(text) for text, _binding in args) > limits.EXPRESSION_CHARACTERS:
        raise InputError(
            _(
                "An expression can have at most {limit:count} characters. Split it into definitions.",
                limit=limits.EXPRESSION_CHARACTERS,
            )
        )
    if node.op == "symbol":
        return node.name, _ATOM
    if node.op == "number":
        return repr(node.value).removesuffix(".0"), _ATOM if node.value >= 0 else _SUM
    if node.op in _INFIX:
        sign, binding = _INFIX[node.op]
        return bound(0, binding) + sign + bound(1, binding + 1), binding
    if node.op in _TESTS:
        return f"({args[0][0]} {_TESTS[node.op]} {args[1][0]})", _ATOM
    if node.op == "pow":
        return f"{bound(0, _ATOM)}^{bound(1, _ATOM)}", _POWER
    if node.op == "neg":
        return f"-{bound(0, _POWER)}", _SUM
    if node.op == "gamma":
        (argument,) = node.args
        shifted = argument.op == "add" and argument.args[1] is ONE
        return f"factorial({args[0][0].removesuffix(' + 1') if shifted else args[0][0] + ' - 1'})", _ATOM
    return f"{'ifelse' if node.op == 'if' else node.op}({', '.join(text for text, _binding in args)})", _ATOM
