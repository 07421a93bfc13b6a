"""Numbers and intervals as reports show them."""

from contagio.base.messages import Message, Text, _, format_number
from contagio.base.values import Estimate

NOTHING = "—"
# Values that agree to this many digits differ only by a solver's error.
_MOST_DIGITS = 10


def number(value: float | None, spec: str = ".4g") -> Message:
    return Message("{value:" + spec + "}", {"value": value})


def interval(estimate: Estimate, spec: str) -> Message:
    low, high = number(estimate.low, spec), number(estimate.high, spec)
    if estimate.low is None:
        return _("no interval") if estimate.high is None else _("up to {high}", high=high)
    return _("{low} or more", low=low) if estimate.high is None else _("{low} to {high}", low=low, high=high)


def telling_apart(estimate: Estimate, digits: int) -> str:
    """A format of so many digits, or as many more as it takes for the limits to read differently from the value."""
    values = {value for value in (estimate.low, estimate.value, estimate.high) if value is not None}
    enough = (more for more in range(digits, _MOST_DIGITS) if len({f"{x:.{more}g}" for x in values}) == len(values))
    return f".{next(enough, digits)}g"


def with_interval(estimate: Estimate | None, spec: str = ".3g") -> Text:
    if estimate is None or estimate.value is None:
        return NOTHING
    if estimate.low is not None and estimate.high is not None and estimate.low >= 0:
        return "{} ({}–{})".format(*(format_number(x, spec) for x in (estimate.value, estimate.low, estimate.high)))
    return f"{format_number(estimate.value, spec)} ({interval(estimate, spec)})"
