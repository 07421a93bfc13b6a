"""Runs by chance as tasks for the workers: how many runs make a task, and carrying one out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Floats, Integers
from contagio.base.errors import ComputationError
from contagio.base.messages import _
from contagio.engine import jumps
from contagio.engine.kernels import Kernel, compile_kernel
from contagio.engine.outputs import evaluate_outputs
from contagio.engine.random_numbers import key_of
from contagio.engine.solver import Solver
from contagio.model.expressions import TIME, Node, names
from contagio.model.flows import Flow
from contagio.model.structure import Structure

# Work is counted in rates evaluated. An event costs one for each flow and a few more, and a leap or the setting up of a
# run costs as much as so many events.
_EVENT_OVERHEAD = 4
_EVENTS_A_LEAP = 30
_EVENTS_TO_SET_UP = 100
# Compiled code returns after this much work, so that a run can be stopped.
_WORK_A_CALL = 40_000_000
# A task's results stay small, and the runs make about so many tasks at least, for the workers to share.
_NUMBERS_A_TASK = 200_000
_FEWEST_TASKS = 8


@dataclass(frozen=True)
class Job:
    structure: Structure
    flows: tuple[Flow, ...]
    start: Floats
    times: Floats
    outputs: Mapping[str, Node]
    leap: float
    pauses: Floats
    seed: int

    @property
    def shown(self) -> list[str]:
        """The compartments and then the other outputs, in the order of a run's columns."""
        return list(dict.fromkeys([*self.structure.initial, *self.outputs]))


def runs_a_task(job: Job, runs: int, until: float, events: float) -> int:
    as_events = _EVENTS_A_LEAP * until / job.leap if job.leap else events + _EVENTS_TO_SET_UP
    work = as_events * (len(job.flows) + _EVENT_OVERHEAD)
    numbers = len(job.times) * len(job.shown)
    return int(max(1, min(_NUMBERS_A_TASK / numbers, _WORK_A_CALL / work, runs / _FEWEST_TASKS + 1)))


def _process(job: Job) -> tuple[jumps.Process, Kernel]:
    """The process holds only the kernel's address, so the caller must keep the kernel alive."""
    solver = Solver(job.structure, job.times, [flow.rate for flow in job.flows])
    system = solver.system
    line = solver.timeline(job.pauses)
    rates = system.outputs[len(system.states) :]
    kernel = compile_kernel("single", rates, system.states, system.inputs)
    who, amounts, sizes = _changes(job.flows, system.states)
    constants = np.tile(system.constant_rows(system.defaults, 1).T, (len(line.windows), 1))
    process = jumps.Process(
        kernel=kernel.address,
        timed=TIME.name in names(*rates),
        leap=job.leap,
        start=job.start,
        inputs=np.hstack([constants, system.segment_rows(system.defaults, line.middles, 1)[..., 0]]),
        windows=line.windows,
        stops=line.stops,
        segments=line.segments,
        outputs=line.outputs,
        who=who,
        amounts=amounts,
        sizes=sizes,
        infected=np.array([1.0 * (name in (job.structure.infected or system.states)) for name in system.states]),
    )
    return process, kernel


def _changes(flows: Sequence[Flow], states: Sequence[str]) -> tuple[Integers, Floats, Integers]:
    """The `who`, `amounts` and `sizes` of a `jumps.Process`."""
    changes = [sorted(flow.changes.items(), key=lambda change: change[1] > 0) for flow in flows]
    sizes = np.array(list(map(len, changes)), dtype=np.int64)
    who = np.zeros((len(changes), sizes.max()), dtype=np.int64)
    amounts = np.zeros(who.shape)
    for row, pairs in enumerate(changes):
        who[row, : len(pairs)] = [states.index(name) for name, _amount in pairs]
        amounts[row, : len(pairs)] = [amount for _name, amount in pairs]
    return who, amounts, sizes


def run_some(task: tuple[int, int], job: Job) -> tuple[Floats, Floats, Floats]:
    first, count = task
    process, _alive = _process(job)
    out = np.empty((count, len(job.times), len(job.start)))
    ended = np.empty(count)
    progress = np.zeros(7)
    stream = np.empty(4, dtype=np.uint64)
    state = np.empty(len(job.start))
    key = key_of(job.seed)
    progress[jumps.STOP] = -1
    allowance = _WORK_A_CALL // (len(job.flows) + _EVENT_OVERHEAD)
    while (
        status := jumps.advance_runs(process, key, first, stream, state, progress, out, ended, allowance)
    ) == jumps.PAUSED:
        if progress[jumps.EVENTS] > limits.EVENTS_A_RUN * (progress[jumps.RUN] + 1):
            raise ComputationError(
                _(
                    "A run passed {limit:count} events by t = {time:.4g}. Stop earlier, or use --method leap.",
                    limit=limits.EVENTS_A_RUN,
                    time=progress[jumps.TIME],
                )
            )
    if status == jumps.BAD_RATE:
        raise ComputationError(
            _(
                "The rate of the flow {name} is negative or not a number at t = {time:.4g}. For runs by chance, "
                "write a flow that can go either way as two flows.",
                name=job.flows[int(progress[jumps.FLOW])].name,
                time=progress[jumps.TIME],
            )
        )
    extra = [node for name, node in job.outputs.items() if name not in job.structure.initial]
    return (
        np.concatenate([out, evaluate_outputs(job.structure, extra, job.times, out)], axis=-1) if extra else out,
        ended,
        progress,
    )
