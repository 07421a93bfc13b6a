"""The command: arguments in, one public call, result out."""

import gc
import io
import os
import re
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from contagio import __version__
from contagio.base.errors import ContagioError, InputError, fault
from contagio.base.messages import LANGUAGES, _, language
from contagio.base.options import as_flag, naming_options
from contagio.cli import flags
from contagio.cli.commands import (
    analyze,
    app,
    bounds,
    check,
    compare,
    control,
    convert,
    estimate,
    examples,
    fit,
    network,
    risk,
    screen,
    sensitivity,
    simulate,
)
from contagio.cli.console import command_line, showing_progress, tell
from contagio.cli.parser import Parser

COMMANDS = {
    "estimate": (estimate, _("Estimate the undiagnosed HIV epidemic from a table of diagnoses.")),
    "check": (check, _("Show how a table of diagnoses is read, with no estimate.")),
    "simulate": (simulate, _("Run a model over time.")),
    "analyze": (analyze, _("Find a model's equilibria, R0 and thresholds, and prove what can be proved.")),
    "bounds": (bounds, _("Guarantee the range of every output when rates are uncertain and change over time.")),
    "fit": (fit, _("Estimate a model's parameters from data.")),
    "compare": (compare, _("Compare named scenarios with the baseline.")),
    "sensitivity": (sensitivity, _("Find which unknowns an output depends on most.")),
    "control": (control, _("Find the course of action that makes a cost least.")),
    "network": (network, _("Study spread on a sexual network.")),
    "screen": (screen, _("Work out what a positive test means, and what a strategy of tests achieves.")),
    "risk": (risk, _("Work out the risk of transmission over many contacts.")),
    "convert": (convert, _("Convert between a model file and SBML.")),
    "examples": (examples, _("Copy the example data, models and scenarios into a folder.")),
    "app": (app, _("Open contagio in the web browser.")),
}
BAD_INPUT = 2
FAILED = 1
INTERRUPTED = 130
# A thread that comes back from the solver waits this long for one that runs Python. The usual is 25 times as long.
_SECONDS_A_TURN = 2e-4


def run() -> None:
    # The matrices here are small, and a pool of threads for each only gets in the way.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # Searching the libraries' many objects for cycles, as they load and again at exit, costs a tenth of a short run.
    gc.set_threshold(50_000)
    sys.setswitchinterval(_SECONDS_A_TURN)
    status = main(sys.argv[1:])
    gc.freeze()
    if status == INTERRUPTED:
        os._exit(status)  # An ordinary exit would wait for the threads that are still computing.
    sys.exit(status)


def main(arguments: Sequence[str]) -> int:
    with language(_chosen_language(arguments)), naming_options(as_flag):
        try:
            _carry_out(arguments)
        except ContagioError as error:
            tell(_("Error: {error}", error=error))
            return BAD_INPUT if isinstance(error, InputError) else FAILED
        except KeyboardInterrupt:
            tell(_("Stopped."))
            return INTERRUPTED
        except BrokenPipeError:  # The reader of the output, such as head, has seen enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except MemoryError:
            tell(_("Error: {error}", error=_("The computer ran out of memory. Ask for a smaller job.")))
            return FAILED
        except Exception as error:
            if os.environ.get("CONTAGIO_DEBUG"):
                raise
            tell(_("Error: {error}", error=fault(error)))
            return FAILED
    return 0


def build_parser() -> Parser:
    parser = Parser(
        prog="contagio",
        description=str(_("HIV and STI epidemic modelling. Start with: contagio estimate DATA --out report")),
    )
    parser.add("--version", action="version", version=f"contagio {__version__}", help=_("Show the version."))
    flags.add_language(parser)
    commands = parser.add_subparsers(title=str(_("Commands")), metavar="COMMAND")
    for name, (module, purpose) in COMMANDS.items():
        command = commands.add_parser(name, help=str(purpose), description=str(purpose))
        command.set_defaults(execute=module.execute, parser=command)
        flags.add_language(command)
        module.configure(command)
    return parser


def _chosen_language(arguments: Sequence[str]) -> str | None:
    """Read before parsing, so that help and errors in the arguments are translated too."""
    words = [
        part
        for argument in arguments
        for part in (argument.split("=", 1) if argument.startswith("--lang=") else [argument])
    ]
    codes = [code for flag, code in pairwise(words) if flag == "--lang" and code in LANGUAGES]
    return codes[-1] if codes else None


def _parsed(arguments: Sequence[str]) -> Namespace:
    parser = build_parser()
    parser.set_defaults(parser=parser, execute=lambda _args: parser.print_help())
    args, extra = parser.parse_known_args(_with_minus_signs_attached(arguments))
    # Before Python 3.12, an argument that may be left out is not found after a flag.
    if extra and getattr(args, "data", "") is None and not extra[0].startswith("-"):
        args.data = extra.pop(0)
    if extra:
        args.parser.refuse(extra[0])
    return args


def _carry_out(arguments: Sequence[str]) -> None:
    args = _parsed(arguments)
    if not hasattr(args, "out"):  # The help and the app have no result.
        args.execute(args)
        return
    with showing_progress():
        result = replace(args.execute(args), _command=command_line(_without_ids(arguments)))
        report = result.save(args.out) if args.out is not None else None
    _show(result, args)
    if report:
        message = _("The report is in {path}", path=str(report))
        tell(message) if args.json else print(f"\n{message}")


def _with_minus_signs_attached(arguments: Sequence[str]) -> list[str]:
    """argparse would take an expression such as -Y2 for an option."""
    joined: list[str] = []
    for text in arguments:
        takes_a_value = (
            joined
            and re.fullmatch(r"--[a-z-]+", joined[-1])
            and joined[-1] not in ("--json", "--stochastic", "--no-browser")
        )
        if takes_a_value and re.match(r"-(?!-|h$)", text):
            joined[-1] += f"={text}"
        else:
            joined.append(text)
    return joined


def _without_ids(arguments: Sequence[str]) -> list[str]:
    from contagio.report.result import PRIVATE_ARGUMENTS

    private = [f"--{name}" for name in PRIVATE_ARGUMENTS]

    def shown(before: str, text: str) -> str:
        flag, equals, _value = text.partition("=")
        if before in private:
            return "..."
        return f"{flag}=..." if equals and flag in private else text

    return [shown(before, text) for before, text in pairwise(["", *arguments])]


def _show(result: Any, args: Namespace) -> None:
    if args.json:
        for notice in result.warnings:
            tell(_("Warning: {message}", message=notice.message))
    print(result._json() if args.json else repr(result), flush=True)
