"""The value of an indexed name at each level: one for all, nested lists, a table by level, or a labelled file."""

from collections.abc import Mapping, Sequence
from typing import Any

from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.model.strata.levels import Strata, in_order, stratum_of


def by_level(value: Any, indices: Sequence[str], strata: Strata) -> list[Any]:
    """A value for each binding of the indices, with the last index changing fastest."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if not indices:
        if isinstance(value, list | tuple):
            raise InputError(_("The lists are nested deeper than the name has indices."))
        return [value]
    stratum = stratum_of(indices[0])
    others = indices[1:]
    count = strata.size(stratum)
    if isinstance(value, Mapping) and not _is_a_schedule(value):
        value = _in_order(value, stratum, strata)
        return [own for part in value for own in by_level(part, others, strata)]
    if not isinstance(value, list | tuple):
        return by_level(value, others, strata) * count
    # A flat list for several indices could run along any of them.
    if len(value) != count or (
        others and not all(hasattr(row, "__len__") and not isinstance(row, str) for row in value)
    ):
        raise InputError(
            _(
                "The values have the wrong shape. Nest the lists in the order of the indices, which have these numbers "
                "of levels: {sizes}.",
                sizes=[f"{index}: {strata.size(index)}" for index in indices],
            )
        )
    return [own for part in value for own in by_level(part, others, strata)]


def _is_a_schedule(value: Mapping[str, Any]) -> bool:
    return len(value) == 1 and not value.keys().isdisjoint(("steps", "linear"))


def _in_order(table: Mapping[str, Any], stratum: str, strata: Strata) -> list[Any]:
    found = {pick.offset: value for key, value in table.items() if not (pick := strata.pick(str(key), stratum)).index}
    return in_order(strata.levels[stratum], found)
