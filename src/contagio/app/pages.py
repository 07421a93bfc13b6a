"""The pages' HTML. Their words are here, where the catalogue finds them."""

from functools import cache
from pathlib import Path

import jinja2

from contagio.app.forms import LABELS, PAGES
from contagio.base.messages import _, current_language
from contagio.intake.roles import NAMES
from contagio.surveillance.report.names import MODELS

_WORDS = {
    "private": _("Everything runs on this computer. Nothing is sent to the internet."),
    "lost": _("contagio is no longer running. Start it again with: contagio app"),
    "working": _("Working"),
    "report": _("Report"),
    "get_report": _("Download the report"),
    "get_tables": _("Download the tables"),
    "get_all": _("Download everything"),
    "estimate_title": _("How many people have HIV without knowing it?"),
    "estimate_intro": _(
        "Bring yearly HIV diagnoses, with AIDS cases, late diagnoses or CD4 counts. Case records work too."
    ),
    "drop": _("Choose a spreadsheet, or drop it here"),
    "example": _("Or try an example"),
    "columns_hint": _("This is how each column was understood. Correct any that is wrong."),
    "unused": _("Not used"),
    "twice": _("Two columns have the same meaning. Change one of them."),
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
_CHOICES = {
    "example": {
        "": "",
        "simulated_country.csv": _("A simulated country"),
        "simulated_regions.csv": _("Three simulated regions"),
        "cuba.csv": _("Cuba, published counts"),
    },
    "model": {"": _("Chosen from the data"), "classic": MODELS["classic"], "staged": MODELS["staged"]},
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
    return template.render(page=name, pages=PAGES, language=current_language(), meanings=NAMES)


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    environment.globals |= {"words": _WORDS, "labels": LABELS | _WORDS, "choices": _CHOICES}
    return environment
