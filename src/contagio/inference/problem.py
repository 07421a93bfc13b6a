"""What is fitted: unknowns, the model's means for them, and what is assumed about them beforehand."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from contagio.base.arrays import Floats
from contagio.engine.solver import Solver
from contagio.inference.observations import Observations

_COMPLEX_STEP = 1e-30


@dataclass(frozen=True)
class Penalty:
    """The belief that each row of `matrix @ unknowns - target` is near 0, give or take `spread`.

    A `learnt` spread is only a typical one, and the fit finds the actual one from the data.
    """

    matrix: Floats
    target: Floats | float
    spread: float
    learnt: bool = False


@dataclass(frozen=True)
class Problem:
    """`values` turns unknowns into the solver's values, and `means` turns the solver's results into expected cells.

    Both work on a last axis of lanes and use only smooth arithmetic, so that complex lanes carry exact derivatives.

    The first `held` unknowns are standard normal errors that stay at 0 in a fit and add to its uncertainty. Values
    named in `observing` are for `means` alone.
    """

    solver: Solver
    values: Callable[[Any], Mapping[str, Any]]
    means: Callable[[Any, Mapping[str, Any]], Any]
    observations: Observations
    lower: Floats
    upper: Floats
    penalties: tuple[Penalty, ...] = ()
    held: int = 0
    observing: frozenset[str] = frozenset()
    _latest: list[tuple[bytes | None, Any]] = field(default_factory=lambda: [(None, None)], init=False)

    def linearise(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """The expected cells, and their derivatives by the unknowns, which are left 0 for the held ones."""
        # Each round of a fit starts where the last one ended.
        key = unknowns.tobytes()
        latest = self._latest[0]
        if latest[0] != key:
            means, slopes = self.derivatives(unknowns, slice(self.held, None))
            latest = self._latest[0] = key, (means, np.pad(slopes, ((0, 0), (self.held, 0))))
        return latest[1]

    def derivatives(self, unknowns: Floats, chosen: slice) -> tuple[Floats, Floats]:
        if not len(unknowns):
            means = self.means(self.solver.run()[..., None], {})
            return means[:, 0], means[:, :0]
        values = self.values(unknowns[:, None] + 1j * _COMPLEX_STEP * np.eye(len(unknowns))[:, chosen])
        rates = self._for_solver(values)
        seeds = {name: lanes.imag / _COMPLEX_STEP for name, lanes in rates.items() if np.iscomplexobj(lanes)}
        solved, tangents = self.solver.run_with_tangents(
            {name: lanes.real[..., 0] for name, lanes in rates.items()}, seeds
        )
        with np.errstate(all="ignore"):
            means = self.means(solved[..., None] + 1j * _COMPLEX_STEP * tangents, values)
        return means.real[:, 0], means.imag / _COMPLEX_STEP

    def solve(self, values: Mapping[str, Floats], lanes: int) -> Floats:
        """The solver's results as (times, rows, lanes), with NaN in a lane that failed."""
        return self.solver.run_many(self._for_solver(values), lanes).values.transpose(1, 2, 0)

    def _for_solver(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: lanes for name, lanes in values.items() if name not in self.observing}
