"""Compiling the solvers while the user is still choosing a file.

It is done by another process, which fills the cache on disk and holds up nothing in the app.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import contagio


@contextmanager
def compiling_meanwhile() -> Iterator[None]:
    quiet = subprocess.DEVNULL
    with subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=quiet, stdout=quiet, stderr=quiet) as process:
        try:
            yield
        finally:
            process.terminate()


if __name__ == "__main__":
    # An estimate needs only the first.
    contagio.simulate("sis", 1)
    contagio.bounds("sis", 1, every=1, vary={"gamma": (0.2, 0.3)}, workers=1)
