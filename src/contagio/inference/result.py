"""The result of `fit`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from contagio.base.arrays import Floats
from contagio.base.values import Columns, Estimate, columns_of
from contagio.inference.identifiability import Tangle
from contagio.model.model import Model
from contagio.report.document import Document
from contagio.report.result import Result

if TYPE_CHECKING:
    from contagio.inference.posterior.priors import Prior


@dataclass(frozen=True)
class FittedParameter(Estimate):
    """The limits are from the profile likelihood. Where it is not identifiable, the value is one of many that fit."""

    identifiable: bool = True


@dataclass(frozen=True)
class PosteriorParameter(Estimate):
    """The median and the central 95%, with R-hat and the effective number of draws."""

    rhat: float = 1.0
    ess: float = 0.0


@dataclass(frozen=True)
class Optimum:
    """Other values that fit about as well as the best, and lie apart from them."""

    values: Mapping[str, float]
    log_likelihood: float


@dataclass(frozen=True)
class FittedSeries:
    """`low` and `high` are the 95% prediction band, and the residuals are signed roots of the deviance."""

    time: Floats
    observed: Floats
    expected: Floats
    low: Floats
    high: Floats
    residuals: Floats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ModelFit(Result):
    """`model` has the fitted values and the bootstrap's or the posterior's draws, and every other function takes it."""

    model: Model
    family: str
    parameters: Mapping[str, FittedParameter]
    log_likelihood: float
    aic: float
    dispersion: Mapping[str, float]
    bootstrap: Mapping[str, Estimate] | None
    undetermined: tuple[Tangle, ...]
    series: Mapping[str, FittedSeries]
    other_optima: tuple[Optimum, ...] = ()
    posterior: Mapping[str, PosteriorParameter] | None = None
    nominal_log_likelihood: float | None = None
    _priors: Mapping[str, "Prior"] = field(default_factory=dict)
    _draws: Mapping[str, Floats] = field(default_factory=dict)

    def _describe(self) -> Document:
        from contagio.inference.report import describe

        return describe(self)

    def _tables(self) -> dict[str, Columns]:
        rows = [
            {
                "parameter": name,
                "value": found,
                "identifiable": found.identifiable,
                **({"bootstrap": self.bootstrap[name]} if self.bootstrap else {}),
            }
            for name, found in self.parameters.items()
        ]
        cells: Columns = {"column": [column for column, series in self.series.items() for _time in series.time]}
        cells |= {
            part: [x for series in self.series.values() for x in getattr(series, part).tolist()]
            for part in FittedSeries.__dataclass_fields__
        }
        tables = {"parameters": columns_of(rows), "series": cells} if rows else {"series": cells}
        if self.posterior:
            tables["posterior"] = columns_of([{"parameter": name, **vars(own)} for name, own in self.posterior.items()])
            tables["draws"] = {name: own.tolist() for name, own in self._draws.items()}
        return tables
