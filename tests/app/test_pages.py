"""Every page, in a real browser, against the app in its own process."""

import inspect
import io
import json
import os
import re
import statistics
import subprocess
import sys
import urllib.error
import urllib.request
import zipfile

import docx
import openpyxl
import pytest
from playwright.sync_api import expect
from support import CUBA, EXAMPLES

import contagio
from contagio.app import pages, previews, review
from contagio.app.actions import ACTIONS
from contagio.app.forms import Form
from contagio.app.uploads import Uploads
from contagio.base.messages import language
from contagio.base.options import Option, as_argument

# With the other tests that use bounds, so that its methods are compiled only once.
pytestmark = [pytest.mark.long, pytest.mark.xdist_group("bounds")]
expect.set_options(timeout=300_000)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("uploads")
    command = [sys.executable, "-m", "contagio", "app", "--no-browser", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | {"TMPDIR": str(scratch)}) as app:
        try:
            yield json.loads(app.stdout.readline())["address"]
        finally:
            app.terminate()
    assert sys.platform == "win32" or not list(scratch.glob("contagio-*"))


@pytest.fixture
def visit(browser, address):
    context, faults = browser.new_context(), []
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("request", lambda request: request.url.startswith((address, "data:")) or faults.append(request.url))

    def opened(path):
        page = context.new_page()
        page.goto(address + path)
        return page

    yield opened
    context.close()
    assert not faults


def report(page):
    expect(page.locator("#result")).to_be_visible()
    return page.frame_locator("iframe").locator("body")


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=name).click()
    return io.BytesIO(download.value.path().read_bytes())


def undiagnosed(page):
    """The headline's figure or, where it gives only a range, the middle of that."""
    sentence = report(page).locator(".lead p").first.inner_text().split(", ", 1)[1].split("(")[0]
    figures = [int(re.sub(r"\D", "", text)) for text in re.findall(r"\d[\d,\s]*", sentence)]
    return statistics.geometric_mean(figures)


def test_a_spanish_file_is_corrected_estimated_and_downloaded(visit, write):
    page = visit("estimate?lang=es")
    page.set_input_files("[data-name=data]", write(b"\x00\x01\x02 not a table", "roto.xlsx"))
    expect(page.locator("#problem")).to_contain_text("roto.xlsx")

    rows = [row.split(",") for row in CUBA.read_text().splitlines()]
    wanted = [rows[0].index(name) for name in ("year", "hiv_diagnoses", "aids_diagnoses")]
    lines = ["Año;Diagnósticos de VIH;Estadio <b>C</b>", *(";".join(row[i] for i in wanted) for row in rows[1:])]
    page.set_input_files("[data-name=data]", write("\r\n".join(lines), "año 2000.csv", "cp1252"))
    expect(page.locator("#columns span")).to_have_text(["Año", "Diagnósticos de VIH", "Estadio <b>C</b>"])
    expect(page.locator("#problem")).to_contain_text("«Diagnósticos de sida», en el menú de esa columna")
    page.locator("#columns label", has_text="Estadio <b>").locator("select").select_option("aids_diagnoses")
    expect(page.locator("#problem")).to_be_hidden()
    page.get_by_role("button", name="Generar el informe").click()
    expect(report(page)).to_contain_text("sin saberlo")
    expect(report(page)).to_contain_text("contagio.estimate('año 2000.csv', columns=")
    assert not re.search("--[a-z]", report(page).inner_text())
    book = openpyxl.load_workbook(downloaded(page, "tablas en Excel"))
    assert (book.sheetnames[0], book["years"]["A1"].value) == ("Resumen", "year")

    page.get_by_role("link", name="English").click()
    expect(report(page)).to_contain_text("without knowing it")
    expect(page.locator("#columns label", has_text="Estadio <b>").locator("select")).to_have_value("aids_diagnoses")


def test_from_the_atlas_to_a_word_file_for_georgia_and_again_next_year(visit, data, write):
    page, atlas = visit("estimate?lang=es"), data / "exports" / "cdc_atlas.csv"
    page.set_input_files("[data-name=data]", atlas)
    page.get_by_label("Geography").select_option(label="Georgia")
    last = contagio.check(atlas, where={"Geography": "Georgia"}).counts[-1]["hiv_diagnoses"]
    expect(page.locator("#headline")).to_contain_text(f"{last:,}".replace(",", " "))
    page.get_by_label("CD4 <200 también cuenta como sida").check()
    page.get_by_role("button", name="Generar el informe").click()
    assert 5_000 < undiagnosed(page) < 15_000
    words = "\n".join(part.text for part in docx.Document(downloaded(page, "informe en Word")).paragraphs)
    assert all(text in words for text in ("Georgia", "sin saberlo", "Grado de certeza", "retrocálculo"))
    expect(page.get_by_text("informe en Word")).to_have_attribute("download", "informe.docx")

    saved, later = write(downloaded(page, "Guardar esta").read(), "saved.json"), visit("estimate?lang=es")
    later.set_input_files("#load", saved)
    expect(later.locator("#file")).to_contain_text("saved.json")
    later.set_input_files("[data-name=data]", atlas)
    expect(later.locator("#headline")).to_have_text(page.locator("#headline").inner_text())
    expect(later.get_by_label("CD4 <200 también cuenta como sida")).to_be_checked()


