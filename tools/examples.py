"""Write the simulated examples again: python -m tools.examples"""

import csv
from pathlib import Path

import networkx as nx
import numpy as np
from scipy.special import expit

import contagio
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
    outbreak = contagio.simulate(EXAMPLES / "models" / "sir.toml", 40, every=1, values={"beta": 0.5})
    cases = np.random.default_rng(5).poisson(-np.diff(outbreak.states["S"]))
    write("simulated_outbreak.csv", [["day", "cases"], *enumerate(cases, 1)])
    graph = nx.barabasi_albert_graph(60, 1, seed=6)
    graph.add_edges_from(nx.gnm_random_graph(60, 15, seed=7).edges)
    write("simulated_links.csv", [["from", "to"], *([f"p{a}", f"p{b}"] for a, b in graph.edges)])
    write(
        "simulated_states.csv",
        [["id", "state"], *([f"p{a}", "infectious" if a in (1, 5, 12) else "susceptible"] for a in graph)],
    )
