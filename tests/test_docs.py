"""The manual's commands, code, files and links are all tried."""

import re
import shlex
import tomllib

import pytest
from support import CUBA, ROOT

import contagio
from contagio.cli.main import _parsed
from tools import reference

PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")])


def blocks(page, kind):
    return re.findall(rf"^```{kind}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def already_run():
    return set()


@pytest.mark.xdist_group("bounds")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, r"\w+")], ids=lambda page: page.name)
@pytest.mark.long
def test_what_a_page_shows_runs(page, cli, tmp_path, monkeypatch, already_run):
    monkeypatch.chdir(tmp_path)
    contagio.copy_examples()
    for line in (line for block in blocks(page, "sh") for line in block.splitlines()):
        program, *arguments = shlex.split(line)
        if program != "contagio" or line in already_run:
            continue
        if "app" in arguments or "--scheduler" in arguments:  # These need servers, and have tests of their own.
            assert _parsed(arguments).execute
        else:
            outcome = cli(*arguments)
            assert outcome.status == 0, f"{line}\n{outcome.err}"
        already_run.add(line)
    for code in blocks(page, "python"):
        exec(code, {"contagio": contagio})
    for text in blocks(page, "toml"):
        (tmp_path / "shown.toml").write_text(text, encoding="utf-8")
        if "scenario" in tomllib.loads(text):
            assert contagio.compare("cuba", "shown.toml", 20).scenarios
        else:
            assert not contagio.simulate("shown.toml", 10).warnings


def test_every_link_leads_somewhere_and_every_page_is_linked():
    linked = {
        (page.parent / target).resolve()
        for page in PAGES
        for target in re.findall(r'(?:\]\(|src=")(?!https:)([^)"#]+)', page.read_text(encoding="utf-8"))
    }
    assert [path for path in linked if not path.exists()] == []
    assert {page.resolve() for page in PAGES} <= linked


def test_the_reference_is_current():
    assert [path.name for path, text in reference.pages().items() if path.read_text(encoding="utf-8") != text] == []


def test_the_figures_quoted_for_the_cuban_paper_are_those_computed():
    last = contagio.estimate(CUBA, model="classic", treatment_from=2001, forecast=0).years[-1]
    value, low, high = (f"{round(own, -1):.0f}" for own in vars(last.undiagnosed).values())
    tutorial, papers = (
        (ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("tutorial-surveillance.md", "papers.md")
    )
    assert f"about {value} undiagnosed ({low} to {high})" in tutorial
    assert f"{last.reproduction_number.value:.2f} from the counts" in papers
    assert f"{last.diagnosed_share.value:.0%} in 2000" in papers


def test_the_spanish_headings_shown_are_understood():
    table = (
        (ROOT / "docs" / "tutorial-vigilancia.md").read_text(encoding="utf-8").split("|---|---|\n")[1].split("\n\n")[0]
    )
    year, diagnoses, *others = [text for row in table.splitlines() for text in row.split("|")[1].strip().split(", ")]
    counts = contagio.check({year: [2020], diagnoses: [100]} | {heading: [10] for heading in others}).counts
    assert len(counts[0]) == 10


def test_copying_the_examples_keeps_a_users_changes(cli, tmp_path):
    (tmp_path / "template.csv").write_text("mine")
    assert cli("examples", tmp_path, "--json").json["warnings"][0]["code"] == "files_kept"
    assert (tmp_path / "template.csv").read_text() == "mine"
    assert (tmp_path / "models" / "sir.toml").is_file()
