"""A model's expressions in SymPy, and SymPy's back in the model's language. No text is ever handed to SymPy."""

import operator
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy
from sympy.core.symbol import Str
from sympy.printing.str import StrPrinter

from contagio.analysis.dynamics import Dynamics
from contagio.model.expressions import Node, depending_on, fold
from contagio.model.operations import COMPARISONS, EQUALITIES, evaluate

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
# Higher powers are not multiplied out, which could take SymPy without end.
_HIGHEST_POWER = 50
# A number is taken for a fraction up to this denominator. A computed one may miss it by this relative error.
_LARGEST_DENOMINATOR = 10**6
_FRACTION_TOLERANCE = 1e-10
# A fraction with a larger denominator reads better as a decimal, if that has fewer characters than this.
_LARGEST_PRINTED_DENOMINATOR = 20
_LONG_DECIMAL = 12
# In characters. Nobody could read a longer one.
_LONGEST_FORMULA = 20_000
# Factoring a larger expression could use up the time allowed for a step.
_MOST_OPERATIONS_FACTORED = 120
_MOST_SYMBOLS_FACTORED = 14


class Algebra:
    """With `general`, parameters are positive symbols. Otherwise they are their values, as exact fractions.

    `is_unrestricted` stays true while the symbols stand for every choice of positive parameters.
    """

    def __init__(self, dynamics: Dynamics, general: bool) -> None:
        self.dynamics = dynamics
        self.general = self.is_unrestricted = general
        self.states = [sympy.Symbol(name, nonnegative=True) for name in dynamics.names]
        self.infected = [state for state, flag in zip(self.states, dynamics.is_infected, strict=True) if flag]
        self.values: dict[Expr, Expr] = {}

    @cached_property
    def rates(self) -> list[Expr]:
        return self.convert(self.dynamics.rates)

    def convert(
        self, roots: Sequence[Node], empty: Collection[Expr] = (), renamed: Mapping[Node, Expr] | None = None
    ) -> list[Expr]:
        """The expressions, with the `empty` compartments at zero and 0/0 taken as 0."""
        moving = depending_on(roots, self.dynamics.names)
        states = {state.name: sympy.Integer(0) if state in empty else state for state in self.states}

        def visit(node: Node, args: list[Expr]) -> Expr:
            if renamed and node in renamed:
                return renamed[node]
            if node.op == "number":
                return exact(node.value)
            if node.op == "symbol":
                return states[node.name] if node.name in states else self._parameter(node.name)
            if node.op in _ARITHMETIC:
                return _ARITHMETIC[node.op](*args)
            if node.op == "div":
                return args[0] if args[0] == 0 else args[0] / args[1]
            if node.op == "pow" and args[1].is_Integer and abs(args[1]) <= _HIGHEST_POWER:
                return args[0] ** args[1]
            if node.op == "if":
                return self._chosen(args)
            return _function(node.op, args) if node in moving else self._derived(node, args)

        return fold(roots, visit)

    def _parameter(self, name: str) -> Expr:
        value = self.dynamics.values[name]
        written = self.dynamics.structure.written.get(name)
        is_a_formula = written is not None and written.args and evaluate([written], {})[0] == value
        return self._symbol(name, self.convert([written])[0] if written and is_a_formula else exact(value))

    def _symbol(self, name: str, value: Expr) -> Expr:
        if not self.general or not value.is_nonnegative:
            self.is_unrestricted = False
            return value
        found = sympy.Symbol(name, positive=True)
        self.values[found] = value
        return found

    def _derived(self, node: Node, args: list[Expr]) -> Expr:
        """A function of parameters alone is a parameter too, named by its own formula."""
        value = exact(float(evaluate([node], self.dynamics.values)[0]))
        if not any(arg.free_symbols for arg in args):
            return value
        formula = text(_function(node.op, args))
        self.is_unrestricted &= node.op in ("exp", "sqrt") and bool(args[0].is_positive or node.op == "exp")
        if not formula:
            return value
        return self._symbol(f"({formula})" if node.op == "pow" else formula, value)

    def _chosen(self, args: list[Expr]) -> Expr:
        test, first, second = args
        if test.has(*self.states, Step) or test.has(sympy.nan):
            holds = test if isinstance(test, Step) else Step(Str("ne"), test, 0)
            return holds * first + (1 - holds) * second
        self.is_unrestricted &= not test.free_symbols
        return first if self.number(test) else second

    def number(self, expression: Expr) -> float:
        """The value at the model's parameters, or NaN if it is not a real number."""
        try:
            return float(sympy.sympify(expression, strict=True).xreplace(self.values))
        except (TypeError, ZeroDivisionError, OverflowError):
            return float("nan")

    @cached_property
    def weights(self) -> list[list[Expr]]:
        return [[simple(weight) for weight in law] for law in self.dynamics.laws]

    @cached_property
    def start(self) -> list[Expr]:
        return self.convert(self.dynamics.start_formulas)

    @cached_property
    def totals(self) -> list[Expr]:
        return [sympy.expand(dot(law, self.start)) for law in self.weights]

    @cached_property
    def exact_laws(self) -> list[bool]:
        """Which conserved totals hold exactly: not just to rounding, nor by the chance that two parameters agree."""
        changes = (dot(law, self.rates) for law in self.weights)
        return [sympy.expand(change) == 0 or sympy.cancel(change) == 0 for change in changes]


