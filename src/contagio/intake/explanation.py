"""Saying what was taken and what was left out, and what the numbers themselves make doubtful."""

from collections.abc import Mapping, Sequence

import numpy as np

from contagio.base.messages import Message, _
from contagio.base.options import option
from contagio.intake.account import HEADINGS_LISTED, Account, some
from contagio.intake.dimensions import shown_name
from contagio.intake.extraction import COHORT_DEATHS, PUZZLE
from contagio.intake.facts import Facts, Measure
from contagio.intake.labels import label
from contagio.intake.lexicon import Term
from contagio.intake.meaning import UNNAMED, Unit
from contagio.intake.request import Reading
from contagio.intake.roles import NAMES
from contagio.intake.series import COLUMNS, COUNT_COLUMNS
from contagio.intake.units import looks_like_running_totals, never_falls
from contagio.intake.yearly import Column

# Numbers look like rates if their median is below this, and more than this share of them have decimals.
_LARGEST_RATE = 300
_FRACTIONAL_SHARE = 0.5
_THE_DEAD = ("deceased", "dead", "died", "fallecidos", "fallecidas", "muertos", "mortos")
_FLOAT_ERROR = 1e-6
_HEADINGS_PER_ROLE = 6


def list_meanings(facts: Facts, columns: Mapping[str, Column] | None, account: Account) -> None:
    """With no `columns` yet, what each label seems to mean, for a file that may still be refused."""
    account.meanings.clear()
    used = {(m.source, m.labels): role for role, column in [*(columns or {}).items()][::-1] for m in column.measures}
    for source in facts.sources:
        for heading, unit in source.layout.times.items():
            account.take(heading, "date" if unit in ("half", "third", "sixth") else unit)
    for measure in facts.measures:
        seems = measure.role if columns is None and measure.role in COLUMNS and measure.unit is Unit.PEOPLE else None
        account.take(measure.text, used.get((measure.source, measure.labels), seems))
    for name in facts.dimensions:
        account.take(name if not facts.dimensions[name].aliases else "", "group")


def explain_measures(facts: Facts, columns: Mapping[str, Column], request: Reading, account: Account) -> None:
    list_meanings(facts, columns, account)
    for role, column in [*columns.items()][::-1]:
        headings = list(dict.fromkeys(measure.text for measure in column.measures))
        account.read_as.insert(0, read_from(role, some(headings, _HEADINGS_PER_ROLE)))
    # The parts of a total that was taken are accounted for elsewhere.
    taken = {(measure.role, measure.unit) for column in columns.values() for measure in column.measures}
    unused = [
        m
        for m in facts.measures
        if m.text and not account.meanings.get(m.text) and ((m.role, m.unit) not in taken or m.role in request.columns)
    ]
    if left_out := [*_names(unused, facts, account), *_unused_strata(facts)]:
        account.say(_("These were left out: {headings:q}.", headings=some(left_out, HEADINGS_LISTED)))
    for measure in unused:
        if measure.role == COHORT_DEATHS:
            account.say(
                _(
                    "{heading:q} counts each year's cases who have since died, not that year's deaths.",
                    heading=measure.text,
                )
            )
    _explain_doubts(columns, facts, account)
    unknown = [
        m
        for m in unused
        if m.role in (PUZZLE, UNNAMED) and not label(m.text).has(Term.OTHER_COUNT, Term.RATE, Term.SHARE)
    ]
    if names := _names(unknown, facts, account):
        message = _(
            "These columns were not used: {headings:q}. If one should be, name it with --column.",
            headings=some(names, HEADINGS_LISTED),
        )
        account.warn("unused_columns", message)


def _unused_strata(facts: Facts) -> list[str]:
    """Headings such as "Men", which say who is counted but not what, in a table where nothing else says it."""
    if not any(measure.role == UNNAMED and not measure.text for measure in facts.measures):
        return []
    unused = []
    for name, codes in facts.strata.items():
        labels = facts.dimensions[name].labels
        counts = np.bincount(codes, minlength=len(labels))
        unused += [text for text, count in zip(labels, counts, strict=True) if text and not count]
    return unused


