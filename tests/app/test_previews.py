"""What the Model page says of R0 before any full analysis."""

import json

import pytest

from contagio.app import previews
from contagio.app.forms import Form
from contagio.app.uploads import Uploads

MODEL = """infected = ["I"]
initial = {{ S = 99, I = 1 }}
[flows]
infection = "S -> I : 1.6 * ({season}) * S * I / (S + I)"
recovery = "I -> S : 2 * I"
"""


@pytest.mark.parametrize(
    ("season", "r0", "portrait"),
    [
        ("1", "R0 = 0.8", "Phase portrait"),
        ("1 + cos(2 * pi * t) / 2", "R0 = 0.8 over a period of 1", "Phase portrait, with the rates of time 0"),
        (
            "1.5 / (1 + t)",
            "R0 would be 1.2 at the rates of time 0, but they change",
            "Phase portrait, with the rates of time 0",
        ),
    ],
)
def test_rates_that_change_are_not_taken_for_constant(season, r0, portrait, tmp_path):
    shown = previews.model(Form(json.dumps({"text": MODEL.format(season=season), "until": "3"}), Uploads(tmp_path)))
    assert (shown["r0"], shown["charts"][-1]["title"]) == (r0, portrait)
