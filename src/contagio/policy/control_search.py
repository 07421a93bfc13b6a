"""The search for the best policy, in units that suit the problem and not the ranges that the user happened to give."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from contagio.base.arrays import Flags, Floats
from contagio.base.errors import ComputationError, InputError
from contagio.base.messages import _
from contagio.engine.adjoint import value_and_slopes
from contagio.engine.steering import Steering
from contagio.model.expressions import Node, symbol
from contagio.policy.descent import Goal, descend

# The objective and the spending (2, policies) of constant controls (controls, policies), accurately simulated.
Judge = Callable[[Floats], Floats]
# Constant policies are tried at these shares of each range, down to tiny ones in case a range is far too wide, and at
# some random points for each control.
_SHARES_OF_RANGE = np.array([1, 0.75, 0.5, 0.25, *10.0 ** -np.arange(1, 24, 0.5)])
_SCATTERED_A_CONTROL = 8
# Against local optima, searches also start from other good constants, at least this many units from the best,
_OTHER_LEVELS = 3
_UNITS_APART = 0.25
# and from random courses that are constant in each of a few blocks of time.
_RANDOM_STARTS = 3
_RANDOM_BLOCKS = 8
# Stands for the cost of a policy that cannot be solved. Its square is still finite.
_UNSOLVABLE = 1e150
# Costs that differ by less than this share are equal.
_ROUNDING = 1e-12
# A slope is infinite at the end of a range if, this many units inside, it is so much steeper than so much further in.
_INSIDE = 1e-12
_STEEPER = 2
_FURTHER_INSIDE = 1e4
# A share of the gain at stake that is more than the searches leave by keeping to the budget.
_CLEAR_GAIN = 1e-5
# Enough to spend the budget to a float's precision.
_HALVINGS = 60
# A control's unit is its longest step that costs at most so many times the gain at stake, and so many budgets.
_GAINS_A_STEP = 30
_BUDGETS_A_STEP = 3
# A share of the way to the end of a range, to find whether spending begins at once.
_SMALL_MOVE = 1e-3


class Scales(NamedTuple):
    """`levels` are good constant controls (policies, controls), best first. `units` is a telling change in each."""

    levels: Floats
    units: Floats
    objective: float


class Found(NamedTuple):
    decisions: Floats
    objective: float
    converged: bool


def scales_of(judge: Judge, low: Floats, high: Floats, limit: float | None, random: np.random.Generator) -> Scales:
    """From constant policies at every order of magnitude, away from each end of the ranges and from zero."""
    count = len(low)
    width = high - low
    directions = np.unique(np.vstack([np.eye(count), np.ones(count)]), axis=0)
    steps = (np.concatenate([_SHARES_OF_RANGE, -_SHARES_OF_RANGE])[:, None, None] * directions * width).reshape(
        -1, count
    )
    anchors = np.array([low, high, np.clip(0, low, high)])
    scattered = low + width * random.random((_SCATTERED_A_CONTROL * count, count))
    tried = np.unique(np.vstack([anchors, *(anchor + steps for anchor in anchors), scattered]).clip(low, high), axis=0)
    costs, spent = judge(tried.T)
    if not np.isfinite(costs).any():
        raise ComputationError(_("The model or its cost cannot be computed for any constant control in the ranges."))
    overspent = np.zeros(len(costs)) if limit is None else np.maximum(spent - limit, 0)
    order = np.lexsort((costs, np.where(np.isfinite(costs), overspent, np.inf)))
    best, least = tried[order[0]], costs[order[0]]
    # What is at stake: the gain over the plainest policy that is no better.
    plain_costs, plain_spent = judge(anchors.T)
    gaps = np.abs(plain_costs - least)[plain_spent <= (np.inf if limit is None else _BUDGETS_A_STEP * limit)]
    gain = min((gap for gap in gaps if gap > _ROUNDING * abs(least)), default=np.inf)
    gain = min(gain, abs(least) or np.inf)

    units = np.where(width > 0, width, 1.0)
    changes = [0.0]
    for index in np.flatnonzero(width > 0):
        moves = np.concatenate([_SHARES_OF_RANGE, -_SHARES_OF_RANGE]) * width[index]
        moved = (best + np.outer(moves, np.eye(count)[index])).clip(low, high)
        own_costs, own_spent = judge(moved.T)
        is_modest = own_costs - least <= _GAINS_A_STEP * gain
        if limit:
            is_modest &= own_spent <= max(_BUDGETS_A_STEP * limit, spent[order[0]])
        lengths = np.abs(moved - best)[:, index]
        units[index] = lengths[is_modest].max(initial=0) or units[index]
        changes += np.abs(own_costs - least)[is_modest].tolist()
    others = order[1:][(np.abs(tried[order[1:]] - best) > _UNITS_APART * units).any(axis=1)][:_OTHER_LEVELS]
    return Scales(tried[[order[0], *others]], units, max(changes) or abs(least) or 1.0)


class Search:
    def __init__(self, steering: Steering, final: Node, fastest: float, limit: float | None, scales: Scales) -> None:
        self._course, self._goals = steering.course(fastest, [symbol("integral 0") + final, symbol("integral 1")])
        self._steering = steering
        self._limit = limit
        self._scales = scales
        self._workable = self._inside(steering.low, 1), self._inside(steering.high, -1)

    def _inside(self, ends: Floats, inwards: int) -> Floats:
        """The ends of the ranges, moved in a little where the slope is infinite, as that of sqrt(u) is at 0."""
        step = inwards * _INSIDE * np.repeat(self._scales.units, self._steering.pieces)
        near, far = (np.abs([self._goal(which, ends + n * step)[1] for which in (0, 1)]) for n in (1, _FURTHER_INSIDE))
        return np.asarray(
            ends + step * ((near > _STEEPER * far).any(axis=0) & (self._steering.low < self._steering.high))
        )

    def _goal(self, which: int, decisions: Floats) -> tuple[float, Floats]:
        slopes = np.empty(len(decisions))
        value = value_and_slopes(self._course, self._goals[which], len(self._course.edges) - 1, decisions, slopes)
        return (value, slopes) if abs(value) < _UNSOLVABLE else (_UNSOLVABLE, np.zeros(len(decisions)))

    def best(self, random: np.random.Generator) -> tuple[Found | None, list[Found]]:
        """The best constant policy, if any keeps to the budget, and the end of each search, best first."""
        pieces = self._steering.pieces
        levels, units, _objective = self._scales
        constants = self._descents(levels, 1)
        level = constants[0].decisions[::pieces] if constants else levels[0]
        low, high = self._steering.low[::pieces], self._steering.high[::pieces]
        near, far = np.maximum(level - units, low), np.minimum(level + units, high)
        ramp = np.tile(np.linspace(0, 1, pieces), (len(units), 1))
        blocks = random.random((_RANDOM_STARTS, len(units), _RANDOM_BLOCKS))[
            ..., np.arange(pieces) * _RANDOM_BLOCKS // pieces
        ]
        courses = [(near[:, None] + shares * (far - near)[:, None]).ravel() for shares in (ramp, 1 - ramp, *blocks)]
        found = self._descents([np.repeat(level, pieces), *courses], pieces)
        found += [constant._replace(converged=bool(found)) for constant in constants[:1]]
        burst = self._all_or_nothing(np.repeat(level, pieces))
        if burst and all(burst.objective < own.objective - _CLEAR_GAIN * self._scales.objective for own in found):
            found += [*self._descents([burst.decisions], pieces), burst]
        if not found:
            raise InputError(_("No policy in the ranges was found that keeps within the budget. Raise --budget."))
        return constants[0] if constants else None, sorted(found, key=lambda own: own.objective)

    def _all_or_nothing(self, steady: Floats) -> Found | None:
        """The budget spent at full effort where it buys most. With increasing returns, slopes do not lead there."""
        if self._limit is None:
            return None
        low, high = self._steering.low, self._steering.high
        costs_more = self._goal(1, steady.clip(*self._workable))[1] >= 0
        idle, full = np.asarray(np.where(costs_more, [low, high], [high, low]), dtype=float)

        def outcome(efforts: Floats) -> tuple[float, float]:
            decisions = idle + efforts * (full - idle)
            return self._goal(0, decisions)[0], self._goal(1, decisions)[0]

        count = len(idle)
        cost, spent = outcome(np.zeros(count))
        if spent > self._limit:
            return None
        alone = np.array([outcome(1.0 * (np.arange(count) == piece)) for piece in range(count)])
        gains = cost - alone[:, 0]
        prices = np.maximum(alone[:, 1] - spent, 1 / _UNSOLVABLE)
        ranks = np.argsort(np.argsort(-gains / prices))
        affordable = 0.0
        too_many = float((gains > 0).sum())
        for _halving in range(_HALVINGS):
            middle = (affordable + too_many) / 2
            if outcome((middle - ranks).clip(0, 1))[1] <= self._limit:
                affordable = middle
            else:
                too_many = middle
        decisions = idle + (affordable - ranks).clip(0, 1) * (full - idle)
        return Found(decisions, self._goal(0, decisions)[0], converged=False)

    def _descents(self, starts: Sequence[Floats] | Floats, parts: int) -> list[Found]:
        """Each control has so many `parts`: one, or one for each piece of time."""
        steering = self._steering
        copies = self._steering.pieces // parts
        origin, units = np.repeat(self._scales.levels[0], parts), np.repeat(self._scales.units, parts)

        def decisions(point: Floats) -> Floats:
            return np.repeat(origin + units * point, copies).clip(steering.low, steering.high)

        def scaled(which: int, zero: float, size: float) -> Goal:
            def evaluate(point: Floats) -> tuple[float, Floats]:
                value, slopes = self._goal(which, decisions(point).clip(*self._workable))
                return (value - zero) / size, slopes.reshape(-1, copies).sum(axis=1) * units / size

            return evaluate

        here = self._goal(0, decisions(0 * origin))[0]
        objective = scaled(0, here * (here < _UNSOLVABLE), self._scales.objective)
        overspending = None
        if self._limit is not None:
            overspending = scaled(1, self._limit, self._limit or abs(self._goal(1, steering.high)[0]) or 1.0)
        low, high = ((ends[::copies] - origin) / units for ends in (steering.low, steering.high))
        if self._limit == 0:
            is_free = _may_move_for_nothing(lambda point: self._goal(1, decisions(point))[0], low, high)
            low, high = low * is_free, high * is_free
        ends = [
            end
            for start in starts
            if (end := descend(objective, overspending, ((start - origin) / units).clip(low, high), low, high))
        ]
        found = [Found(at := decisions(end.point), self._goal(0, at)[0], end.converged) for end in ends]
        return sorted((own for own in found if own.objective < _UNSOLVABLE), key=lambda own: own.objective)


def _may_move_for_nothing(spending: Callable[[Floats], float], low: Floats, high: Floats) -> Flags:
    """From the origin. A budget of 0 leaves no margin for a search, so what can only add to the spending is held."""
    is_free = np.ones(len(low), dtype=bool)
    if spending(0 * low) != 0:
        return is_free
    moves = np.column_stack([low, high, _SMALL_MOVE * low, _SMALL_MOVE * high])
    spent = np.array(
        [
            [spending(move * axis) if move else np.inf for move in own]
            for axis, own in zip(np.eye(len(low)), moves, strict=True)
        ]
    )
    return is_free if (spent < 0).any() else (spent == 0).any(axis=1)
