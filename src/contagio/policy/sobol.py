"""`sensitivity`: which unknowns an output depends on most."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc, rankdata

from contagio.base import limits
from contagio.base.arrays import Floats
from contagio.base.checks import require_whole
from contagio.base.errors import ComputationError, InputError, Notice
from contagio.base.messages import _
from contagio.base.progress import announce
from contagio.base.values import Columns, Estimate, columns_of
from contagio.engine.outputs import evaluate_outputs
from contagio.engine.parallel import Workers
from contagio.engine.peaks import peaks_of
from contagio.engine.solver import Solver
from contagio.engine.steering import Range
from contagio.engine.timeline import regular_times
from contagio.inference.uncertain import Z95
from contagio.model.expressions import Node
from contagio.model.loading import ModelLike, load_model
from contagio.model.model import Model, Value, checked_ranges, dropped_by_freeing, freed
from contagio.model.structure import Structure
from contagio.report.document import Document
from contagio.report.result import Result, reproducible

# With fewer samples, the indices would be mostly sampling error.
_FEWEST_SAMPLES = 64
# Bootstrap resamples, which need give only a standard error.
_RESAMPLES = 200
# Enough that solving a task outweighs sending it to a worker.
_RUNS_A_TASK = 1024
# Each run is looked at so many times, for compartments below zero by more than this share of the largest.
_TIMES_EXAMINED = 50
_BELOW_ZERO = 1e-6

# A few runs at both tolerances show whether the usual one will do.
_TOLERANCE = 1e-8
_TIGHT_TOLERANCE = 1e-12
_PILOT_RUNS = 32
# The solver's error may be at most this share of an output's spread.
_LARGEST_ERROR = 1e-3
# Errors fall more slowly than the tolerance does, so this margin is allowed.
_ERROR_MARGIN = 100
# An output is constant if its range is within so many of the solver's errors, plus this share of its size.
_ERRORS_OF_A_CONSTANT = 20
_ROUNDING = 1e-13

# Where the other unknowns leave less than this share of the ranks to explain, the partial correlation is 0.
_NOTHING_LEFT = 1e-9
# Keeps Fisher's transformation finite.
_HIGHEST_CORRELATION = 1 - 1e-15
# An index with a wider interval is called rough.
_WIDEST_INTERVAL = 0.25
# A total index surely above the first, with a rank correlation below the second, shows that an effect is not monotone.
_CLEAR_INFLUENCE = 0.1
_WEAK_CORRELATION = 0.1


@dataclass(frozen=True)
class Influence:
    """Sobol's shares of the variance, alone and with all interactions, and the partial rank correlation.

    The intervals are those of sampling error. All are None for an output that does not vary.
    """

    first_order: Estimate | None
    total: Estimate | None
    partial_rank_correlation: Estimate | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sensitivity(Result):
    """`outputs` holds each output's median and central 95%, and `indices` maps output, then unknown, to its
    influence."""

    model: Model
    until: float
    runs: int
    unknown: Mapping[str, Range]
    outputs: Mapping[str, Estimate]
    indices: Mapping[str, Mapping[str, Influence]]

    def _describe(self) -> Document:
        from contagio.policy.report.sensitivity import describe_sensitivity

        return describe_sensitivity(self)

    def _tables(self) -> dict[str, Columns]:
        rows = [
            {"output": output, "unknown": name, **vars(found)}
            for output, by_name in self.indices.items()
            for name, found in by_name.items()
        ]
        return {"indices": columns_of(rows)}


@reproducible
def sensitivity(
    model: ModelLike,
    until: float,
    *,
    unknown: Mapping[str, Range],
    outputs: Mapping[str, str] | None = None,
    totals: Mapping[str, str] | None = None,
    peaks: Mapping[str, str] | None = None,
    values: Mapping[str, Value] | None = None,
    samples: int = 4096,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
) -> Sensitivity:
    """Each unknown is uniform in its range. `outputs` are taken at the end, `totals` summed and `peaks` at their
    highest."""
    model = load_model(model).with_values(values or {})
    pool = Workers(workers, scheduler)
    ranges = checked_ranges(model, "--unknown", unknown, strict=True)
    structure = freed(model, list(ranges))
    kinds = [outputs or {}, totals or {}, peaks or {}]
    named = [name for kind in kinds for name in kind]
    if not ranges or not named or len(set(named)) < len(named):
        raise InputError(
            _("Give at least one --unknown, and at least one --output, --total or --peak, each with its own name.")
        )
    samples = require_whole("--samples", samples, _FEWEST_SAMPLES, limits.RUNS // (len(ranges) + 2))
    size = 1 << (samples - 1).bit_length()  # Sobol's points are balanced only in powers of two.
    times = regular_times(until, until / _TIMES_EXAMINED)
    random = np.random.default_rng(require_whole("--seed", seed, 0))

    design = _design(ranges, size, random)
    announce(_("Simulating {runs:count} runs", runs=len(design)))
    at_end, summed, highest = ([structure.expression(text) for text in kind.values()] for kind in kinds)
    job = _Job(structure, times, at_end=at_end, summed=summed, highest=highest, tolerance=_TOLERANCE)
    job, errors = _accurate_enough(job, dict(zip(ranges, design[:_PILOT_RUNS].T, strict=True)))
    solved, negative_runs = _solve_all(job, ranges, design, pool)
    results = solved.T.reshape(len(named), len(ranges) + 2, size)
    for name, cells in zip(named, results, strict=True):
        _require_finite(name, cells)
    indices = {
        name: dict(zip(ranges, _influences(design[: 2 * size], cells, error, random), strict=True))
        for name, cells, error in zip(named, results, errors, strict=True)
    }
    return Sensitivity(
        model=model,
        until=until,
        runs=len(design),
        unknown=ranges,
        outputs={
            name: Estimate(*np.quantile(cells[:2], [0.5, 0.025, 0.975]).tolist())
            for name, cells in zip(named, results, strict=True)
        },
        indices=indices,
        warnings=(*dropped_by_freeing(model, ranges), *_notices(indices, negative_runs)),
        _inputs=model._source.inputs,
    )


def _design(ranges: Mapping[str, Range], size: int, random: np.random.Generator) -> Floats:
    """Saltelli's design, a row for each run: samples A and B, then A with each column in turn taken from B."""
    count = len(ranges)
    low, high = np.array(list(ranges.values())).T
    shares = qmc.Sobol(2 * count, seed=random).random(size)
    a, b = (low + part * (high - low) for part in np.split(shares, 2, axis=1))
    return np.vstack([a, b, *(np.where(np.arange(count) == index, b, a) for index in range(count))])


