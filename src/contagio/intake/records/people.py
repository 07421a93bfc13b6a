"""From case records to people: one entry for each, however many rows they have."""

from dataclasses import dataclass, replace

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.intake.account import Account
from contagio.intake.records.ages import read_ages
from contagio.intake.records.answers import SHARED_OUT, read_answers
from contagio.intake.records.cd4 import read_cd4
from contagio.intake.records.disclosure import warn_of
from contagio.intake.records.fields import (
    Dates,
    read_dates,
    read_number,
    said_to_be_unknown,
)
from contagio.intake.records.placeholders import have_a_shared_id, without_heaps
from contagio.intake.records.status import marked_dead
from contagio.intake.records.stopping import strays
from contagio.intake.records.table import Records
from contagio.intake.sheet import numbered, one_of_each
from contagio.tables.words import is_missing

# AIDS or a CD4 count up to this long after diagnosis describes the person at diagnosis.
WINDOW_DAYS = 90
# A record stands for a few people at most. Larger weights are kilograms.
_LIGHTEST_BODY = 20


@dataclass(frozen=True)
class People:
    """`answers` are 1, 0 or NaN, and `unknown` marks the NaN that are not blank.

    `cd4` is exact enough to compare with the `cd4_edges`. `rows` gives the record of each person's diagnosis.
    """

    diagnosis: Dates
    aids: Dates
    death: Dates
    report: Dates
    cd4: Floats
    cd4_edges: tuple[int, ...]
    age: Floats
    weight: Floats
    answers: dict[str, Floats]
    unknown: dict[str, Flags]
    rows: Integers


def read_people(records: Records, decimal: str | None, account: Account) -> People:
    dates = read_dates(records)
    counts = read_cd4(records, decimal)
    warn_of(account, "wide_cd4_range", _("CD4 categories too wide to place were not used"), counts.too_wide.sum())
    cd4 = without_heaps(counts.values, "cd4", records, account)
    diagnosis = dates["diagnosis_date"]
    if not any(name.startswith("diagnosis_date") for name in records.fields):
        diagnosis, dates["report_date"] = dates["report_date"], diagnosis
        message = _("The records have no date of diagnosis, so they were counted by the year of their report.")
        account.say_and_warn("counted_by_report", message)
    stray = strays(diagnosis)
    diagnosis = diagnosis.without(stray)
    warn_of(
        account,
        "stray_dates",
        _("Rows diagnosed long after all the others were taken for slips, and left out"),
        stray.sum(),
    )
    untimely = np.isfinite(cd4) & dates["cd4_date"].is_later_by(WINDOW_DAYS, diagnosis)
    ages, unread = read_ages(records, decimal)
    warn_of(account, "unread_ages", _("Ages that could not be read were left out of the mean age"), unread.sum())
    answers = read_answers(records, dates["aids_date"], account)
    each = People(
        diagnosis=diagnosis,
        aids=_with_undated_aids(dates["aids_date"], diagnosis, answers, account),
        death=dates["death_date"],
        report=dates["report_date"],
        cd4=np.where(untimely, np.nan, cd4),
        cd4_edges=counts.edges,
        age=without_heaps(ages, "age", records, account),
        weight=_weights(records, decimal, account),
        answers=answers,
        unknown={name: said_to_be_unknown(records, name) for name in SHARED_OUT if name in answers},
        rows=np.arange(len(records.rows)),
    )
    dated = np.flatnonzero(diagnosis.year > 0)
    if not dated.size:
        raise InputError(_("No row has a date of diagnosis."), records.sheet.grid.whole)
    people = _merged(each, dated, _identities(records, diagnosis, account), dates["cd4_date"])
    impossible = people.death.days_after(people.diagnosis) < -WINDOW_DAYS
    warn_of(account, "undated_cases", _("Rows with no date of diagnosis were left out"), (~stray).sum() - len(dated))
    warn_of(
        account,
        "duplicate_cases",
        _("Rows that repeat an id were merged into its earliest diagnosis"),
        len(dated) - len(people.rows),
    )
    warn_of(
        account,
        "untimely_cd4",
        _("CD4 counts taken more than {days} days after diagnosis were not used", days=WINDOW_DAYS),
        untimely.sum(),
    )
    warn_of(
        account, "death_before_diagnosis", _("Deaths dated long before the diagnosis were ignored"), impossible.sum()
    )
    if dates["death_date"].year.any():
        text = _("People who are marked as dead, with no date of death, still count as alive")
        warn_of(account, "undated_deaths", text, (marked_dead(records)[people.rows] & (people.death.year == 0)).sum())
    return replace(people, death=people.death.without(impossible))


