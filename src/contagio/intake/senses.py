"""What each label of an axis says, in the light of its neighbours: what is counted, who is counted, or both."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache
from itertools import pairwise

from contagio.base.messages import LANGUAGES, language
from contagio.intake.axes import YES, Axis, may_be_total, says_yes_and_no
from contagio.intake.labels import Label, Span, key, label, plain
from contagio.intake.lexicon import Term
from contagio.intake.places import is_country
from contagio.intake.request import Reading
from contagio.intake.roles import NAMES
from contagio.intake.series import CD4_BANDS, COLUMNS
from contagio.intake.stages import Stage, stages_of

DISEASES = frozenset({Term.HIV, Term.AIDS, Term.HIV_OR_AIDS, Term.WITH_AIDS, Term.NOT_AIDS})
EVENTS = frozenset(
    {
        *(Term.LATE, Term.ADVANCED, Term.CONCURRENT, Term.CD4, Term.MEASURED, Term.DEATH, Term.MORTALITY, Term.TRACED),
        *(Term.ARRIVALS, Term.EMIGRATIONS, Term.COMPLETENESS, Term.POPULATION, Term.TREATED, Term.SUPPRESSED),
        *(Term.ABROAD, Term.MEAN_AGE, Term.LIVING, Term.OTHER_COUNT),
    }
)
UNITS = frozenset({Term.CASES, Term.NUMBER, Term.RATE, Term.SHARE, Term.CUMULATIVE, Term.THOUSANDS})
MEASURES = DISEASES | EVENTS | UNITS | {Term.DIAGNOSIS, Term.INFECTIONS}
_KNOWN_STRATA = (Term.SEX, Term.AGE_GROUP, Term.ROUTE, Term.RACE, Term.SUBGROUP, Term.PLACE, Term.RANGE)
# A column with more labels names places, and reading each of them would be slow.
_MOST_INDICATORS = 2_000
_READ_ANYWAY = ("hiv_diagnoses", "aids_diagnoses", "population", "on_treatment", *CD4_BANDS)
_OF_A_STAGE_HEADING = {Term.STAGE, Term.AT_DIAGNOSIS, Term.FILLER}
_CANONICAL = {name.replace("_", ""): name for name in COLUMNS}
_AVERAGE = re.compile(r"mean|average|m[eé]dia|promedio|ratio|raz[oó]n|change|variaci", re.IGNORECASE)
_SINCE = re.compile(r"\b(?:since|desde) (?:19|20)\d\d$")
BLANK = "(blank)"
HEADING = "heading"
# Where the model's lowest CD4 band ends, with 200 on either side of its edge.
_LOWEST_BAND_END = 201


class Member(Enum):
    """How a label takes part in a division of all diagnoses."""

    NONE = auto()
    AIDS = auto()
    EARLIER = auto()
    CD4 = auto()


@dataclass(frozen=True)
class Sense:
    """`stratum` says who is counted, and is "" for everyone. `role` is one that the user or an exact name gave."""

    text: str
    terms: frozenset[Term] = frozenset()
    stratum: str = ""
    cd4: Span | None = None
    member: Member = Member.NONE
    role: str | None = None
    asked: bool = False
    puzzling: bool = False


@dataclass(frozen=True)
class Setting:
    """What surrounds an axis: the table's titles, and the labels of the rows of headings above it."""

    request: Reading
    titles: Sequence[str]
    above: Sequence[str] = ()
    stacked: bool = False


def senses_of(axis: Axis, setting: Setting) -> list[Sense]:
    if axis.column is not None and not _speaks_of_measures(axis, setting):
        return [
            Sense(text, frozenset({Term.OTHER_COUNT}))
            if _is_an_average(text)
            else Sense(text, stratum=_stratum_named(text))
            for text in axis.labels
        ]
    heading = label(axis.name)
    labels = [label(text) for text in axis.labels]
    senses = [_own_sense(found, heading) for found in labels]
    senses = _with_stages(senses, labels, heading, setting)
    senses = _with_cd4_bands(senses, heading)
    senses = _with_unknown_words(senses, labels, axis, setting)
    return [_as_asked(sense, axis, setting.request) for sense in senses]


def _is_an_average(text: str) -> bool:
    """A row for the regional mean is no region, but Media Luna is one."""
    return bool(_AVERAGE.search(text)) and label(text).has(Term.OTHER_COUNT) and not label(text).has(Term.UNKNOWN)


