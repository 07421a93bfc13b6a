"""The diagnosed who are alive, counted from the reports wherever there are any."""

from collections.abc import Mapping

import numpy as np

from contagio.base.arrays import Floats
from contagio.surveillance.structures.evidence import Evidence
from contagio.surveillance.structures.staged import staged_model

# A death rate is carried on from so many reported years, since one year's deaths are too erratic.
_RECENT_YEARS = 3
# The number alive may dip this far below zero by rounding. Any further, and the reports contradict each other.
_ROUNDING = 0.5
# Once this share of a year's diagnoses are reported, the year is long over and its deaths are taken as they are.
_NEARLY_COMPLETE = 0.9


def assumed_mortality(evidence: Evidence) -> float:
    return evidence.options.values.get("mu_treated", staged_model()._structure.constants["mu_treated"])


def diagnosed_living(evidence: Evidence, expected: Mapping[str, Floats], mortality: Floats | None) -> Floats:
    """By year's end, as (years, lanes); NaN if the number at the start is unknown or the reports contradict it.

    The model supplies diagnoses that are missing or not fitted, and missing deaths from before treatment. Later
    deaths that are missing follow the rate of the last reported years, or else an assumed one. Case records leave
    out the deaths of those diagnosed before the series, who die at the model's rate and then at the assumed one.
    """
    years, lanes = expected["hiv_diagnoses"].shape

    def column(cells: Floats) -> Floats:
        return np.pad(cells, (0, years - len(cells)), constant_values=np.nan)

    diagnoses = column(evidence.fitted["hiv_diagnoses"] / evidence.completeness)
    deaths = column(_deaths_in_whole_years(evidence))
    moves = np.nan_to_num(column(_moves_in_whole_years(evidence)))
    caught = expected["delay"] * (expected["reporting"] if evidence.bad.step_in_reporting else 1)
    living = np.empty((years, lanes))
    alive = np.full(lanes, np.nan if evidence.diagnosed_at_start is None else evidence.diagnosed_at_start)
    unlisted = alive * evidence.reported.deaths_are_of_its_cases
    assumed = assumed_mortality(evidence) if mortality is None else mortality
    recent: list[tuple[Floats, Floats]] = []
    for index in range(years):
        counted = diagnoses[index] / caught[index]
        gained = moves[index] + (expected["hiv_diagnoses"][index] if np.isnan(diagnoses[index]) else counted)
        at_risk = alive + gained / 2
        treated = evidence.years[0] + index >= evidence.options.treatment_from
        by_the_model = expected["deaths"][index] / np.maximum(at_risk, expected["deaths"][index] + _ROUNDING)
        unlisted_deaths = unlisted * (assumed if treated else by_the_model)
        unlisted = unlisted - unlisted_deaths
        if np.isfinite(deaths[index]):
            died = deaths[index] + unlisted_deaths
            recent = [*recent, (died, at_risk)][-_RECENT_YEARS:] if treated else []
        elif not treated:
            died = expected["deaths"][index]
        elif recent:
            died = at_risk * sum(count for count, _people in recent) / sum(people for _count, people in recent)
        else:
            died = at_risk * assumed
        alive = living[index] = alive + gained - died
    return np.where(np.minimum.accumulate(living[:, :1], axis=0) < -_ROUNDING, np.nan, living)


def _deaths_in_whole_years(evidence: Evidence) -> Floats:
    """Missing where the reports cannot say. A delay in reporting diagnoses does not show how many deaths are in."""
    reported = evidence.reported
    is_unknown = (evidence.years == evidence.bad.short) | (not np.nansum(reported["deaths"]))
    if reported.completeness_is_derived:
        return np.where(is_unknown | (evidence.completeness < _NEARLY_COMPLETE), np.nan, reported["deaths"])
    return np.where(is_unknown, np.nan, reported["deaths"] / evidence.completeness)


def _moves_in_whole_years(evidence: Evidence) -> Floats:
    """Arrivals less emigrations. A last year of unknown length has those of the year before."""
    reported = evidence.reported
    moves = (np.nan_to_num(reported["arrivals"]) - np.nan_to_num(reported["emigrations"])) / evidence.completeness
    return np.where(evidence.years == evidence.bad.short, np.roll(moves, 1), moves)
