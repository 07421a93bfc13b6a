"""Keeping a group's counts of 1 to 4 out of the page, since so few people could be recognised."""

import math
import re
from collections.abc import Collection
from dataclasses import replace

from contagio.base.messages import Message, Text, _
from contagio.base.values import Estimate
from contagio.surveillance.result import Cascade, EpidemicEstimate, FittedCount, YearEstimate, without_the_diagnosed

PRIVACY = _(
    "To protect people, a group's counts of 1 to 4 are not shown here. The CSV and JSON files and the workbook's data "
    "sheets do hold them, so forward those with care."
)
PEOPLE = ("infections", "undiagnosed", "living_with_hiv")
# Estimates and adjusted counts are not whole, and whatever is under this would be shown as 4 or fewer.
SMALL_COUNT_LIMIT = 4.5
# The flag or the argument with its value, and within that a small number that is no part of a group's name.
_STARTS = re.compile(r"""diagnosed[-_]at[-_]start[= ](?:\{.*?\}|'.*?'|".*?"|[^\s,)]+)""")
_SMALL_START = re.compile(r"""(?<=[= ])[1-4](?:\.\d*)?(?=[,}]|['"]?$)""")


def is_small(count: float | None) -> bool:
    return count is not None and 0 < count < SMALL_COUNT_LIMIT


def is_hidden(estimate: Estimate | None, spec: str, *, masked: bool) -> bool:
    """Whether an estimate is too small to show. Only numbers of people can be, and their format is "about"."""
    return masked and spec == "about" and estimate is not None and is_small(estimate.value)


def upper_limit(people: Estimate) -> float | None:
    """That of a hidden estimate, where "<5" alone would be read as a ceiling."""
    return people.high if people.high and not is_small(people.high) else None


def hidden_figure(people: Estimate) -> Text:
    if people.high is None:
        return _("<5 (no interval)")
    return _("<5 (up to {high:about})", high=high) if (high := upper_limit(people)) else "<5"


def few_undiagnosed(people: Estimate) -> Message:
    if people.high is None:
        return _("No interval can be given for how many people are undiagnosed.")
    if high := upper_limit(people):
        return _("Probably fewer than 5 people are undiagnosed, though there may be up to {high:about}.", high=high)
    return _("Fewer than 5 people are estimated to be undiagnosed.")


def without_small_counts(result: EpidemicEstimate) -> EpidemicEstimate:
    """The result with no small reported count, and nothing from which one could be worked back."""
    hidden = {row.year for row in result.fit if is_small(row.observed)}
    few = {row.year for row in result.fit if is_small(row.observed) and row.column in ("hiv_diagnoses", "deaths")}
    # The living change by a year's diagnoses less its deaths, and the parts of a year add up to its whole.
    last = result.years[-1].year
    return replace(
        result,
        fit=tuple(_without_small_count(row, hidden) for row in result.fit),
        years=tuple(
            without_the_diagnosed(row)
            if ({row.year, row.year + 1} & few and row.year != last) or _has_few_diagnosed(row)
            else row
            for row in result.years
        ),
        backtest=tuple(row for row in result.backtest if not is_small(row.observed)),
        _background=replace(result._background, masked=True),
        cascade=result.cascade and _without_small_steps(result.cascade, result.years),
    )


def without_small_starts(command: str) -> str:
    """The command or the call, with no small number of people diagnosed at the start."""
    return _STARTS.sub(lambda given: _SMALL_START.sub("...", given[0]), command)


def _without_small_count(row: FittedCount, hidden_years: Collection[int]) -> FittedCount:
    is_revealing = is_small(row.observed) or (row.year in hidden_years and row.column.startswith("cd4"))
    if not is_revealing:
        return row
    expected = row.expected if row.column == "hiv_diagnoses" else None
    return replace(row, observed=None, expected=expected, _is_hidden=row.observed is not None)


def _has_few_diagnosed(row: YearEstimate) -> bool:
    living, hidden = (own.value if own else None for own in (row.living_with_hiv, row.undiagnosed))
    return living is not None and hidden is not None and is_small(round(living - hidden))


def _without_small_steps(cascade: Cascade, years: Collection[YearEstimate]) -> Cascade:
    """A share gives away a small count that is either its part or its whole."""
    few_diagnosed = any(_has_few_diagnosed(row) for row in years if row.year == cascade.year)
    is_revealing = {
        "diagnosed": few_diagnosed,
        "treated": few_diagnosed or is_small(cascade._treated),
        "suppressed": is_small(cascade._treated) or is_small(cascade._suppressed),
    }
    withheld = tuple(step for step, reveals in is_revealing.items() if reveals and getattr(cascade, step))
    return replace(cascade, _withheld=withheld, **dict.fromkeys(withheld))  # type: ignore[arg-type]


def coarse_total(total: EpidemicEstimate, groups: Collection[EpidemicEstimate]) -> EpidemicEstimate:
    """The total in tens wherever a group's last figure is hidden, which subtraction would otherwise give away."""

    def has_hidden_part(name: str) -> bool:
        parts = (getattr(group.years[-1], name) for group in groups)
        return any(part and is_small(part.value) for part in parts)

    last: YearEstimate = total.years[-1]
    rounded = {name: _in_tens(getattr(last, name)) for name in PEOPLE if has_hidden_part(name)}
    return replace(total, years=(*total.years[:-1], replace(last, **rounded)))  # type: ignore[arg-type]


def _in_tens(people: Estimate | None) -> Estimate | None:
    """The limits are rounded outwards. A total that is small itself is left, to be hidden like any other."""
    if people is None or people.value is None or is_small(people.value):
        return people
    value = max(10.0, round(people.value, -1))
    low = None if people.low is None else 10.0 * math.floor(people.low / 10)
    high = None if people.high is None else 10.0 * math.ceil(people.high / 10)
    return Estimate(value, low, high)
