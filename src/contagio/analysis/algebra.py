"""A model's expressions in SymPy, and SymPy's back in the model's language. No text is ever handed to SymPy."""

import operator
from collections.abc import Collection, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from contagio.analysis.dynamics import Dynamics
from contagio.model.expressions import Node, depending_on, fold
from contagio.model.operations import evaluate

Expr = Any
_ARITHMETIC: dict[str, Any] = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "neg": operator.neg}
_FUNCTIONS: dict[str, Any] = {
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "ceil": sympy.ceiling,
    "log10": lambda x: sympy.log(x, 10),
}
_SMOOTH = (
    "exp",
    "log",
    "sqrt",
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
    "asin",
    "acos",
    "atan",
    "asinh",
    "acosh",
    "atanh",
)
_HIGHEST_POWER = 50
_LONGEST_FORMULA = 20_000


class Algebra:
    """With `general`, parameters are positive symbols. Otherwise they are their values, as exact fractions."""

    def __init__(self, dynamics: Dynamics, general: bool) -> None:
        self.dynamics = dynamics
        self.general = general
        self.states = [sympy.Symbol(name, nonnegative=True) for name in dynamics.names]
        self.values: dict[Expr, Expr] = {}

    @cached_property
    def rates(self) -> list[Expr]:
        return self.convert(self.dynamics.rates)

    def convert(self, roots: Sequence[Node], empty: Collection[Expr] = ()) -> list[Expr]:
        """The expressions, with the `empty` compartments at zero and 0/0 taken as 0."""
        moving = depending_on(roots, self.dynamics.names)
        states = {state.name: sympy.Integer(0) if state in empty else state for state in self.states}

        def visit(node: Node, args: list[Expr]) -> Expr:
            if node.op == "number":
                return exact(node.value)
            if node.op == "symbol":
                return (
                    states[node.name]
                    if node.name in states
                    else self.parameter(node.name, self.dynamics.values[node.name])
                )
            if node.op in _ARITHMETIC:
                return _ARITHMETIC[node.op](*args)
            if node.op == "div":
                return args[0] if args[0] == 0 else args[0] / args[1]
            if node.op == "pow" and args[1].is_Integer and abs(args[1]) <= _HIGHEST_POWER:
                return args[0] ** args[1]
            if node in moving:
                return _function(node.op, args)
            # Anything else of parameters alone is a parameter too, named by its own formula.
            value, formula = (
                float(evaluate([node], self.dynamics.values)[0]),
                text(_function(node.op, args)) if self.general else None,
            )
            return (
                self.parameter(f"({formula})" if node.op == "pow" else formula, value)
                if formula and any(a.free_symbols for a in args)
                else exact(value)
            )

        return fold(roots, visit)

    def parameter(self, name: str, value: float) -> Expr:
        if not self.general or value < 0:
            return exact(value)
        found = sympy.Symbol(name, positive=True)
        self.values[found] = exact(value)
        return found

    def number(self, expression: Expr) -> float:
        """The value at the model's parameters, or NaN if it is not a real number."""
        try:
            return float(sympy.sympify(expression, strict=True).xreplace(self.values))
        except (TypeError, ZeroDivisionError, OverflowError):
            return float("nan")

    def amount(self, formula: Expr) -> Expr:
        """A number of people, as the parameter that stands for it if there is one."""
        name = named_amount(self.dynamics, self.number(formula)) if not formula.free_symbols else None
        return self.parameter(name, self.dynamics.values[name]) if name else formula

    @cached_property
    def weights(self) -> list[list[Expr]]:
        return [[simple(weight) for weight in law] for law in self.dynamics.laws]

    @cached_property
    def totals(self) -> list[Expr]:
        start = self.convert(self.dynamics.start_formulas)
        return [self.amount(sympy.expand(dot(law, start))) for law in self.weights]