def test_the_question_about_late_leads_to_the_right_estimate(visit, data):
    page, path = visit("estimate?lang=es"), data.parent / "cases" / "tables" / "late_is_cd4_350.csv"
    page.set_input_files("[data-name=data]", path)
    page.get_by_role("radio", name="CD4 <350").click()
    expect(page.locator("#late")).to_be_hidden()
    page.get_by_role("button", name="Generar el informe").click()
    right = contagio.estimate(path, columns={"late_cd4_350": "Late diagnoses"}, forecast=0).years[-1].undiagnosed
    assert undiagnosed(page) == pytest.approx(right.value, rel=0.01)


def test_a_warnings_button_applies_its_remedy_and_work_can_be_cancelled(visit, write):
    page = visit("estimate")
    rows = [f"{2010 + n},{400 * (n + 1) + n % 3},{80 * (n + 1)}" for n in range(10)]
    page.set_input_files("[data-name=data]", write("\n".join(["Year,HIV diagnoses,AIDS at diagnosis", *rows])))
    page.get_by_role("button", name="running totals").click()
    expect(page.locator("#headline")).to_contain_text("398 of them in the last year")
    page.get_by_role("button", name="Make the report").click()
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#error")).to_have_text("Cancelled.")
    expect(page.locator("#result")).to_be_hidden()


@pytest.mark.parametrize("code", ["en", "es"])
def test_the_template_is_read_once_it_is_filled_in(tmp_path, code):
    with language(code):
        book = openpyxl.load_workbook(io.BytesIO(review.template()))
    values = [500, 90, 100, 80, 70, 60, 120, 30, 40, 50, 35, 3000, 2800, 1]
    for row in book.active.iter_rows(min_row=2, min_col=2):
        for cell, value in zip(row, values, strict=True):
            cell.value = value
    book.save(tmp_path / "filled.xlsx")
    found = contagio.check(tmp_path / "filled.xlsx").counts[-1]
    assert [found[role] for role in list(review._TEMPLATE_NOTES)[1:]] == values
    book.active.move_range("D2:O21", cols=40)
    book.active.delete_cols(20, 60)
    book.save(tmp_path / "filled.xlsx")
    partly = contagio.check(tmp_path / "filled.xlsx")
    assert list(partly.counts[-1].values())[1:] == [500, 90]
    assert all(notice.severity == "note" for notice in partly.warnings)
    assert "blank" not in " ".join(map(str, partly.read_as))


def test_every_option_of_estimate_has_a_field(visit):
    names = visit("estimate").locator("form [name]").evaluate_all("all => all.map(field => field.name.split(':')[0])")
    fields = {as_argument(Option(name)).partition("=")[0] for name in (*names, "column", "where", "by", "add")}
    assert set(inspect.signature(contagio.estimate).parameters) - fields == {"data", "scheduler"}


@pytest.mark.parametrize(
    ("example", "expected"), [("simulated_country.csv", 1590), ("simulated_regions.csv", 3070), ("cuba.csv", 3540)]
)
def test_each_example_gives_its_answer_on_a_phone(visit, example, expected):
    page = visit("estimate")
    page.set_viewport_size({"width": 360, "height": 700})
    page.select_option("[name=example]", example)
    page.get_by_role("button", name="Make the report").click()
    assert undiagnosed(page) == pytest.approx(expected, rel=0.05)
    if example != "cuba.csv":
        assert report(page).locator(".warnings .critical").count() == 0
        assert report(page).locator(".warnings .caution").count() <= 2
    assert_fits_a_phone(page)


