"""Compiling in a second process, which fills the cache on disk. numba compiles only one function at a time in each."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def compiling_elsewhere(module: str) -> Iterator[Callable[[], object]]:
    """Runs the module until the block ends, and gives a function that waits for it.

    If it cannot start, or fails, each function is still compiled when it is first called.
    """
    process = _started(module)
    if process is None:
        yield lambda: None
        return
    with process:
        try:
            yield lambda: _wait_for(process)
        finally:
            process.terminate()


def _started(module: str) -> "subprocess.Popen[bytes] | None":
    # Where Python is embedded, the executable is the program that holds it.
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    quiet = subprocess.DEVNULL
    env = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    with suppress(OSError):
        return subprocess.Popen([sys.executable, "-P", "-m", module], stdin=quiet, stdout=quiet, stderr=quiet, env=env)
    return None


def _wait_for(process: "subprocess.Popen[bytes]") -> None:
    while process.poll() is None:
        with suppress(subprocess.TimeoutExpired):  # On Windows, Ctrl-C gets through only between timed waits.
            process.wait(0.2)
