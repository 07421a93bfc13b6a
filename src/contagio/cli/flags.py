"""The flags that several commands share, so that each means the same everywhere."""

from argparse import ArgumentTypeError, Namespace
from typing import Any

from contagio.base import typed
from contagio.base.messages import LANGUAGES, Text, _
from contagio.cli.parser import Parser


def add_output(parser: Parser) -> None:
    parser.add("--out", metavar="DIR", help=_("Write the report, tables and figures to this folder."))
    parser.add("--json", action="store_true", help=_("Print the result as JSON."))
    parser.add(
        "--seed", type=typed.whole, default=0, metavar="N", help=_("The seed for anything left to chance (default 0).")
    )


def add_language(parser: Parser) -> None:
    parser.add("--lang", choices=LANGUAGES, help=_("English or Spanish (default: the computer's language)."))


def add_model(parser: Parser) -> None:
    parser.add(
        "model", metavar="MODEL", help=_("A model file, SBML, or a built-in model: cuba, aids, logistic or sis.")
    )
    help = _("Give a parameter or an initial value another value. Repeatable.")
    parser.add(
        "--set", type=typed.named(_number_or_formula, "beta=0.3"), action="append", metavar="NAME=VALUE", help=help
    )


def _number_or_formula(text: str) -> float | str:
    try:
        return typed.number(text)
    except ArgumentTypeError:
        return text


def model_values(args: Namespace) -> dict[str, Any]:
    return typed.by_name("--set", args.set)


def add_infected(parser: Parser) -> None:
    help = _("The infected compartments, as in E,I, for a model that does not list them.")
    parser.add("--infected", type=typed.listed, action="extend", metavar="NAMES", help=help)


def add_times(parser: Parser, every: bool = True) -> None:
    parser.add(
        "--until", type=typed.number, required=True, metavar="T", help=_("The end time. The model starts at time 0.")
    )
    if every:
        parser.add("--every", type=typed.number, metavar="DT", help=_("The time between outputs."))


def add_outputs(parser: Parser, required: bool = False) -> None:
    help = _("Also report this expression, as in total=S+I. Repeatable.")
    parser.add(
        "--output",
        type=typed.named(str, "total=S+I"),
        action="append",
        required=required,
        metavar="NAME=EXPR",
        help=help,
    )


def add_ranges(parser: Parser, flag: str, help: Text, required: bool = False) -> None:
    parser.add(
        flag,
        type=typed.named(typed.span, "k2=0.1:0.4"),
        action="append",
        required=required,
        metavar="NAME=LOW:HIGH",
        help=help,
    )


def add_observations(parser: Parser) -> None:
    help = _("A column, and the model's expression that it observes. Repeatable.")
    parser.add("--observe", type=typed.named(str, "known=Y1+Y2"), action="append", metavar="COLUMN=EXPR", help=help)
    parser.add("--time", metavar="COLUMN", help=_("The column of times: numbers, years or dates."))
    parser.add(
        "--start",
        metavar="WHEN",
        help=_("The year or date that is the model's time 0 (default: one period before the first row)."),
    )
    add_reading(parser)


def observations(args: Namespace) -> dict[str, Any]:
    return {"observe": typed.by_name("--observe", args.observe)} | {
        name: getattr(args, name) for name in ("time", "start", "sheet", "decimal")
    }


def add_reading(parser: Parser) -> None:
    parser.add("--sheet", metavar="NAME", help=_("The sheet of a workbook to read."))
    parser.add(
        "--decimal",
        choices=(".", ","),
        metavar="MARK",
        help=_("The file's decimal mark, where it is not clear: . or ,"),
    )


def add_surveillance_file(parser: Parser) -> None:
    add = parser.add
    add(
        "data",
        metavar="DATA",
        help=_("A CSV file or spreadsheet of diagnoses or case records, or the ECDC tool's zip or folder."),
    )
    add(
        "--where",
        type=typed.named(str, "State=Georgia"),
        action="append",
        metavar="COLUMN=VALUE",
        help=_("Take only the rows with this value. Two values for one column mean either. Repeatable."),
    )
    add("--by", metavar="COLUMN", help=_("Treat each group in this column apart, and give their total."))
    add(
        "--column",
        type=typed.named(str, 'hiv_diagnoses="New cases"'),
        action="append",
        metavar="ROLE=NAME",
        help=_("Say which heading, row label or indicator holds a count, or give no name to ignore it. Repeatable."),
    )
    add("--add", action="append", metavar="COLUMN", help=_("No person is in two rows of this column: add them all."))
    add("--cumulative", action="store_true", help=_("The counts are running totals."))
    add("--hiv-excludes-aids", action="store_true", help=_("The HIV cases leave out those diagnosed with AIDS."))
    add_reading(parser)


def surveillance_file(args: Namespace) -> dict[str, Any]:
    where: dict[str, list[str]] = {}
    for column, value in args.where or ():
        where.setdefault(column, []).append(value)
    given = {name: getattr(args, name) for name in ("by", "cumulative", "hiv_excludes_aids", "sheet", "decimal")}
    return given | {"where": where, "columns": typed.by_name("--column", args.column), "add": args.add or ()}


def add_runs(parser: Parser, default: int | None = 1000) -> None:
    parser.add("--runs", type=typed.whole, default=default, metavar="N", help=_("How many runs (default 1000)."))


def add_workers(parser: Parser, cluster: bool = True) -> None:
    parser.add("--workers", type=typed.whole, metavar="N", help=_("How many processor cores to use (default: all)."))
    if cluster:
        parser.add("--scheduler", metavar="ADDRESS", help=_("Run on this Dask cluster, which will receive the data."))


def workers(args: Namespace) -> dict[str, Any]:
    return {"workers": args.workers, "scheduler": args.scheduler}
