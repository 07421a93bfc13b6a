"""From counts by period and stratum to a count for each year."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.intake import cell_checks
from contagio.intake.account import MOST_LISTED, Account, some
from contagio.intake.adding import is_for_everyone, needed, totals
from contagio.intake.facts import EVERYONE, Facts, Measure, day_of, unpacked, year_of
from contagio.intake.meaning import Unit
from contagio.intake.series import MEAN_COLUMNS, STOCK_COLUMNS, spans
from contagio.intake.sheet import combined, grouped, numbered
from contagio.intake.units import beside, differences
from contagio.tables.numbers import State

# A stratum of this size does not fall to nobody by chance.
_SURELY_SOMEBODY = 10
_CELLS_LISTED = 5
# Differences from a total are slips if at most one period in this many has one. More mean that it holds others too.
_PERIODS_PER_SLIP = 3
# A grid of strata by periods is not built if it would be far larger than the facts that fill it.
_CELLS_PER_FACT = 50
_SPARE_CELLS = 100_000
# Rows are weeks if the fullest year has about a year's worth of them.
_FEWEST_WEEKS = 41


class Column(NamedTuple):
    """One role's counts by year. `covered` is the part of each year that they cover, or None if the rows are years."""

    values: Floats
    covered: Floats | None
    measures: list[Measure]
    facts: Facts

    @property
    def text(self) -> str:
        return self.measures[0].text


def yearly_column(facts: Facts, role: str, years: Integers, cumulative: bool, account: Account) -> Column:
    """`facts` are all those of a group, of which this role's are added up."""
    own = facts.of(role)
    _check_stated_totals(own, account)
    own = cell_checks.without_repeats(own[needed(own)], account)
    if not len(own):
        return Column(np.full(len(years), np.nan), None, facts.of(role).present, own)
    periods, values = _means(own, facts, role) if role in MEAN_COLUMNS else _by_period(own)
    if role == "population" and (once := _repeated_in_each_stratum(own, periods)) is not None:
        message = _(
            "{heading:q} is the same for every stratum, so it was taken once, not added up.",
            heading=own.present[0].text,
        )
        account.say_and_warn("population_repeated", message)
        return Column(*_by_year(periods, once, np.ones(len(periods)), years, role), own.present, own)
    lost = np.isin(own.period, periods[np.isnan(values)])
    cell_checks.check_used(own, lost, account)
    cell_checks.check_markup(own, account)
    if role not in MEAN_COLUMNS:
        _explain_adding(own, lost, account)
        values = np.where(np.isin(periods, _periods_lacking_a_stratum(own, account)), np.nan, values)
    running = role not in (*MEAN_COLUMNS, *STOCK_COLUMNS) and (cumulative or own.present[0].unit is Unit.RUNNING_TOTAL)
    if running:
        return Column(*_from_running_totals(own, periods, values, years, account), own.present, own)
    weights = _diagnoses_in(periods, facts) if role in MEAN_COLUMNS else np.ones(len(periods))
    weights = weights / values if role == "completeness" else weights
    return Column(*_by_year(periods, values, weights, years, role), own.present, own)


def _repeated_in_each_stratum(facts: Facts, periods: Integers) -> Floats | None:
    """Each period's one value, if the rows that would be added all have it. Some rows may leave it blank."""
    known = facts[np.isfinite(facts.value)]
    by_period = dict(zip(known.period.tolist(), known.value.tolist(), strict=True))
    is_repeated = len(known) > len(by_period) and all(
        by_period[p] == v for p, v in zip(known.period, known.value, strict=True)
    )
    return np.array([by_period.get(period, np.nan) for period in periods.tolist()]) if is_repeated else None


def _diagnoses_in(periods: Integers, facts: Facts) -> Floats:
    own = facts.of("hiv_diagnoses")
    counted = (
        dict(zip(*_by_period(cell_checks.without_repeats(own[needed(own)], Account())), strict=True))
        if len(own)
        else {}
    )
    return np.array([counted.get(period, np.nan) for period in periods])


