"""Which parameters the data cannot tell apart, and which combination of them they do fix."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.sparse.csgraph import connected_components

from contagio.base.arrays import Floats
from contagio.inference.fitter import Fit
from contagio.inference.model_fit import Setting
from contagio.model.conservation import echelon

_FLAT = 1e-6


@dataclass(frozen=True)
class Tangle:
    """Parameters that can move together with no effect on the fit, and the formulas in them that the data do fix."""

    parameters: tuple[str, ...]
    determined: tuple[str, ...]


def tangles(setting: Setting, fit: Fit) -> list[Tangle]:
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
        found.append(Tangle(tuple(names), _formulas(names, fixed, values[members])))
    return found


def _formulas(names: Sequence[str], gradients: Floats, values: Floats) -> tuple[str, ...]:
    """Products of powers, or else sums, if the gradients have such a simple form."""
    for as_product in (True, False) if len(gradients) else ():
        rows = gradients * values if as_product else gradients
        rows = echelon(rows / (np.abs(rows).max() or 1))
        simple = [[Fraction(weight).limit_denominator(4) for weight in row] for row in rows.tolist()]
        if np.allclose(np.array(simple, dtype=float), rows, rtol=0, atol=1e-4) and np.abs(rows).max() < 5:
            return tuple(_written(names, row, as_product) for row in simple)
    return ()


def _written(names: Sequence[str], weights: Sequence[Fraction], as_product: bool) -> str:
    text = ""
    for name, weight in zip(names, weights, strict=True):
        if weight:
            size = abs(weight)
            part = name if size == 1 else f"{name}^({size})" if as_product else f"{size}*{name}"
            text += ("*" if weight > 0 else "/") + part if as_product else (" + " if weight > 0 else " - ") + part
    return text.lstrip("* +")
