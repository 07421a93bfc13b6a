"""A PEtab problem's files, read as people save them, and only from this computer."""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jsonschema
import numpy as np
import yaml
from petab.v1.yaml import validate_yaml_syntax

from contagio.base import limits
from contagio.base.errors import InputError, Place, faults_at, suggestion
from contagio.base.files import decode, read_bytes
from contagio.base.messages import Text, _
from contagio.model.source import Source
from contagio.tables.grid import Grid, as_text
from contagio.tables.reading import load

_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]+)?|inf)", re.IGNORECASE)
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_ID = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_EMPTY = ("", "nan", "NaN", "NA")
# An unknown heading this much like one that is missing is a slip, and not a column of remarks.
_MISSPELT = 0.85
_ADDRESS = re.compile(r"[A-Za-z][-+.\w]+://|[/\\]{2}")


def unsupported(feature: Text, place: Place | None = None) -> InputError:
    message = _(
        "This PEtab problem uses {feature}, which contagio does not support. Fit it with a tool such as pyPESTO.",
        feature=feature,
    )
    return InputError(message, place)


@dataclass(frozen=True)
class Row:
    """A row of one of the tables. `columns` gives each heading's position."""

    grid: Grid
    index: int
    columns: Mapping[str, int]
    has_decimal_commas: bool

    def place(self, heading: str) -> Place:
        return self.grid.place(self.index, self.columns.get(heading))

    def text(self, heading: str) -> str:
        """It is "" if the cell is empty, or the table has no such column."""
        cells = self.grid.rows[self.index]
        column = self.columns.get(heading)
        text = as_text(cells[column]) if column is not None and column < len(cells) else ""
        return "" if text in _EMPTY else text

    def id(self, heading: str, among: Collection[str] | None = None) -> str:
        text = self.text(heading)
        if among is not None and text not in among:
            hint = suggestion(text, among)
            raise InputError(_("The name {name:q} is not defined. {hint}", name=text, hint=hint), self.place(heading))
        if not _ID.fullmatch(text):
            message = _(
                "{heading} needs an id here: letters, digits and _, beginning with a letter, and not NA.",
                heading=heading,
            )
            raise InputError(message, self.place(heading))
        return text

    def choice(self, heading: str, choices: Sequence[str]) -> str:
        """The first of the choices is what an empty cell means."""
        text = self.text(heading) or choices[0]
        for choice in (choice for choice in choices if choice.lower() == text.lower()):
            return choice
        hint = suggestion(text, choices)
        raise InputError(
            _("{name} cannot be {value:q}. {hint}", name=heading, value=text, hint=hint), self.place(heading)
        )

    def number(self, heading: str, text: str | None = None) -> float:
        """The cell's number, or that of a part of the cell. It is finite."""
        text = self.text(heading) if text is None else text
        is_readable = _NUMBER.fullmatch(text) and (self.has_decimal_commas or "," not in text)
        if not is_readable or not np.isfinite(found := float(text.replace(",", "."))):
            message = _(
                "{heading} needs a finite number here, and has {text:q}. Write it as in 1234.5, with a decimal point.",
                heading=heading,
                text=text,
            )
            raise InputError(message, self.place(heading))
        return found

    def parts(self, heading: str) -> list[str]:
        return [part.strip() for part in self.text(heading).split(";")] if self.text(heading) else []

    def value(self, heading: str, text: str, parameters: Collection[str]) -> float | str:
        """A number, or the id of one of these parameters."""
        if text in parameters:
            return text
        if _ID.fullmatch(text):
            hint = suggestion(text, parameters)
            raise InputError(
                _("{name:q} is not in the parameter table. {hint}", name=text, hint=hint), self.place(heading)
            )
        return self.number(heading, text)


class Files:
    """The files that a problem's YAML file names."""

    def __init__(self, path: Path) -> None:
        self.inputs = [path.resolve()]
        self._folder = path.parent
        with faults_at(Place(path.name)):
            settings = _settings(decode(read_bytes(path, limits.PETAB_YAML_BYTES), path.name), path.name)
            self._names = _names(settings)

    def _paths(self, key: str) -> list[Path]:
        paths = [self._folder / name.replace("\\", "/") for name in self._names[key]]
        self.inputs += [path.resolve() for path in paths]
        return paths

    def model(self) -> Source:
        (path,) = self._paths("sbml_files")
        return Source(path.name, decode(read_bytes(path, limits.MODEL_FILE_BYTES), path.name), path.resolve())

    def rows(self, key: str, required: Sequence[str], optional: Sequence[str] = ()) -> list[Row]:
        """The rows of all the tables of one kind."""
        return [row for path in self._paths(key) for row in _rows(path, required, optional)]


