"""`load_network`: links and states from wherever they are."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from contagio.base.checks import require_whole
from contagio.base.errors import InputError, Notice
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.networks import generators
from contagio.networks.links import Links, from_graph, from_graph_file, from_list, is_graph_file
from contagio.networks.lists import Listing
from contagio.networks.network import INFECTIOUS, SUSCEPTIBLE, Network, adjacency
from contagio.networks.states import UNSTATED, drawn_states, read_states


def load_network(
    links: Any,
    states: Any = None,
    *,
    infectious: float | None = None,
    suppressed: float | None = None,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    time: str | int | None = None,
    end: str | int | None = None,
    sheet: str | None = None,
    seed: int = 0,
) -> Network:
    """Read a network once, to use many times.

    `links` is a file, a DataFrame, a list of pairs, a networkx graph, or a recipe such as "erdos-renyi:1000:4".
    `states` is a file, a DataFrame, a mapping from ids, or a list; or give the shares `infectious` and `suppressed`.
    `time` names the column that dates each contact, and `end` the one that ends each partnership.
    """
    if isinstance(links, Network) and states is None:
        return links
    if isinstance(links, Network):
        raise InputError(_("A loaded network already has its states. Load it again to give it others."))
    if end is not None and time is None:
        raise InputError(_("--end needs --time, the column in which each partnership begins."))
    for_links, for_states = np.random.default_rng(require_whole("--seed", seed, 0)).spawn(2)
    announce(_("Reading the network"))
    found = _links(links, columns, header, [str(name) for name in (time, end) if name is not None], sheet, for_links)
    linked, drawn = found.ids.count, infectious is not None or suppressed is not None
    if drawn == (states is not None) and (drawn or not found.states):
        raise InputError(
            _("Give the starting states either with --states FILE, or as shares with --infectious and --suppressed.")
        )
    paths: tuple[Path, ...] = ()
    if drawn:
        starting = drawn_states(linked, {"infectious": infectious or 0, "suppressed": suppressed or 0}, for_states)
    else:
        starting, paths = read_states(found.states if states is None else states, found.ids)
    if not len(starting):
        raise InputError(_("The network has nobody in it."))
    graph, repeats, loops = adjacency(len(starting), found.first, found.second)
    notices = (*found.notices, *_notices(found, starting, linked, repeats, loops, drawn))
    named = isinstance(links, str | os.PathLike)
    generated = generators.names_a_generator(links)
    name = links if generated else Path(links).name if named else ""
    return Network(
        found.ids,
        graph,
        np.maximum(starting, SUSCEPTIBLE),
        found.dated,
        name[:100],
        generated,
        notices,
        (*found.paths, *paths),
    )


def _links(
    source: Any,
    columns: Sequence[str | int] | None,
    header: bool | None,
    times: list[str],
    sheet: str | None,
    random: np.random.Generator,
) -> Links:
    is_graph = hasattr(source, "edges") and hasattr(source, "nodes")
    if generators.names_a_generator(source) or is_graph_file(source) or is_graph:
        if times or columns:
            raise InputError(_("--time and --columns apply only to a list of links."))
        return (
            from_graph(source)
            if is_graph
            else from_graph_file(Path(source))
            if is_graph_file(source)
            else generators.generate(source, random)
        )
    if isinstance(source, list | tuple | np.ndarray):
        import pandas as pd

        source = pd.DataFrame(source).rename(
            columns=lambda index: ("source", "target", f"column {index + 1}")[min(index, 2)]
        )
    in_memory = not isinstance(source, str | os.PathLike)
    return from_list(
        Listing(source, sheet),
        [str(name) for name in columns] if columns else None,
        True if in_memory else header,
        times,
    )


def _notices(found: Links, states: np.ndarray, linked: int, repeats: int, loops: int, drawn: bool) -> Iterator[Notice]:
    unstated = int((states == UNSTATED).sum())
    if linked and (states[:linked] == UNSTATED).all():
        raise InputError(
            _("Nobody in the links has a state. Check that both files write the ids in the same way: 007 is not 7.")
        )
    if found.doubtful and (drawn or (states[[found.first[0], found.second[0]]] == UNSTATED).all()):
        yield Notice(
            "first_row_as_link", _("The first row was read as a link. If it holds headings, add --header yes.")
        )
    if repeats and not found.dated:
        yield Notice(
            "repeated_links", _("Links that were listed more than once, and count once: {count:count}.", count=repeats)
        )
    if loops:
        yield Notice(
            "self_loops", _("Links from a person to themselves, which were dropped: {count:count}.", count=loops)
        )
    if unstated:
        yield Notice(
            "people_without_state",
            _("People with no state, who were taken as susceptible: {count:count}.", count=unstated),
        )
    if not (states == INFECTIOUS).any():
        yield Notice("nobody_infectious", _("Nobody is infectious at the start, so nothing spreads."))
