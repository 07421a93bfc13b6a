"""Expressions multiplied out into terms, as far as that shows a model's flows."""

from collections.abc import Collection, Mapping, Sequence

from contagio.model.expressions import ONE, Node, depending_on, fold, number, walk

# A product of factors with whole powers, and a sum of such products with their coefficients.
Product = frozenset[tuple[Node, int]]
Sum = dict[Product, float]
# Multiplying out can grow exponentially, so a product with more terms than this is left whole.
_MOST_TERMS = 2_000
# In a large model, each susceptible compartment times each infected one would be the square of its size.
_MOST_TERMS_IN_ALL = 50_000
# Other powers are rare in rates, and stay whole as factors of their own.
_EXPANDED_POWERS = (-2, -1, 1, 2, 3, 4)
_CONSTANT: Product = frozenset()


class Expansion:
    """With `keep_room`, a factor that says how much room is left, such as N - I or 1 - N/K, is not multiplied out."""

    def __init__(self, roots: Sequence[Node], states: Collection[str], keep_room: bool = False) -> None:
        self._keep_room = keep_room
        self._most_terms = min(_MOST_TERMS, _MOST_TERMS_IN_ALL // max(len(roots), 1))
        self._moving = depending_on(roots, states)
        self._order = {node: index for index, node in enumerate(walk(roots))}
        self._bracketed: dict[frozenset[tuple[Product, float]], Node] = {}
        self.sums: list[Sum] = fold(roots, self._expand)

    def split(self, product: Product) -> tuple[Product, Product]:
        """The factors that do not depend on the compartments, and those that do."""
        moving = frozenset(factor for factor in product if factor[0] in self._moving)
        return product - moving, moving

    def node(self, product: Product, coefficient: float = 1.0) -> Node:
        top = number(coefficient)
        bottom = ONE
        for factor, power in sorted(product, key=lambda pair: (pair[0] in self._moving, self._order[pair[0]])):
            top, bottom = (top * factor**power, bottom) if power > 0 else (top, bottom * factor**-power)
        return top / bottom

    def _expand(self, node: Node, args: list[Sum]) -> Sum:
        if node.op == "number":
            return {_CONSTANT: node.value} if node.value else {}
        if node.op in ("add", "sub", "neg"):
            total = dict(args[0]) if len(args) == 2 else {}
            for product, coefficient in args[-1].items():
                total[product] = total.get(product, 0.0) + (coefficient if node.op == "add" else -coefficient)
            return {product: coefficient for product, coefficient in total.items() if coefficient}
        if node.op == "mul" and self._can_multiply(node, args):
            return _times(self._as_factor(node.args[0], args[0]), self._as_factor(node.args[1], args[1]))
        if node.op == "div" and args[1]:
            return _times(self._as_factor(node.args[0], args[0]), _power(self._whole(node.args[1], args[1]), -1))
        if node.op == "pow" and args[0] and node.args[1].op == "number" and node.args[1].value in _EXPANDED_POWERS:
            return _power(self._whole(node.args[0], args[0]), int(node.args[1].value))
        return {frozenset([(node, 1)]): 1.0}

    def _can_multiply(self, node: Node, args: list[Sum]) -> bool:
        """A constant times a long sum adds no terms, and births of mu*N must be seen to balance the deaths."""
        only_scales = any(
            len(terms) == 1 and arg not in self._moving for arg, terms in zip(node.args, args, strict=True)
        )
        return only_scales or len(args[0]) * len(args[1]) <= self._most_terms

    def _whole(self, node: Node, terms: Sum) -> Sum:
        """A sum as one factor, the same for S + I as for I + S."""
        if len(terms) == 1:
            return terms
        return {frozenset([(self._bracketed.setdefault(frozenset(terms.items()), node), 1)]): 1.0}

    def _as_factor(self, node: Node, terms: Sum) -> Sum:
        """A share such as 1 - p or 1 - exp(-a I) stays whole: its parts are not flows of their own."""
        taken = [product for product, coefficient in terms.items() if coefficient < 0]
        plain = any(factor.op == "symbol" and factor in self._moving for product in taken for factor, _power in product)
        is_a_share = terms.get(_CONSTANT, 0) > 0 and taken and not plain
        return self._whole(node, terms) if is_a_share or (self._keep_room and self._is_room(terms)) else terms

    def _is_room(self, terms: Sum) -> bool:
        fixed = [coefficient for product, coefficient in terms.items() if not self.split(product)[1]]
        moving = [coefficient for product, coefficient in terms.items() if self.split(product)[1]]
        return bool(fixed and moving and min(fixed) > 0 > min(moving))


def _times(left: Sum, right: Sum) -> Sum:
    total: Sum = {}
    for a, first in left.items():
        for b, second in right.items():
            powers = dict(a)
            for factor, power in b:
                powers[factor] = powers.get(factor, 0) + power
            product = frozenset(pair for pair in powers.items() if pair[1])
            total[product] = total.get(product, 0.0) + first * second
    return {product: coefficient for product, coefficient in total.items() if coefficient}


def _power(term: Mapping[Product, float], power: int) -> Sum:
    ((product, coefficient),) = term.items()
    return {frozenset((factor, own * power) for factor, own in product): coefficient**power}
