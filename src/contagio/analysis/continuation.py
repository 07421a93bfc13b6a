"""Following equilibria as one parameter changes, by pseudo-arclength continuation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from contagio.analysis.dynamics import Dynamics
from contagio.analysis.result import Bifurcation, Branch, SpecialPoint
from contagio.analysis.search import SAME_ROOT, newton, on_a_line, same_state, search
from contagio.analysis.stability import eigenvalues, reduced
from contagio.base.arrays import Flags, Floats

# Steps are in the units of `_Point.position`. They lengthen slowly after a success, and are cut hard after a failure.
_LONGEST_STEP = 0.02
_FIRST_STEP = _LONGEST_STEP / 4
_SHORTEST_STEP = 1e-7
_STEP_GROWTH = 1.6
_STEP_CUT = 4
# A step that turns the tangent further, or keeps less of a compartment, may have jumped to another branch.
_LEAST_COSINE = 0.98
_LEAST_SHARE_KEPT = 1e-4
# These bound the work, as on a branch that runs off to infinity.
_MOST_POINTS = 500
_MOST_BRANCHES = 12
_FURTHEST = 100
# The first points of a branch are near its start without having come round to it.
_POINTS_BEFORE_A_LOOP = 10

# The corrector is Newton's method, with a finite difference in the parameter. If it is slow, the step was too long.
_CORRECTIONS = 8
_PARAMETER_NUDGE = 1e-7
_LEAST_SINGULAR_VALUE = 1e-12
_STEP_TOLERANCE = 1e-11
_RESIDUAL_TOLERANCE = 1e-8
# Enough to narrow a step down to the corrector's tolerance.
_HALVINGS = 36
# A position below this lies on the edge of the orthant.
_EDGE = 1e-6
# Branches are sought at these shares of the range. They are not round, as the place of a bifurcation often is.
_SEED_SHARES = (0.97, 0.63, 0.31, 0.07)
_STARTS_A_SEED = 30


@dataclass(frozen=True)
class _Point:
    """`position` holds the scaled compartments that are not empty, and last the parameter, from 0 to 1."""

    position: Floats
    tangent: Floats
    spectrum: np.ndarray

    @property
    def growing(self) -> int:
        return int((self.spectrum.real > 0).sum())

    @property
    def stable(self) -> bool | None:
        """None where the eigenvalues do not decide."""
        if self.growing:
            return False
        return True if (self.spectrum.real < 0).all() else None


class _Path:
    """The branch through one equilibrium, on which its empty compartments stay empty."""

    def __init__(self, dynamics: Dynamics, name: str, span: tuple[float, float], present: Flags, size: float) -> None:
        self.dynamics = dynamics
        self.name = name
        self.span = span
        self.present = present
        self.size = size

    def unscaled(self, position: Floats) -> tuple[Floats, dict[str, float]]:
        state = np.zeros(len(self.present))
        state[self.present] = position[:-1] * self.size
        return state, self.dynamics.values | {self.name: self.span[0] + position[-1] * (self.span[1] - self.span[0])}

    def _equations(self, position: Floats) -> tuple[Floats, Floats]:
        dynamics = self.dynamics
        state, values = self.unscaled(position)
        rates, jacobian = dynamics.linear(state, values)
        excess = dynamics.laws @ (state - dynamics.start(values)) if len(dynamics.laws) else np.empty(0)
        return np.concatenate([rates, excess]), np.vstack([jacobian, dynamics.laws])[:, self.present] * self.size

    def corrected(self, guess: Floats, normal: Floats) -> _Point | None:
        """The point of the branch in the plane through the guess with this normal."""
        position = guess.copy()
        nudge = _PARAMETER_NUDGE * np.eye(len(guess))[-1]
        for _iteration in range(_CORRECTIONS):
            residual, jacobian = self._equations(position)
            matrix = np.column_stack([jacobian, (self._equations(position + nudge)[0] - residual) / _PARAMETER_NUDGE])
            if not np.isfinite(matrix).all():
                return None
            heights = np.abs(matrix).max(axis=1)
            heights[heights == 0] = 1.0
            matrix = np.vstack([matrix / heights[:, None], normal])
            right = np.column_stack([np.append(-residual / heights, 0), np.eye(len(matrix))[-1]])
            step, tangent = np.linalg.lstsq(matrix, right, rcond=_LEAST_SINGULAR_VALUE)[0].T
            position += step
            if np.abs(step).max() < _STEP_TOLERANCE and np.abs(right[:, 0]).max() < _RESIDUAL_TOLERANCE:
                state, values = self.unscaled(position)
                spectrum = eigenvalues(reduced(self.dynamics.linear(state, values)[1], self.dynamics.directions))
                return _Point(position, tangent / np.linalg.norm(tangent), spectrum)
        return None

    def follow(self, point: _Point) -> list[_Point]:
        points = [point]
        step = _FIRST_STEP
        while len(points) < _MOST_POINTS and step > _SHORTEST_STEP and point.position.max() < _FURTHEST:
            found = self.corrected(point.position + step * point.tangent, point.tangent)
            if found is None or not _is_on_the_same_face(point, found) or found.tangent @ point.tangent < _LEAST_COSINE:
                step /= _STEP_CUT
                continue
            points.append(point := found)
            if len(points) > _POINTS_BEFORE_A_LOOP and np.linalg.norm(found.position - points[0].position) < step / 2:
                break
            step = min(step * _STEP_GROWTH, _LONGEST_STEP * max(1, found.position.max()))
        return points

    def special(self, before: _Point, after: _Point) -> SpecialPoint | None:
        turns = before.tangent[-1] * after.tangent[-1] < 0
        if not turns and before.growing == after.growing:
            return None
        jump = abs(before.growing - after.growing)
        for _halving in range(_HALVINGS):
            middle = self.corrected((before.position + after.position) / 2, before.tangent)
            if middle is None:
                break
            same = middle.tangent[-1] * before.tangent[-1] > 0 if turns else middle.growing == before.growing
            before, after = (middle, after) if same else (before, middle)
        crossing = max(before, after, key=lambda point: point.growing).spectrum
        slowest = min(crossing[crossing.real > 0], key=lambda value: value.real, default=0j)
        state, values = self.unscaled(before.position)
        # Changes at the very edge of the orthant belong to the branch that lies in that edge.
        if before.position.min() < _EDGE:
            return None
        if turns:
            kind = "fold"
        elif jump % 2 == 0 and slowest.imag:
            kind = "hopf"
        else:
            kind = "transcritical"
        return SpecialPoint(kind, float(values[self.name]), dict(zip(self.dynamics.names, state.tolist(), strict=True)))


def _is_on_the_same_face(before: _Point, after: _Point) -> bool:
    """A step that all but empties a compartment has landed on the branch where it is empty."""
    return bool(0 <= after.position[-1] <= 1 and (after.position[:-1] > _LEAST_SHARE_KEPT * before.position[:-1]).all())


def bifurcation(dynamics: Dynamics, name: str, span: tuple[float, float], known: Sequence[Floats]) -> Bifurcation:
    branches: list[Branch] = []
    special: list[SpecialPoint] = []
    traced: list[tuple[Floats, Floats]] = []
    with np.errstate(all="ignore"):
        for value, state in _seeds(dynamics, name, span, known):
            values = dynamics.values | {name: value}
            if (
                len(branches) == _MOST_BRANCHES
                or not dynamics.differentiable(state, values)
                or _is_traced(dynamics, values, name, state, traced)
            ):
                continue
            path = _Path(dynamics, name, span, state > 0, state.max() or 1.0)
            position = np.append(state[path.present] / path.size, (value - span[0]) / (span[1] - span[0]))
            if (seed := path.corrected(position, np.eye(len(position))[-1])) is None:
                continue
            points = [*path.follow(_Point(seed.position, -seed.tangent, seed.spectrum))[:0:-1], *path.follow(seed)]
            forward = _aligned(points)
            states, at = zip(
                *((s, v[name]) for s, v in (path.unscaled(point.position) for point in points)), strict=True
            )
            traced.append((np.array(at), np.array(states)))
            special += [found for pair in pairwise(forward) if (found := path.special(*pair))]
            stable = [point.stable for point in points]
            branches.append(
                Branch(
                    list(map(float, at)), dict(zip(dynamics.names, np.transpose(states).tolist(), strict=True)), stable
                )
            )
    distinct = {(point.type, float(f"{point.value:.6g}")): point for point in special}
    return Bifurcation(name, *span, tuple(branches), tuple(sorted(distinct.values(), key=lambda point: point.value)))


def _aligned(points: list[_Point]) -> list[_Point]:
    """With every tangent pointing along the list."""
    if len(points) < 2:
        return points
    steps = np.gradient([point.position for point in points], axis=0)
    return [
        _Point(p.position, p.tangent * np.sign(p.tangent @ step), p.spectrum)
        for p, step in zip(points, steps, strict=True)
    ]


def _seeds(
    dynamics: Dynamics, name: str, span: tuple[float, float], known: Sequence[Floats]
) -> Iterator[tuple[float, Floats]]:
    if span[0] < dynamics.values[name] < span[1]:
        yield from ((dynamics.values[name], state) for state in known)
    for share in _SEED_SHARES:
        value = span[0] + share * (span[1] - span[0])
        values = dynamics.values | {name: value}
        yield from (
            (value, moved) for state in known if (moved := newton(dynamics, state, values, state > 0)) is not None
        )
        yield from (
            (value, state)
            for state in search(dynamics, values, starts=_STARTS_A_SEED)
            if not on_a_line(dynamics, state, values)
        )


def _is_traced(
    dynamics: Dynamics, values: dict[str, float], name: str, state: Floats, traced: Sequence[tuple[Floats, Floats]]
) -> bool:
    for at, states in traced:
        for index in np.flatnonzero((at[:-1] - values[name]) * (at[1:] - values[name]) <= 0):
            found = newton(dynamics, states[index], values, states[index] > 0)
            if found is not None and same_state(found, state, SAME_ROOT):
                return True
    return False
