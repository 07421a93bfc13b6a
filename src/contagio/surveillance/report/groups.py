"""The report on several regions or risk groups."""

from collections.abc import Sequence
from dataclasses import replace

from contagio.base.errors import Notice
from contagio.base.messages import Text, _, sentences
from contagio.report.document import Bullets, Document, Section
from contagio.surveillance.report import figures
from contagio.surveillance.report.brief import with_briefs
from contagio.surveillance.report.cascade import cascade_section
from contagio.surveillance.report.estimate import (
    TITLE,
    epidemic_section,
    forecast_section,
    subtitle,
    years_section,
)
from contagio.surveillance.report.masking import (
    PRIVACY,
    coarse_total,
    few_undiagnosed,
    is_small,
    without_small_counts,
    without_small_starts,
)
from contagio.surveillance.report.method import DESCRIPTIONS, assumptions, columns_section
from contagio.surveillance.report.names import MODELS
from contagio.surveillance.report.opening import has_failed, key_figures, opening
from contagio.surveillance.report.tables import rows_table
from contagio.surveillance.report.tracing import achievement
from contagio.surveillance.result import EpidemicEstimate, GroupedEstimate

_SHARING = _(
    "The groups share one course of HIV. Each starts from the trends of all together, and departs from them as far as "
    "its own counts show."
)
# A file may hold hundreds of groups. These keep its report quick to draw and its opening short.
_GROUPS_WITH_CHARTS = 30
_MOST_FAILURES_NAMED = 20
_MOST_IN_THE_TERMINAL = 20
_AHEAD = ("hiv_diagnoses", "undiagnosed")
_COMPARED = ("undiagnosed", "diagnosed_share", "infections", "years_to_diagnosis")


def describe(result: GroupedEstimate) -> Document:
    return replace(_described(result), command=without_small_starts(result._command))


def _described(result: GroupedEstimate) -> Document:
    groups = {name: without_small_counts(group) for name, group in result.groups.items()}
    total = _total(result, groups)
    if total and has_failed(
        total := replace(total, warnings=(*total.warnings, *(n for n in result.warnings if n not in total.warnings)))
    ):
        failure = Document(TITLE, subtitle(total), opening(total), appendix=[columns_section(result._background)])
        return with_briefs(failure, total)
    last_years = {name: group.years[-1] for name, group in groups.items() if not has_failed(group)}
    ranked = sorted(last_years.items(), key=lambda pair: -getattr(pair[1].undiagnosed, "value", 0))
    everyone = [
        (f"{name} ({row.year})", row) for name, row in [*ranked, *([(_("Total"), total.years[-1])] if total else [])]
    ]
    labels, rows = [label for label, _row in everyone], [row for _label, row in everyone]
    comparison = rows_table(rows, _COMPARED, _("Group"), labels, masked=True)
    ranking = figures.ranking_chart(ranked)
    lead: list[Text] = opening(total) if total else []
    if result.failed:
        lead.insert(
            0,
            _(
                "These totals leave out {groups:q}, which could not be estimated.",
                groups=list(result.failed)[:_MOST_FAILURES_NAMED],
            ),
        )

    shared = {notice.code for notice in result.total.warnings} if result.total else set()
    overall = [epidemic_section(total), cascade_section(total), forecast_section(total)] if total else []
    models = dict.fromkeys(group.model for group in groups.values())
    of_single_groups = _about_single_groups(groups, shared, result.warnings)
    page = Document(
        title=TITLE,
        subtitle=subtitle(total) if total else result._background.name,
        lead=lead,
        key_figures=key_figures(total, masked=True) if total else (),
        glance=[comparison, *([rows_table(total.forecast, _AHEAD, _("Forecast"))] if total and total.forecast else [])],
        points=_for_the_terminal(of_single_groups),
        sections=[
            Section(_("The groups compared"), [ranking, comparison, PRIVACY]),
            *(section for section in overall if section),
        ],
        appendix=[
            *(_group_section(index, name, group, shared) for index, (name, group) in enumerate(groups.items(), 1)),
            Section(
                _("Method and assumptions"),
                [
                    sentences(*(DESCRIPTIONS[model] for model in models)),
                    _SHARING if "staged" in models else None,
                    assumptions(result._background),
                ],
            ),
            *(years_section(total) if total else ()),
            columns_section(result._background),
        ],
        warnings=[
            notice for notice in (result.total.warnings if result.total else ()) if notice not in result.warnings
        ],
    )
    by_group = [Section(_("Warnings by group"), [Bullets(of_single_groups)])] if of_single_groups else []
    return with_briefs(page, total, everyone, ranking, by_group)


def _total(result: GroupedEstimate, groups: dict[str, EpidemicEstimate]) -> EpidemicEstimate | None:
    if len(groups) == 1:
        return next(iter(groups.values()))
    return coarse_total(result.total, groups.values()) if result.total else None


def _about_single_groups(groups: dict[str, EpidemicEstimate], shared: set[str], said: Sequence[Notice]) -> list[Text]:
    """Each warning once, after the groups that it concerns."""
    concerned: dict[str, list[str]] = {}
    own = [(name, notice) for name, group in groups.items() for notice in group.warnings]
    for name, notice in sorted(own, key=lambda pair: pair[1].severity != "critical"):
        if notice.code not in shared and notice not in said:
            concerned.setdefault(str(notice.message), []).append(name)
    notes: list[Text] = [
        _("{name}: {value}", name=names if len(names) < len(groups) else _("All groups"), value=message)
        for message, names in concerned.items()
    ]
    return notes if len(groups) > 1 else []


def _for_the_terminal(notes: list[Text]) -> list[Text]:
    more = [_("The report of --out has more warnings on single groups.")] if len(notes) > _MOST_IN_THE_TERMINAL else []
    return [*notes[:_MOST_IN_THE_TERMINAL], *more]


def _group_section(index: int, name: str, group: EpidemicEstimate, shared: set[str]) -> Section:
    title = f"{name} · {MODELS[group.model]}"
    notices = [notice.message for notice in group.warnings if notice.code not in shared]
    if has_failed(group):
        return Section(title, [sentences(*opening(group)), Bullets(notices) if notices else None])
    hidden = group.years[-1].undiagnosed
    text = few_undiagnosed(hidden) if hidden and is_small(hidden.value) else sentences(*opening(group))
    drawn = [
        figures.yearly_chart(group, "undiagnosed", f"group_{index}_undiagnosed"),
        figures.count_chart(group, "hiv_diagnoses", f"group_{index}_diagnoses"),
    ]
    return Section(
        title,
        [
            text,
            achievement(group.tracing) if group.tracing else None,
            *(drawn if index <= _GROUPS_WITH_CHARTS else ()),
            Bullets(notices) if notices else None,
        ],
    )
