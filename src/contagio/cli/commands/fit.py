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
    add(
        "data",
        metavar="DATA",
        nargs="?",
        help=_("A table with a column of times and the observed series. Leave it out if MODEL is a PEtab problem."),
    )
    flags.add_ranges(
        parser, "--estimate", _("A parameter or an initial value to estimate, within this range. Repeatable.")
    )
    flags.add_observations(parser)
    add(
        "--count",
        type=typed.named(str, "cases=infection"),
        action="append",
        metavar="COLUMN=FLOW",
        help=_("A column that sums a flow over the period ending at each row. Repeatable."),
    )
    add(
        "--period",
        type=typed.number,
        metavar="DT",
        help=_("The length of each count's period (default: since the row before)."),
    )
    add(
        "--family",
        choices=("poisson", "negbin", "normal", "lognormal"),
        default="poisson",
        help=_("How observations scatter round the model (default: poisson)."),
    )
    add(
        "--sd",
        type=typed.named(typed.number, "prevalence=0.01"),
        action="append",
        metavar="COLUMN=SD",
        help=_("A column's known standard deviation, of the logarithm for lognormal (default: estimated). Repeatable."),
    )
    add("--posterior", action="store_true", help=_("Also draw from the posterior, in place of the bootstrap."))
    add(
        "--prior",
        type=typed.named(_prior, "beta=normal:0.5,0.1"),
        action="append",
        metavar="NAME=FAMILY:A,B",
        help=_("A normal, lognormal, gamma or beta prior, cut to the range (default: uniform). Repeatable."),
    )
    add(
        "--bootstrap",
        type=typed.whole,
        default=200,
        metavar="N",
        help=_("How many refits to simulated data (default 200)."),
    )
    flags.add_workers(parser)
    flags.add_output(parser)


def _prior(text: str) -> tuple[str | float, ...]:
    family, _colon, numbers = text.partition(":")
    return family.strip().lower(), *map(typed.number, typed.parts(numbers, (2,), "normal:0.5,0.1"))


def execute(args: Namespace) -> Any:
    return contagio.fit(
        args.model,
        args.data,
        estimate=typed.by_name("--estimate", args.estimate),
        count=typed.by_name("--count", args.count),
        sd=typed.by_name("--sd", args.sd),
        priors=typed.by_name("--prior", args.prior),
        values=flags.model_values(args),
        **{name: getattr(args, name) for name in ("period", "family", "posterior", "bootstrap", "seed")},
        **flags.observations(args),
        **flags.workers(args),
    )
