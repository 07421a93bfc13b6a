"""What all results share: warnings, JSON, tables, figures and the report."""

import inspect
import json
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import numpy as np

from contagio.base.errors import Notice, gravest_first
from contagio.base.files import PathLike, write_files
from contagio.base.messages import Message, _, language
from contagio.base.progress import announce
from contagio.base.values import Columns
from contagio.model.model import Model
from contagio.report.document import Document

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

# The version of a result's JSON.
FORMAT = 1
# These hold ids, which a report must not repeat.
PRIVATE_ARGUMENTS = ("suppress", "cut")
_DATA_ARGUMENTS = ("links", "states", "data", "couples")
# A longer argument is taken for data, and left out of the call that a report shows.
_LONGEST_MAPPING = 20
_LONGEST_SEQUENCE = 4


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(ABC):
    warnings: tuple[Notice, ...] = ()
    _inputs: tuple[Path, ...] = ()
    _command: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", gravest_first(self.warnings))

    def _fields(self) -> dict[str, Any]:
        """The JSON keys: every public attribute but the model."""
        return {name: value for name, value in vars(self).items() if name[0] != "_" and not isinstance(value, Model)}

    @abstractmethod
    def _tables(self) -> dict[str, Columns]:
        """The tables to export, by file name, with the main one first."""

    @abstractmethod
    def _describe(self) -> Document:
        """The report, from the feature's own report module. That is imported here, as most calls never need it."""

    def _document(self) -> Document:
        written = self._describe()
        warnings = gravest_first((*self.warnings, *written.warnings))
        brief, summary = (part and replace(part, warnings=warnings) for part in (written.brief, written.summary))
        command = written.command or self._command
        return replace(written, warnings=warnings, command=command, brief=brief, summary=summary)

    def _json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def _files(self) -> dict[str, bytes]:
        from contagio.report.output import report_files

        announce(_("Writing the report"))
        return report_files(self._document(), self._tables(), self._json())

    def to_dict(self, lang: str | None = None) -> dict[str, Any]:
        """What `--json` prints."""
        with language(lang):
            return plain({"format": FORMAT, **self._fields()})

    def to_frame(self, table: str | None = None) -> "DataFrame":
        """The main table, or another by the name of its CSV file, as a pandas DataFrame."""
        import pandas as pd

        tables = self._tables()
        if table is not None and table not in tables:
            raise KeyError(f"{table!r} is not one of {list(tables)}")
        columns = tables[table or next(iter(tables))]
        return pd.DataFrame({name: [np.nan if v is None else v for v in cells] for name, cells in columns.items()})

    def plot(self, lang: str | None = None) -> "Figure":
        """The report's main figures as one Matplotlib figure."""
        from contagio.report.output import overview

        with language(lang):
            return overview(self._document())

    def save(self, folder: PathLike, lang: str | None = None) -> Path:
        """Write what `--out` writes, and return the path of the report."""
        with language(lang):
            write_files({Path(folder, name): content for name, content in self._files().items()}, self._inputs)
        return Path(folder, "report.html")

    def __repr__(self) -> str:
        from contagio.report.terminal import summary_text

        return summary_text(self._document())

    def _repr_html_(self) -> str:
        from contagio.report.output import notebook_view

        return notebook_view(self._document())


Arguments = ParamSpec("Arguments")
R = TypeVar("R", bound=Result)


def reproducible(function: Callable[Arguments, R]) -> Callable[Arguments, R]:
    """Have a public function's result remember the call, for its report to show."""

    @wraps(function)
    def remembering(*args: Arguments.args, **kwargs: Arguments.kwargs) -> R:
        names = inspect.signature(function).parameters
        shown = [
            "..." if _is_private(name, value) else _literal(value) for name, value in zip(names, args, strict=False)
        ]
        shown += [f"{name}={'...' if _is_private(name, value) else _literal(value)}" for name, value in kwargs.items()]
        return replace(function(*args, **kwargs), _command=f"contagio.{function.__name__}({', '.join(shown)})")

    return remembering


def _names_a_file(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _is_private(name: str, value: Any) -> bool:
    return name in PRIVATE_ARGUMENTS or (name in _DATA_ARGUMENTS and not _names_a_file(value))


def _literal(value: Any) -> str:
    """An argument as it would be typed. Data held in memory are never written out."""
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, Mapping) and len(value) <= _LONGEST_MAPPING:
        items = {repr(key): _literal(item) for key, item in value.items()}
        return (
            "..." if "..." in items.values() else "{" + ", ".join(f"{key}: {item}" for key, item in items.items()) + "}"
        )
    if type(value) in (list, tuple) and len(value) <= _LONGEST_SEQUENCE:
        parts = [_literal(item) for item in value]
        if "..." in parts:
            return "..."
        return f"[{', '.join(parts)}]" if isinstance(value, list) else f"({', '.join(parts)}{',' * (len(parts) == 1)})"
    if value is None or np.isscalar(value):
        return repr(plain(value))
    return repr(value) if isinstance(value, range) else "..."


def plain(value: Any) -> Any:
    """The value in JSON's own types, with None for any number that is not finite."""
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else plain(value.tolist())
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Notice):
        return {"code": value.code, "message": str(value.message), "severity": value.severity}
    if isinstance(value, Message):
        return str(value)
    if isinstance(value, Result):
        return value.to_dict()
    if hasattr(value, "__dataclass_fields__"):
        return plain({name: item for name, item in vars(value).items() if not name.startswith("_")})
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value