def named_amount(dynamics: Dynamics, people: float) -> str | None:
    """The parameter, such as N, that has this value and so must mean this population."""
    equal = [name for name, value in dynamics.values.items() if people and abs(value - people) <= 1e-12 * people]
    equal = [name for name in equal if name[0] in "Nn" or name.lower().startswith(("pop", "pob", "total"))]
    return equal[0] if len(equal) == 1 else None


def exact(value: float) -> Expr:
    """The decimal that the user typed, not its nearest binary fraction."""
    return sympy.Rational(*Fraction(repr(float(value))).as_integer_ratio()) if abs(value) < float("inf") else sympy.nan


def simple(value: float) -> Expr:
    near = Fraction(value).limit_denominator(10**6)
    return sympy.Rational(*near.as_integer_ratio()) if abs(near - value) <= 1e-10 * abs(value) else exact(value)


def dot(weights: Sequence[Expr], items: Sequence[Expr]) -> Expr:
    return sympy.Add(*(weight * item for weight, item in zip(weights, items, strict=True)))


def _function(op: str, args: list[Expr]) -> Expr:
    if any(arg.has(sympy.zoo, sympy.nan) for arg in args):
        return sympy.nan
    if op == "pow" and not (args[1].is_number and abs(args[1]) > _HIGHEST_POWER):
        return args[0] ** args[1]
    if op in _FUNCTIONS or op in _SMOOTH:
        return (_FUNCTIONS.get(op) or getattr(sympy, op))(*args)
    # Nothing is known about an undefined function, so nothing false can be proved with it.
    return sympy.Function(f"_{op}")(*args)


class _Printer(StrPrinter):  # type: ignore[misc]
    def _print_Rational(self, value: Expr) -> str:
        decimal = repr(float(value))
        return (
            decimal
            if value.q > 20 and len(decimal) < 12 and exact(float(value)) == value
            else super()._print_Rational(value)
        )

    def _as_ordered_terms(self, expression: Expr, order: Any = None) -> list[Expr]:
        return sorted(super()._as_ordered_terms(expression, order), key=lambda term: term.could_extract_minus_sign())

    def _print_Mul(self, product: Expr) -> str:
        """A minus sign in front goes into the bracket that it suits best, as in (a - b) for -(b - a)."""

        def minuses(factor: Expr) -> float:
            return (
                sum(term.could_extract_minus_sign() for term in factor.args) / len(factor.args) if factor.is_Add else 0
            )

        coefficient, factors = product.as_coeff_mul()
        bracket = max(factors, key=minuses, default=product)
        if coefficient < 0 and minuses(bracket):
            product = sympy.Mul(-coefficient, *(f for f in factors if f != bracket)) * -bracket
        return super()._print_Mul(product) if product.is_Mul else self._print(product)

    def _print_Exp1(self, _value: Expr) -> str:
        return "exp(1)"

    def _print_Function(self, call: Expr) -> str:
        name = {"Abs": "abs", "Min": "min", "Max": "max", "ceiling": "ceil"}.get(call.func.__name__, call.func.__name__)
        return f"{name}({self.stringify(call.args, ', ')})"

    _print_LatticeOp = _print_MinMaxBase = _print_Function


def text(expression: Expr) -> str | None:
    """The formula in the model's language, or None if that cannot hold it or it is too long to read."""
    unwritable = (
        sympy.core.function.AppliedUndef,
        sympy.Derivative,
        sympy.Heaviside,
        sympy.Piecewise,
        sympy.nan,
        sympy.zoo,
        sympy.I,
        sympy.Dummy,
    )
    if expression.has(*unwritable):
        return None
    written: str = _Printer().doprint(expression)
    return written if len(written) <= _LONGEST_FORMULA else None


def tidy(expression: Expr) -> Expr:
    """Factored, if that is shorter and the expression is small enough for it to be quick."""
    size = sympy.count_ops(expression)
    if size > 120 or len(expression.free_symbols) > 14:
        return expression
    return min(sympy.factor(expression), sympy.factor_terms(expression), expression, key=sympy.count_ops)
