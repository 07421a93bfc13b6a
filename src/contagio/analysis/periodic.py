"""The reproduction number of a periodic model (Bacaër and Guernaoui, 2006; Wang and Zhao, 2008).

It is the number by which new infections must be divided for the infected to come back unchanged after one period.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from contagio.analysis.dynamics import Values, allowed_directions
from contagio.analysis.periods import period_of
from contagio.analysis.reproduction import Reproduction, Undefined, can_still_infect
from contagio.base.arrays import Floats
from contagio.base.messages import _
from contagio.model.expressions import TIME, Node, depending_on, substitute
from contagio.model.expressions import number as constant
from contagio.model.operations import derivatives, divide_last, evaluate, jumps

_GAUSS = 0.5 + np.array([-1, 1]) * 3**0.5 / 6
# The steps in a period are doubled, within these limits, until R0 changes by less than this share.
_FEWEST_STEPS = 128
_MOST_STEPS = 16_384
_ACCURACY = 1e-6
# Jumps are sought on a grid of so many steps, and then placed by halving. A shorter pulse can be missed.
_SEARCHED_FOR_JUMPS = 8_192
_HALVINGS = 30
# Beside the largest rate, what is smaller than this share is rounding.
_ROUNDING = 1e-12

# The search for the cycle of the uninfected. Its finite differences need a solver far more accurate than the nudge,
# and one that cannot step over a season. The nudge and the absolute tolerances are shares of the population.
_ORBIT_ITERATIONS = 12
_NUDGE = 1e-5
_ORBIT_RTOL = 1e-10
_ORBIT_ATOL = 1e-12
_FEWEST_SOLVER_STEPS = 100
_ORBIT_CLOSED = 1e-8
_EXTINCT = 1e-6
# A Floquet multiplier of 1 comes out only roughly. It must neither count as repelling nor make Newton's step huge.
_NEUTRAL_MULTIPLIER = 1 + 1e-6
_LEAST_SINGULAR_VALUE = 1e-7

# The bracket for log R0 starts this far either side of the averaged model's, and doubles until it holds the root.
_FIRST_BRACKET = 0.05
_BRACKET_DOUBLINGS = 8
_LOG_R0_TOLERANCE = 1e-12
# Matrix exponentials are by scaling and squaring. Scaled to a norm of 1/8, a short Taylor series is enough.
_EXTRA_SQUARINGS = 3
_TAYLOR_ORDER = 8


@dataclass(frozen=True)
class Cycle:
    """The periodic R0, and the disease-free state at time 0. That `moves` if the uninfected have a cycle too."""

    value: float
    period: float
    state: Floats
    moves: bool


class Periodic:
    def __init__(self, reproduction: Reproduction) -> None:
        self._reproduction = reproduction
        self._dynamics = (dynamics := reproduction.dynamics)
        structure = dynamics.structure
        self._rates = divide_last([structure.derivatives[name] for name in dynamics.names])
        self._changes = [rate for rate, flag in zip(self._rates, dynamics.is_infected, strict=True) if flag]
        self._new = divide_last([dynamics.incidence(name) for name in dynamics.infected])
        self._is_scheduled = any(
            name in dynamics.values and len(set(schedule.values)) > 1 for name, schedule in structure.schedules.items()
        )
        self._steps = _FEWEST_STEPS

    def period(self, values: Values | None = None) -> float | None:
        return None if self._is_scheduled else period_of(self._rates, values or self._dynamics.values)

    def at(self) -> Cycle:
        """With as many steps as it takes for more to make no difference."""
        found = self._cycle(self._dynamics.values)
        while self._steps < _MOST_STEPS:
            self._steps *= 2
            coarser = found
            found = self._cycle(self._dynamics.values)
            if abs(found.value - coarser.value) <= _ACCURACY * found.value:
                self._steps //= 2
                return found
        raise Undefined(_("The rates change too abruptly for the periodic R0 to be worked out."))

    def value(self, values: Values) -> float:
        return self._cycle(values).value

    def _cycle(self, values: Values) -> Cycle:
        dynamics = self._dynamics
        period = self.period(values)
        if period is None:
            raise Undefined(_("The rates do not repeat."))
        edges = self._mesh(period, values)
        widths = np.diff(edges)
        times = (edges[:-1, None] + widths[:, None] * _GAUSS).ravel()
        course, moves = self._disease_free(np.append(0.0, times), period, values)
        point = {**values, TIME.name: times, **dict(zip(dynamics.names, course[:, 1:], strict=True))}
        self._require_no_infections(point)
        infections = _slopes(self._new, dynamics.infected, point)
        transitions = infections - _slopes(self._changes, dynamics.infected, point)
        return Cycle(_radius(infections, transitions, widths), period, course[:, 0], moves)

    def _require_no_infections(self, point: Mapping[str, Any]) -> None:
        if any(np.any(rate) for rate in evaluate(self._changes, point)):
            raise Undefined(_("Infections arise even when nobody is infected, so there is no disease-free state."))

    def _mesh(self, period: float, values: Values) -> Floats:
        """Even steps, with one more edge wherever a rate jumps or has a corner."""
        of_people = depending_on(self._rates, self._dynamics.names)
        timed = depending_on(self._rates, [TIME.name]) - of_people
        tests = [node for node in timed if jumps(node)]
        tests += [
            node.args[0] - node.args[-1] * (node.op != "abs") for node in timed if node.op in ("abs", "min", "max")
        ]

        def sides(times: Floats) -> Floats:
            found = evaluate(tests, {**values, TIME.name: times})
            return np.array([own if jumps(test) else own > 0 for test, own in zip(tests, found, strict=True)])

        edges = np.linspace(0, period, self._steps + 1)
        if not tests:
            return edges
        grid = np.linspace(0, period, _SEARCHED_FOR_JUMPS + 1)
        changing = np.flatnonzero(np.diff(sides(grid) * 1.0).any(axis=0))
        low, high = grid[changing], grid[changing + 1]
        for _halving in range(_HALVINGS):
            middle = (low + high) / 2
            same = (sides(middle) == sides(low)).all(axis=0)
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        return np.union1d(edges, high)

    def _disease_free(self, times: Floats, period: float, values: Values) -> tuple[Floats, bool]:
        """The compartments at these times, and whether they change."""
        dynamics = self._dynamics
        frozen, basis = self._reproduction.disease_free(values)
        point = {**values, **dict(zip(dynamics.names, frozen, strict=True))}
        self._require_no_infections(point | {TIME.name: times})
        rates = np.array([rate + 0 * times for rate in evaluate(self._rates, point | {TIME.name: times})])
        at_first, jacobian = dynamics.linear(frozen, values)
        if np.abs(rates - at_first[:, None]).max() <= _ROUNDING * np.abs(jacobian).max() * frozen.max():
            return np.repeat(frozen[:, None], len(times), axis=1), False
        if basis == "population":
            raise Undefined(_("There is no disease-free cycle with people in it."))
        return self._orbit(frozen, times, period, values), True

    def _orbit(self, guess: Floats, times: Floats, period: float, values: Values) -> Floats:
        """The cycle of the uninfected, by Newton's method on the state after one period."""
        from scipy.integrate import solve_ivp

        dynamics = self._dynamics
        healthy = ~self._dynamics.is_infected
        fixed = {name: constant(value) for name, value in values.items()}
        rates = substitute(self._rates, fixed)
        directions = np.eye(len(guess))[:, healthy] @ allowed_directions(dynamics.laws[:, healthy])
        size = guess.max()
        nudges = _NUDGE * size * np.column_stack([np.zeros(len(guess)), directions])

        def change(time: float, flat: Floats) -> Floats:
            states = flat.reshape(nudges.shape)
            found = evaluate(rates, {TIME.name: time, **dict(zip(dynamics.names, states, strict=True))})
            return np.array([rate + 0 * states[0] for rate in found]).ravel()

        state = guess
        for _iteration in range(_ORBIT_ITERATIONS):
            starts = (state[:, None] + nudges).ravel()
            run = solve_ivp(
                change,
                (0, period),
                starts,
                "LSODA",
                dense_output=True,
                rtol=_ORBIT_RTOL,
                atol=_ORBIT_ATOL * size,
                max_step=period / _FEWEST_SOLVER_STEPS,
            )
            ends = run.y[:, -1].reshape(nudges.shape)
            monodromy = directions.T @ (ends[:, 1:] - ends[:, :1]) / (_NUDGE * size)
            attracts = np.abs(np.linalg.eigvals(monodromy)).max(initial=0) < _NEUTRAL_MULTIPLIER
            if np.abs(ends[:, 0] - state).max() < _ORBIT_CLOSED * size and attracts and state.max() > _EXTINCT * size:
                return run.sol(times).reshape(*nudges.shape, -1)[:, 0]
            step = np.linalg.lstsq(
                np.eye(len(monodromy)) - monodromy, directions.T @ (ends[:, 0] - state), rcond=_LEAST_SINGULAR_VALUE
            )
            moved = state + directions @ step[0]
            state = moved if attracts and moved.min() >= 0 else ends[:, 0]
        raise Undefined(_("There is no disease-free cycle with people in it."))


