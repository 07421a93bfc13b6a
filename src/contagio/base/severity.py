"""How grave each warning is."""

SEVERITIES = ("critical", "caution", "note")

# The figures should not be used as they stand.
_CRITICAL = {
    "aids_exceeds_hiv",
    "cd4_overlaps_late",
    "late_share_high",
    "looks_like_rates",
    "not_converged",
    "undetermined",
}
# Worth knowing, with nothing to do about it.
_NOTES = {
    "calendar_time",
    "case_records",
    "files_kept",
    "footnote_mark",
    "fractional_counts",
    "hiv_includes_aids",
    "imported_infections",
    "no_tracing_data",
    "populations_summed",
    "strata_added",
    "thousands_separator",
    "unused_columns",
    "years_not_used",
}


def severity_of(code: str) -> str:
    if code in _CRITICAL:
        return "critical"
    return "note" if code in _NOTES else "caution"
