"""Expressions as a graph of shared nodes.

Equal expressions are the same object, so a definition used many times is stored, evaluated and compiled once.
Nothing is simplified behind the user's back, and no walk is recursive, so depth costs nothing.
"""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")


class Node:
    """`op` applied to `args`. A "number" has a `value` and a "symbol" a `name`."""

    __slots__ = ("__weakref__", "args", "name", "op", "value")
    op: str
    args: tuple["Node", ...]
    value: float
    name: str

    def __reduce__(self) -> tuple[Any, ...]:
        # As a flat list, so that depth costs nothing, and through _intern, so that equal nodes stay one object.
        rows = {node: row for row, node in enumerate(walk([self]))}
        return _rebuilt, ([(node.op, [rows[arg] for arg in node.args], node.value, node.name) for node in rows],)

    def __add__(self, other: "Node | float") -> "Node":
        other = _node(other)
        if self is ZERO:
            return other
        return self if other is ZERO else apply("add", self, other)

    def __sub__(self, other: "Node | float") -> "Node":
        other = _node(other)
        if other is ZERO:
            return self
        return -other if self is ZERO else apply("sub", self, other)

    def __mul__(self, other: "Node | float") -> "Node":
        other = _node(other)
        if self is ZERO or other is ZERO:
            return ZERO
        if self is ONE:
            return other
        return self if other is ONE else apply("mul", self, other)

    def __truediv__(self, other: "Node | float") -> "Node":
        other = _node(other)
        return self if self is ZERO or other is ONE else apply("div", self, other)

    def __pow__(self, other: "Node | float") -> "Node":
        other = _node(other)
        if other is ONE:
            return self
        return ONE if other is ZERO else apply("pow", self, other)

    def __neg__(self) -> "Node":
        return number(-self.value) if self.op == "number" else apply("neg", self)


_nodes: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()
_lock = threading.Lock()


def _intern(op: str, args: tuple[Node, ...] = (), value: float = 0.0, name: str = "") -> Node:
    key = (op, tuple(map(id, args)), value, name)
    with _lock:
        node = _nodes.get(key)
        if node is None:
            node = _nodes[key] = Node()
            node.op = op
            node.args = args
            node.value = value
            node.name = name
    return node


def _rebuilt(rows: list[tuple[str, list[int], float, str]]) -> Node:
    nodes: list[Node] = []
    for op, args, value, name in rows:
        nodes.append(_intern(op, tuple(nodes[row] for row in args), value, name))
    return nodes[-1]


def number(value: float) -> Node:
    return _intern("number", value=float(value) + 0.0)


def symbol(name: str) -> Node:
    return _intern("symbol", name=name)


def apply(op: str, *args: Node) -> Node:
    return _intern(op, args)


def _node(value: Node | float) -> Node:
    return value if isinstance(value, Node) else number(value)


ZERO = number(0)
ONE = number(1)
TIME = symbol("t")


def total(terms: Iterable[Node]) -> Node:
    return sum(terms, ZERO)


def walk(roots: Iterable[Node]) -> list[Node]:
    """Every node once, each after its arguments."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack = [(root, False) for root in roots][::-1]
    while stack:
        node, ready = stack.pop()
        if ready:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return order


def fold(roots: Sequence[Node], visit: Callable[[Node, list[T]], T]) -> list[T]:
    """Compute something for each root from the same thing for its arguments."""
    done: dict[Node, T] = {}
    for node in walk(roots):
        done[node] = visit(node, [done[arg] for arg in node.args])
    return [done[root] for root in roots]


def names(*roots: Node) -> list[str]:
    return [node.name for node in walk(roots) if node.op == "symbol"]


def substitute(roots: Sequence[Node], replacements: Mapping[str, Node]) -> list[Node]:
    def visit(node: Node, args: list[Node]) -> Node:
        return apply(node.op, *args) if args else replacements.get(node.name, node)

    return fold(roots, visit)


def depending_on(roots: Iterable[Node], wanted: Iterable[str]) -> set[Node]:
    """The nodes under these roots whose value depends on any of the wanted names."""
    found = {symbol(name) for name in wanted}
    for node in walk(roots):
        if any(arg in found for arg in node.args):
            found.add(node)
    return found
