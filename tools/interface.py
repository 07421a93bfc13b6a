"""Add what is new in the public interface to the pinned list: python -m tools.interface"""

import inspect
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import contagio
from tools.reference import attributes, commands

ROOT = Path(__file__).parent.parent
PINNED = ROOT / "tests" / "released" / "interface.txt"


def names() -> Iterator[str]:
    """What was pinned as required and has become optional keeps its old line too, as every old call still works."""
    lines, old = list(_present_names()), pinned()
    yield from lines
    for line in lines:
        yield from old & {f"{line} (required)", re.sub(r"=.*\)$", ")", line)}


def _present_names() -> Iterator[str]:
    for parser in commands():
        for position, action in enumerate(a for a in parser._actions if not a.option_strings):
            yield f"{parser.prog}: argument {position} is {action.metavar}"
        for action in parser._actions:
            for flag in action.option_strings:
                yield from (
                    f"{parser.prog} {flag} {choice}".strip() + " (required)" * action.required
                    for choice in action.choices or [""]
                )
    for name in contagio.__all__:
        item = getattr(contagio, name)
        yield f"contagio.{name}"
        if inspect.isfunction(item) or item is contagio.Model:
            for position, each in enumerate(inspect.signature(item).parameters.values()):
                place = "" if each.kind is each.KEYWORD_ONLY else f"{position}: "
                yield f"contagio.{name}({place}{each.replace(annotation=each.empty)})"
        if inspect.isclass(item) and not issubclass(item, Exception):
            yield from (f"contagio.{name}.{attribute}" for attribute in attributes(item))


def results(folder: Path) -> Iterator[Any]:
    examples = Path(contagio.copy_examples(folder).folder)
    sir, network = examples / "models" / "sir.toml", contagio.load_network("cycle:6", "210000")
    yield contagio.copy_examples(folder)
    yield contagio.convert(sir, folder / "sir.xml")
    yield contagio.estimate(examples / "simulated_country.csv", population=1e7)
    rows = [f"{place},{row}" for place in ("place", "a") for row in (examples / "cuba.csv").read_text().split()[:11]]
    (folder / "places.csv").write_text("\n".join([rows[0], *rows[12:]]))
    yield contagio.estimate(folder / "places.csv", by="place", model="classic")
    yield contagio.check(folder / "places.csv", by="place")
    yield contagio.simulate(sir, 1)
    yield contagio.simulate_many(sir, [0, 1], {"beta": [1]})
    yield contagio.simulate_stochastic(sir, 20, runs=50)
    yield from (contagio.analyze(name, seconds=60) for name in ("sis", "cuba"))
    yield contagio.bounds("sis", 2, every=1, vary={"gamma": (0.2, 0.3)})
    yield contagio.fit(
        sir,
        examples / "simulated_outbreak.csv",
        time="day",
        count={"cases": "infection"},
        estimate={"beta": (0.1, 2)},
        bootstrap=40,
    )
    yield contagio.compare("cuba", examples / "scenarios" / "screening_or_tracing.toml", 20)
    yield contagio.sensitivity(sir, 5, unknown={"beta": (0.5, 1)}, outputs={"ill": "I"}, samples=64)
    yield contagio.control(sir, 5, controls={"beta": (0.5, 1)}, minimize="I", every=1)
    yield contagio.network_run(network, alpha="1/2")
    yield contagio.network_sweep(network)
    yield contagio.network_treat(network, alpha="1/2", budget=1)
    yield contagio.network_chance(network, transmission=1, suppression=1, runs=5, alpha="1/2")
    yield contagio.screen([((95, 100), (96, 100), 1)], prevalence=0.02)
    yield contagio.risk(observed=[(10, 0.1), (2000, 0.23)], acts=10, births=10)


def json_keys() -> Iterator[str]:
    def paths(value: Any, path: str) -> Iterator[str]:
        if isinstance(value, dict):
            yield path
            # Each group is a whole estimate, whose keys are pinned already.
            for key, item in value.items():
                yield from paths(None if key == "groups" else item, f"{path}.{key}")
        elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
            yield from (found for item in value for found in paths(item, f"{path}[]"))
        else:
            yield path

    with tempfile.TemporaryDirectory() as folder:
        for result in results(Path(folder)):
            yield from paths(result.to_dict() | {"warnings": []}, f"JSON {type(result).__name__}")


def pinned() -> set[str]:
    return set(PINNED.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted({*pinned(), *names(), *json_keys()})) + "\n", encoding="utf-8", newline="\n")
