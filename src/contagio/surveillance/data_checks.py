"""What is odd about a series, found and named before any fit. No message quotes a count, which could be a small one."""

from collections.abc import Iterator

import numpy as np

from contagio.base.errors import InputError, Notice
from contagio.base.messages import Message, _, sentences
from contagio.base.options import Option, option
from contagio.intake.roles import NAMES
from contagio.intake.series import CD4_BANDS, COUNT_COLUMNS, LATE_BY_CD4, STAGE_COLUMNS, Series, spans
from contagio.surveillance.bad_years import (
    EARLY_START,
    FEWEST_YEARS,
    PANDEMIC,
    find_bad_years,
    recent_surge,
    sags_at_the_end,
)
from contagio.surveillance.measures.living import assumed_mortality
from contagio.surveillance.structures.evidence import Evidence, lacks_late_diagnoses, select
from contagio.surveillance.structures.options import Options

# With fewer diagnoses in a typical year, chance hides the trend and the priors decide much of the answer.
_SMALL_COUNT = 20
# A lower share with AIDS at diagnosis suggests that it goes unrecorded, and a higher that the column counts CD4
# below 350 too.
_LOW_LATE_SHARE = 0.10
_HIGH_LATE_SHARE = 0.45
# Where a smaller share have a CD4 count, it matters whether those measured are like the rest.
_FEW_WITH_CD4 = 0.65
# Counts adjusted for delay are rounded apart, so parts may exceed their whole by this much.
_SLACK = 1.02
# Bands that include people with AIDS do so in every year. An excess in under this share of the years is a slip.
_FEW_OF_THE_YEARS = 0.25
# Hardly any whole country has diagnosed this share of its people in one year.
_MOST_DIAGNOSED = 0.01


def examined(series: Series, options: Options) -> tuple[Evidence, list[Notice]]:
    for column in options.use:
        if not series.has(*(CD4_BANDS if column == "cd4" else [column])):
            raise InputError(_("--use names {column}, but the file has no such counts.", column=column))
    if reason := why_not_enough(series):
        raise InputError(reason)
    evidence = select(series, options, find_bad_years(series, options))
    if reason := _too_few_years(evidence.fitted):
        raise InputError(sentences(reason, _("Or widen --use.") if options.use else None))
    return evidence, [*series.notices, *_checks(evidence), *_about_the_diagnosed(evidence)]


def why_not_enough(series: Series) -> Message | None:
    if not series.has(*STAGE_COLUMNS):
        return _(
            "Diagnoses alone cannot show how many people are undiagnosed: nothing shows how late people are "
            "diagnosed. Add a column late_diagnoses, late_cd4_350 or aids_diagnoses, or the CD4 columns. If the file "
            'has one under another name, add for example --column aids_diagnoses="its heading".'
        )
    return _too_few_years(series)


def _too_few_years(series: Series) -> Message | None:
    years = int(np.isfinite(series["hiv_diagnoses"]).sum())
    message = _(
        "An estimate needs diagnoses for at least {fewest} years, and {years} can be used. Add earlier years.",
        fewest=FEWEST_YEARS,
        years=years,
    )
    return message if years < FEWEST_YEARS else None


def data_checks(series: Series, options: Options | None = None) -> list[Notice]:
    options = options or Options()
    return _checks(select(series, options, find_bad_years(series, options)))


def _checks(evidence: Evidence) -> list[Notice]:
    return [
        *_about_incomplete_years(evidence),
        *_about_passing_changes(evidence),
        *_about_lasting_changes(evidence),
        *_about_counts(evidence),
        *_about_aids_beyond_diagnoses(evidence),
        *_about_late_diagnoses(evidence),
        *_about_cd4_bands(evidence),
        *_about_aids_in_the_bands(evidence),
        *_about_late_counts_by_cd4(evidence),
        *_about_empty_columns(evidence),
        *_about_the_population(evidence),
    ]


def _fit_from(year: int) -> Option:
    return option("--use", "hiv_diagnoses", f"{year}:")


def _fit_until(year: int) -> Option:
    return option("--use", "hiv_diagnoses", f":{year}")


