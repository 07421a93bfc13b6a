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
# No factor moves a value of zero, so it takes these.
_VALUES_FROM_ZERO = 10 ** np.arange(-9, 9.0)
# A parameter that has changed the number by less than this at this one of the factors is taken to have no effect.
_NO_EFFECT = 1e-13
_FACTOR_TO_GIVE_UP_AT = 6
# The relative step of an elasticity, and the decimals that its finite difference can be trusted to.
_STEP = 1e-5
_ELASTICITY_DECIMALS = 8
# Slopes on the two sides that differ by more than this share make a corner.
_CORNER = 0.01
# How near 1 the number must be at the present value, and at a root, which may otherwise be a jump across 1.
_AT_THE_THRESHOLD = 1e-12
_ROOT_RESIDUAL = 1e-7
_ROOT_RTOL = 1e-13
# To find where the number stops being defined.
_HALVINGS = 12
# The signs of flows are probed at this share of the state, with a trace of people in every compartment.
_PROBE_SHARE = 1e-6
_TRACE = 1e-3


class Lever:
    """The reproduction number as a function of one parameter."""

    def __init__(self, dynamics: Dynamics, number: Callable[[Values], float], state: Floats, name: str) -> None:
        """`number` gives the reproduction number for any values, and `state` is where it is taken."""
        self._dynamics = dynamics
        self._number = number
        self._name = name
        self.value = dynamics.values[name]
        # So few people that a factor such as 1 - N/K stays positive.
        self._probe = _PROBE_SHARE * (state + _TRACE * (state.max() or 1.0))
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
        if len(rises) == 2 and abs(rises[0] - rises[1]) > _CORNER * max(_STEP * here, *map(abs, rises)):
            return None  # A corner, as where two strains tie.
        return round(float(np.mean(rises)) / _STEP / here, _ELASTICITY_DECIMALS) + 0.0 if rises and here else None

    def threshold(self) -> float | None:
        """The value nearest to the present one, in ratio, and of the same sign."""
        if abs(self._present - 1) < _AT_THE_THRESHOLD and self.elasticity():
            return self.value
        paths = [self.value * _FACTORS, np.append(self.value / _FACTORS, 0.0)] if self.value else [_VALUES_FROM_ZERO]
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
                    rtol=_ROOT_RTOL,
                    disp=False,
                )
                if abs(self(root) - 1) < _ROOT_RESIDUAL:
                    yield float(root)
            if last or (step == _FACTOR_TO_GIVE_UP_AT and self.value and abs(here + 1 - self._present) < _NO_EFFECT):
                return
            before, excess = value, here

    def _edge(self, inside: float, outside: float, excess: float) -> tuple[float, float]:
        """A value past the threshold before the number stops being defined, or else the last one defined."""
        here = excess
        for _halving in range(_HALVINGS):
            middle = (inside + outside) / 2
            found = self(middle) - 1
            if np.isnan(found):
                outside = middle
            else:
                inside, here = middle, found
            if here * excess <= 0:
                break
        return inside, here
