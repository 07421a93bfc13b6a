"""How long work says what it is doing, without printing anything itself."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from contagio.base.messages import Message

_listener: ContextVar[Callable[[Message], None] | None] = ContextVar("listener", default=None)


def announce(step: Message) -> None:
    if listener := _listener.get():
        listener(step)


@contextmanager
def listening(listener: Callable[[Message], None] | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
