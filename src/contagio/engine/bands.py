"""Rates that are on only between two levels of a compartment.

A step could pass from one side of such a band to the other, and find the rate the same at both ends.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from contagio.base.arrays import Flags, Floats
from contagio.engine.outputs import evaluate_outputs
from contagio.model.expressions import ZERO, Node, apply, depending_on, walk
from contagio.model.operations import EQUALITIES, switches
from contagio.model.structure import Structure


def tests_on_the_state(roots: Sequence[Node], states: Collection[str]) -> list[Node]:
    """A test of equality holds only for an instant."""
    of_states = depending_on(roots, states)
    return [node for node in switches(roots) if node in of_states and node.op not in EQUALITIES]


def edges_of_bands(roots: Sequence[Node], states: Collection[str]) -> list[Node]:
    """The tests on the state if there are several, with the signs of differences in them, as in (X - 5)^2 < 1."""
    tests = tests_on_the_state(roots, states)
    of_states = depending_on(tests, states)
    folded = (part for node in walk(tests) if node.op in ("abs", "pow", "mul") for part in node.args)
    signs = [
        apply("gt", part, ZERO) for part in dict.fromkeys(folded) if part in of_states and part.op in ("add", "sub")
    ]
    return [*tests, *signs] if len(tests) + len(signs) > 1 else []


def may_hide_a_band(
    structure: Structure, edges: Sequence[Node], times: Floats, states: Floats, known: Mapping[str, Any] | None = None
) -> Flags:
    """The intervals in which some run passes several edges, or the sign that lies in the middle of a band."""
    passed = np.diff(evaluate_outputs(structure, edges, times, states, known), axis=1) != 0
    is_a_sign = np.array([edge.op == "gt" and edge.args[1] is ZERO for edge in edges], dtype=bool)
    return np.asarray(((passed.sum(axis=2) > 1) | passed[..., is_a_sign].any(axis=2)).any(axis=0))
