"""What the pages show at once, before any long work, of a model's behaviour."""

import base64
from typing import Any

from contagio.analysis.portrait import run_until, typical_run
from contagio.analysis.report.figures import behaviour
from contagio.analysis.sketch import Sketch, sketch
from contagio.app.forms import Form
from contagio.base import limits, typed
from contagio.base.files import decode, read_bytes
from contagio.base.messages import Text, _, translate
from contagio.model.expressions import names
from contagio.model.loading import BUILT_IN, SBML_SUFFIXES, load_model, read_model
from contagio.model.model import Model, require_analysable
from contagio.model.source import Source
from contagio.model.toml_file import toml_text
from contagio.report.charts import render
from contagio.report.document import Chart

# More sliders would not fit a page, and more points would not show.
_SLIDERS = 40
_POINTS_A_CURVE = 400
# Bounds widen with time, and faster in a large model, so those offered first cover only its early part.
_BOUNDED_PART = 20


def picture(chart: Chart) -> dict[str, str]:
    return {
        "title": str(chart.title),
        "size": "wide" if chart.wide else "",
        "svg": base64.b64encode(render(chart, ["svg"])["svg"]).decode(),
    }


def model_text(form: Form) -> dict[str, Any]:
    built_in = {path.stem: path for path in BUILT_IN.glob("*.toml")}
    path = built_in.get(form["source"]) or form.file("source")
    if path.suffix.lower() in SBML_SUFFIXES:
        return {"text": toml_text(load_model(path))}
    return {"text": decode(read_bytes(path, limits.MODEL_FILE_BYTES), path.name)}


def model(form: Form) -> dict[str, Any]:
    written = read_model(Source("model.toml", form["text"]))
    require_analysable(written)
    found = sketch(written.with_values({name: typed.number(text) for name, text in form.under("set:").items()}))
    if form["until"]:
        until = typed.number(form["until"])
    else:
        until = float(usual.time[-1]) if (usual := typical_run(found)) else 1
    run = run_until(found.model, until, _POINTS_A_CURVE)
    described = written._entries["descriptions"]
    return {
        "until": until,
        "bounds_until": float(f"{until / _BOUNDED_PART / max(1, len(written.compartments) / 4) ** 2:.1g}"),
        "vary": _worth_varying(written),
        "r0": str(_r0_of(found)),
        "parameters": [
            {"name": name, "value": value, "description": translate(str(described.get(name, "")))}
            for name, value in list(written._structure.constants.items())[:_SLIDERS]
        ],
        "charts": [picture(chart) for chart in behaviour(found, run)],
    }


def _r0_of(found: Sketch) -> Text:
    r0 = found.r0
    if r0.reason:
        return r0.reason
    if r0.period:
        return _("R0 = {value:.4g} over a period of {period:.4g}", value=r0.value, period=r0.period)
    if found._changes_with_time:
        return _("R0 would be {value:.4g} at the rates of time 0, but they change", value=r0.value)
    return _("R0 = {value:.4g}", value=r0.value)


def _worth_varying(written: Model) -> list[str]:
    """The parameters that can change over time, with those that act on the infected first."""
    structure = written._structure
    in_the_start = names(*structure.initial.values())
    on_infection = names(*(structure.derivatives[name] for name in structure.infected))
    return [
        name
        for name in dict.fromkeys([*on_infection, *structure.constants])
        if name in structure.constants and name not in in_the_start
    ]
