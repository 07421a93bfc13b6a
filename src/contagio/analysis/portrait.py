"""Runs of an analysed model that show its behaviour: one from its own start, and a family in a plane."""

from dataclasses import dataclass

import numpy as np

from contagio.analysis.dynamics import Dynamics
from contagio.analysis.result import Analysis
from contagio.analysis.sketch import Sketch
from contagio.base.arrays import Floats
from contagio.base.errors import ComputationError
from contagio.engine.outputs import evaluate_outputs, output_expressions
from contagio.engine.solver import Solver
from contagio.engine.timeline import regular_times
from contagio.model.expressions import names
from contagio.model.model import Model, freed
from contagio.model.operations import evaluate

_POINTS = 600
_GRID = 120


@dataclass(frozen=True)
class Portrait:
    """`paths` are (2, times), the model's own first. `rates` on the `grid` are there only if the plane is closed."""

    names: list[str]
    limits: Floats
    paths: list[Floats]
    grid: tuple[Floats, Floats]
    rates: list[Floats]


@dataclass(frozen=True)
class Run:
    time: Floats
    states: dict[str, Floats]


def run_until(model: Model, until: float, points: int = _POINTS) -> Run:
    """The compartments, and whatever else the model reports, as finely as a chart needs."""
    structure = model._structure
    times = regular_times(until, until / points)
    solved = Solver(structure, times, rtol=1e-7).run()
    reported = output_expressions(structure, {name: name for name in structure.reported})
    extras = evaluate_outputs(structure, list(reported.values()), times, solved[None])[0]
    return Run(times, dict(zip([*model.compartments, *reported], [*solved.T, *extras.T], strict=True)))


def typical_run(result: Analysis | Sketch) -> Run | None:
    """Long enough for the model to do what it does, and not so long that this is squeezed to one side."""
    spectra = [(complex(*pair)) for row in result.equilibria for pair in row.eigenvalues or () if pair[0]]
    dynamics = Dynamics(result.model._structure, result._at)
    speed = np.nan_to_num(np.abs(dynamics.linear(dynamics.start())[1]), posinf=0).max() or 1.0
    until = min(
        max((min(8 / abs(value.real), 120 / abs(value)) for value in spectra), default=100 / speed), 1e5 / speed
    )
    if result.growth and result.growth.rate:
        until = 3.5 / abs(result.growth.rate)
    elif any(row.line for row in result.equilibria):
        until *= 5
    until = max([until, *(1.5 * schedule.times[-1] for schedule in result.model._structure.schedules.values())])
    for _attempt in range(6):
        until = float(f"{until:.2g}")
        try:
            run = run_until(result.model, until)
        except ComputationError:
            until /= 10
            continue
        states = np.array([run.states[name] for name in dynamics.names])
        moving = (
            np.abs(states - states[:, -1:])
            > 0.005 * np.ptp(states, axis=1, keepdims=True) + 1e-9 * np.abs(states).max()
        ).any(axis=0)
        if not moving.any() or moving[_POINTS // 2 :].any():
            return run
        until = 1.4 * run.time[np.flatnonzero(moving)[-1] + 1]
    return None


def portrait(result: Analysis | Sketch, run: Run) -> Portrait:
    dynamics = Dynamics(result.model._structure, result._at)
    every = dynamics.names if len(dynamics.names) > 1 else list(result.model.compartments)
    transmitting = set(names(*dynamics.new_infections))
    first = next((name for name in every if name not in dynamics.infected), every[0])
    second = max(
        (name for name in every if name != first), key=lambda name: (name in dynamics.infected, name in transmitting)
    )
    pair = [first, second]
    others = [name for name in dynamics.names if name not in (first, second)]
    own = np.array([run.states[name] for name in pair])
    marks = np.array([[row.state[name] or 0 for row in result.equilibria] for name in pair])
    seen = np.hstack([own, marks[:, (marks <= 20 * np.abs(own).max()).all(axis=0)]])
    limits = np.column_stack([np.minimum(1.15 * seen.min(axis=1), 0), 1.15 * seen.max(axis=1)])
    limits[:, 1] += limits[:, 1] <= limits[:, 0]

    def completed(x: Floats, y: Floats) -> tuple[dict[str, Floats], bool]:
        """The other compartments: from the conserved totals where those fix them, and else as at the start."""
        point = {first: x, second: y}
        start = dict(zip(dynamics.names, dynamics.start(), strict=True))
        laws = {name: dynamics.laws[:, dynamics.names.index(name)] for name in dynamics.names}
        fixed = [name for name in others if laws[name].any()]
        matrix = np.array([laws[name] for name in fixed]).T
        solvable = bool(fixed) and np.linalg.matrix_rank(matrix) == len(fixed)
        point |= {name: start[name] + 0 * x for name in others}
        if solvable:
            moved = sum(np.multiply.outer(laws[name], start[name] - point[name]) for name in pair)
            point |= {
                name: start[name] + change
                for name, change in zip(fixed, np.tensordot(np.linalg.pinv(matrix), moved, 1), strict=True)
            }
        driving = set(names(*(rate for name, rate in zip(dynamics.names, dynamics.rates, strict=True) if name in pair)))
        return point, len(dynamics.names) > 1 and not driving & set(others) - (set(fixed) if solvable else set())

    grid = np.meshgrid(*(np.linspace(low + 1e-6 * (high - low), high, _GRID) for low, high in limits))
    point, closed = completed(*grid)
    known = dynamics.values | point
    rates = (
        [evaluate([dynamics.rates[dynamics.names.index(name)]], known)[0] + 0 * grid[0] for name in pair]
        if closed
        else []
    )
    possible = np.all([point[name] >= 0 for name in others], axis=0)
    shares = np.array(
        [(x, y) for x in (0.05, 0.35, 0.65, 0.95) for y in (0.03, 0.35, 0.65, 0.95) if {x, y} - {0.35, 0.65}]
    ).T
    starts = completed(*(limits[:, :1] + shares * np.diff(limits)))[0]
    usable = np.all([starts[name] >= 0 for name in others] or [np.ones(shares.shape[1], dtype=bool)], axis=0)
    paths = [own]
    if usable.any():
        lanes = {name: values[usable] for name, values in starts.items()}
        times = run.time[-1] * np.linspace(0, 1, _POINTS) ** 2
        runs = Solver(freed(result.model, list(lanes)), times, rtol=1e-6).run_many(lanes, int(usable.sum()))
        paths += list(runs.values[..., [result.model.compartments.index(name) for name in pair]].transpose(0, 2, 1))
    return Portrait(pair, limits, paths, (grid[0], grid[1]), [np.where(possible, rate, np.nan) for rate in rates])
