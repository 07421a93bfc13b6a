"""The parallel map on a Dask cluster."""

import asyncio
import concurrent.futures
import logging
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, suppress
from itertools import islice
from typing import Any

from contagio.base.errors import ComputationError, ContagioError, InputError, require_extra
from contagio.base.messages import _
from contagio.base.progress import announce

# How long to wait for the scheduler to answer, and for a worker to join it.
_CONNECT_SECONDS = 3
_WORKER_SECONDS = 300
# At least so many tasks are sent ahead of the results, to keep the workers busy.
_AHEAD = 64


def on_cluster(
    scheduler: Any, work: Callable[[Any, Any], Any], tasks: Sequence[Any], shared: Any
) -> Generator[Any, None, None]:
    with ExitStack() as stack:
        client = scheduler if hasattr(scheduler, "submit") else _connect(str(scheduler), stack)
        from distributed import KilledWorker

        try:
            threads = _wait_for_workers(client)
            # As a task's result, unlike scattered data, this is made again if the worker that holds it dies.
            common = client.submit(_opened, _Sealed(shared), pure=False)
            submitted = (client.submit(_call, work, _Sealed(task), common, pure=False) for task in tasks)
            waiting = list(islice(submitted, max(_AHEAD, 4 * threads)))
            stack.callback(lambda: [future.release() for future in waiting])
            while waiting:
                outcome, error = _result(waiting[0], client)
                waiting[:] = [*waiting[1:], *islice(submitted, 1)]
                if error:
                    raise error
                yield outcome
        except ContagioError:
            raise
        except (
            KilledWorker,
            OSError,
            ImportError,
            RuntimeError,
            asyncio.CancelledError,
            concurrent.futures.CancelledError,
        ) as error:
            raise ComputationError(
                _(
                    "The cluster could not finish the work ({reason}). Check that it is running, and that every "
                    "worker has this version of contagio.",
                    reason=f"{type(error).__name__}: {str(error)[:200]}",
                )
            ) from None


class _Sealed:
    """Keeps Dask from searching inside a value for tasks of its own."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _opened(sealed: _Sealed) -> _Sealed:
    return sealed


def _call(work: Callable[[Any, Any], Any], task: _Sealed, shared: _Sealed) -> tuple[Any, ContagioError | None]:
    try:
        return work(task.value, shared.value), None
    except ContagioError as error:
        return None, error


def _connect(address: str, stack: ExitStack) -> Any:
    require_extra("cluster", "distributed")
    from distributed import Client

    logger = logging.getLogger("distributed")
    stack.callback(logger.setLevel, logger.level)
    logger.setLevel(logging.CRITICAL)
    try:
        if not address.strip():
            raise ValueError
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise InputError(
            _(
                "No Dask scheduler answers at {address:q}. Check that it is running, and write its address as in "
                "tcp://HOST:8786.",
                address=address,
            )
        ) from None
    stack.callback(_close, client)
    return client


def _close(client: Any) -> None:
    with suppress(OSError):
        client.close(timeout=1)


def _wait_for_workers(client: Any) -> int:
    """Workers from a batch queue can take a while to arrive."""
    for _try in range(5 * _WORKER_SECONDS):
        if threads := sum(client.nthreads().values()):
            return int(threads)
        announce(_("Waiting for the cluster's workers"))
        time.sleep(0.2)
    raise ComputationError(_("The cluster has no workers. Start some with: dask worker ADDRESS"))


def _result(future: Any, client: Any) -> Any:
    while True:
        try:
            return future.result(timeout=1)
        except TimeoutError:
            _wait_for_workers(client)
