"""`estimate`: from diagnoses to the undiagnosed epidemic."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from contagio.base.checks import require_number
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.engine.parallel import Workers
from contagio.intake.reader import read_surveillance
from contagio.report.result import reproducible
from contagio.surveillance.groups import estimate_groups
from contagio.surveillance.one_series import estimate_series
from contagio.surveillance.result import Background, EpidemicEstimate, GroupedEstimate
from contagio.surveillance.structures.options import TREATMENT_UNSAID, Options, Span
from contagio.tables.reading import TableLike


@reproducible
def estimate(
    data: TableLike,
    *,
    model: str = "auto",
    forecast: int = 3,
    treatment_from: int = TREATMENT_UNSAID,
    use: Mapping[str, Span] | None = None,
    disrupted: Iterable[int] | None = (),
    diagnosed_at_start: float | Mapping[str, float] | None = None,
    population: float | None = None,
    by: str | None = None,
    values: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    tracing_term: str = "XY/(X+Y)",
    costs: Mapping[str, float] | None = None,
    vary: Mapping[str, tuple[float, float]] | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    add: str | Iterable[str] = (),
    cumulative: bool = False,
    hiv_excludes_aids: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
) -> EpidemicEstimate | GroupedEstimate:
    """Estimate infections and the undiagnosed from a table of diagnoses, or from case records.

    Each argument is the flag of the same name of `contagio estimate`; `values` is `--set`. `use` maps a column to
    its first and last year, with None for an open end. Left alone, `treatment_from` is estimated and `disrupted`
    years are looked for; `disrupted=None` says that there were none. With `by`, the result is a GroupedEstimate.
    """
    if isinstance(diagnosed_at_start, Mapping):
        if by is None:
            raise InputError(_("A number diagnosed at the start for each group needs --by."))
        for number in diagnosed_at_start.values():
            require_number("--diagnosed-at-start", number, 0)
    options = Options(
        model=model,
        forecast=forecast,
        treatment_from=treatment_from,
        use=dict(use or {}),
        disrupted=None if disrupted is None else tuple(disrupted),
        diagnosed_at_start=None if isinstance(diagnosed_at_start, Mapping) else diagnosed_at_start,
        population=population,
        values=dict(values or {}),
        free=tuple(free),
        tracing_term=tracing_term,
        costs=dict(costs or {}),
        vary=dict(vary or {}),
        seed=seed,
    )
    pool = Workers(workers, scheduler)
    found = read_surveillance(
        data,
        where=where,
        columns=columns,
        by=by,
        add=add,
        cumulative=cumulative,
        hiv_excludes_aids=hiv_excludes_aids,
        sheet=sheet,
        decimal=decimal,
    )
    name = " · ".join(filter(None, [*found.chosen, found.name]))
    background = Background(name, found.meanings, found.read_as, options, masked=bool(found.chosen))
    result: EpidemicEstimate | GroupedEstimate
    if by is not None:
        of_the_file = None if isinstance(found.total, InputError) else found.total
        result = estimate_groups(found.groups, background, diagnosed_at_start, pool, of_the_file)
    else:
        result = estimate_series(found.series, background, threads=pool.threads).result
    said = {notice.code for notice in found.notices}
    own = [notice for notice in result.warnings if notice.code not in said]
    return replace(result, warnings=(*own, *found.notices), _inputs=found.paths)
