"""Write the simulated examples again: python -m tools.examples"""

import csv
from pathlib import Path

import numpy as np
from scipy.special import expit

from validation.individuals import BANDS, World, simulate

EXAMPLES = Path(__file__).parent.parent / "examples"
COLUMNS = ("year", "hiv_diagnoses", "traced", "late_diagnoses", *BANDS, "aids_diagnoses", "deaths")


def country(size: float, trend: float, seed: int) -> list[list[int]]:
    def infections(time: float) -> float:
        return size * expit((time - 1987) / 1.6) * np.exp(trend * 3 * np.logaddexp(0, (time - 2012) / 3))

    def testing(time: float) -> float:
        return (time >= 1986) * (0.08 + 0.14 * expit((time - 2010) / 5))

    counts = simulate(World(1980, 2024, infections, testing, tracing=0.08), np.random.default_rng(seed))
    return np.transpose([counts[name] for name in COLUMNS])[counts["year"] >= 1986].tolist()


def write(name: str, rows: list[list[object]]) -> None:
    with (EXAMPLES / name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    write("simulated_country.csv", [[*COLUMNS], *country(900, -0.05, 1)])
    regions = {"North": (500, -0.07, 2), "Centre": (700, 0.0, 3), "Coast": (120, 0.05, 4)}
    write(
        "simulated_regions.csv",
        [["region", *COLUMNS], *([name, *row] for name in regions for row in country(*regions[name]))],
    )
