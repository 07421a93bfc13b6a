"""Choosing the facts to use: the best measure for each role, the strata asked for, and nobody twice."""

from dataclasses import replace

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Floats, Integers
from contagio.base.errors import InputError
from contagio.base.messages import Message, _
from contagio.base.options import option
from contagio.intake.account import Account, some
from contagio.intake.adding import is_for_everyone, totals
from contagio.intake.dimensions import Family, family_of
from contagio.intake.facts import ASKED, EVERYONE, Dimension, Facts, year_of
from contagio.intake.labels import key, label
from contagio.intake.lexicon import Term
from contagio.intake.meaning import AIDS_DEATHS, DIAGNOSES, LATE, Unit
from contagio.intake.overlap import MOST_BREAKDOWNS, Overlap, best_breakdown, find_overlap
from contagio.intake.request import Reading
from contagio.intake.series import MEAN_COLUMNS, STOCK_COLUMNS
from contagio.intake.sheet import combined, numbered, one_of_each
from contagio.intake.sources import TABLE, names_the_tables
from contagio.intake.units import PARTS

_STANDS_IN_FOR = {LATE: "late_diagnoses", AIDS_DEATHS: "deaths"}
# A count covers other people if the strata it lacks hold over this share of diagnoses, and so many expected cases.
_LACKING_SHARE = 0.05
_SURELY_SOMEBODY = 10
# A stratum comes back year after year. Labels that average fewer years than this only describe their rows, unless the
# table spans too few years to tell.
_SELDOM_REPEATED = 1.7
_SHORT_SPAN_YEARS = 2
# Bounds on time and memory: facts searched for repeated columns, and counts compared for overlap.
_MOST_EXAMINED = 100_000
_MOST_COMPARED = 20_000_000
# The first labels show whether a column holds codes. Reading a label's words is slow, so fewer are read.
_LABELS_SAMPLED = 50
_LABELS_READ = 20
# Members are nested if each belongs, on average, to fewer strata than this. A few, such as "Unknown", are shared.
_STRATA_PER_MEMBER = 1.5


def best_measures(facts: Facts, request: Reading) -> Facts:
    """For each role, what the user named, or else the unit nearest to yearly counts of people."""
    usable = [
        measure
        for measure in facts.present
        if measure.unit is not Unit.RATE
        and (measure.unit is not Unit.SHARE or measure.role in PARTS)
        and (measure.sureness == ASKED or _STANDS_IN_FOR.get(measure.role, measure.role) not in request.columns)
    ]
    best: dict[str, Unit] = {}
    for measure in usable:
        best[measure.role] = min(measure.unit, best.get(measure.role, Unit.RATE))
    # A table often gives the late twice, and defines them only beside the count.
    if best.get(LATE) is Unit.SHARE and any(best.get(role) is Unit.PEOPLE for role in _defined_late(request)):
        del best[LATE]
    kept = {measure for measure in usable if measure.unit is best.get(measure.role)}
    return facts[facts.each([measure in kept for measure in facts.measures])] if len(facts) else facts


def _defined_late(request: Reading) -> list[str]:
    return ["late_cd4_350", *(["late_cd4_200"] if "late_cd4_200" in request.columns else [])]


def role_codes(facts: Facts) -> Integers:
    roles = list(dict.fromkeys(measure.role for measure in facts.measures))
    return facts.each([roles.index(measure.role) for measure in facts.measures])


def dimension_called(facts: Facts, name: str) -> Dimension | None:
    found = [facts.dimensions[own] for own in facts.strata if facts.dimensions[own].is_called(name)]
    return min(found, key=lambda dimension: key(dimension.name) != key(name), default=None)


def strata_to_choose_from(facts: Facts) -> dict[str, list[str]]:
    """Without a column that only repeats another, as codes do names."""
    if 0 < len(facts) <= _MOST_EXAMINED:
        facts = without_repeated_dimensions(facts, None, Account())
    labels = {name: [text for text in facts.dimensions[name].labels if text] for name in facts.strata}
    return {name: own for name, own in labels.items() if 0 < len(own) <= limits.GROUPS}


