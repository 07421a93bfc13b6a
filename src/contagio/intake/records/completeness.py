"""How much of each year the records hold: by the delays in their reports, or else by where they stop."""

import datetime
from collections.abc import Mapping

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.base.messages import _
from contagio.intake.account import Account, some
from contagio.intake.records.delay import Reported, first_sound_day, reported_so_far
from contagio.intake.records.people import People
from contagio.intake.records.stopping import share_of_the_year

# Above this share reported, a correction for delay is not worth a warning.
_AS_GOOD_AS_COMPLETE = 0.998
# Part of a file shows its own delays if it has so many dated reports of diagnoses in the last years.
_FEWEST_FOR_A_PART = 100
_LAST_YEARS = 3
# Where earlier report dates are of no use, the rest must span this long to show the longer delays.
_FEWEST_SOUND_DAYS = 2 * 365
# Above this share, records with no report date could hide a slower part of the register.
_MANY_BLANKS = 0.1
# Records that chance would stop so early less often than this are not shortened, but are worth a warning.
_DOUBTFUL = 0.05
# Keeps a weight from zero where no group has a recent diagnosis.
_TINY = 1e-9
# A mean of whole years is rounded, so that it is 1.
_SHARE_DECIMALS = 9
_Columns = dict[str, Floats]


class Completeness:
    """The columns `completeness` and `completeness_error`, where they are needed."""

    def __init__(self, people: People, years: Integers, account: Account) -> None:
        self._people = people
        self._years = years
        self._account = account
        self._sound = _with_sound_reports(people, account)
        self._of_the_file = self._reported(self._sound)
        self._part_of_the_file = share_of_the_year(people.diagnosis, int(years[-1]))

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
        parts = {name: self._part(rows) for name, rows in members.items()}
        part = self._part_together(members, parts) if members else self._part(chosen)
        columns = self._columns(overall, part)
        self._explain(overall, columns, chosen)
        of_groups = {name: self._columns(found, parts[name]) for name, found in by_group.items()}
        self._explain_groups(own, of_groups)
        return columns, of_groups

    def _part(self, chosen: Flags) -> float:
        """Of the last year: as much as the whole file has, unless these people's records stop clearly earlier."""
        return share_of_the_year(self._people.diagnosis[chosen], int(self._years[-1]), self._part_of_the_file)

    def _part_together(self, members: Mapping[str, Flags], parts: Mapping[str, float]) -> float:
        last = self._people.weight * (self._people.diagnosis.year == self._years[-1])
        whole = [last[rows].sum() / parts[name] + _TINY for name, rows in members.items()]
        return round(float(np.average(list(parts.values()), weights=whole)), _SHARE_DECIMALS)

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

    def _explain(self, found: Reported | None, columns: _Columns, chosen: Flags) -> None:
        people = self._people
        if columns and "completeness_error" not in columns:
            message = _(
                "The records of {year} stop early, so they count as {share:percent} of a year.",
                year=self._years[-1],
                share=columns["completeness"][-1],
            )
            self._account.say_and_warn("partial_year", message)
        if (
            not columns
            and (part := share_of_the_year(people.diagnosis[chosen], int(self._years[-1]), 1, _DOUBTFUL)) < 1
        ):
            message = _(
                "The records of {year} end {share:percent} of the way through it. They are too few to show that they "
                "were cut there, so it counts as a whole year. If they were, leave that year out.",
                year=self._years[-1],
                share=part,
            )
            self._account.say_and_warn("may_stop_early", message)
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
                share=columns["completeness"][-1],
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

    def _explain_groups(self, own: Mapping[str, Reported | None], columns: Mapping[str, _Columns]) -> None:
        for name, found in own.items():
            share = columns[name].get("completeness", [1.0])[-1]
            if found or (not self._of_the_file and share < self._part_of_the_file):
                message = _(
                    "In {group:q}, about {share:percent} of the diagnoses of {year} have been reported.",
                    group=name,
                    share=share,
                    year=self._years[-1],
                )
                self._account.say(message)
                if not found:
                    self._account.warn("partial_year", message)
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

    def _columns(self, found: Reported | None, part: float) -> _Columns:
        spanned = np.where(self._years == self._years[-1], part, 1.0)
        if found is None or found.share[-1] > _AS_GOOD_AS_COMPLETE:
            return {"completeness": spanned} if part < 1 else {}
        # Delays in whole years cannot show that the records stop partway through the last.
        return {"completeness": found.share * (spanned if found.by_year else 1), "completeness_error": found.error}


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
