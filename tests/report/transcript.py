"""All that a user can read in a result, as plain text, and its comparison with a text that was approved.

Other tests show that the figures are right. These show that each reaches its place, with its words.
To accept a change, run with APPROVE=1, and read the difference before you commit it.
"""

import difflib
import os
import re
from pathlib import Path

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from contagio.base.version import VERSION
from contagio.report.document import Bullets, Chart, Code, Drawing, Formulas, Table
from contagio.report.typesetting import latex

APPROVED = Path(__file__).parent / "approved"
_NUMBER = re.compile(r"((?<![\w.,])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?(?!\w))")
_ROUNDING_ERROR = 1e-7


def brief(value):
    """Long lists are given by their length, ends and mean."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {brief(item)}" for key, item in value.items()) + "}"
    if isinstance(value, np.ndarray | range):
        return brief(np.asarray(value).tolist())
    if isinstance(value, list | tuple):
        if len(value) <= 3:
            return "[" + ", ".join(map(brief, value)) + "]"
        numbers = [item for item in value if isinstance(item, int | float) and np.isfinite(item)]
        first = "" if isinstance(value[0], dict) else f"{brief(value[0])} "
        return f"[{len(value)}: {first}.. {brief(value[-1])}{f' mean {np.mean(numbers):.4g}' if numbers else ''}]"
    if isinstance(value, float | np.floating):
        return f"{0 if abs(value) < _ROUNDING_ERROR else value:.4g}"
    if isinstance(value, Patch):
        return f"{type(value).__name__}{brief([value.get_edgecolor(), value.get_facecolor(), value.get_linewidth()])}"
    if callable(value) and type(value).__name__ == "function":
        return f"formats {value(0.25, 0)}"
    return type(value).__name__ if " at 0x" in str(value) else str(value)


class Recorder:
    """Passes each call on to Matplotlib, and writes it down."""

    def __init__(self, target, lines, prefix="  "):
        self._target, self._lines, self._prefix = target, lines, prefix

    def __getattr__(self, name):
        found = getattr(self._target, name)
        if isinstance(found, Axis):
            return Recorder(found, self._lines, f"{self._prefix}{name}.")
        if not callable(found) or name.startswith("get_"):
            return found

        def call(*args, **keywords):
            shown = [*map(brief, args), *(f"{key}={brief(value)}" for key, value in keywords.items())]
            self._lines.append(f"{self._prefix}{name}({', '.join(shown)})")
            return found(*args, **keywords)

        return call


def _chart(chart):
    lines = [f"Chart {chart.name}: {chart.title}{' (wide)' * chart.wide}{' (tall)' * chart.tall}. {chart.caption}"]
    axes = Figure().add_subplot()
    chart.draw(Recorder(axes, lines))
    legend = [artist.legend_text for artist in axes.get_children() if hasattr(artist, "legend_text")]
    return [*_shortened(lines, 16), *([f"  legend: {' | '.join(legend)}"] if legend else [])]


def _shortened(lines, most):
    return lines if len(lines) <= most else [*lines[: most // 2], f"  ({len(lines)} in all)", *lines[-most // 2 :]]


def _block(block):
    if isinstance(block, Chart):
        return _chart(block)
    if isinstance(block, Table):
        rows = ["  " + " | ".join(brief(cell) for cell in row) for row in (block.headings, *block.rows)]
        return [f"Table, {block.labels} of labels. {block.caption}", *_shortened(rows, 14)]
    if isinstance(block, Bullets):
        return [f"- {item}" for item in block.items]
    if isinstance(block, Formulas):
        return [f"$ {latex(line)}" for line in block.lines]
    if isinstance(block, Drawing):
        return [
            f"Drawing {brief([len(block.people), len(block.links), block.steps])} {block.label} {brief(block.states)}"
        ]
    return [block.text if isinstance(block, Code) else str(block)]


def _document(document):
    yield from (f"# {document.title}", str(document.subtitle), *map(str, document.lead))
    yield from (f"Key figure: {each.label} | {each.value} | {each.note}" for each in document.key_figures)
    yield from (f"Point: {point}" for point in document.points)
    yield from (f"At a glance: {brief(list(table.headings))}, {len(table.rows)} rows" for table in document.glance)
    for mark, sections in (("##", document.sections), ("## Appendix:", document.appendix)):
        for section in sections:
            yield f"\n{mark} {section.title}"
            yield from (line for block in section.blocks if block is not None for line in _block(block))
    yield from (f"File: {name}" for name in [*document.files, *["report.tex"] * document.latex])


def transcript(result):
    document = result._document()
    lines = [*_document(document), *(f"{n.severity} {n.code}: {n.message}" for n in document.warnings)]
    for name, part in (("Word file", document.brief), ("Summary sheet", document.summary)):
        lines += [f"\n===== {name}", *_document(part)] if part else []
    lines += ["\n===== Tables", *(f"{name}: {brief(dict(columns))}" for name, columns in result._tables().items())]
    keys = {key: value for key, value in result.to_dict().items() if key not in ("warnings", "groups")}
    return "\n".join([*lines, "\n===== JSON", *(f"{key}: {brief(value)}" for key, value in keys.items())])


def _are_close(ours, theirs, tolerance):
    """Within the tolerance, or one step of the last digit shown. A year must be the same."""
    if ours == theirs or not tolerance or (re.fullmatch(r"(19|20)\d\d", theirs) and re.fullmatch(r"\d+", ours)):
        return ours == theirs
    a, b = (float(text.replace(",", "")) for text in (ours, theirs))
    digits, _e, power = theirs.partition("e")
    step = 10.0 ** (int(power or 0) - len(digits.partition(".")[2])) if "." in digits or abs(b) >= 10 else 0
    return abs(a - b) <= max(tolerance * abs(b), 1.01 * step)


def _matches(line, approved, tolerance):
    ours, theirs = _NUMBER.split(line), _NUMBER.split(approved)
    return ours[::2] == theirs[::2] and all(
        _are_close(*pair, tolerance) for pair in zip(ours[1::2], theirs[1::2], strict=True)
    )


def check_approved(name, text, tolerance=0.0):
    """Figures from a search may differ by the share `tolerance`, as they do from one processor to another."""
    path, lines = (
        APPROVED / f"{name}.txt",
        [line.rstrip() for line in text.replace(f"contagio {VERSION}", "contagio").splitlines()],
    )
    if os.environ.get("APPROVE"):
        path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
    approved = path.read_text(encoding="utf-8").splitlines()
    for index, (line, known) in enumerate(zip(lines, approved, strict=False)):
        lines[index] = known if _matches(line, known, tolerance) else line
    difference = "\n".join(difflib.unified_diff(approved, lines, "approved", "now", n=0, lineterm=""))
    assert not difference, difference[:4000]