def _explain_doubts(columns: Mapping[str, Column], facts: Facts, account: Account) -> None:
    for role, column in columns.items():
        source = facts.sources[column.measures[0].source]
        if label(column.text).has(Term.THOUSANDS) or source.topic.in_thousands:
            message = _(
                "{heading:q} is in thousands, and was multiplied out. Give exact counts if you can.",
                heading=column.text,
            )
            if role == "population":
                account.say(message)
            else:
                account.say_and_warn("in_thousands", message)
        by_diagnosis = any(label(text).has(Term.DIAGNOSIS) for text in source.layout.times)
        if role == "deaths" and by_diagnosis and label(column.text).words(Term.DEATH) in _THE_DEAD:
            message = _(
                "{heading:q} was taken as the deaths in each year. If it counts that year's cases who have since died, "
                "leave it out with {remedy}.",
                heading=column.text,
                remedy=option("--column", "deaths", ""),
            )
            account.say_and_warn("deaths_by_diagnosis_year", message)
        is_one_table = len({m.source for m in column.measures}) == 1
        is_limited = is_one_table and _covers_the_table(source.topic.subgroup, source.layout.headings)
        if role == "hiv_diagnoses" and is_limited:
            message = _(
                "The title speaks of {group:q}, so these counts may not be everyone's.", group=source.topic.subgroup
            )
            account.say_and_warn("subgroup_only", message)


def _covers_the_table(subgroup: str, headings: Sequence[str]) -> bool:
    """A group that the title names and that heads only some of the columns has its own counts there."""
    naming = [subgroup in label(heading).words(Term.SUBGROUP) for heading in headings]
    return bool(subgroup) and (all(naming) or not any(naming))


def read_from(role: str, headings: Sequence[str]) -> Message:
    return _("{name}: read from {headings:q}.", name=NAMES[role], headings=headings)


def _names(measures: list[Measure], facts: Facts, account: Account) -> list[str]:
    """The labels that set these measures apart from those that were used."""
    used = {text for measure in facts.measures if account.meanings.get(measure.text) for text in measure.labels}
    own = ([text for text in measure.labels if text not in used] or [measure.text] for measure in measures)
    return list(dict.fromkeys(texts[0] for texts in own))


def explain_strata(account: Account) -> None:
    if names := [shown_name(name) for name in account.with_totals if name not in account.added]:
        account.say(_("The totals over {columns:q} were taken, and their parts were not added to them.", columns=names))
    added = [
        _("{column:q} ({values})", column=shown_name(name), values=labels) for name, labels in account.added.items()
    ]
    if added:
        account.say_and_warn(
            "strata_added", _("With no total to take, these strata were added: {strata}.", strata=added)
        )


def suspect_units(columns: Mapping[str, Column], request: Reading, account: Account) -> None:
    if "hiv_diagnoses" not in columns:
        return
    diagnoses = columns["hiv_diagnoses"]
    cells = diagnoses.facts.value[np.isfinite(diagnoses.facts.value)]
    rounded = np.abs(100 * cells - np.round(100 * cells)) < _FLOAT_ERROR
    if np.mean(cells % 1 > 0) > _FRACTIONAL_SHARE and rounded.all() and np.median(cells) < _LARGEST_RATE:
        message = _(
            "{heading:q} holds small numbers with decimals, as rates do. If they are rates, no estimate from them is "
            "right: give the counts of people.",
            heading=diagnoses.text,
        )
        account.warn("looks_like_rates", message)
    differenced = request.cumulative or diagnoses.measures[0].unit is Unit.RUNNING_TOTAL
    topic = diagnoses.facts.sources[diagnoses.measures[0].source].topic
    counts = [column.values for role, column in columns.items() if role in COUNT_COLUMNS]
    hinted = Unit.RUNNING_TOTAL in topic.units_in_notes and all(map(never_falls, counts))
    if not differenced and (hinted or (looks_like_running_totals(diagnoses.values) and all(map(never_falls, counts)))):
        message = _(
            "{heading:q} may hold running totals, but was read as yearly counts. If each year includes the years "
            "before it, add --cumulative.",
            heading=diagnoses.text,
        )
        account.say_and_warn("looks_cumulative", message)
