"""How much wider the proved ranges are than the attained ones."""

import numpy as np

from contagio.base.arrays import Floats

# Widths below this share of a value are as good as none, and no ratio is taken of them.
_NO_WIDTH = 1e-5


def gaps(inner: Floats, outer: Floats) -> Floats:
    """Outer width over inner width, minus 1."""
    with np.errstate(invalid="ignore"):
        attained = np.nan_to_num(inner[..., 1] - inner[..., 0], nan=0, neginf=0)
        least = _NO_WIDTH * np.abs(np.nan_to_num(inner, posinf=0, neginf=0)).max(axis=(0, 2)) * np.ones_like(attained)
        least = np.where(attained > 1e-3 * _NO_WIDTH * np.abs(inner).max(axis=2), attained, least) + 1e-100
        return np.nan_to_num(np.maximum(outer[..., 1] - outer[..., 0] - attained, 0) / least, nan=np.inf, posinf=np.inf)
