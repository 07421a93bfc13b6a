"""Settling the roles that only the other counts can settle, such as a total of HIV and AIDS cases."""

from collections.abc import Mapping

import numpy as np

from contagio.base.arrays import Floats, Integers
from contagio.base.errors import InputError
from contagio.base.messages import _, sentences
from contagio.base.options import option
from contagio.intake.account import Account
from contagio.intake.facts import ASKED, OWN_LABEL, year_of
from contagio.intake.labels import label
from contagio.intake.lexicon import Term
from contagio.intake.meaning import AIDS_DEATHS, ALL_CASES, LATE, WITHOUT_AIDS
from contagio.intake.request import Reading
from contagio.intake.series import CD4_BANDS, COLUMNS, PARTS_OF_DIAGNOSES, ROUNDING
from contagio.intake.yearly import Column

HIV = "hiv_diagnoses"
LATE_AIDS = "late_diagnoses"
AIDS = "aids_diagnoses"
# AIDS at diagnosis is rarely above this share. CD4 below 350 is rarely under it.
_HIGH_LATE_SHARE = 0.3
# A "late" that is not this factor above the narrower count may be the same thing under another name.
_CLEARLY_LARGER = 1.2
# One column is the sum of two others if it is so in this share of years, which leaves room for slips.
_AGREEING_YEARS = 0.75


def resolved(found: Mapping[str, Column], years: Integers, request: Reading, account: Account) -> dict[str, Column]:
    """Columns under their final roles, in the usual order."""
    columns = {role: column for role, column in found.items() if np.isfinite(column.values).any()}
    _fill_divisions(columns, years)
    if undefined := columns.pop(LATE, None):
        undefined = _keep_undefined_late(columns, undefined, account)
    _settle_diagnoses(columns, request, account)
    _set_arrivals_apart(columns, account)
    if undefined and HIV in columns:
        heading = next((text for text in undefined.measures[0].labels if label(text).has(Term.LATE)), undefined.text)
        warn_of_undefined_late(heading, undefined.values, columns[HIV].values, account)
    if (of_aids := columns.pop(AIDS_DEATHS, None)) and "deaths" not in columns:
        columns["deaths"] = of_aids
        message = _(
            "{heading:q} counts deaths from AIDS only, but deaths should be of any cause. It was used, so the number "
            "living with HIV will be too high. Give all deaths of diagnosed people, or leave it out with {remedy}.",
            heading=of_aids.text,
            remedy=option("--column", "deaths", ""),
        )
        account.say_and_warn("aids_deaths_only", message)
    _check_parts(columns, years)
    return {role: columns[role] for role in COLUMNS if role in columns}


def _fill_divisions(columns: dict[str, Column], years: Integers) -> None:
    """In a division by stage, a stage with no row in a year had nobody."""
    members = [role for role, column in columns.items() if all(measure.member for measure in column.measures)]
    counted = np.any([np.isfinite(columns[role].values) for role in members], axis=0)
    for role in members:
        column = columns[role]
        has_rows = np.isin(years, year_of(column.facts.period))
        columns[role] = column._replace(values=np.where(counted & ~has_rows, 0, column.values))


def _keep_undefined_late(columns: dict[str, Column], late: Column, account: Account) -> Column | None:
    """Beside a count of AIDS or advanced disease at diagnosis, a larger "late" can only be CD4 below 350."""
    narrower = columns.get(LATE_AIDS) or columns.get("late_cd4_200")
    if narrower is None:
        columns[LATE_AIDS] = late
        return late
    if "late_cd4_350" not in columns and np.nansum(late.values) > _CLEARLY_LARGER * np.nansum(narrower.values):
        columns["late_cd4_350"] = late
        narrow_role = LATE_AIDS if LATE_AIDS in columns else "late_cd4_200"
        message = _(
            "Nothing defines {heading:q}. As it is larger than {other:q}, it was taken as CD4 below 350. "
            "If it is not, leave it out with {remedy}.",
            heading=late.text,
            other=narrower.text,
            remedy=sentences(
                option("--column", narrow_role, narrower.measures[0].labels[-1]), option("--column", "late_cd4_350", "")
            ),
        )
        account.say_and_warn("late_undefined", message)
    return None


def warn_of_undefined_late(name: str, late: Floats, diagnoses: Floats, account: Account) -> None:
    known = np.isfinite(late + diagnoses)
    share = late[known].sum() / max(diagnoses[known].sum(), 1)
    account.undefined_late = name
    account.say(_("Nothing defines {heading:q}. It was taken to mean AIDS at diagnosis.", heading=name))
    if share > _HIGH_LATE_SHARE:
        message = _(
            "{heading:q} is {share:percent} of diagnoses, and nothing defines it. It was taken to mean AIDS at "
            "diagnosis, but so high a share usually means CD4 below 350, and the estimate would then be far too "
            "high. Say which it is: {cd4_350}, {cd4_200}, or {aids} for AIDS.",
            heading=name,
            share=share,
            cd4_350=option("--column", "late_cd4_350", name),
            cd4_200=option("--column", "late_cd4_200", name),
            aids=option("--column", LATE_AIDS, name),
        )
        account.warn("late_share_high", message)


