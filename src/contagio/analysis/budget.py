"""A time limit for algebra, which can otherwise run for ever."""

import ctypes
import threading
from collections.abc import Callable
from typing import TypeVar

from contagio.base.errors import Notice
from contagio.base.messages import Message, _
from contagio.base.progress import announce

T = TypeVar("T")


class _OutOfTime(BaseException):
    """Not an Exception, so that the library being interrupted does not swallow it."""


class Budget:
    """Gives each step the same number of seconds, and remembers those that needed more. With 0, none is tried."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._unfinished: list[Message] = []

    def attempt(self, step: Message, work: Callable[[], T]) -> T | None:
        if not self.seconds:
            return None
        announce(_("Working out {step}", step=step))
        try:
            return _within(self.seconds, work)
        except (_OutOfTime, RecursionError, MemoryError):
            self._unfinished.append(step)
            return None

    @property
    def notices(self) -> list[Notice]:
        message = _(
            "The algebra for these steps did not finish in {seconds} seconds each, so they have numbers only, or are "
            "not proved: {steps}. Allow longer with --seconds.",
            seconds=self.seconds,
            steps=self._unfinished,
        )
        return [Notice("algebra_timed_out", message)] if self._unfinished else []


def _within(seconds: float, work: Callable[[], T]) -> T:
    """Signals exist neither on Windows nor outside the main thread, so a timer raises the exception in this thread."""
    thread, finished, lock = ctypes.c_ulong(threading.get_ident()), threading.Event(), threading.Lock()
    running = [True]

    def watch() -> None:
        wait = seconds
        while not finished.wait(wait):
            with lock:
                if running:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_OutOfTime))
            wait = 0.5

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
