"""What can be wrong with the cells that are used. Each message names the cell."""

from dataclasses import replace

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Flags, Floats
from contagio.base.errors import InputError, Place
from contagio.base.messages import Message, _
from contagio.base.options import option
from contagio.intake.account import Account, some
from contagio.intake.adding import is_for_everyone, needed
from contagio.intake.calendar import BLANK, NO_YEAR, OTHER_YEARS, TOTAL, UNREADABLE
from contagio.intake.facts import Facts, Source, unpacked, year_of
from contagio.intake.selection import role_codes
from contagio.intake.series import COLUMNS, MEAN_COLUMNS, ROUNDING, STOCK_COLUMNS
from contagio.intake.sheet import combined, grouped, one_of_each
from contagio.intake.times import is_unknown_part
from contagio.intake.values import codes_among, may_be_codes
from contagio.tables.grid import letters
from contagio.tables.numbers import State, verified
from contagio.tables.words import is_total

# Labels are looked up one cell at a time, so only this many are.
_MOST_LABELS_READ = 200
# Messages name cells in the order of the sheet, unless there are too many to sort quickly.
_MOST_SORTED = 100_000
_HIGHEST_MEAN_AGE = 100


def dated(facts: Facts, account: Account) -> Facts:
    """The facts that belong to a year. Totals over years are checked and set aside."""
    year, month, _months = unpacked(facts.period)
    counted = np.isfinite(facts.value)
    _check_totals_over_years(facts, account)
    unreadable = counted & ((year == UNREADABLE) | ((year == BLANK) & ~_adds_up_the_years(facts, BLANK)[0]))
    for position in np.flatnonzero(unreadable):
        text, place = _label_of(facts, int(position), part=False)
        raise InputError(
            _(
                "{text:q} is not a year from {first} to {last}, nor a quarter, month or date in one. "
                "Write one period in each row, as in 2020, 2020-Q1 or 2020-03.",
                text=text,
                first=limits.FIRST_YEAR,
                last=limits.LAST_YEAR,
            ),
            place,
        )
    for position in np.flatnonzero(counted & (year > NO_YEAR) & (month == 0))[:_MOST_LABELS_READ]:
        text, place = _label_of(facts, int(position), part=True)
        if not is_unknown_part(text):
            raise InputError(
                _("{text:q} is not a month (1 to 12, or its name) or a quarter (1 to 4).", text=text), place
            )
    if (others := np.flatnonzero(counted & (year == OTHER_YEARS))).size:
        texts = dict.fromkeys(_label_of(facts, int(position), part=False)[0] for position in others[:_MOST_LABELS_READ])
        message = _("These are not single years, and their counts were left out: {labels:q}.", labels=some([*texts]))
        account.say_and_warn("not_single_years", message)
    return facts[year > NO_YEAR]


def _label_of(facts: Facts, position: int, part: bool) -> tuple[str, Place]:
    layout = facts.sources[facts.measure_at(position).source].layout
    row = int(facts.row[position])
    column = int(facts.column[position])
    grid = layout.block.sheet.grid
    down, across = (
        calendar.part_axis if part else calendar.axis for calendar in (layout.row_calendar, layout.column_calendar)
    )
    if down:
        where = down.column if down.column is not None and down.column >= 0 else None
        return down.labels[down.codes[np.searchsorted(layout.block.rows, row)]], grid.place(row, where)
    text = across.labels[across.codes[np.searchsorted(layout.columns, column)]] if across else ""
    return text, grid.place(layout.block.headings[-1], column)


def _adds_up_the_years(facts: Facts, kind: int) -> tuple[Flags, Floats]:
    """For the facts whose year is of this kind: whether each is the sum of its series, and that sum."""
    year, _month, months = unpacked(facts.period)
    if not (year == kind).any():
        return np.zeros(len(facts), dtype=bool), np.full(len(facts), np.nan)
    series = combined(facts.measure, *facts.strata.values())
    whole_years = (year > NO_YEAR) & (months == 12)
    summed = whole_years | (year == OTHER_YEARS) | ((year > NO_YEAR) & ~np.isin(series, series[whole_years]))
    size = int(series.max()) + 1
    sums = np.bincount(series[summed], facts.value[summed], size).astype(float)
    sums[np.bincount(series[summed], minlength=size) == 0] = np.nan
    lenient = np.bincount(series[summed], np.nan_to_num(facts.value[summed]), size)
    agrees = (year == kind) & (np.abs(lenient[series] - facts.value) < ROUNDING)
    rows = combined(facts.row)
    return np.isin(rows, rows[agrees & (facts.value > 0)]) | agrees, sums[series]


