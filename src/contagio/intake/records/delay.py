"""How much of each year has been reported so far, from the delays between diagnosis and report.

Long delays cannot yet have been seen for recent diagnoses. Working back from the longest delay allows for that
(Brookmeyer and Liao, Am J Epidemiol 132, 1990).
"""

import datetime
from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.intake.records.fields import Dates

# Reporting is taken to be complete after this long.
_LONGEST_DELAY_YEARS = 6
# Delays change over time, so each is judged from the latest years of diagnoses that could show it.
_YEARS_OF_DIAGNOSES = 3
# What such a change adds to the error, as a share of the correction. This is assumed.
_DRIFT = 0.25
# Fewer dated reports say too little about delays to correct for them.
_FEWEST_REPORTS = 50
# Floors that keep a share, and a count of early reports, away from zero in logarithms and divisions.
_LEAST_SHARE = 1e-3
_LEAST_REPORTED = 0.5
_MONTHS = 12
# A backlog is one period's reports of old diagnoses, if they are over this share of a usual year's and this many.
_BACKLOG_SHARE = 0.5
_SMALLEST_BACKLOG = 20
# Report dates were not yet kept in a year whose records have them less than this often, beside those of the last years.
_KEPT_SHARE = 0.5
_FEWEST_TO_SHOW_BLANKS = 10
# Report dates have stopped if more people than this, and than this share of a usual year's, were diagnosed after them.
_DIAGNOSED_AFTER = 5
_SHARE_DIAGNOSED_AFTER = 0.1
# Where so many diagnoses are expected, chance leaves none once in a thousand times.
_SURELY_SOMEBODY = 7
# In a large register, this many of the latest dates may be slips, dated in the future.
_LARGE_REGISTER = 1000
_SLIPS = 2
# Dates give true days if the latest fall on more than a few days of the month.
_LATEST_DATES_EXAMINED = 200
_FEW_DAYS = 10
_SHORTEST_MONTH_DAYS = 28
_USUAL_MONTH_DAYS = 30
# A date that leaves more days open than these names only its quarter, or only its year.
_OVER_A_MONTH_DAYS = 40
_OVER_A_QUARTER_DAYS = 100


class Reported(NamedTuple):
    """By year: the share reported so far, and the deviation of its logarithm. `by_year` is for dates with no month."""

    share: Floats
    error: Floats
    by_year: bool


def first_sound_day(diagnosis: Dates, report: Dates) -> float | None:
    """The day from which report dates show delays, if earlier ones are blank or date from a move to a new register."""
    if (report.year > 0).sum() < _FEWEST_REPORTS:
        return None
    days = [day for day in (_after_the_blanks(diagnosis, report), _after_a_backlog(diagnosis, report)) if day]
    return max(days, default=None)


def _after_the_blanks(diagnosis: Dates, report: Dates) -> float | None:
    years, year_of = np.unique(diagnosis.year, return_inverse=True)
    people, dated = np.bincount(year_of), np.bincount(year_of, report.year > 0)
    lately = dated[-_YEARS_OF_DIAGNOSES:].sum() / people[-_YEARS_OF_DIAGNOSES:].sum()
    is_blank = (dated < _KEPT_SHARE * lately * people) & (lately * people >= _FEWEST_TO_SHOW_BLANKS)
    if not is_blank[:-1].any():
        return None
    since = (diagnosis.year > years[:-1][is_blank[:-1]][-1]) & (report.last >= diagnosis.first)
    return float(report.first[since].min()) if since.any() else None


def _after_a_backlog(diagnosis: Dates, report: Dates) -> float | None:
    usual = _usual_year(diagnosis)
    diagnosis, report = diagnosis[report.year > 0], report[report.year > 0]
    per_year = min(_periods_a_year(diagnosis), _periods_a_year(report))
    reported = _period(report, per_year)
    periods, old = np.unique(reported[reported - _period(diagnosis, per_year) > per_year], return_counts=True)
    backlogs = periods[old > max(_BACKLOG_SHARE * usual, _SMALLEST_BACKLOG)]
    return float(report.last[reported == backlogs[-1]].max() + 1) if backlogs.size else None


def _usual_year(diagnosis: Dates) -> float:
    """The most diagnoses in any of the last years, since the very last are not all reported."""
    return float(np.unique(diagnosis.year, return_counts=True)[1][-_YEARS_OF_DIAGNOSES:].max())


