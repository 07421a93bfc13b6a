"""How much wider the proved ranges are than the attained ones."""

import numpy as np

from contagio.base.arrays import Flags, Floats

# A width below this share of the value is as good as none, and no ratio is taken of it.
_NO_WIDTH = 1e-8
# The proved width is then set against this share of the output's largest value.
_IN_PLACE_OF_NONE = 1e-5


def has_no_width(inner: Floats) -> Flags:
    with np.errstate(invalid="ignore"):
        return ~(inner[..., 1] - inner[..., 0] > _NO_WIDTH * np.abs(inner).max(axis=-1))


def gaps(inner: Floats, outer: Floats) -> Floats:
    """Outer width over inner width, minus 1."""
    with np.errstate(invalid="ignore"):
        attained = np.nan_to_num(inner[..., 1] - inner[..., 0], nan=0, neginf=0)
        largest = np.abs(np.nan_to_num(inner, posinf=0, neginf=0)).max(axis=(0, 2))
        least = np.where(has_no_width(inner), _IN_PLACE_OF_NONE * largest, attained) + 1e-100
        return np.nan_to_num(np.maximum(outer[..., 1] - outer[..., 0] - attained, 0) / least, nan=np.inf, posinf=np.inf)
