"""Guaranteed bounds on the years after a fit, when some rates may do anything within given ranges."""

import numpy as np

from contagio.base.checks import one_of
from contagio.base.progress import listening
from contagio.model.model import model_from
from contagio.model.source import Source
from contagio.reach.refinement import gaps
from contagio.reach.request import bounds
from contagio.reach.result import Bounds
from contagio.surveillance.fitting import Fitted
from contagio.surveillance.structures.options import TRACING_TERMS

# The time allowed for the bounds, so that they do not hold up the estimate.
_SECONDS = 20
_OUTPUTS = {"undiagnosed": "X", "infection_rate": "infection"}


def gap_of_those_shown(found: Bounds) -> float:
    """The report leaves out the compartments, and an all but empty one may have the widest gap."""
    shown = [found.outputs[name] for name in _OUTPUTS]
    inner = np.transpose([(band.inner_low, band.inner_high) for band in shown], (2, 0, 1))
    outer = np.transpose([(band.outer_low, band.outer_high) for band in shown], (2, 0, 1))
    return float(gaps(inner, outer).max())


def guaranteed_future(fitted: Fitted) -> Bounds:
    """The fitted model from the end of its last year, with that year's rates held except for those that vary."""
    detection = fitted.detection
    options = fitted.evidence.options
    values = detection.values(fitted.fit.unknowns[:, None])
    solved = detection.problem.solve(values, 1)
    totals = detection.totals(solved)
    entries = dict(detection.entries)
    end = detection.observed.stop
    rates = detection.structure.constants | {
        name: float(lanes[end - 1, 0] if lanes.ndim == 2 else lanes[0]) for name, lanes in values.items()
    }
    rates |= {"lambda": float(totals["infections"][end - 1, 0] / totals["infectious"][end - 1, 0]), "incidence": 0.0}
    rates["untreated"] = float(detection.years[end - 1] + 1 < options.treatment_from)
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
    # Where two fits make up the estimate, the bounds still start from the number that it reports.
    start = detection.states(solved)[end, :, 0].clip(0) * fitted.pull_of_the_rival
    changed = {
        "initial": dict(zip(entries["initial"], start.tolist(), strict=True)),
        "parameters": {name: rates[name] for name in entries["parameters"]},
        "definitions": entries["definitions"] | {"f": TRACING_TERMS[options.tracing_term]},
    }
    with listening(None):
        model = model_from(entries | changed, Source())
        return bounds(
            model,
            options.forecast,
            every=1,
            vary=options.vary,
            outputs=_OUTPUTS,
            seconds=_SECONDS,
            random=0,
            seed=options.seed,
            workers=1,
        )
