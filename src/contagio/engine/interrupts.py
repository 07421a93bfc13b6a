"""Ctrl-C and compiled code that returns arrays. numba crashes if the signal is raised while it hands them over."""

import signal
import threading
from collections.abc import Callable
from functools import wraps
from typing import Any

import numba


def holding_ctrl_c(dispatcher: Any) -> Callable[..., Any]:
    """The signal is passed on after the call, which could not have been stopped any sooner."""

    @wraps(dispatcher.py_func)
    def call(*arguments: Any) -> Any:
        handler = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(handler):
            return dispatcher(*arguments)
        if not dispatcher.signatures:  # Compiling is slow, and can safely be stopped.
            dispatcher.compile(tuple(map(numba.typeof, arguments)))
        held: list[tuple[int, Any]] = []
        signal.signal(signal.SIGINT, lambda number, frame: held.append((number, frame)))
        try:
            return dispatcher(*arguments)
        finally:
            signal.signal(signal.SIGINT, handler)
            if held:
                handler(*held[0])

    return call
