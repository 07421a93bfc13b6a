"""Getting a Model from a file or a built-in name."""

from functools import cache
from pathlib import Path

from contagio.base import limits
from contagio.base.errors import InputError, suggestion
from contagio.base.files import PathLike, decode, read_bytes
from contagio.base.messages import _
from contagio.model.model import Model
from contagio.model.source import Source
from contagio.model.toml_file import read_toml

BUILT_IN = Path(__file__).parent / "builtin"
SBML_SUFFIXES = (".xml", ".sbml")
# A text this long is no misspelt name, and the system may refuse even to look for it.
_NAME_LENGTH = 100
ModelLike = Model | PathLike


def load_model(model: ModelLike) -> Model:
    """Read a model file or SBML, or give the built-in model of that name: cuba, aids, logistic or sis."""
    if isinstance(model, Model):
        return model
    names = sorted(path.stem for path in BUILT_IN.glob("*.toml"))
    if model in names:
        return _built_in(str(model))
    path = Path(model)
    if not path.suffix and len(str(path)) < _NAME_LENGTH and not path.exists():
        raise InputError(
            _(
                "{name:q} is neither a model file nor a built-in model. {hint}",
                name=model,
                hint=suggestion(str(model), names),
            )
        )
    return read_model(Source(path.name, decode(read_bytes(path, limits.MODEL_FILE_BYTES), path.name), path.resolve()))


def read_model(source: Source) -> Model:
    if source.name.lower().endswith(SBML_SUFFIXES) or source.text.lstrip().startswith("<"):
        from contagio.model.sbml.reading import read_sbml

        return read_sbml(source)
    return read_toml(source)


@cache
def _built_in(name: str) -> Model:
    return read_toml(Source(name, (BUILT_IN / f"{name}.toml").read_text(encoding="utf-8")))
