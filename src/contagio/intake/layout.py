"""A table as counts with a period and labels: which columns hold what, and which labels apply to each count."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from contagio.base.arrays import Integers
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.base.options import option
from contagio.intake.axes import Axis, filled_down, section_axes, unfolded, with_questions
from contagio.intake.blocks import Block
from contagio.intake.calendar import Calendar, calendar_across, calendar_down, year_in
from contagio.intake.headings import by_year_of_diagnosis, heading_paths, joined
from contagio.intake.labels import key, label
from contagio.intake.lexicon import Term
from contagio.intake.places import is_kind_of_place
from contagio.intake.remarks import YEAR
from contagio.intake.request import Reading
from contagio.intake.sheet import Kind, combined, is_figure
from contagio.intake.times import names_a_period, read_whens, time_unit, unit_of_labels
from contagio.tables.delimited import SPACES
from contagio.tables.grid import as_text

_COUNTED = (
    *(Term.HIV, Term.AIDS, Term.HIV_OR_AIDS, Term.WITH_AIDS, Term.NOT_AIDS, Term.LATE, Term.ADVANCED, Term.CONCURRENT),
    *(Term.DEATH, Term.TRACED, Term.CASES, Term.RATE, Term.SHARE, Term.MEAN_AGE, Term.TOTAL, Term.COMPLETENESS),
)
_ICD = re.compile(r"(?:^|cod|codigo)(?:icd|cie|cid)(?:9|10|11|x)?(?:codes?)?$")
_PERIOD_HEADING = re.compile(r"(?:epi\w*)?period[oe]?(?:epi\w*)?")
TIME_ROLES = ("year", "date", "diagnosis_date", "quarter", "month", "week")
# A column headed "Year" or "Date" shows a period within this many different cells, if it has any.
_CELLS_EXAMINED = 1000
# Under "Month" or "Week", a number is a part of a year or holds a year. Any between is a count.
_LAST_WEEK = 53
_LEAST_YEAR = 1900
# Counts may look like years, so a column with no heading of time needs this many periods to each other number.
_PERIODS_PER_NUMBER = 5
# Under "Stage", more different values are counts, not the codes of stages.
_MOST_STAGE_CODES = 7
_ROW_NUMBERS_EXAMINED = 50


@dataclass(frozen=True)
class Layout:
    """Counts lie in the block's rows, in `columns`. `down` gives labels by row and `across` by column.

    `times` holds the role of each heading that gives the period, and `remarks` the columns of comments.
    """

    block: Block
    columns: Integers
    headings: list[str]
    down: list[Axis]
    across: list[Axis]
    row_calendar: Calendar
    column_calendar: Calendar
    times: dict[str, str]
    remarks: list[Axis]


def lay_out(block: Block, request: Reading, titles: Sequence[str]) -> Layout:
    paths = heading_paths(block)
    _refuse_spilled_rows(block, paths)
    paths = by_year_of_diagnosis(paths)
    kinds = {column: np.bincount(block.sheet.kinds[block.rows, column], minlength=len(Kind)) for column in paths}
    paths = {column: path for column, path in paths.items() if any(path) or kinds[column][1:].any()}
    times = _time_columns(block, paths, kinds, request)
    stubs = [c for c in paths if c in times or _holds_labels(block, c, paths[c], kinds[c], request)]
    columns = [
        column for column in paths if column not in stubs and not _numbers_the_rows(block, column, paths[column])
    ]
    _refuse_periods_of_no_length(block, {column: joined(paths[column]) for column in columns}, times, request)
    axes = {column: _axis(block, column, joined(paths[column])) for column in stubs}
    remarks = [axes.pop(c) for c in stubs if c not in times and _is_remark(axes[c].name, request)]
    remarks += [axes.pop(column) for column in _disease_codes(axes)]
    axes = filled_down(axes, times, block)
    axes, times = unfolded(axes, times, block)
    sections = section_axes(block, list(axes.values()))
    axes = with_questions(sections | axes, sections)
    if not times and (
        dated := [c for c, axis in sections.items() if all(map(names_a_period, filter(None, axis.cells)))]
    ):
        times[dated[0]] = "year"
    for column, axis in axes.items():
        if column not in times and (unit := unit_of_labels(axis.labels)) and unit not in times.values():
            times[column] = unit
    row_calendar, down = calendar_down(block, axes, times)
    across = [Axis.of("", [paths[column][level] for column in columns]) for level in range(len(block.headings))]
    column_calendar, across = calendar_across(across, len(columns), row_calendar)
    if row_calendar.axis is None and column_calendar.axis is None and (year := year_in(titles)):
        row_calendar = replace(row_calendar, year=np.full(len(block.rows), year))
    return Layout(
        block=block,
        columns=np.array(columns, dtype=np.int64),
        headings=[joined(paths[column]) for column in columns],
        down=down,
        across=[axis for axis in across if any(axis.labels)],
        row_calendar=row_calendar,
        column_calendar=column_calendar,
        times={axes[column].name: unit for column, unit in times.items()},
        remarks=remarks,
    )


def _axis(block: Block, column: int, name: str) -> Axis:
    cells, codes = block.sheet.distinct(block.rows, column)
    return Axis(name, [as_text(cell) for cell in cells], codes, cells, column)


def _refuse_spilled_rows(block: Block, paths: dict[int, list[str]]) -> None:
    grid = block.sheet.grid
    width = max((column for column, path in paths.items() if any(path)), default=0) + 1
    if not grid.separator or block.columns.stop < block.sheet.codes.shape[1]:
        return
    spilled = is_figure(block.sheet.kinds[block.rows, width:]).any(axis=1)
    if grid.separator == SPACES:
        spilled = np.array(
            [len(grid.rows[row]) != width and not label(block.sheet.text(row, 0)).is_total for row in block.rows]
        )
    for row in block.rows[spilled]:
        message = _(
            "This row has {found} cells under {wanted} headings. "
            "Look for a separator inside a number, or a missing cell.",
            found=len(grid.rows[row]),
            wanted=width,
        )
        raise InputError(message, grid.place(row))


def _refuse_periods_of_no_length(block: Block, counts: dict[int, str], times: dict[int, str], request: Reading) -> None:
    """Beside a year, "Period" may number months, quarters, or an epidemiological calendar's spans of four weeks."""
    years = [column for column, unit in times.items() if unit == "year"]
    if len(times) != 1 or not years or len(block.sheet.distinct(block.rows, years[0])[0]) == len(block.rows):
        return
    for column, heading in counts.items():
        is_named = key(heading) in map(key, request.columns.values())
        if _PERIOD_HEADING.fullmatch(key(heading)) and not is_named and _fits(block, column, "week"):
            message = _(
                "{heading:q} numbers parts of a year, and does not say how long they are. Head it Month, Quarter or "
                "Week, as they are. Or else leave out any year that is not whole, and add {choice}.",
                heading=heading,
                choice=option("--add", heading),
            )
            raise InputError(message, block.sheet.grid.whole)


