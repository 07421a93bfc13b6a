"""Getting a Model from a file or a built-in name."""

from functools import cache
from pathlib import Path

from contagio import limits
from contagio.errors import InputError, suggestion
from contagio.files import PathLike, decode, read_bytes
from contagio.messages import _
from contagio.model.model import Model
from contagio.model.source import Source
from contagio.model.toml_file import read_toml

BUILT_IN = Path(__file__).parent / "builtin"
ModelLike = Model | PathLike


def load_model(model: ModelLike) -> Model:
    """Read a model file, or give the built-in model of that name: cuba, aids, logistic or sis."""
    if isinstance(model, Model):
        return model
    names = sorted(path.stem for path in BUILT_IN.glob("*.toml"))
    if model in names:
        return _built_in(str(model))
    path = Path(model)
    if not path.suffix and len(str(path)) < 100 and not path.exists():
        raise InputError(
            _(
                "{name:q} is neither a model file nor a built-in model. {hint}",
                name=model,
                hint=suggestion(str(model), names),
            )
        )
    return read_toml(Source(path.name, decode(read_bytes(path, limits.MODEL_FILE_BYTES), path.name), path.resolve()))


@cache
def _built_in(name: str) -> Model:
    return read_toml(Source(name, (BUILT_IN / f"{name}.toml").read_text(encoding="utf-8")))
