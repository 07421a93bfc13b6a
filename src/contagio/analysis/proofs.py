"""Every proof that can be found for a model, each within its time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from contagio.analysis import plane, region
from contagio.analysis.algebra import Algebra, Expr, dot, text
from contagio.analysis.budget import Budget
from contagio.analysis.lyapunov import linear_lyapunov
from contagio.analysis.reproduction import NextGeneration
from contagio.analysis.result import Bound, GlobalStability, NoCycles
from contagio.base.messages import _


@dataclass(frozen=True)
class Proofs:
    non_negative: bool
    region: tuple[Bound, ...] | None
    no_cycles: NoCycles
    global_stability: GlobalStability


def prove(
    exact: Algebra,
    general: Algebra,
    equilibria: Sequence[Mapping[Expr, Expr]] | None,
    found: NextGeneration | None,
    disease_free: int | None,
    budget: Budget,
) -> Proofs:
    """`equilibria` is the exact list, if it is complete and has no line in it."""
    if exact.dynamics.changes_with_time:
        return Proofs(False, None, NoCycles(False), GlobalStability(False))
    regular, non_negative = budget.attempt(
        _("non-negativity"), lambda: (region.is_regular(exact), region.stays_non_negative(exact))
    ) or (False, False)
    non_negative = non_negative and (regular or exact.dynamics.switches)
    ceilings = (
        budget.attempt(_("the invariant region"), lambda: region.ceilings(exact, general)) if non_negative else None
    )
    no_cycles = (
        budget.attempt(_("the Dulac multiplier"), lambda: _no_cycles(exact, general, non_negative)) if regular else None
    ) or NoCycles(False)

    def settle() -> GlobalStability | None:
        core = plane.core(exact)
        if core and 0 < len(core.rates) <= 2 and no_cycles.proved and ceilings is not None and equilibria:
            index = plane.only_attractor(exact, core, equilibria)
            if index is not None:
                return GlobalStability(True, index, "poincare_bendixson", dies_out=index == disease_free)
        if found and found.value < 1 and (proof := linear_lyapunov(exact, found, ceilings)):
            settles = proof.settles and disease_free is not None
            return GlobalStability(
                settles, disease_free if settles else None, "lyapunov", text(proof.function), dies_out=True
            )
        return None

    stability = (
        budget.attempt(_("global stability"), settle) if regular and non_negative else None
    ) or GlobalStability(False)
    if stability.proved and not no_cycles.proved:
        no_cycles = NoCycles(True, method="global_stability")
    bounds = None if ceilings is None else tuple(_bound(ceiling) for ceiling in ceilings)
    return Proofs(non_negative, bounds, no_cycles, stability)


def _bound(ceiling: region.Ceiling) -> Bound:
    total = dot(list(ceiling.weights.values()), list(ceiling.weights))
    return Bound(text(total) or "", float(ceiling.bound), text(ceiling.formula), ceiling.attracts)


def _no_cycles(exact: Algebra, general: Algebra, non_negative: bool) -> NoCycles | None:
    for algebra in (general, exact):
        core = plane.core(algebra)
        if core and len(core.rates) < 2:
            return NoCycles(True, method="one_dimension", for_all_parameters=algebra.general)
        # A parameter at zero can take away the very term that gives the divergence its sign.
        usable = not algebra.general or (
            0 not in algebra.values.values() and (not non_negative or region.stays_non_negative(algebra))
        )
        if core and len(core.rates) == 2 and usable and (found := plane.dulac(algebra, core, non_negative)):
            return NoCycles(True, text(found.multiplier), "dulac", text(found.divergence), algebra.general)
    return None
