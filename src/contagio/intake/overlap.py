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
from contagio.intake.places import (
    are_peers,
    is_also_a_region,
    is_country,
    is_kind_of_place,
    is_larger_kind,
    is_several_countries,
)
from contagio.intake.senses import BLANK
from contagio.intake.series import ROUNDING

# An agreement counts as arithmetic if independent counts would show it less often than this.
_BY_CHANCE = 1e-4
# A total may exceed its parts by this share, for people whose stratum is unknown.
_UNASSIGNED = 0.15
# Bounds on the work for a long list of places: names read, names sampled, and strata in one solved sum.
_MOST_NAMES_READ = 3_000
_NAMES_SAMPLED = 200
_MOST_SOLVED = 80
_ITERATIONS_PER_STRATUM = 50
# A column with more labels holds strata, not ways of dividing people.
MOST_BREAKDOWNS = 30
_INCLUDES = re.compile(
    r"\b(?:(?P<inside>(?:included|counted|reported) (?:also )?(?:in|under|with)|part of|"
    r"(?:inclu[iy]|contad|contabiliz)\w+ (?:tambien )?(?:en|em|no|na)|parte de)|"
    r"includes?|including|incluyen?|inclui|comprende)\b"
)
_NEGATION = re.compile(r"\b(?:not|no|nao|sin)\b")
# One slip in a long table of exact sums does not undo them, if it is within this share and these people of the total.
_SUMS_PER_SLIP = 8
_SLIP_SHARE = 0.1
_SLIP_PEOPLE = 2
# What each slip takes from the evidence of agreement, as a logarithm of probability.
_SLIP_PENALTY = 3
# A total is at least this factor above the next stratum. Strata of one size would each look like it.
_STANDS_OUT = 1.05
# Under a total there may be several levels, such as regions and provinces, each with more than a few strata.
_MOST_LEVELS = 3
_FEW_STRATA = 3
# Neighbouring rows are tried as the parts of a subtotal if their size is within this share of its own.
_NEAR_SUBTOTAL = 0.02
# With fewer years and kinds of count, some set of strata solves the sum, or follows the total, by chance.
_FEWEST_TO_SOLVE = 4
_FEWEST_TO_FOLLOW = 3
# Beside men and women, one other label below this share of them is a third group, not another breakdown.
_SMALL_GROUP = 0.1
# Strata whose sizes are within this share of one another make equal sums in any case.
_EVEN_SIZES = 0.1
# How many breakdowns of the same people may stand one under another.
_STACKED_BREAKDOWNS = (2, 3, 4)
# Added for each age group, so that the finer set wins a tie.
_TIE_BREAK = 1e-6
# Where an open age group is taken to end, and the age that no group of children reaches.
_OLDEST_AGE = 100
_END_OF_CHILDHOOD = 16
# A shorter name turns up in a note by chance.
_SHORTEST_NAME = 3


@dataclass
class Overlap:
    """Strata by position. `whole` holds everyone, and `left_out` holds people whom other strata hold too.

    `doubt` is a stratum that may or may not hold the people of others. `parts` gives those of each subtotal.
    The whole may go by `other_names` in some years, and `is_by_name_alone` if the others come nowhere near it.
    """

    whole: int | None = None
    left_out: set[int] = field(default_factory=set)
    parts: dict[int, list[int]] = field(default_factory=dict)
    doubt: int | None = None
    other_names: list[int] = field(default_factory=list)
    is_by_name_alone: bool = False


def best_breakdown(names: Sequence[str], counts: Floats, nested: bool) -> int | None:
    """Labels such as "By sex" and "By age", or "National" and "Region", each stand for everyone: the one to take.

    They are `nested` if each is a sum over its own members of a finer dimension.
    """
    agreeing = [sum(agree(own, other) for other in counts) for own in counts]
    mostly_named_so = 3 * sum(map(_names_a_breakdown, names)) > 2 * len(names)
    if mostly_named_so or (nested and max(agreeing) > max(len(names) / 2, 1)):
        return max(range(len(names)), key=lambda row: (agreeing[row], np.nansum(counts[row])))
    return None


