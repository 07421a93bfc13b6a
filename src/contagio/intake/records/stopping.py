"""Where the dates of diagnosis stop, if that is before the end of the last year."""

from typing import Any

import numpy as np

from contagio.base.arrays import Flags
from contagio.intake.records.fields import Dates

# The last year is partial if its records stop within this share of it, and chance would so rarely stop them there.
_NEARLY_A_YEAR = 0.95
_BY_CHANCE = 1e-3
# So many of the latest dates may be slips, if they follow a gap in which so many diagnoses were to be expected.
_MOST_STRAYS = 3
_EXPECTED_IN_A_GAP = 20
_SHORTEST_GAP_DAYS = 45
_YEAR_DAYS = 365
_FAR_TOO_MANY = 10


def strays(diagnosis: Dates) -> Flags:
    """The few dates that come long after all the others, as a mistyped month or year does."""
    dated = diagnosis[diagnosis.year > 0]
    dated = dated[np.argsort(dated.last)]
    if not _are_spread(dated):
        return np.zeros(len(diagnosis.year), dtype=bool)
    for index in range(max(len(dated.year) - _MOST_STRAYS, 1), len(dated.year)):
        stop = dated.last[index - 1]
        gap = dated.first[index] - stop
        a_day = (dated.last[:index] > stop - _YEAR_DAYS).sum() / _YEAR_DAYS
        if gap > _SHORTEST_GAP_DAYS and gap * a_day > _EXPECTED_IN_A_GAP:
            return diagnosis.last > stop
    return np.zeros(len(diagnosis.year), dtype=bool)


def share_of_the_year(diagnosis: Dates, year: int, at_most: float = 1.0, by_chance: float = _BY_CHANCE) -> float:
    """How much of it these diagnoses span, if that is less than `at_most` by more than chance allows."""
    last = diagnosis.year == year
    if not last.any() or year < diagnosis.year.max() or not _are_spread(diagnosis):
        return at_most
    share = share_by(float(diagnosis.last[last].max()), year)
    is_short = share <= _NEARLY_A_YEAR * at_most and (share / at_most) ** last.sum() <= by_chance
    # A year's worth of diagnoses on its first day are diagnoses whose day is not known.
    year_before = (diagnosis.year == year - 1).sum()
    is_undated = len(np.unique(diagnosis.last[last])) == 1 and last.sum() > _FAR_TOO_MANY * share * year_before > 0
    return share if is_short and not is_undated else at_most


def share_by(day: Any, year: int) -> Any:
    whole = Dates.of_year(year)
    return (day - whole.first[0] + 1) / (whole.last[0] - whole.first[0] + 1)


def _are_spread(diagnosis: Dates) -> bool:
    """Some registers write every date as the first of January, or of July."""
    return bool(diagnosis.year.size and len(np.unique(diagnosis.last)) > np.ptp(diagnosis.year) + 1)
