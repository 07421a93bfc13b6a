"""Each record's answers of yes and no, among them whether its stage is AIDS."""

import re

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.intake.account import Account
from contagio.intake.labels import plain
from contagio.intake.records.fields import Dates, read_flags, read_stages
from contagio.intake.records.table import Records

# For these, people whose answer is not known are shared out. For the others, they count as no.
SHARED_OUT = ("traced", "infected_abroad", "late_cd4_200", "late_cd4_350")
_ANSWERS = (*SHARED_OUT, "previously_diagnosed", "late_diagnoses", "late")
_STAGE_3 = re.compile(r"(?<!\bc )\b3\b")


def read_answers(records: Records, aids: Dates, account: Account) -> dict[str, Floats]:
    answers = {name: read_flags(records, name) for name in _ANSWERS if name in records.fields}
    if "late_diagnoses" in answers:
        _question_aids_alone(records.headings[records.fields["late_diagnoses"]], account)
    if "late" in answers and aids.year.any():  # With no definition, it may be by CD4 count.
        _say_unused(records, "late", "aids_date", account)
    if "stage" in records.fields and "late_diagnoses" in answers:
        _say_unused(records, "stage", "late_diagnoses", account)
    elif "stage" in records.fields:
        answers |= _late_by_stage(records, aids, account)
    return answers


def _question_aids_alone(heading: str, account: Account) -> None:
    if plain(heading) in ("aids", "sida"):
        message = _(
            "{heading:q} was taken as AIDS at diagnosis, where no date of AIDS decides. If it marks everyone who has "
            "had AIDS since, the estimate is too high.",
            heading=heading,
        )
        account.say_and_warn("late_undefined", message)


def _late_by_stage(records: Records, aids: Dates, account: Account) -> dict[str, Floats]:
    try:
        stages, as_aids = read_stages(records)
    except InputError:
        if not aids.year.any():
            raise
        _say_unused(records, "stage", "aids_date", account)
        return {}
    if not np.isfinite(stages).any():
        return {}
    message = _(
        "{heading:q} was taken as the stage at diagnosis, with these as AIDS: {labels:q}.",
        heading=records.headings[records.fields["stage"]],
        labels=as_aids or ["AIDS"],
    )
    account.say(message)
    if "cd4" not in records.fields and any(_STAGE_3.search(plain(label)) for label in as_aids):
        message = _(
            "The CDC's stage 3 includes a CD4 count below 200. It was taken as illness from AIDS, so the estimate "
            "may be too high by half. Add the CD4 counts, or a column late_cd4_200 of yes and no in its place."
        )
        account.warn("stage_3_as_aids", message)
    return {"late_diagnoses": stages}


def _say_unused(records: Records, field: str, in_favour_of: str, account: Account) -> None:
    # A date may come in parts, as "aids_date year".
    heading, other = (
        next(records.headings[column] for name, column in records.fields.items() if name.split()[0] == wanted)
        for wanted in (field, in_favour_of)
    )
    account.say(_("{heading:q} was left out in favour of {other:q}.", heading=heading, other=other))
