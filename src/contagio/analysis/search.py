"""Finding equilibria with numbers alone: by Newton's method, and by letting the model run."""

import warnings
from collections.abc import Callable

import numpy as np

from contagio.analysis.dynamics import Dynamics, Values
from contagio.base.arrays import Flags, Floats

_ITERATIONS = 50
_MOST_STEPS = 3_000


def at_rest(rates: Floats, jacobian: Floats, state: Floats, tolerance: float = 1e-10) -> bool:
    """Whether every net change is negligible beside the flows that make it up."""
    return bool(np.all(np.abs(rates) <= tolerance * (np.abs(jacobian) @ np.abs(state))) and np.isfinite(jacobian).all())


def same_state(a: Floats, b: Floats, tolerance: float = 1e-6) -> bool:
    return bool(np.all(np.abs(a - b) <= tolerance * np.maximum(np.abs(a), np.abs(b)) + 1e-13 * np.abs(a).max()))


def newton(
    dynamics: Dynamics, guess: Floats, values: Values | None = None, free: Flags | None = None, damped: bool = False
) -> Floats | None:
    """A non-negative equilibrium with the starting totals, moving only the free compartments."""
    totals = dynamics.laws @ dynamics.start(values)
    free = np.ones(len(guess), dtype=bool) if free is None else free
    state = guess.copy()
    size = np.abs(guess).max()
    with np.errstate(all="ignore"):
        for _iteration in range(_ITERATIONS):
            rates, jacobian = dynamics.linear(state, values)
            excess = dynamics.laws @ state - totals
            if at_rest(rates, jacobian, state, 1e-13) and at_rest(excess, dynamics.laws, state, 1e-13):
                return None if _is_at_a_pole(dynamics, state, rates, values) else state
            widths = np.where(state > 0, state, 1e-3 * state.max() or 1.0)[free]
            matrix = np.vstack([jacobian, dynamics.laws])[:, free] * widths
            heights = np.abs(matrix).max(axis=1, initial=0.0)
            heights[heights == 0] = 1.0
            if not (np.isfinite(matrix).all() and np.isfinite(rates).all()) or state.max() > 1e30 * (size or 1):
                return None
            step = (
                widths
                * np.linalg.lstsq(matrix / heights[:, None], -np.concatenate([rates, excess]) / heights, rcond=1e-13)[0]
            )
            moved = np.maximum(state[free] + step, 0.1 * state[free] if damped else 0.0)
            # What is left of a compartment that a step all but emptied is rounding.
            moved[(moved < 1e-12 * state[free]) | (moved < 1e-25 * size)] = 0.0
            if np.array_equal(moved, state[free]):
                break
            state[free] = moved
        rates, jacobian = dynamics.linear(state, values)
        rests = at_rest(rates, jacobian, state) and at_rest(dynamics.laws @ state - totals, dynamics.laws, state)
        return state if rests and not _is_at_a_pole(dynamics, state, rates, values) else None


def _is_at_a_pole(dynamics: Dynamics, state: Floats, rates: Floats, values: Values | None) -> bool:
    """Beside a denominator of zero, any rate is small against the slopes. A little way off, it is not."""
    nearby = dynamics.linear(state * (1 + 1e-4 * np.sqrt(np.arange(1, len(state) + 1))), values)[1]
    sizes = np.abs(nearby) @ state
    return bool(((np.abs(rates) > 1e-6 * sizes) & (sizes > 0)).any())


def long_run(rates: Callable[[Floats], Floats], start: Floats, jacobian: Floats) -> Floats | None:
    """About where a system is heading, or None if it grows without limit. The Jacobian is that at the start."""
    from scipy.integrate import LSODA

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        speeds = np.abs(jacobian)
        if not np.isfinite(speeds).all():
            return None
        size = np.abs(start).max() or 1.0
        end = 1e6 / (speeds[speeds > 1e-12 * speeds.max()].min() if speeds.any() else 1.0)
        solver = LSODA(lambda _time, state: rates(np.maximum(state, 0)), 0, start, end, rtol=1e-6, atol=1e-12 * size)
        for _step in range(_MOST_STEPS):
            if solver.status != "running":
                break
            solver.step()
            if not np.abs(solver.y).max() < 1e15 * size:
                return None
    return np.where(solver.y > 1e-10 * size, solver.y, 0.0)


def search(dynamics: Dynamics, values: Values | None = None, starts: int = 240) -> list[Floats]:
    """Distinct equilibria from many starts, inside the orthant and on its faces. Some may be missed."""
    random = np.random.default_rng(0)
    start = np.abs(dynamics.start(values))
    ending = long_run(lambda state: dynamics.change(state, values), start, dynamics.linear(start, values)[1])
    sizes = [size for size in (start.max(), 0 if ending is None else ending.max()) if size] or [1.0]
    tries: list[tuple[Floats, Flags | None]] = [
        (guess, None) for guess in (ending, start, 0 * start) if guess is not None
    ]
    for index in range(max(12, starts * 20 // max(20, len(start)))):
        guess = random.choice(sizes) * 10 ** random.uniform(*((-4, 1), (-2, 0), (-6, 4))[index % 3], len(start))
        face = [np.ones(len(start), dtype=bool), ~dynamics.is_infected, random.random(len(start)) < 0.7][
            max(0, index % 5 - 2)
        ]
        tries.append((guess * face, face if index % 10 < 5 else None))
    found: list[Floats] = []
    for index, (guess, free) in enumerate(tries):
        state = newton(dynamics, guess, values, free, damped=index % 2 == 1)
        is_new = state is not None and not any(same_state(state, other, 1e-5) for other in found)
        if state is not None and is_new and not _only_drifts(dynamics, state, values):
            found.append(state)
    return found


def _only_drifts(dynamics: Dynamics, state: Floats, values: Values | None) -> bool:
    """On the way to an empty or an endless population, the rates can be too slow to tell from rest."""
    size = np.abs(dynamics.start(values)).max() or 1.0
    present = state > 0
    if not present.any() or 1e-6 * size < state[present].min() <= state.max() < 1e6 * size:
        return False
    matrix = np.vstack([dynamics.linear(state, values)[1][present], dynamics.laws])[:, present] * state[present]
    matrix /= np.abs(matrix).max(axis=1, keepdims=True) + 1e-300
    return bool(np.linalg.svd(matrix, compute_uv=False)[-1] < 1e-9)


def on_a_line(dynamics: Dynamics, state: Floats, values: Values | None = None) -> bool:
    """Whether there are other equilibria as close as one likes."""
    _left, sizes, rows = np.linalg.svd(dynamics.linear(state, values)[1] @ dynamics.directions)
    size = state.max() or np.abs(dynamics.start()).max() or 1.0
    for flat in rows[sizes <= 1e-10 * sizes.max(initial=0)]:
        for side in (1e-3, -1e-3):
            other = newton(dynamics, np.maximum(state + side * size * (dynamics.directions @ flat), 0), values)
            if other is not None and 1e-4 * size < np.abs(other - state).max() < 1e-2 * size:
                return True
    return False
