"""The likelihood at many points at once, at the cost of one run each and no slopes."""

import numpy as np

from contagio.base.arrays import Floats
from contagio.inference.fitter import Fit
from contagio.inference.model_fit import Setting


def losses_at(setting: Setting, points: Floats, dispersions: Floats) -> Floats:
    """Minus the log-likelihood at each point (unknowns, points). It is infinite where the model cannot be solved."""
    with np.errstate(all="ignore"):
        losses = -setting.problem.observations.log_likelihoods(setting.expected(points).T, dispersions).sum(axis=1)
    return np.nan_to_num(losses, nan=np.inf, posinf=np.inf)


def line_through(setting: Setting, fit: Fit, index: int, count: int) -> tuple[Floats, Floats]:
    """Points that differ from the fit in one unknown, spread over its range, and the loss at each."""
    scale = list(setting.scales.values())[index]
    points = np.repeat(fit.unknowns[:, None], count, axis=1)
    points[index] = scale.unknown(np.linspace(scale.low, scale.high, count))
    return points, losses_at(setting, points, fit.dispersions)