def _about_incomplete_years(evidence: Evidence) -> Iterator[Notice]:
    bad = evidence.bad
    if bad.unreported:
        message = _(
            "Many diagnoses of {years} seem never to have been reported, so the estimate does not rest on them. To fit "
            "them all the same, add {remedy}.",
            years=spans(bad.unreported),
            remedy=_fit_from(bad.unreported[0]),
        )
        yield Notice("early_years_incomplete", message)
    if bad.short:
        message = _(
            "Diagnoses in {year} are far below the trend, so that year may be incomplete. Its counts are not fitted, "
            "and its figures are a projection. Give the share reported so far in a column completeness. If the fall "
            "is real, add {remedy}.",
            year=bad.short,
            remedy=_fit_until(bad.short),
        )
        yield Notice("incomplete_last_year", message)
    if bad.doubtful:
        message = _(
            "Diagnoses in {year} are below the trend. Reports may still be coming in, or the fall may be real, and the "
            "interval allows for both. Give the share reported so far in a column completeness. If the fall is real, "
            "add {remedy}.",
            year=bad.doubtful,
            remedy=_fit_until(bad.doubtful),
        )
        yield Notice("incomplete_last_year", message)


def _about_passing_changes(evidence: Evidence) -> Iterator[Notice]:
    bad = evidence.bad
    if bad.shocks and not evidence.options.disrupted:
        message = _(
            "Diagnoses in {years} depart from the earlier trend. That is taken as a passing change in testing "
            "or reporting, not in infections. Name other years with --disrupted, or give --disrupted none.",
            years=spans(bad.shocks),
        )
        yield Notice("possible_disruption", message)
    ends_low = evidence.years[-1] in bad.shocks or sags_at_the_end(evidence.reported)
    is_explained = bad.short or bad.doubtful or evidence.reported.has("completeness") or evidence.options.disrupted
    if ends_low and not is_explained:
        message = _(
            "The counts of {year} lie below the earlier trend, and are taken as complete. If reports are still coming "
            "in, the estimate is too low: give the share reported so far in a column completeness.",
            year=evidence.years[-1],
        )
        yield Notice("recent_fall", message)


def _about_lasting_changes(evidence: Evidence) -> Iterator[Notice]:
    bad = evidence.bad
    if bad.turns:
        message = _(
            "Diagnoses change abruptly in {years}, as they would if testing or reporting had. The estimate allows for "
            "a lasting change in testing then. To deny that, give --disrupted none.",
            years=spans(bad.turns),
        )
        yield Notice("abrupt_change", message)
    if surge := recent_surge(evidence.reported, bad):
        message = _(
            "Diagnoses surge in {year}, and the forecast carries that on. If it is a wave that will pass, as of "
            "migration or of a testing campaign, they will fall back to the earlier level, and below the forecast's "
            "interval.",
            year=surge,
        )
        yield Notice("recent_surge", message)
    if bad.step:
        leap = _(
            "Diagnoses leap in {year}. The estimate allows for a change in testing or reporting then.", year=bad.step
        )
        remedy = _("To start from that year instead, add {remedy}.", remedy=_fit_from(bad.step))
        enough_remain = np.count_nonzero(evidence.years >= bad.step) >= FEWEST_YEARS
        yield Notice("step_in_diagnoses", sentences(leap, remedy if enough_remain else None))


def _about_counts(evidence: Evidence) -> Iterator[Notice]:
    reported = evidence.reported
    diagnoses = evidence.fitted["hiv_diagnoses"]
    years = evidence.years
    if gaps := spans(years[np.isnan(reported["hiv_diagnoses"])]):
        yield Notice("gaps", _("There are no HIV diagnoses for {years}. The model fills those years in.", years=gaps))
    first, last = evidence.options.use.get("hiv_diagnoses", (None, None))
    outside = (years < (first or 0)) | (years > (last or years[-1]))
    if left_out := spans(years[outside & np.isfinite(reported["hiv_diagnoses"])]):
        message = _(
            "As asked, the HIV diagnoses of {years} were not fitted. The model's own numbers stand in for them.",
            years=left_out,
        )
        yield Notice("years_not_used", message, lesser=None if outside[-1] else "note")
    if fractional := spans(years[np.any([reported[name] % 1 > 0 for name in COUNT_COLUMNS], axis=0)]):
        message = _(
            "Some counts for {years} are not whole numbers. They are taken as already adjusted, and the intervals "
            "leave out the error of that adjustment.",
            years=fractional,
        )
        yield Notice("fractional_counts", message)
    if np.isfinite(diagnoses).any() and np.nanmedian(diagnoses) < _SMALL_COUNT:
        message = _(
            "Most years have fewer than {count} diagnoses, so the estimates lean on the model's assumptions.",
            count=_SMALL_COUNT,
        )
        yield Notice("small_counts", message)


