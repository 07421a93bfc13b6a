"""`network_run` and `network_sweep`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from contagio.base import limits
from contagio.base.checks import require_number, require_whole
from contagio.base.errors import InputError, Notice
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.networks.alpha import acts_as, critical_values, degrees_in, exact_alpha, rounding_notices
from contagio.networks.contact_times import SHORTEST_WINDOW
from contagio.networks.labels import BLANK
from contagio.networks.loading import load_network
from contagio.networks.network import Network
from contagio.networks.result import AlphaRange, NetworkRun, NetworkSweep
from contagio.networks.rule import course_from, needed_partners, run_rule
from contagio.networks.spread import NO_END, Interventions, spread, summarised
from contagio.networks.theory import predict
from contagio.report.result import reproducible

# A person with many partners brings as many critical values, and listing them all would swamp the result.
_MOST_LISTED = 50_000


@reproducible
def network_run(
    links: Any,
    states: Any = None,
    *,
    alpha: str | Fraction | float,
    suppress: Mapping[Any, int] | Iterable[Any] = (),
    cut: Mapping[tuple[Any, Any], int] | Iterable[tuple[Any, Any]] = (),
    window: float | str | None = None,
) -> NetworkRun:
    """Run the threshold rule to its end. `links` and `states` are as for `load_network`, whose result also serves.

    `suppress` maps ids, and `cut` pairs of ids, to the step at which that happens; a plain list means step 0.
    A network of dated contacts takes one step for each `window` of time: a number, or a text such as "1 month".
    """
    threshold = exact_alpha(alpha)
    network = load_network(links, states)
    if (window is None) == bool(network._dated):
        raise InputError(
            _("Dated contacts need both --time, their column, and --window, the time that one step covers.")
        )
    if window is not None and not isinstance(window, str):
        require_number("--window", window, SHORTEST_WINDOW)
    changes = Interventions(
        [(step, _person(network, person)) for person, step in _with_steps(suppress)],
        [(step, *_link(network, pair)) for pair, step in _with_steps(cut)],
    )
    announce(_("Running the rule"))
    baseline = spread(network, threshold, window=window)
    what_if = spread(network, threshold, changes, window) if changes.suppress or changes.cut else None
    found = what_if or baseline
    degrees = degrees_in(network)
    notices = [*network._notices, *rounding_notices(threshold, degrees)]
    if what_if and what_if.new_infections > baseline.new_infections:
        message = _(
            "The change causes more infections, not fewer. That can happen under this rule, because it alters who is "
            "infectious at the same time."
        )
        notices.append(Notice("change_backfires", message))
    return NetworkRun(
        alpha=str(threshold),
        acts_as=None if window else str(acts_as(threshold, degrees)[1]),
        steps=found.steps,
        new_infections=found.new_infections,
        outcome=found.outcome,
        counts=found.counts,
        baseline=baseline if what_if else None,
        infections_averted=baseline.new_infections - what_if.new_infections if what_if else None,
        prediction=None if what_if or window else predict(network, threshold),
        _spread=found,
        _network=network,
        warnings=tuple(notices),
        _inputs=network._paths,
    )


def _with_steps(chosen: Mapping[Any, int] | Iterable[Any]) -> Iterator[tuple[Any, int]]:
    chosen = [chosen] if isinstance(chosen, str) else chosen
    for item, step in chosen.items() if isinstance(chosen, Mapping) else ((item, 0) for item in chosen):
        yield item, require_whole(str(_("The step")), step, 0, limits.OUTPUT_TIMES)


def _person(network: Network, person: Any) -> int:
    code = int(network._ids.codes([str(person).strip()], add=False)[0])
    if code == BLANK:
        raise InputError(_("Nobody in the network has the id {person:q}.", person=str(person)))
    return code


def _link(network: Network, pair: tuple[Any, Any]) -> tuple[int, int]:
    a, b = (_person(network, person) for person in pair)
    starts, partners = network._adjacency
    if b not in partners[starts[a] : starts[a + 1]]:
        raise InputError(_("There is no link between {a:q} and {b:q}.", a=str(pair[0]), b=str(pair[1])))
    return a, b


def static_network(links: Any, states: Any) -> Network:
    network = load_network(links, states)
    if network._dated:
        raise InputError(_("Only a run takes dated contacts. Load the network without its times."))
    return network


@reproducible
def network_sweep(links: Any, states: Any = None) -> NetworkSweep:
    """The exact outcome for every alpha above 0 and up to 1, as ranges."""
    network = static_network(links, states)
    announce(_("Running the rule for every alpha"))
    ranges = list(alpha_ranges(network))
    degrees = degrees_in(network)
    return NetworkSweep(
        ranges=tuple(ranges),
        monotone=all(earlier.new_infections >= later.new_infections for earlier, later in pairwise(ranges)),
        critical_values=tuple(map(str, critical_values(degrees))) if sum(degrees) <= _MOST_LISTED else None,
        _network=network,
        warnings=network._notices,
        _inputs=network._paths,
    )


def alpha_ranges(network: Network) -> Iterator[AlphaRange]:
    """A run stays the same up to the smallest fraction of partners that infected anyone in it, so the sweep jumps
    there."""
    above = Fraction(0)
    pending = None
    while above < 1:
        course = course_from(network._states)
        lowest = run_rule(
            network._adjacency,
            needed_partners(above, len(network._degree_counts) - 1, exceeding=True),
            course,
            0,
            NO_END,
        )
        found = summarised(network, course, 0)
        up_to = Fraction(*np.asarray(lowest).tolist())
        if pending and (pending.new_infections, pending.outcome) == (found.new_infections, found.outcome):
            pending = replace(pending, up_to=str(up_to))
        else:
            yield from [pending] if pending else []
            pending = AlphaRange(str(above), str(up_to), found.new_infections, found.outcome)
        above = up_to
    yield from [pending] if pending else []
