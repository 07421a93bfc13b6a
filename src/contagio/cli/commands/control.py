from argparse import Namespace
from typing import Any

import contagio
from contagio.base import typed
from contagio.base.messages import _
from contagio.cli import flags
from contagio.cli.parser import Parser


def configure(parser: Parser) -> None:
    flags.add_model(parser)
    flags.add_times(parser)
    flags.add_ranges(
        parser, "--control", _("A parameter to steer over time, within this range. Repeatable."), required=True
    )
    parser.add(
        "--minimize", default="0", metavar="EXPR", help=_("The cost in a unit of time, whose integral is to be least.")
    )
    parser.add("--final", default="0", metavar="EXPR", help=_("A cost to add at the end."))
    parser.add("--spend", metavar="EXPR", help=_("What is spent in a unit of time."))
    parser.add("--budget", type=typed.number, metavar="AMOUNT", help=_("The most that may be spent in all."))
    flags.add_output(parser)


def execute(args: Namespace) -> Any:
    given = {name: getattr(args, name) for name in ("minimize", "final", "spend", "budget", "every", "seed")}
    return contagio.control(
        args.model,
        args.until,
        controls=typed.by_name("--control", args.control),
        values=flags.model_values(args),
        **given,
    )
