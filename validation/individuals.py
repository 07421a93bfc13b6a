"""An epidemic of individuals, written apart from contagio: it shares no code and solves no equation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

STEPS_A_YEAR = 48
PRIMARY, AIDS, DIAGNOSED, DEAD = 0, 5, 6, 7
STAYS = np.array([2.9 / 12, 6.37, 2.86, 3.54, 2.3, 1 / 12])
ENTRY = (0.58, 0.23, 0.16, 0.03)
BANDS = ("cd4_500_plus", "cd4_350_499", "cd4_200_349", "cd4_below_200")
ByTime = Callable[[float], float]


@dataclass(frozen=True)
class World:
    """The true rates, by calendar time. Tracing finds each undiagnosed person at `tracing` times the known share."""

    first_year: int
    last_year: int
    infections: ByTime
    testing: ByTime
    symptoms: float = 0.25
    tracing: float = 0.0
    progression: float = 1.0
    cd4_measured: float = 0.7
    treatment_from: int = 1996


def simulate(world: World, random: np.random.Generator) -> dict[str, np.ndarray]:
    """Yearly counts as a surveillance office would have them, with the true `infections` and `undiagnosed`."""
    years = np.arange(world.first_year, world.last_year + 1)
    names = (
        "hiv_diagnoses",
        "traced",
        "late_diagnoses",
        "aids_diagnoses",
        "deaths",
        *BANDS,
        "infections",
        "undiagnosed",
        "diagnosed",
    )
    counts = {name: np.zeros(len(years), dtype=int) for name in names}
    stays = STAYS / np.array([1, *[world.progression] * 4, 1])
    hidden, next_move = np.empty(0, dtype=int), np.empty(0)
    # The diagnosed need no more than a head count for each stage.
    known = np.zeros(AIDS + 1, dtype=int)
    step = 1 / STEPS_A_YEAR

    for row, year in enumerate(years):
        treated = year >= world.treatment_from
        for now in year + step * np.arange(1, STEPS_A_YEAR + 1):
            new = random.poisson(world.infections(now - step / 2) * step)
            counts["infections"][row] += new
            hidden = np.append(hidden, np.full(new, PRIMARY))
            next_move = np.append(next_move, now - step * random.random(new) + random.exponential(stays[PRIMARY], new))

            late = 0
            while (moving := np.flatnonzero((next_move <= now) & (hidden <= AIDS))).size:
                late += np.count_nonzero(hidden[moving] == AIDS)
                hidden[moving] = np.where(
                    hidden[moving] == PRIMARY, random.choice([1, 2, 3, 4], len(moving), p=ENTRY), hidden[moving] + 1
                )
                next_move[moving] += random.exponential(stays[np.minimum(hidden[moving], AIDS)])

            testing = world.testing(now - step / 2)
            tracing = world.tracing * known[:AIDS].sum() / max(known[:AIDS].sum() + len(hidden), 1)
            screening = np.array([0, testing, testing, testing, testing + world.symptoms * (testing > 0), 0, 0])[hidden]
            hazard = screening + tracing * ((hidden > PRIMARY) & (hidden < AIDS))
            found = random.random(len(hidden)) < -np.expm1(-hazard * step)
            by_band = np.bincount(hidden[found], minlength=AIDS)[1:AIDS]
            counts["traced"][row] += np.count_nonzero(random.random(found.sum()) * hazard[found] > screening[found])
            for band, measured in zip(BANDS, random.binomial(by_band, world.cd4_measured), strict=True):
                counts[band][row] += measured
            staying = ~found & (hidden <= AIDS) & (random.random(len(hidden)) > 0.0053 * step)
            hidden, next_move = hidden[staying], next_move[staying]

            declined = random.binomial(known[1:AIDS], 0 if treated else step / stays[1:AIDS])
            known[1:AIDS] += by_band - declined
            known[2:] += declined
            known[AIDS] += late
            died = random.binomial(known, step * (0.012 if treated else np.array([0.0053] * AIDS + [0.5])))
            known -= died
            counts["hiv_diagnoses"][row] += by_band.sum() + late
            counts["late_diagnoses"][row] += late
            counts["aids_diagnoses"][row] += late + declined[-1]
            counts["deaths"][row] += died.sum()
        counts["undiagnosed"][row], counts["diagnosed"][row] = len(hidden), known.sum()
    return {"year": years, **counts}
