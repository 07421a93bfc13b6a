"""The very first run of a command after installation, which compiles its solver, and the run after that."""

import tempfile
from collections.abc import Iterator

from benchmarks.measuring import ROOT, Row, command

_COMMANDS = (
    ("estimate", ROOT / "examples" / "cuba.csv", "--model=classic"),
    ("bounds", "sis", "--until=10", "--vary=beta=2.2e-7:4.5e-7"),
)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache:
        for arguments in _COMMANDS:
            first, second = (command(*arguments, env={"NUMBA_CACHE_DIR": cache})[0] for _run in range(2))
            yield f"The first `{arguments[0]}` after installation", f"{first:.0f} s, then {second:.1f} s", "", ""
