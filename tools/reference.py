"""Write the reference pages from the code: python -m tools.reference"""

import argparse
import dataclasses
import inspect
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import contagio
from contagio.base.messages import language
from contagio.base.options import as_flag, naming_options
from contagio.base.severity import SEVERITIES, warning_table
from contagio.cli.main import build_parser
from contagio.report.result import Result

DOCS = Path(__file__).parent.parent / "docs"
_COMMON = ("--help", "--lang", "--out", "--json", "--seed")
_COMMANDS = """# Commands

Every command takes `--lang en|es` and `--json`. All but `app` take `--out DIR` and `--seed N`.
See [results](results.md).
"""
_WARNINGS = """# Warnings

After a critical warning, do not use the figures as they stand. A caution could change the answer, and a note says what
was done. A mild case may get a lower severity than its code has here.
"""
_PYTHON = """# Python

These names in `contagio` are the whole public API. Bad input raises `InputError`, and a failed computation
`ComputationError`; both are a `ContagioError`. The examples follow `import contagio` and `contagio.copy_examples()`.
"""
_RESULTS = """## Results

`Estimate`, `Model` and `Network` are plain values. Each of the others is frozen, shows its report in a notebook, and
has `warnings`, `to_dict()`, `to_frame(table=None)`, `plot()` and `save(folder)`. In an `Analysis`, a false
`non_negative` or `no_cycles` means "not proved", and `r0.disease_free_stable` is of the uninfected alone.
In a `Sensitivity`, an output's `value` is its median.
"""


def commands(parser: argparse.ArgumentParser | None = None) -> Iterator[argparse.ArgumentParser]:
    parser = parser or build_parser()
    groups = [action for action in parser._actions if isinstance(action, argparse._SubParsersAction)]
    yield from (found for group in groups for child in group.choices.values() for found in commands(child))
    yield from () if groups else (parser,)


def signature(function: Any) -> str:
    bare = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(bare))


def attributes(kind: type) -> list[str]:
    names = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return list(dict.fromkeys(name for name in (*names, *dir(kind)) if name[0] != "_"))


def _command_lines() -> Iterator[str]:
    for parser in commands():
        yield f"## {parser.prog}\n\n{parser.description}\n\n| Argument | Meaning |\n|---|---|"
        for action in parser._actions:
            if set(action.option_strings).isdisjoint(_COMMON):
                value = action.metavar or "\\|".join(action.choices or ())
                needed = " Required." * (action.required and bool(action.option_strings))
                usage = " ".join([*action.option_strings, value]).strip()
                yield f"| `{usage}` | {action.help.replace('%%', '%')}{needed} |"
        yield ""


def _function_lines(name: str, function: Any) -> Iterator[str]:
    written = tomllib.loads(Path(__file__).with_name("arguments.toml").read_text(encoding="utf-8"))
    meanings = written["shared"] | written[name]
    purpose = str(inspect.getdoc(function)).partition("\n\n")[0]
    yield f"## {name}\n\n{purpose}\n\n`{name}{signature(function)}`\n\n| Argument | Meaning |\n|---|---|"
    yield from (f"| `{argument}` | {meanings[argument]} |" for argument in inspect.signature(function).parameters)
    yield f"\n```python\n{meanings['example'].strip()}\n```\n"


def _python_lines() -> Iterator[str]:
    public = {name: getattr(contagio, name) for name in contagio.__all__}
    for name, item in public.items():
        if inspect.isfunction(item) or item is contagio.Model:
            yield from _function_lines(name, item)
    yield f"{_RESULTS}\n| Type | Attributes |\n|---|---|"
    for name, item in public.items():
        if inspect.isclass(item) and not issubclass(item, Exception):
            own = (f"`{each}`" for each in attributes(item) if each not in attributes(Result))
            yield f"| `{name}` | {', '.join(own)} |"


def _warning_lines() -> Iterator[str]:
    for severity in SEVERITIES:
        yield f"## {severity.capitalize()}\n\n| Code | Cause | Remedy |\n|---|---|---|"
        for code, entry in warning_table().items():
            if entry["severity"] == severity:
                yield f"| `{code}` | {entry['cause']} | {entry['remedy']} |"
        yield ""


def pages() -> dict[Path, str]:
    with language("en"), naming_options(as_flag):
        return {
            DOCS / "commands.md": "\n".join([_COMMANDS, *_command_lines()]),
            DOCS / "python.md": "\n".join([_PYTHON, *_python_lines(), ""]),
            DOCS / "warnings.md": "\n".join([_WARNINGS, *_warning_lines()]),
        }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