def _check_totals_over_years(facts: Facts, account: Account) -> None:
    sums = _adds_up_the_years(facts, TOTAL)[1]
    if not np.isfinite(sums).any():
        return
    # A long series may be printed in two halves, with one total.
    across_tables = _adds_up_the_years(replace(facts, measure=role_codes(facts)), TOTAL)[1]
    sums = np.where(np.abs(across_tables - facts.value) <= 1, across_tables, sums)
    stated = np.flatnonzero(
        facts.each([m.role == "hiv_diagnoses" and not m.unit for m in facts.measures])
        & (year_of(facts.period) == TOTAL)
    )
    series = combined(facts.measure[stated], *(codes[stated] for codes in facts.strata.values()))
    alone = stated[np.bincount(series)[series] == 1]
    for position in alone[np.abs(facts.value[alone] - sums[alone]) > 1][:1]:
        if not _is_a_total(facts, int(position)):
            continue
        message = _(
            "The total of diagnoses ({place}) is not the sum of the rows. Check that no row is missing.",
            place=facts.cite(int(position)).place.label,
        )
        account.warn("total_mismatch", message)


def _is_a_total(facts: Facts, position: int) -> bool:
    return is_total(_label_of(facts, position, part=False)[0])


def without_codes(facts: Facts) -> Facts:
    """A run of nines that stands for "not known" is missing."""
    if not may_be_codes(facts.value):
        return facts
    notes = [note for source in facts.sources[:1] for note in source.topic.glossary]
    role = role_codes(facts)
    found = codes_among(facts.value, combined(role, *facts.strata.values()), role, notes)
    value, state = facts.value.copy(), facts.state.copy()
    value[found] = np.nan
    state[found] = State.CODE
    return replace(facts, value=value, state=state)


def refuse_faulty_formulas(facts: Facts) -> None:
    """All of them at once, whatever they count, so that one visit to the workbook mends it."""
    if (facts.state >= State.FORMULA_ERROR).any():
        for_each_role = (run[needed(facts[run])] for run in grouped(role_codes(facts)))
        used = facts[np.concatenate(list(for_each_role))]
        used = used[np.lexsort((used.column, used.row))]
        verified(np.where(used.state == State.TEXT, State.BLANK, used.state), used.value, used.cite)


def check_used(facts: Facts, lost: Flags, account: Account) -> None:
    """`lost` marks the facts of the periods that came out missing. A gap that a total covers needs no warning."""
    is_gap = np.isin(facts.state, (State.MISSING, State.CENSORED, State.CODE))
    order = np.arange(len(facts)) if len(facts) > _MOST_SORTED else np.lexsort((facts.column, facts.row, facts.source))
    states = np.where(is_gap & ~lost, State.BLANK, facts.state)[order]
    account.extend(verified(states, facts.value[order], lambda at: facts.cite(int(order[at]))))
    for measure in {measure.role for measure in facts.present}:
        own = facts.of(measure)
        wrong, fault = out_of_range(measure, own.value)
        for position in np.flatnonzero(wrong):
            raise InputError(fault, own.cite(int(position)).place)


def out_of_range(role: str, values: Floats) -> tuple[Flags, Message]:
    if role == "completeness":
        return (values <= 0) | (values > 1), _("Completeness must be above 0 and at most 1, as in 0.85 or 85%.")
    if role == "mean_age":
        return (values < 0) | (values > _HIGHEST_MEAN_AGE), _("A mean age must be between 0 and 100 years.")
    if (values < 0).any():
        return values < 0, _("A count cannot be negative. Correct it, or leave the cell blank if it is unknown.")
    if role == "population":
        return (values == 0) & (values.max(initial=0) == 0), _("The population must be above 0.")
    return values > limits.COUNT, _("A count cannot be above {limit:count}.", limit=limits.COUNT)


def check_markup(facts: Facts, account: Account) -> None:
    marked = [
        i
        for i, s in enumerate(facts.sources)
        if (g := s.layout.block.sheet.grid).merges or g.hidden_rows or g.hidden_columns
    ]
    for index in marked:
        own = facts[facts.source == index]
        _refuse_merged_counts(own, facts.sources[index])
        grid = facts.sources[index].layout.block.sheet.grid
        counted = np.isfinite(own.value)
        rows = sorted(grid.hidden_rows & set(np.unique(own.row[counted]).tolist())) if grid.hidden_rows else []
        columns = sorted(grid.hidden_columns & set(np.unique(own.column[counted]).tolist()))
        if rows or columns:
            message = _(
                "{file} has hidden rows or columns, which were counted: {names}. Delete any that should not be.",
                file=grid.name,
                names=some([*(str(grid.numbers[row]) for row in rows), *map(letters, columns)]),
            )
            account.say_and_warn("hidden_cells", message)


