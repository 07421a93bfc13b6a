"""A model's expressions along its runs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.model.expressions import TIME, Node, symbol
from contagio.model.operations import divide_last, evaluate
from contagio.model.structure import Structure


def output_expressions(structure: Structure, outputs: Mapping[str, str]) -> dict[str, Node]:
    expressions = {name: structure.expression(text) for name, text in outputs.items()}
    for name, node in expressions.items():
        if name in (*structure.initial, TIME.name) and node is not symbol(name):
            raise InputError(_("The output {name:q} has the name of a compartment or of time. Rename it.", name=name))
    return expressions


def evaluate_outputs(
    structure: Structure,
    expressions: Sequence[Node],
    times: Floats,
    states: Floats,
    known: Mapping[str, Any] | None = None,
) -> Floats:
    """The expressions (runs, times, expressions) along these runs. `known` values take the place of the model's own."""
    point = structure.constants | {name: schedule.at(times) for name, schedule in structure.schedules.items()}
    point |= {**(known or {}), TIME.name: times, **dict(zip(structure.initial, states.transpose(2, 0, 1), strict=True))}
    found = np.empty((*states.shape[:2], len(expressions)))
    for index, value in enumerate(evaluate(divide_last(expressions), point)):
        found[..., index] = value
    return found


def time_heading(taken: Mapping[str, Any]) -> str:
    return "t" if "time" in taken else "time"
