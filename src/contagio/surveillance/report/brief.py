"""What is forwarded: a Word file whose first page stands alone, and the sheet that opens the workbook."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from contagio.base.messages import Text, _, sentences
from contagio.base.version import VERSION
from contagio.intake.roles import NAMES
from contagio.intake.series import spans
from contagio.report.document import Block, Bullets, Chart, Document, Quantity, Section, Table
from contagio.report.wording import number
from contagio.surveillance.cautions import has_wide_limits
from contagio.surveillance.report import figures
from contagio.surveillance.report.cascade import cascade_table, first_target
from contagio.surveillance.report.masking import PRIVACY, is_hidden, is_small, upper_limit
from contagio.surveillance.report.method import columns_section
from contagio.surveillance.report.names import PARAMETERS
from contagio.surveillance.report.opening import findings, has_failed, opening, outlook, sets_migrants_apart
from contagio.surveillance.report.tables import COLUMNS, rows_table
from contagio.surveillance.report.tracing import achievement
from contagio.surveillance.result import Background, EpidemicEstimate, ForecastYear, YearEstimate

# A group's name, and its last year.
Groups = Sequence[tuple[str, YearEstimate]]
_YEARLY = ("infections", "undiagnosed", "living_with_hiv", "diagnosed_share", "prevalence")
_AHEAD = ("hiv_diagnoses", "undiagnosed")
_MOST_KEY_FIGURES = 4


def with_briefs(
    report: Document,
    result: EpidemicEstimate | None,
    groups: Groups = (),
    ranking: Chart | None = None,
    notes: Sequence[Section] = (),
) -> Document:
    """`result` is the total of any groups, or None if they have none."""
    bare = Document(report.title, report.subtitle, report.lead)
    if result and has_failed(result):
        return replace(report, brief=bare, summary=bare)
    if result:
        others = [text for text in report.lead if text not in opening(result)]
        # Advice on what to add to the file is for the analyst.
        found = findings(replace(result, _background=replace(result._background, advice="")))
        bare = replace(bare, lead=[*others, *found])
    brief = replace(
        bare,
        key_figures=report.key_figures[:_MOST_KEY_FIGURES],
        sections=_first_page(result, ranking) if result else [],
        appendix=[*_later_pages(result, groups), *notes],
    )
    # Among groups, this is said under the table that compares them.
    privacy = [PRIVACY] if result and result._background.masked and not groups else []
    summary = replace(bare, lead=[*bare.lead, *privacy], sections=[*_sheet(result, groups), *notes])
    return replace(report, brief=brief, summary=summary)


def _first_page(result: EpidemicEstimate, ranking: Chart | None) -> list[Section]:
    if result.years[-1].undiagnosed is None:
        return []
    drawn = [figures.yearly_chart(result, "undiagnosed"), ranking or figures.yearly_chart(result, "infections")]
    tracing = achievement(result.tracing) if result.tracing else None
    cascade: list[Block | None] = [cascade_table(result.cascade) if result.cascade else None, first_target(result)]
    unknown = _(
        "The share of people with HIV who know it cannot be given, because the data do not say how many diagnosed "
        "people are alive."
    )
    if result._background.masked:
        unknown = _(
            "The share of people with HIV who know it cannot be given: the data do not say how many diagnosed people "
            "are alive, or they are too few to show."
        )
    cascade += [] if result.years[-1].diagnosed_share else [unknown]
    return [
        Section(_("The epidemic in figures"), [*drawn, outlook(result), tracing]),
        *([Section(_("The care cascade"), cascade)] if any(cascade) else []),
        Section(_("How sure we are"), [_how_sure(result)]),
    ]


def _how_sure(result: EpidemicEstimate) -> Text:
    inferred = _(
        "The undiagnosed cannot be counted: their number is inferred from how late people are diagnosed. The true "
        "figure is very likely within the interval, and plans should allow for all of it. The last two or three years "
        "are the least sure."
    )
    last = result.years[-1].undiagnosed
    if last and last.high is None:
        inferred = _(
            "The undiagnosed cannot be counted: their number is inferred from how late people are diagnosed. With "
            "these data it has no interval, so do not plan on the figure shown."
        )
    only_chance = _("The interval covers chance only, and takes the classic model as true.")
    warned = _("The warnings at the end say what in these data could change the answer.")
    has_cautions = any(notice.severity != "note" for notice in result.warnings)
    migration = _("People infected abroad count as new infections, so with much migration the figures may be too high.")
    return sentences(
        inferred,
        only_chance if result.model == "classic" else None,
        None if sets_migrants_apart(result) else migration,
        warned if has_cautions else None,
    )


def _later_pages(result: EpidemicEstimate | None, groups: Groups) -> list[Section]:
    sections = []
    if groups:
        names, last_years = zip(*groups, strict=True)
        table = rows_table(last_years, ("undiagnosed", "infections", "diagnosed_share"), _("Group"), names, masked=True)
        sections.append(Section(_("The groups compared"), [table, _about_wide_groups(groups), PRIVACY]))
    if result is None:
        return sections
    for title, rows, wanted in _by_year(result):
        sections.append(
            Section(title, [rows_table(rows, wanted, _("Year"), masked=bool(groups) or result._background.masked)])
        )
    warned = [notice.message for notice in result.warnings]
    background = replace(
        result._background, read_as=[text for text in result._background.read_as if text not in warned]
    )
    by_groups = (
        _("Each group was fitted with the same natural history, and the total is their sum.") if groups else None
    )
    written = [sentences(methods(result), by_groups), _given(background), PRIVACY if background.masked else None]
    return [*sections, Section(_("Methods"), written), columns_section(background)]


def _about_wide_groups(groups: Groups) -> Text | None:
    wide = [name for name, row in groups if row.undiagnosed and has_wide_limits(row.undiagnosed)]
    return (
        _("The data say little about these groups, so use only their intervals: {names}.", names=wide) if wide else None
    )


def _given(background: Background) -> Bullets | None:
    """What the analyst added to the file, and the figures rest on."""
    options = background.options
    counts = [
        (_("Diagnosed people alive when the series starts"), options.diagnosed_at_start),
        (_("Population"), options.population),
    ]
    given: list[tuple[Text, Text]] = [
        (name, "<5" if background.masked and is_small(value) else number(value, "count"))
        for name, value in counts
        if value is not None
    ]
    given += [(PARAMETERS[name], number(value)) for name, value in options.values.items()]
    return Bullets([_("{name}: {value}", name=name, value=value) for name, value in given]) if given else None


def _by_year(result: EpidemicEstimate) -> list[tuple[Text, Sequence[YearEstimate | ForecastYear], Sequence[str]]]:
    known = [row for row in result.years if row.undiagnosed]
    parts: list[tuple[Text, Sequence[YearEstimate | ForecastYear], Sequence[str]]]
    parts = [(_("Year by year"), known, _YEARLY), (_("What comes next"), result.forecast, _AHEAD)]
    return [part for part in parts if part[1]]


def methods(result: EpidemicEstimate) -> Text:
    """A paragraph that can be cited as it stands."""
    fitted = [NAMES[column] for column in dict.fromkeys(row.column for row in result.fit if row.fitted)]
    purpose = _(
        "We estimated new HIV infections and the number of people with undiagnosed HIV for {first}–{last} by "
        "back-calculation, with contagio {version}.",
        first=result.years[0].year,
        last=result.years[-1].year,
        version=VERSION,
    )
    counts = _("The model was fitted to these yearly counts: {names:q}.", names=fitted) if fitted else None
    unfitted = [
        NAMES[column] for column in dict.fromkeys(row.column for row in result.fit) if NAMES[column] not in fitted
    ]
    beside = _("These were read but not fitted: {names:q}.", names=unfitted) if unfitted else None
    staged = _(
        "Untreated infection passes through four CD4 bands to AIDS, at rates centred near those of van Sighem and "
        "others (Epidemiology, 2015) and varied over the range of published studies. Infections and testing are "
        "smooth curves, and counts are negative binomial. Estimates are posterior modes, and the 95% intervals allow "
        "for chance, the natural history of HIV and uneven testing."
    )
    classic = _(
        "The model has one undiagnosed stage and constant rates of transmission, screening and contact tracing. It "
        "was fitted by maximum likelihood, and the 95% intervals allow for chance alone."
    )
    return sentences(purpose, counts, *_partly_fitted(result), beside, staged if result.model == "staged" else classic)


def _partly_fitted(result: EpidemicEstimate) -> Iterator[Text]:
    for column, rows in groupby(result.fit, lambda row: row.column):
        reported = [row for row in rows if row.observed is not None or row._is_hidden]
        years = [row.year for row in reported if row.fitted]
        if 0 < len(years) < len(reported):
            yield _("Of {name:q}, only these years were fitted: {years}.", name=NAMES[column], years=spans(years))


def _sheet(result: EpidemicEstimate | None, groups: Groups) -> list[Section]:
    sections = []
    masked = bool(groups or (result and result._background.masked))
    if groups:
        names, last_years = zip(*groups, strict=True)
        table = _numbers(_("Group"), names, last_years, ("undiagnosed", "infections", "diagnosed_share"), masked=True)
        sections.append(Section(_("The groups compared"), [table, _about_wide_groups(groups), PRIVACY]))
    if result and result.cascade:
        sections.append(Section(_("The care cascade"), [cascade_table(result.cascade)]))
    for title, rows, wanted in _by_year(result) if result else ():
        years = [Quantity(row.year, "year") for row in rows]
        sections.append(Section(title, [_numbers(_("Year"), years, rows, wanted, masked=masked)]))
    return sections


def _numbers(
    first: Text,
    labels: Sequence[str | Quantity],
    rows: Sequence[YearEstimate | ForecastYear],
    wanted: Sequence[str],
    masked: bool,
) -> Table:
    """Each estimate takes three columns."""
    names = [name for name in wanted if any(getattr(row, name) for row in rows)]

    def cells(row: YearEstimate | ForecastYear, name: str) -> list[Quantity | str]:
        found = getattr(row, name)
        spec = COLUMNS[name][1]
        if is_hidden(found, spec, masked=masked):
            return ["<5", "", Quantity(upper_limit(found), spec)]
        return [Quantity(getattr(found, part, None), spec) for part in ("value", "low", "high")]

    headings = [text for name in names for text in (COLUMNS[name][0], _("Lower limit (95%)"), _("Upper limit (95%)"))]
    body = [
        (label, *(cell for name in names for cell in cells(row, name))) for label, row in zip(labels, rows, strict=True)
    ]
    return Table((first, *headings), body)
