import json
from argparse import Namespace

from contagio.base import typed
from contagio.base.messages import _
from contagio.cli.parser import Parser


def configure(parser: Parser) -> None:
    parser.add("--port", type=typed.whole, default=0, metavar="N", help=_("The port to use (default: any free one)."))
    parser.add("--no-browser", action="store_true", help=_("Do not open the page."))
    parser.add("--json", action="store_true", help=_("Print the page's address as JSON."))


def execute(args: Namespace) -> None:
    import webbrowser

    from contagio.app.server import serve

    def ready(address: str) -> None:
        message = f"{_('contagio is at {address}', address=address)}\n"
        message += str(_("Keep this window open while you work. Press Ctrl-C to stop."))
        print(json.dumps({"address": address, "warnings": []}) if args.json else message, flush=True)
        if not args.no_browser:
            webbrowser.open(address)

    serve(args.port, ready)
