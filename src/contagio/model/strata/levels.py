"""A model's strata, and the plain names that stand for an indexed name at each of their levels."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, TypeVar

from contagio.base.errors import InputError, suggestion
from contagio.base.messages import Message, _
from contagio.model.parser import is_name, normal_name, not_a_name
from contagio.model.source import Source

# Each index that is in force, with the position of its level.
Binding = Mapping[str, int]
T = TypeVar("T")
_INDEXED = re.compile(r"\s*([^\s\[\]]+)\s*\[([^\[\]]*)\]\s*")
_SHIFTED = re.compile(r"(\w+'*)\s*([-+−])\s*([0-9]{1,6})")
_SPELLED_OUT = {"<=": "upto", "≤": "upto", ">=": "from", "≥": "from", "<": "under", ">": "over", "+": "plus"}


@dataclass(frozen=True)
class Pick:
    """What stands at one place between brackets: an `index` moved by `offset`, or the level at the `offset` itself."""

    stratum: str
    index: str | None
    offset: int = 0

    def position(self, binding: Binding) -> int:
        return self.offset + (binding[self.index] if self.index else 0)


class Family(NamedTuple):
    """An indexed name."""

    name: str
    strata: tuple[str, ...]

    def __str__(self) -> str:
        primed = (stratum + "'" * self.strata[:place].count(stratum) for place, stratum in enumerate(self.strata))
        return f"{self.name}[{', '.join(primed)}]"


@dataclass(frozen=True)
class Strata:
    """A flow may share its name with a parameter, so a name can belong to two of the `families`."""

    levels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    families: tuple[Family, ...] = ()

    @cached_property
    def _suffixes(self) -> dict[str, tuple[str, ...]]:
        return {stratum: tuple(map(suffix_of, levels)) for stratum, levels in self.levels.items()}

    def plain(self, family: Family, positions: Sequence[int]) -> str:
        suffixes = (self._suffixes[stratum][at] for stratum, at in zip(family.strata, positions, strict=True))
        return "_".join([family.name, *suffixes])

    def cells(self, family: Family, among: Collection[str]) -> dict[str, tuple[int, ...]]:
        """Those of a family's plain names that exist, with the positions of their levels."""
        every = product(*(range(len(self.levels[stratum])) for stratum in family.strata))
        return {name: positions for positions in every if (name := self.plain(family, positions)) in among}

    def families_among(self, names: Collection[str]) -> dict[str, Family]:
        """The flows come last, and give way to any other thing of their name."""
        known = set(names)
        found = dict[str, Family]()
        for family in (family for family in self.families if self.cells(family, known)):
            found.setdefault(family.name, family)
        return found

    def by_level(self, names: Collection[str]) -> dict[str, dict[str, dict[str, str]]]:
        """For each stratum and level, those of these names that are at it, each with its indexed name.

        A name with one stratum twice, such as that of a couple, is at no single level of it.
        """
        known = set(names)
        found: dict[str, dict[str, dict[str, str]]] = {
            stratum: {level: {} for level in levels} for stratum, levels in self.levels.items()
        }
        for family in self.families_among(known).values():
            for name, positions in self.cells(family, known).items():
                for stratum, at in zip(family.strata, positions, strict=True):
                    if family.strata.count(stratum) == 1:
                        found[stratum][self.levels[stratum][at]][name] = family.name
        return {stratum: levels for stratum, levels in found.items() if any(levels.values())}

    def bindings(self, indices: Sequence[str]) -> Iterator[dict[str, int]]:
        for positions in product(*(range(self.size(index)) for index in indices)):
            yield dict(zip(indices, positions, strict=True))

    def size(self, index: str) -> int:
        return len(self.levels[stratum_of(index)])

    def is_index(self, text: str) -> bool:
        return stratum_of(text) in self.levels

    def position_of(self, stratum: str, text: str) -> int | None:
        """A level is known by its own name, as 15-24, and by its part of a plain name, as 15_24."""
        label = normal_name(text).strip("\"'")
        for spellings in (self.levels[stratum], self._suffixes[stratum]):
            if label in spellings:
                return spellings.index(label)
        return None

    def pick(self, text: str, stratum: str) -> Pick:
        if (position := self.position_of(stratum, text)) is not None:
            return Pick(stratum, None, position)
        shifted = _SHIFTED.fullmatch(text)
        index = shifted[1] if shifted else text
        if stratum_of(index) == stratum:
            if not shifted:
                return Pick(stratum, index, 0)
            sign = 1 if shifted[2] == "+" else -1
            return Pick(stratum, index, sign * int(shifted[3]))
        if self.is_index(index):
            raise InputError(
                _("{index} stands where {stratum} belongs. Keep the indices in order.", index=index, stratum=stratum)
            )
        raise InputError(not_a_level(text, stratum, [stratum, *self.levels[stratum]]))

    def picks(self, family: Family, items: Sequence[str]) -> tuple[Pick, ...]:
        if len(items) != len(family.strata):
            raise needs_indices(family)
        return tuple(map(self.pick, items, family.strata))

    def addressed(self, text: str, among: Collection[str]) -> list[str]:
        """The plain names that S, S[core, age] or S_core_young stands for, or none if it is not among these."""
        if text in among:
            return [text]
        name, items = split_key(text)
        for family in (family for family in self.families if family.name == name):
            if not (cells := self.cells(family, set(among))):
                continue
            picks = self.picks(family, items) if items else ()
            if any(pick.index and pick.offset for pick in picks):
                break
            return [name for name, positions in cells.items() if _agree(picks, positions)]
        return []


