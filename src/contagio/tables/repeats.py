"""Telling repeated measurements from a table that holds several series one under another."""

from collections.abc import Sequence

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.base.errors import InputError, Notice
from contagio.base.messages import _
from contagio.tables.grid import as_text
from contagio.tables.layout import Table
from contagio.tables.numbers import is_numeric
from contagio.tables.words import squashed, words

_OF_REPLICATES = {
    *("replicate", "replicates", "replicateid", "rep", "replica", "replicado", "repeat", "repetition", "repeticion"),
    *("run", "trial", "ensayo", "sample", "muestra", "experiment", "experimento", "well", "batch", "lote"),
    *("observer", "observador", "lab", "laboratory", "laboratorio", "survey", "encuesta"),
}
_OF_NOTES = {"note", "notes", "nota", "notas", "comment", "comments", "comentario", "comentarios", "observaciones"}
_OF_SERIES = {"observableid", "observable", "variable", "series", "serie", "indicator", "indicador"}
_LABELS_LISTED = 4


def replicate_of_each_row(table: Table) -> Integers:
    """All are 0 unless a column names replicates that each go on over several rows."""
    for column, heading in enumerate(table.headings):
        if not _OF_REPLICATES.isdisjoint(words(heading)):
            codes = np.unique([as_text(cell) for cell in table.column(column)], return_inverse=True)[1]
            if np.bincount(codes).min() > 1:
                return codes
    return np.zeros(len(table.rows), dtype=np.int64)


def check_repeats(table: Table, times: Floats, clock: int, measured: Sequence[int]) -> list[Notice]:
    """Rows with one time are replicates, unless another column says that they count different things or people."""
    repeats = len(times) - len(np.unique(times))
    for column, heading in enumerate(table.headings):
        if column == clock or column in measured or not (_OF_REPLICATES | _OF_NOTES).isdisjoint(words(heading)):
            continue
        labels = [as_text(cell) for cell in table.column(column)]
        names_series = squashed(heading) in _OF_SERIES and len(set(labels)) > 1
        if names_series or (repeats and _divides(labels, times, all(map(is_numeric, table.column(column))))):
            raise InputError(
                _(
                    "The rows hold more than one series, by {heading:q}: {labels:q}. Give each series its own "
                    'column, or add them up. If they only repeat one measurement, head that column "replicate".',
                    heading=heading,
                    labels=list(dict.fromkeys(labels))[:_LABELS_LISTED],
                ),
                table.grid.whole,
            )
    message = _(
        "Some rows have the same time. Each counts as a separate measurement of the same thing. If they are parts of "
        "a total, add them up first."
    )
    return [Notice("replicates", message)] if repeats else []


def _divides(labels: Sequence[str], times: Floats, are_numbers: bool) -> bool:
    """Whether labels tell the rows of a time apart and come back at other times, as the names of regions do."""
    tells_apart = len(set(zip(times.tolist(), labels, strict=True))) > len(np.unique(times))
    most_at_a_time = np.unique(times, return_counts=True)[1].max()
    # A column of numbers is codes only if it has no more values than the rows of one time need.
    most_labels = most_at_a_time if are_numbers else len(labels) - 1
    return tells_apart and len(set(labels)) <= most_labels
