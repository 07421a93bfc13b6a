"""How often `fit`'s profile intervals hold the truth, in 200 simulated outbreaks: python -m validation.profiles"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import contagio

MODEL = contagio.load_model(Path(__file__).parent.parent / "examples" / "models" / "sir.toml")
RANGES = {"beta": (0.05, 5), "gamma": (0.01, 2), "I": (0.05, 50)}
TRUTH = {"beta": 0.6, "gamma": 0.2, "I": 2}
DATA_SETS = 200


def holds(seed: int) -> list[bool]:
    states, random = contagio.simulate(MODEL, 40, every=1).states, np.random.default_rng(seed)
    table = pd.DataFrame(
        {"day": range(1, 41), "ill": random.poisson(states["I"][1:]), "new": random.poisson(-np.diff(states["S"]))}
    )
    found = contagio.fit(
        MODEL,
        table,
        time="day",
        observe={"ill": "I"},
        count={"new": "infection"},
        estimate=RANGES,
        bootstrap=0,
        workers=1,
    )
    return [found.parameters[name].low <= value <= found.parameters[name].high for name, value in TRUTH.items()]


if __name__ == "__main__":
    shares = np.mean([holds(seed) for seed in range(DATA_SETS)], axis=0)
    print(*(f"{name}: {share:.1%}" for name, share in zip(TRUTH, shares, strict=True)), sep="\n")
    sys.exit(not ((shares >= 0.91) & (shares <= 0.99)).all())
