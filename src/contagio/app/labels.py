"""What the pages call each option, and how a message's remedy becomes a button."""

from argparse import ArgumentTypeError
from typing import Any

from contagio.base.errors import ContagioError, Notice, fault
from contagio.base.messages import Message, Text, _
from contagio.base.options import Option, as_flag
from contagio.base.severity import option_for
from contagio.intake.roles import NAMES
from contagio.surveillance.report.names import PARAMETERS

# A field is named after its option. Where that takes a name and a value, the field is "option:name".
LABELS: dict[str, Text] = {
    "column": _("Columns"),
    "where": _("Rows"),
    "add": _("Add every row"),
    "by": _("Estimate each one"),
    "sheet": _("Sheet"),
    "decimal": _("Decimal mark"),
    "cumulative": _("The counts are running totals"),
    "hiv-excludes-aids": _("The HIV cases leave out those with AIDS"),
    "model": _("Model"),
    "forecast": _("Years to forecast"),
    "treatment-from": _("First year of widespread treatment"),
    "diagnosed-at-start": _("Diagnosed people alive when the series starts"),
    "population": _("Population"),
    "disrupted": _("Years when testing was disrupted"),
    "use": _("Years to fit"),
    "set": _("Fixed values"),
    "free": _("Also estimate, in the classic model"),
    "tracing-term": _("Form of contact tracing"),
    "cost": _("Costs"),
    "seed": _("Seed for chance"),
    "workers": _("Processor cores"),
    "until": _("End time"),
    "vary": _("Rate that may vary"),
    "states": _("File of states"),
    "layout": _("Layout of the file of links"),
    "header": _("The first row holds headings"),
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
    "cost:tracing_year": _("A year of contact tracing"),
    "cost:index_case": _("Interviewing one diagnosed person"),
    "cost:traced_diagnosis": _("One diagnosis by tracing"),
    "cost:screening_year": _("A year of screening"),
    "cost:screened_diagnosis": _("One diagnosis by screening"),
    "use:cd4": _("CD4 count at diagnosis"),
}
_VALUES: dict[str, Text] = {"none": _("none"), "yes": _("yes"), "no": _("no")}
LAYOUTS: dict[str, Text] = {
    "pairs": _("A link in each row"),
    "matrix": _("A matrix"),
    "partners": _("A person and their partners"),
}


def label_of(field: str) -> Text:
    option, _colon, name = field.partition(":")
    return (
        LABELS.get(field)
        or {"use": NAMES, "set": PARAMETERS, "free": PARAMETERS}.get(option, {}).get(name)
        or LABELS[option]
    )


def as_field(option: Option) -> str:
    """An option in a sentence. One that has no field keeps its flag, for use in the command."""
    if option.name not in LABELS:
        return as_flag(option)
    if option.name == "column":
        return str(_about_a_column(option))
    if option.name == "where" and not option.parts:
        return str(_("the menus under {name:q}", name=LABELS["where"]))
    label, value = _label_and_value(option)
    return str(_("the option {name:q}", name=_("{name}: {value}", name=label, value=value) if value else label))


def _about_a_column(option: Option) -> Message:
    if len(option.parts) < 2 or option.parts[0] not in NAMES:
        return _("the menus under {name:q}", name=LABELS["column"])
    role = NAMES[option.parts[0]]
    heading = option.parts[1]
    if option.example:
        return _("the meaning {role:q}, in that column's menu", role=role)
    if heading:
        return _("the meaning {role:q} for {heading:q}", role=role, heading=heading)
    return _("the choice {unused:q} for {role:q}", unused=_("Not used"), role=role)


def _label_and_value(option: Option) -> tuple[Text, Text]:
    field, value = _field_of(option)
    if option.name == "where":
        return option.parts[0], value
    if option.name in ("add", "by"):
        return LABELS[option.name], "".join(option.parts)
    if option.name == "use" and option.is_a_remedy:
        first, last = value.split(":")
        return LABELS["use"], _("from {year}", year=first) if first else _("up to {year}", year=last)
    is_shown = option.is_a_remedy and option.parts and field != "set:aids_by_cd4"
    return label_of(field), (_VALUES | LAYOUTS).get(value, value) if is_shown else ""


def _field_of(option: Option) -> tuple[str, str]:
    """The field, and what to put in it."""
    if option.name == "add" and option.parts:
        return f"add:{option.parts[0]}", "1"
    if len(option.parts) == 2 and option.name in ("column", "where", "use", "set", "cost"):
        return f"{option.name}:{option.parts[0]}", option.parts[1]
    return option.name, option.parts[-1] if option.parts else "1"


def buttons(options: list[Option]) -> list[dict[str, str]]:
    """One with a value applies the remedy. One without leads to the field."""
    found = {}
    for option in (own for own in options if own.name in LABELS):
        field, value = _field_of(option)
        if option.is_a_remedy:
            found[field] = {"text": str(_("Use {option}", option=option)), "field": field, "value": value}
        elif not any(known.partition(":")[0] == field for known in found):
            field = option.name if option.name == "column" else field
            found[field] = {"text": str(_("Go to {name:q}", name=label_of(field))), "field": field}
    return list(found.values())


def advised(notice: Notice) -> dict[str, Any]:
    usual = option_for(notice.code)
    remedies = buttons(notice.message.options or ([usual] if usual else []))
    return {"code": notice.code, "severity": notice.severity, "text": str(notice.message), "buttons": remedies}


def explained(error: Exception) -> dict[str, Any]:
    """An error for the page, with its remedies, and the line of the model's text where it has one."""
    if not isinstance(error, ContagioError):
        return {"error": str(error if isinstance(error, ArgumentTypeError) else fault(error)), "line": None}
    text = str(error) if error.place else str(error)[:1].upper() + str(error)[1:]
    return {"error": text, "line": error.place and error.place.line, "buttons": buttons(error.message.options)}
