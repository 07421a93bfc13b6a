"""Telling how a table holds its links: a pair to a row, an adjacency matrix, or each person's partners."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.networks.links import WEIGHT_WORDS, weight_in
from contagio.networks.lists import Listing
from contagio.tables.words import is_missing, is_total, squashed, words

LAYOUTS = ("pairs", "matrix", "partners")
Rows = Sequence[Sequence[str]]
_NUMBER = re.compile(r"[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?")
_ONE_OF_THE_PARTNERS = re.compile(r"(?:partner|pareja|contact|contacto|alter|parceiro|contato|neighbou?r)\d+")
_ALL_THE_PARTNERS = {"partners", "parejas", "contacts", "contactos", "alters", "parceiros", "neighbors", "neighbours"}
WHOSE_PARTNERS = {"ego", "person", "persona", "case", "caso", "index", "patient", "paciente", "node", "name", "nombre"}
_OF_A_LINK = re.compile(r"link|edge|tie|dyad|pair|couple|partnership|relat|relac|enlace|vinculo|row|fila|date|fecha")
_OF_A_CONTACT = WEIGHT_WORDS | {
    "year",
    "ano",
    "date",
    "fecha",
    "time",
    "tiempo",
    "type",
    "tipo",
    "duration",
    "duracion",
}
_PARTNERSHIPS = {"partnership", "relationship", "couple", "dyad", "pair", "edge", "link", "relacion", "vinculo"}
# Headings are looked for in so many rows, since a title may stand above them.
TITLE_ROWS = 5
# A matrix of links is sparse and a list of people is not. More than one cell in so many must be zero, over the whole
# table and in the column where a list would name the partners.
_ZERO_CELLS_ONE_IN = 3
_ZERO_PARTNERS_ONE_IN = 5
# Two rows that name each other could be one link listed both ways, so an adjacency list must show more.
_FEWEST_RETURNED_NAMES = 4
# Numbers longer than every id by more than this are something else, such as dates.
_SPARE_ID_DIGITS = 2
# A column holds categories, not people, if each of its values comes up so often on average.
_ROWS_A_CATEGORY = 2


def layout_of(listing: Listing, has_headings_of_pairs: bool) -> str:
    """From the first rows. Each layout needs evidence, and a table that gives none is refused."""
    head = [trimmed(row) for row in listing.head]
    _refuse_unread_layouts(listing, head)
    if partners_header(head) is not None or str(listing.grid.name).lower().endswith(".adjlist"):
        return "partners"
    if under := _under_an_id_and_two_partners(head):
        if _name_each_other(under):
            return "partners"
        if {_form(row[0]) for row in under} & {_form(cell) for row in under for cell in row[1:3]}:
            raise _pairs_or_partners(listing)
    if has_headings_of_pairs:
        return "pairs"
    if matrix_header(head) is not None or is_bare_matrix(head, listing.is_whole) or _has_a_blank_corner(head):
        return "matrix"
    if listing.numbers_its_rows and len(head[0]) == 3 and not _name_each_other(head):
        return "pairs"
    if _crosses_two_sets(head):
        raise InputError(
            _(
                "This looks like a matrix whose rows and columns name different things. If both are people, as with "
                "women by men, add --layout matrix. If each row is one link, add --layout pairs."
            ),
            listing.grid.whole,
        )
    if all(row[0].endswith(":") for row in head):
        return "partners"
    if _shows_pairs(head) and not _name_each_other(head):
        return "pairs"
    raise _pairs_or_partners(listing)


def _refuse_unread_layouts(listing: Listing, head: Rows) -> None:
    if any(cell.startswith("{") for row in head for cell in row[1:2]) and partners_header(head) is None:
        message = _(
            "This is a {kind} file, which contagio does not read. Export it as GraphML or as a list of links.",
            kind="multiline adjacency list",
        )
    elif any(" {'" in row[0] for row in head):
        # The commas between the attributes were taken for those between columns.
        message = _("The links have several attributes each, as networkx writes them. Export the network as GraphML.")
    elif _is_a_triangle(head):
        message = _("This looks like one triangle of a matrix. Save the whole square, or a list of links.")
    elif any(map(_heads_members, head[:TITLE_ROWS])):
        message = _(
            "Each row seems to name a partnership and one person in it. Give a row for each partnership, with its "
            "two people."
        )
    else:
        return
    raise InputError(message, listing.grid.whole)


def _is_a_triangle(rows: Rows) -> bool:
    """Each row is one number longer than the last, or one shorter, and many are zero."""
    steps = {len(lower) - len(upper) for upper, lower in pairwise(rows)}
    cells = [cell for row in rows for cell in row[1:]]
    is_sparse = cells.count("0") > len(cells) / _ZERO_CELLS_ONE_IN
    return len(rows) > 2 and steps in ({1}, {-1}) and are_weights([cells]) and is_sparse


def _heads_members(headings: Sequence[str]) -> bool:
    """Whether the headings are of a partnership and of a single person."""
    named = [set(words(heading)) - {"id"} for heading in headings]
    of_people = [own for own in named if own and own <= {*WHOSE_PARTNERS, "member", "miembro"}]
    has_partner = any(own & {"partner", "pareja", "contact", "contacto", "alter"} for own in named)
    return any(own and own <= _PARTNERSHIPS for own in named[:2]) and len(of_people) == 1 and not has_partner


def _pairs_or_partners(listing: Listing) -> InputError:
    return InputError(
        _(
            "Some rows have more than two people, it seems. If each row is an adjacency list, a person and all "
            "their partners, add --layout partners. If each row is one link, add --layout pairs."
        ),
        listing.grid.whole,
    )


def _under_an_id_and_two_partners(rows: Rows) -> Rows:
    """The rows under headings whose first could be the id of a person, or of the link between the other two."""
    for top, row in enumerate(rows[:TITLE_ROWS]):
        first, *others = map(squashed, row or [""])
        partners = [index for index, heading in enumerate(others, 1) if _ONE_OF_THE_PARTNERS.fullmatch(heading)]
        if len(partners) == 2 and first and not _OF_A_LINK.search(first):
            return [[own[index] for index in (0, *partners) if index < len(own)] for own in rows[top + 1 :] if own]
    return []


def _name_each_other(rows: Rows) -> bool:
    """Whether each row's later cells name other rows that name it back, as in a full adjacency list."""
    partners = {row[0]: {*row[1:]} - {""} for row in rows if row}
    returned = [
        other != person and person in partners[other]
        for person, own in partners.items()
        for other in own
        if other in partners
    ]
    is_a_list = len(partners) == len(rows) and max(map(len, partners.values())) > 1
    return is_a_list and len(returned) >= _FEWEST_RETURNED_NAMES and all(returned)


