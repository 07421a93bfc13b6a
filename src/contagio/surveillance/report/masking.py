"""Keeping a group's counts of 1 to 4 out of the page, since so few people could be recognised."""

from dataclasses import replace

from contagio.base.messages import _
from contagio.surveillance.result import EpidemicEstimate, without_the_diagnosed

PRIVACY = _(
    "To protect people, a group's counts of 1 to 4 are not shown here. The CSV and JSON files and the workbook's data "
    "sheets do hold them, so forward those with care."
)


def is_small(count: float | None) -> bool:
    return count is not None and 0 < count < 4.5


def without_small_counts(result: EpidemicEstimate) -> EpidemicEstimate:
    """The result with no small reported count, and nothing from which one could be worked back."""
    hidden = {row.year for row in result.fit if is_small(row.observed)}
    few = {row.year for row in result.fit if is_small(row.observed) and row.column in ("hiv_diagnoses", "deaths")}
    # The living change by a year's diagnoses less its deaths, and the parts of a year add up to its whole.
    last = result.years[-1].year
    return replace(
        result,
        fit=tuple(
            replace(row, observed=None, expected=None if row.column != "hiv_diagnoses" else row.expected)
            if is_small(row.observed) or (row.year in hidden and row.column.startswith("cd4"))
            else row
            for row in result.fit
        ),
        years=tuple(
            without_the_diagnosed(row) if {row.year, row.year + 1} & few and row.year != last else row
            for row in result.years
        ),
        backtest=tuple(row for row in result.backtest if not is_small(row.observed)),
    )
