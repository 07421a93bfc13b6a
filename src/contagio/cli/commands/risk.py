from argparse import Namespace
from typing import Any

import contagio
from contagio.base import typed
from contagio.base.messages import _
from contagio.cli import flags
from contagio.cli.parser import Parser


def configure(parser: Parser) -> None:
    add = parser.add
    add("--acts", type=typed.amount, metavar="N", help=_("The number of contacts."))
    add(
        "--per-act",
        type=typed.probability,
        metavar="P",
        help=_("The risk of one contact, as in 0.0063, 0.63% or 63/10000."),
    )
    add(
        "--exposure",
        metavar="TYPE",
        help=_(
            "A published risk: {names}.",
            names="receptive-anal, insertive-anal, receptive-vaginal, insertive-vaginal, needle-sharing, "
            "needle-stick, transfusion",
        ),
    )
    add(
        "--observed",
        type=_point,
        action="append",
        default=[],
        metavar="ACTS:SHARE",
        help=_("The share of couples infected after so many contacts. Give it twice."),
    )
    add("--couples", metavar="FILE", help=_("A table with the columns contacts, couples and infected."))
    add(
        "--prevention",
        type=_prevention,
        action="append",
        default=[],
        metavar="EFFICACY,USE",
        help=_("A method's efficacy, and the share of contacts in which it is used. Repeatable."),
    )
    add(
        "--partner-prevalence",
        type=typed.probability,
        default=1.0,
        metavar="P",
        help=_("For a partner of unknown status, the chance that they are infected."),
    )
    add(
        "--partners",
        type=typed.whole,
        default=1,
        metavar="N",
        help=_("How many partners share the contacts (default 1)."),
    )
    add(
        "--acts-per-year",
        type=typed.amount,
        metavar="N",
        help=_("Also give the yearly rate that compartmental models take."),
    )
    add("--births", type=typed.amount, metavar="N", help=_("Births to mothers with HIV."))
    add(
        "--prophylaxis",
        type=typed.probability,
        default=1.0,
        metavar="SHARE",
        help=_("The share of those mothers who get prophylaxis (default: all)."),
    )
    flags.add_output(parser)


def execute(args: Namespace) -> Any:
    names = (
        "acts",
        "per_act",
        "exposure",
        "observed",
        "couples",
        "prevention",
        "partner_prevalence",
        "partners",
        "acts_per_year",
        "births",
        "prophylaxis",
    )
    return contagio.risk(**{name: getattr(args, name) for name in names})


def _point(text: str) -> tuple[float, float]:
    acts, colon, share = text.partition(":")
    if not colon:
        raise typed.malformed(text, "10:0.10")
    return typed.amount(acts), typed.probability(share)


def _prevention(text: str) -> tuple[float, ...]:
    return tuple(map(typed.probability, typed.parts(text, (2,), "80%,50%")))
