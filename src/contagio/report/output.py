"""Every form that a result takes: summary, figure, notebook view and folder of files."""

import html
import json
from dataclasses import replace
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from contagio.files import write_files
from contagio.messages import _
from contagio.progress import announce
from contagio.report.charts import render, side_by_side
from contagio.report.document import Document
from contagio.report.latex import latex_file
from contagio.report.spreadsheets import csv_file, workbook
from contagio.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The module and the function that write each kind of result's Document. Only the one needed is loaded.
_WRITERS = {
    "Simulation": ("simulation", "describe_run"),
    "Ensemble": ("simulation", "describe_runs"),
    "Analysis": ("analysis.analysis", "describe"),
    "Bounds": ("bounds", "describe"),
    "NetworkRun": ("networks.reports", "describe_run"),
    "NetworkSweep": ("networks.reports", "describe_sweep"),
    "NetworkPlan": ("networks.reports", "describe_plan"),
    "NetworkChance": ("networks.reports", "describe_chance"),
    "StochasticSimulation": ("stochastic", "describe"),
    "ModelFit": ("fit", "describe"),
    "Comparison": ("policy", "describe_comparison"),
    "Sensitivity": ("policy", "describe_sensitivity"),
    "Control": ("policy", "describe_control"),
    "Screening": ("calculators", "describe_screening"),
    "Risk": ("calculators", "describe_risk"),
    "Conversion": ("files", "describe_conversion"),
    "Examples": ("files", "describe_examples"),
    "EpidemicEstimate": ("surveillance.estimate", "describe"),
    "GroupedEstimate": ("surveillance.groups", "describe"),
}
_OVERVIEW_CHARTS = 4


def document(result: Result) -> Document:
    module, function = _WRITERS[type(result).__name__]
    written: Document = getattr(import_module(f"contagio.report.{module}"), function)(result)
    return replace(written, warnings=(*result.warnings, *written.warnings))


def summary(result: Result) -> str:
    from contagio.report.terminal import summary_text

    return summary_text(document(result))


def overview(result: Result) -> "Figure":
    return side_by_side(list(islice(document(result).charts(), _OVERVIEW_CHARTS)))


def report_page(result: Result) -> str:
    from contagio.report.page import page

    written = document(result)
    return page(written, {chart.name: render(chart, ["svg"])["svg"] for chart in written.charts()}, result._command)


def notebook_view(result: Result) -> str:
    # A frame keeps the report's style out of the notebook's.
    return f'<iframe srcdoc="{html.escape(report_page(result))}" style="width: 100%; height: 44em; border: 0"></iframe>'


def json_text(result: Result) -> str:
    return json.dumps(result.to_dict(), allow_nan=False)


def report_files(result: Result) -> dict[str, bytes]:
    from contagio.report.page import page

    announce(_("Writing the report"))
    written, tables = document(result), result._tables()
    drawn = {chart.name: render(chart, ["svg", "png"]) for chart in written.charts()}
    return {
        "report.html": page(written, {name: files["svg"] for name, files in drawn.items()}, result._command).encode(
            "utf-8", "replace"
        ),
        "result.json": json_text(result).encode(),
        "tables.xlsx": workbook(tables),
        **written.files,
        **({"report.tex": latex_file(written)} if written.latex else {}),
        **{f"{name}.csv": csv_file(columns) for name, columns in tables.items()},
        **{f"{name}.{kind}": content for name, files in drawn.items() for kind, content in files.items()},
    }


def save(result: Result, folder: Path) -> Path:
    write_files({folder / name: content for name, content in report_files(result).items()}, result._inputs)
    return folder / "report.html"
