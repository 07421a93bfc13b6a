"""Links from a list, a graph file or a networkx graph."""

import io
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Floats
from contagio.base.errors import InputError, Notice, Place, suggestion
from contagio.base.files import decode, read_bytes
from contagio.base.messages import _
from contagio.networks.labels import BLANK, Codes, Labels
from contagio.networks.lists import Listing
from contagio.networks.network import Dated
from contagio.tables.grid import as_text, clean
from contagio.tables.periods import day_orders, parse_period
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
GRAPH_FILES = {".graphml": "GraphML", ".gml": "GML", ".net": "Pajek", ".paj": "Pajek"}


@dataclass
class Links:
    """`states` are any that a graph's own nodes carry, by id. `doubtful` means that the first link could be a
    header."""

    ids: Labels
    first: Codes
    second: Codes
    dated: Dated | None = None
    states: dict[str, Any] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    paths: tuple[Path, ...] = ()
    doubtful: bool = False


def from_graph(graph: Any) -> Links:
    ids = Labels()
    texts = [as_text(clean(node)) if not isinstance(node, int) else str(node) for node in graph.nodes]
    code = dict(zip(graph.nodes, ids.codes(texts).tolist(), strict=True))
    if ids.count < len(code):
        raise InputError(_("Two nodes of the graph have ids that read the same, or one has a blank id. Rename them."))
    pairs = np.array([(code[edge[0]], code[edge[1]]) for edge in graph.edges], dtype=np.int32).reshape(-1, 2)
    states = {
        text: data[key]
        for text, data in zip(texts, graph.nodes.values(), strict=True)
        for key in ("state", "estado")
        if key in data
    }
    return Links(ids, pairs[:, 0].copy(), pairs[:, 1].copy(), states=states)


def from_graph_file(path: Path) -> Links:
    import networkx as nx

    kind, content = GRAPH_FILES[path.suffix.lower()], read_bytes(path, limits.TABLE_FILE_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if kind == "GraphML":
                graph = nx.read_graphml(io.BytesIO(content.lstrip()), force_multigraph=True)
            elif kind == "Pajek":
                graph = nx.parse_pajek(
                    [line for line in decode(content, path.name).split("\n") if line.strip() and line[0] != "%"]
                )
            else:
                # Repeated links are dropped later, with a warning, so the parser must not refuse them.
                graph = nx.parse_gml(decode(content, path.name).replace("[", "[ multigraph 1", 1), label=None)
                labels = {node: str(data["label"]) for node, data in graph.nodes.items() if "label" in data}
                graph = nx.relabel_nodes(graph, labels) if len(set(labels.values())) == len(graph) else graph
    except InputError:
        raise
    except Exception as error:  # The parsers raise whatever they happen to meet.
        reason = str(error)[:200] or type(error).__name__
        raise InputError(
            _(
                "This is not a valid {kind} file ({reason}). Export it again, or as a list of links.",
                kind=kind,
                reason=reason,
            ),
            Place(path.name),
        ) from None
    links = from_graph(graph)
    links.paths = (path.resolve(),)
    return links


def is_graph_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in GRAPH_FILES


def from_list(listing: Listing, columns: Sequence[str] | None, header: bool | None, times: Sequence[str]) -> Links:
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
    has_header = header if header is not None else bool(named) or found is not None or _unlike_the_rest(head)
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

    ids, clocks = Labels(), Labels()
    (first, second, *moments), place = listing.read(
        top + has_header, [*((index, ids) for index in chosen), *((index, clocks) for index in when)]
    )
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
    if times:
        links.dated = _dated(first, second, moments, clocks, place)
    ends = (first[0], second[0])
    links.doubtful = (
        header is None
        and not has_header
        and not head[0][chosen[0]].isdecimal()
        and all((first == end).sum() + (second == end).sum() == 1 for end in ends)
    )
    return links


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


def _dated(
    first: Codes, second: Codes, moments: Sequence[Codes], clocks: Labels, place: Callable[[int], Place]
) -> Dated:
    texts = list(clocks)
    linked = (first != BLANK) & (second != BLANK) & (first != second)
    try:
        values: Floats = np.array([float(text.replace(",", ".")) for text in texts])
        if values.size and all(len(text) == 8 and parse_period(text) for text in texts):
            raise ValueError
    except ValueError:
        orders = day_orders(texts)
        if len(orders) > 1:
            raise InputError(
                _("The dates could be day/month or month/day. Write them with the year first, as in 2020-03-31.")
            ) from None
        values = np.array([period.first_day if (period := parse_period(text, orders[0])) else np.nan for text in texts])
    values[~np.isfinite(values)] = np.nan
    begins, ends = np.append(values, np.nan)[moments[0]], np.append(values, np.inf)[moments[-1]]
    for row in np.flatnonzero(linked & ~(begins <= ends)):
        raise InputError(
            _("This row needs a number or a date for its time, and cannot end before it begins."), place(int(row))
        )
    return Dated(np.array([first[linked], second[linked]]), begins[linked], ends[linked])
