"""Whole processes, once the caches are warm: the better of two runs."""

import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

import contagio
from benchmarks.measuring import DATA, ROOT, Row, at_most, command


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


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        out = ("--out", folder / "report")

        def row(work: str, target: float, *arguments: object, repeats: int = 2) -> Row:
            return at_most(work, command(*arguments, repeats=repeats)[0], target)

        yield row("`--help`", 0.3, "--help")
        yield row("`screen`", 1, "screen", "--prevalence=2%", "--test=95%,96%")
        yield row(
            "`risk` from two observed points", 1, "risk", "--observed=10:10%", "--observed=2000:23%", "--acts=100"
        )
        yield row(
            "Cuba by the classic model, with its report",
            6,
            "estimate",
            ROOT / "examples" / "cuba.csv",
            "--model=classic",
            "--treatment-from=2001",
            *out,
        )
        yield row(
            "`simulate` a new model of 3 compartments",
            2.5,
            "simulate",
            groups_model(folder / "3.toml", 1, "SIR"),
            "--until=100",
            repeats=1,
        )
        yield row(
            "`simulate` a new model of 200 compartments",
            5,
            "simulate",
            groups_model(folder / "200.toml", 50, "SEIR"),
            "--until=100",
            repeats=1,
        )
        yield at_most(
            "`analyze`, the slowest built-in model",
            max(command("analyze", model)[0] for model in ("cuba", "aids", "logistic", "sis")),
            5,
        )
        yield row("`analyze` 20 compartments", 30, "analyze", groups_model(folder / "20.toml", 5, "SEIR"), repeats=1)
        if not DATA.is_dir():
            yield "The Dutch, influenza and Colorado data", "not measured: set CONTAGIO_DATA", "", ""
            return
        seconds, memory = command(
            "estimate", DATA / "surveillance" / "netherlands.csv", "--use=hiv_diagnoses=1996:", *out, repeats=2
        )
        yield at_most("The Dutch estimate, with intervals and report", seconds, 5)
        yield at_most("The same, in memory", memory, 1000, "MB")
        school = (
            "--set=N=763",
            "--set=I=1",
            "--time=date",
            "--observe=in_bed=I",
            "--estimate=beta=0.1:5",
            "--estimate=gamma=0.05:2",
        )
        yield row(
            "The influenza fit, with profiles and bootstrap",
            5,
            "fit",
            ROOT / "examples" / "models" / "sir.toml",
            DATA / "outbreaks" / "flu_1978.csv",
            *school,
        )
        colorado = (
            DATA / "networks" / "colorado.csv",
            "--states",
            DATA / "networks" / "colorado_states.csv",
            "--alpha=1/4",
        )
        for budget in (2, 10):
            yield row(
                f"`network treat` in Colorado Springs, budget {budget}",
                30,
                "network",
                "treat",
                *colorado,
                f"--budget={budget}",
                repeats=1,
            )
