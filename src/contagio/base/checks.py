"""Checks on arguments, with errors that name the argument."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

from contagio.base.errors import InputError, suggestion
from contagio.base.messages import _
from contagio.base.options import named


def is_number(value: Any) -> bool:
    try:
        return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:
        return False


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        hint = suggestion(str(value), choices)
        raise InputError(_("{name} cannot be {value:q}. {hint}", name=named(name), value=str(value), hint=hint))
    return value


def require_number(name: str, value: Any, low: float, high: float = math.inf) -> float:
    if is_number(value) and low <= value <= high:
        return float(value)
    if high == math.inf:
        raise InputError(_("{name} must be a number, {low} or more.", name=named(name), low=low))
    raise InputError(_("{name} must be a number from {low} to {high}.", name=named(name), low=low, high=high))


def require_whole(name: str, value: Any, low: int, high: float = math.inf) -> int:
    if is_number(value) and low <= value <= high and value == int(value):
        return int(value)
    if high == math.inf:
        raise InputError(_("{name} must be a whole number, {low} or more.", name=named(name), low=low))
    raise InputError(_("{name} must be a whole number from {low} to {high}.", name=named(name), low=low, high=high))


def require_range(name: str, ends: Any, strict: bool = False) -> tuple[float, float]:
    """Two numbers in order, which may be equal unless `strict`."""
    pair = tuple(ends) if isinstance(ends, Collection) else ()
    if len(pair) == 2 and all(map(is_number, pair)) and (pair[0] < pair[1] or (pair[0] == pair[1] and not strict)):
        return float(pair[0]), float(pair[1])
    raise InputError(_("{name} needs a range LOW:HIGH, with the lower number first.", name=named(name)))


def require_probability(name: str, value: Any) -> float:
    if is_number(value) and 1 < value <= 100:
        raise InputError(
            _(
                "{name} is above 1. If {value} is a percentage, give {share}, or {value}% in a command.",
                name=named(name),
                value=value,
                share=value / 100,
            )
        )
    return require_number(name, value, 0, 1)