def _by_period(facts: Facts) -> tuple[Integers, Floats]:
    found = totals(facts, [facts.period])
    return facts.period[found.example], found.value


def _means(own: Facts, facts: Facts, role: str) -> tuple[Integers, Floats]:
    """A mean over strata is weighted by their diagnoses, and completeness by those that are expected."""
    if is_for_everyone(own).all():
        return _by_period(own)
    both = facts.of(role, "hiv_diagnoses")
    is_own = both.each([measure.role == role for measure in both.measures])
    own = both[is_own]
    weight = beside(both, np.flatnonzero(is_own), np.flatnonzero(~is_own))
    weight = weight / own.value if role == "completeness" else weight
    weight = np.where(np.isfinite(own.value), weight, 0)
    periods, sums = _by_period(replace(own, value=np.nan_to_num(own.value) * weight))
    weights = _by_period(replace(own, value=weight))[1]
    return periods, sums / np.where(weights > 0, weights, np.nan)


def _lacks_totals(facts: Facts, name: str) -> bool:
    is_total = facts.strata[name] == EVERYONE
    if is_total.all() or not is_total.any():
        return not is_total.all()
    cell = combined(facts.period, *facts.without(name).strata.values())
    return not np.isin(cell, cell[is_total]).all()


def _explain_adding(facts: Facts, lost: Flags, account: Account) -> None:
    measures = facts.present
    known = facts[np.isfinite(facts.value)]
    for name in (name for name in facts.strata if _lacks_totals(known, name)):
        codes = numbered(facts.strata[name])[0]
        labels = [facts.dimensions[name].labels[code] for code in codes[codes != EVERYONE][: MOST_LISTED + 1]]
        if len(labels) > 1 and not any(measure.member for measure in measures):
            account.note_added(name, some(labels))
    blank = np.flatnonzero(
        lost & (facts.state == State.BLANK) & np.isin(facts.period, facts.period[np.isfinite(facts.value)])
    )
    blank = blank[~is_for_everyone(facts[blank])]
    if blank.size:
        message = _(
            "Some strata of {heading:q} are blank in {years}, so their sum is missing: {cells}. Write 0 where there "
            "was nobody.",
            heading=measures[0].text,
            years=spans(np.unique(year_of(facts.period[blank]))),
            cells=some(
                [facts.cite(int(position)).place.label for position in blank[: _CELLS_LISTED + 1]], _CELLS_LISTED
            ),
        )
        account.say_and_warn("blank_strata", message)


def _check_stated_totals(facts: Facts, account: Account) -> None:
    """Where totals are nearly always the sum of their rows, the exceptions are slips."""
    whole = is_for_everyone(facts) & np.isfinite(facts.value)
    if not whole.any() or whole.all() or facts.present[0].role in (*MEAN_COLUMNS, *STOCK_COLUMNS):
        return
    periods, period = numbered(facts.period)
    stated = np.full(len(periods), np.nan)
    stated[period[whole]] = facts.value[whole]
    beyond = np.flatnonzero(facts.value > stated[period] + 1)
    if 2 * len(np.unique(period[beyond])) > np.isfinite(stated).sum():
        total = np.flatnonzero(whole & (period == period[beyond[0]]))[0]
        message = _(
            "This count is larger than the total that should hold it ({place}). Correct the total, or give it a label "
            "that says whom it counts.",
            place=facts.cite(int(total)).place.label,
        )
        raise InputError(message, facts.cite(int(beyond[0])).place)
    for name, codes in facts.strata.items():
        parts = (codes != EVERYONE) & is_for_everyone(facts.without(name))
        if (codes != EVERYONE).any():
            account.note_totals(name)
        sums = np.bincount(period[parts], facts.value[parts], len(periods))
        compared = np.isfinite(stated + sums) & (np.bincount(period[parts], minlength=len(periods)) > 1)
        differs = compared & (np.abs(stated - sums) > 1)
        if differs.any() and _PERIODS_PER_SLIP * differs.sum() <= compared.sum():
            message = _(
                "In {years} the total of {heading:q} is not the sum of its parts. The total was taken; check both.",
                years=spans(year_of(periods[differs])),
                heading=facts.present[0].text,
            )
            account.say_and_warn("total_mismatch", message)


