"""Formulas of the model's language as MathML and as LaTeX."""

import html
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from contagio.base.errors import InputError
from contagio.base.messages import decimal_mark
from contagio.model.expressions import Node, fold
from contagio.model.parser import parse

Line = Sequence[str | Sequence[Sequence[str]]]
_GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_GREEK |= {name.capitalize(): letter.upper() for name, letter in _GREEK.items() if letter in "γδθλξπσφψω"}
_GREEK_NAMES = {letter: name for name, letter in _GREEK.items()}
_RELATIONS = {
    "lt": ("<", "<"),
    "le": ("≤", r"\le"),
    "gt": (">", ">"),
    "ge": ("≥", r"\ge"),
    "eq": ("=", "="),
    "ne": ("≠", r"\ne"),
}
_RELATION, _SUM, _PRODUCT, _FRACTION, _ATOM = range(5)
# In characters of LaTeX. Shared nodes are written out at each use, so a formula can grow without bound.
_LONGEST = 20_000
# A part of a formula up to this width is not broken further.
_NARROW = 24
# Where a formula may break: the sign, and how tightly each side must bind to need no brackets.
_BREAKS: dict[str, tuple[str, int] | tuple[str, int, int]] = {
    "add": ("+", _SUM, _SUM),
    "sub": ("−", _SUM, _PRODUCT),
    "neg": ("−", _PRODUCT),
    "mul": ("·", _PRODUCT, _PRODUCT),
    "div": ("/", _PRODUCT, _ATOM),
}
_SIGNS = {"=": "=", "≤": r"\le", "→": r"\to", ",": r",\quad"}
# The functions that certificates define.
_NOTATION = ("G", "J", "D")


@dataclass(frozen=True)
class _Set:
    """The same piece in both notations, and how tightly it binds. A sum keeps its `terms`, each with its sign.

    One that is too wide for a phone also has `pieces` of MathML that fit, in which a fraction has a slash.
    """

    mathml: str
    latex: str
    binding: int = _ATOM
    terms: tuple["_Set", ...] = ()
    pieces: tuple[str, ...] = ()


_NOTHING = _Set("<mi></mi>", "")


class _AnyName:
    def __contains__(self, name: object) -> bool:
        return name not in ("pi", "π")

    def __iter__(self) -> Iterator[str]:
        return iter(())

    def __len__(self) -> int:
        return 1


def mathml(line: Line) -> str:
    """One element for each term, since a browser breaks a line between elements and never inside one."""
    parts = [_part(part) for part in line]
    wide = "".join(f"<math>{term.mathml}</math>" for part in parts for term in part.terms or [part])
    if all(_width(term.mathml) <= _NARROW for part in parts for term in part.terms or [part]):
        return wide
    narrow = "".join(f"<math>{piece}</math>" for part in parts for piece in part.pieces or [part.mathml])
    return f'<span class="on-wide">{wide}</span><span class="on-narrow">{narrow}</span>'


def latex(line: Line) -> str:
    return " ".join(term.latex for part in map(_part, line) for term in part.terms or [part])


