"""Clocks, and the rows of the table."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("CONTAGIO_DATA", ROOT.parent / "shared" / "data"))
Row = tuple[str, str]
_PEAK = "import atexit, os, re; atexit.register(lambda: os.path.exists('/proc/self/status') and print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1]))\n"  # fmt: skip # noqa: E501


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The least time of several, which leaves out any compiling, and the answer."""
    times = []
    for _repeat in range(repeats):
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return min(times), answer


def race(ours: Callable[[], Any], theirs: Callable[[], Any], rounds: int) -> tuple[float, Any, Any]:
    """The median of their time over ours, with both answers. They take turns, as a shared machine's speed drifts."""
    ours()
    ratios = []
    for _round in range(rounds):
        (before, found), (other, expected), (after, _same) = timed(ours, 1), timed(theirs, 1), timed(ours, 1)
        ratios.append(2 * other / (before + after))
    return statistics.median(ratios), found, expected


def process(
    code: str, *arguments: object, repeats: int = 1, env: Mapping[str, str] | None = None
) -> tuple[float, float]:
    """The seconds and the peak megabytes of a whole Python process. Memory is known on Linux only."""
    settings = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"} | dict(
        env or {}
    )
    line = [sys.executable, "-c", _PEAK + code, *map(str, arguments)]
    seconds, done = timed(
        lambda: subprocess.run(line, env=settings, capture_output=True, text=True, check=False), repeats
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return seconds, int(done.stdout.split()[-1]) / 1024 if sys.platform == "linux" else float("nan")


def command(*arguments: object, **how: Any) -> tuple[float, float]:
    return process("from contagio.cli.main import run; run()", *arguments, **how)


def row(work: str, value: float, unit: str = "s") -> Row:
    return work, f"{float(f'{value:.3g}'):,g} {unit}"


def times_as_fast(work: str, ratio: float) -> Row:
    return row(work, ratio, "times as fast")
