from argparse import Namespace
from typing import Any

import contagio
from contagio.cli import flags, values
from contagio.cli.parser import Parser


def configure(parser: Parser) -> None:
    flags.add_model(parser)
    flags.add_times(parser)
    flags.add_outputs(parser)
    flags.add_output(parser)


def execute(args: Namespace) -> Any:
    outputs = values.by_name("--output", args.output)
    return contagio.simulate(args.model, args.until, every=args.every, values=flags.model_values(args), outputs=outputs)
