"""The list of equilibria: exact where the algebra allows, and from a numerical search where it does not."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import sympy

from contagio.analysis.algebra import Algebra, Expr, exact, text
from contagio.analysis.budget import Budget
from contagio.analysis.dynamics import Dynamics
from contagio.analysis.exact_equilibria import Solution, solutions
from contagio.analysis.formulas import Formula, eigenvalue_formulas, equilibrium_formulas, inequality
from contagio.analysis.reproduction import NextGeneration
from contagio.analysis.result import AbsentEquilibrium, Equilibrium, Growth
from contagio.analysis.search import SAME_ROOT, at_rest, on_a_line, same_state, search
from contagio.analysis.stability import stability
from contagio.base.arrays import Floats
from contagio.base.messages import _

# More equilibria, or more characters in an eigenvalue's formula, would be of no use to a reader.
_MOST_LISTED = 64
_LONGEST_EIGENVALUE = 200
# A short numerical search checks the algebra. The tolerance is loose, so that a rough root is not taken for a new one.
_CHECKING_STARTS = 40
_SAME_AS_LISTED = 1e-4
# Looser than Newton's method, since the disease-free state need not come from it.
_AT_REST = 1e-8
# Exact solutions differ only by their rounding to floats.
_SAME_EXACT_ROOT = 1e-12
# Random tries for a point on a line, or for parameters at which an equilibrium exists, between these powers of ten.
_RANDOM_TRIES = 60
_STATE_EXPONENTS = (-5, 1)
_PARAMETER_EXPONENTS = (-2, 1)


@dataclass(frozen=True)
class Found:
    """One equilibrium, or one point that stands for a line of them."""

    state: Floats
    line: bool
    exactly: dict[Expr, Expr] | None = None


class Listing(NamedTuple):
    """The equilibria as the result gives them, and as they were found."""

    rows: tuple[Equilibrium, ...] = ()
    absent: Sequence[AbsentEquilibrium] = ()
    points: Sequence[Found] = ()
    complete: bool = False


def listed_equilibria(
    exact: Algebra, general: Algebra, found: NextGeneration | None, growth: Growth | None, budget: Budget
) -> Listing:
    disease_free = None if found is None or found.basis == "population" else found.state * (found.basis != "ray")
    points, complete = _find(exact, disease_free, budget)
    rows, absent = _described(general, points, budget)
    if growth and growth.rate > 0:
        # However few people start on the ray, they leave the origin along it.
        rows = [
            row if one.state.any() else replace(row, stability="unstable")
            for row, one in zip(rows, points, strict=True)
        ]
    return Listing(tuple(rows), absent, points, complete)


def _find(algebra: Algebra, disease_free: Floats | None, budget: Budget) -> tuple[list[Found], bool]:
    """The equilibria from the fewest infected up, and whether there are surely no others."""
    dynamics = algebra.dynamics
    found, complete = budget.attempt(_("the equilibria"), lambda: _by_algebra(algebra, disease_free)) or ([], False)
    if complete and (missed := _missed(dynamics, found)) is not None:
        budget.withdraw(_("that there are no other equilibria"))
        found = [*found, Found(missed, on_a_line(dynamics, missed))]
        complete = False
    if not complete:
        for state in [*([] if disease_free is None else [disease_free]), *search(dynamics)]:
            if _rests(dynamics, state) and not any(same_state(state, other.state, SAME_ROOT) for other in found):
                line = on_a_line(dynamics, state)
                empty = (state == 0) & (dynamics.is_infected if dynamics.infected else True)
                if not (line and any(other.line and not other.state[empty].any() for other in found)):
                    found.append(Found(state, line))
    found.sort(key=lambda one: (one.state[dynamics.is_infected].sum(), one.state.sum()))
    return found[:_MOST_LISTED], complete and len(found) <= _MOST_LISTED


def _missed(dynamics: Dynamics, found: Sequence[Found]) -> Floats | None:
    """A simple root that a numerical search finds and the algebra did not."""
    for state in search(dynamics, starts=_CHECKING_STARTS):
        is_listed = any(np.abs(state - one.state).max() <= _SAME_AS_LISTED * np.abs(one.state).max() for one in found)
        if not is_listed and stability(dynamics, state).kind in ("node", "focus", "saddle"):
            return state
    return None


def _rests(dynamics: Dynamics, state: Floats) -> bool:
    return at_rest(*dynamics.linear(state), state, _AT_REST)


def _by_algebra(algebra: Algebra, disease_free: Floats | None) -> tuple[list[Found], bool]:
    every = solutions(algebra)
    if every is None:
        return [], False
    found: list[Found] = []
    lines: list[Solution] = []
    complete = True
    for solution in sorted(every, key=lambda solution: -len(solution.free)):
        points = next(
            (points for free in _choices(algebra, solution, disease_free) if (points := solution.points(free))), []
        )
        complete &= bool(points) or not solution.free
        for point in points:
            state = np.array([float(point[name]) for name in algebra.states])
            known = any(same_state(state, other.state, _SAME_EXACT_ROOT) for other in found) or any(
                _holds(line, point) for line in lines if len(line.free) > len(solution.free)
            )
            if not known:
                found.append(Found(state, bool(solution.free), point))
        lines += [solution] if solution.free and points else []
    return found, complete


def _choices(algebra: Algebra, solution: Solution, disease_free: Floats | None) -> Iterator[dict[Expr, Expr]]:
    """Values to try for a line's free compartments, the most telling first."""
    start = np.abs(algebra.dynamics.start())
    random = np.random.default_rng(0)
    tries = [*([] if disease_free is None else [disease_free]), start]
    tries += (
        list((start.sum() or 1.0) * 10 ** random.uniform(*_STATE_EXPONENTS, (_RANDOM_TRIES, len(start))))
        if solution.free
        else []
    )
    for state in tries if solution.free else tries[:1]:
        yield {
            name: exact(float(f"{value:.14g}"))
            for name, value in zip(algebra.states, state, strict=True)
            if name in solution.free
        }


