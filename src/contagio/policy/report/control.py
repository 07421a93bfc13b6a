"""The report on the best policy."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from contagio.base.arrays import Floats
from contagio.base.messages import Text, _, sentences
from contagio.report import charts
from contagio.report.document import Block, Chart, Document, Section, Table
from contagio.report.models import MOST_CHARTS, model_section, model_title, time_axis, titled
from contagio.report.wording import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from contagio.policy.optimal_control import Asked, Control, Policy


def describe_control(result: "Control") -> Document:
    rivals = {
        str(label): policy
        for label, policy in ((_("Best constant policy"), result.best_constant), (_("No action"), result.no_action))
        if policy
    }
    everyone: dict[str, Control | Policy] = {str(_("Best policy")): result, **rivals}
    spending = result.spent is not None
    rows = [
        (label, number(policy.objective, ".7g"), *([number(policy.spent, ".6g")] if spending else []))
        for label, policy in everyone.items()
    ]
    table = Table(
        ("", _("Cost"), *([_("Spent")] if spending else [])), rows, _("No action keeps the model's own values.")
    )

    def blocks() -> Iterator[Block]:
        for index, (name, cells) in enumerate(list(result.controls.items())[:MOST_CHARTS], 1):

            def draw_control(axes: "Axes", name: str = name, cells: Floats = cells) -> None:
                charts.line(axes, result.time, cells, label=_("Best policy"), drawstyle="steps-post")
                if result.best_constant and result.best_constant.values:
                    charts.level(axes, result.best_constant.values[name], _("Best constant policy"))
                time_axis(axes, result.model, from_zero=False)

            yield Chart(f"control_{index}", titled(result.model, name), draw_control, wide=True)
        for index, name in enumerate(list(result.states)[:MOST_CHARTS], 1):

            def draw_state(axes: "Axes", name: str = name) -> None:
                for (label, policy), colour, style in zip(
                    everyone.items(), (charts.BLUE, charts.GREY, charts.RED), ("-", "--", ":"), strict=False
                ):
                    charts.line(axes, result.time, policy.states[name], colour, label, linestyle=style)
                time_axis(axes, result.model)

            yield Chart(f"series_{index}", titled(result.model, name), draw_state)

    courses = [
        _("{name} starts at {first:.4g} and ends at {last:.4g}", name=name, first=cells[0], last=cells[-1])
        for name, cells in result.controls.items()
    ]
    checked = _(
        "The search computed {claimed:.7g} for it, and a separate, accurate simulation gives the cost shown.",
        claimed=result.optimiser_objective,
    )
    return Document(
        title=model_title(result.model),
        subtitle=_("The best policy from time 0 to {end}", end=float(result.time[-1])),
        lead=[
            _("The best policy found has the cost {cost:.7g}: {courses}.", cost=result.objective, courses=courses),
            *([sentences(*_meanings(result._asked))] if result._asked else []),
            checked,
        ],
        glance=[table],
        sections=[Section(_("Over time"), [table, *blocks()])],
        appendix=[model_section(result.model)],
    )


def _meanings(asked: "Asked") -> Iterator[Text]:
    if asked.final == "0":
        yield _("The cost is {running:q}, added up over time.", running=asked.minimize)
    elif asked.minimize == "0":
        yield _("The cost is {final:q} at the end.", final=asked.final)
    else:
        yield _(
            "The cost is {running:q}, added up over time, plus {final:q} at the end.",
            running=asked.minimize,
            final=asked.final,
        )
    if asked.spend:
        yield _(
            "What is spent is {spend:q}, added up over time, and its budget is {budget:.6g}.",
            spend=asked.spend,
            budget=asked.budget,
        )
