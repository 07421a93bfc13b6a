"""How well `estimate` does, with no flags, on simulated countries that it does not assume.

    python -m validation.epidemics

The priors were chosen on seeds below 1000. The figures in docs/validation.md come from the later ones used here.
"""

import argparse
import multiprocessing
import os

import numpy as np
import pandas as pd

import contagio
from validation.worlds import FORECAST, KINDS, draw_country

_LABELS = {
    "cd4": "CD4 counts",
    "late": "Late diagnoses",
    "late_cd4_350": "CD4 below 350",
    "totals": "HIV and AIDS totals",
    "migration": "CD4 counts, 20-50% infected abroad",
}


def trial(task: tuple[str, int]) -> dict[str, object]:
    country = draw_country(*task)
    result = contagio.estimate(country.table)
    scores: dict[str, object] = {"kind": task[0], **country.traits}
    pairs = {
        "undiagnosed": (result.years[-1].undiagnosed, country.actual("undiagnosed")),
        "infections": (result.years[-1].infections, country.actual("infections")),
        "forecast": (result.forecast[-1].hiv_diagnoses, country.actual("hiv_diagnoses", FORECAST)),
    }
    for name, (estimate, actual) in pairs.items():
        # A missing limit counts as a miss, so that withholding an answer cannot raise the score.
        bounded = estimate.low is not None and estimate.high is not None
        scores[f"{name} error"] = estimate.value / actual - 1
        scores[f"{name} held"] = bounded and estimate.low <= actual <= estimate.high
        scores[f"{name} ratio"] = estimate.high / estimate.low if bounded and estimate.low else np.inf
    return scores


def row(label: str, scores: pd.DataFrame) -> str:
    cells = [label, str(len(scores)), f"{scores['undiagnosed error'].abs().median():.0%}"]
    for name in ("undiagnosed", "infections"):
        error, held, ratio = (scores[f"{name} {part}"] for part in ("error", "held", "ratio"))
        cells += [f"{error.median():+.0%}", f"{held.mean():.0%}", f"{ratio.median():.2f}"]
    return "| " + " | ".join([*cells, f"{scores['forecast held'].mean():.0%}"]) + " |"


def targets(scores: pd.DataFrame) -> dict[str, bool]:
    cd4, totals, migration = (scores[scores["kind"] == kind] for kind in ("cd4", "totals", "migration"))
    return {
        "CD4: undiagnosed held in 90-98%": 0.9 <= cd4["undiagnosed held"].mean() <= 0.98,
        "CD4: high/low at most 2.1": cd4["undiagnosed ratio"].median() <= 2.1,
        "CD4: error at most 15%": cd4["undiagnosed error"].abs().median() <= 0.15,
        "CD4: infections held in 90%": cd4["infections held"].mean() >= 0.9,
        "CD4: infections' high/low at most 2.3": cd4["infections ratio"].median() <= 2.3,
        "Totals: held in 88%": totals["undiagnosed held"].mean() >= 0.88,
        "Totals: high/low at most 4": totals["undiagnosed ratio"].median() <= 4,
        "Migration: local infections within 15%": abs(migration["infections error"].median()) <= 0.15,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=60, help="countries of each kind")
    parser.add_argument("--with-cd4", type=int, default=200, help="countries with CD4 counts")
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    sizes = dict.fromkeys(KINDS, options.each) | {"cd4": options.with_cd4}
    tasks = [(kind, options.first_seed + index) for kind, size in sizes.items() for index in range(size)]
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with multiprocessing.get_context("spawn").Pool() as pool:
        scores = pd.DataFrame(pool.map(trial, tasks, chunksize=4))
    print(
        "| The file has | Countries | Error | Bias | Held | High/low | Infections: bias | Held | High/low | Forecast "
        "held |"
    )
    print("|---" * 10 + "|")
    for kind in KINDS:
        print(row(_LABELS[kind], scores[scores["kind"] == kind]))
    for history, own in scores[scores["kind"] == "cd4"].groupby("history"):
        print(row(f"CD4 counts, course: {history}", own))
    missed = [name for name, met in targets(scores).items() if not met]
    print(f"Targets missed: {missed}" if missed else "Targets met.")
    return int(bool(missed))


if __name__ == "__main__":
    raise SystemExit(main())