def _periods_lacking_a_stratum(facts: Facts, account: Account) -> Integers:
    """A small stratum with no row had nobody. A large one that vanishes for a while did not report."""
    parts = facts[~is_for_everyone(facts)]
    lacking = [np.zeros(0, dtype=np.int64)]
    if not len(parts) or (any(measure.member for measure in facts.present) and len(facts.strata) == 1):
        return lacking[0]
    for run in grouped(unpacked(parts.period)[2]):
        own = parts[run]
        periods, period = numbered(own.period)
        for name, codes in own.strata.items():
            strata, stratum = numbered(codes)
            if len(strata) * len(periods) > _CELLS_PER_FACT * len(own) + _SPARE_CELLS or len(periods) < 2:
                continue
            counts = np.full((len(strata), len(periods)), np.nan)
            present = np.bincount(stratum * len(periods) + period, minlength=counts.size).reshape(counts.shape) > 0
            is_part = strata != EVERYONE
            if present[is_part].all():
                continue
            found = totals(own, [stratum, period], own.without(name).strata)
            counts[stratum[found.example], period[found.example]] = found.value
            has_total = present[~is_part].any(axis=0)
            gaps, edges = (
                absent & ~has_total for absent in _absences(counts[is_part], present[is_part], year_of(periods))
            )
            labels = np.array(own.dimensions[name].labels, dtype=object)[strata[is_part]]
            _warn_of_absence(gaps, labels, periods, account, is_gap=True)
            _warn_of_absence(edges, labels, periods, account, is_gap=False)
            lacking.append(periods[gaps.any(axis=0)])
    return np.concatenate(lacking)


def _absences(counts: Floats, present: Flags, years: Integers) -> tuple[Flags, Flags]:
    """Where large strata have no row: in the midst of their years or only in the last, and before or after them."""
    smallest = np.where(present & np.isfinite(counts), counts, np.inf).min(axis=1)
    absent = ~present & ((smallest >= _SURELY_SOMEBODY) & np.isfinite(smallest))[:, None]
    before, after = np.cumsum(present, axis=1) > 0, np.cumsum(present[:, ::-1], axis=1)[:, ::-1] > 0
    gaps = absent & before & after
    last_year = years == years[-1]
    year_before = max(int(np.argmax(last_year)) - 1, 0)
    has_newcomer = (present[:, -1] & ~present[:, year_before]).any()
    if not has_newcomer:  # A name that ends as another begins was changed.
        gaps |= absent & last_year & present[:, year_before, None]
    return gaps, absent & ~gaps


def _warn_of_absence(absent: Flags, labels: np.ndarray, periods: Integers, account: Account, *, is_gap: bool) -> None:
    """`absent` has a row for each label and a column for each period."""
    if not absent.any():
        return
    values = some(list(labels[absent.any(axis=1)]))
    years = spans(year_of(periods[absent.any(axis=0)]))
    if is_gap:
        message = _(
            "Rows for {values:q} are lacking in {years}, so those periods are left out of the sums. Add the rows, "
            "with 0 where there was nobody.",
            values=values,
            years=years,
        )
    else:
        message = _(
            "Rows for {values:q} are lacking in {years}, so those years do not cover the same people as the others. "
            "Check that none are missing.",
            values=values,
            years=years,
        )
    account.say_and_warn("strata_absent", message)


