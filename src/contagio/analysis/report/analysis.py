"""The report on a model's analysis."""

from collections.abc import Iterator, Mapping, Sequence

from contagio.analysis.report import figures
from contagio.analysis.report.flow_diagram import flow_diagram
from contagio.analysis.report.proofs import global_statement, proofs_section
from contagio.analysis.result import R0, Analysis, Equilibrium
from contagio.base.messages import Text, _, format_number, sentences
from contagio.model.model import Model
from contagio.report.document import Block, Document, Formulas, Section, Table
from contagio.report.models import MOST_ROWS, model_section, model_title
from contagio.report.wording import NOTHING, number

_TYPES = {
    "node": _("node"),
    "focus": _("focus"),
    "saddle": _("saddle"),
    "non-hyperbolic": _("zero real part"),
    "no derivative": _("no derivative"),
}
# What fits on a page: a matrix's rows, its width in characters, a formula's characters, and the items of a list.
_LARGEST_MATRIX = 8
_WIDEST_MATRIX = 36
_LONGEST_FORMULA = 600
_MOST_COMPARTMENTS_LISTED = 12
_MOST_EIGENVALUES_LISTED = 6
# An R0 this near 1 could be on either side of it by rounding.
_AT_THE_THRESHOLD = 1e-9


def describe(result: Analysis) -> Document:
    if result._is_r0_alone:
        lead = [_threshold_statement(result)]
        return Document(
            model_title(result.model), _("Reproduction number"), lead, appendix=[model_section(result.model)]
        )
    equilibria = _equilibria_table(result.equilibria)
    levers = _levers_table(result)
    policy: list[Block | None] = [levers]
    if diagram := result.bifurcation:
        points = [
            f"{figures.SPECIAL_POINTS[point.type]}, {diagram.parameter} = {number(point.value, '.7g')}"
            for point in diagram.points
        ]
        policy += [
            figures.bifurcation_chart(result, diagram),
            _("Bifurcations found: {points}. There may be others.", points="; ".join(points)) if points else None,
        ]
    return Document(
        title=model_title(result.model),
        subtitle=_("Equilibria, reproduction number and stability"),
        lead=[
            _threshold_statement(result),
            sentences(_count_statement(result), _growth_statement(result)),
            global_statement(result),
        ],
        glance=[table for table in (equilibria, levers) if table],
        # The page typesets the formula. A terminal can only show it as it is written.
        points=[f"R0 = {formula}"] if (formula := result.r0.formula) and len(formula) <= _LONGEST_FORMULA else [],
        sections=[
            Section(_("Equations"), [flow_diagram(result), Formulas(list(_equations(result.model)))]),
            Section(_("Behaviour"), list(figures.behaviour(result))),
            Section(_("Reproduction number"), list(_reproduction(result.r0))),
            Section(_("Equilibria"), [equilibria, *_equilibria(result)]),
            proofs_section(result),
            *([Section(_("What would change it"), policy)] if any(policy) else []),
        ],
        appendix=[model_section(result.model)],
        latex=True,
    )


def _threshold_statement(result: Analysis) -> Text:
    r0 = result.r0
    if r0.value is None:
        return _("R0 is not defined. {reason}", reason=r0.reason)
    value: Text = number(r0.value, ".6g")
    if r0.period:
        value = _("{value} over a period of {period:.6g}", value=value, period=r0.period)
    elif result._changes_with_time:
        return _(
            "If the rates kept their values of time {time}, R0 would be {value}. They change, so that does not say "
            "whether infections will grow.",
            time=result._at,
            value=value,
        )
    if abs(r0.value - 1) < _AT_THE_THRESHOLD:
        return _("R0 = {value}: the model is exactly at its threshold.", value=value)
    if r0.disease_free_stable is False:
        return _("R0 = {value}, but the disease-free state is unstable, so that decides nothing.", value=value)
    if r0.value > 1:
        return _("R0 = {value}, above 1: a few infections will multiply.", value=value)
    if not r0.period and any(row.stability == "stable" and row.disease_free is False for row in result.equilibria):
        return _(
            "R0 = {value}, below 1: a few infections will fade, but an established epidemic can persist.", value=value
        )
    return _("R0 = {value}, below 1: a few infections will fade.", value=value)


