"""The review of a table before it is estimated, and an empty one to fill in."""

import datetime
import io
from collections.abc import Sequence
from typing import Any

import contagio
from contagio.app.actions import reading, years_to_fit
from contagio.app.forms import Form
from contagio.app.labels import advised, explained
from contagio.app.previews import picture
from contagio.base.errors import InputError, Notice, gravest_first
from contagio.base.messages import _
from contagio.intake.account import Account
from contagio.intake.dimensions import shown_name
from contagio.intake.layout import TIME_ROLES
from contagio.intake.reader import account_of
from contagio.intake.records.headings import FIELDS
from contagio.intake.roles import NAMES
from contagio.intake.series import CD4_BANDS, COLUMNS
from contagio.surveillance.checking import DataCheck
from contagio.surveillance.data_checks import data_checks
from contagio.surveillance.structures.options import Options

_TEMPLATE_YEARS = 20
_TEMPLATE_NOTES = {
    "year": _("One row for each year. Five years are the least, and more are better."),
    "hiv_diagnoses": _("Required: everyone diagnosed with HIV for the first time, with AIDS or without."),
    "late_diagnoses": _("Of those, the people who already had AIDS. Give this, the CD4 columns or the AIDS diagnoses."),
    **dict.fromkeys(CD4_BANDS, _("Of those without AIDS, by their first CD4 count.")),
    "aids_diagnoses": _("All new AIDS cases, also in people diagnosed with HIV earlier."),
    "deaths": _("From any cause."),
    **dict.fromkeys(("traced", "infected_abroad", "mean_age"), _("Optional. Of that year's HIV diagnoses.")),
    **dict.fromkeys(("on_treatment", "virally_suppressed"), _("Optional. People at the end of the year.")),
    "completeness": _("Optional. 0.5 for a year of which half has been reported."),
}


def review(form: Form) -> dict[str, Any]:
    path = form.file("data")
    arguments = reading(form)
    try:
        checked = contagio.check(path, **arguments)
    except InputError as error:
        refusal = explained(error)
        return _choices(account_of(path, **arguments)) | {"problem": refusal["error"], "buttons": refusal["buttons"]}
    document = checked._document()
    lacking = [advised(notice) for notice in checked.warnings if notice.code == "not_enough_to_estimate"]
    return _choices(checked._account) | {
        **({"problem": lacking[0]["text"], "buttons": lacking[0]["buttons"]} if lacking else {}),
        "headline": " ".join(map(str, document.lead)),
        "read_as": list(map(str, checked.read_as)),
        "warnings": [advised(notice) for notice in _warnings(checked, form) if notice.code != "not_enough_to_estimate"],
        "charts": [picture(chart) for chart in document.charts()],
        "tables": [[list(map(str, row)) for row in (table.headings, *table.rows)] for table in document.glance],
        "groups": list(checked.groups or ()),
    }


def _warnings(checked: DataCheck, form: Form) -> Sequence[Notice]:
    """With the years that the user has chosen to fit, or has called disrupted."""
    options = Options(**years_to_fit(form))
    if checked._series is None or options == Options():
        return checked.warnings
    usual = data_checks(checked._series)
    return gravest_first([*(n for n in checked.warnings if n not in usual), *data_checks(checked._series, options)])


def _choices(account: Account) -> dict[str, Any]:
    found = set(account.meanings.values())
    are_records = bool(found & {"diagnosis_date", "stage", "cd4", "id", "aids_date", "report_date"})
    roles = [*FIELDS, "year", "month", "quarter"] if are_records else [*TIME_ROLES, *COLUMNS]
    return {
        "columns": list(account.meanings.items()),
        "roles": roles if found - {None, "year", "group"} else list(NAMES),
        "strata": account.strata,
        "strata_names": {name: str(shown_name(name)) for name in account.strata},
        "late": account.undefined_late,
    }


def template() -> bytes:
    """Its headings are the names that the reports use, in the page's language."""
    import xlsxwriter

    content = io.BytesIO()
    this_year = datetime.date.today().year
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet(str(_("Data")))
        heading = book.add_format({"bold": True, "text_wrap": True, "bottom": 1, "bg_color": "#f1f6fa"})
        for column, (role, note) in enumerate(_TEMPLATE_NOTES.items()):
            sheet.write_string(0, column, str(NAMES[role]), heading)
            sheet.write_comment(0, column, str(note), {"x_scale": 1.6})
        sheet.write_column(1, 0, range(this_year - _TEMPLATE_YEARS, this_year))
        sheet.set_column(1, len(_TEMPLATE_NOTES), 16)
        sheet.set_row(0, 48)
        sheet.freeze_panes(1, 1)
    return content.getvalue()
