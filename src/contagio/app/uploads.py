"""The files that the page can name: uploads, kept in a private folder while the app runs, and the examples."""

import re
import secrets
from pathlib import Path

from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.examples.copying import FOLDER


class Uploads:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._paths = {path.relative_to(FOLDER).as_posix(): path for path in FOLDER.rglob("*.*")}

    def add(self, name: str, content: bytes) -> str:
        """Keep a file under its own name, which reports show, and return its key."""
        key = secrets.token_hex(12)
        path = self._folder / key / (re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name)[-100:].strip(". ") or "data")
        path.parent.mkdir()
        path.write_bytes(content)
        self._paths[key] = path
        return key

    def path(self, key: str) -> Path:
        if key not in self._paths:
            raise InputError(_("Choose a file first."))
        return self._paths[key]
