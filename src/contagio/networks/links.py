"""Links as they were read, from any source."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import InputError, Notice
from contagio.base.messages import _
from contagio.networks.labels import BLANK, Codes, Labels
from contagio.networks.network import Dated
from contagio.tables.words import squashed

WEIGHT_WORDS = {
    "weight",
    "weights",
    "peso",
    "value",
    "valor",
    "strength",
    "freq",
    "frequency",
    "frecuencia",
    "acts",
    "actos",
    "count",
    "w",
}
_MARKS = {"x": 1.0, "true": 1.0, "verdadero": 1.0, "yes": 1.0, "si": 1.0, "false": 0.0, "falso": 0.0, "no": 0.0}
# What programs write in an empty cell. One of these can also be a person's initials.
MISSING_IDS = frozenset({"NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "#N/A", ".", "?"})


@dataclass
class Links:
    """`states` are any that a graph's own nodes carry, by id. `doubtful` means that the first link could be a
    header."""

    ids: Labels
    first: Codes
    second: Codes
    dated: Dated | None = None
    states: dict[str, Any] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    paths: tuple[Path, ...] = ()
    doubtful: bool = False


def weighted(links: Links, weights: Floats) -> Links:
    """The rule has no weights, so they are named and dropped. A weight of zero says that there is no link."""
    given = weights[np.isfinite(weights)]
    if (given < 0).any():
        raise InputError(_("Some links have a negative weight, which no partnership has. Remove them, or the weights."))
    if zeros := int((given == 0).sum()):
        message = _("Links with a weight of zero, which were taken as no link: {count:count}.", count=zeros)
        links.notices.append(Notice("zero_weights", message))
        # Both people stay in the network.
        links.second = np.where(weights == 0, BLANK, links.second).astype(np.int32)
    if len(np.unique(given[given > 0])) > 1:
        message = _("The links have weights, which are not used: every link counts the same.")
        links.notices.append(Notice("weights_ignored", message))
    return links


def linked(ids: Labels, triples: Sequence[tuple[int, int, float]]) -> Links:
    """From two codes and a weight for each link."""
    first, second, weights = np.array(triples, dtype=float).reshape(-1, 3).T
    return weighted(Links(ids, first.astype(np.int32), second.astype(np.int32)), weights)


def weight_in(cell: str) -> float:
    """A number, or a mark such as "yes". Anything else is NaN."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return _MARKS.get(squashed(cell), np.nan)
