"""Running the tests on one change, in a forked process. The source on disk is never touched."""

import os
import signal
import sys
from importlib import import_module
from importlib.machinery import SourceFileLoader
from multiprocessing import RawValue
from typing import Any

import pytest

from validation.mutation.changes import ROOT, Change

_SLOW_TO_IMPORT = ("hypothesis", "matplotlib.figure", "numba", "pandas", "scipy.integrate", "scipy.stats", "sympy")
# A change that makes the tests take this many times as long, and this many seconds more, has made a loop endless.
_PATIENCE, _MARGIN = 3, 60


class _Only:
    """Keeps these tests, in this order, and counts those that were begun."""

    def __init__(self, tests: list[str], begun: Any) -> None:
        self._tests = tests
        self._begun = begun

    def pytest_runtest_logstart(self) -> None:
        self._begun.value += 1

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[Any]) -> None:
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[test] for test in self._tests if test in by_name]


def import_libraries() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for name in _SLOW_TO_IMPORT:
        import_module(name)


def outcome(change: Change, tests: list[str], expected_seconds: float) -> str:
    """A change is caught only if the tests up to the one that failed on it pass without it."""
    passed, begun = _run(change, tests, expected_seconds)
    if passed:
        return "survived"
    # A change can stop the tests from being collected, and then none begins.
    return "caught" if _run(None, tests[: max(begun, 1)], expected_seconds)[0] else "unclear"


def _run(change: Change | None, tests: list[str], expected_seconds: float) -> tuple[bool, int]:
    """Whether the tests passed, and how many were begun."""
    begun = RawValue("i", 0)
    if process := os.fork():
        return os.waitpid(process, 0)[1] == 0, begun.value
    status = 1
    try:
        signal.alarm(int(_PATIENCE * expected_seconds + _MARGIN))
        quiet = os.open(os.devnull, os.O_WRONLY)
        for stream in (sys.stdout, sys.stderr):
            os.dup2(quiet, stream.fileno())
        if change:
            _load_in_place(change)
        os.chdir(ROOT)
        files = sorted({test.partition("::")[0] for test in tests})
        options = ["-x", "--tb=no", "--assert=plain", "-p", "no:cacheprovider", "-p", "no:xdist", "-p", "no:cov"]
        status = pytest.main([*options, *files], plugins=[_Only(tests, begun)]) if tests else 0
    finally:
        os._exit(status)


def _load_in_place(change: Change) -> None:
    usual = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> Any:
        return compile(change.source, loader.path, "exec") if loader.path == str(change.path) else usual(loader, name)

    SourceFileLoader.get_code = get_code
