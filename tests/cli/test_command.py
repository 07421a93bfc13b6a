import json
import shutil
import subprocess
import sys

import pytest
from support import CUBA

from contagio.base.files import write_files


def test_help_loads_no_heavy_library():
    program = (
        "import sys; from contagio.cli.main import main; main([]); assert not {'numpy', 'rich'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "estimate" in done.stdout


def test_json_is_alone_on_stdout(cli, write):
    model = write('[initial]\nS = 100\n[equations]\nS = "-50"', "m.toml")
    done = cli("simulate", model, "--until", 3, "--every", "1,5", "--set", "S=120", "--output", "twice=2*S", "--json")
    assert done.json["time"] == [0, 1.5, 3]
    assert done.json["states"]["S"] == pytest.approx([120, 45, -30])
    assert done.json["outputs"]["twice"][0] == 240
    assert done.json["warnings"][0]["code"] == "negative_state"
    assert "goes negative" in done.err


@pytest.mark.parametrize(
    ("arguments", "status", "expected"),
    [
        ("simulate cuba", 2, "Missing: --until"),
        ("simulate cuba --until 5 --evry 1", 2, '"--every"'),
        ("simulate cuba --until soon", 2, "not a number"),
        ("simulate cuba --until -1", 2, "above 0"),
        ("simulate cuba --until 1e9 --every 1", 2, "output times"),
        ("simulate cuba --until 5 --set k3=1", 2, "Did you mean|Choose from"),
        ("simulate cuba --until 5 --set k1", 2, "beta=0.3"),
        ("simulate kuba --until 5", 2, '"cuba"'),
        ("simulat cuba", 2, '"simulate"'),
        ("simulate cuba --until 5000 --set lambda=9", 1, "blows up"),
        ("estimate nowhere.csv --lang es", 2, "no existe"),
        ("estimate --lang=es", 2, "Falta: DATA"),
    ],
)
def test_errors_have_a_status_and_a_remedy(cli, arguments, status, expected):
    done = cli(*arguments.split())
    assert (done.status, done.out) == (status, "")
    assert any(text in done.err for text in expected.split("|"))


def test_the_language_follows_the_locale(cli, monkeypatch):
    monkeypatch.setenv("LC_ALL", "es_CU.UTF-8")
    assert "Al final: X = 8511,19" in cli("simulate", "cuba", "--until", 25).out


@pytest.mark.parametrize(
    ("lang", "phrase"),
    [("en", "cannot separate screening from contact tracing"), ("es", "no permite separar el tamizaje")],
)
def test_the_demo_report_is_whole_and_loads_nothing(cli, browser, tmp_path, lang, phrase):
    done = cli(
        "estimate", CUBA, "--model", "classic", "--treatment-from", 2001, "--out", tmp_path, "--lang", lang, "--json"
    )
    assert done.json == json.loads((tmp_path / "result.json").read_text())
    assert {"tables.xlsx", "years.csv", "undiagnosed.svg", "undiagnosed.png"} <= {
        path.name for path in tmp_path.iterdir()
    }
    page = browser.new_page(viewport={"width": 390, "height": 800})
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator(".lead p").count() == 3
    assert phrase in page.inner_text("body")
    assert "--treatment-from 2001" in page.inner_text("pre")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0) && document.images.length > 5")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert len(requests) == 1


def test_an_input_is_never_overwritten(cli, tmp_path):
    shutil.copy(CUBA, tmp_path / "years.csv")
    done = cli("estimate", tmp_path / "years.csv", "--model", "classic", "--forecast", 0, "--out", tmp_path)
    assert done.status == 2
    assert [path.name for path in tmp_path.iterdir()] == ["years.csv"]
    assert (tmp_path / "years.csv").read_bytes() == CUBA.read_bytes()


def test_a_failed_write_changes_nothing(tmp_path):
    (tmp_path / "a").write_text("old")
    (tmp_path / "b").mkdir()
    with pytest.raises(ValueError, match="cannot be written"):
        write_files({tmp_path / "a": b"new", tmp_path / "b": b"new"})
    assert (tmp_path / "a").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2
