"""How many people in a year answer yes, when some have a blank and some are said not to be known."""

from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.base.messages import _
from contagio.intake.account import Account
from contagio.intake.series import spans

# With no more than this share unknown, it hardly matters what they are taken for.
_FEW = 0.05
_A_HANDFUL = 4
# With less than this share known, those are too likely to be unlike the rest.
_FEWEST_KNOWN = 0.2


class Tally(NamedTuple):
    """People by their answer, with a row for each group and a column for each year."""

    yes: Floats
    no: Floats
    blank: Floats
    unknown: Floats

    @property
    def everyone(self) -> Floats:
        return self.yes + self.no + self.blank + self.unknown

    @property
    def unasked(self) -> Flags:
        """A blank is no, except in a year when nobody was asked: where "no" is written out, it never is then."""
        is_answered = (self.yes + self.no).sum(axis=0) > 0
        return np.asarray(~is_answered & (self.everyone.sum(axis=0) > 0) & self.no.any())

    @property
    def has_real_unknowns(self) -> bool:
        """Where there is neither a no nor a blank, "unknown" is the register's word for no."""
        return bool((self.no + self.blank).any())

    def share_of(self, people: Floats) -> Floats:
        """By year, for all groups together."""
        return np.asarray(people.sum(axis=0) / np.maximum(self.everyone.sum(axis=0), 1e-9))

    def yes_in_all(self) -> Floats:
        """Those who are not known are taken to be like the others of their group and year."""
        known = 1 - self.unknown / np.maximum(self.everyone, 1e-9)
        shared_out = self.yes / np.where(known >= _FEWEST_KNOWN, known, np.nan)
        has_many = (self.share_of(self.unknown) > _FEW) & self.has_real_unknowns
        return np.where(self.unasked, np.nan, np.where(has_many, shared_out, self.yes))


def warn_of_unknown_answers(tally: Tally, heading: str, years: Integers, account: Account) -> None:
    unknown = np.where(tally.unasked, 0, tally.share_of(tally.unknown))
    if tally.has_real_unknowns and unknown.max() > _FEW:
        message = _(
            "{heading:q} is not known for {share:percent} of the records in {year}. In {years}, such people were taken "
            "to be like the others, or the count is missing where under a fifth are known.",
            heading=heading,
            share=unknown.max(),
            year=years[unknown.argmax()],
            years=spans(years[unknown > _FEW]),
        )
        account.say_and_warn("answers_unknown", message)
    taken_as_no = (tally.blank if tally.no.any() else 0 * tally.blank) if tally.has_real_unknowns else tally.unknown
    are_many = (tally.share_of(taken_as_no) > _FEW) & (taken_as_no.sum(axis=0) > _A_HANDFUL)
    if (doubtful := ~tally.unasked & are_many).any():
        message = _(
            "In {years}, many records have no answer under {heading:q}, and count as no. That count may be too low.",
            heading=heading,
            years=spans(years[doubtful]),
        )
        account.say_and_warn("answers_unknown", message)
