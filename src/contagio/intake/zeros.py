"""A form for the whole year may hold zeros in the months that are still to come."""

import numpy as np

from contagio.base.arrays import Flags
from contagio.base.messages import _
from contagio.intake.account import Account
from contagio.intake.facts import Facts, unpacked
from contagio.intake.series import COUNT_COLUMNS
from contagio.intake.sheet import numbered

# Where so many periods before it usually had this many people, a period does not have nobody by chance.
_RECENT_PERIODS = 12
_NEVER_EMPTY = 10


def without_months_to_come(facts: Facts, account: Account) -> Facts:
    """For all the counts together, and then for each, since deaths may come in later than diagnoses."""
    year, _month, months = unpacked(facts.period)
    if len(set(months[months < 12].tolist())) != 1:
        return facts
    roles = {measure.role for measure in facts.present} & set(COUNT_COLUMNS)
    is_to_come = _after_the_last_count(facts, _is_one_of(facts, roles))
    for own in (_is_one_of(facts, {role}) for role in roles):
        is_to_come |= own & _after_the_last_count(facts, own)
    if is_to_come.any():
        message = _(
            "Zeros in the last periods of {year} were taken for counts that are still to come.", year=year.max()
        )
        account.say_and_warn("partial_year", message)
    return facts[~is_to_come]


def _is_one_of(facts: Facts, roles: set[str]) -> Flags:
    return facts.each([measure.role in roles for measure in facts.measures])


def _after_the_last_count(facts: Facts, counted: Flags) -> Flags:
    """The facts of the last year's parts in which the `counted`, though they are never few, have come to be zero."""
    year, _month, months = unpacked(facts.period)
    is_a_part = months < 12
    periods, period = numbered(facts.period[is_a_part])
    largest = np.zeros(len(periods))
    np.fmax.at(largest, period, (facts.value * counted)[is_a_part])
    last = np.flatnonzero(largest).max(initial=0)
    after = is_a_part & (facts.period > periods[last]) & (year == year.max())
    is_busy = np.median(largest[: last + 1][-_RECENT_PERIODS:]) >= _NEVER_EMPTY
    return np.asarray(after & is_busy & (facts.value[after & counted] == 0).any())
