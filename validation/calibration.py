"""Simulation-based calibration of the posterior: python -m validation.calibration [FITS]

Values are drawn from the priors, data are simulated from them by SciPy, and the data are fitted. If the posterior is
right, the true value's rank among its draws is uniform (Talts and others, 2018).
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats
from scipy.integrate import solve_ivp

import contagio

PEOPLE, TIMES = 2_000, np.arange(13)
MODEL = contagio.Model(
    initial={"S": PEOPLE - 10, "I": 10},
    parameters={"beta": 1, "cure": 0.3, "reported": 0.5},
    flows={"infection": f"S -> I : beta * S * I / {PEOPLE}", "recovery": "I -> : cure * I"},
)
RANGES = {"beta": (0.2, 3), "cure": (0.05, 1), "reported": (0, 1)}
PRIORS = {"beta": ("lognormal", 0.9, 0.3), "cure": ("gamma", 9, 30), "reported": ("beta", 4, 4)}
DISTRIBUTIONS = {
    "beta": stats.lognorm(0.3, scale=0.9),
    "cure": stats.gamma(9, scale=1 / 30),
    "reported": stats.beta(4, 4),
}
# Of four checks, one fails by chance this seldom.
SIGNIFICANCE = 0.01 / 4


def ranks(seed: int) -> list[float]:
    """The share of the draws that lies below the truth: for each parameter, and for their ratio R0."""
    random = np.random.default_rng(seed)
    truth = {name: own.ppf(random.uniform(*own.cdf(RANGES[name]))) for name, own in DISTRIBUTIONS.items()}

    def rates(_time: float, state: list[float]) -> list[float]:
        infections = truth["beta"] * state[0] * state[1] / PEOPLE
        return [-infections, infections - truth["cure"] * state[1]]

    susceptible = solve_ivp(rates, (0, TIMES[-1]), [PEOPLE - 10, 10], t_eval=TIMES, rtol=1e-10, atol=1e-10).y[0]
    data = {"time": TIMES[1:], "cases": random.poisson(-np.diff(susceptible) * truth["reported"])}
    count = {"cases": "reported * infection"}
    found = contagio.fit(MODEL, data, count=count, estimate=RANGES, priors=PRIORS, posterior=True, seed=seed, workers=1)
    draws = found.to_frame("draws")
    draws["R0"], truth["R0"] = draws["beta"] / draws["cure"], truth["beta"] / truth["cure"]
    return [float((draws[name] < value).mean()) for name, value in truth.items()]


def main(fits: int) -> bool:
    with ProcessPoolExecutor() as pool:
        found = np.array(list(pool.map(ranks, range(fits))))
    chances = [stats.kstest(own, "uniform").pvalue for own in found.T]
    for name, own, chance in zip([*RANGES, "R0"], found.T, chances, strict=True):
        held = np.mean((own > 0.025) & (own < 0.975))
        print(f"{name}: the 95% interval holds the truth in {held:.0%} of {fits} fits; uniform ranks, p = {chance:.2f}")
    return min(chances) > SIGNIFICANCE


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if len(sys.argv) > 1 else 100))
