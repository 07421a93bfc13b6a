"""Maximum likelihood, by Gauss-Newton steps on deviance residuals with exact derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from contagio.base.arrays import Flags, Floats
from contagio.base.errors import ComputationError
from contagio.base.messages import _
from contagio.inference.problem import Problem

# Far more rounds, and steps in one, than a sound fit takes.
_ROUNDS = 40
_EVALUATIONS = 300
# So many of the rough optima are settled in full, if their objectives are this far apart.
_RIVALS = 3
_DISTINCT = 0.1
# Close enough to rank the starts.
_ROUGH_TOLERANCE = 1e-5
# A learnt spread counts its typical value as this many observations, which keeps it off zero in a short series.
_TYPICAL_WEIGHT = 2.0
# What the data say nothing about gets this standard deviation, not an infinite one.
_UNDETERMINED = 1e5
# A larger residual counts as a failure to solve, which keeps the optimiser's sums of squares from overflowing.
_LARGEST_TERM = 1e100
# The optimiser must start strictly inside its bounds.
_INSIDE = 1e-9
# Its tolerances on the step and the gradient are tight, so that the one on the objective decides.
_STEP_TOLERANCE = 1e-10
_GRADIENT_TOLERANCE = 1e-10
# What makes the optimiser try a shorter step, where the model cannot be solved.
_STEP_BACK = np.array([np.inf]), np.empty((1, 0))


class Precision(NamedTuple):
    """Settling ends when no variance or spread moves by more than the share `change`.

    The others are the optimiser's tolerances on the objective: in each round, and at the end.
    """

    change: float
    in_a_round: float
    at_the_end: float


FULL = Precision(1e-5, 1e-6, 1e-12)
FOR_A_PROFILE = Precision(1e-3, 1e-6, 1e-8)
FOR_A_REFIT = Precision(2e-2, 1e-6, 1e-8)
# With dozens of unknowns each step is dear, and a round need only bring them near enough to judge the spreads.
_FOR_CURVES = Precision(5e-3, 1e-3, 1e-7)


@dataclass(frozen=True)
class Fit:
    """A point in a problem's unknowns, with the dispersions and spreads that go with it."""

    problem: Problem
    unknowns: Floats
    dispersions: Floats
    spreads: Floats
    converged: bool = True

    @cached_property
    def _linear(self) -> tuple[Floats, Floats]:
        return self.problem.linearise(self.unknowns)

    @property
    def means(self) -> Floats:
        return self._linear[0]

    @property
    def log_likelihoods(self) -> Floats:
        return self.problem.observations.log_likelihoods(self.means, self.dispersions)

    @property
    def objective(self) -> float:
        """Minus the log-likelihood, plus the penalties."""
        matrix, target = self.penalty_rows
        return float(0.5 * np.sum((matrix @ self.unknowns - target) ** 2) - self.log_likelihoods.sum())

    @cached_property
    def penalty_rows(self) -> tuple[Floats, Floats]:
        matrices, targets = [np.empty((0, len(self.unknowns)))], [np.empty(0)]
        for penalty, spread in zip(self.problem.penalties, self.spreads, strict=True):
            matrices.append(penalty.matrix / spread)
            targets.append(np.broadcast_to(penalty.target, len(penalty.matrix)) / spread)
        return np.vstack(matrices), np.concatenate(targets)

    @cached_property
    def _weighted_jacobian(self) -> Floats:
        return self._linear[1] / np.sqrt(self.problem.observations.variances(self.means, self.dispersions))[:, None]

    @cached_property
    def factor(self) -> Floats:
        """A square root of the unknowns' covariance: each column is an independent direction, one deviation long."""
        rows = np.vstack([self._weighted_jacobian, self.penalty_rows[0], np.eye(len(self.unknowns)) / _UNDETERMINED])
        _left, sizes, directions = np.linalg.svd(rows[:, self.problem.held :], full_matrices=False)
        return np.pad(directions.T / sizes, ((self.problem.held, 0), (0, 0)))

    def deviations(self, held: Flags) -> Floats:
        """The unknowns' standard deviations, if these were known."""
        rows = np.vstack([self._weighted_jacobian * ~held, np.eye(len(held)) / _UNDETERMINED])
        return np.linalg.norm(np.linalg.pinv(rows), axis=1) * ~held

    @cached_property
    def sources(self) -> Floats:
        """The factor, after a column for each held error: how the best fit would move if it were one deviation."""
        held = self.problem.held
        if not held:
            return self.factor
        spreads = np.sqrt(self.problem.observations.variances(self.means, self.dispersions))[:, None]
        pull = self._weighted_jacobian.T @ (self.problem.derivatives(self.unknowns, slice(held))[1] / spreads)
        return np.hstack([np.eye(len(self.unknowns), held) - self.factor @ (self.factor.T @ pull), self.factor])

    @property
    def marginal_likelihood(self) -> float:
        """Its logarithm by Laplace's method, up to a constant that fits of the same shape share."""
        rows = np.array([len(penalty.matrix) for penalty in self.problem.penalties])
        volume = np.linalg.slogdet(self.factor[self.problem.held :])[1]
        return float(volume - self.objective - rows @ np.log(self.spreads))

    @property
    def leverages(self) -> Floats:
        """How much of each cell the fit absorbs. Their sum is the effective number of unknowns."""
        return np.sum((self._weighted_jacobian @ self.factor) ** 2, axis=1)


