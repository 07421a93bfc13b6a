"""What the source paper's theorems, as corrected, predict for complete graphs, paths and cycles."""

import math
import re
from fractions import Fraction

import numpy as np

from contagio.networks.network import Network
from contagio.networks.result import Prediction


def predict(network: Network, alpha: Fraction) -> Prediction | None:
    people = network.people
    counts = network._degree_counts
    if people > 1 and network.links == people * (people - 1) // 2:
        susceptible, infectious, suppressed = np.bincount(network._states, minlength=3).tolist()
        return complete_graph(susceptible, infectious, suppressed, alpha)
    if len(counts) == 3 and counts[0] == 0 and counts[1] in (0, 2) and (order := _in_a_line(network)):
        return line("".join(map(str, network._states[order].tolist())), alpha, cycle=counts[1] == 0)
    return None


def complete_graph(susceptible: int, infectious: int, suppressed: int, alpha: Fraction) -> Prediction:
    """The cases A1 to A4 say whether the first step infects everyone susceptible, and whether it suppresses the
    infectious."""
    partners = susceptible + infectious + suppressed - 1
    spreads = infectious >= math.ceil(alpha * partners)
    suppresses = 2 * suppressed >= partners
    caught = susceptible if spreads else 0
    steps = 2 if caught and suppresses else int(bool(caught or (suppresses and infectious)))
    everyone = caught == susceptible and (suppresses or not infectious + susceptible)
    return Prediction(
        graph="complete",
        all_suppressed=everyone,
        steps=steps,
        case=f"A{1 + suppresses + 2 * spreads}",
        new_infections=caught,
    )


def line(states: str, alpha: Fraction, cycle: bool) -> Prediction:
    """`states` runs along the path or round the cycle. Steps are predicted only where everyone ends up suppressed."""
    kind = "cycle" if cycle else "path"
    if "2" not in states:
        return Prediction(kind, False, None)
    if cycle:
        states = states[states.index("2") :] + states[: states.index("2") + 1]
    runs = states.split("2")
    finishes = all("1" in run for run in runs if run) if alpha <= Fraction(1, 2) else not re.search("00|02|20", states)
    if not finishes:
        return Prediction(kind, False, None)

    def steps(index: int, run: str) -> int:
        left, right = len(run) - len(run.lstrip("0")), len(run) - len(run.rstrip("0"))
        if index == 0:
            return len(run) + right
        if index == len(runs) - 1:
            return len(run) + left
        return math.ceil((len(run) + left + right) / 2)

    return Prediction(kind, True, max(steps(index, run) for index, run in enumerate(runs)))


def _in_a_line(network: Network) -> list[int] | None:
    """Everyone in order, if nobody has more than two partners and all are connected."""
    starts, partners = (array.tolist() for array in network._adjacency)
    order = [int(np.diff(network._adjacency.starts).argmin())]
    before = -1
    while True:
        here = order[-1]
        following = partners[starts[here]] if partners[starts[here]] != before else partners[starts[here + 1] - 1]
        if following in (before, order[0]):
            return order if len(order) == network.people else None
        order.append(following)
        before = here
