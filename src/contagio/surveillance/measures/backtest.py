"""How the forecast would have done on the file's own last years."""

import numpy as np

from contagio.base.errors import ComputationError
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.inference.uncertain import predicted_counts
from contagio.surveillance.bad_years import FEWEST_YEARS
from contagio.surveillance.fitting import Fitted, fit_model
from contagio.surveillance.measures.trajectory import trajectory
from contagio.surveillance.result import BacktestYear

_YEARS_HELD_BACK = 3


def backtest(fitted: Fitted) -> tuple[BacktestYear, ...]:
    evidence = fitted.evidence
    counted = evidence.years[np.isfinite(evidence.fitted["hiv_diagnoses"])]
    if len(counted) < FEWEST_YEARS + _YEARS_HELD_BACK:
        return ()
    announce(_("Testing the forecast on the last years"))
    cut = int(counted[-1 - _YEARS_HELD_BACK])
    try:
        # A pooled fit has seen these years, so the test does without it.
        ahead = int(counted[-1]) - cut
        path = trajectory(fit_model(fitted.detection.name, evidence.until(cut), ahead))[-ahead:]
    except ComputationError:
        return ()
    rows = path.years - evidence.years[0]
    forecasts = predicted_counts(path.expected["hiv_diagnoses"].scaled(evidence.completeness[rows]), path.dispersions)
    return tuple(
        BacktestYear(
            int(year), e, float(seen), None if e.low is None or e.high is None else bool(e.low <= seen <= e.high)
        )
        for year, e, seen in zip(path.years, forecasts, evidence.fitted["hiv_diagnoses"][rows], strict=True)
        if np.isfinite(seen) and year not in evidence.bad.shocks
    )
