"""A column of numbers, years, months or dates, put on a model's clock."""

import calendar
import datetime
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import InputError, Notice
from contagio.base.messages import _
from contagio.base.time_units import DAY, MONTH, YEAR, TimeUnit, name_of, time_unit, unit_in_heading, unit_of_model
from contagio.tables.grid import Cell, as_text
from contagio.tables.periods import Period, day_orders, parse_period, time_of_day
from contagio.tables.weeks import EPIDEMIOLOGICAL, ISO, calendar_of, end_of_week

# Times that all lie in this range are taken for calendar years, not for a model's own times.
_LIKELY_YEARS = (1900, 2100)
Start = float | str | datetime.date | None
# Converted times are rounded, so that a whole time stays whole.
_TIME_DECIMALS = 12


class Clocked(NamedTuple):
    times: Floats
    notices: list[Notice]


def are_likely_years(numbers: Floats) -> bool:
    return bool(numbers.min() >= _LIKELY_YEARS[0] and numbers.max() <= _LIKELY_YEARS[1])


def clock_numbers(numbers: Floats, heading: str, start: Start, model_unit: object) -> Clocked:
    """Numbers are the model's own times, unless they are years or their heading names another unit."""
    named = unit_in_heading(heading)
    are_years = named in (None, YEAR) and are_likely_years(numbers)
    own = YEAR if are_years else named
    unit = (unit_of_model(model_unit) if are_years else time_unit(str(model_unit or ""))) or own
    factor = own.counted_in(unit) if own and unit else 1.0
    origin = _origin_of_numbers(numbers, start, are_years)
    notices = []
    if are_years and not (numbers % 1).any() and origin.is_integer():
        message = _(
            "Each row is at the end of its year, so the model's time 0 is the end of {year}: time_zero = {next} in a "
            "scenario file. Choose another year with --start.",
            year=int(origin),
            next=int(origin) + 1,
        )
        notices.append(Notice("calendar_time", message))
    elif are_years or start is not None:
        message = _("The model's time 0 is {start:.10g} in the file. Choose another with --start.", start=origin)
        notices.append(Notice("calendar_time", message))
    if own and unit and factor != 1:
        message = _(
            "The file counts time in {theirs} and the model in {ours}, so the times were converted.",
            theirs=name_of(own),
            ours=name_of(unit),
        )
        notices.append(Notice("calendar_time", message))
    return Clocked(np.round((numbers - origin) * factor, _TIME_DECIMALS), notices)


def _origin_of_numbers(numbers: Floats, start: Start, are_years: bool) -> float:
    if start is None:
        return _one_step_before(numbers) if are_years else 0.0
    try:
        return float(start)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(_("The times are numbers, so --start must be one too.")) from None


def _one_step_before(times: Floats) -> float:
    return float(times.min() - (np.diff(np.unique(times)).min() if np.ptp(times) else 1))


def read_dates(cells: Sequence[Cell], by_spacing: bool) -> tuple[list[Period | None], list[Notice]]:
    """With `by_spacing`, an open order of day and month is settled if only one order spaces the rows evenly."""
    readings = {order: [parse_period(cell, order) for cell in cells] for order in day_orders(cells)}
    first = next(iter(readings.values()))
    if len(readings) == 1 or None in first:
        return first, []
    even = [order for order, periods in readings.items() if by_spacing and _are_even([*filter(None, periods)])]
    if len(even) != 1:
        raise InputError(
            _("The dates could be day/month or month/day. Write them with the year first, as in 2020-03-31.")
        )
    message = _(
        "The dates were read as {order}, because only so are they evenly spaced.",
        order=_("day/month") if even[0] else _("month/day"),
    )
    return readings[even[0]], [Notice("calendar_time", message)]


def _are_even(periods: Sequence[Period]) -> bool:
    ends = [*map(_end_of, periods)]
    counts = [month_count(end) for end in ends] if _fall_monthly(ends) else [end.toordinal() for end in ends]
    return len(set(np.diff(np.unique(counts)))) <= 1