def best_fit(
    problem: Problem, starts: Sequence[Floats], *, allow_for_fitting: bool = False, like: Fit | None = None
) -> Fit:
    """The best optimum reached from these starts.

    `allow_for_fitting` estimates dispersions without the downward bias that many unknowns cause. `like` lends the
    dispersions and spreads to begin with.
    """
    return best_of(optima_from(problem, starts, like), allow_for_fitting)


def optima_from(
    problem: Problem, starts: Sequence[Floats], like: Fit | None = None, tolerance: float = _ROUGH_TOLERANCE
) -> list[Fit]:
    """Where a rough search ends from each start, best first."""
    dispersions = problem.observations.first_dispersions()
    if like and len(like.dispersions) == len(dispersions):
        dispersions = like.dispersions
    spreads = np.array([penalty.spread for penalty in problem.penalties])
    spreads = like.spreads if like and len(like.spreads) == len(spreads) else spreads
    found = []
    for start in starts:
        if (reached := optimise(Fit(problem, start, dispersions, spreads), tolerance=tolerance)) is not None:
            found.append(reached)
    if not found:
        raise ComputationError(
            _("The model cannot be solved from any starting value that was tried, so it cannot be fitted.")
        )
    return sorted(found, key=lambda fit: fit.objective)


def best_of(found: Sequence[Fit], allow_for_fitting: bool = False) -> Fit:
    distinct = [
        fit
        for before, fit in zip([None, *found], found, strict=False)
        if not before or fit.objective > before.objective + _DISTINCT
    ]
    # Objectives under different spreads are not comparable, so rivals are settled only where none is learnt.
    rivals = distinct[: 1 if any(penalty.learnt for penalty in found[0].problem.penalties) else _RIVALS]
    return min((settle(fit, allow_for_fitting) for fit in rivals), key=lambda fit: fit.objective)


def settle(fit: Fit, allow_for_fitting: bool, free: Flags | None = None, precision: Precision | None = None) -> Fit:
    """Alternate between the unknowns and the dispersions and spreads, until neither moves."""
    observations = fit.problem.observations
    precision = precision or (_FOR_CURVES if allow_for_fitting else FULL)
    for _round in range(_ROUNDS):
        dispersions = observations.best_dispersions(
            fit.means, fit.dispersions, fit.leverages if allow_for_fitting else None
        )
        tuned = replace(fit, dispersions=dispersions, spreads=_learnt_spreads(fit))
        variances = observations.variances(fit.means, dispersions) / observations.variances(fit.means, fit.dispersions)
        if np.abs(np.log(np.concatenate([variances, tuned.spreads / fit.spreads]))).max() < precision.change:
            break
        fit = optimise(tuned, free, tolerance=precision.in_a_round) or tuned
    return optimise(tuned, free, tolerance=precision.at_the_end) or tuned


def _learnt_spreads(fit: Fit) -> Floats:
    """One step of the Fellner-Schall iteration, which climbs the marginal likelihood."""
    spreads = fit.spreads.copy()
    for index, penalty in enumerate(fit.problem.penalties):
        if penalty.learnt:
            informed = len(penalty.matrix) - np.sum((penalty.matrix @ fit.factor) ** 2) / spreads[index] ** 2
            squares = np.sum((penalty.matrix @ fit.unknowns - penalty.target) ** 2)
            spreads[index] = np.sqrt((squares + _TYPICAL_WEIGHT * penalty.spread**2) / (informed + _TYPICAL_WEIGHT))
    return spreads


def optimise(fit: Fit, free: Flags | None = None, *, tolerance: float) -> Fit | None:
    """The nearest optimum in the free unknowns, or None if the model cannot be solved at the start."""
    problem = fit.problem
    free = (np.arange(len(fit.unknowns)) >= problem.held) & (True if free is None else free)
    matrix, target = fit.penalty_rows

    def whole(part: Floats) -> Floats:
        unknowns = fit.unknowns.copy()
        unknowns[free] = part
        return unknowns

    latest: dict[bytes, tuple[Floats, Floats]] = {}

    def evaluate(part: Floats) -> tuple[Floats, Floats]:
        # The optimiser asks for the terms, and then for their slopes at the same point.
        if (key := part.tobytes()) not in latest:
            latest.clear()
            latest[key] = terms_at(whole(part))
        return latest[key]

    def terms_at(unknowns: Floats) -> tuple[Floats, Floats]:
        try:
            means, slopes = problem.linearise(unknowns)
        except ComputationError:
            return _STEP_BACK
        with np.errstate(all="ignore"):
            terms, jacobian = problem.observations.as_least_squares(means, slopes, fit.dispersions)
        jacobian = np.vstack([jacobian, matrix])[:, free]
        if not (np.isfinite(jacobian).all() and np.abs(terms).max() < _LARGEST_TERM):
            return _STEP_BACK
        return np.concatenate([terms, matrix @ unknowns - target]), jacobian

    lower, upper = problem.lower[free], problem.upper[free]
    start = np.clip(fit.unknowns[free], lower + _INSIDE, upper - _INSIDE)
    if not np.isfinite(evaluate(start)[0]).all():
        return None
    if not free.any():
        return fit
    with np.errstate(all="ignore"):
        # Offsets from the start make the first trust region one unit wide, whatever the size of the unknowns.
        found = least_squares(
            lambda offset: evaluate(start + offset)[0],
            np.zeros_like(start),
            lambda offset: evaluate(start + offset)[1],
            bounds=(lower - start, upper - start),
            ftol=tolerance,
            xtol=_STEP_TOLERANCE,
            gtol=_GRADIENT_TOLERANCE,
            max_nfev=_EVALUATIONS,
        )
    return replace(fit, unknowns=whole(start + found.x), converged=found.status > 0)
