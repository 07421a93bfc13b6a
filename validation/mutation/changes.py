"""A random sample of the changes that mutmut's operators can make to the source."""

import difflib
import random
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import libcst as cst
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators

ROOT = Path(__file__).parent.parent.parent
PACKAGE = ROOT / "src" / "contagio"
_FEATURES = ("intake", "surveillance", "policy", "analysis")
# Changing a text's case tests no more than wrapping it does, and would count each text three times.
_OPERATORS = [each for each in mutation_operators if each[1] not in ("string.lower", "string.upper")]


@dataclass(frozen=True)
class Change:
    """`lines` are those that the changed expression spans, and `source` is the whole file afterwards."""

    path: Path
    lines: range
    kind: str
    source: str

    def __str__(self) -> str:
        before, after = self.path.read_text(encoding="utf-8").splitlines(), self.source.splitlines()
        changed = [line for line in difflib.unified_diff(before, after, n=0, lineterm="") if line[1:2] not in "-+@"]
        shown = "".join(f"\n  {line[0]} {line[1:].strip()}" for line in changed[:6])
        return f"{self.path.relative_to(PACKAGE)}:{self.lines[0]}{shown}"


def _sources() -> list[Path]:
    def is_wanted(parts: tuple[str, ...]) -> bool:
        return parts[0] in _FEATURES or any("report" in part for part in parts)

    return sorted(path for path in PACKAGE.rglob("*.py") if is_wanted(path.relative_to(PACKAGE).parts))


def _nodes(node: cst.CSTNode) -> Iterator[cst.CSTNode]:
    """All but types, imports, docstrings and messages' texts. The test of the catalogue catches any change to those."""
    is_docstring = isinstance(node, cst.Expr) and isinstance(node.value, cst.BaseString)
    if is_docstring or isinstance(
        node, cst.Annotation | cst.Import | cst.ImportFrom | cst.BaseParenthesizableWhitespace
    ):
        return
    yield node
    is_message = isinstance(node, cst.Call) and isinstance(node.func, cst.Name) and node.func.value == "_"
    for child in node.children:
        if not (is_message and child is node.args[0]):
            yield from _nodes(child)


def sample(count: int, seed: int) -> tuple[list[Change], int]:
    """The changes, and how many there were to choose from."""
    modules = {path: cst.parse_module(path.read_text(encoding="utf-8")) for path in _sources()}
    possible = [
        (path, node, kind, changed)
        for path, module in modules.items()
        for node in _nodes(module)
        for wanted, kind, operator in _OPERATORS
        if isinstance(node, wanted)
        for changed in operator(node)
    ]
    changes, positions = [], {}
    for path, node, kind, changed in random.Random(seed).sample(possible, count):
        if path not in positions:
            positions[path] = MetadataWrapper(modules[path], unsafe_skip_copy=True).resolve(PositionProvider)
        span = positions[path][node]
        lines = range(span.start.line, span.end.line + 1)
        changes.append(Change(path, lines, kind, modules[path].deep_replace(node, changed).code))
    return changes, len(possible)
