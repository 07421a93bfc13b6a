"""What a table's titles and notes say about its numbers."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from contagio.intake.labels import FOOTNOTE_MARK, Label, Token, label, plain
from contagio.intake.lexicon import Term
from contagio.intake.meaning import AIDS_DEATHS, ALL_CASES, LATE, OTHER, UNNAMED, WITHOUT_AIDS, Unit, role_of, unit_of
from contagio.intake.note_subjects import EVERYBODY
from contagio.intake.senses import DISEASES, EVENTS, UNITS

_HIV_AND_AIDS = re.compile(
    r"\b(HIV|VIH)(?: infections?)?\s*(?:and|y|e|et|und|&)\s*(?:de\s)?(AIDS|sida)\b", re.IGNORECASE
)
_SENTENCE_END = re.compile(r"(?<!\d)[.;|]|[.;|](?!\d)")
_COUNTING = {Term.DIAGNOSIS, Term.CASES, Term.INFECTIONS}
_HIV = r"\b(?:hiv|vih)\b"
_AIDS = r"\b(?:aids|sida)\b"
_NEARBY = r".{0,50}\b"
_POPULATION_UNIT = re.compile(
    r"\b(?:populations?|poblacion|populacao)(?: (?:is|are|figures|given|expressed|shown|se|expresa\w*|esta))* "
    r"(?:(?:in|en|em) )?(?:thousands|miles|milhares|(?P<millions>millions|millones|milhoes))\b"
)
_EXCLUDES_AIDS = re.compile(
    rf"{_HIV}{_NEARBY}(?:exclud\w+|(?:do|does) not include|no incluyen?|excluyen?|nao inclu\w+){_NEARBY}{_AIDS}|"
    rf"{_AIDS}{_NEARBY}(?:not (?:included|counted)|no (?:se incluyen|estan incluidos)|excluded){_NEARBY}{_HIV}|"
    rf"{_AIDS}{_NEARBY}(?:(?:counted|shown|reported|listed) (?:only|separately)|por separado|aparte|solo en la)|"
    rf"{_HIV}{_NEARBY}{_AIDS}{_NEARBY}(?:mutually exclusive|mutuamente excluyentes)"
)
_OF_THAT_YEAR = re.compile(
    r"\b(?:diagnos|notifi|report)\w+ (?:\w+ )?(?:ese|that|cada|each|este) (?:ano|year)\b.*(?:fallec|died|dead|muert)"
)
_DATED_BY_DIAGNOSIS = re.compile(
    r"\b(?:deaths|dead|fallecidos|defunciones|muertes|obitos)"
    r"(?: (?:are|shown|given|listed|counted|presented|se|presentan|muestran|cuentan|figuran))* "
    r"(?:by|por|segun) (?:the |el )?(?:year|ano) (?:of|del?|do) (?:hiv )?diagnos\w+\b(?! (?:and|or|y|o|e)\b)"
)
_FROM_AIDS = re.compile(r"\b(?:(?:por|from|of|de) (?:vih )?(?:sida|aids)|aids (?:related|deaths?)|causa basica)\b")
_AFTER_A_MARK = r"(?:[)\]/.:]+|(?<=\W)|(?<=[¹²³⁴-⁹ᵃ-ᵿ])|\s)(?![*†‡])\s*([^*†‡]+)"
# A note as short as "Late: AIDS" is a definition, though it does not say so.
_LONGEST_BARE_DEFINITION = 4
# A shorter word in a title is too easily something else than the name of a group.
_SHORTEST_GROUP_NAME = 3


@dataclass(frozen=True)
class Topic:
    """`lines` are the titles, the nearest last. `notes` are the table's own, and `glossary` every line of the file."""

    lines: tuple[str, ...]
    notes: tuple[str, ...]
    glossary: tuple[str, ...]

    @cached_property
    def _clauses(self) -> list[list[Label]]:
        return [list(_clauses(line)) for line in reversed(self.lines)]

    @cached_property
    def _disease(self) -> frozenset[Term]:
        named = (frozenset(t for clause in line for t in clause.terms & DISEASES) for line in self._clauses)
        nearest = next(filter(None, named), frozenset())
        return frozenset({Term.HIV_OR_AIDS}) if {Term.HIV, Term.AIDS} <= nearest else nearest

    @cached_property
    def roles(self) -> list[str]:
        """What the nearest line that names anything says is counted."""
        for line in self._clauses:
            events = [
                clause for clause in line if clause.terms & (EVENTS - {Term.POPULATION} | _COUNTING) or clause.cd4
            ]
            if chosen := events or [clause for clause in line if clause.terms & DISEASES]:
                roles = [self._role(clause) for clause in chosen]
                return list(dict.fromkeys("hiv_diagnoses" if role == ALL_CASES else role for role in roles))
        return []

    def _role(self, clause: Label) -> str:
        terms = set(clause.terms) - {Term.POPULATION}
        if not terms & DISEASES and (not terms & EVENTS or (self._disease == {Term.AIDS} and Term.DEATH in terms)):
            terms |= self._disease
        if terms & _COUNTING and Term.YEARLY in terms:  # As in "New diagnoses among people living with HIV".
            terms.discard(Term.LIVING)
        if Term.DIAGNOSIS in terms and clause.words(Term.OTHER_COUNT).startswith("inciden"):
            terms.discard(Term.OTHER_COUNT)
        role = role_of(terms, clause.cd4)
        return AIDS_DEATHS if role == "deaths" and re.search(r"\bpor (?:vih|sida)\b", plain(clause.text)) else role

    @cached_property
    def mentions_hiv(self) -> bool:
        return any(label(line).terms & DISEASES for line in self.glossary)

    def role_of_unnamed(self, terms: Collection[Term], named: Collection[str]) -> str:
        """The role of a count such as "Cases" or "Men", in a table whose other labels name these roles."""
        says_diagnoses = Term.DIAGNOSIS in terms or (Term.CASES in terms and Term.YEARLY in terms)
        left = [role for role in self.roles if self.defined(role, "") not in named and role not in (*named, UNNAMED)]
        if "hiv_diagnoses" in left and (len(left) == 1 or named or says_diagnoses or Term.CASES in terms):
            return "hiv_diagnoses"
        if says_diagnoses and (self._disease or not left):
            left = [role for role in left if role not in (OTHER, "deaths", AIDS_DEATHS)]
        if left:
            return left[0] if len(left) == 1 else UNNAMED
        beside_parts = any(role.startswith(("late", "cd4", "aids_diagnoses", WITHOUT_AIDS)) for role in named)
        is_a_count = bool({Term.CASES, Term.DIAGNOSIS, Term.TOTAL} & set(terms))
        if Term.DIAGNOSIS in terms or (is_a_count and (beside_parts or (self.mentions_hiv and not self.roles))):
            return "hiv_diagnoses"
        return "hiv_diagnoses" if says_diagnoses and self._disease & {Term.HIV, Term.HIV_OR_AIDS} else UNNAMED

    def narrowed(self, role: str, terms: Collection[Term]) -> str:
        """Under a title about deaths, "HIV" holds deaths. Under one about AIDS, "Deaths" holds AIDS deaths."""
        only_a_disease = not set(terms) & (EVENTS | {Term.DIAGNOSIS, Term.YEARLY, Term.AT_DIAGNOSIS})
        if only_a_disease and role in ("hiv_diagnoses", "aids_diagnoses", ALL_CASES):
            if self.roles and set(self.roles) <= {"deaths", AIDS_DEATHS}:
                return AIDS_DEATHS if role == "aids_diagnoses" else self.roles[0]
            if self.roles == [OTHER] and any(clause.has(Term.LIVING) for line in self._clauses for clause in line):
                return OTHER
        if role == "deaths" and not set(terms) & (DISEASES | {Term.ANY_CAUSE}) and AIDS_DEATHS in self.roles:
            return AIDS_DEATHS
        return role

    @cached_property
    def units(self) -> set[Unit]:
        """The units that the nearest line with any names. PEOPLE stands for a plain mention of numbers or cases."""
        for line in self._clauses:
            named = {unit_of(clause.terms) or Unit.PEOPLE for clause in line if clause.terms & UNITS}
            if named:
                return named
        return set()

    @cached_property
    def in_thousands(self) -> bool:
        return any(
            re.search(r"\((?:in |en |em )?(?:thousands|miles|milhares)\b|\b(?:in thousands|en miles)\b", line, re.I)
            for line in self.lines
        )

    @cached_property
    def subgroup(self) -> str:
        """Whom the nearest title limits the counts to, if to some key population or one sex."""
        words = [clause.words(Term.SUBGROUP, Term.SEX, Term.ROUTE) for line in self._clauses[:1] for clause in line]
        named = [text for text in words if len(text) >= _SHORTEST_GROUP_NAME and not EVERYBODY.fullmatch(text)]
        return named[0] if len(named) == 1 else ""

    def says_deaths_are_by_cohort(self, text: str) -> bool:
        footnotes = self.footnotes(text)
        is_dated_so = any(_DATED_BY_DIAGNOSIS.search(plain(line)) for line in (text, *footnotes, *self.notes))
        return is_dated_so or any(_OF_THAT_YEAR.search(plain(note)) for note in footnotes)

    def gives_share_of(self, role: str) -> bool:
        """Whether a title speaks of percentages of this count, or of nothing else."""
        shares = [clause for line in self._clauses for clause in line if clause.has(Term.SHARE)]
        if any(clause.has(Term.LATE, Term.ADVANCED, Term.CD4, Term.WITH_AIDS) for clause in shares):
            return role.startswith(("late", "cd4"))
        return self.units == {Unit.SHARE}

    @cached_property
    def population_unit(self) -> int:
        """The people in one unit, if a note says "Population is in thousands" or the like."""
        said = (plain(part) for line in self.notes for part in _sentences(line))
        found = next(filter(None, map(_POPULATION_UNIT.search, said)), None)
        if not found:
            return 1
        return 1_000_000 if found["millions"] else 1_000

    @cached_property
    def units_in_notes(self) -> set[Unit]:
        notes = [label(note) for note in (*self.notes, *self.lines[:-1])]
        return {unit for note in notes if (unit := unit_of(note.terms - {Term.SHARE}))}

    @cached_property
    def since(self) -> int | None:
        """The year from which running totals are said to run."""
        text = plain(" ".join((*self.lines, *self.notes)))
        found = re.search(r"\b(?:since|from|desde|a partir de)(?: \w+){0,4}? ((?:19|20)\d\d)\b", text)
        return int(found[1]) if found else None

    @cached_property
    def excludes_aids(self) -> bool:
        return any(
            _EXCLUDES_AIDS.search(plain(part)) for line in (*self.lines, *self.notes) for part in _sentences(line)
        )

    def footnotes(self, text: str) -> list[str]:
        """The notes that a label's marks point to, without those marks."""
        marks = [mark.strip("()[]/") for mark in FOOTNOTE_MARK.findall(text)] or re.findall(r"(?<=\d)[a-z]$", text)
        found = []
        for mark in marks:
            start = re.compile(rf"(?:^|(?<=[.:;] ))[(\[]?{re.escape(mark)}{_AFTER_A_MARK}")
            found += [note[1] for line in (*self.notes, *self.glossary) if (note := start.search(line))][:1]
        return found

    def defined(self, role: str, text: str) -> str:
        """The role as a note defines it: which "late" is meant, and whose deaths."""
        if role == LATE:
            linked = [label(note) for note in self.footnotes(text)]
            for lines in ((*self.lines, *self.notes), self.glossary):
                about = [part for line in lines for part in _about_late(line)]
                for notes in (linked, about):
                    if len(found := set(filter(None, map(_kind_of_late, notes)))) == 1:
                        return found.pop()
        if role == "deaths":
            about = [part for line in self.notes for part in map(label, _sentences(line)) if part.has(Term.DEATH)]
            notes = [*map(label, self.footnotes(text)), *about]
            any_cause = any(note.has(Term.ANY_CAUSE) or "regardless" in note.text for note in notes)
            caused = any(note.has(Term.CAUSE) and note.terms & DISEASES for note in notes)
            if not any_cause and (caused or any(_FROM_AIDS.search(plain(note.text)) for note in notes)):
                return AIDS_DEATHS
        return role


