"""The one way in for tables: a file, a zip or folder of files, or a DataFrame."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, Union

from contagio.base import limits
from contagio.base.errors import InputError, Place
from contagio.base.files import PathLike, decode, read_bytes
from contagio.base.messages import _
from contagio.tables.delimited import text_grid, without_comments
from contagio.tables.grid import Grid, frame_grid
from contagio.tables.workbooks import ZIP_MARK, archive, is_workbook, workbook_grids

if TYPE_CHECKING:
    from pandas import DataFrame

TableLike = Union[PathLike, "DataFrame", Mapping[str, Any]]
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")


@dataclass(frozen=True)
class Loaded:
    """The sheets of each file, by the file's name. A DataFrame has the name ""."""

    name: str
    files: dict[str, list[Grid]]
    paths: tuple[Path, ...]


def load(source: TableLike, sheet: str | None = None, comments: bool = False) -> Loaded:
    if not isinstance(source, str | os.PathLike):
        if not isinstance(source, Mapping) and not hasattr(source, "columns"):
            raise InputError(_("Give the data as the name of a file or as a pandas DataFrame."))
        return Loaded("", {"": [frame_grid(source)]}, ())
    path = Path(source)
    paths = sorted(p for p in path.iterdir() if _is_table(p.name)) if os.path.isdir(path) else [path]  # noqa: PTH112
    contents = {file.name: read_bytes(file, limits.TABLE_FILE_BYTES) for file in paths}
    if paths == [path] and contents[path.name].startswith(ZIP_MARK) and not is_workbook(contents[path.name], path.name):
        with archive(contents[path.name], path.name) as opened:
            contents = {member: opened.read(member) for member in opened.namelist() if _is_table(member)}
    if not contents:
        raise InputError(_("There is no CSV file or spreadsheet in it."), Place(str(path)))
    files = {name: _grids(content, name, sheet, comments) for name, content in contents.items()}
    return Loaded(path.resolve().name, files, tuple(file.resolve() for file in paths))


def _is_table(name: str) -> bool:
    path = PurePosixPath(name)
    return path.suffix.lower() in _SUFFIXES and not path.name.startswith((".", "~$"))


def _grids(content: bytes, name: str, sheet: str | None, comments: bool) -> list[Grid]:
    if is_workbook(content, name):
        return workbook_grids(content, name, sheet)
    text = decode(content, name)
    return [text_grid(without_comments(text) if comments else text, name)]
