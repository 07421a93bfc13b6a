"""What a proof of global stability shows the reader."""

from dataclasses import dataclass

import sympy

from contagio.analysis.algebra import Expr, text

# A left side, a relation and a right side.
Line = tuple[str, str, str]


@dataclass(frozen=True)
class Certificate:
    method: str
    function: str | None = None
    lines: tuple[Line, ...] = ()


def shown(value: float) -> str:
    return f"{value:.7g}"


def written(expression: Expr) -> str:
    """With long fractions as decimals."""
    long = {n: sympy.Float(n, 7) for n in expression.atoms(sympy.Rational) if max(abs(n.p), n.q) > 10**7 or n.q > 100}
    return text(expression.xreplace(long)) or "..."


def volterra_term(weight: float, state: Expr, level: float) -> str:
    return f"{shown(weight)}*({state} - {shown(level)} - {shown(level)}*log({state}/{shown(level)}))"
