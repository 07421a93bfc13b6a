"""An option that a message concerns. Python, the command and the app each name it in their own way."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

SWITCHES = ("cumulative", "hiv-excludes-aids")
_CHOICES = "yes|no|none|normal|negbin|exact|leap|matrix|pairs|partners|population"
# In a message's template, a flag stands for its option: alone, with one of those choices, or with NAME=VALUE.
MARKUP = re.compile(rf'(?<![\w-])--([a-z][a-z-]*)(?: (\w+)=("[^"]*"|[\w.+]*\w|)| ({_CHOICES})\b| ("[^"]*"))?')
_BARE = re.compile(r"[\w.-]*")
_ARGUMENTS = {"set": "values", "column": "columns", "cost": "costs", "control": "controls", "test": "tests"}
_ARGUMENTS |= {"output": "outputs", "total": "totals", "peak": "peaks"}
_PYTHON_WORDS = {"yes": "True", "no": "False", "none": "None"}


@dataclass(frozen=True)
class Option:
    """`parts` is nothing, a value, or a name and its value. An `example` value only shows the form to write."""

    name: str
    parts: tuple[str, ...] = ()
    example: bool = False

    def __str__(self) -> str:
        return _naming.get()(self)

    @property
    def is_a_remedy(self) -> bool:
        """Whether it can be applied as it stands."""
        return self.name in SWITCHES or (bool(self.parts) and not self.example)


def option(flag: str, *parts: str) -> Option:
    return Option(flag.removeprefix("--"), parts)


def marked_up(match: re.Match[str]) -> Option:
    name, key, value, choice, quoted = match.groups()
    if key:
        return Option(name, (key, value.strip('"')), example=value not in ("", "1"))
    return Option(name, (choice or quoted.strip('"'),) if choice or quoted else (), example=bool(quoted))


def named(text: str) -> Option | str:
    """The option, if the text is a flag, alone or with the name that it gives a value to."""
    flag, _space, key = text.partition(" ")
    if not flag.startswith("--"):
        return text
    return Option(flag[2:], (key, "...") if key else (), example=True)


def as_flag(option: Option) -> str:
    """As it can be typed in any shell."""
    if not option.parts:
        return f"--{option.name}"
    *heads, last = option.parts
    if all(map(_BARE.fullmatch, heads)):
        is_bare = _BARE.fullmatch(last.replace(":", "").replace("+", ""))
        return f"--{option.name} " + "=".join([*heads, last if is_bare else f'"{last}"'])
    return f'--{option.name} "{"=".join(option.parts)}"'


def as_argument(option: Option) -> str:
    name = _ARGUMENTS.get(option.name, option.name.replace("-", "_"))
    if not option.parts:
        return f"{name}=True" if option.name in SWITCHES else f"{name}=..."
    *key, value = option.parts
    if option.name == "use" and ":" in value:
        value = str(tuple(int(year) if year else None for year in value.split(":")))
    elif option.name in ("column", "where", "sheet", "add") or not re.fullmatch(r"[\d.]+|yes|no|none", value):
        value = repr(value)
    value = _PYTHON_WORDS.get(value, value)
    return f"{name}={{{key[0]!r}: {value}}}" if key else f"{name}={value}"


_naming: ContextVar[Callable[[Option], str]] = ContextVar("naming", default=as_argument)


@contextmanager
def naming_options(naming: Callable[[Option], str]) -> Iterator[None]:
    token = _naming.set(naming)
    try:
        yield
    finally:
        _naming.reset(token)
