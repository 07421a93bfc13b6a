"""Totals over strata. A total that the file states is taken, and any other is added up."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.intake.facts import EVERYONE, Facts
from contagio.intake.sheet import combined, one_of_each


class Totals(NamedTuple):
    """`example` is the position of one of the facts behind each total."""

    example: Integers
    value: Floats


def totals(facts: Facts, within: Sequence[Integers], strata: Mapping[str, Integers] | None = None) -> Totals:
    """The total over the strata, for each combination of the keys `within`. No two facts may count the same cell."""
    strata = facts.strata if strata is None else strata
    outer = combined(*within)
    example = np.arange(len(facts))
    value = facts.value
    stated = np.ones(len(facts), dtype=bool)
    left = sorted(strata, key=lambda name: len(facts.dimensions[name].labels))
    while left:
        whole = strata[left.pop()][example] == EVERYONE
        cell = combined(outer[example], *(strata[name][example] for name in left))
        value, stated = _merged(cell, value, stated, whole)
        example = example[one_of_each(cell)]
    return Totals(example, value)


def _merged(cell: Integers, value: Floats, stated: Flags, whole: Flags) -> tuple[Floats, Flags]:
    size = int(cell.max(initial=-1)) + 1
    added = np.bincount(cell[~whole], value[~whole], size).astype(float)
    added[np.bincount(cell[~whole], minlength=size) == 0] = np.nan
    total = np.full(size, np.nan)
    is_stated = np.zeros(size, dtype=bool)
    total[cell[whole]], is_stated[cell[whole]] = value[whole], stated[whole]
    is_stated &= np.isfinite(total)
    # Two sums over different divisions can differ only if one leaves people out, so the larger is right.
    return np.where(is_stated, total, np.fmax(total, added)), is_stated


def needed(facts: Facts) -> Flags:
    """The facts that are not made needless by a stated total for their period."""
    whole = is_for_everyone(facts)
    return whole | ~np.isin(facts.period, np.unique(facts.period[whole & np.isfinite(facts.value)]))


def is_for_everyone(facts: Facts) -> Flags:
    whole = np.ones(len(facts), dtype=bool)
    for codes in facts.strata.values():
        whole &= codes == EVERYONE
    return whole