def where(facts: Facts, request: Reading, account: Account) -> Facts:
    """The strata asked for. Asking for a total and for one of its parts gives that total."""
    for name, values in request.where.items():
        account.say(_("Only the rows with {values:q} under {column:q} were taken.", values=list(values), column=name))
        if not (dimension := dimension_called(facts, name)) or (dimension.name == TABLE and names_the_tables(name)):
            continue
        chosen = {code for value in values if (code := dimension.codes.get(key(value))) is not None}
        if len(chosen) > 1:
            chosen = _outermost(facts, dimension, chosen)
        facts = facts[np.isin(facts.strata[dimension.name], list(chosen))]
        if len(chosen) == 1 and not (request.by and dimension.is_called(request.by)):
            facts = facts.without(dimension.name)
    return facts


def _outermost(facts: Facts, dimension: Dimension, chosen: set[int]) -> set[int]:
    codes, overlap = _overlap(facts, dimension)
    if EVERYONE in chosen or (overlap.whole is not None and codes[overlap.whole] in chosen):
        return {EVERYONE if EVERYONE in chosen else int(codes[overlap.whole])}
    inside = {row: set(parts) for row, parts in overlap.parts.items() if codes[row] in chosen}
    held = {part for parts in inside.values() for part in parts}
    held |= {row for row, parts in inside.items() if any(parts < other for other in inside.values())}
    return chosen - {int(codes[row]) for row in held}


def without_repeated_dimensions(facts: Facts, keep: str | None, account: Account) -> Facts:
    """A column with one value divides nobody, and a column of codes says only what the names beside it say."""
    for name, codes in list(facts.strata.items()):
        if name != keep and len(codes) and codes.min() == codes.max():
            if codes[0] != EVERYONE:
                label = facts.dimensions[name].labels[codes[0]]
                account.say(_("All the counts are for {column:q} = {value:q}.", column=name, value=label))
            facts = facts.without(name)
        elif name != keep and _only_describes_its_row(facts, name):
            account.say(_("These were left out: {headings:q}.", headings=[name]))
            facts = facts.without(name)
    sizes = {name: len(numbered(codes)[0]) for name, codes in facts.strata.items()}

    def worth(name: str) -> tuple[bool, bool, bool]:
        labels = facts.dimensions[name].labels[1:_LABELS_SAMPLED]
        return name == keep, bool((facts.strata[name] == EVERYONE).any()), not all(map(str.isdecimal, labels))

    for name in sorted(sizes, key=worth):
        for twin in (other for other in facts.strata if other != name and sizes[other] == sizes[name]):
            if name != keep and combined(facts.strata[name], facts.strata[twin]).max() + 1 == sizes[name]:
                facts = facts.without(name)
                break
    return facts


def _only_describes_its_row(facts: Facts, name: str) -> bool:
    """A column of intervals or ratios tells no rows apart that the others do not, and has a new value each year."""
    codes = facts.strata[name]
    role = role_codes(facts)
    is_a_code = all(
        any(map(str.isdigit, text)) and not label(text).ages for text in facts.dimensions[name].labels[1:_LABELS_READ]
    )
    if is_a_code and combined(role, codes).max() == combined(role).max():
        return True  # Such as the code of each disease.
    rest = facts.without(name).cell_keys()
    if combined(rest, codes).max() > rest.max():
        return False
    is_alone = len(facts.strata) == 1
    several_years = np.ptp(year_of(facts.period)) > _SHORT_SPAN_YEARS
    return is_alone or (
        several_years and combined(year_of(facts.period), codes).max() + 1 < _SELDOM_REPEATED * len(numbered(codes)[0])
    )


