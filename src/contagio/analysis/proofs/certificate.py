"""What a proof of global stability shows the reader."""

from dataclasses import dataclass

import sympy

from contagio.analysis.algebra import Expr, text

_DIGITS_SHOWN = 7
# A fraction with a larger numerator or denominator is easier to read as a decimal.
_LARGEST_NUMERATOR = 10**7
_LARGEST_DENOMINATOR = 100


# A left side, a relation and a right side.
Line = tuple[str, str, str]
# In script, since many models have a parameter or a compartment called L.
LYAPUNOV = "ℒ"
LYAPUNOV_RATE = "ℒ'"


@dataclass(frozen=True)
class Certificate:
    method: str
    function: str | None = None
    lines: tuple[Line, ...] = ()


def shown(value: float) -> str:
    return f"{value:.{_DIGITS_SHOWN}g}"


def written(expression: Expr) -> str:
    """With long fractions as decimals."""
    long = {
        n: sympy.Float(n, _DIGITS_SHOWN)
        for n in expression.atoms(sympy.Rational)
        if abs(n.p) > _LARGEST_NUMERATOR or n.q > _LARGEST_DENOMINATOR
    }
    return text(expression.xreplace(long)) or "..."


def times(factor: float, formula: str) -> str:
    """The factor times a formula that needs no brackets."""
    size = shown(factor)
    if formula.startswith("1/"):
        return size + formula[1:]
    return formula if size == "1" else f"{size}*{formula}"


def volterra_term(weight: float, state: Expr, level: float) -> str:
    ratio = state if shown(level) == "1" else f"{state}/{shown(level)}"
    return times(weight, f"({state} - {shown(level)} - {times(level, f'log({ratio})')})")
