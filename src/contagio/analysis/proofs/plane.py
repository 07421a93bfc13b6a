"""Proofs for models that come down to one or two compartments: Dulac's criterion, and Poincaré-Bendixson."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import sympy

from contagio.analysis.algebra import Algebra, Expr, tidy
from contagio.analysis.exact_equilibria import divisions, value_at
from contagio.analysis.proofs.field import Field, on_face
from contagio.analysis.signs import plain_sign
from contagio.model.expressions import depending_on

# The powers of each compartment to try in a Dulac multiplier, the likeliest first.
_POWERS = (-1, 0, -2, 1)
# As shares of the population, points in the middle, by each axis, by the origin and far out, where signs may differ.
_SAMPLE_SHARES = ((0.3, 0.2), (1e-4, 0.4), (0.4, 1e-4), (1e-3, 1e-4), (1e-5, 1e-3), (30.0, 0.1), (0.1, 30.0))
_FOLLOWERS_SHARE = 1e-6
Point = Mapping[Expr, Expr]


@dataclass(frozen=True)
class Core:
    """The compartments that drive the model, with their rates. The `followers` are driven and drive nothing."""

    equations: Field
    rates: dict[Expr, Expr]
    followers: dict[Expr, Expr]


@dataclass(frozen=True)
class Dulac:
    multiplier: Expr
    divergence: Expr


def core(equations: Field) -> Core:
    rates = {state: sympy.expand(rate) if rate.is_polynomial() else rate for state, rate in equations.reduced.items()}
    followers = {}
    while len(rates) > 2 and (
        last := [s for s in rates if not any(rate.has(s) for other, rate in rates.items() if other != s)]
    ):
        followers[last[-1]] = rates.pop(last[-1])
    return Core(equations, rates, followers)


def bendixson(algebra: Algebra, plane: Core) -> Dulac | None:
    """Where orbits may leave the quadrant, the rates must be polynomials and the sign must hold in the whole plane."""
    moving = depending_on(algebra.dynamics.rates, algebra.dynamics.names)
    arithmetic = ("symbol", "add", "sub", "mul", "neg", "div", "pow")
    powers = algebra.convert([node.args[1] for node in moving if node.op == "pow"])
    if divisions(algebra) or any(node.op not in arithmetic for node in moving):
        return None
    if not all(power.is_Integer and power >= 0 for power in powers):
        return None
    divergence = sympy.expand(sum(rate.diff(state) for state, rate in plane.rates.items()))
    anywhere = divergence.xreplace({state: sympy.Dummy(real=True) for state in plane.rates})
    return Dulac(sympy.Integer(1), divergence) if anywhere.is_positive or anywhere.is_negative else None


def dulac(algebra: Algebra, plane: Core) -> Dulac | None:
    """A multiplier under which the divergence has one sign wherever every compartment is positive."""
    equations = plane.equations
    plain = sum(equations.slope(state, state) for state in plane.rates)

    def growth(base: Expr) -> Expr:
        return sum(base.diff(state) * rate for state, rate in equations.rates.items() if base.has(state)) / base

    growths = {base: growth(base) for base in (*plane.rates, *_other_bases(plane))}
    samples = _samples(algebra, plane, [plain, *growths.values()])
    for factors in _multipliers(plane):
        # The divergence of B (f, g), over B, is the plain one plus the rate of change of log B.
        powers = [1, *(factors.get(base, 0) for base in growths)]
        if len({sum(p * value for p, value in zip(powers, values, strict=True)) > 0 for values in samples}) > 1:
            continue
        relative = plain + sum(power * growths[base] for base, power in factors.items())
        if plain_sign(relative, equations.simplices):
            multiplier = sympy.Mul(*(base**power for base, power in factors.items()))
            return Dulac(multiplier, tidy(sympy.cancel(multiplier * relative)))
    return None


def _other_bases(plane: Core) -> list[Expr]:
    """Positive functions of the two compartments that a multiplier may hold."""
    equations = plane.equations
    powers = (part for rate in equations.rates.values() for part in rate.atoms(sympy.Pow))
    divisors = sorted({part.base for part in powers if part.exp.is_negative and part.base.is_Add}, key=str)
    bases = [sympy.Add(*plane.rates), *(base for base in divisors if plain_sign(base) == 1), *equations.eliminated]
    reduced = {base: base.xreplace(equations.eliminated) for base in bases}
    return [base for base, own in reduced.items() if own.has(*plane.rates) and not own.has(*plane.followers)]


def _multipliers(plane: Core) -> Iterator[dict[Expr, int]]:
    x, y = plane.rates
    for extra in [{}, *({base: power} for base in _other_bases(plane) for power in (1, -1))]:
        for a, b in sorted(product(_POWERS, repeat=2), key=lambda pair: sum(map(_POWERS.index, pair))):
            yield {x: a, y: b} | extra


def _samples(algebra: Algebra, plane: Core, expressions: Sequence[Expr]) -> list[list[float]]:
    """The expressions at a few points, which spares the exact test most of its work."""
    size = float(abs(algebra.dynamics.start()).max()) or 1.0
    found = []
    for shares in _SAMPLE_SHARES:
        point = dict.fromkeys(plane.followers, sympy.Float(_FOLLOWERS_SHARE * size))
        point |= {state: sympy.Float(size * share) for state, share in zip(plane.rates, shares, strict=True)}
        rest = {s: algebra.number(formula.xreplace(point)) for s, formula in plane.equations.eliminated.items()}
        if all(value > 0 for value in rest.values()):
            point |= {state: sympy.Float(value) for state, value in rest.items()}
            found.append([algebra.number(sympy.sympify(part).xreplace(point)) for part in expressions])
    return found


def only_attractor(plane: Core, equilibria: Mapping[int, Point]) -> int | None:
    """The equilibrium that every interior orbit tends to, given bounded orbits, no cycles and a complete list.

    No interior orbit may tend to any other. A loop of equilibria could then run only along invariant edges, and two
    edges form no loop.
    """
    equations = plane.equations
    if any(not rate.diff(state).is_negative for state, rate in plane.followers.items()):
        return None
    edges = [state for state in equations.states if _is_invariant(equations, state)]
    left = [index for index, point in equilibria.items() if not _repels(plane, edges, point)]
    if len(edges) > 2 or len(left) != 1:
        return None
    jacobian = sympy.Matrix(list(plane.rates.values())).jacobian(list(plane.rates))
    point = equilibria[left[0]]
    stable = _sign_at(jacobian.trace(), point) == -1 and (
        jacobian.rows == 1 or _sign_at(jacobian.det(method="berkowitz"), point) == 1
    )
    return left[0] if stable and _is_smooth_at(equations, point) else None


def _is_invariant(equations: Field, state: Expr) -> bool:
    rate = on_face(equations.terms[state], {state: sympy.Integer(0)})
    on_totals = rate.xreplace(equations.eliminated)
    edge = sympy.solve(equations.eliminated[state], dict=True)[:1] if state in equations.eliminated else []
    return bool(rate == 0 or sympy.cancel(on_totals.xreplace(edge[0] if edge else {state: sympy.Integer(0)})) == 0)


def _is_smooth_at(equations: Field, point: Point) -> bool:
    powers = (part for rate in equations.rates.values() for part in rate.atoms(sympy.Pow))
    return all(value_at(part.base, point) != 0 for part in powers if part.exp.is_negative)


def _repels(plane: Core, edges: Sequence[Expr], point: Point) -> bool:
    """Whether no interior orbit tends to this equilibrium."""
    equations = plane.equations
    if not _is_smooth_at(equations, point):
        return set(edges) == set(plane.rates) and not any(point[edge] for edge in edges) and _origin_repels(plane)
    # Near it, a compartment that is empty on an invariant edge grows in step with itself.
    return any(
        point[edge] == 0
        and on_face(equations.terms[edge], {edge: sympy.Integer(0)}) == 0
        and _sign_at(equations.rates[edge].diff(edge), point) == 1
        for edge in edges
    )


def _origin_repels(plane: Core) -> bool:
    """For a ratio with no derivative at the origin, in the size n and the share q of one compartment.

    An orbit that tends to the origin has a share that tends to a root of q' at n = 0. At each root the size must grow,
    or else that root must be an edge that the share moves away from.
    """
    (x, f), (y, g) = plane.rates.items()
    size, share = sympy.Dummy(positive=True), sympy.Dummy(real=True)
    f, g = (rate.xreplace({x: size * (1 - share), y: size * share}) / size for rate in (f, g))
    limits = []
    for expression in (f + g, (1 - share) * g - share * f):
        top, bottom = (part.xreplace({size: 0}) for part in sympy.fraction(sympy.cancel(expression)))
        if bottom == 0 or sympy.Poly(bottom, share).count_roots(0, 1):
            return False
        limits.append(top / bottom)
    growth, drift = limits
    if drift == 0:
        return False
    roots = [root for root in sympy.Poly(sympy.numer(sympy.together(drift)), share).real_roots() if 0 <= root <= 1]
    return all(
        growth.subs(share, root).is_positive or (root in (0, 1) and drift.diff(share).subs(share, root).is_positive)
        for root in roots
    )


def _sign_at(expression: Expr, point: Point) -> int:
    """0 also where the expression has no value."""
    top, bottom = sympy.fraction(sympy.together(expression))
    return int(sympy.sign(value_at(top, point) * value_at(bottom, point)))
