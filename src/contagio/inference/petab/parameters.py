"""PEtab's parameter table: what is estimated, within which range, and with which prior."""

import math
from dataclasses import dataclass

from contagio.base.errors import InputError, faults_at
from contagio.base.messages import _
from contagio.inference.petab.files import Files, Row, by_id
from contagio.inference.posterior.priors import LOG_UNIFORM, Prior

_TYPE, _NUMBERS = "objectivePriorType", "objectivePriorParameters"
_REQUIRED = ("parameterId", "parameterScale", "lowerBound", "upperBound", "estimate")
_ON_ITS_SCALE = "parameterScale"
_PRIORS = (
    *(_ON_ITS_SCALE + shape for shape in ("Uniform", "Normal", "Laplace")),
    *("uniform", "normal", "laplace", "logNormal", "logLaplace"),
)
# What turns a logarithm on each scale into a natural one.
TO_NATURAL = {"log": 1.0, "log10": math.log(10)}
SCALES = ("lin", *TO_NATURAL)
# Past this, the exponential is no longer a finite number.
_LARGEST_LOGARITHM = 700.0


@dataclass(frozen=True)
class Parameter:
    """One that is estimated has a `prior`, which holds its range."""

    row: Row
    nominal: float | None
    prior: Prior | None

    @property
    def start(self) -> float:
        if self.nominal is not None:
            return self.nominal
        assert self.prior
        return self.prior.quantiles([0.5])[0]


def read_parameters(files: Files) -> dict[str, Parameter]:
    rows = files.rows("parameter_file", _REQUIRED, ("nominalValue", _TYPE, _NUMBERS))
    return {id_: _parameter(row) for id_, row in by_id(rows, "parameterId").items()}


def _parameter(row: Row) -> Parameter:
    if not row.text("estimate"):
        raise InputError(_("Write 1 under estimate for an unknown, and 0 for a fixed value."), row.place("estimate"))
    if row.choice("estimate", ("0", "1", "0.0", "1.0", "false", "true")) in ("0", "0.0", "false"):
        return Parameter(row, row.number("nominalValue"), None)
    return Parameter(row, row.number("nominalValue") if row.text("nominalValue") else None, _prior(row))


def _prior(row: Row) -> Prior:
    low = row.number("lowerBound")
    high = row.number("upperBound")
    scale = row.choice("parameterScale", SCALES)
    if low >= high or (low <= 0 and scale != "lin"):
        message = _("lowerBound must be below upperBound, and above zero on a log scale. Write both as plain values.")
        raise InputError(message, row.place("lowerBound"))
    kind = row.choice(_TYPE, _PRIORS)
    if kind == _PRIORS[0] and not row.text(_NUMBERS):
        return Prior(low, high, None if scale == "lin" else LOG_UNIFORM)

    shape = kind.removeprefix(_ON_ITS_SCALE).removeprefix("log").lower()
    first, second = _two_numbers(row, shape)
    # The numbers are of the value itself, or of its logarithm on some scale.
    stretch = TO_NATURAL.get(scale) if kind.startswith(_ON_ITS_SCALE) else TO_NATURAL.get(kind[:3])
    with faults_at(row.place(_NUMBERS)):
        if shape == "uniform":
            ends = (_exp(stretch * first), _exp(stretch * second)) if stretch else (first, second)
            prior = Prior(max(low, ends[0]), min(high, ends[1]), LOG_UNIFORM if stretch else None)
        elif stretch:
            prior = Prior(max(low, 0.0), high, f"log{shape}", (_exp(stretch * first), stretch * second))
        else:
            prior = Prior(low, high, shape, (first, second))
        return prior.within_range(row.text("parameterId"))


def _two_numbers(row: Row, shape: str) -> tuple[float, float]:
    numbers = [row.number(_NUMBERS, part) for part in row.parts(_NUMBERS)]
    if len(numbers) != 2 or numbers[1] <= (numbers[0] if shape == "uniform" else 0):
        message = _("A prior needs two numbers, as in 0;1: its ends, or its centre and a spread above zero.")
        raise InputError(message, row.place(_NUMBERS))
    return numbers[0], numbers[1]


def _exp(logarithm: float) -> float:
    return math.exp(min(logarithm, _LARGEST_LOGARITHM))
