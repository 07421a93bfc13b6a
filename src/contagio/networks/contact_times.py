"""When contacts took place, and in which step of a run each falls."""

import datetime
from collections.abc import Callable, Sequence

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.checks import require_number
from contagio.base.errors import InputError, Place
from contagio.base.messages import _
from contagio.base.options import option
from contagio.base.time_units import DAY, MONTH, YEAR, TimeUnit, time_unit, unit_in_heading
from contagio.networks.labels import BLANK, Codes, Labels
from contagio.networks.network import Dated
from contagio.tables.clock import are_likely_years, month_count, read_dates
from contagio.tables.periods import parse_period
from contagio.tables.words import is_missing, squashed

_GOES_ON = {"inf", "ongoing", "current", "present", "actual", "vigente", "encurso", "continua"}
# Dates written as 202403 or 20240315 would pass for numbers.
_PACKED_LENGTHS = (len("YYYYMM"), len("YYYYMMDD"))
_CENTURIES = ("19", "20")
# Times are divided by the window, so it cannot be zero.
SHORTEST_WINDOW = 1e-12
# Counts of windows are rounded, so that 0.3 / 0.1 does not fall short of 3.
_WINDOW_DECIMALS = 9


def dated(
    people: Codes,
    moments: Sequence[Codes],
    clocks: Labels,
    heading: str,
    end_counts: bool,
    place: Callable[[int], Place],
) -> Dated:
    """`moments` are the codes of each row's start, and of its end if there is a column for that."""
    texts = list(clocks)
    is_given = np.array([not is_missing(text) and squashed(text) not in _GOES_ON for text in texts], dtype=bool)
    firsts, lasts = np.full(len(texts) + 1, np.nan), np.full(len(texts) + 1, np.inf)
    given = np.append(is_given, False)
    firsts[given], lasts[given], unit, on_calendar = _read(
        [t for t, flag in zip(texts, is_given, strict=True) if flag], heading
    )
    has_ends = len(moments) > 1
    begins = firsts[moments[0]]
    closing = lasts if end_counts else np.where(given, firsts, np.inf)
    ends = closing[moments[1]] if has_ends else begins
    is_link = (people != BLANK).all(axis=0) & (people[0] != people[1])
    for row in np.flatnonzero(is_link & ~(begins <= ends)):
        raise InputError(
            _("This row needs a number or a date for its time, and cannot end before it begins."), place(int(row))
        )
    return Dated(
        people[:, is_link], begins[is_link], ends[is_link], end_counts if has_ends else None, unit, on_calendar
    )


def _read(texts: list[str], heading: str) -> tuple[Floats, Floats, TimeUnit | None, bool]:
    """The first and last moment of each, their unit if it is known, and whether they count days of the calendar."""
    try:
        numbers = np.array([float(text.replace(",", ".")) for text in texts])
    except ValueError:
        numbers = None
    is_packed = bool(texts) and all(
        len(text) in _PACKED_LENGTHS and parse_period(text) and text[:2] in _CENTURIES for text in texts
    )
    if numbers is not None and not is_packed:
        numbers[~np.isfinite(numbers)] = np.nan
        unit = unit_in_heading(heading) or (YEAR if numbers.size and are_likely_years(numbers) else None)
        return numbers, numbers, unit, False
    periods = read_dates(texts, by_spacing=False)[0]
    firsts = np.array([period.first_day if period else np.nan for period in periods], dtype=float)
    lasts = np.array([period.last_day if period else np.nan for period in periods], dtype=float)
    return firsts, lasts, DAY if any(period and period.day for period in periods) else MONTH, True


def windows_of(contacts: Dated, window: float | str) -> tuple[Floats, Floats]:
    """The first and last window of each contact, from 1. They start with the first contact, or with its month."""
    length = _length(contacts, window)
    begins, ends = contacts.begins, contacts.ends
    if contacts.on_calendar and isinstance(length, TimeUnit):
        if length.months:
            begins, ends = _in_months(begins), _in_months(ends)
        length = length.months or length.days
        origin = np.floor(begins.min(initial=np.inf))
    else:
        origin = begins.min(initial=np.inf)
    first, last = (np.round((times - origin) / length, _WINDOW_DECIMALS) for times in (begins, ends))
    first = np.floor(first) + 1
    # A spell of no length is an instant, which counts either way.
    return first, np.maximum(np.ceil(last), first) if contacts.end_counts is False else np.floor(last) + 1


def _length(contacts: Dated, window: float | str) -> float | TimeUnit:
    """A unit for days of the calendar, and otherwise a number in the column's own unit."""
    if not isinstance(window, str):
        if contacts.on_calendar and contacts.unit != DAY:
            raise InputError(
                _('The times are months or quarters, so give the window a unit, as in --window "1 month".')
            )
        number = require_number("--window", window, SHORTEST_WINDOW)
        return DAY.times(number) if contacts.on_calendar else number
    if (unit := time_unit(window)) is None:
        raise InputError(_('Give {name} as a number, or with its unit, as in "18 months".', name=option("--window")))
    if contacts.unit is None:
        raise InputError(
            _("The times are numbers with no unit, so give --window as a number, counted in the same way.")
        )
    return unit if contacts.on_calendar else unit.counted_in(contacts.unit)


def _in_months(days: Floats) -> Floats:
    """Whole on the first of each month."""
    distinct, position = np.unique(days, return_inverse=True)
    dates = (datetime.date.fromordinal(int(day)) if np.isfinite(day) else None for day in distinct)
    return np.array([month_count(date) + (date.day - 1) / 31 if date else np.inf for date in dates])[position]
