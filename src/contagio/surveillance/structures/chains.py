"""Further kinds of undiagnosed people, each passing through the staged model's own CD4 bands."""

import re
from collections.abc import Mapping
from typing import Any

_BAND = re.compile(r"\bX[1-5]\b")
RELUCTANT, ABROAD = "reluctant", "abroad"


def with_reluctant_testers(entries: Mapping[str, Any]) -> dict[str, Any]:
    """A share of the newly infected test less often than the rest."""
    entering = {
        f"{name}_{RELUCTANT}": _renamed(flow, RELUCTANT).replace("(1 - reluctant)", "reluctant")
        for name, flow in entries["flows"].items()
        if name.startswith("onset")
    }
    return _with_chain(entries, RELUCTANT, entering, "(k1 * reluctant_testing)")


def with_infections_abroad(entries: Mapping[str, Any]) -> dict[str, Any]:
    """People who arrive undiagnosed, some years into their infection."""
    entering = {f"arrival_{band}": f"-> X{band}_{ABROAD} : imported * reached_{band} / reached" for band in range(1, 5)}
    return _with_chain(entries, ABROAD, entering, "(k1 * abroad_testing)")


def _renamed(text: str, kind: str) -> str:
    return _BAND.sub(rf"\g<0>_{kind}", text)


def _with_chain(entries: Mapping[str, Any], kind: str, entering: Mapping[str, str], testing: str) -> dict[str, Any]:
    bands = [f"X{band}_{kind}" for band in range(1, 6)]
    leaving = {
        f"{name}_{kind}": re.sub(r"\bk1\b", testing, _renamed(flow, kind))
        for name, flow in entries["flows"].items()
        if _BAND.match(flow)
    }
    return dict(entries) | {
        "initial": entries["initial"] | dict.fromkeys(bands, 0),
        "infected": [*entries["infected"], *bands],
        "definitions": entries["definitions"] | {"X": " + ".join([entries["definitions"]["X"], *bands])},
        "flows": entries["flows"] | dict(entering) | leaving,
    }
