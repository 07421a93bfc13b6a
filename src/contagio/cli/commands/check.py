from argparse import Namespace
from typing import Any

import contagio
from contagio.cli import flags
from contagio.cli.parser import Parser


def configure(parser: Parser) -> None:
    flags.add_surveillance_file(parser)
    flags.add_output(parser)


def execute(args: Namespace) -> Any:
    return contagio.check(args.data, **flags.surveillance_file(args))