def _time_columns(
    block: Block, paths: dict[int, list[str]], kinds: dict[int, Integers], request: Reading
) -> dict[int, str]:
    """The columns that give each row's period, with the unit of each."""
    found: dict[str, list[int]] = {}
    for column, path in paths.items():
        if unit := _unit_of_column(block, column, path, request):
            found.setdefault(unit, []).append(column)
    chosen = {_of_diagnosis(columns, paths): unit for unit, columns in found.items()}
    whole = [column for column, unit in chosen.items() if unit in ("year", "date")]
    if len(whole) > 1:  # The date says more than the year, unless it is the date of something else.
        years, dates = sorted(whole, key=lambda column: chosen[column] == "date")
        del chosen[years if _same_years(block, years, dates) else dates]
    finer = [
        column
        for unit in ("month", "week", "sixth", "quarter", "third", "half")
        for column in chosen
        if chosen[column] == unit
    ]
    chosen = {column: unit for column, unit in chosen.items() if column not in finer[1:]}
    if not whole and not (finer and kinds[finer[0]][Kind.PERIOD]):
        chosen |= dict.fromkeys(_unnamed_years(block, paths, kinds)[:1], "year")
    return chosen


def _unit_of_column(block: Block, column: int, path: list[str], request: Reading) -> str | None:
    """The unit of time that the user gave a column, or else the one that its heading names and its cells bear out."""
    heading = joined(path)
    for role in TIME_ROLES:
        if (name := request.columns.get(role)) and key(name) in map(key, [heading, *path]):
            return role.removeprefix("diagnosis_")
    is_a_count = any(
        key(name) == key(heading) for role, name in request.columns.items() if name and role not in TIME_ROLES
    )
    if is_a_count or YEAR.search(heading):
        return None
    unit = next(filter(None, map(time_unit, [heading, *reversed(path)])), None)
    return unit if unit and unit not in request.columns and _fits(block, column, unit) else None


def _fits(block: Block, column: int, unit: str) -> bool:
    cells = block.sheet.distinct(block.rows, column)[0]
    if unit in ("year", "date"):
        return any(when.period for when in read_whens(cells[:_CELLS_EXAMINED]))
    return all(not isinstance(cell, float) or cell <= _LAST_WEEK or cell > _LEAST_YEAR for cell in cells)


def _of_diagnosis(columns: list[int], paths: dict[int, list[str]]) -> int:
    """Of several columns of years, that of the diagnosis rather than of the report or the death."""

    def rank(column: int) -> tuple[bool, bool, int]:
        found = label(joined(paths[column]))
        return found.has(Term.AIDS, Term.DEATH), not found.has(Term.DIAGNOSIS), len(found.tokens)

    return min(columns, key=rank)


