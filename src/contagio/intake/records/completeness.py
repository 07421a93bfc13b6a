"""How much of each year the records hold: by the delays in their reports, or else by where they stop."""

import datetime
from functools import cached_property

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.base.messages import _
from contagio.intake.account import Account, some
from contagio.intake.records.delay import Reported, first_sound_day, reported_so_far
from contagio.intake.records.fields import Dates
from contagio.intake.records.people import People

# Above this share reported, a correction for delay is not worth a warning.
_AS_GOOD_AS_COMPLETE = 0.998
# Part of a file shows its own delays if it has so many dated reports of diagnoses in the last years.
_FEWEST_FOR_A_PART = 100
_LAST_YEARS = 3
# Where earlier report dates are of no use, the rest must span this long to show the longer delays.
_FEWEST_SOUND_DAYS = 2 * 365
# The last year is partial if its records stop within this share of it, and chance would so rarely stop them there.
_NEARLY_A_YEAR = 0.95
_BY_CHANCE = 1e-3


class Completeness:
    """The columns `completeness` and `completeness_error`, where they are needed."""

    def __init__(self, people: People, years: Integers, account: Account) -> None:
        self._people = people
        self._years = years
        self._account = account
        self._sound = _with_sound_reports(people, account)
        self._of_the_file = self._reported(self._sound)

    def of_all(self, chosen: Flags) -> dict[str, Floats]:
        found = self._own(chosen) or self._of_the_file
        if found is None and self._people.report.year.any():
            message = _(
                "The report dates cannot show the delay in reporting: they are too few, stop early, or were mostly "
                "entered at once. The last years were not corrected for it, and may be too low."
            )
            self._account.say_and_warn("report_dates_unused", message)
        if found and found.share[-1] <= _AS_GOOD_AS_COMPLETE:
            message = _(
                "From the delays between diagnosis and report, about {share:percent} of the diagnoses of {year} have "
                "been reported so far. The estimate allows for the rest.",
                share=found.share[-1],
                year=self._years[-1],
            )
            self._account.say_and_warn("reporting_delay", message)
        if found and found is self._of_the_file and not chosen.all():
            message = _("The rows chosen are too few to show their own delay, so that of the whole file was used.")
            self._account.say_and_warn("delay_of_whole_file", message)
        return self._columns(found)

    def of_groups(self, members: dict[str, Flags]) -> dict[str, dict[str, Floats]]:
        own = {name: self._own(chosen) for name, chosen in members.items()}
        for name, found in own.items():
            if found:
                message = _(
                    "In {group:q}, about {share:percent} of the diagnoses of {year} have been reported.",
                    group=name,
                    share=found.share[-1],
                    year=self._years[-1],
                )
                self._account.say(message)
        if self._of_the_file and (small := [name for name, found in own.items() if not found]):
            message = _(
                "These groups are too small to show their own delay, so that of the whole file was used: {groups:q}.",
                groups=some(small),
            )
            self._account.say_and_warn("delay_of_whole_file", message)
        return {name: self._columns(found or self._of_the_file) for name, found in own.items()}

    def _own(self, chosen: Flags) -> Reported | None:
        people = self._people
        recent = (people.report.year > 0) & (people.diagnosis.year > self._years[-1] - _LAST_YEARS)
        if chosen.all():
            return self._of_the_file
        if (chosen & self._sound & recent).sum() < _FEWEST_FOR_A_PART:
            return None
        return self._reported(chosen & self._sound)

    def _reported(self, chosen: Flags) -> Reported | None:
        people = self._people
        return reported_so_far(people.diagnosis[chosen], people.report[chosen], people.weight[chosen], self._years)

    def _columns(self, found: Reported | None) -> dict[str, Floats]:
        if found is None or found.share[-1] > _AS_GOOD_AS_COMPLETE:
            return self._part_of_last_year
        return {"completeness": found.share, "completeness_error": found.error}

    @cached_property
    def _part_of_last_year(self) -> dict[str, Floats]:
        """An extract taken in mid-year stops well before December, by more than chance allows."""
        diagnosis = self._people.diagnosis
        years = self._years
        last = diagnosis.year == years[-1]
        start = Dates.of_year(int(years[-1]))
        share = (diagnosis.last[last].max() - start.first[0] + 1) / (start.last[0] - start.first[0] + 1)
        reaches_the_end = share > _NEARLY_A_YEAR or share ** last.sum() > _BY_CHANCE
        # Some registers write every date as the first of January, or of July.
        if reaches_the_end or len(np.unique(diagnosis.last)) <= len(years) or years[-1] < diagnosis.year.max():
            return {}
        message = _(
            "The records of {year} stop early, so they count as {share:percent} of a year.", year=years[-1], share=share
        )
        self._account.say_and_warn("partial_year", message)
        return {"completeness": np.where(years == years[-1], share, 1.0)}


def _with_sound_reports(people: People, account: Account) -> Flags:
    """The people diagnosed since report dates have been kept one by one."""
    since = first_sound_day(people.diagnosis, people.report)
    if since is None:
        return np.ones(len(people.rows), dtype=bool)
    if np.nanmax(people.report.last) - since < _FEWEST_SOUND_DAYS:
        return np.zeros(len(people.rows), dtype=bool)
    message = _(
        "Report dates before {date} are blank or were entered at once, so only later diagnoses show the delay.",
        date=f"{datetime.date.fromordinal(int(since)):%Y-%m}",
    )
    account.say(message)
    return people.diagnosis.first >= since
