"""How well `estimate` recovers the undiagnosed in simulated epidemics: python -m validation.epidemics"""

import argparse
import multiprocessing
from dataclasses import replace

import numpy as np
from scipy.special import expit

import contagio
from validation.individuals import BANDS, World, simulate

KINDS = ("rising", "falling", "small", "traced", "mid-epidemic")
LAST_YEAR = 2019
FORECAST = 3


def is_rough(seed: int) -> bool:
    return seed % 4 >= 2


def draw_world(kind: str, random: np.random.Generator) -> World:
    """Curves of a shape that the fit does not use: logistic rises, a bump, and a trend that turns."""
    size = random.uniform(15, 45) if kind == "small" else np.exp(random.uniform(np.log(300), np.log(1500)))
    trend = {"rising": random.uniform(0.02, 0.08), "falling": random.uniform(-0.12, -0.03)}.get(
        kind, random.uniform(-0.08, 0.05)
    )
    turn, takeoff, bump = random.uniform(2003, 2012), random.uniform(1982, 1988), random.uniform(0, 0.8)
    early, gain, midpoint = random.uniform(0.05, 0.15), random.uniform(0.05, 0.3), random.uniform(1998, 2014)

    def infections(time: float) -> float:
        shape = expit((time - takeoff) / 1.2) * (1 + bump * np.exp(-(((time - takeoff - 3) / 3) ** 2)))
        return size * shape * np.exp(trend * 2 * np.logaddexp(0, (time - turn) / 2))

    def testing(time: float) -> float:
        return (time >= 1985) * (early + gain * expit((time - midpoint) / 4))

    return World(
        1978,
        LAST_YEAR + FORECAST,
        infections,
        testing,
        symptoms=random.uniform(0, 0.5),
        tracing=random.uniform(0.08, 0.3) * (kind == "traced"),
        cd4_measured=random.uniform(0.4, 0.9),
    )


def roughened(world: World, random: np.random.Generator) -> World:
    """With waves in infections and in testing, and a sudden rise in testing such as a new policy brings."""
    phases, periods = random.uniform(0, 2 * np.pi, 2), random.uniform(9, 20, 2)
    when, rise = random.uniform(2005, LAST_YEAR), random.uniform(1, 1.3)

    def wave(time: float, index: int) -> float:
        return np.sin(2 * np.pi * time / periods[index] + phases[index])

    return replace(
        world,
        infections=lambda time: world.infections(time) * np.exp(0.2 * wave(time, 0)),
        testing=lambda time: world.testing(time) * np.exp(0.08 * wave(time, 1)) * (rise if time > when else 1),
    )


def trial(task: tuple[str, int, float]) -> list[float]:
    """The relative error and whether the interval held the truth: three years before the end, then at the end."""
    kind, seed, progression = task
    random = np.random.default_rng([KINDS.index(kind), seed])
    world = replace(draw_world(kind, random), progression=progression)
    truth = simulate(roughened(world, random) if is_rough(seed) else world, random)
    first = int(random.integers(2000, 2009)) if kind == "mid-epidemic" else 1985
    seen = (truth["year"] >= first) & (truth["year"] <= LAST_YEAR)
    # Every other office has no CD4 counts.
    columns = ["year", "hiv_diagnoses", "late_diagnoses", "aids_diagnoses", "deaths", *(BANDS if seed % 2 else ())]
    table = {name: truth[name][seen] for name in [*columns, *["traced"] * (kind == "traced")]}
    result = contagio.estimate(table, forecast=FORECAST)

    def holds(estimate: contagio.Estimate, value: float) -> bool:
        # A missing limit counts as a miss, so that withholding an answer cannot raise the score.
        return estimate.low is not None and estimate.low <= value <= estimate.high

    scores = []
    for back in (3, 0):
        estimate, actual = result.years[-1 - back].undiagnosed, truth["undiagnosed"][seen][-1 - back]
        scores += [estimate.value / actual - 1, holds(estimate, actual)]
    in_range = result.structural_range.low <= actual <= result.structural_range.high
    return [*scores, in_range or scores[-1], holds(result.forecast[-1].hiv_diagnoses, truth["hiv_diagnoses"][-1])]


def summary(label: str, scores: np.ndarray) -> str:
    errors = [
        f"{np.median(np.abs(scores[:, i])):.1%} | {np.median(scores[:, i]):+.1%} | {scores[:, i + 1].mean():.1%}"
        for i in (0, 2)
    ]
    return f"| {label} | {len(scores)} | {' | '.join(errors)} | {scores[:, 4].mean():.1%} | {scores[:, 5].mean():.1%} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=48, help="epidemics of each kind")
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.each)
    print(
        "| Epidemics | Runs | Error, 3 years before | Bias | Held | Error, last year | Bias | Held | Held or in "
        "range | Forecast held |"
    )
    print("|---" * 10 + "|")
    with multiprocessing.get_context("spawn").Pool() as pool:
        right = []
        for kind in KINDS:
            right.append(np.array(pool.map(trial, [(kind, seed, 1.0) for seed in seeds])))
            print(summary(kind, right[-1]), flush=True)
        scores = np.vstack(right)
        print(summary("**all five**", scores), flush=True)
        rough = np.tile([is_rough(seed) for seed in seeds], len(KINDS))
        print(summary("of those, smooth", scores[~rough]), summary("of those, rough", scores[rough]), sep="\n")
        for label, progression in (("progression 25% slower", 0.75), ("progression 25% faster", 1.25)):
            tasks = [(kind, seed, progression) for kind in KINDS for seed in seeds[: max(1, options.each // 4)]]
            print(summary(label, np.array(pool.map(trial, tasks))), flush=True)
    passed = np.median(np.abs(scores[:, 0])) < 0.1 and all(0.9 <= scores[:, i].mean() <= 0.99 for i in (1, 3))
    print("Targets met." if passed else "Targets missed: median error under 10%, and intervals that hold in 90-99%.")
    return 0 if passed else 1


if __name__ == "__main__":
    raise SystemExit(main())
