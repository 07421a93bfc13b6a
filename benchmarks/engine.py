"""Many runs of `cuba` over 25 years at rtol 1e-8, and one run with all its sensitivities."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import roadrunner
import sympy
from numpy.testing import assert_allclose
from scipy.integrate import odeint

import contagio
from benchmarks.measuring import Row, race, times_as_fast
from contagio.engine.solver import Solver
from contagio.model.sbml.writing import sbml_text

RUNS, RTOL, TIMES = 10_000, 1e-8, np.arange(26.0)
MODEL = contagio.load_model("cuba")
START, VALUES = list(MODEL.initial.values()), list(MODEL.parameters.values())
K1, K2 = np.random.default_rng(0).uniform((0.1, 0.1), (0.3, 0.4), (RUNS, 2)).T.copy()


def rates(state: Any, _time: float, *values: Any) -> list[Any]:
    (x, y1, y2, z), (lam, r, k1, k2, beta, known, mu, mu_aids) = state, values
    y = y1 + y2
    traced = k2 * x * y / (x + y)
    return [
        lam * (x + r * y) - (k1 + beta + mu) * x - traced,
        k1 * x - (known + mu) * y1,
        traced - (known + mu) * y2,
        beta * x + known * y - mu_aids * z,
    ]


def by_odeint() -> Any:
    return [
        odeint(rates, START, TIMES, (*VALUES[:2], a, b, *VALUES[4:]), rtol=RTOL, atol=1e-10)
        for a, b in zip(K1.tolist(), K2.tolist(), strict=True)
    ]


def by_roadrunner(runner: Any) -> Any:
    runs = []
    for a, b in zip(K1, K2, strict=True):
        runner.reset()
        runner["k1"], runner["k2"] = a, b
        runs.append(np.array(runner.simulate(0, 25, 26)))
    return runs


def heyoka_batches() -> Any:
    import heyoka

    width, states = heyoka.recommended_simd_size(), heyoka.make_vars(*MODEL.compartments)
    system = zip(states, rates(states, 0, *VALUES[:2], heyoka.par[0], heyoka.par[1], *VALUES[4:]), strict=True)
    start, grid = np.tile(START, (width, 1)).T.copy(), np.tile(TIMES, (width, 1)).T.copy()
    solver = heyoka.taylor_adaptive_batch(list(system), start, tol=RTOL)

    def run() -> Any:
        runs = []
        for pair in np.array([K1, K2]).reshape(2, -1, width).swapaxes(0, 1):
            solver.set_time(0.0)
            solver.state[:], solver.pars[:] = start, pair
            runs.append(solver.propagate_grid(grid)[-1])
        return np.concatenate(runs, axis=2).transpose(2, 0, 1)

    return run


def sensitivities() -> Row:
    states, values = sympy.symbols("x:4"), sympy.symbols("p:8")
    slopes, field = sympy.Matrix(4, 8, sympy.symbols("s:32")), sympy.Matrix(rates(states, 0, *values))
    whole = [*field, *(field.jacobian(states) * slopes + field.jacobian(values))]
    function = sympy.lambdify([[*states, *slopes], values], whole, "math", cse=True)
    solver, seeds = Solver(MODEL._structure, TIMES, rtol=RTOL), dict(zip(MODEL.parameters, np.eye(8), strict=True))
    ratio, (_run, found), expected = race(
        lambda: [solver.run_with_tangents({}, seeds) for _repeat in range(20)].pop(),
        lambda: [
            odeint(lambda y, _t: function(y.tolist(), VALUES), START + [0] * 32, TIMES, rtol=RTOL, atol=1e-8)
            for _repeat in range(20)
        ].pop(),
        31,
    )
    assert_allclose(found.reshape(26, 32), expected[:, 4:], rtol=1e-4, atol=1e-3)
    return times_as_fast("One solve with 32 sensitivities, against odeint with generated equations", ratio)


def rows() -> Iterator[Row]:
    def many() -> Any:
        return contagio.simulate_many(MODEL, TIMES, {"k1": K1, "k2": K2}, rtol=RTOL, workers=1).values

    runner = roadrunner.RoadRunner(sbml_text(MODEL))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = RTOL, 1e-10
    runner.selections = list(MODEL.compartments)
    peers = [("an odeint loop", by_odeint, 3), ("libRoadRunner", lambda: by_roadrunner(runner), 5)]
    peers += [("heyoka's batch mode", heyoka_batches(), 31)] if sys.platform == "linux" else []
    for name, work, rounds in peers:
        ratio, found, expected = race(many, work, rounds)
        assert_allclose(found, expected, rtol=1e-5)
        yield times_as_fast(f"10,000 `cuba` runs, against {name}", ratio)
    yield sensitivities()
