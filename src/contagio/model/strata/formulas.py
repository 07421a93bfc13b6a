"""Formulas with indices and sums: read once, and then written out in plain names for each level."""

import operator
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from math import prod
from typing import NamedTuple

from contagio.base import limits
from contagio.base.errors import InputError, suggestion
from contagio.base.messages import Message, _
from contagio.model.parser import Locator, in_the_expression, normal_name, parse, too_deep
from contagio.model.strata.levels import Binding, Family, Pick, Strata, needs_indices, stratum_of, with_plain_primes

_NAME = r"[^\W\d²³¹][^\W²³¹]*'*"
_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|(?P<name>{_NAME})|.", re.DOTALL)
_BRACKETS = re.compile(r"\s*\[([^\[\]]*)\]")
_OPENING = re.compile(r"\s*\(")
_NAME_ALONE = re.compile(rf"\s*({_NAME})\s*\)")
_NAME_FIRST = re.compile(rf"\s*({_NAME})\s*,")
_TEST = re.compile(r"\s*([^\s(),<>=!≤≥≠]+)\s*([<>=!]=|[<>≤≥≠])\s*([^\s(),<>=!≤≥≠]+)\s*(?=[),]|$)")
_COMPARED = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt}
_COMPARED |= {">=": operator.ge, "≠": operator.ne, "≤": operator.le, "≥": operator.ge}


class Reference(NamedTuple):
    family: Family
    picks: tuple[Pick, ...]
    column: int


class Test(NamedTuple):
    """A comparison of levels, by their order."""

    left: Pick
    compare: Callable[[int, int], bool]
    right: Pick

    def holds(self, binding: Binding) -> bool:
        return self.compare(self.left.position(binding), self.right.position(binding))


class Choice(NamedTuple):
    """An ifelse on levels. The branch that is not taken may name a level that does not exist."""

    test: Test
    then: "Pieces"
    otherwise: "Pieces"


@dataclass(frozen=True, eq=False)
class Sum:
    """`needs` are the outer indices that its value depends on. With a `family`, it is the total of that."""

    indices: tuple[str, ...] = ()
    body: "Pieces" = ()
    needs: tuple[str, ...] = ()
    family: Family | None = None


Pieces = tuple[str | Reference | Test | Choice | Sum, ...]


class PastTheEnd(InputError):
    """An index was moved past the first or last level."""