def _slopes(roots: Sequence[Node], states: Sequence[str], point: Values) -> Floats:
    """A matrix for each time."""
    columns = [evaluate(derivatives(roots, name), point) for name in states]
    return np.array([[slope + 0 * point[TIME.name] for slope in column] for column in columns]).T


def _radius(infections: Floats, transitions: Floats, widths: Floats) -> float:
    matters = can_still_infect(np.abs(infections).max(axis=0), np.abs(transitions).max(axis=0))
    if not matters.any():
        return 0.0
    infections, transitions = (matrices[:, matters][:, :, matters] for matrices in (infections, transitions))
    noise = _ROUNDING * np.abs(transitions).max()
    between = transitions * (1 - np.eye(matters.sum()))
    if not np.isfinite(noise) or infections.min() < -noise or between.max() > noise:
        raise Undefined(_("A flow into the infected is negative at some times, so the theorem does not apply."))
    if _growth(-transitions, widths) >= 0:
        raise Undefined(_("Some infected people never stop being infectious, so R0 is infinite."))

    def excess(log_radius: float) -> float:
        return _growth(infections / np.exp(log_radius) - transitions, widths)

    averaged = np.abs(np.linalg.eigvals(np.linalg.solve(transitions.mean(axis=0), infections.mean(axis=0)))).max()
    if not averaged:
        return 0.0
    low, high = np.log(averaged) - _FIRST_BRACKET, np.log(averaged) + _FIRST_BRACKET
    for _doubling in range(_BRACKET_DOUBLINGS):
        if excess(low) > 0 > excess(high):
            return float(np.exp(brentq(excess, low, high, xtol=_LOG_R0_TOLERANCE)))
        low, high = low - (high - low) / 2, high + (high - low) / 2
    raise Undefined(_("The rates change too abruptly for the periodic R0 to be worked out."))


