"""A detection model laid over the calendar, ready for the fitter. Classic and staged are both of this kind."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.engine.solver import Solver
from contagio.inference.problem import Problem
from contagio.inference.unknowns import Unknowns
from contagio.intake.series import CD4_BANDS
from contagio.model.expressions import ONE, ZERO, Node, names, substitute, total
from contagio.model.flows import Flow
from contagio.model.model import model_from
from contagio.model.operations import evaluate
from contagio.model.parser import parse
from contagio.model.source import Source
from contagio.model.structure import Structure
from contagio.surveillance.structures.cells import Cells
from contagio.surveillance.structures.chains import ABROAD
from contagio.surveillance.structures.evidence import Evidence
from contagio.surveillance.structures.options import TRACING_TERMS
from contagio.surveillance.structures.terms import Pooled, Terms

# Counts are known to a few per cent at best, so six digits are plenty.
_TOLERANCE = 1e-6
# A run of years with no traced case is no chance if this many were to be expected in it (a chance of 1 in 3,000).
_MISSED_TRACINGS = 8
# The years next to such a run, whose mean says how many to expect.
_NEIGHBOURING_YEARS = 3
# Only to start a fit from: the diagnosed at the start, and the undiagnosed, as so many years of diagnoses.
_YEARS_OF_DIAGNOSED = 5
_YEARS_OF_UNDIAGNOSED = 4
# Values that bear on what is reported, not on what happens.
_OBSERVING = frozenset({"reporting", "delay", "lapsed", "aids_by_cd4"})


class Roles(NamedTuple):
    """What a model calls its undiagnosed (a compartment or their sum), AIDS, and the diagnosed in each CD4 band."""

    undiagnosed: str
    aids: str
    by_cd4: tuple[str, ...] = ()


@dataclass(frozen=True)
class Detection:
    """Time 0 is the start of `years[0]`, which may lie before the series, as `years[-1]` may lie after it.

    The infection flow is `lambda` times the infectious, and a flow of tracing is one whose rate has `k2`.
    `rates` gives the solver's values from named unknowns. `tolerance` is the solver's.
    """

    name: str
    roles: Roles
    evidence: Evidence
    entries: Mapping[str, Any]
    structure: Structure
    years: Integers
    terms: Terms
    rates: Callable[[Mapping[str, Any]], dict[str, Any]]
    pooled: Pooled | None = None
    tolerance: float = _TOLERANCE

    @property
    def unknowns(self) -> Unknowns:
        return self.terms.unknowns

    def values(self, unknowns: Any) -> dict[str, Any]:
        with np.errstate(over="ignore", invalid="ignore"):
            return self.rates(self.unknowns.split(unknowns))

    @cached_property
    def _hidden(self) -> frozenset[str]:
        return frozenset(names(self.structure.expression(self.roles.undiagnosed)))

    @cached_property
    def undiagnosed(self) -> Flags:
        return np.array([name in self._hidden for name in self.structure.initial])

    @cached_property
    def observed(self) -> slice:
        first = int(self.evidence.years[0] - self.years[0])
        return slice(first, first + len(self.evidence.years))

    @cached_property
    def infection(self) -> Flow:
        return next(flow for flow in self.structure.flows if flow.name == "infection")

    def route(self, flow: Flow) -> str | None:
        """How a flow diagnoses people, if it does."""
        if self._hidden.isdisjoint(flow.sources) or self._hidden.issuperset(flow.targets):
            return None
        if self.roles.aids in flow.targets:
            return "late"
        return "tracing" if "k2" in names(flow.rate) else "screening"

    @cached_property
    def yearly(self) -> dict[str, Node]:
        """The rates whose yearly totals are wanted."""

        def flows(test: Callable[[Flow], Any]) -> Node:
            return total(flow.rate for flow in self.structure.flows if test(flow))

        rates = {
            "infections": self.infection.rate,
            "infectious": substitute([self.infection.rate], {"lambda": ONE, "incidence": ZERO})[0],
            "hiv_diagnoses": flows(self.route),
            "traced": flows(lambda flow: self.route(flow) == "tracing"),
            "late_diagnoses": flows(lambda flow: self.route(flow) == "late"),
            "aids_diagnoses": flows(lambda flow: self.roles.aids in flow.targets),
            "deaths": flows(lambda flow: not flow.targets and self._hidden.isdisjoint(flow.sources)),
        }
        for band, compartment in zip(CD4_BANDS, self.roles.by_cd4, strict=False):
            rates[band] = flows(lambda flow, known=compartment: self.route(flow) and known in flow.targets)  # type: ignore[misc]
        if self.evidence.fitted.has("infected_abroad"):
            rates["infected_abroad"] = flows(lambda flow: self.route(flow) and flow.name.endswith(ABROAD))
        return rates

    @cached_property
    def cells(self) -> Cells:
        return Cells(self.evidence)

    @cached_property
    def problem(self) -> Problem:
        times = np.arange(len(self.years) + 1.0)
        solver = Solver(self.structure, times, list(self.yearly.values()), self.tolerance)

        def means(solved: Any, values: Any) -> Any:
            return self.cells.means({name: rows[self.observed] for name, rows in self.expected(solved, values).items()})

        unknowns = self.unknowns
        return Problem(
            solver,
            self.values,
            means,
            self.cells.observations,
            unknowns.lower,
            unknowns.upper,
            unknowns.penalties,
            held=self.terms.sources,
            observing=_OBSERVING,
        )

    def expected(self, solved: Any, values: Mapping[str, Any]) -> dict[str, Any]:
        """The yearly totals as surveillance defines them, with the factors on their reports."""
        found = self.totals(solved)
        late = found["late_diagnoses"]
        by_cd4 = values.get("aids_by_cd4", 0.0) * found.get("cd4_below_200", 0.0)
        found["aids_diagnoses"] = found["aids_diagnoses"] + by_cd4 + values.get("lapsed", 0.0) * (late + by_cd4)
        if CD4_BANDS[0] in found:
            found["late_cd4_200"] = late + found["cd4_below_200"]
            found["late_cd4_350"] = found["late_cd4_200"] + found["cd4_200_349"]
        return found | {name: values[name] + 0 * late for name in ("reporting", "delay")}

    def totals(self, solved: Any) -> dict[str, Any]:
        """Each yearly total as (years, lanes)."""
        return {name: solved[1:, row] for row, name in enumerate(self.yearly, len(self.undiagnosed))}

    def states(self, solved: Floats) -> Floats:
        """The compartments at time 0 and at the end of each year."""
        return solved[:, : len(self.undiagnosed)]


def adapted(entries: Mapping[str, Any], evidence: Evidence, years: Integers, by_year: tuple[str, ...]) -> Structure:
    """The model with the user's values and tracing term, and with a step for each year in the parameters named."""
    steps = {"steps": [[time, 0.0] for time in range(len(years))]}
    given = {name: value for name, value in evidence.options.values.items() if name in entries["parameters"]}
    changed = {
        "parameters": entries["parameters"] | given | dict.fromkeys(by_year, steps),
        "definitions": entries["definitions"] | {"f": TRACING_TERMS[evidence.options.tracing_term]},
    }
    return model_from({**entries} | changed, Source())._structure


