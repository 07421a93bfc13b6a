"""The steps of an analysis: a time limit for algebra, and a record of what failed or was withdrawn."""

import ctypes
import logging
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

from contagio.base.errors import InputError, Notice
from contagio.base.messages import Message, _
from contagio.base.progress import announce

# Code that catches every exception can swallow an interruption, so it is repeated.
_SECONDS_BETWEEN_INTERRUPTIONS = 0.5


T = TypeVar("T")
_LOG = logging.getLogger(__name__)


class _OutOfTime(BaseException):
    """Not an Exception, so that the library being interrupted does not swallow it."""


class Budget:
    """Gives each step the same number of seconds, and remembers those that needed more. With 0, none is tried."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._unfinished: list[Message] = []
        self._failed: list[Message] = []
        self._withdrawn: list[Message] = []

    def attempt(self, step: Message, work: Callable[[], T | None]) -> T | None:
        """A step of algebra."""
        if not self.seconds:
            return None
        announce(_("Working out {step}", step=step))
        try:
            return self.guarded(step, lambda: _within(self.seconds, work))
        except _OutOfTime:
            self._unfinished.append(step)
            return None

    def guarded(self, step: Message, work: Callable[[], T | None]) -> T | None:
        """A step whose failure costs that step alone."""
        try:
            return work()
        except (RecursionError, MemoryError):
            self._unfinished.append(step)
        except InputError:
            raise
        except Exception:
            _LOG.debug("A step of the analysis failed.", exc_info=True)
            self._failed.append(step)
        return None

    def withdraw(self, claim: Message) -> None:
        self._withdrawn.append(claim)

    @property
    def notices(self) -> Iterator[Notice]:
        if self._withdrawn:
            message = _(
                "A numerical check contradicted these claims, so they are withdrawn: {claims}.", claims=self._withdrawn
            )
            yield Notice("claim_withdrawn", message)
        if self._failed:
            message = _("These steps failed on this model and are left out: {steps}.", steps=self._failed)
            yield Notice("step_failed", message)
        if self._unfinished:
            message = _(
                "The algebra for these steps did not finish in {seconds} seconds each, so they have numbers only, or "
                "are not proved: {steps}. Allow longer with --seconds.",
                seconds=self.seconds,
                steps=[step for index, step in enumerate(self._unfinished) if step not in self._unfinished[:index]],
            )
            yield Notice("algebra_timed_out", message)


def _within(seconds: float, work: Callable[[], T]) -> T:
    """Signals exist neither on Windows nor outside the main thread, so a timer raises the exception in this thread."""
    thread = ctypes.c_ulong(threading.get_ident())
    finished = threading.Event()
    lock = threading.Lock()
    running = [True]

    def watch() -> None:
        wait = seconds
        while not finished.wait(wait):
            with lock:
                if running:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_OutOfTime))
            wait = _SECONDS_BETWEEN_INTERRUPTIONS

    try:
        threading.Thread(target=watch, daemon=True).start()
        return work()
    finally:
        try:
            with lock:
                running.clear()
        finally:
            running.clear()
            finished.set()
