"""The Word file and the summary sheet, on small results that are built by hand."""

import io
from dataclasses import replace

import docx
import openpyxl
import pytest
from matplotlib.figure import Figure
from surveillance.test_headline import result

from contagio import Estimate, GroupedEstimate
from contagio.base.messages import language
from contagio.report.output import brief_file
from contagio.report.spreadsheets import workbook
from contagio.surveillance.result import Cascade, ForecastYear
from contagio.surveillance.structures.options import Options


def word(found):
    file = docx.Document(io.BytesIO(brief_file(found._document())))
    rows = [[cell.text for cell in row.cells] for table in file.tables for row in table.rows]
    return " ".join(part.text for part in file.paragraphs), rows, file


def summary(found):
    sheet = openpyxl.load_workbook(io.BytesIO(workbook(found._tables(), found._document().summary))).worksheets[0]
    return sheet, [[cell for cell in row if cell is not None] for row in sheet.values]


def test_the_first_page_has_the_findings_the_cascade_and_two_figures():
    cascade = Cascade(2020, Estimate(0.9, 0.87, 0.93), Estimate(0.96, 0.96, 0.96), None)
    text, rows, file = word(replace(result(), cascade=cascade))
    assert "about 1,000 people had HIV without knowing it (95% interval: 700 to 1,400)" in text
    assert "The epidemic is growing" in text
    assert ["Of people with HIV, diagnosed", "90% (87%–93%)", "not met"] in rows
    assert ["Of the diagnosed, on treatment", "96%", "met"] in rows
    assert ["2020", "333 (250–440)", "1,000 (700–1,400)", "10,000 (9,700–10,400)", "90% (87%–93%)"] in rows
    assert len(file.inline_shapes) == 2


def test_the_summary_sheet_has_rounded_numbers_under_real_headings():
    with language("es"):
        sheet, rows = summary(result(hidden=(1234.5, 876.4, 1749.2)))
    assert sheet.title == "Resumen"
    assert rows[-2][:5] == [
        "Año",
        "Infecciones nuevas",
        "Límite inferior (95 %)",
        "Límite superior (95 %)",
        "Sin diagnosticar",
    ]
    assert rows[-1] == [2020, 333, 250, 440, 1230, 876, 1750, 10_000, 9700, 10_400, 0.9, 0.87, 0.93]


def test_a_failed_fit_forwards_no_figure():
    failed = result(codes=["fit_failed"])
    for shown in (str(word(failed)[:2]), str(summary(failed)[1])):
        assert "no estimate that can be used" in shown
        assert "333" not in shown


@pytest.mark.parametrize("name", ["=1+1", "<b>x</b>\x0b&"])
def test_groups_are_ranked_their_names_stay_text_and_small_counts_are_hidden(name):
    groups = {"Tiny": result(hidden=(3, 2, 4)), name: result(hidden=(200, 150, 300)), "Large": result()}
    found = GroupedEstimate(groups=groups, total=result(), failed={}, _background=result()._background)
    (text, in_word, _file), (sheet, in_sheet) = word(found), summary(found)
    for rows in (in_word, in_sheet):
        listed = [row[:2] for row in rows if row and str(row[0]).endswith("(2020)")]
        assert [row[0][:3] for row in listed] == ["Lar", name[:3], "Tin", "Tot"]
        assert listed[2][1] == "<5"
    assert "data sheets do hold them" in text
    assert all(cell.data_type != "f" for row in sheet.iter_rows() for cell in row)


def test_one_small_group_that_is_picked_alone_is_hidden_too():
    tiny = result(hidden=(3, 2, 4))
    tiny = replace(tiny, _background=replace(tiny._background, masked=True))
    text, rows, _file = word(tiny)
    assert "Fewer than 5 people" in text
    assert rows[-1][2] == summary(tiny)[1][-1][4] == "<5"


def test_a_hidden_group_cannot_be_worked_out_from_the_total():
    def shown_with(few):
        groups = {"Tiny": result(hidden=(few, 0.6, 4.4)), "Large": result(hidden=(200, 150, 300))}
        total = result(hidden=(200 + few, 151 + few, 301 + few))
        found = GroupedEstimate(groups=groups, total=total, failed={}, _background=total._background)
        return word(found)[:2], summary(found)[1]

    (text, rows), in_sheet = shown_with(1)
    assert ((text, rows), in_sheet) == shown_with(4)
    assert ["Total (2020)", "200 (150–310)"] in [row[:2] for row in rows]


def alone(found, **options):
    return replace(found, _background=replace(found._background, masked=True, options=Options(**options)))


