"""Compiled code on disk. It is used only while its file, and every file that this imports, are unchanged."""

import hashlib
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*|.*)", re.MULTILINE)


class CodeCache(FunctionCache):  # type: ignore[misc]
    """A damaged or unwritable cache costs a compilation, and nothing more."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba itself watches only the function's own file, though helpers and constants are compiled into it.
            self._cache_file._source_stamp = _fingerprint(self._py_func.__module__)
            # numba would first load all that it needs for compiling. To run code takes only its memory manager.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def is_empty(self) -> bool:
        try:
            self._cache_file._source_stamp = _fingerprint(self._py_func.__module__)
            return not self._cache_file._load_index()
        except Exception:
            return True

    def save_overload(self, signature: Any, compilation: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compilation)


@cache
def _fingerprint(module: str) -> str:
    reached, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += _imported_by(name)
    return hashlib.sha256("".join(_source(name) for name in sorted(reached)).encode()).hexdigest()


def _imported_by(module: str) -> list[str]:
    """Only the modules of its own package."""
    package, found = module.partition(".")[0], []
    for parent, members in _IMPORT.findall(_source(module)):
        if parent.partition(".")[0] == package:
            found += [parent, *(f"{parent}.{member}" for member in re.findall(r"\w+", members))]
    return [name for name in found if getattr(sys.modules.get(name), "__file__", None)]


@cache
def _source(module: str) -> str:
    return Path(str(sys.modules[module].__file__)).read_text(encoding="utf-8")
