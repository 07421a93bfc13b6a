"""The one map through which all many-run work goes: on this computer's cores, or on a Dask cluster."""

import contextvars
import math
import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from contagio.base.checks import require_whole
from contagio.base.errors import InputError
from contagio.base.messages import _

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Workers:
    """`scheduler` is a Dask scheduler's address, or a client. Results never depend on where the work is done."""

    count: int | None = None
    scheduler: Any = None

    def __post_init__(self) -> None:
        if self.count is not None:
            require_whole("--workers", self.count, 1)
        if self.count is not None and self.scheduler is not None:
            raise InputError(_("Give --workers or --scheduler, but not both."))

    @property
    def threads(self) -> int:
        return int(self.count or cores())

    def even_share(self, items: int, most: int) -> int:
        """A size of task, up to `most`, that leaves no core idle while another finishes."""
        rounds = math.ceil(items / (self.threads * most))
        return max(min(most, 256), math.ceil(items / (self.threads * rounds)))

    def map(self, work: Callable[[Task, Any], Outcome], tasks: Sequence[Task], shared: Any = None) -> list[Outcome]:
        return list(self.each(work, tasks, shared))

    def each(
        self, work: Callable[[Task, Any], Outcome], tasks: Sequence[Task], shared: Any = None
    ) -> Generator[Outcome, None, None]:
        """`work(task, shared)` for each task, in order, with only a few outcomes waiting at any time.

        For a cluster, `work` must be a module's own function, and `shared` is sent only once.
        """
        if self.scheduler is not None:
            from contagio.engine.cluster import on_cluster

            return on_cluster(self.scheduler, work, tasks, shared)
        count = min(self.threads, len(tasks))
        return _in_threads(work, tasks, shared, count) if count > 1 else (work(task, shared) for task in tasks)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_threads(
    work: Callable[[Task, Any], Outcome], tasks: Sequence[Task], shared: Any, count: int
) -> Generator[Outcome, None, None]:
    """Threads suffice, because the compiled solvers release the interpreter."""
    pool = ThreadPoolExecutor(count)
    submitted = (pool.submit(contextvars.copy_context().run, work, task, shared) for task in tasks)
    try:
        waiting = list(islice(submitted, 4 * count))
        while waiting:
            outcome = _awaited(waiting.pop(0))
            waiting += islice(submitted, 1)
            yield outcome
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def meanwhile(work: Callable[[], Outcome], threads: int) -> Iterator[Callable[[], Outcome]]:
    """Starts the work on a spare thread, if there is one, and gives a function that returns its outcome."""
    if threads == 1:
        yield work
        return
    pool = ThreadPoolExecutor(1)
    try:
        yield partial(_awaited, pool.submit(contextvars.copy_context().run, work))
    finally:
        pool.shutdown(wait=False)


def _awaited(future: Future[Outcome]) -> Outcome:
    # On Windows, Ctrl-C gets through only between timed waits.
    while not wait([future], timeout=0.2).done:
        pass
    return future.result()
