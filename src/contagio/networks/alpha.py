"""The threshold, as an exact fraction, and the values at which it matters."""

import math
import re
from fractions import Fraction
from typing import Any

import numpy as np

from contagio.base.checks import is_number
from contagio.base.errors import InputError, Notice
from contagio.base.messages import _
from contagio.networks.network import Network

# A float is tried as a fraction with a denominator up to this.
_FLOAT_DENOMINATOR = 10**6
# As many decimals as `exact_alpha` accepts in a text.
_MOST_DECIMALS = 30
# A fraction that someone may have meant has a denominator up to the first. An alpha whose own is up to the second, such
# as 0.35, is round enough to be meant as typed.
_SIMPLE_DENOMINATOR = 12
_ROUND_DENOMINATOR = 20


def exact_alpha(alpha: Any) -> Fraction:
    """Text is taken as typed. A float is taken as the simple fraction that gives it, so that 5/6 means what it says."""
    value = None
    if isinstance(alpha, str) and (
        found := re.fullmatch(r"(\d{0,30}[.,]?\d{1,30}|\d{1,30}/\d{0,29}[1-9]\d{0,29})(%?)", alpha.replace(" ", ""))
    ):
        value = Fraction(found[1].replace(",", ".")) / (100 if found[2] else 1)
    elif isinstance(alpha, Fraction):
        value = alpha
    elif is_number(alpha):
        simple = Fraction(float(alpha)).limit_denominator(_FLOAT_DENOMINATOR)
        value = simple if float(simple) == alpha else Fraction(repr(float(alpha)))
    if value is None or not 0 < value <= 1:
        raise InputError(_("Alpha must be above 0 and at most 1, as in 1/4 or 0.25."))
    return value


def degrees_in(network: Network) -> list[int]:
    return (np.flatnonzero(network._degree_counts[1:]) + 1).tolist()


def acts_as(alpha: Fraction, degrees: list[int]) -> tuple[Fraction, Fraction]:
    """The critical values next below alpha and next at or above it. Every alpha between them acts as the upper one."""
    counts = [(math.ceil(alpha * degree), degree) for degree in degrees or [1]]
    return max(Fraction(count - 1, degree) for count, degree in counts), min(Fraction(*pair) for pair in counts)


def critical_values(degrees: list[int]) -> list[Fraction]:
    return sorted({Fraction(count, degree) for degree in degrees for count in range(1, degree + 1)})


def rounding_notices(alpha: Fraction, degrees: list[int]) -> list[Notice]:
    """A decimal such as 0.6667 was probably meant as the simple fraction just below it."""
    digits = next((digits for digits in range(_MOST_DECIMALS + 1) if (alpha * 10**digits).denominator == 1), 0)
    simple = alpha.limit_denominator(_SIMPLE_DENOMINATOR)
    if (
        alpha.denominator > _ROUND_DENOMINATOR
        and digits
        and 0 < alpha - simple < Fraction(1, 10**digits)
        and simple
        and any(d % simple.denominator == 0 for d in degrees)
    ):
        message = _(
            "Alpha was taken as typed. It lies just above {fraction}, so a person with exactly that share of "
            "infectious partners is not infected. Write {fraction} if that is what you mean.",
            fraction=str(simple),
        )
        return [Notice("alpha_just_above", message)]
    return []
