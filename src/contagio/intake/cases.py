"""One row for each person, counted by year. Nothing about a person leaves this module, not even in a warning."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Flags, Floats, Integers
from contagio.base.errors import InputError, Notice
from contagio.base.messages import Message, _
from contagio.intake.case_fields import Dates, read_cd4, read_dates, read_flags
from contagio.intake.headings import GROUP
from contagio.intake.series import CD4_BANDS, Series
from contagio.tables.grid import as_text
from contagio.tables.layout import Table

WINDOW_DAYS = 90
_BAND_FLOORS = (500, 350, 200, 0)
_NO_GROUP = "(blank)"


@dataclass(frozen=True)
class _People:
    diagnosis: Dates
    aids: Dates
    death: Dates
    cd4: Floats
    traced: Flags
    arrived: Flags
    rows: Integers


def read_cases(
    table: Table, columns: Mapping[str, int], decimal: str | None
) -> tuple[dict[str, Series | InputError], list[Notice]]:
    if not any(name.startswith("diagnosis_date") for name in columns):
        renamed = {
            "date": "diagnosis_date",
            **{part: f"diagnosis_date {part}" for part in ("year", "quarter", "month")},
        }
        columns = {renamed.get(name, name): index for name, index in columns.items()}
    meanings = {name.split()[0] for name in columns}
    if not meanings & {"aids_date", "cd4"}:
        raise InputError(
            _(
                "This looks like one row for each case, but no column was recognised as cd4 or aids_date. Add one, "
                "or name "
                'it with --column cd4="its heading". If the rows are counts, add --column hiv_diagnoses="its heading".'
            ),
            table.grid.whole,
        )
    dates = read_dates(table, columns)
    cd4 = read_cd4(table, columns, decimal)
    untimely = np.isfinite(cd4) & (np.abs(dates["cd4_date"].days_after(dates["diagnosis_date"])) > WINDOW_DAYS)
    records = _People(
        dates["diagnosis_date"],
        dates["aids_date"],
        dates["death_date"],
        np.where(untimely, np.nan, cd4),
        read_flags(table, columns.get("traced")),
        read_flags(table, columns.get("previously_diagnosed")),
        np.arange(len(table.rows)),
    )
    dated = np.flatnonzero(records.diagnosis.year > 0)
    if not dated.size:
        raise InputError(_("No row has a date of diagnosis."), table.grid.whole)
    people = _merged(
        records, dated, [as_text(cell) for cell in table.column(columns["id"])] if "id" in columns else None
    )
    impossible = people.death.days_after(people.diagnosis) < -WINDOW_DAYS
    people = replace(people, death=people.death.without(impossible))
    found = {
        "undated_cases": (len(table.rows) - len(dated), _("Rows with no date of diagnosis were left out")),
        "duplicate_cases": (
            len(dated) - len(people.rows),
            _("Rows that repeat an id were merged into its earliest diagnosis"),
        ),
        "untimely_cd4": (
            untimely.sum(),
            _("CD4 counts taken more than {days} days from diagnosis were not used", days=WINDOW_DAYS),
        ),
        "death_before_diagnosis": (impossible.sum(), _("Deaths dated long before the diagnosis were ignored")),
    }
    notices = [Notice(code, _how_many(text, int(count))) for code, (count, text) in found.items() if count]
    rules = _(
        "Case records were counted by year of diagnosis. AIDS up to {days} days after diagnosis counts as a late "
        "diagnosis, and a CD4 count counts if it was taken within {days} days or has no date.",
        days=WINDOW_DAYS,
    )

    years = np.arange(people.diagnosis.year.min(), people.diagnosis.year.max() + 1)
    cells = table.column(columns[GROUP]) if GROUP in columns else None
    labels = [as_text(cells[row]) or _NO_GROUP if cells else "" for row in people.rows]
    names, membership = np.unique(labels, return_inverse=True)
    # A column with a value for nearly everyone would put people's ids in the report as the names of groups.
    if cells and (len(names) > min(limits.GROUPS, len(labels) / 5) or columns[GROUP] == columns.get("id")):
        raise InputError(_("That column has too many different values to be groups. Choose another for --by."))
    counts = _counts(people, meanings, years, membership)
    part_year = _part_of_last_year(people.diagnosis, years)
    groups: dict[str, Series | InputError] = {
        str(name): Series(years, {column: rows[index] for column, rows in counts.items()} | part_year[0], part_year[1])
        for index, name in enumerate(names)
    }
    return groups, [Notice("case_records", rules), *notices]


def _how_many(text: Message, count: int) -> Message:
    return _("{text}: {count:count}.", text=text, count=count) if count >= 5 else _("{text}: fewer than 5.", text=text)


def _merged(records: _People, rows: Integers, ids: list[str] | None) -> _People:
    """One entry for each id, with its earliest dates and first CD4 count. A row with no id is a person of its own."""
    rows = rows[np.argsort(records.diagnosis.middle[rows], kind="stable")]
    keys: dict[str | int, int] = {}
    person = np.array([keys.setdefault((ids and ids[row]) or int(row), len(keys)) for row in rows])

    def first(order: Floats) -> Integers:
        ranked = np.lexsort((order[rows], person))
        return rows[ranked[np.unique(person[ranked], return_index=True)[1]]]

    earliest = first(records.diagnosis.middle)
    diagnosed = np.full(len(records.rows), np.nan)
    diagnosed[rows] = records.diagnosis.middle[earliest][person]
    cd4 = np.where(records.diagnosis.middle - diagnosed <= WINDOW_DAYS, records.cd4, np.nan)
    return _People(
        records.diagnosis[earliest],
        records.aids[first(records.aids.middle)],
        records.death[first(records.death.middle)],
        cd4[first(np.isnan(cd4) * 1.0)],
        records.traced[earliest],
        records.arrived[earliest],
        earliest,
    )


def _counts(people: _People, meanings: set[str], years: Integers, membership: Integers) -> dict[str, Floats]:
    def count(chosen: Flags, dates: Dates = people.diagnosis) -> Floats:
        chosen = chosen & (dates.year >= years[0]) & (dates.year <= years[-1])
        table = np.zeros((membership.max() + 1, len(years)))
        np.add.at(table, (membership[chosen], dates.year[chosen] - years[0]), 1)
        return table

    new = ~people.arrived
    late = people.aids.days_after(people.diagnosis) <= WINDOW_DAYS
    counts = {"hiv_diagnoses": count(new)}
    if people.arrived.any():
        counts["arrivals"] = count(people.arrived)
    if "traced" in meanings:
        counts["traced"] = count(new & people.traced)
    if people.aids.year.any():
        counts |= {"late_diagnoses": count(new & late), "aids_diagnoses": count(people.aids.year > 0, people.aids)}
    if people.death.year.any():
        counts["deaths"] = count(people.death.year > 0, people.death)
    if np.isfinite(people.cd4).any():
        for band, floor, ceiling in zip(CD4_BANDS, _BAND_FLOORS, (np.inf, *_BAND_FLOORS), strict=False):
            counts[band] = count(new & ~late & (people.cd4 >= floor) & (people.cd4 < ceiling))
    return counts


def _part_of_last_year(diagnosis: Dates, years: Integers) -> tuple[dict[str, Floats], tuple[Notice, ...]]:
    """An extract taken in mid-year stops well before December, by more than chance allows."""
    last = diagnosis.year == years[-1]
    start = Dates.of_year(int(years[-1]))
    share = (diagnosis.last[last].max() - start.first[0] + 1) / (start.last[0] - start.first[0] + 1)
    if share > 0.95 or share ** last.sum() > 1e-3:
        return {}, ()
    message = _(
        "The records of {year} stop early, so they count as {share:percent} of a year.", year=years[-1], share=share
    )
    return {"completeness": np.where(years == years[-1], share, 1.0)}, (Notice("partial_year", message),)
