"""What a register's columns of status say: which records are no case, and who has died."""

import re

import numpy as np

from contagio.base.arrays import Flags
from contagio.base.messages import _
from contagio.base.options import option
from contagio.intake.account import Account, some
from contagio.intake.labels import plain
from contagio.intake.records.disclosure import FEWEST_DISCLOSED, warn_of
from contagio.intake.records.fields import says_yes
from contagio.intake.records.table import Records
from contagio.intake.request import Reading
from contagio.tables.grid import as_text
from contagio.tables.words import is_missing

# The first marks are said of records. The second may as well be said of another disease, or of a test.
_OF_A_RECORD = r"delete|duplica|not a case|no es (un )?caso|no caso|eliminad|borrad[oa]s?\b"
_RULED_OUT = (
    r"discard|ruled out|void$|false positive|anulad|descartad|exclu[ií]d|falso positivo|"
    r"does not meet|no cumple|not? (hiv|vih)$|serorr?ever"
)
_CONFIRMED = r"confirm|positiv|reactiv|(new|nuevo|novo)\b"
_BEFORE_A_MARK = r"((case|caso|record|registro|report|notifica[cç]\w+|ficha|hiv|vih|is|es|est[aá])[\s_:-]+)*"
_OF_A_CASE = re.compile(
    r"^(?!(?:no|non|not|n[aã]o|sin)\b).*"
    r"\b(?:new|update|nuevo|novo|actualiz|confirm|positiv|reactiv|v[aá]lid|ac?tiv|vigente|alive|viv|ok$)"
)
_STATUS_WORDS = {
    *("status", "estado", "estatus", "condicion", "situacion", "situacao", "classification", "clasificacion"),
    *("classificacao", "record", "registro", "case", "caso", "result", "resultado"),
}
_BESIDE_STATUS_WORDS = {
    *("hiv", "vih", "aids", "sida", "diagnosis", "diagnostico", "notification", "notificacion", "notificacao"),
    *("final", "current", "actual", "atual", "epidemiological", "epidemiologica", "epidemiologico"),
    *("test", "prueba", "teste", "confirmatory", "confirmatoria", "confirmatorio", "type", "tipo"),
    *("of", "the", "de", "del", "la", "do", "da"),
}
_VITAL_STATUS = re.compile(r"vital|^(?:status|estado|outcome|condicion|situacion|situacao|evolucion)\b")
_DEAD = re.compile(r"dead|died|deceased|death|fallecid[oa]|muert[oae]|defuncion|obito|mort[oa]")
_LABELS_LISTED = 6


def deleted_by_column(records: Records, request: Reading, account: Account) -> dict[int, Flags]:
    """The records that each column of statuses marks.

    Every word of its heading must be known, since "Hepatitis B result" rules out no HIV case.
    """
    if request.columns.get("status") == "":
        return {}
    of_records, ruling_out, confirming = _marks(records, _OF_A_RECORD, _RULED_OUT, _CONFIRMED)
    found = {}
    for column, heading in enumerate(records.headings):
        codes = records.sheet.codes[records.rows, column]
        marked = np.isin(codes, of_records + ruling_out)
        words = set(plain(heading).split())
        has_statuses = marked.any() or np.isin(codes, confirming).any()
        if _asks_if_deleted(heading):
            found[column] = marked | says_yes(records, column)
        elif column == records.fields.get("status") or (_is_of_statuses(words) and has_statuses):
            found[column] = marked
            _warn_of_unknown_statuses(records.only(~marked), column, request, account)
        elif marked.any() and (words & _STATUS_WORDS or np.isin(codes, of_records).any()):
            _warn_of_doubt(heading, request, account)
    return found


def _is_of_statuses(words: set[str]) -> bool:
    return bool(words & _STATUS_WORDS) and words <= _STATUS_WORDS | _BESIDE_STATUS_WORDS


def without_the_deleted(records: Records, by_column: dict[int, Flags], account: Account) -> Records:
    if not (headings := [records.headings[column] for column, marked in by_column.items() if marked.any()]):
        return records
    deleted = np.any(list(by_column.values()), axis=0)
    text = _("Under {headings:q}, records marked as deleted were left out", headings=headings)
    warn_of(account, "deleted_cases", text, deleted.sum())
    return records.only(~deleted)


def marked_dead(records: Records) -> Flags:
    marked = np.zeros(len(records.rows), dtype=bool)
    for column, heading in enumerate(records.headings):
        if _VITAL_STATUS.search(plain(heading)):
            cells, codes = records.distinct(column)
            marked |= np.array([bool(_DEAD.fullmatch(plain(as_text(cell)))) for cell in cells])[codes]
        elif _DEAD.fullmatch(plain(heading)):
            marked |= says_yes(records, column)
    return marked


def _marks(records: Records, *patterns: str) -> list[list[int]]:
    """For each pattern, the codes of the cells that begin so, from one pass over the sheet."""
    either = "|".join(f"(?P<kind{index}>{pattern})" for index, pattern in enumerate(patterns))
    begins_so = re.compile(f"{_BEFORE_A_MARK}(?:{either})", re.IGNORECASE).match
    cells = enumerate(records.sheet.cells)
    found = {code: mark for code, cell in cells if isinstance(cell, str) and (mark := begins_so(cell))}
    return [[code for code, mark in found.items() if mark[f"kind{index}"]] for index in range(len(patterns))]


def _asks_if_deleted(heading: str) -> bool:
    """Such as "Duplicate?" or "Caso descartado", over answers of yes and no."""
    words = [word for word in plain(heading).split() if word not in _STATUS_WORDS | _BESIDE_STATUS_WORDS]
    return bool(re.fullmatch(rf"(is |es )?({_OF_A_RECORD}|{_RULED_OUT})\w*( flag)?", " ".join(words)))


def _warn_of_unknown_statuses(kept: Records, column: int, request: Reading, account: Account) -> None:
    cells, codes = kept.distinct(column)
    heading = kept.headings[column]
    unknown = np.array([not is_missing(cell) and not _OF_A_CASE.search(as_text(cell).lower()) for cell in cells])
    if unknown.any() and len(cells) > 1 and not request.chosen_in(heading) and column != kept.fields.get("stage"):
        # A label that few share could be a note on a person.
        common = np.flatnonzero(unknown & (np.bincount(codes) >= FEWEST_DISCLOSED))
        message = _(
            "Records with a status that contagio does not know were counted, under {heading:q}: {labels:q}. If some "
            "are not HIV cases, pick the others with --where.",
            heading=heading,
            labels=some([as_text(cells[code]) for code in common], _LABELS_LISTED) or ["..."],
        )
        account.say_and_warn("status_unclear", message)


def _warn_of_doubt(heading: str, request: Reading, account: Account) -> None:
    if "status" not in request.columns:
        message = _(
            "Some records are marked as discarded or duplicate under {heading:q}, which may be about something else. "
            "They were counted. If they are not HIV cases, add {choice}.",
            heading=heading,
            choice=option("--column", "status", heading),
        )
        account.say_and_warn("status_unclear", message)
