"""One document with every kind of block, in each format that it can take."""

import io
import re
import zipfile
from dataclasses import replace

import docx
import numpy as np
import openpyxl
import pytest
from matplotlib.image import imread
from report.transcript import check_approved

import contagio
from contagio.base.errors import Notice
from contagio.base.messages import _
from contagio.base.values import Estimate
from contagio.report import charts
from contagio.report.document import (
    Bullets,
    Chart,
    Code,
    Document,
    Formulas,
    KeyFigure,
    Quantity,
    Section,
    Table,
)
from contagio.report.models import evenly
from contagio.report.output import brief_file, overview, report_files
from contagio.report.terminal import summary_text
from contagio.report.wording import number


def draw(axes):
    estimates = [Estimate(1200, 900, 1500), Estimate(1500, 1000, 2100), Estimate(1700)]
    charts.band(axes, [2020, 2021, 2022], estimates, label="Estimate")
    charts.points(axes, [2020, 2021], [1100, 1600], "A label that is far too long to be shown in full in a legend")
    charts.level(axes, 1000, "_target")
    charts.year_axis(axes)
    axes.set(xlabel="Year", ylabel="People")


FORMULAS = Formulas(
    [
        ["R_0", "=", "beta * S_high^2 / (gamma + mu_1) - sqrt(x) * exp(-t / 2.5e-7)"],
        ["J", "=", [["-(a - b)", "abs(x)"], ["ifelse(t >= 3, 1, 0)", "min(a, log(b))^(1/3)"]]],
    ]
)
TABLE = Table(
    ("Place", "Kind", "People"), [("North", "=1+1", "1,200 (900 to 1,500)"), ("<b>", "50% & more", "7")], "A caption", 2
)
PLAIN = ["A paragraph.", Bullets(["First", "Second"]), TABLE, None]
PICTURES = [
    Chart("narrow", "A narrow chart", draw, "Its caption"),
    Chart("wide", "A wide one", draw, wide=True, tall=True),
]
BRIEF = Document(
    title="Title",
    subtitle="Subtitle",
    lead=["The answer.", "A long second sentence, " * 8],
    key_figures=[KeyFigure("Undiagnosed", "1,200", "900 to 1,500"), KeyFigure("Share", "84%")],
    glance=[TABLE],
    points=["A point."],
    sections=[Section("Findings", [*PLAIN, *PICTURES])],
    appendix=[Section("Method", ["More words."])],
    warnings=[Notice("fit_failed", _("Stopped.")), Notice("age_assumed", _("Warnings"))],
)
NUMBERS = Table(
    ("Year", "People", "Share"), [(Quantity(2020, "year"), Quantity(1234.5, "about"), Quantity(0.84321, "percent"))]
)
WHOLE = replace(
    BRIEF,
    sections=[*BRIEF.sections, Section("Mathematics", [FORMULAS, Code("x < 1")])],
    latex=True,
    command="contagio estimate data.csv",
    brief=BRIEF,
    summary=replace(BRIEF, sections=[Section("Findings", [*PLAIN, NUMBERS])]),
)
COLUMNS = {"year": [2020, 2021], "a heading of some length": [1.5, float("nan")], "área": ["=SUM(A1)", None]}


def files():
    return report_files(WHOLE, {"years": COLUMNS}, "{}")


