"""A scenario file's years, dates, durations and rates, in the model's own time."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

from contagio.base.checks import is_number, require_number
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.base.time_units import YEAR, TimeUnit, time_unit, unit_of_model
from contagio.tables.clock import elapsed
from contagio.tables.periods import day_orders, parse_period

# A time_zero in this range is taken for a calendar year.
_YEARS = (1000, 3000)
# Times are rounded, so that the same moment written in two ways is one time.
_TIME_DECIMALS = 10
_RATE = re.compile(r"\s*(\d+(?:[.,]\d+)?)\s*(%?)\s*/?(.*)", re.DOTALL)


@dataclass(frozen=True)
class Clock:
    """`zero` is the file's time at the model's time 0. On a calendar it is a year, with a fraction, or a date."""

    zero: float | datetime.date
    model_unit: object

    @staticmethod
    def of(time_zero: Any, model_unit: object) -> "Clock":
        zero = require_number("time_zero", time_zero, 0) if is_number(time_zero) else _first_day("time_zero", time_zero)
        return Clock(zero, model_unit)

    @property
    def is_calendar(self) -> bool:
        return isinstance(self.zero, datetime.date) or _YEARS[0] <= self.zero <= _YEARS[1]

    @property
    def unit(self) -> TimeUnit:
        """A model that gives no unit can be taken to count years only where the file has nothing but years."""
        unit = unit_of_model(self.model_unit)
        if unit is None and (isinstance(self.zero, datetime.date) or not self.is_calendar):
            raise InputError(_('Dates and units of time need the model\'s own unit: add time_unit = "year" to it.'))
        return unit or YEAR

    @property
    def origin(self) -> float:
        return _as_year(self.zero)

    @property
    def step(self) -> float:
        """How much of the file's time passes in a unit of the model's."""
        return self.unit.counted_in(YEAR) if self.is_calendar else 1.0

    def shown(self, time: Any) -> Any:
        """The model's time as the file counts it."""
        return self.origin + time * self.step

    def time(self, key: str, when: Any) -> float:
        """A year or a month stands for its first day."""
        when = float(when) if is_number(when) else _first_day(key, when)
        if not self.is_calendar and isinstance(when, datetime.date):
            raise InputError(_("{name} is a date, so give the date of the model's time 0 as time_zero.", name=key))
        if isinstance(when, float) and isinstance(self.zero, float):
            time = (when - self.zero) / self.step
        elif (first := _as_day(self.zero)) and (last := _as_day(when)):
            time = float(elapsed(first, [last], self.unit)[0])
        else:
            time = (_as_year(when) - self.origin) / self.step
        if time < 0:
            raise InputError(_("{name} is before time_zero. Give a later one, counted in the same way.", name=key))
        return round(time, _TIME_DECIMALS)

    def duration(self, key: str, length: Any) -> float:
        """A bare number is in the model's unit."""
        if not isinstance(length, str):
            return require_number(key, length, 0)
        if (unit := time_unit(length)) is None:
            raise InputError(_('Give {name} as a number, or with its unit, as in "18 months".', name=key))
        return unit.counted_in(self.unit)

    def rate(self, key: str, rate: Any) -> float:
        """A bare number is for a unit of the model's time."""
        if not isinstance(rate, str):
            return require_number(key, rate, 0, 1)
        written = _RATE.fullmatch(rate)
        if not written or (unit := time_unit(written[3])) is None:
            raise InputError(_('Give {name} as a number, or with its unit, as in "3% a year".', name=key))
        share = float(written[1].replace(",", ".")) / (100 if written[2] else 1)
        return require_number(key, share, 0, 1) * self.unit.counted_in(unit)


def _first_day(key: str, when: Any) -> datetime.date:
    orders = day_orders([when]) if isinstance(when, str | datetime.date) else []
    period = parse_period(when, orders[0]) if len(orders) == 1 else None
    if period is None:
        raise InputError(_("Give {name} as a number, a year, or a date with the year first: 2020-03-31.", name=key))
    return datetime.date.fromordinal(period.first_day)


def _as_day(when: float | datetime.date) -> datetime.date | None:
    if isinstance(when, datetime.date):
        return when
    return datetime.date(int(when), 1, 1) if when.is_integer() and _YEARS[0] <= when <= _YEARS[1] else None


def _as_year(when: float | datetime.date) -> float:
    if not isinstance(when, datetime.date):
        return when
    return when.year + float(elapsed(datetime.date(when.year, 1, 1), [when], YEAR)[0])
