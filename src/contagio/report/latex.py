"""A Document as LaTeX, for a paper. Its figures are the PNG files beside it."""

from collections.abc import Iterator

from contagio.base.messages import _
from contagio.report.document import Block, Bullets, Chart, Code, Document, Formulas, Section, Table
from contagio.report.typesetting import latex, latex_text

_PREAMBLE = r"""\documentclass{article}
\usepackage[utf8]{inputenc}
\usepackage[T1]{fontenc}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,graphicx,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\begin{document}"""


def latex_file(document: Document) -> bytes:
    warnings = [Section(_("Warnings"), [Bullets(document.warning_lines())])] if document.warnings else []
    parts = [_PREAMBLE, rf"\section*{{{latex_text(document.title)}}}", *map(latex_text, document.lead)]
    for section in (*document.sections, *warnings, *document.appendix):
        parts.append(rf"\subsection*{{{latex_text(section.title)}}}")
        parts += ["\n".join(_lines(block)) for block in section.blocks if block is not None]
    return "\n\n".join([*parts, "\\end{document}\n"]).encode()


def _lines(block: Block) -> Iterator[str]:
    if isinstance(block, Formulas):
        # TeX breaks a formula at its signs only in running text.
        yield from (rf"\begin{{flushleft}}$\displaystyle {latex(line)}$\end{{flushleft}}" for line in block.lines)
    elif isinstance(block, Chart):
        width = 0.95 if block.wide else 0.55
        yield rf"\begin{{center}}\includegraphics[width={width}\linewidth]{{{block.name}.png}}\end{{center}}"
        yield latex_text(block.caption)
    elif isinstance(block, Bullets):
        yield from (r"\begin{itemize}", *(rf"\item {latex_text(item)}" for item in block.items), r"\end{itemize}")
    elif isinstance(block, Table):
        yield rf"\begin{{longtable}}{{{'l' * block.labels}{'r' * (len(block.headings) - block.labels)}}}"
        yield " & ".join(map(latex_text, block.headings)) + r" \\ \hline"
        yield from (" & ".join(map(latex_text, row)) + r" \\{}" for row in block.rows)
        yield from (r"\end{longtable}", latex_text(block.caption))
    else:
        yield latex_text(block.text if isinstance(block, Code) else block)
