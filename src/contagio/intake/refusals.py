"""Why a file cannot be read, with a remedy that works."""

from collections.abc import Iterator, Sequence

import numpy as np

from contagio.base.errors import InputError, Place, suggestion
from contagio.base.messages import Message, _, sentences
from contagio.base.options import option
from contagio.intake.account import CHOICES_LISTED, HEADINGS_LISTED, Account, some
from contagio.intake.axes import Axis
from contagio.intake.calendar import NO_YEAR
from contagio.intake.extraction import PUZZLE
from contagio.intake.facts import Facts, Measure, year_of
from contagio.intake.labels import key, label
from contagio.intake.lexicon import Term
from contagio.intake.meaning import DIAGNOSES, OTHER, UNNAMED, Unit
from contagio.intake.request import Reading
from contagio.intake.selection import dimension_called
from contagio.intake.sheet import Kind, Sheet
from contagio.intake.sources import names_the_tables
from contagio.intake.times import time_unit

# Bounds the search for a name among the labels of a very long column.
_MOST_LABELS = 5_000


def _axes(facts: Facts) -> Iterator[Axis]:
    for source in facts.sources:
        layout = source.layout
        times = (layout.row_calendar.axis, layout.row_calendar.part_axis)
        yield from (*filter(None, times), *layout.down, *layout.remarks, *layout.across)


def _whole(facts: Facts) -> Place | None:
    return facts.sources[0].layout.block.sheet.grid.whole if len(facts.sources) == 1 else None


def require_names(facts: Facts, request: Reading) -> None:
    """Each column, label and value that the user names must be in the file."""
    if not facts.sources:
        return
    axes = list(_axes(facts))
    headings = [text for source in facts.sources for text in (*source.layout.times, *source.layout.headings)]
    headings += [measure.text for measure in facts.measures]
    for name in filter(None, request.columns.values()):
        written = (text for axis in axes if len(axis.labels) < _MOST_LABELS for text in axis.labels)
        if key(name) not in map(key, [*headings, *written]):
            known = [*dict.fromkeys(text for measure in facts.measures for text in measure.labels)]
            known += [text for source in facts.sources for text in source.layout.times]
            raise InputError(
                _(
                    "There is no column {heading:q}. The headings are: {headings:q}.",
                    heading=name,
                    headings=some(known, CHOICES_LISTED),
                ),
                _whole(facts),
            )
    for name in (*request.where, *request.add):
        dimension = dimension_called(facts, name)
        own = [axis for axis in axes if key(axis.name) == key(name)]
        own += [c.axis for s in facts.sources if (c := s.layout.column_calendar).axis and time_unit(name) == "year"]
        if not own and not dimension and not names_the_tables(name):
            raise _no_strata(facts, name, [axis.name for axis in axes])
        for value in request.chosen_in(name) if own or dimension else ():
            if not any(axis.matching([value]).any() for axis in own) and not (
                dimension and key(value) in dimension.codes
            ):
                labels = [text for axis in own for text in axis.labels] or (dimension.labels if dimension else [])
                raise InputError(
                    _(
                        "No row has {value:q} under {column:q}. {hint}",
                        value=value,
                        column=name,
                        hint=suggestion(value, dict.fromkeys(filter(None, labels[:_MOST_LABELS]))),
                    ),
                    _whole(facts),
                )


def _no_strata(facts: Facts, name: str, others: Sequence[str] = ()) -> InputError:
    known = list(dict.fromkeys(filter(None, [*facts.strata, *others])))
    if not known:
        return InputError(
            _("There is no column {heading:q}, nor any other that divides people into groups.", heading=name),
            _whole(facts),
        )
    return InputError(
        _(
            "There is no column of groups called {heading:q}. There are: {headings:q}.",
            heading=name,
            headings=some(known, CHOICES_LISTED),
        ),
        _whole(facts),
    )


def require_dimension(facts: Facts, name: str) -> str:
    if dimension := dimension_called(facts, name):
        return dimension.name
    raise _no_strata(facts, name)


def require_diagnoses(facts: Facts, sheets: Sequence[Sheet], request: Reading) -> None:
    if not facts.sources:
        raise InputError(_no_table(sheets), sheets[0].grid.whole if len(sheets) == 1 else None)
    found = facts.of(*DIAGNOSES) if len(facts) else facts
    if (year_of(found.period) != NO_YEAR).any():
        return
    if len(found):
        layout = facts.sources[found.present[0].source].layout
        headings = [*(axis.name for axis in layout.down), *layout.headings]
        message = _(
            "No years were found. The headings are: {headings:q}. Add a column of years, or name the one that holds "
            'them with --column year="its heading".',
            headings=some([*filter(None, headings)], HEADINGS_LISTED),
        )
        raise InputError(message, _whole(facts))
    if not facts.measures and request.where:
        raise _nothing_chosen()
    raise InputError(_no_diagnoses(facts.measures, request), _whole(facts))


