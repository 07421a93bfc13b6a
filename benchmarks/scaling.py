"""The time for ten times the work, over the time for the work."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import contagio
from benchmarks.measuring import ROOT, Row, command, row, timed
from contagio.intake.reader import read_surveillance

CUBA = pd.read_csv(ROOT / "examples" / "cuba.csv")


def growth(work: str, size: int, prepare: Callable[[int], Callable[[], Any]], repeats: int = 3) -> Row:
    small, large = timed(prepare(size), repeats + 1)[0], timed(prepare(10 * size), repeats)[0]
    return row(f"Ten times {size:,} {work}", large / small, "times as long")


def rows() -> Iterator[Row]:
    def runs(count: int) -> Callable[[], Any]:
        return lambda: contagio.simulate_many("cuba", np.arange(26), {"k1": np.linspace(0.1, 0.3, count)}, workers=1)

    def years(count: int) -> Callable[[], Any]:
        return lambda: contagio.simulate("logistic", count, every=1)

    def groups(count: int) -> Callable[[], Any]:
        table = pd.concat([CUBA.assign(place=f"place {index}") for index in range(count)])
        return lambda: contagio.estimate(table, by="place", model="classic", workers=1)

    def records(count: int) -> Callable[[], Any]:
        random, path = np.random.default_rng(0), folder / "cases.csv"
        dates = np.datetime64("2000-01-01") + random.integers(7300, size=count)
        pd.DataFrame({"id": range(count), "diagnosis_date": dates, "cd4": random.integers(1, 900, count)}).to_csv(
            path, index=False
        )
        return lambda: read_surveillance(path)

    def strata(count: int) -> Callable[[], Any]:
        random, path = np.random.default_rng(0), folder / "strata.csv"
        towns, ages = [f"Town {n}" for n in range(count // 500)], [f"{age}-{age + 4}" for age in range(15, 65, 5)]
        levels = {"year": range(2000, 2025), "area": towns, "sex": ["Male", "Female"], "age": ages}
        table = pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(index=False)
        table["hiv_diagnoses"] = random.poisson(5, count)
        table.assign(late_diagnoses=random.binomial(table["hiv_diagnoses"], 0.2)).to_csv(path, index=False)
        return lambda: read_surveillance(path)

    def links(count: int) -> Callable[[], Any]:
        path = folder / "links.csv"
        pd.DataFrame(np.random.default_rng(0).integers(count // 2, size=(count, 2)), columns=["from", "to"]).to_csv(
            path, index=False
        )
        return lambda: contagio.network_run(contagio.load_network(path, infectious=0.01, suppressed=0.1), alpha="1/4")

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield growth("runs", 20_000, runs)
        yield growth("years simulated", 10_000, years)
        yield growth("groups estimated", 2, groups, 1)
        yield growth("case records read", 100_000, records, 1)
        yield growth("strata rows read", 100_000, strata, 1)
        for name in ("cases", "strata"):
            seconds, memory = command("check", folder / f"{name}.csv")
            yield f"`check` on a million rows of {name}", f"{seconds:.0f} s, in {memory:.0f} MB"
        yield growth("links read and run", 200_000, links, 2)
        seconds, memory = command(
            "simulate",
            ROOT / "examples" / "models" / "sir.toml",
            "--set=N=50",
            "--until=50",
            "--stochastic",
            "--runs=1000000",
        )
        yield "A million runs by chance", f"{seconds:.0f} s, in {memory:.0f} MB"
