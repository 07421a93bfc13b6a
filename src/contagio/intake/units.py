"""Telling people from rates, shares and running totals, and working back to people where that can be done."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.intake.account import Account
from contagio.intake.facts import ASKED, Facts, Measure, unpacked
from contagio.intake.labels import label
from contagio.intake.lexicon import Term
from contagio.intake.meaning import LATE, ROLES, Unit, unit_of
from contagio.intake.series import LATE_BY_CD4, MEAN_COLUMNS, PARTS_OF_DIAGNOSES, STOCK_COLUMNS
from contagio.intake.sheet import combined
from contagio.intake.titles import Topic
from contagio.tables.numbers import Interpreted, State

PARTS = (*PARTS_OF_DIAGNOSES, LATE, "cd4_measured")
# A shorter series may rise steadily by chance.
_FEWEST_YEARS_TO_JUDGE = 7
# Running totals may fall in this share of their steps, by corrections and slips.
_SLIPS = 0.1
# A longer footnote may mention a rate or a share in passing, so it sets the unit only of numbers with decimals.
_LONGEST_UNIT_NOTE_WORDS = 7
# A first total is one year's count if it is within this factor, and so many Poisson deviations, of the next years'.
_YEARS_COMPARED = 3
_YEARLY_CHANGE = 1.5
_DEVIATIONS = 3
# Roughness is a share of the variance of yearly counts. Totals that start within this factor of a usual step need
# only be smooth. Others must be very smooth, and yet have uneven steps.
_LIKE_A_STEP = 2
_SMOOTH = 0.2
_VERY_SMOOTH = 0.07
_UNEVEN_STEPS = 0.3


def unit_of_numbers(
    measure: Measure,
    stated: Unit | None,
    terms: Collection[Term],
    numbers: Interpreted,
    topic: Topic,
    labelled: Collection[Unit],
) -> Unit:
    """`stated` is the unit in the numbers' own labels, and `labelled` all those in the table's labels.

    Shares are left as fractions, and a percentage among counts is marked as unusable.
    """
    values = numbers.values[np.isfinite(numbers.values)]
    if measure.role in MEAN_COLUMNS:
        if stated is Unit.SHARE and (values > 1).any():
            numbers.values[~numbers.percent] /= 100
        return Unit.PEOPLE
    unit = stated if stated is not None else _unit_from_surroundings(measure, terms, values, topic, labelled)
    all_percent = values.size and numbers.percent.sum() == values.size
    all_fractions = measure.role in PARTS and ((values > 0) & (values < 1)).any() and values.max() <= 1
    cannot_be_shares = not all_percent and not (values % 1).any() and values.max(initial=0) > 100
    if unit is Unit.SHARE and Term.NUMBER in terms and cannot_be_shares:
        unit = Unit.PEOPLE
    if unit is Unit.SHARE or all_percent or (all_fractions and unit is Unit.PEOPLE):
        bare = ~numbers.percent & np.isfinite(numbers.values)
        if (numbers.values[bare] > 1).any():
            numbers.values[bare] /= 100
        return Unit.SHARE
    numbers.states[numbers.percent] = State.TEXT
    return unit


def _unit_from_surroundings(
    measure: Measure, terms: Collection[Term], values: Floats, topic: Topic, labelled: Collection[Unit]
) -> Unit:
    if measure.role in STOCK_COLUMNS:
        return Unit.PEOPLE
    for note in topic.footnotes(" ".join(measure.labels)):
        noted = unit_of(label(note).terms)
        if noted and (
            noted is Unit.RUNNING_TOTAL or (values % 1).any() or len(note.split()) <= _LONGEST_UNIT_NOTE_WORDS
        ):
            return noted
    # A unit that some label carries is accounted for. The title's others must belong to the unlabelled numbers.
    in_title = topic.units - set(labelled)
    in_notes = topic.units_in_notes - set(labelled)
    fractional = bool((values % 1).any())
    says_people = measure.sureness == ASKED or Term.CASES in terms
    titled_only_as_rates = topic.units == in_title == {Unit.RATE}
    if Unit.RATE in in_title | in_notes and (fractional or (titled_only_as_rates and not says_people)):
        return Unit.RATE
    could_be_shares = Unit.SHARE in in_title and values.max(initial=0) <= 100
    if could_be_shares and (fractional or (not says_people and topic.gives_share_of(measure.role))):
        return Unit.SHARE
    if Unit.RUNNING_TOTAL in in_title and (Term.YEARLY not in terms or topic.units == {Unit.RUNNING_TOTAL}):
        return Unit.RUNNING_TOTAL
    return Unit.PEOPLE


def beside(facts: Facts, of: Integers, wanted: Integers) -> Floats:
    """For the facts at `of`, the value among those at `wanted` that is about the same people and period."""
    keys = facts.cell_keys()
    values = np.full(int(keys.max(initial=0)) + 1, np.nan)
    values[keys[wanted]] = facts.value[wanted]
    return values[keys[of]]


def shares_as_people(facts: Facts, account: Account) -> Facts:
    """Parts of the diagnoses that are given only as shares."""
    value = facts.value.copy()
    measures = list(facts.measures)
    for index, measure in sorted(enumerate(measures), key=lambda pair: pair[1].role != "cd4_measured"):
        if measure.unit is not Unit.SHARE or not (own := np.flatnonzero(facts.measure == index)).size:
            continue
        for position in own[value[own] > 1]:
            cell = facts.cite(int(position))
            raise InputError(_("A share cannot be above 100%. Correct the cell."), cell.place)
        roles = {found.role for found in facts.present}
        by_cd4 = measure.role in LATE_BY_CD4 or (measure.role.startswith("cd4_") and measure.role != "cd4_measured")
        whole = (
            "cd4_measured"
            if by_cd4 and "cd4_measured" in roles
            else next((role for role in ("hiv_diagnoses", "all_cases") if role in roles), "")
        )
        wanted = np.flatnonzero(facts.each([found.role == whole for found in measures]))
        value[own] = np.round(value[own] * beside(replace(facts, value=value), own, wanted))
        wholes = [found for found in facts.present if found.role == whole]
        measures[index] = measure._replace(unit=Unit.PEOPLE)
        if wholes and wholes[0].unit is Unit.RUNNING_TOTAL:
            value[own] = np.nan
        elif wholes:
            message = _(
                "{heading:q} is a share. People were worked out from it as that share of {whole:q}, and rounded. "
                "Give the counts if you have them, or if it is a share of something else.",
                heading=measure.text,
                whole=wholes[0].text,
            )
            account.say_and_warn("counts_from_shares", message)
    return replace(facts, value=value, measures=measures)


def without_false_running_totals(facts: Facts, account: Account) -> Facts:
    """Many titles say "cumulative" of the table as a whole. Counts that rise and fall are not running totals."""
    own = facts[
        facts.each([measure.unit is Unit.RUNNING_TOTAL for measure in facts.measures]) & np.isfinite(facts.value)
    ]
    if not len(own):
        return facts
    series = combined(
        own.each([list(ROLES).index(m.role) if m.role in ROLES else 0 for m in own.measures]),
        own.source,
        *own.strata.values(),
    )
    year, _month, months = unpacked(own.period)
    order = np.lexsort((own.period, months, series))
    follows = (np.diff(series[order]) == 0) & (np.diff(months[order]) == 0)
    follows &= (months[order][1:] == 12) | (np.diff(year[order]) == 0)  # Months may start again each year.
    falls = follows & (np.diff(own.value[order]) < 0)
    source = own.source[order][1:]
    fallen, steps = (np.bincount(source[chosen], minlength=len(facts.sources)) for chosen in (falls, follows))
    measures = list(facts.measures)
    for index, measure in enumerate(measures):
        says_yearly = label(measure.text).has(Term.YEARLY) and not label(measure.text).has(Term.CUMULATIVE)
        most = 0 if says_yearly else max(1, _SLIPS * steps[measure.source])
        if measure.unit is Unit.RUNNING_TOTAL and fallen[measure.source] > most:
            measures[index] = measure._replace(unit=Unit.PEOPLE)
            message = _('The file says "cumulative", but its counts rise and fall, so they were read as yearly counts.')
            account.say_and_warn("not_cumulative", message)
    return replace(facts, measures=measures)


def never_falls(values: Floats) -> bool:
    return bool((np.diff(values[np.isfinite(values)]) >= 0).all())


def differences(totals: Floats, years: Integers, since: int | None) -> Floats:
    """Yearly counts from running totals. The first total is a year's count only if nothing came before it."""
    counts = np.diff(totals, prepend=np.nan)
    known = np.flatnonzero(np.isfinite(totals))
    if known.size:
        first = known[0]
        following = counts[np.isfinite(counts)][:_YEARS_COMPARED]
        usual = following.max(initial=0)
        like_one_year = totals[first] <= _YEARLY_CHANGE * usual + _DEVIATIONS * np.sqrt(usual)
        starts_from_nothing = like_one_year if since is None else since >= years[first]
        if starts_from_nothing:
            counts[first] = totals[first]
    return counts


def looks_like_running_totals(values: Floats) -> bool:
    """Rising is not enough. The rise must be far steadier than that of yearly counts ever is."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if len(values) < _FEWEST_YEARS_TO_JUDGE or (steps <= 0).any() or values[0] <= 0:
        return False
    # The second difference of independent counts has 6 times their variance. That of their totals has 2 steps'.
    roughness = np.median(np.diff(steps) ** 2 / (6 * values[1:-1]))
    from_nothing = values[0] / _LIKE_A_STEP < np.median(steps) < _LIKE_A_STEP * values[0]
    # A smooth rise is no sum of yearly counts, which would make its steps as uneven as such counts are.
    uneven = np.median(np.diff(steps) ** 2 / steps[1:]) > _UNEVEN_STEPS and np.ptp(np.sign(np.diff(steps))) == 2
    return bool(roughness < _SMOOTH and from_nothing and np.diff(steps).any()) or bool(
        roughness < _VERY_SMOOTH and uneven
    )
