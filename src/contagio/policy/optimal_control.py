"""`control`: the time course of some parameters that makes a cost least."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize as scipy_minimize

from contagio.base import limits
from contagio.base.arrays import Floats
from contagio.base.checks import require_number, require_whole
from contagio.base.errors import ComputationError, InputError, Notice
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.base.values import Columns, columns_of
from contagio.engine.adjoint import value_and_slopes
from contagio.engine.outputs import evaluate_outputs, time_heading
from contagio.engine.solver import Solver
from contagio.engine.steering import Range, Steering, fastest_rate
from contagio.engine.timeline import regular_times
from contagio.model.expressions import Node, symbol
from contagio.model.loading import ModelLike, load_model
from contagio.model.model import Model, Value, checked_ranges, freed, require_steerable
from contagio.model.structure import Structure
from contagio.report.document import Document
from contagio.report.result import Result, reproducible

_PIECES = 200
_RANDOM_STARTS = 3
_AGREEMENT = 1e-6
Goal = Callable[[Floats], tuple[float, Floats]]


@dataclass(frozen=True)
class Policy:
    """A policy to compare with. `values` are its constant controls, and `spent` is None without a budget."""

    objective: float
    spent: float | None
    values: Mapping[str, float] | None
    states: Mapping[str, Floats]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Control(Result):
    """Each control keeps its value from one of `time` to the next. `objective` includes any final cost.

    It comes from an accurate simulation of the controls; `optimiser_objective` is what the search itself computed.
    """

    model: Model
    objective: float
    optimiser_objective: float
    spent: float | None
    time: Floats
    controls: Mapping[str, Floats]
    states: Mapping[str, Floats]
    no_action: Policy | None
    best_constant: Policy | None

    def _describe(self) -> Document:
        from contagio.policy.report import describe_control

        return describe_control(self)

    def _tables(self) -> dict[str, Columns]:
        series = {**self.controls, **self.states}
        policies = {"optimal": self, "best_constant": self.best_constant, "no_action": self.no_action}
        rows = [{"policy": name, "objective": found.objective} for name, found in policies.items() if found]  # type: ignore[attr-defined]
        return {
            "control": {time_heading(series): self.time.tolist()}
            | {name: cells.tolist() for name, cells in series.items()},
            "policies": columns_of(rows),
        }


@reproducible
def control(
    model: ModelLike,
    until: float,
    *,
    controls: Mapping[str, Range],
    minimize: str = "0",
    final: str = "0",
    spend: str | None = None,
    budget: float | None = None,
    every: float | None = None,
    values: Mapping[str, Value] | None = None,
    seed: int = 0,
) -> Control:
    """Minimise the integral of `minimize` plus `final` at the end, keeping the integral of `spend` within `budget`."""
    model = load_model(model).with_values(values or {})
    ranges = checked_ranges(model, "--control", controls)
    structure, edges = freed(model, list(ranges)), regular_times(until, until / _PIECES if every is None else every)
    require_steerable(structure, ranges)
    if not ranges or minimize == final == "0":
        raise InputError(_("Give at least one --control, and a cost with --minimize or --final."))
    if (spend is None) != (budget is None):
        raise InputError(
            _("Give --spend, what is spent in a unit of time, together with --budget, the most that it may add up to.")
        )
    if len(edges) > limits.BOUNDED_TIMES:
        raise InputError(
            _("That is more than {limit:count} output times. Ask for fewer with --every.", limit=limits.BOUNDED_TIMES)
        )
    limit = None if budget is None else require_number("--budget", budget, 0)
    texts = (minimize, spend or "0", final)
    costs = [structure.expression(text) for text in texts]
    steering = Steering(structure, ranges, {}, edges, costs[:2])
    announce(_("Searching for the best policy"))

    def simulated(shares: Floats) -> Policy:
        decisions = steering.low + shares * (steering.high - steering.low)
        lanes = steering.values(decisions[:, None])
        return _simulated(steering.structure, costs, edges, lanes, limit)

    probes = (
        Solver(steering.structure, edges, rtol=1e-5)
        .run_many(steering.values(np.column_stack([steering.low, steering.high])), 2)
        .values
    )
    fastest = fastest_rate(structure, ranges, edges[::10], probes[:, ::10])
    for fineness in (2, 8, 32):
        search = _Search(steering, costs[2], fineness * max(fastest, 10 / until), limit)
        constant, shares = search.best(np.random.default_rng(require_whole("--seed", seed, 0)))
        best, claimed = simulated(shares), search.objective(shares)[0]
        if abs(best.objective - claimed) <= _AGREEMENT * max(abs(best.objective), search.scale):
            break

    decisions = steering.values(
        (steering.low + shares * (steering.high - steering.low)).clip(steering.low, steering.high)[:, None]
    )
    level = (
        None
        if constant is None
        else {
            name: low + float(share) * (high - low)
            for (name, (low, high)), share in zip(ranges.items(), constant, strict=True)
        }
    )
    fixed = None if constant is None else simulated(np.repeat(constant, steering.pieces))
    try:
        no_action = _simulated(
            model._structure, [model._structure.expression(text) for text in texts], edges, {}, limit
        )
    except ComputationError:
        no_action = None
    return Control(
        model=model,
        objective=best.objective,
        optimiser_objective=claimed,
        spent=best.spent,
        time=edges,
        controls={name: np.append(rows[:, 0], rows[-1]) for name, rows in decisions.items()},
        states=best.states,
        no_action=no_action,
        best_constant=fixed and Policy(fixed.objective, fixed.spent, level, fixed.states),
        warnings=tuple(_notices(best, claimed, search)),
        _inputs=model._source.inputs,
    )


def _simulated(
    structure: Structure, costs: list[Node], edges: Floats, lanes: Mapping[str, Floats], limit: float | None
) -> Policy:
    runs = Solver(structure, edges, costs[:2], rtol=1e-10).run_many(lanes, 1)
    if runs.failures:
        raise runs.failures[0]
    states, (running, spent) = runs.values[..., :-2], runs.values[0, :, -2:].sum(axis=0)
    last = evaluate_outputs(
        structure, costs[2:], edges[-1:], states[:, -1:], {name: rows[-1] for name, rows in lanes.items()}
    ).item()
    return Policy(
        float(running + last),
        None if limit is None else float(spent),
        None,
        dict(zip(structure.initial, states[0].T, strict=True)),
    )


class _Search:
    """Works on each decision's share of its range, from 0 to 1."""

    def __init__(self, steering: Steering, final: Node, fastest: float, limit: float | None) -> None:
        course, goals = steering.course(fastest, [symbol("integral 0") + final, symbol("integral 1")])
        width = steering.high - steering.low

        def goal(address: int) -> Goal:
            def evaluate(shares: Floats) -> tuple[float, Floats]:
                slopes = np.empty(len(shares))
                value = value_and_slopes(course, address, len(course.edges) - 1, steering.low + shares * width, slopes)
                return (value, slopes * width) if np.isfinite(value) else (1e150, np.zeros(len(shares)))

            return evaluate

        self.objective, self._spending = map(goal, goals)
        self._pieces, self._count, self._limit = steering.pieces, len(steering.steered), limit
        self.scale, self.rivals = 1e-300, False

    def best(self, random: np.random.Generator) -> tuple[Floats | None, Floats]:
        """The best constant shares, if any keep to the budget, and the best shares of all."""

        def tied(goal: Goal) -> Goal:
            def evaluate(level: Floats) -> tuple[float, Floats]:
                value, slopes = goal(np.repeat(level, self._pieces))
                return value, slopes.reshape(self._count, -1).sum(axis=1)

            return evaluate

        levels = [
            *(np.full(self._count, share) for share in (0.0, 0.25, 0.5, 0.75, 1.0)),
            *random.random((4 * self._count, self._count)),
        ]
        sampled = np.array([tied(self.objective)(level)[0] for level in levels])
        if sampled.min() >= 1e150:
            raise ComputationError(
                _("The model or its cost cannot be computed for any constant control in the ranges.")
            )
        self.scale = float(np.ptp(sampled[sampled < 1e150]) or abs(sampled.min()) or 1.0)
        constants = self._descents(
            tied(self.objective),
            tied(self._spending),
            [levels[index] for index in {0, 4, *np.argsort(sampled)[:2].tolist()}],
        )
        ramp = np.tile(np.linspace(0, 1, self._pieces), self._count)
        blocks = [
            random.random((self._count, 8))[:, np.arange(self._pieces) * 8 // self._pieces].ravel()
            for _start in range(_RANDOM_STARTS)
        ]
        found = self._descents(
            self.objective,
            self._spending,
            [*(np.repeat(level, self._pieces) for _value, level in constants[:1]), ramp, 1 - ramp, *blocks],
        )
        found = sorted(
            [*found, *((value, np.repeat(level, self._pieces)) for value, level in constants[:1])],
            key=lambda pair: pair[0],
        )
        if not found:
            raise InputError(_("No policy in the ranges was found that keeps within the budget. Raise --budget."))
        self.rivals = len(found) > 2 and found[1][0] - found[0][0] > 1e-3 * self.scale
        return constants[0][1] if constants else None, found[0][1]

    def _descents(self, objective: Goal, spending: Goal, starts: list[Floats]) -> list[tuple[float, Floats]]:
        """The end of each descent that keeps to the budget, best first."""
        ends = [end for start in starts if (end := self._descend(objective, spending, start)) is not None]
        return sorted(((objective(end)[0], end) for end in ends), key=lambda pair: pair[0])

    def _descend(self, objective: Goal, spending: Goal, point: Floats) -> Floats | None:
        """The budget is met by an augmented Lagrangian: a price on overspending that rises until none is left."""
        price, stiffness, size, before = 0.0, 10.0, len(point), np.inf
        unit = 1.0 if self._limit is None else self._limit or abs(spending(np.ones(size))[0]) or 1.0

        def merit(shares: Floats) -> tuple[float, Floats]:
            value, slopes = objective(shares)
            value, slopes = value / self.scale, slopes / self.scale
            if self._limit is not None:
                spent, costs = spending(shares)
                pressure = max(price + stiffness * (spent - self._limit) / unit, 0.0)
                value, slopes = value + min(pressure, 1e70) ** 2 / (2 * stiffness), slopes + pressure * costs / unit
            return size * value, size * slopes

        for _round in range(25):
            options = {"maxiter": 400, "ftol": 1e-14, "gtol": 1e-9, "maxcor": 20}
            point = scipy_minimize(merit, point, jac=True, method="L-BFGS-B", bounds=[(0, 1)] * size, options=options).x
            if self._limit is None:
                return point
            excess = (spending(point)[0] - self._limit) / unit
            price = max(price + stiffness * excess, 0.0)
            if excess < 1e-7 and (price == 0 or excess > -1e-6):
                return point
            stiffness, before = stiffness * (6 if abs(excess) > 0.2 * before else 1), abs(excess)
        return point if excess < 1e-6 else None


def _notices(best: Policy, claimed: float, search: _Search) -> Iterator[Notice]:
    if abs(best.objective - claimed) > 1e-4 * max(abs(best.objective), search.scale):
        yield Notice(
            "objective_differs",
            _(
                "The search's own simulation differs from the accurate one, so a better policy may exist. The "
                "objective shown is the accurate one."
            ),
        )
    if search.rivals:
        yield Notice(
            "several_optima",
            _(
                "Searches from different starts ended at different policies. This is the best of them, and a better "
                "one may exist."
            ),
        )
    if negative := [name for name, cells in best.states.items() if cells.min() < -1e-6 * np.abs(cells).max()]:
        yield Notice(
            "negative_state",
            _("Under this policy {names} goes below zero. Check that the model allows that.", names=negative),
        )
