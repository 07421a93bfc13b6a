"""The longest waits, beside those of the last release, which is taken from git. The two take turns."""

import compileall
import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from benchmarks.measuring import DATA, ROOT, Row, command

RELEASE = "439158f"
_REGIONS = 12


def _copy_source(commit: str, folder: Path) -> dict[str, str]:
    """The environment in which that commit's code runs, as just installed: with bytecode, but no compiled solver."""
    archive = subprocess.run(["git", "archive", commit, "src"], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    compileall.compile_dir(folder, quiet=1)
    return {"PYTHONPATH": str(folder / "src"), "NUMBA_CACHE_DIR": str(folder / "cache")}


def _twelve_regions(path: Path, without: Sequence[str] = ()) -> Path:
    """The simulated example's regions, over and over."""
    regions = [table for _name, table in pd.read_csv(ROOT / "examples" / "simulated_regions.csv").groupby("region")]
    copies = [regions[index % len(regions)].assign(region=f"Region {index + 1}") for index in range(_REGIONS)]
    pd.concat(copies).drop(columns=list(without)).to_csv(path, index=False)
    return path


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        versions = [_copy_source(commit, folder / commit) for commit in ("HEAD", RELEASE)]

        def beside(work: str, arguments: Sequence[object], rounds: int = 1) -> Row:
            times = [[command(*arguments, env=env)[0] for env in versions] for _round in range(rounds)]
            now, then = map(min, zip(*times, strict=True))
            return work, f"{now:.1f} s; {now / then:.2f} of the {then:.1f} s in 0.1.0"

        out = ("--out", folder / "report")
        if DATA.is_dir():
            dutch = ("estimate", DATA / "surveillance" / "netherlands.csv", *out)
            yield beside("The Dutch `estimate` with its report, first run after installing", dutch)
            yield beside("The same, from then on", dutch, rounds=3)
        for work, without in (
            ("`estimate` twelve regions, with their report", ["traced"]),
            ("The same with contact tracing", []),
        ):
            yield beside(work, ("estimate", _twelve_regions(folder / "regions.csv", without), "--by=region", *out))
        bounds = ("bounds", "sis", "--until=10", "--vary=beta=2.2e-7:4.5e-7")
        yield beside("The first `bounds` after that", bounds)
        yield beside("The same, from then on", bounds, rounds=2)
