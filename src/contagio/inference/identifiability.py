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

_FLAT = 1e-6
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
    slopes = (
        fit.problem.linearise(fit.unknowns)[1]
        / np.sqrt(fit.problem.observations.variances(fit.means, fit.dispersions))[:, None]
    )
    sizes = np.linalg.norm(slopes, axis=0)
    sizes[sizes <= 1e-12 * sizes.max()] = np.inf
    _left, strengths, directions = np.linalg.svd(
        np.vstack([slopes / sizes, np.zeros((len(sizes), len(sizes)))]), full_matrices=False
    )
    flat = directions[strengths < _FLAT]
    linked = np.abs(flat.T @ flat) > 1e-5
    groups = connected_components(linked)[1]
    values = np.array(list(setting.values(fit.unknowns).values()))
    per_unit = np.array([value.imag * 1e20 for value in setting.values(fit.unknowns + 1e-20j).values()])
    found = []
    for group in dict.fromkeys(groups[linked.diagonal()]):
        members = np.flatnonzero(groups == group)
        _left, spans, rows = np.linalg.svd(flat[:, members])
        fixed = rows[np.count_nonzero(spans > 1e-3) :] * np.nan_to_num(sizes[members] / per_unit[members], posinf=0)
        names = [list(setting.ranges)[index] for index in members]
        formulas = (
            tuple(_written(names, row, as_product) for row in weights)
            for as_product in (True, False)
            if (weights := _simple_weights(fixed * values[members] if as_product else fixed))
            and _holds_further_off(setting, fit, members, weights, as_product)
        )
        found.append(Tangle(tuple(names), next(formulas, ())))
    return found


def _simple_weights(gradients: Floats) -> list[list[Fraction]]:
    """The powers of a product or the weights of a sum, if the gradients have such a simple form."""
    if not len(gradients):
        return []
    rows = echelon(gradients / (np.abs(gradients).max() or 1))
    simple = [[Fraction(weight).limit_denominator(4) for weight in row] for row in rows.tolist()]
    is_close = np.allclose(np.array(simple, dtype=float), rows, rtol=0, atol=1e-4)
    # A formula of one parameter would say that it is not tangled after all.
    joins_several = all(sum(map(bool, row)) > 1 for row in simple)
    return simple if is_close and joins_several and np.abs(rows).max(initial=0) < 5 else []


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
            part = name if size == 1 else f"{name}^({size})" if as_product else f"{size}*{name}"
            text += ("*" if weight > 0 else "/") + part if as_product else (" + " if weight > 0 else " - ") + part
    return text.lstrip("* +")
