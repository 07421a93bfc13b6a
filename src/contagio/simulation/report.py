"""The reports on one run of a model, and on many."""

import numpy as np

from contagio.base.messages import _
from contagio.report.document import Document, Section, Table
from contagio.report.models import MOST_ROWS, band_charts, curves, evenly, model_section, model_title, time_label
from contagio.report.strata import strata_sections, summed
from contagio.report.wording import number
from contagio.simulation.runs import Ensemble, Simulation

# What fits on a page. The result's tables hold everything.
_SERIES_SHOWN = 8
_TIMES_SHOWN = 26


def describe_run(run: Simulation) -> Document:
    states = summed(run.model, run.states)
    series = states | run.outputs
    shown = dict(list(series.items())[:_SERIES_SHOWN])
    extremes = [
        (name, *(number(x, ".6g") for x in (values[0], values[-1], values[peak], run.time[peak])))
        for name, values in list(series.items())[:MOST_ROWS]
        for peak in [int(np.nan_to_num(values, nan=-np.inf).argmax())]
    ]
    headings = ("", _("At the start"), _("At the end"), _("Highest reported"), _("Its time"))
    between = _(
        "Results are reported every {step:.4g}, and a peak between two times is higher. To come closer, lower --every.",
        step=float(run.time[1] - run.time[0]),
    )
    overview = Table(headings, extremes, between)
    rows = [
        [number(x, ".6g") for x in (run.time[row], *(values[row] for values in shown.values()))]
        for row in evenly(len(run.time), _TIMES_SHOWN)
    ]
    blocks = [curves("compartments", _("Compartments"), run.model, run.time, states)]
    blocks += [curves("outputs", _("Outputs"), run.model, run.time, run.outputs)] if run.outputs else []
    return Document(
        title=model_title(run.model),
        subtitle=_("Simulation from time 0 to {end}", end=float(run.time[-1])),
        lead=[
            _(
                "At the end: {values}.",
                values=[f"{name} = {number(values[-1], '.6g')}" for name, values in shown.items()],
            )
        ],
        glance=[overview],
        sections=[
            Section(_("Over time"), [*blocks, overview, Table((time_label(run.model), *shown), rows, labels=0)]),
            *strata_sections(run.model, run.time, run.states),
        ],
        appendix=[model_section(run.model)],
    )


def describe_runs(runs: Ensemble) -> Document:
    solved = runs.values[np.isfinite(runs.values[:, -1, 0])]
    totals = summed(runs.model, dict(zip(runs.model.compartments, solved.transpose(2, 0, 1), strict=True)))
    bands = {name: np.quantile(own, [0.5, 0.025, 0.975], axis=0) for name, own in totals.items()}
    rows = [(name, *(number(x, ".6g") for x in curve[:, -1])) for name, curve in list(bands.items())[:MOST_ROWS]]
    table = Table((_("At the end"), _("Median"), number(0.025, ".1%"), number(0.975, ".1%")), rows)
    return Document(
        title=model_title(runs.model),
        subtitle=_("{runs:count} runs to time {end}", runs=len(runs.values), end=float(runs.time[-1])),
        lead=[_("Lines show the median of the runs, and bands hold 95% of them.")],
        glance=[table],
        sections=[Section(_("Over time"), [*band_charts(runs.model, runs.time, bands), table])],  # type: ignore[arg-type]
        appendix=[model_section(runs.model)],
    )