def _count_statement(result: Analysis) -> Text:
    counts = {"count": len(result.equilibria), "stable": sum(row.stability == "stable" for row in result.equilibria)}
    if result._changes_with_time:
        return _("Non-negative equilibria with the rates held: {count}. Stable ones: {stable}.", **counts)
    if result.equilibria_complete:
        found = _("Non-negative equilibria: {count}, and there are no others. Stable ones: {stable}.", **counts)
    else:
        found = _("Non-negative equilibria found: {count}, and there may be others. Stable ones: {stable}.", **counts)
    lines = _(
        "A whole line or surface of them counts as one, with the stability of the point shown. Others on it may differ."
    )
    return sentences(
        found,
        lines if any(row.line for row in result.equilibria) else None,
        _("Only states with the starting totals are counted.") if result.conserved else None,
    )


def _growth_statement(result: Analysis) -> Text | None:
    if result.growth is None or result._changes_with_time:
        return None
    shares = [
        f"{name} {number(share, 'percent')}"
        for name, share in list(result.growth.shares.items())[:_MOST_COMPARTMENTS_LISTED]
    ]
    return _(
        "The model has no scale of its own: its shares settle ({shares}), and then its total changes exponentially "
        "at the rate {rate:.6g}.",
        shares=shares,
        rate=result.growth.rate,
    )


def _equations(model: Model) -> Iterator[list[str]]:
    entries = model._entries
    for name in model.compartments[:MOST_ROWS]:
        terms = []
        for flow in model._structure.flows:
            if change := flow.changes.get(name):
                rate = str(entries["flows"][flow.name]).partition(":")[2]
                terms.append(
                    f"{'+' if change > 0 else '-'} {'' if abs(change) == 1 else f'{abs(change):g} * '}({rate})"
                )
        yield [f"{name}'", "=", str(entries["equations"].get(name, " ".join(terms).removeprefix("+") or 0))]
    formulas = {
        name: text
        for section in ("parameters", "definitions")
        for name, text in entries[section].items()
        if isinstance(text, str)
    }
    yield from ([name, "=", text] for name, text in list(formulas.items())[:MOST_ROWS])


def _reproduction(r0: R0) -> Iterator[Block]:
    if r0.value is None:
        yield _("R0 is not defined. {reason}", reason=r0.reason)
        return
    if r0.period:
        yield Formulas([("R_0", "=", f"{r0.value:.6g}")])
        yield _(
            "This is the periodic R0. If new infections were divided by it, a few infected people would be neither "
            "more nor fewer after each period of {period:.6g}.",
            period=r0.period,
        )
        return
    shown = ["=", r0.formula] if r0.formula and len(r0.formula) <= _LONGEST_FORMULA else []
    yield Formulas([("R_0", *shown, "=", f"{r0.value:.7g}")])
    if r0.formula and not shown:
        yield _("The formula is too long for this page. It is in result.json.")
    yield _(
        "This is the largest eigenvalue of F times the inverse of V, over {infected}. F holds the new infections, "
        "which come from {flows:q}, and V every other change in the infected.",
        infected=r0.infected,
        flows=r0.new_infections,
    )
    if r0.basis == "ray":
        yield _(
            "Nobody in this model is susceptible and it has no derivative to rely on at zero, so each flow's rate "
            "per person is frozen on the ray of settled shares. In the formulas, a compartment's name stands for its "
            "share."
        )
    else:
        yield _("They are taken at the disease-free state:")
        yield Formulas(_assignments(r0.state_formula or {}, r0.state or {}))
    if len(r0.infected) <= _LARGEST_MATRIX:
        for name, formulas, numbers in (("F", r0.F_formula, r0.F), ("V", r0.V_formula, r0.V)):
            yield _equal(name, _matrix(formulas, numbers or []))
    checked = _(
        "The theorem's assumptions were checked: F has no negative entry, V is a non-singular M-matrix, and no "
        "infection arises without infected people."
    )
    stable = {
        True: _("Without infection, that state is stable."),
        False: _("But that state is unstable even without infection, which the theorem does not allow."),
        None: _("That state is one of many, so R0 describes the start of an outbreak there.")
        if r0.basis == "start"
        else None,
    }
    yield sentences(checked, stable[r0.disease_free_stable])


def _equal(name: str, matrix: Sequence[Sequence[str]]) -> Formulas:
    """A matrix that would run off the page is given entry by entry."""
    if sum(max(map(len, column)) + 2 for column in zip(*matrix, strict=True)) <= _WIDEST_MATRIX:
        return Formulas([(name, "=", matrix)])
    entries = [(f"{name}_{i}{j}", "=", cell) for i, row in enumerate(matrix, 1) for j, cell in enumerate(row, 1)]
    return Formulas([entry for entry in entries if entry[2] != "0"] or [(name, "=", "0")])