def _form(cell: str) -> str:
    """The same for ids of one make, such as P12 and Q7."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", cell))


def trimmed(row: Sequence[str]) -> Sequence[str]:
    return row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)]


def cell_weight(cell: str) -> float | None:
    """A matrix leaves a cell empty where there is no link."""
    weight = weight_in(cell)
    if math.isfinite(weight):
        return weight
    return 0.0 if is_missing(cell) else None


def are_weights(rows: Rows) -> bool:
    return all(cell_weight(cell) is not None for row in rows for cell in row)


def matrix_header(rows: Rows) -> int | None:
    """The row that names the columns, if the rows under it have those names too, or are as many and have none."""
    for top, row in enumerate(rows[:TITLE_ROWS]):
        body = [own for own in rows[top + 1 :] if own and not is_total(own[0])]
        names, labels = [cell for cell in row if cell and not is_total(cell)], [own[0] for own in body]
        if len(body) < 2 or len(set(names)) < len(names) or not are_weights([own[1:] for own in body]):
            continue
        is_labelled = len(set(labels)) == len(labels) and set(labels) <= set(names)
        # Three numbers to a row could be links and their weights, unless the corner shows a heading.
        is_headed = len(names) > 3 or not all(map(_NUMBER.fullmatch, row))
        if is_labelled and is_headed and (len(names) > 2 or not row[0]):
            return top
        if len(names) > 2 and len(body) == len(names) and is_bare_matrix(body, True):
            return top
    return None


def _has_a_blank_corner(rows: Rows) -> bool:
    """With the rows' names across the top it is a matrix, whatever stray text its cells hold."""
    labels = {row[0] for row in rows[1:]}
    return not rows[0][0] and len(labels) == len(rows) - 1 > 2 and labels <= set(rows[0][1:])