def _stratum_named(text: str) -> str:
    return "" if may_be_total(text) and label(text).is_total else text or BLANK


def _speaks_of_measures(axis: Axis, setting: Setting) -> bool:
    """Whether a column of labels says what is counted, as one of indicators does, or only who."""
    heading = label(axis.name)
    if len(axis.labels) > _MOST_INDICATORS or not axis.cells:
        return False
    asked = {key(name) for name in setting.request.columns.values() if name}
    if heading.has(Term.STAGE, Term.CD4) or _asks_yes_or_no(axis) or asked & set(map(key, axis.labels)):
        return True
    if heading.has(Term.PLACE) or heading.words(Term.DIMENSION) in ("sex", "sexo", "age", "edad", "geography"):
        return False
    labels = [label(text) for text in axis.labels]
    clear = [found for found in labels if not found.has(Term.UNKNOWN, Term.PLACE)]
    if heading.has(Term.INDICATOR):
        return any(found.terms & MEASURES for found in labels) or not heading.has(Term.UNKNOWN)
    telling = MEASURES - {Term.NUMBER, Term.POPULATION, Term.TRACED, Term.OTHER_COUNT, Term.ARRIVALS}
    plain_labels = [found for found in clear if not found.has(Term.ROUTE, Term.SUBGROUP)]
    return any(found.terms & telling or found.cd4 for found in plain_labels) or (
        not heading.has(Term.DIMENSION) and any(found.terms & (DISEASES | {Term.DIAGNOSIS}) for found in labels)
    )


def _asks_yes_or_no(axis: Axis) -> bool:
    return says_yes_and_no(axis.labels) and label(axis.name).has(Term.AIDS, Term.WITH_AIDS, Term.LATE)


@cache
def _names_in_reports() -> dict[str, str]:
    """The reports tell users to head columns so. Names that the lexicon reads anyway are left to it."""
    found: dict[str, str] = {}
    for code in LANGUAGES:
        with language(code):
            found |= {key(str(NAMES[role])): role for role in COLUMNS if role not in _READ_ANYWAY}
    return found


def _own_sense(found: Label, heading: Label) -> Sense:
    if name := _names_in_reports().get(key(found.text)):
        return Sense(found.text, found.terms - {Term.UNKNOWN}, role=name)
    name = _CANONICAL.get(key(found.text))
    # "Late diagnoses" is only the same words as the column late_diagnoses, and defines nothing.
    if name and (name != "late_diagnoses" or "_" in found.text):
        return Sense(found.text, found.terms - {Term.UNKNOWN}, role=name)
    stratum = found.stratum
    if not found.terms & (MEASURES | {Term.TOTAL, Term.STAGE}) and not found.cd4:
        # A name such as "A" or "La Paz" is not to be worn down to its known words.
        is_name = found.stratum or found.has(Term.NATIONAL) or len(plain(found.text)) == 1 or found.text.isdecimal()
        stratum = found.text if is_name else ""
    terms = found.terms | ({Term.CUMULATIVE} if _SINCE.search(plain(found.text)) else set())
    if heading.has(Term.CD4) and (found.has(Term.RANGE) or found.has(Term.UNSPECIFIED)):
        return Sense(found.text, terms | {Term.CD4}, found.text, label(f"CD4 {found.text}").cd4)
    if found.cd4:
        terms |= {Term.CD4}
    return Sense(found.text, terms, "" if found.is_total else stratum, found.cd4)


