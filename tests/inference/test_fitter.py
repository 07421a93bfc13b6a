import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize
from support import one_equation

from contagio.engine.solver import Solver
from contagio.inference.fitter import best_fit
from contagio.inference.observations import Observations
from contagio.inference.problem import Problem
from contagio.inference.profiles import profile_limits
from contagio.inference.uncertain import Uncertain, derive, predicted_counts


def growth_problem(counts, family):
    """Counts with the means exp(a + b t)."""
    solver = Solver(one_equation("b * X", b=0)._structure, np.arange(len(counts), dtype=float))
    zeros = np.zeros(len(counts), dtype=int)
    return Problem(
        solver,
        lambda unknowns: {"X": np.exp(unknowns[0]), "b": unknowns[1]},
        lambda solved, _values: solved[:, 0],
        Observations(counts * 1.0, zeros, zeros - 1, family),
        np.array([-10.0, -3]),
        np.array([10.0, 3]),
    )


def test_the_negative_binomial_fit_is_the_one_scipy_finds():
    time = np.arange(25)
    counts = np.random.default_rng(3).negative_binomial(5, 5 / (5 + np.exp(2 + 0.1 * time)))
    fit = best_fit(growth_problem(counts, "negbin"), [np.array([0.0, 0]), np.array([5.0, -1])])

    def loss(x):
        size = np.exp(-x[2])
        return -stats.nbinom.logpmf(counts, size, size / (size + np.exp(x[0] + x[1] * time))).sum()

    peer = minimize(loss, [2, 0.1, -1], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10})
    assert [*fit.unknowns, np.log(fit.dispersions[0])] == pytest.approx(peer.x, abs=1e-3)
    assert fit.objective == pytest.approx(peer.fun, abs=1e-6)


def test_two_poisson_counts_have_closed_forms():
    fit = best_fit(growth_problem(np.array([10, 40]), "poisson"), [np.zeros(2)])
    assert np.exp(profile_limits(fit, 0, False)) == pytest.approx([5.011, 17.539], abs=2e-3)
    ratio = derive(fit, lambda unknowns: {"ratio": np.exp(unknowns[1])})["ratio"].estimates()[0]
    assert (ratio.value, ratio.high) == pytest.approx((4, 4 * np.exp(1.959964 * np.sqrt(1 / 10 + 1 / 40))), rel=1e-4)


def test_a_limit_beyond_the_search_range_is_none():
    low, high = profile_limits(best_fit(growth_problem(np.array([3, 0]), "poisson"), [np.zeros(2)]), 1, False)
    assert low is None
    assert high < 0


@pytest.mark.parametrize(("mean", "spread", "dispersion"), [(3, 0, 0), (500, 0.3, 0.01), (20_000, 0.5, 0)])
def test_prediction_intervals_match_sampling(mean, spread, dispersion):
    random = np.random.default_rng(0)
    means = mean * np.exp(spread * random.normal(size=200_000))
    draws = random.poisson(means * (random.gamma(1 / dispersion, dispersion, len(means)) if dispersion else 1))
    found = predicted_counts(Uncertain(np.array([mean * 1.0]), np.array([[mean * spread]])), np.array([dispersion]))[0]
    assert (found.low, found.high) == pytest.approx(np.quantile(draws, [0.025, 0.975]), rel=0.03)