def test_the_terminal_the_page_and_the_files_of_text(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    written = files()
    page = re.sub(r"(?s)<style>.*?</style>|(?<=base64,)[^\"]+", "", written["report.html"].decode())
    texts = [" ".join(written), summary_text(WHOLE), page, written["report.tex"].decode(), repr(written["years.csv"])]
    check_approved("formats_text", "\n=====\n".join(texts))


def test_the_word_file():
    content = io.BytesIO(files()["report.docx"])
    body = zipfile.ZipFile(content).read("word/document.xml").decode().partition("<w:body>")[2]
    lines = re.sub(r' xmlns:\w+="[^"]*"| w:rsid\w+="\w+"|w:|\n *', "", body).replace("</p>", "</p>\n")
    file = docx.Document(content)
    for style in map(file.styles.__getitem__, ("Title", "Heading 1", "Caption", "Footer", "Normal")):
        font, spacing = style.font, style.paragraph_format
        looks = (font.name, font.size, font.color.rgb, font.bold, spacing.space_before, spacing.space_after)
        lines += f"\n{style.name}: {' '.join(map(str, looks))}"
    check_approved("formats_word", f"{lines}\n{file.core_properties.title} by {file.core_properties.author}")


def test_the_workbook():
    lines = []
    for sheet in openpyxl.load_workbook(io.BytesIO(files()["tables.xlsx"])):
        widths = [round(column.width) for column in sheet.column_dimensions.values()]
        lines.append(f"{sheet.title}: frozen at {sheet.freeze_panes}, {widths}, {sorted(map(str, sheet.merged_cells))}")
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.value is not None):
            font, height = cell.font, sheet.row_dimensions[cell.row].height
            looks = (cell.data_type, cell.number_format, font.sz, font.b, font.color.value, cell.fill.fgColor.value)
            place = (
                cell.alignment.horizontal,
                cell.alignment.vertical,
                cell.alignment.wrap_text,
                height and round(height),
            )
            lines.append(f"{cell.coordinate} {cell.value!r}: {' '.join(map(str, (*looks, *place)))}")
    check_approved("formats_workbook", "\n".join(lines))


def test_a_chart_has_its_texts_and_leaves_its_edges_clear():
    written = files()
    for name, inches in (("narrow", (3.3, 4.9)), ("wide", (4.8, 9.6))):
        pixels = imread(io.BytesIO(written[f"{name}.png"]))[..., :3]
        assert pixels.shape[:2] == tuple(round(160 * side) for side in inches)
        assert min(edge.min() for edge in (pixels[:2], pixels[-2:], pixels[:, :2], pixels[:, -2:])) == 1
        assert np.mean(pixels.min(axis=2) < 0.9) > 0.1
        texts = set(re.findall(r">([^<>]+)</text>", written[f"{name}.svg"].decode()))
        assert {
            "Year",
            "People",
            "2021",
            "1,000",
            "_target",
            "A label that is far too long to be shown in f...",
        } <= texts


@pytest.mark.parametrize(("value", "rounded"), [(12.51, 13), (11.46, 11), (99.6, 100), (1234.5, 1230), (-12.51, -13)])
def test_a_round_number_is_rounded_once(value, rounded):
    assert Quantity(value, "about").rounded == rounded
    assert str(number(value, "about")) == f"{rounded:,}"


def test_the_overview_holds_the_first_charts_under_their_titles():
    titles = [str(chart.title) for chart in WHOLE.charts()]
    assert [axes.get_title("left") for axes in overview(WHOLE).axes] == titles[:4]


def test_characters_that_a_word_file_cannot_hold_are_replaced():
    written = brief_file(replace(BRIEF, title="a\ud800b\uffff"))
    assert docx.Document(io.BytesIO(written)).paragraphs[0].text == "a?b"


@pytest.mark.parametrize(("count", "most"), [(3, 5), (10, 4), (101, 26), (102, 26)])
def test_rows_chosen_evenly_keep_the_first_and_the_last(count, most):
    rows = evenly(count, most)
    assert (rows[0], rows[-1]) == (0, count - 1)
    assert len(rows) <= most


def test_the_call_that_a_report_shows_holds_no_data():
    result = contagio.check(data={"year": [2019, 2020], "hiv_diagnoses": [4321, 4322]})
    assert result._command == "contagio.check(data=...)"


def test_the_call_shown_for_plain_values_makes_the_same_result():
    for result in (
        contagio.screen([(0.95, 0.99), (0.9, 0.999)], prevalence=0.02),
        contagio.risk(per_act=0.01, acts=100, prevention=[(0.8, 0.5)]),
    ):
        assert eval(result._command).to_dict() == result.to_dict()


def test_the_call_shown_holds_no_small_table_or_network():
    assert contagio.check({"year": [2020], "hiv_diagnoses": [3]})._command == "contagio.check(...)"
    run = contagio.network_run([("Ana", "Eva")], {"Ana": 1, "Eva": 0}, alpha=1)
    assert run._command == "contagio.network_run(..., ..., alpha=1)"
