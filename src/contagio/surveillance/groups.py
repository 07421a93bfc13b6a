"""An estimate for each region or risk group, and their total."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.checks import one_of
from contagio.base.errors import ContagioError, InputError, Notice
from contagio.base.messages import Text, _
from contagio.base.progress import announce, listening
from contagio.engine.parallel import Workers
from contagio.intake.account import some
from contagio.intake.series import Series
from contagio.surveillance.bad_years import BadYears
from contagio.surveillance.cautions import determination, what_to_add
from contagio.surveillance.data_checks import why_not_enough
from contagio.surveillance.measures import rows
from contagio.surveillance.measures.cascade import cascade
from contagio.surveillance.measures.trajectory import Trajectory, combined
from contagio.surveillance.one_series import Estimated, estimate_series, populations
from contagio.surveillance.pooling import Everyone, added, fit_everyone, no_surer_than
from contagio.surveillance.result import (
    Background,
    EpidemicEstimate,
    GroupedEstimate,
    StructuralRange,
    without_the_diagnosed,
)
from contagio.surveillance.structures.evidence import select
from contagio.surveillance.structures.options import Options
from contagio.surveillance.structures.terms import Pooled

# The total repeats one of these where every group has it.
_SHARED_CAUTIONS = (
    "models_disagree",
    "imported_infections",
    "starts_mid_epidemic",
    "incomplete_last_year",
    "aids_totals_only",
    "possible_disruption",
    "early_years_incomplete",
)
# What spoils a group with more than this share of the last year's infections spoils the total.
_LARGE_PART = 0.2
# The diagnosed at the start are shared out by the diagnoses of so many years, since one year's are too erratic.
_FIRST_YEARS = 5


def estimate_groups(
    groups: Mapping[str, Series | InputError],
    background: Background,
    diagnosed_at_start: float | Mapping[str, float] | None,
    pool: Workers,
    of_the_file: Series | None = None,
) -> GroupedEstimate:
    """`of_the_file` is its own total, whose population serves if the groups have none."""
    starts = _starts(groups, diagnosed_at_start)
    usable = {
        name: series for name, series in groups.items() if isinstance(series, Series) and not why_not_enough(series)
    }
    everyone = _fit_together(usable, starts, background.options)
    # A lone group would only borrow from itself.
    pooled = everyone.pooled if everyone and len(usable) > 1 else None
    outcomes = _estimate_each(groups, starts=starts, background=background, pooled=pooled, pool=pool)
    done = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Estimated)}
    errors = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, ContagioError)}
    if not done:
        raise next(iter(errors.values()))
    failed: dict[str, Text] = {name: error.located for name, error in errors.items()}
    notices = [
        Notice(
            "group_failed",
            _("{group:q} could not be estimated, and is not in the total. {reason}", group=name, reason=reason),
        )
        for name, reason in failed.items()
    ]
    series = added([usable[name] for name in done])
    if of_the_file and not errors and not series.has("population"):
        population = np.interp(series.years, of_the_file.years, populations(of_the_file, None))
        series = replace(series, columns=series.columns | {"population": population})
    total = _total(done, series=series, everyone=everyone, background=background, notices=notices)
    if total is None:
        notices.append(Notice("no_total", _("The groups have no year in common, so there is no total.")))
    results = {name: estimated.result for name, estimated in done.items()}
    if diagnosed_at_start and not isinstance(diagnosed_at_start, Mapping):
        results = {name: _known_only_in_total(result) for name, result in results.items()}
    return GroupedEstimate(groups=results, total=total, failed=failed, warnings=tuple(notices), _background=background)


def _fit_together(usable: Mapping[str, Series], starts: Mapping[str, float], options: Options) -> Everyone | None:
    if not usable or options.model == "classic":
        return None
    announce(_("Fitting all groups together"))
    start = sum(starts[name] for name in usable) if starts.keys() >= usable.keys() else None
    with listening(None):
        return fit_everyone(list(usable.values()), replace(options, diagnosed_at_start=start))


def _estimate_each(
    groups: Mapping[str, Series | InputError],
    *,
    starts: Mapping[str, float],
    background: Background,
    pooled: Pooled | None,
    pool: Workers,
) -> dict[str, Estimated | ContagioError]:
    tasks = []
    for name, series in groups.items():
        options = replace(background.options, diagnosed_at_start=starts.get(name), population=None)
        tasks.append((name, series, replace(background, options=options), pooled))
    return dict(zip(groups, pool.map(_estimate_group, tasks), strict=True))


def _estimate_group(
    task: tuple[str, Series | InputError, Background, Pooled | None], _shared: None
) -> Estimated | ContagioError:
    name, series, background, pooled = task
    announce(_("Estimating {group:q}", group=name))
    try:
        with listening(None):
            return estimate_series(series, background, pooled) if isinstance(series, Series) else series
    except ContagioError as error:
        return error


def _starts(
    groups: Mapping[str, Series | InputError], given: float | Mapping[str, float] | None
) -> Mapping[str, float]:
    """The diagnosed at the start, by group. One number for all is shared out as the first diagnoses are."""
    if given is None or isinstance(given, Mapping):
        return {one_of("--diagnosed-at-start", name, groups): number for name, number in (given or {}).items()}
    series = {name: found for name, found in groups.items() if isinstance(found, Series)}
    if given and len({int(found.years[0]) for found in series.values()}) > 1:
        raise InputError(
            _("The groups start in different years. Give each its own number: --diagnosed-at-start GROUP=N.")
        )
    sizes = {name: np.nansum(found["hiv_diagnoses"][:_FIRST_YEARS]) + 0.5 for name, found in series.items()}
    return {name: float(given * size / sum(sizes.values())) for name, size in sizes.items()}


def _known_only_in_total(result: EpidemicEstimate) -> EpidemicEstimate:
    message = _(
        "The number diagnosed at the start is known only for all groups together. Give each group's with "
        "--diagnosed-at-start GROUP=N."
    )
    return replace(
        result,
        years=tuple(without_the_diagnosed(row) for row in result.years),
        forecast=tuple(without_the_diagnosed(row) for row in result.forecast),
        cascade=result.cascade and replace(result.cascade, diagnosed=None, treated=None),
        warnings=(*result.warnings, Notice("starts_mid_epidemic", message)),
    )


def _total(
    done: Mapping[str, Estimated],
    *,
    series: Series,
    everyone: Everyone | None,
    background: Background,
    notices: list[Notice],
) -> EpidemicEstimate | None:
    parts = list(done.values())
    past = combined([part.past for part in parts])
    if not past.years.size:
        return None
    past = no_surer_than(past, everyone.path) if everyone else past
    population = _total_population(parts, past, series, background.options.population)
    aligned = all(part.past.years[-1] == past.years[-1] for part in parts)
    future = _total_future(parts, everyone) if aligned else None
    care, doubts = cascade(past, series)
    evidence = everyone.evidence if everyone else select(series, background.options, BadYears())
    total = EpidemicEstimate(
        model=parts[0].result.model,
        years=rows.year_rows(past, population),
        forecast=rows.forecast_rows(future, population[-1]) if future else (),
        cascade=care,
        growth=rows.growth(past),
        structural_range=_total_range(parts) if aligned else None,
        _background=replace(background, advice=what_to_add(evidence), totals_only=evidence.leans_on_aids_totals),
    )
    own = {notice.code: notice for notice in (*determination(total, evidence), *doubts)}
    by_code = own | _cautions_of_every_group(parts) | _faults_of_large_groups(done, past)
    undetermined = [name for name, part in done.items() if not part.past.known[-1]]
    if 0 < len(undetermined) < len(done):
        message = _(
            "The total is unknown because in {groups:q}, nothing shows how late people are diagnosed. For everyone, "
            "run it without --by.",
            groups=some(undetermined),
        )
        by_code["undetermined"] = Notice("undetermined", message)
        total = replace(total, _background=replace(total._background, undetermined_groups=some(undetermined)))
    if not aligned:
        message = _(
            "The groups end in different years, so the total stops in {year} and has no forecast.", year=past.years[-1]
        )
        by_code["groups_end_apart"] = Notice("groups_end_apart", message)
    return replace(total, warnings=(*notices, *by_code.values()))


def _total_population(parts: Sequence[Estimated], past: Trajectory, series: Series, given: float | None) -> Floats:
    if given:
        return np.full(len(past.years), given)
    population = sum(part.population[np.isin(part.past.years, past.years)] for part in parts)
    return np.where(np.isnan(population), np.interp(past.years, series.years, series["population"]), population)


def _total_future(parts: Sequence[Estimated], everyone: Everyone | None) -> Trajectory | None:
    futures = [part.future for part in parts if part.future]
    if not futures:
        return None
    future = combined(futures)
    return no_surer_than(future, everyone.path) if everyone else future


def _total_range(parts: Sequence[Estimated]) -> StructuralRange | None:
    """An error in the natural history pushes every group the same way, so these ranges add up in full."""
    ranges = [found for part in parts if (found := part.result.structural_range)]
    if len(ranges) < len(parts):
        return None
    return StructuralRange(sum(span.low for span in ranges), sum(span.high for span in ranges), ())


def _cautions_of_every_group(parts: Sequence[Estimated]) -> dict[str, Notice]:
    by_group = [{notice.code: notice for notice in part.result.warnings} for part in parts]
    in_all = set(_SHARED_CAUTIONS).intersection(*by_group)
    return {code: notice for notices in by_group for code, notice in notices.items() if code in in_all}


def _faults_of_large_groups(done: Mapping[str, Estimated], past: Trajectory) -> dict[str, Notice]:
    faults: dict[str, Notice] = {}
    for name, part in done.items():
        if part.past.expected["infections"].value[-1] > _LARGE_PART * past.expected["infections"].value[-1]:
            grave = (notice for notice in part.result.warnings if notice.severity == "critical")
            faults |= {n.code: Notice(n.code, _("{group:q}: {text}", group=name, text=n.message)) for n in grave}
    return faults
