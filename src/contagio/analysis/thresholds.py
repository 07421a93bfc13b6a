"""How each parameter moves the reproduction number, and the value that brings it to 1."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from contagio.analysis.dynamics import Dynamics, Values
from contagio.analysis.reproduction import Undefined
from contagio.base.arrays import Floats
from contagio.model.operations import evaluate

# Factors by which a value is moved in each direction: gently at first, and at last by eight powers of ten.
_FACTORS = np.concatenate([1.05 ** (2.0 ** np.arange(4)), 2 ** np.arange(1, 5.0), 10 ** np.arange(2, 9.0)])
_STEP = 1e-5


class Lever:
    """The reproduction number as a function of one parameter."""

    def __init__(self, dynamics: Dynamics, number: Callable[[Values], float], state: Floats, name: str) -> None:
        """`number` gives the reproduction number for any values, and `state` is where it is taken."""
        self._dynamics, self._number, self._name = dynamics, number, name
        self.value = dynamics.values[name]
        # So few people that a factor such as 1 - N/K stays positive.
        self._probe = 1e-6 * (state + 1e-3 * (state.max() or 1.0))
        self._flows = [flow.rate for flow in self._dynamics.flows]
        self._forward = np.array(evaluate(self._flows, self._dynamics.point(self._probe))) >= 0

    @cached_property
    def _present(self) -> float:
        return self._number(self._dynamics.values)

    def __call__(self, value: float) -> float:
        """NaN where it is undefined, or where the value makes a flow run backwards, as a share above 1 does."""
        values = self._dynamics.values | {self._name: value}
        if (np.array(evaluate(self._flows, self._dynamics.point(self._probe, values)))[self._forward] < 0).any():
            return np.nan
        try:
            with np.errstate(all="ignore"):
                return self._number(values)
        except (Undefined, np.linalg.LinAlgError):
            return np.nan

    def elasticity(self) -> float | None:
        here = self._present
        up, down = self(self.value * (1 + _STEP)), self(self.value * (1 - _STEP))
        rises = [rise for rise in (up - here, here - down) if np.isfinite(rise)]
        if len(rises) == 2 and abs(rises[0] - rises[1]) > 0.01 * max(_STEP * here, *map(abs, rises)):
            return None  # A corner, as where two strains tie.
        return round(float(np.mean(rises)) / _STEP / here, 8) + 0.0 if rises and here else None

    def threshold(self) -> float | None:
        """The value nearest to the present one, in ratio, and of the same sign."""
        if abs(self._present - 1) < 1e-12 and self.elasticity():
            return self.value
        paths = (
            [self.value * _FACTORS, np.append(self.value / _FACTORS, 0.0)] if self.value else [10 ** np.arange(-9, 9.0)]
        )
        found = [root for path in paths if (root := next(self._crossings(path), None)) is not None]
        return min(
            found, key=lambda root: abs(np.log(root / self.value)) if root and self.value else np.inf, default=None
        )

    def _crossings(self, path: np.ndarray) -> Iterator[float]:
        before = self.value
        excess = self._present - 1
        for step, value in enumerate(path):
            here = self(value) - 1
            last = np.isnan(here)
            if last:
                value, here = self._edge(before, value, excess)
            if here * excess <= 0:
                root = brentq(
                    lambda x, here=here: np.nan_to_num(self(x) - 1, nan=here),
                    before,
                    value,
                    xtol=1e-300,
                    rtol=1e-13,
                    disp=False,
                )
                if abs(self(root) - 1) < 1e-7:
                    yield float(root)
            if last or (step == 6 and self.value and abs(here + 1 - self._present) < 1e-13):
                return
            before, excess = value, here

    def _edge(self, inside: float, outside: float, excess: float) -> tuple[float, float]:
        """A value past the threshold before the number stops being defined, or else the last one defined."""
        here = excess
        for _halving in range(12):
            middle = (inside + outside) / 2
            found = self(middle) - 1
            inside, outside, here = (inside, middle, here) if np.isnan(found) else (middle, outside, found)
            if here * excess <= 0:
                break
        return inside, here
