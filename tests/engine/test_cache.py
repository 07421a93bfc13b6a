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


@pytest.mark.long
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


def test_a_change_to_a_helper_in_another_file_is_compiled_again(write, tmp_path):
    (tmp_path / "pack").mkdir()
    write("from pack.factor import FACTOR\nfrom contagio.engine.native import in_place\n\n"
          "@in_place\ndef scaled(x):\n    return FACTOR * x\n", "pack/helper.py")  # fmt: skip
    write("from pack import (\n    helper,\n)\n" + MODULE.replace("2 * x", "helper.scaled(x)"), "pack/doubling.py")

    def run(factor):
        write(f"FACTOR = {factor}", "pack/factor.py")
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, "-c", "import pack.doubling"]
        return printed(subprocess.Popen(command, env=env, cwd=tmp_path, stdout=subprocess.PIPE, text=True))

    assert [run(2), run(2), run(3)] == [["42", "0"], ["42", "1"], ["63", "0"]]


def test_what_a_second_process_compiled_is_not_compiled_again(write, tmp_path):
    write(MODULE.split("print")[0], "doubling.py")
    write("from doubling import doubled\ndoubled(1)", "warming.py")
    program = """
from contagio.engine.native import awaits_caching
from contagio.engine.second_process import compiling_elsewhere
import sys
sys.path.append(sys.argv[1])
from doubling import doubled

print(awaits_caching(doubled))
for module in ("missing", "warming"):
    with compiling_elsewhere(module) as wait:
        wait()
    print(awaits_caching(doubled))
print(doubled(21), sum(doubled.stats.cache_hits.values()))
"""
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    process = subprocess.Popen([sys.executable, "-c", program, tmp_path], env=env, stdout=subprocess.PIPE, text=True)
    assert printed(process) == ["True", "True", "False", "42", "1"]
