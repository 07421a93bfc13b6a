"""Giving each way of dividing people one name, whether it runs down a column or across the headings."""

import re
from collections.abc import Iterable, Sequence
from enum import Enum

import numpy as np

from contagio.base.arrays import Integers
from contagio.base.messages import Text, _
from contagio.intake.axes import Axis
from contagio.intake.facts import Dimension
from contagio.intake.labels import key, label
from contagio.intake.lexicon import Term
from contagio.intake.senses import HEADING, Sense

# The first labels are enough to tell what kind of strata a long column holds.
_MOST_EXAMINED = 300


class Family(Enum):
    """The kinds of strata that are known by their words, with the names that a user may call each by."""

    ROUTE = ("transmission", "route", "via", "transmision")
    SUBGROUP = ("subgroup", "subgrupo")
    SEX = ("sex", "sexo", "gender", "genero")
    AGE = ("age", "edad", "age group", "grupo de edad", "idade")
    RACE = ("race", "ethnicity", "etnia", "raza")
    NAME = (HEADING, "encabezado", "area", "region", "group", "grupo")


_TERMS = {
    Family.ROUTE: (Term.ROUTE,),
    Family.SUBGROUP: (Term.SUBGROUP,),
    Family.SEX: (Term.SEX,),
    Family.AGE: (Term.RANGE, Term.AGE_GROUP),
    Family.RACE: (Term.RACE,),
}


def shown_name(name: str) -> Text:
    """A name that contagio gave a stratum, in the reader's language. Each translation is among its other names."""
    names = (_("transmission"), _("subgroup"), _("sex"), _("age"), _("race"), _("heading"), _("table"))
    stem = re.sub(r" \d+$", "", name)  # A second of one kind is numbered.
    return next((own for own in names if own.template == stem), name)


def family_of(text: str) -> Family | None:
    """None for a label such as "Unknown", which belongs with its neighbours."""
    found = label(text)
    if found.has(Term.UNSPECIFIED) and not found.has(Term.UNKNOWN, Term.PLACE):
        return None
    return next((family for family, terms in _TERMS.items() if found.has(*terms)), Family.NAME)


def divides_people(senses: Sequence[Sense]) -> bool:
    return any(sense.stratum and not sense.puzzling for sense in senses)


class Dimensions:
    def __init__(self) -> None:
        self.by_name: dict[str, Dimension] = {}
        self._in_use: set[tuple[int, str]] = set()

    def of_axes(self, axes: Iterable[tuple[Axis, list[Sense]]], table: int) -> dict[str, Integers]:
        """The codes of each axis that divides people, by the name of its dimension."""
        found: dict[str, Integers] = {}
        for axis, senses in axes:
            if divides_people(senses):
                dimension = self._dimension(axis, senses, table)
                codes = [dimension.code("" if sense.puzzling else sense.stratum, sense.text) for sense in senses]
                found[dimension.name] = np.array(codes)[axis.codes]
        return found

    def _dimension(self, axis: Axis, senses: list[Sense], table: int) -> Dimension:
        strata = [sense.stratum for sense in senses[:_MOST_EXAMINED] if sense.stratum and not sense.puzzling]
        families = set(map(family_of, strata)) - {None}
        family = families.pop() if len(families) == 1 else None
        by_cd4 = family is Family.AGE and all("cd4" in key(sense.text) for sense in senses if sense.stratum)
        aliases = () if axis.name else (*(("CD4",) if by_cd4 else (family or Family.NAME).value), HEADING)
        name = stem = axis.name or aliases[0]
        for number in range(2, len(self._in_use) + 3):
            if (table, key(name)) not in self._in_use:
                break
            name = f"{stem} {number}"
        self._in_use.add((table, key(name)))
        same = next((known for known in self.by_name.values() if key(known.name) == key(name)), None)
        return same or self.by_name.setdefault(
            name, Dimension(name, aliases=aliases if name == stem else (), is_sections=(axis.column or 0) < 0)
        )
