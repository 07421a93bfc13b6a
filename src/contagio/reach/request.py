"""`bounds`: the range of every output over every history of the uncertain parameters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Floats, Integers
from contagio.base.checks import one_of, require_number, require_whole
from contagio.base.errors import InputError, Notice, Place
from contagio.base.messages import _
from contagio.engine.outputs import output_expressions
from contagio.engine.steering import Range
from contagio.engine.timeline import regular_times, round_step
from contagio.model.expressions import symbol, total
from contagio.model.loading import ModelLike, load_model
from contagio.model.model import (
    Model,
    Value,
    checked_ranges,
    dropped_by_freeing,
    entry_of,
    freed,
    require_analysable,
    require_steerable,
)
from contagio.model.schedule import read_schedule
from contagio.reach import projection
from contagio.reach.inclusion import Uncertainty
from contagio.reach.inner import Search
from contagio.reach.refinement import Refined, first_escape, refine
from contagio.reach.result import Band, Bounds, Observation, Solution, Witness
from contagio.report.result import reproducible
from contagio.tables.reading import TableLike
from contagio.tables.timed import Timed, read_timed

# Each reported time has searches and proofs of its own, so by default there are few.
_DEFAULT_INTERVALS = 20
# Each random solution is kept whole in the result.
_MOST_RANDOM = 1000
# More names than this would bury the rest of a warning.
_MOST_NAMED = 20


@reproducible
def bounds(
    model: ModelLike,
    until: float,
    *,
    every: float | None = None,
    vary: Mapping[str, Range] | None = None,
    unknown: Mapping[str, Range] | None = None,
    values: Mapping[str, Value] | None = None,
    outputs: Mapping[str, str] | None = None,
    tolerance: float = 0.05,
    seconds: float = 60.0,
    population: float | None = None,
    history: Mapping[str, Sequence[Sequence[float]] | float] | None = None,
    random: int = 3,
    plane: Sequence[str] | None = None,
    data: TableLike | None = None,
    observe: Mapping[str, str] | None = None,
    time: str | None = None,
    start: float | str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> Bounds:
    """Attained and proved ranges when `vary` parameters may change over time and `unknown` ones are constant.

    Each argument is the flag of the same name of `contagio bounds`. `history` gives [time, value] steps for each
    varying parameter and a number for each unknown.
    """
    model = load_model(model).with_values(values or {})
    uncertainty = _uncertainty(model, vary or {}, unknown or {})
    structure = uncertainty.structure
    shown = regular_times(until, round_step(until, _DEFAULT_INTERVALS) if every is None else every)
    require_number("--tolerance", tolerance, 0)
    require_number("--seconds", seconds, 0.01)
    require_whole("--random", random, 0, _MOST_RANDOM)
    require_whole("--seed", seed, 0)
    size = None if population is None else require_number("--population", population, 1e-300)
    given = _given(model, uncertainty, history) if history else None
    observed = _read_observed(model, data, observe, time, start, sheet, decimal)
    times = _bounded_times(shown, observed, until)

    named = {name: symbol(name) for name in structure.initial} | output_expressions(structure, outputs or {})
    summed = structure.infected or tuple(structure.initial)
    regular = [
        *named.values(),
        total(map(symbol, summed)),
        *(structure.expression(text) for text in (observe or {}).values()),
    ]
    pair = _plane(plane, list(named), len(structure.initial))
    slanted = projection.slanted_outputs(uncertainty, [named[name] for name in pair], shown[-1], seed) if pair else {}
    refined = refine(
        uncertainty, [*regular, *slanted.values()], len(named), len(regular), times, tolerance, seconds, seed, workers
    )

    rows = np.searchsorted(times, shown)
    # These runs can widen the attained ranges, so they come before anything that reads those.
    given_solution, random_solutions = _solutions(refined.search, given, random, list(named), rows)
    escape = first_escape(refined.search.ranges, refined.outer, times)
    if escape is not None:
        refined = replace(refined, outer=np.full(refined.outer.shape, np.inf) * (-1, 1))
    bands = [_band(refined, index, rows) for index in range(len(regular))]
    by_name = dict(zip(named, bands, strict=False))
    whole = bands[len(named)]
    observations = tuple(_observations(observed, refined, times, len(named) + 1)) if observed else ()
    result = Bounds(
        model=model,
        time=shown,
        varying=uncertainty.varying,
        unknown=uncertainty.unknown,
        outputs=by_name,
        gap=refined.gap,
        tolerance=tolerance,
        witnesses=_witnesses(refined.search, list(named), rows),
        total=whole,
        minkowski_total=_minkowski_total([by_name[name] for name in summed]),
        prevalence=Band(*(end / size for end in vars(whole).values())) if size else None,
        random_solutions=random_solutions,
        given_solution=given_solution,
        projection=projection.projected(refined, pair, [list(named).index(name) for name in pair], list(slanted))
        if pair
        else None,
        observations=observations,
        _observed=dict(zip(observe or (), bands[len(named) + 1 :], strict=True)),
        _inputs=(*model._source.inputs, *(observed.paths if observed else ())),
    )
    return replace(result, warnings=tuple(_warnings(result, refined, escape, observed)))


def _uncertainty(model: Model, vary: Mapping[str, Range], unknown: Mapping[str, Range]) -> Uncertainty:
    varying, constant = checked_ranges(model, "--vary", vary), checked_ranges(model, "--unknown", unknown)
    require_analysable(model)
    for name in varying:
        if name in model.compartments:
            raise InputError(
                _("{name} is a compartment. Give the range of its initial value with --unknown.", name=name)
            )
        if name in constant:
            raise InputError(_("{name} is given to both --vary and --unknown. Keep one.", name=name))
    structure = freed(model, [*varying, *constant])
    require_steerable(structure, varying)
    return Uncertainty(structure, varying, constant)


def _given(model: Model, uncertainty: Uncertainty, history: Mapping[str, Sequence[Sequence[float]] | float]) -> Witness:
    entries = {entry_of(model, name)[1]: entry for name, entry in history.items()}
    ranges = {**uncertainty.varying, **uncertainty.unknown}
    if entries.keys() != ranges.keys():
        raise InputError(_("Give --history for each of these, and for nothing else: {names}.", names=list(ranges)))
    steps = {}
    for name, entry in entries.items():
        schedule = read_schedule(
            {"steps": entry if isinstance(entry, Sequence) else [[0, entry]]}, Place(f"--history {name}")
        )
        for value in schedule.values:
            require_number(f"--history {name}", value, *ranges[name])
        if name in uncertainty.unknown and len(schedule.values) > 1:
            raise InputError(_("{name} is constant, so give it one value.", name=name))
        steps[name] = schedule.as_entry()["steps"]
    return Witness(
        {name: steps[name] for name in uncertainty.varying}, {name: steps[name][0][1] for name in uncertainty.unknown}
    )


def _read_observed(
    model: Model,
    data: TableLike | None,
    observe: Mapping[str, str] | None,
    time: str | None,
    start: float | str | None,
    sheet: str | None,
    decimal: str | None,
) -> Timed | None:
    if (data is None) != (not observe):
        raise InputError(_("Give --data and --observe together, as in --data cases.csv --observe known=Y1+Y2."))
    if data is None:
        return None
    return read_timed(data, time, list(observe or ()), start, sheet, decimal, model._entries.get("time_unit"))


def _bounded_times(shown: Floats, observed: Timed | None, until: float) -> Floats:
    """The times shown, and those of the observations."""
    times = np.union1d(shown, observed.times[observed.times <= until]) if observed else shown
    if len(times) > limits.BOUNDED_TIMES:
        raise InputError(
            _("That is more than {limit:count} output times. Ask for fewer with --every.", limit=limits.BOUNDED_TIMES)
        )
    return times


def _plane(plane: Sequence[str] | None, known: list[str], compartments: int) -> tuple[str, str] | None:
    if plane is None:
        return (known[0], known[1]) if compartments > 1 else None
    if len(plane) != 2 or plane[0] == plane[1]:
        raise InputError(_("--plane takes two different outputs, as in S,I."))
    return one_of("--plane", plane[0], known), one_of("--plane", plane[1], known)


def _solutions(
    search: Search, given: Witness | None, random: int, names: Sequence[str], rows: Integers
) -> tuple[Solution | None, tuple[Solution, ...]]:
    """The solution under the history given, and so many under random ones."""

    def solution(witness: Witness, found: Floats) -> Solution:
        return Solution(witness, dict(zip(names, found[rows].T, strict=False)))

    given_solution = solution(given, search.follow(given)) if given else None
    if not random:
        return given_solution, ()
    return given_solution, tuple(solution(*run) for run in zip(*search.random_solutions(random), strict=True))


def _witnesses(search: Search, names: Sequence[str], rows: Integers) -> dict[str, dict[str, list[Witness | None]]]:
    return {
        name: {
            side: [search.witness(row, index, end) for row in rows.tolist()] for end, side in enumerate(("low", "high"))
        }
        for index, name in enumerate(names)
    }


def _minkowski_total(bands: Sequence[Band]) -> dict[str, Floats]:
    """The sum of the parts' own proved bounds."""
    return {end: np.sum([getattr(band, f"outer_{end}") for band in bands], axis=0) for end in ("low", "high")}


