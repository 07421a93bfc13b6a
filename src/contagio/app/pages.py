"""The pages' HTML. Their words are here, where the catalogue finds them."""

from functools import cache
from pathlib import Path

import jinja2

from contagio.app.labels import LABELS, LAYOUTS, label_of
from contagio.base.messages import Text, _, current_language, format_number
from contagio.base.severity import SEVERITY_NAMES
from contagio.intake.roles import NAMES
from contagio.intake.series import FITTED_COLUMNS
from contagio.model.loading import load_model
from contagio.surveillance.report.names import MODELS, PARAMETERS
from contagio.surveillance.structures import options
from contagio.surveillance.structures.staged import staged_model

PAGES = {"estimate": _("Estimate"), "model": _("Model"), "network": _("Network"), "calculators": _("Calculators")}
_WORDS = {
    "step_upload": _("Upload"),
    "step_review": _("Review"),
    "step_estimate": _("Get the estimate"),
    "step_download": _("Download"),
    "template": _("Download an Excel template"),
    "save": _("Save these settings"),
    "settings_file": _("contagio-settings.json"),
    "starts": _("Diagnosed people alive when the series starts, in each group"),
    "load": _("Load saved settings"),
    "not_settings": _("That is not a file of contagio's settings."),
    "reset": _("Forget my changes"),
    "in_use": _("File in use:"),
    "cancel": _("Cancel"),
    "cancelled": _("Cancelled."),
    "reading": _("Reading the file"),
    "late_question": _("What does this column mean by late?"),
    "late_hint": _("The file does not say, and the estimate depends greatly on it."),
    "rows_hint": _("Pick one place or group, or estimate each one apart."),
    "everyone": _("Everyone"),
    "read_as": _("How the file was understood"),
    "counts": _("The counts"),
    "more": _("Options for specialists"),
    "found": _("found from the data"),
    "unknown": _("not known"),
    "all": _("all"),
    "years_hint": _("Write years as 2020, 2020-2021, 1996- for all from that year, or -2024 for all up to it."),
    "advice": _("What you can do about the warnings"),
    "file_report": _("report"),
    "file_tables": _("tables"),
    "get_word": _("Download the Word report"),
    "bounds_until": _("End time of the bounds"),
    **SEVERITY_NAMES,
    "private": _("Everything runs on this computer. Nothing is sent to the internet."),
    "lost": _("contagio is no longer running. Start it again with: contagio app"),
    "working": _("Working"),
    "report": _("Report"),
    "get_report": _("Download the full report"),
    "get_tables": _("Download the Excel tables"),
    "get_all": _("Download everything"),
    "estimate_title": _("How many people have HIV without knowing it?"),
    "estimate_intro": _(
        "Bring yearly HIV diagnoses, with AIDS cases, late diagnoses or CD4 counts. Case records work too."
    ),
    "drop": _("Choose a spreadsheet, or drop it here"),
    "example": _("Or try an example"),
    "columns_hint": _("This is how each column was understood. Correct any that is wrong."),
    "unused": _("Not used"),
    "options": _("Options"),
    "run": _("Make the report"),
    "model_title": _("Explore a model"),
    "model_intro": _("Pick a model or type your own. The curves follow as you edit it or move a slider."),
    "pick": _("Start from"),
    "open": _("Or open a model file or SBML"),
    "text": _("The model's text"),
    "parameters": _("Parameters"),
    "analyze": _("Full analysis"),
    "bounds": _("Add bounds"),
    "low": _("Lowest"),
    "high": _("Highest"),
    "network_title": _("Spread on a sexual network"),
    "network_intro": _("A person is infected once the share of their partners who are infectious reaches alpha."),
    "kind": _("Network"),
    "size": _("People"),
    "partners": _("Partners each"),
    "links": _("File of links"),
    "spread": _("Step through the spread"),
    "treat": _("Whom to treat?"),
    "screen_title": _("What a positive test means"),
    "risk_title": _("The risk of transmission"),
    "numbers": _("Write shares as 0.02, 2% or 2/100."),
    "sensitivity": _("Sensitivity"),
    "specificity": _("Specificity"),
    "efficacy": _("Efficacy of prevention"),
    "use": _("Share of contacts with prevention"),
    "calculate": _("Calculate"),
}
_ESTIMATED = ("lambda", "k1", "k2", "X", "progression", "reluctant", "late_share", "symptoms")
_CHOICES = {
    "example": {
        "": "",
        "simulated_country.csv": _("A simulated country"),
        "simulated_regions.csv": _("Three simulated regions"),
        "cuba.csv": _("Cuba, published counts"),
    },
    "model": {"": MODELS["staged"], "classic": MODELS["classic"]},
    "tracing-term": {"" if index == 0 else term: term for index, term in enumerate(options.TRACING_TERMS)},
    "varied": {"": "—", **{name: PARAMETERS[name] for name in ("k1", "k2", "lambda", "r")}},
    "layout": {"": _("Chosen from the data"), **LAYOUTS},
    "header": {"": _("Chosen from the data"), "yes": _("yes"), "no": _("no")},
    "decimal": {"": _("Chosen from the data"), ".": _("Point"), ",": _("Comma")},
    "source": {
        name: name
        for name in (
            "logistic",
            "sis",
            "aids",
            "cuba",
            "models/sir.toml",
            "models/two_sexes.toml",
            "models/care_cascade.toml",
        )
    },
    "kind": {
        "erdos-renyi": _("Random partners"),
        "barabasi-albert": _("A few with many partners"),
        "path": _("A chain"),
        "cycle": _("A ring"),
        "complete": _("Everyone linked"),
        "": _("From my files"),
    },
    "target": {"anyone": _("Anyone"), "infectious": _("Only the infectious"), "links": _("Links to cut")},
    "exposure": {
        "receptive-vaginal": _("Receptive vaginal sex"),
        "insertive-vaginal": _("Insertive vaginal sex"),
        "receptive-anal": _("Receptive anal sex"),
        "insertive-anal": _("Insertive anal sex"),
        "needle-sharing": _("Sharing needles"),
        "needle-stick": _("Needle stick"),
        "transfusion": _("Transfusion"),
        "": _("A risk that I give"),
    },
}


def render_page(name: str) -> str:
    template = _environment().get_template(f"{name}.html")
    return template.render(
        page=name, pages=PAGES, language=current_language(), **(_estimate_fields() if name == "estimate" else {})
    )


def _estimate_fields() -> dict[str, object]:
    usual = load_model("cuba")._structure.constants | staged_model()._structure.constants
    defaults: dict[str, Text] = {
        name: _("estimated") if name in _ESTIMATED else format_number(usual[name], ".4g")
        for name in options.SETTABLE
        if name != "aids_by_cd4"
    }
    return {
        "meanings": {role: text for role, text in NAMES.items() if role != "group"},
        "defaults": defaults,
        "fitted": [*(name for name in FITTED_COLUMNS if not name.startswith("cd4_")), "cd4"],
        "costs": options.COSTS,
        "freeable": options.FREEABLE,
    }


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    environment.globals |= {"words": _WORDS, "labels": LABELS | _WORDS, "label_of": label_of, "choices": _CHOICES}
    return environment
