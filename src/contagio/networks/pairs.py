"""A table with a link in each row."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from contagio.base.errors import InputError, Notice, suggestion
from contagio.base.messages import _
from contagio.networks.contact_times import dated
from contagio.networks.labels import BLANK, Codes, Labels
from contagio.networks.layouts import TITLE_ROWS, Rows
from contagio.networks.links import WEIGHT_WORDS, Links, weight_in, weighted
from contagio.networks.lists import HEADING_ROWS, Listing
from contagio.tables.grid import letters
from contagio.tables.words import is_summary, squashed, words

_PERSON_WORDS = {
    *(
        "source",
        "target",
        "from",
        "to",
        "ego",
        "alter",
        "id",
        "node",
        "vertex",
        "person",
        "partner",
        "case",
        "contact",
        "index",
        "patient",
    ),
    *(
        "origen",
        "destino",
        "desde",
        "hasta",
        "nodo",
        "persona",
        "pareja",
        "caso",
        "contacto",
        "paciente",
        "indice",
        "fuente",
    ),
    *("origem", "pessoa", "parceiro", "contato", "src", "dst", "female", "male", "mujer", "hombre"),
}
_HEADING_ENDS = {"a", "b", "1", "2", "de", "del", "of", "sexual", "name", "nombre", "codigo", "code"}
_NUMBERED = re.compile(r"[3-9]|\d\d")
_WEIGHT_KEY = "'weight':"
_LINK_WORDS = {"tie", "tied", "link", "linked", "edge", "connected", "adjacent", "vinculo", "enlace", "conectados"}
# Among fewer people, a plain list of links can hold every possible pair by chance.
_FEWEST_IN_ALL_PAIRS = 4
_FEWEST_ON_EACH_SIDE = 3
_COLUMNS_LISTED = 12


def has_headings_of_pairs(listing: Listing) -> bool:
    """Where more columns than two name people in the same way, they are the people of a matrix."""
    return any(
        sum(map(_names_people, row)) >= 2 and not any(_NUMBERED.search(cell) for cell in row)
        for row in listing.head[:TITLE_ROWS]
    )


def from_pairs(
    listing: Listing, columns: Sequence[str] | None, header: bool | None, times: Sequence[str], end_counts: bool
) -> Links:
    if header is not False and not (columns and all(map(str.isdecimal, columns))):
        listing.head_the_row_names()
    named = [name for name in (*(columns or ()), *times) if not name.isdecimal()]
    top, has_header = _first_row(listing, named, header)
    headings = listing.head[top] if has_header else []
    body = listing.head[top + has_header :]
    chosen, when = _people_and_times(listing, top, headings, columns, times)
    others = [
        index
        for index in range(max(map(len, listing.head[top:])))
        if index not in (*chosen, *when) and (index or not listing.numbers_its_rows)
    ]
    attribute = _weight_attribute(body, listing)
    weighing = attribute or _weight_column(others, headings, body, chosen)

    ids = Labels()
    clocks = Labels()
    weights = Labels()
    wanted = [(index, labels) for own, labels in ((chosen, ids), (when, clocks), (weighing, weights)) for index in own]
    (first, second, *moments), place = listing.read(top + has_header, wanted)
    weight_codes = moments.pop() if weighing else None
    if not columns:
        _refuse_several_in_a_cell(body, chosen, listing)
    if (first == BLANK).all() or (second == BLANK).all():
        raise InputError(_("There are headings but no links under them."), listing.grid.whole)

    links = Links(ids, first, second, paths=listing.paths)
    links.notices += _about_odd_rows(links)
    if weight_codes is not None:
        value_of = _attribute_value if attribute else weight_in
        links = weighted(links, np.array([*map(value_of, weights), np.nan])[weight_codes])
    links.notices += _about_unused([index for index in others if index not in weighing], headings, body)
    if times:
        heading = headings[when[0]] if headings else ""
        links.dated = dated(np.array([first, links.second]), moments, clocks, heading, end_counts, place)
    links.doubtful = (
        header is None
        and not has_header
        and not listing.head[0][chosen[0]].isdecimal()
        and _first_pair_comes_up_once(first, second)
    )
    return links


def _first_row(listing: Listing, named: Sequence[str], header: bool | None) -> tuple[int, bool]:
    """The row of the head at which the table begins, and whether it holds headings."""
    head = listing.head
    found = next((index for index, row in enumerate(head[:HEADING_ROWS]) if _heads(row, named)), None)
    # "Person 1" and "Person 2" are people if either comes up again.
    if (
        found is not None
        and not named
        and any(_names_people(cell) and cell in head[found] for row in head[found + 1 :] for cell in row)
    ):
        found = None
    top = (found or 0) if header is not False else 0
    if header is not None:
        return top, header
    return top, bool(named) or found is not None or listing.numbers_its_rows or _unlike_the_rest(head)


def _people_and_times(
    listing: Listing, top: int, headings: Sequence[str], columns: Sequence[str] | None, times: Sequence[str]
) -> tuple[list[int], list[int]]:
    """The two columns of people, and those of times."""
    if columns is not None and len(columns) != 2:
        raise InputError(_("--columns takes the two columns of people, as in source,target or 1,2."))
    row = listing.head[top]
    when = [column_index(name, headings, row, listing) for name in times]
    if columns:
        chosen = [column_index(name, headings, row, listing) for name in columns]
    else:
        chosen = _likely_people(headings, row, when)
    if len({*chosen, *when}) < 2 + len(when):
        raise InputError(_("The two columns of people, and those of times, must all be different."), listing.place(top))
    return chosen, when


def _likely_people(headings: Sequence[str], row: Sequence[str], when: Sequence[int]) -> list[int]:
    """The first two columns whose headings name people, or else the first two that are not times."""
    people = [index for index, heading in enumerate(headings) if _names_people(heading)]
    if len(people) > 2:
        people = [index for index in people if squashed(headings[index]) not in ("id", "index", "indice")]
    if len(people) > 1:
        return people[:2]
    return [index for index, cell in enumerate(row) if cell and index not in when][:2]


def _about_odd_rows(links: Links) -> Iterator[Notice]:
    if alone := int(((links.first == BLANK) != (links.second == BLANK)).sum()):
        message = _(
            "Rows that name only one person: {count:count}. Each was read as a person, with no link.", count=alone
        )
        yield Notice("half_links", message)
    if any(is_summary(links.ids[code]) for code in (links.first[-1], links.second[-1]) if code != BLANK):
        yield Notice("total_row", _("The last row looks like a total, but was read as people. Remove it if it is one."))


def _about_unused(columns: Sequence[int], headings: Sequence[str], body: Rows) -> Iterator[Notice]:
    if unused := [index for index in columns if any(any(row[index : index + 1]) for row in body)]:
        message = _(
            "These columns were not used, so every link counts the same: {columns}.",
            columns=[(headings[index : index + 1] or [""])[0] or letters(index) for index in unused[:_COLUMNS_LISTED]],
        )
        yield Notice("unused_columns", message)


def _first_pair_comes_up_once(first: Codes, second: Codes) -> bool:
    """As headings would, if they were read as people."""
    return all((first == end).sum() + (second == end).sum() == 1 for end in (first[0], second[0]))


def _weight_column(others: Sequence[int], headings: Sequence[str], body: Rows, chosen: Sequence[int]) -> list[int]:
    """The first of the other columns that weighs or marks the links, if any does."""
    return [
        index
        for index in others
        if _holds_weights(index, headings, body) or _marks_the_links(index, headings, body, chosen)
    ][:1]


def _weight_attribute(body: Rows, listing: Listing) -> list[int]:
    """The column of the weights that networkx writes as {'weight': 2}. A space may have split key from value."""

    def column(row: Sequence[str]) -> int | None:
        return next((index + cell.endswith(":") for index, cell in enumerate(row) if _WEIGHT_KEY in cell), None)

    columns = [column(row) for row in body if any(cell not in ("", "{}") for cell in row[2:])]
    found = sorted({index for index in columns if index is not None})
    if found and len(set(columns)) > 1:
        raise InputError(
            _("The weights are not in the same place on every row. Export the network as GraphML."), listing.grid.whole
        )
    return found


def _attribute_value(cell: str) -> float:
    return weight_in(re.split("[,}]", cell.rpartition(_WEIGHT_KEY)[2])[0])


def _holds_weights(index: int, headings: Sequence[str], body: Rows) -> bool:
    if headings:
        return index < len(headings) and not WEIGHT_WORDS.isdisjoint(words(headings[index]))
    # An unnamed third column that starts from zero is more likely a time or a state.
    cells = [weight_in(row[index]) for row in body if len(row) > index]
    return index == 2 and all(weight > 0 for weight in cells)


def _marks_the_links(index: int, headings: Sequence[str], body: Rows, chosen: Sequence[int]) -> bool:
    """Yes or no for each pair, under a heading that says so, or in a table that lists every pair there could be."""
    rows = [row for row in body if len(row) > max(index, *chosen)]
    if {weight_in(row[index]) for row in rows} != {0, 1}:
        return False
    if index < len(headings) and squashed(headings[index]) in _LINK_WORDS:
        return True
    pairs = {frozenset(row[own] for own in chosen) for row in rows}
    firsts, seconds = ({row[own] for row in rows} for own in chosen)
    people = len(firsts | seconds)
    has_all = people >= _FEWEST_IN_ALL_PAIRS and sum(len(pair) == 2 for pair in pairs) == people * (people - 1) // 2
    return has_all or (
        min(len(firsts), len(seconds)) >= _FEWEST_ON_EACH_SIDE and len(rows) > (len(firsts) - 1) * len(seconds)
    )


def _refuse_several_in_a_cell(body: Rows, chosen: Sequence[int], listing: Listing) -> None:
    people = {cell for row in body for index in chosen for cell in row[index : index + 1]}
    for cell in people:
        parts = re.split(r"\s*[;,| ]\s*", cell)
        # A name such as "Ana María" has a space too, but its parts are not all people.
        known = [part in people for part in parts]
        if len(parts) > 1 and (all(known) or (any(known) and " " not in cell.replace(", ", ",").replace("; ", ";"))):
            raise InputError(
                _(
                    "A cell seems to list several people. If each row is a person and all their partners, add "
                    "--layout partners."
                ),
                listing.grid.whole,
            )


def _names_people(heading: str) -> bool:
    parts = set(words(heading))
    return bool(parts & _PERSON_WORDS) and parts <= _PERSON_WORDS | _HEADING_ENDS


def _heads(row: Sequence[str], named: Sequence[str]) -> bool:
    if named:
        return {squashed(name) for name in named} <= {squashed(cell) for cell in row}
    return sum(map(_names_people, row)) > 1


def _unlike_the_rest(head: Rows) -> bool:
    """Whether the first row has no digit in its first two cells, where every other row has."""

    def numbered(row: Sequence[str]) -> list[bool]:
        return [any(map(str.isdigit, cell)) for cell in row if cell][:2]

    def is_whole(row: Sequence[str]) -> list[bool]:
        return [cell.isdecimal() for cell in row if cell][:2]

    return len(head) > 1 and any(
        not any(test(head[0])) and all(all(test(row)) for row in head[1:]) for test in (numbered, is_whole)
    )


def column_index(name: str, headings: Sequence[str], row: Sequence[str], listing: Listing) -> int:
    """A column by its heading, or by its number from 1."""
    plain = [squashed(heading) for heading in headings]
    if name in headings or (not name.isdecimal() and squashed(name) in plain):
        return headings.index(name) if name in headings else plain.index(squashed(name))
    if name.isdecimal() and 1 <= int(name) <= len(row):
        return int(name) - 1
    hint = suggestion(name, headings or [str(number) for number in range(1, len(row) + 1)])
    raise InputError(_("There is no column {heading:q}. {hint}", heading=name, hint=hint), listing.grid.whole)
