"""How grave each warning is."""

SEVERITIES = ("critical", "caution", "note")

# The figures should not be used as they stand.
_CRITICAL = {
    "aids_exceeds_hiv",
    "cd4_overlaps_late",
    "fit_failed",
    "late_counts_disordered",
    "late_share_high",
    "looks_like_rates",
    "not_converged",
    "undetermined",
}
# Worth knowing, with nothing to do about it.
_NOTES = {
    "age_assumed",
    "calendar_time",
    "case_records",
    "cut_short",
    "files_kept",
    "footnote_mark",
    "fractional_counts",
    "hiv_includes_aids",
    "new_infections_ambiguous",
    "early_years_incomplete",
    "possible_disruption",
    "reporting_delay",
    "reproduction_rests_on_r",
    "step_in_diagnoses",
    "no_tracing_data",
    "not_in_population",
    "populations_summed",
    "totals_left_out",
    "strata_added",
    "thousands_separator",
    "unused_columns",
    "years_not_used",
}


def severity_of(code: str) -> str:
    if code in _CRITICAL:
        return "critical"
    return "note" if code in _NOTES else "caution"
