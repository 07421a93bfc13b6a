"""Running the tests on one change, in a forked process. The source on disk is never touched."""

import os
import signal
import sys
from importlib import import_module
from importlib.machinery import SourceFileLoader
from typing import Any

import pytest

from validation.mutation.changes import ROOT, Change

_SLOW_TO_IMPORT = ("hypothesis", "matplotlib.figure", "numba", "pandas", "scipy.integrate", "scipy.stats", "sympy")
# A change that makes the tests take this many times as long, and this many seconds more, has made a loop endless.
_PATIENCE, _MARGIN = 3, 60


class _Only:
    """Keeps these tests, in this order."""

    def __init__(self, tests: list[str]) -> None:
        self._tests = tests

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[Any]) -> None:
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[test] for test in self._tests if test in by_name]


def import_libraries() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for name in _SLOW_TO_IMPORT:
        import_module(name)


def start(change: Change, tests: list[str], expected_seconds: float) -> int:
    """The id of a process that ends with 0 if every test passed."""
    if process := os.fork():
        return process
    status = 1
    try:
        signal.alarm(int(_PATIENCE * expected_seconds + _MARGIN))
        quiet = os.open(os.devnull, os.O_WRONLY)
        for stream in (sys.stdout, sys.stderr):
            os.dup2(quiet, stream.fileno())
        _load_in_place(change)
        os.chdir(ROOT)
        files = sorted({test.partition("::")[0] for test in tests})
        options = ["-x", "--tb=no", "--assert=plain", "-p", "no:cacheprovider", "-p", "no:xdist", "-p", "no:cov"]
        status = pytest.main([*options, *files], plugins=[_Only(tests)]) if tests else 0
    finally:
        os._exit(status)


def _load_in_place(change: Change) -> None:
    usual = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> Any:
        return compile(change.source, loader.path, "exec") if loader.path == str(change.path) else usual(loader, name)

    SourceFileLoader.get_code = get_code
