"""Every page, in a real browser, against the app in its own process."""

import json
import os
import re
import subprocess
import sys
import urllib.error
import urllib.request
import zipfile

import openpyxl
import pytest
from playwright.sync_api import expect
from support import CUBA, EXAMPLES

# With the other tests that use bounds, so that its methods are compiled only once.
pytestmark = pytest.mark.xdist_group("bounds")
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


def test_a_spanish_file_is_corrected_estimated_and_downloaded(visit, write):
    page = visit("estimate?lang=es")
    page.set_input_files("input[type=file]", write(b"\x00\x01\x02 not a table", "roto.xlsx"))
    expect(page.get_by_role("alert")).to_contain_text("roto.xlsx")

    rows = [row.split(",") for row in CUBA.read_text().splitlines()]
    wanted = [rows[0].index(name) for name in ("year", "hiv_diagnoses", "aids_diagnoses")]
    lines = ["Año;Diagnósticos de VIH;Estadio <b>C</b>", *(";".join(row[i] for i in wanted) for row in rows[1:])]
    page.set_input_files("input[type=file]", write("\r\n".join(lines), "año 2000.csv", "cp1252"))
    expect(page.locator("#columns span")).to_have_text(["Año", "Diagnósticos de VIH", "Estadio <b>C</b>"])
    expect(page.get_by_role("alert")).to_contain_text("aids_diagnoses")
    page.locator("#columns select").last.select_option("aids_diagnoses")
    page.click("button")
    expect(report(page)).to_contain_text("sin saberlo")
    expect(report(page)).to_contain_text("contagio estimate 'año 2000.csv'")
    expect(page.locator("#error")).to_be_hidden()

    with page.expect_download() as download:
        page.click("a[download='tables.xlsx']")
    with download.value.path().open("rb") as file:
        assert openpyxl.load_workbook(file).worksheets[0]["A1"].value == "year"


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
    page.fill("input[name=until]", "5")
    page.select_option("select[name=vary]", "beta")
    page.get_by_role("button", name="Add bounds").click()
    expect(report(page)).to_contain_text("--vary=beta=0.54:0.66")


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
