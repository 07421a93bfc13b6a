"""The cache of compiled code may be damaged, shared or unwritable, and a run must not care."""

import os
import subprocess
import sys

import pytest

MODULE = """
from contagio.engine.native import compiled

@compiled
def doubled(x):
    return 2 * x

print(doubled(21), sum(doubled.stats.cache_hits.values()))
"""


@pytest.fixture
def start(write, tmp_path):
    command = [sys.executable, write(MODULE, "doubling.py")]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    return lambda: subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True)


def printed(process):
    return process.communicate()[0].split()


def test_a_shared_damaged_or_blocked_cache(start, tmp_path):
    assert [printed(process)[0] for process in (start(), start())] == ["42", "42"]
    files = list((tmp_path / "cache").rglob("*.nb?"))
    for path in files:
        path.write_bytes(path.read_bytes()[:40])
    assert [printed(start()), printed(start())] == [["42", "0"], ["42", "1"]]
    for path in files:  # A folder in a file's place cannot be written, even by root.
        path.unlink()
        path.mkdir()
    assert printed(start()) == ["42", "0"]
