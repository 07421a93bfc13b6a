"""Which parameters the data cannot tell apart, and which combination of them they do fix."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.linalg import null_space
from scipy.sparse.csgraph import connected_components

from contagio.base.arrays import Floats, Integers
from contagio.inference.fitter import Fit
from contagio.inference.model_fit import Setting
from contagio.model.conservation import echelon

# An unknown whose effect is below this share of the largest has none, and its slopes are only noise.
_NO_EFFECT = 1e-12
# With each unknown's effect scaled to one, a direction that moves the fit by less than this is flat.
_FLAT = 1e-6
# Two unknowns are tangled if the flat directions link them by more than rounding could.
_LINKED = 1e-5
# A singular value above this counts as one of a group's own flat directions.
_IN_THE_GROUP = 1e-3
# A formula is offered only if its weights are this close to small, simple fractions. Others would be coincidence.
_WEIGHT_TOLERANCE = 1e-4
_LARGEST_DENOMINATOR = 4
_WEIGHT_LIMIT = 5
# A formula is tested by a relative step this long, which must move the expected values by less than this share.
_STEP = 0.3
_UNMOVED = 1e-5


@dataclass(frozen=True)
class Tangle:
    """Parameters that can move together with no effect on the fit, and the formulas in them that the data do fix."""

    parameters: tuple[str, ...]
    determined: tuple[str, ...]


def tangles(setting: Setting, fit: Fit) -> list[Tangle]:
    if not setting.ranges:
        return []
    flat, sizes = _flat_directions(fit)
    linked = np.abs(flat.T @ flat) > _LINKED
    groups = connected_components(linked)[1]
    per_unit = np.array([value.imag * 1e20 for value in setting.values(fit.unknowns + 1e-20j).values()])
    found = []
    for group in dict.fromkeys(groups[linked.diagonal()]):
        members = np.flatnonzero(groups == group)
        _left, spans, rows = np.linalg.svd(flat[:, members])
        to_values = np.nan_to_num(sizes[members] / per_unit[members], posinf=0)
        fixed = rows[np.count_nonzero(spans > _IN_THE_GROUP) :] * to_values
        names = [list(setting.ranges)[index] for index in members]
        found.append(Tangle(tuple(names), _formulas(setting, fit, members, names, fixed)))
    return found


def _flat_directions(fit: Fit) -> tuple[Floats, Floats]:
    """Rows along which the fit does not change, in unknowns scaled by the sizes of their effects, and those sizes."""
    slopes = (
        fit.problem.linearise(fit.unknowns)[1]
        / np.sqrt(fit.problem.observations.variances(fit.means, fit.dispersions))[:, None]
    )
    sizes = np.linalg.norm(slopes, axis=0)
    sizes[sizes <= _NO_EFFECT * sizes.max()] = np.inf
    _left, strengths, directions = np.linalg.svd(
        np.vstack([slopes / sizes, np.zeros((len(sizes), len(sizes)))]), full_matrices=False
    )
    return directions[strengths < _FLAT], sizes


def _formulas(setting: Setting, fit: Fit, members: Integers, names: Sequence[str], fixed: Floats) -> tuple[str, ...]:
    """The products, or failing that the sums, whose gradients in these parameters are the rows of `fixed`."""
    values = np.array(list(setting.values(fit.unknowns).values()))
    for as_product in (True, False):
        weights = _simple_weights(fixed * values[members] if as_product else fixed)
        if weights and _holds_further_off(setting, fit, members, weights, as_product):
            return tuple(_written(names, row, as_product) for row in weights)
    return ()


def _simple_weights(gradients: Floats) -> list[list[Fraction]]:
    """The powers of a product or the weights of a sum, if the gradients have such a simple form."""
    if not len(gradients):
        return []
    rows = echelon(gradients / (np.abs(gradients).max() or 1))
    simple = [[Fraction(weight).limit_denominator(_LARGEST_DENOMINATOR) for weight in row] for row in rows.tolist()]
    is_close = np.allclose(np.array(simple, dtype=float), rows, rtol=0, atol=_WEIGHT_TOLERANCE)
    # A formula of one parameter would say that it is not tangled after all.
    joins_several = all(sum(map(bool, row)) > 1 for row in simple)
    return simple if is_close and joins_several and np.abs(rows).max(initial=0) < _WEIGHT_LIMIT else []


def _holds_further_off(
    setting: Setting, fit: Fit, members: Integers, weights: Sequence[Sequence[Fraction]], as_product: bool
) -> bool:
    """Slopes at one point cannot tell a*b from a + b where a = b, so take a long step that keeps the formulas."""
    values = np.array(list(setting.values(fit.unknowns).values()))
    own = values[members]
    moved = values.copy()
    free = null_space(np.array(weights, dtype=float))
    step = _STEP * free @ np.linspace(1, 0.5, free.shape[1]) / max(free.shape[1], 1)
    moved[members] = own * np.exp(step) if as_product else own + step * np.abs(own).min()
    unknowns = [scale.unknown(value) for scale, value in zip(setting.scales.values(), moved, strict=True)]
    here, there = setting.expected(np.column_stack([fit.unknowns, unknowns])).T
    return bool(np.abs(there - here).max() <= _UNMOVED * np.abs(here).max())


def _written(names: Sequence[str], weights: Sequence[Fraction], as_product: bool) -> str:
    text = ""
    for name, weight in zip(names, weights, strict=True):
        if weight:
            size = abs(weight)
            if as_product:
                text += "*" if weight > 0 else "/"
                text += name if size == 1 else f"{name}^({size})"
            else:
                text += " + " if weight > 0 else " - "
                text += name if size == 1 else f"{size}*{name}"
    return text.lstrip("* +")
