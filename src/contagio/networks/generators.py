"""Seeded graphs, named as in path:10 or erdos-renyi:1000:4."""

import re
from typing import Any

import numpy as np

from contagio.base import limits
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.engine.native import compiled
from contagio.networks.labels import Codes, Numbered
from contagio.networks.links import Links

_EXAMPLES = {
    "path": "path:10",
    "cycle": "cycle:10",
    "complete": "complete:10",
    "erdos-renyi": "erdos-renyi:1000:4",
    "barabasi-albert": "barabasi-albert:1000:2",
    "two-sex": "two-sex:60x1,20x2/25x4",
}
# Room for a random number of links: its mean, so many standard deviations, and some more for when the mean is small.
_SPARE_DEVIATIONS = 10
_SPARE_LINKS = 50
# Keeps a skip within a 64-bit integer when the chance of a link is tiny.
_LONGEST_SKIP = 1e17
# Swaps tried for each link, to undo the order of the first pairing.
_SWAPS_A_LINK = 10


def names_a_generator(source: Any) -> bool:
    return isinstance(source, str) and source.partition(":")[0] in _EXAMPLES and ":" in source


def generate(recipe: str, random: np.random.Generator) -> Links:
    kind, _colon, rest = recipe.partition(":")
    try:
        people, first, second = (
            _two_sex(rest, random) if kind == "two-sex" else _one_sex(kind, [float(x) for x in rest.split(":")], random)
        )
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(
            _(
                "{text:q} is not a graph that can be made. Write it as in {example}.",
                text=recipe,
                example=_EXAMPLES[kind],
            )
        ) from None
    return Links(Numbered(people), first.astype(np.int32, copy=False), second.astype(np.int32, copy=False))


def _check_size(people: float, links: float) -> None:
    if people > limits.PEOPLE or links > limits.LINKS:
        raise InputError(
            _(
                "A network can have at most {people:count} people and {links:count} links.",
                people=limits.PEOPLE,
                links=limits.LINKS,
            )
        )


def _one_sex(kind: str, numbers: list[float], random: np.random.Generator) -> tuple[int, Any, Any]:
    n = int(numbers[0])
    degree = numbers[-1]
    random_kind = kind in ("erdos-renyi", "barabasi-albert")
    if (
        n != numbers[0]
        or n < (3 if kind == "cycle" else 1)
        or len(numbers) != 1 + random_kind
        or (random_kind and not 0 < degree <= n - 1)
    ):
        raise ValueError
    _check_size(
        n, {"complete": n * (n - 1) / 2, "erdos-renyi": n * degree / 2, "barabasi-albert": n * degree}.get(kind, n)
    )
    if kind == "complete":
        first, second = np.triu_indices(n, 1)
        return n, first, second
    if kind == "erdos-renyi":
        return n, *_erdos_renyi(n, degree / (n - 1), random)
    if kind == "barabasi-albert":
        if degree % 1:
            raise ValueError
        return n, *_barabasi_albert(n, int(degree), random)
    people = np.arange(n, dtype=np.int32)
    return (n, people, np.roll(people, -1)) if kind == "cycle" else (n, people[:-1], people[1:])


@compiled
def _erdos_renyi(people: int, chance: float, random: np.random.Generator) -> tuple[Codes, Codes]:
    """Skipping from one link to the next (Batagelj and Brandes) costs nothing for the pairs between."""
    mean = chance * people * (people - 1) / 2
    room = int(mean + _SPARE_DEVIATIONS * np.sqrt(mean) + _SPARE_LINKS)
    first, second = np.empty(room, dtype=np.int32), np.empty(room, dtype=np.int32)
    count, person, partner = 0, 1, -1
    while count < room:
        partner += 1 + (int(min(np.log1p(-random.random()) / np.log1p(-chance), _LONGEST_SKIP)) if chance < 1 else 0)
        while partner >= person and person < people:
            partner, person = partner - person, person + 1
        if person >= people:
            break
        first[count] = person
        second[count] = partner
        count = count + 1
    return first[:count], second[:count]


@compiled
def _barabasi_albert(people: int, each: int, random: np.random.Generator) -> tuple[Codes, Codes]:
    """From a star, each newcomer links to `each` others, picked in proportion to the partners that they have."""
    first, second = np.empty((people - each) * each, dtype=np.int32), np.empty((people - each) * each, dtype=np.int32)
    picked_by = np.zeros(people, dtype=np.int32)
    for link in range(len(first)):
        person, earlier = each + link // each, link // each * each
        partner = link if not earlier else -1
        while partner < 0 or picked_by[partner] == person:
            end = int(random.random() * 2 * earlier)
            partner = second[end // 2] if end % 2 else first[end // 2]
        first[link], second[link], picked_by[partner] = person, partner, person
    return first, second


def _two_sex(text: str, random: np.random.Generator) -> tuple[int, Any, Any]:
    """Each sex is a list of degrees, in which 20x2 means twenty people with two partners."""
    sexes = [[re.fullmatch(r"\s*(?:(\d+)x)?(\d+)\s*", part) for part in side.split(",")] for side in text.split("/")]
    if len(sexes) != 2 or not all(map(all, sexes)):
        raise ValueError
    groups = [[(int(found[1] or 1), int(found[2])) for found in side if found] for side in sexes]
    totals = [sum(count * degree for count, degree in side) for side in groups]
    _check_size(sum(count for side in groups for count, _degree in side), max(totals))
    if totals[0] != totals[1]:
        raise InputError(
            _(
                "The two sexes must have the same total of partners, not {first:count} and {second:count}.",
                first=totals[0],
                second=totals[1],
            )
        )
    left, right = (
        np.repeat([degree for _count, degree in side], [count for count, _degree in side]) for side in groups
    )
    first = np.repeat(np.arange(len(left), dtype=np.int32), left)
    second = _first_pairing(left, right)
    if len(second) < totals[0]:
        raise InputError(
            _("No network has those degrees: some people have more partners than the other sex can supply.")
        )
    _shuffle_partners(first, second, np.concatenate([[0], np.cumsum(left)]), random)
    return len(left) + len(right), first, second + len(left)


@compiled
def _first_pairing(left: Any, right: Any) -> Codes:
    """Each takes those with most places left, which works if anything does (Gale and Ryser). Cut short if not."""
    order = np.argsort(-right)
    places = -right[order]
    second = np.empty(left.sum(), dtype=np.int32)
    count = 0
    for wanted in left:
        if wanted > len(places) or (wanted and places[wanted - 1] == 0):
            return second[:0]
        # Taking the last of those who tie keeps the places in order.
        tie = places[wanted - 1] if wanted else 0
        begin, end = np.searchsorted(places, tie), np.searchsorted(places, tie, side="right")
        for index in range(wanted):
            chosen = index if index < begin else end - wanted + index
            second[count] = order[chosen]
            count = count + 1
            places[chosen] += 1
    return second


@compiled
def _shuffle_partners(first: Codes, second: Codes, starts: Any, random: np.random.Generator) -> None:
    """Swap partners between random links, wherever that repeats none."""
    for _swap in range(_SWAPS_A_LINK * len(first)):
        a, b = int(random.random() * len(first)), int(random.random() * len(first))
        allowed = True
        for link, other in ((a, b), (b, a)):
            for slot in range(starts[first[link]], starts[first[link] + 1]):
                allowed = allowed and second[slot] != second[other]
        if allowed:
            second[a], second[b] = second[b], second[a]
