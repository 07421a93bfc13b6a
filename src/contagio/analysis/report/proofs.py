"""The part of the report that says what was proved, and what was not."""

from collections.abc import Iterator

from contagio.analysis.proofs.certificate import LYAPUNOV
from contagio.analysis.result import Analysis, Bound
from contagio.base.messages import Text, _, format_number, sentences
from contagio.report.document import Block, Formulas, Section

_WHY = {
    "poincare_bendixson": _(
        "By Poincaré-Bendixson: orbits are bounded, none is periodic, and every other equilibrium repels the interior."
    ),
    "lyapunov": _("The infection dies out, because this Lyapunov function falls exponentially."),
    "volterra": _(
        "This Lyapunov function never rises, because G is never negative, and only at the equilibrium can it stay "
        "level. Compartments that are not in it follow those that are. The numbers are rounded."
    ),
    "quadratic": _(
        "This Lyapunov function is least at the equilibrium, and its rate of change is a negative definite quadratic "
        "form. The numbers are rounded."
    ),
    "monotone": _(
        "In the invariant box the system is monotone: J(x, y), the slope of the rate of x in y, is positive. It is "
        "also sublinear: D(x), that rate less the sum of each compartment times its slope, is never negative. Such a "
        "system tends to its one positive equilibrium."
    ),
}


def global_statement(result: Analysis) -> Text:
    stability = result.global_stability
    if stability.proved and stability.equilibrium is not None:
        settles = _(
            "Proved: from any start with every compartment above zero, the model tends to equilibrium {index}.",
            index=stability.equilibrium + 1,
        )
        return sentences(settles, _scope(result))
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
        _scope(result) if stability.dies_out or result.no_cycles.proved else None,
    )


def _scope(result: Analysis) -> Text | None:
    limits = [f"{total.total} = {format_number(total.value, '.7g')}" for total in result.conserved]
    limits += [
        f"{bound.total} ≤ {format_number(bound.value, '.7g')}" for bound in result.region or () if not bound.attracts
    ]
    return _("That is for starts with {limits}.", limits=limits) if limits else None


def proofs_section(result: Analysis) -> Section:
    meaning = _('"Proved" means that every sign was established exactly. "Not proved" does not mean false.')
    return Section(_("What is proved"), [*_bounds(result), *_cycles(result), *_global(result), meaning])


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
        parts = (*proof.eliminated.items(), ("B", proof.multiplier), ("D", proof.divergence))
        yield Formulas([[name, "=", formula] for name, formula in parts if formula])
    elif proof.method == "one_dimension":
        yield _("Proved: there is no periodic orbit, because the model comes down to one compartment.")
    elif proof.method == "global_stability":
        yield _("Proved: there is no periodic orbit, because every solution settles.")
    elif not proof.proved:
        yield _("The absence of periodic orbits is not proved.")


def _global(result: Analysis) -> Iterator[Block]:
    stability = result.global_stability
    if stability.method is None:
        yield _("Global stability is not proved.")
        return
    yield global_statement(result)
    if limits := [line for line in stability.certificate if line[1] == "→"]:
        yield _("These totals obey stable linear equations, so the argument is made where they have their limits:")
        yield Formulas(limits)
    yield _WHY[stability.method]
    function = [(LYAPUNOV, "=", stability.lyapunov)] if stability.lyapunov else []
    if lines := [*function, *(line for line in stability.certificate if line not in limits)]:
        yield Formulas(lines)
