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

# As fine and as accurate as a chart needs: times in a run, and points along each side of the nullclines' grid.
_POINTS = 600
_GRID = 120
_RUN_RTOL = 1e-7
_PATHS_RTOL = 1e-6

# A run lasts until the slowest mode has faded by so many e-folds, or has turned so many radians if that is sooner.
_E_FOLDS_OF_DECAY = 8
_MOST_RADIANS = 120
# In the start's fastest time scale: the length of a run with no eigenvalues to go by, and the longest.
_USUAL_TIME_SCALES = 100
_MOST_TIME_SCALES = 1e5
# More exponential growth would flatten the start of the curves.
_E_FOLDS_OF_GROWTH = 3.5
# On a line of equilibria, the eigenvalues of one point can understate how long the model takes.
_LONGER_FOR_A_LINE = 5
# A run goes on to these multiples of the last scheduled change, and of the last time that anything moves.
_PAST_THE_SCHEDULE = 1.5
_PAST_THE_MOVEMENT = 1.4
# A run that fails is tried again, so many times shorter.
_ATTEMPTS = 6
_SHORTER_AFTER_FAILURE = 10
# A compartment still moves while it is further from its end than these shares of its range and of the largest one.
_VISIBLE_CHANGE = 0.005
_ROUNDING = 1e-9

# An equilibrium further out than this multiple of the run would squeeze the run into a corner.
_FURTHEST_MARK = 20
_AXIS_MARGIN = 1.15
# The grid starts this share inside the axes, where a ratio could be 0/0.
_GRID_INSET = 1e-6
# Other paths start round the rim of the plot, at these shares of its sides.
_INNER_SHARES = (0.35, 0.65)
_X_SHARES = (0.05, *_INNER_SHARES, 0.95)
_Y_SHARES = (0.03, *_INNER_SHARES, 0.95)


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
    solved = Solver(structure, times, rtol=_RUN_RTOL).run()
    reported = output_expressions(structure, {name: name for name in structure.reported})
    extras = evaluate_outputs(structure, list(reported.values()), times, solved[None])[0]
    return Run(times, dict(zip([*model.compartments, *reported], [*solved.T, *extras.T], strict=True)))


def _time_to_settle(result: Analysis | Sketch, dynamics: Dynamics) -> float:
    """A first guess, from the eigenvalues."""
    spectra = [(complex(*pair)) for row in result.equilibria for pair in row.eigenvalues or () if pair[0]]
    speed = np.nan_to_num(np.abs(dynamics.linear(dynamics.start())[1]), posinf=0).max() or 1.0
    fading = (min(_E_FOLDS_OF_DECAY / abs(value.real), _MOST_RADIANS / abs(value)) for value in spectra)
    until = min(max(fading, default=_USUAL_TIME_SCALES / speed), _MOST_TIME_SCALES / speed)
    if result.growth and result.growth.rate:
        until = _E_FOLDS_OF_GROWTH / abs(result.growth.rate)
    elif any(row.line for row in result.equilibria):
        until *= _LONGER_FOR_A_LINE
    schedules = result.model._structure.schedules.values()
    return max([until, *(_PAST_THE_SCHEDULE * schedule.times[-1] for schedule in schedules)])


def typical_run(result: Analysis | Sketch) -> Run | None:
    """Long enough for the model to do what it does, and not so long that this is squeezed to one side."""
    dynamics = Dynamics(result.model._structure, result._at)
    until = _time_to_settle(result, dynamics)
    for _attempt in range(_ATTEMPTS):
        until = float(f"{until:.2g}")
        try:
            run = run_until(result.model, until)
        except ComputationError:
            until /= _SHORTER_AFTER_FAILURE
            continue
        states = np.array([run.states[name] for name in dynamics.names])
        moving = (
            np.abs(states - states[:, -1:])
            > _VISIBLE_CHANGE * np.ptp(states, axis=1, keepdims=True) + _ROUNDING * np.abs(states).max()
        ).any(axis=0)
        if not moving.any() or moving[_POINTS // 2 :].any():
            return run
        until = _PAST_THE_MOVEMENT * run.time[np.flatnonzero(moving)[-1] + 1]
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
    seen = np.hstack([own, marks[:, (marks <= _FURTHEST_MARK * np.abs(own).max()).all(axis=0)]])
    limits = np.column_stack([np.minimum(_AXIS_MARGIN * seen.min(axis=1), 0), _AXIS_MARGIN * seen.max(axis=1)])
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

    grid = np.meshgrid(*(np.linspace(low + _GRID_INSET * (high - low), high, _GRID) for low, high in limits))
    point, closed = completed(*grid)
    known = dynamics.values | point
    rates = (
        [evaluate([dynamics.rates[dynamics.names.index(name)]], known)[0] + 0 * grid[0] for name in pair]
        if closed
        else []
    )
    possible = np.all([point[name] >= 0 for name in others], axis=0)
    shares = np.array([(x, y) for x in _X_SHARES for y in _Y_SHARES if {x, y} - set(_INNER_SHARES)]).T
    starts = completed(*(limits[:, :1] + shares * np.diff(limits)))[0]
    usable = np.all([starts[name] >= 0 for name in others] or [np.ones(shares.shape[1], dtype=bool)], axis=0)
    paths = [own]
    if usable.any():
        lanes = {name: values[usable] for name, values in starts.items()}
        times = run.time[-1] * np.linspace(0, 1, _POINTS) ** 2
        runs = Solver(freed(result.model, list(lanes)), times, rtol=_PATHS_RTOL).run_many(lanes, int(usable.sum()))
        paths += list(runs.values[..., [result.model.compartments.index(name) for name in pair]].transpose(0, 2, 1))
    return Portrait(pair, limits, paths, (grid[0], grid[1]), [np.where(possible, rate, np.nan) for rate in rates])