def test_a_hidden_figure_does_not_read_as_a_ceiling():
    forecast = (ForecastYear(2023, Estimate(3, 0, 8), Estimate(3, 1, 12), None, None, None),)
    text, rows, _file = word(replace(alone(result(hidden=(3, 1, 12.4))), forecast=forecast))
    assert "Probably fewer than 5 people are undiagnosed, though there may be up to 12." in text
    assert "probably be fewer than 5 HIV diagnoses in 2023, though there may be up to 8." in text
    assert ["2023", "<5 (up to 8)", "<5 (up to 12)"] in rows
    assert summary(alone(result(hidden=(3, 1, 12.4))))[1][-1][4:7] == ["<5", "", 12]


def test_a_small_count_that_the_analyst_gave_is_hidden():
    assert "when the series starts: <5" in word(alone(result(), diagnosed_at_start=3))[0]
    assert "when the series starts: 30" in word(alone(result(), diagnosed_at_start=30))[0]


def test_the_first_page_gives_the_gap_to_the_target_its_interval_and_no_instructions():
    # 9,000 are diagnosed, so 95% is reached with 0.95 * undiagnosed - 450 more.
    assert "about 500 more diagnoses than by the end of 2020 (95% interval: 215 to 880)" in word(result())[0]
    assert "Add CD4 counts" not in word(result(hidden=(1000, 100, 9000)))[0]


def test_what_was_assumed_of_single_groups_is_forwarded():
    groups = {"North": result(codes=["age_assumed"]), "South": result(codes=["age_assumed"]), "East": result()}
    found = GroupedEstimate(groups=groups, total=result(), failed={}, _background=result()._background)
    assert "North, South: Stopped." in word(found)[0]
    assert ["North, South: Stopped."] in summary(found)[1]


def test_a_low_prevalence_keeps_its_digits_in_the_sheet():
    found = result()
    found = replace(found, years=(replace(found.years[0], prevalence=Estimate(0.004236, 0.00391, 0.00458)),))
    sheet, rows = summary(found)
    assert rows[-1][-3:] == [0.00424, 0.00391, 0.00458]
    assert sheet.cell(sheet.max_row, sheet.max_column).number_format == "0.00%"


@pytest.mark.parametrize(("treated", "suppressed", "shown"), [(4, 3, []), (40, 3, ["6%"]), (40, 30, ["6%", "75%"])])
def test_the_cascade_gives_no_small_count_away_as_a_share(treated, suppressed, shown):
    shares = (Estimate(0.9, 0.87, 0.93), Estimate(0.06, 0.06, 0.06), Estimate(0.75, 0.75, 0.75))
    found = alone(replace(result(), cascade=Cascade(2020, *shares, _treated=treated, _suppressed=suppressed)))
    for rows in (word(found)[1], summary(found)[1]):
        steps = [row[1] for row in rows if row and str(row[0]).startswith(("Of the diagnosed", "Of those on"))]
        assert steps == [*shown, "not shown", "not shown"][:2]
    assert "data sheets do hold them" in str(summary(found)[1])


def test_a_few_diagnosed_cannot_be_worked_out_from_those_living_with_hiv():
    found = alone(
        replace(result(hidden=(9997, 9697, 10_397)), cascade=Cascade(2020, Estimate(0.3, 0.2, 0.4), None, None))
    )
    assert "Living with HIV" in str(word(result())[1])
    assert "Living with HIV" not in str(word(found)[1])
    assert "or they are too few to show" in word(found)[0]
    assert ["Of people with HIV, diagnosed", "not shown", "—"] in word(found)[1]


def test_a_chart_draws_only_the_band_of_a_hidden_figure():
    def drawn(found, name="undiagnosed"):
        axes = Figure().subplots()
        next(chart for chart in found._document().charts() if chart.name == name).draw(axes)
        return [float(y) for line in axes.lines for y in line.get_ydata() if y == y]

    tiny = result(hidden=(3, 1, 12))
    assert (drawn(tiny), drawn(alone(tiny))) == ([3], [])
    both = GroupedEstimate(groups={"A": tiny, "B": result()}, total=result(), failed={}, _background=tiny._background)
    assert (drawn(both, "group_1_undiagnosed"), drawn(both, "group_2_undiagnosed")) == ([], [1000])


def test_a_very_low_prevalence_is_not_shown_as_none():
    found = result()
    found = replace(found, years=(replace(found.years[0], prevalence=Estimate(3.1e-5, 2.2e-5, 4.4e-5)),))
    assert word(found)[1][-1][-1] == "0.0031%\n(0.0022%–0.0044%)"
