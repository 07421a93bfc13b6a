"""Ctrl-C and compiled code that returns arrays. numba crashes if the signal is raised while it hands them over."""

import signal
import threading
from functools import wraps
from typing import Any, cast

import numba

from contagio.engine.native import F


def holding_ctrl_c(dispatcher: F) -> F:
    """The signal is passed on after the call, which could not have been stopped any sooner."""
    native: Any = dispatcher

    @wraps(native.py_func)
    def call(*arguments: Any) -> Any:
        handler = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(handler):
            return native(*arguments)
        if not native.signatures:  # Compiling is slow, and can safely be stopped.
            native.compile(tuple(map(numba.typeof, arguments)))
        held: list[tuple[int, Any]] = []
        signal.signal(signal.SIGINT, lambda number, frame: held.append((number, frame)))
        try:
            return native(*arguments)
        finally:
            signal.signal(signal.SIGINT, handler)
            if held:
                handler(*held[0])

    return cast(F, call)
