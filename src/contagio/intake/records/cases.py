"""One row for each person, counted by year. Nothing about a person leaves this module, not even in a warning."""

from dataclasses import replace

import numpy as np

from contagio.base import limits
from contagio.base.arrays import Flags, Floats, Integers
from contagio.base.errors import InputError, suggestion
from contagio.base.messages import _
from contagio.intake.account import CHOICES_LISTED, HEADINGS_LISTED, Account, some
from contagio.intake.axes import Axis
from contagio.intake.completeness import other_months
from contagio.intake.explanation import read_from
from contagio.intake.labels import key
from contagio.intake.records.cd4 import EDGES
from contagio.intake.records.completeness import Completeness
from contagio.intake.records.disclosure import warn_of
from contagio.intake.records.fields import Dates
from contagio.intake.records.people import WINDOW_DAYS, People, read_people
from contagio.intake.records.status import deleted_by_column, without_the_deleted
from contagio.intake.records.stopping import share_by
from contagio.intake.records.table import Records
from contagio.intake.records.tally import Tally, warn_of_unknown_answers
from contagio.intake.request import Reading
from contagio.intake.resolution import warn_of_undefined_late
from contagio.intake.senses import BLANK
from contagio.intake.series import CD4_BANDS, COLUMNS, LATE_BY_CD4, Found, Series, spans
from contagio.intake.sheet import numbered
from contagio.tables.grid import as_text

_LATE_ROLES = ("late_diagnoses", *LATE_BY_CD4)
# A label that fewer people share could identify them.
_FEWEST_IN_A_GROUP = 5
# A column is offered as groups only if its labels have this many people on average.
_USUAL_GROUP = 20
# A register that usually has so many diagnoses a year, and had before and after, does not have a year with none.
_NEVER_NOBODY = 20
# Events overrun the diagnoses if more than a few of them come over this share of a year later.
_A_MONTH = 1 / 12
_SLIPS = 2
# Bounds the search for a label to suggest.
_MOST_LABELS_SEARCHED = 2_000


def read_cases(records: Records, request: Reading, account: Account) -> Found:
    deleted = deleted_by_column(records, request, account)
    _account_for_columns(records, list(deleted), request, account)
    records = without_the_deleted(records, deleted, account)
    hidden = np.isin(records.rows, list(records.sheet.grid.hidden_rows)).sum()
    warn_of(account, "hidden_cells", _("Hidden rows were counted like the others"), hidden)
    people = read_people(records, request.decimal, account)
    chosen = _chosen(records, request, account)[people.rows]
    if not chosen.any():
        raise InputError(_("No row with HIV diagnoses meets every --where. Choose other values, or fewer."))
    diagnosed = people.diagnosis.year[chosen]
    years = np.arange(diagnosed.min(), diagnosed.max() + 1)
    names, membership = _groups(records, people, request.by, account)
    by_group = _Counter(people, chosen, years, membership, groups=len(names)).columns()
    in_use = np.unique(membership[chosen]).tolist() if request.by else []
    members = {names[group]: chosen & (membership == group) for group in in_use}
    overall, own = Completeness(people, years, account).of(chosen, members)
    together = _Counter(people, chosen, years, 0 * membership, groups=1)
    total = together.columns() if request.by else by_group
    for name in people.unknown:
        heading = records.headings[records.fields[name]]
        warn_of_unknown_answers(together.tally(name, people.answers[name]), heading, years, account)
    _explain(records, people, total, account)

    def series(columns: dict[str, Floats], group: int, rows: Flags, reported: dict[str, Floats], to: Account) -> Series:
        counts = {name: columns[name][group] for name in COLUMNS if name in columns}
        counts = _without_absent_years(counts, years, to) | reported
        return _without_overrun(Series(years, counts, deaths_are_of_its_cases="deaths" in counts), people, rows, to)

    everyone = series(total, 0, chosen, overall, account)
    groups: dict[str, Series | InputError] = {}
    for group, name in zip(in_use, members, strict=True):
        of_the_group = Account()
        groups[name] = series(by_group, group, members[name], own[name], of_the_group)
        account.add_of_a_group(name, of_the_group)
    return Found(everyone, groups)


def _without_absent_years(counts: dict[str, Floats], years: Integers, account: Account) -> dict[str, Floats]:
    diagnoses = counts["hiv_diagnoses"]
    before, after = np.maximum.accumulate(diagnoses), np.maximum.accumulate(diagnoses[::-1])[::-1]
    is_busy = np.median(diagnoses[diagnoses > 0]) >= _NEVER_NOBODY if diagnoses.any() else False
    is_absent = (diagnoses == 0) & (np.minimum(before, after) >= _NEVER_NOBODY) & is_busy
    if is_absent.any():
        message = _(
            "No record was diagnosed in {years}, so those counts were taken as missing.", years=spans(years[is_absent])
        )
        account.say_and_warn("missing_value", message)
    return {name: np.where(is_absent, np.nan, cells) for name, cells in counts.items()}