def _by_year(
    periods: Integers, values: Floats, weights: Floats, years: Integers, role: str
) -> tuple[Floats, Floats | None]:
    """A year's own count, or else the sum of its parts. A year with some of them missing is incomplete, not low.

    A mean over the parts uses their `weights`, if all are known.
    """
    year, _month, months = unpacked(periods)
    found = np.full(len(years), np.nan)
    if (months == 12).all():
        found[year - years[0]] = values
        return found, None
    covered = np.full(len(years), np.nan)
    known = np.flatnonzero(np.isfinite(values))
    per_year = np.bincount(year[known] - years[0], day_of(periods[known]) > 0, len(years))
    is_weekly = _FEWEST_WEEKS <= per_year.max() <= 53
    for run in grouped(year[known]):
        chosen, months_counted = _without_overlap(known[run], periods)
        at = year[chosen[0]] - years[0]
        if role in STOCK_COLUMNS:
            found[at] = values[max(chosen, key=lambda part: periods[part])]
        elif role in MEAN_COLUMNS:
            found[at] = np.average(
                values[chosen], weights=weights[chosen] if 0 < weights[chosen].sum() < np.inf else None
            )
        else:
            found[at] = values[chosen].sum()
        covered[at] = months_counted / 12 or np.nan
        parts = [part for part in known[run] if months[part] < 12]
        if at == len(years) - 1 and parts and months[chosen[0]] == 12:
            # The last year's total may be the sum of its months so far.
            parts, months_so_far = _without_overlap(np.array(parts), periods)
            covered[at] = months_so_far / 12 if values[parts].sum() == found[at] >= _SURELY_SOMEBODY else 1
        if is_weekly and day_of(periods[chosen]).all() and np.median(values[chosen]) >= _SURELY_SOMEBODY / 2:
            covered[at] = min(len(chosen) / 52, 1)
    return found, covered


def _without_overlap(parts: Integers, periods: Integers) -> tuple[list[int], int]:
    """The longest periods of a year that do not overlap, and the number of months that they touch."""
    whole: set[int] = set()
    touched: set[int] = set()
    chosen: list[int] = []
    for part in sorted(parts.tolist(), key=lambda part: (-unpacked(periods[part])[2], day_of(periods[part]))):
        _year, month, months = unpacked(int(periods[part]))
        span = set(range(month, month + months)) if month else set()
        has_the_year = bool(chosen) and unpacked(periods[chosen[0]])[2] == 12
        if not span & whole and not has_the_year:
            chosen.append(part)
            touched |= span
            whole |= set() if day_of(periods[part]) else span
    return chosen, len(touched)


def _from_running_totals(
    facts: Facts, periods: Integers, values: Floats, years: Integers, account: Account
) -> tuple[Floats, Floats | None]:
    measure = facts.present[0]
    year, month, months = unpacked(periods)
    known = np.flatnonzero(np.isfinite(values))
    known = known[np.lexsort((day_of(periods[known]), month[known] + months[known], year[known]))]
    ends, covered = np.full(len(years), np.nan), np.full(len(years), np.nan)
    ends[year[known] - years[0]] = values[known]
    covered[year[known] - years[0]] = (month + months - 1)[known] / 12
    in_parts = bool((months < 12).any())
    falls = known[1:][np.diff(values[known]) < 0]
    if falls.size and in_parts and (np.diff(year[known]) > 0)[np.diff(values[known]) < 0].all():
        account.say(
            _(
                "{heading:q} runs from the start of each year, so each year's last total was taken.",
                heading=measure.text,
            )
        )
        return ends, covered
    if falls.size:
        raise InputError(
            _(
                "{heading:q} is a running total, but it falls in {years}. Correct it. If these are yearly counts, "
                'leave out --cumulative and any word such as "cumulative" from the file.',
                heading=measure.text,
                years=spans(year[falls]),
            ),
            facts.cite(int(np.flatnonzero(facts.period == periods[falls[0]])[0])).place,
        )
    counts = differences(ends, years, facts.sources[measure.source].topic.since)
    message = _("{heading:q} holds running totals, so the differences between years were taken.", heading=measure.text)
    account.say_and_warn("running_totals", message)
    if (lost := years[np.isfinite(ends) & np.isnan(counts)]).size:
        message = _(
            "The running totals of {years} include earlier years, so those years have no count.", years=spans(lost)
        )
        account.say_and_warn("running_totals", message)
    return counts, covered if in_parts else None