def _matrix(formulas: Sequence[Sequence[str | None]] | None, numbers: Sequence[Sequence[float]]) -> list[list[str]]:
    return [
        [(formulas[i][j] if formulas else None) or f"{value:.6g}" for j, value in enumerate(row)]
        for i, row in enumerate(numbers)
    ]


def _assignments(formulas: Mapping[str, str | None], numbers: Mapping[str, float | None]) -> list[list[str]]:
    """A line for each compartment that is not empty, and one for all that are."""
    lines, empty = [], []
    for name in numbers or formulas:
        value = numbers.get(name)
        sides = [
            side for side in (formulas.get(name), None if value is None else f"{value:.7g}") if side and side != name
        ]
        if set(sides) == {"0"}:
            empty += [name, "="]
        elif sides:
            lines.append([name, *(part for side in dict.fromkeys(sides) for part in ("=", side))])
    return [*lines, *([[*empty, "0"]] if empty else [])]


def _equilibria_table(rows: Sequence[Equilibrium]) -> Table | None:
    def state(row: Equilibrium) -> str:
        return "; ".join(
            f"{name} = {format_number(value, '.7g')}"
            for name, value in list(row.state.items())[:_MOST_COMPARTMENTS_LISTED]
            if value is not None
        )

    def spectrum(row: Equilibrium) -> str:
        pairs = [(real, imaginary) for real, imaginary in row.eigenvalues or () if imaginary >= 0]
        shown = [
            format_number(real) + (f" ± {format_number(imaginary)}i" if imaginary else "")
            for real, imaginary in pairs[:_MOST_EIGENVALUES_LISTED]
        ]
        return "; ".join([*shown, *(["..."] if len(pairs) > _MOST_EIGENVALUES_LISTED else [])]) or NOTHING

    body = [
        (index, state(row), f"{figures.STABILITIES[row.stability]} ({_TYPES[row.type]})", spectrum(row))
        for index, row in enumerate(rows, 1)
    ]
    return Table(("", _("Equilibrium"), _("Stability"), _("Eigenvalues")), body, labels=4) if body else None


def _equilibria(result: Analysis) -> Iterator[Block]:
    if result.jacobian and all(map(all, result.jacobian)):
        yield _("The Jacobian:")
        yield _equal("J", [[str(cell) for cell in row] for row in result.jacobian])
    for index, row in enumerate(result.equilibria, 1):
        if row.formula is None:
            yield _("Equilibrium {index} has no formula that could be found.", index=index)
            continue
        yield (
            _("Equilibrium {index} is one point of this family:", index=index)
            if row.line
            else _("Equilibrium {index}:", index=index)
        )
        yield Formulas(_assignments(row.formula, {} if row.line else row.state))
        yield from _conditions(row.exists_when or (), is_a_family=row.line)
        if row.eigenvalue_formulas:
            yield _("Its eigenvalues:")
            yield Formulas([[formula] for formula in dict.fromkeys(row.eigenvalue_formulas)])
    for absent in result.absent_equilibria:
        yield _("This equilibrium does not exist at the present values:")
        yield Formulas(_assignments(absent.formula, {}))
        yield from _conditions(absent.exists_when)


def _conditions(conditions: Sequence[str], is_a_family: bool = False) -> Iterator[Block]:
    if conditions:
        yield (
            _("The family holds where this does, and also where its two sides are equal:")
            if is_a_family
            else _("It exists when:")
        )
        yield Formulas([[condition] for condition in conditions])


def _levers_table(result: Analysis) -> Table | None:
    values = result.model.parameters
    rows = [
        (
            name,
            number(value, ".6g") if isinstance(value := values[name], float) else NOTHING,
            number(elasticity, "+.3f"),
            number(result.thresholds[name], ".6g"),
            number(result.threshold_changes[name], "+.1%"),
        )
        for name, elasticity in result.elasticities.items()
        if elasticity or result.thresholds[name] is not None
    ]
    caption: Text = _(
        "The elasticity is the percentage change in R0 for 1% more of the parameter. A dash means that no value of "
        "that parameter alone was found to give R0 = 1."
    )
    if result.r0.basis == "ray":
        caption = sentences(caption, _("The shares in R0's formula move with the parameter, and that is counted."))
    return (
        Table((_("Parameter"), _("Value"), _("Elasticity of R0"), _("R0 is 1 at"), _("Change needed")), rows, caption)
        if rows
        else None
    )
