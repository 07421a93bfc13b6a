"""The part of the report that says what was proved, and what was not."""

from collections.abc import Iterator

from contagio.analysis.result import Analysis, Bound
from contagio.base.messages import Text, _, sentences
from contagio.report.document import Block, Formulas, Section


def global_statement(result: Analysis) -> Text:
    stability = result.global_stability
    if stability.proved and stability.equilibrium is not None:
        return _(
            "Proved: from any start with every compartment above zero, the model tends to equilibrium {index}.",
            index=stability.equilibrium + 1,
        )
    cycles = (
        _("Proved: there is no periodic orbit.")
        if result.no_cycles.proved
        else _("The absence of periodic orbits is not proved.")
    )
    return sentences(
        cycles,
        _("Proved: the infection dies out from any start.")
        if stability.dies_out
        else _("Global stability is not proved."),
    )


def proofs_section(result: Analysis) -> Section:
    meaning = _('"Proved" means that every sign was established exactly. "Not proved" does not mean false.')
    limited = result.conserved or any(not bound.attracts for bound in result.region or ())
    scope = (
        _('"Any start" means any with the totals and within the bounds above.')
        if limited and result.global_stability.method
        else None
    )
    return Section(
        _("What is proved"), [*_bounds(result), *_cycles(result), *_global(result), sentences(scope, meaning)]
    )


def _line(bound: Bound, relation: str) -> list[str]:
    sides = list(dict.fromkeys(side for side in (bound.formula, f"{bound.value:.7g}") if side))
    return [bound.total, relation, sides[0], *(["=", sides[1]] if sides[1:] else [])]


def _bounds(result: Analysis) -> Iterator[Block]:
    if result.conserved:
        yield _("These totals never change:")
        yield Formulas([_line(total, "=") for total in result.conserved])
    yield (
        _("Proved: no compartment goes negative.")
        if result.non_negative
        else _("It is not proved that the compartments stay non-negative.")
    )
    if result.region:
        yield _("Proved: this bounded region is invariant.")
        yield Formulas([_line(bound, "≤") for bound in result.region])
    elif result.region is None:
        yield _("No bounded invariant region was found.")


def _cycles(result: Analysis) -> Iterator[Block]:
    proof = result.no_cycles
    if proof.method == "dulac":
        scope = _("for all positive parameters") if proof.for_all_parameters else _("at the present values")
        yield _(
            "Proved {scope}: there is no periodic orbit, because with the Dulac multiplier B the divergence D keeps "
            "one sign.",
            scope=scope,
        )
        yield Formulas(
            [[name, "=", formula] for name, formula in (("B", proof.multiplier), ("D", proof.divergence)) if formula]
        )
    elif proof.method == "one_dimension":
        yield _("Proved: there is no periodic orbit, because the model comes down to one compartment.")
    elif not proof.proved:
        yield _("The absence of periodic orbits is not proved.")


def _global(result: Analysis) -> Iterator[Block]:
    stability = result.global_stability
    if stability.method == "poincare_bendixson":
        why = _(
            "By Poincaré-Bendixson: orbits are bounded, none is periodic, and every other equilibrium repels the "
            "interior."
        )
        yield sentences(global_statement(result), why)
    elif stability.lyapunov:
        yield _("Proved: the infection dies out from any start, because this Lyapunov function falls exponentially.")
        yield Formulas([["L", "=", stability.lyapunov]])
    else:
        yield _("Global stability is not proved.")