def _with_stages(senses: list[Sense], labels: list[Label], heading: Label, setting: Setting) -> list[Sense]:
    """Labels that divide the diagnoses by stage, such as Asymptomatic and AIDS, become members of that division."""
    if heading.has(Term.AIDS, Term.WITH_AIDS, Term.LATE) and {key(found.text) for found in labels} & YES:
        return [_as_answer(sense, found, heading) for sense, found in zip(senses, labels, strict=True)]
    announced = _announces_stages(heading, labels, setting)
    stages = stages_of([found.text for found in labels], heading.has(Term.STAGE), announced)
    staged = [found for found, stage in zip(labels, stages, strict=True) if stage is not None]
    if len(staged) == 1 and staged[0].has(Term.NOT_AIDS):  # Alone, it is a part whose other part is missing.
        return senses
    divides = announced or Stage.EARLIER in stages
    is_late = [found.has(Term.AT_DIAGNOSIS, Term.CONCURRENT, Term.WITH_AIDS, Term.LATE) for found in labels]
    has_own_late = any(late and stage is Stage.AIDS for late, stage in zip(is_late, stages, strict=True))
    result = []
    for sense, found, stage, late in zip(senses, labels, stages, is_late, strict=True):
        other_event = found.terms & (EVENTS - {Term.CONCURRENT, Term.LATE})
        if sense.role or other_event or stage is None or (stage is Stage.UNKNOWN and not divides):
            result.append(sense)
        elif stage is Stage.AIDS and not (divides and (late or not has_own_late)):
            named = replace(sense, terms=sense.terms - {Term.UNKNOWN} | {Term.AIDS}, stratum=_without_stage_code(found))
            result.append(sense if found.has(Term.AIDS, Term.WITH_AIDS) and not found.has(Term.STAGE) else named)
        else:
            member = Member.AIDS if stage is Stage.AIDS else Member.EARLIER
            alone = sum((other is Stage.AIDS) == (stage is Stage.AIDS) and other is not None for other in stages) == 1
            who = found.words(*_KNOWN_STRATA) if alone else found.text
            result.append(Sense(found.text, found.terms & UNITS, who, member=member))
    return result


def _as_answer(sense: Sense, found: Label, heading: Label) -> Sense:
    """A label under a question such as "AIDS at diagnosis". Any answer but yes is an earlier stage."""
    if found.is_total:
        return sense
    if key(found.text) not in YES:
        return Sense(found.text, stratum=found.text, member=Member.EARLIER)
    said = heading.terms | ({Term.AT_DIAGNOSIS} if not heading.has(Term.LATE) else set())
    return Sense(found.text, said, stratum=found.text, cd4=heading.cd4, member=Member.AIDS)


def _announces_stages(heading: Label, labels: list[Label], setting: Setting) -> bool:
    bare = [found for found in labels if not found.terms & (EVENTS | {Term.DIAGNOSIS, Term.AT_DIAGNOSIS})]
    hiv_beside_aids = any(f.has(Term.HIV) for f in bare) and any(f.has(Term.AIDS) for f in bare)
    if hiv_beside_aids and all(f.has(Term.STAGE) for f in bare if f.has(Term.HIV, Term.AIDS)):
        return True
    # A heading that is written once over its columns, with nothing else in its row, is read as a title.
    lone_headings = [text for text in setting.titles if {Term.STAGE} <= label(text).terms <= _OF_A_STAGE_HEADING]
    above = [label(text) for text in (*setting.above, *lone_headings)]
    under_stage = any(
        f.has(Term.STAGE, Term.AT_DIAGNOSIS) and not f.has(Term.AIDS, Term.WITH_AIDS, Term.CD4) for f in above
    )
    under_diagnoses = hiv_beside_aids and any(f.has(Term.DIAGNOSIS) and f.has(Term.HIV) for f in above)
    by_stage = any(
        re.search(r"\b(?:by|por|segun|segundo|y|and) (?:clinical )?(?:stage|estadio|etapa)", plain(t))
        for t in setting.titles
    )
    return (
        (heading.has(Term.STAGE, Term.AT_DIAGNOSIS) and not heading.has(Term.CD4))
        or under_stage
        or under_diagnoses
        or (by_stage and hiv_beside_aids)
    )


def _without_stage_code(found: Label) -> str:
    return " ".join(word for word in found.stratum.split() if not re.fullmatch(r"[34c]|iv|iii", word))


def _with_cd4_bands(senses: list[Sense], heading: Label) -> list[Sense]:
    """Bands in a column of their own divide the diagnoses, if they leave no count out."""
    spans = sorted({sense.cd4 for sense in senses if sense.cd4})
    meet = all(abs(later.low - earlier.high) <= 1 for earlier, later in pairwise(spans))
    if heading.has(Term.CD4) and spans and meet and spans[0].low == 0 and spans[-1].high == float("inf"):
        return [
            replace(sense, member=Member.CD4, stratum=sense.text or BLANK)
            if sense.member is Member.NONE and not label(sense.text).is_total
            else sense
            for sense in senses
        ]
    # Bands narrower than the model's are added up, like any strata.
    lowest = [bool(sense.cd4 and sense.cd4.high <= _LOWEST_BAND_END) for sense in senses]
    is_divided = meet and sum(lowest) > 1 and len(spans) > len(CD4_BANDS)
    return [
        replace(sense, stratum=sense.text) if is_divided and is_lowest else sense
        for sense, is_lowest in zip(senses, lowest, strict=True)
    ]


