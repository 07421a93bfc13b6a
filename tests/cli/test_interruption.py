import signal
import subprocess
import sys

import pytest
from support import EXAMPLES

LONG = {
    "stochastic": [
        "simulate",
        EXAMPLES / "models" / "sir.toml",
        "--set=N=1e6",
        "--until=99",
        "--stochastic",
        "--method=exact",
        "--runs=9000000",
    ],
    "groups": ["estimate", EXAMPLES / "simulated_regions.csv", "--by=region"],
}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
@pytest.mark.parametrize("name", LONG)
def test_ctrl_c_stops_a_command_and_leaves_nothing(name, tmp_path):
    command = [sys.executable, "-m", "contagio", *LONG[name], "--out", tmp_path / "report"]

    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=as_in_a_terminal) as process:
        try:
            next(line for line in process.stderr if "Compiling" not in line)
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert (process.returncode, said.splitlines()[-1], list(tmp_path.iterdir())) == (130, "Stopped.", [])


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no timer that sends signals")
def test_ctrl_c_in_compiled_code_that_returns_arrays_is_no_crash():
    program = """
import signal, numpy as np
from contagio.networks.network import adjacency
ends = np.random.default_rng(0).integers(2_000_000, size=(2, 4_000_000), dtype=np.int32)
adjacency(2_000_000, ends[0, :1], ends[1, :1])
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
try:
    signal.setitimer(signal.ITIMER_REAL, 0.01)
    adjacency(2_000_000, *ends)
    signal.pause()
except KeyboardInterrupt:
    raise SystemExit(130)
"""
    assert subprocess.run([sys.executable, "-c", program], timeout=120, check=False).returncode == 130
