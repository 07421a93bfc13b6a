"""`convert`: between model files and SBML."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from contagio.base.errors import InputError
from contagio.base.files import PathLike, write_files
from contagio.base.messages import _
from contagio.base.values import Columns
from contagio.model.loading import SBML_SUFFIXES, ModelLike, load_model
from contagio.model.model import Model, Value, with_infected
from contagio.model.toml_file import toml_text
from contagio.report.document import Document
from contagio.report.models import model_section, model_title
from contagio.report.result import Result, reproducible


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Conversion(Result):
    model: Model
    target: str
    compartments: tuple[str, ...]

    def _describe(self) -> Document:
        lead = [_("The model is in {path}", path=self.target)]
        return Document(title=model_title(self.model), subtitle="", lead=lead, sections=[model_section(self.model)])

    def _tables(self) -> dict[str, Columns]:
        return {"compartments": {"compartment": list(self.compartments), "initial": list(self.model.initial.values())}}


@reproducible
def convert(
    model: ModelLike,
    target: PathLike,
    *,
    values: Mapping[str, Value] | None = None,
    infected: Sequence[str] | None = None,
) -> Conversion:
    """Write a model to `target`: as a model file if that ends in .toml, and as SBML if in .xml or .sbml."""
    model = with_infected(load_model(model).with_values(values or {}), infected)
    path = Path(target)
    if path.suffix.lower() in SBML_SUFFIXES:
        from contagio.model.sbml.writing import sbml_text

        text = sbml_text(model)
    elif path.suffix.lower() == ".toml":
        text = toml_text(model, with_strata=False)
    else:
        raise InputError(_("End the name {name:q} in .toml for a model file, or in .xml for SBML.", name=path.name))
    write_files({path: text.encode()}, model._source.inputs)
    return Conversion(
        model=model, target=str(path), compartments=model.compartments, _inputs=(*model._source.inputs, path.resolve())
    )
