"""The hypotheses on which every proof rests: that the rates have values, keep compartments positive, and are Lipschitz.

A ratio is judged term by term. A product of compartments over a sum is bounded if one of the sum's terms divides it.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy

from contagio.analysis.algebra import Algebra, Expr, Step
from contagio.analysis.exact_equilibria import divisions
from contagio.analysis.proofs.field import Field, on_face
from contagio.analysis.signs import Simplex, never_negative, plain_sign
from contagio.analysis.terms import ONE, Terms, powers_of, terms_of, vanishing_faces

Powers = Mapping[Expr, Expr]
_LIPSCHITZ = (
    *(sympy.exp, sympy.sin, sympy.cos, sympy.tanh, sympy.atan, sympy.sinh, sympy.cosh, sympy.asinh),
    *(sympy.Abs, sympy.Min, sympy.Max),
)


def ratios_are_sound(algebra: Algebra, equations: Field) -> bool:
    """Whether the algebra and the solver agree on every ratio.

    A denominator may vanish only where compartments are empty. The solver takes the ratio as 0 there, so the numerator
    must vanish too, and no cancelled factor may leave a value behind, as it does in (I/S)*S.
    """
    for node in divisions(algebra):
        bottom, ratio = algebra.convert([node.args[1], node])
        on_totals = bottom.xreplace(equations.eliminated)
        if not sympy.expand(on_totals).has(*algebra.states) and on_totals != 0:
            continue
        faces = vanishing_faces(bottom, algebra.states)
        if faces is None or bottom == 0:
            return False
        for face in faces:
            left = on_face(terms_of(ratio, algebra.states), dict.fromkeys(face, sympy.Integer(0)))
            if algebra.convert([node.args[0]], face)[0] != 0 or left != 0:
                return False
    return not any(rate.has(sympy.nan, sympy.zoo, sympy.I) for rate in algebra.rates)


@dataclass(frozen=True)
class _Product:
    """Powers of compartments, over sums that are each listed by their terms, times any other functions."""

    powers: Powers
    divisors: Sequence[Sequence[Powers]]
    functions: Sequence[Expr]


def _parsed(product: Expr, states: Collection[Expr]) -> _Product:
    powers = {}
    divisors = []
    functions = []
    for factor in sympy.Mul.make_args(product) if product != 1 else ():
        base, power = factor.as_base_exp()
        is_a_divisor = base.is_Add and power.is_Integer and power < 0 and plain_sign(base)
        monomials = [powers_of(term) for term in terms_of(base, states)] if is_a_divisor else [None]
        if base in states and power.is_Rational:
            powers[base] = power
        elif None not in monomials:
            divisors += [[monomial or {} for monomial in monomials]] * int(-power)
        else:
            functions.append(factor)
    return _Product(powers, divisors, functions)


def _shifted(powers: Powers, by: Powers, sign: int) -> Powers:
    return {state: powers.get(state, 0) + sign * by.get(state, 0) for state in {*powers, *by}}


class Domain:
    """On bounded sets. The `away` compartments, and the sum of each set in `filled`, stay clear of zero."""

    def __init__(self, equations: Field, away: Collection[Expr] = (), filled: Sequence[Simplex] = ()) -> None:
        self._equations = equations
        self._away = set(away)
        self._filled = filled

    def _quotients(self, powers: Powers, divisors: Sequence[Sequence[Powers]]) -> Iterator[Powers]:
        """Each product of compartments that bounds the ratio, up to a constant."""
        if any(power < 0 for state, power in powers.items() if state not in self._away):
            return
        if not divisors:
            yield powers
            return
        present = {state for monomial in divisors[0] for state, power in monomial.items() if len(monomial) == 1}
        if any(present >= simplex.weights.keys() for simplex in self._filled):
            yield from self._quotients(powers, divisors[1:])
        for monomial in divisors[0]:
            yield from self._quotients(_shifted(powers, monomial, -1), divisors[1:])

    def _divides(self, powers: Powers, divisors: Sequence[Sequence[Powers]]) -> bool:
        return next(self._quotients(powers, divisors), None) is not None

    def is_bounded(self, expression: Expr) -> bool:
        parts = (_parsed(product, self._equations.rates) for product in terms_of(expression, self._equations.rates))
        return all(self._divides(p.powers, p.divisors) and all(map(self._is_bounded_call, p.functions)) for p in parts)

    def is_lipschitz(self, expression: Expr) -> bool:
        for product in terms_of(expression, self._equations.rates):
            part = _parsed(product, self._equations.rates)
            if not all(self._divides(*slope) for slope in _slopes(part)):
                return False
            if not all(map(self._is_lipschitz_call, part.functions)):
                return False
        return True

    def _is_bounded_call(self, call: Expr) -> bool:
        if isinstance(call, Step):
            return True
        if call.is_Pow and call.exp.is_positive and never_negative(call.base):
            return self.is_bounded(call.base) and self.is_bounded(call.exp)
        return self._is_tame(call) and all(map(self.is_bounded, call.args))

    def _is_lipschitz_call(self, call: Expr) -> bool:
        is_a_high_power = call.is_Pow and call.exp.is_Rational and call.exp >= 1 and never_negative(call.base)
        return (is_a_high_power or self._is_tame(call)) and all(map(self.is_lipschitz, call.args))

    @staticmethod
    def _is_tame(call: Expr) -> bool:
        """Whether the function is Lipschitz over all that its arguments can be."""
        needs_a_positive = call.is_Pow or isinstance(call, sympy.log)
        return isinstance(call, _LIPSCHITZ) or bool(needs_a_positive and call.args[0].is_positive)

    def grows_at_most_linearly(self, expression: Expr) -> bool:
        for product, size in terms_of(expression, self._equations.rates).items():
            part = _parsed(product, self._equations.rates)
            is_linear = any(sum(powers.values()) <= 1 for powers in self._quotients(part.powers, part.divisors))
            if not never_negative(-size * product) and (part.functions or not is_linear):
                return False
        return True


def _slopes(part: _Product) -> Iterator[tuple[Powers, Sequence[Sequence[Powers]]]]:
    """The ratio itself, and each term of each of its derivatives."""
    yield part.powers, part.divisors
    for state in part.powers:
        yield _shifted(part.powers, {state: 1}, -1), part.divisors
    for divisor in part.divisors:
        for monomial in divisor:
            for state in monomial:
                yield _shifted(_shifted(part.powers, monomial, 1), {state: 1}, -1), [*part.divisors, divisor]


class Regularity:
    """What holds of a field whose ratios are sound."""

    def __init__(self, equations: Field) -> None:
        self._equations = equations.with_constant_totals()
        self._anywhere = Domain(self._equations)

    @cached_property
    def _gains_when_empty(self) -> dict[Expr, Expr | None]:
        return {state: self._gain_when_empty(state, terms) for state, terms in self._equations.terms.items()}

    def _gain_when_empty(self, state: Expr, terms: Terms) -> Expr | None:
        """The Lipschitz part of a rate at zero, if every other term is a gain or a bounded loss per person."""
        steady = {product: size for product, size in terms.items() if self._anywhere.is_lipschitz(product)}
        rough = {product: size for product, size in terms.items() if product not in steady}
        rest = {product: size for product, size in rough.items() if not self._anywhere.is_bounded(product / state)}
        gains = sympy.Add(*(size * product for product, size in rest.items()))
        if not self._anywhere.is_bounded(gains) or not never_negative(gains):
            return None
        return on_face(steady, {state: sympy.Integer(0)})

    @cached_property
    def keeps_positive(self) -> bool:
        """Each rate is at least -L times its compartment, so none empties in finite time, or goes negative."""
        for state, gain in self._gains_when_empty.items():
            face = [
                Simplex({s: w for s, w in simplex.weights.items() if s != state}, simplex.total, solid=False)
                for simplex in self._equations.simplices
            ]
            if gain is None or not never_negative(gain, [simplex for simplex in face if simplex.weights]):
                return False
        return True

    @cached_property
    def fed(self) -> set[Expr]:
        """The compartments that a steady inflow keeps clear of zero."""
        inflows = {state: terms.get(ONE, sympy.Integer(0)) for state, terms in self._equations.terms.items()}
        return {
            state
            for state, gain in self._gains_when_empty.items()
            if gain is not None and inflows[state].is_positive and never_negative(gain - inflows[state])
        }

    def is_lipschitz(self, near: Field) -> bool:
        """Round every limit set, which lies where the totals of `near` have their values."""
        domain = Domain(self._equations, self.fed, near.simplices)
        return all(map(domain.is_lipschitz, self._equations.rates.values()))

    @cached_property
    def never_explodes(self) -> bool:
        return self._anywhere.grows_at_most_linearly(sympy.Add(*self._equations.rates.values()))
