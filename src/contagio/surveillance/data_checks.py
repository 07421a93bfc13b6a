"""What is odd about a series, found and named before any fit. No message quotes a count, which could be a small one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from contagio.base.arrays import Flags
from contagio.base.errors import InputError, Notice
from contagio.base.messages import Message, _
from contagio.intake.series import CD4_BANDS, COUNT_COLUMNS, STAGE_COLUMNS, Series, spans
from contagio.surveillance.measures.living import assumed_mortality
from contagio.surveillance.structures.evidence import Evidence, select
from contagio.surveillance.structures.options import Options

FEWEST_YEARS = 5
_SMALL_COUNT = 20
_FAR_BELOW = 0.6
_PANDEMIC = (2020, 2021)


def examined(series: Series, options: Options) -> tuple[Evidence, list[Notice]]:
    for column in options.use:
        if not series.has(*(CD4_BANDS if column == "cd4" else [column])):
            raise InputError(_("--use names {column}, but the file has no such counts.", column=column))
    if reason := why_not_enough(series):
        raise InputError(reason)
    evidence = select(series, options)
    notices = list(series.notices)
    if _last_year_is_short(evidence):
        evidence = evidence.without(evidence.years[-1])
        message = _(
            "Diagnoses in {year} are far below the trend, so that year may be incomplete. Its counts were not "
            "fitted, and its figures are a projection. Give the share reported so far in a column completeness, or "
            "put 1 there if the fall is real.",
            year=evidence.years[-1],
        )
        notices.append(Notice("incomplete_last_year", message))
    if (years := int(np.isfinite(evidence.fitted["hiv_diagnoses"]).sum())) < FEWEST_YEARS:
        raise InputError(
            _(
                "An estimate needs diagnoses for at least {fewest} years, and {years} can be used. Add earlier years.",
                fewest=FEWEST_YEARS,
                years=years,
            )
        )
    return evidence, [*notices, *_about_counts(evidence), *_about_stages(evidence), *_about_the_diagnosed(evidence)]


def why_not_enough(series: Series) -> Message | None:
    if not series.has(*STAGE_COLUMNS):
        return _(
            "Diagnoses alone cannot show how many people are undiagnosed: nothing shows how late people are "
            "diagnosed. Add a column late_diagnoses, late_cd4_350 or aids_diagnoses, or the CD4 columns. If the file "
            'has one under another name, add for example --column aids_diagnoses="its heading".'
        )
    if (years := int(np.isfinite(series["hiv_diagnoses"]).sum())) < FEWEST_YEARS:
        return _(
            "An estimate needs diagnoses for at least {fewest} years, and {years} can be used. Add earlier years.",
            fewest=FEWEST_YEARS,
            years=years,
        )
    return None


def data_checks(series: Series) -> list[Notice]:
    evidence = select(series, Options())
    return [*_about_counts(evidence), *_about_stages(evidence)]


def _far_below_trend(evidence: Evidence, index: int) -> bool:
    counts = evidence.fitted["hiv_diagnoses"] / evidence.completeness
    earlier = np.flatnonzero(np.isfinite(counts[:index]))[-5:]
    if len(earlier) < 3 or np.isnan(counts[index]):
        return False
    trend = np.exp(np.polyval(np.polyfit(earlier - index, np.log(counts[earlier] + 0.5), 1), 0))
    # A trend that rises may have stopped, so it is trusted only as far as a year's growth on the recent level.
    expected = min(trend, 1.15 * np.median(counts[earlier[-3:]]))
    threshold = 0.85 if evidence.years[index] in _PANDEMIC and index < len(counts) - 1 else _FAR_BELOW
    return bool(
        counts[index] < min(threshold * expected, expected - 3 * np.sqrt(expected / evidence.completeness[index]))
    )


def _last_year_is_short(evidence: Evidence) -> bool:
    explained = np.isfinite(evidence.reported["completeness"][-1]) or evidence.years[-1] in evidence.options.disrupted
    asked_for = evidence.options.use.get("hiv_diagnoses", (None, None))[1] is not None
    return not explained and not asked_for and _far_below_trend(evidence, len(evidence.years) - 1)


def _about_counts(evidence: Evidence) -> Iterator[Notice]:
    reported, diagnoses = evidence.reported, evidence.fitted["hiv_diagnoses"]

    def when(chosen: Flags) -> list[str]:
        return spans(evidence.years[chosen])

    if years := when(np.isnan(reported["hiv_diagnoses"])):
        yield Notice("gaps", _("There are no HIV diagnoses for {years}. The model fills those years in.", years=years))
    if years := when(np.isnan(diagnoses) & np.isfinite(reported["hiv_diagnoses"]) & _left_out(evidence)):
        message = _(
            "As asked, the HIV diagnoses of {years} were not fitted. The model's own numbers stand in for them.",
            years=years,
        )
        yield Notice("years_not_used", message)
    if years := when(np.any([reported[name] % 1 > 0 for name in COUNT_COLUMNS], axis=0)):
        message = _(
            "Some counts for {years} are not whole numbers. They are taken as already adjusted, and the intervals "
            "leave out the error of that adjustment.",
            years=years,
        )
        yield Notice("fractional_counts", message)
    if np.nanmedian(diagnoses) < _SMALL_COUNT:
        message = _(
            "Most years have fewer than {count} diagnoses, so the estimates lean on the model's assumptions.",
            count=_SMALL_COUNT,
        )
        yield Notice("small_counts", message)
    excess = np.nancumsum(reported["aids_diagnoses"]) > np.nancumsum(reported["hiv_diagnoses"]) + 0.5
    if np.isfinite(diagnoses[0]) and (years := when(excess)):
        message = _(
            "By {years} the file has more AIDS cases than HIV diagnoses, which cannot be: early diagnoses are probably "
            "missing, and that distorts the estimate. Use only the complete years, as in --use hiv_diagnoses=1996:",
            years=years,
        )
        yield Notice("aids_exceeds_hiv", message)
    dips = [
        y
        for i, y in enumerate(evidence.years)
        if y in _PANDEMIC and y not in evidence.options.disrupted and _far_below_trend(evidence, i)
    ]
    if dips:
        message = _(
            "Diagnoses dip in {years}. If testing was disrupted then, say so with --disrupted 2020:2021, or the dip "
            "may be read as a fall in infections.",
            years=spans(dips),
        )
        yield Notice("possible_disruption", message)


def _left_out(evidence: Evidence) -> Flags:
    first, last = evidence.options.use.get("hiv_diagnoses", (None, None))
    return (evidence.years < (first or 0)) | (evidence.years > (last or evidence.years[-1]))


def _about_stages(evidence: Evidence) -> Iterator[Notice]:
    reported, fitted = evidence.reported, evidence.fitted
    if (odd := evidence.years[reported["aids_diagnoses"] < reported["late_diagnoses"] - 0.5]).size:
        message = _(
            "In {years} there are fewer AIDS cases than late diagnoses, which they should include. They were not "
            "fitted.",
            years=spans(odd),
        )
        yield Notice("aids_below_late", message)
    late = fitted["late_diagnoses"]
    if np.nansum(late) > 0.45 * np.nansum(reported["hiv_diagnoses"][np.isfinite(late)]) > 0:
        message = _(
            "A very large share of diagnoses is late. Check that the column counts people who had AIDS when diagnosed, "
            "and not everyone with a CD4 count below 350: that would make the estimate far too high."
        )
        yield Notice("late_share_high", message)
    measured = np.nansum([reported[band] for band in CD4_BANDS], axis=0)
    if (
        odd := evidence.years[
            measured + np.nan_to_num(reported["late_diagnoses"]) > 1.02 * reported["hiv_diagnoses"] + 1
        ]
    ).size:
        message = _(
            "In {years} the CD4 bands and the late diagnoses add up to more than all diagnoses. The bands should leave "
            "out people with AIDS; if they do not, the estimate is too high.",
            years=spans(odd),
        )
        yield Notice("cd4_overlaps_late", message)
    if empty := [
        name
        for name in ("traced", "late_diagnoses", "aids_diagnoses", "deaths")
        if reported.has(name) and not np.nansum(reported[name])
    ]:
        yield Notice(
            "all_zero",
            _("These counts are zero in every year, and were taken as not recorded: {columns}.", columns=empty),
        )


def _about_the_diagnosed(evidence: Evidence) -> Iterator[Notice]:
    reported = evidence.reported
    if evidence.diagnosed_at_start is None:
        message = _(
            "The series starts in {year}, after the epidemic did, so the diagnosed share and the number living with "
            "HIV are unknown, and the reproduction number rests on a guess at the earlier diagnoses. Give the number "
            "of diagnosed people alive at the start of {year} with --diagnosed-at-start.",
            year=evidence.years[0],
        )
        yield Notice("starts_mid_epidemic", message)
        return
    deaths = reported if np.nansum(reported["deaths"]) else replace(reported, columns={})
    if (missing := evidence.years[np.isnan(deaths["deaths"])]).size:
        message = _(
            "There are no deaths for {years}, so the diagnosed share rests on assumed ones: the model's before "
            "treatment, then the rate last reported or else {rate:.1f} per 100 diagnosed people a year.",
            years=spans(missing),
            rate=100 * assumed_mortality(evidence),
        )
        yield Notice("deaths_assumed", message)
    if blank := [name for name in ("arrivals", "emigrations") if reported.has(name) and np.isnan(reported[name]).any()]:
        yield Notice(
            "migration_gaps",
            _("Some years have no count of {columns}. Nobody was added or removed for them.", columns=blank),
        )
