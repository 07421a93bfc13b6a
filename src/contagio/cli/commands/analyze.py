from argparse import Namespace
from typing import Any

import contagio
from contagio.base import typed
from contagio.base.messages import _
from contagio.cli import flags
from contagio.cli.parser import Parser


def configure(parser: Parser) -> None:
    flags.add_model(parser)
    flags.add_infected(parser)
    parser.add(
        "--bifurcation",
        type=_parameter,
        default=(None, None),
        metavar="NAME[=LOW:HIGH]",
        help=_("The parameter of the bifurcation diagram, and its range."),
    )
    parser.add(
        "--at",
        type=typed.number,
        default=0.0,
        metavar="T",
        help=_("Hold rates that change over time at this time (default 0)."),
    )
    parser.add(
        "--seconds",
        type=typed.number,
        default=3.0,
        metavar="N",
        help=_("The time allowed for each step of algebra (default 3)."),
    )
    flags.add_output(parser)


def execute(args: Namespace) -> Any:
    name, between = args.bifurcation
    return contagio.analyze(
        args.model,
        values=flags.model_values(args),
        infected=args.infected,
        bifurcation=name,
        between=between,
        at=args.at,
        seconds=args.seconds,
    )


def _parameter(text: str) -> tuple[str, tuple[float, float] | None]:
    return typed.named(typed.span, "beta=0:2")(text) if "=" in text else (text, None)
