from argparse import Namespace
from typing import Any

import contagio
from contagio.base import typed
from contagio.base.messages import _
from contagio.cli import flags
from contagio.cli.parser import Parser


def configure(parser: Parser) -> None:
    add = parser.add
    add(
        "--prevalence",
        type=typed.probability,
        metavar="P",
        help=_("The share of people who are infected, as in 0.02, 2% or 2/100."),
    )
    add(
        "--test",
        type=_test,
        action="append",
        default=[],
        metavar="SENS,SPEC[,COST]",
        help=_("A test's sensitivity and specificity. Repeat it for tests in series."),
    )
    add(
        "--validated",
        type=_validated,
        action="append",
        dest="test",
        metavar="A/B,C/D[,COST]",
        help=_("A test given by a validation study's counts, as in 95/100,960/1000, for intervals."),
    )
    add(
        "--people",
        type=typed.whole,
        default=10_000,
        metavar="N",
        help=_("How many people are screened (default 10000)."),
    )
    add(
        "--positive-rate",
        type=typed.probability,
        metavar="P",
        help=_("In place of --prevalence: the share who test positive."),
    )
    add(
        "--positives",
        type=_counts,
        dest="positive_rate",
        metavar="A/B",
        help=_("The same as counts, as in 58/1000, for an interval."),
    )
    flags.add_output(parser)


def execute(args: Namespace) -> Any:
    return contagio.screen(
        args.test, prevalence=args.prevalence, positive_rate=args.positive_rate, people=args.people, seed=args.seed
    )


def _test(text: str) -> tuple[Any, ...]:
    parts = typed.parts(text, (2, 3), "0.95,0.96")
    return (*map(typed.probability, parts[:2]), *map(typed.number, parts[2:]))


def _validated(text: str) -> tuple[Any, ...]:
    parts = typed.parts(text, (2, 3), "95/100,960/1000")
    return (*map(_counts, parts[:2]), *map(typed.number, parts[2:]))


def _counts(text: str) -> tuple[int, int]:
    if text.count("/") != 1:
        raise typed.malformed(text, "95/100")
    right, tested = map(typed.whole, text.split("/"))
    return right, tested