class Formula:
    """`outline` is the text with no indices or sums, and all else in its place, for the ordinary parser to check."""

    def __init__(
        self, text: str, strata: Strata, families: Mapping[str, Family], indices: Collection[str], locate: Locator
    ) -> None:
        self._text = with_plain_primes(text)
        self._strata = strata
        self._families = families
        self.locate = locate
        self._outline = list(text)
        self._at = 0
        self._depth = 0
        self.pieces = self._read(frozenset(indices), until="")
        self.outline = "".join(self._outline)

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self._text, self._at):
            self._at = found.end()
        return found

    def _mask(self, start: int, text: str) -> None:
        self._outline[start : self._at] = text.ljust(self._at - start)

    def _read(self, bound: frozenset[str], until: str) -> Pieces:
        """The pieces up to the end, or up to one of these signs outside any brackets."""
        self._depth += 1
        if self._depth > limits.EXPRESSION_NESTING:
            raise InputError(too_deep(), self.locate(self._at))
        pieces: list[str | Reference | Test | Choice | Sum] = []
        brackets = 0
        is_opening = True
        while self._at < len(self._text) and (brackets > 0 or self._text[self._at] not in until):
            start = self._at
            try:
                if is_opening and (test := self._test(bound)):
                    pieces.append(test)
                    continue
                token = self._take(_TOKEN)
                assert token
                pieces.append(self._named(normal_name(token[0]), start, bound) if token["name"] else token[0])
            except InputError as error:
                raise InputError(error.message, error.place or self.locate(start)) from None
            brackets += (token[0] == "(") - (token[0] == ")")
            is_opening = token[0] in "(,"
        self._depth -= 1
        return tuple(pieces)

    def _named(self, name: str, start: int, bound: frozenset[str]) -> str | Reference | Choice | Sum:
        end = self._at
        if name in ("sum", "ifelse") and self._take(_OPENING):
            if found := self._sum(start, bound) if name == "sum" else self._choice(bound):
                return found
            self._at = end
        elif brackets := self._take(_BRACKETS):
            self._mask(end, "")
            family = self._family(name)
            picks = self._strata.picks(family, [normal_name(item) for item in brackets[1].split(",")])
            self._require_bound(picks, bound)
            return Reference(family, picks, start)
        elif name in self._families:
            raise needs_indices(self._families[name])
        elif self._strata.is_index(name):
            raise InputError(
                _(
                    "{name} is a stratum, and has no value. Use it between square brackets, in a sum, or in a "
                    "comparison of levels such as ({name} == {level}).",
                    name=stratum_of(name),
                    level=self._strata.levels[stratum_of(name)][0],
                )
            )
        return name

    def _family(self, name: str) -> Family:
        if name not in self._families:
            hint = suggestion(name, self._families) if self._families else ""
            raise InputError(_("{name:q} is not a name with indices. {hint}", name=name, hint=hint))
        return self._families[name]

    def _require_bound(self, picks: Collection[Pick], bound: frozenset[str]) -> None:
        for pick in (pick for pick in picks if pick.index and pick.index not in bound):
            raise InputError(
                _(
                    "Nothing gives the index {index} a level here. Add it to the name on the left, add it up with "
                    "sum({index}, ...), or name a level.",
                    index=pick.index,
                )
            )

    def _test(self, bound: frozenset[str]) -> Test | None:
        found = _TEST.match(self._text, self._at)
        sides = [normal_name(found[1]), normal_name(found[3])] if found else []
        if not found or not (indices := list(filter(self._strata.is_index, sides))):
            return None
        left, right = (self._strata.pick(side, stratum_of(indices[0])) for side in sides)
        self._require_bound((left, right), bound)
        self._at = found.end()
        self._mask(found.start(), "1")
        return Test(left, _COMPARED[found[2]], right)

    def _choice(self, bound: frozenset[str]) -> Choice | None:
        test = self._test(bound)
        if test is None or not self._text.startswith(",", self._at):
            return None
        branches: list[Pieces] = []
        for _branch in range(2):
            self._at += 1
            branches.append(self._read(bound, until=",)" if not branches else ")"))
        self._at += 1
        return Choice(test, *branches)

    def _sum(self, start: int, bound: frozenset[str]) -> Sum:
        if whole := self._take(_NAME_ALONE):
            self._mask(start, "1")
            return Sum(family=self._family(normal_name(whole[1])))
        indices: list[str] = []
        while (first := _NAME_FIRST.match(self._text, self._at)) or not indices:
            if not first:
                raise InputError(
                    _("Write sum(I) for a total over all levels, or sum(age, I[risk, age]) for one index.")
                )
            self._at = first.end()
            index = normal_name(first[1])
            if not self._strata.is_index(index):
                raise not_a_stratum(index, self._strata)
            if index in bound or index in indices:
                raise InputError(_("{index} is already in use here. Add it up as {index}', with a prime.", index=index))
            indices.append(index)
        self._mask(start, "(")
        body = self._read(bound | set(indices), until=")")
        self._at += 1
        return Sum(tuple(indices), body, tuple(sorted(indices_in(body) - set(indices))))


def not_a_stratum(name: str, strata: Strata) -> InputError:
    hint = suggestion(name, strata.levels) if strata.levels else ""
    return InputError(_("{name:q} is not a stratum under [strata]. {hint}", name=name, hint=hint))


def indices_in(pieces: Pieces) -> set[str]:
    found: set[str | None] = set()
    for piece in pieces:
        if isinstance(piece, Reference):
            found.update(pick.index for pick in piece.picks)
        elif isinstance(piece, Test):
            found.update((piece.left.index, piece.right.index))
        elif isinstance(piece, Choice):
            found.update(indices_in((piece.test, *piece.then, *piece.otherwise)))
        elif isinstance(piece, Sum):
            found.update(piece.needs)
    return {index for index in found if index}