def _growth(matrices: Floats, widths: Floats) -> float:
    """The logarithm of the growth over one period, by a fourth-order method with two exponentials a step."""
    first, second = (matrices[part::2] * widths[:, None, None] for part in (0, 1))
    near, far = 0.25 + 3**0.5 / 6, 0.25 - 3**0.5 / 6
    steps = np.stack([near * first + far * second, far * first + near * second], axis=1).reshape(matrices.shape)
    squarings = max(0, int(np.ceil(np.log2(np.abs(steps).sum(axis=2).max() + 1e-300))) + _EXTRA_SQUARINGS)
    small = steps / 2**squarings
    identity = np.eye(matrices.shape[-1])
    products = identity + 0 * small
    logs = np.zeros(len(steps))
    for order in range(_TAYLOR_ORDER, 0, -1):
        products = identity + small @ products / order
    # Each product is kept at size 1, with its logarithm beside it, so that nothing overflows.
    while squarings or len(products) > 1:
        if squarings:
            products = products @ products
            logs = 2 * logs
            squarings -= 1
        else:
            if len(products) % 2:
                products = np.concatenate([products, identity[None]])
                logs = np.append(logs, 0.0)
            products, logs = products[1::2] @ products[::2], logs[1::2] + logs[::2]
        sizes = np.abs(products).max(axis=(1, 2))
        products, logs = products / sizes[:, None, None], logs + np.log(sizes)
    return float(logs[0] + np.log(np.abs(np.linalg.eigvals(products[0])).max() + 1e-300))