def find_overlap(names: Sequence[str], counts: Floats, notes: Sequence[str]) -> Overlap:
    """`counts` has a row for each stratum and a column for each year and kind of count."""
    search = _Search(names, counts)
    if len(names) > 1:
        search.leave_out_as_noted(notes)
        search.leave_out_as_labelled()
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
    total = total[known]
    gaps = np.abs(total - parts[known])
    equal = gaps < ROUNDING
    slips = (~equal).sum()
    if slips > len(total) // _SUMS_PER_SLIP or (gaps > _SLIP_SHARE * total + _SLIP_PEOPLE).any():
        return False
    # Two independent Poisson counts of mean n are equal with a probability near 1 / sqrt(4 pi n).
    log_chance = -0.5 * np.log(1 + 4 * np.pi * np.abs(total[equal])).sum()
    return bool(log_chance + _SLIP_PENALTY * slips < np.log(_BY_CHANCE))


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

    def leave_out_as_labelled(self) -> None:
        """As in "South (includes Capital)", or "Capital, included in South"."""
        names = [plain(name) for name in self.names[:_MOST_NAMES_READ]]
        verbs = {row: verb for row, name in enumerate(names) if (verb := _INCLUDES.search(name)) and verb.start()}
        bare = [name[: verbs[row].start()].strip() if row in verbs else name for row, name in enumerate(names)]
        for row, verb in verbs.items():
            rest = f" {names[row][verb.end() :]} "
            named = {i for i, own in enumerate(bare) if i != row and len(own) >= _SHORTEST_NAME and f" {own} " in rest}
            if named and not _NEGATION.search(bare[row]):
                self.found.left_out |= {row} if verb["inside"] else named

    def _named_in(self, text: str) -> list[int]:
        return [
            row
            for row, name in enumerate(self.names[:_MOST_NAMES_READ])
            if len(own := plain(name)) >= _SHORTEST_NAME and f" {own} " in f" {text} "
        ]

    def take_a_whole(self) -> None:
        if self.found.whole is not None or len(self.left) < 2:
            return
        top = max(self.left, key=lambda row: self.sizes[row])
        if self._takes_a_renamed_whole(top):
            return
        others = [row for row in self.left if row != top]
        national = self._is_national(top, others)
        stands_out = self.sizes[top] > _STANDS_OUT * self.sizes[others].max()
        if self._is_their_sum(top, others, national=national, stands_out=stands_out):
            self._take_as_whole(top)
        else:
            self._judge_inexact_whole(top, others, national=national, stands_out=stands_out)

    def _take_as_whole(self, row: int) -> None:
        self.found.whole = row
        self.found.doubt = None

    def _is_national(self, row: int, others: list[int]) -> bool:
        """Whether a stratum's name suggests that it holds the others. Among countries, a country's does not."""
        name = self.names[row]
        if name == BLANK or (label(name).has(Term.NATIONAL) and not label(name).has(Term.PLACE)):
            return True
        if is_several_countries(name):
            return True
        sample = [self.names[other] for other in others[:_NAMES_SAMPLED]]
        if not is_country(name) or is_also_a_region(name) or are_peers(name, sample):
            return False
        return 2 * sum(map(is_country, sample)) < len(sample)

    def _is_their_sum(self, top: int, others: list[int], *, national: bool, stands_out: bool) -> bool:
        """The others add up to the total once for each of their levels."""
        total = self.counts[top]
        rest = self._sum(others)
        levels = max(round(np.nansum(rest) / max(np.nansum(total[np.isfinite(rest)]), 1)), 1)
        plausible_levels = levels == 1 or (levels <= _MOST_LEVELS and len(others) > _FEW_STRATA * levels)
        return agree(levels * total, rest) and (national or (stands_out and plausible_levels))

    def _judge_inexact_whole(self, top: int, others: list[int], *, national: bool, stands_out: bool) -> None:
        """A stratum that is not the sum of the others may still hold them, or be in doubt."""
        name = self.names[top]
        known = np.isfinite(self.counts[top])
        total = self.counts[top][known]
        rest = np.nansum(self.counts[others], axis=0)[known]
        largest_other = np.nan_to_num(self.counts[others]).max(axis=0)[known]
        if not total.size or (total < largest_other).any():
            return
        covers = bool((total >= rest - ROUNDING).all())
        nearly = covers and rest.sum() >= (1 - _UNASSIGNED) * total.sum()
        if national and covers and (nearly or name != BLANK):
            self._take_as_whole(top)
            self.found.is_by_name_alone = not nearly and is_country(name)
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
            self._take_as_whole(top)
            self.found.other_names = renamed
        return bool(self.found.other_names)

    def _is_a_larger_kind_of_place(self, row: int, others: list[int]) -> bool:
        """As a state is beside a county."""
        own, *theirs = (
            set(label(self.names[each]).words(Term.PLACE).split()) for each in (row, *others[:_NAMES_SAMPLED])
        )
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
            if not run.size:
                continue
            gaps = np.abs(np.cumsum(self.sizes[run]) - self.sizes[row])
            end = int(np.argmin(gaps))
            if gaps[end] <= _NEAR_SUBTOTAL * self.sizes[row]:
                yield run[: end + 1].tolist()
        smaller = left[(self.sizes[left] < self.sizes[row]) & (self.sizes[left] > 0)]
        known = np.isfinite(self.counts[[row, *smaller]]).all(axis=0) if len(left) <= _MOST_SOLVED else np.zeros(0)
        if len(smaller) > 1 and known.sum() >= _FEWEST_TO_SOLVE:
            from scipy.optimize import nnls

            weights = nnls(
                self.counts[smaller][:, known].T,
                self.counts[row][known],
                maxiter=_ITERATIONS_PER_STRATUM * len(smaller),
            )[0]
            yield smaller[weights > 0.5].tolist()  # Nearer 1 than 0.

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
            small = [row for row in lone_name if self.sizes[row] < _SMALL_GROUP * sizes[best]]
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
                best.append((size + self.sizes[row] + _TIE_BREAK, [*chain, row]))
            kept = max(best)[1]
            self.found.left_out |= set(rows) - set(kept)
            for row in set(rows) - set(kept):
                ages = range(int(spans[row].low) + 1, int(min(spans[row].high, _OLDEST_AGE)) - 1)
                if not all(any(spans[other].low <= age < spans[other].high for other in kept) for age in ages):
                    self.found.doubt = row

    def doubt_two_breakdowns(self) -> None:
        """The first few rows add up to the same as the rest: the same people, divided twice."""
        left = self.left
        if self.found.whole is not None or len(left) < 4:  # Two breakdowns of two strata each.
            return
        sizes = self.sizes[left]
        if np.ptp(sizes) > _EVEN_SIZES * sizes.max():
            sums = np.cumsum(sizes)
            for times in _STACKED_BREAKDOWNS:
                cut = int(np.argmin(np.abs(sums - sums[-1] / times))) + 1
                if 1 < cut < len(left) - 1 and agree((times - 1) * self._sum(left[:cut]), self._sum(left[cut:])):
                    self._keep_only(left[:cut])
                    return


def _moves_with(total: Floats, rest: Floats) -> bool:
    """Separate people vary independently. A total follows its parts far more closely than that."""
    from scipy.special import chdtr

    if len(total) < _FEWEST_TO_FOLLOW or not rest.sum():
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
    by_age = bool(found.ages and found.ages.high <= _END_OF_CHILDHOOD)
    return by_age or found.words(Term.AGE_GROUP).startswith(("child", "nin", "crian", "p"))


def _besides_age(name: str) -> str:
    return label(name).words(Term.SEX, Term.ROUTE, Term.PLACE, Term.RACE, Term.SUBGROUP)
