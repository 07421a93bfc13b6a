"""People's starting states: from a list, from a mapping, or drawn by lot."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from contagio.base.checks import require_number
from contagio.base.errors import InputError, Place
from contagio.base.messages import _
from contagio.networks.labels import BLANK, Codes, Labels
from contagio.networks.lists import HEADING_ROWS, Listing
from contagio.networks.network import INFECTIOUS, SUPPRESSED, States
from contagio.tables.grid import as_text, clean
from contagio.tables.words import is_missing, squashed

UNSTATED = -1
# Shares that add up to 1 as decimals may pass it by this much as floats.
_ROUNDING = 1e-12
_SPELLINGS = (
    "0 s susceptible susceptibles suscetivel healthy uninfected negative sano sana negativo negativa blue azul",
    "1 i infectious infected infective infeccioso infecciosa infectado infectada contagioso contagiosa red rojo roja",
    "2 n suppressed treated undetectable noninfectious suprimido suprimida tratado tratada indetectable "
    "noinfeccioso noinfecciosa black negro negra",
)
_MEANINGS = {word: state for state, spellings in enumerate(_SPELLINGS) for word in spellings.split()}
_STATE_HEADINGS = ("state", "estado", "status", "initialstate", "estadoinicial", "colour", "color")
_ID_HEADINGS = ("id", "person", "persona", "node", "nodo", "name", "nombre", "codigo", "code", "identificador")


def _meaning(text: str) -> int | None:
    if is_missing(text or None) and squashed(text) not in _MEANINGS:
        return UNSTATED
    if number := re.fullmatch(r"([012])[.,]0*", text):
        return _MEANINGS.get(number[1])
    return _MEANINGS.get(text if re.search(r"\d", text) else squashed(text))


def read_states(source: Any, ids: Labels) -> tuple[States, tuple[Path, ...]]:
    """A state or UNSTATED for everyone. People who have no link are added to the ids."""
    spellings = Labels()
    paths = ()
    place: Callable[[int], Place | None] = lambda _row: None  # noqa: E731
    if isinstance(source, str) and re.fullmatch("[012]+", source) and not os.path.exists(source):  # noqa: PTH110
        source = list(source)
    if isinstance(source, list | tuple | np.ndarray):
        if len(source) != ids.count:
            raise InputError(
                _(
                    "There are {states:count} states for {people:count} people. Give one for each.",
                    states=len(source),
                    people=ids.count,
                )
            )
        distinct, which = np.unique(np.asarray(source), return_inverse=True)
        people = np.arange(ids.count, dtype=np.int32)
        given = spellings.codes(as_text(clean(state)) for state in distinct.tolist())[which]
    elif (
        hasattr(source, "items")
        and not hasattr(source, "columns")
        and not any(isinstance(v, list | tuple | np.ndarray) for _k, v in source.items())
    ):
        pairs = list(source.items())
        people = ids.codes(
            str(person) if isinstance(person, int) else as_text(clean(person)) for person, _state in pairs
        )
        given = spellings.codes(as_text(clean(state)) for _person, state in pairs)
    else:
        listing = Listing(source, None)
        listing.head_the_row_names()
        top, columns = _layout(listing)
        (people, given), place = listing.read(top, list(zip(columns, (ids, spellings), strict=True)))
        paths = listing.paths  # type: ignore[assignment]
    return _combined(ids, people, given, spellings, place), paths


def _layout(listing: Listing) -> tuple[int, list[int]]:
    """The first row of people, and the columns of ids and of states."""
    for index, row in enumerate(listing.head[:HEADING_ROWS]):
        plain = [squashed(cell) for cell in row]
        if state := [column for column, heading in enumerate(plain) if heading in _STATE_HEADINGS]:
            others = [column for column, cell in enumerate(row) if cell and column != state[0]]
            return index + 1, [
                next((column for column in others if plain[column] in _ID_HEADINGS), others[0]),
                state[0],
            ]
    columns = [column for column, cell in enumerate(listing.head[0]) if cell][:2]
    return int(_meaning(listing.head[0][columns[1]]) is None and not listing.head[0][columns[1]].isdecimal()), columns


def _combined(
    ids: Labels, people: Codes, given: Codes, spellings: Labels, place: Callable[[int], Place | None]
) -> States:
    meanings = []
    for code, text in enumerate(spellings):
        if (meaning := _meaning(text)) is None:
            raise InputError(
                _("{text:q} is not a state. Write 0, 1 or 2, or susceptible, infectious or suppressed.", text=text),
                place(int(np.argmax(given == code))),
            )
        meanings.append(meaning)
    stated = np.array([*meanings, UNSTATED], dtype=np.int8)[given]
    rows = np.flatnonzero((stated != UNSTATED) & (people != BLANK))
    states = np.full(ids.count, UNSTATED, dtype=np.int8)
    states[people[rows[::-1]]] = stated[rows[::-1]]
    for row in rows[states[people[rows]] != stated[rows]].tolist():
        raise InputError(_("{person:q} is given two different states. Keep one.", person=ids[people[row]]), place(row))
    return states


def drawn_states(people: int, shares: Mapping[str, float], random: np.random.Generator) -> States:
    """The nearest whole numbers of people to these shares, and at least one for a share above zero."""
    infectious, suppressed = (require_number(f"--{name}", shares[name], 0, 1) for name in ("infectious", "suppressed"))
    if infectious + suppressed > 1 + _ROUNDING:
        raise InputError(_("The shares of infectious and suppressed people add up to more than 1."))
    first, second = (max(round(share * people), int(share > 0)) for share in (infectious, suppressed))
    states = np.zeros(people, dtype=np.int8)
    states[:first], states[first : first + second] = INFECTIOUS, SUPPRESSED
    random.shuffle(states)
    return states
