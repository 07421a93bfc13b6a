"""The table of warnings: how grave each is, its cause and its remedy."""

import tomllib
from functools import cache
from pathlib import Path

from contagio.base.messages import _
from contagio.base.options import Option, option

SEVERITY_NAMES = {"critical": _("Critical"), "caution": _("Caution"), "note": _("Note")}
SEVERITIES = tuple(SEVERITY_NAMES)


@cache
def warning_table() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_name("warnings.toml").read_text(encoding="utf-8"))


def severity_of(code: str) -> str:
    return warning_table().get(code, {}).get("severity", "caution")


def option_for(code: str) -> Option | None:
    flag = warning_table().get(code, {}).get("option")
    return option(flag) if flag else None
