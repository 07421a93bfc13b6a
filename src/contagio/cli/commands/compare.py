from argparse import Namespace
from typing import Any

import contagio
from contagio.base.messages import _
from contagio.cli import flags
from contagio.cli.parser import Parser


def configure(parser: Parser) -> None:
    flags.add_model(parser)
    parser.add("scenarios", metavar="SCENARIOS", help=_("A file of named scenarios."))
    flags.add_times(parser)
    flags.add_infected(parser)
    flags.add_output(parser)


def execute(args: Namespace) -> Any:
    return contagio.compare(
        args.model,
        args.scenarios,
        args.until,
        every=args.every,
        values=flags.model_values(args),
        infected=args.infected,
    )
