"""The terminal: progress and warnings on stderr, and the command as the user would type it again."""

import re
import shlex
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from contagio.base.messages import Message, Text, printable
from contagio.base.progress import listening

# A job that ends sooner shows no progress.
_QUIET_SECONDS = 2.0


def tell(text: Text) -> None:
    print("\n".join(map(printable, str(text).split("\n"))), file=sys.stderr, flush=True)


@contextmanager
def showing_progress() -> Iterator[None]:
    """A spinner in a terminal. In a log, a line for each step once the work has proved long."""
    with ExitStack() as stack:
        stack.enter_context(listening(_spinner(stack) if sys.stderr.isatty() else _lines(stack)))
        yield


def _spinner(stack: ExitStack) -> Callable[[Message], None]:
    from rich.console import Console
    from rich.text import Text as Plain

    status = stack.enter_context(Console(stderr=True).status("", spinner="line"))
    return lambda step: status.update(Plain(printable(step)))


def _lines(stack: ExitStack) -> Callable[[Message], None]:
    steps: list[str] = []
    long = threading.Event()

    def begin() -> None:
        long.set()
        if steps:
            tell(steps[-1])

    def listen(step: Message) -> None:
        text = f"{step}..."
        if text not in steps:
            steps.append(text)
            if long.is_set():
                tell(text)

    timer = threading.Timer(_QUIET_SECONDS, begin)
    timer.daemon = True
    timer.start()
    stack.callback(timer.cancel)
    return listen


def command_line(arguments: Sequence[str]) -> str:
    if sys.platform != "win32":
        return shlex.join(["contagio", *arguments])
    quoted = [
        text if re.fullmatch(r"[\w.:=/\\+-]+", text) else '"' + text.replace('"', '""') + '"' for text in arguments
    ]
    return " ".join(["contagio", *quoted])