def _sentences(line: str) -> list[str]:
    return _SENTENCE_END.split(line)


def _clauses(line: str) -> Iterator[Label]:
    """The things that a title lists, without what it says they are divided by."""
    for sentence in re.split(r"[:|]|(?<=\D),|\.(?!\d)|\s[-–—]\s|;", _HIV_AND_AIDS.sub(r"\1/\2", line)):
        tokens: list[Token] = []
        divided = False
        for token, following in zip(label(sentence).tokens, [*label(sentence).tokens[1:], None], strict=False):
            if token.term is Term.AND and tokens and not divided:
                yield Label(sentence, tuple(tokens))
                tokens = []
            divided |= token.term is Term.BY and not (following and following.term in DISEASES)
            if not divided or token.term in (Term.RATE, Term.SHARE, Term.CUMULATIVE):
                tokens.append(token)
        yield Label(sentence, tuple(tokens))


def _about_late(line: str) -> Iterator[Label]:
    """The parts of a line that speak of late diagnosis, up to where it turns to advanced disease."""
    for sentence in _sentences(line):
        tokens = label(sentence).tokens
        terms = [token.term for token in tokens]
        if Term.LATE in terms:
            start = terms.index(Term.LATE)
            stop = terms.index(Term.ADVANCED, start) if Term.ADVANCED in terms[start:] else len(terms)
            defined_before = Term.ADVANCED not in terms[:start] and any(t.term is Term.RANGE for t in tokens[:start])
            yield Label(sentence, tokens[0 if defined_before else start : stop])


def _kind_of_late(note: Label) -> str | None:
    # Any later threshold is an aside, as in "below 200 (ECDC uses 350)".
    threshold = re.search(r"\b(?:350|349|200|199)\b", " ".join(token.text for token in note.tokens))
    if threshold and (note.has(Term.CD4) or note.cd4):
        return "late_cd4_350" if threshold[0].startswith("3") else "late_cd4_200"
    defines = (
        note.has(Term.AT_DIAGNOSIS, Term.CONCURRENT, Term.WITH_AIDS, Term.STAGE)
        or len(note.tokens) <= _LONGEST_BARE_DEFINITION
        or "defin" in note.text
    )
    aids = note.has(Term.AIDS, Term.WITH_AIDS) or re.search(r"\b(?:stage 3|estadio c)\b", plain(note.text))
    return "late_diagnoses" if aids and defines else None


def stratum_in(lines: Sequence[str]) -> list[str]:
    """The words of some titles that may say who is counted."""
    named = [clause.stratum or clause.words(Term.NATIONAL) for line in lines for clause in _clauses(line)]
    return " ".join(named).split()