def clock_periods(periods: Sequence[Period], start: Start, model_unit: object, are_beginnings: bool = False) -> Clocked:
    """A row is at the end of its day, month, quarter or year. Dates that `are_beginnings` last until the next one."""
    weeks = calendar_of(periods)
    ends = [_end_of(period, weeks) for period in periods]
    first_day = None if start is None else _day_of(start, weeks)
    has_days = any(period.day for period in periods)
    if are_beginnings and has_days and not periods[0].week and (moved := _last_days(ends)) != ends:
        if first_day and first_day in ends:
            first_day -= datetime.timedelta(1)
        ends = moved
    stated = unit_of_model(model_unit)
    unit = stated or (DAY if has_days else MONTH)
    origin = first_day or _before_the_first(ends, periods[0].months * (not has_days))
    if origin.day == 1 and all(map(_ends_a_month, ends)) and (unit.months or not has_days):
        origin -= datetime.timedelta(1)  # The start of a month is the end of the one before.
    times = elapsed(origin, ends, unit)
    message = _(
        "The model's time 0 is the end of {origin}, and the first row is at its time {time:.6g}, in {unit}. Move time "
        "0 with --start.",
        origin=origin.isoformat(),
        time=float(times.min()),
        unit=name_of(unit),
    )
    notices = [Notice("calendar_time", message)]
    if weeks == EPIDEMIOLOGICAL:
        message = _("The weeks were read as epidemiological weeks, which end on Saturday, since ISO's do not fit them.")
        notices.append(Notice("calendar_time", message))
    if not stated and np.ptp(times) and np.diff(np.unique(times)).min() > 1:
        message = _(
            "The model has no time_unit, so its rates were taken to be in {unit}. If they are not, the answer is "
            'wrong: add a line such as time_unit = "year" to the model.',
            unit=name_of(unit),
        )
        notices.append(Notice("time_unit_assumed", message))
    return Clocked(times, notices)


def _last_days(firsts: Sequence[datetime.date]) -> list[datetime.date]:
    """The last day of each period, which is as long as the shortest step between the rows."""
    if len(set(firsts)) < 2:
        return [*firsts]
    if all(first.day == 1 for first in firsts):
        months = int(np.diff(np.unique([month_count(first) for first in firsts])).min())
        following = (divmod(month_count(first) + months, 12) for first in firsts)
        return [datetime.date(year, month + 1, 1) - datetime.timedelta(1) for year, month in following]
    days = int(np.diff(np.unique([first.toordinal() for first in firsts])).min())
    return [first + datetime.timedelta(days - 1) for first in firsts]


def elapsed(origin: datetime.date, days: Sequence[datetime.date], unit: TimeUnit) -> Floats:
    """The time from the origin to each day. For a unit of months, all months are equal if the days fall monthly."""
    if unit.months and _fall_monthly([origin, *days]):
        return np.array([month_count(day) - month_count(origin) for day in days]) / unit.months
    return np.array([(day - origin).days for day in days]) / unit.days


def month_count(day: datetime.date) -> int:
    return 12 * day.year + day.month - 1


def _ends_a_month(day: datetime.date) -> bool:
    return day.day == calendar.monthrange(day.year, day.month)[1]


def _fall_monthly(days: Sequence[datetime.date]) -> bool:
    latest = max(day.day for day in days)
    return all(day.day == latest or _ends_a_month(day) for day in days)


def _before_the_first(ends: Sequence[datetime.date], own_months: int) -> datetime.date:
    """One period before the first row. A lone row's period is its own."""
    first = min(ends)
    if len(set(ends)) > 1 and _fall_monthly(ends):
        own_months = int(np.diff(np.unique([month_count(end) for end in ends])).min())
    if not own_months:
        return datetime.date.fromordinal(int(_one_step_before(np.array([end.toordinal() for end in ends]))))
    year, month = divmod(month_count(first) - own_months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    day = last if all(map(_ends_a_month, ends)) else min(max(end.day for end in ends), last)
    return datetime.date(year, month + 1, day)


def _day_of(start: Start, weeks: int) -> datetime.date:
    period = parse_period(start if isinstance(start, datetime.date) else as_text(start))
    if period is None:
        raise InputError(_("The times are dates, so --start must be one too, as in 2020-03-31."))
    return _end_of(period, weeks)


def _end_of(period: Period, weeks: int = ISO) -> datetime.date:
    return end_of_week(period.year, period.week, weeks) if period.week else datetime.date.fromordinal(period.last_day)


def about_times_of_day(cells: Sequence[Cell], periods: Sequence[Period], model_unit: object) -> list[Notice]:
    """Dates count whole days, which is refused where the times of day would matter."""
    times = [*map(time_of_day, cells)]
    if len(set(times)) < 2:
        return []
    unit = unit_of_model(model_unit)
    if len(set(zip(periods, times, strict=True))) > len(set(periods)) or (unit and unit.days < 1):
        raise InputError(
            _("Times of day cannot be read from dates. Give the times as numbers, under a heading such as hours.")
        )
    return [Notice("calendar_time", _("The times of day were not used: each row is at the end of its day."))]
