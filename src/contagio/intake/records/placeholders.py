"""Values that stand for "not known" though they look real, as their sheer number shows."""

import numpy as np

from contagio.base.arrays import Flags, Floats, Integers
from contagio.base.messages import _
from contagio.intake.account import Account
from contagio.intake.records.disclosure import warn_of
from contagio.intake.records.table import Records

# These can be real, and are codes only where very many records have them.
_ROUND_CODES = {"cd4": (0, 99, 888, 999), "age": (0,)}
# A round value is a code if it is this many times as common as any other, and no mere handful.
_TIMES_AS_COMMON = 3
_SMALLEST_HEAP = 5
# An id is nobody's if it has this many times the usual id's rows, with at least as many different dates.
_TIMES_THE_USUAL = 10


def without_heaps(values: Floats, field: str, records: Records, account: Account) -> Floats:
    codes = _heaped(values, _ROUND_CODES[field])
    for code in codes:
        heading = records.headings[records.fields[field]]
        text = _('Under {heading:q}, {code} is so common that it was taken as "not known"', heading=heading, code=code)
        warn_of(account, "coded_as_unknown", text, (values == code).sum())
    return np.where(np.isin(values, codes), np.nan, values)


def _heaped(values: Floats, codes: tuple[int, ...]) -> list[int]:
    """Those of the codes that far more records have than any real value."""
    counts = np.unique(values[np.isfinite(values) & ~np.isin(values, codes)], return_counts=True)[1]
    least = max(_TIMES_AS_COMMON * counts.max(initial=0), _SMALLEST_HEAP)
    return [code for code in codes if (values == code).sum() >= least]


def have_a_shared_id(identities: Integers, days: Floats) -> Flags:
    """The rows with an id such as "Anonymous". A person's own rows share a date of diagnosis, or have very few."""
    rows = np.bincount(identities)
    crowded = np.flatnonzero(rows >= _TIMES_THE_USUAL * np.median(rows[rows > 0]))
    among = np.isin(identities, crowded) & np.isfinite(days)
    dated = np.unique(np.column_stack([identities[among], days[among]]), axis=0)[:, 0].astype(np.int64)
    return np.isin(identities, np.flatnonzero(np.bincount(dated) >= _TIMES_THE_USUAL))