def _band(refined: Refined, output: int, rows: Integers) -> Band:
    low, high = refined.outer[rows, output].T
    attained = refined.search.ranges[rows, output]
    # A run's own small error can put it a hair outside a bound that is as good as exact.
    inner = np.where(np.isfinite(attained), np.clip(attained, low[:, None], high[:, None]), np.nan)
    return Band(low, inner[:, 0], inner[:, 1], high)


def _observations(observed: Timed, refined: Refined, times: Floats, first: int) -> Iterator[Observation]:
    for output, (column, cells) in enumerate(observed.columns.items(), first):
        for when, value in zip(observed.times.tolist(), cells.tolist(), strict=True):
            if np.isfinite(value) and when <= times[-1]:
                row = np.searchsorted(times, when)
                (low, high), (least, most) = refined.outer[row, output], refined.search.ranges[row, output]
                if not low <= value <= high:
                    verdict = "outside"
                elif least <= value <= most:
                    verdict = "inside"
                else:
                    verdict = "undecided"
                yield Observation(column, when, value, float(low), float(high), verdict)


def _warnings(result: Bounds, refined: Refined, escape: float | None, observed: Timed | None) -> Iterator[Notice]:
    yield from _about_the_proof(result, refined, escape)
    yield from dropped_by_freeing(result.model, [*result.varying, *result.unknown])
    yield from _notices(result, refined)
    if observed:
        yield from observed.notices


