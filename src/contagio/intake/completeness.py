"""How much of each year the counts cover, from the rows that are there and from what the file says of its years."""

from collections.abc import Iterable, Mapping

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.base.errors import InputError
from contagio.base.messages import Message, _
from contagio.intake.account import Account
from contagio.intake.facts import unpacked
from contagio.intake.notes_on_years import QUOTED_IN_WARNING, part_years, projected_years, warn_of_remarks
from contagio.intake.roles import NAMES
from contagio.intake.series import COUNT_COLUMNS, spans
from contagio.intake.yearly import Column

# So nearly a whole year is not worth calling partial.
_WHOLE_YEAR_SHARE = 0.999
# A file may begin and end in mid-year, but one with so many years has some year that is more than about half there.
_FEWEST_YEARS_TO_JUDGE = 3
_FAR_FROM_WHOLE = 0.55
# Shares are sums of twelfths, which floats do not hold exactly.
_FLOAT_ERROR = 1e-9
_SHARE_DECIMALS = 9
# A table with so few people in a usual row, and no zeros, has rows only where there was somebody.
_FEW_IN_A_ROW = 5
_FEWEST_YEARS_WITH_GAPS = 3
_FEWEST_ROWS = 12
# Its last year has ended early if so many people were to be expected in the months after its last row.
_EXPECTED_AFTER_THE_END = 3


def completeness(columns: Mapping[str, Column], years: Integers, account: Account) -> dict[str, Floats]:
    """The columns' values, with `completeness` if the file gives any reason for it."""
    diagnoses = columns["hiv_diagnoses"]
    values = {role: column.values for role, column in columns.items()}
    share = diagnoses.covered
    if share is not None:
        if _omits_empty_periods(diagnoses):
            share = _up_to_the_last_row(diagnoses, years)
            values |= _with_empty_years(columns, years, account)
        else:
            _refuse_if_no_year_is_whole(share)
            values |= _for_the_same_months(columns, share, years, account)
        _explain_the_parts(share, years, account)
    counted = years[np.isfinite(diagnoses.values)]
    sources = [diagnoses.facts.sources[index] for index in dict.fromkeys(m.source for m in diagnoses.measures)]
    projected = [year for source in sources for year in projected_years(source, counted, account)]
    if projected:
        values = {role: np.where(np.isin(years, projected), np.nan, cells) for role, cells in values.items()}
        counted = np.setdiff1d(counted, projected)
    for source in sources if counted.size else ():
        warn_of_remarks(source, counted, account)
        for year, months, remark in part_years(source, counted, account) if diagnoses.covered is None else ():
            if "completeness" in values and values["completeness"][year - years[0]] < 1:
                continue
            share = np.where(years == year, months / 12, 1.0 if share is None else share)
            message = _(
                "The file says {remark:q}, so {year} counts as {share:percent} of a year.",
                remark=remark[:QUOTED_IN_WARNING],
                year=year,
                share=months / 12,
            )
            account.say_and_warn("partial_year", message)
    if share is not None:
        values["completeness"] = np.round(
            share * np.nan_to_num(values.get("completeness", 1.0), nan=1.0), _SHARE_DECIMALS
        )
    return values


def _for_the_same_months(
    columns: Mapping[str, Column], share: Floats, years: Integers, account: Account
) -> dict[str, Floats]:
    """A count for other months than the diagnoses cannot be set beside them."""
    values = {}
    for role, column in ((role, column) for role, column in columns.items() if role in COUNT_COLUMNS):
        own = np.where(np.isfinite(column.values), 1.0, np.nan) if column.covered is None else column.covered
        differs = np.abs(own - share) > _FLOAT_ERROR
        values[role] = np.where(differs, np.nan, column.values)
        if differs.any():
            account.say(other_months(role, years[differs]))
    return values


def _explain_the_parts(share: Floats, years: Integers, account: Account) -> None:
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


def _with_empty_years(columns: Mapping[str, Column], years: Integers, account: Account) -> dict[str, Floats]:
    diagnoses = columns["hiv_diagnoses"]
    is_empty = ~np.isin(years, unpacked(diagnoses.facts.period)[0]) & (np.nanmean(diagnoses.values) < _FEW_IN_A_ROW)
    message = _(
        "The counts are small and none is 0, so the months or quarters with no row were taken to have had nobody."
    )
    account.say_and_warn("absent_periods_empty", message)
    return {role: np.where(is_empty, 0, column.values) for role, column in columns.items() if role in COUNT_COLUMNS}


def _omits_empty_periods(diagnoses: Column) -> bool:
    counts, rows = diagnoses.facts.value, len(set(diagnoses.facts.period))
    has_gaps = (
        diagnoses.covered is not None and (diagnoses.covered < _WHOLE_YEAR_SHARE).sum() >= _FEWEST_YEARS_WITH_GAPS
    )
    return bool(has_gaps and rows >= _FEWEST_ROWS and (counts > 0).all() and counts.sum() < _FEW_IN_A_ROW * rows)


def _up_to_the_last_row(diagnoses: Column, years: Integers) -> Floats:
    _year, month, months = unpacked(diagnoses.facts.period.max())
    part = min((month + months - 1) / 12, 1)
    has_ended_early = np.nanmean(diagnoses.values[:-1]) * (1 - part) > _EXPECTED_AFTER_THE_END
    return np.where((years == years[-1]) & has_ended_early, part, 1.0)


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
