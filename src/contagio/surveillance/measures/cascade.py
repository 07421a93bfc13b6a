"""The care cascade, to set against the targets of 95-95-95."""

import numpy as np

from contagio.base.errors import Notice
from contagio.base.messages import _
from contagio.base.values import Estimate
from contagio.inference.uncertain import Uncertain
from contagio.intake.series import Series
from contagio.surveillance.measures import rows
from contagio.surveillance.measures.trajectory import Trajectory
from contagio.surveillance.result import Cascade

# A last year with this share of the fullest year's completeness is as good as whole.
_WHOLE_YEAR = 0.95


def cascade(path: Trajectory, series: Series) -> tuple[Cascade | None, list[Notice]]:
    """In the last whole year with a count of people in care. Those counts are taken as exact."""
    counted = np.isfinite(series["on_treatment"]) & np.isin(series.years, path.years)
    # People in care in March cannot be set beside the diagnosed of December.
    shares = np.nan_to_num(series["completeness"], nan=1.0)
    if counted[-1] and shares[-1] <= _WHOLE_YEAR * shares.max():
        counted[-1] = False
        if not counted.any():
            message = _(
                "People on treatment are counted only in {year}, which is not a whole year, so there is no cascade. "
                "Add their number at the end of the year before.",
                year=series.years[-1],
            )
            return None, [Notice("care_of_part_year", message)]
    if not counted.any():
        return None, []
    index = np.flatnonzero(counted)[-1]
    year = int(series.years[index])
    treated = series["on_treatment"][index]
    suppressed = series["virally_suppressed"][index]
    then = path[path.years == year]
    diagnosed = then.expected["diagnosed"]
    of_diagnosed = (Uncertain(np.array([treated]), 0 * diagnosed.loadings) / diagnosed).estimates()[0]
    of_treated = Estimate(*[float(suppressed / treated)] * 3) if treated and np.isfinite(suppressed) else None
    notices = []
    if of_diagnosed and (of_diagnosed.low or 0) > 1:
        message = _(
            "In {year} more people are on treatment than the file's diagnoses, less its deaths, leave alive. Diagnoses "
            "or arrivals are missing, or --diagnosed-at-start is too low, so the diagnosed share is too low as well.",
            year=year,
        )
        notices.append(Notice("treated_exceed_diagnosed", message))
        of_diagnosed = None
    if of_treated and suppressed > treated:
        message = _(
            "In {year} more people have a suppressed viral load than are on treatment. Check both counts.", year=year
        )
        notices.append(Notice("suppressed_exceed_treated", message))
        of_treated = None
    if of_diagnosed:
        of_diagnosed = Estimate(*(x and min(x, 1.0) for x in (of_diagnosed.value, of_diagnosed.low, of_diagnosed.high)))
    share = rows.year_rows(then, np.full(1, np.nan))[0].diagnosed_share
    return Cascade(year, share, of_diagnosed, of_treated, float(treated), float(suppressed)), notices
