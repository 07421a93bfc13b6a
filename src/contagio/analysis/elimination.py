"""All non-negative solutions of polynomial equations, by splitting cases and eliminating one unknown at a time.

This is Wu's method, cut short wherever signs rule a case out. Generators that are not unknowns are positive parameters
in general position.
"""

import math
import random
from collections.abc import Iterator, Sequence
from typing import Any

from sympy import QQ
from sympy.polys.rings import PolyRing

# Parameters are sampled from many integers, so that a chance relation among them is unlikely.
_SAMPLE_VALUES = range(100, 10_000)


Poly = Any
# Each unknown, by its index, with the one equation left that holds it. Later equations do not hold earlier unknowns.
Chain = tuple[tuple[int, Poly], ...]


class Eliminator:
    def __init__(self, ring: PolyRing, unknowns: int) -> None:
        """The unknowns are the ring's first generators."""
        self._ring = ring
        self._unknowns = range(unknowns)
        self._sample = random.Random(0).sample(_SAMPLE_VALUES, ring.ngens - unknowns)
        self._factors: dict[Poly, list[Poly]] = {}

    def solve(self, equations: Sequence[Poly], nonzero: Sequence[Poly]) -> Iterator[Chain]:
        """Chains whose solutions, where their leading coefficients are not zero, include every one of the system."""
        return self._cases(list(equations), frozenset(f for poly in nonzero for f in self.factors(poly)), (), None)

    def factors(self, poly: Poly) -> list[Poly]:
        """The distinct factors that hold an unknown."""
        if poly not in self._factors:
            common = poly.tail_degrees()
            rest = poly.quo_term((common, QQ.one))
            found = [self._ring.gens[index] for index in self._unknowns if common[index]]
            found += self._split(rest) if self._held(rest) else []
            self._factors[poly] = [factor.monic() for factor in found if self._held(factor)]
        return self._factors[poly]

    def _split(self, poly: Poly) -> list[Poly]:
        """Factoring in many generators is slow, so it is skipped where sample parameters show that there is no
        factor."""
        sample = self._sampled(poly)
        if sample and [power for _factor, power in _factor_list(sample)] == [1]:
            return [poly]
        return [factor for factor, _power in _factor_list(poly)]

    def _sampled(self, poly: Poly) -> Poly:
        count = len(self._unknowns)
        terms: dict[tuple[int, ...], Any] = {}
        for powers, coefficient in poly.items():
            own = (*powers[:count], *[0] * (len(powers) - count))
            terms[own] = terms.get(own, 0) + coefficient * math.prod(
                v**p for v, p in zip(self._sample, powers[count:], strict=True)
            )
        return self._ring(terms)

    def _held(self, poly: Poly) -> list[int]:
        degrees = poly.degrees()
        return [index for index in self._unknowns if degrees[index] > 0]

    def _may_vanish(self, poly: Poly, nonzero: frozenset[Poly]) -> list[Poly]:
        def positive_term(powers: tuple[int, ...]) -> bool:
            return all(self._ring.gens[index] in nonzero for index in self._unknowns if powers[index])

        return [f for f in self.factors(poly) if f not in nonzero and not (_one_sign(f) and any(map(positive_term, f)))]

    def _cases(
        self, equations: list[Poly], nonzero: frozenset[Poly], chain: Chain, focus: int | None
    ) -> Iterator[Chain]:
        options = sorted((self._may_vanish(poly, nonzero) for poly in dict.fromkeys(equations) if poly), key=len)
        if not options:
            yield chain
            return
        if not options[0]:
            return
        single = list(dict.fromkeys(choices[0] for choices in options if len(choices) == 1))
        split = [choices for choices in options if len(choices) > 1 and not set(choices) & set(single)]
        rest = [*single, *(_product(choices) for choices in split)]
        if summed := next((poly for poly in single if len(poly) > 1 and _one_sign(poly)), None):
            # Non-negative terms add up to zero only if each is zero.
            terms = [self._ring({powers: QQ.one}) for powers in summed]
            yield from self._cases([*terms, *(poly for poly in rest if poly != summed)], nonzero, chain, focus)
            return
        pivots = [
            (self._cost(poly, index, nonzero, focus), index, poly) for poly in single for index in self._held(poly)
        ]
        best = min(pivots, key=lambda pivot: pivot[0], default=None)
        if split and (best is None or best[0][1:3] != (1, False)):
            others = [poly for poly in rest if poly != _product(split[0])]
            for position, factor in enumerate(split[0]):
                yield from self._cases([factor, *others], nonzero | set(split[0][:position]), chain, focus)
        elif best:
            yield from self._eliminate(best[1], best[2], [poly for poly in rest if poly != best[2]], nonzero, chain)

    def _cost(self, poly: Poly, index: int, nonzero: frozenset[Poly], focus: int | None) -> tuple[Any, ...]:
        degree = poly.degree(index)
        lead = poly.coeff_wrt(index, degree)
        risky = degree > 1 or bool(self._may_vanish(lead, nonzero))
        return focus is not None and index != focus, degree, risky, len(self._held(lead)), len(poly), -index

    def _eliminate(
        self, index: int, pivot: Poly, others: list[Poly], nonzero: frozenset[Poly], chain: Chain
    ) -> Iterator[Chain]:
        degree = pivot.degree(index)
        lead = pivot.coeff_wrt(index, degree)
        if self._may_vanish(lead, nonzero):
            yield from self._cases(
                [lead, pivot - lead * self._ring.gens[index] ** degree, *others], nonzero, chain, None
            )
        reduced = [poly.prem(pivot, index) if poly.degree(index) >= degree else poly for poly in others]
        nonzero |= set(self.factors(lead))
        remainders = [poly.prem(pivot, index) for poly in nonzero if poly.degree(index) >= degree]
        if not all(remainders):
            return
        if any(poly.degree(index) > 0 for poly in reduced):
            yield from self._cases([pivot, *reduced], nonzero, chain, index)
            return
        kept = {poly for poly in nonzero if poly.degree(index) <= 0}
        kept |= {factor for poly in remainders if poly.degree(index) <= 0 for factor in self.factors(poly)}
        yield from self._cases(reduced, frozenset(kept), (*chain, (index, pivot)), None)


def _factor_list(poly: Poly) -> list[tuple[Poly, int]]:
    if max(map(sum, poly)) <= 1:
        return [(poly, 1)]
    small = PolyRing([symbol for symbol, degree in zip(poly.ring.symbols, poly.degrees(), strict=True) if degree], QQ)
    return [(factor.set_ring(poly.ring), power) for factor, power in poly.set_ring(small).factor_list()[1]]


def _one_sign(poly: Poly) -> bool:
    return len({coefficient > 0 for coefficient in poly.values()}) == 1


def _product(factors: Sequence[Poly]) -> Poly:
    product = factors[0]
    for factor in factors[1:]:
        product = product * factor
    return product