def _require_finite(name: str, cells: Floats) -> None:
    if not np.isfinite(cells).all():
        raise ComputationError(
            _(
                "{name} is not a number for some values in the ranges, so its variance has no meaning. Narrow "
                "the ranges.",
                name=name,
            )
        )


class _Job(NamedTuple):
    structure: Structure
    times: Floats
    at_end: list[Node]
    summed: list[Node]
    highest: list[Node]
    tolerance: float


def _accurate_enough(job: _Job, pilot: dict[str, Floats]) -> tuple[_Job, Floats]:
    """A tighter tolerance where an output changes little beside its size, and the error to expect in each output."""
    tight = job._replace(tolerance=_TIGHT_TOLERANCE)
    usual, accurate = (_solve(pilot, own)[0] for own in (job, tight))
    errors = np.abs(usual - accurate).max(axis=0)
    if (errors <= _LARGEST_ERROR * accurate.std(axis=0)).all():
        return job, errors
    return tight, errors * _ERROR_MARGIN * _TIGHT_TOLERANCE / _TOLERANCE


def _solve_all(job: _Job, ranges: Mapping[str, Range], design: Floats, pool: Workers) -> tuple[Floats, int]:
    tasks = [
        dict(zip(ranges, design[first : first + _RUNS_A_TASK].T, strict=True))
        for first in range(0, len(design), _RUNS_A_TASK)
    ]
    parts, negatives = zip(*pool.map(_solve, tasks, job), strict=True)
    return np.concatenate(parts), sum(negatives)


