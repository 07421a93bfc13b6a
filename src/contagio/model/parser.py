"""The expression language. Text becomes nodes and nothing else: no part of it is ever run."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection
from functools import reduce
from itertools import count
from typing import NamedTuple, NoReturn

from contagio.base import limits
from contagio.base.errors import InputError, Place, suggestion
from contagio.base.messages import Message, _
from contagio.model.expressions import ONE, TIME, ZERO, Node, apply, number, symbol

Locator = Callable[[int | None], Place]

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d²³¹][^\W²³¹]*)|(?P<sign>\*\*|[<>=!]=|\S))"
)
_TYPESET = {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!=", "**": "^"}
_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_SUPERSCRIPTS = {"²": 2, "³": 3}
_CONSTANTS = {"t": TIME, "pi": number(math.pi), "π": number(math.pi)}
_ANY_NUMBER = 0


def _plain(op: str) -> Callable[..., Node]:
    return lambda *args: apply(op, *args)


_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_FUNCTIONS: dict[str, tuple[int, Callable[..., Node]]] = {
    **{op: (1, _plain(op)) for op in ("exp", "log", "log10", "sqrt", "abs", "floor", "ceil", *_CIRCULAR)},
    **{prefix + op: (1, _plain(f"a{op}")) for op in _CIRCULAR for prefix in ("a", "arc")},
    "ln": (1, _plain("log")),
    "log2": (1, lambda x: apply("log", x) / math.log(2)),
    "sign": (1, lambda x: apply("gt", x, ZERO) - apply("lt", x, ZERO)),
    "factorial": (1, lambda x: apply("gamma", x + ONE)),
    "pow": (2, _plain("pow")),
    "mod": (2, lambda x, period: x - period * apply("floor", x / period)),
    "min": (_ANY_NUMBER, lambda *args: reduce(_plain("min"), args)),
    "max": (_ANY_NUMBER, lambda *args: reduce(_plain("max"), args)),
    "ifelse": (3, _plain("if")),
}


def normal_name(name: str) -> str:
    """One spelling for names that look alike, such as the micro sign and the Greek mu."""
    return unicodedata.normalize("NFC", name.strip()).replace("µ", "μ")


def is_name(text: str) -> bool:
    match = _TOKEN.fullmatch(text)
    return match is not None and match.lastgroup == "name"


def unused_name(name: str, taken: Collection[str]) -> str:
    return next(free for index in count(1) if (free := name if index == 1 else f"{name}_{index}") not in taken)


def not_a_name(name: str) -> Message:
    return _("{name:q} cannot be a name. Use letters, digits and _, beginning with a letter.", name=name)


def in_the_expression(text: str) -> Locator:
    """For a text that stands in no file."""
    return lambda column: Place(_("In the expression"), text, column)


def too_deep() -> Message:
    return _(
        "An expression can be nested at most {limit} deep. Split it into definitions.", limit=limits.EXPRESSION_NESTING
    )


def parse(text: str, known: Collection[str], locate: Locator | None = None, notation: Collection[str] = ()) -> Node:
    """Parse an expression over the known names. `locate` turns an offset in the text into a place for errors.

    `notation` names more functions, for a formula that will be typeset and never evaluated.
    """
    locate = locate or in_the_expression(text)
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise InputError(
            _(
                "An expression can have at most {limit:count} characters. Split it into definitions.",
                limit=limits.EXPRESSION_CHARACTERS,
            ),
            locate(None),
        )
    return _Parser(unicodedata.normalize("NFC", text), known, locate, notation).whole()


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


class _Parser:
    def __init__(self, text: str, known: Collection[str], locate: Locator, notation: Collection[str]) -> None:
        self.known = known
        self.notation = notation
        self.locate = locate
        self.tokens = [
            _Token(kind, _TYPESET.get(match[kind], match[kind]), match.start(kind))
            for match in _TOKEN.finditer(text.rstrip())
            if (kind := match.lastgroup)
        ]
        self.tokens.append(_Token("end", "", len(text.rstrip())))
        self.position = 0
        self.depth = 0
        self.first_unknown: tuple[Message, _Token] | None = None

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self) -> _Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def fail(self, message: Message, token: _Token) -> NoReturn:
        raise InputError(message, self.locate(token.column))

    def unknown(self, message: Message, token: _Token) -> Node:
        # Reported only if the rest parses, so that text in another language is called a syntax error.
        self.first_unknown = self.first_unknown or (message, token)
        return ZERO

    def whole(self) -> Node:
        node = self.comparison()
        if self.next.kind != "end":
            self.unexpected()
        if self.first_unknown:
            self.fail(*self.first_unknown)
        return node

    def unexpected(self) -> NoReturn:
        token = self.next
        if token.kind == "end":
            self.fail(_("Syntax error: the expression ends too soon. Complete it, and close every bracket."), token)
        if token.text in ("and", "or", "not", "if", "&", "|"):
            remedy = _("Conditions are 0 or 1: multiply them, or use ifelse(condition, a, b).")
        elif token.kind != "sign" or token.text == "(":
            remedy = _("Write * between things that are multiplied.")
        elif token.text == ",":
            remedy = _("Write decimals with a point, as in 0.5.")
        elif token.text == "=":
            remedy = _("Compare with >= or <=.")
        else:
            remedy = _("Use numbers, names, + - * / ^, comparisons, round brackets and functions.")
        self.fail(_("Syntax error at {text:q}. {remedy}", text=token.text, remedy=remedy), token)

    def comparison(self) -> Node:
        left = self.sum()
        tests = []
        while self.next.text in _COMPARISONS:
            op = _COMPARISONS[self.take().text]
            right = self.sum()
            tests.append(apply(op, left, right))
            left = right
        return reduce(_plain("mul"), tests) if tests else left

    def sum(self) -> Node:
        node = self.product()
        while self.next.text in ("+", "-"):
            node = apply("add" if self.take().text == "+" else "sub", node, self.product())
        return node

    def product(self) -> Node:
        node = self.signed()
        while self.next.text in ("*", "/"):
            node = apply("mul" if self.take().text == "*" else "div", node, self.signed())
        return node

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > limits.EXPRESSION_NESTING:
            self.fail(too_deep(), self.next)
        if self.next.text in ("+", "-"):
            node = self.signed() if self.take().text == "+" else -self.signed()
        else:
            node = self.atom()
            if self.next.text in _SUPERSCRIPTS:
                node = node ** _SUPERSCRIPTS[self.take().text]
            elif self.next.text == "^":
                self.take()
                node = apply("pow", node, self.signed())
        self.depth -= 1
        return node

    def atom(self) -> Node:
        token = self.next
        if token.kind == "number":
            if math.isinf(float(self.take().text)):
                self.fail(_("The number {text:q} is too large.", text=token.text), token)
            return number(float(token.text))
        if token.kind == "name":
            self.take()
            return self.call(token) if self.next.text == "(" else self.name(token)
        self.expect("(")
        node = self.comparison()
        self.expect(")")
        return node

    def expect(self, text: str) -> None:
        if self.next.text != text:
            self.unexpected()
        self.take()

    def name(self, token: _Token) -> Node:
        name = normal_name(token.text)
        if name in self.known:
            return symbol(name)
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if self.first_unknown:
            return ZERO
        hint = suggestion(name, self.known) if self.known else _("Give a number.")
        return self.unknown(_("The name {name:q} is not defined. {hint}", name=name, hint=hint), token)

    def call(self, token: _Token) -> Node:
        args: list[Node] = []
        while not args or self.next.text == ",":
            self.take()
            args.append(self.comparison())
        self.expect(")")
        if token.text in self.notation:
            return apply(token.text, *args)
        if token.text not in _FUNCTIONS:
            if normal_name(token.text) in self.known:
                hint = _("Write * between things that are multiplied.")
            else:
                hint = suggestion(token.text, _FUNCTIONS)
            return self.unknown(
                _("Syntax error: {name:q} is not a function. {hint}", name=token.text, hint=hint), token
            )
        arity, build = _FUNCTIONS[token.text]
        if arity not in (_ANY_NUMBER, len(args)):
            self.fail(
                _("{name} takes {wanted} argument(s), not {given}.", name=token.text, wanted=arity, given=len(args)),
                token,
            )
        return build(*args)
