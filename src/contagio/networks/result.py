"""The results of the network functions. Only their tables, and a plan, hold people's ids."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.base.values import Columns, columns_of
from contagio.networks.labels import Codes
from contagio.networks.network import STATES, Network
from contagio.report.document import Document
from contagio.report.result import Result


@dataclass(frozen=True)
class Prediction:
    """`case` and `new_infections` are for a complete graph."""

    graph: str
    all_suppressed: bool
    steps: int | None
    case: str | None = None
    new_infections: int | None = None


@dataclass(frozen=True)
class Spread:
    """`counts` has a row [susceptible, infectious, suppressed] for each step from 0. `outcome` is "extinct", "stable"
    or "all_suppressed"."""

    steps: int
    new_infections: int
    outcome: str
    counts: Integers
    _infected_at: Codes
    _suppressed_at: Codes


@dataclass(frozen=True)
class AlphaRange:
    above: str
    up_to: str
    new_infections: int
    outcome: str


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NetworkResult(Result):
    _network: Network

    def _fields(self) -> dict[str, Any]:
        return {"people": self._network.people, "links": self._network.links} | super()._fields()

    def _people(self, spread: Spread) -> Columns:
        steps = {"infected_at": spread._infected_at, "suppressed_at": spread._suppressed_at}
        return {
            "id": list(self._network._ids),
            "partners": np.diff(self._network._adjacency.starts).tolist(),
            "state_at_start": self._network._states.tolist(),
            **{name: [step if step >= 0 else None for step in cells.tolist()] for name, cells in steps.items()},
        }

    def _made_links(self) -> dict[str, Columns]:
        """Nobody else has a generated graph's links."""
        return (
            {"links": dict(zip(("source", "target"), self._network._pairs.tolist(), strict=True))}
            if self._network._generated
            else {}
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NetworkRun(NetworkResult):
    """With a what-if, the counts are those under it, and `baseline` is the run without it."""

    alpha: str
    acts_as: str | None
    steps: int
    new_infections: int
    outcome: str
    counts: Integers
    baseline: Spread | None
    infections_averted: int | None
    prediction: Prediction | None
    _spread: Spread

    def _describe(self) -> Document:
        from contagio.networks.report.reports import describe_run

        return describe_run(self)

    def _tables(self) -> dict[str, Columns]:
        counts = {"step": list(range(len(self.counts))), **dict(zip(STATES, self.counts.T.tolist(), strict=True))}
        return {"counts": counts, "people": self._people(self._spread), **self._made_links()}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NetworkSweep(NetworkResult):
    """`critical_values` is None where there are too many to list."""

    ranges: tuple[AlphaRange, ...]
    monotone: bool
    critical_values: tuple[str, ...] | None

    def _describe(self) -> Document:
        from contagio.networks.report.reports import describe_sweep

        return describe_sweep(self)

    def _tables(self) -> dict[str, Columns]:
        table = columns_of(self.ranges)
        # Excel would turn 1/4 into a date.
        for end in ("above", "up_to"):
            tops, bottoms = zip(*((*text.split("/"), "1")[:2] for text in table.pop(end)), strict=True)
            table |= {f"{end}_numerator": list(map(int, tops)), f"{end}_denominator": list(map(int, bottoms))}
            table[end] = [int(top) / int(bottom) for top, bottom in zip(tops, bottoms, strict=True)]
        return {"ranges": table, **self._made_links()}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NetworkPlan(NetworkResult):
    """`comparison` gives the new infections under other ways of spending the budget."""

    alpha: str
    budget: int
    target: str
    treated: tuple[str, ...]
    cut: tuple[tuple[str, str], ...]
    new_infections: int
    exact: bool
    comparison: Mapping[str, float]
    _spread: Spread
    _baseline: Spread
    _spreaders: Mapping[str, Any]

    def _describe(self) -> Document:
        from contagio.networks.report.reports import describe_plan

        return describe_plan(self)

    def _tables(self) -> dict[str, Columns]:
        plan = (
            {"source": [pair[0] for pair in self.cut], "target": [pair[1] for pair in self.cut]}
            if self.target == "links"
            else {"id": list(self.treated)}
        )
        spreaders = {name: cells.tolist() for name, cells in self._spreaders.items()}
        ranking = {"id": [self._network._ids[person] for person in spreaders.pop("person")], **spreaders}
        return {"plan": plan, "superspreaders": ranking, "people": self._people(self._spread), **self._made_links()}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NetworkChance(NetworkResult):
    """`mean`, `low` and `high` map each state to its counts over `time`; the last two hold 95% of runs between them."""

    runs: int
    time: Floats
    mean: Mapping[str, Floats]
    low: Mapping[str, Floats]
    high: Mapping[str, Floats]
    new_infections: Mapping[str, float]
    threshold_rule: Mapping[str, Any] | None
    _final_sizes: Integers

    def _describe(self) -> Document:
        from contagio.networks.report.reports import describe_chance

        return describe_chance(self)

    def _tables(self) -> dict[str, Columns]:
        bands = {
            f"{state}_{part}": getattr(self, part)[state].tolist()
            for state in STATES
            for part in ("mean", "low", "high")
        }
        return {
            "counts": {"time": self.time.tolist(), **bands},
            "runs": {"new_infections": self._final_sizes.tolist()},
            **self._made_links(),
        }