class Step(sympy.Function):  # type: ignore[misc]
    """A comparison, of which nothing is known but that it is 0 or 1."""

    is_nonnegative = True

    @classmethod
    def eval(cls, test: Expr, left: Expr, right: Expr) -> Expr | None:
        difference = left - right
        if difference.is_Rational:
            return sympy.Integer(int((COMPARISONS | EQUALITIES)[test.name](int(sympy.sign(difference)), 0)))
        return None

    def _eval_derivative(self, _symbol: Expr) -> Expr:
        """Away from the jump."""
        return sympy.Integer(0)


def exact(value: float) -> Expr:
    """The decimal that the user typed, not its nearest binary fraction. Python's 1/3 is a third."""
    if not abs(value) < float("inf"):
        return sympy.nan
    typed = Fraction(repr(float(value)))
    near = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    return sympy.Rational(*(near if float(near) == value else typed).as_integer_ratio())


def simple(value: float) -> Expr:
    near = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    is_near = abs(near - value) <= _FRACTION_TOLERANCE * abs(value)
    return sympy.Rational(*near.as_integer_ratio()) if is_near else exact(value)


def dot(weights: Sequence[Expr], items: Sequence[Expr]) -> Expr:
    return sympy.Add(*(weight * item for weight, item in zip(weights, items, strict=True)))


def _function(op: str, args: list[Expr]) -> Expr:
    if any(arg.has(sympy.zoo, sympy.nan) for arg in args):
        return sympy.nan
    if op == "pow" and not (args[1].is_number and abs(args[1]) > _HIGHEST_POWER):
        return args[0] ** args[1]
    if op in _FUNCTIONS or op in _SMOOTH:
        return (_FUNCTIONS.get(op) or getattr(sympy, op))(*args)
    if op in COMPARISONS or op in EQUALITIES:
        return Step(Str(op), *args)
    # Nothing is known about an undefined function, so nothing false can be proved with it.
    return sympy.Function(f"_{op}")(*args)


class _Printer(StrPrinter):  # type: ignore[misc]
    def _print_Rational(self, value: Expr) -> str:
        decimal = repr(float(value))
        if value.q > _LARGEST_PRINTED_DENOMINATOR and len(decimal) < _LONG_DECIMAL and exact(float(value)) == value:
            return decimal
        return super()._print_Rational(value)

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
        Step,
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
    if size > _MOST_OPERATIONS_FACTORED or len(expression.free_symbols) > _MOST_SYMBOLS_FACTORED:
        return expression
    return min(sympy.factor(expression), sympy.factor_terms(expression), expression, key=sympy.count_ops)
