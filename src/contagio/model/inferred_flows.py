"""The flows behind a model written as equations: a term that one equation loses and another gains moves people."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from contagio.model.expressions import TIME, Node, total
from contagio.model.flows import Flow
from contagio.model.operations import evaluate
from contagio.model.structure import Structure
from contagio.model.terms import Expansion, Product

_ROUNDING = 1e-12


@dataclass
class _Term:
    """`size` times `constants` times some product of compartments; `taken` holds the gains that a loss pays for."""

    compartment: str
    constants: Product
    size: float
    rate: Node
    left: float = 1.0
    taken: list[Node] = field(default_factory=list)


def flows_of(structure: Structure) -> tuple[Flow, ...]:
    """The model's own flows, or else inferred ones that give the same equations."""
    if structure.flows:
        return structure.flows
    expansion = Expansion(list(structure.derivatives.values()), structure.initial)
    values = {TIME.name: 0.0, **structure.constants, **{name: s.values[0] for name, s in structure.schedules.items()}}
    losses: dict[Product, list[_Term]] = defaultdict(list)
    gains: dict[Product, list[_Term]] = defaultdict(list)
    for compartment, terms in zip(structure.initial, expansion.sums, strict=True):
        for product, coefficient in terms.items():
            constants, moving = expansion.split(product)
            sign = -1 if evaluate([expansion.node(constants)], values)[0] < 0 else 1
            term = _Term(compartment, constants, abs(coefficient), expansion.node(product, sign * abs(coefficient)))
            (gains if sign * coefficient > 0 else losses)[moving].append(term)
    routes = [
        route for moving in {**losses, **gains} for route in _routes(losses[moving], gains[moving], expansion, values)
    ]
    return tuple(
        Flow(f"flow_{index}", {source: 1.0} if source else {}, {target: 1.0} if target else {}, rate)
        for index, (source, target, rate) in enumerate(routes, 1)
    )


def _routes(
    losses: list[_Term], gains: list[_Term], expansion: Expansion, values: Mapping[str, float]
) -> Iterator[tuple[str, str, Node]]:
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
