"""Long work in the background, and its result while the page may still ask for it, in either language."""

import contextvars
import io
import re
import secrets
import threading
import zipfile
from dataclasses import replace
from typing import Any

from contagio.app.actions import ACTIONS
from contagio.app.forms import Form
from contagio.app.labels import advised, explained
from contagio.base.errors import InputError
from contagio.base.messages import Message, Text, _, current_language
from contagio.base.progress import announce, listening
from contagio.report.output import brief_file, report_page
from contagio.report.result import Result
from contagio.report.spreadsheets import workbook

DOWNLOADS = {
    "report.html": "text/html",
    "report.docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    "tables.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "report.zip": "application/zip",
}
# Results stay in memory, so only the latest few are kept.
_KEPT = 12
_FOLDER_OF_A_FILE = re.compile(r"""^(contagio\.\w+\(['"])[^,]*[/\\]""")


class _Cancelled(BaseException):
    """Not an Exception, so that no step takes it for its own failure and carries on."""


class Job:
    def __init__(self, action: str, form: Form) -> None:
        self._action = ACTIONS[action]
        self._form = form
        self._step = _("Working")
        self._is_cancelled = False
        self._is_done = False
        self._error: Exception | None = None
        self._pages: dict[str, bytes] = {}
        self._result: Result
        self._note: Text

    def run(self) -> None:
        try:
            with listening(self._listen):
                result, self._note = self._action(self._form)
                # The folder of an upload is a temporary one, and no business of the report's.
                self._result = replace(result, _command=_FOLDER_OF_A_FILE.sub(r"\1", result._command))
                announce(_("Writing the report"))
                self.file("report.html")
            self._is_done = True
        except _Cancelled:
            pass
        except Exception as error:
            self._error = error

    def _listen(self, step: Message) -> None:
        if self._is_cancelled:
            raise _Cancelled
        self._step = step

    def cancel(self) -> None:
        """The work stops when it next reports a step."""
        self._is_cancelled = True

    @property
    def status(self) -> dict[str, Any]:
        if self._is_cancelled:
            return {"cancelled": True}
        if self._error:
            return explained(self._error)
        if not self._is_done:
            return {"step": str(self._step)}
        document = self._result._document()
        return {
            "done": True,
            "note": str(self._note),
            "warnings": [advised(notice) for notice in document.warnings],
            "files": [name for name in DOWNLOADS if document.brief or name != "report.docx"],
        }

    def file(self, name: str) -> bytes:
        if name == "report.zip":
            return _zipped(self._result._files())
        document = self._result._document()
        if name == "report.docx":
            return brief_file(document)
        if name == "tables.xlsx":
            return workbook(self._result._tables(), document.summary)
        if current_language() not in self._pages:
            self._pages[current_language()] = report_page(document).encode("utf-8", "replace")
        return self._pages[current_language()]


def _zipped(files: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


class Jobs:
    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}

    def start(self, action: str, form: Form) -> str:
        key = secrets.token_hex(12)
        job = Job(action, form)
        self._jobs = dict([*self._jobs.items(), (key, job)][-_KEPT:])
        threading.Thread(target=contextvars.copy_context().run, args=(job.run,), daemon=True).start()
        return key

    def __getitem__(self, key: str) -> Job:
        if key not in self._jobs:
            raise InputError(_("This result is no longer kept. Run it again."))
        return self._jobs[key]
