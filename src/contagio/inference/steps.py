"""Unknowns that change the fit only in steps, as does the date from which more cases are reported.

Between two observations such a date has no slope, so the optimiser cannot move it, and it seems to have no effect.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from contagio.base.arrays import Floats
from contagio.inference.fitter import Fit, settle
from contagio.inference.model_fit import Setting
from contagio.inference.optima import ALLOWED_FALL
from contagio.inference.scanning import line_through

# Values tried across a range: enough for each day of a few years.
_SCANNED = 1024
# The other unknowns are fitted again on so many of the best steps, and the scan is repeated if that gains.
_REFITTED = 12
_MOST_ROUNDS = 5
# A smaller change in the log-likelihood is the solver's error.
_NO_CHANGE = 1e-4


def stepwise(setting: Setting, fit: Fit) -> list[str]:
    return [name for index, name in enumerate(setting.ranges) if len(_steps(setting, fit, index)) > 1]


def with_other_steps(setting: Setting, optima: Sequence[Fit]) -> list[Fit]:
    """These optima and any as good on other steps, best first."""
    found = list(optima)
    for _round in range(_MOST_ROUNDS):
        best = found[0]
        scans = [_steps(setting, best, index) for index in range(len(setting.ranges))]
        starts = [start for steps in scans if len(steps) > 1 for start in steps[:_REFITTED]]
        found += [settle(replace(best, unknowns=start), False) for start in starts]
        found.sort(key=lambda fit, best=best: fit.objective - _NO_CHANGE * (fit is best))  # type: ignore[misc]
        if found[0] is best:
            break
    return [fit for fit in found if fit.objective < found[0].objective + ALLOWED_FALL]


def _steps(setting: Setting, fit: Fit, index: int) -> list[Floats]:
    """The fit's unknowns with this one moved to the middle of each step, best first. None if it has a slope."""
    if fit.problem.linearise(fit.unknowns)[1][:, index].any():
        return []
    points, losses = line_through(setting, fit, index, _SCANNED)
    solved = np.flatnonzero(np.isfinite(losses))
    steps = np.split(solved, np.flatnonzero(np.abs(np.diff(losses[solved])) > _NO_CHANGE) + 1)
    middles = [step[len(step) // 2] for step in steps if len(step)]
    return [points[:, middle] for middle in sorted(middles, key=lambda middle: losses[middle])]
