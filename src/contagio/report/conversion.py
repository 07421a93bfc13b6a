"""The report on a converted model."""

from contagio.messages import _
from contagio.model.conversion import Conversion
from contagio.report.document import Document
from contagio.report.models import model_section, model_title


def describe(result: Conversion) -> Document:
    lead = [_("The model is in {path}", path=result.target)]
    return Document(title=model_title(result.model), subtitle="", lead=lead, sections=[model_section(result.model)])
