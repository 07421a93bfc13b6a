from argparse import Namespace
from typing import Any

import contagio
from contagio.base.messages import _
from contagio.cli import flags, values
from contagio.cli.parser import Parser


def configure(parser: Parser) -> None:
    add = parser.add
    flags.add_model(parser)
    add("data", metavar="DATA", help=_("A table with a column of times and the observed series."))
    flags.add_ranges(
        parser,
        "--estimate",
        _("A parameter or an initial value to estimate, within this range. Repeatable."),
        required=True,
    )
    flags.add_observations(parser)
    add(
        "--count",
        type=values.named(str, "cases=infection"),
        action="append",
        metavar="COLUMN=FLOW",
        help=_("A column that sums a flow over the period ending at each row. Repeatable."),
    )
    add(
        "--period",
        type=values.number,
        metavar="DT",
        help=_("The length of each count's period (default: since the row before)."),
    )
    add(
        "--family",
        choices=("poisson", "negbin", "normal"),
        default="poisson",
        help=_("How observations scatter round the model (default: poisson)."),
    )
    add(
        "--bootstrap",
        type=values.whole,
        default=200,
        metavar="N",
        help=_("How many refits to simulated data (default 200)."),
    )
    flags.add_workers(parser)
    flags.add_output(parser)


def execute(args: Namespace) -> Any:
    return contagio.fit(
        args.model,
        args.data,
        estimate=values.by_name("--estimate", args.estimate),
        count=values.by_name("--count", args.count),
        values=flags.model_values(args),
        **{name: getattr(args, name) for name in ("period", "family", "bootstrap", "seed")},
        **flags.observations(args),
        **flags.workers(args),
    )