def _refuse_merged_counts(facts: Facts, source: Source) -> None:
    layout = source.layout
    grid = layout.block.sheet.grid
    rows = layout.block.rows
    columns = set(layout.columns.tolist())
    merges = [merge for merge in grid.merges if merge.left in columns and rows[0] <= merge.top <= rows[-1]]
    cells = (
        set(zip(*(part[np.isfinite(facts.value)].tolist() for part in (facts.row, facts.column)), strict=True))
        if merges
        else set()
    )
    for top, left, bottom, right in merges:
        down = np.searchsorted(rows, bottom, "right") - np.searchsorted(rows, top)
        across = {
            heading for column, heading in zip(layout.columns, layout.headings, strict=True) if left <= column <= right
        }
        if (top, left) in cells and (down > 1 or len(across) > 1):
            raise InputError(
                _(
                    "One count is merged over the cells {cells}. Unmerge them and give each year its own count, or "
                    "leave them blank if that is not known.",
                    cells=f"{letters(left)}{grid.numbers[top]}:{letters(right)}{grid.numbers[top] + bottom - top}",
                ),
                grid.place(top, left),
            )


def without_repeats(facts: Facts, account: Account) -> Facts:
    """One fact for each cell, of one role. Another table or a plainer heading may repeat it, but not contradict it."""
    cell = facts.cell_keys()
    if cell.max(initial=-1) + 1 == len(facts):
        return facts
    sureness = facts.each([measure.sureness for measure in facts.measures])
    order = np.lexsort((sureness, np.isnan(facts.value)))
    best = order[one_of_each(cell[order])]
    first = best[cell]
    rivals = (first != np.arange(len(facts))) & np.isfinite(facts.value)
    source = facts.source
    same_table = source == source[first]
    for position in np.flatnonzero(rivals & same_table & (sureness != sureness[first]))[:1]:
        headings = [facts.measure_at(at).text for at in (position, first[position])]
        account.say(_("{heading:q} was left out in favour of {other:q}.", heading=headings[0], other=headings[1]))
    rivals &= (sureness == sureness[first]) | ~same_table
    differs = np.abs(facts.value - facts.value[first]) > ROUNDING
    role = facts.present[0].role
    same_measure = facts.measure == facts.measure[first]
    repeats_a_row = same_measure & (facts.column == facts.column[first]) & (facts.value > 0)
    if role in (*STOCK_COLUMNS, *MEAN_COLUMNS):
        if (rivals & differs).any():
            heading = facts.present[0].text
            account.say(_("{heading:q} was left out, as it has two values for one year.", heading=heading))
            return facts[np.zeros(len(facts), dtype=bool)]
    elif (clash := np.flatnonzero(rivals & (differs | (repeats_a_row & ~_is_a_repeated_total(facts))))).size:
        raise _clash(facts, int(first[clash[0]]), int(clash[0]))
    return facts[np.sort(best)]


def _is_a_repeated_total(facts: Facts) -> Flags:
    """Each section of a table may end with the same total."""
    return is_for_everyone(facts) & any(source.layout.down for source in facts.sources) & bool(facts.strata)


def _clash(facts: Facts, first: int, second: int) -> InputError:
    one, other = (facts.measure_at(position) for position in (first, second))
    year, month, months = unpacked(int(facts.period[first]))
    period = str(year) if months == 12 else f"{year}-{month:02d}"
    place = facts.cite(second).place
    earlier = facts.cite(first).place.label
    if one.source != other.source:
        grids = [facts.sources[measure.source].layout.block.sheet.grid for measure in (one, other)]
        by_sheet = grids[0] is not grids[1] and grids[0].separator is None
        message = _(
            "Two tables give different counts for {period}: here and at {place}. Correct one, or choose a table, as "
            "with {choice}.",
            period=period,
            place=earlier,
            choice=option("--sheet", grids[0].tab) if by_sheet else option("--where", "table", str(one.source + 1)),
        )
    elif one.labels != other.labels:
        own = next((text for text in one.labels if text not in other.labels), one.text)
        fallback = one.role if one.role in COLUMNS else "hiv_diagnoses"
        role = {"late": "late_diagnoses", "aids_deaths": "deaths"}.get(one.role, fallback)
        message = _(
            "More than one column could be {name}: {headings:q}. Rename one, or choose one, as with {choice}.",
            name=role,
            headings=[one.text, other.text],
            choice=option("--column", role, own),
        )
    else:
        message = _(
            "{period} appears twice: here and at {place}. Keep one of them, or label each with whom it counts.",
            period=period,
            place=earlier,
        )
    return InputError(message, place)
