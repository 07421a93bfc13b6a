"""The user's choices for an estimate, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from contagio.base import limits
from contagio.base.checks import one_of, require_number, require_range, require_whole
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.intake.series import CD4_BANDS, FITTED_COLUMNS

MODELS = ("auto", "classic", "staged")
TRACING_TERMS = {"XY/(X+Y)": "X * Y / (X + Y)", "X": "X", "Y": "Y", "XY": "X * Y"}
COSTS = ("tracing_year", "index_case", "traced_diagnosis", "screening_year", "screened_diagnosis")
FREEABLE = ("beta", "beta_known", "mu", "r")
_BANDS = [band.removeprefix("cd4_") for band in CD4_BANDS]
_POSITIVE = (
    "lambda",
    "k1",
    "X",
    "beta",
    "mu_aids",
    "mu_treated",
    "progression",
    *(f"stay_{s}" for s in ("primary", *_BANDS, "aids")),
)
ENTRY_SHARES = tuple(f"enter_{band}" for band in _BANDS)
STAYS = tuple(f"stay_{band}" for band in _BANDS)
_SHARES = ("reluctant", "late_share", "aids_by_cd4")
SETTABLE = (*_POSITIVE, *_SHARES, "k2", "r", "mu", "beta_known", "symptoms", *ENTRY_SHARES)
# Bounds on --set. Values that are logged or divided by must stay clear of zero, and a larger rate is surely a slip.
_LEAST_POSITIVE = 1e-6
_LEAST_LATE_SHARE = 0.01
_LARGEST_VALUE = 1000
# Entry shares copied to two decimals may miss 1 by a hundredth.
_ENTRY_SHARES_SLACK = 0.011
Span = tuple[int | None, int | None]


class _Unsaid(int):
    """A default that can be told from the same number given by the user."""


# Treatment came no earlier than this. Unless the user names the year, the staged model estimates it.
TREATMENT_UNSAID = _Unsaid(1996)


@dataclass(frozen=True)
class Options:
    model: str = "auto"
    forecast: int = 0
    treatment_from: int = TREATMENT_UNSAID
    use: Mapping[str, Span] = field(default_factory=dict)
    disrupted: tuple[int, ...] | None = ()
    diagnosed_at_start: float | None = None
    population: float | None = None
    values: Mapping[str, float] = field(default_factory=dict)
    free: tuple[str, ...] = ()
    tracing_term: str = "XY/(X+Y)"
    costs: Mapping[str, float] = field(default_factory=dict)
    vary: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    seed: int = 0
    treatment_era: str = "early"
    speed: float = 1.0  # A further factor on progression, for the structural range.

    @property
    def knows_treatment(self) -> bool:
        return not isinstance(self.treatment_from, _Unsaid)

    def __post_init__(self) -> None:
        one_of("--model", self.model, MODELS)
        one_of("--tracing-term", self.tracing_term, TRACING_TERMS)
        require_whole("--forecast", self.forecast, 0, limits.FORECAST_YEARS)
        require_whole("--seed", self.seed, 0)
        _require_year("--treatment-from", self.treatment_from)
        for year in self.disrupted or ():
            _require_year("--disrupted", year)
        for column, span in self.use.items():
            one_of("--use", column, (*FITTED_COLUMNS, "cd4"))
            _require_span(column, span)
        if self.diagnosed_at_start is not None:
            require_number("--diagnosed-at-start", self.diagnosed_at_start, 0, limits.COUNT)
        if self.population is not None:
            require_number("--population", self.population, 1)
        for name, cost in self.costs.items():
            require_number(one_of("--cost", name, COSTS), cost, 0)
        for name, ends in self.vary.items():
            require_number(f"--vary {name}", require_range(f"--vary {name}", ends)[0], 0)
        if self.vary and not self.forecast:
            raise InputError(_("--vary bounds the years of the forecast, so --forecast must be 1 or more."))
        for name in self.free:
            one_of("--free", name, FREEABLE)
        for name, value in self.values.items():
            one_of("--set", name, SETTABLE)
            least = _LEAST_POSITIVE if name in _POSITIVE else 0
            require_number(name, value, least, limits.COUNT if name == "X" else _LARGEST_VALUE)
        for name in self.values.keys() & _SHARES:
            require_number(name, self.values[name], _LEAST_LATE_SHARE * (name == "late_share"), 1)
        given = [self.values[name] for name in ENTRY_SHARES if name in self.values]
        if given and (len(given) < len(ENTRY_SHARES) or abs(sum(given) - 1) > _ENTRY_SHARES_SLACK):
            raise InputError(_("Set all of {names}, so that they add up to 1.", names=ENTRY_SHARES))


def _require_year(name: str, year: Any) -> None:
    require_whole(name, year, limits.FIRST_YEAR, 9999)


def _require_span(column: str, span: Any) -> None:
    if isinstance(span, tuple | list) and len(span) == 2:
        for year in span:
            if year is not None:
                _require_year("--use", year)
        if None in span or span[0] <= span[1]:
            return
    raise InputError(_("Give the years to use for {column} as FROM:TO, with FROM not after TO.", column=column))
