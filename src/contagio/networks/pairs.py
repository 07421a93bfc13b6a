"""A table with a link in each row."""

import re
from collections.abc import Sequence

import numpy as np

from contagio.base.errors import InputError, Notice, suggestion
from contagio.base.messages import _
from contagio.networks.contact_times import dated
from contagio.networks.labels import BLANK, Labels
from contagio.networks.links import WEIGHT_WORDS, Links, weight_in, weighted
from contagio.networks.lists import Listing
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


def has_headings_of_pairs(listing: Listing) -> bool:
    """Where more columns than two name people in the same way, they are the people of a matrix."""
    return any(
        sum(map(_names_people, row)) >= 2 and not any(_NUMBERED.search(cell) for cell in row)
        for row in listing.head[:5]
    )


def from_pairs(
    listing: Listing, columns: Sequence[str] | None, header: bool | None, times: Sequence[str], end_counts: bool
) -> Links:
    if header is not False and not (columns and all(map(str.isdecimal, columns))):
        listing.head_the_row_names()
    head = listing.head
    named = [name for name in (*(columns or ()), *times) if not name.isdecimal()]
    found = next((index for index, row in enumerate(head[:20]) if _heads(row, named)), None)
    # "Person 1" and "Person 2" are people if either comes up again.
    if (
        found is not None
        and not named
        and any(_names_people(cell) and cell in head[found] for row in head[found + 1 :] for cell in row)
    ):
        found = None
    top = (found or 0) if header is not False else 0
    has_header = (
        header
        if header is not None
        else bool(named) or found is not None or listing.numbers_its_rows or _unlike_the_rest(head)
    )
    headings = head[top] if has_header else []
    if columns is not None and len(columns) != 2:
        raise InputError(_("--columns takes the two columns of people, as in source,target or 1,2."))
    people = [index for index, heading in enumerate(headings) if _names_people(heading)]
    if len(people) > 2 and not columns:
        people = [index for index in people if squashed(headings[index]) not in ("id", "index", "indice")]
    when = [column_index(name, headings, head[top], listing) for name in times]
    filled = [index for index, cell in enumerate(head[top]) if cell and index not in when]
    chosen = (
        [column_index(name, headings, head[top], listing) for name in columns]
        if columns
        else (people if len(people) > 1 else filled)[:2]
    )
    if len({*chosen, *when}) < 2 + len(when):
        raise InputError(_("The two columns of people, and those of times, must all be different."), listing.place(top))

    body = head[top + has_header :]
    others = [
        index
        for index in range(max(map(len, head[top:])))
        if index not in (*chosen, *when) and (index or not listing.numbers_its_rows)
    ]
    attribute = _weight_attribute(body, listing)
    weighing = (
        attribute
        or [
            index
            for index in others
            if _holds_weights(index, headings, body) or _marks_the_links(index, headings, body, chosen)
        ][:1]
    )
    ids, clocks, weights = Labels(), Labels(), Labels()
    wanted = [(index, labels) for own, labels in ((chosen, ids), (when, clocks), (weighing, weights)) for index in own]
    (first, second, *moments), place = listing.read(top + has_header, wanted)
    weight_codes = moments.pop() if weighing else None
    if not columns:
        _refuse_several_in_a_cell(body, chosen, listing)
    links = Links(ids, first, second, paths=listing.paths)
    if (first == BLANK).all() or (second == BLANK).all():
        raise InputError(_("There are headings but no links under them."), listing.grid.whole)
    if alone := int(((first == BLANK) != (second == BLANK)).sum()):
        links.notices.append(
            Notice(
                "half_links",
                _(
                    "Rows that name only one person: {count:count}. Each was read as a person, with no link.",
                    count=alone,
                ),
            )
        )
    if any(is_summary(ids[code]) for code in (first[-1], second[-1]) if code != BLANK):
        links.notices.append(
            Notice("total_row", _("The last row looks like a total, but was read as people. Remove it if it is one."))
        )
    if weight_codes is not None:
        links = weighted(
            links, np.array([*map(_attribute_value if attribute else weight_in, weights), np.nan])[weight_codes]
        )
    if unused := [
        index for index in others if index not in weighing and any(any(row[index : index + 1]) for row in body)
    ]:
        message = _(
            "These columns were not used, so every link counts the same: {columns}.",
            columns=[(headings[index : index + 1] or [""])[0] or letters(index) for index in unused[:12]],
        )
        links.notices.append(Notice("unused_columns", message))
    if times:
        heading = headings[when[0]] if headings else ""
        links.dated = dated(np.array([first, links.second]), moments, clocks, heading, end_counts, place)
    ends = (first[0], second[0])
    links.doubtful = (
        header is None
        and not has_header
        and not head[0][chosen[0]].isdecimal()
        and all((first == end).sum() + (second == end).sum() == 1 for end in ends)
    )
    return links


def _weight_attribute(body: Sequence[Sequence[str]], listing: Listing) -> list[int]:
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


def _holds_weights(index: int, headings: Sequence[str], body: Sequence[Sequence[str]]) -> bool:
    if headings:
        return index < len(headings) and not WEIGHT_WORDS.isdisjoint(words(headings[index]))
    # An unnamed third column that starts from zero is more likely a time or a state.
    cells = [weight_in(row[index]) for row in body if len(row) > index]
    return index == 2 and all(weight > 0 for weight in cells)


def _marks_the_links(index: int, headings: Sequence[str], body: Sequence[Sequence[str]], chosen: Sequence[int]) -> bool:
    """Yes or no for each pair, under a heading that says so, or in a table that lists every pair there could be."""
    rows = [row for row in body if len(row) > max(index, *chosen)]
    if {weight_in(row[index]) for row in rows} != {0, 1}:
        return False
    if index < len(headings) and squashed(headings[index]) in _LINK_WORDS:
        return True
    pairs = {frozenset(row[own] for own in chosen) for row in rows}
    firsts, seconds = ({row[own] for row in rows} for own in chosen)
    people = len(firsts | seconds)
    has_all = people > 3 and sum(len(pair) == 2 for pair in pairs) == people * (people - 1) // 2
    return has_all or (min(len(firsts), len(seconds)) > 2 and len(rows) > (len(firsts) - 1) * len(seconds))


def _refuse_several_in_a_cell(body: Sequence[Sequence[str]], chosen: Sequence[int], listing: Listing) -> None:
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


def _unlike_the_rest(head: Sequence[Sequence[str]]) -> bool:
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