def _about_the_proof(result: Bounds, refined: Refined, escape: float | None) -> Iterator[Notice]:
    if escape is not None:
        message = _(
            "A computed solution lay outside the bounds at t = {time}, so they are withdrawn. The model may have no "
            "single solution, or be too sensitive to solve. If neither, this is a fault in contagio: please report it.",
            time=escape,
        )
        yield Notice("claim_withdrawn", message)
        return
    if refined.failed:
        yield Notice("step_failed", _("A method of bounding failed on this model. The bounds shown are still proved."))
    if refined.cut_short:
        message = _("The time ran out before the work planned was done, so another run may give other bounds.")
        yield Notice("cut_short", message)
    unproved = {
        name: result.time[~(np.isfinite(band.outer_low) & np.isfinite(band.outer_high))]
        for name, band in result.outputs.items()
    }
    unproved = {name: times[0] for name, times in unproved.items() if times.size}
    if unproved:
        message = _(
            "No bound could be proved for {names} from t = {time}. The attained range is all that is known there, and "
            "it is not a guarantee. Narrower ranges, an earlier end or more --seconds may help.",
            names=list(unproved)[:_MOST_NAMED],
            time=float(min(unproved.values())),
        )
        yield Notice("not_proved", message)
    elif result.gap > result.tolerance:
        message = _(
            "The proved ranges are up to {ratio:.3g} times as wide as the attained ones, which misses the tolerance. "
            "They are still guaranteed. More --seconds may tighten them.",
            ratio=1 + result.gap,
        )
        yield Notice("tolerance_not_met", message)


def _notices(result: Bounds, refined: Refined) -> Iterator[Notice]:
    if failures := refined.search.failures:
        yield Notice(
            "failed_runs",
            _("Some histories have no solution up to the end. One of them: {error}", error=failures[0].message),
        )
    if outside := sum(row.verdict == "outside" for row in result.observations):
        message = _(
            "Observations outside the proved bounds: {count}. No history in the given ranges can produce them exactly.",
            count=outside,
        )
        yield Notice("observations_outside", message)
    if result.prevalence and np.nanmax(result.prevalence.inner_high) > 1:
        yield Notice(
            "population_too_small",
            _("The total can exceed the population given, so the prevalence means nothing there."),
        )
