"""The input of the ECDC HIV Modelling Tool: one CSV file for each kind of count, with a column for each population.

It is read as ECDC's hivModelling package reads it: a blank or an absent year is zero, and a negative count is missing.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import PurePosixPath

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Floats, Integers
from contagio.base.errors import InputError, Place, suggestion
from contagio.base.messages import _
from contagio.intake.account import Account, some
from contagio.intake.explanation import read_from
from contagio.intake.labels import key, label
from contagio.intake.overlap import Overlap, find_overlap
from contagio.intake.request import Reading
from contagio.intake.series import CD4_BANDS, COLUMNS, ROUNDING, Found, Series, spans
from contagio.tables.grid import Grid, as_text
from contagio.tables.layout import Table, find_table
from contagio.tables.numbers import read_numbers
from contagio.tables.periods import is_year, parse_period
from contagio.tables.reading import Loaded

_MEANINGS = {
    "hiv": "hiv_diagnoses",
    "aids": "aids_diagnoses",
    "hivaids": "late_diagnoses",
    "dead": "deaths",
    **{f"hivcd4{number}": band for number, band in enumerate(CD4_BANDS, 1)},
}
_POPULATION = "population"


def _meaning(file: str) -> str | None:
    return _MEANINGS.get(key(PurePosixPath(file.replace("\\", "/")).stem.lower()))


def is_tool_input(loaded: Loaded) -> bool:
    meanings = {_meaning(file) for file in loaded.files} - {None}
    return "hiv_diagnoses" in meanings and (len(meanings) > 1)


def read_tool_input(loaded: Loaded, request: Reading, account: Account) -> Found:
    """A series for each population, and for their sum."""
    files: dict[str, Series] = {}
    for file, grids in loaded.files.items():
        role = _meaning(file)
        role = None if request.columns.get(role or "") == "" else role
        account.take(file, role)
        if role in files:
            raise InputError(_("There are two files like {file:q}. Keep one data set in the zip or folder.", file=file))
        if role and grids and (found := _read_file(grids[0], request.decimal, account)):
            files[role] = found
            account.say(read_from(role, [file]))
        elif role:
            account.say(_("{file} is empty, and was left out.", file=file))
    if "hiv_diagnoses" not in files:
        raise InputError(_("There are no HIV diagnoses to work from: every year is missing or zero."))
    everyone = list(dict.fromkeys(name for series in files.values() for name in series.columns))
    whole, populations = _apart(files, everyone, _chosen(everyone, request), account)
    years = np.arange(min(s.years[0] for s in files.values()), max(s.years[-1] for s in files.values()) + 1)
    if whole:
        files = {role: _with_the_whole(series, whole, populations) for role, series in files.items()}
    _warn_of_absences(files, [whole] if whole and not request.by else populations, account)
    if len(populations) > 1 and not whole:
        message = _(
            "The populations {names:q} were added together. Add --by population to estimate each.",
            names=some(populations),
        )
        if request.by:
            account.say(message)
        else:
            account.say_and_warn("populations_summed", message)
    groups = {name: _summed(files, [name], years, loaded.name) for name in populations} if request.by else {}
    return Found(_summed(files, [whole] if whole else populations, years, loaded.name), groups)


def _apart(
    files: Mapping[str, Series], everyone: list[str], chosen: list[str], account: Account
) -> tuple[str | None, list[str]]:
    """The column that holds all the chosen, if any does, and those of them with nobody in two."""
    named = [name for name in chosen if label(name).is_total]
    among = cache(lambda *populations: _overlap(files, list(populations)))
    summing = (own[index] for own in (everyone, chosen) if (index := among(*own).whole) is not None)
    whole = next((name for name in (*named, *summing) if name in chosen), None)
    if whole and len(chosen) > 1:
        account.say(_("{name:q} holds everyone, so the other populations were not added to it.", name=whole))
    parts = [name for name in chosen if name != whole and name not in named] or chosen
    twice = [parts[index] for index in sorted(among(*parts).left_out)]
    for subtotal, members in among(*everyone).parts.items():
        if everyone[subtotal] in parts and everyone[subtotal] not in twice:
            twice += [everyone[member] for member in members if everyone[member] in parts]
    if twice and not whole:
        account.say(_("These hold people who are in other populations too, and were left out: {names:q}.", names=twice))
    return whole, [name for name in parts if name not in twice]


def _overlap(files: Mapping[str, Series], populations: list[str]) -> Overlap:
    return find_overlap(
        populations, np.hstack([[series[name] for name in populations] for series in files.values()]), ()
    )


def _with_the_whole(series: Series, whole: str, parts: list[str]) -> Series:
    """A file with no column for everyone has the sum of the parts, if it has them all."""
    if whole in series.columns or not series.columns.keys() >= set(parts):
        return series
    return Series(series.years, {**series.columns, whole: np.sum([series[name] for name in parts], axis=0)})


def _read_file(grid: Grid, decimal: str | None, account: Account) -> Series | None:
    """The first column holds the years, whatever its heading, and the others a population each."""
    table = find_table(grid, lambda headings: {"year": [0]} if len(headings) > 1 else {})
    if table is None or not table.rows:
        if any(is_year(row[0]) for row in grid.rows if row):
            raise InputError(_("The first column should be headed Year, and the others hold counts."), grid.whole)
        return None
    if is_year(table.headings[0]):
        raise InputError(_("The first column should be headed Year, and the others hold counts."), grid.whole)
    return _counts_in(table, _row_of_each_year(table), decimal, account)


def _row_of_each_year(table: Table) -> dict[int, int]:
    row_of: dict[int, int] = {}
    for row, cell in enumerate(table.column(0)):
        if not (period := parse_period(cell)) or not is_year(cell):
            message = _(
                "{text:q} is not a year from {first} to {last}.",
                text=as_text(cell),
                first=limits.FIRST_YEAR,
                last=limits.LAST_YEAR,
            )
            raise InputError(message, table.place(row, 0))
        if (earlier := row_of.setdefault(period.year, row)) != row:
            message = _(
                "{period} appears twice: here and at {place}. Keep one of them, or label each with whom it counts.",
                period=period.year,
                place=table.place(earlier).label,
            )
            raise InputError(message, table.place(row))
    return row_of


def _counts_in(table: Table, row_of: Mapping[int, int], decimal: str | None, account: Account) -> Series:
    columns = {heading: index for index, heading in enumerate(table.headings) if index and heading}
    numbers = read_numbers(table, columns, (), decimal)
    account.extend(numbers.notices)
    years = np.arange(min(row_of), max(row_of) + 1)
    at = np.array(list(row_of)) - years[0]
    counts = dict[str, Floats]()
    zeroed = set(years.tolist()) - set(row_of)
    negative = set()
    for heading, index in columns.items():
        blank = np.array([cell is None for cell in table.column(index)])
        values = numbers.columns[heading]
        zeroed |= set(years[at[blank]].tolist())
        negative |= set(years[at[values < 0]].tolist())
        counts[heading] = np.zeros(len(years))
        counts[heading][at] = np.where(blank, 0, np.where(values < 0, np.nan, values))
    if zeroed:
        message = _(
            "{file} lacks some counts for {years}. As in ECDC's tool, that is zero. Write -1 where a count is unknown.",
            file=table.grid.name,
            years=spans(zeroed),
        )
        account.say_and_warn("blank_is_zero", message)
    if negative:
        account.say_and_warn(
            "missing_value",
            _(
                "{file} has negative counts for {years}. As in ECDC's tool, they are missing.",
                file=table.grid.name,
                years=spans(negative),
            ),
        )
    return Series(years, counts)


def _chosen(populations: list[str], request: Reading) -> list[str]:
    if request.cumulative or request.hiv_excludes_aids or any(request.columns.values()):
        raise InputError(
            _(
                "The files of ECDC's tool have fixed meanings, so --cumulative, --hiv-excludes-aids and --column do "
                "not apply."
            )
        )
    for name in request.where:
        if key(name) not in (_POPULATION, "poblacion"):
            raise InputError(
                _(
                    "There is no column of groups called {heading:q}. There are: {headings:q}.",
                    heading=name,
                    headings=[_POPULATION],
                )
            )
    values = [value for own in request.where.values() for value in own]
    for value in values:
        if key(value) not in map(key, populations):
            raise InputError(
                _(
                    "No row has {value:q} under {column:q}. {hint}",
                    value=value,
                    column=_POPULATION,
                    hint=suggestion(value, populations),
                )
            )
    return [name for name in populations if not values or key(name) in map(key, values)]


def _warn_of_absences(files: Mapping[str, Series], populations: list[str], account: Account) -> None:
    diagnosed = files["hiv_diagnoses"].years
    for role, series in files.items():
        if absent := [name for name in populations if name not in series.columns]:
            message = _(
                "The file of {name} has no column for {populations:q}. They add nobody to its total, as in ECDC's "
                "tool, which makes that too low if they had any.",
                name=role,
                populations=some(absent),
            )
            account.say_and_warn("population_absent", message)
        if outside := sorted(set(diagnosed.tolist()) - set(series.years.tolist())):
            message = _(
                "The file of {name} does not reach {years}. Those counts are missing, though ECDC's tool reads zero.",
                name=role,
                years=spans(outside),
            )
            account.say(message)
            if outside[-1] > series.years[-1]:
                account.warn("years_outside_file", message)


def _summed(files: Mapping[str, Series], populations: list[str], years: Integers, name: str) -> Series | InputError:
    columns: dict[str, Floats] = {}
    for role in COLUMNS:
        if role in files and (members := [files[role][own] for own in populations if own in files[role].columns]):
            columns[role] = np.full(len(years), np.nan)
            columns[role][files[role].years - years[0]] = np.sum(members, axis=0)
    series = Series(years, columns)
    for parts in (("late_diagnoses",), CD4_BANDS):
        for year in years[np.nansum([series[part] for part in parts], axis=0) > series["hiv_diagnoses"] + ROUNDING]:
            message = _(
                "In {year}, {parts:q} counts more people than {whole:q}, of which it is a part. Correct one of them.",
                year=year,
                parts=" + ".join(part for part in parts if part in columns),
                whole="hiv_diagnoses",
            )
            return InputError(message, Place(name))
    return series
