"""Registers in which a CD4 count below 200 is AIDS, as it is in the CDC's stage 3."""

from dataclasses import replace

import numpy as np

from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.intake.account import Account
from contagio.intake.series import CD4_BANDS, LATE_BY_CD4, Found, Series

# Among people without AIDS, the lowest band is usually a third of the next or more. Under this share it is empty.
_EMPTY = 0.05
_FEWEST_TO_JUDGE = 60


def with_low_cd4_as_late(found: Found, account: Account) -> Found:
    """The model's AIDS is the illness, so such counts are given to it as late by CD4."""
    if not (isinstance(found.total, Series) and _shows_the_definition(found.total)):
        return found
    message = _(
        "Hardly anyone has a CD4 count below 200 without AIDS, so AIDS at diagnosis was taken to include that, as the "
        "CDC's stage 3 does. The counts were regrouped as late by CD4."
    )
    account.say_and_warn("aids_includes_low_cd4", message)
    groups = {name: _regrouped(own) for name, own in found.groups.items()}
    return Found(_regrouped(found.total), groups)


def _shows_the_definition(series: Series) -> bool:
    counts = np.array([series[name] for name in ("late_diagnoses", *CD4_BANDS)])
    late, *_higher, middle, lowest = counts[:, np.isfinite(counts).all(axis=0)].sum(axis=1)
    return bool(late > 0 and middle >= _FEWEST_TO_JUDGE and lowest < _EMPTY * middle and not series.has(*LATE_BY_CD4))


def _regrouped(series: Series | InputError) -> Series | InputError:
    if isinstance(series, InputError):
        return series
    below_200 = series["late_diagnoses"] + np.nan_to_num(series["cd4_below_200"])
    in_bands = np.sum([series[band] for band in CD4_BANDS], axis=0)
    is_banded = in_bands > 0
    regrouped = {
        "late_cd4_200": below_200,
        "late_cd4_350": np.where(is_banded, below_200 + series["cd4_200_349"], np.nan),
        "cd4_measured": np.where(is_banded, series["late_diagnoses"] + in_bands, series["cd4_measured"]),
    }
    kept = {name: cells for name, cells in series.columns.items() if name not in ("late_diagnoses", *CD4_BANDS)}
    return replace(series, columns=kept | regrouped)
