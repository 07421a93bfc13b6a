"""Seeded epidemic models of many kinds, each written in one of several ways, and as plain Python for checking."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import contagio

SPELLINGS = ("flows", "equations", "lumped")
_FUNCTIONS = {"exp": np.exp, "sqrt": np.sqrt, "min": np.minimum, "max": np.maximum, "abs": np.abs}
_NAME = re.compile(r"\b[A-Za-z]\w*\b")


class Move(NamedTuple):
    source: str
    target: str
    rate: str
    is_infection: bool = False


@dataclass
class Epidemic:
    """`infected` is the full list, of which a written model may give only a part."""

    random: np.random.Generator
    kind: str = ""
    start: dict[str, float] = field(default_factory=dict)
    values: dict[str, float | str] = field(default_factory=dict)
    moves: list[Move] = field(default_factory=list)
    infected: list[str] = field(default_factory=list)
    unlisted: list[str] = field(default_factory=list)
    susceptible: dict[str, str] = field(default_factory=dict)

    def chance(self, probability: float) -> bool:
        return bool(self.random.random() < probability)

    def choice(self, *options: str) -> str:
        return str(self.random.choice(options))

    def parameter(self, stem: str, low: float, high: float) -> str:
        """Sometimes exactly 1, or a fraction, which are the values that algebra confuses."""
        name, value = f"{stem}{len(self.values)}", float(f"{np.exp(self.random.uniform(*np.log([low, high]))):.2g}")
        self.values[name] = 1.0 if low <= 1 <= high and self.chance(0.2) else value
        if 0.02 < value < 0.5 and self.chance(0.15):
            self.values[name] = f"1/{round(1 / value)}"
        return name

    def move(self, source: str, target: str, rate: str, is_infection: bool = False) -> None:
        self.moves.append(Move(source, target, rate, is_infection))

    def leave(self, source: str, target: str, low: float, high: float) -> None:
        self.move(source, target, f"{self.parameter('g', low, high)}*{source}")

    @cached_property
    def numbers(self) -> dict[str, float]:
        return {name: float(Fraction(value)) for name, value in self.values.items()}

    @cached_property
    def changes(self) -> Any:
        return np.array([[(name == m.target) - (name == m.source) for m in self.moves] for name in self.start], float)

    @cached_property
    def _code(self) -> Any:
        return compile("(" + "".join(f"{move.rate}," for move in self.moves).replace("^", "**") + ")", "", "eval")

    def flows(self, state: Any, **changed: float) -> Any:
        with np.errstate(all="ignore"):
            point = self.numbers | changed | dict(zip(self.start, np.asarray(state, float), strict=True))
            return np.nan_to_num(np.array(eval(self._code, dict(_FUNCTIONS), point), float))

    def rates(self, state: Any, **changed: float) -> Any:
        return self.changes @ self.flows(state, **changed)

    def written(self, spelling: str, seed: int) -> tuple[contagio.Model, dict[str, str]]:
        """The model in a random order and with random names, and the name that each compartment was given."""
        random = np.random.default_rng(seed)
        names = {
            name: f"{random.choice(list('ANSXZ'))}_{own}"
            for name, own in zip(self.start, random.permutation(99), strict=False)
        }
        values, moves = dict(self.values), [self.moves[index] for index in random.permutation(len(self.moves))]

        def renamed(text: str) -> str:
            return _NAME.sub(lambda match: names.get(match[0], match[0]), text)

        order = [list(self.start)[index] for index in random.permutation(len(self.start))]
        body: dict[str, Any]
        if spelling == "flows":
            body = {"flows": {f"f{i}": renamed(f"{m.source} -> {m.target} : {m.rate}") for i, m in enumerate(moves)}}
        else:
            body = {"equations": {names[n]: renamed(_equation(n, moves, values, spelling == "lumped")) for n in order}}
        return contagio.Model(
            initial={names[name]: self.start[name] for name in order},
            parameters=values,
            infected=[names[name] for name in self.infected if name not in self.unlisted],
            **body,
        ), names


def _equation(name: str, moves: list[Move], values: dict[str, float | str], lumped: bool) -> str:
    losses = [move.rate for move in moves if move.source == name]
    linear = [rate for rate in losses if re.fullmatch(rf"[a-z]+\d+\*{name}", rate)]
    if lumped and len(linear) > 1:
        parts = [values[rate.split("*")[0]] for rate in linear]
        is_decimal = all(isinstance(part, float) for part in parts)
        total = float(sum(Decimal(str(part)) for part in parts)) if is_decimal else " + ".join(map(str, parts))
        values[f"k{name}"] = total
        losses = [*(rate for rate in losses if rate not in linear), f"k{name}*{name}"]
    gains = [move.rate for move in moves if move.target == name]
    return ("".join(f" + {rate}" for rate in gains) + "".join(f" - {rate}" for rate in losses)).removeprefix(
        " +"
    ) or "0"


def draw_epidemic(seed: int) -> Epidemic:
    model = Epidemic(np.random.default_rng(seed))
    kinds = (_one_population, _groups, _with_a_trap, _within_host, _shares)
    kinds[model.random.choice(len(kinds), p=[0.45, 0.2, 0.2, 0.08, 0.07])](model)
    return model


def _course(model: Epidemic, tag: str, size: float, simple: bool = False) -> list[str]:
    """One group's compartments and all its flows but infection and demography. Gives the infectious ones."""
    stages = [f"I{tag}{stage}" for stage in range(1 if simple else model.random.choice([1, 1, 2, 3]))]
    chain = [*([f"E{tag}"] if not simple and model.chance(0.3) else []), *stages]
    susceptible, recovered = f"S{tag}", f"R{tag}"
    model.start |= {susceptible: 0.99 * size, **dict.fromkeys(chain, 0.0), stages[0]: 0.01 * size}
    model.infected += chain
    for earlier, later in zip(chain, chain[1:], strict=False):  # noqa: RUF007
        model.leave(earlier, later, 0.1, 3)
    ending = model.choice("susceptible", "susceptible", "immune", "waning", "relapse")
    model.leave(stages[-1], susceptible if ending == "susceptible" else recovered, 0.05, 2)
    if ending != "susceptible":
        model.start[recovered] = 0.0
    if ending == "waning":
        model.leave(recovered, susceptible, 0.03, 1)
    if ending == "relapse":
        model.leave(recovered, stages[0], 0.02, 0.3)
        model.infected.append(recovered)
        model.unlisted += [recovered] * model.chance(0.7)
    model.susceptible |= {name: susceptible for name in model.start if name not in model.susceptible}
    return stages


