"""Which of a model's compartments hold living people."""

import re
from typing import NamedTuple

from contagio.model.expressions import names
from contagio.model.flows import Flow
from contagio.model.inferred_flows import flows_of
from contagio.model.model import Model
from contagio.tables.words import words

_DEAD = re.compile(r"dead|death|died|^dies?$|^dying|deceased|mortal|fatal|muert|^mort[eo]s?$|defunc|fallec|obito|deces")
_COUNTERS = re.compile(r"^cum|acum|^total|^count|^conta[dg]|^incid|^cases$|^casos$|^costs?$|^[dq]alys?$")
_LEFT = re.compile(r"emigr|^exit|^left$|^aged$|^salida")
_ALIVE = re.compile(
    r"surviv|superviv|diagnos|treat|trata|recover|recuper|immun|inmun|imun|vaccin|vacun|vacin|protec|proteg|^prep$|^cur(?:e|ad)|circum|circun"
)


class Population(NamedTuple):
    """`doubtful` are among the `living`, though nothing shows that they are alive."""

    living: list[str]
    others: list[str]
    doubtful: list[str]


def population_of(model: Model) -> Population:
    """People can leave the living, so only a compartment that nobody leaves can hold the dead or a running count."""
    flows = flows_of(model._structure, whole=True)
    left = {name for flow in flows for name, change in flow.changes.items() if change < 0}
    left -= {name for name in left if _fades(name, model, flows)}
    verdicts = {
        name: True if name in left or name in model.infected else _holds_the_living(name, model, flows)
        for name in model.compartments
    }
    return Population(
        [name for name, verdict in verdicts.items() if verdict is not False],
        [name for name, verdict in verdicts.items() if verdict is False],
        [name for name, verdict in verdicts.items() if verdict is None],
    )


def _own_words(name: str, model: Model) -> list[str]:
    """A description says what a compartment is before any comma."""
    return _words_of(name, str(model._entries["descriptions"].get(name, "")).partition(",")[0])


def _fades(name: str, model: Model, flows: tuple[Flow, ...]) -> bool:
    """A count of recent events has an exit, but nobody moves in."""
    inflows = [flow for flow in flows if flow.changes.get(name, 0) > 0]
    only_counts = all(sum(flow.targets.values()) > sum(flow.sources.values()) for flow in inflows)
    return only_counts and any(map(_COUNTERS.search, _own_words(name, model)))


def _holds_the_living(name: str, model: Model, flows: tuple[Flow, ...]) -> bool | None:
    """Its own name is the best sign, then the way that it fills, then what its flows are called."""
    inflows = [flow for flow in flows if name in flow.changes]
    own_words = _own_words(name, model)
    is_read = name in names(*(flow.rate for flow in flows))
    if any(pattern.search(word) for word in own_words for pattern in (_DEAD, _COUNTERS, _LEFT)):
        return False
    if is_read or not inflows:
        return True
    if all(flow.sources and sum(flow.targets.values()) > sum(flow.sources.values()) for flow in inflows):
        return False
    if any(map(_ALIVE.search, own_words)) or name in ("R", "V"):
        return True
    if all(_copies_another(flow, flows, model) for flow in inflows):
        return False
    flow_words = _words_of(*(flow.name for flow in inflows))
    if any(pattern.search(word) for word in flow_words for pattern in (_DEAD, _LEFT)):
        return False
    if any(map(_ALIVE.search, flow_words)) or own_words[:1] in (["r"], ["v"]):
        return True
    uninfected_die = any(
        flow.sources and {*flow.sources}.isdisjoint(model.infected) for flow in flows if not flow.targets
    )
    # Where even the uninfected die, those who never do are dead already.
    return False if own_words[:1] == ["d"] or uninfected_die else None


def _copies_another(flow: Flow, flows: tuple[Flow, ...], model: Model) -> bool:
    """Whether a flow only counts. In equations, a gain from outside may instead be a part of a lumped exit."""
    if model._structure.flows:
        return not flow.sources
    return any(other.rate is flow.rate and other is not flow for other in flows)


def _words_of(*texts: str) -> list[str]:
    return [word for text in texts for word in words(re.sub("(?<=[a-z])(?=[A-Z])", " ", text))]
