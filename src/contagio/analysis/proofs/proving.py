"""Every proof that can be found for a model, each within its time and only once its hypotheses are checked."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from contagio.analysis.algebra import Algebra, Expr, dot, text
from contagio.analysis.budget import Budget
from contagio.analysis.equilibria import Listing
from contagio.analysis.proofs import extinction, plane, region
from contagio.analysis.proofs.certificate import Certificate, shown, written
from contagio.analysis.proofs.domain import Regularity, ratios_are_sound
from contagio.analysis.proofs.enclosure import Enclosure, enclose
from contagio.analysis.proofs.field import Field, field_of, in_the_limit, resting_point
from contagio.analysis.proofs.implied import with_implied
from contagio.analysis.proofs.monotone import monotone
from contagio.analysis.proofs.persistence import persists
from contagio.analysis.proofs.quadratic import quadratic
from contagio.analysis.proofs.volterra import volterra
from contagio.analysis.reproduction import NextGeneration
from contagio.analysis.result import Bound, GlobalStability, NoCycles
from contagio.analysis.search import same_state
from contagio.analysis.signs import never_negative
from contagio.base.messages import _

# The settled state is exact, so a listed equilibrium must match it closely to be the same.
_SAME_STATE = 1e-9


@dataclass(frozen=True)
class Proofs:
    """`limits` holds the weights and the value of each bound in `region` that solutions must start within."""

    non_negative: bool = False
    region: tuple[Bound, ...] | None = None
    no_cycles: NoCycles = field(default_factory=lambda: NoCycles(False))
    global_stability: GlobalStability = field(default_factory=lambda: GlobalStability(False))
    limits: tuple[tuple[Sequence[float], float], ...] = ()

    @property
    def reach(self) -> tuple[bool, ...]:
        settles = self.global_stability
        return settles.proved, settles.dies_out, self.non_negative, self.region is not None


def prove(exact: Algebra, general: Algebra, listing: Listing, found: NextGeneration | None, budget: Budget) -> Proofs:
    if exact.dynamics.changes_with_time:
        return Proofs()
    plain = budget.attempt(_("non-negativity"), lambda: _sound_field(exact))
    if plain is None:
        return Proofs()
    best = _Prover(exact, general, plain, listing, found, budget).proofs()
    if not all(best.reach[::2]) and (wider := budget.attempt(_("non-negativity"), lambda: with_implied(exact, plain))):
        within = _Prover(exact, general, wider, listing, found, budget).proofs()
        if within.non_negative and within.reach > best.reach:
            return replace(within, no_cycles=best.no_cycles if best.no_cycles.proved else within.no_cycles)
    return best


def _sound_field(algebra: Algebra) -> Field | None:
    equations = field_of(algebra)
    return equations if ratios_are_sound(algebra, equations) else None


@dataclass
class _Prover:
    exact: Algebra
    general: Algebra
    equations: Field
    listing: Listing
    found: NextGeneration | None
    budget: Budget

    def proofs(self) -> Proofs:
        attempt = self.budget.attempt
        positive = bool(attempt(_("non-negativity"), lambda: self._regularity.keeps_positive))
        non_negative = positive and bool(attempt(_("non-negativity"), self._starts_and_counts_upwards))
        self._ceilings = attempt(_("the invariant region"), self._find_ceilings) if non_negative else None
        self._no_cycles = attempt(_("the Dulac multiplier"), lambda: self._without_cycles(positive)) or NoCycles(False)
        stability = GlobalStability(False)
        for method in (self._in_the_plane, self._by_extinction, self._by_certificate) if non_negative else ():
            if not stability.proved:
                stability = attempt(_("global stability"), method) or stability
        no_cycles = self._no_cycles
        # A cycle could still lie in a face, unless the proof covers the faces too.
        if stability.proved and not no_cycles.proved:
            covers_faces = stability.method == "lyapunov" or attempt(_("the Dulac multiplier"), lambda: self._persists)
            no_cycles = NoCycles(True, method="global_stability") if covers_faces else no_cycles
        ceilings = self._ceilings
        limits = [([float(c.weights.get(s, 0)) for s in self.exact.states], float(c.bound)) for c in ceilings or ()]
        bounds = None if ceilings is None else tuple(map(_bound, ceilings))
        return Proofs(
            non_negative=non_negative,
            region=bounds,
            no_cycles=no_cycles,
            global_stability=stability,
            limits=tuple(limits),
        )

    @cached_property
    def _regularity(self) -> Regularity:
        return Regularity(self.equations)

    @cached_property
    def _limit(self) -> Field:
        """The equations as they are on every limit set."""
        return in_the_limit(self.equations.with_constant_totals()).with_constant_totals()

    @cached_property
    def _has_limit_sets(self) -> bool:
        """Whether every solution is bounded, and tends to a set in which solutions are unique."""
        return self._ceilings is not None and self._regularity.is_lipschitz(self._limit)

    @cached_property
    def _persists(self) -> bool:
        return self._has_limit_sets and not self.exact.dynamics.switches and persists(self._limit)

    def _views(self) -> Iterator[Field]:
        """The model's own equations, and then those of its limit sets if they differ."""
        yield self.equations.with_constant_totals()
        if _is_a_limit(self._limit):
            yield self._limit

    def _starts_and_counts_upwards(self) -> bool:
        dynamics = self.exact.dynamics
        counted = self.exact.convert(dynamics.counter_rates)
        starts = dynamics.structure.start().values()
        return min(starts) >= 0 and all(never_negative(rate, self.equations.simplices) for rate in counted)

    def _find_ceilings(self) -> list[region.Ceiling] | None:
        rest = region.ceilings(self.exact, self.general, self.equations)
        implied = []
        for total in (total for total in self.equations.totals if total.weights.keys() & self.equations.implied.keys()):
            weights = {state: w for state, w in total.weights.items() if state not in self.equations.implied}
            implied.append(region.Ceiling(weights, total.value, total.value, attracts=False))
        return None if rest is None else [*implied, *rest]

    def _without_cycles(self, positive: bool) -> NoCycles | None:
        if self.exact.dynamics.switches:
            return None
        # A parameter at zero can take away the very term that gives the divergence its sign.
        if not self.equations.implied and (symbolic := _sound_field(self.general)):
            is_usable = self.general.is_unrestricted and 0 not in self.general.values.values()
            keeps_positive = is_usable and Regularity(symbolic).keeps_positive
            if is_usable and (proof := _cycles_excluded(self.general, symbolic.with_constant_totals(), keeps_positive)):
                return replace(proof, for_all_parameters=True)
        return next(filter(None, (_cycles_excluded(self.exact, view, positive) for view in self._views())), None)

    def _in_the_plane(self) -> GlobalStability | None:
        points = self.listing.points
        if not self.listing.complete or any(one.line for one in points) or self.exact.dynamics.switches:
            return None
        for view in self._views() if self._no_cycles.proved and self._has_limit_sets else ():
            core = plane.core(view)
            if not 0 < len(core.rates) <= 2 or (_is_a_limit(view) and not self._persists):
                continue
            lifted = {index: self._with_implied(one.exactly or {}) for index, one in enumerate(points)}
            inside = {index: point for index, point in lifted.items() if min(point.values()) >= 0}
            index = plane.only_attractor(core, inside)
            if index is None and self._persists:
                # Then no interior orbit tends to the boundary, though no edge is invariant.
                index = plane.only_attractor(core, {i: point for i, point in inside.items() if all(point.values())})
            if index is not None:
                return self._proved(index, Certificate("poincare_bendixson"), view)
        return None

    def _with_implied(self, point: dict[Expr, Expr]) -> dict[Expr, Expr]:
        return point | {state: formula.xreplace(point) for state, formula in self.equations.implied.items()}

    def _by_extinction(self) -> GlobalStability | None:
        if self.found is None or self.found.value >= 1:
            return None
        if self._has_limit_sets:
            view = self._limit
            regions = list(extinction.regions(self._limit, self._ceilings or ()))
        elif self._ceilings is not None or self._regularity.never_explodes:
            view = self.equations
            regions = [self.equations.simplices]
        else:
            return None
        certificate = extinction.dies_out(view, self.found, regions)
        if certificate is None:
            return None
        settled = resting_point(view.without(view.infected)) if self._has_limit_sets else None
        if settled is not None:
            state = np.array([float(settled.get(name, 0)) for name in self.exact.states])
            for index, one in enumerate(self.listing.points):
                if same_state(one.state, state, _SAME_STATE) and not one.line:
                    return self._proved(index, certificate, view)
        return replace(self._proved(None, certificate, view), dies_out=True)

    def _by_certificate(self) -> GlobalStability | None:
        for index, one in enumerate(self.listing.points):
            if self.listing.rows[index].stability != "stable" or one.state.min() <= 0:
                continue
            guess = dict(zip(self.exact.states, one.state.tolist(), strict=True))
            for view in self._views() if not self.exact.dynamics.switches else ():
                rest = enclose(view, guess)
                certificate = self._certificate(view, rest) if rest else None
                if certificate and (not _is_a_limit(view) or self._persists):
                    return self._proved(index, certificate, view)
        return None

    def _certificate(self, view: Field, rest: Enclosure) -> Certificate | None:
        methods: list[Callable[[], Certificate | None]] = [
            lambda: monotone(view) if self._has_limit_sets else None,
            lambda: volterra(view, rest),
            lambda: quadratic(view, rest),
        ]
        return next(filter(None, (method() for method in methods)), None)

    def _proved(self, index: int | None, certificate: Certificate, view: Field) -> GlobalStability:
        limits = [(written(total.sum), "→", shown(float(total.value))) for total in view.totals if total.approached]
        return GlobalStability(
            proved=index is not None,
            equilibrium=index,
            method=certificate.method,
            lyapunov=certificate.function,
            dies_out=index is not None and bool(self.listing.rows[index].disease_free),
            certificate=(*limits, *certificate.lines),
        )


def _is_a_limit(equations: Field) -> bool:
    return any(total.approached for total in equations.totals)


def _bound(ceiling: region.Ceiling) -> Bound:
    total = dot(list(ceiling.weights.values()), list(ceiling.weights))
    return Bound(text(total) or "", float(ceiling.bound), text(ceiling.formula), ceiling.attracts)


def _cycles_excluded(algebra: Algebra, equations: Field, keeps_positive: bool) -> NoCycles | None:
    core = plane.core(equations)
    if len(core.rates) < 2:
        return NoCycles(True, method="one_dimension")
    if len(core.rates) > 2:
        return None
    found = plane.dulac(algebra, core) if keeps_positive else plane.bendixson(algebra, core)
    if found is None:
        return None
    given = {str(state): written(formula) for state, formula in equations.eliminated.items()}
    return NoCycles(True, text(found.multiplier), "dulac", text(found.divergence), eliminated=given)
