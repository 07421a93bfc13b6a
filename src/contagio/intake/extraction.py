"""From the tables of a file to its facts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from contagio.base.arrays import Flags, Integers
from contagio.intake.axes import Axis
from contagio.intake.calendar import NO_YEAR, Calendar
from contagio.intake.dimensions import Dimensions, divides_people
from contagio.intake.facts import ASKED, EXACT_NAME, OWN_LABEL, TITLE, Facts, Measure, Source, packed
from contagio.intake.labels import key, label
from contagio.intake.lexicon import Term
from contagio.intake.meaning import AIDS_DEATHS, ALL_CASES, OTHER, UNNAMED, WITHOUT_AIDS, Meaning, Unit, meanings_of
from contagio.intake.request import Reading
from contagio.intake.senses import DISEASES, MEASURES, Member, Sense, Setting, senses_of
from contagio.intake.series import MEAN_COLUMNS
from contagio.intake.sheet import combined, grouped, numbered
from contagio.intake.units import unit_of_numbers
from contagio.intake.values import gives_counts_with_shares, leading_number, read_values, says_dash_is_zero
from contagio.tables.grid import Cell
from contagio.tables.numbers import Interpreted, Marks, State, lost_thousands

PUZZLE = "puzzle"
# The dead among each year's diagnoses, whenever they died.
COHORT_DEATHS = "cohort_deaths"
# Only among fewer cells than this is a number judged by its neighbours for a lost thousands mark.
_FEW_FOR_NEIGHBOURS = 5_000
# Where the median count is this large, a cell such as 2.089 is read as thousands.
_LARGE_COUNT = 50
# A column with this many labels is not one of vital status, and is not searched for "alive".
_MANY_LABELS = 30


@dataclass(frozen=True)
class _Side:
    """The rows of a table, or its columns: where they lie, their periods, and what their labels say."""

    positions: Integers
    calendar: Calendar
    axes: list[Axis]
    senses: list[list[Sense]]
    wanted: Flags

    def kinds(self) -> list[tuple[list[Sense], Integers]]:
        """The rows that count the same thing, whoever they count."""
        said = [[_what_it_counts(sense) for sense in senses] for senses in self.senses]
        codes = [np.zeros(len(self.positions), dtype=np.int64)]
        for axis, senses in zip(self.axes, said, strict=True):
            number = {sense: index for index, sense in enumerate(dict.fromkeys(senses))}
            codes += [np.array([number[sense] for sense in senses])[axis.codes]] if len(number) > 1 else []
        kept = np.flatnonzero(self.wanted)
        runs = [kept[run] for run in grouped(combined(*codes)[kept])]
        return [([s[axis.codes[run[0]]] for axis, s in zip(self.axes, said, strict=True)], run) for run in runs]


_SILENT = Sense("")


def _what_it_counts(sense: Sense) -> Sense:
    speaks = sense.role or sense.puzzling or sense.member is not Member.NONE
    if speaks or not sense.terms.isdisjoint(MEASURES) or Term.TOTAL in sense.terms:
        return replace(sense, stratum="")
    return _SILENT if sense.stratum or not sense.terms & {Term.DIMENSION, Term.BY} else sense


@dataclass(frozen=True)
class _Patch:
    """The cells where one kind of row meets one kind of column."""

    senses: list[Sense]
    rows: Integers
    columns: Integers
    meanings: list[Meaning]

    @property
    def terms(self) -> set[Term]:
        return {term for sense in self.senses for term in sense.terms}

    @property
    def text(self) -> str:
        return ": ".join(self.labels)

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(sense.text for sense in self.senses if sense.text))


@dataclass
class _Collected:
    measures: list[Measure] = field(default_factory=list)
    arrays: list[dict[str, Any]] = field(default_factory=list)
    strata: list[dict[str, Integers]] = field(default_factory=list)


def extract(sources: Sequence[Source], request: Reading) -> Facts:
    """A measure that is of no use, or not understood, is listed but has no facts."""
    dimensions = Dimensions()
    found = _Collected()
    for index, source in enumerate(sources):
        _Table(index, source, request).collect(dimensions, found)
    sizes = [len(arrays["value"]) for arrays in found.arrays]
    none = np.zeros(0, dtype=np.int32)
    strata = {
        name: np.concatenate(
            [none, *(own.get(name, np.zeros(size, np.int32)) for own, size in zip(found.strata, sizes, strict=True))]
        )
        for name in dimensions.by_name
    }
    arrays: dict[str, Any] = {
        name: np.concatenate([none, *(own.pop(name) for own in found.arrays)])
        for name in ("measure", "period", "value", "state", "row", "column")
    }
    return Facts(sources, found.measures, dimensions.by_name, strata, **arrays)


class _Table:
    def __init__(self, index: int, source: Source, request: Reading) -> None:
        self.index = index
        self.layout = source.layout
        self.topic = source.topic
        self.request = request
        self.sheet = self.layout.block.sheet
        self.down = self._side(self.layout.block.rows, self.layout.row_calendar, self.layout.down, across=False)
        self.across = self._side(self.layout.columns, self.layout.column_calendar, self._across_axes(), across=True)
        used = numbered(self.sheet.codes[np.ix_(self.down.positions, self.across.positions)].ravel())[0]
        cells = [self.sheet.cells[code] for code in used.tolist()]
        whole = [
            float(cell)
            for cell in cells
            if isinstance(cell, float) or (isinstance(cell, str) and cell.isdecimal() and cell.isascii())
        ]
        self.has_large_counts = bool(whole) and np.median(whole) >= _LARGE_COUNT
        texts = (cell for cell in cells if isinstance(cell, str) and not cell.isdecimal())
        spelled = (leading_number(text, last) for text in texts for last in (False, True))
        self.marks = Marks.of(spelled, self.sheet.grid.separator, request.decimal)

    @cached_property
    def by_vital_status(self) -> bool:
        axes = (*self.layout.down, *self.layout.across)
        said = any(
            Term.VITAL_STATUS in label(text).terms for text in (*self.topic.lines, *(axis.name for axis in axes))
        )
        labels = {key(text) for axis in axes if len(axis.labels) < _MANY_LABELS for text in axis.labels}
        return said or not labels.isdisjoint(("living", "alive", "vivos", "vivo", "vivas"))

    def _across_axes(self) -> list[Axis]:
        """A column that the user names by all its rows of headings has that name alone."""
        asked = {key(name) for name in self.request.columns.values() if name}
        asked -= {key(text) for axis in self.layout.across for text in axis.labels}
        whole = [text if key(text) in asked and text else "" for text in self.layout.headings]
        if not any(whole):
            return self.layout.across
        rest = [
            Axis.of(
                axis.name, ["" if name else axis.labels[code] for name, code in zip(whole, axis.codes, strict=True)]
            )
            for axis in self.layout.across
        ]
        return [*rest, Axis.of("", whole)]

    def _side(self, positions: Integers, calendar: Calendar, axes: list[Axis], across: bool) -> _Side:
        senses: list[list[Sense]] = []
        above: list[str] = []
        for axis in axes:
            stacked = across and len(axes) > 1
            senses.append(senses_of(axis, Setting(self.request, self.topic.lines, tuple(above), stacked)))
            above += axis.labels if across else []
        wanted = np.ones(len(positions), dtype=bool)
        # Strata are chosen later, once it is known which of them overlap.
        others = [axis for axis, own in zip(axes, senses, strict=True) if not divides_people(own)]
        years = [replace(calendar.axis, name=calendar.axis.name or "year")] if calendar.axis else []
        for axis in (*others, *years, *filter(None, [calendar.part_axis]), *([] if across else self.layout.remarks)):
            if axis.name and (values := self.request.chosen_in(axis.name)):
                wanted &= axis.matching(values)
        return _Side(positions, calendar, axes, senses, wanted)

    def collect(self, dimensions: Dimensions, found: _Collected) -> None:
        patches = list(self._patches())
        named = {meaning.role for patch in patches for meaning in patch.meanings if meaning.unit is not Unit.RATE}
        labelled = {meaning.unit for patch in patches for meaning in patch.meanings if meaning.unit}
        strata = [
            dimensions.of_axes(zip(side.axes, side.senses, strict=True), self.index)
            for side in (self.down, self.across)
        ]
        for patch in patches:
            if not patch.meanings:
                found.measures.append(Measure(self.index, patch.labels, PUZZLE))
            for meaning in patch.meanings:
                measure = self._measure(patch, meaning, named - {UNNAMED, OTHER})
                if measure.role not in (OTHER, UNNAMED, COHORT_DEATHS) and measure.unit is not Unit.RATE:
                    stated = Unit.PEOPLE if meaning.unit is Unit.SHARE and self._has_counts(patch) else meaning.unit
                    numbers = self._numbers(patch, measure._replace(unit=stated or Unit.PEOPLE))
                    unit = unit_of_numbers(
                        measure,
                        stated=stated,
                        terms=patch.terms,
                        numbers=numbers,
                        topic=self.topic,
                        labelled=labelled,
                    )
                    measure = measure._replace(unit=unit)
                    self._add_facts(patch, numbers, strata, found)
                found.measures.append(measure)

    def _patches(self) -> Iterator[_Patch]:
        spans = {sense.cd4 for side in (self.down, self.across) for senses in side.senses for sense in senses}
        has_bands = any(span and 0 < span.low < span.high < np.inf for span in spans)
        columns = self.across.kinds()
        for row_senses, rows in self.down.kinds():
            for column_senses, run in columns:
                senses = [sense for sense in (*row_senses, *column_senses) if sense is not _SILENT]
                yield _Patch(senses, rows, run, meanings_of(senses, has_bands))

    def _measure(self, patch: _Patch, meaning: Meaning, named: set[str]) -> Measure:
        role = meaning.role
        sureness = OWN_LABEL
        if given := [sense for sense in patch.senses if sense.role == role]:
            sureness = ASKED if any(sense.asked for sense in given) else EXACT_NAME
        elif asked := [name for name, text in self.request.columns.items() if text and key(text) == key(patch.text)]:
            role = asked[0]
            sureness = ASKED
        elif role == UNNAMED:
            is_their_sum = Term.TOTAL in patch.terms and (
                named & {"hiv_diagnoses", WITHOUT_AIDS} or self.by_vital_status
            )
            role = ALL_CASES if is_their_sum else self.topic.role_of_unnamed(patch.terms, named)
            sureness = TITLE
        are_deaths = role in ("deaths", AIDS_DEATHS) and sureness in (OWN_LABEL, EXACT_NAME)
        if are_deaths and (self.by_vital_status or self.topic.says_deaths_are_by_cohort(patch.text)):
            role = COHORT_DEATHS
        if sureness != ASKED and not any("_" in sense.text for sense in given):
            role = self.topic.defined(self.topic.narrowed(role, patch.terms), " ".join(patch.labels))
        titles = [line for line in self.topic.lines if label(line).terms & DISEASES] or self.topic.lines
        labels = patch.labels or tuple(titles[-1:])
        return Measure(
            self.index, labels, role, unit=meaning.unit or Unit.PEOPLE, sureness=sureness, member=meaning.member
        )

    def _has_counts(self, patch: _Patch) -> bool:
        return gives_counts_with_shares(self._cells(patch)[0], names_a_number=Term.NUMBER in patch.terms)

    def _cells(self, patch: _Patch) -> tuple[list[Cell], Integers]:
        """The distinct cells, and which of them stands at each place."""
        rows = self.down.positions[patch.rows]
        columns = self.across.positions[patch.columns]
        distinct, position = numbered(self.sheet.codes[np.ix_(rows, columns)].ravel())
        return [self.sheet.cells[code] for code in distinct.tolist()], position

    def _numbers(self, patch: _Patch, measure: Measure) -> Interpreted:
        cells, position = self._cells(patch)
        terms = [token.term for text in patch.labels for token in label(text).tokens]
        count_last = Term.SHARE in terms and Term.NUMBER in terms[terms.index(Term.SHARE) :]
        dashes = says_dash_is_zero((*self.topic.notes, *self.topic.lines))
        values, states, percent = read_values(cells, self.marks, dashes, count_last).at(position)
        is_a_count = measure.unit is not Unit.SHARE and measure.role not in MEAN_COLUMNS
        if is_a_count and self.has_large_counts and not self.marks.shown:
            # Beside counts in the hundreds, 2.089 is not two people and a bit.
            unsure = states == State.AMBIGUOUS
            values[unsure] = np.round(1000 * values[unsure])
            states[unsure] = State.GROUPED
        if is_a_count and not self.request.decimal and len(values) < _FEW_FOR_NEIGHBOURS:
            states[lost_thousands(values) & (states < State.AMBIGUOUS)] = State.AMBIGUOUS
        titled_in_thousands = self.topic.in_thousands and Unit.RATE not in self.topic.units
        if is_a_count and (Term.THOUSANDS in patch.terms or titled_in_thousands):
            values = np.round(1000 * values)
        elif measure.role == "population" and self.topic.population_unit > 1:
            values = np.round(self.topic.population_unit * values)
        return Interpreted(values, states, percent)

    def _add_facts(
        self, patch: _Patch, numbers: Interpreted, strata: list[dict[str, Integers]], found: _Collected
    ) -> None:
        def by_row(values: Integers) -> Integers:
            return np.repeat(values[patch.rows].astype(np.int32), len(patch.columns))

        def by_column(values: Integers) -> Integers:
            return np.tile(values[patch.columns].astype(np.int32), len(patch.rows))

        down, across = self.down.calendar, self.across.calendar
        year = np.where(by_row(down.year) == NO_YEAR, by_column(across.year), by_row(down.year))
        parted = by_column(across.months) < 12
        month = np.where(parted, by_column(across.month), by_row(down.month))
        months = np.where(parted, by_column(across.months), by_row(down.months))
        found.arrays.append(
            {
                "measure": np.full(len(year), len(found.measures), dtype=np.int32),
                "period": packed(year, month, months, np.where(parted, by_column(across.day), by_row(down.day))),
                "value": numbers.values,
                "state": numbers.states.astype(np.int8),
                "row": by_row(self.down.positions),
                "column": by_column(self.across.positions),
            }
        )
        found.strata.append(
            {name: by_row(codes) for name, codes in strata[0].items()}
            | {name: by_column(codes) for name, codes in strata[1].items()}
        )