def _with_unknown_words(senses: list[Sense], labels: list[Label], axis: Axis, setting: Setting) -> list[Sense]:
    """Unknown words name a stratum only where the table shows that they do. Otherwise the label is a puzzle."""
    named_by_user = key(axis.name or HEADING) in map(key, setting.request.named_strata)
    added = named_by_user and not label(axis.name).has(Term.INDICATOR)
    subjects = [sense.terms & (DISEASES | EVENTS | {Term.DIAGNOSIS}) for sense in senses]
    strange = [found.words(Term.UNKNOWN) for found in labels]
    pairs = set(zip(subjects, strange, strict=True))
    shared = Counter(words for subject, words in pairs if subject)
    stratified = {s for s, found in zip(subjects, labels, strict=True) if found.has(*_KNOWN_STRATA) and not found.cd4}
    titles = {word for title in setting.titles for word in plain(title).split()}
    names_are_strata = added or _names_are_strata(senses, labels, axis, setting)
    result = []
    for sense, found, subject, words in zip(senses, labels, subjects, strange, strict=True):
        if sense.role or sense.member is not Member.NONE or not sense.terms & {Term.UNKNOWN, Term.VERSION}:
            result.append(sense)
        elif found.has(Term.VERSION):
            result.append(replace(sense, puzzling=True))
        elif not subject:
            understood = names_are_strata or found.has(*_KNOWN_STRATA) or found.has(Term.RATE, Term.SHARE)
            result.append(replace(sense, puzzling=not understood))
        elif (is_country(words) and len({w for w in strange if is_country(w)}) == 1) or (
            set(words.split()) <= titles and shared[words] > 1 and len(set(strange) - {""}) == 1
        ):
            result.append(replace(sense, stratum=found.words(*_KNOWN_STRATA)))
        else:
            several = len({other for own, other in pairs if own == subject and other}) > 1
            is_stratum = (
                added
                or (shared[words] > 1 and several)
                or (subject in stratified and subject & {Term.HIV, Term.AIDS, Term.DIAGNOSIS} == subject)
            )
            result.append(replace(sense, puzzling=not is_stratum))
    return result


def _names_are_strata(senses: list[Sense], labels: list[Label], axis: Axis, setting: Setting) -> bool:
    """Whether labels that say nothing known, beside no plain count of diagnoses, are the names of groups."""
    counts = DISEASES | {Term.DIAGNOSIS, Term.CASES, Term.NUMBER}
    has_a_plain_count = any(
        s.terms & counts and not s.stratum and Term.TOTAL not in s.terms and not s.terms & EVENTS for s in senses
    )
    if label(axis.name).has(Term.INDICATOR) or (has_a_plain_count and not setting.stacked):
        return False
    by_clause = any(
        re.search(r"\b(?:by|por|segun|segundo|par|nach) (?!year|ano|date|fecha|\d)", plain(t))
        or re.search(r"\b(?:year|ano)(?: \w+ \w+)? (?:and|y|e) ", plain(t))
        for t in setting.titles
    )
    no_measure = not any(sense.terms & MEASURES for sense in senses)
    beside_strata = any(found.has(*_KNOWN_STRATA, Term.NATIONAL) and not found.cd4 for found in labels)
    return (
        setting.stacked
        or by_clause
        or beside_strata
        or (no_measure and (len(labels) != 2 or any(f.is_total for f in labels)))
    )


def _as_asked(sense: Sense, axis: Axis, request: Reading) -> Sense:
    for role, name in request.columns.items():
        if name and role in COLUMNS and _is_named(sense.text, name, axis):
            return replace(sense, role=role, asked=True, puzzling=False, stratum="", member=Member.NONE)
    chosen = next((values for column, values in request.where.items() if key(column) == key(axis.name)), ())
    if sense.puzzling and key(sense.text) in map(key, chosen):
        return replace(sense, puzzling=False)
    return sense


def _is_named(text: str, name: str, axis: Axis) -> bool:
    """An exact spelling tells two headings apart, such as "Late" and "Late*". Otherwise any spelling will do."""
    return text == name if name in axis.labels else bool(text) and key(text) == key(name)
