"""`simulate` and `simulate_many`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from contagio.base import limits
from contagio.base.arrays import Floats
from contagio.base.checks import is_number
from contagio.base.errors import InputError, Notice
from contagio.base.messages import _
from contagio.base.values import Columns
from contagio.engine.outputs import evaluate_outputs, output_expressions, time_heading
from contagio.engine.parallel import Workers
from contagio.engine.solver import Runs, Solver
from contagio.engine.timeline import checked_times, regular_times
from contagio.model.loading import ModelLike, load_model
from contagio.model.model import Model, Value, dropped_by_freeing, entry_of, freed
from contagio.report.document import Document
from contagio.report.result import Result, reproducible
from contagio.report.strata import strata_tables

# The most runs in a task, which bounds what a worker holds and sends back at once.
_RUNS_PER_TASK = 8192
# A finer tolerance is lost in rounding, and a coarser one gives curves that cannot be trusted.
_FINEST_RTOL = 1e-14
_COARSEST_RTOL = 0.01
# A dip below zero of this share of a compartment's size is the solver's error. A compartment that stays nearly empty
# is judged against a share of the largest instead.
_NEGLIGIBLE = 1e-9
_LEAST_SHARE_OF_LARGEST = 1e-3
# The time at which a compartment goes negative is found on a grid, refined until it gives the digits that are shown.
_GRID_POINTS = 257
_REFINEMENTS = 3
_TIME_DIGITS = 6


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation(Result):
    """One run. `states` and `outputs` map names to arrays over `time`."""

    model: Model
    time: Floats
    states: dict[str, Floats]
    outputs: dict[str, Floats]

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {"states": self.states | self.outputs}

    def _describe(self) -> Document:
        from contagio.simulation.report import describe_run

        return describe_run(self)

    def _tables(self) -> dict[str, Columns]:
        series = self.states | self.outputs
        columns = {time_heading(series): self.time.tolist()} | {name: own.tolist() for name, own in series.items()}
        return {"simulation": columns} | strata_tables(self.model, self.time, self.states)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Ensemble(Result):
    """Many runs. `values` has the shape (parameter sets, times, compartments), with NaN for a run that failed."""

    model: Model
    time: Floats
    values: Floats

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {"compartments": self.model.compartments}

    def _describe(self) -> Document:
        from contagio.simulation.report import describe_runs

        return describe_runs(self)

    def _tables(self) -> dict[str, Columns]:
        runs, times, _compartments = self.values.shape
        states = {name: self.values[..., i].ravel().tolist() for i, name in enumerate(self.model.compartments)}
        index = {
            "run" if "run" not in states else "run number": np.repeat(np.arange(runs), times).tolist(),
            time_heading(states): np.tile(self.time, runs).tolist(),
        }
        return {"runs": index | states}


@reproducible
def simulate(
    model: ModelLike,
    until: float,
    *,
    every: float | None = None,
    values: Mapping[str, Value] | None = None,
    outputs: Mapping[str, str] | None = None,
    rtol: float = 1e-10,
) -> Simulation:
    """Solve a model from time 0. `values` overrides parameters or initial values; `outputs` names expressions."""
    model = load_model(model).with_values(values or {})
    structure = model._structure
    times = regular_times(until, every)
    expressions = output_expressions(structure, {name: name for name in structure.reported} | dict(outputs or {}))
    _check_request(model, 1, times, rtol)
    run = Solver(structure, times, rtol=rtol).run_many({}, 1)
    if run.failures:
        raise run.failures[0]

    states = dict(zip(model.compartments, run.values[0].T, strict=True))
    computed = dict(
        zip(expressions, evaluate_outputs(structure, list(expressions.values()), times, run.values)[0].T, strict=True)
    )
    return Simulation(
        model=model,
        time=times,
        states=states | {name: computed[name] for name in structure.reported},
        outputs={name: computed[name] for name in outputs or ()},
        warnings=_negative_states(model, times, run),
        _inputs=model._source.inputs,
    )


@reproducible
def simulate_many(
    model: ModelLike,
    times: ArrayLike,
    parameters: Mapping[str, ArrayLike],
    *,
    rtol: float = 1e-8,
    workers: int | None = None,
    scheduler: Any = None,
) -> Ensemble:
    """Solve a model from time 0 once for each set of values. `parameters` maps names to equally long lists."""
    model = load_model(model)
    grid = checked_times(times)
    lanes, runs = _lanes(model, parameters)
    _check_request(model, runs, grid, rtol)
    pool = Workers(workers, scheduler)
    values = np.empty((runs, len(grid), len(model.compartments)))
    size = pool.even_share(runs, _RUNS_PER_TASK)
    firsts = range(0, runs, size)
    # On this computer each task writes straight into its part of the result.
    tasks = [
        (
            {name: row[first : first + size] for name, row in lanes.items()},
            None if scheduler else values[first : first + size],
        )
        for first in firsts
    ]
    parts = []
    for first, part in zip(
        firsts, pool.each(_solve_runs, tasks, Solver(freed(model, list(lanes)), grid, rtol=rtol)), strict=True
    ):
        if scheduler:
            values[first : first + size] = part.values
        parts.append(replace(part, values=values[:0]))
    failures = [error for part in parts for error in part.failures.values()]
    if len(failures) == runs:
        raise failures[0]
    warnings = dropped_by_freeing(model, lanes)
    if failures:
        text = _(
            "{count:count} runs failed and hold NaN. The first: {error}", count=len(failures), error=failures[0].message
        )
        warnings.append(Notice("failed_runs", text))
    suspects = np.flatnonzero(np.isfinite(np.concatenate([part.negative_by for part in parts])))
    if negative := sum(_below_zero(values[run]).any() for run in suspects):
        warnings.append(
            Notice("negative_state", _("In {count:count} runs a compartment goes below zero.", count=negative))
        )
    return Ensemble(model=model, time=grid, values=values, warnings=tuple(warnings), _inputs=model._source.inputs)


def _solve_runs(task: tuple[dict[str, Floats], Floats | None], solver: Solver) -> Runs:
    lanes, out = task
    return solver.run_many(lanes, len(next(iter(lanes.values()))), out)


def _lanes(model: Model, parameters: Mapping[str, ArrayLike]) -> tuple[dict[str, Floats], int]:
    names = [entry_of(model, name)[1] for name in parameters]
    try:
        rows = np.broadcast_arrays(*(np.atleast_1d(np.asarray(parameters[key], dtype=float)) for key in parameters))
    except (TypeError, ValueError):
        rows = ()
    if not rows or rows[0].ndim != 1 or not rows[0].size or not np.isfinite(rows).all():
        raise InputError(_("Give each varied name a list of finite numbers, all of the same length."))
    return dict(zip(names, rows, strict=True)), len(rows[0])


def _check_request(model: Model, runs: int, times: Floats, rtol: float) -> None:
    if not is_number(rtol) or not _FINEST_RTOL <= rtol <= _COARSEST_RTOL:
        raise InputError(_("The relative tolerance must lie between 1e-14 and 0.01."))
    if runs * len(times) * len(model.compartments) > limits.RESULT_NUMBERS:
        raise InputError(
            _(
                "The result would hold more than {limit:count} numbers. Ask for fewer times or runs.",
                limit=limits.RESULT_NUMBERS,
            )
        )


def _below_zero(states: Floats) -> Any:
    return states < -_NEGLIGIBLE * np.abs(states).max(axis=0).clip(_LEAST_SHARE_OF_LARGEST * np.abs(states).max())


def _negative_states(model: Model, times: Floats, run: Runs) -> tuple[Notice, ...]:
    """A warning for the first compartment to go below zero, even if it is back by the next output."""
    if not np.isfinite(run.negative_by[0]):
        return ()
    grid = np.union1d(np.linspace(0, times[-1], _GRID_POINTS), run.negative_by)
    states = Solver(model._structure, grid).run()
    if not (hits := np.argwhere(_below_zero(states))).size:
        return ()
    row, column = hits[0]
    for _zoom in range(_REFINEMENTS):
        if row > 0:
            grid = np.linspace(grid[row - 1], grid[row], _GRID_POINTS)
            row = np.argmax(Solver(model._structure, grid).run()[:, column] < 0)
    message = _(
        "{name} goes negative at t = {time:.6g}, and has not been clipped. "
        "A flow out of a compartment should fall to zero as it empties.",
        name=model.compartments[column],
        time=round(float(grid[row]), _TIME_DIGITS - int(np.log10(times[-1]))),
    )
    return (Notice("negative_state", message),)
