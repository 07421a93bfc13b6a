"""The results of `estimate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from contagio.base.messages import Text
from contagio.base.values import Columns, Estimate, columns_of
from contagio.reach.result import Bounds
from contagio.report.document import Document
from contagio.report.result import Result
from contagio.surveillance.structures.options import Options

TARGET_SHARE = 0.95

# What an estimate's bounds show, with the formula of each. A compartment that is all but empty may have a wider gap.
BOUNDED = {"undiagnosed": "X", "infection_rate": "infection"}


@dataclass(frozen=True)
class YearEstimate:
    """Stocks are at the year's end. Whatever cannot be known is None."""

    year: int
    infections: Estimate | None
    undiagnosed: Estimate | None
    living_with_hiv: Estimate | None
    prevalence: Estimate | None
    diagnosed_share: Estimate | None
    years_to_diagnosis: Estimate | None
    reproduction_number: Estimate | None


@dataclass(frozen=True)
class ForecastYear:
    year: int
    hiv_diagnoses: Estimate
    undiagnosed: Estimate | None
    living_with_hiv: Estimate | None
    prevalence: Estimate | None
    diagnosed_share: Estimate | None


Row = TypeVar("Row", YearEstimate, ForecastYear)


def without_the_diagnosed(row: Row) -> Row:
    return replace(row, living_with_hiv=None, prevalence=None, diagnosed_share=None)


@dataclass(frozen=True)
class BacktestYear:
    """A year's diagnoses as forecast without the last years' data, and as they were reported."""

    year: int
    hiv_diagnoses: Estimate
    observed: float
    inside: bool | None


@dataclass(frozen=True)
class FittedCount:
    """A reported count beside the range that the model expects for it."""

    column: str
    year: int
    observed: float | None
    expected: Estimate | None
    fitted: bool
    _is_hidden: bool = False


@dataclass(frozen=True)
class Growth:
    """The mean change in infections from one year to the next, as a fraction, from `since` to the last year."""

    since: int
    yearly_change: Estimate


@dataclass(frozen=True)
class Cascade:
    """Each is a share of the step before it, at the end of the year."""

    year: int
    diagnosed: Estimate | None
    treated: Estimate | None
    suppressed: Estimate | None
    # The people counted, and the steps that a report withholds because they are so few.
    _treated: float | None = None
    _suppressed: float | None = None
    _withheld: tuple[str, ...] = ()


@dataclass(frozen=True)
class OtherModel:
    """`aic_difference` is above 0 where the other model fits worse."""

    model: str
    undiagnosed: Estimate
    aic_difference: float


@dataclass(frozen=True)
class Variant:
    model: str
    progression: float
    undiagnosed: float


@dataclass(frozen=True)
class StructuralRange:
    low: float
    high: float
    variants: tuple[Variant, ...]


@dataclass(frozen=True)
class TracingTerm:
    term: str
    aic_difference: float
    undiagnosed: float


@dataclass(frozen=True)
class Tracing:
    """Totals run from the year `since`; rates and times are those of the last year."""

    since: int
    infections_averted: Estimate | None
    late_diagnoses_averted: Estimate | None
    years_to_diagnosis: Mapping[str, Estimate | None]
    reproduction_number_without: Estimate | None
    k2_for_control: Estimate | None
    cost_per_diagnosis: Mapping[str, float]
    cost_per_infection_averted: Estimate | None
    terms: tuple[TracingTerm, ...]


@dataclass(frozen=True)
class Background:
    """What the report says about the data and the method. `advice` says how to narrow the interval.

    `masked` is for one group picked from a file, whose small counts are hidden as they would be among the others.
    `held` names the parameters that no count may move, and `is_mixed` says that two fits make up the estimate.
    """

    name: str
    meanings: Sequence[tuple[str, str | None]]
    read_as: Sequence[Text]
    options: Options
    advice: Text = ""
    assumed: Mapping[str, float] = field(default_factory=dict)
    totals_only: bool = False
    # For a total that is unknown only because these groups are.
    undetermined_groups: Sequence[str] = ()
    masked: bool = False
    held: Sequence[str] = ()
    is_mixed: bool = False


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EpidemicEstimate(Result):
    """The hidden epidemic behind one series of diagnoses. The attributes are the keys of the JSON result."""

    model: str
    years: tuple[YearEstimate, ...]
    forecast: tuple[ForecastYear, ...]
    growth: Growth | None
    structural_range: StructuralRange | None
    cascade: Cascade | None = None
    parameters: Mapping[str, Estimate | None] = field(default_factory=dict)
    other_model: OtherModel | None = None
    tracing: Tracing | None = None
    backtest: tuple[BacktestYear, ...] = ()
    fit: tuple[FittedCount, ...] = ()
    bounds: Bounds | None = None
    _background: Background

    def _describe(self) -> Document:
        from contagio.surveillance.report.estimate import describe

        return describe(self)

    def _tables(self) -> dict[str, Columns]:
        parameters = [{"parameter": name, "value": value} for name, value in self.parameters.items()]
        tables = {
            "years": self.years,
            "forecast": self.forecast,
            "parameters": parameters,
            "fit": self.fit,
            "backtest": self.backtest,
            "structural_range": self.structural_range.variants if self.structural_range else (),
        }
        return {name: columns_of(rows) for name, rows in tables.items() if rows} | (
            self.bounds._tables() if self.bounds else {}
        )  # type: ignore[arg-type]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GroupedEstimate(Result):
    """An estimate for each group. `total` is their sum, without the groups in `failed`, which holds the reasons."""

    groups: Mapping[str, EpidemicEstimate]
    total: EpidemicEstimate | None
    failed: Mapping[str, Text]
    _background: Background

    def _describe(self) -> Document:
        from contagio.surveillance.report.groups import describe

        return describe(self)

    def _tables(self) -> dict[str, Columns]:
        tables: dict[str, Columns] = {}
        for group, result in self.groups.items():
            for name, columns in result._tables().items():
                rows = len(next(iter(columns.values())))
                table = tables.setdefault(name, {"group": []})
                before = len(table["group"])
                table["group"] += [group] * rows
                for heading in list({**table, **columns})[1:]:
                    table.setdefault(heading, [None] * before).extend(columns.get(heading, [None] * rows))
        totals = self.total._tables() if self.total else {}
        return tables | {f"total_{name}": columns for name, columns in totals.items()}
