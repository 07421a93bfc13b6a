"""How much of each year the records hold: by the delays in their reports, or else by where they stop."""

import datetime
from collections.abc import Mapping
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
# Above this share, records with no report date could hide a slower part of the register.
_MANY_BLANKS = 0.1
# Keeps a weight from zero where no group has a recent diagnosis.
_TINY = 1e-9
_Columns = dict[str, Floats]


class Completeness:
    """The columns `completeness` and `completeness_error`, where they are needed."""

    def __init__(self, people: People, years: Integers, account: Account) -> None:
        self._people = people
        self._years = years
        self._account = account
        self._sound = _with_sound_reports(people, account)
        self._of_the_file = self._reported(self._sound)

    def of(self, chosen: Flags, members: Mapping[str, Flags]) -> tuple[_Columns, dict[str, _Columns]]:
        """For all the people chosen, and for each group of them."""
        own = {name: self._own(rows) for name, rows in members.items()}
        by_group = {name: found or self._of_the_file for name, found in own.items()}
        overall = self._own(chosen)
        if self._of_the_file and not overall:
            message = _(
                "The rows chosen have too few dated reports to show their own delay, so that of the whole file was "
                "used."
            )
            self._account.say_and_warn("delay_of_whole_file", message)
        if self._of_the_file and members:
            overall = self._together([(members[name], found) for name, found in by_group.items() if found])
        overall = overall or self._of_the_file
        self._explain(overall, chosen)
        self._explain_groups(own)
        return self._columns(overall), {name: self._columns(found) for name, found in by_group.items()}

    def _together(self, groups: list[tuple[Flags, Reported]]) -> Reported:
        """Each group weighs by its size once all is reported, so that one that has stopped reporting still counts."""
        people = self._people
        recent = people.diagnosis.year > self._years[-1] - _LAST_YEARS
        sizes = [
            people.weight[rows & recent].sum() / found.share[-_LAST_YEARS:].sum() + _TINY for rows, found in groups
        ]
        shares = np.array([found.share for _rows, found in groups])
        reported = shares * np.array(sizes)[:, None]
        error = np.average([found.error for _rows, found in groups], axis=0, weights=reported)
        return Reported(reported.sum(axis=0) / sum(sizes), error, all(found.by_year for _rows, found in groups))

    def _explain(self, found: Reported | None, chosen: Flags) -> None:
        people = self._people
        if found is None:
            if people.report.year.any():
                message = _(
                    "The report dates cannot show the delay in reporting: they are too few, stop early, or were mostly "
                    "entered at once. The last years were not corrected for it, and may be too low."
                )
                self._account.say_and_warn("report_dates_unused", message)
            return
        if found.share[-1] <= _AS_GOOD_AS_COMPLETE:
            message = _(
                "From the delays between diagnosis and report, about {share:percent} of the diagnoses of {year} have "
                "been reported so far. The estimate allows for the rest.",
                share=self._columns(found)["completeness"][-1],
                year=self._years[-1],
            )
            self._account.say_and_warn("reporting_delay", message)
        recent = chosen & self._sound & (people.diagnosis.year > self._years[-1] - _LAST_YEARS)
        if (blank := (recent & (people.report.year == 0)).sum() / max(recent.sum(), 1)) > _MANY_BLANKS:
            message = _(
                "In the last years, {share:percent} of the records have no report date. They were taken to be reported "
                "as promptly as the rest. If they are slower, the last years are too low.",
                share=blank,
            )
            self._account.say_and_warn("report_dates_blank", message)

    def _explain_groups(self, own: Mapping[str, Reported | None]) -> None:
        for name, found in own.items():
            if found:
                message = _(
                    "In {group:q}, about {share:percent} of the diagnoses of {year} have been reported.",
                    group=name,
                    share=self._columns(found).get("completeness", [1.0])[-1],
                    year=self._years[-1],
                )
                self._account.say(message)
        if self._of_the_file and (lacking := [name for name, found in own.items() if not found]):
            message = _(
                "These groups have too few dated reports to show their own delay, so that of the whole file was used: "
                "{groups:q}.",
                groups=some(lacking),
            )
            self._account.say_and_warn("delay_of_whole_file", message)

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

    def _columns(self, found: Reported | None) -> _Columns:
        if found is None or found.share[-1] > _AS_GOOD_AS_COMPLETE:
            return self._part_of_last_year
        # Delays in whole years cannot show that the records stop partway through the last.
        part = self._part_of_last_year.get("completeness", 1.0) if found.by_year else 1.0
        return {"completeness": found.share * part, "completeness_error": found.error}

    @cached_property
    def _part_of_last_year(self) -> _Columns:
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
        "Many report dates before {date} are blank or were entered at once, so only later diagnoses show the delay.",
        date=f"{datetime.date.fromordinal(int(since)):%Y-%m}",
    )
    account.say(message)
    return people.diagnosis.first >= since
