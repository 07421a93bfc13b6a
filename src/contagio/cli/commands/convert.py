from argparse import Namespace
from typing import Any

import contagio
from contagio.base.messages import _
from contagio.cli import flags
from contagio.cli.parser import Parser


def configure(parser: Parser) -> None:
    flags.add_model(parser)
    parser.add("target", metavar="TARGET", help=_("The file to write: .toml for a model file, or .xml for SBML."))
    flags.add_infected(parser)
    flags.add_output(parser)


def execute(args: Namespace) -> Any:
    return contagio.convert(args.model, args.target, values=flags.model_values(args), infected=args.infected)