def is_bare_matrix(rows: Rows, is_whole: bool) -> bool:
    width = max(map(len, rows))
    is_square = len(rows) == width if is_whole else width > len(rows)
    if width < 3 or not is_square or not all(_NUMBER.fullmatch(cell) for row in rows for cell in row):
        return False
    is_binary = all(cell_weight(cell) in (0, 1) for row in rows for cell in row)
    return all(len(row) == width for row in rows) and (
        is_binary or not any(cell_weight(r[i]) for i, r in enumerate(rows))
    )


def _crosses_two_sets(rows: Rows) -> bool:
    """A list's second column names people, so it is not all noughts and ones, nor one of many columns of numbers."""
    body = [row[1:] for row in rows[1:]]
    if len(body) < 2 or len(rows[0]) < 3 or not are_weights(body):
        return False
    weights = [cell_weight(cell) for row in body for cell in row]
    if len({row[0] for row in rows}) < len(rows):
        return False
    in_second_column = [cell_weight(row[0]) for row in body if row]
    has_many_zeros = weights.count(0) > len(weights) / _ZERO_CELLS_ONE_IN
    is_sparse = has_many_zeros and in_second_column.count(0) > max(len(body) / _ZERO_PARTNERS_ONE_IN, 1)
    return set(weights) <= {0, 1} or is_sparse or (not rows[0][0] and len(rows[0]) > 3 and 0 in in_second_column)


def _shows_pairs(rows: Rows) -> bool:
    """Whether something rules out that the cells after the second are more partners."""
    rows = [row for row in rows if not any(cell.startswith("{") for cell in row)]  # networkx writes attributes so.
    body = rows[len(rows) > 2 :]
    people = {cell for row in rows for cell in row[:2]}
    extra = [cell for row in body for cell in row[2:] if cell]
    if any(cell in people and not _NUMBER.fullmatch(cell) for cell in extra):
        return False
    # Lists and matrices give each person one row.
    if not extra or len({row[0] for row in rows}) < len(rows):
        return True
    if rows[0][2:] and all(_OF_A_CONTACT.intersection(words(heading)) for heading in rows[0][2:]):
        return True
    is_ragged = len({len(row) for row in rows}) > 1
    return _are_unlike_ids(extra, [cell for row in body for cell in row[1:2]], is_ragged)


def _are_unlike_ids(cells: Sequence[str], partners: Sequence[str], is_ragged: bool) -> bool:
    forms = {*map(_form, partners)}
    if forms.isdisjoint(map(_form, cells)):
        return True
    if is_ragged:
        return False
    has_fractions = any(_form(cell) in {"0.0", "0,0"} - forms for cell in cells)
    are_long_numbers = (
        all(map(str.isdecimal, cells)) and min(map(len, cells)) > max(map(len, partners)) + _SPARE_ID_DIGITS
    )
    # One weight for all, or a few kinds of partnership over and over.
    values = set(cells)
    are_categories = len(values) == 1 or (
        values.isdisjoint(partners) and len(values) <= len(partners) / _ROWS_A_CATEGORY
    )
    return has_fractions or are_long_numbers or are_categories


def partners_header(rows: Rows, is_said: bool = False) -> int | None:
    for top, row in enumerate(rows[:TITLE_ROWS]):
        if columns_of_partners(row, is_said):
            return top
    return None


def columns_of_partners(headings: Sequence[str], is_said: bool) -> list[int]:
    """Partner 1 and Partner 2 alone are the two ends of a link, unless it `is_said` that each row is a person."""
    plain = [squashed(heading) for heading in headings]
    numbered = [index for index, heading in enumerate(plain) if _ONE_OF_THE_PARTNERS.fullmatch(heading)]
    is_a_pair = len(numbered) == 2 and not is_said and plain[0] not in WHOSE_PARTNERS
    if len(numbered) > 1 and numbered[0] > 0 and not is_a_pair:
        return numbered
    return [1] if len(plain) > 1 and plain[1] in _ALL_THE_PARTNERS else []