def _without_overrun(series: Series, people: People, rows: Flags, account: Account) -> Series:
    """Deaths and AIDS may be known for longer than the diagnoses, and are then no count for the same part of a year."""
    if not series.has("completeness") or series.completeness_is_derived:
        return series
    year = int(series.years[-1])
    columns = dict(series.columns)
    for role, dates in (("deaths", people.death), ("aids_diagnoses", people.aids)):
        then = dates[rows & (dates.year == year)]
        if (share_by(then.last, year) > series["completeness"][-1] + _A_MONTH).sum() > _SLIPS:
            columns[role] = np.append(series[role][:-1], np.nan)
            account.say(other_months(role, [year]))
    return replace(series, columns=columns)


def _account_for_columns(records: Records, statuses: list[int], request: Reading, account: Account) -> None:
    """Says what each column was read as, and refuses a request that does not fit case records."""
    roles = {column: "late_diagnoses" if name == "late" else name.split()[0] for name, column in records.fields.items()}
    only_statuses = [column for column in statuses if column not in roles]
    roles |= dict.fromkeys(only_statuses, "status")
    for column, heading in enumerate(records.headings):
        account.take(heading, roles.get(column))
        if column not in roles and (labels := _groups_in(records, column)):
            account.strata[heading] = labels
    named = {_column(records, heading) for heading in (*filter(None, request.columns.values()), *request.named_strata)}
    if request.cumulative or request.hiv_excludes_aids:
        raise InputError(
            _("This file has a row for each person, so --cumulative and --hiv-excludes-aids do not apply.")
        )
    rules = _(
        "Case records were counted by year of diagnosis. AIDS up to {days} days after diagnosis counts as a late "
        "diagnosis, and a CD4 count counts unless it was taken more than {days} days after.",
        days=WINDOW_DAYS,
    )
    account.say_and_warn("case_records", rules)
    for name, column in records.fields.items():
        is_part_of_a_whole_date = " " in name and name.split()[0] in records.fields
        if not is_part_of_a_whole_date:
            account.say(read_from(roles[column], [records.headings[column]]))
    for column in only_statuses:
        account.say(read_from("status", [records.headings[column]]))
    used = roles.keys() | named
    if unused := [heading for column, heading in enumerate(records.headings) if heading and column not in used]:
        account.say(_("These were left out: {headings:q}.", headings=some(unused, HEADINGS_LISTED)))


def _column(records: Records, heading: str) -> int:
    same = [column for column, own in enumerate(records.headings) if key(own) == key(heading)]
    if not same:
        raise InputError(
            _(
                "There is no column {heading:q}. The headings are: {headings:q}.",
                heading=heading,
                headings=some([*filter(None, records.headings)], CHOICES_LISTED),
            ),
            records.sheet.grid.whole,
        )
    return min(same, key=lambda column: records.headings[column] != heading)


def _labels(records: Records, column: int) -> Axis:
    cells, codes = records.distinct(column)
    return Axis(records.headings[column], [as_text(cell) or BLANK for cell in cells], codes)


def _chosen(records: Records, request: Reading, account: Account) -> Flags:
    chosen = np.ones(len(records.rows), dtype=bool)
    for heading in request.where:
        column = _column(records, heading)
        if column == records.fields.get("id"):
            raise InputError(_("--where cannot pick people by their id. Choose a column of groups."))
        labels = _labels(records, column)
        values = request.chosen_in(heading)
        for value in values:
            if not labels.matching([value]).any():
                common = np.flatnonzero(np.bincount(labels.codes) >= _FEWEST_IN_A_GROUP)
                hint = (
                    suggestion(value, [labels.labels[code] for code in common[:_MOST_LABELS_SEARCHED]])
                    if common.size
                    else ""
                )
                raise InputError(
                    _("No row has {value:q} under {column:q}. {hint}", value=value, column=labels.name, hint=hint)
                )
        chosen &= labels.matching(values)
        account.say(_("Only the rows with {values:q} under {column:q} were taken.", values=values, column=labels.name))
    return chosen


def _groups(records: Records, people: People, by: str | None, account: Account) -> tuple[list[str], Integers]:
    if by is None:
        return [""], np.zeros(len(people.rows), dtype=np.int64)
    column = _column(records, by)
    labels = _labels(records, column)
    used, position = numbered(labels.codes[people.rows])
    # A column with a value for nearly everyone would put people's ids in the report as the names of groups.
    if len(used) > min(limits.GROUPS, len(people.rows) / _FEWEST_IN_A_GROUP) or column == records.fields.get("id"):
        raise InputError(_("That column has too many different values to be groups. Choose another for --by."))
    account.take(labels.name, "group")
    spelling: dict[str, str] = {}
    for code in used[np.argsort(-np.bincount(position), kind="stable")]:
        spelling.setdefault(key(labels.labels[code]), labels.labels[code])
    names = sorted(spelling.values())
    return names, np.array([names.index(spelling[key(labels.labels[code])]) for code in used])[position]


