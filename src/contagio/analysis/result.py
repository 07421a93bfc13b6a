"""The result of `analyze`. Formulas are text in the model's own language and names."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from contagio.base.messages import Text
from contagio.base.values import Columns
from contagio.model.model import Model
from contagio.report.document import Document
from contagio.report.result import Result

Matrix = list[list[float]]


@dataclass(frozen=True)
class Equilibrium:
    """With `line`, the state is one of many. Eigenvalues leave out the zeros that conserved totals bring."""

    state: Mapping[str, float | None]
    stability: str
    eigenvalues: tuple[tuple[float, float], ...] | None
    type: str
    line: bool
    disease_free: bool | None
    jacobian: Matrix | None
    formula: Mapping[str, str] | None
    exists_when: tuple[str, ...] | None
    eigenvalue_formulas: tuple[str, ...] | None


@dataclass(frozen=True)
class AbsentEquilibrium:
    formula: Mapping[str, str]
    exists_when: tuple[str, ...]


@dataclass(frozen=True)
class R0:
    """`reason` says why there is no value. F and V are taken at `state`, with a row for each of `infected`.

    With a `period`, the value is the periodic R0, and there is no F or V.
    """

    value: float | None
    formula: str | None = None
    reason: Text | None = None
    basis: str | None = None
    state: Mapping[str, float] | None = None
    state_formula: Mapping[str, str | None] | None = None
    infected: tuple[str, ...] = ()
    new_infections: tuple[str, ...] = ()
    F: Matrix | None = None
    V: Matrix | None = None
    F_formula: list[list[str | None]] | None = None
    V_formula: list[list[str | None]] | None = None
    disease_free_stable: bool | None = None
    period: float | None = None


@dataclass(frozen=True)
class Growth:
    rate: float
    shares: Mapping[str, float]


@dataclass(frozen=True)
class Bound:
    """A sum of compartments and the value that it keeps, or stays at or below. One that `attracts` is reached from
    above."""

    total: str
    value: float
    formula: str | None
    attracts: bool = False


@dataclass(frozen=True)
class NoCycles:
    """`eliminated` gives the compartments that totals fix on any cycle, in terms of the others."""

    proved: bool
    multiplier: str | None = None
    method: str | None = None
    divergence: str | None = None
    for_all_parameters: bool = False
    eliminated: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class GlobalStability:
    """`equilibrium` is an index into the list. `dies_out` can be proved even where the end state cannot.

    Each line of the `certificate` is a left side, a relation and a right side.
    """

    proved: bool
    equilibrium: int | None = None
    method: str | None = None
    lyapunov: str | None = None
    dies_out: bool = False
    certificate: tuple[tuple[str, str, str], ...] = ()


@dataclass(frozen=True)
class Branch:
    values: list[float]
    states: Mapping[str, list[float]]
    stable: list[bool | None]


@dataclass(frozen=True)
class SpecialPoint:
    type: str
    value: float
    state: Mapping[str, float]


@dataclass(frozen=True)
class Bifurcation:
    """A model that grows along a ray has no branches, but its reproduction number at each of `values`."""

    parameter: str
    low: float
    high: float
    branches: tuple[Branch, ...] = ()
    points: tuple[SpecialPoint, ...] = ()
    values: list[float] = field(default_factory=list)
    reproduction_numbers: list[float] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis(Result):
    """The attributes, apart from `model`, are the keys of the JSON result."""

    model: Model
    r0: R0
    equilibria: tuple[Equilibrium, ...] = ()
    equilibria_complete: bool = False
    absent_equilibria: tuple[AbsentEquilibrium, ...] = ()
    jacobian: list[list[str | None]] | None = None
    growth: Growth | None = None
    conserved: tuple[Bound, ...] = ()
    non_negative: bool = False
    region: tuple[Bound, ...] | None = None
    no_cycles: NoCycles = field(default_factory=lambda: NoCycles(False))
    global_stability: GlobalStability = GlobalStability(False)
    elasticities: Mapping[str, float | None] = field(default_factory=dict)
    thresholds: Mapping[str, float | None] = field(default_factory=dict)
    threshold_changes: Mapping[str, float | None] = field(default_factory=dict)
    bifurcation: Bifurcation | None = None
    _is_r0_alone: bool = False
    _at: float = 0.0
    _changes_with_time: bool = False

    def _describe(self) -> Document:
        from contagio.analysis.report.analysis import describe

        return describe(self)

    def _tables(self) -> dict[str, Columns]:
        # A space keeps these headings apart from any compartment's name.
        equilibria: Columns = {name: [row.state[name] for row in self.equilibria] for name in self.model.compartments}
        equilibria |= {
            "local stability": [row.stability for row in self.equilibria],
            "local type": [row.type for row in self.equilibria],
        }
        names = list(self.thresholds)
        levers = {
            "elasticity": self.elasticities,
            "threshold": self.thresholds,
            "relative_change": self.threshold_changes,
        }
        tables = {
            "equilibria": equilibria,
            "thresholds": {"parameter": names}
            | {key: [found[name] for name in names] for key, found in levers.items()},
        }
        if self.bifurcation and (branches := self.bifurcation.branches):
            tables["bifurcation"] = {
                "branch number": [index for index, branch in enumerate(branches, 1) for _value in branch.values],
                self.bifurcation.parameter: [value for branch in branches for value in branch.values],
                **{
                    name: [value for branch in branches for value in branch.states[name]] for name in branches[0].states
                },
                "is stable": [stable for branch in branches for stable in branch.stable],
            }
        return tables