def _demography(model: Epidemic, kind: str, tag: str, size: float) -> None:
    members = [name for name in model.start if model.susceptible[name] == f"S{tag}"]
    if kind == "closed" and f"R{tag}" not in model.infected:
        return
    death = model.parameter("mu", 0.01, 0.1)
    for name in members:
        if kind != "logistic" or name != f"S{tag}":
            model.move(name, "", f"{death}*{name}")
    if kind == "logistic":
        growth = model.parameter("r", 0.05, 1)
        model.move("", f"S{tag}", f"{growth}*S{tag}")
        model.move(f"S{tag}", "", f"{growth}*S{tag}^2/{size}")
    elif kind == "inflow":
        model.move("", f"S{tag}", model.parameter("L", 0.01 * size, 0.1 * size))
    else:
        model.move("", f"S{tag}", f"{death}*({' + '.join(members)})")
    if kind in ("inflow", "logistic") and model.chance(0.4):
        model.leave(next(name for name in reversed(members) if name.startswith("I")), "", 0.02, 0.5)


def _force(model: Epidemic, stages: list[str]) -> str:
    return "(" + " + ".join(f"{model.parameter('b', 0.15, 3)}*{stage}" for stage in stages) + ")"


def _entry(model: Epidemic, tag: str) -> str:
    return f"E{tag}" if f"E{tag}" in model.start else f"I{tag}0"