def _same_years(block: Block, first: int, second: int) -> bool:
    def years(column: int) -> Integers:
        cells, codes = block.sheet.distinct(block.rows, column)
        return np.array([when.period.year if when.period else 0 for when in read_whens(cells)])[codes]

    return bool((years(first) == years(second)).all())


def _unnamed_years(block: Block, paths: dict[int, list[str]], kinds: dict[int, Integers]) -> list[int]:
    def runs_through_years(column: int) -> bool:
        found = kinds[column]
        if found[Kind.PERIOD] <= _PERIODS_PER_NUMBER * found[Kind.NUMBER] or YEAR.search(joined(paths[column])):
            return False
        whens = read_whens(block.sheet.distinct(block.rows, column)[0])
        steps = np.diff(sorted({when.period.year for when in whens if when.period}))
        in_step = bool(steps.size and np.median(steps) == 1) or any(w.period and w.period.months < 12 for w in whens)
        return in_step and (column == min(paths) or not label(joined(paths[column])).has(*_COUNTED))

    return [column for column in paths if runs_through_years(column)]


def _holds_labels(block: Block, column: int, path: list[str], kinds: Integers, request: Reading) -> bool:
    heading = label(joined(path))
    figures = kinds[Kind.NUMBER] + kinds[Kind.PERIOD]
    texts = kinds[Kind.TEXT] + kinds[Kind.NOTE]
    names = {key(text) for text in (heading.text, *path) if text}
    if (any(key(name) in names for name in request.columns.values()) and figures) or not kinds[1:].any():
        return False
    if any(key(name) == key(heading.text) for name in request.named_strata):
        return True
    if YEAR.search(heading.text) and figures:
        return False
    lowest = label(next((text for text in reversed(path) if text), ""))
    names_strata = lowest.has(Term.DIMENSION, Term.REMARK) or is_kind_of_place(lowest.words(Term.PLACE))
    names_stages = lowest.terms <= {Term.STAGE, Term.AT_DIAGNOSIS, Term.FILLER} and lowest.has(Term.STAGE)
    if not heading.has(*_COUNTED) and not lowest.has(Term.RANGE, Term.SEX, Term.ROUTE, Term.UNSPECIFIED):
        if names_strata and (not lowest.has(Term.UNKNOWN) or not figures or lowest.has(Term.DIMENSION)):
            return not (lowest.has(Term.DIMENSION) and figures and lowest.has(Term.UNKNOWN) and lowest.has(Term.PLACE))
        unit = time_unit(heading.text)
        if unit and _fits(block, column, unit):
            return True
        if names_stages and len(block.sheet.distinct(block.rows, column)[0]) <= _MOST_STAGE_CODES:
            return True
    if figures and heading.has(*_COUNTED) and column > block.columns.start:
        return False
    return bool(texts > figures + kinds[Kind.MARK] or (texts and not figures))


def _numbers_the_rows(block: Block, column: int, path: list[str]) -> bool:
    """A column such as "No." that counts 1, 2, 3 down the table."""
    heading = label(joined(path))
    if key(heading.text) in ("id", "index", "row", "fila", "item", "orden"):
        return True
    if not heading.terms <= {Term.NUMBER, Term.FILLER} or YEAR.search(heading.text):
        return False
    texts = [block.sheet.text(row, column) for row in block.rows[:_ROW_NUMBERS_EXAMINED]]
    numbers = [int(text) for text in texts if text.isdecimal()]
    counts_up = len(numbers) > 1 and numbers[0] <= 1 and (np.diff(numbers) == 1).all().item()
    return counts_up or (not heading.text and column == block.columns.start)


def _disease_codes(axes: dict[int, Axis]) -> list[int]:
    """ICD codes that only repeat a column of names divide nobody."""
    return [
        column
        for column, axis in axes.items()
        if _ICD.search(key(axis.name)) and any(other is not axis and _follows(axis, other) for other in axes.values())
    ]


def _follows(axis: Axis, other: Axis) -> bool:
    return len(np.unique(combined(axis.codes, other.codes))) == len(other.labels)


def _is_remark(heading: str, request: Reading) -> bool:
    """Comments, and figures that are written as text, such as intervals and ratios."""
    found = label(heading)
    comments = found.has(Term.REMARK) and not found.has(Term.UNKNOWN, Term.DIMENSION)
    figures = (
        found.has(Term.OTHER_COUNT, Term.MEAN_AGE)
        and not found.has(Term.INDICATOR, Term.DIMENSION)
        and found.words(Term.OTHER_COUNT).startswith(("95", "ci", "ic", "ra", "median"))
    ) or found.has(Term.MEAN_AGE)
    return (comments or figures) and key(heading) not in map(key, request.add)
