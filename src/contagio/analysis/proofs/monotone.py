"""Global stability of a monotone system in a box, after Lajmanovich and Yorke (1976) and Smith (1995).

If each compartment only helps the others, and the rates are sublinear, there is one positive equilibrium at most. Every
positive solution lies between one that rises to it and one that falls to it from the box's far corner.
"""

import networkx as nx

from contagio.analysis.algebra import tidy
from contagio.analysis.proofs.certificate import Certificate, Line, written
from contagio.analysis.proofs.field import Field
from contagio.analysis.signs import plain_sign


def monotone(equations: Field) -> Certificate | None:
    """For smooth rates that keep every compartment positive, and an equilibrium inside the box."""
    states = list(equations.reduced)
    simplices = equations.simplices
    # Each compartment that is kept shares a total with one that is not, which makes the region a box.
    pairs = [set(simplex.weights) for simplex in simplices if len(simplex.weights) == 2]
    if sorted(str(state) for pair in pairs for state in pair.intersection(states)) != sorted(map(str, states)):
        return None
    if any(len(pair.intersection(states)) != 1 for pair in pairs):
        return None
    helps = nx.DiGraph()
    lines = list[Line]()
    is_strict = False
    helps.add_nodes_from(states)
    for state in states:
        slopes = {other: equations.slope(state, other) for other in states}
        signs = {other: plain_sign(slope, simplices) for other, slope in slopes.items() if other != state}
        surplus = equations.rates[state] - sum(other * slope for other, slope in slopes.items())
        sublinear = plain_sign(surplus, simplices)
        if not {sublinear, *signs.values()} <= {0, 1}:
            return None
        is_strict |= sublinear == 1
        helps.add_edges_from((other, state) for other, sign in signs.items() if sign)
        lines += [(f"J({state}, {other})", "=", written(tidy(slopes[other]))) for other, sign in signs.items() if sign]
        lines.append((f"D({state})", "=", written(tidy(surplus.xreplace(equations.eliminated).expand()))))
    return Certificate("monotone", None, tuple(lines)) if is_strict and nx.is_strongly_connected(helps) else None