def by_id(rows: Sequence[Row], heading: str) -> dict[str, Row]:
    found: dict[str, Row] = {}
    for row in rows:
        if (id_ := row.id(heading)) in found:
            raise InputError(_("{name:q} has two rows. Remove one.", name=id_), row.place(heading))
        found[id_] = row
    return found


def _settings(text: str, name: str) -> Any:
    try:
        # A few lines of aliases can stand for a billion values.
        has_aliases = any(isinstance(token, yaml.AliasToken) for token in yaml.scan(text))
        settings = None if has_aliases else yaml.safe_load(text)
    except yaml.MarkedYAMLError as error:
        place = Source(name, text).line(error.problem_mark.line if error.problem_mark else 0)
        raise InputError(_("This is not a valid PEtab problem: {reason}.", reason=error.problem), place) from None
    except (yaml.YAMLError, ValueError, RecursionError):
        has_aliases = False
        settings = None
    if has_aliases:
        raise unsupported(_("a YAML alias"))
    if not isinstance(settings, dict) or "format_version" not in settings:
        raise InputError(_("This is not a PEtab problem, whose YAML file begins with format_version: 1."))
    if str(settings["format_version"]).partition(".")[0] != "1":
        raise unsupported(f"format_version {settings['format_version']}")
    try:
        validate_yaml_syntax(settings | {"format_version": 1})
    except jsonschema.ValidationError as error:
        raise InputError(_("This is not a valid PEtab problem: {reason}.", reason=error.message[:200])) from None
    return settings


def _names(settings: Mapping[str, Any]) -> dict[str, list[str]]:
    if settings.get("extensions"):
        raise unsupported("extensions")
    if len(settings["problems"]) != 1 or len(settings["problems"][0]["sbml_files"]) != 1:
        raise unsupported(_("several models, or none"))
    (problem,), parameters = settings["problems"], settings["parameter_file"]
    if problem.get("mapping_files"):
        raise unsupported("mapping_files")
    names = {key: problem[key] for key in ("sbml_files", "condition_files", "observable_files", "measurement_files")}
    names["parameter_file"] = list(map(str, parameters)) if isinstance(parameters, list) else [parameters]
    for name in (name for own in names.values() for name in own if _ADDRESS.match(name)):
        raise InputError(_("contagio fetches nothing. Save {name:q} beside this file, and name it here.", name=name))
    return names


def _rows(path: Path, required: Sequence[str], optional: Sequence[str]) -> Iterator[Row]:
    grids = [grid for grids in load(path).files.values() for grid in grids]
    if len(grids) != 1:
        raise InputError(_("Give each PEtab table a file of its own."), Place(path.name))
    grid = grids[0]
    filled = [index for index, cells in enumerate(grid.rows) if any(cell is not None for cell in cells)]
    columns = _columns(grid, filled[0], [*required, *optional]) if filled else {}
    for heading in (heading for heading in required if heading not in columns):
        raise InputError(_("The first row of this PEtab table needs the heading {name}.", name=heading), grid.whole)
    has_decimal_commas = _has_decimal_commas(grid)
    for index in filled[1:]:
        for column, cell in enumerate(grid.rows[index]):
            if cell is not None and column not in columns.values():
                message = _("This cell is under no heading. Check that the row's cells are in their columns.")
                raise InputError(message, grid.place(index, column))
        yield Row(grid, index, columns, has_decimal_commas)


def _columns(grid: Grid, index: int, known: Sequence[str]) -> dict[str, int]:
    """A heading in other capitals is still PEtab's own, and must not be passed over as a column of remarks."""
    spelling = {name.lower(): name for name in known}
    columns = {}
    for column, text in enumerate(map(as_text, grid.rows[index])):
        heading = spelling.get(text.lower(), text)
        if heading in columns:
            raise InputError(_("{name:q} heads two columns. Remove one.", name=heading), grid.place(index, column))
        if heading:
            columns[heading] = column
    if "priorDistribution" in columns:  # Format 2's spelling, which would otherwise pass for a column of remarks.
        raise InputError(
            _("Did you mean {name:q}?", name="objectivePriorType"), grid.place(index, columns["priorDistribution"])
        )
    for heading in columns.keys() - set(known):
        for meant in difflib.get_close_matches(heading, set(known) - columns.keys(), n=1, cutoff=_MISSPELT):
            raise InputError(_("Did you mean {name:q}?", name=meant), grid.place(index, columns[heading]))
    return columns


def _has_decimal_commas(grid: Grid) -> bool:
    """As a spreadsheet in Spanish saves them: some number can only be read so, and none has a point."""
    texts = {part.strip() for cells in grid.rows for cell in cells if isinstance(cell, str) for part in cell.split(";")}
    numbers = [text for text in texts if _NUMBER.fullmatch(text)]
    has_comma = any("," in text and not _COULD_BE_THOUSANDS.fullmatch(text) for text in numbers)
    return has_comma and not any("." in text for text in numbers)
