"""`control`: the time course of some parameters that makes a cost least."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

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
from contagio.policy.control_search import Found, Search, scales_of
from contagio.report.document import Document
from contagio.report.result import Result, reproducible

_PIECES = 200
_AGREEMENT = 1e-6
_SAME_OPTIMUM = 1e-3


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

    random = np.random.default_rng(require_whole("--seed", seed, 0))
    low, high = np.array(list(ranges.values())).T
    scales = scales_of(
        lambda levels: _constant_costs(structure, costs, until, dict(zip(ranges, levels, strict=True))),
        low,
        high,
        limit,
        random,
    )

    def simulated(found: Found) -> Policy:
        return _simulated(steering.structure, costs, edges, steering.values(found.decisions[:, None]), limit)

    probes = Solver(steering.structure, edges, rtol=1e-5).run_many(
        steering.values(np.c_[steering.low, steering.high]), 2
    )
    fastest = fastest_rate(structure, ranges, edges[::10], probes.values[:, ::10])
    for fineness in (2, 8, 32):
        search = Search(steering, costs[2], fineness * max(fastest, 10 / until), limit, scales)
        constant, ends = search.best(random)
        best = simulated(ends[0])
        if abs(best.objective - ends[0].objective) <= _AGREEMENT * max(abs(best.objective), scales.objective):
            break

    decisions = steering.values(ends[0].decisions[:, None])
    best_constant = None
    if constant:
        level = dict(zip(ranges, constant.decisions[:: steering.pieces].tolist(), strict=True))
        best_constant = replace(simulated(constant), values=level)
    try:
        no_action = _simulated(
            model._structure, [model._structure.expression(text) for text in texts], edges, {}, limit
        )
    except ComputationError:
        no_action = None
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
            *_about_jumps([*structure.derivatives.values(), *costs], ranges),
            *_notices(best, ends, scales.objective),
        ),
        _inputs=model._source.inputs,
    )


def _simulated(
    structure: Structure, costs: list[Node], edges: Floats, lanes: Mapping[str, Floats], limit: float | None
) -> Policy:
    runs = Solver(structure, edges, costs[:2], rtol=1e-10).run_many(lanes, 1)
    if runs.failures:
        raise runs.failures[0]
    states = runs.values[..., :-2]
    running, spent = runs.values[0, :, -2:].sum(axis=0)
    last = evaluate_outputs(
        structure, costs[2:], edges[-1:], states[:, -1:], {name: rows[-1] for name, rows in lanes.items()}
    ).item()
    return Policy(
        float(running + last),
        None if limit is None else float(spent),
        None,
        dict(zip(structure.initial, states[0].T, strict=True)),
    )


def _constant_costs(structure: Structure, costs: list[Node], until: float, lanes: Mapping[str, Floats]) -> Floats:
    """The objective and the spending of each policy, which are NaN where it cannot be solved."""
    end = np.array([float(until)])
    runs = Solver(structure, end, costs[:2], rtol=1e-10).run_many(lanes, len(next(iter(lanes.values())))).values
    last = evaluate_outputs(structure, costs[2:], end, runs[..., :-2], {n: row[:, None] for n, row in lanes.items()})
    return np.array([runs[:, 0, -2] + last[:, 0, 0], runs[:, 0, -1]])


def _about_jumps(roots: list[Node], controls: Mapping[str, Range]) -> Iterator[Notice]:
    if any(map(jumps, depending_on(roots, controls))):
        message = _(
            "A rate or a cost jumps as a control changes, as a fixed cost does. The search follows slopes and cannot "
            "see that, so a far better policy may exist. Make the jump smooth, or try the plans with compare."
        )
        yield Notice("control_not_smooth", message)


def _notices(best: Policy, ends: list[Found], scale: float) -> Iterator[Notice]:
    agreeing = [end for end in ends if end.objective - ends[0].objective <= _SAME_OPTIMUM * scale]
    if not any(end.converged for end in agreeing):
        message = _("The search stopped while it was still gaining, so a better policy exists. Narrow the ranges.")
        yield Notice("not_converged", message, lesser="caution")
    if abs(best.objective - ends[0].objective) > 1e-4 * max(abs(best.objective), scale):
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
    if negative := [name for name, cells in best.states.items() if cells.min() < -1e-6 * np.abs(cells).max()]:
        yield Notice(
            "negative_state",
            _("Under this policy {names} goes below zero. Check that the model allows that.", names=negative),
        )
