"""`load_network`: links and states from wherever they are."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from contagio.base.checks import one_of, require_whole
from contagio.base.errors import InputError, Notice
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.networks import generators
from contagio.networks.graph_files import from_graph, from_graph_file, graph_format
from contagio.networks.labels import BLANK
from contagio.networks.layout_readers import from_matrix, from_partner_lists
from contagio.networks.layouts import LAYOUTS, layout_of
from contagio.networks.links import MISSING_IDS, Links
from contagio.networks.lists import Listing
from contagio.networks.network import INFECTIOUS, SUSCEPTIBLE, Adjacency, Network, adjacency
from contagio.networks.pairs import from_pairs, has_headings_of_pairs
from contagio.networks.states import UNSTATED, drawn_states, read_states

# A recipe can be of any length, and the name goes in a report's subtitle.
_LONGEST_NAME = 100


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
    layout: str | None = None,
    end_counts: bool = True,
) -> Network:
    """Read a network once, to use many times.

    `links` is a file, a DataFrame, a list of pairs, a networkx graph, or a recipe such as "erdos-renyi:1000:4".
    `states` is a file, a DataFrame, a mapping from ids, or a list; or give the shares `infectious` and `suppressed`.
    `time` names the column that dates each contact, and `end` the one that ends each partnership, which still
    holds at that time if `end_counts`. `layout` is "pairs", "matrix" or "partners", for a table that does not show it.
    """
    if isinstance(links, Network) and states is None:
        return links
    if isinstance(links, Network):
        raise InputError(_("A loaded network already has its states. Load it again to give it others."))
    if end is not None and time is None:
        raise InputError(_("--end needs --time, the column in which each partnership begins."))
    for_links, for_states = np.random.default_rng(require_whole("--seed", seed, 0)).spawn(2)
    announce(_("Reading the network"))
    times = [str(name) for name in (time, end) if name is not None]
    reading = _Reading(
        columns=[str(name) for name in columns or ()],
        header=header,
        times=times,
        end_counts=end_counts,
        sheet=sheet,
        layout=layout and one_of("--layout", layout, LAYOUTS),
    )
    found = _links(links, reading, for_links)
    linked = found.ids.count
    drawn = infectious is not None or suppressed is not None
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
    notices = (
        *found.notices,
        *_about_missing_ids(found, starting, graph, drawn),
        *_notices(found, starting, linked, repeats, loops, drawn),
    )
    return Network(
        _ids=found.ids,
        _adjacency=graph,
        _states=np.maximum(starting, SUSCEPTIBLE),
        _dated=found.dated,
        _name=_name_of(links)[:_LONGEST_NAME],
        _generated=generators.names_a_generator(links),
        _notices=notices,
        _paths=(*found.paths, *paths),
    )


def _name_of(source: Any) -> str:
    if generators.names_a_generator(source):
        return source
    return Path(source).name if isinstance(source, str | os.PathLike) else ""


class _Reading(NamedTuple):
    columns: list[str]
    header: bool | None
    times: list[str]
    end_counts: bool
    sheet: str | None
    layout: str | None


def _links(source: Any, reading: _Reading, random: np.random.Generator) -> Links:
    is_graph = hasattr(source, "edges") and hasattr(source, "nodes")
    is_recipe = generators.names_a_generator(source)
    if not (is_graph or is_recipe or graph_format(source)):
        return _from_table(source, reading)
    if reading.times or reading.columns:
        raise InputError(_("--time and --columns apply only to a list of links."))
    if is_recipe:
        return generators.generate(source, random)
    return from_graph(source) if is_graph else from_graph_file(Path(source))


def _from_table(source: Any, reading: _Reading) -> Links:
    layout = reading.layout or ("pairs" if reading.times or reading.columns else None)
    listing = Listing(_as_table(source, layout), reading.sheet)
    layout = layout or layout_of(listing, has_headings_of_pairs(listing))
    header = reading.header if isinstance(source, str | os.PathLike) else True
    if layout == "pairs":
        return from_pairs(listing, reading.columns or None, header, reading.times, reading.end_counts)
    if reading.times or reading.columns:
        raise InputError(_("--time and --columns apply only to a list of links."))
    if layout == "matrix":
        return from_matrix(listing)
    return from_partner_lists(listing, (has_headings_of_pairs(listing) or None) if header is None else header)


def _as_table(source: Any, layout: str | None) -> Any:
    """A list or an array is of pairs, unless it is a square of noughts and ones. A matrix keeps its row names."""
    if isinstance(source, str | os.PathLike):
        return source
    import pandas as pd

    if isinstance(source, list | tuple | np.ndarray):
        source = pd.DataFrame(source)
        is_matrix = len(source) == len(source.columns) > 2 and source.isin([0, 1]).all(axis=None)
        if not (layout == "matrix" if layout else is_matrix):
            return source.rename(columns=lambda index: ("source", "target", f"column {index + 1}")[min(index, 2)])
    if not isinstance(source, pd.DataFrame):
        return source
    is_matrix = len(source) == len(source.columns) > 2 and set(source.index) == set(source.columns)
    is_matrix = layout == "matrix" if layout else is_matrix
    return source.rename_axis(index="id", columns=None) if is_matrix else source


def _about_missing_ids(found: Links, states: np.ndarray, graph: Adjacency, drawn: bool) -> Iterator[Notice]:
    """A person called NA who has no state is more likely an empty cell, and would join strangers."""
    names = sorted(MISSING_IDS) if found.paths else []
    for name, code in zip(names, found.ids.codes(names, add=False).tolist() if names else (), strict=True):
        if code != BLANK and (drawn or states[code] == UNSTATED):
            message = _(
                "{text:q} was read as a person, but looks like a missing value. Leave those cells empty or, if it is "
                "a person, list it with the states.",
                text=name,
            )
            if not drawn and graph.starts[code + 1] - graph.starts[code] > 1:
                raise InputError(message)
            yield Notice("missing_as_person", message)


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
    if found.dated and found.dated.end_counts:
        message = _(
            "Each partnership was taken to hold at its end time too. If the end is left out, as in R's "
            "networkDynamic, add --end-counts no."
        )
        yield Notice("end_counts", message)
    elif found.dated and found.dated.end_counts is False:
        yield Notice("end_counts", _("Each partnership was taken to hold until just before its end time."), "note")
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
