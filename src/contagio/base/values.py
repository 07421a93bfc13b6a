"""The value types that results are made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

Columns = dict[str, list[Any]]


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval. Whatever the data do not determine is None."""

    value: float | None
    low: float | None = None
    high: float | None = None


def columns_of(rows: Sequence[Any]) -> Columns:
    """Dataclasses or dicts as a table, in which an Estimate takes three columns."""
    records = [row if isinstance(row, dict) else vars(row) for row in rows]
    columns: Columns = {}
    for name in (name for name in records[0] if isinstance(rows[0], dict) or not name.startswith("_")):
        cells = [record[name] for record in records]
        if any(isinstance(cell, Estimate) for cell in cells) or all(cell is None for cell in cells):
            for part in ("value", "low", "high"):
                columns[_heading(name, part)] = [getattr(cell, part, None) for cell in cells]
        else:
            columns[name] = cells
    return columns


def _heading(name: str, part: str) -> str:
    if part == "value":
        return name
    return part if name == "value" else f"{name}_{part}"