def one_breakdown(facts: Facts, keep: str | None, account: Account) -> Facts:
    """Where a column says how its rows divide people, as "By sex" and "By age" do, one way is enough."""
    for name, dimension in facts.dimensions.items():
        if (
            name in facts.strata
            and name != keep
            and len(facts.strata) > 1
            and 2 < len(dimension.labels) <= MOST_BREAKDOWNS
        ):
            parts = _parts(facts, dimension)
            if len(numbered(parts.strata[name])[0]) < 2:
                continue
            codes, counts = counts_by_stratum(parts, name)
            chosen = best_breakdown([dimension.labels[code] for code in codes], counts, _is_nested(parts, name))
            if chosen is not None:
                message = _(
                    "{column:q} divides the same people in several ways. Only {value:q} was taken.",
                    column=name,
                    value=dimension.labels[codes[chosen]],
                )
                if not (facts.strata[name] == EVERYONE).any():
                    account.say(message)
                facts = facts[np.isin(facts.strata[name], (EVERYONE, codes[chosen]))]
    return facts


def comparable(facts: Facts, account: Account) -> Facts:
    """A count for only some of the people, such as deaths of women, cannot stand beside everyone's diagnoses."""
    diagnoses = facts.of(*DIAGNOSES)
    for role in {measure.role for measure in facts.present if not measure.member} - set(DIAGNOSES):
        own = facts.of(role)
        if not any(_covers_other_people(own, diagnoses, name) for name in facts.strata):
            continue
        message = _(
            "{heading:q} does not cover the same people as the diagnoses, and was left out.",
            heading=own.present[0].text,
        )
        account.say_and_warn("other_people", message)
        facts = facts[facts.each([measure.role != role for measure in facts.measures])]
    return facts


def without_mere_headings(facts: Facts) -> Facts:
    """A section such as "Immune status" holds other counts than diagnoses and names no known group."""
    is_other = facts.each([measure.role not in DIAGNOSES for measure in facts.measures])
    is_a_total = is_for_everyone(facts.without(*(name for name in facts.strata if facts.dimensions[name].is_sections)))
    for name, codes in facts.strata.items():
        dimension = facts.dimensions[name]
        own = np.unique(codes[is_other]) if dimension.is_sections else codes[:0]
        if len(own) == 1 and own[0] != EVERYONE and not (~is_other & ~is_a_total & (codes == own[0])).any():
            text = dimension.labels[own[0]]
            beside_breakdowns = any(label(other).has(Term.DIMENSION) for other in dimension.labels)
            if beside_breakdowns or (family_of(text) is Family.NAME and not (~is_other & (codes == own[0])).any()):
                facts = replace(facts, strata=facts.strata | {name: np.where(codes == own[0], EVERYONE, codes)})
    return facts


def _covers_other_people(own: Facts, diagnoses: Facts, name: str) -> bool:
    size = len(own.dimensions[name].labels)
    ours, theirs = (np.bincount(part.strata[name], minlength=size) > 0 for part in (own, diagnoses))
    if ours[EVERYONE]:
        return not theirs[EVERYONE] and theirs.sum() == 1 and not any(m.member for m in diagnoses.present)
    if theirs[EVERYONE] and ours.sum() == 1:
        return True
    people = np.bincount(diagnoses.strata[name], np.nan_to_num(diagnoses.value), size)[1:]
    lacking = people[~ours[1:]].sum() / max(people.sum(), 1)
    # Small strata have no rows for rare counts by chance.
    return bool(lacking > _LACKING_SHARE and np.nansum(own.value) * lacking > _SURELY_SOMEBODY)


