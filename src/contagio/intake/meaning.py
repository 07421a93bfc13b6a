"""What a number counts, and in what unit, from every label that applies to it."""

from collections.abc import Collection, Sequence
from enum import IntEnum
from typing import NamedTuple

from contagio.intake.labels import Span
from contagio.intake.lexicon import Term
from contagio.intake.senses import DISEASES, Member, Sense
from contagio.intake.series import CD4_BANDS, COLUMNS

# Roles that the rest of the file settles: "late" with no definition, a total of HIV and AIDS cases, and so on.
LATE = "late"
ALL_CASES = "all_cases"
WITHOUT_AIDS = "hiv_without_aids"
AIDS_DEATHS = "aids_deaths"
DIAGNOSES = ("hiv_diagnoses", ALL_CASES, WITHOUT_AIDS)
ROLES = (*COLUMNS, LATE, ALL_CASES, WITHOUT_AIDS, AIDS_DEATHS)
# A count that does not say what it counts, so that the title must. OTHER is one that contagio has no use for.
UNNAMED = "unnamed"
OTHER = "other"

_SUBJECTS = {
    Term.SUPPRESSED: "virally_suppressed",
    Term.TREATED: "on_treatment",
    Term.MEAN_AGE: "mean_age",
    Term.COMPLETENESS: "completeness",
    Term.ABROAD: "infected_abroad",
    Term.ARRIVALS: "arrivals",
    Term.EMIGRATIONS: "emigrations",
    Term.TRACED: "traced",
}
_OF_DEATH = (Term.DEATH, Term.MORTALITY)
# These pairs name one subject: all the suppressed are on treatment, and all those infected abroad have arrived.
_SAME_SUBJECT = {Term.MORTALITY: Term.DEATH, Term.TREATED: Term.SUPPRESSED, Term.ARRIVALS: Term.ABROAD}
# The population beside another count may be another, such as all ages.
_NOT_EVERYONE = {Term.OTHER_COUNT, Term.DEATH, Term.LIVING, Term.RATE}
# Offices put the edge of a band on either side, as in <200 and <=200, so each allows a cell more.
_BANDS = dict(zip(CD4_BANDS, (Span(499, float("inf")), Span(349, 501), Span(199, 351), Span(0, 201)), strict=True))
_BELOW_350 = (Span(0, 350), Span(0, 351))
_BELOW_200 = (Span(0, 200), Span(0, 201))


class Unit(IntEnum):
    """In order of preference."""

    PEOPLE = 0
    RUNNING_TOTAL = 1
    SHARE = 2
    RATE = 3


class Meaning(NamedTuple):
    """`unit` is None where no label gives one. A `member` belongs to a division in which no row means nobody."""

    role: str
    unit: Unit | None
    member: bool = False


def meanings_of(senses: Sequence[Sense], has_bands: bool) -> list[Meaning]:
    """A number can have two: people with CD4 <200 are both a band and a part of the diagnoses."""
    unit = unit_of({term for sense in senses for term in sense.terms})
    if any(sense.puzzling for sense in senses):
        return []
    if given := _given_role(senses):
        return [Meaning(given, unit)]
    members = {sense.member for sense in senses}
    others = [sense for sense in senses if sense.member is Member.NONE]
    role = _combined_role(others, has_bands)
    if members <= {Member.NONE} or role not in (UNNAMED, "hiv_diagnoses", ALL_CASES):
        return [Meaning(role, unit)]
    if Member.AIDS in members:
        late = next(sense for sense in senses if sense.member is Member.AIDS)
        return [
            Meaning(role_of(late.terms, late.cd4) if Term.LATE in late.terms else "late_diagnoses", unit, member=True)
        ]
    band = next((_band(sense.cd4) for sense in senses if sense.member is Member.CD4 and sense.cd4), OTHER)
    whole = Meaning(WITHOUT_AIDS, unit, member=True) if Member.EARLIER in members else Meaning(role, unit)
    return [whole] if band == OTHER else [whole, Meaning(band, unit, member=True)]


def _given_role(senses: Sequence[Sense]) -> str | None:
    """The role that a name or the user gave, unless another label says that this number is something else."""
    for sense in sorted(senses, key=lambda sense: not sense.asked):
        if (
            sense.role
            and (sense.role != "population" or sense.asked)
            and not any(other.member is not Member.NONE for other in senses)
        ):
            rest = [other for other in senses if other is not sense]
            other = next((other.role for other in rest if other.role), None) or _combined_role(rest, has_bands=True)
            names_nothing = role_of(sense.terms, sense.cd4) == UNNAMED and Term.UNKNOWN not in sense.terms
            if other in (UNNAMED, ALL_CASES, sense.role) or (sense.asked and not names_nothing and other != OTHER):
                return sense.role
    return None


def unit_of(terms: Collection[Term]) -> Unit | None:
    if Term.RATE in terms:
        return Unit.RATE
    if Term.SHARE in terms:
        return Unit.SHARE
    return Unit.RUNNING_TOTAL if Term.CUMULATIVE in terms else None


