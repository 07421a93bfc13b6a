"""The flows behind a model written as equations: a term that one equation loses and another gains moves people."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from contagio.model.expressions import TIME, Node, names, total
from contagio.model.flows import Flow
from contagio.model.operations import evaluate
from contagio.model.structure import Structure
from contagio.model.terms import Expansion, Product

_ROUNDING = 1e-12
# A source, a target and a rate. An empty name is the outside.
_Route = tuple[str, str, Node]


@dataclass
class _Term:
    """`size` times `constants` times some product of compartments; `taken` holds the gains that a loss pays for."""

    compartment: str
    constants: Product
    size: float
    rate: Node
    left: float = 1.0
    taken: list[Node] = field(default_factory=list)


def flows_of(structure: Structure, whole: bool = False) -> tuple[Flow, ...]:
    """The model's own flows, or else inferred ones that give the same equations.

    With `whole`, the pieces of one process stay together, as in b*(N - I)*I, though its rate could then be negative.
    """
    if structure.flows:
        return structure.flows
    expansion = Expansion(list(structure.derivatives.values()), structure.initial, keep_room=whole)
    values = {TIME.name: 0.0, **structure.constants, **{name: s.values[0] for name, s in structure.schedules.items()}}
    losses: dict[Product, list[_Term]] = defaultdict(list)
    gains: dict[Product, list[_Term]] = defaultdict(list)
    for compartment, terms in zip(structure.initial, expansion.sums, strict=True):
        for product, coefficient in terms.items():
            constants, moving = expansion.split(product)
            sign = -1 if evaluate([expansion.node(constants)], values)[0] < 0 else 1
            term = _Term(compartment, constants, abs(coefficient), expansion.node(product, sign * abs(coefficient)))
            (gains if sign * coefficient > 0 else losses)[moving].append(term)
    pieces = {moving: list(_routes(losses[moving], gains[moving], expansion, values)) for moving in {**losses, **gains}}
    if whole:
        for moving in (moving for moving in pieces if sum(abs(power) for _factor, power in moving) > 1):
            pieces[moving] = list(_netted(pieces[moving], expansion.node(moving), values))
        _join_pieces(pieces, values)
    routes = [route for own in pieces.values() for route in own]
    return tuple(
        Flow(f"flow_{index}", {source: 1.0} if source else {}, {target: 1.0} if target else {}, rate)
        for index, (source, target, rate) in enumerate(routes, 1)
    )


def _netted(routes: list[_Route], product: Node, values: Mapping[str, float]) -> Iterator[_Route]:
    """Opposite flows in one product of compartments as one, as in (b - mu)*S*I or b*S*I - e*b*S*I."""
    point = {**dict.fromkeys(names(product), 1e-3), **values}
    rates: dict[tuple[str, str], list[Node]] = defaultdict(list)
    for source, target, rate in routes:
        rates[source, target].append(rate)
    for (source, target), own in rates.items():
        forward, backward = total(own), total(rates.get((target, source), ()))
        excess = float(evaluate([(forward - backward) / product], point)[0])
        is_larger = excess > 0 or (excess == 0 and source > target)
        # A gain from outside and a smaller loss are one process only if they have a parameter in common.
        is_a_gain = not (source if is_larger else target)
        is_related = not (values.keys() & set(names(forward))).isdisjoint(names(backward))
        if (target, source) not in rates or not np.isfinite(excess) or (is_a_gain and not is_related):
            yield from ((source, target, rate) for rate in own)
        elif is_larger:
            yield source, target, forward - backward


def _join_pieces(pieces: dict[Product, list[_Route]], values: Mapping[str, float]) -> None:
    """Put b*I and -b*V*I back together: a loss is part of a gain whose compartments it has, and a parameter too."""
    for moving, routes in pieces.items():
        for loss in [route for route in routes if not route[1]]:
            parameters = values.keys() & set(names(loss[2]))
            wholes = (
                (others, index)
                for product, others in pieces.items()
                if product and product < moving
                for index, (source, target, rate) in enumerate(others)
                if (source, target) == ("", loss[0]) and not parameters.isdisjoint(names(rate))
            )
            for others, index in islice(wholes, 1):
                others[index] = ("", loss[0], others[index][2] - loss[2])
                routes.remove(loss)


def _routes(
    losses: list[_Term], gains: list[_Term], expansion: Expansion, values: Mapping[str, float]
) -> Iterator[_Route]:
    unpaid = list(gains)
    # Equal terms pair off first. After them a gain may be a share of a loss, as p*sigma*E is of sigma*E.
    for equal in (True, False):
        for gain in list(unpaid):
            for loss in losses:
                if loss.compartment != gain.compartment and (
                    loss.constants == gain.constants if equal else loss.constants < gain.constants
                ):
                    share = (
                        abs(evaluate([expansion.node(gain.constants - loss.constants)], values)[0])
                        * gain.size
                        / loss.size
                    )
                    if share <= loss.left + _ROUNDING:
                        loss.left -= share
                        loss.taken.append(gain.rate)
                        unpaid.remove(gain)
                        yield loss.compartment, gain.compartment, gain.rate
                        break
    yield from (("", gain.compartment, gain.rate) for gain in unpaid)
    for loss in losses:
        if loss.left > _ROUNDING or not _cancels(loss):
            yield loss.compartment, "", loss.rate - total(loss.taken)


def _cancels(loss: _Term) -> bool:
    """Whether the gains use up the loss for any values, not only for the present ones."""
    random = np.random.default_rng(0)
    anything: dict[str, np.ndarray] = defaultdict(lambda: random.uniform(0.1, 0.9, 5))
    lost, gained = evaluate([loss.rate, total(loss.taken)], anything)
    return bool(np.allclose(lost, gained, rtol=1e-10, atol=0, equal_nan=True))
