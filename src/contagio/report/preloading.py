"""Loading the libraries that write a report while the solver, which needs no interpreter, is busy."""

import importlib
import threading
from contextlib import suppress

_WRITERS = (
    "matplotlib.figure",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_svg",
    "contagio.report.output",
    "contagio.report.word",
    "xlsxwriter",
)


def load_writers_meanwhile() -> None:
    # Python must wait for it at exit, since ending a thread inside a compiled library can abort the process.
    threading.Thread(target=_load, daemon=False).start()


def _load() -> None:
    with suppress(Exception):  # Whatever fails here fails again, and is reported, when the report is written.
        for name in _WRITERS:
            importlib.import_module(name)
