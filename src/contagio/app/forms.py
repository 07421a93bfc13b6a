"""The forms, and the command line that each stands for."""

import json
import re
from argparse import ArgumentTypeError
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from contagio.app.uploads import Uploads
from contagio.base.errors import ContagioError, InputError, fault
from contagio.base.messages import Text, _, current_language

PAGES = {"estimate": _("Estimate"), "model": _("Model"), "network": _("Network"), "calculators": _("Calculators")}
# A field is named after its flag, and an error shows its label in the flag's place.
LABELS: dict[str, Text] = {
    "column": _("Columns"),
    "sheet": _("Sheet"),
    "decimal": _("Decimal mark"),
    "by": _("Group"),
    "model": _("Model"),
    "forecast": _("Years to forecast"),
    "treatment-from": _("First year of widespread treatment"),
    "diagnosed-at-start": _("Diagnosed people alive when the series starts"),
    "population": _("Population"),
    "until": _("End time"),
    "vary": _("Rate that may vary"),
    "states": _("File of states"),
    "infectious": _("Share infectious"),
    "suppressed": _("Share suppressed"),
    "alpha": _("Threshold (alpha)"),
    "budget": _("How many to choose"),
    "target": _("What may be chosen"),
    "prevalence": _("Prevalence"),
    "people": _("People screened"),
    "test": _("Test"),
    "acts": _("Contacts"),
    "exposure": _("Type of exposure"),
    "per-act": _("Risk of one contact"),
    "prevention": _("Prevention"),
    "partner-prevalence": _("Chance that the partner is infected"),
}


def explained(error: Exception) -> dict[str, Any]:
    """An error for the page, with the line of the model's text where it has one."""
    text = str(error if isinstance(error, ContagioError | ArgumentTypeError) else fault(error))
    text = re.sub(r"\s*[^\s:]+: contagio [a-z ]+--help$", "", text)
    text = re.sub(
        r'(?<![\w-])--([a-z-]+)(?: \w+="[^"]*")?',
        lambda flag: str(_("{name:q}", name=LABELS[flag[1]])) if flag[1] in LABELS else flag[0],
        text,
    )
    return {"error": text, "line": getattr(getattr(error, "place", None), "line", None)}


class Form:
    def __init__(self, body: bytes, uploads: Uploads) -> None:
        self._fields, self._uploads = {str(name): str(value) for name, value in json.loads(body).items()}, uploads

    def __getitem__(self, name: str) -> str:
        return self._fields.get(name, "") if name == "text" else self._fields.get(name, "").strip()

    def file(self, name: str) -> Path:
        return self._uploads.path(self[name])

    def under(self, prefix: str) -> dict[str, str]:
        return {name.removeprefix(prefix): value for name, value in self._fields.items() if name.startswith(prefix)}

    def arguments(self, action: str) -> list[str | Path]:
        return [*getattr(self, f"_for_{action}")(), "--lang", current_language()]

    def _flags(self, *names: str) -> Iterator[str]:
        return (f"--{name}={self[name]}" for name in names if self[name])

    def _for_estimate(self) -> Iterator[str | Path]:
        yield from ("estimate", self.file("data"))
        yield from self._flags(
            "sheet", "decimal", "by", "model", "forecast", "treatment-from", "diagnosed-at-start", "population"
        )
        yield from (f"--column={meaning}={heading}" for meaning, heading in self.under("column:").items())

    def _model(self) -> Iterator[str | Path]:
        yield self._uploads.path(self._uploads.add("model.toml", self["text"].encode()))
        yield from (f"--set={name}={value}" for name, value in self.under("set:").items())

    def _for_analyze(self) -> Iterator[str | Path]:
        yield from ("analyze", *self._model())

    def _for_bounds(self) -> Iterator[str | Path]:
        yield from ("bounds", *self._model(), *self._flags("until"), "--seconds=15")
        yield f"--vary={self['vary']}={self['low']}:{self['high']}"

    def _network(self) -> Iterator[str | Path]:
        kind = self["kind"]
        if kind in ("path", "cycle", "complete"):
            yield f"{kind}:{self['size']}"
        elif kind in ("erdos-renyi", "barabasi-albert"):
            yield f"{kind}:{self['size']}:{self['partners']}"
        else:
            yield self.file("links")
        yield from (
            ("--states", self.file("states"))
            if self["states"] and not kind
            else self._flags("infectious", "suppressed")
        )
        yield from self._flags("alpha")

    def _for_spread(self) -> Iterator[str | Path]:
        yield from ("network", "run", *self._network())

    def _for_treat(self) -> Iterator[str | Path]:
        yield from ("network", "treat", *self._network(), *self._flags("budget", "target"))

    def _pairs(self, flag: str, first: str, second: str) -> Iterator[str]:
        for suffix, value in self.under(first).items():
            if value.strip() or self[second + suffix]:
                if not (value.strip() and self[second + suffix]):
                    raise InputError(_("{flag} needs both of its numbers.", flag=flag))
                yield (
                    f"{flag}={value.strip()},{self[second + suffix]}"
                    if "," not in value + self[second + suffix]
                    else f"{flag}={value};{self[second + suffix]}"
                )

    def _for_screen(self) -> Iterator[str]:
        yield from (
            "screen",
            *self._flags("prevalence", "people"),
            *self._pairs("--test", "sensitivity", "specificity"),
        )

    def _for_risk(self) -> Iterator[str]:
        yield from ("risk", *self._flags("acts", "exposure" if self["exposure"] else "per-act", "partner-prevalence"))
        yield from self._pairs("--prevention", "efficacy", "use")