def _solve(lanes: dict[str, Floats], job: _Job) -> tuple[Floats, int]:
    """The outputs of each run, and the number of runs in which a compartment goes below zero."""
    structure = job.structure
    times = job.times
    count = len(next(iter(lanes.values())))
    runs = Solver(structure, times, job.summed, job.tolerance).run_many(lanes, count)
    for error in runs.failures.values():
        raise ComputationError(
            _("Some values in the ranges give no solution. Narrow them. {error}", error=error.message)
        )
    states = runs.values[..., : len(structure.initial)]
    known = {name: row[:, None] for name, row in lanes.items()}
    outputs = [
        evaluate_outputs(structure, job.at_end, times[-1:], states[:, -1:], known)[:, 0],
        runs.values[..., len(structure.initial) :].sum(axis=1),
        peaks_of(structure, job.highest, times[-1], lanes, job.tolerance) if job.highest else np.empty((count, 0)),
    ]
    falls = (states < -_BELOW_ZERO * np.abs(states).max(axis=(1, 2), keepdims=True)) & (states[:, :1] >= 0)
    return np.hstack(outputs), int(falls.any(axis=(1, 2)).sum())


def _sobol(cells: Floats) -> Floats:
    """Saltelli's estimator of the first-order indices, and Jansen's of the totals."""
    a, b = cells[:2]
    mixed = cells[2:]
    return np.array([((b - cells[:2].mean()) * (mixed - a)).mean(axis=1), ((mixed - a) ** 2).mean(axis=1) / 2]) / (
        cells[:2].var() or np.nan
    )


def _influences(points: Floats, cells: Floats, error: float, random: np.random.Generator) -> Iterator[Influence]:
    if np.ptp(cells[:2]) <= _ERRORS_OF_A_CONSTANT * error + _ROUNDING * np.abs(cells).max():
        yield from [Influence(None, None, None)] * points.shape[1]
        return
    found = _sobol(cells)
    size = cells.shape[1]
    errors = Z95 * np.nanstd(
        [_sobol(cells[:, random.integers(size, size=size)]) for _resample in range(_RESAMPLES)], axis=0
    )
    ranks = rankdata(np.column_stack([points, cells[:2].ravel()]), axis=0)
    ranks -= ranks.mean(axis=0)
    for index in range(points.shape[1]):
        others = np.delete(ranks[:, :-1], index, axis=1)
        pair = ranks[:, [index, -1]]
        left = pair - others @ np.linalg.lstsq(others, pair, rcond=None)[0]
        sizes = np.linalg.norm(left, axis=0)
        correlation = (
            float(np.clip(left[:, 0] @ left[:, 1] / sizes.prod(), -_HIGHEST_CORRELATION, _HIGHEST_CORRELATION))
            if sizes[1] > _NOTHING_LEFT * sizes[0]
            else 0.0
        )
        margin = Z95 / np.sqrt(len(ranks) - points.shape[1] - 2)
        shares = (
            Estimate(*np.clip([x, x - reach, x + reach], 0, 1).tolist())
            for x, reach in zip(found[:, index], errors[:, index], strict=True)
        )
        yield Influence(*shares, Estimate(*np.tanh(np.arctanh(correlation) + np.array([0, -margin, margin])).tolist()))  # type: ignore[call-arg]


def _notices(indices: Mapping[str, Mapping[str, Influence]], negative_runs: int) -> Iterator[Notice]:
    if negative_runs:
        yield Notice("negative_state", _("In {count:count} runs a compartment goes below zero.", count=negative_runs))
    for output, by_name in indices.items():
        totals = {name: found.total for name, found in by_name.items() if found.total}
        if not totals:
            yield Notice(
                "constant_output",
                _("{name} does not change over these ranges, so nothing has any influence on it.", name=output),
            )
        if any((share.high or 0) - (share.low or 0) > _WIDEST_INTERVAL for share in totals.values()):
            yield Notice("few_samples", _("The indices of {name} are rough. Raise --samples.", name=output))
        hidden = [
            name
            for name, share in totals.items()
            if (share.low or 0) > _CLEAR_INFLUENCE
            and abs(getattr(by_name[name].partial_rank_correlation, "value", 0)) < _WEAK_CORRELATION
        ]
        if hidden:
            yield Notice(
                "not_monotone",
                _(
                    "{name} does not simply rise or fall with {unknowns}, so the rank correlation understates that "
                    "influence.",
                    name=output,
                    unknowns=hidden,
                ),
            )
