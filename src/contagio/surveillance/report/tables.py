"""Estimates by year or by group, as a table."""

from collections.abc import Sequence
from typing import Any

from contagio.base.messages import Text, _, sentences
from contagio.base.values import Estimate
from contagio.intake.roles import NAMES
from contagio.report.document import Table
from contagio.report.wording import NOTHING, with_interval
from contagio.surveillance.report.masking import hidden_figure, is_hidden

# Two decimals of a percentage could show a lower prevalence as none.
_LOW_PREVALENCE = 0.001

COLUMNS = {
    "hiv_diagnoses": (NAMES["hiv_diagnoses"], "about"),
    "infections": (_("New infections"), "about"),
    "undiagnosed": (_("Undiagnosed"), "about"),
    "living_with_hiv": (_("Living with HIV"), "about"),
    "diagnosed_share": (_("Share diagnosed"), "percent"),
    "prevalence": (_("Prevalence"), ".2%"),
    "years_to_diagnosis": (_("Years to diagnosis"), ".1f"),
    "reproduction_number": (_("Reproduction number"), ".2f"),
}


def prevalence_format(prevalence: Estimate | None) -> str:
    return "percent" if prevalence and (prevalence.value or 0) < _LOW_PREVALENCE else COLUMNS["prevalence"][1]


def rows_table(
    rows: Sequence[Any], wanted: Any, first: Text, labels: Sequence[Text] = (), masked: bool = False
) -> Table:
    """Estimates by year, or by label, in those of the wanted columns that have any."""
    names = [name for name in wanted if any(getattr(row, name, None) for row in rows)]

    def cell(row: Any, name: str) -> Text:
        estimate = getattr(row, name)
        spec = prevalence_format(estimate) if name == "prevalence" else COLUMNS[name][1]
        return hidden_figure(estimate) if is_hidden(estimate, spec, masked=masked) else with_interval(estimate, spec)

    body = [
        (label, *(cell(row, name) for name in names))
        for label, row in zip(labels or [str(row.year) for row in rows], rows, strict=True)
    ]
    has_gaps = masked and any(NOTHING in row for row in body)
    gaps = _("A dash is a figure that is unknown, or that would give a small count away.") if has_gaps else None
    caption = sentences(_("95% intervals are in brackets."), gaps)
    return Table((first, *(COLUMNS[name][0] for name in names)), body, caption)
