"""Which records are not cases: those that the register marks as deleted, discarded or duplicate."""

import re

import numpy as np

from contagio.base.arrays import Flags
from contagio.base.messages import _
from contagio.base.options import option
from contagio.intake.account import Account
from contagio.intake.labels import plain
from contagio.intake.records.people import warn_of
from contagio.intake.records.table import Records
from contagio.intake.request import Reading

# The first marks are said of records. The second may as well be said of another disease, or of a test.
_OF_A_RECORD = r"delete|duplica|not a case|eliminad|borrad"
_RULED_OUT = r"discard|ruled out|void$|false positive|anulad|descartad|exclu[ií]d|falso positivo"
_STATUS_WORDS = {
    *("status", "estado", "estatus", "condicion", "situacion", "situacao", "classification", "clasificacion"),
    *("classificacao", "record", "registro", "case", "caso", "result", "resultado"),
}
_BESIDE_STATUS_WORDS = {
    *("hiv", "vih", "aids", "sida", "diagnosis", "diagnostico", "notification", "notificacion", "notificacao"),
    *("final", "current", "actual", "atual", "epidemiological", "epidemiologica", "epidemiologico"),
    *("of", "the", "de", "del", "la", "do", "da"),
}


def status_columns(records: Records, request: Reading, account: Account) -> list[int]:
    """Those with a mark, under a heading whose every word is known. "Hepatitis B result" rules out no HIV case."""
    if request.columns.get("status") == "":
        return []
    marks = _marks(records, f"{_OF_A_RECORD}|{_RULED_OUT}")
    found = []
    for column, heading in enumerate(records.headings) if marks else ():
        if not _marked(records, column, marks).any():
            continue
        words = set(plain(heading).split())
        sounds_like_it = bool(words & _STATUS_WORDS)
        if column == records.fields.get("status") or (sounds_like_it and words <= _STATUS_WORDS | _BESIDE_STATUS_WORDS):
            found.append(column)
        elif sounds_like_it or _marked(records, column, _marks(records, _OF_A_RECORD)).any():
            _warn_of_doubt(heading, request, account)
    return found


def without_the_deleted(records: Records, columns: list[int], account: Account) -> Records:
    if not columns:
        return records
    marks = _marks(records, f"{_OF_A_RECORD}|{_RULED_OUT}")
    deleted = np.any([_marked(records, column, marks) for column in columns], axis=0)
    headings = [records.headings[column] for column in columns]
    text = _("Under {headings:q}, records marked as deleted were left out", headings=headings)
    warn_of(account, "deleted_cases", text, deleted.sum())
    return records.only(~deleted)


def _marks(records: Records, pattern: str) -> list[int]:
    begins_so = re.compile(pattern, re.IGNORECASE).match
    return [code for code, cell in enumerate(records.sheet.cells) if isinstance(cell, str) and begins_so(cell)]


def _marked(records: Records, column: int, marks: list[int]) -> Flags:
    return np.isin(records.sheet.codes[records.rows, column], marks)


def _warn_of_doubt(heading: str, request: Reading, account: Account) -> None:
    if "status" not in request.columns:
        message = _(
            "Some records are marked as discarded or duplicate under {heading:q}, which may be about something else. "
            "They were counted. If they are not HIV cases, add {choice}.",
            heading=heading,
            choice=option("--column", "status", heading),
        )
        account.say_and_warn("status_unclear", message)
