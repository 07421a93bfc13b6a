"""A model as linear forms in its states and in a few nonlinear terms, each with at most two arguments.

The variables are the states, the constant 1, and the terms. A term is a function of its forms a and b, or its form a
times a coefficient that is only known to lie in a range at each time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from contagio.base.arrays import Flags, Floats, Integers
from contagio.engine.native import in_place, inlined
from contagio.reach.intervals import Interval, Tape, outward, run, times

# The columns of Graph.rows: where a function's instructions begin and end, and where its results are.
BEGIN, VALUE, SLOPE_A, SLOPE_B, CURVE_AA, CURVE_AB, CURVE_BB, END = range(8)


class Graph(NamedTuple):
    """Forms are sparse rows: the rates, then a and b for each term, then the outputs.

    The first `moving` terms drive the rates, and the others only the outputs. `coefficients` is -1 for a function,
    which is `homogeneous` if scaling both arguments scales it alike. Each row of `sharing` lists terms with one
    coefficient, and ends in -1.
    `slack` bounds the relative rounding error of any one pass through the graph.
    """

    states: int
    moving: int
    starts: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    weights: Floats
    coefficients: Integers
    sharing: Integers
    homogeneous: Flags
    rows: Integers
    tape: Tape
    slack: float


@inlined
def argument(graph: Graph, term: int) -> int:
    """The form that is a term's a. Its b is the next."""
    return graph.states + 2 * term


@inlined
def form_value(graph: Graph, form: int, values: Floats) -> float:
    total = 0.0
    for entry in range(graph.starts[form], graph.starts[form + 1]):
        total += graph.weights[entry] * values[graph.columns[entry]]
    return total


@in_place
def form_size(graph: Graph, form: int, sizes: Floats) -> float:
    total = 0.0
    for entry in range(graph.starts[form], graph.starts[form + 1]):
        total += abs(graph.weights[entry]) * sizes[graph.columns[entry]]
    return total


@inlined
def add_form(graph: Graph, form: int, factor: float, weights: Floats) -> None:
    for entry in range(graph.starts[form], graph.starts[form + 1]):
        weights[graph.columns[entry]] += factor * graph.weights[entry]


@in_place
def form_range(graph: Graph, form: int, ranges: Floats) -> Interval:
    low = high = 0.0
    for entry in range(graph.starts[form], graph.starts[form + 1]):
        weight, column = graph.weights[entry], graph.columns[entry]
        least, most = weight * ranges[column, int(weight < 0)], weight * ranges[column, int(weight > 0)]
        low, high = low + (least - graph.slack * abs(least)), high + (most + graph.slack * abs(most))
    return outward(low, high, 0.0)


@in_place
def highest(weights: Floats, ranges: Floats, count: int, slack: float) -> float:
    """An upper bound on the weighted sum of the first `count` variables."""
    total = 0.0
    for index in range(count):
        if weights[index] != 0:
            most = weights[index] * ranges[index, int(weights[index] > 0)]
            total += most + slack * abs(most)
    return total if total > -np.inf else np.inf


@in_place
def bound_term(graph: Graph, term: int, coefficients: Floats, ranges: Floats, pair: Floats, results: Floats) -> None:
    """Set a term's range from those of the variables before it. `pair` is left with the ranges of its arguments."""
    pair[0, 0], pair[0, 1] = form_range(graph, argument(graph, term), ranges)
    pair[1, 0], pair[1, 1] = form_range(graph, argument(graph, term) + 1, ranges)
    variable = graph.states + 1 + term
    coefficient = graph.coefficients[term]
    value = graph.rows[term, VALUE]
    if coefficient >= 0:
        ranges[variable, 0], ranges[variable, 1] = times(
            pair[0, 0], pair[0, 1], coefficients[coefficient, 0], coefficients[coefficient, 1]
        )
    else:
        run(graph.tape, graph.rows[term, BEGIN], value + 1, pair, results)
        ranges[variable, 0], ranges[variable, 1] = results[value, 0], results[value, 1]
