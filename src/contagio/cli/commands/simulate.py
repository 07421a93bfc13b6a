from argparse import Namespace
from typing import Any

import contagio
from contagio.base import typed
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.cli import flags
from contagio.cli.parser import Parser


def configure(parser: Parser) -> None:
    flags.add_model(parser)
    flags.add_times(parser)
    flags.add_outputs(parser)
    parser.add("--stochastic", action="store_true", help=_("Move people one at a time, by chance, in many runs."))
    flags.add_runs(parser, default=None)
    parser.add(
        "--method",
        choices=("auto", "exact", "leap"),
        help=_("Exact runs, or quicker leaps (default: exact unless that is slow)."),
    )
    parser.add("--step", type=typed.number, metavar="DT", help=_("The length of a leap."))
    flags.add_infected(parser)
    flags.add_workers(parser)
    flags.add_output(parser)


def execute(args: Namespace) -> Any:
    common = {
        "every": args.every,
        "values": flags.model_values(args),
        "outputs": typed.by_name("--output", args.output),
    }
    chance = {name: value for name in ("runs", "method", "step") if (value := getattr(args, name)) is not None}
    if args.stochastic:
        return contagio.simulate_stochastic(
            args.model, args.until, **common, **chance, infected=args.infected, seed=args.seed, **flags.workers(args)
        )
    if chance:
        raise InputError(_("--{name} is for runs by chance. Add --stochastic.", name=next(iter(chance))))
    return contagio.simulate(args.model, args.until, **common)
