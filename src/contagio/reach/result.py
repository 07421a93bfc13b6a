"""The result of `bounds`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.values import Columns, columns_of
from contagio.model.model import Model
from contagio.reach.gaps import gaps
from contagio.report.document import Document
from contagio.report.result import Result

ENDS = ("outer_low", "inner_low", "inner_high", "outer_high")


@dataclass(frozen=True)
class Witness:
    """A history for each varying parameter, as [time, value] steps, and a value for each unknown."""

    histories: Mapping[str, list[list[float]]]
    values: Mapping[str, float]


@dataclass(frozen=True)
class Band:
    """By time. The inner ends are attained and the outer ones proved; an outer end that could not be proved is
    infinite."""

    outer_low: Floats
    inner_low: Floats
    inner_high: Floats
    outer_high: Floats


@dataclass(frozen=True)
class Solution:
    witness: Witness
    outputs: Mapping[str, Floats]


@dataclass(frozen=True)
class Observation:
    """`verdict` is "inside" the attained range, "outside" the proved one, or "undecided" between them."""

    column: str
    time: float
    observed: float
    outer_low: float
    outer_high: float
    verdict: str


@dataclass(frozen=True)
class Projection:
    """The reachable set at the end: the corners of a polygon proved to hold it, and points that are attained."""

    names: tuple[str, str]
    outer: list[list[float]] | None
    attained: list[list[float]]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Bounds(Result):
    """The attributes, apart from `model`, are the keys of the JSON result.

    `gap` is the largest outer width over inner width, minus 1. `total` is of the infected compartments, or else of all.
    """

    model: Model
    time: Floats
    varying: Mapping[str, tuple[float, float]]
    unknown: Mapping[str, tuple[float, float]]
    outputs: Mapping[str, Band]
    gap: float
    tolerance: float
    witnesses: Mapping[str, Mapping[str, list[Witness | None]]]
    total: Band
    minkowski_total: Mapping[str, Floats]
    prevalence: Band | None
    random_solutions: tuple[Solution, ...]
    given_solution: Solution | None
    projection: Projection | None
    observations: tuple[Observation, ...]
    _observed: Mapping[str, Band]

    def _gap_of(self, names: Iterable[str]) -> float:
        bands = [self.outputs[name] for name in names]
        inner = np.transpose([(band.inner_low, band.inner_high) for band in bands], (2, 0, 1))
        outer = np.transpose([(band.outer_low, band.outer_high) for band in bands], (2, 0, 1))
        return float(gaps(inner, outer).max())

    def _describe(self) -> Document:
        from contagio.reach.report import describe

        return describe(self)

    def _tables(self) -> dict[str, Columns]:
        bands = {
            **self.outputs,
            "total of the compartments": self.total,
            **({"prevalence of the total": self.prevalence} if self.prevalence else {}),
        }
        steps = [
            {"output": name, "side": side, "time": float(time), "parameter": parameter, "from": start, "level": value}
            for name, sides in self.witnesses.items()
            for side, witnesses in sides.items()
            for time, witness in zip(self.time, witnesses, strict=True)
            for parameter, history in (
                {**witness.histories, **{k: [[0.0, v]] for k, v in witness.values.items()}}.items() if witness else ()
            )
            for start, value in history
        ]
        summed = " + ".join(self.model.infected or self.model._structure.initial)
        tables = {
            "bounds": {
                "output": [name for name in bands for _time in self.time],
                "time": self.time.tolist() * len(bands),
                **{end: [value for band in bands.values() for value in getattr(band, end).tolist()] for end in ENDS},
                "sum_of": ["" if name in self.outputs else summed for name in bands for _time in self.time],
            }
        }
        return tables | {
            name: columns_of(rows) for name, rows in (("witnesses", steps), ("observations", self.observations)) if rows
        }  # type: ignore[arg-type]
