"""The one map through which all many-run work goes."""

import contextvars
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from contagio.errors import InputError
from contagio.messages import _

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def parallel_map(work: Callable[[Task], Outcome], tasks: Sequence[Task], workers: int | None) -> list[Outcome]:
    """`work` on each task, in order. Threads suffice, because the compiled solvers release the interpreter."""
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(_("The number of workers must be a whole number, 1 or more."))
    count = min(workers or os.cpu_count() or 1, len(tasks))
    if count <= 1:
        return [work(task) for task in tasks]
    pool = ThreadPoolExecutor(count)
    try:
        futures = [pool.submit(contextvars.copy_context().run, work, task) for task in tasks]
        return [future.result() for future in futures]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
