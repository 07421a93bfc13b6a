from argparse import Namespace
from typing import Any

import contagio
from contagio.base import typed
from contagio.base.messages import _
from contagio.cli import flags
from contagio.cli.parser import Parser


def configure(parser: Parser) -> None:
    flags.add_model(parser)
    flags.add_times(parser, every=False)
    flags.add_ranges(
        parser,
        "--unknown",
        _("A constant or an initial value that lies somewhere in this range. Repeatable."),
        required=True,
    )
    for flag, help in (
        ("--output", _("An expression to study at the end. Repeatable.")),
        ("--total", _("An expression to study summed over time, such as a flow. Repeatable.")),
        ("--peak", _("An expression to study at its highest. Repeatable.")),
    ):
        parser.add(flag, type=typed.named(str, "total=S+I"), action="append", metavar="NAME=EXPR", help=help)
    parser.add(
        "--samples", type=typed.whole, default=4096, metavar="N", help=_("How many points to sample (default 4096).")
    )
    flags.add_workers(parser)
    flags.add_output(parser)


def execute(args: Namespace) -> Any:
    return contagio.sensitivity(
        args.model,
        args.until,
        unknown=typed.by_name("--unknown", args.unknown),
        outputs=typed.by_name("--output", args.output),
        totals=typed.by_name("--total", args.total),
        peaks=typed.by_name("--peak", args.peak),
        values=flags.model_values(args),
        samples=args.samples,
        seed=args.seed,
        **flags.workers(args),
    )
