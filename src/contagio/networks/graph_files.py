"""Links from a graph file or a networkx graph."""

import io
import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from contagio.base import limits
from contagio.base.checks import is_number
from contagio.base.errors import InputError, Place
from contagio.base.files import decode, read_bytes
from contagio.base.messages import _
from contagio.networks.labels import Labels
from contagio.networks.links import Links, linked
from contagio.networks.pajek import read_pajek
from contagio.tables.grid import as_text, clean

_EXTENSIONS = {
    ".graphml": "GraphML",
    ".gml": "GML",
    ".net": "Pajek",
    ".paj": "Pajek",
    ".gexf": "GEXF",
    ".dl": "UCINET DL",
    ".tgf": "Trivial Graph Format",
}
_EXTENSIONS |= {".dot": "DOT", ".gv": "DOT", ".json": "JSON", ".mtx": "Matrix Market", ".vna": "VNA", ".gdf": "GDF"}
_BEGINNINGS = {
    "Pajek": r"(?m)^\s*\*vertices\s+\d",
    "GraphML": r"<graphml",
    "GML": r"(?m)^graph\s*\[",
    "UCINET DL": r"^\s*dl[\s,]+n[rcm]?\s*=",
    "Matrix Market": r"^%%MatrixMarket",
    "Trivial Graph Format": r"^(?:\w[^\n#]*\n)+#\r?\n\w",
    "VNA": r"(?m)^\*(?:node|tie) data",
    "DOT": r"^\s*(?:strict )?(?:di)?graph[^\n,;]*\{",
    "JSON": r"^\s*[\[{]\s*[\[{\"]",
}
# Enough of a file to find one of those beginnings under a few lines of comments.
_BEGINNING_BYTES = 4_000
# A parser's error may quote a long stretch of the file.
_LONGEST_REASON = 200


def from_graph(graph: Any) -> Links:
    ids = Labels()
    texts = [as_text(clean(node)) if not isinstance(node, int) else str(node) for node in graph.nodes]
    code = dict(zip(graph.nodes, ids.codes(texts).tolist(), strict=True))
    if ids.count < len(code):
        raise InputError(_("Two nodes of the graph have ids that read the same, or one has a blank id. Rename them."))
    links = linked(ids, [(code[a], code[b], _weight(data)) for a, b, data in graph.edges(data=True)])
    links.states = {
        text: data[key]
        for text, data in zip(texts, graph.nodes.values(), strict=True)
        for key in ("state", "estado")
        if key in data
    }
    return links


def _weight(attributes: Mapping[str, Any]) -> float:
    given = (value for key, value in attributes.items() if str(key).lower() in ("weight", "value", "peso"))
    return next((float(value) for value in given if is_number(value)), np.nan)


def from_graph_file(path: Path) -> Links:
    kind = graph_format(path)
    content = read_bytes(path, limits.TABLE_FILE_BYTES)
    if kind == "Pajek":
        found = read_pajek(decode(content, path.name), path.name)
        ids = Labels()
        ids.codes(found.ids)
        links = linked(ids, found.links)
        links.notices += found.notices
    elif kind in ("GraphML", "GML"):
        links = from_graph(_parsed(kind, content, path))
    else:
        raise InputError(
            _(
                "This is a {kind} file, which contagio does not read. Export it as GraphML or as a list of links.",
                kind=kind,
            ),
            Place(path.name),
        )
    links.paths = (path.resolve(),)
    return links


def _parsed(kind: str, content: bytes, path: Path) -> Any:
    import networkx as nx

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if kind == "GraphML":
                graph = nx.read_graphml(io.BytesIO(content.lstrip()), force_multigraph=True)
            else:
                # Repeated links are dropped later, with a warning, so the parser must not refuse them.
                graph = nx.parse_gml(decode(content, path.name).replace("[", "[ multigraph 1", 1), label=None)
                labels = {node: str(data["label"]) for node, data in graph.nodes.items() if "label" in data}
                graph = nx.relabel_nodes(graph, labels) if len(set(labels.values())) == len(graph) else graph
    except InputError:
        raise
    except Exception as error:  # The parsers raise whatever they happen to meet.
        reason = str(error)[:_LONGEST_REASON] or type(error).__name__
        raise InputError(
            _(
                "This is not a valid {kind} file ({reason}). Export it again, or as a list of links.",
                kind=kind,
                reason=reason,
            ),
            Place(path.name),
        ) from None
    return graph


def graph_format(source: Any) -> str | None:
    """By the file's extension, or else by how it begins."""
    if not isinstance(source, str | os.PathLike):
        return None
    if kind := _EXTENSIONS.get(Path(source).suffix.lower()):
        return kind
    try:
        with Path(source).open("rb") as file:
            beginning = file.read(_BEGINNING_BYTES).replace(b"\0", b"").decode("ascii", "ignore")
    except (OSError, ValueError):
        return None
    return next((kind for kind, sign in _BEGINNINGS.items() if re.search(sign, beginning, re.IGNORECASE)), None)
