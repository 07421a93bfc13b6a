"""The report on how a file was read."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from contagio.base.messages import Text, _
from contagio.intake.roles import NAMES
from contagio.intake.series import CD4_BANDS, LATE_BY_CD4
from contagio.report import charts
from contagio.report.document import Bullets, Chart, Document, Section, Table
from contagio.report.wording import number
from contagio.surveillance.checking import DataCheck, Row
from contagio.surveillance.report.masking import PRIVACY, is_small

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CHARTS = {
    "diagnoses": (_("Diagnoses by year"), ("hiv_diagnoses", "late_diagnoses", *LATE_BY_CD4, "aids_diagnoses")),
    "cd4": (_("CD4 count at diagnosis"), CD4_BANDS),
    "others": (_("Other counts by year"), ("deaths", "traced", "infected_abroad", "arrivals", "emigrations")),
    "care": (_("People in care"), ("on_treatment", "virally_suppressed")),
}
_SPECS = {"completeness": "percent", "mean_age": ".1f"}
_GROUPS_SHOWN = 60
_COLUMNS_IN_A_TABLE = 6


def describe(result: DataCheck) -> Document:
    tables = _tables(result.counts)
    drawn = [_chart(name, title, roles, result.counts) for name, (title, roles) in _CHARTS.items()]
    sections = [
        Section(_("How the file was understood"), [Bullets(result.read_as)]),
        Section(_("The counts"), [*drawn, *tables]),
    ]
    groups = [_groups_table(result)] if result.groups else []
    if result.groups:
        sections.append(Section(_("The groups compared"), [*groups, _groups_chart(result), PRIVACY]))
    return Document(
        title=_("The data as read"),
        subtitle=result._name,
        lead=[_headline(result.counts)] if result.counts else [],
        glance=[*tables, *groups],
        points=result.read_as,
        sections=sections,
    )


def _headline(counts: Sequence[Row]) -> Text:
    return _(
        "From {first} to {last} the yearly totals hold {total:count} HIV diagnoses, {latest:count} of them in the "
        "last year.",
        first=counts[0]["year"],
        last=counts[-1]["year"],
        total=sum(row["hiv_diagnoses"] or 0 for row in counts),
        latest=counts[-1]["hiv_diagnoses"],
    )


def _tables(counts: Sequence[Row]) -> list[Table]:
    roles = [role for role in (counts[0] if counts else ()) if role != "year"]
    return [
        Table(
            (NAMES["year"], *(NAMES[role] for role in shown)),
            [(str(row["year"]), *(number(row[role], _SPECS.get(role, "count")) for role in shown)) for row in counts],
        )
        for start in range(0, len(roles), _COLUMNS_IN_A_TABLE)
        if (shown := roles[start : start + _COLUMNS_IN_A_TABLE])
    ]


def _chart(name: str, title: Text, roles: Sequence[str], counts: Sequence[Row]) -> Chart | None:
    present = [role for role in roles if counts and role in counts[0]]

    def draw(axes: "Axes") -> None:
        for index, role in enumerate(present):
            years, values = zip(*((row["year"], row[role]) for row in counts), strict=True)
            charts.line(axes, years, values, charts.PALETTE[index], NAMES[role], marker="os^Dv"[index], markersize=3.5)
        charts.year_axis(axes)

    return Chart(name, title, draw) if present else None


def _total(rows: Sequence[Row]) -> float:
    return sum(row["hiv_diagnoses"] or 0 for row in rows)


def _groups_table(result: DataCheck) -> Table:
    def shown(count: float | None) -> Text:
        return "<5" if is_small(count) else number(count, "count")

    groups = sorted((result.groups or {}).items(), key=lambda group: -_total(group[1]))
    rows = [
        (name, f"{own[0]['year']}–{own[-1]['year']}", shown(_total(own)), shown(own[-1]["hiv_diagnoses"]))
        for name, own in groups[:_GROUPS_SHOWN]
    ]
    caption = _("Only the {count} largest groups are shown.", count=_GROUPS_SHOWN) if len(groups) > len(rows) else ""
    return Table((NAMES["group"], _("Years"), NAMES["hiv_diagnoses"], _("In the last year")), rows, caption, labels=2)


def _groups_chart(result: DataCheck) -> Chart:
    largest = sorted((result.groups or {}).items(), key=lambda group: -_total(group[1]))[: len(charts.PALETTE)]

    def draw(axes: "Axes") -> None:
        for colour, (name, rows) in zip(charts.PALETTE, largest, strict=False):
            values = [None if is_small(row["hiv_diagnoses"]) else row["hiv_diagnoses"] for row in rows]
            years = [row["year"] or 0 for row in rows]
            charts.line(axes, years, np.array(values, dtype=float), colour, name, marker=".")
        charts.year_axis(axes)

    return Chart("groups_diagnoses", _("Diagnoses in the largest groups"), draw, wide=True)
