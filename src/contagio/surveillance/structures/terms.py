"""The uncertain terms of a model: each has a centre, a part that is fitted, and a part that the data may not move."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.inference.problem import Penalty
from contagio.inference.uncertain import Uncertain
from contagio.inference.unknowns import Block, Unknowns

HELD = "held"


@dataclass(frozen=True)
class Term:
    """One value, or one for each year. The `block`'s unknowns add to the `centre` through the `basis`.

    A `held` spread is carried into every interval, but no count narrows it. In a group, a term that is `shared` starts
    from the pooled fit, and has its `own_block` there in place of `block`.
    """

    centre: Floats
    block: Block | None = None
    basis: Floats | None = None
    held: float = 0.0
    shared: bool = True
    own_block: Block | None = None
    loadings: Floats | None = field(default=None, repr=False)


def normal(spreads: float | Floats, centres: float | Floats = 0.0) -> Block:
    spreads = np.atleast_1d(spreads)
    centres = centres + 0 * spreads
    return Block(centres, -np.inf, np.inf, (Penalty(np.diag(1 / spreads), centres / spreads, 1.0),))


def fitted(centre: float, spread: float, in_a_group: float = 0.0) -> Term:
    return Term(np.array([centre]), normal(spread), np.eye(1), own_block=normal(in_a_group) if in_a_group else None)


def held(centre: float, spread: float) -> Term:
    return Term(np.array([centre]), held=spread)


@dataclass(frozen=True)
class Pooled:
    """The terms of the fit to all groups together, from which each group departs as far as its own counts show."""

    years: Integers
    terms: Mapping[str, Uncertain]
    mean_age: float | None


class Terms:
    """The held sources of error come first among the unknowns, and are the same in all groups."""

    def __init__(self, terms: Mapping[str, Term], years: Integers, pooled: Pooled | None) -> None:
        self.terms = _of_a_group(terms, years, pooled) if pooled else _alone(terms)
        self.sources = max(
            (term.loadings.shape[1] for term in self.terms.values() if term.loadings is not None), default=0
        )
        blocks = {name: term.block for name, term in self.terms.items() if term.block is not None}
        self.unknowns = Unknowns({HELD: Block(np.zeros(self.sources), -np.inf, np.inf)} | blocks)

    def values(self, unknowns: Mapping[str, Any]) -> dict[str, Any]:
        """Each term as (1 or years, lanes)."""
        found = {}
        for name, term in self.terms.items():
            value = term.centre[:, None] + 0 * unknowns[HELD].sum(axis=0)
            if term.block is not None:
                value = value + term.basis @ unknowns[name]
            found[name] = value if term.loadings is None else value + term.loadings @ unknowns[HELD]
        return found


def _alone(terms: Mapping[str, Term]) -> dict[str, Term]:
    spreads = np.diag([term.held for term in terms.values() if term.held])
    rows = iter(spreads)
    return {name: replace(term, loadings=next(rows)[None, :]) if term.held else term for name, term in terms.items()}


def _of_a_group(terms: Mapping[str, Term], years: Integers, pooled: Pooled) -> dict[str, Term]:
    found = {}
    for name, term in terms.items():
        if not term.shared or name not in pooled.terms:
            # With nothing to start from, what would be held is left to the group's counts.
            found[name] = replace(term, block=normal(term.held), basis=np.eye(1)) if term.held else term
            continue
        parent = pooled.terms[name]
        if len(parent.value) > 1:
            parent = parent[np.clip(years - pooled.years[0], 0, len(pooled.years) - 1)]
        found[name] = replace(term, centre=parent.value, loadings=parent.loadings, block=term.own_block)
    return found
