"""How much of each year the counts cover, from the rows that are there and from what the file says of its years."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.base.errors import InputError
from contagio.base.messages import Message, _
from contagio.intake.account import Account
from contagio.intake.facts import Source
from contagio.intake.labels import plain
from contagio.intake.remarks import YEAR, months_covered
from contagio.intake.roles import NAMES
from contagio.intake.series import COUNT_COLUMNS, spans
from contagio.intake.yearly import Column

_PROVISIONAL = ("prelim", "provis", "partial", "parcial", "incomplet")
# So nearly a whole year, as a share or in months, is not worth calling partial.
_WHOLE_YEAR_SHARE = 0.999
_WHOLE_YEAR_MONTHS = 11.9
# A file may begin and end in mid-year, but one with so many years has some year that is more than about half there.
_FEWEST_YEARS_TO_JUDGE = 3
_FAR_FROM_WHOLE = 0.55
# Shares are sums of twelfths, which floats do not hold exactly.
_FLOAT_ERROR = 1e-9
_SHARE_DECIMALS = 9
# How many characters of a remark a warning quotes, and how many the account does.
_QUOTED_IN_WARNING = 80
_QUOTED_IN_ACCOUNT = 120


def completeness(columns: Mapping[str, Column], years: Integers, account: Account) -> dict[str, Floats]:
    """The columns' values, with `completeness` if the file gives any reason for it."""
    diagnoses = columns["hiv_diagnoses"]
    values = {role: column.values for role, column in columns.items()}
    share = diagnoses.covered
    if share is not None:
        _refuse_if_no_year_is_whole(share)
        for role, column in columns.items():
            # A count for other months than the diagnoses cannot be set beside them.
            own = np.where(np.isfinite(column.values), 1.0, np.nan) if column.covered is None else column.covered
            if role in COUNT_COLUMNS:
                differs = np.abs(own - share) > _FLOAT_ERROR
                values[role] = np.where(differs, np.nan, column.values)
                if differs.any():
                    account.say(other_months(role, years[differs]))
        if (partial := years[share < _WHOLE_YEAR_SHARE]).size:
            message = _(
                "Only some weeks, months or quarters of {years} are in the file. They count as that fraction of a "
                "year, which in {last} is {share:percent}. If any that are absent had nobody, add rows with 0.",
                years=spans(partial),
                last=partial[-1],
                share=share[years == partial[-1]][0],
            )
            account.say_and_warn("partial_year", message)
        account.say(_("Each year was made up from its weeks, months or quarters."))
    counted = years[np.isfinite(diagnoses.values)]
    sources = [diagnoses.facts.sources[index] for index in dict.fromkeys(m.source for m in diagnoses.measures)]
    for source in sources:
        _warn_of_remarks(source, counted, account)
        for year, months, remark in _part_years(source, counted) if diagnoses.covered is None else ():
            if "completeness" in values and values["completeness"][year - years[0]] < 1:
                continue
            share = np.where(years == year, months / 12, 1.0 if share is None else share)
            message = _(
                "The file says {remark:q}, so {year} counts as {share:percent} of a year.",
                remark=remark[:_QUOTED_IN_WARNING],
                year=year,
                share=months / 12,
            )
            account.say_and_warn("partial_year", message)
    if share is not None:
        values["completeness"] = np.round(
            share * np.nan_to_num(values.get("completeness", 1.0), nan=1.0), _SHARE_DECIMALS
        )
    return values


def other_months(role: str, years: Iterable[int]) -> Message:
    return _(
        "{name}: the count for {years} covers other months than the diagnoses, and was taken as missing.",
        name=NAMES[role],
        years=spans(years),
    )


def _refuse_if_no_year_is_whole(share: Floats) -> None:
    """Periods that are longer than they seem would multiply every count."""
    if np.isfinite(share).sum() >= _FEWEST_YEARS_TO_JUDGE and np.nanmax(share) <= _FAR_FROM_WHOLE:
        raise InputError(
            _(
                "No year has rows for more than {share:percent} of it, so the periods may be longer than they seem. "
                "Add the counts up by year, or add a row with 0 for each period that had nobody.",
                share=np.nanmax(share),
            )
        )


def _remarks(source: Source) -> Iterator[tuple[int, str, bool]]:
    """Each year with what is written beside it and in its footnotes, and whether it is only marked."""
    for calendar in (source.layout.row_calendar, source.layout.column_calendar):
        for when, text in zip(calendar.whens, calendar.axis.labels if calendar.axis else (), strict=False):
            if when.period and (when.remark or when.period.provisional):
                said = " ".join([when.remark.strip("*†‡()[] "), *source.topic.footnotes(text)]).strip()
                yield when.period.year, said, len(plain(when.remark)) < 2


def _part_years(source: Source, counted: Integers) -> Iterator[tuple[int, float, str]]:
    last = int(counted[-1])
    said = [(year, remark) for year, remark, _marked in _remarks(source) if year in counted]
    lines = (*source.topic.lines, *source.topic.notes)
    said += [
        (last, part) for line in lines for part in _about(line, last) if last not in dict(said) or not dict(said)[last]
    ]
    for year, remark in said:
        if (months := months_covered(remark, year)) and months < _WHOLE_YEAR_MONTHS:
            yield year, months, remark


def _about(line: str, year: int) -> list[str]:
    """The part of a line that speaks of this year alone, as in "1990 to June 2024"."""
    found = list(YEAR.finditer(line))
    if not found or int(found[-1][0]) != year:
        return []
    earlier = [match for match in found if int(match[0]) != year]
    part = line[earlier[-1].end() :] if earlier else line
    return [f"to {part.strip(' -–')}" if earlier and part.lstrip()[:1] in "-–" else part.strip()]


def _warn_of_remarks(source: Source, counted: Integers, account: Account) -> None:
    remarks = [(year, text, marked) for year, text, marked in _remarks(source) if year in counted]
    provisional = {
        year
        for year, text, marked in remarks
        if any(stem in text.lower() for stem in _PROVISIONAL) or (marked and len(text) < 2)
    }
    if provisional:
        message = _(
            "The file marks {years} as provisional, so those counts may still change.", years=spans(provisional)
        )
        account.say_and_warn("provisional_year", message)
    for year, text, _marked in dict.fromkeys(remarks):
        if year not in provisional:
            account.say(_("The file says of {year}: {remark:q}.", year=year, remark=text[:_QUOTED_IN_ACCOUNT]))
    if any(
        when.split
        for calendar in (source.layout.row_calendar, source.layout.column_calendar)
        for when in calendar.whens
    ):
        message = _("Years such as 2010/11 run into the next calendar year. Each was named for its first.")
        account.say_and_warn("split_years", message)
