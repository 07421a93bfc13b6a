"""python -m benchmarks [GROUP ...], in the environment that `make benchmark` sets up."""

import os
import platform
import re
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

GROUPS = ("release", "commands", "bounds", "engine", "chance", "petab_fit", "networks", "scaling", "interruption")
PEERS = ("scipy", "libroadrunner", "rebop", "ndlib", "EoN", "pypesto", "amici")


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    peers = ", ".join(f"{name} {version(name)}" for name in (*PEERS, *(["heyoka"] if sys.platform == "linux" else [])))
    processor = named[1] if named else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}; {peers}"


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # AMICI builds its models with programs that were installed beside this Python.
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    print(f"{hardware()}\n\n| Work | Measured |\n|---|---|")
    for group in sys.argv[1:] or GROUPS:
        for row in import_module(f"benchmarks.{group}").rows():
            print(f"| {' | '.join(row)} |", flush=True)
