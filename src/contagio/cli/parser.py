"""argparse, with its own words translated and its errors raised."""

import argparse
import re
from typing import Any, NoReturn

from contagio.base.errors import InputError, suggestion
from contagio.base.messages import Message, Text, _, sentences


class _Formatter(argparse.HelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(prog, max_help_position=32)

    def add_usage(self, usage: Any, actions: Any, groups: Any, prefix: str | None = None) -> None:
        super().add_usage(usage, actions, groups, f"{_('Usage:')} " if prefix is None else prefix)


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later release adds a flag.
        super().__init__(add_help=False, allow_abbrev=False, formatter_class=_Formatter, **settings)
        self._positionals.title, self._optionals.title = str(_("Arguments")), str(_("Options"))
        self.add("-h", "--help", action="help", help=_("Show this help."))

    def add(self, *names: str, help: Text, **settings: Any) -> None:
        self.add_argument(*names, help=str(help).replace("%", "%%"), **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(sentences(self._translated(message), _("See: {command} --help", command=self.prog)))

    def _translated(self, message: str) -> Message:
        if found := re.match(r"the following arguments are required: (.*)", message):
            return _("Missing: {names}.", names=found[1])
        if found := re.match(r"argument (\S+): expected one argument", message):
            return _("{name} needs a value.", name=found[1])
        if found := re.match(r"argument (\S+): invalid choice: '?(.*?)'? \(choose from (.*)\)", message, re.DOTALL):
            hint = suggestion(found[2], found[3].replace("'", "").split(", "))
            return _("{name} cannot be {value:q}. {hint}", name=found[1], value=found[2], hint=hint)
        return Message("{text}.", {"text": message.removeprefix("argument ").rstrip(".")})

    def refuse(self, extra: str) -> NoReturn:
        if extra.startswith("-"):
            hint = suggestion(
                extra.partition("=")[0], [flag for flag in self._option_string_actions if flag.startswith("--")]
            )
            raise InputError(_("There is no option {name:q}. {hint}", name=extra.partition("=")[0], hint=hint))
        raise InputError(
            _("{text:q} was not expected. Put quotes round a name or an expression that has spaces.", text=extra)
        )