def _agree(picks: Sequence[Pick], positions: Sequence[int]) -> bool:
    """Whether the levels are those picked. An index that is used twice asks for the same level twice."""
    binding = {pick.index: at for pick, at in zip(picks, positions, strict=False) if pick.index}
    return all(pick.position(binding) == at for pick, at in zip(picks, positions, strict=False))


def needs_indices(family: Family) -> InputError:
    return InputError(
        _(
            "{name} needs its indices, as in {family}. For its total over all levels, write sum({name}).",
            name=family.name,
            family=str(family),
        )
    )


def stratum_of(index: str) -> str:
    return index.rstrip("'")


def suffix_of(level: str) -> str:
    spelled = re.sub("<=|>=|[≤≥<>+]", lambda sign: _SPELLED_OUT[sign[0]], level)
    return "_".join(re.findall(r"[^\W²³¹]+", spelled))


def not_a_level(name: str, stratum: str, choices: Sequence[str]) -> Message:
    return _("{name:q} is not a level of {stratum}. {hint}", name=name, stratum=stratum, hint=suggestion(name, choices))


def in_order(levels: Sequence[str], by_position: Mapping[int, T]) -> list[T]:
    if missing := [level for position, level in enumerate(levels) if position not in by_position]:
        raise InputError(_("No value is given for {levels:q}.", levels=missing[:12]))
    return [by_position[position] for position in range(len(levels))]


def with_plain_primes(text: str) -> str:
    """A word processor curls a prime."""
    return text.replace("’", "'").replace("′", "'")


def split_key(key: str) -> tuple[str, list[str]]:
    """A name, and whatever stands between its brackets."""
    found = _INDEXED.fullmatch(with_plain_primes(key))
    return (normal_name(found[1]), [normal_name(item) for item in found[2].split(",")]) if found else (key, [])


def read_levels(table: Mapping[str, Any], source: Source) -> dict[str, tuple[str, ...]]:
    found = {}
    for stratum, given in table.items():
        place = source.place("strata", stratum)
        if not is_name(stratum) or stratum == "t":
            raise InputError(not_a_name(stratum), place)
        is_list = isinstance(given, list | tuple | range) and all(type(level) in (str, int) for level in given)
        levels = found[stratum] = tuple(normal_name(str(level)) for level in given) if is_list else ()
        if not levels or not all(map(suffix_of, levels)) or any(set(level) & set("[],:") for level in levels):
            raise InputError(
                _('List the levels by name, as in risk = ["core", "rest"], with no brackets, commas or colons.'), place
            )
        seen = set(table)
        for level in levels:
            if suffix_of(level) in seen:
                raise InputError(
                    _("The level {name:q} has the name of another level or of a stratum. Rename it.", name=level), place
                )
            seen.add(suffix_of(level))
    return found
