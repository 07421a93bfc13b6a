"""Pajek files: vertices, and links as pairs, as lists or as a matrix."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from contagio.base import limits
from contagio.base.errors import InputError, Notice, Place
from contagio.base.messages import Message, _

_TOKEN = re.compile(r'"([^"]*)"|(\[[^\]]*\]|\S+)')
_PAIRS, _LISTS = ("arcs", "edges"), ("arcslist", "edgeslist")
# In a project file these have a *Vertices line of their own, and hold no links.
_OTHER_DATA = ("partition", "vector", "permutation", "cluster", "hierarchy")
# No count of vertices is longer, and Python refuses to convert a number of thousands of digits.
_MOST_DIGITS = 12


@dataclass
class Pajek:
    """Vertices count from 0 here. Each link is two of them and a weight."""

    ids: list[str] = field(default_factory=list)
    links: list[tuple[int, int, float]] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


@dataclass
class _Section:
    kind: str
    arguments: list[str]
    place: Place
    rows: list[tuple[list[str], Place]] = field(default_factory=list)


def read_pajek(text: str, name: str) -> Pajek:
    sections = list(_of_the_network(_sections(text, name)))
    if not sections or sections[0].kind != "vertices":
        raise InputError(_("A Pajek file begins with a line such as *Vertices 40. Export it again."), Place(name))
    found = Pajek(_ids(sections[0]))
    first_mode = _whole(sections[0].arguments[1], sections[0].place) if sections[0].arguments[1:] else 0
    for section in sections[1:]:
        if section.kind in _PAIRS:
            found.links += _pairs(section, len(found.ids))
        elif section.kind in _LISTS:
            for cells, place in section.rows:
                person, *partners = (_vertex(cell.lstrip("-"), len(found.ids), place) for cell in cells)
                found.links += [(person, partner, 1.0) for partner in partners]
        elif section.kind == "matrix":
            found.links += _matrix(section, len(found.ids), first_mode)
        else:
            raise _unsupported(
                _("a second network") if section.kind == "vertices" else f"*{section.kind}", section.place
            )
    relations = {section.arguments[0] for section in sections[1:] if section.arguments and section.rows}
    relations |= {cells[0] for section in sections[1:] for cells, _place in section.rows if cells[0].endswith(":")}
    if len({relation.strip(":") for relation in relations}) > 1:
        message = _("The file has several kinds of link, and all were taken as partnerships. Remove any that are not.")
        found.notices.append(Notice("relations_merged", message))
    return found


def _sections(text: str, name: str) -> list[_Section]:
    sections: list[_Section] = []
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip() or line.lstrip().startswith(("%", "#", "/*")):
            continue
        place = Place(_("{file}, row {row}", file=name, row=number))
        cells = [match[2] or match[1] for match in _TOKEN.finditer(line)]
        if line.lstrip().startswith("*"):
            kind, *arguments = line.lstrip("* \t").replace(":", " :").split() or [""]
            sections.append(_Section(kind.lower(), arguments, place))
        elif any(re.fullmatch(r"\[[\d*, -]+\]", match[2] or "") for match in _TOKEN.finditer(line)):
            raise _unsupported(_("times in square brackets"), place)
        elif sections:
            sections[-1].rows.append((cells, place))
    return sections


def _of_the_network(sections: list[_Section]) -> Iterator[_Section]:
    in_network = True
    for section in sections:
        if section.kind in (*_OTHER_DATA, "network"):
            in_network = section.kind == "network"
        elif in_network and section.kind != "description":
            yield section


def _unsupported(what: Message | str, place: Place) -> InputError:
    return InputError(
        _(
            "This Pajek file has {what}, which contagio does not read. Export one network as a list of links.",
            what=what,
        ),
        place,
    )


def _whole(text: str, place: Place) -> int:
    if not text.isdecimal() or len(text) > _MOST_DIGITS:
        raise InputError(_("{text:q} should be a whole number here.", text=text), place)
    return int(text)


def _vertex(text: str, count: int, place: Place) -> int:
    if not 1 <= _whole(text, place) <= count:
        raise InputError(_("There is no vertex {text}: they go from 1 to {count}.", text=text, count=count), place)
    return int(text) - 1


def _weight(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def _ids(vertices: _Section) -> list[str]:
    """A vertex with no label goes by its number."""
    count = _whole(next(iter(vertices.arguments), ""), vertices.place)
    if count > limits.PAJEK_VERTICES:
        raise InputError(_("A Pajek file can have at most {limit:count} vertices.", limit=limits.PAJEK_VERTICES))
    ids = [str(number) for number in range(1, count + 1)]
    for (first, *rest), place in vertices.rows:
        vertex = _vertex(first, count, place)
        ids[vertex] = (rest[0].strip() if rest else "") or ids[vertex]
    first_with: dict[str, int] = {}
    for number, label in enumerate(ids, 1):
        if first_with.setdefault(label, number) != number:
            raise InputError(
                _(
                    "Vertices {first} and {second} are both called {label:q}. Give each person a label of their own.",
                    first=first_with[label],
                    second=number,
                    label=label,
                ),
                vertices.place,
            )
    return ids


def _pairs(section: _Section, count: int) -> Iterator[tuple[int, int, float]]:
    for cells, place in section.rows:
        first, second, third = [*cells[cells[0].endswith(":") :], "", "", ""][:3]
        weight = _weight(third)
        yield _vertex(first, count, place), _vertex(second, count, place), 1.0 if weight is None else weight


def _matrix(section: _Section, count: int, first_mode: int) -> Iterator[tuple[int, int, float]]:
    """With two modes, such as women and men, the rows are the first and the columns the second."""
    weights = [_weight(cell) for cells, _place in section.rows for cell in cells]
    offset = 0 if len(weights) == count**2 else first_mode
    rows = offset or count
    columns = count - offset
    if len(weights) != rows * columns or None in weights:
        raise InputError(
            _("This matrix should have {rows} rows of {columns} numbers.", rows=rows, columns=columns), section.place
        )
    yield from ((at // columns, offset + at % columns, weight) for at, weight in enumerate(weights) if weight)