def _combined_role(senses: Sequence[Sense], has_bands: bool) -> str:
    """The labels together. Where two name a disease, as AIDS under HIV/AIDS does, the narrower one holds."""
    asked = [sense.role for sense in senses if sense.role and sense.asked]
    if any(sense.terms == {Term.POPULATION} for sense in senses):
        return OTHER if any(sense.terms & _NOT_EVERYONE for sense in senses) else "population"
    terms = {term for sense in senses for term in sense.terms}
    diseases = [sense.terms & DISEASES for sense in senses]
    if {Term.HIV, Term.AIDS} in diseases and (single := [own for own in diseases if len(own) == 1]):
        terms = terms - {Term.HIV, Term.AIDS} | {term for own in single for term in own}
    if {Term.AIDS} in diseases and {Term.HIV} in diseases:
        under_diagnoses = any({Term.HIV, Term.DIAGNOSIS} <= sense.terms for sense in senses)
        terms = terms - {Term.HIV} | ({Term.AT_DIAGNOSIS} if under_diagnoses else set())
    if Term.HIV_OR_AIDS in terms and ({Term.HIV} in diseases or {Term.AIDS} in diseases):
        terms.remove(Term.HIV_OR_AIDS)
    role = role_of(terms, next((sense.cd4 for sense in senses if sense.cd4), None), has_bands)
    return asked[0] if asked and role == UNNAMED else role


def role_of(terms: Collection[Term], cd4: Span | None, has_bands: bool = False) -> str:
    """`has_bands` says whether the table has the other CD4 bands, beside which "CD4 <200" is the lowest of them."""

    def has(*wanted: Term) -> bool:
        return any(term in terms for term in wanted)

    if has(Term.OTHER_COUNT):
        return OTHER
    if has(Term.DEATH, Term.SUPPRESSED, Term.TREATED) and has(Term.CONCURRENT, Term.AT_DIAGNOSIS):
        return OTHER  # What became of that year's cases, within some months.
    if has(Term.SUPPRESSED, Term.TREATED) and has(Term.YEARLY):
        return OTHER
    if _is_a_part_of_its_subject(terms, cd4):
        return OTHER
    if has(Term.DEATH, Term.MORTALITY):
        of_aids = has(Term.AIDS, Term.WITH_AIDS) and not has(Term.HIV)
        return AIDS_DEATHS if of_aids or (has(Term.CAUSE) and not has(Term.ANY_CAUSE)) else "deaths"
    if subject := next((role for term, role in _SUBJECTS.items() if term in terms), None):
        return subject
    if has(Term.POPULATION) and not has(Term.RATE):
        return "population"
    if has(Term.LIVING):
        return OTHER
    if cd4:
        return _by_cd4(cd4, has(Term.LATE, Term.ADVANCED, Term.AIDS, Term.WITH_AIDS), has_bands)
    if has(Term.MEASURED):
        return "cd4_measured"
    if has(Term.CD4):
        return OTHER
    if has(Term.ADVANCED):
        return "late_cd4_200"
    if has(Term.LATE):
        return "late_diagnoses" if has(Term.AIDS, Term.WITH_AIDS, Term.CONCURRENT) else LATE
    return _of_diagnoses(terms)


def _is_a_part_of_its_subject(terms: Collection[Term], cd4: Span | None) -> bool:
    """Deaths among emigrants are neither all deaths nor all emigrants. Nor are late diagnoses that were traced."""
    subjects = {_SAME_SUBJECT.get(term, term) for term in terms if term in _SUBJECTS or term in _OF_DEATH}
    is_late = bool(cd4) or Term.LATE in terms or Term.ADVANCED in terms
    # AIDS deaths are a role of their own.
    only_aids = (Term.AIDS in terms or Term.WITH_AIDS in terms) and Term.HIV not in terms and Term.DEATH not in subjects
    return len(subjects) + (is_late or only_aids) > 1


def _of_diagnoses(terms: Collection[Term]) -> str:
    aids = Term.AIDS in terms
    hiv = Term.HIV in terms
    if Term.NOT_AIDS in terms and not aids:
        return WITHOUT_AIDS
    at_diagnosis = Term.AT_DIAGNOSIS in terms or Term.OF_WHICH in terms
    if Term.CONCURRENT in terms or (at_diagnosis and (aids or Term.WITH_AIDS in terms or Term.HIV_OR_AIDS in terms)):
        return "late_diagnoses"
    if Term.WITH_AIDS in terms:  # "Diagnosed with AIDS" is any AIDS case, but "With AIDS" is a part of the diagnoses.
        is_a_part = hiv or not any(term in terms for term in (Term.DIAGNOSIS, Term.NUMBER, Term.CASES))
        return "late_diagnoses" if is_a_part else "aids_diagnoses"
    if aids and hiv:
        return "late_diagnoses" if Term.STAGE in terms else ALL_CASES
    if Term.INFECTIONS in terms and not any(term in terms for term in (Term.DIAGNOSIS, Term.CASES)):
        return OTHER  # New infections are what contagio estimates, and most tables of them are estimates too.
    if aids:
        return "aids_diagnoses"
    if hiv:
        return "hiv_diagnoses"
    return ALL_CASES if Term.HIV_OR_AIDS in terms else UNNAMED


def _by_cd4(cd4: Span, called_late: bool, has_bands: bool) -> str:
    if cd4 in _BELOW_350:
        return "late_cd4_350"
    if cd4 in _BELOW_200 and (called_late or not has_bands):
        return "late_cd4_200"
    return _band(cd4)


def _band(cd4: Span) -> str:
    return next((name for name, band in _BANDS.items() if band.low <= cd4.low and cd4.high <= band.high), OTHER)