def _settle_diagnoses(columns: dict[str, Column], request: Reading, account: Account) -> None:
    """Leaves in `hiv_diagnoses` everyone diagnosed, with AIDS or without."""
    everyone = columns.pop(ALL_CASES, None)
    without = columns.pop(WITHOUT_AIDS, None)
    hiv = columns.get(HIV)
    aids_role = LATE_AIDS if LATE_AIDS in columns else AIDS
    aids = columns.get(aids_role)
    said = hiv is not None and (request.hiv_excludes_aids or _a_note_excludes_aids(hiv))
    asked = hiv is not None and hiv.measures[0].sureness == ASKED and not said
    if hiv and aids and not asked and (said or (everyone and _adds_up(everyone.values, hiv.values, aids.values))):
        if not (without and _adds_up(hiv.values, without.values, aids.values)):
            without = hiv
            hiv = None
    elif request.hiv_excludes_aids and not aids and (hiv or without or everyone):
        raise InputError(
            _("--hiv-excludes-aids needs a count of AIDS cases to add to the HIV cases, and none was found.")
        )
    if hiv:
        if aids and aids_role == AIDS and without and _adds_up(hiv.values, without.values, aids.values):
            columns[LATE_AIDS] = columns.pop(AIDS)
        elif aids and aids_role == LATE_AIDS and not without:
            _say_that_hiv_includes_aids(hiv, aids, account)
        return
    if without and aids:
        added = without._replace(values=without.values + aids.values, measures=[*without.measures, *aids.measures])
        if everyone and np.nansum(everyone.values) >= np.nansum(added.values):
            added = everyone._replace(measures=[*everyone.measures, *added.measures])
        columns[HIV] = added
        columns[LATE_AIDS] = columns.pop(aids_role)
        _explain_the_sum(without, aids, aids_role, account)
    elif everyone:
        columns[HIV] = everyone
    elif without and all(measure.member for measure in without.measures):
        columns[HIV] = without
    elif without:
        raise InputError(
            _(
                "{heading:q} leaves out people with AIDS, and no count of those was found. Add it. If the column does "
                "hold all diagnoses, add {remedy}.",
                heading=without.text,
                remedy=option("--column", HIV, without.measures[0].labels[-1]),
            )
        )


def _explain_the_sum(without: Column, aids: Column, aids_role: str, account: Account) -> None:
    if aids_role == AIDS:
        message = _(
            "{hiv:q} leaves out {aids:q}, so diagnoses are their sum, and the second was taken as AIDS at "
            "diagnosis. That is wrong if it includes people who were diagnosed with HIV earlier.",
            hiv=without.text,
            aids=aids.text,
        )
        account.say_and_warn("hiv_and_aids_added", message)
    elif not all(measure.member for measure in without.measures):
        account.say(_("{hiv:q} leaves out {aids:q}, so diagnoses are their sum.", hiv=without.text, aids=aids.text))
    else:
        account.say(_("Diagnoses are the sum over all stages."))


def _set_arrivals_apart(columns: dict[str, Column], account: Account) -> None:
    hiv = columns.get(HIV)
    arrivals = columns.get("arrivals")
    if not hiv or not arrivals or arrivals.measures[0].sureness < OWN_LABEL:
        return
    named = label(arrivals.text)
    if named.has(Term.OF_WHICH) or (label(hiv.text).has(Term.TOTAL) and named.has(Term.HIV, Term.DIAGNOSIS)):
        columns[HIV] = hiv._replace(values=hiv.values - np.nan_to_num(arrivals.values))
        message = _(
            "{hiv:q} includes {arrivals:q}. Those are not first diagnoses, and were taken out of it.",
            hiv=hiv.text,
            arrivals=arrivals.text,
        )
    else:
        message = _(
            "{hiv:q} was taken not to include {arrivals:q}. If it does, subtract them.",
            hiv=hiv.text,
            arrivals=arrivals.text,
        )
    account.say_and_warn("arrivals_apart", message)


def _a_note_excludes_aids(hiv: Column) -> bool:
    return hiv.facts.sources[hiv.measures[0].source].topic.excludes_aids


def _adds_up(total: Floats, first: Floats, second: Floats) -> bool:
    known = np.isfinite(total + first + second)
    equal = np.abs(total - first - second)[known] < ROUNDING
    return bool(second[known].sum() > 0 and equal.mean() >= _AGREEING_YEARS)


def _say_that_hiv_includes_aids(hiv: Column, late: Column, account: Account) -> None:
    named = label(late.text)
    doubtful = named.has(Term.AIDS, Term.WITH_AIDS) and not named.has(Term.OF_WHICH, Term.LATE)
    if (
        doubtful
        and hiv.measures[0].sureness >= OWN_LABEL
        and not late.measures[0].member
        and hiv.measures[0].labels != ("Total",)
    ):
        message = _(
            "{hiv:q} was taken to include {aids:q}. If it does not, add --hiv-excludes-aids.",
            hiv=hiv.text,
            aids=late.text,
        )
        account.say_and_warn("hiv_includes_aids", message)


def _check_parts(columns: Mapping[str, Column], years: Integers) -> None:
    if HIV not in columns:
        return
    single = [(role,) for role in (*PARTS_OF_DIAGNOSES, "cd4_measured") if role not in CD4_BANDS]
    for roles in (*single, CD4_BANDS):
        parts = [columns[role] for role in roles if role in columns]
        counted = sum((np.nan_to_num(part.values) for part in parts), np.zeros(len(years)))
        for year in years[counted > columns[HIV].values + ROUNDING]:
            message = _(
                "In {year}, {parts:q} counts more people than {whole:q}, of which it is a part. Correct one of them.",
                year=year,
                parts=" + ".join(part.text for part in parts),
                whole=columns[HIV].text,
            )
            if roles == (LATE_AIDS,):
                message = sentences(message, _("If the second leaves out people with AIDS, add --hiv-excludes-aids."))
            own = np.flatnonzero(year_of(parts[0].facts.period) == year)
            raise InputError(message, parts[0].facts.cite(int(own[0])).place if own.size else None)
