"""A report as data, from which the page, the terminal summary and the figure files are all made."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from contagio.base.errors import Notice
from contagio.base.messages import Text, _, about
from contagio.base.severity import SEVERITY_NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Chart:
    """`name` is the stem of its files. It is never a user's text."""

    name: str
    title: Text
    draw: Callable[["Axes"], None]
    caption: Text = ""
    wide: bool = False
    tall: bool = False


class Quantity(NamedTuple):
    """A number that a spreadsheet should hold as one, rounded as its `spec` would show it."""

    value: float | None
    spec: str

    @property
    def rounded(self) -> float:
        value = self.value or 0.0
        if self.spec == "year":
            return value
        return about(value) if self.spec == "about" else round(float(f"{value:.3g}"), 10)


@dataclass(frozen=True)
class Table:
    """The first `labels` columns hold words, and the others numbers."""

    headings: Sequence[object]
    rows: Sequence[Sequence[object]]
    caption: Text = ""
    labels: int = 1


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Text]


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Formulas:
    """Lines of mathematics. Each is a row of parts: formulas in the model's language, matrices of them, and "="."""

    lines: Sequence[Sequence[str | Sequence[Sequence[str]]]]


@dataclass(frozen=True)
class Drawing:
    """A network with a slider. Each person is a place and the steps of infection and suppression, or -1."""

    people: Sequence[Sequence[float]]
    links: Sequence[Sequence[float]]
    steps: int
    label: Text
    states: Sequence[Text]


Block = Text | Chart | Table | Bullets | Code | Formulas | Drawing


@dataclass(frozen=True)
class Section:
    title: Text
    blocks: Sequence[Block | None]


@dataclass(frozen=True)
class KeyFigure:
    label: Text
    value: Text
    note: Text = ""


@dataclass(frozen=True)
class Document:
    """`lead` is the answer in plain sentences. The terminal adds the key figures, `glance`, `points` and the warnings.

    The page shows the warnings between `sections` and `appendix`. `brief` is the Word file, and `summary` the sheet
    that opens the workbook.
    """

    title: Text
    subtitle: Text
    lead: Sequence[Text]
    key_figures: Sequence[KeyFigure] = ()
    glance: Sequence[Table] = ()
    points: Sequence[Text] = ()
    sections: Sequence[Section] = ()
    appendix: Sequence[Section] = ()
    warnings: Sequence[Notice] = ()
    latex: bool = False
    files: Mapping[str, bytes] = field(default_factory=dict)
    command: str = ""
    brief: "Document | None" = None
    summary: "Document | None" = None

    def warning_lines(self) -> list[Text]:
        """For formats with no colour. Only the critical ones are labelled, so that they stand out."""
        return [
            _("{name}: {value}", name=SEVERITY_NAMES["critical"], value=notice.message)
            if notice.severity == "critical"
            else notice.message
            for notice in self.warnings
        ]

    def notes_for_the_analyst(self) -> list[Section]:
        """The warnings, in a document whose reader may not be the one who can act on them."""
        notes = [
            _("{name}: {value}", name=SEVERITY_NAMES[notice.severity], value=notice.message) for notice in self.warnings
        ]
        return [Section(_("Warnings, for the analyst"), [Bullets(notes)])] if notes else []

    def charts(self) -> Iterator[Chart]:
        for section in (*self.sections, *self.appendix):
            yield from (block for block in section.blocks if isinstance(block, Chart))
