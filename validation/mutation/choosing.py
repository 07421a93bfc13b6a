"""Which tests could catch a change, from one run of them all that records the lines each one reaches."""

import ast
import json
import os
import re
import subprocess
import sys
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Any

from coverage import CoverageData

from validation.mutation.changes import PACKAGE, ROOT, Change

RECORDS = ROOT / ".mutation_cache"
_LINES, _SECONDS = RECORDS / "lines", RECORDS / "seconds.json"
# These run contagio in other processes, which would not see the change.
_LEFT_OUT = ("app/test_pages.py", "engine/test_cluster.py", "engine/test_cache.py", "cli/test_interruption.py")
_passed: dict[str, float] = defaultdict(float)


def pytest_runtest_logreport(report: Any) -> None:
    _passed[report.nodeid] += report.duration if report.passed else float("nan")


def pytest_sessionfinish(session: Any) -> None:
    if not hasattr(session.config, "workerinput"):
        _SECONDS.write_text(json.dumps({test: seconds for test, seconds in _passed.items() if seconds >= 0}))


def record() -> None:
    RECORDS.mkdir(exist_ok=True)
    options = ["-q", "-n", "auto", "-p", __name__, "--cov", str(PACKAGE), "--cov-context=test", "--cov-report="]
    line = [sys.executable, "-m", "pytest", *options, *(f"--ignore=tests/{name}" for name in _LEFT_OUT)]
    subprocess.run(line, cwd=ROOT, env=os.environ | {"COVERAGE_FILE": str(_LINES)}, check=False)


@cache
def seconds() -> dict[str, float]:
    """For each test that passed."""
    return json.loads(_SECONDS.read_text())


@cache
def _reaching(path: Path) -> dict[int, list[str]]:
    data = CoverageData(str(_LINES))
    data.read()
    return data.contexts_by_lineno(str(path))


def tests_for(change: Change) -> list[str]:
    """Those of the change's own feature come first, and the quickest before the rest."""
    contexts = {context for path, line in _lines_that_see(change) for context in _reaching(path).get(line, ())}
    tests = {context.rpartition("|")[0] for context in contexts}
    # A fixture's lines are credited to the first test that asks for it, and the others in its file share its result.
    sharing = {context.partition("::")[0] for context in contexts if context.endswith("|setup")}
    tests |= {test for test in seconds() if test.partition("::")[0] in sharing}
    feature = f"tests/{change.path.relative_to(PACKAGE).parts[0]}/"
    return sorted(tests & seconds().keys(), key=lambda test: (not test.startswith(feature), seconds()[test], test))


def _lines_that_see(change: Change) -> list[tuple[Path, int]]:
    """A constant, a default or a field is run only on import, so the lines that use its name stand for it."""
    tree, line = ast.parse(change.path.read_text(encoding="utf-8")), change.lines[0]
    around = [
        node for node in ast.walk(tree) if isinstance(node, ast.stmt) and _first_line(node) <= line <= node.end_lineno
    ]
    functions = [node for node in around if isinstance(node, ast.FunctionDef)]
    if functions and line >= functions[0].body[0].lineno:
        statement = around[-1]
        return [(change.path, own) for own in {statement.lineno, *change.lines}]
    if functions:
        return [(change.path, own) for own in range(functions[0].body[0].lineno, functions[0].end_lineno + 1)]
    names = {node.id for node in ast.walk(around[0]) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    pattern = re.compile(rf"\b({'|'.join(names | {getattr(around[0], 'name', '__all__')})})\b")
    uses = [
        (path, number)
        for path in PACKAGE.rglob("*.py")
        for number, text in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        if pattern.search(text)
    ]
    # Other constants may be made from it, so the rest of its file counts too.
    return uses + [(change.path, own) for own in _reaching(change.path)]


def _first_line(node: ast.stmt) -> int:
    return min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
