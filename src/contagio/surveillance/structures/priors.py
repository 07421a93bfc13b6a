"""What is believed before the counts are seen. docs/method-estimate.md gives each source.

Spreads are standard deviations on the log scale, or on the logit scale for the reluctant share.
"""

import numpy as np

from contagio.surveillance.bad_years import EARLY_START

# The speed of progression against the ECDC tool's, the slowest of the published natural histories, at a usual age.
PROGRESSION = 1.12
PROGRESSION_SPREAD = 0.14
USUAL_AGE_AT_DIAGNOSIS = 37.0
FASTER_PER_YEAR_OF_AGE = 0.012
PROGRESSION_SPREAD_GIVEN_AGE = 0.13
# The natural histories also differ in where people start, and in how the years divide between the bands.
ENTRY_SPREAD = 0.25
STAY_SPREAD = 0.15
# Prophylaxis and changes of definition moved AIDS among the diagnosed apart from untreated progression.
KNOWN_PROGRESSION_SPREAD = 0.2

# Yearly rates of testing: k1, on which the prior is weak, and the extra that symptoms bring below CD4 200.
TESTING = 0.25
TESTING_SPREAD = 1.5
GROUP_TESTING_SPREAD = 0.35
SYMPTOMS = 0.25
SYMPTOMS_SPREAD = 0.7
# The share of people who test at a fifth of the others' rate.
RELUCTANT = 0.15
RELUCTANT_SPREAD = 0.8
# Typical changes in the slope of each log curve from knot to knot, by the end of each era. The epidemic's take-off
# has its own, or its steepness would blur every later year.
ROUGHNESS = {
    "incidence": {EARLY_START: 0.5, np.inf: 0.08},
    "k1": {EARLY_START: 0.15, np.inf: 0.04},
    "k2": {np.inf: 0.04},
    "abroad": {np.inf: 0.08},
}
GROUP_ROUGHNESS = {"incidence": 0.04, "k1": 0.02, "k2": 0.02, "abroad": 0.04}

# The share of AIDS cases under treatment that are late diagnoses, and its drift from year to year.
LATE_SHARE = 0.6
LATE_SHARE_SPREAD = 0.36
LATE_SHARE_DRIFT = 0.04
GROUP_LATE_SHARE_SPREAD = 0.1
# Where a CD4 count below 200 is AIDS too, more of the diagnosed reach it.
LATE_SHARE_BY_CD4 = 0.4
# AIDS totals answer to a change in testing only years later. The spread of one over the last years, which is held.
UNSEEN_TESTING_DRIFT = 0.4
UNSEEN_TESTING_YEARS = 5
# Treatment took hold about 1997 in rich countries and some years later in most others. For each case, the years after
# 1994 by which it had reached half of those who needed it, with their spread.
TREATMENT_ORIGIN = 1994
TREATMENT_RAMP_YEARS = 0.7
TREATMENT_DELAYS = {"early": (3.0, 0.35), "late": (8.5, 0.25)}
# A series that starts after this says nothing of when treatment came.
ALL_TREATED = 2006
# The model's errors last for years, so a difference in fit between the two cases counts for only this share of itself.
WEIGHT_OF_FIT = 0.25
# Of the death rates of the diagnosed under treatment, and of people with AIDS before it.
MORTALITY_SPREAD = 0.4
AIDS_MORTALITY_SPREAD = 1.0

# For those infected abroad: the years infected before arrival, and their testing against k1.
YEARS_ABROAD = 3.0
YEARS_ABROAD_SPREAD = 0.4
ABROAD_TESTING_SPREAD = 0.3

# The factor on testing in 2020 and 2021 where the counts show no clear dip, and its spread.
PANDEMIC_TESTING = {2020: (0.93, 0.12), 2021: (0.97, 0.08)}
# The free factors on testing and reporting in a shock, and before a lasting leap.
SHOCK_SPREAD = 0.7
SHOCK_REPORTING_SPREAD = 0.2
STEP_SPREAD = 0.5
# In the forecast, the share of the trend in testing that goes on, and the spread of its further change in a year.
TESTING_TREND_KEPT = 0.5
TESTING_TREND_KEPT_SPREAD = 0.4
FUTURE_TESTING_SPREAD = 0.04
# Testing that has just changed abruptly may have gone on changing.
TURN_SPREAD = 0.4
DRIFT_AFTER_A_TURN = 0.3