def _about_aids_beyond_diagnoses(evidence: Evidence) -> Iterator[Notice]:
    reported = evidence.reported
    diagnoses = evidence.fitted["hiv_diagnoses"]
    years = evidence.years
    aids = np.where(np.isfinite(diagnoses), reported["aids_diagnoses"], np.nan)
    summed = np.nancumsum(diagnoses)
    # A series that starts later also has the AIDS cases of people diagnosed before it.
    margin = 0.5 if years[0] <= EARLY_START else 2 * np.sqrt(summed + 1)
    excess = np.nancumsum(aids) > summed + margin
    if np.isfinite(diagnoses[0]) and (excess.any() if years[0] <= EARLY_START else excess[-1]):
        message = _(
            "By {years} the file has more AIDS cases than HIV diagnoses, which cannot be. Either diagnoses are missing "
            "or they leave out people with AIDS. Choose the complete years with --use, or add --hiv-excludes-aids.",
            years=spans(years[excess]),
        )
        yield Notice("aids_exceeds_hiv", message)


def _about_late_diagnoses(evidence: Evidence) -> Iterator[Notice]:
    reported = evidence.reported
    years = evidence.years
    if odd := spans(years[lacks_late_diagnoses(reported)]):
        message = _(
            "In {years} there are fewer AIDS cases than late diagnoses, which they should include. They were not "
            "fitted.",
            years=odd,
        )
        yield Notice("aids_below_late", message)
    late = np.where(np.isfinite(reported["hiv_diagnoses"]), evidence.fitted["late_diagnoses"], np.nan)
    if np.nansum(late) > _HIGH_LATE_SHARE * np.nansum(reported["hiv_diagnoses"][np.isfinite(late)]) > 0:
        message = _(
            "A very large share of diagnoses is late. Check that the column counts people who had AIDS when diagnosed, "
            "and not everyone with a CD4 count below 350: that would make the estimate far too high."
        )
        yield Notice("late_share_high", message, lesser="caution")
    if _late_share_without_cd4(evidence) < _LOW_LATE_SHARE:
        message = _(
            "Few diagnoses are late, and the whole estimate rests on those few. If AIDS at diagnosis often goes "
            "unrecorded, the true number undiagnosed could be two or three times higher. Add CD4 counts to settle it."
        )
        yield Notice("late_share_low", message)


def _about_cd4_bands(evidence: Evidence) -> Iterator[Notice]:
    reported = evidence.reported
    years = evidence.years
    measured = np.nansum([reported[band] for band in CD4_BANDS], axis=0)
    recent = np.flatnonzero((measured > 0) & np.isfinite(reported["hiv_diagnoses"]))[-FEWEST_YEARS:]
    without_aids = reported["hiv_diagnoses"] - np.nan_to_num(reported["late_diagnoses"])
    has_every_band = all(map(reported.has, CD4_BANDS))  # Or else those in the other bands would seem unmeasured.
    if has_every_band and measured[recent].sum() < _FEW_WITH_CD4 * without_aids[recent].sum():
        message = _(
            "Only {share:percent} of recent diagnoses have a CD4 count, and the rest are taken to be like them. If "
            "counts are taken more often in people who are ill, the estimate is too high, perhaps by half.",
            share=float(measured[recent].sum() / without_aids[recent].sum()),
        )
        yield Notice("cd4_often_missing", message)
    overlapping = measured + np.nan_to_num(reported["late_diagnoses"]) > _SLACK * reported["hiv_diagnoses"] + 1
    if odd := spans(years[overlapping]):
        message = _(
            "In {years} the CD4 bands and the late diagnoses add up to more than all diagnoses. The bands should leave "
            "out people with AIDS; if they do not, the estimate is too high.",
            years=odd,
        )
        is_rare = overlapping.sum() < _FEW_OF_THE_YEARS * np.count_nonzero(measured)
        yield Notice("cd4_overlaps_late", message, lesser="caution" if is_rare else None)


