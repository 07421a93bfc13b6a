"""The table of warnings, the source and the tests name the same codes."""

import ast
import re
import tomllib
from pathlib import Path

from support import ROOT

import contagio
from contagio.calculators.screening import _REASONS
from contagio.tables.numbers import _NOTICES

TABLE = tomllib.loads((ROOT / "src" / "contagio" / "base" / "warnings.toml").read_text(encoding="utf-8"))
# What makes a warning, and which of its arguments is the code.
MAKERS = {"Notice": 0, "warn": 0, "say_and_warn": 0, "warn_of": 1}


def texts(folder, pattern):
    return [path.read_text(encoding="utf-8") for path in folder.rglob(pattern)]


def spelled(code):
    """The codes that an argument spells out, which are none if it only passes one on."""
    if isinstance(code, ast.IfExp):
        return spelled(code.body) | spelled(code.orelse)
    return {code.value} if isinstance(code, ast.Constant) else set()


def test_the_table_has_the_codes_of_the_source_and_no_others():
    found = {code for code, _message in _NOTICES.values()} | {f"{name}_undefined" for name in _REASONS}
    sources = [text for text in texts(Path(contagio.__file__).parent, "*.py") if any(f"{m}(" in text for m in MAKERS)]
    for node in (node for text in sources for node in ast.walk(ast.parse(text))):
        if isinstance(node, ast.Call) and (name := getattr(node.func, "id", getattr(node.func, "attr", ""))) in MAKERS:
            named = [keyword.value for keyword in node.keywords if keyword.arg == "code"]
            found |= spelled(named[0] if named else node.args[MAKERS[name]])
    assert found == set(TABLE)


def test_each_code_is_named_in_a_test():
    named = {word for text in texts(ROOT / "tests", "test_*.py") for word in re.findall(r'"(\w+)"', text)}
    assert set(TABLE) - named == set()


def test_the_table_is_sorted_and_each_entry_is_whole():
    assert list(TABLE) == sorted(TABLE)
    for code, entry in TABLE.items():
        assert entry.keys() - {"option"} == {"severity", "cause", "remedy"}, code
        assert entry["severity"] in ("critical", "caution", "note"), code


def test_each_option_is_a_flag_of_estimate(cli):
    options = {entry["option"] for entry in TABLE.values() if "option" in entry}
    assert options - set(cli("estimate", "--help").out.split()) == set()
