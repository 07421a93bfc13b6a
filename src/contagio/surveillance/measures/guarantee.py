"""Guaranteed bounds on the years after a fit, when some rates may do anything within given ranges."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.checks import one_of
from contagio.base.errors import Notice
from contagio.base.messages import _
from contagio.base.progress import listening
from contagio.model.model import model_from
from contagio.model.source import Source
from contagio.reach.request import bounds
from contagio.reach.result import Bounds
from contagio.surveillance.fitting import Fitted
from contagio.surveillance.result import BOUNDED
from contagio.surveillance.structures.options import TRACING_TERMS

# The time allowed for the bounds, so that they do not hold up the estimate.
_SECONDS = 20


def _at_the_end(fitted: Fitted) -> tuple[Floats, dict[str, float]]:
    """The compartments at the end of the last year, and that year's rates."""
    detection = fitted.detection
    options = fitted.evidence.options
    values = detection.values(fitted.fit.unknowns[:, None])
    solved = detection.problem.solve(values, 1)
    totals = detection.totals(solved)
    end = detection.observed.stop
    rates = detection.structure.constants | {
        name: float(lanes[end - 1, 0] if lanes.ndim == 2 else lanes[0]) for name, lanes in values.items()
    }
    rates |= {"lambda": float(totals["infections"][end - 1, 0] / totals["infectious"][end - 1, 0]), "incidence": 0.0}
    if "treatment" not in detection.unknowns.blocks:
        rates["untreated"] = float(detection.years[end - 1] + 1 < options.treatment_from)
    return detection.states(solved)[end, :, 0].clip(0), rates


def _as_reported(fitted: Fitted) -> tuple[Floats, dict[str, float]]:
    """Where two fits make up the estimate, the start lies between theirs as its figures do."""
    start, rates = _at_the_end(fitted)
    if fitted.rival is None:
        return start, rates
    other_start, other_rates = _at_the_end(fitted.rival)

    def between(own: Any, other: Any) -> Any:
        weight = fitted.rival_weight
        in_ratio = np.abs(own) ** (1 - weight) * np.abs(other) ** weight
        return np.where((own > 0) & (other > 0), in_ratio, own + weight * (other - own))

    start = between(start, other_start)
    start *= fitted.last_undiagnosed * fitted.pull_of_the_rival / start[fitted.detection.undiagnosed].sum()
    return start, {name: float(between(rate, other_rates[name])) for name, rate in rates.items()}


def guaranteed_future(fitted: Fitted) -> Bounds:
    """The fitted model from the end of its last year, with that year's rates held except for those that vary."""
    options = fitted.evidence.options
    entries = dict(fitted.detection.entries)
    start, rates = _as_reported(fitted)
    for name in options.vary:
        one_of(
            "--vary",
            name,
            [
                known
                for known in entries["parameters"]
                if known not in ("incidence", "untreated", "recorded", "diagnosed_at_start")
            ],
        )
    changed = {
        "initial": dict(zip(entries["initial"], start.tolist(), strict=True)),
        "parameters": {name: rates[name] for name in entries["parameters"]},
        "definitions": entries["definitions"] | {"f": TRACING_TERMS[options.tracing_term]},
    }
    with listening(None):
        model = model_from(entries | changed, Source())
        found = bounds(
            model,
            options.forecast,
            every=1,
            vary=options.vary,
            outputs=BOUNDED,
            seconds=_SECONDS,
            random=0,
            seed=options.seed,
            workers=1,
        )
    return replace(found, warnings=tuple(_with_own_remedies(found)))


def _with_own_remedies(found: Bounds) -> Iterator[Notice]:
    """The warnings of `bounds`, but with remedies that `estimate` has."""
    gap = found._gap_of(BOUNDED)
    own = {
        "not_proved": _(
            "No bound could be proved for some years of the forecast. The attained range is all that is known there, "
            "and it is not a guarantee. Narrower ranges in --vary, or a shorter --forecast, may help."
        ),
        "tolerance_not_met": _(
            "The proved ranges are up to {ratio:.3g} times as wide as the attained ones. They are still guaranteed. "
            "Narrower ranges in --vary, or a shorter --forecast, may tighten them.",
            ratio=1 + gap,
        ),
    }
    for notice in found.warnings:
        if notice.code != "tolerance_not_met" or gap > found.tolerance:
            yield replace(notice, message=own.get(notice.code, notice.message))
