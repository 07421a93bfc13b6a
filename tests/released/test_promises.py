"""Programs and files made with a release keep working. The files beside this one are never edited."""

from pathlib import Path

import pytest

import contagio
from tools import interface

HERE = Path(__file__).parent


def test_the_public_names_and_flags_are_the_pinned_ones():
    assert set(interface.names()) == {line for line in interface.pinned() if not line.startswith("JSON")}


def test_no_json_key_is_lost():
    assert {line for line in interface.pinned() if line.startswith("JSON")} - set(interface.json_keys()) == set()


@pytest.mark.parametrize("name", ["model_1.toml", "model_1.xml"])
def test_files_of_format_1_open_whole(name):
    model = contagio.load_model(HERE / name)
    assert (model.name, model.infected, model._entries["units"]) == ("Format 1", ("I",), {"λ": "per year"})
    assert contagio.simulate(model, 4).states["N"][-1] == pytest.approx(100 + 1 * 2 + 3 * 2 - 2)
    outcome = contagio.compare(model, HERE / "scenarios_1.toml", 4).scenarios["Halve it"]
    assert outcome.infections_averted.value == pytest.approx(2.5)
    assert outcome.final_prevalence.value == pytest.approx((10 + 8 - 2.5 - 2) / 1000)
