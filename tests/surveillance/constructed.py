"""Small series, trajectories and results whose every number is chosen, for testing a step with no fit."""

import numpy as np

from contagio import EpidemicEstimate, Estimate
from contagio.base.errors import Notice
from contagio.base.messages import _
from contagio.inference.uncertain import Uncertain
from contagio.intake.series import CD4_BANDS, Series
from contagio.surveillance.bad_years import BadYears
from contagio.surveillance.measures.trajectory import Trajectory
from contagio.surveillance.result import Background, YearEstimate
from contagio.surveillance.structures.evidence import select
from contagio.surveillance.structures.options import Options

NAN = np.nan
Z95 = 1.959964
BANDS = dict(zip(CD4_BANDS, (300, 200, 150, 100), strict=True))
NONE_BAD = BadYears()


def series(first=2001, length=10, **columns):
    """A single number stands for every year. There are 1,000 diagnoses a year unless said otherwise."""
    columns = {"hiv_diagnoses": 1000} | columns
    return Series(np.arange(first, first + length), {name: np.ones(length) * own for name, own in columns.items()})


def evidence(first=2001, length=10, bad=NONE_BAD, options=None, **columns):
    return select(series(first, length, **columns), Options(**(options or {})), bad)


def said(notices):
    return {notice.code: str(notice.message) for notice in notices}


def path(first=2001, length=1, dispersion=0.0, known=True, bounded=True, shared=0, **quantities):
    """Each quantity is a value or one for each year, or a tuple of that and its response to two sources of error."""
    usual = {"infections": 100, "undiagnosed": 400, "diagnosed": 1600, "hiv_diagnoses": 90}
    usual |= {"years_to_diagnosis": 3, "reproduction_number": 1.2}
    ones = np.ones(length)
    expected = {}
    for name, own in (usual | quantities).items():
        value, *loadings = own if isinstance(own, tuple) else (own, 0, 0)
        expected[name] = Uncertain(ones * value, np.column_stack([ones * loading for loading in loadings]))
    flags = [np.ones(length, dtype=bool) & own for own in (known, bounded)]
    return Trajectory(np.arange(first, first + length), expected, ones * dispersion, *flags, shared)


def row(year=2010, **changes):
    usual = {
        "infections": (333, 250, 440),
        "undiagnosed": (1000, 700, 1400),
        "living_with_hiv": (10_000, 9700, 10_400),
        "prevalence": None,
        "diagnosed_share": (0.9, 0.87, 0.93),
        "years_to_diagnosis": (3.1, 2.4, 4.0),
        "reproduction_number": (1.3, 1.1, 1.5),
    }
    return YearEstimate(year, **{name: own and Estimate(*own) for name, own in (usual | changes).items()})


def result(*years, codes=(), options=None, masked=False, **fields):
    usual = {"model": "staged", "years": years or (row(),), "forecast": (), "growth": None, "structural_range": None}
    return EpidemicEstimate(
        **usual | fields,
        warnings=tuple(Notice(code, _("Stopped.")) for code in codes),
        _background=Background("Here", (), (), Options(**(options or {})), masked=masked),
    )


def limits(estimate):
    return estimate and (estimate.value, estimate.low, estimate.high)


def log_normal(value, deviation):
    reach = np.exp(Z95 * deviation / value)
    return value, value / reach, value * reach
