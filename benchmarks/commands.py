"""Whole processes, once the caches are warm: the better of two runs."""

import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

import contagio
from benchmarks.measuring import DATA, ROOT, Row, command, row


def groups_model(path: Path, groups: int, stages: str) -> Path:
    """An epidemic in a ring of groups, with rates that no cache has seen."""
    random, flows, initial = np.random.default_rng(), {}, {}
    for g in range(groups):
        initial |= {f"{stage}{g}": 990 if stage == "S" else 10 * (stage == "I") for stage in stages}
        flows[f"birth{g}"] = f"-> S{g} : 20"
        flows[f"infection{g}"] = (
            f"S{g} -> {stages[1]}{g} : beta * S{g} * (I{g} + {random.uniform(0.1, 0.2):.6f} * I{(g + 1) % groups}) / "
            f"1000"
        )
        flows |= {f"leave{a}{g}": f"{a}{g} -> {b}{g} : gamma * {a}{g}" for a, b in pairwise(stages[1:])}
        flows |= {f"death{stage}{g}": f"{stage}{g} -> : mu * {stage}{g}" for stage in stages}
    infected = [name for name in initial if name[0] in "EI"]
    contagio.convert(
        contagio.Model(
            initial=initial, parameters={"beta": 0.6, "gamma": 0.2, "mu": 0.02}, flows=flows, infected=infected
        ),
        path,
    )
    return path


def whole(work: str, *arguments: object, repeats: int = 2) -> Row:
    return row(work, command(*arguments, repeats=repeats)[0])


def rows() -> Iterator[Row]:
    yield whole("`--help`", "--help")
    yield whole("`screen`", "screen", "--prevalence=2%", "--test=95%,96%")
    slowest = max(command("analyze", model)[0] for model in ("cuba", "aids", "logistic", "sis"))
    yield row("`analyze`, the slowest built-in model", slowest)
    with tempfile.TemporaryDirectory() as folder:
        model = groups_model(Path(folder, "20.toml"), 5, "SEIR")
        yield whole("`analyze` 20 compartments", "analyze", model, repeats=1)
        model = groups_model(Path(folder, "200.toml"), 50, "SEIR")
        yield whole("`simulate` a new model of 200 compartments", "simulate", model, "--until=100", repeats=1)
    stratified = ROOT / "benchmarks" / "thousand_compartments.toml"
    yield whole("`simulate` 1,000 compartments in strata, for 50 years", "simulate", stratified, "--until=50")
    yield whole("`analyze` the same, for its R0", "analyze", stratified, repeats=1)
    if not DATA.is_dir():
        yield "The influenza, Rahman and Colorado data", "not measured: set CONTAGIO_DATA"
        return
    school = (
        ROOT / "examples" / "models" / "sir.toml",
        DATA / "outbreaks" / "flu_1978.csv",
        "--set=N=763",
        "--set=I=1",
    )
    unknowns = ("--time=date", "--observe=in_bed=I", "--estimate=beta=0.1:5", "--estimate=gamma=0.05:2")
    yield whole("`fit` 2 unknowns to an influenza outbreak", "fit", *school, *unknowns)
    rahman = DATA / "fits" / "Rahman_MBS2016" / "Rahman_MBS2016.yaml"
    yield whole("`fit` Rahman's 9 loose unknowns, with profiles and bootstrap", "fit", rahman, repeats=1)
    colorado = (DATA / "networks" / "colorado.csv", "--states", DATA / "networks" / "colorado_states.csv")
    yield whole(
        "`network treat` 10 people in Colorado Springs", "network", "treat", *colorado, "--alpha=1/4", "--budget=10"
    )
