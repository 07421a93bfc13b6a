"""Profile-likelihood intervals."""

from dataclasses import replace

import numpy as np

from contagio.inference.fitter import FOR_A_PROFILE, Fit, optimise, settle
from contagio.inference.uncertain import Z95

_STEPS = 40
# The limit may lie short of a step at which the model cannot be solved. Such a step is slow, so few are tried.
_RETREATS = 3


def profile_limits(fit: Fit, index: int, refit_dispersions: bool) -> tuple[float | None, float | None]:
    """The 95% limits of one unknown. A limit that lies beyond the range searched is None."""
    return profile_limit(fit, index, -1, refit_dispersions)[0], profile_limit(fit, index, 1, refit_dispersions)[0]


def profile_limit(
    fit: Fit, index: int, side: int, refit_dispersions: bool, least: float | None = None
) -> tuple[float | None, Fit]:
    """One limit, and the last fit on the way to it. `least` is the objective of a better optimum, if there is one."""
    least = fit.objective if least is None else least
    centre = fit.unknowns[index]
    room = abs((fit.problem.upper if side > 0 else fit.problem.lower)[index] - centre)
    free = np.arange(len(fit.unknowns)) != index
    covariances = fit.factor @ fit.factor[index]
    # Distances from the optimum, with the root of the deviance there, which is nearly linear in the distance.
    inside = (0.0, np.sqrt(2 * max(fit.objective - least, 0)))
    outside = None
    nearest = fit
    retreats = 0
    distance = min(Z95 * np.sqrt(covariances[index]), room, 2.0)
    for _step in range(_STEPS):
        point = _held_at(nearest, index, centre + side * distance, covariances)
        if point is None:
            if (retreats := retreats + 1) > _RETREATS:
                return None, nearest
            distance = (inside[0] + distance) / 2
            continue
        point = settle(point, False, free, FOR_A_PROFILE) if refit_dispersions else point
        if point.objective < least - 1.0:
            return None, point
        root = np.sqrt(2 * max(point.objective - least, 0))
        if abs(root - Z95) < 1e-4:
            return float(centre + side * distance * Z95 / root), point
        if root < Z95:
            if distance >= room:
                return None, point
            inside = (distance, root)
            nearest = point
        else:
            outside = (distance, root)
        if outside is None:
            distance = min(distance * min(Z95 / max(root, 1e-9) * 1.02, 3), room)
        elif outside[0] - inside[0] < 1e-7 * outside[0]:
            break
        else:
            fraction = (Z95 - inside[1]) / (outside[1] - inside[1])
            distance = inside[0] + (outside[0] - inside[0]) * (0.5 if _step % 4 == 3 else fraction)
    return None if outside is None else float(centre + side * outside[0]), nearest


def _held_at(fit: Fit, index: int, value: float, covariances: np.ndarray) -> Fit | None:
    """The best fit with one unknown held, started where the others would follow it if the model were linear."""
    free = np.arange(len(fit.unknowns)) != index
    shift = value - fit.unknowns[index]
    for others in (np.clip(covariances / covariances[index] * shift, -2 * abs(shift) - 1, 2 * abs(shift) + 1), 0.0):
        start = np.where(free, fit.unknowns + others, value)
        if found := optimise(replace(fit, unknowns=start), free, tolerance=1e-9):
            return found
    return None
