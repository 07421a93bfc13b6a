"""`simulate_stochastic`: many runs by chance, summarised as they come."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Floats
from contagio.base.checks import one_of, require_number, require_whole
from contagio.base.errors import InputError, Notice
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.base.values import Columns
from contagio.engine import jumps
from contagio.engine.bands import tests_on_the_state
from contagio.engine.outputs import output_expressions, time_heading
from contagio.engine.parallel import Workers
from contagio.engine.pauses import changes_with_time, pauses
from contagio.engine.solver import Solver
from contagio.engine.steering import fastest_rate
from contagio.engine.timeline import regular_times, round_step
from contagio.model.expressions import names, total
from contagio.model.flows import Flow
from contagio.model.inferred_flows import flows_of
from contagio.model.loading import ModelLike, load_model
from contagio.model.model import Model, Value, with_infected
from contagio.model.structure import Structure
from contagio.model.terms import Expansion
from contagio.report.document import Document
from contagio.report.result import Result, reproducible
from contagio.simulation.stochastic_tasks import Job, run_some, runs_a_task

METHODS = ("auto", "exact", "leap")
_OUTPUT_INTERVALS = 100
# Initial values below this that are not whole are taken for shares of a population.
_FEWEST_PEOPLE = 2
# An initial value that moves by less than this share was whole already, but for rounding.
_ROUNDING = 1e-9

# A rough solution without chance is enough to foresee a run's events and its fastest rate.
_OUTLOOK_TIMES = 41
_OUTLOOK_RTOL = 1e-4
# With more events than this, exact runs are slow and "auto" leaps.
_EXACT_EVENTS_A_RUN = 2e6
# A leap lasts this share of the fastest rate's time scale, so that rates change little within it. It is short enough
# for a run to take many, and some times longer than the shortest --step.
_LEAP_SHARE = 0.05
_FEWEST_LEAPS = 200
_SHORTEST_STEPS_A_LEAP = 10
_NEGLIGIBLE_PEOPLE = 1e-3
# Stands for a rate of zero, which cannot be divided by.
_SLOWEST_RATE = 1e-300

# Bounds the memory of the whole runs that are kept for the quantiles.
_NUMBERS_KEPT = 12_000_000

# Single runs in the result, and flows named in a warning: more could not be read.
_PATHS = 10
_INFERRED_FLOWS_LISTED = 40
_NET_FLOWS_LISTED = 20


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StochasticSimulation(Result):
    """`low` and `high` hold 95% of runs between them. `paths` are the first runs, as (runs, times) for each name."""

    model: Model
    method: str
    runs: int
    time: Floats
    mean: Mapping[str, Floats]
    sd: Mapping[str, Floats]
    low: Mapping[str, Floats]
    high: Mapping[str, Floats]
    paths: Mapping[str, Floats]
    extinct_share: float
    extinct_by: Floats
    extinction_time: Mapping[str, float] | None
    events: int | None

    def _describe(self) -> Document:
        from contagio.simulation.stochastic_report import describe

        return describe(self)

    def _tables(self) -> dict[str, Columns]:
        time = time_heading(self.mean)
        bands = {
            f"{name} {part}": getattr(self, part)[name].tolist()
            for name in self.mean
            for part in ("mean", "sd", "low", "high")
        }
        shown = len(next(iter(self.paths.values())))
        index = {"run number": np.repeat(np.arange(shown), len(self.time)).tolist(), time: self.time.tolist() * shown}
        return {
            "summary": {time: self.time.tolist(), **bands, "share extinct": self.extinct_by.tolist()},
            "paths": index | {name: runs.ravel().tolist() for name, runs in self.paths.items()},
        }


@reproducible
def simulate_stochastic(
    model: ModelLike,
    until: float,
    *,
    runs: int = 1000,
    every: float | None = None,
    values: Mapping[str, Value] | None = None,
    outputs: Mapping[str, str] | None = None,
    infected: Sequence[str] | None = None,
    method: str = "auto",
    step: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
) -> StochasticSimulation:
    """Runs in which each flow moves people one at a time. `method` is "exact", or "leap" with leaps of `step`."""
    model = with_infected(load_model(model).with_values(values or {}), infected)
    structure = model._structure
    pool = Workers(workers, scheduler)
    times = regular_times(until, round_step(until, _OUTPUT_INTERVALS) if every is None else every)
    runs = require_whole("--runs", runs, 1, limits.RUNS)
    if one_of("--method", method, METHODS) == "exact" and step is not None:
        raise InputError(_("--step is the length of a leap, so it cannot go with --method exact."))
    flows = tuple(flow for flow in flows_of(structure) if flow.changes)
    start = np.array(list(structure.start().values()))
    _check_countable(start, flows)

    events, fastest = _outlook(structure, flows, float(until))
    leaps = method == "leap" or step is not None or (method == "auto" and events > _EXACT_EVENTS_A_RUN)
    leap = _leap_length(until, step, fastest) if leaps else 0.0
    job = Job(
        structure=structure,
        flows=flows,
        start=np.round(start),
        times=times,
        outputs=output_expressions(structure, {name: name for name in structure.reported} | dict(outputs or {})),
        leap=leap,
        pauses=_pauses(structure, flows, times, leap),
        seed=require_whole("--seed", seed, 0),
    )
    summary = _run_all(job, runs, runs_a_task(job, runs, until, events), pool)
    notices = _notices(job, start, summary.blocked, chose_leaps=leaps and method == "auto" and step is None)
    return _result(model, job, summary, leaps, tuple(notices))


def _check_countable(start: Floats, flows: Sequence[Flow]) -> None:
    if (start < 0).any() or (start.max() < _FEWEST_PEOPLE and (start % 1).any()):
        raise InputError(
            _(
                "Runs by chance count whole people, so the initial values must be numbers of people, not shares, and "
                "none below 0."
            )
        )
    if not flows:
        raise InputError(_("Nothing in this model ever changes, so there is nothing to leave to chance."))


def _leap_length(until: float, step: float | None, fastest: float) -> float:
    shortest = until / limits.OUTPUT_TIMES
    if step is not None:
        return require_number("--step", step, shortest)
    wanted = _LEAP_SHARE / (fastest or _SLOWEST_RATE)
    return float(np.clip(wanted, _SHORTEST_STEPS_A_LEAP * shortest, until / _FEWEST_LEAPS))


def _pauses(structure: Structure, flows: Sequence[Flow], times: Floats, leap: float) -> Floats:
    rates = [flow.rate for flow in flows]
    if not (changes_with_time(structure, rates) or (leap and tests_on_the_state(rates, structure.initial))):
        return np.empty(0)
    return pauses(structure, rates, times, leap or times[-1] / jumps.FEWEST_PIECES, _NEGLIGIBLE_PEOPLE)


def _run_all(job: Job, runs: int, size: int, pool: Workers) -> "_Summary":
    announce(_("Simulating {runs:count} runs", runs=runs))
    summary = _Summary(runs, len(job.times), len(job.shown))
    for part in pool.each(run_some, [(first, min(size, runs - first)) for first in range(0, runs, size)], job):
        summary.add(*part)
    return summary


def _result(
    model: Model, job: Job, summary: "_Summary", leaps: bool, warnings: tuple[Notice, ...]
) -> StochasticSimulation:
    runs = summary.count
    ended = np.concatenate(summary.ended)
    ended = np.sort(ended[np.isfinite(ended)])
    low, high = np.quantile(summary.kept, [0.025, 0.975], axis=0, method="inverted_cdf")
    spread = np.sqrt(summary.squares / (runs - 1)) if runs > 1 else 0 * summary.mean

    def by_name(cells: Floats) -> dict[str, Floats]:
        return dict(zip(job.shown, np.moveaxis(cells, -1, 0), strict=True))

    return StochasticSimulation(
        model=model,
        method="leap" if leaps else "exact",
        runs=runs,
        time=job.times,
        mean=by_name(summary.mean),
        sd=by_name(spread),
        low=by_name(low),
        high=by_name(high),
        paths=by_name(summary.kept[:_PATHS].copy()),
        extinct_share=len(ended) / runs,
        extinct_by=np.searchsorted(ended, job.times, side="right") / runs,
        extinction_time=_extinction_time(ended) if ended.size else None,
        events=None if leaps else summary.events,
        warnings=warnings,
        _inputs=model._source.inputs,
    )


def _extinction_time(ended: Floats) -> dict[str, float]:
    low, median, high = np.quantile(ended, [0.025, 0.5, 0.975]).tolist()
    return {"mean": float(ended.mean()), "low": low, "median": median, "high": high}


def _outlook(structure: Structure, flows: Sequence[Flow], until: float) -> tuple[float, float]:
    """The events in a run and the fastest rate, as the model without chance suggests."""
    times = np.linspace(0, until, _OUTLOOK_TIMES)
    solved = Solver(structure, times, [total(flow.rate for flow in flows)], rtol=_OUTLOOK_RTOL).run_many({}, 1).values
    if not np.isfinite(solved).all():
        return _EXACT_EVENTS_A_RUN, 0.0
    return float(np.abs(solved[..., -1]).sum()), fastest_rate(structure, {}, times, solved[..., :-1])


class _Summary:
    """Means and squares over all runs, and as many whole runs as memory allows, for the quantiles."""

    def __init__(self, runs: int, times: int, names: int) -> None:
        self.kept = np.empty((min(runs, max(_PATHS, _NUMBERS_KEPT // (times * names))), times, names))
        self.mean, self.squares = np.zeros((times, names)), np.zeros((times, names))
        self.ended: list[Floats] = []
        self.count = self.events = self.blocked = 0

    def add(self, values: Floats, ended: Floats, progress: Floats) -> None:
        room = self.kept[self.count : self.count + len(values)]
        room[:] = values[: len(room)]
        with np.errstate(invalid="ignore"):
            mean = values.mean(axis=0)
            share = len(values) / (self.count + len(values))
            self.squares += ((values - mean) ** 2).sum(axis=0) + (mean - self.mean) ** 2 * self.count * share
            self.mean += (mean - self.mean) * share
        self.count += len(values)
        self.events += int(progress[jumps.EVENTS])
        self.blocked = self.blocked or int(progress[jumps.BLOCKED])
        self.ended.append(ended)


def _notices(job: Job, start: Floats, blocked: int, chose_leaps: bool) -> Iterator[Notice]:
    if not job.structure.flows:
        listed = [_described(flow) for flow in job.flows[:_INFERRED_FLOWS_LISTED]]
        message = _(
            "Equations give only net rates, which do not fix the noise. These flows were inferred from their terms: "
            "{flows}. If people move in other ways, write the model as [flows].",
            flows=listed,
        )
        yield Notice("flows_inferred", message)
    elif net := [flow.name for flow in job.flows if flow.rate.op == "sub" or _is_difference(flow, job.structure)]:
        yield Notice(
            "net_rates",
            _(
                "The rates of {flows} are differences. If they stand for movement both ways, the noise is too small: "
                "write two flows.",
                flows=net[:_NET_FLOWS_LISTED],
            ),
        )
    if (np.abs(start - job.start) > _ROUNDING * start).any():
        yield Notice("initial_values_rounded", _("The initial values were rounded to whole people."))
    if blocked:
        yield Notice(
            "flow_blocked",
            _(
                "The flow {name} was held back when there were too few people to move, though its rate was not zero.",
                name=job.flows[blocked - 1].name,
            ),
        )
    if job.leap and tests_on_the_state([flow.rate for flow in job.flows], job.structure.initial):
        message = _(
            "A rate switches with a compartment, and a leap can pass its threshold or stop short of it. Compare with "
            "a shorter --step, or use --method exact."
        )
        yield Notice("leaps_pass_switch", message)
    if chose_leaps:
        yield Notice(
            "leaping",
            _(
                "Exact runs would be slow, so time moves in leaps of {step:.3g}, which is approximate. Force exact "
                "runs with --method exact.",
                step=job.leap,
            ),
        )


def _described(flow: Flow) -> str:
    source, target = next(iter(flow.sources), ""), next(iter(flow.targets), "")
    return f"{source} -> {target} ({' '.join(names(flow.rate)) or flow.rate.value})".strip()


def _is_difference(flow: Flow, structure: Structure) -> bool:
    """Whether a negative term of the rate grows with a compartment that the flow fills."""
    filled = {name for name, change in flow.changes.items() if change > 0}
    terms = Expansion([flow.rate], structure.initial).sums[0]
    return any(
        weight < 0 and any(factor.name in filled for factor, _power in product) for product, weight in terms.items()
    )