def _no_table(sheets: Sequence[Sheet]) -> Message:
    is_one_row = max((np.count_nonzero(sheet.codes.any(axis=1)) for sheet in sheets), default=0) == 1
    has_only_years = any(
        (sheet.kinds == Kind.PERIOD).any() and not (sheet.kinds == Kind.NUMBER).any() for sheet in sheets
    )
    if is_one_row or has_only_years:
        return _("There are headings but no rows of counts under them.")
    return _(
        "No headings were found. The first row should name the columns, as in: year, hiv_diagnoses, aids_diagnoses."
    )


def _no_diagnoses(measures: Sequence[Measure], request: Reading) -> Message:
    if request.columns.get("hiv_diagnoses") == "":
        return _("HIV diagnoses cannot be left out. Give their heading after --column hiv_diagnoses=.")
    for measure in measures:
        if measure.role in DIAGNOSES and measure.unit is Unit.RATE:
            return _(
                "The numbers under {heading:q} are rates, not people. Give the yearly counts of diagnoses. If these "
                "are counts, correct the title or heading that calls them rates.",
                heading=measure.text,
            )
        if measure.role in DIAGNOSES and measure.unit is Unit.SHARE:
            return _(
                "The numbers under {heading:q} are shares, not people. Give the yearly counts of diagnoses.",
                heading=measure.text,
            )
    people = [measure for measure in measures if measure.unit is Unit.PEOPLE and measure.labels]
    likely = sorted(
        filter(_may_be_diagnoses, people),
        key=lambda m: not label(m.text).has(Term.DIAGNOSIS, Term.HIV, Term.HIV_OR_AIDS),
    )
    if not likely and any(measure.role == "aids_diagnoses" for measure in measures):
        return _(
            "The file has AIDS cases and no HIV diagnoses. AIDS cases alone cannot show how many people are "
            "undiagnosed. Add the yearly HIV diagnoses, at any stage."
        )
    headings = list(dict.fromkeys(text for measure in measures for text in measure.labels))
    if not headings:
        return _(
            "No column holds counts of people, and none was recognised as a date of diagnosis. If each row is a "
            'person, name that column with --column diagnosis_date="its heading".'
        )
    message = _(
        "Nothing in the file was recognised as new HIV diagnoses. Its counts are: {headings:q}.",
        headings=some(headings, HEADINGS_LISTED),
    )
    if not likely:
        return sentences(message, _("Add the number of people first diagnosed with HIV in each year."))
    name = max(likely[0].labels, key=lambda text: label(text).has(Term.UNKNOWN, Term.HIV, Term.HIV_OR_AIDS))
    remedy = option("--column", "hiv_diagnoses", name)
    return sentences(message, _("If one of them is, name it, as with {remedy}.", remedy=remedy))


def _may_be_diagnoses(measure: Measure) -> bool:
    named = label(measure.text)
    is_positive = "positiv" in measure.text.lower()
    if named.has(Term.LIVING) or (named.has(Term.OTHER_COUNT) and not is_positive):
        return False
    return (
        measure.role in (PUZZLE, UNNAMED)
        or (measure.role == OTHER and named.has(Term.HIV))
        or named.has(Term.HIV_OR_AIDS)
    )


def _nothing_chosen() -> InputError:
    return InputError(_("No row with HIV diagnoses meets every --where. Choose other values, or fewer."))


def require_rows(facts: Facts, everything: Facts, request: Reading) -> None:
    if not len(facts) or not len(facts.of(*DIAGNOSES)):
        raise (
            _nothing_chosen()
            if request.where
            else InputError(
                _("No count of diagnoses is for a single year. Give a row or a column for each year."),
                _whole(everything),
            )
        )


def no_counts(account: Account) -> InputError:
    """With the warnings that say why the counts are missing."""
    causes: dict[str, Message] = {}
    for notice in account.notices:
        if notice.code in _GAPS:
            causes.setdefault(notice.code, notice.message)
    return InputError(
        sentences(_("There are no HIV diagnoses to work from: every year is missing or zero."), *causes.values())
    )


_GAPS = ("blank_strata", "censored_value", "missing_value", "missing_code", "strata_absent", "running_totals")
