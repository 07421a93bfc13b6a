"""Unknowns in named blocks: single numbers, and smooth curves."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from contagio.base.arrays import Floats
from contagio.inference.problem import Penalty

KNOT_SPACING = 2.0
# The share of a curve's slope that is expected to last from one knot to the next.
PERSISTENCE = 0.9


@dataclass(frozen=True)
class Block:
    """Unknowns that belong together. The penalties' matrices have a column for each."""

    start: Floats
    lower: float
    upper: float
    penalties: tuple[Penalty, ...] = ()


def single(start: float, lower: float, upper: float, spread: float | None = None) -> Block:
    """One unknown, believed to be within about `spread` of its start if that is given."""
    return Block(np.array([start]), lower, upper, () if spread is None else (Penalty(np.eye(1), start, spread),))


class Unknowns:
    def __init__(self, blocks: Mapping[str, Block]) -> None:
        self.blocks = blocks
        sizes = [len(block.start) for block in blocks.values()]
        self.slices = {
            name: slice(end - size, end) for name, size, end in zip(blocks, sizes, np.cumsum(sizes), strict=True)
        }
        self.start = np.concatenate([block.start for block in blocks.values()])
        self.lower = np.repeat([block.lower for block in blocks.values()], sizes)
        self.upper = np.repeat([block.upper for block in blocks.values()], sizes)

    @property
    def penalties(self) -> tuple[Penalty, ...]:
        whole = np.eye(len(self.start))
        return tuple(
            replace(penalty, matrix=penalty.matrix @ whole[self.slices[name]])
            for name, block in self.blocks.items()
            for penalty in block.penalties
        )

    def split(self, unknowns: Any) -> dict[str, Any]:
        return {name: unknowns[rows] for name, rows in self.slices.items()}

    def joined(self, parts: Mapping[str, Floats]) -> Floats:
        """The start, with these parts in place. A curve that is too short is continued at its last value."""
        unknowns = self.start.copy()
        for name in parts.keys() & self.slices.keys():
            size = len(self.blocks[name].start)
            unknowns[self.slices[name]] = np.pad(parts[name][:size], (0, max(0, size - len(parts[name]))), mode="edge")
        return unknowns


class Curve:
    """A cubic spline on even knots, whose slope drifts by chance and fades where no data hold it."""

    def __init__(self, times: Floats, anchor: float) -> None:
        """Knots are counted from the anchor, so that later times only add coefficients at the end."""
        positions = (times - anchor) / KNOT_SPACING
        knots = np.arange(np.floor(positions[0]) - 1, np.ceil(positions[-1]) + 2)
        distance = np.abs(positions[:, None] - knots)
        self.basis = (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6
        self._times = times
        self._knots = anchor + KNOT_SPACING * knots

    def block(self, start: Floats, eras: Mapping[float, float]) -> Block:
        """`start` is a guess at each time. `eras` maps the end of each era to the typical change of slope from knot to
        knot in it, and the fit learns each era's actual one."""
        slopes = np.diff(np.eye(len(self._knots)), axis=0)
        surprises = np.vstack([np.sqrt(1 - PERSISTENCE**2) * slopes[:1], slopes[1:] - PERSISTENCE * slopes[:-1]])
        era = np.searchsorted(list(eras), self._knots[:-1])
        penalties = [
            Penalty(surprises[era == index], 0.0, typical, learnt=True) for index, typical in enumerate(eras.values())
        ]
        return Block(np.interp(self._knots, self._times, start), -np.inf, np.inf, tuple(penalties))
