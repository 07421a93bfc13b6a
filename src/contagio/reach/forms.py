"""From expressions to linear forms and terms, in exact fractions."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

from contagio.model.expressions import (
    ONE,
    ZERO,
    Node,
    apply,
    depending_on,
    names,
    number,
    substitute,
    symbol,
    total,
    walk,
)
from contagio.reach.intervals import Interval, around

# Weights by variable: a state's name, CONSTANT, or a term's index.
Variable = str | int
Form = dict[Variable, Fraction]
Frozen = tuple[tuple[Variable, Fraction], ...]
CONSTANT = ""
# A sum of products of uncertain factors, with exact weights.
Polynomial = dict[tuple[Node, ...], Fraction]
# Beyond these a coefficient is left whole, since its products or the digits of its fraction would pile up.
_MOST_PRODUCTS = 64
_EXACT_POWERS = range(-8, 9)


@dataclass(frozen=True)
class Term:
    """`function` of the symbols a and b, or else `coefficient` times a."""

    a: Frozen
    b: Frozen = ()
    function: Node | None = None
    coefficient: Node | None = None


def combined(*parts: tuple[Fraction | int, Mapping[Any, Fraction]]) -> Form:
    found: Form = {}
    for factor, form in parts:
        for variable, weight in form.items():
            found[variable] = found.get(variable, 0) + factor * weight
    return {variable: weight for variable, weight in found.items() if weight}


def frozen(form: Form) -> Frozen:
    return tuple(sorted(form.items(), key=lambda item: str(item[0])))


class Linearizer:
    """`states` gives the form that stands for each moving name. Those among `held` are unknown constants.

    `known` parameters have exact values, and any other name makes a coefficient that the caller must bound.
    `sizes` are typical values of the states, which guide how a long product is paired up.
    """

    def __init__(
        self,
        roots: Sequence[Node],
        states: Mapping[str, Form],
        held: Collection[str],
        known: Mapping[str, float],
        sizes: Mapping[str, float],
    ) -> None:
        self.terms: dict[Term, int] = {}
        self.fractions: dict[str, Interval] = {}
        self._states = states
        self._known = known
        self._sizes = sizes
        self._moving = depending_on(roots, set(states) - set(held))
        self._held = depending_on(roots, held)
        self._order = {node: index for index, node in enumerate(walk(roots))}
        self._forms: dict[Node, Form] = {}
        self._linear: dict[Node, bool] = {}
        self._polynomials: dict[Node, Polynomial] = {}
        for node in self._order:
            if node not in self._moving:
                self._polynomials[node] = self._polynomial(node)
            self._linear[node] = self._is_linear(node)
        for node in self._order:
            # In order, so that no long sum has to be unwound by recursion.
            if node.op in ("add", "sub"):
                self.form(node)

    def form(self, node: Node) -> Form:
        if node not in self._forms:
            self._forms[node] = self._form(node)
        return self._forms[node]

    def _form(self, node: Node) -> Form:
        if node not in self._moving:
            return self._scaled(self._polynomials[node], {CONSTANT: Fraction(1)})
        if node.op == "symbol":
            return self._states[node.name]
        if node.op in ("add", "sub"):
            return combined((1, self.form(node.args[0])), (1 if node.op == "add" else -1, self.form(node.args[1])))
        if node.op in ("mul", "div", "neg"):
            coefficient, factors = self._factors(node)
            return self._scaled(coefficient, self._product(factors))
        return self._as_one_term([(node, 1)]) or self._applied(node)

    def _applied(self, node: Node) -> Form:
        args = [self.form(arg) for arg in node.args]
        if node.op != "if":
            return (
                self._term(apply(node.op, *map(symbol, "xy"[: len(args)])), dict(zip("xy", args, strict=False))) or {}
            )
        test = self._term(apply("ne", symbol("x"), ZERO), {"x": args[0]}) or {}
        return combined((1, args[2]), (1, self._times(test, combined((1, args[1]), (-1, args[2])))))

    def _polynomial(self, node: Node) -> Polynomial:
        """A coefficient multiplied out, so that k in (k + mu) X is the same k as in k X."""
        if node.op == "number" or node.name in self._known:
            value = Fraction(self._known.get(node.name, node.value))
            return {(): value} if value else {}
        args = [self._polynomials[arg] for arg in node.args]
        if node.op in ("add", "sub", "neg"):
            sign = 1 if node.op == "add" else -1
            parts = [(1, args[0]), (sign, args[1])] if args[1:] else [(-1, args[0])]
            return combined(*parts)  # type: ignore[arg-type, return-value]
        if node.op == "div" and set(args[1]) == {()}:
            return {product: weight / args[1][()] for product, weight in args[0].items()}
        if node.op == "mul" and len(args[0]) * len(args[1]) <= _MOST_PRODUCTS:
            return _multiplied(args[0], args[1])
        if node.op == "pow" and set(args[0]) == set(args[1]) == {()} and args[1][()] in _EXACT_POWERS:
            return {(): args[0][()] ** int(args[1][()])}
        return {(node,): Fraction(1)}

    def _factors(self, node: Node) -> tuple[Polynomial, list[tuple[Node, int]]]:
        """A product as its coefficient, and its moving factors with the powers 1 or -1."""
        coefficient: Polynomial = {(): Fraction(1)}
        factors, pending = [], [(node, 1)]
        while pending:
            part, power = pending.pop()
            if part not in self._moving:
                own = self._polynomials[part]
                inverse: Polynomial = (
                    {(): 1 / own[()]} if set(own) == {()} else {(apply("div", ONE, part),): Fraction(1)}
                )
                coefficient = _multiplied(coefficient, own if power > 0 else inverse)
            elif part.op in ("mul", "div"):
                pending += [(part.args[1], power if part.op == "mul" else -power), (part.args[0], power)]
            elif part.op == "neg":
                coefficient = {product: -weight for product, weight in coefficient.items()}
                pending.append((part.args[0], power))
            else:
                factors.append((part, power))
        return coefficient, factors

    def _scaled(self, coefficient: Polynomial, form: Form) -> Form:
        parts = []
        for product, weight in coefficient.items():
            scaled = form
            for factor in sorted(product, key=lambda factor: (factor in self._held, self._order.get(factor, -1))):
                scaled = self._held_times(factor, scaled) if self._is_held(factor) else self._uncertain(factor, scaled)
            parts.append((weight, scaled))
        return combined(*parts)

    def _is_held(self, factor: Node) -> bool:
        return not self._states.keys().isdisjoint(names(factor))

    def _held_times(self, factor: Node, form: Form) -> Form:
        if factor.op == "div" and factor.args[0] is ONE:
            return self._times(form, self.form(factor.args[1]), -1)
        return self._times(self._states[factor.name] if factor.op == "symbol" else self._applied(factor), form)

    def _uncertain(self, factor: Node, form: Form) -> Form:
        if not form:
            return {}
        lead = frozen(form)[-1][1]
        return {self._index(Term(frozen(combined((1 / lead, form))), coefficient=factor)): lead}

    def _index(self, term: Term) -> int:
        return self.terms.setdefault(term, len(self.terms))

    def _times(self, left: Form, right: Form, power: int = 1) -> Form:
        return self._term(apply("mul" if power > 0 else "div", symbol("x"), symbol("y")), {"x": left, "y": right}) or {}

    def _product(self, factors: list[tuple[Node, int]]) -> Form:
        if len(factors) == 1 and factors[0][1] == 1:
            return self.form(factors[0][0])
        if (whole := self._as_one_term(factors)) is not None:
            return whole
        above = sorted((self.form(node) for node, power in factors if power > 0), key=lambda form: str(frozen(form)))
        for below in (self.form(node) for node, power in factors if power < 0):
            # S/N hardly moves while few are infected, so it is bounded far better than I/N and S apart.
            above.sort(key=lambda form: -sum(self._sizes.get(str(name), 0) + 1e-300 for name in form if name in below))  # type: ignore[arg-type]
            above[:1] = [self._times(above[0] if above else {CONSTANT: Fraction(1)}, below, -1)]
        return reduce(self._times, above)

    def _is_linear(self, node: Node) -> bool:
        if node not in self._moving or node.op == "symbol":
            return True
        moving = [arg in self._moving for arg in node.args]
        simple = (
            node.op in ("add", "sub", "neg")
            or (node.op == "mul" and not all(moving))
            or (node.op == "div" and not moving[1])
        )
        return simple and all(self._linear[arg] for arg in node.args)

    def _as_one_term(self, factors: Sequence[tuple[Node, int]]) -> Form | None:
        """The product as one function, if all that it holds is made of two linear forms."""
        leaves: dict[Frozen, Node] = {}
        rebuilt: dict[Node, Node] = {}
        pending = [node for node, _power in factors]
        inside = set()
        while pending:
            if (node := pending.pop()) not in inside:
                inside.add(node)
                pending += () if self._linear[node] else node.args
        forms = {node: frozen(self.form(node)) for node in inside if self._linear[node]}
        for form in sorted(set(forms.values()), key=str):
            leaves[form] = symbol(f"leaf {len(leaves)}")
        for node in sorted(inside, key=self._order.__getitem__):
            rebuilt[node] = (
                leaves[forms[node]] if node in forms else apply(node.op, *(rebuilt[arg] for arg in node.args))
            )
        ordered = sorted(factors, key=lambda factor: (str(forms.get(factor[0], "~")), self._order[factor[0]]))
        top, bottom = (
            reduce(Node.__mul__, (rebuilt[node] for node, power in ordered if power == side), ONE) for side in (1, -1)
        )
        return self._term(top / bottom, {leaf.name: dict(form) for form, leaf in leaves.items()})

    def _term(self, function: Node, leaves: Mapping[str, Form]) -> Form | None:
        """The function of these forms as a term in two of them, or None if two are not enough."""
        if function.op in ("mul", "div") and all(arg.op == "symbol" for arg in function.args):
            left, right = (leaves[arg.name] for arg in function.args)
            if set(right) == {CONSTANT}:
                return combined((right[CONSTANT] ** (1 if function.op == "mul" else -1), left))
            if not left or (function.op == "mul" and (set(left) == {CONSTANT} or not right)):
                return combined((left.get(CONSTANT, 0), right))
        basis: list[Form] = []
        parts = {name: {v: w for v, w in form.items() if v != CONSTANT} for name, form in leaves.items()}
        for part in sorted(parts.values(), key=lambda part: (len(part), str(frozen(part)))):
            if _coordinates(part, basis) is None:
                basis.append(combined((1 / frozen(part)[-1][1], part)))
            if len(basis) > 2:
                return None
        written = {
            name: total(
                self._exactly(weight) * factor
                for weight, factor in zip(
                    [leaves[name].get(CONSTANT, Fraction(0)), *(_coordinates(part, basis) or ())],
                    (ONE, symbol("a"), symbol("b")),
                    strict=False,
                )
            )
            for name, part in parts.items()
        }
        a, b = (*map(frozen, basis), (), ())[:2]
        return {self._index(Term(a, b, substitute([function], written)[0])): Fraction(1)}

    def _exactly(self, value: Fraction) -> Node:
        if float(value) == value:
            return number(float(value))
        self.fractions[str(value)] = around(value)
        return symbol(str(value))


def _multiplied(left: Polynomial, right: Polynomial) -> Polynomial:
    found: Polynomial = {}
    for a, first in left.items():
        for b, second in right.items():
            found[a + b] = found.get(a + b, Fraction(0)) + first * second
    return found


def _coordinates(form: Form, basis: Sequence[Form]) -> list[Fraction] | None:
    """The weights that make this form from the basis, if any do."""
    found = dependencies([*basis, form])
    return [-weight for weight in found[0][:-1]] if found else None


def dependencies(forms: Iterable[Form]) -> list[list[Fraction]]:
    """For each form that the earlier ones can make, the weights, its own being 1, that sum them all to zero."""
    forms = list(forms)
    pivots: list[tuple[Variable, Form, Form]] = []
    found = []
    for index, form in enumerate(forms):
        recipe: Form = {index: Fraction(1)}
        for variable, pivot, made in pivots:
            if variable in form:
                factor = -form[variable] / pivot[variable]
                form, recipe = combined((1, form), (factor, pivot)), combined((1, recipe), (factor, made))
        if form:
            pivots.append((next(iter(form)), form, recipe))
        else:
            found.append([recipe.get(other, Fraction(0)) for other in range(len(forms))])
    return found
