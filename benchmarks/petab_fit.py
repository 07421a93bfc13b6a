"""The Rahman problem, fitted from the same starts by contagio and by pyPESTO with AMICI and Fides."""

import logging
import tempfile
from collections.abc import Iterator

import numpy as np
import petab.v1
import pypesto.optimize
import pypesto.petab

from benchmarks.measuring import DATA, Row, race
from contagio.inference.fitter import best_fit
from contagio.inference.petab.problem import read_problem

PROBLEM = DATA / "fits" / "Rahman_MBS2016" / "Rahman_MBS2016.yaml"
STARTS = 20


def rows() -> Iterator[Row]:
    if not PROBLEM.exists():
        yield "The Rahman fit", "not measured: set CONTAGIO_DATA"
        return
    setting = read_problem(PROBLEM).setting
    lower, upper = setting.problem.lower, setting.problem.upper
    starts = np.random.default_rng(0).uniform(lower, upper, (STARTS, len(lower)))
    logging.disable(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        # AMICI compiles the model here, which takes most of a minute and is not timed.
        importer = pypesto.petab.PetabImporter(petab.v1.Problem.from_yaml(PROBLEM), output_folder=folder)
        problem = importer.create_problem(x_guesses=starts / np.log(10), verbose=False)

        def theirs() -> float:
            optimizer = pypesto.optimize.FidesOptimizer(verbose=logging.ERROR)
            found = pypesto.optimize.minimize(problem, optimizer, n_starts=STARTS, progress_bar=False)
            return found.optimize_result.fval[0]

        ratio, ours, other = race(lambda: -setting.log_likelihood(best_fit(setting.problem, list(starts))), theirs, 3)
    yield (
        f"The Rahman fit from {STARTS} starts, against pyPESTO",
        f"{ratio:.3g} times as fast; they reach {ours:.4f} and {other:.4f}",
    )
