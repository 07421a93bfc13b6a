"""Reading the tables that are not a pair to a row: adjacency matrices, and lists of each person's partners."""

import re

from contagio.base.errors import InputError, Notice
from contagio.base.messages import _
from contagio.networks.labels import Labels
from contagio.networks.layouts import (
    WHOSE_PARTNERS,
    Rows,
    are_weights,
    cell_weight,
    columns_of_partners,
    is_bare_matrix,
    matrix_header,
    partners_header,
    trimmed,
)
from contagio.networks.links import MISSING_IDS, Links, linked
from contagio.networks.lists import Listing
from contagio.tables.words import is_total, squashed

_BETWEEN_PARTNERS = re.compile(r"\s*[;,|]\s*")
_BRACKETED = re.compile(r"(?:c|set)?[\[({](.*)[\])}]")
_LISTED_NAME = re.compile(r"""'[^']*'|"[^"]*"|[^\s,;]+""")


def from_matrix(listing: Listing) -> Links:
    rows = [trimmed(row) for row in listing.all_rows() if any(row)]
    top = matrix_header(rows)
    if top is None and are_weights(rows) and all(len(row) == len(rows) for row in rows):
        names = labels = [str(number) for number in range(1, len(rows) + 1)]
        body: Rows = rows
        notices = [Notice("people_numbered", _("The matrix names nobody, so its people are numbered from 1."))]
    else:
        top = next(index for index, row in enumerate(rows) if len(row) > 1) if top is None else top
        names, labels, body = _named_matrix(rows, top)
        notices = []
    is_person = [bool(name) and not is_total(name) for name in names]
    if (
        len(set(labels)) < len(labels)
        or not all(labels)
        or not are_weights(body)
        or any(len(row) > len(names) for row in body)
    ):
        raise InputError(
            _("A matrix needs a name of its own for each row and each column, and only numbers in its cells."),
            listing.grid.whole,
        )
    ids = Labels()
    of_rows = ids.codes(labels).tolist()
    of_columns = ids.codes(n * flag for n, flag in zip(names, is_person, strict=True)).tolist()
    weights = {
        (person, partner): weight
        for person, row in zip(of_rows, body, strict=True)
        for partner, flag, cell in zip(of_columns, is_person, row, strict=False)
        if flag and (weight := cell_weight(cell))
    }
    links = linked(ids, [(a, b, weight) for (a, b), weight in weights.items() if a <= b or (b, a) not in weights])
    links.notices += notices
    links.paths = listing.paths
    return links


def _named_matrix(rows: Rows, top: int) -> tuple[list[str], list[str], Rows]:
    """The names of the columns, those of the rows, and the cells, under the headings in row `top`."""
    header = rows[top]
    under = [row for row in rows[top + 1 :] if not is_total(row[0])]
    if len(under) == len(header) and all(header) and is_bare_matrix(under, True):
        return [*header], [*header], under
    # R writes no cell in the corner.
    has_corner = max(map(len, under), default=0) <= len(header) and header[0] not in (row[0] for row in under)
    return [*header[has_corner:]], [row[0] for row in under], [row[1:] for row in under]


def _names_in(cell: str) -> list[str]:
    """Python and R write a list in brackets, with its texts in quotes."""
    if listed := _BRACKETED.fullmatch(cell):
        return [name.strip("'\"") for name in _LISTED_NAME.findall(listed[1])]
    return _BETWEEN_PARTNERS.split(cell)


def from_partner_lists(listing: Listing, header: bool | None) -> Links:
    rows = [row for row in listing.all_rows() if any(row)]
    top = partners_header(rows, is_said=True) if header is not False else None
    columns = columns_of_partners(rows[top], is_said=True) if top is not None else []
    if header is None and top is None:
        # Headings come up nowhere else, and the first of them does not look like an id.
        header = squashed(rows[0][0]) in {"id", *WHOSE_PARTNERS} and not {*rows[0]} & {
            c for row in rows[1:] for c in row if c
        }
    blanks = MISSING_IDS - {row[0] for row in rows}
    ids = Labels()
    pairs: dict[tuple[int, int], None] = {}
    for row in rows[bool(header) if top is None else top + 1 :]:
        cells = [cell for index, cell in enumerate(row) if index in columns or (index and len(columns) < 2)]
        names = [name for cell in cells for name in _names_in(cell) if name.strip("-") and name not in blanks]
        person, *partners = ids.codes([row[0].removesuffix(":").strip(), *names]).tolist()
        pairs |= dict.fromkeys((min(person, partner), max(person, partner)) for partner in partners)
    links = linked(ids, [(a, b, 1.0) for a, b in pairs])
    links.paths = listing.paths
    return links