class Writer:
    """Writes formulas in the plain names that exist.

    A sum that would be repeated for several levels is written once, and `define` gives it a name.
    """

    def __init__(self, strata: Strata, names: Collection[str], define: Callable[[str, str], str] | None = None) -> None:
        self._strata = strata
        self._names = names
        self._define = define
        self._sums: dict[tuple[Sum | Family, tuple[int, ...]], str] = {}
        self._room = limits.EXPANDED_TERMS

    def text(self, formula: Formula, binding: Binding) -> str:
        return self._joined(formula.pieces, binding, formula.locate)

    def _joined(self, pieces: Pieces, binding: Binding, locate: Locator) -> str:
        self._spend(len(pieces), locate)
        parts = []
        for piece in pieces:
            if isinstance(piece, Reference):
                parts.append(self._reference(piece, binding, locate))
            elif isinstance(piece, Test):
                parts.append("1" if piece.holds(binding) else "0")
            elif isinstance(piece, Choice):
                branch = piece.then if piece.test.holds(binding) else piece.otherwise
                parts.append(f"({self._joined(branch, binding, locate).strip()})")
            else:
                parts.append(self._sum(piece, binding, locate) if isinstance(piece, Sum) else piece)
        return "".join(parts)

    def _spend(self, terms: int, locate: Locator) -> None:
        if terms > self._room:
            raise InputError(too_large(), locate(None))
        self._room -= terms

    def _reference(self, piece: Reference, binding: Binding, locate: Locator) -> str:
        positions = [pick.position(binding) for pick in piece.picks]
        for pick, position in zip(piece.picks, positions, strict=True):
            levels = self._strata.levels[pick.stratum]
            if not 0 <= position < len(levels):
                message = _(
                    "This reaches past the level {level}. Say what holds there, as in "
                    "ifelse({index} == {level}, 0, ...).",
                    index=pick.index,
                    level=levels[0 if position < 0 else -1],
                )
                raise PastTheEnd(message, locate(piece.column))
        name = self._strata.plain(piece.family, positions)
        if name not in self._names:
            raise InputError(_("{name} is needed here, but that level is not given.", name=name), locate(piece.column))
        return name

    def _sum(self, piece: Sum, binding: Binding, locate: Locator) -> str:
        levels = tuple(binding[index] for index in piece.needs)
        is_repeated = len(piece.needs) < len(binding)
        key = (piece.family or piece, levels)
        if is_repeated and key in self._sums:
            return self._sums[key]
        text = " + ".join(self._terms(piece, {index: binding[index] for index in piece.needs}, locate))
        if not (is_repeated and self._define):
            return f"({text})"
        stem = f"sum_{piece.family.name}" if piece.family else f"sum_over_{'_'.join(map(stratum_of, piece.indices))}"
        name = self._strata.plain(Family(stem, tuple(map(stratum_of, piece.needs))), levels)
        self._sums[key] = self._define(name, text)
        return self._sums[key]

    def _terms(self, piece: Sum, binding: Binding, locate: Locator) -> list[str]:
        self._spend(prod(map(self._strata.size, piece.family.strata if piece.family else piece.indices)), locate)
        if piece.family:
            return list(self._strata.cells(piece.family, self._names))
        terms = [self._joined(piece.body, {**binding, **own}, locate) for own in self._strata.bindings(piece.indices)]
        # A comparison binds more loosely than the plus sign between terms.
        return [f"({term.strip()})" if re.search("[<>=≤≥≠]", term) else term.strip() for term in terms]


def written_out(text: str, strata: Strata, names: Collection[str]) -> str:
    """An output or a cost, which may use sums and levels, in plain names."""
    locate = in_the_expression(text)
    families = {name: family for name, family in strata.families_among(names).items() if name not in names}
    formula = Formula(text, strata, families, (), locate)
    parse(formula.outline, {*names, *families}, locate)
    return Writer(strata, names).text(formula, {})


def too_large() -> Message:
    return _(
        "The strata expand to more than {names:count} names or {terms:count} terms. Use fewer levels.",
        names=limits.EXPANDED_NAMES,
        terms=limits.EXPANDED_TERMS,
    )