def _holds(line: Solution, point: dict[Expr, Expr]) -> bool:
    return point in line.points({name: point[name] for name in line.free})


def _described(
    general: Algebra, found: Sequence[Found], budget: Budget
) -> tuple[list[Equilibrium], list[AbsentEquilibrium]]:
    """The equilibria with their formulas, and the formulas of those that other values would bring."""
    dynamics = general.dynamics
    formulas = budget.attempt(_("the formulas of the equilibria"), lambda: equilibrium_formulas(general)) or []
    matched = [
        next((f for f in formulas if bool(f.free) == one.line and f.matches(general, one.state)), None) for one in found
    ]
    stabilities = [stability(dynamics, one.state) for one in found]
    wanted = [
        formula if local.eigenvalues is not None else None for formula, local in zip(matched, stabilities, strict=True)
    ]
    spectra = budget.attempt(
        _("the formulas of the eigenvalues"),
        lambda: [_short(_texts(eigenvalue_formulas(general, f))) if f else None for f in wanted],
    )
    rows = [
        Equilibrium(
            state={
                name: dict(zip(dynamics.names, one.state.tolist(), strict=True)).get(name)
                for name in dynamics.structure.initial
            },
            stability=local.label,
            eigenvalues=None
            if local.eigenvalues is None
            else tuple((value.real, value.imag) for value in local.eigenvalues.tolist()),
            type=local.kind,
            line=one.line,
            disease_free=not one.state[dynamics.is_infected].any() if dynamics.infected else None,
            jacobian=None if local.eigenvalues is None else dynamics.linear(one.state)[1].tolist(),
            formula=_state_texts(general, formula),
            exists_when=_conditions(formula),
            eigenvalue_formulas=spectra[index] if spectra else None,
        )
        for index, (one, formula, local) in enumerate(zip(found, matched, stabilities, strict=True))
    ]
    absent = [f for f in formulas if f not in matched and f.conditions and not f.free and _can_exist(f)]
    return rows, [
        AbsentEquilibrium(state, needs)
        for f in absent
        if (state := _state_texts(general, f)) and (needs := _conditions(f))
    ]


def _texts(expressions: Sequence[Expr]) -> tuple[str, ...] | None:
    written = tuple(found for expression in expressions if (found := text(expression)))
    return written if written and len(written) == len(expressions) else None


def _short(formulas: tuple[str, ...] | None) -> tuple[str, ...] | None:
    return formulas if formulas and max(map(len, formulas)) <= _LONGEST_EIGENVALUE else None


def _state_texts(algebra: Algebra, formula: Formula | None) -> dict[str, str] | None:
    written = _texts([formula.state[state] for state in algebra.states]) if formula else None
    return dict(zip(algebra.dynamics.names, written, strict=True)) if written else None


def _conditions(formula: Formula | None) -> tuple[str, ...] | None:
    written = [inequality(condition) for condition in formula.conditions] if formula else [None]
    return None if None in written else tuple(map(str, written))


def _can_exist(formula: Formula) -> bool:
    """Whether some random parameters meet the conditions, which algebra did not rule out."""
    symbols = sorted(set().union(*(condition.free_symbols for condition in formula.conditions)), key=str)
    for values in 10 ** np.random.default_rng(0).uniform(*_PARAMETER_EXPONENTS, (_RANDOM_TRIES, len(symbols))):
        point = dict(zip(symbols, map(sympy.Float, values), strict=True))
        if all(condition.xreplace(point).is_positive for condition in formula.conditions):
            return True
    return False