def without_overlap(facts: Facts, request: Reading, keep: str | None, account: Account) -> Facts:
    """Strata that hold others become totals, or are left out."""
    for name in sorted(facts.strata, key=lambda name: -len(facts.dimensions[name].labels)):
        dimension = facts.dimensions[name]
        if any(map(dimension.is_called, request.add)) or not len(facts):
            continue
        own = facts.strata[name]
        has_totals = np.isin(facts.period, np.unique(facts.period[is_for_everyone(facts) & np.isfinite(facts.value)]))
        codes, overlap = _overlap(facts, dimension)
        matters = name == keep or not has_totals.all()
        if overlap.doubt is not None and matters and not (own == EVERYONE).any():
            raise _question(dimension, dimension.labels[codes[overlap.doubt]])
        if overlap.whole is not None:
            whole = int(codes[overlap.whole])
            if (own == EVERYONE).any():
                overlap.left_out |= {overlap.whole, *overlap.other_names}
            else:
                message = _(
                    "{value:q} holds the other rows of {column:q}, so it was taken as their total.",
                    value=dimension.labels[whole],
                    column=name,
                )
                account.say(message)
                if overlap.is_by_name_alone:
                    account.warn("total_by_name", _by_name_alone(dimension.labels[whole], name))
                is_whole = np.isin(own, [whole, *codes[overlap.other_names]])
                facts = replace(facts, strata=facts.strata | {name: np.where(is_whole, EVERYONE, own)})
        if left_out := sorted(codes[list(overlap.left_out)].tolist()):
            message = _(
                "These rows of {column:q} count people whom other rows count too, and were left out: {values:q}.",
                column=name,
                values=some([dimension.labels[code] for code in left_out]),
            )
            if matters:
                account.say_and_warn("strata_overlap", message)
            facts = facts[~np.isin(own, left_out)]
    return facts


def _question(dimension: Dimension, stratum: str) -> InputError:
    return InputError(
        _(
            "It is not clear whether {value:q} includes people from the other rows of {column:q}. If it holds "
            "everyone, add {where}. If no person is in two rows, add {add}. Otherwise name each row that you want "
            "with --where.",
            value=stratum,
            column=dimension.name,
            where=option("--where", dimension.name, stratum),
            add=option("--add", dimension.name),
        )
    )


def _overlap(facts: Facts, dimension: Dimension) -> tuple[Integers, Overlap]:
    """The codes of a dimension's strata, and how those overlap."""
    facts = _parts(facts, dimension)
    if len(numbered(facts.strata[dimension.name])[0]) < 2:
        return np.zeros(0, dtype=np.int64), Overlap()
    codes, counts = counts_by_stratum(facts, dimension.name)
    names = [dimension.labels[code] for code in codes.tolist()]
    notes = dict.fromkeys(note for source in facts.sources for note in source.topic.notes)
    return codes, find_overlap(names, counts, list(notes))


def _parts(facts: Facts, dimension: Dimension) -> Facts:
    counted = facts.each([m.role not in (*MEAN_COLUMNS, *STOCK_COLUMNS) for m in facts.measures])
    return facts[counted & (facts.strata[dimension.name] != EVERYONE)]


def counts_by_stratum(facts: Facts, name: str) -> tuple[Integers, Floats]:
    """A row for each stratum, and a column for each role and period. A stratum with no row counts nobody."""
    codes, stratum = numbered(facts.strata[name])
    occasion = combined(role_codes(facts), facts.period)
    most = max(_MOST_COMPARED // len(codes), 1)
    kept = np.flatnonzero(occasion < most)
    kept = kept[one_of_each(combined(occasion[kept], *(own[kept] for own in facts.strata.values())))]
    facts = facts[kept]
    stratum = stratum[kept]
    occasion = occasion[kept]
    found = totals(facts, [stratum, occasion], facts.without(name).strata)
    counts = np.zeros((len(codes), int(occasion.max()) + 1))
    counts[stratum[found.example], occasion[found.example]] = found.value
    return codes, counts


def _is_nested(facts: Facts, name: str) -> bool:
    """Whether each of these strata has its own members in another dimension."""
    own = facts.strata[name]
    for codes in facts.without(name).strata.values():
        divided = codes != EVERYONE
        pairs = combined(own[divided], codes[divided]).max(initial=-1) + 1
        members = len(numbered(codes[divided])[0])
        if members > len(numbered(own)[0]) and pairs < _STRATA_PER_MEMBER * members:
            return True
    return False


def _by_name_alone(country: str, column: str) -> Message:
    return _(
        "{value:q} was taken as the total of {column:q} because it is a country, though the other rows add up to far "
        "less. If they are not part of it, add {choice}.",
        value=country,
        column=column,
        choice=option("--add", column),
    )
