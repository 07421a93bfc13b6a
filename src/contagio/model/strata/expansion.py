"""From the entries of a stratified model to those of an ordinary one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path
from typing import Any

from contagio.base import limits
from contagio.base.errors import InputError, Place, faults_at
from contagio.base.messages import _
from contagio.model.flows import MOVES_NOBODY, split_flow
from contagio.model.parser import Locator, is_name, not_a_name, parse, unused_name
from contagio.model.source import Source
from contagio.model.strata.formulas import Formula, PastTheEnd, Writer, indices_in, not_a_stratum, too_large
from contagio.model.strata.levels import Family, Pick, Strata, read_levels, split_key, stratum_of
from contagio.model.strata.values import by_level

_NAMING = ("initial", "parameters", "definitions")
_WITH_FORMULAS = (*_NAMING, "flows", "equations")
_LISTS = {"infected": "initial", "new_infections": "flows", "reported": "definitions"}


def is_stratified(entries: Mapping[str, Any]) -> bool:
    return bool(entries["strata"]) or any("[" in key for section in _NAMING for key in entries[section])


def expanded(entries: Mapping[str, Any], source: Source) -> tuple[dict[str, Any], Source]:
    """The ordinary entries, and a source that leads from each of them back to the line that the user wrote.

    They keep [strata], and list the indexed names under `indexed`, so that a name can still stand for all its levels.
    """
    if "indexed" in entries and not any("[" in key for section in _WITH_FORMULAS for key in entries[section]):
        return _with_plain_lists(dict(entries), source), source
    expansion = _Expansion(entries, source)
    plain = expansion.entries()
    source = replace(source, origins=expansion.origins, tables=tuple(expansion.tables))
    return _with_plain_lists(plain, source), source


def strata_of(entries: Mapping[str, Any], source: Source) -> Strata:
    """For entries that are already expanded."""
    levels = read_levels(entries["strata"], source)
    listed = entries.get("indexed", [])
    keys = [split_key(str(key)) for key in listed] if isinstance(listed, list) else [("", [])]
    families = tuple(Family(name, tuple(map(stratum_of, items))) for name, items in keys)
    if not all(family.strata and levels.keys() >= set(family.strata) for family in families):
        raise InputError(
            _('Write indexed as a list of names with their strata, as in ["S[risk]"].'), source.place("", "indexed")
        )
    strata = Strata(levels, families)
    if sum(prod(map(strata.size, family.strata)) for family in families) > limits.EXPANDED_NAMES:
        raise InputError(too_large(), source.place("", "strata"))
    return strata


def _with_plain_lists(entries: dict[str, Any], source: Source) -> dict[str, Any]:
    strata = strata_of(entries, source)
    for key, section in _LISTS.items():
        items = [entries[key]] if isinstance(entries.get(key), str) else entries.get(key)
        if isinstance(items, list | tuple) and all(isinstance(item, str) for item in items):
            with faults_at(source.place("", key)):
                entries[key] = [name for item in items for name in strata.addressed(item, entries[section]) or [item]]
    return entries


@dataclass(frozen=True)
class _Line:
    """An entry as the user wrote it. One with no indices has a family with no strata."""

    section: str
    key: str
    family: Family
    picks: tuple[Pick, ...]

    @property
    def indices(self) -> list[str]:
        return list(dict.fromkeys(pick.index for pick in self.picks if pick.index))


class _Expansion:
    def __init__(self, entries: Mapping[str, Any], source: Source) -> None:
        self._given, self._source = entries, source
        self._strata = strata_of(entries, source)
        self.origins: dict[tuple[str, str], tuple[str, str]] = {}
        self.tables: list[Path] = []
        self._lines = [line for section in _WITH_FORMULAS for line in self._read_keys(section)]
        indexed = (line.family for line in self._lines if line.picks)
        self._strata = Strata(self._strata.levels, tuple(dict.fromkeys([*self._strata.families, *indexed])))
        if sum(prod(map(self._strata.size, line.indices)) for line in self._lines) > limits.EXPANDED_NAMES:
            raise InputError(too_large(), source.place("", "strata"))
        self._owners = self._owners_of_names()
        self._names = {name for section in _NAMING for name in self._owners[section]}
        self._families = self._strata.families_among(self._names)
        self._check_clashes()
        self._known = self._names | self._families.keys()
        self._sums: dict[str, str] = {}
        self._writer = Writer(self._strata, self._names, self._define)

    def entries(self) -> dict[str, Any]:
        tables = {section: dict.fromkeys(owners) for section, owners in self._owners.items()}
        for line in self._lines:
            with faults_at(self._place(line)):
                tables[line.section].update(self._written(line))
            self.origins |= {("definitions", name): (line.section, line.key) for name in self._sums}
            tables["definitions"] |= self._sums
            self._sums.clear()
        tables["flows"] = {name: text for name, text in tables["flows"].items() if text is not None}
        words = {section: self._words(section) for section in ("descriptions", "units")}
        return {**self._given, **tables, **words, "indexed": list(map(str, self._strata.families))}

    def _place(self, line: _Line) -> Place:
        return self._source.place(line.section, line.key)

    def _read_keys(self, section: str) -> Iterator[_Line]:
        keys = {key: split_key(key) for key in self._given[section]}
        by_name: dict[str, list[list[str]]] = {}
        for name, items in keys.values():
            by_name.setdefault(name, []).extend([items] if items else [])
        for key, (name, items) in keys.items():
            with faults_at(self._source.place(section, key)):
                family = self._family(name, by_name[name]) if items else Family(name, ())
                picks = self._strata.picks(family, items)
                if any(pick.index and pick.offset for pick in picks):
                    raise InputError(_("On the left, give each index as it is, with nothing added or taken away."))
            yield _Line(section, key, family, picks)

    def _family(self, name: str, spellings: list[list[str]]) -> Family:
        """The stratum at each place is shown by an index there in any line of this name, or else by the levels."""
        if not is_name(name):
            raise InputError(not_a_name(name))
        strata = self._strata
        found = []
        for items in zip(*(own for own in spellings if len(own) == len(spellings[0])), strict=True):
            shown = [stratum_of(item) for item in items if strata.is_index(item)][:1] or [
                stratum for stratum in strata.levels if strata.position_of(stratum, items[0]) is not None
            ]
            if len(shown) > 1:
                shown = [
                    own for own in shown if all(strata.position_of(own, item) is not None for item in items)
                ] or shown
            if not shown:
                raise not_a_stratum(items[0], strata)
            if len(shown) > 1:
                raise InputError(
                    _("{name:q} is a level of {strata}. Add a line that uses the index.", name=items[0], strata=shown)
                )
            found += shown
        return Family(name, tuple(found))

    def _plain_names(self, line: _Line) -> Iterator[tuple[str, dict[str, int]]]:
        for binding in self._strata.bindings(line.indices):
            yield self._strata.plain(line.family, [pick.position(binding) for pick in line.picks]), binding

    def _owners_of_names(self) -> dict[str, dict[str, _Line]]:
        """For each plain name, the line that gives it. A line for some levels overrides one for those and more."""
        owners: dict[str, dict[str, _Line]] = {section: {} for section in _WITH_FORMULAS}
        claims: dict[tuple[str, str], list[_Line]] = {}
        rank = {family: place for place, family in enumerate(dict.fromkeys(line.family for line in self._lines))}
        # The widest line comes first, so that levels keep their order wherever an override stands.
        for line in sorted(self._lines, key=lambda line: (rank[line.family], -len(line.indices))):
            for name, _binding in self._plain_names(line):
                claims.setdefault((line.section, name), []).append(line)
        for (section, name), lines in claims.items():
            owner = min(lines, key=lambda line: len(line.indices))
            others = list(lines)
            others.remove(owner)
            for other in (other for other in others if not _is_narrower(owner, other)):
                raise self._clash(name, owner, other)
            owners[section][name] = owner
            self.origins[section, name] = (section, owner.key)
        return owners

    def _check_clashes(self) -> None:
        """An indexed name must not also be a plain one, and neither may be a stratum."""
        first: dict[str, _Line] = {}
        for line in (line for line in self._lines if line.section in _NAMING):
            name = line.family.name
            if name in self._strata.levels:
                raise InputError(
                    _("{name:q} is already in [{section}]. Rename one of them.", name=name, section="strata"),
                    self._place(line),
                )
            earlier = first.setdefault(name, line)
            if (earlier.section, earlier.family) != (line.section, line.family):
                raise self._clash(name, earlier, line)
            for section in (section for section in _NAMING if line.picks and name in self._owners[section]):
                raise self._clash(name, self._owners[section][name], line)

    def _clash(self, name: str, *lines: _Line) -> InputError:
        earlier, later = sorted(lines, key=self._lines.index)
        message = _(
            "The name {name} comes from both {first:q} and {second:q}. Rename one, or remove it.",
            name=name,
            first=earlier.key,
            second=later.key,
        )
        return InputError(message, self._place(later))

    def _written(self, line: _Line) -> Iterator[tuple[str, Any]]:
        formulas: dict[str, tuple[Formula, ...]] = {}
        moves_somebody = False
        for (name, binding), value in zip(self._plain_names(line), self._values(line), strict=True):
            if self._owners[line.section][name] is not line:
                moves_somebody = True
                continue
            if isinstance(value, str):
                if value not in formulas:
                    formulas[value] = (
                        self._read_flow(line, value) if line.section == "flows" else self._read(line, value)
                    )
                value = self._text(line, formulas[value], binding)
            moves_somebody |= value is not None
            yield name, value
        if not moves_somebody:
            raise InputError(MOVES_NOBODY)

    def _values(self, line: _Line) -> list[Any]:
        value = self._given[line.section][line.key]
        if isinstance(value, Mapping) and "file" in value and line.picks:
            from contagio.model.strata.matrix_file import path_beside, read_values

            self.tables.append(path_beside(value, self._source))
            value = read_values(self.tables[-1], value.get("sheet"), list(map(stratum_of, line.indices)), self._strata)
        return by_level(value, line.indices, self._strata) if line.picks else [value]

    def _locator(self, line: _Line, text: str, offset: int = 0) -> Locator:
        return lambda column: self._source.place(line.section, line.key, text, offset + (column or 0))

    def _read(self, line: _Line, text: str) -> tuple[Formula, ...]:
        formula = Formula(text, self._strata, self._families, line.indices, self._locator(line, text))
        parse(formula.outline, self._known, formula.locate)
        return (formula,)

    def _read_flow(self, line: _Line, text: str) -> tuple[Formula, ...]:
        parts = split_flow(text, self._locator(line, text))
        formulas = tuple(
            Formula(part, self._strata, self._families, line.indices, self._locator(line, text, offset))
            for part, offset in parts
        )
        parse(formulas[-1].outline, self._known, formulas[-1].locate)
        used = indices_in(tuple(piece for formula in formulas for piece in formula.pieces))
        is_for_all = text == self._given["flows"][line.key]
        for index in (index for index in line.indices if index not in used and is_for_all):
            raise InputError(
                _(
                    "This flow does not use {index}, so it would be repeated for each level. Remove that index.",
                    index=index,
                )
            )
        return formulas

    def _text(self, line: _Line, formulas: tuple[Formula, ...], binding: Mapping[str, int]) -> str | None:
        """None for a flow that has no level to come from or to go to, or that ends where it began."""
        if line.section != "flows":
            return self._writer.text(formulas[0], binding)
        try:
            source, target = (self._writer.text(side, binding).strip() for side in formulas[:2])
        except PastTheEnd:
            return None
        if source == target:
            return None
        return f"{source} -> {target} : {self._writer.text(formulas[2], binding).strip()}".strip()

    def _define(self, wanted: str, text: str) -> str:
        name = unused_name(wanted, self._known)
        self._known.add(name)
        self._sums[name] = text
        return name

    def _words(self, section: str) -> dict[str, Any]:
        """What is said of an indexed name holds for each of its levels too."""
        found: dict[str, Any] = {}
        for key, text in self._given[section].items():
            with faults_at(self._source.place(section, key)):
                found |= dict.fromkeys(self._strata.addressed(key, self._names), text)
            name, items = split_key(key)
            if all(map(self._strata.is_index, items)):
                found[name] = text
        return found


def _is_narrower(line: _Line, other: _Line) -> bool:
    """Whether the line is for some of the other's levels, and for no more."""
    if line.family != other.family or len(line.indices) >= len(other.indices):
        return False
    return all(wide.index or wide == own for own, wide in zip(line.picks, other.picks, strict=True))
