"""`control`: the time course of some parameters that makes a cost least."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Floats
from contagio.base.checks import require_number, require_whole
from contagio.base.errors import ComputationError, InputError, Notice
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.base.values import Columns, columns_of
from contagio.engine.outputs import evaluate_outputs, time_heading
from contagio.engine.solver import Solver
from contagio.engine.steering import Range, Steering, fastest_rate
from contagio.engine.timeline import regular_times
from contagio.model.expressions import Node, depending_on
from contagio.model.loading import ModelLike, load_model
from contagio.model.model import Model, Value, checked_ranges, dropped_by_freeing, freed, require_steerable
from contagio.model.operations import jumps
from contagio.model.structure import Structure
from contagio.policy.control_search import Found, Scales, Search, scales_of
from contagio.report.document import Document
from contagio.report.result import Result, reproducible

# The pieces of time in which a control is constant, unless --every says otherwise.
_PIECES = 200
# The search's fixed steps suit these multiples of the fastest rate, each tried if the one before was not accurate.
_FINENESSES = (2, 8, 32)
# A slow model is stepped as if the period held this many of its time scales.
_FEWEST_TIME_SCALES = 10
# The fastest rate is needed only roughly, so it comes from loose runs, looked at once in so many pieces.
_PROBE_RTOL = 1e-5
_PROBE_STRIDE = 10
# The simulation that judges the search must be far more accurate than the agreement asked of it.
_ACCURATE_RTOL = 1e-10
# Relative differences between the two: one that needs no finer steps, and one that needs a warning.
_AGREEMENT = 1e-6
_DISAGREEMENT = 1e-4
# Searches that end within this share of the gain at stake found the same optimum.
_SAME_OPTIMUM = 1e-3
# What the solver's own error could explain, as a share of a compartment's largest value.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Policy:
    """A policy to compare with. `values` are its constant controls, and `spent` is None without a budget."""

    objective: float
    spent: float | None
    values: Mapping[str, float] | None
    states: Mapping[str, Floats]


class Asked(NamedTuple):
    """The arguments that say what the cost and the spending are."""

    minimize: str
    final: str
    spend: str | None
    budget: float | None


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
    _asked: Asked | None = None

    def _describe(self) -> Document:
        from contagio.policy.report.control import describe_control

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


class _Costs(NamedTuple):
    """The cost and the spending in a unit of time, and the cost at the end."""

    running: Node
    spending: Node
    final: Node

    @staticmethod
    def of(structure: Structure, texts: tuple[str, str, str]) -> "_Costs":
        return _Costs(*map(structure.expression, texts))

    @property
    def integrands(self) -> list[Node]:
        return [self.running, self.spending]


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
    structure = freed(model, list(ranges))
    edges = regular_times(until, until / _PIECES if every is None else every)
    require_steerable(structure, ranges)
    _require_a_problem(ranges, edges, has_cost=minimize != "0" or final != "0", spend=spend, budget=budget)
    limit = None if budget is None else require_number("--budget", budget, 0)
    texts = (minimize, spend or "0", final)
    costs = _Costs.of(structure, texts)
    steering = Steering(structure, ranges, {}, edges, costs.integrands)
    announce(_("Searching for the best policy"))

    random = np.random.default_rng(require_whole("--seed", seed, 0))
    problem = _Problem(
        structure=structure, ranges=ranges, until=until, edges=edges, costs=costs, limit=limit, steering=steering
    )
    scales = problem.scales(random)
    best, constant, ends = problem.search(scales, random)
    decisions = steering.values(ends[0].decisions[:, None])
    best_constant = problem.constant_policy(constant) if constant else None
    no_action = _no_action(model._structure, texts, edges, limit)
    return Control(
        model=model,
        objective=best.objective,
        optimiser_objective=ends[0].objective,
        spent=best.spent,
        time=edges,
        controls={name: np.append(rows[:, 0], rows[-1]) for name, rows in decisions.items()},
        states=best.states,
        no_action=no_action,
        best_constant=best_constant,
        warnings=(
            *dropped_by_freeing(model, ranges),
            *_about_jumps([*structure.derivatives.values(), *costs], [*ranges, *structure.initial]),
            *_notices(best, ends, scales.objective),
        ),
        _asked=Asked(minimize, final, spend, limit),
        _inputs=model._source.inputs,
    )


def _require_a_problem(
    ranges: Mapping[str, Range], edges: Floats, *, has_cost: bool, spend: str | None, budget: float | None
) -> None:
    if not ranges or not has_cost:
        raise InputError(_("Give at least one --control, and a cost with --minimize or --final."))
    if (spend is None) != (budget is None):
        raise InputError(
            _("Give --spend, what is spent in a unit of time, together with --budget, the most that it may add up to.")
        )
    if len(edges) > limits.BOUNDED_TIMES:
        raise InputError(
            _("That is more than {limit:count} output times. Ask for fewer with --every.", limit=limits.BOUNDED_TIMES)
        )


@dataclass(frozen=True, kw_only=True)
class _Problem:
    """`structure` has the controls as free parameters, and `limit` is the budget."""

    structure: Structure
    ranges: Mapping[str, Range]
    until: float
    edges: Floats
    costs: _Costs
    limit: float | None
    steering: Steering

    def scales(self, random: np.random.Generator) -> Scales:
        def judge(levels: Floats) -> Floats:
            return _constant_costs(self.structure, self.costs, self.until, dict(zip(self.ranges, levels, strict=True)))

        low, high = np.array(list(self.ranges.values())).T
        return scales_of(judge, low=low, high=high, limit=self.limit, random=random)

    def search(self, scales: Scales, random: np.random.Generator) -> tuple[Policy, Found | None, list[Found]]:
        """The best policy, accurately simulated, then the best constant one and the end of each search."""
        fastest = max(self._fastest_rate(), _FEWEST_TIME_SCALES / self.until)
        for fineness in _FINENESSES:
            search = Search(
                self.steering, final=self.costs.final, fastest=fineness * fastest, limit=self.limit, scales=scales
            )
            constant, ends = search.best(random)
            best = self._policy(ends[0])
            if abs(best.objective - ends[0].objective) <= _AGREEMENT * max(abs(best.objective), scales.objective):
                break
        return best, constant, ends

    def constant_policy(self, found: Found) -> Policy:
        level = dict(zip(self.ranges, found.decisions[:: self.steering.pieces].tolist(), strict=True))
        return replace(self._policy(found), values=level)

    def _policy(self, found: Found) -> Policy:
        lanes = self.steering.values(found.decisions[:, None])
        return _simulated(self.steering.structure, self.costs, edges=self.edges, lanes=lanes, limit=self.limit)

    def _fastest_rate(self) -> float:
        """Along the runs with every control at its lowest, and at its highest."""
        steering = self.steering
        solver = Solver(steering.structure, self.edges, rtol=_PROBE_RTOL)
        probes = solver.run_many(steering.values(np.c_[steering.low, steering.high]), 2).values
        return fastest_rate(self.structure, self.ranges, self.edges[::_PROBE_STRIDE], probes[:, ::_PROBE_STRIDE])


def _no_action(structure: Structure, texts: tuple[str, str, str], edges: Floats, limit: float | None) -> Policy | None:
    try:
        return _simulated(structure, _Costs.of(structure, texts), edges=edges, lanes={}, limit=limit)
    except ComputationError:
        return None


def _simulated(
    structure: Structure, costs: _Costs, *, edges: Floats, lanes: Mapping[str, Floats], limit: float | None
) -> Policy:
    runs = Solver(structure, edges, costs.integrands, rtol=_ACCURATE_RTOL).run_many(lanes, 1)
    if runs.failures:
        raise runs.failures[0]
    states = runs.values[..., :-2]
    running, spent = runs.values[0, :, -2:].sum(axis=0)
    last = evaluate_outputs(
        structure, [costs.final], edges[-1:], states[:, -1:], {name: rows[-1] for name, rows in lanes.items()}
    ).item()
    return Policy(
        objective=float(running + last),
        spent=None if limit is None else float(spent),
        values=None,
        states=dict(zip(structure.initial, states[0].T, strict=True)),
    )


def _constant_costs(structure: Structure, costs: _Costs, until: float, lanes: Mapping[str, Floats]) -> Floats:
    """The objective and the spending of each policy, which are NaN where it cannot be solved."""
    end = np.array([float(until)])
    count = len(next(iter(lanes.values())))
    runs = Solver(structure, end, costs.integrands, rtol=_ACCURATE_RTOL).run_many(lanes, count).values
    known = {name: row[:, None] for name, row in lanes.items()}
    last = evaluate_outputs(structure, [costs.final], end, runs[..., :-2], known)
    return np.array([runs[:, 0, -2] + last[:, 0, 0], runs[:, 0, -1]])


def _about_jumps(roots: list[Node], steered: list[str]) -> Iterator[Notice]:
    if any(map(jumps, depending_on(roots, steered))):
        message = _(
            "A rate or a cost jumps as a control or a compartment changes, as a fixed cost does. The search follows "
            "slopes and cannot see that, so a far better policy may exist. Make the jump smooth, or try the plans with "
            "compare."
        )
        yield Notice("control_not_smooth", message)


def _notices(best: Policy, ends: list[Found], scale: float) -> Iterator[Notice]:
    agreeing = [end for end in ends if end.objective - ends[0].objective <= _SAME_OPTIMUM * scale]
    if not any(end.converged for end in agreeing):
        message = _("The search stopped while it was still gaining, so a better policy exists. Narrow the ranges.")
        yield Notice("not_converged", message, lesser="caution")
    if abs(best.objective - ends[0].objective) > _DISAGREEMENT * max(abs(best.objective), scale):
        yield Notice(
            "objective_differs",
            _(
                "The search's own simulation differs from the accurate one, so a better policy may exist. The "
                "objective shown is the accurate one."
            ),
        )
    if len(ends) > 2 and len(agreeing) < 2:
        yield Notice(
            "several_optima",
            _(
                "Searches from different starts ended at different policies. This is the best of them, and a better "
                "one may exist."
            ),
        )
    if negative := [name for name, cells in best.states.items() if cells.min() < -_ROUNDING * np.abs(cells).max()]:
        yield Notice(
            "negative_state",
            _("Under this policy {names} goes below zero. Check that the model allows that.", names=negative),
        )