def latex_text(text: object) -> str:
    special = {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "\u00a0": "~",
        "—": "---",
        "–": "--",
        "±": r"\ensuremath{\pm}",
    }
    special |= {
        "≤": r"\ensuremath{\le}",
        "≥": r"\ensuremath{\ge}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "[": "{[}",
    }
    special |= {c: "\\" + c for c in "#$%&_{}"} | {
        letter: rf"\ensuremath{{\{name}}}" for letter, name in _GREEK_NAMES.items()
    }
    return "".join(special.get(c, c if c.isprintable() and ord(c) < 0x180 else "?") for c in str(text))


def _part(part: str | Sequence[Sequence[str]]) -> _Set:
    if not isinstance(part, str):
        cells = [[_part(cell) for cell in row] for row in part]
        table = "".join("<mtr>" + "".join(f"<mtd>{cell.mathml}</mtd>" for cell in row) + "</mtr>" for row in cells)
        array = r" \\ ".join(" & ".join(cell.latex for cell in row) for row in cells)
        return _brackets(
            _Set(f"<mtable>{table}</mtable>", rf"\begin{{array}}{{{'c' * len(cells[0])}}} {array} \end{{array}}")
        )
    if part in _SIGNS:
        return _sign(part, _SIGNS[part])
    if part.endswith("'"):
        name = _name(part[:-1])
        return _Set(f"<msup>{name.mathml}<mo>′</mo></msup>", f"{{{name.latex}}}'")
    try:
        return fold([parse(part, _AnyName(), notation=_NOTATION)], _with_pieces)[0]
    except (InputError, OverflowError):
        return _Set(f"<mtext>{html.escape(part[:500])}</mtext>", rf"\text{{{latex_text(part[:500])}}}")


def _width(markup: str) -> int:
    """In characters, with the space round each sign."""
    return len(re.sub("<[^>]*>", "", markup)) + markup.count("<mo>")


def _with_pieces(node: Node, args: list[_Set]) -> _Set:
    whole = _node(node, args)
    if node.op not in _BREAKS or _width(whole.mathml) <= _NARROW:
        return whole
    sign, *bindings = _BREAKS[node.op]
    sides = []
    for arg, binding in zip(args, bindings, strict=True):
        own = list(arg.pieces or [arg.mathml])
        if arg.binding < binding:
            own[0] = '<mo stretchy="false">(</mo>' + own[0]
            own[-1] += '<mo stretchy="false">)</mo>'
        sides.append(own)
    *before, (first, *rest) = sides
    return replace(
        whole, pieces=(*(piece for side in before for piece in side), f"<mi></mi><mo>{sign}</mo>{first}", *rest)
    )


def _node(node: Node, args: list[_Set]) -> _Set:
    op = node.op
    if sum(len(arg.latex) for arg in args) > _LONGEST:
        raise OverflowError
    if op == "symbol":
        return _name(node.name)
    if op == "number":
        return _number(node.value)
    if op in ("add", "sub"):
        negative = args[1].latex.startswith("-")
        right = _bound(args[1], _PRODUCT) if op == "sub" or negative else _bound(args[1], _SUM)
        left = _bound(args[0], _SUM)
        sign = _sign("+") if op == "add" else _sign("−", "-")
        # The empty row keeps the space of a sign between two terms, where a line may also start.
        last = _row(_NOTHING, sign, right)
        return replace(_row(left, sign, right, binding=_SUM), terms=(*(left.terms or [left]), last))
    if op == "neg":
        return _row(_sign("−", "-"), _bound(args[0], _PRODUCT), binding=_SUM)
    if op == "mul":
        left = args[0] if node.args[0].op in ("neg", "number") or args[0].binding >= _PRODUCT else _brackets(args[0])
        gap = _sign("·", r"\cdot") if args[1].latex[0].isdigit() else _Set('<mspace width="0.17em"/>', r"\,")
        return _row(left, gap, _bound(args[1], _PRODUCT), binding=_PRODUCT)
    if op == "div":
        return _Set(
            f"<mfrac>{args[0].mathml}{args[1].mathml}</mfrac>",
            rf"\frac{{{args[0].latex}}}{{{args[1].latex}}}",
            _FRACTION,
        )
    if op == "pow":
        return _power(_bound(args[0], _ATOM), args[1])
    if op == "sqrt":
        return _Set(f"<msqrt>{args[0].mathml}</msqrt>", rf"\sqrt{{{args[0].latex}}}", _FRACTION)
    if op in _RELATIONS:
        return _row(_bound(args[0], _SUM), _sign(*_RELATIONS[op]), _bound(args[1], _SUM), binding=_RELATION)
    name = {"if": "ifelse"}.get(op, op)
    listed = [piece for arg in args for piece in (_sign(","), arg)][1:]
    return _row(_Set(f"<mi>{name}</mi>", rf"\operatorname{{{name}}}"), _brackets(_row(*listed)), binding=_FRACTION)


def _name(name: str) -> _Set:
    base, _mark, index = name.partition("_")
    if not index and (numbered := re.fullmatch(r"(\D+)(\d+)", name)):
        base, index = numbered.groups()
    if base and index:
        letter, below = _word(base), _word(index)
        return _Set(f"<msub>{letter.mathml}{below.mathml}</msub>", f"{letter.latex}_{{{below.latex}}}")
    return _word(name)


def _word(word: str) -> _Set:
    letter = _GREEK.get(word, word)
    tag = "mn" if word.isdigit() else "mi"
    if letter == "ℒ":
        return _Set("<mi>ℒ</mi>", r"\mathcal{L}")
    if letter in _GREEK_NAMES:
        return _Set(f"<mi>{letter}</mi>", f"\\{_GREEK_NAMES[letter]}")
    plain = word.isascii() and word.isalnum() and (len(word) == 1 or word.isdigit())
    return _Set(f"<{tag}>{html.escape(word)}</{tag}>", word if plain else rf"\text{{{latex_text(word)}}}")


def _number(value: float) -> _Set:
    digits, _e, exponent = f"{abs(value):.10g}".partition("e")
    shown = digits.replace(".", decimal_mark())
    size = _word("pi") if digits.startswith("3.14159265") else _Set(f"<mn>{shown}</mn>", shown.replace(",", "{,}"))
    if exponent:
        size = _row(size, _sign("×", r"\times"), _power(_number(10), _number(int(exponent))), binding=_PRODUCT)
    return _row(_sign("−", "-"), size, binding=_SUM) if value < 0 else size


def _power(base: _Set, exponent: _Set) -> _Set:
    return _Set(f"<msup>{base.mathml}{exponent.mathml}</msup>", f"{base.latex}^{{{exponent.latex}}}", _FRACTION)


def _sign(character: str, command: str | None = None) -> _Set:
    return _Set(f"<mo>{html.escape(character)}</mo>", command or character)


def _row(*pieces: _Set, binding: int = _ATOM) -> _Set:
    return _Set(
        f"<mrow>{''.join(piece.mathml for piece in pieces)}</mrow>", " ".join(piece.latex for piece in pieces), binding
    )


def _brackets(inside: _Set) -> _Set:
    return _row(_sign("(", r"\left("), inside, _sign(")", r"\right)"))


def _bound(piece: _Set, binding: int) -> _Set:
    """In brackets, if it binds less tightly than its place needs."""
    return (
        _brackets(piece) if piece.binding < binding or (binding == _PRODUCT and piece.latex.startswith("-")) else piece
    )
