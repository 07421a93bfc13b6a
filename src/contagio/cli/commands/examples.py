from argparse import Namespace
from typing import Any

import contagio
from contagio.base.messages import _
from contagio.cli import flags
from contagio.cli.parser import Parser


def configure(parser: Parser) -> None:
    parser.add("folder", nargs="?", default="examples", metavar="DIR", help=_("Where to put them (default: examples)."))
    flags.add_output(parser)


def execute(args: Namespace) -> Any:
    return contagio.copy_examples(args.folder)