def tracing_years(evidence: Evidence, years: Integers) -> Floats:
    """1 in the years of the tracing programme and 0 outside them, as a column.

    A run of zeros at either end of the counts lies outside it, unless chance could explain the run.
    """
    counts = evidence.fitted["traced"]
    known = np.isfinite(evidence.fitted["traced"])
    counts, when = counts[known], evidence.years[known]
    active = np.ones(len(years), dtype=bool)
    for side in (1, -1) if evidence.traces else ():
        zeros = int(np.argmax(counts[::side] > 0))
        if zeros * counts[::side][zeros : zeros + _NEIGHBOURING_YEARS].mean() >= _MISSED_TRACINGS:
            active &= side * years >= side * when[::side][zeros]
    return 1.0 * active[:, None]


def likely_tracing_rate(evidence: Evidence) -> float:
    """A k2 that would give about the traced counts, to start a fit from."""
    diagnoses = evidence.typical_diagnoses
    at_start = evidence.diagnosed_at_start
    diagnosed = np.cumsum(diagnoses) + (_YEARS_OF_DIAGNOSED * diagnoses[0] if at_start is None else at_start)
    term = parse(TRACING_TERMS[evidence.options.tracing_term], ("X", "Y"))
    sizes = evaluate([term], {"X": _YEARS_OF_UNDIAGNOSED * diagnoses, "Y": diagnosed})[0]
    return float(np.nansum(evidence.fitted["traced"]) / sizes[np.isfinite(evidence.fitted["traced"])].sum())