def _one_population(model: Epidemic, simple: bool = False) -> None:
    size = float(model.choice("1", "1000", "1e6"))
    stages = _course(model, "", size, simple)
    demography = model.choice("closed", "inflow", "inflow", "balanced", "logistic")
    if demography == "inflow" and not simple and model.chance(0.25):
        model.start["V"], model.susceptible["V"] = 0.0, "S"
        model.leave("S", "V", 0.02, 0.5)
    _demography(model, demography, "", size)
    incidence = model.choice("mass action", "mass action", "ratio", "ratio", "saturating", "bistable", "threshold")
    force, crowd = _force(model, stages), model.parameter("a", 1 / size, 40 / size)
    force = {
        "mass action": f"{force}/{size}",
        "ratio": f"{force}/({' + '.join(model.start)})",
        "saturating": f"{force}/{size}/(1 + {crowd}*I0)",
        "bistable": f"{force}/{4 * size}*(1 + {crowd}*I0)",
        "threshold": f"{force}/{size}*(1 - 0.5*(I0 > {0.6 * size}))",
    }[incidence]
    model.kind = f"{incidence}, {demography}"
    if len(stages) > 1 and "E" not in model.start and model.chance(0.4):
        model.values |= {"p1": "1/3", "p2": "2/3"}
        model.move("S", "I0", f"p1*S*{force}", True)
        model.move("S", "I1", f"p2*S*{force}", True)
    else:
        model.move("S", _entry(model, ""), f"S*{force}", True)
    if "V" in model.start:
        model.move("V", _entry(model, ""), f"{model.parameter('e', 0.05, 0.8)}*V*{force}", True)


def _groups(model: Epidemic) -> None:
    tags, simple = "mf" if model.chance(0.8) else "abc", model.chance(0.7)
    sizes = {tag: float(model.choice("500", "1000", "1500")) for tag in tags}
    stages = {tag: _course(model, tag, sizes[tag], simple or len(tags) > 2) for tag in tags}
    demography, by_ratio, mixes = model.choice("closed", "inflow", "balanced"), model.chance(0.6), model.chance(0.5)
    for tag in tags:
        _demography(model, demography, tag, sizes[tag])
        for other in (other for other in tags if mixes or other != tag):
            members = " + ".join(name for name in model.start if model.susceptible[name] == f"S{other}")
            rate = f"S{tag}*{_force(model, stages[other])}/({members if by_ratio else sizes[other]})"
            model.move(f"S{tag}", _entry(model, tag), rate, True)
    model.kind = f"groups, {demography}"


def _with_a_trap(model: Epidemic) -> None:
    """A term that breaks some hypothesis of the usual proofs."""
    _one_population(model, simple=True)
    size, trap = sum(model.start.values()), model.choice("cancelled", "harvest", "capacity", "limited", "cycle", "root")
    model.kind, strength = f"trap: {trap}", model.parameter("h", 0.05, 1.5)
    if trap == "cancelled":
        model.move("S", "", f"{strength}*(I0/S)*S")
    elif trap == "harvest":
        model.move("S", "", f"{strength}*I0*{size}/(I0 + {size})")
    elif trap == "capacity":
        model.move("I0", "S", f"min({strength}*I0, {0.02 * size})")
    elif trap == "limited":
        model.move("I0", "S", f"3*{strength}*I0/(1 + I0/{0.03 * size})")
    elif trap == "root":
        model.move("S", "", f"{strength}*I0*sqrt(abs(S)/{size})")
    else:
        model.move("S", "I0", f"30*{strength}*S*I0^2/{size**2}", True)


def _within_host(model: Epidemic) -> None:
    model.kind, model.infected = "within host", ["I", "V"]
    model.start, model.susceptible = {"T": 1000.0, "I": 0.0, "V": 1.0}, {"T": "T"}
    model.move("", "T", model.parameter("s", 5, 20))
    model.move("T", "I", f"{model.parameter('k', 1e-5, 3e-4)}*T*V", True)
    model.move("", "V", f"{model.parameter('p', 20, 500)}*I")
    for name, low, high in (("T", 0.005, 0.03), ("I", 0.3, 1.5), ("V", 2, 23)):
        model.leave(name, "", low, high)
    if model.chance(0.4):
        model.start["Q"] = 0.0
        model.infected.append("Q")
        model.move("T", "Q", f"{model.parameter('k', 1e-6, 1e-5)}*T*V", True)
        model.leave("Q", "I", 0.02, 0.3)
        model.leave("Q", "", 0.01, 0.05)


def _shares(model: Epidemic) -> None:
    """Ross-Macdonald or Lajmanovich-Yorke, with the susceptible only implied."""
    model.kind, model.infected = "shares", list("xyz"[: model.random.integers(2, 4)])
    model.start = dict.fromkeys(model.infected, 0.01)
    for name in model.infected:
        model.leave(name, "", 0.1, 2)
        for other in (other for other in model.infected if other != name):
            model.move("", name, f"{model.parameter('b', 0.1, 2)}*{other}*(1 - {name})", True)
