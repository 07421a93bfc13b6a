"""Tables of counts, through every stage from cells to yearly series."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Integers
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.intake import cell_checks, refusals, selection
from contagio.intake.account import Account
from contagio.intake.completeness import completeness
from contagio.intake.explanation import explain_measures, explain_strata, list_meanings, suspect_units
from contagio.intake.extraction import extract
from contagio.intake.facts import EVERYONE, Facts, year_of
from contagio.intake.request import Reading
from contagio.intake.resolution import resolved
from contagio.intake.series import Found, Series
from contagio.intake.sheet import Sheet, grouped
from contagio.intake.sources import find_sources, with_table_strata
from contagio.intake.units import shares_as_people, without_false_running_totals
from contagio.intake.yearly import Column, yearly_column
from contagio.intake.zeros import without_months_to_come

# A smaller shortfall of the groups moves no estimate by as much as its rounding.
_NEARLY_ALL = 0.99


def read_counts(sheets: Sequence[Sheet], request: Reading, several_files: bool, account: Account) -> Found:
    sources = find_sources(sheets, request, several_files)
    everything = extract(sources, request)
    list_meanings(everything, None, account)
    refusals.require_names(everything, request)
    facts = selection.best_measures(everything, request)
    refusals.require_diagnoses(facts, sheets, request)
    facts = with_table_strata(facts, request)
    account.strata = selection.strata_to_choose_from(facts)
    facts = selection.where(facts, request, account)
    facts = cell_checks.without_codes(cell_checks.dated(facts, account))
    refusals.require_rows(facts, everything, request)
    facts = shares_as_people(without_false_running_totals(facts, account), account)
    facts = without_months_to_come(facts, account)
    by = refusals.require_dimension(facts, request.by) if request.by else None
    facts = selection.without_repeated_dimensions(facts, by, account)
    facts = selection.one_breakdown(selection.without_mere_headings(facts), by, account)
    facts = selection.comparable(selection.without_overlap(facts, request, by, account), account)
    years = np.arange(year_of(facts.period.min()), year_of(facts.period.max()) + 1)
    try:
        columns = _columns(facts, years, request, account)
        total: Series | InputError = _series(columns, years, account)
    except InputError as error:
        if by is None:
            raise
        columns = {}
        total = error
    explain_measures(everything, columns, request, account)
    account.added.pop(by or "", None)  # Groups are added only for their total, which is what was asked.
    explain_strata(account)
    suspect_units(columns, request, account)
    groups = _groups(facts, by, years, request) if by else {}
    if isinstance(total, Series) and groups:
        _warn_of_the_ungrouped(total, groups, account)
        groups = _without_everyones_population(total, groups)
    return Found(total, groups)


def _columns(facts: Facts, years: Integers, request: Reading, account: Account) -> dict[str, Column]:
    roles = dict.fromkeys(measure.role for measure in facts.present)
    cell_checks.refuse_faulty_formulas(facts)
    found = {role: yearly_column(facts, role, years, request.cumulative, account) for role in roles}
    return resolved(found, years, request, account)


def _series(columns: dict[str, Column], years: Integers, account: Account) -> Series:
    if "hiv_diagnoses" not in columns:
        raise refusals.no_counts(account)
    return Series(years, completeness(columns, years, account))


def _groups(facts: Facts, by: str, years: Integers, request: Reading) -> dict[str, Series | InputError]:
    runs = [run for run in grouped(facts.strata[by]) if facts.strata[by][run[0]] != EVERYONE]
    if len(runs) > limits.GROUPS:
        raise InputError(
            _("There are more than {limit:count} groups. Choose another column for --by.", limit=limits.GROUPS)
        )
    groups: dict[str, Series | InputError] = {}
    for run in runs:
        name = facts.dimensions[by].labels[facts.strata[by][run[0]]]
        own = Account()
        try:
            series = _series(_columns(facts[run].without(by), years, request, own), years, own)
            groups[name] = Series(years, series.columns, tuple(own.notices))
        except InputError as error:
            groups[name] = error
    return groups


def _warn_of_the_ungrouped(total: Series, groups: Mapping[str, Series | InputError], account: Account) -> None:
    """A national total often holds people whose region is not known."""
    readable = [own["hiv_diagnoses"] for own in groups.values() if isinstance(own, Series)]
    if len(readable) < len(groups):
        return
    grouped_in = np.sum(readable, axis=0)
    known = np.isfinite(grouped_in + total["hiv_diagnoses"])
    held, whole = grouped_in[known].sum(), total["hiv_diagnoses"][known].sum()
    if held < _NEARLY_ALL * whole:
        message = _(
            "The groups hold only {share:percent} of the diagnoses in the file's total. An estimate by group adds up "
            "the groups, so it leaves out the rest. For everyone, run it without --by.",
            share=held / whole,
        )
        account.say_and_warn("groups_short_of_total", message)


def _without_everyones_population(
    total: Series, groups: dict[str, Series | InputError]
) -> dict[str, Series | InputError]:
    """One that is written beside each group, and is as large as the total's, is no group's own."""

    def stripped(own: Series | InputError) -> Series | InputError:
        if isinstance(own, InputError) or not (own["population"] == total["population"]).any():
            return own
        return replace(own, columns={role: cells for role, cells in own.columns.items() if role != "population"})

    return {name: stripped(own) for name, own in groups.items()} if len(groups) > 1 else groups
