"""Numbered weeks, by ISO's calendar or the epidemiological one of the Americas, which differ in the years with 53."""

import calendar
import datetime
from collections.abc import Sequence

import numpy as np

from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.tables.periods import Period

# The day on which each calendar ends its weeks. In both, week 1 holds the 4th of January.
ISO, EPIDEMIOLOGICAL = calendar.SUNDAY, calendar.SATURDAY


def end_of_week(year: int, week: int, last_weekday: int) -> datetime.date:
    fourth = datetime.date(year, 1, 4)
    return fourth + datetime.timedelta((last_weekday - fourth.weekday()) % 7, weeks=week - 1)


def calendar_of(periods: Sequence[Period]) -> int:
    """The one that has all these weeks, with the fewest gaps between them. ISO's wins a tie."""
    weeks = sorted({(period.year, period.week) for period in periods if period.week})

    def has_them_all(last_weekday: int) -> bool:
        return all(end_of_week(y, week, last_weekday) < end_of_week(y + 1, 1, last_weekday) for y, week in weeks)

    def gaps(last_weekday: int) -> int:
        return int((np.diff([end_of_week(*own, last_weekday).toordinal() for own in weeks]) != 7).sum())

    possible = list(filter(has_them_all, (ISO, EPIDEMIOLOGICAL)))
    if not possible:
        raise InputError(
            _(
                "Neither ISO's calendar nor the epidemiological one has a week 53 in {years}. Write the date on which "
                "each week ends.",
                years=[year for year, week in weeks if week == 53],
            )
        )
    return min(possible, key=gaps)
