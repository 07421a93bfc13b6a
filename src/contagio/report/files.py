"""The reports of the commands that only write files."""

from pathlib import Path
from typing import TYPE_CHECKING

from contagio.messages import _
from contagio.report.document import Bullets, Document, Section

if TYPE_CHECKING:
    from contagio.examples import Examples
    from contagio.model.conversion import Conversion


def describe_conversion(result: "Conversion") -> Document:
    from contagio.report.models import model_section, model_title

    lead = [_("The model is in {path}", path=result.target)]
    return Document(title=model_title(result.model), subtitle="", lead=lead, sections=[model_section(result.model)])


def describe_examples(result: "Examples") -> Document:
    command = f'contagio estimate "{Path(result.folder, "simulated_country.csv")}" --out report'
    lead = [_("The examples are in {path}", path=result.folder), _("Try: {command}", command=command)]
    return Document(
        title=_("Examples"), subtitle="", lead=lead, sections=[Section(_("Files"), [Bullets(result.files)])]
    )
