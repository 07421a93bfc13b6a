"""How long a command that has been busy for three seconds takes to stop after Ctrl-C."""

import signal
import subprocess
import sys
import time
from collections.abc import Iterator

from benchmarks.measuring import ROOT, Row, row

_SIR = ROOT / "examples" / "models" / "sir.toml"
_LONG = (
    ("estimate", ROOT / "examples" / "simulated_regions.csv", "--by=region"),
    ("simulate", _SIR, "--set=N=1e7", "--until=99", "--stochastic", "--method=exact"),
    ("bounds", _SIR, "--until=60", "--vary=beta=0.5:0.7", "--tolerance=0.0001"),
    ("sensitivity", _SIR, "--until=60", "--unknown=beta=0.5:0.7", "--peak=top=I", "--samples=500000"),
    ("network", "run", "erdos-renyi:20000000:4", "--infectious=1%", "--alpha=1/4"),
    ("network", "treat", "erdos-renyi:50000:4", "--infectious=1%", "--alpha=1/4", "--budget=20"),
)


def delay(arguments: tuple[object, ...]) -> float:
    line = [sys.executable, "-m", "contagio", *map(str, arguments)]
    with subprocess.Popen(
        line, stderr=subprocess.DEVNULL, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        time.sleep(3)
        process.send_signal(signal.SIGINT)
        start = time.perf_counter()
        assert process.wait() == 130, arguments
        return time.perf_counter() - start


def rows() -> Iterator[Row]:
    if sys.platform != "win32":
        delays = [delay(arguments) for arguments in _LONG]
        yield row(f"Stopping after Ctrl-C, the slowest of {len(delays)} commands", max(delays))
