"""Exact stochastic runs of an SIR outbreak among 100,000 people."""

from collections.abc import Iterator

import numpy as np
import rebop
import roadrunner
from numpy.testing import assert_allclose

import contagio
from benchmarks.measuring import Row, race, times_as_fast
from contagio.model.sbml.writing import sbml_text

START, RUNS, UNTIL = {"S": 99_000, "I": 1000, "R": 0}, 60, 100


def rows() -> Iterator[Row]:
    flows = {"infection": "S + I -> 2 I : beta * S * I", "recovery": "I -> R : gamma * I"}
    model = contagio.Model(initial=START, parameters={"beta": 3e-6, "gamma": 0.1}, flows=flows)

    def ours() -> contagio.StochasticSimulation:
        return contagio.simulate_stochastic(model, UNTIL, every=1, runs=RUNS, method="exact", workers=1)

    runner = roadrunner.RoadRunner(sbml_text(model))
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size, runner.integrator.seed = False, 1
    system = rebop.Gillespie()
    system.add_reaction(3e-6, ["S", "I"], ["I", "I"])
    system.add_reaction(0.1, ["I"], ["R"])

    def by_roadrunner(_seed: int) -> float:
        runner.reset()
        return runner.simulate(0, UNTIL, UNTIL + 1, ["R"])[-1, 0]

    def by_rebop(seed: int) -> float:
        return float(system.run(START, tmax=UNTIL, nb_steps=UNTIL, rng=seed)["R"][-1])

    for name, run in (("libRoadRunner", by_roadrunner), ("rebop", by_rebop)):
        ratio, found, ends = race(ours, lambda run=run: [run(seed) for seed in range(RUNS)], 7)
        assert_allclose(np.mean(ends), found.mean["R"][-1], atol=4 * found.sd["R"][-1] * np.sqrt(2 / RUNS))
        yield times_as_fast(f"Exact runs by chance, against {name}", ratio)

    def many(workers: int) -> None:
        contagio.simulate_stochastic(model, UNTIL, every=1, runs=20 * RUNS, method="exact", workers=workers)

    yield times_as_fast(
        f"{20 * RUNS:,} such runs on two cores, against one", race(lambda: many(2), lambda: many(1), 3)[0]
    )
