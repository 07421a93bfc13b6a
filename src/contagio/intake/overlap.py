"""Finding the strata that hold the same people as others, from their names and from arithmetic."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np

from contagio.base.arrays import Floats
from contagio.intake.dimensions import Family, family_of
from contagio.intake.labels import FOOTNOTE_MARK, key, label, plain
from contagio.intake.lexicon import Term
from contagio.intake.places import is_also_a_region, is_country, is_kind_of_place, is_larger_kind, is_several_countries
from contagio.intake.senses import BLANK

# An agreement counts as arithmetic if independent counts would show it less often than this.
_BY_CHANCE = 1e-4
# A total may exceed its parts by this share, for people whose stratum is unknown.
_UNASSIGNED = 0.15
_MOST_NAMES_READ = 3_000
_MOST_SOLVED = 80
MOST_BREAKDOWNS = 30
_INCLUDES = re.compile(
    r"\b(?:(?P<inside>(?:included|counted|reported) (?:also )?(?:in|under|with)|part of|"
    r"(?:inclu[iy]|contad|contabiliz)\w+ (?:tambien )?(?:en|em|no|na)|parte de)|"
    r"includes?|including|incluyen?|inclui|comprende)\b"
)
_NEGATION = re.compile(r"\b(?:not|no|nao|sin)\b")


@dataclass
class Overlap:
    """Strata by position. `whole` holds everyone, and `left_out` holds people whom other strata hold too.

    `doubt` is a stratum that may or may not hold the people of others. `parts` gives those of each subtotal.
    The whole may go by `other_names` in some years.
    """

    whole: int | None = None
    left_out: set[int] = field(default_factory=set)
    parts: dict[int, list[int]] = field(default_factory=dict)
    doubt: int | None = None
    other_names: list[int] = field(default_factory=list)


def best_breakdown(names: Sequence[str], counts: Floats, nested: bool) -> int | None:
    """Labels such as "By sex" and "By age", or "National" and "Region", each stand for everyone: the one to take.

    They are `nested` if each is a sum over its own members of a finer dimension.
    """
    agreeing = [sum(agree(own, other) for other in counts) for own in counts]
    if 3 * sum(map(_names_a_breakdown, names)) > 2 * len(names) or (
        nested and 2 * max(agreeing) > len(names) and max(agreeing) > 1
    ):
        return max(range(len(names)), key=lambda row: (agreeing[row], np.nansum(counts[row])))
    return None


def find_overlap(names: Sequence[str], counts: Floats, notes: Sequence[str]) -> Overlap:
    """`counts` has a row for each stratum and a column for each year and kind of count."""
    search = _Search(names, counts)
    if len(names) > 1:
        search.leave_out_as_noted(notes)
        search.take_a_whole()
        if len(names) <= _MOST_NAMES_READ:
            search.leave_out_subtotals()
            search.leave_out_by_name()
            search.take_a_whole()
            search.doubt_two_breakdowns()
    return search.found


def agree(total: Floats, parts: Floats) -> bool:
    """Whether counts are equal wherever both are known, and too often for chance."""
    known = np.isfinite(total) & np.isfinite(parts)
    total, parts = total[known], parts[known]
    equal = np.abs(total - parts) < 0.51
    # One slip in a long table of exact sums does not undo them.
    if (~equal).sum() > len(total) // 8 or (np.abs(total - parts) > 0.1 * total + 2).any():
        return False
    return bool(-0.5 * np.log(1 + 4 * np.pi * np.abs(total[equal])).sum() + 3 * (~equal).sum() < np.log(_BY_CHANCE))


class _Search:
    def __init__(self, names: Sequence[str], counts: Floats) -> None:
        self.names = names
        self.counts = counts
        self.found = Overlap()
        self.sizes = np.nansum(counts, axis=1)

    @property
    def left(self) -> list[int]:
        wholes = {self.found.whole, *self.found.other_names}
        return [row for row in range(len(self.names)) if row not in self.found.left_out and row not in wholes]

    @cached_property
    def families(self) -> list[Family]:
        own = [family_of(name) for name in self.names]
        latest = next(filter(None, own), Family.NAME)
        return [latest := family or latest for family in own]

    def _sum(self, rows: Sequence[int]) -> Floats:
        return self.counts[list(rows)].sum(axis=0)

    def _keep_only(self, rows: Sequence[int]) -> None:
        self.found.left_out |= set(self.left) - set(rows)

    def leave_out_as_noted(self, notes: Sequence[str]) -> None:
        """As in "North includes A and B", or "A is also counted in North"."""
        for sentence in (plain(part) for note in notes for part in re.split(r"[.;]", note)):
            verb = _INCLUDES.search(sentence)
            if _NEGATION.search(sentence[: verb.end()] if verb else sentence):
                continue
            marked = [row for row, name in enumerate(self.names[:_MOST_NAMES_READ]) if FOOTNOTE_MARK.search(name)]
            if verb:
                before, after = (self._named_in(side) for side in (sentence[: verb.start()], sentence[verb.end() :]))
                before = before or (marked if len(marked) == 1 and marked[0] not in after else [])
                if before and after:
                    self.found.left_out |= set(before if verb["inside"] else after)
            elif len(marked) == 1 and set(self._named_in(sentence)) - set(marked):
                self.found.doubt = marked[0]  # Its footnote says something of another row.

    def _named_in(self, text: str) -> list[int]:
        return [
            row
            for row, name in enumerate(self.names[:_MOST_NAMES_READ])
            if len(own := plain(name)) > 2 and f" {own} " in f" {text} "
        ]

    def take_a_whole(self) -> None:
        if self.found.whole is not None or len(self.left) < 2:
            return
        top = max(self.left, key=lambda row: self.sizes[row])
        if self._takes_a_renamed_whole(top):
            return
        others = [row for row in self.left if row != top]
        total = self.counts[top]
        rest = self._sum(others)
        name = self.names[top]
        national = name == BLANK or (label(name).has(Term.NATIONAL) and not label(name).has(Term.PLACE))
        national |= (
            is_country(name)
            and not is_also_a_region(name)
            and 2 * sum(is_country(self.names[row]) for row in others[:200]) < len(others[:200])
        )
        national |= is_several_countries(name)
        levels = max(round(np.nansum(rest) / max(np.nansum(total[np.isfinite(rest)]), 1)), 1)
        largest_other = np.nan_to_num(self.counts[others]).max(axis=0)
        stands_out = self.sizes[top] > 1.05 * self.sizes[others].max()
        if agree(levels * total, rest) and (
            national or (stands_out and levels <= 3 and (levels == 1 or len(others) > 3 * levels))
        ):
            self.found.whole = top
            self.found.doubt = None
            return
        known = np.isfinite(total)
        total, rest = total[known], np.nansum(self.counts[others], axis=0)[known]
        if not total.size or (total < largest_other[known]).any():
            return
        covers = bool((total >= rest - 0.51).all())
        nearly = covers and rest.sum() >= (1 - _UNASSIGNED) * total.sum()
        if national and (covers and (nearly or name != BLANK)):
            self.found.whole = top
            self.found.doubt = None
        elif covers and self._is_a_larger_kind_of_place(top, others):
            self.found.doubt = top
        elif family_of(name) is Family.NAME and len(others) > 1 and stands_out:
            close = abs(rest.sum() - total.sum()) <= _UNASSIGNED * total.sum()
            if (national and name != BLANK) or (close and _moves_with(total, rest)):
                self.found.doubt = top

    def _takes_a_renamed_whole(self, top: int) -> bool:
        """Strata that have counts only where the largest has none may be other spellings of it."""
        counted = np.nan_to_num(self.counts) > 0
        apart = ~(counted & counted[top]).any(axis=1) & counted.any(axis=1)
        renamed = [row for row in self.left if apart[row]]
        others = [row for row in self.left if row != top and not apart[row]]
        if renamed and len(others) > 1 and agree(self._sum([top, *renamed]), self._sum(others)):
            self.found.whole = top
            self.found.other_names = renamed
            self.found.doubt = None
        return bool(self.found.other_names)

    def _is_a_larger_kind_of_place(self, row: int, others: list[int]) -> bool:
        """As a state is beside a county."""
        own, *theirs = (set(label(self.names[each]).words(Term.PLACE).split()) for each in (row, *others[:200]))
        larger = set(filter(is_larger_kind, own))
        return bool(larger) and all(any(map(is_kind_of_place, words)) and not words & larger for words in theirs)

    def leave_out_subtotals(self) -> None:
        for row in sorted(self.left, key=lambda row: self.sizes[row]):
            if parts := next(self._parts_of(row), None):
                self.found.parts[row] = parts
                self.found.left_out.add(row)
                self.found.doubt = None if self.found.doubt == row else self.found.doubt
        top = max(self.found.parts, key=lambda row: self.sizes[row], default=None)
        if top is not None and self.found.whole is None and agree(self.counts[top], self._sum(self.left)):
            self.found.whole = top
            self.found.left_out.remove(top)

    def _parts_of(self, row: int) -> Iterator[list[int]]:
        for parts in self._candidates(row):
            parts = [part for part in parts if self.sizes[part] > 0]
            same_name = len(parts) == 1 and self.found.parts and self.families[row] is Family.NAME
            # A region of one province equals it, but so do two strata that were split evenly.
            possible = (len(parts) > 1 or same_name) and not self._cannot_hold(row, parts)
            if possible and agree(self.counts[row], self._sum(parts)):
                yield parts

    def _cannot_hold(self, row: int, parts: list[int]) -> bool:
        own = label(self.names[row])
        theirs = [label(self.names[part]) for part in parts]
        if own.ages and all(found.ages for found in theirs):
            return any(f.ages and (f.ages.low < own.ages.low or f.ages.high > own.ages.high + 1) for f in theirs)
        return own.terms == {Term.SEX} and any(found.terms == {Term.SEX} for found in theirs)

    def _candidates(self, row: int) -> Iterator[list[int]]:
        """The rows just below, those just above, and any set that solves the sum."""
        left = np.array(self.left)
        for run in (left[left > row], left[left < row][::-1]):
            sums = np.cumsum(self.sizes[run])
            if (
                run.size
                and abs(sums[end := int(np.argmin(np.abs(sums - self.sizes[row])))] - self.sizes[row])
                <= 0.02 * self.sizes[row]
            ):
                yield run[: end + 1].tolist()
        smaller = left[(self.sizes[left] < self.sizes[row]) & (self.sizes[left] > 0)]
        known = np.isfinite(self.counts[[row, *smaller]]).all(axis=0) if len(left) <= _MOST_SOLVED else np.zeros(0)
        if len(smaller) > 1 and known.sum() > 3:
            from scipy.optimize import nnls

            weights = nnls(self.counts[smaller][:, known].T, self.counts[row][known], maxiter=50 * len(smaller))[0]
            yield smaller[weights > 0.5].tolist()

    def leave_out_by_name(self) -> None:
        self.found.left_out |= {row for row in self.left if label(self.names[row]).has(Term.OF_WHICH)}
        self._leave_out_nested_ages()
        members = {family: [row for row in self.left if self.families[row] is family] for family in Family}
        sizes = {family: self.sizes[rows].sum() for family, rows in members.items() if len(rows) > 1}
        plain_sexes = [row for row in members[Family.SEX] if label(self.names[row]).terms <= {Term.SEX, Term.FILLER}]
        if len(plain_sexes) > 1 and len(members[Family.SEX]) < len(self.left):
            # Everyone is a man or a woman, except children where they are set apart.
            children = [
                row for row in members[Family.AGE] if len(members[Family.AGE]) == 1 and _are_children(self.names[row])
            ]
            best = max(sizes, key=lambda family: (sizes[family], family is Family.SEX))
            lone_name = members[Family.NAME] if len(members[Family.NAME]) == 1 and best is Family.SEX else []
            small = [row for row in lone_name if self.sizes[row] < 0.1 * sizes[best]]
            if sizes[best] > (1 + 2 * _UNASSIGNED) * sizes[Family.SEX] or lone_name != small:
                self.found.doubt = (lone_name or members[best])[0]
            else:
                self._keep_only([*members[best], *(children + small if best is Family.SEX else [])])
            return
        for first, second in combinations(sizes, 2):
            if abs(sizes[first] - sizes[second]) <= _UNASSIGNED * max(sizes[first], sizes[second]):
                self._keep_only(members[max(sizes, key=lambda family: sizes[family])])
                return

    def _leave_out_nested_ages(self) -> None:
        """Of age groups that overlap, the set without overlap that holds the most people, the finer on a tie."""
        spans = {row: span for row in self.left if (span := label(self.names[row]).ages)}
        for who in {_besides_age(self.names[row]) for row in spans}:
            rows = sorted(
                (row for row in spans if _besides_age(self.names[row]) == who), key=lambda row: spans[row][::-1]
            )
            best: list[tuple[float, list[int]]] = []
            for row in rows:
                # 15-20 and 20-25 are written to meet, not to overlap.
                earlier = (
                    chain for chain, other in zip(best, rows, strict=False) if spans[other].high <= spans[row].low + 1
                )
                size, chain = max(earlier, default=(0.0, []))
                best.append((size + self.sizes[row] + 1e-6, [*chain, row]))
            kept = max(best)[1]
            self.found.left_out |= set(rows) - set(kept)
            for row in set(rows) - set(kept):
                ages = range(int(spans[row].low) + 1, int(min(spans[row].high, 100)) - 1)
                if not all(any(spans[other].low <= age < spans[other].high for other in kept) for age in ages):
                    self.found.doubt = row

    def doubt_two_breakdowns(self) -> None:
        """The first few rows add up to the same as the rest: the same people, divided twice."""
        left = self.left
        if self.found.whole is None and len(left) > 3 and np.ptp(self.sizes[left]) > 0.1 * self.sizes[left].max():
            sums = np.cumsum(self.sizes[left])
            for times in (2, 3, 4):
                cut = int(np.argmin(np.abs(sums - sums[-1] / times))) + 1
                if 1 < cut < len(left) - 1 and agree((times - 1) * self._sum(left[:cut]), self._sum(left[cut:])):
                    self._keep_only(left[:cut])
                    return


def _moves_with(total: Floats, rest: Floats) -> bool:
    """Separate people vary independently. A total follows its parts far more closely than that."""
    from scipy.special import chdtr

    if len(total) < 3 or not rest.sum():
        return False
    scaled = rest * total.sum() / rest.sum()
    return bool(chdtr(len(total) - 1, ((total - scaled) ** 2 / (total + scaled + 1)).sum()) < _BY_CHANCE)


def _names_a_breakdown(name: str) -> bool:
    found = label(name)
    only_kinds = found.terms <= {Term.DIMENSION, Term.PLACE, Term.NATIONAL, Term.BY, Term.FILLER, Term.AND}
    only_kinds |= (
        found.has(Term.DIMENSION)
        and not found.has(Term.RANGE, Term.SEX, Term.ROUTE, Term.PLACE, Term.UNSPECIFIED)
        and len(found.tokens) > 1
        and not re.search(r"\b\w$", plain(name))
    )
    places = found.words(Term.PLACE)
    return (
        only_kinds
        and found.has(Term.DIMENSION, Term.PLACE, Term.NATIONAL)
        and (not places or (is_kind_of_place(places) and key(name).endswith(key(places))))
        and not any(map(str.isdigit, name))
    )


def _are_children(name: str) -> bool:
    found = label(name)
    return bool(found.ages and found.ages.high <= 16) or found.words(Term.AGE_GROUP).startswith(
        ("child", "nin", "crian", "p")
    )


def _besides_age(name: str) -> str:
    return label(name).words(Term.SEX, Term.ROUTE, Term.PLACE, Term.RACE, Term.SUBGROUP)