def reported_so_far(diagnosis: Dates, report: Dates, weight: Floats, years: Integers) -> Reported | None:
    known = (report.year > 0) & (report.last >= diagnosis.first)
    if known.sum() < _FEWEST_REPORTS:
        return None
    latest = _latest(report[known])
    if (diagnosis.first > latest).sum() > max(_DIAGNOSED_AFTER, _SHARE_DIAGNOSED_AFTER * _usual_year(diagnosis)):
        return None
    everyone = diagnosis
    diagnosis = diagnosis[known]
    report = report[known]
    weight = weight[known]
    per_year = min(_periods_a_year(diagnosis), _periods_a_year(report))
    diagnosed, reported = (_period(dates, per_year) for dates in (diagnosis, report))
    end = int(reported[report.last <= latest].max())
    elapsed = _part_of_last_month(report, latest) if per_year == _MONTHS else 1.0
    whole = end if elapsed == 1 else end - 1
    seen = reported <= whole
    if not seen.any():
        return None
    lags = np.maximum(reported - diagnosed, 0)[seen]
    within, variance = _reported_within(whole - np.minimum(diagnosed, whole)[seen], lags, weight[seen], per_year)
    waited = end - (years[:, None] * per_year + np.arange(per_year))
    lag = np.clip(waited, 0, len(within) - 1)
    a_period_earlier = np.where(waited > 0, within[np.clip(waited - 1, 0, len(within) - 1)], 0.0)
    shares = elapsed * np.where(waited >= 0, within[lag], 0.0) + (1 - elapsed) * a_period_earlier
    covered = _covered(everyone, years, shares)
    shares = np.minimum(shares, covered * within[lag])
    share = np.maximum(shares.mean(axis=1), _LEAST_SHARE)
    chance = (shares * np.sqrt(variance[lag])).mean(axis=1) / share
    passed = np.maximum(((waited >= 0) * covered).mean(axis=1), _LEAST_SHARE)
    return Reported(share, np.hypot(chance, _DRIFT * np.log(share / passed)), per_year == 1)


def _covered(diagnosis: Dates, years: Integers, shares: Floats) -> Floats:
    """How much of each period the extract covers. It may take diagnoses up to one date, and reports up to a later."""
    per_year = shares.shape[1]
    latest = _latest(diagnosis)
    last = int(_period(diagnosis[diagnosis.last <= latest], per_year).max())
    beyond = years[:, None] * per_year + np.arange(per_year) - last
    part = _part_of_last_month(diagnosis, latest) if per_year == _MONTHS else 1.0
    covered = np.select([beyond < 0, beyond == 0], [1.0, part], 0.0)
    seen = (_period(diagnosis, per_year) > last - per_year).sum()
    lacking, held = (shares * (1 - covered)).sum(), (shares * covered)[beyond > -per_year].sum()
    return covered if seen * lacking > _SURELY_SOMEBODY * held else np.ones(shares.shape)


def _latest(dates: Dates) -> float:
    count = len(dates.last)
    if count > _LARGE_REGISTER:
        return float(np.quantile(dates.last, 1 - _SLIPS / count, method="higher"))
    return float(dates.last.max())


def _part_of_last_month(dates: Dates, latest: float) -> float:
    """An extract may be taken on any day. Dates that all fall on a few days of the month stand for whole months."""
    days = {datetime.date.fromordinal(int(day)).day for day in np.unique(dates.last)[-_LATEST_DATES_EXAMINED:]}
    last = datetime.date.fromordinal(int(latest)).day
    return last / _USUAL_MONTH_DAYS if len(days) > _FEW_DAYS and last < _SHORTEST_MONTH_DAYS else 1.0


def _periods_a_year(dates: Dates) -> int:
    """Months, unless most dates give only their quarter or year, or always fall in the same few months."""
    days = np.median(dates.last - dates.first)
    months = len(np.unique(_period(dates, 12) % 12))
    if days > _OVER_A_QUARTER_DAYS or months == 1:
        return 1
    return 4 if days > _OVER_A_MONTH_DAYS or months <= 4 else 12


def _period(dates: Dates, per_year: int) -> Integers:
    day = np.datetime64("0000-12-31") + dates.middle.astype("timedelta64[D]")
    return (day.astype("datetime64[M]").astype(np.int64) + 1970 * 12) * per_year // 12


def _reported_within(waited: Integers, lags: Integers, weight: Floats, per_year: int) -> tuple[Floats, Floats]:
    """The share reported within each delay, and the variance of its logarithm by Greenwood's formula."""
    longest = min(_LONGEST_DELAY_YEARS * per_year, int(waited.max()))
    oldest = longest + _YEARS_OF_DIAGNOSES * per_year
    used = (waited < oldest) & (lags <= longest)
    triangle = np.zeros((oldest, longest + 1))
    np.add.at(triangle, (waited[used], lags[used]), weight[used])
    logs, variances = np.zeros(longest + 1), np.zeros(longest + 1)
    for lag in range(1, longest + 1):
        cohorts = triangle[lag : lag + _YEARS_OF_DIAGNOSES * per_year]
        by_then = cohorts[:, : lag + 1].sum()
        before = max(cohorts[:, :lag].sum(), _LEAST_REPORTED)
        if by_then > before:
            logs[lag - 1] = np.log(before / by_then)
            variances[lag - 1] = 1 / before - 1 / by_then
    return np.exp(np.cumsum(logs[::-1])[::-1]), np.cumsum(variances[::-1])[::-1]
