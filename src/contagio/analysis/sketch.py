"""A model's R0 and equilibria by numbers alone, quickly enough to follow a slider."""

from dataclasses import dataclass

from contagio.analysis.algebra import Algebra
from contagio.analysis.budget import Budget
from contagio.analysis.equilibria import listed_equilibria
from contagio.analysis.r0 import as_periodic, dynamics_of, find_growth, find_periodic_r0, find_r0
from contagio.analysis.reproduction import Reproduction
from contagio.analysis.result import R0, Equilibrium, Growth
from contagio.model.model import Model


@dataclass(frozen=True)
class Sketch:
    model: Model
    r0: R0
    equilibria: tuple[Equilibrium, ...]
    growth: Growth | None
    _changes_with_time: bool = False
    _at: float = 0.0


def sketch(model: Model) -> Sketch:
    dynamics = dynamics_of(model, 0.0)
    no_algebra = Budget(0)
    algebra = Algebra(dynamics, general=False)
    reproduction = Reproduction(dynamics)
    if periodic := as_periodic(reproduction):
        r0, found = find_periodic_r0(reproduction, periodic)[0], None
    else:
        r0, found = find_r0(algebra, reproduction, no_algebra)
    growth = find_growth(reproduction)
    equilibria = listed_equilibria(algebra, algebra, found, growth, no_algebra).rows
    return Sketch(model, r0, equilibria, growth, dynamics.changes_with_time)
