"""What each button does: it fills the arguments of one public function, and calls it."""

from collections.abc import Callable
from typing import Any

import contagio
from contagio.app.forms import Form
from contagio.base import typed
from contagio.base.messages import Text, _
from contagio.model.loading import BUILT_IN, load_model, read_model
from contagio.model.model import Model
from contagio.model.source import Source
from contagio.networks.network import Network
from contagio.report.result import Result

# Someone is waiting at the page.
_BOUNDS_SECONDS = 30
# A result, and what the page says beside it. A report holds no ids, so the page itself shows whom a plan chose.
Answer = tuple[Result, Text]


def reading(form: Form) -> dict[str, Any]:
    """The arguments that `check` and `estimate` share."""
    return {
        **form.given(str, "by", "sheet", "decimal"),
        **form.given(bool, "cumulative", "hiv-excludes-aids"),
        **_filled(columns=form.under("column:"), where=form.named("where", str), add=list(form.named("add", bool))),
    }


def years_to_fit(form: Form) -> dict[str, Any]:
    disrupted = form.given(lambda text: tuple(typed.year_list(text)) or None, "disrupted")
    return {**disrupted, **_filled(use=form.named("use", typed.years))}


def _filled(**arguments: Any) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value}


def _estimate(form: Form) -> Answer:
    starts = form.named("diagnosed-at-start", typed.whole)
    arguments: dict[str, Any] = {
        **form.given(str, "model", "tracing-term"),
        **form.given(typed.whole, "forecast", "treatment-from", "diagnosed-at-start", "population", "seed", "workers"),
        **years_to_fit(form),
        **_filled(
            diagnosed_at_start=starts if form["by"] else None,
            values=form.named("set", typed.number),
            free=list(form.named("free", bool)),
            costs=form.named("cost", typed.amount),
            vary=_varied(form) if form["vary"] else None,
        ),
    }
    return contagio.estimate(form.file("data"), **reading(form), **arguments), ""


def _varied(form: Form) -> dict[str, tuple[float, float]]:
    return {form["vary"]: (form.value("low", typed.number, "vary"), form.value("high", typed.number, "vary"))}


def written_model(form: Form) -> Model:
    """A built-in model that has not been edited keeps its translated words."""
    for path in BUILT_IN.glob("*.toml"):
        if path.read_text(encoding="utf-8").split() == form["text"].split():
            return load_model(path.stem)
    return read_model(Source("model.toml", form["text"]))


def _analyze(form: Form) -> Answer:
    return contagio.analyze(written_model(form), **_filled(values=form.named("set", typed.number))), ""


def _bounds(form: Form) -> Answer:
    until = form.value("bounds-until" if form["bounds-until"] else "until", typed.number, "until")
    changed = _filled(values=form.named("set", typed.number))
    return contagio.bounds(written_model(form), until, vary=_varied(form), seconds=_BOUNDS_SECONDS, **changed), ""


def _network(form: Form) -> Network:
    kind = form["kind"]
    shares: dict[str, Any] = form.given(typed.probability, "infectious", "suppressed")
    if kind:
        partners = f":{form['partners']}" if kind in ("erdos-renyi", "barabasi-albert") else ""
        return contagio.load_network(f"{kind}:{form['size']}{partners}", **shares)
    given: dict[str, Any] = {"states": form.file("states")} if form["states"] else shares
    given |= form.given(str, "layout") | form.given(lambda answer: answer == "yes", "header")
    return contagio.load_network(form.file("links"), **given)


def _spread(form: Form) -> Answer:
    return contagio.network_run(_network(form), alpha=form["alpha"]), ""


def _treat(form: Form) -> Answer:
    budget = form.value("budget", typed.whole)
    plan = contagio.network_treat(_network(form), alpha=form["alpha"], budget=budget, target=form["target"] or "anyone")
    chosen = [*plan.treated, *map(" – ".join, plan.cut)]
    return plan, _("Chosen: {ids}", ids=chosen) if chosen else ""


def _screen(form: Form) -> Answer:
    arguments: dict[str, Any] = {**form.given(typed.probability, "prevalence"), **form.given(typed.whole, "people")}
    return contagio.screen(form.pairs("test", "sensitivity", "specificity", typed.probability), **arguments), ""


def _risk(form: Form) -> Answer:
    arguments: dict[str, Any] = {
        **(form.given(str, "exposure") or form.given(typed.probability, "per-act")),
        **form.given(typed.amount, "acts"),
        **form.given(typed.probability, "partner-prevalence"),
        **_filled(prevention=form.pairs("prevention", "efficacy", "use", typed.probability)),
    }
    return contagio.risk(**arguments), ""


ACTIONS: dict[str, Callable[[Form], Answer]] = {
    "estimate": _estimate,
    "analyze": _analyze,
    "bounds": _bounds,
    "spread": _spread,
    "treat": _treat,
    "screen": _screen,
    "risk": _risk,
}
