"""Events that change parameters at fixed times, turned into parameters that depend on time."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from typing import Any

from contagio.base import limits
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.model.expressions import ONE, TIME, ZERO, Node, apply, names, number, substitute
from contagio.model.operations import evaluate
from contagio.model.sbml.document import unsupported
from contagio.model.sbml.mathml import NOT_A_NUMBER

_MIRRORED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}


@dataclass(frozen=True)
class Event:
    """If `happens` is 1, then from `time`, or just after it if `strict`, each parameter has its new value."""

    name: str
    time: Node
    strict: bool
    happens: Node
    values: Mapping[str, Node]

    @property
    def touches(self) -> set[str]:
        return {*self.values, *names(*self.values.values())}


def not_fixed(name: str) -> InputError:
    return unsupported(_("an event ({name}) that does more than change a parameter at a fixed time", name=name))


def read_event(
    event: Any, read: Callable[[Any], Node], targets: Mapping[str, str], constants: Collection[str]
) -> Event | None:
    """`read` writes every rule out. `targets` names the parameters that an event may change."""
    name = event.getId() or ", ".join(each.getVariable() for each in event.getListOfEventAssignments())
    trigger = event.getTrigger()
    assignments = [each for each in event.getListOfEventAssignments() if each.isSetMath()]
    if trigger is None or not trigger.isSetMath() or not assignments:
        return None
    delay = read(event.getDelay().getMath()) if event.isSetDelay() and event.getDelay().isSetMath() else ZERO
    limits_on_time: dict[str, list[Node]] = {op: [] for op in _MIRRORED}
    happens = ONE
    parts = [read(trigger.getMath())]
    while parts:
        part = parts.pop()
        if part.op == "mul":
            parts += part.args
        elif part.op in _MIRRORED and TIME in part.args:
            op, other = (part.op, part.args[1]) if part.args[0] is TIME else (_MIRRORED[part.op], part.args[0])
            limits_on_time[op].append(other)
        else:
            happens *= apply("ne", part, ZERO)
    starts = limits_on_time["gt"] + limits_on_time["ge"]
    if not starts or any(each.getVariable() not in targets for each in assignments):
        raise not_fixed(name)
    time = reduce(lambda a, b: apply("max", a, b), starts)
    strict = bool(limits_on_time["gt"])
    if trigger.getInitialValue():  # A trigger that is already true at the start does not fire.
        happens *= apply("ge" if strict else "gt", time, ZERO)
    else:
        time = apply("max", time, ZERO)
    for op in ("lt", "le"):
        for end in limits_on_time[op]:
            happens *= apply("lt" if strict else op, time, end)
    values = {targets[each.getVariable()]: read(each.getMath()) for each in assignments}
    fixed = all(used in constants for used in names(time, happens, delay))
    changing = {used for used in names(*values.values()) if used not in constants}
    if (
        not fixed
        or changing - {TIME.name, *targets.values()}
        or (delay is not ZERO and (changing or len(starts) < sum(map(len, limits_on_time.values()))))
    ):
        raise not_fixed(name)
    values = dict(zip(values, substitute(list(values.values()), {TIME.name: time}), strict=True))
    return Event(name, _folded(time + delay), strict and delay is ZERO, _folded(happens), values)


def _folded(node: Node) -> Node:
    return node if names(node) else number(evaluate([node], {})[0])


def courses(
    events: Sequence[Event], before: Mapping[str, Node], value_of: Callable[[Node], float]
) -> dict[str, Node | dict[str, Any]]:
    """Each changed parameter as steps where all is numbers, and otherwise as a formula of time."""
    if len(events) > limits.SBML_EVENTS:
        raise unsupported(_("more than {limit:count} events", limit=limits.SBML_EVENTS))
    times = {id(event): value_of(event.time) for event in events}
    ordered = sorted((event for event in events if event.happens is not ZERO), key=lambda event: times[id(event)])
    in_order = ONE
    touches = {id(event): event.touches for event in ordered}
    for first, second in combinations(ordered, 2):
        if first.values.keys() & touches[id(second)] or second.values.keys() & touches[id(first)]:
            if times[id(first)] == times[id(second)] and value_of(first.happens * second.happens):
                raise unsupported(
                    _("events at the same time whose order matters ({names})", names=[first.name, second.name])
                )
            if names(first.time, second.time):
                in_order *= apply("le", first.time, second.time)

    level, formulas = dict(before), dict(before)
    steps = {name: [(ZERO, node)] for name, node in before.items()}
    for event in ordered:
        values = substitute(list(event.values.values()), level)
        begun = event.happens * apply("gt" if event.strict else "ge", TIME, event.time)
        for name, value in zip(event.values, values, strict=True):
            formulas[name] = apply("if", begun, value, formulas[name])
            level[name] = value if event.happens is ONE else apply("if", event.happens, value, level[name])
            steps[name].append((event.time if event.happens is ONE and not event.strict else TIME, value))

    def course(name: str) -> Node | dict[str, Any]:
        if not names(*(part for step in steps[name] for part in step)):
            return {"steps": list(map(list, {value_of(time): value_of(value) for time, value in steps[name]}.items()))}
        # Other values for the events' times could change their order, and must then fail, not mislead.
        return formulas[name] if in_order is ONE else apply("if", in_order, formulas[name], NOT_A_NUMBER)

    return {name: course(name) for name in before}
