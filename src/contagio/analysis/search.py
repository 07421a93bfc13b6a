"""Finding equilibria with numbers alone: by Newton's method, and by letting the model run."""

import warnings
from collections.abc import Callable

import numpy as np

from contagio.analysis.dynamics import Dynamics, Values
from contagio.base.arrays import Flags, Floats
from contagio.model.expressions import walk
from contagio.model.operations import evaluate

# Net changes as a share of the flows that make them up: Newton's method aims at the first, and accepts the second.
_CONVERGED = 1e-13
_AT_REST = 1e-10
# Relative differences within which two states are one. Roots from separate searches are allowed more.
_SAME_STATE = 1e-6
SAME_ROOT = 1e-5
# Relative to the largest compartment or singular value, what is smaller than this is rounding.
_ROUNDING = 1e-13

# Newton's method gives up after so many iterations, or at this multiple of the guess.
_ITERATIONS = 50
_DIVERGED = 1e30
# An empty compartment has no size to scale its step by, so it takes this share of the largest.
_SCALE_WHEN_EMPTY = 1e-3
# A damped step keeps this share of each compartment, so that it does not land on a face too soon.
_LEAST_SHARE_KEPT = 0.1
# A compartment is empty below these shares of its size before the step, and of the guess.
_EMPTIED_BY_A_STEP = 1e-12
_EMPTY_BESIDE_THE_GUESS = 1e-25
# This relative step off a true root, its rates are still below this share of the flows. Off a pole they are not.
_STEP_OFF_A_POLE = 1e-4
_AT_REST_NEARBY = 1e-6

# A long run lasts so many of the slowest time scale. Rates below this share of the fastest set no time scale.
_TIME_SCALES_RUN = 1e6
_SLOWEST_RATE = 1e-12
# The run gives only a guess for Newton's method, so it can be loose and cut short.
_MOST_STEPS = 3_000
_RUN_RTOL = 1e-6
_RUN_ATOL = 1e-12
# As multiples of the start: a run that has blown up, and a compartment that has died out.
UNBOUNDED = 1e15
_EXTINCT = 1e-10

# Each start costs more in a large model, so past so many compartments there are fewer.
_STARTS = 240
_COMPARTMENTS_FOR_ALL_STARTS = 20
_FEWEST_STARTS = 12
# Guesses take turns among these powers of ten of the population, since equilibria can lie at any scale.
_GUESS_EXPONENTS = ((-4, 1), (-2, 0), (-6, 4))
# The chance that a compartment has people in it, on a random face.
_CHANCE_PRESENT = 0.7
# Outside these multiples of the start, a root with a singular value this small is only a slow drift.
_SMALLEST_ORDINARY = 1e-6
_LARGEST_ORDINARY = 1e6
_DRIFTING = 1e-9

# A direction is flat below this share of the largest singular value. After a step along it, a root between these
# distances is another of the same line. All three lengths are shares of the population.
_FLAT = 1e-10
_STEP_ALONG_A_LINE = 1e-3
_NEAREST_ON_A_LINE = 1e-4
_FURTHEST_ON_A_LINE = 1e-2


def at_rest(rates: Floats, jacobian: Floats, state: Floats, tolerance: float = _AT_REST) -> bool:
    """Whether every net change is negligible beside the flows that make it up."""
    return bool(np.all(np.abs(rates) <= tolerance * (np.abs(jacobian) @ np.abs(state))) and np.isfinite(jacobian).all())


def same_state(a: Floats, b: Floats, tolerance: float = _SAME_STATE) -> bool:
    return bool(np.all(np.abs(a - b) <= tolerance * np.maximum(np.abs(a), np.abs(b)) + _ROUNDING * np.abs(a).max()))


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
            if at_rest(rates, jacobian, state, _CONVERGED) and at_rest(excess, dynamics.laws, state, _CONVERGED):
                is_false = _is_at_a_pole(dynamics, state, rates, values) or _has_faded(
                    dynamics, state, jacobian, values
                )
                return None if is_false else state
            widths = np.where(state > 0, state, _SCALE_WHEN_EMPTY * state.max() or 1.0)[free]
            matrix = np.vstack([jacobian, dynamics.laws])[:, free] * widths
            heights = np.abs(matrix).max(axis=1, initial=0.0)
            heights[heights == 0] = 1.0
            if not (np.isfinite(matrix).all() and np.isfinite(rates).all()) or state.max() > _DIVERGED * (size or 1):
                return None
            residual = np.concatenate([rates, excess])
            step = widths * np.linalg.lstsq(matrix / heights[:, None], -residual / heights, rcond=_ROUNDING)[0]
            moved = np.maximum(state[free] + step, _LEAST_SHARE_KEPT * state[free] if damped else 0.0)
            # What is left of a compartment that a step all but emptied is rounding.
            moved[(moved < _EMPTIED_BY_A_STEP * state[free]) | (moved < _EMPTY_BESIDE_THE_GUESS * size)] = 0.0
            if np.array_equal(moved, state[free]):
                break
            state[free] = moved
        rates, jacobian = dynamics.linear(state, values)
        rests = at_rest(rates, jacobian, state) and at_rest(dynamics.laws @ state - totals, dynamics.laws, state)
        return state if rests and not _is_at_a_pole(dynamics, state, rates, values) else None