def _weights(records: Records, decimal: str | None, account: Account) -> Floats:
    weights = read_number(records, "weight", decimal)
    if not np.isfinite(weights).any():
        return np.ones(len(weights))
    heading = records.headings[records.fields["weight"]]
    if np.nanmedian(weights) > _LIGHTEST_BODY:
        account.say(_("{heading:q} seems to be body weight, and was not used.", heading=heading))
        return np.ones(len(weights))
    for row in np.flatnonzero(weights < 0):
        message = _("A count cannot be negative. Correct it, or leave the cell blank if it is unknown.")
        raise InputError(message, records.place(int(row), records.fields["weight"]))
    account.say(_("Each record counts as the number of people under {heading:q}.", heading=heading))
    return np.nan_to_num(weights, nan=1.0)


def _with_undated_aids(aids: Dates, diagnosis: Dates, answers: dict[str, Floats], account: Account) -> Dates:
    """A stage may be the latest one, so a person's date of AIDS decides. For those with none, the stage does."""
    if not aids.year.any() or "late_diagnoses" not in answers:
        return aids
    undated = (answers["late_diagnoses"] == 1) & (aids.year == 0) & (diagnosis.year > 0)
    text = _("Records that show AIDS but have no date of AIDS were counted as late diagnoses")
    warn_of(account, "undated_aids", text, undated.sum())
    return aids.replaced(undated, diagnosis)


def _identities(records: Records, diagnosis: Dates, account: Account) -> Integers:
    """A number for each person. A row with no id is a person of its own."""
    own = np.arange(len(records.rows))
    if "id" not in records.fields:
        return own
    cells, codes = records.distinct(records.fields["id"])
    repeated = np.flatnonzero(np.bincount(codes) > 1)
    unnamed = [code for code in repeated.tolist() if is_missing(cells[code]) or cells[code] in (0.0, "0")]
    identities = np.where(np.isin(codes, unnamed), len(cells) + own, codes)
    shared = have_a_shared_id(identities, diagnosis.first)
    text = _("Rows whose id is shared by very many others were counted as different people")
    warn_of(account, "shared_id", text, shared.sum())
    return np.where(shared, len(cells) + own, identities)


def _merged(each: People, rows: Integers, identities: Integers, cd4_dates: Dates) -> People:
    """One entry for each id, with its earliest dates and first CD4 count."""
    person = numbered(identities[rows])[1]
    repeated: Flags = np.bincount(person)[person] > 1

    def first(order: Floats) -> Integers:
        several = np.flatnonzero(repeated)
        ranked = several[np.lexsort((each.diagnosis.middle[rows[several]], order[rows[several]]))]
        ranked = np.concatenate([np.flatnonzero(~repeated), ranked])
        return rows[ranked[one_of_each(person[ranked])]]

    earliest = first(each.diagnosis.middle)
    diagnosed = np.full(len(each.rows), np.nan)
    diagnosed[rows] = each.diagnosis.middle[earliest][person]
    cd4 = np.where(each.diagnosis.middle - diagnosed <= WINDOW_DAYS, each.cd4, np.nan)
    measured = np.where(cd4_dates.year > 0, cd4_dates.middle, each.diagnosis.middle)
    return People(
        diagnosis=each.diagnosis[earliest],
        aids=each.aids[first(each.aids.middle)],
        death=each.death[first(each.death.middle)],
        report=each.report[first(each.report.middle)],
        cd4=cd4[first(np.where(np.isnan(cd4), np.nan, measured))],
        cd4_edges=each.cd4_edges,
        age=each.age[earliest],
        weight=each.weight[earliest],
        answers={name: values[earliest] for name, values in each.answers.items()},
        unknown={name: marks[earliest] for name, marks in each.unknown.items()},
        rows=earliest,
    )