class _Counter:
    def __init__(self, people: People, chosen: Flags, years: Integers, membership: Integers, groups: int) -> None:
        self.people = people
        self.chosen = chosen
        self.years = years
        self.membership = membership
        self.groups = groups
        self.new = people.answers.get("previously_diagnosed", np.zeros(len(people.rows))) != 1

    def count(self, who: Flags, dates: Dates | None = None, times: Floats | None = None) -> Floats:
        """A row for each group and a column for each year."""
        year = (dates or self.people.diagnosis).year - self.years[0]
        who = who & self.chosen & (year >= 0) & (year < len(self.years))
        weights = self.people.weight[who] * (1 if times is None else times[who])
        cell = self.membership[who] * len(self.years) + year[who]
        return np.bincount(cell, weights, self.groups * len(self.years)).astype(float).reshape(self.groups, -1)

    def columns(self) -> dict[str, Floats]:
        people = self.people
        answers = dict(self.people.answers)
        answers.pop("previously_diagnosed", None)
        new, arrived = self.new, ~self.new
        counts = {"hiv_diagnoses": self.count(new)}
        if arrived.any():
            counts["arrivals"] = self.count(arrived)
        late = (people.aids.year > 0) & ~people.aids.is_later_by(WINDOW_DAYS, people.diagnosis)
        if people.aids.year.any():
            counts["late_diagnoses"] = self.count(new & late)
            counts["aids_diagnoses"] = self.count(people.aids.year > 0, people.aids)
        if "late" in answers:
            answers.setdefault("late_diagnoses", answers.pop("late"))
        for name, values in answers.items():
            if name not in counts:
                counts[name] = self.tally(name, values).yes_in_all()
                late = late | (values == 1) if name == "late_diagnoses" else late
        if people.death.year.any():
            counts["deaths"] = self.count(people.death.year > 0, people.death)
        if np.isfinite(people.cd4).any():
            counts = self._by_cd4(late, knows_the_late=not counts.keys().isdisjoint(_LATE_ROLES)) | counts
        if (aged := new & np.isfinite(people.age)).any():
            known = self.count(aged)
            counts["mean_age"] = self.count(aged, times=people.age) / np.where(known > 0, known, np.nan)
        return counts

    def _by_cd4(self, late: Flags, knows_the_late: bool) -> dict[str, Floats]:
        cd4, edges = self.people.cd4, self.people.cd4_edges
        if edges != EDGES:
            below = {f"late_cd4_{edge}": self.count(self.new & (late | (cd4 < edge))) for edge in edges}
            measured = self.count(self.new & (late | np.isfinite(cd4)))
            return {role: below[role] for role in LATE_BY_CD4 if role in below} | {"cd4_measured": measured}
        floors = (*EDGES[::-1], 0)
        bands = {
            band: self.count(self.new & ~late & (cd4 >= floor) & (cd4 < ceiling))
            for band, floor, ceiling in zip(CD4_BANDS, floors, (np.inf, *floors), strict=False)
        }
        if knows_the_late or np.isfinite(cd4).all():
            return bands
        # This shows that the bands hold those with AIDS too, since nothing tells them apart.
        return bands | {"cd4_measured": self.count(self.new & np.isfinite(cd4))}

    def tally(self, name: str, values: Floats) -> Tally:
        unknown = self.people.unknown.get(name, np.zeros(len(values), dtype=bool))
        kinds = (values == 1, values == 0, np.isnan(values) & ~unknown, unknown)
        return Tally(*(self.count(self.new & kind) for kind in kinds))


def _explain(records: Records, people: People, counts: dict[str, Floats], account: Account) -> None:
    if "arrivals" in counts:
        message = _(
            "People who had been diagnosed before (PREVPOS) were counted as arrivals, not as new diagnoses. ECDC's "
            "tool keeps them among the diagnoses; do the same with --column previously_diagnosed=."
        )
        account.say_and_warn("previously_diagnosed", message)
    with_aids = people.aids.year > 0
    if any((dates.first < dates.last)[with_aids].any() for dates in (people.aids, people.diagnosis)):
        message = _(
            "Some dates have no day. AIDS then counts as a late diagnosis up to three months on, in the next quarter, "
            "or, where a date is only a year, in the same year."
        )
        account.say(message)
    if "late" in people.answers and "late_diagnoses" not in people.answers and "aids_diagnoses" not in counts:
        heading = records.headings[records.fields["late"]]
        warn_of_undefined_late(heading, counts["late_diagnoses"][0], counts["hiv_diagnoses"][0], account)
    stages = people.answers.get("late_diagnoses")
    if stages is not None and (stages == 0).any() and "aids_diagnoses" not in counts:
        text = _("People with no known stage count as diagnosed, but not as late")
        warn_of(account, "stage_unknown", text, np.isnan(stages).sum())


def _groups_in(records: Records, column: int) -> list[str]:
    """A column's values, if they are words that many people share."""
    labels = [cell for cell in records.distinct(column)[0] if isinstance(cell, str)]
    return sorted(labels) if 1 < len(labels) <= min(limits.GROUPS, len(records.rows) / _USUAL_GROUP) else []
