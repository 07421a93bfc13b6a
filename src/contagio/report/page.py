"""A Document as one HTML page that loads nothing."""

import base64
import hashlib
from collections.abc import Mapping
from functools import cache
from itertools import groupby
from pathlib import Path

import jinja2

from contagio.base.messages import _, current_language
from contagio.base.severity import SEVERITY_NAMES
from contagio.base.version import VERSION
from contagio.report.document import Block, Chart, Document, Drawing, Section
from contagio.report.typesetting import mathml

_TEMPLATES = Path(__file__).parent / "templates"


def page(document: Document, drawings: Mapping[str, bytes]) -> str:
    """`drawings` holds each chart's SVG by name."""
    drawn = any(isinstance(block, Drawing) for section in document.sections for block in section.blocks)
    script = (_TEMPLATES / "drawing.js").read_text(encoding="utf-8") if drawn else ""
    return (
        _environment()
        .get_template("report.html")
        .render(
            document=document,
            drawings={name: base64.b64encode(svg).decode() for name, svg in drawings.items()},
            command=document.command,
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            language=current_language(),
            words={
                "warnings": _("Warnings"),
                "see_warnings": _("Read the warnings before you use these figures"),
                **SEVERITY_NAMES,
                "reproduce": _("To reproduce this report"),
                "made_with": _("Made with contagio {version}.", version=VERSION),
            },
        )
    )


def _runs(section: Section) -> list[tuple[str, list[Block]]]:
    """The blocks by kind, with charts that follow one another together so that they can share a row."""
    blocks = [block for block in section.blocks if block is not None]
    return [
        (kind, list(run))
        for kind, run in groupby(blocks, lambda b: "Chart" if isinstance(b, Chart) else type(b).__name__)
    ]


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"runs": _runs, "mathml": mathml}
    return environment