def _about_aids_in_the_bands(evidence: Evidence) -> Iterator[Notice]:
    if not (years := spans(evidence.years[evidence.bands_alone])):
        return
    if evidence.lowest_band_holds_aids.any():
        message = _(
            "For {years} the file does not say who had AIDS when diagnosed, so they were taken to be among those with "
            "CD4 below 200. A column late_diagnoses, with bands that leave them out, would settle it.",
            years=years,
        )
        yield Notice("aids_in_lowest_band", message)
    else:
        message = _(
            "For {years} the file does not say who had AIDS when diagnosed, and the CD4 bands were taken to leave them "
            "out. If the bands include them, the estimate is too high, perhaps by half: give the sum of the bands in a "
            "column cd4_measured.",
            years=years,
        )
        yield Notice("aids_outside_bands", message)


def _about_late_counts_by_cd4(evidence: Evidence) -> Iterator[Notice]:
    reported = evidence.reported
    years = evidence.years
    nested = np.array([reported[name] for name in ("late_diagnoses", *LATE_BY_CD4, "cd4_measured")])
    if odd := spans(years[(_SLACK * nested[1:] + 1 < np.fmax.accumulate(nested)[:-1]).any(axis=0)]):
        message = _(
            "In {years} the late counts are out of order. Those with AIDS are a part of those below 200, those of the "
            "ones below 350, and those of all who were classed. Check what each column counts.",
            years=odd,
        )
        yield Notice("late_counts_disordered", message)
    if evidence.fitted.has(*LATE_BY_CD4) and not reported.has("cd4_measured", *CD4_BANDS):
        message = _(
            "Everyone diagnosed is taken to have had a CD4 count. If many had none, the estimate is too low: give the "
            "number who were classed in a column cd4_measured."
        )
        yield Notice("cd4_assumed_for_all", message)


def _about_empty_columns(evidence: Evidence) -> Iterator[Notice]:
    reported = evidence.reported
    named = ("traced", "late_diagnoses", *LATE_BY_CD4, "aids_diagnoses", "deaths")
    if empty := [name for name in named if reported.has(name) and not np.nansum(reported[name])]:
        message = _(
            "These counts are zero in every year, and were taken as not recorded: {columns}.",
            columns=[NAMES[name] for name in empty],
        )
        yield Notice("all_zero", message)


def _about_the_population(evidence: Evidence) -> Iterator[Notice]:
    reported = evidence.reported
    if not evidence.options.population and (reported["hiv_diagnoses"] > _MOST_DIAGNOSED * reported["population"]).any():
        message = _(
            "In some years over 1 in 100 of the population is newly diagnosed. If the population is in thousands or "
            "millions, the prevalence is far too high: give it in people."
        )
        yield Notice("population_doubtful", message)


def _late_share_without_cd4(evidence: Evidence) -> float:
    """The recent share with AIDS, or NaN where CD4 counts say more. A fall in testing raises it for a while."""
    fitted = evidence.fitted
    with_aids = np.where(np.isfinite(fitted["late_diagnoses"]), fitted["late_diagnoses"], fitted["aids_diagnoses"])
    is_ordinary = ~np.isin(evidence.years, (*evidence.bad.shocks, *PANDEMIC))
    recent = np.flatnonzero(np.isfinite(with_aids) & (fitted["hiv_diagnoses"] > 0) & is_ordinary)[-FEWEST_YEARS:]
    if fitted.has(*CD4_BANDS, *LATE_BY_CD4) or not recent.size:
        return np.nan
    return float(with_aids[recent].sum() / fitted["hiv_diagnoses"][recent].sum())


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
    if missing := spans(evidence.years[np.isnan(reported["deaths"]) | (not np.nansum(reported["deaths"]))]):
        message = _(
            "There are no deaths for {years}, so the diagnosed share rests on assumed ones: the model's before "
            "treatment, then the rate last reported or else {rate:.1f} per 100 diagnosed people a year.",
            years=missing,
            rate=100 * assumed_mortality(evidence),
        )
        yield Notice("deaths_assumed", message)
    if evidence.diagnosed_at_start and reported.deaths_are_of_its_cases:
        message = _(
            "The records cannot hold the deaths of those diagnosed before {year}. They were taken to die as the model "
            "has it before treatment, and then at {rate:.1f} per 100 a year.",
            year=evidence.years[0],
            rate=100 * assumed_mortality(evidence),
        )
        yield Notice("deaths_assumed", message)
    if blank := [name for name in ("arrivals", "emigrations") if reported.has(name) and np.isnan(reported[name]).any()]:
        message = _(
            "Some years have no count of {columns}. Nobody was added or removed for them.",
            columns=[NAMES[name] for name in blank],
        )
        yield Notice("migration_gaps", message)