def _is_at_a_pole(dynamics: Dynamics, state: Floats, rates: Floats, values: Values | None) -> bool:
    """Beside a denominator of zero, any rate is small against the slopes. A little way off, it is not."""
    nearby = dynamics.linear(state * (1 + _STEP_OFF_A_POLE * np.sqrt(np.arange(1, len(state) + 1))), values)[1]
    sizes = np.abs(nearby) @ state
    return bool(((np.abs(rates) > _AT_REST_NEARBY * sizes) & (sizes > 0)).any())


def _has_faded(dynamics: Dynamics, state: Floats, jacobian: Floats, values: Values | None) -> bool:
    """Far out, exp(-x) and its slope both round to zero, though the rate never stops."""
    flat = [rate for rate, slopes in zip(dynamics.rates, jacobian, strict=True) if not slopes.any()]
    exponentials = [node for node in walk(flat) if node.op == "exp"]
    return bool(exponentials) and not all(evaluate(exponentials, dynamics.point(state, values)))


def long_run(rates: Callable[[Floats], Floats], start: Floats, jacobian: Floats) -> Floats | None:
    """About where a system is heading, or None if it grows without limit. The Jacobian is that at the start."""
    from scipy.integrate import LSODA

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        speeds = np.abs(jacobian)
        if not np.isfinite(speeds).all():
            return None
        size = np.abs(start).max() or 1.0
        end = _TIME_SCALES_RUN / (speeds[speeds > _SLOWEST_RATE * speeds.max()].min() if speeds.any() else 1.0)
        solver = LSODA(
            lambda _time, state: rates(np.maximum(state, 0)), 0, start, end, rtol=_RUN_RTOL, atol=_RUN_ATOL * size
        )
        for _step in range(_MOST_STEPS):
            if solver.status != "running":
                break
            solver.step()
            if not np.abs(solver.y).max() < UNBOUNDED * size:
                return None
    return np.where(solver.y > _EXTINCT * size, solver.y, 0.0)


def search(dynamics: Dynamics, values: Values | None = None, starts: int = _STARTS) -> list[Floats]:
    """Distinct equilibria from many starts, inside the orthant and on its faces. Some may be missed."""
    random = np.random.default_rng(0)
    start = np.abs(dynamics.start(values))
    ending = long_run(lambda state: dynamics.change(state, values), start, dynamics.linear(start, values)[1])
    sizes = [size for size in (start.max(), 0 if ending is None else ending.max()) if size] or [1.0]
    tries: list[tuple[Floats, Flags | None]] = [
        (guess, None) for guess in (ending, start, 0 * start) if guess is not None
    ]
    count = starts * _COMPARTMENTS_FOR_ALL_STARTS // max(_COMPARTMENTS_FOR_ALL_STARTS, len(start))
    for index in range(max(_FEWEST_STARTS, count)):
        exponents = _GUESS_EXPONENTS[index % len(_GUESS_EXPONENTS)]
        guess = random.choice(sizes) * 10 ** random.uniform(*exponents, len(start))
        everyone = np.ones(len(start), dtype=bool)
        some = random.random(len(start)) < _CHANCE_PRESENT
        faces = (everyone, everyone, everyone, ~dynamics.is_infected, some)
        face = faces[index % len(faces)]
        # In every other round of the faces, Newton's method may leave the face.
        tries.append((guess * face, face if index // len(faces) % 2 == 0 else None))
    found: list[Floats] = []
    for index, (guess, free) in enumerate(tries):
        state = newton(dynamics, guess, values, free, damped=index % 2 == 1)
        is_new = state is not None and not any(same_state(state, other, SAME_ROOT) for other in found)
        if state is not None and is_new and not _only_drifts(dynamics, state, values):
            found.append(state)
    return found


def _only_drifts(dynamics: Dynamics, state: Floats, values: Values | None) -> bool:
    """On the way to an empty or an endless population, the rates can be too slow to tell from rest."""
    size = np.abs(dynamics.start(values)).max() or 1.0
    present = state > 0
    if not present.any() or _SMALLEST_ORDINARY * size < state[present].min() <= state.max() < _LARGEST_ORDINARY * size:
        return False
    matrix = np.vstack([dynamics.linear(state, values)[1][present], dynamics.laws])[:, present] * state[present]
    matrix /= np.abs(matrix).max(axis=1, keepdims=True) + 1e-300
    return bool(np.linalg.svd(matrix, compute_uv=False)[-1] < _DRIFTING)


def on_a_line(dynamics: Dynamics, state: Floats, values: Values | None = None) -> bool:
    """Whether there are other equilibria as close as one likes."""
    _left, sizes, rows = np.linalg.svd(dynamics.linear(state, values)[1] @ dynamics.directions)
    size = state.max() or np.abs(dynamics.start()).max() or 1.0
    for flat in rows[sizes <= _FLAT * sizes.max(initial=0)]:
        for side in (_STEP_ALONG_A_LINE, -_STEP_ALONG_A_LINE):
            other = newton(dynamics, np.maximum(state + side * size * (dynamics.directions @ flat), 0), values)
            if (
                other is not None
                and _NEAREST_ON_A_LINE * size < np.abs(other - state).max() < _FURTHEST_ON_A_LINE * size
            ):
                return True
    return False
