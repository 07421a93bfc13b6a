"""Long work in the background, and its result while the page may still ask for it."""

import contextvars
import io
import secrets
import threading
import zipfile
from dataclasses import replace
from typing import Any

from contagio.app.forms import Form, explained
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.base.progress import announce, listening
from contagio.cli.console import command_line
from contagio.cli.main import parsed
from contagio.report.output import report_page
from contagio.report.spreadsheets import workbook

DOWNLOADS = {
    "report.html": "text/html",
    "tables.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "report.zip": "application/zip",
}
_KEPT = 12


class Job:
    def __init__(self, action: str, form: Form) -> None:
        self.status: dict[str, Any] = {"step": str(_("Working"))}
        self._action, self._form = action, form

    def run(self) -> None:
        try:
            with listening(lambda step: setattr(self, "status", {"step": str(step)})):
                arguments = self._form.arguments(self._action)
                args = parsed(list(map(str, arguments)))
                command = command_line([getattr(argument, "name", str(argument)) for argument in arguments])
                self._result = replace(args.execute(args), _command=command)
                announce(_("Writing the report"))
                self._page = report_page(self._result._document()).encode("utf-8", "replace")
            # A report holds no ids, so the page itself shows whom a plan chose.
            chosen = [*getattr(self._result, "treated", ()), *map(" – ".join, getattr(self._result, "cut", ()))]
            self.status = {"done": True, "note": str(_("Chosen: {ids}", ids=chosen)) if chosen else ""}
        except Exception as error:
            self.status = explained(error)

    def file(self, name: str) -> bytes:
        if name != "report.zip":
            return self._page if name == "report.html" else workbook(self._result._tables())
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for member, content in self._result._files().items():
                archive.writestr(member, content)
        return buffer.getvalue()


class Jobs:
    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}

    def start(self, action: str, form: Form) -> str:
        key, job = secrets.token_hex(12), Job(action, form)
        self._jobs = dict([*self._jobs.items(), (key, job)][-_KEPT:])
        threading.Thread(target=contextvars.copy_context().run, args=(job.run,), daemon=True).start()
        return key

    def __getitem__(self, key: str) -> Job:
        if key not in self._jobs:
            raise InputError(_("This result is no longer kept. Run it again."))
        return self._jobs[key]
