from argparse import Namespace
from typing import Any

import contagio
from contagio.base import typed
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.cli import flags
from contagio.cli.parser import Parser
from contagio.report.preloading import load_writers_meanwhile


def configure(parser: Parser) -> None:
    add = parser.add
    flags.add_surveillance_file(parser)
    add(
        "--model",
        choices=("auto", "classic", "staged"),
        default="auto",
        help=_("The model to fit (default: staged)."),
    )
    add("--forecast", type=typed.whole, default=3, metavar="YEARS", help=_("How many years to forecast (default 3)."))
    add(
        "--treatment-from",
        type=typed.whole,
        metavar="YEAR",
        help=_("The first year of widespread treatment (default: estimated, or 1996 in the classic model)."),
    )
    add(
        "--use",
        type=typed.named(typed.years, "hiv_diagnoses=1996:"),
        action="append",
        metavar="COLUMN=FROM:TO",
        help=_("Fit a column in these years only, as in hiv_diagnoses=1996:. Repeatable."),
    )
    add(
        "--disrupted",
        type=typed.year_list,
        action="extend",
        metavar="FROM:TO",
        help=_(
            "Years when testing was disrupted, as in 2020:2021, or none (default: found from the data). Repeatable."
        ),
    )
    add(
        "--diagnosed-at-start",
        type=_start,
        action="append",
        metavar="N",
        help=_("Diagnosed people alive when the series starts. With --by, also GROUP=N for each group."),
    )
    add("--population", type=typed.whole, metavar="N", help=_("The population, for prevalence."))
    add(
        "--set",
        type=typed.named(typed.number, "progression=1.25"),
        action="append",
        metavar="NAME=VALUE",
        help=_("Fix a rate or change the natural history, as in progression=1.25. Repeatable."),
    )
    add(
        "--free",
        action="append",
        metavar="NAME",
        help=_("Also estimate beta, beta_known, mu or r in the classic model. Repeatable."),
    )
    add(
        "--tracing-term",
        default="XY/(X+Y)",
        metavar="FORM",
        help=_("The form of the tracing term: XY/(X+Y), the default, or X, Y or XY."),
    )
    add(
        "--cost",
        type=typed.named(typed.number, "index_case=40"),
        action="append",
        metavar="UNIT=AMOUNT",
        help=_(
            "A unit cost: tracing_year, index_case, traced_diagnosis, screening_year or screened_diagnosis. Repeatable."
        ),
    )
    flags.add_ranges(
        parser,
        "--vary",
        _("Also bound the forecast years when this rate may do anything in its range, as in k2=0.1:0.4. Repeatable."),
    )
    flags.add_workers(parser)
    flags.add_output(parser)


def execute(args: Namespace) -> Any:
    starts = typed.by_name("--diagnosed-at-start", args.diagnosed_at_start)
    if "" in starts and len(starts) > 1:
        raise InputError(_("Give --diagnosed-at-start one number for all, or one for each group, but not both."))
    estimate = contagio.estimate  # This loads the libraries of the fit, which come first.
    if args.out is not None:
        load_writers_meanwhile()
    return estimate(
        args.data,
        model=args.model,
        forecast=args.forecast,
        **({} if args.treatment_from is None else {"treatment_from": args.treatment_from}),
        use=typed.by_name("--use", args.use),
        disrupted=args.disrupted or (None if args.disrupted == [] else ()),
        diagnosed_at_start=starts.get("", starts or None),
        population=args.population,
        values=typed.by_name("--set", args.set),
        free=args.free or (),
        tracing_term=args.tracing_term.replace(" ", "").replace("*", "").upper(),
        costs=typed.by_name("--cost", args.cost),
        vary=typed.by_name("--vary", args.vary),
        **flags.surveillance_file(args),
        seed=args.seed,
        **flags.workers(args),
    )


def _start(text: str) -> tuple[str, int]:
    group, _equals, count = text.rpartition("=")
    return group, typed.whole(count)