def assert_fits_a_phone(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    boxes = "body => [body, ...body.querySelectorAll('.scroll')]"
    assert report(page).evaluate(f"{boxes}.filter(box => box.scrollWidth > box.clientWidth + 1).length") == 0


def test_a_model_follows_its_sliders_and_shows_errors_at_their_line(visit):
    page = visit("model")
    expect(page.locator("#charts img")).to_have_count(2)
    page.select_option("select[name=source]", "models/sir.toml")
    expect(page.locator("#r0")).to_have_text(re.compile(r"R0 = (3|2\.99)"))
    before = page.locator("#charts img").last.get_attribute("src")
    page.get_by_label("gamma", exact=True).press("End")
    expect(page.locator("#r0")).to_have_text(re.compile(r"R0 = (1$|0\.99)"))
    assert page.locator("#charts img").last.get_attribute("src") != before

    good = (EXAMPLES / "models" / "sir.toml").read_text()
    page.fill("textarea", good.replace("gamma * I", "gama * I"))
    expect(page.locator("#fault")).to_contain_text(re.compile(r'line 18.*Did you mean "gamma"'))
    page.click("#line")
    assert (
        page.locator("textarea").evaluate("t => t.value.slice(t.selectionStart, t.selectionEnd)").startswith("recovery")
    )

    page.fill("textarea", good)
    expect(page.locator("#fault")).to_be_hidden()
    page.fill("input[name=bounds-until]", "5")
    page.select_option("select[name=vary]", "beta")
    page.get_by_role("button", name="Add bounds").click()
    expect(report(page)).to_contain_text("vary={'beta': (0.54, 0.66)}")


def test_a_models_sliders_and_range_outlast_a_change_of_language(visit):
    page = visit("model")
    page.select_option("select[name=source]", "models/sir.toml")
    page.get_by_label("gamma", exact=True).press("End")
    expect(page.locator("#r0")).to_have_text(re.compile(r"R0 = (1$|0\.99)"))
    page.select_option("select[name=vary]", "gamma")
    page.fill("input[name=low]", "0.123")
    page.get_by_role("link", name="Español").click()
    expect(page.locator("html")).to_have_attribute("lang", "es")
    expect(page.locator("#r0")).to_have_text(re.compile(r"R0 = (1$|0,99)"))
    expect(page.get_by_label("gamma", exact=True)).to_have_value("300")
    expect(page.locator("select[name=vary]")).to_have_value("gamma")
    expect(page.locator("input[name=low]")).to_have_value("0.123")


@pytest.mark.parametrize("source", pages._CHOICES["source"])
def test_the_bounds_that_a_model_is_offered_are_tight(source, tmp_path):
    def form(**fields):
        return Form(json.dumps(fields).encode(), Uploads(tmp_path))

    text = previews.model_text(form(source=source))["text"]
    offered = previews.model(form(text=text))
    name = offered["vary"][0]
    value = next(own["value"] for own in offered["parameters"] if own["name"] == name)
    found, _note = ACTIONS["bounds"](
        form(text=text, until=offered["bounds_until"], vary=name, low=0.9 * value, high=1.1 * value)
    )
    assert found.gap <= found.tolerance


def test_a_network_is_stepped_through_and_treated(visit, write):
    page = visit("network")
    page.get_by_role("button", name="Step through").click()
    report(page).get_by_role("slider").press("End")
    expect(report(page).locator("output")).not_to_have_text("0")

    page.select_option("select[name=kind]", "")
    page.set_input_files("[data-name=links]", write("from,to\nana,bea\nbea,cruz\ncruz,dani\n", "links.csv"))
    page.set_input_files("[data-name=states]", write("id,state\nana,1\nbea,0\ncruz,0\ndani,0\n", "states.csv"))
    page.fill("input[name=budget]", "1")
    page.select_option("select[name=target]", "infectious")
    page.get_by_role("button", name="Whom to treat").click()
    expect(page.locator("#note")).to_have_text("Chosen: ana")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download everything").click()
    assert not re.search(rb"\bana\b", zipfile.ZipFile(download.value.path()).read("report.html"))


def test_the_calculators_work_by_keyboard_alone(visit):
    page = visit("calculators")
    for _link in range(6):
        page.keyboard.press("Tab")
    page.keyboard.type("35")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_have_text('"Prevalence": "35" is above 1. If it is a percentage, write 35%.')
    page.get_by_label("Prevalence").press("End")
    page.keyboard.type("%")
    page.keyboard.press("Enter")
    expect(report(page)).to_contain_text("96.38% are infected")
    page.get_by_label("Contacts", exact=True).press("Enter")
    expect(report(page)).to_contain_text("7.691%")


@pytest.mark.parametrize("name", ["estimate", "model", "network", "calculators"])
def test_a_page_fits_a_phone_and_labels_every_field(name, visit):
    page = visit(f"{name}?lang=es")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("input, select, textarea").evaluate_all("fields => fields.every(field => field.labels.length)")


@pytest.mark.parametrize(
    ("headers", "body"),
    [
        ({"Host": "other.invalid"}, None),
        ({"Sec-Fetch-Site": "cross-site"}, None),
        ({"Origin": "http://other.invalid"}, b"{}"),
        ({}, b"{}"),
    ],
)
def test_other_sites_are_refused(headers, body, address):
    assert address.startswith("http://127.0.0.1:")
    with pytest.raises(urllib.error.HTTPError, match="403"):
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            urllib.request.Request(address + "run/risk", body, headers)
        )


def test_the_page_cannot_name_a_file_of_the_computer(visit, write):
    page, path = visit("model"), str(write("private", "notes.toml"))
    asked = "source => fetch('/preview/text', {method: 'POST', body: JSON.stringify({source})}).then(r => r.json())"
    assert page.evaluate(asked, path)["error"] == "Choose a file first."
