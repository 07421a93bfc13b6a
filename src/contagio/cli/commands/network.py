from argparse import Namespace
from typing import Any

import contagio
from contagio.base import typed
from contagio.base.messages import Text, _
from contagio.base.time_units import time_unit
from contagio.cli import flags
from contagio.cli.parser import Parser


def configure(parser: Parser) -> None:
    actions = parser.add_subparsers(title=str(_("Commands")), metavar="COMMAND", required=True)

    def action(name: str, purpose: Text, call: Any) -> Parser:
        command = actions.add_parser(name, help=str(purpose), description=str(purpose))
        command.set_defaults(call=call, parser=command, time=None, end=None, end_counts="yes")
        flags.add_language(command)
        _add_network(command)
        return command

    run = action("run", _("Run the threshold rule to its end."), _run)
    _add_alpha(run)
    run.add(
        "--suppress",
        type=_at_step,
        action="append",
        metavar="ID[@STEP]",
        help=_("What if this person were suppressed at this step (default 0)? Repeatable."),
    )
    run.add(
        "--cut",
        type=_link_at_step,
        action="append",
        metavar="ID,ID[@STEP]",
        help=_("What if this link were cut at this step (default 0)? Repeatable."),
    )
    run.add("--time", metavar="COLUMN", help=_("The column that dates each contact, or the start of each partnership."))
    run.add("--end", metavar="COLUMN", help=_("The column with the end of each partnership; blank if it goes on."))
    run.add(
        "--end-counts",
        choices=("yes", "no"),
        default="yes",
        help=_("Whether a partnership still holds at its end time (default: yes)."),
    )
    run.add(
        "--window",
        type=_window,
        metavar="W",
        help=_("The time that one step covers: in the column's unit, in days for dates, or as in 3months."),
    )

    sweep = action(
        "sweep", _("Give the exact outcome for every alpha."), lambda _args, network: contagio.network_sweep(network)
    )

    treat = action("treat", _("Choose whom to suppress, or which links to cut."), _treat)
    _add_alpha(treat)
    treat.add("--budget", type=typed.whole, required=True, metavar="K", help=_("The most people or links to choose."))
    treat.add(
        "--target",
        choices=("anyone", "infectious", "links"),
        default="anyone",
        help=_("What may be chosen (default: anyone)."),
    )

    chance = action("chance", _("Simulate transmission by chance on the same network."), _chance)
    chance.add(
        "--transmission",
        type=typed.number,
        required=True,
        metavar="RATE",
        help=_("The rate of transmission along a link."),
    )
    chance.add(
        "--suppression",
        type=typed.number,
        required=True,
        metavar="RATE",
        help=_("The rate at which an infectious person is suppressed."),
    )
    chance.add(
        "--tracing",
        type=typed.probability,
        default=0.0,
        metavar="P",
        help=_("The chance of finding each infectious partner of someone just suppressed."),
    )
    flags.add_runs(chance)
    chance.add(
        "--until", type=typed.number, metavar="T", help=_("Stop at this time (default: when nothing more can happen).")
    )
    _add_alpha(chance, required=False)
    flags.add_workers(chance)
    for command in (run, sweep, treat, chance):
        flags.add_output(command)


def _add_network(parser: Parser) -> None:
    add = parser.add
    add(
        "links",
        metavar="LINKS",
        help=_("A list of links, a GraphML, GML or Pajek file, or a recipe such as erdos-renyi:1000:4."),
    )
    add("--states", metavar="FILE", help=_("A list of ids and states: 0, 1 or 2, or their names."))
    add(
        "--infectious",
        type=typed.probability,
        metavar="SHARE",
        help=_("In place of --states: the share infectious, drawn by lot."),
    )
    add(
        "--suppressed",
        type=typed.probability,
        metavar="SHARE",
        help=_("In place of --states: the share suppressed, drawn by lot."),
    )
    add(
        "--columns",
        type=lambda text: text.split(","),
        metavar="A,B",
        help=_("The two columns of people, by heading or by number."),
    )
    add(
        "--header",
        choices=("yes", "no"),
        help=_("Whether the first row of links holds headings, if that is not clear."),
    )
    add(
        "--layout",
        choices=("pairs", "matrix", "partners"),
        help=_("Whether each row is a link, a row of a matrix, or a person and their partners, if that is not clear."),
    )
    add("--sheet", metavar="NAME", help=_("The sheet of a workbook to read."))


def _add_alpha(parser: Parser, required: bool = True) -> None:
    parser.add(
        "--alpha",
        required=required,
        metavar="A",
        help=_("The share of infectious partners that infects a person, as in 1/4."),
    )


def execute(args: Namespace) -> Any:
    reading = {
        name: getattr(args, name)
        for name in ("infectious", "suppressed", "columns", "time", "end", "sheet", "seed", "layout")
    }
    reading["end_counts"] = args.end_counts == "yes"
    return args.call(
        args, contagio.load_network(args.links, args.states, header=args.header and args.header == "yes", **reading)
    )


def _run(args: Namespace, network: Any) -> Any:
    return contagio.network_run(
        network,
        alpha=args.alpha,
        suppress=typed.by_name("--suppress", args.suppress),
        cut=dict(args.cut or ()),
        window=args.window,
    )


def _treat(args: Namespace, network: Any) -> Any:
    return contagio.network_treat(network, alpha=args.alpha, budget=args.budget, target=args.target, seed=args.seed)


def _chance(args: Namespace, network: Any) -> Any:
    given = {
        name: getattr(args, name)
        for name in ("transmission", "suppression", "tracing", "runs", "until", "alpha", "seed")
    }
    return contagio.network_chance(network, **given, **flags.workers(args))


def _window(text: str) -> float | str:
    return text if time_unit(text) else typed.number(text)


def _at_step(text: str) -> tuple[str, int]:
    who, at, step = text.rpartition("@")
    return (who, int(step)) if at and step.isdecimal() else (text, 0)


def _link_at_step(text: str) -> tuple[tuple[str, ...], int]:
    pair, step = _at_step(text)
    if pair.count(",") != 1:
        raise typed.malformed(text, "12,31@2")
    return tuple(pair.split(",")), step
