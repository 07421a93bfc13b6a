"""Flows, written as "from -> to : rate"."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from contagio.base.errors import InputError, suggestion
from contagio.base.messages import _
from contagio.model.expressions import Node
from contagio.model.parser import Locator, normal_name, parse

_ARROW = re.compile(r"->|→")
_MEMBER = re.compile(r"(?:([0-9]+(?:\.[0-9]+)?)\s*\*?\s*)?(.*)", re.DOTALL)
MOVES_NOBODY = _("This flow moves nobody. Name different compartments on its two sides.")


@dataclass(frozen=True)
class Flow:
    """Each unit of `rate` takes `sources` and gives `targets`, which map compartments to amounts."""

    name: str
    sources: Mapping[str, float]
    targets: Mapping[str, float]
    rate: Node

    @cached_property
    def changes(self) -> dict[str, float]:
        net = {
            name: self.targets.get(name, 0.0) - self.sources.get(name, 0.0) for name in (*self.sources, *self.targets)
        }
        return {name: change for name, change in net.items() if change}


def split_flow(text: str, locate: Locator) -> list[tuple[str, int]]:
    """The source, the target and the rate, each with the column at which it begins."""
    route, colon, rate = text.partition(":")
    sides = _ARROW.split(route)
    if not colon or len(sides) != 2:
        raise InputError(
            _('Write a flow as "from -> to : rate", for example "I -> R : gamma * I". An empty side is the outside.'),
            locate(None),
        )
    return [(sides[0], 0), (sides[1], len(route) - len(sides[1])), (rate, len(route) + 1)]


def parse_flow(name: str, text: str, compartments: Collection[str], known: Collection[str], locate: Locator) -> Flow:
    source, target, (rate, rate_column) = split_flow(text, locate)

    def members(side: str, offset: int) -> dict[str, float]:
        amounts: dict[str, float] = {}
        for part in side.split("+") if side.strip() else ():
            match = _MEMBER.fullmatch(part.strip())
            assert match
            member = normal_name(match[2])
            if member not in compartments:
                raise InputError(
                    _(
                        "{name:q} is not a compartment in [initial]. {hint}",
                        name=member,
                        hint=suggestion(member, compartments),
                    ),
                    locate(offset + side.find(match[2])),
                )
            amounts[member] = amounts.get(member, 0.0) + float(match[1] or 1)
        return amounts

    sources, targets = members(*source), members(*target)
    if sources == targets:
        raise InputError(MOVES_NOBODY, locate(None))
    node = parse(rate, known, lambda column: locate(None if column is None else column + rate_column))
    return Flow(name, sources, targets, node)
