from argparse import Namespace
from typing import Any

import contagio
from contagio.base import typed
from contagio.base.messages import _
from contagio.cli import flags
from contagio.cli.parser import Parser


def configure(parser: Parser) -> None:
    add = parser.add
    flags.add_model(parser)
    flags.add_times(parser)
    flags.add_ranges(
        parser, "--vary", _("A parameter that may change in any way over time, within this range. Repeatable.")
    )
    flags.add_ranges(
        parser, "--unknown", _("A constant or an initial value that lies somewhere in this range. Repeatable.")
    )
    flags.add_outputs(parser)
    add(
        "--tolerance",
        type=typed.number,
        default=0.05,
        metavar="X",
        help=_("Stop when proved width over attained width, minus 1, is this small (default 0.05)."),
    )
    add(
        "--seconds",
        type=typed.number,
        default=60.0,
        metavar="N",
        help=_("Stop tightening after this long (default 60)."),
    )
    add("--population", type=typed.whole, metavar="N", help=_("The population, for prevalence."))
    add(
        "--history",
        type=typed.named(_steps, "k2=0:0.1,5:0.4"),
        action="append",
        metavar="NAME=T:V,T:V",
        help=_("Also solve for this history, as in k2=0:0.1,5:0.4, or for this value of an unknown. Repeatable."),
    )
    add("--random", type=typed.whole, default=3, metavar="N", help=_("How many random solutions to give (default 3)."))
    add("--plane", type=typed.listed, metavar="A,B", help=_("The two outputs on which to project the reachable set."))
    add("--data", metavar="FILE", help=_("A table of observations to lay over the bounds."))
    flags.add_observations(parser)
    flags.add_workers(parser, cluster=False)
    flags.add_output(parser)


def execute(args: Namespace) -> Any:
    return contagio.bounds(
        args.model,
        args.until,
        every=args.every,
        vary=typed.by_name("--vary", args.vary),
        unknown=typed.by_name("--unknown", args.unknown),
        values=flags.model_values(args),
        outputs=typed.by_name("--output", args.output),
        tolerance=args.tolerance,
        seconds=args.seconds,
        population=args.population,
        history=typed.by_name("--history", args.history),
        random=args.random,
        plane=args.plane,
        data=args.data,
        **flags.observations(args),
        seed=args.seed,
        workers=args.workers,
    )


def _steps(text: str) -> Any:
    return [typed.span(step) for step in text.split(",")] if ":" in text else typed.number(text)
